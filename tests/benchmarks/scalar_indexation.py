"""Kleinow's scheme (16) as the paper states it: scalar ``brentq`` inside ``brentq``. It shares no code with
the library, so it serves as a second method in the tests and as the benchmark's baseline."""

from math import exp, log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr


def scalar_costs(inputs, nodes):
    a, b, sigma = inputs.mean_reversion, inputs.long_run_rate, inputs.rate_volatility
    delta, mu, spread = inputs.participation, inputs.real_rate_mean, inputs.real_rate_volatility
    v1 = sigma**2 * (1 - exp(-2 * a)) / (2 * a)
    v12 = sigma**2 * (1 - exp(-a)) ** 2 / (2 * a**2)
    v2 = sigma**2 * (4 * exp(-a) - exp(-2 * a) + 2 * a - 3) / (2 * a**3)
    edges = np.concatenate([[-np.inf], (nodes[1:] + nodes[:-1]) / 2, [np.inf]])
    sign = 1 if inputs.indexation == "min" else -1

    def gap(growth, rate, rise):
        score = (rate - delta * growth - mu) / spread
        index = exp(rate + spread**2 / 2 - mu) * ndtr(-sign * (score + spread))
        return growth - log(exp(delta * growth) * ndtr(sign * score) + index) - rise

    def excess(cost, prices, later):
        growths = (brentq(gap, -60, 60, (rate, log(c / cost))) for rate, c in zip(nodes, later, strict=True))
        return sum(price * exp(growth) for price, growth in zip(prices, growths, strict=True)) - 1

    def cost_at(rate, near, later):
        mean = b + (rate - b) * exp(-a)
        integral = b + (rate - b) * (1 - exp(-a)) / a + v12 / v1 * (nodes - mean)
        prices = np.exp(-integral + (v2 - v12**2 / v1) / 2) * np.diff(ndtr((edges - mean) / sqrt(v1)))
        return brentq(excess, 0.8 * near, 1.25 * near, (prices, later))

    costs = [1.0] * len(nodes)
    for _ in range(inputs.horizon):
        costs = [cost_at(rate, near, costs) for rate, near in zip(nodes, costs, strict=True)]
    return np.array(costs)
