"""Chapter 4's three problems, solved: no rule, a rule at the horizon, and a rule every year."""

from dataclasses import dataclass, replace

import numpy as np

from pensionlab.arrays import Values
from pensionlab.papers.yue_merton.continuous import loss_bp, strategy
from pensionlab.papers.yue_merton.parameters import Parameters
from pensionlab.solvers.annual_outcomes import outcomes
from pensionlab.solvers.annual_rule import Fund, best_policy

BENCHMARK = "the unconstrained optimum, which trades continuously and may borrow or sell short"


@dataclass(frozen=True)
class Result:
    """The fund's choice, what the rule costs it, and how well the rule protects."""

    inputs: Parameters
    weights: dict[str, float]
    """The shares of stock and cash at time 0."""
    loss_bp: float
    """The yearly cut in initial funding that leaves the benchmark as badly off (section 3.4)."""
    benchmark: str
    """The investor against whom the loss is measured."""
    certainty_equivalent: float
    """The sure funding ratio at the horizon that is as good as the strategy."""
    shortfall_probability: float
    """The chance of being below the floor at the horizon."""
    fallback_used: bool = False
    """Whether no weight passes the annual check at time 0, so that ``below_floor`` decides."""
    fallback_probability: float = 0.0
    """The chance that this happens in some year."""
    grid_error_bp: float = 0.0
    """How far the last refinement of the annual programme moved the fund's value, in basis points a year."""


def annual_fund(inputs: Parameters) -> Fund:
    """Section 4.3's problem, as the annual programme takes it. Cash matches the liability."""
    years, volatility = round(inputs.horizon), inputs.stock_volatility
    return Fund(
        premia=np.full((years, 1), inputs.stock_sharpe * volatility),
        covariance=np.full((years, 1, 1), volatility**2),
        promised=-1,
        checked=-1,
        funding_ratio=inputs.funding_ratio,
        cushion=float(np.log(inputs.funding_ratio / inputs.floor)),
        breach_probability=inputs.breach_probability,
        risk_aversion=inputs.risk_aversion,
        subsistence=inputs.subsistence,
        free_below_floor=inputs.below_floor == "free",
    )


def solve(inputs: Parameters) -> Result:
    """The fund's weights at time 0, and its loss against the unconstrained optimum.

    Under the annual rule weights are long-only and constant within a year, and shocks are cut at six
    standard deviations: with a subsistence level, any constant weight has unbounded disutility beyond.
    """
    if inputs.rule != "short-term":
        best = strategy(inputs)
        return _result(
            inputs, best.stock(0.0, 0.0), best.certainty_equivalent, best.below(np.array(inputs.floor))
        )
    policy = best_policy(annual_fund(inputs))
    start, law = policy.start(), outcomes(policy)
    return replace(
        _result(inputs, start.weights[0], start.certainty_equivalent, law.below(0.0)),
        fallback_used=start.fallback_used,
        fallback_probability=law.fallback_probability,
        grid_error_bp=policy.error_bp,
    )


def _result(inputs: Parameters, stock: Values, certainty_equivalent: float, shortfall: Values) -> Result:
    weights = {"stock": float(stock), "cash": 1 - float(stock)}
    loss = max(0.0, round(float(loss_bp(inputs, certainty_equivalent)), 9))
    return Result(inputs, weights, loss, BENCHMARK, certainty_equivalent, min(float(shortfall), 1.0))
