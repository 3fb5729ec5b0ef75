import numpy as np
import pytest
import QuantLib
from scipy.integrate import quad

from pensionlab.markets.stock_and_bonds import StockAndBonds
from pensionlab.markets.vasicek import Vasicek

RATES = Vasicek(mean_reversion=0.3, long_run_rate=0.05, volatility=0.04, bond_sharpe=0.3)
MARKET = StockAndBonds(RATES, stock_sharpe=0.2, correlation=-0.4)
START, YEARS, PATHS, STEPS = 0.01, 3.0, 40_000, 150


@pytest.fixture(scope="module")
def paths():
    """Euler steps of the rate, the deflator and a stock, written from the differential equations."""
    generator, dt = np.random.default_rng(1), YEARS / STEPS
    rho, bond, stock = MARKET.correlation, RATES.bond_sharpe, MARKET.stock_sharpe
    prices_of_risk = np.array([bond, (stock - rho * bond) / np.sqrt(1 - rho**2)])
    rate, integral, motion = np.full(PATHS, START), np.zeros(PATHS), np.zeros((2, PATHS))
    for _ in range(STEPS):
        shocks = np.sqrt(dt) * generator.standard_normal((2, PATHS))  # The first raises bond prices.
        following = (
            rate + RATES.mean_reversion * (RATES.long_run_rate - rate) * dt - RATES.volatility * shocks[0]
        )
        rate, integral, motion = following, integral + (rate + following) / 2 * dt, motion + shocks
    deflator = -integral - prices_of_risk @ prices_of_risk * YEARS / 2 - prices_of_risk @ motion
    shock = rho * motion[0] + np.sqrt(1 - rho**2) * motion[1]
    return rate, integral, deflator, np.exp(integral + (0.2 * stock - 0.02) * YEARS + 0.2 * shock)


def assert_mean(draws, expected):
    assert draws.mean() == pytest.approx(expected, abs=4 * draws.std() / np.sqrt(draws.size))


def assert_covariance(first, second, expected):
    assert_mean((first - first.mean()) * (second - second.mean()), expected)


@pytest.mark.parametrize("speed", [0.015, 0.15, 2.0])
@pytest.mark.parametrize("sharpe", [-0.2, 0.0, 0.3])
def test_bond_prices_are_quantlibs(speed, sharpe):
    theirs, ours = QuantLib.Vasicek(0.02, speed, 0.05, 0.015, sharpe), Vasicek(speed, 0.05, 0.015, sharpe)
    for rate in (-0.03, 0.02, 0.12):
        for years in (0.25, 7.0, 40.0):
            assert ours.bond_price(rate, years) == pytest.approx(
                theirs.discountBond(0, years, rate), rel=1e-10
            )


@pytest.mark.parametrize("speed", [0.0, 1e-12, 1e-9])
def test_without_mean_reversion_the_rate_is_a_brownian_motion(speed):
    rates, years = Vasicek(speed, 0.05, 0.02, 0.3), 10.0
    assert rates.duration(years) == pytest.approx(years)
    assert rates.rate_variance(years) == pytest.approx(0.02**2 * years)
    assert rates.covariance(years) == pytest.approx(0.02**2 * years**2 / 2)
    log_price = -0.03 * years - 0.3 * 0.02 * years**2 / 2 + 0.02**2 * years**3 / 6
    assert rates.bond_price(0.03, years) == pytest.approx(np.exp(log_price))


@pytest.mark.parametrize("speed", [1e-5, 0.01, 0.1, 1.0, 20.0])
def test_integrals_of_the_duration(speed):
    rates = Vasicek(speed, 0.05, 0.02)
    for power, integral in enumerate([rates.duration_integral, rates.squared_duration_integral], start=1):
        expected = quad(lambda t, power=power: (-np.expm1(-speed * t) / speed) ** power, 0, 5, epsabs=0)[0]
        assert integral(5.0) == pytest.approx(expected, rel=1e-9)


def test_rates_and_maturities_broadcast():
    prices = RATES.bond_price(np.array([[0.0], [0.1]]), np.array([0.0, 1.0, 2.0]))
    np.testing.assert_array_equal(prices[:, 0], 1)
    assert prices[1, 2] == pytest.approx(RATES.bond_price(0.1, 2.0))


def test_moments_of_the_rate_match_simulation(paths):
    rate, integral, *_ = paths
    assert_mean(rate, RATES.rate_mean(START, YEARS))
    assert_mean(integral, RATES.integral_mean(START, YEARS))
    assert_covariance(rate, rate, RATES.rate_variance(YEARS))
    assert_covariance(integral, integral, RATES.integral_variance(YEARS))
    assert_covariance(rate, integral, RATES.covariance(YEARS))


def test_the_deflator_matches_simulation_and_prices_the_assets(paths):
    rate, _, deflator, stock = paths
    assert_mean(np.exp(deflator) * stock, 1)
    assert_mean(np.exp(deflator), RATES.bond_price(START, YEARS))
    assert_mean(deflator, MARKET.deflator_mean(START, YEARS))
    assert_covariance(deflator, deflator, MARKET.deflator_variance(YEARS))
    assert_covariance(deflator, rate, MARKET.covariance(YEARS))


def test_exact_steps_price_a_longer_bond():
    rate, growth = MARKET.step(START, YEARS, np.random.default_rng(2).standard_normal((2, 400_000)))
    assert_mean(np.exp(growth) * RATES.bond_price(rate, 10.0), RATES.bond_price(START, YEARS + 10))
    assert_covariance(growth, growth, MARKET.deflator_variance(YEARS))
    log_price = MARKET.deflator_mean(START, YEARS) + MARKET.deflator_variance(YEARS) / 2
    assert np.exp(log_price) == pytest.approx(RATES.bond_price(START, YEARS), rel=1e-12)
