"""A link's time as its flow grows, with x = flow / capacity and t₀ the free-flow time.

BPR   t₀ (1 + alpha x^beta)
"""

import math

from mopricing.equilibrium.arrays import Buffer, Net
from mopricing.equilibrium.compiling import inlined
from mopricing.equilibrium.lanes import where


@inlined
def _bpr(free_time: float, per_capacity: float, alpha: float, beta: float, flow: Buffer) -> tuple[Buffer, Buffer]:
    x, delay = max(flow * per_capacity, 1e-30), free_time * alpha
    lower = x * x * x if beta == 4.0 else math.exp((beta - 1.0) * math.log(x))
    return free_time + delay * lower * x, where(flow > 0.0, delay * beta * per_capacity * lower, 0.0)


@inlined
def link_time(net: Net, link: int, flow: Buffer) -> tuple[Buffer, Buffer]:
    """Hours, and their derivative by the flow."""
    return _bpr(net.free_time[link], net.per_capacity[link], net.alpha[link], net.beta[link], flow)
