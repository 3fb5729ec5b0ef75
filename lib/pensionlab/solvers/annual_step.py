"""One year of the annual-VaR programme: the best constant weights in one state.

The state is the cushion, log(checked funding ratio / floor), and the level, the log of the floor as a
ratio to the promised liability. Given the weights, both change by jointly normal amounts, so a portfolio
matters only through three moments. The optimum is therefore mean-variance efficient: its tilt d away
from the matching asset maximises τ d'(premium + motive × hedge) - d'Σd / 2 over long-only portfolios,
for some risk tolerance τ and hedging motive. The search is over those two numbers.
"""

from math import exp, expm1, inf, log, log1p, sqrt
from typing import NamedTuple

import numpy as np
from numba import njit

from pensionlab.arrays import Array

REACH = 6.0
"""Shocks are cut at this many standard deviations."""
_FARTHEST = 1 - 1e-5
_LEGENDRE = np.array(np.polynomial.legendre.leggauss(4)).T.copy()
# No kernel allocates, so none needs to count references to its arrays, which is slow.
_kernel = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")  # type: ignore[call-overload]


class Menu(NamedTuple):
    """A year's portfolios, as tilts away from the matching asset, and the rule that limits them."""

    matching: Array
    premium: Array  # of a tilt, over the checked liability
    covariance: Array
    hedge: Array  # each asset's covariance with the level
    level_drift: float
    level_variance: float
    faces: Array  # for each set of held assets, the tilts and multipliers as linear functions of τ
    held: Array
    quantile: float


class Future(NamedTuple):
    """Next year's gain, log(certainty equivalent / funding ratio), on a grid that widens from the anchor."""

    gain: Array  # side of the anchor, node, derivative in the level (0, 1, 2)
    anchor: float
    scale: float
    density: float
    level: float  # expected next year
    risk_aversion: float
    subsistence: float
    panels: int


class _State(NamedTuple):
    cushion: float
    margin: float  # how far the checked ratio may fall
    room: float  # how far the promised ratio may fall
    aversion: float  # relative risk aversion here, which sets the scale of τ


@_kernel
def efficient(menu: Menu, tolerance: float, motive: float, tilt: Array) -> tuple[float, float, float]:
    """Write the efficient tilt. Return the cushion's mean change, deviation and covariance with the level."""
    faces, held, matching, covariance = menu.faces, menu.held, menu.matching, menu.covariance
    best, highest = 0, -inf
    for face in range(len(faces)):
        # The optimal face has no negative weight and no negative multiplier.
        lowest = inf
        for i in range(len(tilt)):
            value = faces[face, i, 0] + tolerance * (faces[face, i, 1] + motive * faces[face, i, 2])
            lowest = min(lowest, value + held[face, i] * matching[i])
        if lowest > highest:
            best, highest = face, lowest
    for i in range(len(tilt)):
        value = faces[best, i, 0] + tolerance * (faces[best, i, 1] + motive * faces[best, i, 2])
        tilt[i] = value if held[best, i] else -matching[i]
    mean = variance = shared = 0.0
    for i in range(len(tilt)):
        mean += tilt[i] * menu.premium[i]
        shared += tilt[i] * menu.hedge[i]
        for j in range(len(tilt)):
            variance += tilt[i] * covariance[i, j] * tilt[j]
    return mean - variance / 2, sqrt(max(variance, 0.0)), shared


@_kernel
def _log_surplus(future: Future, cushion: float, shift: float, variance: float) -> float:
    """Next year's log(certainty equivalent - subsistence), when the level is normal around ``shift``."""
    gain, side = future.gain, int(cushion >= future.anchor)
    last = gain.shape[1] - 1
    place = min(future.density * log(1 + abs(cushion - future.anchor) / future.scale), float(last))
    first = min(max(int(place) - 1, 0), last - 3)
    u = place - first
    a, b = (u - 2) * (u - 3), u * (u - 1)
    cubic = (-a * (u - 1) / 6, a * u / 2, -b * (u - 3) / 2, b * (u - 2) / 6)
    funding, slope = cushion + future.level + shift, 1.0
    for i in range(4):
        value, rise, bend = gain[side, first + i, 0], gain[side, first + i, 1], gain[side, first + i, 2]
        funding += cubic[i] * (value + rise * shift + bend * (shift**2 + variance) / 2)
        slope += cubic[i] * (rise + bend * shift)
    share = max(1 - future.subsistence * exp(-funding), 1e-9)
    # The premium for the level's remaining risk, to the square of its variance. Without subsistence the
    # leverage k is 1, and the first term is exact.
    k, power, risk = 1 / share, 1 - future.risk_aversion, variance * slope**2
    fourth = 1 + 6 * k * (k - 1) + power * k * (6 - 10 * k + 4 * power * k)
    premium = risk * k * (future.risk_aversion * k - 1) / 2 + risk**2 * k * (k - 1) * fourth / 8
    return funding + log(share) - min(premium, 20.0)


@_kernel
def _expect(future: Future, cushion: float, deviation: float, shared: float, level_variance: float) -> float:
    """The log certainty equivalent of next year's surplus, by Gauss-Legendre panels split at the anchor."""
    loading = shared / deviation if deviation > 0 else 0.0
    variance = level_variance - loading**2
    centre = _log_surplus(future, cushion, 0.0, variance)
    if deviation == 0:
        return centre
    split = (future.anchor - cushion) / deviation
    power = 1 - future.risk_aversion if future.risk_aversion != 1 else 1e-12
    low, panel, total, mass = -REACH, 1, 0.0, 0.0
    while panel <= future.panels:
        high = REACH * (2 * panel / future.panels - 1)
        if low < split < high:
            high = split
        else:
            panel += 1
        for node in range(len(_LEGENDRE)):
            z = (low + high + (high - low) * _LEGENDRE[node, 0]) / 2
            weight = (high - low) * _LEGENDRE[node, 1] * exp(-z * z / 2)
            surplus = _log_surplus(future, cushion + deviation * z, loading * z, variance)
            total += weight * expm1(min(power * (surplus - centre), 600.0))
            mass += weight
        low = high
    return centre + log1p(max(total / mass, 1e-15 - 1)) / power


@_kernel
def _slack(menu: Menu, state: _State, position: float, motive: float, tilt: Array) -> float:
    """Negative if the portfolio breaks the VaR rule, or can reach subsistence within the cut."""
    mean, deviation, shared = efficient(menu, position / (1 - position) / state.aversion, motive, tilt)
    promised = sqrt(max(deviation**2 + 2 * shared + menu.level_variance, 0.0))
    return min(state.margin + mean - menu.quantile * deviation, state.room + mean - REACH * promised)


@_kernel
def _safest(menu: Menu, state: _State, motive: float, tilt: Array) -> float:
    """The position with the most slack."""
    if _slack(menu, state, 1e-9, motive, tilt) < _slack(menu, state, 0.0, motive, tilt):
        return 0.0
    low, high = 0.0, _FARTHEST
    for _ in range(60):
        left, right = 0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high
        if _slack(menu, state, right, motive, tilt) > _slack(menu, state, left, motive, tilt) + 1e-14:
            low = left
        else:
            high = right
    return (low + high) / 2


@_kernel
def _allowed(menu: Menu, state: _State, motive: float, end: float, tilt: Array) -> float:
    """The allowed position that is nearest to ``end``, or -1 if none is allowed."""
    if _slack(menu, state, end, motive, tilt) >= 0:
        return end
    inside = 0.0
    if state.margin < 0:
        inside = _safest(menu, state, motive, tilt)
        if _slack(menu, state, inside, motive, tilt) < 0:
            return -1.0
    while abs(end - inside) > 1e-8 * inside + 1e-13:
        middle = (inside + end) / 2
        if _slack(menu, state, middle, motive, tilt) >= 0:
            inside = middle
        else:
            end = middle
    return inside


@_kernel
def _search(
    menu: Menu, future: Future, state: _State, motive: float, slide: bool, halvings: int, tilt: Array
) -> tuple[float, float, float]:
    """The best value, τ and motive on one leg: by a scan, then halved steps, then a parabola.

    The first leg raises τ at a fixed motive. The second slides along the rule's boundary to no motive.
    """
    low = high = 0.0
    if not slide:
        low, high = _allowed(menu, state, motive, 0.0, tilt), _allowed(menu, state, motive, _FARTHEST, tilt)
    scan, best, top, start, left, right = halvings + 1, 0.0, -inf, 0.0, -inf, -inf
    found, step, centre, middle = (-inf, 0.0, 0.0), 1 / scan, 0.0, 0.0
    for trial in range(scan + 2 * halvings + 2):
        if trial <= scan:
            along = trial / scan
        elif trial > scan + 2 * halvings:
            if not (left > -inf and right > -inf and left + right < 2 * middle):
                break
            along = min(max(centre + step * (right - left) / (2 * (2 * middle - left - right)), 0.0), 1.0)
        elif (trial - scan) % 2:
            step, centre, middle, left, right = step / 2, best, top, -inf, -inf
            along = centre - step
        else:
            along = centre + step
        if not -1e-9 < along < 1 + 1e-9:
            continue
        lean = motive * (1 - along) if slide else motive
        position = _allowed(menu, state, lean, _FARTHEST, tilt) if slide else low + (high - low) * along
        if position < 0:
            continue
        tolerance = position / (1 - position) / state.aversion
        mean, deviation, shared = efficient(menu, tolerance, lean, tilt)
        value = _expect(future, state.cushion + mean, deviation, shared, menu.level_variance)
        # The portfolio can stand still at either end of a leg. Ties go to the side where it moves.
        start = value if trial == 0 else start
        score = value + (1e-11 if abs(value - start) < 1e-12 else -1e-11) * along
        if trial > scan:
            left, right = (score, right) if along < centre else (left, score)
        if score > top:
            best, top, found = along, score, (value, tolerance, lean)
    return found


@_kernel
def lowest_cushion(menu: Menu, tilt: Array) -> float:
    """The cushion below which no portfolio meets the rule. It is zero unless the rule is very lax."""
    state = _State(0.0, 0.0, inf, 1.0)
    return min(0.0, -_slack(menu, state, _safest(menu, state, 0.0, tilt), 0.0, tilt) + 1e-11)


@_kernel
def _decide(
    menu: Menu, future: Future, cushion: float, floor: float, free: bool, halvings: int, tilt: Array
) -> tuple[float, bool]:
    """Write the best tilt. Return the gain, and whether no portfolio met the rule."""
    funding = cushion + future.level - menu.level_drift
    share = 1 - future.subsistence * exp(-funding)
    room = -log1p(-share) + menu.level_drift if share < 1 else inf
    room = room if room > REACH * sqrt(menu.level_variance) else inf
    state = _State(cushion, cushion - floor, room, future.risk_aversion / max(share, 1e-9))
    stuck = state.margin < 0 and _allowed(menu, state, 0.0, 0.0, tilt) < 0
    if stuck and free:
        state = _State(cushion, inf, room, state.aversion)
    value, tolerance, lean = -inf, 0.0, 0.0
    if share > 1e-9 and (free or not stuck):
        motive = 1 - state.aversion if menu.level_variance > 0 else 0.0
        value, tolerance, lean = _search(menu, future, state, motive, np.bool_(False), halvings, tilt)
        mean, deviation, shared = efficient(menu, tolerance, lean, tilt)
        if motive != 0 and share < 1 and deviation > 1e-7:
            # With subsistence the motive is not 1 - γ: it is the value of covariance in units of mean.
            nudge = 1e-5 * deviation
            by_mean = _expect(future, cushion + mean + nudge, deviation, shared, menu.level_variance) - value
            by_shared = (
                _expect(future, cushion + mean, deviation, shared + nudge, menu.level_variance) - value
            )
            if by_mean > 0:
                motive = min(max(by_shared / by_mean, -3 * state.aversion), 1.0)
                again = _search(menu, future, state, motive, np.bool_(False), halvings, tilt)
                value, tolerance, lean = again if again[0] > value else (value, tolerance, lean)
        position = tolerance * state.aversion / (1 + tolerance * state.aversion)
        if motive != 0 and (value == -inf or _slack(menu, state, position, lean, tilt) < 1e-7):
            slid = _search(menu, future, state, motive, np.bool_(True), halvings, tilt)
            value, tolerance, lean = slid if slid[0] > value else (value, tolerance, lean)
    efficient(menu, tolerance, lean, tilt)
    if value == -inf:
        value = _expect(future, cushion, 0.0, 0.0, menu.level_variance)
    return (log(exp(value - funding) + 1 - share) if share > 1e-9 else 0.0), stuck


@_kernel
def decide(
    menu: Menu, future: Future, cushions: Array, floor: float, free: bool, halvings: int, answers: Array
) -> None:
    """Fill a row of ``answers`` for each cushion: the gain, 1 if no portfolio met the rule, and the tilt.

    ``floor`` is the cushion that the rule protects: zero, or minus infinity without a rule.
    """
    for i in range(len(cushions)):
        answers[i, 0], answers[i, 1] = _decide(
            menu, future, cushions[i], floor, free, halvings, answers[i, 2:]
        )
