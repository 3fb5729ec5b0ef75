"""What a year's end is worth, as a table over states and the reported ratio before any top-up."""

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.grids import FundingGrid, StateGrid, interpolation
from pensionlab.solvers.alm.problem import Problem
from pensionlab.solvers.quadrature import even_nodes, gauss_nodes


def in_logs(problem: Problem) -> bool:
    """Whether multiples are interpolated between states in logs, which is smoother. Some can be negative."""
    return problem.power < 0 or not problem.sponsored


def year_end(
    problem: Problem, states: StateGrid, funding: FundingGrid, later: Array, penalty: float
) -> Array:
    """The table that ``Outlook`` needs, from next year's multiples ``later`` (states by levels).

    It adds the sponsor's top-up and its ``penalty``, and averages over the last two shocks, which no
    portfolio can change. That leaves an integral in two dimensions for each portfolio. See also ``in_logs``.
    """
    columns = funding.columns
    table = later[
        :, np.clip(np.arange(funding.start, funding.end + 1), funding.low, funding.high) - funding.low
    ]
    if problem.sponsored:
        shortfall = np.maximum(-np.expm1(columns), 0)
        ratio = np.exp(problem.gap(states.states)[:, None] + columns)
        added = shortfall / (ratio if problem.top_up == "direct" else np.exp(columns))
        weight = penalty if problem.shortfall == "exact" else 0.0
        table = (
            table * (1 + added) ** problem.power - problem.power * weight * shortfall * ratio**-problem.power
        )
    if funding.start:
        # Linear interpolation overshoots by a twelfth of the second difference on average: take that off.
        # The kink at a ratio of one is real, and is left in.
        bend, one = np.pad(np.diff(table, 2), [(0, 0), (1, 1)]), -funding.start
        bend[:, one] = (bend[:, one - 1] + bend[:, one + 1]) / 2
        table = table - np.minimum(bend / 12, np.abs(table) / 2)
    table = _average_other_shocks(problem, states, funding, table)
    return np.ascontiguousarray(np.log(table) if in_logs(problem) else table)


def _average_other_shocks(problem: Problem, states: StateGrid, funding: FundingGrid, table: Array) -> Array:
    loadings = problem.market.loadings
    erosion = problem.price_exposure * loadings[2, 2]
    spacing = funding.step / erosion if erosion and funding.start else 0.0
    # Price shocks are placed so that they shift the ratio by whole columns.
    if not spacing:
        prices = gauss_nodes(16 if erosion else 3 if loadings[3, 2] else 1)
    elif spacing < 1.2:
        prices = even_nodes(spacing, 6)
    else:
        prices = spacing * np.array([-1, 0, 1]), np.array([0.5, spacing**2 - 1, 0.5]) / spacing**2
    others, logs = gauss_nodes(min(5, len(states.other))), in_logs(problem)
    cube = (np.log(table) if logs else table).reshape(len(states.long), len(states.other), -1)
    columns, total = np.arange(table.shape[1]), np.zeros_like(cube)
    for price, mass in zip(*prices, strict=True):
        moves = loadings[3, 2] * price + loadings[3, 3] * others[0]
        shifted = cube[..., np.clip(columns - round(price / spacing), 0, columns[-1])] if spacing else cube
        moved = interpolation(states.other, states.other + moves[:, None])[:, None] @ shifted
        mean = np.tensordot(others[1], np.exp(moved) if logs else moved, 1)
        total += mass * np.exp(-problem.power * erosion * price) * mean
    return total.reshape(table.shape)
