"""Imports the car network of a folder in the General Modeling Network Specification."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError
from mopricing.formats.faults import Faults, counted
from mopricing.formats.importers import coordinates, unit_checks
from mopricing.formats.importers.draft import Account, Draft, distinct, scaled
from mopricing.formats.importers.gmns_zones import attach_zones
from mopricing.formats.importers.trip_files import read_trip_file
from mopricing.formats.tables import Table, read_table
from mopricing.formats.units import KM_PER, KMH_PER, MONEY_PER, Unit, parse_unit, short_name
from mopricing.model import Array

CAR_USES = ("all", "auto", "car", "sov", "drive")

_NODE_COLUMNS = ("node_id", "x_coord", "y_coord", "zone_id", "node_type")
_LINK_COLUMNS = (
    *("link_id", "from_node_id", "to_node_id", "directed", "length", "free_speed", "capacity", "lanes"),
    *("allowed_uses", "toll", "vdf_alpha", "vdf_beta", "vdf_cap", "vdf_fftt"),
)
_LINK_ALIASES = {f"vdf_{name}1": f"vdf_{name}" for name in ("alpha", "beta", "cap", "fftt")}
_CONFIG_COLUMNS = ("dataset_name", "short_length", "long_length", "speed", "crs", "currency")


def read_gmns(
    folder: Path,
    demand: Path | None = None,
    *,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    toll_unit: str | None = None,
    default_speed: float | None = None,
    car_uses: Sequence[str] = (),
    demand_ids: str | None = None,
    centroids: bool = False,
    nodes: Path | None = None,
    matrix: str | None = None,
    lookup: str | None = None,
) -> Draft:
    """Units that are given here replace those of `config.csv`."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds link.csv and node.csv.")
    files = {file.name.lower(): file for file in folder.iterdir()}

    def find(name: str) -> Path:
        return files.get(f"{name}.csv") or files.get(f"{name}s.csv") or folder / f"{name}.csv"

    if demand is None and not find("demand").exists():
        raise InputError(f"GMNS has no demand table, and {folder} has no demand.csv. Give one with --demand.")
    demand = demand or find("demand")
    if not demand.exists() and (folder / demand).exists():
        demand = folder / demand
    faults, account = Faults("The import"), Account()
    config = _read_config(find("config"), faults)
    table = read_table(find("link"), _LINK_COLUMNS, faults, aliases=_LINK_ALIASES)
    table.require("from_node_id", "to_node_id")
    _tidy_ids(table)
    node_table = _read_nodes(find("node"), faults)
    account.read.append(
        f"{table.name}: {counted(len(table), 'link')}; {find('node').name}: {counted(len(node_table), 'node')}"
    )
    if nodes is not None:
        node_table[["x", "y"]] = coordinates.read_coordinates(nodes, node_table["id"].tolist())
        account.read.append(f"{nodes.name}: coordinates of {counted(int(node_table['x'].count()), 'node')}")

    units = _Units(config, faults, account)
    for_cars = _open_to_cars(table, {*CAR_USES, *map(str.casefold, car_uses)}, find("use_group"), account)
    straight = _straight_km(table, node_table, config.get("crs", ""))
    length, lengths = _lengths(table, for_cars, straight, units, length_unit, account)
    links = pd.DataFrame(
        {
            "from": table.text("from_node_id"),
            "to": table.text("to_node_id"),
            "length": scaled(length, lengths.factor),
            **_times(table, for_cars, units, speed_unit, default_speed, account),
            **_delays(table, for_cars, account),
            **_tolls(table, units, toll_unit),
        }
    )
    links = _directed_links(table, links, for_cars, account)
    known = dict.fromkeys([*node_table["id"], *filter(None, node_table["zone"])])
    with faults.collecting():
        trips = read_trip_file(demand, known, faults, account, matrix, lookup)
    faults.check()
    hint = short_name(config.get("short_length", ""))
    if warning := unit_checks.length_warning(length, lengths, straight, hint):
        account.warnings.append(warning)

    node_table, links, trips = attach_zones(node_table, links, trips, demand_ids, account)
    ends = node_table["id"].isin({*trips["origin"], *trips["destination"]})
    if centroids:
        node_table["through"] &= ~ends
    elif passable := int((ends & node_table["through"]).sum()):
        account.assumed.append(
            f"paths may pass through the {counted(passable, 'node')} where trips start or end, since their node_type "
            "is not 'centroid'; --centroids forbids it"
        )
    return Draft(
        name=config.get("dataset_name") or folder.resolve().name,
        inputs=[find("link"), find("node"), demand, *([nodes] if nodes else [])],
        length_unit=lengths.name,
        time_unit="min",
        links=links,
        nodes=node_table[ends | node_table["id"].isin({*links["from"], *links["to"]})],
        demand=trips,
        demand_file=demand.name,
        account=account,
    )


def _read_config(file: Path, faults: Faults) -> dict[str, str]:
    if not file.exists():
        return {}
    table = read_table(file, _CONFIG_COLUMNS, faults)
    return {column: cells[0] for column, cells in table.columns.items() if cells and cells[0]}


def _tidy_ids(table: Table) -> None:
    """12.0 is 12: pandas, which writes most GMNS files, saves whole numbers so in a column with gaps."""
    for column, cells in table.columns.items():
        if column.endswith("_id"):
            table.columns[column] = [re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in cells]


def _read_nodes(file: Path, faults: Faults) -> pd.DataFrame:
    table = read_table(file, _NODE_COLUMNS, faults)
    table.require("node_id")
    if not len(table):
        raise InputError(f"{table.name} has no nodes.")
    _tidy_ids(table)
    ids = table.text("node_id", required=True)
    table.check_unique(ids, lambda row: f"node '{ids[row]}'", "Remove one of the rows.")
    points = np.column_stack([table.numbers("x_coord", np.nan), table.numbers("y_coord", np.nan)])
    points[np.isnan(points).any(axis=1)] = np.nan
    zones = table.text("zone_id")
    through = np.array(
        ["centroid" not in unicodedata.normalize("NFKC", kind).lower() for kind in table.text("node_type")], bool
    )
    return pd.DataFrame({"id": ids, "x": points[:, 0], "y": points[:, 1], "through": through, "zone": zones})


class _Units:
    """Takes a unit from its option or else from config.csv, and asks where neither gives it."""

    def __init__(self, config: Mapping[str, str], faults: Faults, account: Account) -> None:
        self.config, self.faults, self.account = dict(config), faults, account
        if currency := config.get("currency"):
            self.config["currency"] = "cent" if re.search(r"cent|pence|¢", currency, re.IGNORECASE) else "money"

    def get(self, what: str, given: str | None, key: str, choices: Mapping[str, float]) -> Unit:
        option, stated = f"--{what}-unit", self.config.get(key)
        if given is not None:
            unit = parse_unit(given, choices, option)
            self.account.read.append(f"{what}s in {unit}, as {option} says")
            return unit
        if stated is not None and short_name(stated) in choices:
            self.account.read.append(f"{what}s in {short_name(stated)}, as config.csv says")
            return Unit(short_name(stated))
        cause = f"{key} is '{stated}', which is not a known unit" if stated else f"no {key} is given"
        self.faults.add("config.csv", f"{cause}. Give {option}: {', '.join(choices)}.")
        return Unit(next(iter(choices)))


def _uses(cell: str) -> set[str]:
    return set(re.findall(r"[^\s,;|]+", cell.casefold()))


def _open_to_cars(table: Table, car: set[str], groups_file: Path, account: Account) -> Array:
    if groups_file.exists():
        groups = read_table(groups_file, ("use_group", "uses"), table.faults)
        members = {
            g.casefold(): _uses(uses) for g, uses in zip(groups.text("use_group"), groups.text("uses"), strict=True)
        }
        while more := {group for group, uses in members.items() if uses & car} - car:  # groups may hold groups
            car = car | more
    uses = [_uses(cell) for cell in table.text("allowed_uses")]
    for_cars = np.array([not allowed or bool(allowed & car) for allowed in uses], bool)
    others = ", ".join(
        sorted({use for allowed, on in zip(uses, for_cars, strict=True) if not on for use in allowed})[:10]
    )
    if not for_cars.any():
        remedy = f" Name the uses that mean car with --car-uses; it has: {others}." if others else ""
        raise InputError(f"{table.name} has no link that is open to cars.{remedy}")
    account.leave_out(table, ~for_cars, f"open only to {others}; --car-uses names further uses that mean car")
    return for_cars


def _straight_km(table: Table, nodes: pd.DataFrame, crs: str) -> Array | None:
    """The distance between each link's ends, if coordinates are in degrees."""
    index = {node: at for at, node in enumerate(nodes["id"])}
    tail, head = (table.lookup(end, index, "in the node table") for end in ("from_node_id", "to_node_id"))
    points = np.vstack([nodes[["x", "y"]].to_numpy(float), [np.nan, np.nan]])
    if not coordinates.could_be_degrees(points):
        return None
    straight = coordinates.great_circle_km(points[tail], points[head])
    # With no CRS, a schematic grid gives itself away by links a degree long.
    likely = re.search(r"4326|wgs|crs84", crs, re.IGNORECASE) or (not crs and (straight < 20).mean() > 0.5)
    return straight if likely else None


def _lengths(
    table: Table, for_cars: Array, straight: Array | None, units: _Units, given: str | None, account: Account
) -> tuple[Array, Unit]:
    length, blank = table.numbers("length", np.nan, at_least=0), table.blank("length")
    unit = Unit("km") if blank.all() else units.get("length", given, "long_length", KM_PER)
    blank &= for_cars
    if straight is not None and blank.any():
        length[blank] = np.round(straight[blank] / (KM_PER[unit.name] * unit.factor), 6)
        account.assumed.append(
            f"{counted(int(blank.sum()), 'link')} with no length: straight, with coordinates in degrees"
        )
    table.report(
        blank & np.isnan(length), lambda _: "length is blank, and the nodes have no longitude and latitude. Give it."
    )
    return length, unit


def _times(
    table: Table, for_cars: Array, units: _Units, given: str | None, default: float | None, account: Account
) -> dict[str, Array]:
    minutes, speed = table.numbers("vdf_fftt", np.nan, at_least=0), table.numbers("free_speed", 0.0, at_least=0)
    by_speed = np.isnan(minutes)
    if not by_speed.all():
        account.assumed.append("VDF_fftt is in minutes, and holds in place of length / free_speed")
    if (known := by_speed & for_cars & (speed > 0)).any():
        unit = units.get("speed", given, "speed", KMH_PER)
        speed = scaled(speed, KMH_PER[unit.name] * unit.factor)
        if not unit_checks.POSSIBLE_KMH[0] <= (typical := np.median(speed[known])) <= unit_checks.POSSIBLE_KMH[1]:
            account.warnings.append(f"the median free-flow speed is {typical:,.0f} km/h. Check --speed-unit.")
    lacking = by_speed & for_cars & (speed == 0)
    if default is None:
        table.report(lacking, lambda _: "free_speed is blank or 0. Fill it in, or give --default-speed in km/h.")
    elif lacking.any():
        speed[lacking] = default
        account.assumed.append(f"{default:g} km/h on {counted(int(lacking.sum()), 'link')} with no free_speed")
    return {"free_flow_time": minutes, "speed": np.where(by_speed, speed, np.nan)}


def _delays(table: Table, for_cars: Array, account: Account) -> dict[str, Array]:
    per_lane, lanes, total = (table.numbers(column, 0.0, at_least=0) for column in ("capacity", "lanes", "vdf_cap"))
    capacity = np.where(total > 0, total, per_lane * np.where(lanes > 0, lanes, 1))
    notes = {
        "capacity is VDF_cap, the total of all lanes": total > 0,
        "capacity is per lane and hour, and is multiplied by lanes": (total == 0) & (per_lane > 0),
        "one lane where lanes is blank or 0": (total == 0) & (per_lane > 0) & (lanes == 0),
        "a link with no capacity never congests": capacity == 0,
        "BPR delays with alpha 0.15 and beta 4 where none are given": table.blank("vdf_alpha")
        | table.blank("vdf_beta"),
    }
    for note, rows in notes.items():
        if count := int((rows & for_cars).sum()):
            account.assumed.append(f"{note} ({counted(count, 'link')})")
    if not capacity[for_cars].any():
        account.warnings.append("no link has a capacity, so nothing congests. Fill in capacity in links.csv.")
    return {
        "capacity": np.where(capacity > 0, capacity, np.nan),
        "alpha": table.numbers("vdf_alpha", 0.15, at_least=0),
        "beta": table.numbers("vdf_beta", 4.0, at_least=0),
    }


def _tolls(table: Table, units: _Units, given: str | None) -> dict[str, Array]:
    tolls = table.numbers("toll", 0.0, at_least=0)
    if not (tolls > 0).any():
        return {}
    unit = units.get("toll", given, "currency", MONEY_PER)
    return {"toll": scaled(tolls, MONEY_PER[unit.name] * unit.factor)}


def _directed_links(table: Table, links: pd.DataFrame, for_cars: Array, account: Account) -> pd.DataFrame:
    """The links that cars can use, with their ids, and with the way back of each undirected one."""
    given = table.text("link_id")
    table.check_unique(given, lambda row: f"link '{given[row]}'", "Give each link its own id.")
    links.insert(0, "id", [one or f"{a}-{b}" for one, a, b in zip(given, links["from"], links["to"], strict=True)])
    circles = (links["from"] == links["to"]).to_numpy() & for_cars
    account.leave_out(table, circles, "from a node to itself")
    keep, directed = for_cars & ~circles, table.flags("directed", True)
    if blank := int((table.blank("directed") & keep).sum()):
        account.assumed.append(f"a link is one-way where `directed` is blank ({counted(blank, 'link')})")
    back = links[keep & ~directed].rename(columns={"from": "to", "to": "from"})
    if len(back):
        account.assumed.append(
            "an undirected link has all its lanes in each direction, and the way back's id ends in /back "
            f"({counted(len(back), 'link')})"
        )
        back["id"] += "/back"
    both = pd.concat([links[keep], back], ignore_index=True)
    return both.assign(id=distinct(both["id"].tolist()))
