"""Which portfolios meet the rules: the tails of next year's log growth, and the fallback when none does."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pensionlab.arrays import Array, Values
from pensionlab.solvers.alm.problem import Problem
from pensionlab.solvers.quadrature import even_nodes, gauss_nodes, normal_density, product

_NEVER = 1e-12  # A smaller probability counts as zero.
_FARTHEST = 38.0  # A normal tail beyond this many deviations underflows.


class Tails(NamedTuple):
    """For each portfolio: the log growth that the VaR rule tests, that the cap tests, and its deviation."""

    low: Array
    high: Array
    deviation: Array


def shock_count(problem: Problem) -> int:
    """How many shocks move the funding ratio."""
    return 3 if problem.price_exposure else 2


def normal_tails(problem: Problem, mean: Array, deviation: Array) -> Tails:
    """The tails if log growth were normal, as both papers assume."""
    scores = np.clip(ndtri([problem.breach_probability, problem.cap_probability]), -_FARTHEST, _FARTHEST)
    return Tails(mean + scores[0] * deviation, mean - scores[1] * deviation, np.maximum(deviation, 1e-9))


def tails(problem: Problem, state: Array, portfolios: Array, care: int = 4) -> Tails:
    """The tails in one state, by quadrature with ``care`` nodes a shock."""
    nodes, weights = product(*[gauss_nodes(care + 1)] * shock_count(problem))
    growth = np.log(portfolios @ problem.year(state, nodes)[1].T)
    mean = growth @ weights
    found = normal_tails(problem, mean, np.sqrt((growth - mean[:, None]) ** 2 @ weights))
    if problem.tail == "exact" and problem.floored:
        found = found._replace(low=_quantile(problem, state, portfolios, problem.breach_probability, 1, care))
    if problem.tail == "exact" and problem.capped:
        found = found._replace(high=-_quantile(problem, state, portfolios, problem.cap_probability, -1, care))
    return found


def _quantile(problem: Problem, state: Array, portfolios: Array, share: float, sign: int, care: int) -> Array:
    """The quantile of ``sign`` times log growth.

    Log growth is nearly linear in the shocks. So turn them until the first points uphill. On each line in
    that direction the tail is a normal probability, and across the lines it is smooth, so a few suffice.
    Newton's method finds the quantile together with the points where the lines cross it.
    """
    count = shock_count(problem)
    if share < _NEVER:
        reach = np.sinh(np.linspace(-1, 1, 15) * np.arcsinh(_FARTHEST))
        corners = product(*[(reach, np.ones(15))] * count)[0]
        return (sign * np.log(portfolios @ problem.year(state, corners)[1].T)).min(axis=1)
    ends = sign * np.log(
        portfolios @ problem.year(state, 0.5 * np.vstack([np.eye(count), -np.eye(count)]))[1].T
    )
    gradient = ends[:, :count] - ends[:, count:] + 1e-13
    steepness = np.linalg.norm(gradient, axis=1, keepdims=True)
    uphill = gradient / steepness
    # Householder's reflection takes the first axis uphill, and the others across.
    mirror = uphill + np.where(uphill[:, :1] < 0, -1, 1) * np.eye(count)[0]
    nodes, weights = product(*[gauss_nodes(care + 2 - count)] * (count - 1))
    across = np.pad(nodes, [(0, 0), (1, 0)])
    across = across - (mirror @ across.T / np.abs(mirror[:, :1]))[..., None] * mirror[:, None]

    def height(along: Array) -> Array:
        growth = problem.year(state, across + along[..., None] * uphill[:, None])[1]
        return sign * np.log(np.einsum("pla,pa->pl", growth, portfolios))

    target = ndtri(share)
    along = np.full(across.shape[:2], target)
    here = height(along)
    slope = (height(along + 0.01) - here) / 0.01
    bent = (slope < 0.3 * steepness).any(axis=1)
    slope = np.maximum(slope, 0.3 * steepness)
    for step in range(care - 1):
        here = height(along) if step else here
        score, pull = (
            ndtri(np.clip(ndtr(along) @ weights, 1e-300, 1 - 1e-16)),
            weights * normal_density(along) / slope,
        )
        quantile = ((target - score) * normal_density(score) + (pull * here).sum(axis=1)) / pull.sum(axis=1)
        along = np.clip(along + (quantile[:, None] - here) / slope, target - 4, target + 4)
    if bent.any():  # A near-perfect hedge leaves only curvature: count the nodes of a fine grid.
        nodes, weights = product(
            even_nodes(0.1, 6), *[even_nodes(0.25 * (count - 1), 6)] * (count - 1), radius=6
        )
        growth = sign * np.log(portfolios[bent] @ problem.year(state, nodes)[1].T)
        quantile[bent] = np.quantile(growth, share, axis=1, weights=weights, method="inverted_cdf")
    return quantile


def limits(problem: Problem, log_funding: Values) -> tuple[Array, Array]:
    """The least ``low`` and the greatest ``high`` allowed. An underfunded plan is tested as if at one."""
    least = -np.maximum(log_funding, 0) if problem.floored else np.full(np.shape(log_funding), -np.inf)
    most = np.log(problem.cap if problem.cap and problem.capped else np.inf) - log_funding
    return least - 1e-12, most + 1e-12


def safety(problem: Problem, found: Tails, log_funding: Array) -> Array:
    """By how many deviations each portfolio (a column) meets the tighter rule, at each ratio (a row)."""
    least, most = limits(problem, log_funding[:, None])
    above = (found.low - least) / found.deviation
    below = (most - found.high) / found.deviation
    return np.minimum(above, below)


def fall_back(problem: Problem, portfolios: Array, margins: Array) -> Array:
    """The portfolio held at each row of ``safety`` if none meets the rules."""
    if problem.fallback == "safest":
        return margins.argmax(axis=1)
    return np.full(len(margins), portfolios[:, 1 if problem.fallback == "bond" else 2].argmax())
