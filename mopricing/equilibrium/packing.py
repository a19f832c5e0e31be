"""From a scenario and a scheme's matrices to the kernels' arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mopricing.equilibrium.arrays import Net, PriceMap
from mopricing.equilibrium.trees import build_prefix_trees
from mopricing.model import Array, Scenario
from mopricing.model.quantities import QUANTITIES, Rates, travellers


@dataclass(frozen=True, eq=False)
class Packed:
    """The kernels' arrays, and the way back to the scenario's order."""

    net: Net
    path_order: Array  # the scenario's index of each packed path


def fixed_times(scenario: Scenario) -> Array:
    """(M, A) hours that each mode takes on each link; −1 where it takes the congested time."""
    network = scenario.network
    times = np.full(network.allowed.shape, -1.0)
    for m, mode in enumerate(scenario.modes):
        if not mode.congested:
            speed = np.where(np.isnan(network.speed[m]), mode.speed or np.nan, network.speed[m])
            times[m] = np.where(np.isnan(speed), network.free_flow_time, network.length / speed)
    return times


def waits(scenario: Scenario) -> Array:
    """(K,) hours of waiting on each path."""
    return np.array([mode.wait_hours for mode in scenario.modes])[scenario.paths.mode] * scenario.behaviour.wait_share


def fares(scenario: Scenario) -> Array:
    """(K,) the fare of each path."""
    paths = scenario.paths
    flat, per_km = np.array([(mode.fare, mode.fare_per_km) for mode in scenario.modes]).T
    return flat[paths.mode] + per_km[paths.mode] * paths.total(scenario.network.length)


def _starts(keys: Array) -> Array:
    """Where each run of equal keys begins, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))


def _floats(values: Any) -> Array:
    return np.array(values, np.float64).ravel()


def _links(scenario: Scenario) -> dict[str, Any]:
    network = scenario.network
    mode, link = np.nonzero(network.allowed)
    congested = np.array([each.congested for each in scenario.modes])
    return {
        "links": len(network.link_ids),
        "free_time": _floats(network.free_flow_time),
        "per_capacity": _floats(1 / network.capacity),
        "alpha": _floats(network.alpha),
        "beta": _floats(network.beta),
        "arcs": len(link),
        "arc_link": link.astype(np.uint32),
        "arc_mode": mode.astype(np.uint32),
        "arc_time": _floats(fixed_times(scenario)[mode, link]),
        "arc_length": _floats(network.length[link]),
        "arc_powered": _floats(network.length[link] * network.energy_factor[mode, link]),
        "arc_toll": _floats(network.toll[link] * congested[mode]),
    }


def _prefix_trees(scenario: Scenario, order: Array, origin_path: Array) -> dict[str, Any]:
    allowed, listed = scenario.network.allowed, scenario.paths.select(order)
    arc_of = (np.cumsum(allowed) - 1).astype(np.uint32).reshape(allowed.shape)
    path_arcs = arc_of[np.repeat(listed.mode.astype(np.int16), np.diff(listed.start)), listed.links]
    path_start = listed.start.astype(np.int64)
    origin_node, path_node = np.zeros(len(origin_path), np.int64), np.zeros(len(order), np.uint32)
    parent, arc = np.zeros((2, len(path_arcs)), np.uint32)
    scratch = np.zeros((2, np.diff(path_start[origin_path]).max(initial=0) + 1), np.int64)
    nodes = build_prefix_trees(origin_path, path_start, path_arcs, (origin_node, parent, arc, path_node), scratch)
    trees = {"origin_node": origin_node, "node_parent": parent[:nodes].copy(), "node_arc": arc[:nodes].copy()}
    return trees | {"path_node": path_node, "path_start": path_start, "path_arcs": path_arcs}


def _choice_tree(scenario: Scenario, order: Array, origin_path: Array) -> dict[str, Any]:
    """Paths in nests by mode, and those in nests by pair, unless no pair has a choice of mode."""
    behaviour, od, mode = scenario.behaviour, scenario.paths.od[order], scenario.paths.mode[order]
    by_mode, by_pair = _starts(od * len(scenario.modes) + mode), _starts(od)
    levels = [(np.arange(len(order) + 1), 1.0, 1.0), (by_mode, behaviour.path_dispersion, behaviour.inner_scale)]
    if len(by_pair) < len(by_mode):
        levels.append((by_pair, behaviour.outer_scale, behaviour.outer_scale))
    first_path, scale, logsum_scale = zip(*levels, strict=True)
    begin = np.cumsum([0, *(len(each) - 1 for each in first_path)])
    children = [begin[i] + np.searchsorted(first_path[i], nests[:-1]) for i, nests in enumerate(first_path[1:])]
    leader = np.concatenate([nests[:-1] for nests in first_path[1:]])  # each nest's first path
    constant = np.zeros((len(scenario.classes), len(leader)))
    constant[:, : len(by_mode) - 1] = -np.array([each.constant for each in scenario.modes])[mode[by_mode[:-1]]]
    return {
        "nests": len(leader),
        "depth": len(levels) - 1,
        "level_start": np.concatenate([begin[i] + np.searchsorted(f, origin_path) for i, f in enumerate(first_path)]),
        "first_child": np.concatenate([*children, begin[-2:-1]]),
        "scale": _floats(scale),
        "logsum_scale": _floats(logsum_scale),
        "nest_od": od[leader].astype(np.int64),
        "nest_constant": constant.ravel(),
        "demand": _floats(scenario.demand.trips[:, od[leader]]),
    }


def _quantities(scenario: Scenario, order: Array) -> dict[str, Any]:
    layers, paths = travellers(scenario), scenario.paths
    table = np.array([[[quantity.rates(who) for who in row] for row in layers] for quantity in QUANTITIES.values()])
    rates: Any = Rates(*np.moveaxis(table, -1, 0))  # each (T, Q, M)
    off_arcs = (
        (rates.waiting_hour, waits(scenario)),
        (rates.fare, fares(scenario)),
        (rates.extra_cost, paths.extra_cost),
    )
    amount: Any = sum(rate[:, :, paths.mode[order]] * each[order] for rate, each in off_arcs)
    some = amount.any(axis=(1, 2))
    layer = [(who.road_space, who.vehicle.top_speed, *who.vehicle.consumption) for row in layers for who in row]
    return {
        "quantities": len(table),
        "layer": _floats(layer),
        "rates": _floats(np.stack([rates.hour, rates.fuel, rates.toll], axis=-1)),
        "path_row": np.where(some, np.cumsum(some) - 1, -1),
        "path_amount": _floats(amount[some]),
        "path_cost": _floats(amount[0]),
        "ceiling": float(scenario.demand.trips.sum() * max(each[0] for each in layer)) * (1 + 1e-9) or 1.0,
    }


def pack(scenario: Scenario) -> Packed:
    """The commonality term is left out of the paths' costs: the solver adds it."""
    paths, behaviour, origin = scenario.paths, scenario.behaviour, scenario.demand.origin[scenario.paths.od]
    order = np.lexsort((paths.mode, paths.od, origin))
    origin_path = _starts(origin[order])
    net = Net(
        classes=len(scenario.classes),
        modes=len(scenario.modes),
        paths=len(order),
        ods=len(scenario.demand.origin),
        origins=len(origin_path) - 1,
        widest=int(np.diff(origin_path).max(initial=0)),
        overlap_weight=float(behaviour.overlap_weight),
        overlap_exponent=float(behaviour.commonality_exponent),
        live_overlap=behaviour.commonality == "congested" and behaviour.overlap_weight != 0,
        **_links(scenario),
        **_prefix_trees(scenario, order, origin_path),
        **_choice_tree(scenario, order, origin_path),
        **_quantities(scenario, order),
    )
    return Packed(net, order)


def pack_prices(packed: Packed, on_links: sparse.csr_array | None, on_paths: sparse.csr_array | None) -> PriceMap:
    """`on_links` has a row for each class, mode and link, `on_paths` for each class and path; None is no prices."""
    net = packed.net
    classes = np.arange(net.classes)[:, None]
    if on_links is None or on_paths is None:
        on_links = sparse.csr_array((net.classes * net.modes * net.links, 0))
        on_paths = sparse.csr_array((net.classes * net.paths, 0))
    arcs = on_links[((classes * net.modes + net.arc_mode) * net.links + net.arc_link).ravel()]
    paths = on_paths[(classes * net.paths + packed.path_order).ravel()]
    parts = [(m.indptr.astype(np.int64), m.indices.astype(np.uint32), _floats(m.data)) for m in (arcs, paths)]
    return PriceMap(int(on_links.shape[1]), *parts[0], *parts[1])
