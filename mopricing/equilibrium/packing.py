"""From a scenario and a scheme's matrices to the kernels' arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mopricing.equilibrium.arrays import CLOSED, COST, LAYER_FIELDS, ROAD_SPACE, Net, PriceMap
from mopricing.equilibrium.nests import Tree, starts
from mopricing.equilibrium.trees import build_prefix_trees
from mopricing.model import Array, Demand, Scenario
from mopricing.model.delay import DELAY_CURVES
from mopricing.model.off_links import OffLinks, off_links, open_paths
from mopricing.model.quantities import Quantity, Rates, Traveller, quantities_of, travellers


@dataclass(frozen=True, eq=False)
class Packed:
    """The kernels' arrays, and the way back to the scenario's order."""

    net: Net
    tree: Tree
    quantities: tuple[str, ...]
    path_order: Array  # the index into (P, K) of each packed path
    off_link_time: Array  # (P, K) with waiting
    off_link_cost: Array  # (Q, P K) as packed


def fixed_times(scenario: Scenario) -> Array:
    """(M, A) hours that each mode takes on each link; −1 where it takes the congested time."""
    network = scenario.network
    times = np.full(network.allowed.shape, -1.0)
    for m, mode in enumerate(scenario.modes):
        if not mode.congested:
            speed = np.where(np.isnan(network.speed[m]), mode.speed or np.nan, network.speed[m])
            times[m] = np.where(np.isnan(speed), network.free_flow_time, network.length / speed)
    return times


def _floats(values: Any) -> Array:
    return np.array(values, np.float64).ravel()


def _links(scenario: Scenario) -> dict[str, Any]:
    network, periods = scenario.network, len(scenario.demand.periods)
    period, mode, link = np.nonzero(np.tile(network.allowed, (periods, 1, 1)))
    curves = {name: index for index, name in enumerate(DELAY_CURVES)}
    return {
        "links": periods * len(network.link_ids),
        "free_time": _floats(np.tile(network.free_flow_time, periods)),
        "per_capacity": _floats(1 / scenario.in_periods("capacity")),
        "delay_curve": np.tile(np.array([curves[name] for name in network.delay_curve], np.int64), periods),
        "alpha": _floats(np.tile(network.alpha, periods)),
        "beta": _floats(np.tile(network.beta, periods)),
        "background": _floats(scenario.in_periods("background_flow")),
        "marginal": False,
        "delay_value": np.zeros(0),
        "arcs": len(link),
        "arc_link": (period * len(network.link_ids) + link).astype(np.uint32),
        "arc_mode": (period * len(scenario.modes) + mode).astype(np.uint32),
        "arc_time": _floats(fixed_times(scenario)[mode, link]),
        "arc_length": _floats(network.length[link]),
        "arc_powered": _floats(network.length[link] * network.energy_factor[mode, link]),
        "arc_toll": _floats(scenario.in_periods("toll")[period, link] * scenario.congested[mode]),
    }


def _prefix_trees(scenario: Scenario, period: Array, path: Array, origin_path: Array) -> dict[str, Any]:
    allowed, listed = scenario.network.allowed, scenario.paths.select(path)
    arc_of = np.cumsum(np.tile(allowed, (len(scenario.demand.periods), 1))) - 1
    layer = np.repeat((period * len(allowed) + listed.mode).astype(np.int16), np.diff(listed.start))
    path_arcs = arc_of.astype(np.uint32).reshape(-1, allowed.shape[1])[layer, listed.links]
    path_start = listed.start.astype(np.int64)
    tree = scenario.demand.origin[listed.od] * len(scenario.demand.periods) + period
    end_path = np.argsort(tree, kind="stable").astype(np.uint32)
    paths = {"tree_end": starts(tree[end_path]), "end_path": end_path, "path_start": path_start, "path_arcs": path_arcs}
    tree_node, end_node = np.zeros(len(paths["tree_end"]), np.int64), np.zeros(len(path), np.uint32)
    parent, arc = np.zeros((2, len(path_arcs)), np.uint32)
    scratch = np.zeros((2, np.diff(path_start[origin_path]).max(initial=0) + 1), np.int64)
    nodes = build_prefix_trees(tuple(paths.values()), (tree_node, parent, arc, end_node), scratch)
    trees = {"tree_node": tree_node, "node_parent": parent[:nodes].copy(), "node_arc": arc[:nodes].copy()}
    return paths | trees | {"end_node": end_node}


def _off_link_amounts(scenario: Scenario, extra: OffLinks, quantity: Quantity, layers: list[Traveller]) -> Array:
    """(P, K) what a passenger of one class causes of a quantity, besides on links."""
    paths, amount = scenario.paths, np.zeros(extra.time.shape)
    for m, who in enumerate(layers):
        rates, own = quantity.rates(who), np.flatnonzero(paths.mode == m)
        parts = (rates.waiting_hour, extra.wait), (rates.extra_cost, paths.extra_cost), (rates.fare, extra.fare)
        amount[:, own] = sum(rate * each[..., own] for rate, each in (*parts, (rates.hour, extra.time))) + rates.trip
        if who.mode.name in scenario.skims:
            km = scenario.path_length[own]
            speed = np.minimum(km / np.maximum(extra.time[:, own], 1e-100), who.vehicle.top_speed)
            amount[:, own] += km * rates.fuel * np.polyval(who.vehicle.consumption[::-1], speed)
            amount[:, own] += km * np.interp(speed, *np.transpose(rates.km)) if rates.km else 0.0
    return amount


def _quantities(scenario: Scenario, quantities: list[Quantity], extra: OffLinks, order: Array) -> dict[str, Any]:
    classes, hours = travellers(scenario), scenario.demand.hours
    layers = [(who, each) for row in classes for each in hours for who in row]
    rates: list[Rates] = [quantity.rates(who) for quantity in quantities for who, _ in layers]
    knots = np.array([point for each in rates for point in each.km], float).reshape(-1, 2)
    rows: list[Array] = []
    path_row = np.full(len(quantities), -1)
    for t, quantity in enumerate(quantities):
        amount = np.array([_off_link_amounts(scenario, extra, quantity, row).ravel()[order] for row in classes])
        if amount.any():
            path_row[t] = len(rows)
            rows.append(amount)
    return {
        "quantities": len(quantities),
        "layer": _floats([(w.road_space / each, w.vehicle.top_speed, *w.vehicle.consumption) for w, each in layers]),
        "rates": _floats([(each.hour, each.fuel, each.toll) for each in rates]),
        "knot_start": np.cumsum([0, *(len(each.km) for each in rates)]),
        "knot_speed": _floats(knots[:, 0]),
        "knot_amount": _floats(knots[:, 1]),
        "path_row": path_row,
        "path_amount": _floats(rows),
        "path_cost": rows[0] if path_row[COST] == 0 else np.zeros((len(classes), len(order))),
    }


def ceilings(demand: Demand, layer: Array, background: Array) -> dict[str, Any]:
    most = float(demand.trips.sum() * layer[ROAD_SPACE::LAYER_FIELDS].max() + background.max()) * (1 + 1e-9) or 1.0
    return {"most_flow": most, "ceiling": most}


def pack(scenario: Scenario, chosen_by: str) -> Packed:
    """Travellers choose by the quantity `chosen_by`. The commonality term is left out: the solver adds it."""
    paths, behaviour, demand = scenario.paths, scenario.behaviour, scenario.demand
    period, path = np.divmod(np.arange(len(demand.periods) * len(paths)), len(paths) or 1)
    order = np.lexsort((paths.mode[path], period, paths.od[path], demand.origin[paths.od[path]]))
    period, path = period[order], path[order]
    origin_path = starts(demand.origin[paths.od[path]])
    tree, extra, known = (
        Tree.over(scenario, paths.od[path], period, paths.mode[path]),
        off_links(scenario),
        quantities_of(scenario),
    )
    quantities = {chosen_by: known[chosen_by], **known}
    fields = _links(scenario) | _quantities(scenario, list(quantities.values()), extra, order)
    off_link_cost = fields["path_cost"]
    fields["path_cost"] = np.where(open_paths(scenario)[:, period, path], off_link_cost, CLOSED).ravel()
    net = Net(
        classes=len(scenario.classes),
        modes=len(demand.periods) * len(scenario.modes),
        paths=len(order),
        periods=len(demand.periods),
        ods=len(demand.origin),
        origins=len(origin_path) - 1,
        widest=int(np.diff(origin_path).max(initial=0)),
        overlap_weight=float(behaviour.overlap_weight),
        overlap_exponent=float(behaviour.commonality_exponent),
        live_overlap=behaviour.commonality == "congested" and behaviour.overlap_weight != 0,
        **fields,
        **ceilings(demand, fields["layer"], fields["background"]),
        **_prefix_trees(scenario, period, path, origin_path),
        **tree.fields(scenario, origin_path),
    )
    return Packed(net, tree, tuple(quantities), order, extra.time + extra.wait, off_link_cost)


def pack_prices(packed: Packed, on_links: sparse.csr_array | None, on_paths: sparse.csr_array | None) -> PriceMap:
    """`on_links` has (Q, P, M, A) rows and `on_paths` (Q, P, K); None is no prices."""
    net = packed.net
    classes, links = np.arange(net.classes)[:, None], net.links // net.periods
    if on_links is None or on_paths is None:
        on_links = sparse.csr_array((net.classes * net.modes * links, 0))
        on_paths = sparse.csr_array((net.classes * net.paths, 0))
    arcs = on_links[((classes * net.modes + net.arc_mode) * links + net.arc_link % links).ravel()]
    paths = on_paths[(classes * net.paths + packed.path_order).ravel()]
    parts = [(m.indptr.astype(np.int64), m.indices.astype(np.uint32), _floats(m.data)) for m in (arcs, paths)]
    return PriceMap(int(on_links.shape[1]), *parts[0], *parts[1])
