"""A complete market of cash, Vasicek bonds and one stock, with constant Sharpe ratios."""

from dataclasses import dataclass

import numpy as np

from pensionlab.arrays import Array, Values
from pensionlab.markets.vasicek import Vasicek


@dataclass(frozen=True)
class StockAndBonds:
    """Shi and Werker's section 2. ``correlation`` is that of the stock's return with a bond's.

    The methods give the joint normal law of the short rate and of X = log(ζ' / ζ), the growth of the
    deflator over ``years``. A rate volatility of zero is read as the limit of a small one.
    """

    rates: Vasicek
    stock_sharpe: float
    correlation: float

    @property
    def squared_sharpe(self) -> float:
        """The square of the highest Sharpe ratio that a portfolio can earn."""
        bond = self.rates.bond_sharpe
        return bond**2 + (self.stock_sharpe - self.correlation * bond) ** 2 / (1 - self.correlation**2)

    def deflator_mean(self, rate: Values, years: float) -> Array:
        """The mean of X: Shi and Werker's (42)."""
        return -self.rates.integral_mean(rate, years) - self.squared_sharpe * years / 2

    def deflator_variance(self, years: float) -> float:
        """The variance of X: Shi and Werker's (43)."""
        rates = self.rates
        overlap = rates.bond_sharpe * rates.volatility * rates.duration_integral(years)
        return max(float(self.squared_sharpe * years + rates.integral_variance(years) - 2 * overlap), 0.0)

    def covariance(self, years: float) -> float:
        """The covariance of X with the final short rate."""
        rates = self.rates
        return float(rates.bond_sharpe * rates.volatility * rates.duration(years) - rates.covariance(years))

    def regression(self, years: float) -> tuple[float, float, float]:
        """The final rate's deviation, X's loading on that shock, and the deviation that is left in X."""
        deviation = float(np.sqrt(self.rates.rate_variance(years)))
        loading = self.covariance(years) / deviation if deviation else 0.0
        return deviation, loading, float(np.sqrt(max(self.deflator_variance(years) - loading**2, 0.0)))

    def step(self, rate: Values, years: float, shocks: Array) -> tuple[Array, Array]:
        """The final rate and X, exactly, from two rows of independent standard normal ``shocks``."""
        deviation, loading, rest = self.regression(years)
        growth = self.deflator_mean(rate, years) + loading * shocks[0] + rest * shocks[1]
        return self.rates.rate_mean(rate, years) + deviation * shocks[0], growth
