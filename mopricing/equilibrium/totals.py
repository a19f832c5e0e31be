"""What a loading adds up to (Eqs. 14-17 and revenue), and the way back from seeds on those results."""

from mopricing.equilibrium.arrays import Buffer, Net, Work
from mopricing.equilibrium.choice import by_nest, shares_of
from mopricing.equilibrium.compiling import inlined, inner
from mopricing.equilibrium.costs import amount_on, motion_on
from mopricing.equilibrium.lanes import full, offset
from mopricing.equilibrium.trees import children_of, clear, dot, nodes_of


@inlined
def _level(net: Net, level: int) -> tuple[int, int]:
    """The range of a level's nodes, from all origins."""
    return net.level_start[level * (net.origins + 1)], net.level_start[level * (net.origins + 1) + net.origins]


@inlined
def add_path_trips(net: Net, w: Work, factor: Buffer) -> None:
    """Add `factor` times each path's trips to `w.by_path`."""
    for q in range(net.classes):
        share, trips = shares_of(net, w, q, 1)[0], by_nest(net, w.nest_trips, q)
        for nest in range(*_level(net, 1)):
            total = factor * trips[nest]
            for k in range(*children_of(net, nest)):
                w.by_path[q * net.paths + k] += total * share[k]


@inner
def sum_up(net: Net, w: Work) -> None:
    """After a loading: `w.totals`, `w.satisfaction`, and the paths' trips in `w.by_path`."""
    size = net.classes * net.paths
    clear(w.by_path, size)
    add_path_trips(net, w, full(w.flow, 1.0))
    w.totals[net.quantities] = dot(w.by_path, w.price, size)
    for t in range(net.quantities):
        w.totals[t] = dot(w.by_path, offset(net.path_amount, net.path_row[t] * size), size * (net.path_row[t] >= 0))
    for arc in range(net.arcs):
        motion = motion_on(net, w, arc)
        for q in range(net.classes):
            for t in range(net.quantities):
                w.totals[t] += w.passengers[q * net.arcs + arc] * amount_on(net, t, q, arc, motion)[0]

    clear(w.satisfaction, 2 * net.classes * net.ods)
    for q in range(net.classes):
        cost = by_nest(net, w.nest_cost, q)
        for root in range(*_level(net, net.depth)):
            w.satisfaction[q * net.ods + net.nest_od[root - net.paths]] -= cost[root]
        for nest in range(*_level(net, 1)):
            w.satisfaction[(net.classes + q) * net.ods + net.nest_od[nest - net.paths]] -= cost[nest]


@inner
def back_propagate(net: Net, w: Work, by_link: Buffer) -> None:
    """From the seeds of `sum_up`'s results to those of the arcs' passengers and the nests' costs.

    What the link flows do to the totals directly, with every choice held, is added to `by_link`.
    """
    clear(w.seed_passengers, net.classes * net.arcs)
    for arc in range(net.arcs):
        motion = motion_on(net, w, arc)
        for q in range(net.classes):
            for t in range(net.quantities):
                amount, slope = amount_on(net, t, q, arc, motion)
                w.seed_passengers[q * net.arcs + arc] += w.seed_totals[t] * amount
                by_link[net.arc_link[arc]] += w.seed_totals[t] * slope * w.passengers[q * net.arcs + arc]

    clear(w.seed_nest_cost, net.classes * net.nests)
    for q in range(net.classes):
        seed = by_nest(net, w.seed_nest_cost, q)
        for root in range(*_level(net, net.depth)):
            seed[root] -= w.seed_satisfaction[q * net.ods + net.nest_od[root - net.paths]]
        for nest in range(*_level(net, 1)):
            seed[nest] -= w.seed_satisfaction[(net.classes + q) * net.ods + net.nest_od[nest - net.paths]]


@inlined
def add_path_seeds(net: Net, w: Work, q: int, origin: int, by_path: Buffer) -> None:
    """Add the seed of each path's trips, for what they pay and what they cause off the arcs."""
    first, last = nodes_of(net, 0, origin)
    for k in range(first, last):
        by_path[k] += w.seed_totals[net.quantities] * w.price[q * net.paths + k]
    for t in range(net.quantities):
        if net.path_row[t] >= 0:
            amount = offset(net.path_amount, (net.path_row[t] * net.classes + q) * net.paths)
            for k in range(first, last):
                by_path[k] += w.seed_totals[t] * amount[k]
