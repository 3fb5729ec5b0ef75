"""The grids of the exact method: over states, over the log funding ratio, and over a year's shocks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pensionlab.arrays import Array
from pensionlab.markets.annual import AnnualMarket
from pensionlab.solvers.alm.problem import Problem
from pensionlab.solvers.quadrature import even_nodes, normal_density


def interpolation(axis: Array, points: Array, degree: int = 3) -> Array:
    """The weight of each node of an even ``axis`` (last dimension) at each point. Flat beyond the ends."""
    weights = np.zeros((*points.shape, len(axis)))
    if len(axis) == 1:
        return weights + 1
    place = np.clip((points - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1)[..., None]
    first = np.clip(place.astype(int) - degree // 2, 0, len(axis) - degree - 1)
    nodes = np.arange(degree + 1)
    lagrange = np.linalg.inv(np.vander(nodes, increasing=True))
    np.put_along_axis(weights, first + nodes, (place - first) ** nodes @ lagrange, axis=-1)
    return weights


@dataclass(frozen=True, eq=False)
class StateGrid:
    """Even axes for the long factor, and for what is left of the other after ``slope`` times the long one."""

    long: Array
    other: Array
    slope: float

    @classmethod
    def covering(cls, market: AnnualMarket, horizon: int, resolution: float) -> Self:
        """The states that the market can reach, out to some four deviations."""
        means, covariances = zip(*(market.law(date) for date in range(horizon + 1)), strict=True)
        spread = covariances[-1] + 1e-12 * np.eye(2)
        slope = spread[0, 1] / spread[0, 0]
        centres = np.array(means) @ np.array([[1, -slope], [0, 1]])
        deviations = np.sqrt([spread[0, 0], spread[1, 1] - slope * spread[0, 1]])
        reach = np.array([4.0, 3.6]) * deviations * max(resolution, 1) ** 0.2
        counts = [max(round(15 * resolution), 9), max(round(9 * resolution), 8)]
        axes = map(np.linspace, centres.min(axis=0) - reach, centres.max(axis=0) + reach, counts)
        return cls(next(axes), next(axes), slope)

    @cached_property
    def states(self) -> Array:
        """Every node, a row each."""
        long, other = np.meshgrid(self.long, self.other, indexing="ij")
        return np.column_stack([long.ravel(), (other + self.slope * long).ravel()])

    def weights(self, states: Array, degree: int = 3) -> Array:
        """The weight of each node (a column) in interpolating at each of ``states``."""
        long = interpolation(self.long, states[:, 0], degree)
        other = interpolation(self.other, states[:, 1] - self.slope * states[:, 0], degree)
        return (long[:, :, None] * other[:, None, :]).reshape(len(states), -1)


@dataclass(frozen=True)
class FundingGrid:
    """Log ratios k × ``step``. Decisions are made from k = ``low`` to ``high``. Tables run from ``start`` to
    ``end``, to hold a year's growth. A ratio of one, where the rules bend, is always a node."""

    step: float
    low: int
    high: int
    start: int
    end: int

    @classmethod
    def covering(cls, problem: Problem, initial: Array, step: float, years: int) -> Self:
        """Out to where the rules no longer matter over ``years``, or a fund from ``initial`` cannot go."""
        if not problem.ruled or (years == 0 and not problem.sponsored):
            return cls(1.0, 0, 0, 0, 1)
        wander = 0.45 * np.sqrt(years)
        cap = np.log(problem.cap if problem.cap and problem.capped else 1)
        low = (
            0
            if problem.sponsored
            else min(max(min(cap, 0) - wander - 0.05 * years, initial.min() - wander), 0)
        )
        high = max(cap, 0) + wander if years else 0
        start = (min(initial.min(), 0) if problem.sponsored else low) - (1.5 if problem.sponsored else 0.6)
        end = high + 0.6
        ends = np.rint(np.array([low, high, start, end]) / step).astype(int)
        return cls(step, *ends.tolist())

    @property
    def levels(self) -> Array:
        """The log ratios at which decisions are made."""
        return self.step * np.arange(self.low, self.high + 1)

    @property
    def columns(self) -> Array:
        """The log ratios of a table's columns."""
        return self.step * np.arange(self.start, self.end + 1)


def shock_nodes(rate_spacing: float, stock_spacing: float, radius: float) -> tuple[Array, Array, Array]:
    """Nodes for the first two shocks, their probabilities, and the number of each one's rate shock.

    Each line of stock shocks is offset by the golden ratio, so that no kink lines up with the nodes.
    The count is rounded up to a multiple of four.
    """
    rates, stocks = even_nodes(rate_spacing, radius)[0], even_nodes(stock_spacing, radius + 1)[0]
    offsets = (np.arange(len(rates)) - len(rates) // 2) * (np.sqrt(5) - 1) / 2
    stock = stocks + stock_spacing * (offsets - np.rint(offsets))[:, None]
    distance = (rates[:, None] ** 2 + stock**2).round(9).ravel()
    count = -(-np.sum(distance <= radius**2) // 4) * 4
    line, place = np.divmod(np.sort(np.argsort(distance, kind="stable")[:count]), len(stocks))
    nodes = np.column_stack([rates[line], stock[line, place]])
    mass = normal_density(nodes).prod(axis=1)
    return nodes, mass / mass.sum(), line
