import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import ndtr

from pensionlab.solvers.bivariate import both_below
from pensionlab.solvers.quadrature import normal_density

LIMITS = np.array([-9.0, -2.5, -0.3, 0.0, 0.7, 3.0])


@pytest.mark.parametrize("correlation", [-0.95, -0.4, 0.0, 0.6, 0.99])
def test_against_integration(correlation):
    def integrand(x, second):
        return normal_density(x) * ndtr((second - correlation * x) / np.sqrt(1 - correlation**2))

    for first in LIMITS:
        expected = [quad(integrand, -12, first, (second,), epsabs=1e-14)[0] for second in LIMITS]
        assert both_below(np.full(6, first), LIMITS, correlation) == approx(expected, abs=1e-12)


def test_a_far_corner_is_small_beside_its_own_margin():
    assert both_below(np.array(-8.0), np.array(0.1), -0.95) < 1e-12 * ndtr(-8)
    assert both_below(np.array(-8.0), np.array(0.5), 0.0) == approx(ndtr(-8) * ndtr(0.5), rel=1e-9, abs=0)


def test_limits():
    assert both_below(LIMITS, np.full(6, np.inf), 0.3) == approx(ndtr(LIMITS))
    assert not both_below(LIMITS, np.full(6, -np.inf), 0.3).any()
    assert both_below(LIMITS, np.zeros(6), 1.0) == approx(np.minimum(ndtr(LIMITS), 0.5))
    assert both_below(LIMITS, np.zeros(6), -1.0) == approx(np.maximum(ndtr(LIMITS) - 0.5, 0))
