"""What comes of one design: the indicators of the paper's Tables 4-8, and tables of its flows."""

from typing import Any

import numpy as np
import pandas as pd

from mopricing.equilibrium.packing import fares, fixed_times
from mopricing.equilibrium.solver import Detail
from mopricing.model import Array, Scenario


def _ratio(top: Any, bottom: Any) -> Any:
    return top / np.where(bottom > 0, bottom, np.inf)


def on_links(scenario: Scenario, by_path: Array) -> Array:
    """(M, A) the sum of a path value over the paths of each mode on each link."""
    paths, links = scenario.paths, len(scenario.network.link_ids)
    sizes = np.diff(paths.start)
    arcs = np.repeat(paths.mode * links, sizes) + paths.links
    return np.bincount(arcs, np.repeat(by_path, sizes), len(scenario.modes) * links).reshape(-1, links)


def indicators(scenario: Scenario, detail: Detail, flow: Array, length: Array) -> dict[str, float]:
    network, paths = scenario.network, scenario.paths
    congested = np.array([mode.congested for mode in scenario.modes])
    road, riders, paid = congested[paths.mode], detail.path_flow.sum(axis=0), detail.path_flow * detail.path_price
    limited = np.isfinite(network.capacity) & network.allowed[congested].any(axis=0)
    tolled, rewarded, passengers = detail.path_price > 0, detail.path_price < 0, riders.sum()
    return {
        "passengers": passengers,
        "mean_travel_time": 60 * (riders * detail.path_time).sum() / passengers,
        "traffic": (riders * length).sum(),
        "road_traffic": (riders * length)[road].sum(),
        "other_traffic": (riders * length)[~road].sum(),
        "mean_flow_capacity": _ratio((flow / network.capacity)[limited].sum(), limited.sum()),
        "other_share": riders[~road].sum() / passengers,
        "other_share_by_od": _ratio(np.bincount(paths.od, riders * ~road), np.bincount(paths.od, riders)).mean(),
        "tolls_paid": paid[tolled].sum(),
        "incentives_paid": 0.0 - paid[rewarded].sum(),
        "revenue_per_passenger": paid.sum() / passengers,
        "toll_per_payer": _ratio(paid[tolled].sum(), detail.path_flow[tolled].sum()),
        "incentive_per_recipient": _ratio(0.0 - paid[rewarded].sum(), detail.path_flow[rewarded].sum()),
        "highway_revenue": (riders * paths.total(network.toll))[road].sum(),
        "fare_revenue": (riders * fares(scenario)).sum(),
    }


def tables(scenario: Scenario, detail: Detail, flow: Array, reference_flow: Array, gains: Array) -> dict[str, Any]:
    """The DataFrames of a `Design`."""
    network, paths, demand = scenario.network, scenario.paths, scenario.demand
    length, riders = paths.total(network.length), detail.path_flow.sum(axis=0)
    # A path that nobody takes shows the plain mean of what the classes would pay.
    price = np.where(
        riders > 0, _ratio((detail.path_flow * detail.path_price).sum(axis=0), riders), detail.path_price.mean(0)
    )
    passengers = on_links(scenario, riders)
    nodes, modes = np.array(network.node_ids, object), np.array([mode.name for mode in scenario.modes], object)
    origin, destination = nodes[demand.origin], nodes[demand.destination]
    by_mode = np.bincount(paths.mode, riders, len(modes))
    classes = np.array([user.name for user in scenario.classes], object)
    q, od = np.nonzero(demand.trips)
    return {
        "paths": pd.DataFrame(
            {
                "id": paths.ids,
                "origin": origin[paths.od],
                "destination": destination[paths.od],
                "mode": modes[paths.mode],
                "length": length,
                "flow": riders,
                "time": 60 * detail.path_time,
                "price": price,
            }
        ),
        "links": pd.DataFrame(
            {
                "id": network.link_ids,
                "flow": flow,
                "time": 60 * _link_times(scenario, detail),
                "passengers": passengers.sum(axis=0),
                "flow_capacity": flow / network.capacity,
                "reference_flow": reference_flow,
                "price_per_km": _ratio(on_links(scenario, riders * _ratio(price, length)).sum(0), passengers.sum(0)),
            }
        ),
        "modes": pd.DataFrame(
            {
                "id": modes,
                "passengers": by_mode,
                "share": by_mode / by_mode.sum(),
                "traffic": passengers @ network.length,
            }
        ),
        "gains": pd.DataFrame(
            {
                "class": classes[q],
                "origin": origin[od],
                "destination": destination[od],
                "trips": demand.trips[q, od],
                "gain": gains[q, od],
            }
        ),
    }


def _link_times(scenario: Scenario, detail: Detail) -> Array:
    """The congested time, or on a link that no congested mode may use, its fastest mode's."""
    fixed = np.where(scenario.network.allowed, fixed_times(scenario), np.inf).min(axis=0)
    return np.where((fixed < 0) | np.isinf(fixed), detail.link_time, fixed)
