"""Power utility and its inverse."""

import numpy as np

from pensionlab.arrays import Array, Values


def is_logarithmic(risk_aversion: float) -> bool:
    """Whether γ is so near 1 that the logarithm is more accurate than the power."""
    return abs(risk_aversion - 1) < 1e-7


def utility(wealth: Values, risk_aversion: float) -> Array:
    """W^(1-γ) / (1-γ), and log W when γ = 1."""
    if is_logarithmic(risk_aversion):
        return np.asarray(np.log(wealth))
    return np.asarray(np.power(wealth, 1.0 - risk_aversion) / (1 - risk_aversion))


def inverse_utility(value: Values, risk_aversion: float) -> Array:
    """The sure wealth that has this utility. Of an expected utility, it is the certainty equivalent."""
    if is_logarithmic(risk_aversion):
        return np.asarray(np.exp(value))
    return np.asarray(np.power((1 - risk_aversion) * value, 1 / (1 - risk_aversion)))
