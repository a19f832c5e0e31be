"""Delay curves: a link's time at a flow, with its first and second derivatives by the flow.

With x = flow / capacity and the free-flow time t₀:

    bpr       t₀ (1 + alpha x^beta)
    conical   t₀ (2 + √(alpha² (1 − x)² + b²) − alpha (1 − x) − b), with b = (2 alpha − 1) / (2 alpha − 2)
    akcelik   t₀ + T/4 (x − 1 + √((x − 1)² + 8 J x / (capacity T))), with J = alpha, and T = beta in hours

The kernel compiles these functions for blocks of designs, so they use only arithmetic, `max` and `math`, and never
branch on the flow. A new curve needs its function and its record here, and nothing else.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

Derivatives = tuple[float, float, float]


class DelayCurve(NamedTuple):
    formula: Callable[[float, float, float, float, float], Derivatives]
    alpha: float  # the defaults
    beta: float
    alpha_above: float = -math.inf  # beyond which, besides being 0 or more, they must lie
    beta_above: float = -math.inf


def _bpr(flow: float, free_time: float, per_capacity: float, alpha: float, beta: float) -> Derivatives:
    x, delay = max(flow * per_capacity, 1e-30), free_time * alpha
    lower = x * x * x if beta == 4.0 else math.exp((beta - 1.0) * math.log(x))
    slope = delay * beta * per_capacity * lower
    return free_time + delay * lower * x, slope, slope * ((beta - 1.0) * per_capacity) / x


def _conical(flow: float, free_time: float, per_capacity: float, alpha: float, beta: float) -> Derivatives:
    b, rate = (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0), alpha * per_capacity
    spare = alpha - rate * flow
    root = math.sqrt(spare * spare + b * b)
    slope, curvature = rate * (1.0 - spare / root), (rate * b) ** 2 / (root * root * root)
    return free_time * (2.0 + root - spare - b), free_time * slope, free_time * curvature


def _akcelik(flow: float, free_time: float, per_capacity: float, alpha: float, beta: float) -> Derivatives:
    x, k, size = flow * per_capacity, 4.0 * alpha * per_capacity / beta, 0.25 * beta
    root = math.sqrt((x - 1.0) * (x - 1.0) + 2.0 * k * x)
    slope, curvature = 1.0 + (x - 1.0 + k) / root, k * (2.0 - k) / (root * root * root)
    return free_time + size * (x - 1.0 + root), size * per_capacity * slope, size * per_capacity**2 * curvature


DELAY_CURVES = {
    "bpr": DelayCurve(_bpr, alpha=0.15, beta=4.0),
    "conical": DelayCurve(_conical, alpha=4.0, beta=0.0, alpha_above=1.0),
    "akcelik": DelayCurve(_akcelik, alpha=0.4, beta=1.0, alpha_above=0.0, beta_above=0.0),
}
