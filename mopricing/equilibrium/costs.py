"""The supply side: link times, arc costs and energy, prices, and the commonality factor."""

import math

from mopricing.equilibrium.arrays import (
    CURVE,
    KWH,
    LAYER_FIELDS,
    TIME_VALUE,
    TOP_SPEED,
    UNIT_PRICE,
    Buffer,
    Net,
    PriceMap,
    Work,
)
from mopricing.equilibrium.compiling import inlined, inner
from mopricing.equilibrium.lanes import full, offset, where
from mopricing.equilibrium.trees import clear, collect, origin_paths, spread

TINY = 1e-100


@inlined
def layer_of(net: Net, q: int, arc: int) -> Buffer:
    return offset(net.layer, (q * net.modes + net.arc_mode[arc]) * LAYER_FIELDS)


@inlined
def arc_time(net: Net, w: Work, arc: int) -> tuple[Buffer, Buffer]:
    """An arc's time, and its derivative by the link's flow."""
    if net.arc_time[arc] >= 0:
        return full(w.time, net.arc_time[arc]), full(w.time, 0.0)
    return w.time[net.arc_link[arc]], w.slope[net.arc_link[arc]]


@inner
def update_costs(net: Net, w: Work) -> None:
    """From `w.flow`: BPR times, and each class's cost (Eq. 31) and energy (Eq. 32) on each arc, with their slopes."""
    for a in range(net.links):
        ratio = max(w.flow[a] * net.per_capacity[a], 1e-30)
        beta = net.beta[a]
        lower = ratio * ratio * ratio if beta == 4.0 else math.exp((beta - 1.0) * math.log(ratio))
        delay = net.free_time[a] * net.alpha[a]
        w.time[a] = net.free_time[a] + delay * lower * ratio
        w.slope[a] = where(w.flow[a] > 0.0, delay * beta * net.per_capacity[a] * lower, 0.0)
    for arc in range(net.arcs):
        time, slope = arc_time(net, w, arc)
        per_time = 1.0 / max(time, TINY)
        raw_speed = net.arc_length[arc] * per_time
        for q in range(net.classes):
            layer, i = layer_of(net, q, arc), q * net.arcs + arc
            speed = min(raw_speed, layer[TOP_SPEED])
            speed_slope = where(raw_speed < layer[TOP_SPEED], -speed * per_time * slope, 0.0)
            fuel = net.arc_powered[arc] * (layer[CURVE] + speed * (layer[CURVE + 1] + speed * layer[CURVE + 2]))
            fuel_slope = net.arc_powered[arc] * (layer[CURVE + 1] + 2.0 * layer[CURVE + 2] * speed) * speed_slope
            w.cost[i] = layer[TIME_VALUE] * time + layer[UNIT_PRICE] * fuel + net.arc_toll[arc]
            w.cost_slope[i] = layer[TIME_VALUE] * slope + layer[UNIT_PRICE] * fuel_slope
            w.energy[i] = layer[KWH] * fuel
            w.energy_slope[i] = layer[KWH] * fuel_slope


@inner
def price_paths(net: Net, prices: PriceMap, w: Work) -> None:
    """`w.price`, what each class pays on each path, from `w.design`."""
    on_arcs = prices.arc_start[net.classes * net.arcs] > 0
    for q in range(net.classes):
        price = offset(w.price, q * net.paths)
        clear(price, net.paths)
        if on_arcs:
            clear(w.arc_in, net.arcs)
            for arc in range(net.arcs):
                for i in range(prices.arc_start[q * net.arcs + arc], prices.arc_start[q * net.arcs + arc + 1]):
                    w.arc_in[arc] += prices.arc_amount[i] * w.design[prices.arc_index[i]]
            for origin in range(net.origins):
                along = spread(net, w, origin, w.arc_in)
                first, last = origin_paths(net, origin)
                for k in range(first, last):
                    price[k] = along[k]
    for row in range(net.classes * net.paths):
        for i in range(prices.path_start[row], prices.path_start[row + 1]):
            w.price[row] += prices.path_amount[i] * w.design[prices.path_index[i]]


@inner
def price_gradient(net: Net, prices: PriceMap, w: Work) -> None:
    """The transpose of `price_paths`: from `w.by_path` to `w.design`."""
    clear(w.design, prices.size)
    if prices.arc_start[net.classes * net.arcs] > 0:
        for q in range(net.classes):
            clear(w.arc_out, net.arcs)
            for origin in range(net.origins):
                collect(net, w, origin, offset(w.by_path, q * net.paths), w.arc_out)
            for arc in range(net.arcs):
                for i in range(prices.arc_start[q * net.arcs + arc], prices.arc_start[q * net.arcs + arc + 1]):
                    w.design[prices.arc_index[i]] += prices.arc_amount[i] * w.arc_out[arc]
    for row in range(net.classes * net.paths):
        for i in range(prices.path_start[row], prices.path_start[row + 1]):
            w.design[prices.path_index[i]] += prices.path_amount[i] * w.by_path[row]


@inner
def _share(net: Net, w: Work, group: int, by_arc: Buffer, by_pair: Buffer, transposed: bool) -> None:
    """Sum `by_arc` over the arcs that paths j ≤ k of a group share, into a lower triangle; or the transpose of that."""
    first = net.group_path[group]
    pair = 0
    for k in range(first, net.group_path[group + 1]):
        for i in range(net.path_start[k], net.path_start[k + 1]):
            w.mark[net.path_arcs[i]] = k + 1
        for j in range(first, k + 1):
            total = full(by_pair, 0.0)
            for i in range(net.path_start[j], net.path_start[j + 1]):
                arc = net.path_arcs[i]
                if w.mark[arc] == k + 1:
                    if transposed:
                        by_arc[arc] += by_pair[pair]
                    else:
                        total += by_arc[arc]
            if not transposed:
                by_pair[pair] = total
            pair += 1


@inlined
def _pair(k: int, j: int) -> int:
    return k * (k + 1) // 2 + j


@inner
def _overlap(net: Net, w: Work, q: int, group: int) -> int:
    """Eq. 28 for one group, into `w.overlap`, with its terms in `w.likeness`. Returns the number of paths."""
    size = net.group_path[group + 1] - net.group_path[group]
    _share(net, w, group, offset(w.cost, q * net.arcs), w.shared, False)
    for i in range(_pair(size, 0)):
        w.shared[i] = max(w.shared[i], TINY)
    for k in range(size):
        w.overlap[k] = 1.0
        for j in range(k):
            common = w.shared[_pair(k, j)]
            term = common / math.sqrt(w.shared[_pair(k, k)] * w.shared[_pair(j, j)])
            if net.overlap_exponent != 1.0:
                term = math.exp(net.overlap_exponent * math.log(term))
            term = where(common > TINY, term, 0.0)
            w.likeness[_pair(k, j)] = term
            w.overlap[k] += term
            w.overlap[j] += term
    return size


@inner
def add_commonality(net: Net, w: Work, q: int, origin: int, by_path: Buffer) -> None:
    """Add β ln SF (Eq. 27), at the present costs, to each path of one origin."""
    for group in range(net.od_group[net.origin_od[origin]], net.od_group[net.origin_od[origin + 1]]):
        for k in range(_overlap(net, w, q, group)):
            by_path[net.group_path[group] + k] += net.overlap_weight * math.log(w.overlap[k])


@inner
def differentiate_commonality(
    net: Net, w: Work, q: int, origin: int, by_arc: Buffer, by_path: Buffer, transposed: bool
) -> None:
    """Add to `by_path` the change of β ln SF for a change `by_arc` of the arc costs; or the transpose of that."""
    change = w.shared_change
    for group in range(net.od_group[net.origin_od[origin]], net.od_group[net.origin_od[origin + 1]]):
        size = _overlap(net, w, q, group)
        value = offset(by_path, net.group_path[group])
        if transposed:
            clear(change, _pair(size, 0))
        else:
            _share(net, w, group, by_arc, change, transposed)
        for k in range(size):
            for j in range(k):
                kj, kk, jj = _pair(k, j), _pair(k, k), _pair(j, j)
                term = net.overlap_weight * net.overlap_exponent * w.likeness[kj]
                by_kj, by_kk, by_jj = term / w.shared[kj], -0.5 * term / w.shared[kk], -0.5 * term / w.shared[jj]
                if transposed:
                    pull = value[k] / w.overlap[k] + value[j] / w.overlap[j]
                    change[kj] += by_kj * pull
                    change[kk] += by_kk * pull
                    change[jj] += by_jj * pull
                else:
                    push = by_kj * change[kj] + by_kk * change[kk] + by_jj * change[jj]
                    value[k] += push / w.overlap[k]
                    value[j] += push / w.overlap[j]
        if transposed:
            _share(net, w, group, by_arc, change, transposed)
