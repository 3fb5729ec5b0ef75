"""The Vasicek short rate, which Kleinow, Shi and Werker, and Yue all use."""

from dataclasses import dataclass
from math import factorial

import numpy as np
from scipy.special import hyp1f1

from pensionlab.arrays import Array, Values


def _remainder(order: int, x: Values) -> Array:
    """The sum over k of (-x)^k / (k + order)!: what is left of exp(-x), free of cancellation near 0."""
    return np.asarray(hyp1f1(1, order + 1, -x) / factorial(order))


@dataclass(frozen=True)
class Vasicek:
    """dr = mean_reversion (long_run_rate - r) dt + volatility dz, under the real-world measure.

    ``bond_sharpe`` is the Sharpe ratio of every bond, and fixes the sign of the price of rate risk for
    the whole library: when it is positive, bonds earn a premium and the pricing measure's rates are
    higher. The price of the risk dz, which *raises* the rate, is therefore ``-bond_sharpe``.
    Mean reversion may be zero.
    """

    mean_reversion: float
    long_run_rate: float
    volatility: float
    bond_sharpe: float = 0.0

    def duration(self, years: Values) -> Array:
        """B(τ) = (1 - exp(-κτ)) / κ: the fall in a bond's log price when the short rate rises by one."""
        return years * _remainder(1, self.mean_reversion * years)

    def duration_integral(self, years: Values) -> Array:
        """The integral of B from 0 to ``years``."""
        return years**2 * _remainder(2, self.mean_reversion * years)

    def squared_duration_integral(self, years: Values) -> Array:
        """The integral of B² from 0 to ``years``."""
        x = self.mean_reversion * years
        return years**3 * (4 * _remainder(3, 2 * x) - 2 * _remainder(3, x))

    def rate_mean(self, rate: Values, years: Values) -> Array:
        """The expected short rate after ``years``."""
        return self.long_run_rate + (rate - self.long_run_rate) * np.exp(-self.mean_reversion * years)

    def rate_variance(self, years: Values) -> Array:
        """The variance of the short rate after ``years``."""
        return self.volatility**2 * self.duration(2 * years) / 2

    def integral_mean(self, rate: Values, years: Values) -> Array:
        """The mean of the integral of the short rate: the expected log return on cash."""
        return self.long_run_rate * years + (rate - self.long_run_rate) * self.duration(years)

    def integral_variance(self, years: Values) -> Array:
        """The variance of the integral of the short rate."""
        return self.volatility**2 * self.squared_duration_integral(years)

    def covariance(self, years: Values) -> Array:
        """The covariance of the final short rate with its integral."""
        return (self.volatility * self.duration(years)) ** 2 / 2

    def bond_price(self, rate: Values, years: Values) -> Array:
        """The price of one unit paid after ``years``."""
        premium = self.bond_sharpe * self.volatility * self.duration_integral(years)
        return np.exp(self.integral_variance(years) / 2 - self.integral_mean(rate, years) - premium)
