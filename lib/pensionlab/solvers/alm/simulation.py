"""Paths of the market, and what a policy does on them."""

from dataclasses import dataclass

import numpy as np

from pensionlab.arrays import Array
from pensionlab.solvers.alm.problem import Problem, Solution

Seed = int | tuple[int, ...]


@dataclass(frozen=True)
class Paths:
    """Each array is indexed by date, then by path.

    ``growth`` is that of the reported ratio in each asset over the coming year, and ``carry`` is the part of
    its log that is known in advance from ``memory``: the lagged yields or last year's inflation.
    ``gap`` is log(actual / reported ratio).
    """

    state: Array
    growth: Array
    carry: Array
    gap: Array
    memory: Array


def draw(problem: Problem, count: int, seed: Seed, mirrored: bool = False) -> Paths:
    """``count`` paths. If ``mirrored``, the second half has the opposite shocks of the first."""
    market, horizon = problem.market, problem.horizon
    shocks = np.random.default_rng(seed).standard_normal((horizon, count // 2 if mirrored else count, 4))
    shocks = np.concatenate([shocks, -shocks], axis=1) if mirrored else shocks
    state = np.tile(market.start, (horizon + 1, shocks.shape[1], 1))
    growth = np.empty((*shocks.shape[:2], 3))
    for date in range(horizon):
        state[date + 1], growth[date] = problem.year(state[date], shocks[date])
    gap, carry, memory = problem.gap(state), np.zeros(shocks.shape[:2]), np.empty((*shocks.shape[:2], 0))
    if problem.liabilities == "four-year":
        yields = market.long_yield(state[:-1])
        memory = np.stack([yields[np.maximum(np.arange(horizon) - lag, 0)] for lag in (1, 2, 3)], axis=-1)
        carry = market.duration * (yields - memory[..., -1]) / 4
        gap[1:] -= carry.cumsum(axis=0)
    if problem.inflation == "discounted":
        lagged = np.zeros_like(carry)
        lagged[1:] = market.step(state[:-2], shocks[:-1]).inflation - problem.usual_inflation
        memory, carry = np.dstack([memory, lagged]), carry + market.duration * lagged
    return Paths(state, growth * np.exp(carry)[..., None], carry, gap, memory)


@dataclass(frozen=True)
class Outcome:
    """A policy on mirrored paths. Each array is indexed by date, then by path.

    ``actual`` and ``reported`` are the funding ratios after any top-up. ``contributions`` are shares of the
    reported liabilities. ``breached`` is where a year ends, before any top-up, below what VaR protects.
    """

    problem: Problem
    actual: Array
    reported: Array
    contributions: Array
    breached: Array
    weights: Array
    fell_back: Array

    @property
    def multiples(self) -> Array:
        """Each path's realised value, as a multiple of the utility of the initial ratio."""
        problem, initial = self.problem, self.actual[0, 0]
        penalties = np.array([problem.penalty(date) for date in range(problem.horizon)]) @ self.contributions
        return (
            self.actual[-1] / initial
        ) ** problem.power - problem.power * penalties / initial**problem.power

    @property
    def certainty_equivalent(self) -> float:
        """The certainty equivalent over the initial ratio."""
        return float(self.problem.certainty_equivalent(self.multiples.mean()))

    @property
    def error(self) -> float:
        """Its relative standard error."""
        pairs = self.multiples.reshape(2, -1).mean(axis=0)
        return float(pairs.std() / np.sqrt(len(pairs)) / abs(self.problem.power * pairs.mean()))


def simulate(solution: Solution, funding_ratio: float, count: int, seed: Seed) -> Outcome:
    """Follow a solution from one of its initial ratios. One seed gives every policy the same paths."""
    problem = solution.problem
    start = list(solution.funding_ratios).index(funding_ratio)
    paths = draw(problem, count, seed, mirrored=True)
    reported, before = np.empty_like(paths.gap), np.empty_like(paths.carry)
    weights, stuck = np.empty_like(paths.growth), np.empty(before.shape, bool)
    reported[0] = funding_ratio * np.exp(-paths.gap[0])
    weights[0], stuck[0] = solution.weights[start], solution.fell_back[start]
    for date in range(problem.horizon):
        if date:
            weights[date], stuck[date] = solution.policy(date, paths, reported[date])
        before[date] = reported[date] * (weights[date] * paths.growth[date]).sum(axis=1)
        reported[date + 1] = np.maximum(before[date], 1) if problem.sponsored else before[date]
    contributions, actual = reported[1:] - before, reported * np.exp(paths.gap)
    if problem.top_up == "direct":
        actual[1:] = before * np.exp(paths.gap[1:]) + contributions
    return Outcome(
        problem, actual, reported, contributions, before < np.minimum(reported[:-1], 1), weights, stuck
    )
