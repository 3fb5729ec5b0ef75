"""The martingale method under one value-at-risk check, for any lognormal deflator.

The investor maximises the expected power utility of wealth above a subsistence level, subject to a budget
and to P(wealth < floor) <= p. The optimum is the unconstrained payoff, raised to the floor in a corridor
of states: Shi and Werker's (15), and Yue's section 4.2. Everything but one multiplier is in closed form.
With the liability as the unit of account, "wealth" is a funding ratio and the deflator is M L.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root
from scipy.special import log_ndtr, ndtr, ndtri

from pensionlab.arrays import Array, Values
from pensionlab.errors import InputError
from pensionlab.solvers.quadrature import normal_density
from pensionlab.solvers.utility import is_logarithmic, utility


@dataclass(frozen=True)
class Deflator:
    """The law of log(ζ_T / ζ_t), the growth of the deflator over the time that is left: normal."""

    mean: Values
    deviation: Values

    def __post_init__(self) -> None:
        # A riskless deflator is the limit of a risky one, which keeps every formula below finite.
        object.__setattr__(self, "deviation", np.maximum(self.deviation, 1e-8))

    @property
    def bond_price(self) -> Array:
        """The price of one unit paid at the horizon."""
        return np.asarray(np.exp(self.mean + self.deviation**2 / 2))

    def score(self, level: Values, power: float = 0.0) -> Array:
        """How many deviations ``level`` lies above the mean, when states are weighted by ζ^power."""
        return np.asarray((level - self.mean) / self.deviation - power * self.deviation)

    def log_moment_outside(self, power: float, low: Values, high: Values) -> Array:
        """log E[ζ^power; log ζ is not between ``low`` and ``high``]."""
        tails = np.logaddexp(log_ndtr(self.score(low, power)), log_ndtr(-self.score(high, power)))
        return np.asarray(power * self.mean + (power * self.deviation) ** 2 / 2 + tails)


@dataclass(frozen=True)
class Payoff:
    """Optimal terminal wealth h + (y ζ_T)^(-1/γ), raised to the floor unless log ζ_T is above the cutoff.

    The methods that take ``remaining`` and ``log_deflator`` describe a date at which log ζ has reached
    ``log_deflator``, with ``remaining`` its law from there to the horizon.
    """

    risk_aversion: float
    log_multiplier: Values
    floor: float = 0.0
    log_cutoff: Values = -np.inf
    subsistence: float = 0.0

    @property
    def log_onset(self) -> Array:
        """The log deflator at which unconstrained wealth reaches the floor."""
        if self.floor <= self.subsistence:
            return np.full(np.shape(self.log_multiplier), np.inf)
        return np.asarray(-self.risk_aversion * np.log(self.floor - self.subsistence) - self.log_multiplier)

    def terminal(self, log_deflator: Values) -> Array:
        """Wealth at the horizon: Shi and Werker's (15)."""
        free = self.subsistence + np.exp(-(self.log_multiplier + log_deflator) / self.risk_aversion)
        return np.where(log_deflator <= self.log_cutoff, np.maximum(free, self.floor), free)

    def wealth(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """The price of the payoff: Shi and Werker's (17)."""
        low, high = self._corridor(log_deflator)
        insured = ndtr(remaining.score(high, 1)) - ndtr(remaining.score(low, 1))
        sure = self.subsistence + (self.floor - self.subsistence) * insured
        return self._free_wealth(remaining, log_deflator) + remaining.bond_price * sure

    def exposure(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """-d log W / d log ζ: the share of wealth in the growth-optimal portfolio.

        The rest is in the bond that matures at the horizon. Relative to an investor with no rule and no
        subsistence level, the speculative demand (19) is γ times this, and the hedge demand (20) is
        (1 - this) / (1 - 1/γ).
        """
        low, high = self._corridor(log_deflator)
        edge = np.where(high > low, self.log_cutoff, np.inf)
        drop = self.floor - self.subsistence - np.exp(-(self.log_multiplier + edge) / self.risk_aversion)
        density = normal_density(remaining.score(edge - log_deflator, 1)) / remaining.deviation
        gamble = remaining.bond_price * drop * density
        smooth = self._free_wealth(remaining, log_deflator) / self.risk_aversion
        return (smooth + gamble) / self.wealth(remaining, log_deflator)

    def certainty_equivalent(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """The sure terminal wealth that is as good as the payoff."""
        gamma = self.risk_aversion
        low, high = self._corridor(log_deflator)
        level = self.log_multiplier + log_deflator
        atom = self.floor_probability(remaining, log_deflator)
        log_surplus = np.log(self.floor - self.subsistence) if self.floor > self.subsistence else 0.0
        if is_logarithmic(gamma):
            tilt = normal_density(remaining.score(high)) - normal_density(remaining.score(low))
            free = -(level + remaining.mean) * (1 - atom) - remaining.deviation * tilt
            return np.asarray(self.subsistence + np.exp(free + atom * log_surplus))
        power = 1 - 1 / gamma
        free = power * level + remaining.log_moment_outside(power, low, high)
        with np.errstate(divide="ignore"):
            total = np.logaddexp(free, np.log(atom) + (1 - gamma) * log_surplus)
        return np.asarray(self.subsistence + np.exp(total / (1 - gamma)))

    def value(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """Indirect utility: Shi and Werker's (10), and their (23) with its missing factor."""
        surplus = self.certainty_equivalent(remaining, log_deflator) - self.subsistence
        return utility(surplus, self.risk_aversion)

    def floor_probability(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """The probability of ending exactly on the floor: the atom of the terminal distribution."""
        low, high = self._corridor(log_deflator)
        return np.asarray(ndtr(-remaining.score(low)) - ndtr(-remaining.score(high)))

    def breach_probability(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """The probability of ending below the floor."""
        return np.asarray(ndtr(-remaining.score(self._breach(log_deflator))))

    def probability_below(self, level: float, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """The probability of ending below ``level``: the distribution of terminal wealth."""
        edge = replace(self, floor=level).log_onset
        if level <= self.floor:
            edge = np.maximum(edge, self.log_cutoff)
        return np.asarray(ndtr(-remaining.score(edge - log_deflator)))

    def expected_shortfall(self, remaining: Deflator, log_deflator: Values = 0.0) -> Array:
        """E[max(floor - terminal wealth, 0)]."""
        power = -1 / self.risk_aversion
        tail = remaining.log_moment_outside(power, -np.inf, self._breach(log_deflator))
        held = np.exp(power * (self.log_multiplier + log_deflator) + tail)
        return (self.floor - self.subsistence) * self.breach_probability(remaining, log_deflator) - held

    def _breach(self, log_deflator: Values) -> Array:
        return np.maximum(self.log_onset, self.log_cutoff) - log_deflator

    def _corridor(self, log_deflator: Values) -> tuple[Array, Array]:
        low = np.minimum(self.log_onset, self.log_cutoff)
        return low - log_deflator, np.asarray(self.log_cutoff - log_deflator)

    def _free_wealth(self, remaining: Deflator, log_deflator: Values) -> Array:
        """The price of wealth above subsistence in the states that are not insured."""
        outside = remaining.log_moment_outside(1 - 1 / self.risk_aversion, *self._corridor(log_deflator))
        return np.exp(outside - (self.log_multiplier + log_deflator) / self.risk_aversion)


def minimum_wealth(
    deflator: Deflator, floor: float, breach_probability: float, subsistence: float = 0.0
) -> Array:
    """The price of subsistence in every state and of the floor in all but the dearest."""
    insured = ndtr(-ndtri(breach_probability) - deflator.deviation)
    return deflator.bond_price * (subsistence + max(floor - subsistence, 0.0) * insured)


def optimal_payoff(
    deflator: Deflator,
    wealth: Values,
    risk_aversion: float,
    floor: float = 0.0,
    breach_probability: float = 1.0,
    subsistence: float = 0.0,
) -> Payoff:
    """The best payoff that ``wealth`` buys. A breach probability of 1 is no rule."""
    least = minimum_wealth(deflator, floor, breach_probability, subsistence)
    if np.any(wealth <= least):
        raise InputError(f"too little wealth to meet the rule: it takes more than {np.max(least):.6g}.")
    cutoff = deflator.mean - deflator.deviation * ndtri(breach_probability)
    power = 1 - 1 / risk_aversion
    log_price = power * deflator.mean + (power * deflator.deviation) ** 2 / 2
    free = risk_aversion * (log_price - np.log(wealth - subsistence * deflator.bond_price))
    payoff = Payoff(risk_aversion, free, floor, cutoff, subsistence)

    def excess(step: Array, start: Array, edge: Array, mean: Array, deviation: Array, budget: Array) -> Array:
        trial = replace(payoff, log_multiplier=start + risk_aversion * step, log_cutoff=edge)
        return trial.wealth(Deflator(mean, deviation)) / budget - 1

    # Insurance costs money, so the multiplier lies above the unconstrained one.
    arguments = (free, cutoff, deflator.mean, deflator.deviation, wealth)
    bracket = bracket_root(excess, -1e-3, 0.5, xmin=-1e-3, args=arguments).bracket
    step = find_root(excess, bracket, args=arguments, tolerances={"xatol": 1e-15})
    if not np.all(step.success):
        raise InputError(f"wealth is too near the least that meets the rule, {np.max(least):.6g}.")
    binding = payoff.log_onset < cutoff
    return replace(payoff, log_multiplier=np.where(binding, free + risk_aversion * step.x, free))


def equivalent_wealth(payoff: Payoff, deflator: Deflator) -> Array:
    """The initial wealth that would leave an investor with no rule as well off as ``payoff`` does."""
    surplus = payoff.certainty_equivalent(deflator) - payoff.subsistence
    gain = np.exp(deflator.deviation**2 / (2 * payoff.risk_aversion))
    return deflator.bond_price * (payoff.subsistence + surplus / gain)
