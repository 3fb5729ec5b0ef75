"""The two hot loops of the regression method: summing the normal equations, and choosing on every path.

Neither stores an array of paths by portfolios. Each inner loop runs over one contiguous row that fits in the
processor's first cache, and has no branch or reduction, so that it is vectorised.
"""

from typing import NamedTuple

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.vector_math import exp, inlined, kernel, log, normal_loss

TERMS = 6
"""The basis is padded to a multiple of this many terms, and the paths to a multiple of ``GROUP``."""
GROUP = 4


@inlined
def _add_group(sums: Array, basis: Array, first: int, targets: Array) -> None:
    """Add X'y for four paths from ``first``, for every portfolio."""
    for term in range(len(sums)):
        a, b, c, d = (
            basis[term, first],
            basis[term, first + 1],
            basis[term, first + 2],
            basis[term, first + 3],
        )
        for p in range(sums.shape[1]):
            sums[term, p] += a * targets[0, p] + b * targets[1, p] + c * targets[2, p] + d * targets[3, p]


@inlined
def _interpolate(
    knots: Array, values: Array, level: float, gains: Array, least: float, most: float, out: Array
) -> None:
    """Interpolate ``values`` at ``level`` times each of ``gains``, which lie from ``least`` to ``most``.

    A broken line is a line plus a ramp at each knot, and only the few knots within reach count.
    """
    knot, slope = 0, 0.0
    while knot < len(knots) and knots[knot] <= level * least:
        knot += 1
    if 0 < knot < len(knots):
        slope = (values[knot] - values[knot - 1]) / (knots[knot] - knots[knot - 1])
    below = max(knot - 1, 0)
    base, rise = values[below] - slope * knots[below], slope * level
    for p in range(len(out)):
        out[p] = base + rise * gains[p]
    while knot < len(knots) and knots[knot] < level * most:
        inside = knot + 1 < len(knots)
        bend = (
            (values[knot + 1] - values[knot]) / (knots[knot + 1] - knots[knot]) if inside else 0.0
        ) - slope
        at = knots[knot]
        if bend != 0:
            for p in range(len(out)):
                out[p] += bend * max(level * gains[p] - at, 0.0)
        knot, slope = knot + 1, slope + bend


@kernel
def value_sums(
    weights: Array,
    basis: Array,
    growth: Array,
    levels: Array,
    knots: Array,
    later: Array,
    charge: Array,
    power: float,
    floor: float,
) -> Array:
    """X'y of (18) by objective, level, term and portfolio, where y is the multiple that a path realises.

    ``later[objective, path]`` are next year's multiples at ``knots``. ``charge[objective, path]`` weighs a
    realised contribution. A sponsor tops the ratio up to ``floor``. ``weights`` has a row for each asset.
    """
    count = weights.shape[1]
    sums = np.zeros((len(later), len(levels), len(basis), count))
    gains, powers, targets = np.empty((GROUP, count)), np.empty((GROUP, count)), np.empty((GROUP, count))
    scales = levels**-power
    for first in range(0, len(growth), GROUP):
        for i in range(GROUP):
            stock, bond, cash = growth[first + i, 0], growth[first + i, 1], growth[first + i, 2]
            for p in range(count):
                gains[i, p] = stock * weights[0, p] + bond * weights[1, p] + cash * weights[2, p]
            for p in range(count):
                powers[i, p] = log(gains[i, p])
            for p in range(count):
                powers[i, p] = exp(power * powers[i, p])
        for objective in range(len(later)):
            for j in range(len(levels)):
                level, scale = levels[j], scales[j]
                for i in range(GROUP):
                    path = first + i
                    least = min(growth[path, 0], growth[path, 1], growth[path, 2])
                    most = max(growth[path, 0], growth[path, 1], growth[path, 2])
                    _interpolate(knots, later[objective, path], level, gains[i], least, most, targets[i])
                    cost = charge[objective, path] * scale
                    for p in range(count):
                        short = floor - level * gains[i, p]
                        kept, topped = targets[i, p] * powers[i, p], targets[i, p] * scale + cost * short
                        targets[i, p] = topped if short > 0 else kept
                _add_group(sums[objective, j], basis, first, targets)
    return sums


@kernel
def log_growth_sums(weights: Array, basis: Array, growth: Array) -> tuple[Array, Array]:
    """X'y and y'y for every portfolio, where y is its log growth."""
    count = weights.shape[1]
    sums, squares, targets = np.zeros((len(basis), count)), np.zeros(count), np.empty((GROUP, count))
    for first in range(0, len(growth), GROUP):
        for i in range(GROUP):
            stock, bond, cash = growth[first + i, 0], growth[first + i, 1], growth[first + i, 2]
            for p in range(count):
                targets[i, p] = log(stock * weights[0, p] + bond * weights[1, p] + cash * weights[2, p])
                squares[p] += targets[i, p] ** 2
        _add_group(sums, basis, first, targets)
    return sums, squares


class Forecasts(NamedTuple):
    """Coefficients, a row for each portfolio, of the rules' two tails and of the mean growth factor, with the
    residual deviation of the last. An array without rows means that the problem has no use for it."""

    low: Array
    high: Array
    mean: Array
    deviation: Array


@inlined
def _predict(terms: Array, basis: Array, start: Array, out: Array) -> None:
    """``start`` plus the fitted value, on every path. Terms beyond the first six are rare."""
    a, b, c, d, e, f = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for i in range(len(out)):
        half = start[i] + a * basis[0, i] + b * basis[1, i] + c * basis[2, i]
        out[i] = half + (d * basis[3, i] + e * basis[4, i] + f * basis[5, i])
    for t in range(6, len(basis), 3):
        a, b, c = terms[t], terms[t + 1], terms[t + 2]
        for i in range(len(out)):
            out[i] += a * basis[t, i] + b * basis[t + 1, i] + c * basis[t + 2, i]


@kernel
def choose(
    values: Array,
    value_basis: Array,
    forecasts: Forecasts,
    basis: Array,
    least: Array,
    most: Array,
    funding: Array,
    charge: Array,
) -> Array:
    """By objective and path, the allowed portfolio with the highest fitted value, or -1 if there is none.

    ``values[objective, portfolio]`` are coefficients on ``value_basis``. ``charge[objective, path]`` weighs
    the expected contribution of (20).
    """
    count = len(funding)
    winners, best = np.zeros((len(values), count)), np.full((len(values), count), -np.inf)
    fitted, barrier, loss = np.zeros(count), np.zeros(count), np.zeros(count)
    below, above, deficit = -least, -most, -1 / funding
    for p in range(values.shape[1]):
        if len(forecasts.low):
            _predict(forecasts.low[p], basis, below, fitted)
            for i in range(count):
                barrier[i] = -np.inf if fitted[i] < 0 else 0.0
        elif len(forecasts.high):
            barrier[:] = 0.0
        if len(forecasts.high):
            _predict(forecasts.high[p], basis, above, fitted)
            for i in range(count):
                barrier[i] += -np.inf if fitted[i] > 0 else 0.0
        allowed = 0
        for i in range(count if barrier[0] else 1):
            allowed += barrier[i] == 0
        if not allowed:
            continue
        if len(forecasts.mean):
            _predict(forecasts.mean[p], basis, deficit, fitted)
            deviation, steepness = forecasts.deviation[p], -1 / forecasts.deviation[p]
            for i in range(count):
                loss[i] = deviation * normal_loss(steepness * fitted[i])
        for o in range(len(values)):
            _predict(values[o, p], value_basis, barrier, fitted)
            for i in range(count):
                score, known = fitted[i] - charge[o, i] * loss[i], best[o, i]
                # Adding zero stops the compiler from using masked stores, which are slow on some processors.
                winners[o, i] = (p + 1.0 if score > known else winners[o, i]) + 0.0
                best[o, i] = max(known, score) + 0.0
    return winners - 1
