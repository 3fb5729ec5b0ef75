"""The hot loop of the grid programme: one state, every portfolio, every funding level."""

from typing import NamedTuple

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.vector_math import exp, inlined, kernel, log, normal_loss


class Outlook(NamedTuple):
    """A year as seen from one state, at quadrature nodes, whose number is a multiple of four.

    Node n has probability ``mass[n]``, grows the ratio by ``growth[:, n]`` in each asset, and leads to the
    multiples ``table[row[n]]``. Its columns are ``step`` apart in the log ratio, so a portfolio shifts all
    funding levels by the same number of columns. Without growth, they are at the columns ``origins``.
    ``charge`` is each level's weight on the normal shortfall formula, which uses the last fields.
    """

    growth: Array
    mass: Array
    table: Array
    row: Array
    power: float
    origins: Array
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
def _grow(year: Outlook, portfolio: Array, work: Array) -> None:
    """At each node: the portfolio's log growth, in columns, and the node's weight in today's multiple."""
    stock, bond, cash = portfolio[0], portfolio[1], portfolio[2]
    shift, weight, growth, mass = work[0], work[1], year.growth, year.mass
    scale, power = 1 / year.step, year.power
    for n in range(len(mass)):
        shift[n] = log(stock * growth[0, n] + bond * growth[1, n] + cash * growth[2, n])
    for n in range(len(mass)):
        weight[n] = mass[n] * exp(power * shift[n])
        shift[n] *= scale


@kernel
def _expect(year: Outlook, choice: int, first: int, last: int, work: Array, out: Array) -> None:
    """After ``_grow``: today's multiple at the levels from ``first`` to before ``last``, a column apart."""
    shift, weight, place, row = work[0], work[1], work[2], year.row
    cells, width = year.table.ravel(), year.table.shape[1]
    origin, highest = year.origins[first], width - (last - first) - 1e-6
    for n in range(len(row)):
        place[n] = min(max(origin + shift[n], 0.0), highest) + width * row[n]
    total, count = out[first:last], last - first
    total[:] = 0.0
    if count == 1:
        single = 0.0
        for n in range(len(row)):
            cell = np.uint64(place[n])
            single += weight[n] * (
                cells[cell] + (place[n] - cell) * (cells[cell + np.uint64(1)] - cells[cell])
            )
        total[0] = single
    for n in range(0, len(row) if count > 1 else 0, 4):  # Four nodes to a pass spare loads and stores.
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
        for k in range(count):
            total[k] += charge[k] * deviation * normal_loss((1 / funding[k] - mean) / deviation)


@kernel
def _in_ranges(year: Outlook, portfolios: Array, which: Array, first: Array, last: Array) -> Array:
    """The multiple of each portfolio of ``which`` (a row) from its ``first`` level to before its ``last``.

    Other levels get the worst possible.
    """
    found = np.empty((len(which), len(year.funding)))
    found[:] = -np.inf * year.power
    work = np.empty((3, len(year.mass)))
    for i in range(len(which)):
        if first[i] < last[i]:
            _grow(year, portfolios[which[i]], work)
            _expect(year, which[i], first[i], last[i], work, found[i])
    return found


@kernel
def best_portfolios(
    year: Outlook, portfolios: Array, first: Array, last: Array, landmarks: Array, around: Array
) -> tuple[Array, Array]:
    """At each level, the best portfolio among those allowed there (or -1), and its multiple.

    The ``landmarks`` are valued first. Any other portfolio is valued only at the levels where a landmark
    ``around`` it comes within 2 basis points of the best one that is allowed.
    """
    levels, sign = len(year.funding), np.sign(year.power)
    start, end = np.full(len(landmarks), levels), np.zeros(len(landmarks), np.int64)
    for choice in range(len(portfolios)):
        for mark in around[choice]:
            if first[choice] < last[choice]:
                start[mark], end[mark] = min(start[mark], first[choice]), max(end[mark], last[choice])
    marks, bar = _in_ranges(year, portfolios, landmarks, start, end), np.full(levels, -np.inf)
    for mark in range(len(landmarks)):
        for k in range(first[landmarks[mark]], last[landmarks[mark]]):
            bar[k] = max(bar[k], sign * marks[mark, k] - 2e-4 * abs(year.power * marks[mark, k]))
    for mark in range(len(landmarks)):
        while start[mark] < end[mark] and sign * marks[mark, start[mark]] < bar[start[mark]]:
            start[mark] += 1
        while start[mark] < end[mark] and sign * marks[mark, end[mark] - 1] < bar[end[mark] - 1]:
            end[mark] -= 1
    choices, best = np.full(levels, -1), np.full(levels, -np.inf)
    work, found = np.empty((3, len(year.mass))), np.empty(levels)
    for choice in range(len(portfolios)):
        low, high = levels, 0
        for mark in around[choice]:
            if start[mark] < end[mark]:
                low, high = min(low, start[mark]), max(high, end[mark])
        low, high = max(low, first[choice]), min(high, last[choice])
        if low < high:
            _grow(year, portfolios[choice], work)
            _expect(year, choice, low, high, work, found)
            for k in range(low, high):
                if sign * found[k] > best[k]:
                    choices[k], best[k] = choice, sign * found[k]
    return choices, sign * best


@kernel
def multiples(year: Outlook, portfolios: Array, choices: Array, out: Array) -> None:
    """At each level, the multiple of the portfolio chosen there. A choice of -1 is left alone."""
    work, first = np.empty((3, len(year.mass))), 0
    for last in range(1, len(choices) + 1):
        if last == len(choices) or choices[last] != choices[first]:
            if choices[first] >= 0:
                _grow(year, portfolios[choices[first]], work)
                _expect(year, choices[first], first, last, work, out)
            first = last


@kernel
def every_multiple(year: Outlook, portfolios: Array, wanted: Array, out: Array) -> None:
    """The multiple of each portfolio (a row) at each level that is ``wanted``. The levels may be uneven."""
    work = np.empty((3, len(year.mass)))
    for choice in range(len(portfolios)):
        grown = False
        for level in range(wanted.shape[1]):
            if wanted[choice, level]:
                if not grown:
                    _grow(year, portfolios[choice], work)
                    grown = True
                _expect(year, choice, level, level + 1, work, out[choice])


@kernel
def interpolated(nodes: Array, weights: Array, table: Array, in_logs: bool) -> Array:
    """Weighted sums of the table's rows ``nodes[n]``, or their exponentials."""
    rows = np.zeros((len(nodes), table.shape[1]))
    for n in range(len(nodes)):
        for j in range(nodes.shape[1]):
            node, weight = nodes[n, j], weights[n, j]
            for k in range(table.shape[1]):
                rows[n, k] += weight * table[node, k]
        for k in range(table.shape[1] if in_logs else 0):
            rows[n, k] = exp(rows[n, k])
    return rows
