"""The hot loop of the grid programme: one state, every portfolio, every funding level."""

from typing import NamedTuple

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.vector_math import exp, kernel, log, normal_loss


class Outlook(NamedTuple):
    """A year as seen from one state, at quadrature nodes.

    Node n has probability ``mass[n]``, grows the ratio by ``growth[:, n]`` in each asset, and leads to the
    multiples ``table[row[n]]``. Its columns are ``step`` apart in the log ratio, like the funding levels,
    so a portfolio shifts all levels by the same number of columns. Without growth, level 0 is at column
    ``origin``. ``charge`` is each level's weight on the normal shortfall formula, which uses the last fields.
    """

    growth: Array
    mass: Array
    table: Array
    row: Array
    power: float
    origin: float
    step: float
    charge: Array
    funding: Array
    mean: Array
    deviation: Array


@kernel
def _expect(
    year: Outlook, portfolios: Array, choice: int, first: int, last: int, work: Array, out: Array
) -> None:
    """Today's multiple under one portfolio, at the levels from ``first`` to before ``last``."""
    stock, bond, cash = portfolios[choice]
    place, weight, growth, mass, table = work[0], work[1], year.growth, year.mass, year.table
    widest = table.shape[1] - len(year.funding) - 1e-6
    for n in range(len(mass)):
        gain = log(stock * growth[0, n] + bond * growth[1, n] + cash * growth[2, n])
        place[n] = min(max(year.origin + gain * (1 / year.step), 0.0), widest)
        weight[n] = mass[n] * exp(year.power * gain)
    total = out[first:last]
    total[:] = 0.0
    for n in range(len(mass)):
        column = int(place[n])
        upper = weight[n] * (place[n] - column)
        lower = weight[n] - upper
        row, start = np.uint64(year.row[n]), np.uint64(column + first)
        for k in range(np.uint64(last - first)):
            total[k] += lower * table[row, start + k] + upper * table[row, start + k + np.uint64(1)]
    if len(year.charge):
        mean, deviation = year.mean[choice], year.deviation[choice]
        charge, funding = year.charge[first:last], year.funding[first:last]
        for k in range(len(total)):
            total[k] += charge[k] * deviation * normal_loss((1 / funding[k] - mean) / deviation)


@kernel
def best_portfolios(year: Outlook, portfolios: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """At each level, the best portfolio among those allowed there (or -1), and its multiple."""
    levels, sign = len(year.funding), np.sign(year.power)
    choices, best = np.full(levels, -1), np.full(levels, -np.inf)
    work, found = np.empty((2, len(year.mass))), np.empty(levels)
    for choice in range(len(portfolios)):
        if first[choice] < last[choice]:
            _expect(year, portfolios, choice, first[choice], last[choice], work, found)
            for k in range(first[choice], last[choice]):
                if sign * found[k] > best[k]:
                    choices[k], best[k] = choice, sign * found[k]
    return choices, sign * best


@kernel
def multiples(year: Outlook, portfolios: Array, choices: Array, out: Array) -> None:
    """At each level, the multiple of the portfolio chosen there. A choice of -1 is left alone."""
    work, first = np.empty((2, len(year.mass))), 0
    for last in range(1, len(choices) + 1):
        if last == len(choices) or choices[last] != choices[first]:
            if choices[first] >= 0:
                _expect(year, portfolios, choices[first], first, last, work, out)
            first = last


@kernel
def every_multiple(year: Outlook, portfolios: Array, choices: Array) -> Array:
    """At a single level, the multiple of each of ``choices``."""
    work, found = np.empty((2, len(year.mass))), np.empty(len(choices))
    for i in range(len(choices)):
        _expect(year, portfolios, choices[i], 0, 1, work, found[i:])
    return found
