"""The bivariate normal distribution function, from Owen's T function."""

import numpy as np
from scipy.special import ndtr, owens_t

from pensionlab.arrays import Array


def both_below(first: Array, second: Array, correlation: float) -> Array:
    """P(X <= first, Y <= second) for standard normals. Limits may be infinite, and the correlation ±1."""
    below_first, below_second = ndtr(first), ndtr(second)
    most = np.minimum(below_first, below_second)
    least = np.maximum(np.where(first < second, below_first - ndtr(-second), below_second - ndtr(-first)), 0)
    if 1 - abs(correlation) < 1e-14:
        return most if correlation > 0 else least
    x, y = (np.where(limit == 0, 1e-100, np.clip(limit, -40, 40)) for limit in (first, second))
    spread = np.sqrt(1 - correlation**2)
    wedges = _wedge(x, (y / x - correlation) / spread) + _wedge(y, (x / y - correlation) / spread)
    return np.clip((np.minimum(x, y) > 0) + wedges, least, most)


def _wedge(limit: Array, slope: Array) -> Array:
    """Φ(limit) / 2 - T(limit, slope), less a half if the limit is positive, kept accurate in the tails."""
    near, slope = np.abs(limit), -np.sign(limit) * slope
    steep = np.maximum(slope, 1)
    # For a steep slope the two terms cancel, so swap the roles of the axes.
    swapped = owens_t(near * steep, 1 / steep) - ndtr(-near * steep) * (0.5 - ndtr(-near))
    return -np.sign(limit) * np.where(slope > 1, swapped, ndtr(-near) / 2 - owens_t(near, slope))
