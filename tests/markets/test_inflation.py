"""The market against the stochastic differential equations themselves, away from the thesis's inputs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pensionlab.markets.inflation import MATCHING, InflationMarket, named
from pensionlab.markets.vasicek import Vasicek

CORRELATION = np.array([[1, -0.3, 0.5], [-0.3, 1, 0.2], [0.5, 0.2, 1]])
MARKET = InflationMarket(Vasicek(0.15, 0.03, 0.03, 0.2), 0.2, 0.25, 0.02, 0.05, -0.15, CORRELATION, 8.0)
WEIGHTS = np.array([0.3, 0.1, 0.4])
RATE, YEARS, STEPS, PATHS = 0.01, 5.0, 100, 40_000


def bonds(market, time, rate, level):
    left = market.maturity - time
    prices = [np.exp(-left * market.yields(rate, left, measure)) for measure in ("nominal", "real")]
    return np.array([prices[0], level * prices[1]])


@pytest.fixture(scope="module")
def paths():
    """Euler steps of the rate, the stock, the price level and the kernel, and a fund that rebalances."""
    generator, step, rates = np.random.default_rng(0), YEARS / STEPS, MARKET.rates
    prices_of_risk = np.array([-0.2, 0.25, -0.15])
    kernel_loads = np.linalg.solve(CORRELATION, prices_of_risk)
    rate, level, fund, kernel = np.full(PATHS, RATE), np.ones(PATHS), np.ones(PATHS), np.ones(PATHS)
    first = held = bonds(MARKET, 0, rate, level)
    for time in step * np.arange(1, STEPS + 1):
        shocks = np.linalg.cholesky(CORRELATION) @ generator.normal(0, np.sqrt(step), (3, PATHS))
        later = rate + rates.mean_reversion * (0.03 - rate) * step + 0.03 * shocks[0]
        cash, rate = np.exp((rate + later) / 2 * step), later
        stock = cash * np.exp((0.2 * 0.25 - 0.2**2 / 2) * step + 0.2 * shocks[1])
        level = level * np.exp((0.02 - 0.05 * 0.15 - 0.05**2 / 2) * step + 0.05 * shocks[2])
        kernel = kernel / cash * np.exp(-kernel_loads @ (shocks + prices_of_risk[:, None] * step / 2))
        now = bonds(MARKET, time, rate, level)
        fund = fund * (WEIGHTS @ [stock, *(now / held)] + (1 - WEIGHTS.sum()) * cash)
        held = now
    return fund, held / first, kernel, level


def test_the_kernel_prices_both_bonds_and_the_fund(paths):
    fund, growth, kernel, _ = paths
    for value in (fund, *growth):
        assert np.mean(kernel * value) == approx(1, abs=4 * np.std(kernel * value) / np.sqrt(PATHS))


def test_the_law_of_a_period_is_that_of_the_paths(paths):
    fund, growth, kernel, _ = paths
    period = MARKET.period(0, YEARS)
    logs = np.log([*(fund / growth), growth[1] / growth[0], kernel * growth[1], kernel])
    loadings = np.array(
        [
            *(period.loadings(WEIGHTS, name) for name in MATCHING),
            period.index[1],
            period.deflator("real"),
            period.kernel,
        ]
    )
    means = [*(period.drift(WEIGHTS, name) for name in MATCHING), period.index[0]]
    spread = np.linalg.norm(loadings, axis=1)
    assert logs.mean(axis=1)[:3] == approx(means, abs=0.003)
    assert logs.std(axis=1) == approx(spread, rel=0.015)
    assert np.corrcoef(logs) == approx(loadings @ loadings.T / np.outer(spread, spread), abs=0.015)


def test_nominal_per_real_is_the_ratio_of_the_bonds(paths):
    _, growth, _, level = paths
    assert MARKET.nominal_per_real(YEARS, level) / MARKET.nominal_per_real() == approx(growth[1] / growth[0])
    mean = np.log(MARKET.nominal_per_real(YEARS) / MARKET.nominal_per_real())
    assert mean + (0.02 - 0.05 * 0.15 - 0.05**2 / 2) * YEARS == approx(MARKET.period(0, YEARS).index[0])


@pytest.mark.parametrize("mean_reversion", [0, 1e-9, 0.15, 5])
def test_a_period_is_the_integral_of_its_instants(mean_reversion):
    market = replace(MARKET, rates=replace(MARKET.rates, mean_reversion=mean_reversion))
    nodes, widths = np.polynomial.legendre.leggauss(60)
    instants, period = [market.instant(5 + 3 * node) for node in nodes], market.period(2, 8)
    for name in MATCHING:
        drift = 3 * widths @ [now.drift(WEIGHTS, name) for now in instants]
        variance = 3 * widths @ [now.deviation(WEIGHTS, name) ** 2 for now in instants]
        assert period.drift(WEIGHTS, name) == approx(drift, rel=1e-9)
        assert period.deviation(WEIGHTS, name) ** 2 == approx(variance, rel=1e-9)


def test_named_weights_end_with_cash():
    assert named(WEIGHTS) == {"stock": 0.3, "nominal_bond": 0.1, "real_bond": 0.4, "cash": 0.2}
