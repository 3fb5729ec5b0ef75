"""The compiled loops of the recursion.

A table has a row for each short rate and a column for each need, ``sinh(step * (column - origin))``;
``axis`` is ``(step, origin)``. A ``rule`` holds Gauss nodes and weights for a normal variable above a score.
"""

from functools import cache
from math import erfc, exp, inf, log, pi, sqrt

import numpy as np
from numba import njit
from scipy.special import roots_legendre

from pensionlab.arrays import Array

Axis = tuple[float, float]
Costs = tuple[Array, Array, Array, Array]
"""Each rate's onset; offsets from it; and there the log cost of a top-up, and the slope of its inverse."""

_FAR, _PER_SCORE = 8.0, 64


@cache
def tail_rule(count: int) -> Array:
    """Gauss rules for Z given Z > score, for scores from -8 to 8, by the method of Stieltjes."""
    scores = np.linspace(-_FAR, _FAR, int(2 * _FAR * _PER_SCORE) + 1)[:, None]
    unit, mass = roots_legendre(60 + 3 * count)
    points = scores + (unit + 1) / 2 * (np.sqrt(np.maximum(scores, 0) ** 2 + 70 + 4 * count) - scores)
    basis = np.sqrt(mass) * np.exp(-(points**2) / 4)
    basis, previous = basis / np.linalg.norm(basis, axis=1, keepdims=True), np.zeros_like(points)
    jacobi, norm = np.zeros((len(scores), count + 1, count + 1)), np.zeros_like(scores)
    for k in range(count):
        jacobi[:, k, k] = (points * basis**2).sum(axis=1)
        residual = (points - jacobi[:, k, k, None]) * basis - norm * previous
        norm = np.linalg.norm(residual, axis=1, keepdims=True)
        jacobi[:, k + 1, k], previous, basis = norm[:, 0], basis, residual / norm
    nodes, vectors = np.linalg.eigh(jacobi[:, :count, :count])
    return np.stack([nodes, vectors[:, 0] ** 2], axis=-1)


@njit(cache=True, nogil=True, error_model="numpy")
def _read(table: Array, row: int, need: float, axis: Axis) -> float:
    """A row's value at ``need``, through the six nearest columns. It is constant beyond the ends."""
    stretch = log(abs(need) + sqrt(need * need + 1)) / axis[0]
    place = min(max(axis[1] + (stretch if need > 0 else -stretch), 2.0), table.shape[1] - 4.0)
    i = int(place)
    t = place - i
    outer, middle, inner = (t + 2) * (t - 3), (t + 1) * (t - 2), t * (t - 1)
    return (
        middle * inner * ((t + 2) * table[row, i + 3] - (t - 3) * table[row, i - 2]) * (1 / 120)
        + outer * inner * ((t - 2) * table[row, i - 1] - (t + 1) * table[row, i + 2]) * (1 / 24)
        + outer * middle * (t * table[row, i + 1] - (t - 1) * table[row, i]) * (1 / 12)
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _tail(table: Array, row: int, mean: float, spread: float, edge: float, axis: Axis, rule: Array) -> float:
    """E[table(mean + spread Z); the need lies beyond ``edge``]. A negative spread takes the lower tail."""
    score = (edge - mean) / spread
    if score >= _FAR - 0.01:
        return 0.0
    place = (max(score, -_FAR) + _FAR) * _PER_SCORE
    i = int(place)
    t, total = place - i, 0.0
    for k in range(rule.shape[1]):
        node = rule[i, k, 0] + t * (rule[i + 1, k, 0] - rule[i, k, 0])
        weight = rule[i, k, 1] + t * (rule[i + 1, k, 1] - rule[i, k, 1])
        total += weight * _read(table, row, mean + spread * node, axis)
    return total * erfc(score / sqrt(2)) / 2


@njit(cache=True, nogil=True, error_model="numpy")
def _cutoff(costs: Costs, row: int, penalty: float) -> tuple[float, float]:
    """The need at which a top-up's log cost reaches ``penalty``, and its slope: a cubic Hermite inverse."""
    onset, offsets, levels, slopes = costs
    low, high = 0, len(offsets) - 1
    if penalty <= levels[row, low]:  # Near the onset the cost is a parabola.
        offset = offsets[low] * exp((penalty - levels[row, low]) / 2)
        return onset[row] + offset, offset / 2
    if penalty >= levels[row, high]:
        slope = slopes[row, high]
        return onset[row] + offsets[high] + slope * (penalty - levels[row, high]), slope
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if levels[row, middle] <= penalty else (low, middle)
    width = levels[row, high] - levels[row, low]
    t, secant = (penalty - levels[row, low]) / width, (offsets[high] - offsets[low]) / width
    left, right = min(slopes[row, low], 3 * secant), min(slopes[row, high], 3 * secant)
    square, cube = 3 * secant - 2 * left - right, left + right - 2 * secant
    offset = offsets[low] + width * t * (left + t * (square + t * cube))
    return onset[row] + offset, left + t * (2 * square + 3 * t * cube)


@njit(cache=True, nogil=True, error_model="numpy")
def read(table: Array, needs: Array, axis: Axis) -> Array:
    """Each row of a table at the same row of ``needs``."""
    values = np.empty(needs.shape)
    for row in range(needs.shape[0]):
        for i in range(needs.shape[1]):
            values[row, i] = _read(table, row, needs[row, i], axis)
    return values


@njit(cache=True, nogil=True, error_model="numpy")
def smooth(
    below: Array, above: Array, onset: Array, needs: Array, spread: float, axis: Axis, rule: Array
) -> Array:
    """The mean, after a normal shock to the need, of ``below`` up to the onset and ``above`` from there."""
    values = np.empty(below.shape)
    for row in range(below.shape[0]):
        for i in range(below.shape[1]):
            values[row, i] = _tail(below, row, needs[i], -spread, onset[row], axis, rule)
            values[row, i] += _tail(above, row, needs[i], spread, onset[row], axis, rule)
    return values


@njit(cache=True, nogil=True, error_model="numpy")
def penalties(
    needs: Array, targets: Array, weights: Array, drift: Array, spread: float, costs: Costs, limit: float
) -> Array:
    """The log multiplier of the check in each state, at which the breach probability is ``limit``.

    It is minus infinity where the check is slack. Newton's method starts from the neighbouring states, with
    a stride that doubles until the root is bracketed, and bisection when a step would leave the bracket.
    """
    result = np.empty((len(targets), len(needs)))
    for row in range(len(targets)):
        last, trend = 0.0, 0.0
        for i in range(len(needs)):
            slack = 0.0
            for k in range(targets.shape[1]):
                score = (costs[0][targets[row, k]] - needs[i] - drift[row, k]) / spread
                slack += weights[row, k] * erfc(score / sqrt(2)) / 2
            if slack <= limit:
                result[row, i] = -inf
                continue
            run = needs[i] - needs[max(i - 1, 0)]
            penalty, low, high, stride = last + trend * run, -inf, inf, 0.5
            for _ in range(200):
                breach, fall = 1e-300, 1e-300
                for k in range(targets.shape[1]):
                    edge, slope = _cutoff(costs, targets[row, k], penalty)
                    score = (edge - needs[i] - drift[row, k]) / spread
                    breach += weights[row, k] * erfc(score / sqrt(2)) / 2
                    fall += weights[row, k] * exp(-score * score / 2) * slope
                miss = log(breach / limit)
                step = min(max(miss * breach * spread * sqrt(2 * pi) / fall, -stride), stride)
                low, high = (penalty, high) if miss > 0 else (low, penalty)
                newton = low <= penalty + step <= high and (abs(step) < stride or high - low == inf)
                penalty = penalty + step if newton else (low + high) / 2
                stride = 2 * stride if high - low == inf else (high - low) / 2
                if (newton and abs(miss) < 1e-5 * (1 - limit)) or high - low < 1e-11:
                    break
            trend = (penalty - last) / run if i > 0 and result[row, i - 1] > -inf else 0.0
            result[row, i] = last = penalty
    return result


@njit(cache=True, nogil=True, error_model="numpy")
def expect(
    insured: Array,
    breached: Array,
    needs: Array,
    targets: Array,
    weights: Array,
    drift: Array,
    spread: float,
    costs: Costs,
    penalty: Array,
    axis: Axis,
    rule: Array,
) -> Array:
    """The weighted sum over next rates of ``insured``, plus the tail of ``breached`` beyond the cutoff."""
    values = np.empty(penalty.shape)
    for row in range(len(targets)):
        for i in range(len(needs)):
            total = 0.0
            for k in range(targets.shape[1]):
                target, mean = targets[row, k], needs[i] + drift[row, k]
                value = _read(insured, target, mean, axis)
                if costs[0][target] - mean < _FAR * spread:
                    edge, _ = _cutoff(costs, target, penalty[row, i])
                    value += _tail(breached, target, mean, spread, edge, axis, rule)
                total += weights[row, k] * value
            values[row, i] = total
    return values
