import runpy
from pathlib import Path

import numpy as np
import pytest

from pensionlab import kleinow
from pensionlab.markets.vasicek import Vasicek
from pensionlab.solvers.indexation import cell_lattice, density_lattice, log_costs, log_discount
from pensionlab.solvers.indexation_rules import Participation
from pensionlab.solvers.quadrature import even_nodes

scalar_costs = runpy.run_path(Path(__file__).parents[1] / "benchmarks/scalar_indexation.py")["scalar_costs"]


@pytest.mark.parametrize("guaranteed", [False, True])
def test_expected_indexation_equals_quadrature(guaranteed):
    rule, growth = Participation(guaranteed, 0.6, 0.15), np.linspace(-0.5, 0.5, 9)
    nodes, weights = even_nodes(0.002, 8)
    value, slope = rule.expected(growth, 0.02)
    by_quadrature = np.exp(rule.granted(growth[:, None], 0.02 + 0.15 * nodes)) @ weights
    np.testing.assert_allclose(np.exp(value), by_quadrature, rtol=1e-7)
    np.testing.assert_allclose(slope, (rule.expected(growth + 1e-7, 0.02)[0] - value) / 1e-7, atol=1e-6)


@pytest.mark.parametrize("indexation", ["min", "max"])
def test_the_papers_scheme_equals_nested_scalar_root_finding(indexation):
    inputs, nodes = kleinow.Parameters(indexation=indexation, horizon=3), np.linspace(-0.05, 0.15, 13)
    lattice = cell_lattice(Vasicek(0.1, 0.05, 0.02), nodes, 3)
    found = np.exp(log_costs(lattice, Participation(indexation == "max", 0.9, 0.02), 0.02)[0])
    np.testing.assert_allclose(found, scalar_costs(inputs, nodes), rtol=1e-9)


@pytest.mark.parametrize("mean_reversion", [0, 0.4])
def test_the_lattice_prices_a_bond(mean_reversion):
    market = Vasicek(mean_reversion, 0.02, 0.04)
    lattice = density_lattice(market, 0.07, 12, step=0.5, reach=8)
    price = np.ones(lattice.rates.shape[1])
    for start, end in zip(lattice.rates[-2::-1], lattice.rates[:0:-1], strict=True):
        discount = np.exp(log_discount(market, start[lattice.origin], end[lattice.target]))
        price = np.bincount(lattice.origin, lattice.probability * discount * price[lattice.target])
    assert np.interp(0.07, lattice.rates[0], price) == pytest.approx(market.bond_price(0.07, 12), rel=1e-8)
