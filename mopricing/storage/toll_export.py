"""Writes a design as tolls on links, in the GMNS and TNTP formats, for another model to run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError, warn
from mopricing.files.wkt import line_text
from mopricing.model import Array, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.pricing.link_tolls import link_tolls, vehicle_trips
from mopricing.pricing.problem import PricingProblem
from mopricing.tables import write_table

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday")
FIRST_MINUTE = 7 * 60
NO_LIMIT = 999_999  # the capacity of a link that has none


def write_tolls(problem: PricingProblem, prices: Array, folder: Path) -> None:
    """Writes the tolls of the first congested mode into `folder`.

    The folder gets `tolls.csv`, a GMNS folder for each class, and TNTP files for each class and period.
    """
    scenario, network = problem.scenario, problem.scenario.network
    if not scenario.congested.any():
        raise InputError(f"{scenario.name} has no congested mode, so there are no road tolls to write.")
    mode = int(np.argmax(scenario.congested))
    new_tolls = link_tolls(problem, prices, mode)
    trips = vehicle_trips(problem, mode)
    existing = scenario.in_periods("toll")
    capacity = scenario.in_periods("capacity")
    if set(network.delay_curve) != {"bpr"} or len(network.turns) or scenario.in_periods("background_flow").any():
        warn(
            "The network files have BPR delays, no turns and no background traffic. Join tolls.csv to your own instead."
        )
    periods = scenario.demand.period_names or [""]
    class_suffixes = _file_suffixes([user.name for user in scenario.classes])
    period_suffixes = _file_suffixes(periods)
    nodes = np.array(network.node_ids, object)
    ends = {"link": network.link_ids, "from": nodes[network.tail], "to": nodes[network.head]}
    number = _tntp_node_numbers(scenario)
    tntp = folder / "tntp"
    tntp.mkdir()
    write_table(pd.DataFrame({"node": nodes, "tntp_node": number}), tntp / "nodes.csv")

    rows = []
    for q, user in enumerate(scenario.classes):
        if not scenario.may_use[q, mode]:
            continue
        links = np.flatnonzero(network.allowed[mode] & ~network.barred[q])
        tolls = new_tolls[q] + existing
        _write_gmns(scenario, links, tolls, capacity, folder / f"gmns{class_suffixes[q]}")
        for p, period in enumerate(periods):
            stem = f"tolled{class_suffixes[q]}{period_suffixes[p]}"
            (tntp / f"{stem}_net.tntp").write_text(_tntp_net(scenario, number, links, tolls[p], capacity[p]), "ascii")
            (tntp / f"{stem}_trips.tntp").write_text(_tntp_trips(scenario, number, trips[q, p]), "ascii")
            columns = {
                **ends,
                "class": user.name,
                "period": period or "all",
                "toll": new_tolls[q, p],
                "existing_toll": existing[p],
                "value_of_time": user.value_of_time,
            }
            rows.append(pd.DataFrame(columns).iloc[links])
    write_table(pd.concat(rows), folder / "tolls.csv")


def _file_suffixes(names: list[str]) -> list[str]:
    """Returns a suffix for each name that is safe in a file name on any system, and distinct even ignoring case."""
    plain = [re.sub(r"\W+", "-", name).strip("-")[:40] for name in names]
    if len({name.casefold() for name in plain}) < len(plain):
        return [f"_{number}-{name}" for number, name in enumerate(plain, 1)]
    return [f"_{name}" if name else "" for name in plain]


def _tntp_node_numbers(scenario: Scenario) -> Array:
    """Numbers the nodes as TNTP requires: from 1, with the centroids first. Ids that already comply are kept."""
    network = scenario.network
    if all(re.fullmatch(r"[1-9][0-9]{0,5}", node) for node in network.node_ids):
        own = np.array(network.node_ids, int)
        if own[~network.through].max(initial=0) < own[network.through].min(initial=10**6):
            return own
    has_trips = np.isin(np.arange(len(network.node_ids)), [scenario.demand.origin, scenario.demand.destination])
    return np.argsort(np.lexsort((~has_trips, network.through))) + 1


def _last_centroid(scenario: Scenario, number: Array) -> int:
    return int(number[~scenario.network.through].max(initial=0))


def _tntp_zone_count(scenario: Scenario, number: Array) -> int:
    """Returns the highest number of a centroid or of a node with trips, since TNTP's zones are its first nodes."""
    demand = scenario.demand
    return int(max(number[demand.origin].max(), number[demand.destination].max(), _last_centroid(scenario, number)))


def _tntp_net(scenario: Scenario, number: Array, links: Array, tolls: Array, capacity: Array) -> str:
    """Returns the text of the network file for one class and period, in kilometres, minutes and money."""
    network = scenario.network
    uncongested = ~np.isfinite(capacity) | (network.alpha == 0)
    # Some solvers refuse a power of 0. The delay is then a constant, so it is added to the free-flow time.
    constant_delay = network.beta == 0
    columns = {
        "init_node": number[network.tail],
        "term_node": number[network.head],
        "capacity": np.where(np.isfinite(capacity), capacity, NO_LIMIT),
        "length": network.length,
        "free_flow_time": 60 * network.free_flow_time * np.where(constant_delay & ~uncongested, 1 + network.alpha, 1),
        "b": np.where(uncongested | constant_delay, 0.0, network.alpha),
        "power": np.where(constant_delay, 1.0, network.beta),
        "speed": 0 * tolls,
        "toll": tolls,
        "link_type": np.ones(len(tolls)),
    }
    lines = [
        f"<NUMBER OF ZONES> {_tntp_zone_count(scenario, number)}",
        f"<NUMBER OF NODES> {number.max()}",
        f"<FIRST THRU NODE> {_last_centroid(scenario, number) + 1}",
        f"<NUMBER OF LINKS> {len(links)}",
        "<END OF METADATA>",
        "",
        "\t".join(["~", *columns, ";"]),
    ]
    for row in np.transpose(list(columns.values()))[links]:
        cells = [f"{value:.12g}" for value in row]
        lines.append("\t".join(["", *cells, ";"]))
    return "\n".join(lines) + "\n"


def _tntp_trips(scenario: Scenario, number: Array, trips: Array) -> str:
    """Returns the text of the trips file for one class and period."""
    demand = scenario.demand
    lines = [
        f"<NUMBER OF ZONES> {_tntp_zone_count(scenario, number)}",
        f"<TOTAL OD FLOW> {trips.sum():.12g}",
        "<END OF METADATA>",
    ]
    cells = pd.DataFrame({"origin": number[demand.origin], "to": number[demand.destination], "trips": trips})
    cells = cells[cells["trips"] > 0].sort_values(["origin", "to"])
    for zone, rows in cells.groupby("origin"):
        lines += ["", f"Origin {zone}"]
        lines += [f"{to} : {count:.12g};" for to, count in zip(rows["to"], rows["trips"], strict=True)]
    return "\n".join(lines) + "\n"


def _write_gmns(scenario: Scenario, links: Array, tolls: Array, capacity: Array, folder: Path) -> None:
    """Writes the GMNS tables of one class. `tolls` and `capacity` have the shape (periods, links)."""
    network = scenario.network
    x, y = network.coordinates.T
    node_type = np.where(network.through, "", "centroid")
    config = {
        "dataset_name": scenario.name,
        "long_length": "km",
        "speed": "kph",
        "crs": network.crs,
        "currency": scenario.currency,
    }
    tables = {
        "link": _gmns_links(scenario, tolls[0], capacity[0]).iloc[links],
        "node": pd.DataFrame({"node_id": network.node_ids, "x_coord": x, "y_coord": y, "node_type": node_type}),
        "config": pd.DataFrame([config]),
    }
    if periods := scenario.demand.period_names:
        by_period = {
            "link_tod_id": 1 + np.arange(len(periods) * len(links)),
            "link_id": np.tile(np.array(network.link_ids, object)[links], len(periods)),
            "timeday_id": np.repeat(np.array(periods, object), len(links)),
            "capacity": np.minimum(capacity[:, links], NO_LIMIT).ravel(),
            "toll": tolls[:, links].ravel(),
        }
        tables["link_tod"] = pd.DataFrame(by_period)
        tables["time_set_definitions"] = _gmns_time_sets(scenario)
    folder.mkdir()
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")


def _gmns_links(scenario: Scenario, tolls: Array, capacity: Array) -> pd.DataFrame:
    network = scenario.network
    nodes = np.array(network.node_ids, object)
    speed = ratio(network.length, network.free_flow_time)
    table = pd.DataFrame(
        {
            "link_id": network.link_ids,
            "from_node_id": nodes[network.tail],
            "to_node_id": nodes[network.head],
            "directed": True,
            "length": network.length,
            "free_speed": np.where(speed > 0, speed, np.nan),
            "lanes": 1,
            "capacity": np.minimum(capacity, NO_LIMIT),
            "toll": tolls,
            "vdf_fftt": 60 * network.free_flow_time,
            "vdf_alpha": np.where(np.isfinite(capacity), network.alpha, 0.0),
            "vdf_beta": network.beta,
        }
    )
    if network.link_names:
        table["name"] = network.link_names
    if network.geometry:
        table["geometry"] = list(map(line_text, network.geometry))
    return table


def _gmns_time_sets(scenario: Scenario) -> pd.DataFrame:
    """Returns the times of the periods, on working days.

    A period with a name such as 0700_0900 starts at the time in its name. Any other starts when the one before ends.
    """
    days = {day: int(number < 5) for number, day in enumerate(DAYS)}
    rows, end = [], FIRST_MINUTE
    for period in scenario.demand.periods:
        named = re.search(r"(\d\d)(\d\d)[_-]\d{4}$", period.name)
        start = 60 * int(named[1]) + int(named[2]) if named else end
        end = start + round(60 * period.hours)
        rows.append({"timeday_id": period.name, **days, "start_time": _clock(start), "end_time": _clock(end)})
    return pd.DataFrame(rows)


def _clock(minutes: int) -> str:
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"
