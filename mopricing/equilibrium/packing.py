"""From a scenario and a scheme's matrices to the kernels' arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mopricing.equilibrium.arrays import CLOSED, COST, LAYER_FIELDS, LOGSUM, MODE_SUM, ROAD_SPACE, Net, PriceMap
from mopricing.equilibrium.incidence import dense
from mopricing.equilibrium.nests import Tree, starts
from mopricing.equilibrium.trees import build_prefix_trees, list_arcs
from mopricing.model import Array, Demand, Scenario
from mopricing.model.delay import DELAY_CURVES
from mopricing.model.off_links import OffLinks, off_links, open_paths
from mopricing.model.quantities import Quantity, Rates, Traveller, quantities_of, travellers

LARGE = 400_000  # the size of a sweep beyond which threads share it, and lone designs repay kernels one lane wide
NO_PATH_ARCS: dict[str, Any] = {"path_start": np.zeros(0, np.int64), "path_arcs": np.zeros(0, np.uint32)}
TREES = ("tree_end", "end_path", "tree_node", "node_parent", "node_arc", "end_node")
MOST_PARTS, NODES_AN_ARC = 16, 32  # a part has at least so many, or adding up the parts would cost too much


@dataclass(frozen=True, eq=False)
class Packed:
    """The way back from the kernels' arrays to the scenario's order."""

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


def _path_arcs(scenario: Scenario, period: Array, path: Array) -> dict[str, Array]:
    allowed, listed = scenario.network.allowed, scenario.paths
    arc_of = np.cumsum(np.tile(allowed, (len(scenario.demand.periods), 1))) - 1
    arc_of, layer = arc_of.astype(np.uint32).reshape(-1, allowed.shape[1]), period * len(allowed) + listed.mode[path]
    path_start = np.append(0, np.cumsum(np.diff(listed.start)[path]))
    path_arcs = np.empty(path_start[-1], np.uint32)
    list_arcs(listed.start[path], dense(listed.links, np.int32), layer, arc_of, path_start, path_arcs)
    return {"path_start": path_start, "path_arcs": path_arcs}


def _prefix_trees(tree: Array, origin_path: Array, path_start: Array, path_arcs: Array) -> dict[str, Array]:
    """The fields TREES, given the `tree` of each path."""
    end_path = np.argsort(tree, kind="stable").astype(np.uint32)
    tree_end = starts(tree[end_path])
    tree_node, end_node = np.zeros(len(tree_end), np.int64), np.zeros(len(tree), np.uint32)
    parent, arc = np.zeros((2, len(path_arcs)), np.uint32)
    scratch = np.zeros((2, np.diff(path_start[origin_path]).max(initial=0) + 1), np.int64)
    nodes = build_prefix_trees((tree_end, end_path, path_start, path_arcs), (tree_node, parent, arc, end_node), scratch)
    return dict(
        zip(TREES, (tree_end, end_path, tree_node, parent[:nodes].copy(), arc[:nodes].copy(), end_node), strict=True)
    )


def _parts(tree_node: Array, periods: int, arcs: int, size: int) -> dict[str, Any]:
    """Runs of origins with about as many tree nodes each."""
    before = tree_node[::periods]
    count = int(np.clip(before[-1] // max(NODES_AN_ARC * arcs, 1), 1, MOST_PARTS)) if size > LARGE else 1
    inner = np.searchsorted(before, before[-1] * np.arange(1, count) / count)
    return {"parts": count, "part_start": np.array([0, *inner, len(before) - 1], np.int64)}


def _off_link_amounts(scenario: Scenario, extra: OffLinks, quantity: Quantity, layers: list[Traveller]) -> Array:
    """(P, K) what a passenger of one class causes of a quantity, besides on links."""
    paths, amount = scenario.paths, np.zeros(extra.time.shape)
    for m, who in enumerate(layers):
        rates, own = quantity.rates(who), np.flatnonzero(paths.mode == m)
        parts = (rates.waiting_hour, extra.wait), (rates.extra_cost, paths.extra_cost), (rates.fare, extra.fare)
        used = [(rate, each) for rate, each in (*parts, (rates.hour, extra.time)) if rate and each.any()]
        per_trip = rates.trip + rates.fuel * who.vehicle.consumption_per_trip
        if used or per_trip:
            amount[:, own] = sum(rate * each[..., own] for rate, each in used) + per_trip
        if who.mode.name in scenario.skims:
            km = scenario.path_length[own]
            speed = np.minimum(km / np.maximum(extra.time[:, own], 1e-100), who.vehicle.top_speed)
            amount[:, own] += km * rates.fuel * np.polyval(who.vehicle.consumption[::-1], speed)
            amount[:, own] += km * np.interp(speed, *np.transpose(rates.km)) if rates.km else 0.0
    return amount


def off_link_costs(scenario: Scenario) -> Array:
    """(Q, P, K) the part of each path's cost that is no sum over links."""
    extra, cost = off_links(scenario), quantities_of(scenario)["generalised_cost"]
    return np.array([_off_link_amounts(scenario, extra, cost, row) for row in travellers(scenario)])


def _quantities(scenario: Scenario, quantities: list[Quantity], extra: OffLinks, order: Array) -> dict[str, Any]:
    classes, hours = travellers(scenario), scenario.demand.hours
    layers = [(who, each) for row in classes for each in hours for who in row]
    rates: list[Rates] = [quantity.rates(who) for quantity in quantities for who, _ in layers]
    knots = np.array([point for each in rates for point in each.km], float).reshape(-1, 2)
    rows: list[Array] = []
    path_row = np.full(len(quantities), -1)
    for t, quantity in enumerate(quantities):
        amounts = [_off_link_amounts(scenario, extra, quantity, row).ravel() for row in classes]
        if any(each.any() for each in amounts):
            path_row[t] = len(rows)
            rows.append(np.array([each[order] for each in amounts]))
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


def pack(scenario: Scenario, chosen_by: str, trees: Mapping[str, Array]) -> tuple[Net, Packed]:
    """Travellers choose by the quantity `chosen_by`. The commonality term is left out: the solver adds it.

    `trees` are those of the same paths, or empty.
    """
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
    live = behaviour.commonality == "congested" and behaviour.overlap_weight != 0
    fields |= _path_arcs(scenario, period, path) if live or not trees else NO_PATH_ARCS
    of_path = demand.origin[paths.od[path]] * len(demand.periods) + period
    trees = trees or _prefix_trees(of_path, origin_path, fields["path_start"], fields["path_arcs"])
    fields |= {name: trees[name] for name in TREES}
    size = len(scenario.classes) * (len(fields["node_arc"]) + len(order))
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
        live_overlap=live,
        satisfactions=MODE_SUM + 1 if behaviour.satisfaction == "mode-sum" else LOGSUM + 1,
        reference_trips=np.zeros(0),
        reference_cost=np.zeros(0),
        per_trip=np.zeros(0),
        **fields,
        **ceilings(demand, fields["layer"], fields["background"]),
        **_parts(fields["tree_node"], len(demand.periods), fields["arcs"], size),
        **tree.fields(scenario, origin_path),
    )
    return net, Packed(tree, tuple(quantities), order, extra.time + extra.wait, off_link_cost)


def pack_prices(
    net: Net, packed: Packed, on_links: sparse.csr_array | None, on_paths: sparse.csr_array | None
) -> PriceMap:
    """`on_links` has (Q, P, M, A) rows and `on_paths` (Q, P, K); None is no prices."""
    classes, links = np.arange(net.classes)[:, None], net.links // net.periods
    if on_links is None or on_paths is None:
        on_links = sparse.csr_array((net.classes * net.modes * links, 0))
        on_paths = sparse.csr_array((net.classes * net.paths, 0))
    arcs = on_links[((classes * net.modes + net.arc_mode) * links + net.arc_link % links).ravel()]
    paths = on_paths[(classes * net.paths + packed.path_order).ravel()]
    parts = [(m.indptr.astype(np.int64), m.indices.astype(np.uint32), _floats(m.data)) for m in (arcs, paths)]
    return PriceMap(int(on_links.shape[1]), *parts[0], *parts[1])
