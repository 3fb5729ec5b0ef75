"""What Yue's chapter 2 and appendices print about the market, judged against our own formulas."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pensionlab.ledger.entries import Entry, Exhibit, Finding
from pensionlab.papers.yue_inflation.curves import MEASURES
from pensionlab.papers.yue_inflation.parameters import LONG_RUN_RATE, Parameters

if TYPE_CHECKING:
    from pensionlab.papers.yue_inflation.study import Study

# Model-transcribed: p in section 2.3 and in Appendix A, and the labels of that appendix's correlations.
PRINTED_PROBABILITIES = (0.25, 0.025)
PRINTED_CORRELATIONS = ("ρ_rΦ", "ρ_sr", "ρ_rΦ")


def agree(theirs: object, ours: object, within: float = 1e-9) -> Finding:
    """Whether a printed formula gives our values."""
    gap = float(np.max(np.abs(np.subtract(np.asarray(theirs), np.asarray(ours)))))
    if gap < within:
        return (
            True,
            f"It agrees with ours to within {np.format_float_scientific(within, exp_digits=1, trim='-')}.",
        )
    return False, f"It is off by {gap:.3g}."


def entries(study: "Study") -> Iterator[Entry]:
    """The term structures, the parameter table and the appendices' formulas."""
    inputs = study.case()
    yield from _term_structures(inputs)
    yield from _appendices(inputs)

    in_text, in_table = PRINTED_PROBABILITIES
    chance = study.own_mixes.at["none", "nominal chance"]
    yield Exhibit("yue", "Section 2.3").claim(
        "breach probability",
        "The Dutch rule is a floor of 1.05 with p = 25%.",
        (
            in_text == in_table,
            f"A fund under no rule would pass: it ends below the floor with chance {chance:.1f}%.",
        ),
        contradiction="Chapter 1 and Appendix A give 2.5%, which we use." if in_text != in_table else "",
    )
    swapped = inputs.replace(
        corr_rate_inflation=inputs.corr_stock_inflation, corr_stock_inflation=inputs.corr_rate_inflation
    )
    distinct = len(set(PRINTED_CORRELATIONS)) == 3
    yield Exhibit("yue", "Appendix A").claim(
        "labels of the correlations",
        "The table gives the three correlations.",
        (
            distinct,
            f"Nominal over real funding is {inputs.nominal_per_real:.4f} if the last is ρ_sΦ, and "
            f"{swapped.nominal_per_real:.4f} if the first is.",
        ),
        contradiction="" if distinct else "Our copy labels two of them ρ_rΦ. The printed 1.708 decides.",
    )


def _term_structures(inputs: Parameters) -> Iterator[Entry]:
    a, sigma, phi, rate = (
        inputs.mean_reversion,
        inputs.rate_volatility,
        inputs.expected_inflation,
        LONG_RUN_RATE,
    )
    b = LONG_RUN_RATE - sigma * inputs.rate_price_of_risk / a
    covariance = sigma * inputs.inflation_volatility * inputs.corr_rate_inflation
    years = np.arange(1.0, 31)
    alpha = -np.expm1(-a * years) / a

    def printed(start: float, limit: float) -> object:
        return limit + alpha / years * (start - limit) + (sigma * alpha) ** 2 / (4 * a * years)

    limit = b - sigma**2 / (2 * a**2)
    ends = {"nominal": (rate, limit), "real": (rate - phi, limit - phi + covariance / a)}
    figure = Exhibit("yue", "Figure 2.1")
    for measure, appendix in zip(MEASURES, "DE", strict=True):
        yield figure.claim(
            f"{measure} curve",
            f"Appendix {appendix}'s formula gives the {measure} yields.",
            agree(printed(*ends[measure]), inputs.market.yields(rate, years, measure)),
        )
    # A yield nears its limit as 1 / maturity, so two long ones give the limit by extrapolation.
    curves = [inputs.market.yields(rate, np.array([1e-7, 1000, 2000]), measure) for measure in MEASURES]
    yield figure.claim(
        "ends of the curves",
        "The nominal curve runs from r to R∞, the real one from r − φ to R∞ − φ + σ_r'σ_Φ / a.",
        agree(list(ends.values()), [(short, 2 * longer - long) for short, long, longer in curves], 1e-6),
    )


def _appendices(inputs: Parameters) -> Iterator[Entry]:
    rs, ri, si = inputs.corr_rate_stock, inputs.corr_rate_inflation, inputs.corr_stock_inflation
    root = np.sqrt(1 - rs**2)
    d = root * np.sqrt(1 - rs**2 - si**2 - ri**2 + 2 * rs * si * ri)
    matrix = np.array(
        [[1, 0, 0], [-rs / root, 1 / root, 0], [(rs * si - ri) / d, (rs * ri - si) / d, root**2 / d]]
    )
    yield Exhibit("yue", "Appendix B").claim(
        "normalisation",
        "The matrix P turns the three shocks into independent ones.",
        agree(matrix @ inputs.market.correlation @ matrix.T, np.eye(3)),
    )
    a, sigma, years = inputs.mean_reversion, inputs.rate_volatility, inputs.horizon
    prices = matrix @ [inputs.rate_price_of_risk, inputs.stock_sharpe, inputs.inflation_price_of_risk]
    alpha = -np.expm1(-a * years) / a
    variance = -((sigma * alpha) ** 2) / (2 * a) + years * prices @ prices
    variance += (years - alpha) * (sigma**2 / a**2 + 2 * sigma * prices[0] / a)
    kernel = inputs.market.period(0, years).kernel
    yield Exhibit("yue", "Appendix C").claim(
        "variance of the kernel",
        "The formula gives the variance of log M_T.",
        agree(variance, kernel @ kernel),
    )
