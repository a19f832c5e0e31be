"""The demand side: one loading of the network, its derivative, and that derivative's transpose.

For a class and OD pair with path costs g, path scale θ, inner scale a and outer scale b:

    share of path k in mode m   p_k ∝ exp(−g_k / θ)
    utility of mode m           I_m = a ln Σ_k exp(−g_k / a) + constant_m
    its slope                   ∂I_m/∂g_k = −s_k, with s_k ∝ exp(−g_k / a)
    share of mode m             P_m ∝ exp(I_m / b)
    path flow                   h_k = demand P_m p_k
"""

import math

from mopricing.equilibrium.arrays import COST, ENERGY, REVENUE, ROAD_SPACE, TIME, Buffer, Net, Work
from mopricing.equilibrium.compiling import inlined, inner
from mopricing.equilibrium.costs import add_commonality, arc_time, differentiate_commonality, layer_of, update_costs
from mopricing.equilibrium.lanes import full, offset
from mopricing.equilibrium.trees import clear, collect, origin_paths, spread


@inlined
def _logit(cost: Buffer, first: int, last: int, scale: float, share: Buffer) -> Buffer:
    """Shares ∝ exp(−cost / scale) over first..last, and scale ln Σ exp(−cost / scale). No exponent is positive."""
    if last - first == 1:
        share[first] = 1.0
        return -cost[first]
    least = cost[first]
    for k in range(first + 1, last):
        least = min(least, cost[k])
    total, sharpness = full(cost, 0.0), 1.0 / scale
    for k in range(first, last):
        share[k] = math.exp((least - cost[k]) * sharpness)
        total += share[k]
    per_total = 1.0 / total
    for k in range(first, last):
        share[k] *= per_total
    return scale * math.log(total) - least


@inlined
def _mean(share: Buffer, value: Buffer, first: int, last: int) -> Buffer:
    total = share[first] * value[first]
    for k in range(first + 1, last):
        total += share[k] * value[k]
    return total


@inlined
def _of_class(net: Net, w: Work, q: int) -> tuple[Buffer, Buffer, Buffer]:
    return offset(w.share, q * net.paths), offset(w.inner_share, q * net.paths), offset(w.mode_share, q * net.groups)


@inner
def load(net: Net, w: Work) -> None:
    """Choices at `w.flow`: the shares, `w.satisfaction`, `w.passengers` and `w.residual` (Eq. 9)."""
    update_costs(net, w)
    clear(w.passengers, net.classes * net.arcs)
    for a in range(net.links):
        w.residual[a] = -w.flow[a]
    for q in range(net.classes):
        share, inner_share, mode_share = _of_class(net, w, q)
        passengers = offset(w.passengers, q * net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, offset(w.cost, q * net.arcs))
            first, last = origin_paths(net, origin)
            for k in range(first, last):
                i = q * net.paths + k
                value[k] += w.price[i] + (net.path_cost[i] + net.path_bias[i])
            if net.live_overlap:
                add_commonality(net, w, q, origin, value)
            for od in range(net.origin_od[origin], net.origin_od[origin + 1]):
                begin, end = net.od_group[od], net.od_group[od + 1]
                mode_cost, utilities = offset(w.by_mode, -begin), full(value, 0.0)
                for g in range(begin, end):
                    first, last = net.group_path[g], net.group_path[g + 1]
                    logsum = _logit(value, first, last, net.path_scale, share)
                    if net.inner_scale != net.path_scale:
                        logsum = _logit(value, first, last, net.inner_scale, inner_share)
                    mode_cost[g] = -(logsum + net.group_constant[g])
                    utilities -= mode_cost[g]
                w.satisfaction[q * net.ods + od] = _logit(mode_cost, begin, end, net.outer_scale, mode_share)
                w.satisfaction[(net.classes + q) * net.ods + od] = utilities
                for g in range(begin, end):
                    trips = net.demand[q * net.ods + od] * mode_share[g]
                    for k in range(net.group_path[g], net.group_path[g + 1]):
                        value[k] = trips * share[k]
            collect(net, w, origin, value, passengers)
        for arc in range(net.arcs):
            w.residual[net.arc_link[arc]] += layer_of(net, q, arc)[ROAD_SPACE] * passengers[arc]


@inner
def sum_up(net: Net, w: Work) -> None:
    """After a loading: `w.totals` (Eqs. 14-16 and revenue), and the path flows in `w.by_path`."""
    clear(w.totals, 4)
    for q in range(net.classes):
        share, _, mode_share = _of_class(net, w, q)
        for arc in range(net.arcs):
            i = q * net.arcs + arc
            w.totals[TIME] += w.passengers[i] * arc_time(net, w, arc)[0]
            w.totals[ENERGY] += w.passengers[i] * w.energy[i]
            w.totals[COST] += w.passengers[i] * w.cost[i]
        for od in range(net.ods):
            for g in range(net.od_group[od], net.od_group[od + 1]):
                trips = net.demand[q * net.ods + od] * mode_share[g]
                w.totals[TIME] += trips * net.group_wait[g]
                for k in range(net.group_path[g], net.group_path[g + 1]):
                    i = q * net.paths + k
                    w.by_path[i] = trips * share[k]
                    w.totals[COST] += w.by_path[i] * net.path_cost[i]
                    w.totals[REVENUE] += w.by_path[i] * w.price[i]


@inner
def push(net: Net, w: Work, change: Buffer, out: Buffer) -> None:
    """`out` = the change of the loading for a `change` of the link flows."""
    clear(out, net.links)
    per_path, per_mode = 1.0 / net.path_scale, 1.0 / net.outer_scale
    for q in range(net.classes):
        share, inner_share, mode_share = _of_class(net, w, q)
        for arc in range(net.arcs):
            w.arc_in[arc] = w.cost_slope[q * net.arcs + arc] * change[net.arc_link[arc]]
        clear(w.arc_out, net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, w.arc_in)
            if net.live_overlap:
                differentiate_commonality(net, w, q, origin, w.arc_in, value, not net.live_overlap)
            for od in range(net.origin_od[origin], net.origin_od[origin + 1]):
                begin, end = net.od_group[od], net.od_group[od + 1]
                mode_cost = offset(w.by_mode, -begin)
                for g in range(begin, end):
                    mode_cost[g] = _mean(inner_share, value, net.group_path[g], net.group_path[g + 1])
                overall = _mean(mode_share, mode_cost, begin, end)
                for g in range(begin, end):
                    first, last = net.group_path[g], net.group_path[g + 1]
                    mean = mode_cost[g] if net.inner_scale == net.path_scale else _mean(share, value, first, last)
                    trips = net.demand[q * net.ods + od] * mode_share[g]
                    between = (overall - mode_cost[g]) * per_mode
                    for k in range(first, last):
                        value[k] = trips * share[k] * ((mean - value[k]) * per_path + between)
            collect(net, w, origin, value, w.arc_out)
        for arc in range(net.arcs):
            out[net.arc_link[arc]] += layer_of(net, q, arc)[ROAD_SPACE] * w.arc_out[arc]


@inner
def pull(net: Net, w: Work, worth: Buffer, out: Buffer, seeded: bool) -> None:
    """The transpose of `push`: `out` = the gradient by the link flows of `worth` · loading.

    When `seeded`, the function also holds the totals and the satisfaction, weighted by their seeds, and its gradient by
    the path prices goes to `w.by_path`.
    """
    clear(out, net.links)
    per_path, per_mode, seed = 1.0 / net.path_scale, 1.0 / net.outer_scale, w.seed_totals
    for q in range(net.classes):
        share, inner_share, mode_share = _of_class(net, w, q)
        for arc in range(net.arcs):
            i, link = q * net.arcs + arc, net.arc_link[arc]
            w.arc_in[arc] = layer_of(net, q, arc)[ROAD_SPACE] * worth[link]
            if seeded:
                time, slope = arc_time(net, w, arc)
                w.arc_in[arc] += seed[TIME] * time + seed[ENERGY] * w.energy[i] + seed[COST] * w.cost[i]
                direct = seed[TIME] * slope + seed[ENERGY] * w.energy_slope[i] + seed[COST] * w.cost_slope[i]
                out[link] += w.passengers[i] * direct
        clear(w.arc_out, net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, w.arc_in)
            for od in range(net.origin_od[origin], net.origin_od[origin + 1]):
                begin, end = net.od_group[od], net.od_group[od + 1]
                mode_worth = offset(w.by_mode, -begin)
                for g in range(begin, end):
                    first, last = net.group_path[g], net.group_path[g + 1]
                    if seeded:
                        waiting = seed[TIME] * net.group_wait[g]
                        for k in range(first, last):
                            i = q * net.paths + k
                            value[k] += waiting + seed[COST] * net.path_cost[i] + seed[REVENUE] * w.price[i]
                    mode_worth[g] = _mean(share, value, first, last)
                overall = _mean(mode_share, mode_worth, begin, end)
                for g in range(begin, end):
                    trips = net.demand[q * net.ods + od] * mode_share[g]
                    by_utility = trips * (mode_worth[g] - overall) * per_mode
                    if seeded:
                        by_utility += w.seed_satisfaction[q * net.ods + od] * mode_share[g]
                        by_utility += w.seed_satisfaction[(net.classes + q) * net.ods + od]
                    for k in range(net.group_path[g], net.group_path[g + 1]):
                        flow = trips * share[k]
                        value[k] = flow * (mode_worth[g] - value[k]) * per_path - inner_share[k] * by_utility
                        if seeded:
                            w.by_path[q * net.paths + k] = value[k] + seed[REVENUE] * flow
            if net.live_overlap:
                differentiate_commonality(net, w, q, origin, w.arc_out, value, net.live_overlap)
            collect(net, w, origin, value, w.arc_out)
        for arc in range(net.arcs):
            out[net.arc_link[arc]] += w.cost_slope[q * net.arcs + arc] * w.arc_out[arc]
