"""Writes a problem as a folder that reads back bit for bit."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from mopricing.formats.pricing_keys import MATRIX_COLUMNS
from mopricing.formats.problem_keys import FORMAT_VERSION
from mopricing.formats.tables import join_ids, write_table
from mopricing.formats.wkt import line_text
from mopricing.model import CONVENTIONS, Behaviour, Scenario
from mopricing.pricing.settings import Pricing


def write_problem(scenario: Scenario, pricing: Pricing, folder: str | Path) -> None:
    """Writes `problem.toml` and its tables, in kilometres and hours, with each class's demand and every path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    tables = {"links.csv": _links(scenario), "nodes.csv": _nodes(scenario), "demand.csv": _demand(scenario)}
    paths = asdict(scenario.path_search)
    if len(scenario.paths):
        tables["paths.csv"] = _paths(scenario)
        paths = {"file": "paths.csv", **paths}
    schemes = {name: [_changed(charge) for charge in charges] for name, charges in pricing.schemes.items()}
    for number, charge in enumerate((c for charges in schemes.values() for c in charges if "matrix" in c), 1):
        tables[f"matrix-{number}.csv"] = pd.DataFrame(charge["matrix"], columns=list(MATRIX_COLUMNS))
        charge["matrix"] = f"matrix-{number}.csv"
    preset = asdict(Behaviour(**CONVENTIONS[scenario.convention]))
    behaviour = {key: value for key, value in asdict(scenario.behaviour).items() if value != preset[key]}
    document = {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "description": scenario.description,
        "convention": scenario.convention,
        "units": {"length": "km", "time": "h", "currency": scenario.currency},
        "network": {"links": "links.csv", "nodes": "nodes.csv", "crs": scenario.network.crs or None},
        "demand": {"file": "demand.csv", "calibrate_to": scenario.demand.calibrate_to},
        "paths": paths,
        "behaviour": {key: "auto" if value is None else value for key, value in behaviour.items()},
        "classes": {user.name: _changed(user, "name") for user in scenario.classes},
        "modes": {mode.name: _changed(mode, "name") for mode in scenario.modes},
        "vehicles": {name: asdict(vehicle) for name, vehicle in scenario.vehicles.items()} or None,
        "pricing": {"scheme": pricing.scheme, **_changed(pricing, "schemes")},
        "schemes": schemes or None,
    }
    for name, table in tables.items():
        write_table(table, folder / name)
    (folder / "problem.toml").write_text(tomli_w.dumps(_plain(document)), encoding="utf-8", newline="\n")


def _changed(settings: Any, *skip: str) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    return {
        field.name: getattr(settings, field.name)
        for field in fields(settings)
        if field.name not in skip
        and getattr(settings, field.name)
        != (field.default if field.default_factory is MISSING else field.default_factory())
    }


def _plain(value: Any) -> Any:
    """In TOML's types, which have no None and no NumPy scalars."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _links(scenario: Scenario) -> pd.DataFrame:
    network, names = scenario.network, [mode.name for mode in scenario.modes]
    nodes = np.array(network.node_ids, object)
    columns: dict[str, Any] = {"id": network.link_ids, "from": nodes[network.tail], "to": nodes[network.head]}
    columns |= {key: getattr(network, key) for key in ("length", "free_flow_time", "capacity", "alpha", "beta", "toll")}
    columns["capacity"] = np.where(np.isinf(network.capacity), np.nan, network.capacity)
    if not network.allowed.all():
        open_to = ([name for name, on in zip(names, link, strict=True) if on] for link in network.allowed.T.tolist())
        columns["modes"] = [" ".join(modes) or "none" for modes in open_to]
    for name, speed, energy in zip(names, network.speed, network.energy_factor, strict=True):
        if not np.isnan(speed).all():
            columns[f"speed:{name}"] = speed
        if (energy != 1).any():
            columns[f"energy:{name}"] = energy
    if network.link_names:
        columns["name"] = network.link_names
    if network.geometry:
        columns["geometry"] = list(map(line_text, network.geometry))
    return pd.DataFrame(columns)


def _nodes(scenario: Scenario) -> pd.DataFrame:
    network = scenario.network
    x, y = network.coordinates.T
    return pd.DataFrame({"id": network.node_ids, "x": x, "y": y, "through": network.through, "zone": network.zones})


def _demand(scenario: Scenario) -> pd.DataFrame:
    demand, nodes = scenario.demand, np.array(scenario.network.node_ids, object)
    od, user = np.nonzero(demand.trips.T)  # pair by pair, which keeps their order
    return pd.DataFrame(
        {
            "origin": nodes[demand.origin[od]],
            "destination": nodes[demand.destination[od]],
            "class": np.array([user.name for user in scenario.classes], object)[user],
            "trips": demand.trips[user, od],
        }
    )


def _paths(scenario: Scenario) -> pd.DataFrame:
    paths = scenario.paths
    steps = np.array(scenario.network.link_ids, object)[paths.links].tolist()
    columns: dict[str, Any] = {
        "id": paths.ids,
        "mode": np.array([mode.name for mode in scenario.modes], object)[paths.mode],
        "links": [join_ids(steps[a:b]) for a, b in pairwise(paths.start.tolist())],
    }
    if paths.extra_cost.any():
        columns["extra_cost"] = paths.extra_cost
    return pd.DataFrame(columns)
