"""Turns an importer's draft into a problem folder that is meant to be read and edited."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from mopricing.errors import InputError
from mopricing.formats.faults import counted
from mopricing.formats.importers.draft import Draft
from mopricing.formats.problem_file import read_problem
from mopricing.formats.problem_keys import DEFAULT_CLASSES, FORMAT_VERSION
from mopricing.formats.reachability import reachable
from mopricing.formats.tables import write_table
from mopricing.model import PETROL_CAR, PathSearch, Scenario

FILES = ("links.csv", "nodes.csv", "demand.csv", "problem.toml")
MEAN_VALUE_OF_TIME = sum(user["share"] * user["value_of_time"] for user in DEFAULT_CLASSES.values())


def write_draft(draft: Draft, out: Path, *, dispersion_minutes: float = 2.0, force: bool = False) -> Scenario:
    """Completes the draft's account, and writes the folder once it has been read back without a fault."""
    _check_destination(draft, out, force)
    demand = _routable_demand(draft)
    dispersion = float(f"{dispersion_minutes / 60 * MEAN_VALUE_OF_TIME:.6g}")
    classes = " and ".join(f"{c['share']:.0%} at {c['value_of_time']:g}" for c in DEFAULT_CLASSES.values())
    draft.account.assumed += [
        "trips are cars in one hour, each with one traveller and the paper's petrol consumption",
        f"the paper's two classes, with values of time of {classes} euros an hour",
        f"the standard convention, with a path dispersion of {dispersion_minutes:g} min, or {dispersion:.3g} euros",
    ]
    tables = {
        "links.csv": draft.links.dropna(axis=1, how="all").assign(capacity=draft.links["capacity"]),
        "nodes.csv": draft.nodes,
        "demand.csv": demand,
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, table in tables.items():
            write_table(table, Path(scratch, name))
        text = _problem_text(draft, dispersion, dispersion_minutes)
        Path(scratch, "problem.toml").write_text(text, encoding="utf-8", newline="\n")
        scenario, _ = read_problem(Path(scratch))
        try:
            out.mkdir(parents=True, exist_ok=True)
            for name in FILES:
                shutil.copyfile(Path(scratch, name), out / name)
        except OSError as error:
            raise InputError(f"{out} cannot be written: {error.strerror}. Choose another --out.") from None
    return scenario


def _check_destination(draft: Draft, out: Path, force: bool) -> None:
    there = [out / name for name in FILES if (out / name).exists()]
    if own := [file for file in there if any(file.samefile(source) for source in draft.inputs)]:
        raise InputError(f"The import would overwrite its own input, {own[0]}. Choose another --out.")
    if there and not force:
        raise InputError(f"{there[-1]} exists. Choose another --out, or add --force to overwrite it and its tables.")


def _routable_demand(draft: Draft) -> pd.DataFrame:
    """One row for each pair of distinct nodes that the network joins."""
    account, demand = draft.account, draft.demand
    total, rows = demand["trips"].sum(), len(demand)
    demand = demand.groupby(["origin", "destination"], sort=False, as_index=False).agg({"trips": "sum", "row": "first"})
    if len(demand) < rows:
        account.assumed.append(
            f"trips of a pair that is listed again are added up ({counted(rows - len(demand), 'repeat')})"
        )
    inside = demand["origin"] == demand["destination"]
    if inside.any():
        lost = demand["trips"][inside].sum()
        account.left_out.append(f"{lost:,.2f} intrazonal trips ({lost / total:.1%}), which use no link")
    demand = demand[~inside]
    if demand.empty:
        raise InputError(f"{draft.demand_file} has no trips between distinct zones.")

    def nodes(ids: pd.Series) -> np.ndarray:
        return pd.Index(draft.nodes["id"]).get_indexer(pd.Index(ids))

    tail, head, through = nodes(draft.links["from"]), nodes(draft.links["to"]), draft.nodes["through"].to_numpy(bool)
    joined = reachable(tail, head, through, nodes(demand["origin"]), nodes(demand["destination"]))
    if not joined.all():
        cut = demand[~joined]
        lost = cut["trips"].sum()
        shown = "; ".join(f"row {row}, {a} to {b}" for a, b, _, row in cut.head(5).itertuples(index=False))
        note = f"{lost:,.2f} trips ({lost / total:.1%}) of {counted(len(cut), 'pair')} with no route"
        note += f" ({draft.demand_file}, {shown})"
        if lost > demand["trips"].sum() / 2:
            raise InputError(f"Most trips cannot be made: {note}. Check the links' directions and the centroids.")
        account.left_out.append(note)
        account.warnings.append("some trips have no route. Check the links' directions and the centroids.")
    return demand[joined].drop(columns="row")


def _problem_text(draft: Draft, dispersion: float, minutes: float) -> str:
    account = "\n".join(f"# {line}" for line in draft.account.lines())
    name = tomli_w.dumps({"name": draft.name.strip() or "imported"}).strip()
    classes = "\n".join(f"[classes.{title}]\n{tomli_w.dumps(values)}" for title, values in DEFAULT_CLASSES.items())
    return f"""\
# Written by `mopricing import`, and yours to edit. docs/problem-file.md explains every key.
#
{account}

format_version = {FORMAT_VERSION}
{name}
convention = "standard"

[units]
length = "{draft.length_unit}"  # of `length` in links.csv: km, m, mi or ft. Speeds are always in km/h
time = "{draft.time_unit}"  # of `free_flow_time`: h, min or s
currency = "€"  # a label: tolls, values of time and the fuel price must all be in it

[network]
links = "links.csv"
nodes = "nodes.csv"

[demand]
file = "demand.csv"  # travellers an hour

[paths]  # generated, unless you add file = "paths.csv"
per_od = {PathSearch.per_od}  # at most this many for each OD pair and mode
detour = {PathSearch.detour}  # a path may cost this share more than the cheapest

[behaviour]
# In money: {minutes:g} min at the mean value of time, {MEAN_VALUE_OF_TIME:g} an hour. Less means sharper choices.
path_dispersion = {dispersion!r}

# Placeholders from the paper: put in your own shares, and values of time in money an hour.
{classes}
[modes.car]
vehicle = "petrol"
occupancy = 1.0  # travellers in a car

[vehicles.petrol]
consumption = {list(PETROL_CAR.consumption)}  # litres a km: a + b v + c v^2, at v km/h
kwh_per_unit = {PETROL_CAR.kwh_per_unit}
unit_price = {PETROL_CAR.unit_price}  # money a litre

[pricing]
scheme = "road"  # a price for each link; "trip" has one for each path
bounds = [0.0, 1.0]  # money a km
"""
