"""A design as tolls on links, in GMNS and TNTP, for another model to run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError, warn
from mopricing.files.wkt import line_text
from mopricing.model import Array, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.quantities import travellers
from mopricing.pricing.problem import PricingProblem
from mopricing.tables import write_table

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday")
FIRST_MINUTE = 7 * 60
NO_LIMIT = 999_999  # the capacity of a link that has none


def link_tolls(problem: PricingProblem, prices: Array, mode: int) -> Array:
    """(Q, P, A) what one vehicle of a mode pays for one passage."""
    scenario, scheme, paths = problem.scenario, problem.scheme, problem.scenario.paths
    shape, own = (len(scenario.classes), len(scenario.demand.periods), -1), paths.mode == mode
    tolls = (scheme.on_links @ prices).reshape(*shape, len(scenario.network.link_ids))[:, :, mode]
    on_trips, refunds = (
        (scheme.on_paths @ (prices * part)).reshape(shape) for part in (scheme.on_trips, ~scheme.on_trips)
    )
    length = scenario.path_length[own]
    per_km = ratio(on_trips[..., own].sum(axis=2, keepdims=True), length.sum())
    if not np.allclose(on_trips[..., own], per_km * length, atol=1e-9):
        raise InputError(
            f"The scheme '{scheme.name}' prices whole trips, which no tolls on links can express. Export a design of a "
            "road, group, cordon or distance scheme; --save-prices keeps any other."
        )
    if refunds.any():
        warn("The discounts by zone are left out of the tolls: a link does not know where a trip began.")
    if (
        on_trips[..., ~own].any()
        or np.delete((scheme.on_links @ prices).reshape(*shape, tolls.shape[-1]), mode, axis=2).any()
    ):
        warn(f"Only the prices of '{scenario.modes[mode].name}' are written, and other modes have some too.")
    occupancy = np.array([row[mode].occupancy for row in travellers(scenario)])[:, None, None]
    return (tolls + per_km * scenario.network.length * scenario.network.allowed[mode]) * occupancy + 0.0


def _slugs(names: list[str]) -> list[str]:
    """For file names: distinct, whatever the case, and safe on any system."""
    plain = [re.sub(r"\W+", "-", name).strip("-")[:40] for name in names]
    distinct = len({name.casefold() for name in plain}) == len(plain)
    return [f"_{name}" * bool(name) if distinct else f"_{i}-{name}" for i, name in enumerate(plain, 1)]


def _node_numbers(scenario: Scenario) -> Array:
    """TNTP's: from 1, with the centroids first. The nodes' own are kept if they are like that."""
    network = scenario.network
    if all(re.fullmatch(r"[1-9][0-9]{0,5}", node) for node in network.node_ids):
        own = np.array(network.node_ids, int)
        if own[~network.through].max(initial=0) < own[network.through].min(initial=10**6):
            return own
    zones = np.isin(np.arange(len(network.node_ids)), [scenario.demand.origin, scenario.demand.destination])
    return np.argsort(np.lexsort((~zones, network.through))) + 1


def _tntp(scenario: Scenario, links: Array, tolls: Array, trips: Array, capacity: Array) -> tuple[str, str]:
    """The network and the trips of one class and period, in kilometres, minutes and money."""
    network, demand, number = scenario.network, scenario.demand, _node_numbers(scenario)
    origin, destination, first = (
        number[demand.origin],
        number[demand.destination],
        number[~network.through].max(initial=0) + 1,
    )
    zones, free = max(origin.max(), destination.max(), first - 1), ~np.isfinite(capacity) | (network.alpha == 0)
    flat = network.beta == 0  # which some solvers refuse
    columns = {
        "init_node": number[network.tail],
        "term_node": number[network.head],
        "capacity": np.where(np.isfinite(capacity), capacity, NO_LIMIT),
        "length": network.length,
        "free_flow_time": 60 * network.free_flow_time * (1 + network.alpha * (flat & ~free)),
        "b": network.alpha * ~(free | flat),
        "power": np.where(flat, 1.0, network.beta),
        "speed": 0 * tolls,
        "toll": tolls,
        "link_type": np.ones(len(tolls)),
    }
    head = {
        "NUMBER OF ZONES": zones,
        "NUMBER OF NODES": number.max(),
        "FIRST THRU NODE": first,
        "NUMBER OF LINKS": len(links),
    }
    net = [
        *(f"<{tag}> {value}" for tag, value in head.items()),
        "<END OF METADATA>",
        "",
        "\t".join(["~", *columns, ";"]),
    ]
    net += [
        "\t".join(["", *(f"{value:.12g}" for value in row), ";"]) for row in np.transpose(list(columns.values()))[links]
    ]
    matrix = [f"<NUMBER OF ZONES> {zones}", f"<TOTAL OD FLOW> {trips.sum():.12g}", "<END OF METADATA>"]
    cells = pd.DataFrame({"origin": origin, "to": destination, "trips": trips}).sort_values(["origin", "to"])
    for zone, rows in cells[cells["trips"] > 0].groupby("origin"):
        matrix += [
            "",
            f"Origin {zone}",
            *(f"{to} : {count:.12g};" for to, count in zip(rows["to"], rows["trips"], strict=True)),
        ]
    return "\n".join(net) + "\n", "\n".join(matrix) + "\n"


def _time_sets(scenario: Scenario) -> pd.DataFrame:
    """Working days. A period that is not named for its times, as 0700_0900 is, follows the one before."""
    rows, end = [], FIRST_MINUTE
    for period in scenario.demand.periods:
        named = re.search(r"(\d\d)(\d\d)[_-]\d{4}$", period.name)
        start = 60 * int(named[1]) + int(named[2]) if named else end
        end = start + round(60 * period.hours)
        times = {key: f"{at // 60 % 24:02}:{at % 60:02}" for key, at in (("start_time", start), ("end_time", end))}
        rows.append({"timeday_id": period.name, **{day: int(i < 5) for i, day in enumerate(DAYS)}, **times})
    return pd.DataFrame(rows)


def _gmns(scenario: Scenario, links: Array, tolls: Array, capacity: Array, folder: Path) -> None:
    """Of one class, whose (P, A) tolls by period go in `link_tod.csv`."""
    network, nodes, ids = (
        scenario.network,
        np.array(scenario.network.node_ids, object),
        np.array(scenario.network.link_ids, object),
    )
    table = pd.DataFrame({"link_id": ids, "from_node_id": nodes[network.tail], "to_node_id": nodes[network.head]})
    table = table.assign(directed=True, length=network.length, free_speed=ratio(network.length, network.free_flow_time))
    table = table.assign(lanes=1, capacity=np.minimum(capacity[0], NO_LIMIT), toll=tolls[0])
    table = table.assign(
        vdf_fftt=60 * network.free_flow_time, vdf_alpha=network.alpha * np.isfinite(capacity[0]), vdf_beta=network.beta
    )
    table["free_speed"] = table["free_speed"].where(table["free_speed"] > 0)
    if network.link_names:
        table["name"] = network.link_names
    if network.geometry:
        table["geometry"] = list(map(line_text, network.geometry))
    (x, y), kind = network.coordinates.T, np.where(network.through, "", "centroid")
    config = {
        "dataset_name": scenario.name,
        "long_length": "km",
        "speed": "kph",
        "crs": network.crs,
        "currency": scenario.currency,
    }
    tables = {
        "link": table.iloc[links],
        "node": pd.DataFrame({"node_id": nodes, "x_coord": x, "y_coord": y, "node_type": kind}),
        "config": pd.DataFrame([config]),
    }
    if names := scenario.demand.period_names:
        by_period = {
            "link_id": np.tile(ids[links], len(names)),
            "timeday_id": np.repeat(np.array(names, object), len(links)),
        }
        by_period |= {"capacity": np.minimum(capacity[:, links], NO_LIMIT).ravel(), "toll": tolls[:, links].ravel()}
        tables["link_tod"] = pd.DataFrame({"link_tod_id": 1 + np.arange(len(names) * len(links)), **by_period})
        tables["time_set_definitions"] = _time_sets(scenario)
    folder.mkdir()
    for name, each in tables.items():
        write_table(each, folder / f"{name}.csv")


def write_tolls(problem: PricingProblem, prices: Array, folder: Path) -> None:
    """`tolls.csv`, a GMNS folder for each class, and TNTP files for each class and period, for the first road mode."""
    scenario, network, demand = problem.scenario, problem.scenario.network, problem.scenario.demand
    if not scenario.congested.any():
        raise InputError(f"{scenario.name} has no congested mode, so there are no road tolls to write.")
    mode = int(np.argmax(scenario.congested))
    new, existing, capacity = (
        link_tolls(problem, prices, mode),
        scenario.in_periods("toll"),
        scenario.in_periods("capacity"),
    )
    if set(network.delay_curve) != {"bpr"} or len(network.turns) or scenario.in_periods("background_flow").any():
        warn(
            "The network files have BPR delays, no turns and no background traffic. Join tolls.csv to your own instead."
        )
    classes, periods = [user.name for user in scenario.classes], demand.period_names or [""]
    nodes, number, rows = np.array(network.node_ids, object), _node_numbers(scenario), []
    (folder / "tntp").mkdir()
    write_table(pd.DataFrame({"node": nodes, "tntp_node": number}), folder / "tntp" / "nodes.csv")
    for q, who in enumerate(row[mode] for row in travellers(scenario)):
        if not scenario.may_use[q, mode]:
            continue
        links = np.flatnonzero(network.allowed[mode] & ~network.barred[q])
        _gmns(scenario, links, new[q] + existing, capacity, folder / f"gmns{_slugs(classes)[q]}")
        for p, period in enumerate(periods):
            riders = problem.today.detail.path_flow[q, p] * (scenario.paths.mode == mode)
            trips = np.bincount(scenario.paths.od, riders, len(demand.origin)) / who.occupancy / demand.hours[p]
            for part, text in zip(
                ("net", "trips"), _tntp(scenario, links, new[q, p] + existing[p], trips, capacity[p]), strict=True
            ):
                (folder / "tntp" / f"tolled{_slugs(classes)[q]}{_slugs(periods)[p]}_{part}.tntp").write_text(
                    text, "ascii"
                )
            ends = {"link": network.link_ids, "from": nodes[network.tail], "to": nodes[network.head]}
            tolls = {"toll": new[q, p], "existing_toll": existing[p], "value_of_time": who.user.value_of_time}
            rows.append(pd.DataFrame({**ends, "class": classes[q], "period": period or "all", **tolls}).iloc[links])
    write_table(pd.concat(rows), folder / "tolls.csv")
