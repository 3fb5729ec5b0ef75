"""A year as seen from one state: everything about it that does not depend on the date."""

from functools import cached_property

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.continuation import in_logs
from pensionlab.solvers.alm.exact_kernels import Outlook, interpolated
from pensionlab.solvers.alm.grids import FundingGrid, StateGrid, shock_nodes
from pensionlab.solvers.alm.problem import Problem
from pensionlab.solvers.alm.rules import shock_count
from pensionlab.solvers.quadrature import gauss_nodes, product


class View:
    """Quadrature nodes from ``state``, and the grid ``states`` on which their outcomes are valued.

    A last year needs no grid of its own, since its end depends on the rate shock alone. Without ``states``,
    each rate shock is therefore a node, and nothing is interpolated.
    """

    def __init__(
        self,
        problem: Problem,
        portfolios: Array,
        state: Array,
        spacing: tuple[float, float],
        radius: float,
        states: StateGrid | None = None,
    ) -> None:
        self.problem, self.portfolios, self.state = problem, portfolios, state
        nodes, mass, line = shock_nodes(*spacing, radius)
        later, growth = problem.year(state, nodes)
        self.growth = np.ascontiguousarray(growth.T)
        self.mass = mass * np.exp(problem.power * (problem.gap(later) - problem.gap(state)))
        self.weights: tuple[Array, Array] | None
        if states is None:
            _, firsts, self.row = np.unique(line, return_index=True, return_inverse=True)
            self.states, self.weights = StateGrid(later[firsts, 0], np.zeros(1), 0.0), None
        else:
            weights = states.weights(later)
            around = np.argsort(weights == 0, axis=1, kind="stable")[:, :16].copy()  # The rest weigh nothing.
            self.states, self.row = states, np.arange(len(mass))
            self.weights = around, np.take_along_axis(weights, around, 1)

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and deviation of each portfolio's growth factor."""
        nodes, weights = product(*[gauss_nodes(7)] * shock_count(self.problem))
        growth = self.problem.year(self.state, nodes)[1]
        variance = (self.portfolios @ np.cov(growth.T, aweights=weights, ddof=0) * self.portfolios).sum(
            axis=1
        )
        return self.portfolios @ (weights @ growth), np.sqrt(np.maximum(variance, 1e-18))

    def table(self, on_states: Array) -> Array:
        """A ``year_end`` table at the states that the nodes lead to."""
        if self.weights is None:
            return np.exp(on_states) if in_logs(self.problem) else on_states
        return interpolated(*self.weights, on_states, in_logs(self.problem))

    def outlook(self, table: Array, grid: FundingGrid, levels: Array, penalty: float) -> Outlook:
        """The kernel's view of the year, at the log ratios ``levels``."""
        problem, funding = self.problem, np.exp(levels)
        shortfall = (np.empty(0), funding, np.empty(0), np.empty(0))
        if problem.sponsored and problem.shortfall == "normal":
            charge = (
                -problem.power
                * penalty
                * funding
                * np.exp(-problem.power * (levels + problem.gap(self.state)))
            )
            shortfall = (charge, funding, *self.moments)
        origins = levels / grid.step - grid.start
        return Outlook(
            self.growth, self.mass, table, self.row, float(problem.power), origins, grid.step, *shortfall
        )
