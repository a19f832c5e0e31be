"""The supply side: link times, and what a passenger causes of each quantity on an arc, cost included.

Where routes tie, the last bit of these costs decides which paths are generated: keep the order of the arithmetic.
"""

from mopricing.equilibrium.arrays import (
    CONSUMPTION,
    COST,
    LAYER_FIELDS,
    PER_FUEL,
    PER_HOUR,
    PER_TOLL,
    RATE_FIELDS,
    TINY,
    TOP_SPEED,
    Buffer,
    Net,
    Work,
)
from mopricing.equilibrium.compiling import inlined, inner
from mopricing.equilibrium.delay import link_time
from mopricing.equilibrium.lanes import full, offset, where

Motion = tuple[Buffer, Buffer, Buffer, Buffer]


@inlined
def layer_of(net: Net, q: int, arc: int) -> Buffer:
    return offset(net.layer, (q * net.modes + net.arc_mode[arc]) * LAYER_FIELDS)


@inlined
def motion_on(net: Net, w: Work, arc: int) -> Motion:
    """An arc's time and speed, each followed by its derivative by the link's flow."""
    if net.arc_time[arc] >= 0:
        time, slope = full(w.time, net.arc_time[arc]), full(w.time, 0.0)
    else:
        time, slope = w.time[net.arc_link[arc]], w.slope[net.arc_link[arc]]
    per_time = 1.0 / max(time, TINY)
    speed = net.arc_length[arc] * per_time
    return time, slope, speed, -speed * per_time * slope


@inlined
def amount_on(net: Net, quantity: int, q: int, arc: int, motion: Motion) -> tuple[Buffer, Buffer]:
    """What one passenger causes of a quantity, with fuel by Eq. 32, and its derivative by the link's flow."""
    time, slope, speed, speed_slope = motion
    layer = layer_of(net, q, arc)
    rates = offset(net.rates, ((quantity * net.classes + q) * net.modes + net.arc_mode[arc]) * RATE_FIELDS)
    speed, speed_slope = min(speed, layer[TOP_SPEED]), where(speed < layer[TOP_SPEED], speed_slope, 0.0)
    a, b, c = layer[CONSUMPTION], layer[CONSUMPTION + 1], layer[CONSUMPTION + 2]
    km = net.arc_powered[arc]
    fuel, fuel_slope = km * (a + speed * (b + speed * c)), km * (b + 2.0 * c * speed) * speed_slope
    amount = rates[PER_HOUR] * time + rates[PER_FUEL] * fuel + rates[PER_TOLL] * net.arc_toll[arc]
    return amount, rates[PER_HOUR] * slope + rates[PER_FUEL] * fuel_slope


@inner
def update_costs(net: Net, w: Work) -> None:
    """From `w.flow`: the links' times, and each class's cost on each arc, with their slopes."""
    for a in range(net.links):
        w.time[a], w.slope[a] = link_time(net, a, w.flow[a])
    for arc in range(net.arcs):
        motion = motion_on(net, w, arc)
        for q in range(net.classes):
            i = q * net.arcs + arc
            w.cost[i], w.cost_slope[i] = amount_on(net, COST, q, arc, motion)
