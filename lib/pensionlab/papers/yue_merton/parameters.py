"""The inputs of Yue's chapter 4. The defaults are those of the thesis's Appendix A and section 2.2."""

from typing import Literal, Self

from pydantic import model_validator

from pensionlab.inputs import Inputs, field


class Parameters(Inputs):
    """A fund with a stock and cash under a value-at-risk rule. Its liability grows like cash."""

    rule: Literal["none", "long-term", "short-term"] = field(
        "long-term", "When the rule is checked: never, at the horizon, or every year"
    )
    funding_ratio: float = field(1.1, "Initial funding ratio", "ratio", ge=0.01, le=100)
    floor: float = field(1.05, "The rule's floor (k)", "ratio", ge=0.01, le=100)
    breach_probability: float = field(
        0.025, "Greatest chance of ending a check below the floor (p)", "probability", ge=0, le=1
    )
    risk_aversion: float = field(5.0, "Relative risk aversion (γ)", ge=0.1, le=100)
    subsistence: float = field(0.08, "Funding ratio to be kept at any cost (h)", "ratio", ge=0, le=100)
    horizon: float = field(10.0, "Investment horizon (T)", "years", ge=0.1, le=60)
    stock_sharpe: float = field(0.343, "Sharpe ratio of the stock (λ)", "per root year", ge=-2, le=2)
    stock_volatility: float = field(0.1468, "Volatility of the stock (σ)", "per root year", ge=0.01, le=1)
    below_floor: Literal["matching", "free"] = field(
        "matching", "What a fund that cannot pass the annual check holds: cash, or any long-only mix"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.subsistence >= self.funding_ratio:
            raise ValueError(
                f"subsistence = {self.subsistence:g} is not allowed: it must be below funding_ratio, "
                f"{self.funding_ratio:g}."
            )
        if self.rule == "short-term" and not float(self.horizon).is_integer():
            raise ValueError(
                f"horizon = {self.horizon:g} is not allowed: annual checks need a whole number of years."
            )
        if self.stock_sharpe**2 * self.horizon / (2 * self.risk_aversion) > 300:
            raise ValueError(
                "the unconstrained fund would grow beyond any number: lower stock_sharpe or horizon, or "
                "raise risk_aversion."
            )
        return self
