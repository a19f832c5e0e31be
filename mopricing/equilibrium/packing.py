"""From a scenario and a scheme's matrices to the kernels' arrays."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mopricing.equilibrium.arrays import Net, PriceMap
from mopricing.equilibrium.trees import plant
from mopricing.model import Array, Scenario


@dataclass(frozen=True, eq=False)
class Packed:
    """The kernels' arrays, and the way back to the scenario's order."""

    net: Net
    path_order: Array  # the scenario's index of each packed path
    od_order: Array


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
    """(M,) hours of waiting in a trip."""
    return np.array([mode.wait_hours for mode in scenario.modes]) * scenario.behaviour.wait_share


def fares(scenario: Scenario) -> Array:
    """(K,) the fare of each path."""
    paths = scenario.paths
    flat, per_km = np.array([(mode.fare, mode.fare_per_km) for mode in scenario.modes]).T
    return flat[paths.mode] + per_km[paths.mode] * paths.total(scenario.network.length)


def _layers(scenario: Scenario) -> Array:
    rows = []
    for user in scenario.classes:
        for mode in scenario.modes:
            vehicle, occupancy = scenario.vehicle(user, mode), user.occupancy.get(mode.name, mode.occupancy)
            time_value, road_space = (
                mode.time_coefficient * user.value_of_time,
                mode.congested * vehicle.pce / occupancy,
            )
            energy = (vehicle.unit_price, vehicle.kwh_per_unit / occupancy, vehicle.top_speed, *vehicle.consumption)
            rows.append((time_value, road_space, *energy))
    return np.array(rows, float)


def _starts(keys: Array) -> Array:
    """Where each run of equal keys begins, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))


def _floats(values: Array) -> Array:
    return np.array(values, np.float64).ravel()


def pack(scenario: Scenario) -> Packed:
    """The commonality term is left at zero: the solver fills it in."""
    network, demand, paths, behaviour = scenario.network, scenario.demand, scenario.paths, scenario.behaviour
    modes = scenario.modes
    arc_mode, arc_link = np.nonzero(network.allowed)
    arc_of = (np.cumsum(network.allowed) - 1).astype(np.uint32).reshape(network.allowed.shape)

    order = np.lexsort((paths.mode, paths.od, demand.origin[paths.od]))
    listed = paths.select(order)
    group_path = _starts(listed.od * len(modes) + listed.mode)
    group_od, group_mode = listed.od[group_path[:-1]], listed.mode[group_path[:-1]]
    od_group = _starts(group_od)
    od_order = group_od[od_group[:-1]]
    origin_od = _starts(demand.origin[od_order])

    path_arcs = arc_of[np.repeat(listed.mode.astype(np.int16), np.diff(listed.start)), listed.links]
    origin_path, path_start = group_path[od_group[origin_od]], listed.start.astype(np.int64)
    origin_node, path_node = np.zeros(len(origin_od), np.int64), np.zeros(len(paths), np.uint32)
    node_parent, node_arc = np.zeros((2, len(path_arcs)), np.uint32)
    scratch = np.zeros((2, np.diff(path_start[origin_path]).max(initial=0) + 1), np.int64)
    nodes = plant(origin_path, path_start, path_arcs, (origin_node, node_parent, node_arc, path_node), scratch)

    layers, wait = _layers(scenario), waits(scenario)
    waiting = np.outer([user.value_of_waiting for user in scenario.classes], wait * [m.time_coefficient for m in modes])
    congested = np.array([mode.congested for mode in modes])
    net = Net(
        links=len(network.link_ids),
        arcs=len(arc_link),
        classes=len(scenario.classes),
        modes=len(modes),
        paths=len(paths),
        groups=len(group_od),
        ods=len(od_order),
        origins=len(origin_od) - 1,
        path_scale=float(behaviour.path_dispersion),
        inner_scale=float(behaviour.inner_scale),
        outer_scale=float(behaviour.outer_scale),
        overlap_weight=float(behaviour.overlap_weight),
        overlap_exponent=float(behaviour.commonality_exponent),
        live_overlap=behaviour.commonality == "congested" and behaviour.overlap_weight != 0,
        ceiling=float(demand.trips.sum() * layers[:, 1].max()) * (1 + 1e-9) or 1.0,
        free_time=_floats(network.free_flow_time),
        per_capacity=_floats(1 / network.capacity),
        alpha=_floats(network.alpha),
        beta=_floats(network.beta),
        arc_link=arc_link.astype(np.uint32),
        arc_mode=arc_mode.astype(np.uint32),
        arc_time=_floats(fixed_times(scenario)[arc_mode, arc_link]),
        arc_length=_floats(network.length[arc_link]),
        arc_powered=_floats(network.length[arc_link] * network.energy_factor[arc_mode, arc_link]),
        arc_toll=_floats(network.toll[arc_link] * congested[arc_mode]),
        layer=layers.ravel(),
        origin_node=origin_node,
        origin_od=origin_od,
        node_parent=node_parent[:nodes].copy(),
        node_arc=node_arc[:nodes].copy(),
        od_group=od_group,
        group_path=group_path,
        group_constant=_floats(np.array([mode.constant for mode in modes])[group_mode]),
        group_wait=_floats(wait[group_mode]),
        path_node=path_node,
        path_start=path_start,
        path_arcs=path_arcs,
        path_cost=_floats(waiting[:, listed.mode] + listed.extra_cost + fares(scenario)[order]),
        path_bias=np.zeros(len(scenario.classes) * len(paths)),
        demand=_floats(demand.trips[:, od_order]),
    )
    return Packed(net, order, od_order)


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
