"""The hot loop of the grid programme: one state, every portfolio, every funding level."""

from typing import NamedTuple

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.vector_math import exp, inlined, kernel, log, normal_loss


class Outlook(NamedTuple):
    """A year as seen from one state, at quadrature nodes, whose number is a multiple of four.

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


@inlined
def _shifted(cells: Array, place: float, weight: float, count: int) -> tuple[Array, float, float]:
    """The ``count`` + 1 cells from ``place``, and the weights that interpolate between neighbours."""
    cell = int(place)
    upper = weight * (place - cell)
    return cells[cell : cell + count + 1], weight - upper, upper


@kernel
def _expect(
    year: Outlook, portfolios: Array, choice: int, first: int, last: int, work: Array, out: Array
) -> None:
    """Today's multiple under one portfolio, at the levels from ``first`` to before ``last``."""
    stock, bond, cash = portfolios[choice, 0], portfolios[choice, 1], portfolios[choice, 2]
    place, weight, growth, mass, row = work[0], work[1], year.growth, year.mass, year.row
    cells, width = year.table.ravel(), year.table.shape[1]
    origin, scale, power, widest = year.origin, 1 / year.step, year.power, width - len(year.funding) - 1e-6
    for n in range(len(mass)):
        place[n] = log(stock * growth[0, n] + bond * growth[1, n] + cash * growth[2, n])
    for n in range(len(mass)):
        weight[n] = mass[n] * exp(power * place[n])
        place[n] = min(max(origin + scale * place[n], 0.0), widest) + (first + width * row[n])
    total, count = out[first:last], last - first
    total[:] = 0.0
    if count == 1:
        single = 0.0
        for n in range(len(mass)):
            cell = int(place[n])
            single += weight[n] * (cells[cell] + (place[n] - cell) * (cells[cell + 1] - cells[cell]))
        total[0] = single
    for n in range(0, len(mass) if count > 1 else 0, 4):  # Four nodes to a pass spare loads and stores.
        a, a0, a1 = _shifted(cells, place[n], weight[n], count)
        b, b0, b1 = _shifted(cells, place[n + 1], weight[n + 1], count)
        c, c0, c1 = _shifted(cells, place[n + 2], weight[n + 2], count)
        d, d0, d1 = _shifted(cells, place[n + 3], weight[n + 3], count)
        for k in range(count):
            pair = a0 * a[k] + a1 * a[k + 1] + b0 * b[k] + b1 * b[k + 1]
            total[k] += pair + (c0 * c[k] + c1 * c[k + 1] + d0 * d[k] + d1 * d[k + 1])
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


@kernel
def interpolated(weights: Array, table: Array, in_logs: bool) -> Array:
    """``weights @ table``, or its exponential. Few of the weights differ from zero."""
    rows = np.zeros((len(weights), table.shape[1]))
    for n in range(len(weights)):
        for node in range(len(table)):
            weight = weights[n, node]
            if weight != 0:
                for k in range(table.shape[1]):
                    rows[n, k] += weight * table[node, k]
        for k in range(table.shape[1] if in_logs else 0):
            rows[n, k] = exp(rows[n, k])
    return rows
