"""What a year's end is worth, as a table over states and the reported ratio before any top-up."""

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.grids import FundingGrid, StateGrid, interpolation
from pensionlab.solvers.alm.problem import Problem
from pensionlab.solvers.quadrature import even_nodes, gauss_nodes


def blend(problem: Problem, weights: Array, table: Array) -> Array:
    """Interpolate multiples between states: in logs, which is smoother, unless they can be negative."""
    if problem.power > 0 and problem.sponsored:
        return weights @ table
    return np.exp(weights @ np.log(table))


def year_end(
    problem: Problem, states: StateGrid, funding: FundingGrid, later: Array, penalty: float
) -> Array:
    """The table that ``Outlook`` needs, from next year's multiples ``later`` (states by levels).

    It adds the sponsor's top-up and its ``penalty``, and averages over the last two shocks, which no
    portfolio can change. That leaves an integral in two dimensions for each portfolio.
    """
    columns = funding.columns
    table = later[
        :, np.clip(np.arange(funding.start, funding.end + 1), funding.low, funding.high) - funding.low
    ]
    if problem.sponsored:
        shortfall = np.maximum(-np.expm1(columns), 0)
        ratio = np.exp(problem.gap(states.states)[:, None] + columns)
        added = shortfall / (ratio if problem.top_up == "direct" else np.exp(columns))
        weight = penalty if problem.shortfall == "exact" else 0.0
        table = (
            table * (1 + added) ** problem.power - problem.power * weight * shortfall * ratio**-problem.power
        )
    table = _average_other_shocks(problem, states, funding, table)
    if funding.start == 0:
        return table
    # Linear interpolation overshoots by a twelfth of the second difference on average, so take that off.
    # The kink at a ratio of one is real, unless price shocks have rounded it.
    bend = np.pad(np.diff(table, 2), [(0, 0), (1, 1)])
    if not problem.price_exposure:
        bend[:, -funding.start] = (bend[:, -funding.start - 1] + bend[:, 1 - funding.start]) / 2
    return table - np.minimum(bend / 12, np.abs(table) / 2)


def _average_other_shocks(problem: Problem, states: StateGrid, funding: FundingGrid, table: Array) -> Array:
    loadings = problem.market.loadings
    erosion = problem.price_exposure * loadings[2, 2]
    spacing = funding.step / erosion if erosion and funding.start else 0.0
    # Price shocks are placed so that they shift the ratio by whole columns.
    if not spacing:
        prices = gauss_nodes(16 if problem.inflation == "discounted" else 3)
    elif spacing < 1.2:
        prices = even_nodes(spacing, 6)
    else:
        prices = spacing * np.array([-1, 0, 1]), np.array([0.5, spacing**2 - 1, 0.5]) / spacing**2
    cube = table.reshape(len(states.long), len(states.other), -1)
    columns, total = np.arange(table.shape[1]), np.zeros_like(cube)
    for price, price_mass in zip(*prices, strict=True):
        shifted = cube[..., np.clip(columns - round(price / spacing), 0, columns[-1])] if spacing else cube
        for other, other_mass in zip(*gauss_nodes(min(5, len(states.other))), strict=True):
            moved = interpolation(states.other, states.other + loadings[3, 2:] @ [price, other])
            total += (
                price_mass
                * other_mass
                * np.exp(-problem.power * erosion * price)
                * blend(problem, moved, shifted)
            )
    return total.reshape(table.shape)
