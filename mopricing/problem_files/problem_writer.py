"""Writes a problem as a folder that reads back bit for bit."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields, is_dataclass
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from mopricing.files.wkt import line_text
from mopricing.model import CONVENTIONS, Array, Behaviour, Paths, Scenario, Skim
from mopricing.problem_files.count_tables import counts_table
from mopricing.problem_files.packed_paths import write_packed
from mopricing.problem_files.pricing_keys import MATRIX_COLUMNS
from mopricing.problem_files.problem_keys import FORMAT_VERSION
from mopricing.schemes.settings import PRESETS, Pricing
from mopricing.tables import join_ids, write_table


def write_problem(scenario: Scenario, pricing: Pricing, folder: str | Path, packed: bool = False) -> None:
    """Writes `problem.toml` and its tables, in kilometres and hours, with each class's demand and every path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    tables = {"links.csv": _links(scenario), "nodes.csv": _nodes(scenario), "demand.csv": _demand(scenario)}
    elasticity = _take_usual_elasticity(tables["demand.csv"])
    demand, modes = scenario.demand, {mode.name: _changed(mode, "name") for mode in scenario.modes}
    for number, (name, skim) in enumerate(scenario.skims.items(), 1):
        tables[f"skims-{number}.csv"], modes[name]["skims"] = _skim(scenario, skim), f"skims-{number}.csv"
    if len(scenario.network.turns):
        tables["turns.csv"] = _turns(scenario)
    if scenario.counts:
        tables["counts.csv"] = counts_table(scenario, scenario.counts)
    paths = asdict(scenario.path_search)
    on_links = np.diff(scenario.paths.start) > 0  # a skim's paths are made from the skim
    listed = scenario.paths if on_links.all() else scenario.paths.select(np.flatnonzero(on_links))
    if len(listed) and packed:
        write_packed(listed, scenario.network, scenario.modes, folder / "paths.npz")
        paths = {"file": "paths.npz", **paths}
    elif len(listed):
        tables["paths.csv"] = _paths(scenario, listed)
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
        "caveat": scenario.caveat or None,
        "convention": scenario.convention,
        "units": {"length": "km", "time": "h", "currency": scenario.currency},
        "network": {
            "links": "links.csv",
            "nodes": "nodes.csv",
            "turns": "turns.csv" if "turns.csv" in tables else None,
            "counts": "counts.csv" if scenario.counts else None,
            "crs": scenario.network.crs or None,
            "credit": scenario.network.credit or None,
        },
        "demand": {
            "file": "demand.csv",
            "elasticity": elasticity or None,
            **_changed(demand, "origin", "destination", "hourly", "elasticity", "periods"),
        },
        "periods": {period.name: {"hours": period.hours} for period in demand.periods if period.name} or None,
        "paths": paths,
        "behaviour": {key: "auto" if value is None else value for key, value in behaviour.items()},
        "classes": {user.name: _changed(user, "name") for user in scenario.classes},
        "modes": modes,
        "vehicles": {name: asdict(vehicle) for name, vehicle in scenario.vehicles.items()} or None,
        "pricing": {
            "scheme": pricing.scheme,
            "appraise": pricing.appraise,
            **_changed(pricing, "schemes", "appraisal", **PRESETS.get(scenario.convention, {})),
        },
        "schemes": schemes or None,
        "appraisal": pricing.appraisal or None,
    }
    for name, table in tables.items():
        write_table(table, folder / name)
    (folder / "problem.toml").write_text(tomli_w.dumps(as_toml(document)), encoding="utf-8", newline="\n")


def _changed(settings: Any, *skip: str, **preset: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults, or those of a `preset`."""
    return {
        field.name: getattr(settings, field.name)
        for field in fields(settings)
        if field.name not in skip
        and getattr(settings, field.name)
        != preset.get(field.name, field.default if field.default_factory is MISSING else field.default_factory())
    }


def as_toml(value: Any) -> Any:
    """In TOML's types, which have no None and no NumPy scalars."""
    if is_dataclass(value):
        return as_toml(_changed(value))
    if isinstance(value, Mapping):
        return {key: as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [as_toml(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _links(scenario: Scenario) -> pd.DataFrame:
    network, names = scenario.network, [mode.name for mode in scenario.modes]
    nodes = np.array(network.node_ids, object)
    columns: dict[str, Any] = {"id": network.link_ids, "from": nodes[network.tail], "to": nodes[network.head]}
    columns |= {key: getattr(network, key) for key in ("length", "free_flow_time", "capacity", "alpha", "beta", "toll")}
    columns["capacity"] = np.where(np.isinf(network.capacity), np.nan, network.capacity)
    if set(network.delay_curve) != {"bpr"}:
        columns["delay_curve"] = network.delay_curve
    if network.background_flow.any():
        columns["background_flow"] = network.background_flow
    columns |= network.by_period
    if not network.allowed.all():
        columns["modes"] = [" ".join(compress(names, link)) or "none" for link in network.allowed.T.tolist()]
    if network.barred.any():
        classes = [user.name for user in scenario.classes]
        columns["barred_classes"] = ["|".join(compress(classes, link)) for link in network.barred.T.tolist()]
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


def _turns(scenario: Scenario) -> pd.DataFrame:
    turns, ids = scenario.network.turns, np.array(scenario.network.link_ids, object)
    banned, ends = np.isinf(turns.penalty), {"from_link": ids[turns.from_link], "to_link": ids[turns.to_link]}
    return pd.DataFrame({**ends, "penalty": np.where(banned, np.nan, turns.penalty), "banned": banned})


def _pairs(scenario: Scenario, od: Array) -> dict[str, Array]:
    nodes = np.array(scenario.network.node_ids, object)
    return {"origin": nodes[scenario.demand.origin[od]], "destination": nodes[scenario.demand.destination[od]]}


def _demand(scenario: Scenario) -> pd.DataFrame:
    demand = scenario.demand
    od, q, p, m = np.nonzero(np.moveaxis(demand.hourly, -1, 0))  # pair by pair, which keeps their order
    columns = _pairs(scenario, od) | {"class": np.array([user.name for user in scenario.classes], object)[q]}
    if demand.period_names:
        columns["period"] = np.array(demand.period_names, object)[p]
    if demand.by_mode:
        columns["mode"] = np.array([mode.name for mode in scenario.modes], object)[m]
    columns["trips"] = demand.hourly[q, p, m, od]
    return pd.DataFrame(columns | {"elasticity": demand.elasticity[q, p, od]})


def _take_usual_elasticity(rows: pd.DataFrame) -> float:
    """Leaves to the rows only the values that differ from the commonest, so that editing the key has its effect."""
    usual = float(rows["elasticity"].mode().iloc[0])
    rows["elasticity"] = rows["elasticity"].mask(rows["elasticity"] == usual)
    if rows["elasticity"].isna().all():
        del rows["elasticity"]
    return usual


def _skim(scenario: Scenario, skim: Skim) -> pd.DataFrame:
    od = np.flatnonzero(~np.isnan(skim.time).all(axis=0))
    suffixes = [f":{name}" for name in scenario.demand.period_names] or [""]
    columns = {
        key + end: getattr(skim, key)[p, od] for key in ("time", "wait", "fare") for p, end in enumerate(suffixes)
    }
    return pd.DataFrame({**_pairs(scenario, od), **columns, "length": skim.length[od]})


def _paths(scenario: Scenario, paths: Paths) -> pd.DataFrame:
    steps = np.array(scenario.network.link_ids, object)[paths.links].tolist()
    columns: dict[str, Any] = {
        "id": paths.ids,
        "mode": np.array([mode.name for mode in scenario.modes], object)[paths.mode],
        "links": [join_ids(steps[a:b]) for a, b in pairwise(paths.start.tolist())],
    }
    if paths.extra_cost.any():
        columns["extra_cost"] = paths.extra_cost
    return pd.DataFrame(columns)
