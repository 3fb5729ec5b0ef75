import numpy as np
import pytest
from scipy.optimize import curve_fit

from pensionlab import InputError
from pensionlab.market_data.months import month_of
from pensionlab.market_data.store import read_folder
from pensionlab.market_data.var import Sample, annual_sample, fit, latest_year, yields

COEFFICIENTS = np.array([[0.1, -0.1, 0.15], [-0.5, 0.55, 0.3], [-0.4, 0.02, 0.85]])
COVARIANCE = np.array([[0.02, 0.005, -0.004], [0.005, 0.1, 0.03], [-0.004, 0.03, 0.016]])


def simulated(years):
    shocks = np.random.default_rng(1).multivariate_normal(np.zeros(3), COVARIANCE, years, method="cholesky")
    path = [np.array([0, -3, -3])]
    for shock in shocks:
        path.append(COEFFICIENTS @ [1, *path[-1][1:]] + shock)
    return Sample(range(years), np.array(path[1:]), np.array(path)[:-1, 1:])


def test_a_long_simulation_returns_its_own_parameters():
    sample = simulated(20_000)
    estimate = fit(sample)
    assert (np.abs(estimate.coefficients - COEFFICIENTS) < 4 * estimate.standard_errors).all()
    assert estimate.covariance == pytest.approx(COVARIANCE, rel=0.1)
    assert estimate.steady_state == pytest.approx(sample.lagged.mean(axis=0), abs=0.005)
    assert estimate.persistence == pytest.approx(0.869, abs=0.02)


def test_a_dummy_removes_its_year_and_scipy_finds_the_same_fit():
    sample, kept = simulated(40), np.r_[0:5, 8:40]
    estimate = fit(sample, dummies=[5, 6, 7, 99])
    for equation, outcome in enumerate(sample.outcomes[kept].T):
        found, covariance, details, *_ = curve_fit(
            lambda x, a, b, c: a + x @ [b, c], sample.lagged[kept], outcome, full_output=True
        )
        assert estimate.coefficients[equation] == pytest.approx(found, abs=1e-5)
        assert estimate.standard_errors[equation] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
        assert estimate.covariance[equation, equation] == pytest.approx((details["fvec"] ** 2).sum() / 39)


def test_a_sample_that_cannot_identify_the_var_is_refused():
    with pytest.raises(InputError, match="at least 10 years"):
        fit(simulated(12), range(5))
    with pytest.raises(InputError, match="independently"):
        fit(Sample(range(20), np.ones((20, 3)), np.ones((20, 2))))


def test_the_annual_sample_follows_a_portfolio_that_reinvests(folder):
    data, july = read_folder(), month_of(1960, 7)
    sample, shares = annual_sample(data, 7, 1960, 1961), 1.0
    for month in range(july - 11, july + 1):
        shares += shares * data["Dividend"][month] / 12 / data["SP500"][month]
    assert np.exp(sample.outcomes[0, 0]) == pytest.approx(
        shares * data["SP500"][july] / data["SP500"][july - 12]
    )

    quoted = [data["GS1"][july], (data["GS10"][july] + data["GS20"][july]) / 2]
    assert 100 * np.expm1(np.exp(sample.outcomes[0, 1:])) == pytest.approx(quoted)
    assert sample.lagged[1] == pytest.approx(sample.outcomes[0, 1:])


def test_the_ten_year_yield_stands_in_while_the_twenty_year_was_not_published(folder):
    data, month = read_folder(), month_of(1990, 7)
    assert 100 * np.expm1(yields(data, month)[1]) == pytest.approx(data["GS10"][month])


def test_the_sample_ends_with_the_dividends(folder):
    data = read_folder()
    assert (latest_year(data, 6), latest_year(data, 7)) == (2023, 2022)
    with pytest.raises(
        InputError, match="Dividend runs from 1953-04 to 2023-06, and the sample needs 2023-07"
    ):
        annual_sample(data, 7, 1954, 2023)
