"""The fund that trades continuously, with no rule (section 4.1) or a long-term one (section 4.2).

The state is the log of ζ = M L / L(0), the pricing kernel in units of the liability. High is bad.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pensionlab.arrays import Array, Values
from pensionlab.errors import InputError
from pensionlab.papers.yue_merton.parameters import Parameters
from pensionlab.solvers.martingale import Deflator, Payoff, minimum_wealth, optimal_payoff


def deflator(inputs: Parameters, years: Values) -> Deflator:
    """The law of the change in log ζ over ``years``."""
    return Deflator(-(inputs.stock_sharpe**2) * years / 2, abs(inputs.stock_sharpe) * np.sqrt(years))


def loss_bp(inputs: Parameters, certainty_equivalent: Values, funding_ratio: Values | None = None) -> Array:
    """Section 3.4's loss: the yearly cut in an unconstrained fund's start that leaves it as badly off."""
    growth = np.exp(inputs.stock_sharpe**2 * inputs.horizon / (2 * inputs.risk_aversion))
    enough = inputs.subsistence + (certainty_equivalent - inputs.subsistence) / growth
    start = inputs.funding_ratio if funding_ratio is None else funding_ratio
    return np.asarray(1e4 * np.log(start / enough) / inputs.horizon)


def least_funding(inputs: Parameters) -> float:
    """The funding ratio below which the long-term rule cannot be met."""
    law = deflator(inputs, inputs.horizon)
    return float(minimum_wealth(law, inputs.floor, inputs.breach_probability, inputs.subsistence))


@dataclass(frozen=True)
class Strategy:
    """An optimal terminal funding ratio, and the trading that delivers it."""

    inputs: Parameters
    payoff: Payoff

    def funding(self, time: Values, state: Values) -> Array:
        """The funding ratio at ``time``."""
        return self.payoff.wealth(deflator(self.inputs, self.inputs.horizon - time), state)

    def stock(self, time: Values, state: Values) -> Array:
        """The weight in the stock: Appendix I."""
        inputs = self.inputs
        years = inputs.horizon - time
        remaining = deflator(inputs, years)
        # This is the Sharpe ratio, but kept from zero as the deflator's deviation is.
        sharpe = np.copysign(remaining.deviation / np.sqrt(years), inputs.stock_sharpe)
        return self.payoff.exposure(remaining, state) * sharpe / inputs.stock_volatility

    def below(self, ratios: Array) -> Array:
        """The probability of ending below each funding ratio."""
        payoff, surplus = self.payoff, np.maximum(ratios - self.inputs.subsistence, 1e-300)
        state = -payoff.risk_aversion * np.log(surplus) - payoff.log_multiplier
        state = np.where(ratios <= payoff.floor, np.maximum(state, payoff.log_cutoff), state)
        return np.asarray(ndtr(-deflator(self.inputs, self.inputs.horizon).score(state)))

    @property
    def certainty_equivalent(self) -> float:
        """The sure terminal funding ratio that is as good."""
        return float(self.payoff.certainty_equivalent(deflator(self.inputs, self.inputs.horizon)))


def strategy(inputs: Parameters) -> Strategy:
    """The optimum under the long-term rule, or with no rule if ``inputs`` has another."""
    probability = inputs.breach_probability if inputs.rule == "long-term" else 1.0
    if inputs.rule == "long-term" and inputs.funding_ratio <= (least := least_funding(inputs)):
        raise InputError(
            f"funding_ratio = {inputs.funding_ratio:g} is too little to meet the long-term rule: "
            f"it must be above {least:.6g}."
        )
    law, gamma = deflator(inputs, inputs.horizon), inputs.risk_aversion
    payoff = optimal_payoff(law, inputs.funding_ratio, gamma, inputs.floor, probability, inputs.subsistence)
    return Strategy(inputs, payoff)
