"""Imports a network in the format of Transportation Networks for Research."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError
from mopricing.formats.faults import Faults, counted
from mopricing.formats.importers import tntp_text, unit_checks
from mopricing.formats.importers.coordinates import find_node_file, read_coordinates
from mopricing.formats.importers.draft import Account, Draft, distinct, scaled
from mopricing.formats.importers.tntp_text import Tntp, tag_number
from mopricing.formats.importers.trip_files import read_trip_file
from mopricing.formats.units import KM_PER, MONEY_PER, PER_HOUR, Unit, parse_unit
from mopricing.model import Array

_USED = ("from", "to", "capacity", "length", "free_flow_time", "alpha", "beta", "toll")


def read_tntp(
    net: Path,
    trips: Path,
    *,
    length_unit: str | None,
    time_unit: str | None,
    toll_unit: str | None = None,
    nodes: Path | None = None,
    matrix: str | None = None,
    lookup: str | None = None,
) -> Draft:
    faults, account = Faults("The import"), Account()
    file = tntp_text.read_net(net, faults)
    if length_unit is None or time_unit is None:
        raise InputError(_ask_for_units(file))
    lengths, times = parse_unit(length_unit, KM_PER, "--length-unit"), parse_unit(time_unit, PER_HOUR, "--time-unit")
    table = file.table
    ends = [*table.text("from"), *table.text("to")]
    for end in ("from", "to"):
        cells = table.text(end)
        wrong = [not re.fullmatch(r"\d{1,30}", cell) for cell in cells]
        table.faults.add_each(np.flatnonzero(wrong).tolist(), table.where, lambda _: "nodes must be whole numbers.")
    node_ids = sorted(set(ends), key=lambda node: (len(node), node))
    account.read.append(f"{net.name}: {counted(len(table), 'link')} between {counted(len(node_ids), 'node')}")
    links = _links(file, toll_unit, account)
    with faults.collecting():
        demand = read_trip_file(trips, dict.fromkeys(node_ids), faults, account, matrix, lookup)
    faults.check()
    _check_units(links, lengths, times, account)
    links["length"] = scaled(links["length"].to_numpy(), lengths.factor)
    links["free_flow_time"] = scaled(links["free_flow_time"].to_numpy(), times.factor)

    first = tag_number(file.tags, "FIRST THRU NODE")
    through = np.array([int(node) >= (first or 0) for node in node_ids])
    if first is None:
        account.assumed.append("there is no <FIRST THRU NODE>, so paths may pass through every node")
    elif not through.all():
        account.read.append(f"nodes below {first:.0f} are centroids, which only start or end a path")
    node_file = nodes or find_node_file(net)
    x, y = _coordinates(node_file, node_ids, account, asked_for=nodes is not None).T
    return Draft(
        name=re.sub(r"[\W_]net$", "", net.stem, flags=re.IGNORECASE),
        inputs=[net, trips, *([node_file] if node_file else [])],
        length_unit=lengths.name,
        time_unit=times.name,
        links=links,
        nodes=pd.DataFrame({"id": node_ids, "x": x, "y": y, "through": through}),
        demand=demand,
        demand_file=trips.name,
        account=account,
    )


def _ask_for_units(file: Tntp) -> str:
    header = f"{file.header}\t{file.tags.get('ORIGINAL HEADER', '')}"
    stated = re.findall(r"(?:length|time|fftt)\s*\([^)]{1,20}\)", header, re.IGNORECASE)
    hint = f" Its header says: {', '.join(dict.fromkeys(stated))}." if stated else " The network's README may."
    return (
        f"Give the units of {file.table.name}: --length-unit (km, m, mi or ft) and --time-unit (h, min, s, or a "
        f"multiple such as 0.01h). The format does not record them.{hint}"
    )


def _links(file: Tntp, toll_unit: str | None, account: Account) -> pd.DataFrame:
    table = file.table
    links = pd.DataFrame(
        {
            "from": table.text("from"),
            "to": table.text("to"),
            "length": table.numbers("length", at_least=0),
            "free_flow_time": table.numbers("free_flow_time", at_least=0, infinite=True),
            "capacity": table.numbers("capacity", at_least=0, infinite=True),
            "alpha": table.numbers("alpha", 0.15, at_least=0, label="b"),
            "beta": table.numbers("beta", 4.0, at_least=0, label="power"),
        }
    )
    tolls = table.numbers("toll", 0.0, at_least=0)
    unit = None if toll_unit is None else parse_unit(toll_unit, MONEY_PER, "--toll-unit")
    if tolled := int((tolls > 0).sum()):
        if unit is None:
            table.faults.add(
                table.name, "some links have tolls. Give their unit: --toll-unit money or --toll-unit cent."
            )
        else:
            links["toll"] = scaled(tolls, unit.factor * MONEY_PER[unit.name])
            account.read.append(f"tolls on {counted(tolled, 'link')}, in {unit}")
    if (stated := tag_number(file.tags, "NUMBER OF LINKS")) not in (None, len(table)):
        account.warnings.append(
            f"{table.name} states {stated:,.0f} links, but holds {len(table):,}. Check that it is whole."
        )
    if not file.header:
        account.assumed.append(f"no header names the columns, so they are: {', '.join(table.columns)}")
    if "alpha" not in table or "beta" not in table:
        account.assumed.append("b is 0.15 and power is 4 where the file has no such column")
    if unused := [column for column in table.columns if column not in _USED]:
        account.left_out.append(f"the columns {', '.join(unused)}")

    closed, circles = np.isinf(links["free_flow_time"].to_numpy()), (links["from"] == links["to"]).to_numpy()
    account.leave_out(table, closed, "with an infinite time")
    account.leave_out(table, circles & ~closed, "from a node to itself")
    links = links[~closed & ~circles].reset_index(drop=True)
    if zero := int((links["capacity"] == 0).sum()):
        account.assumed.append(f"a capacity of 0 means that a link never congests ({counted(zero, 'link')})")
    links["capacity"] = links["capacity"].replace([0, np.inf], np.nan)
    if ((links["capacity"] == 1) & (links["alpha"] < 1e-3)).mean() > 0.5:
        account.assumed.append("capacities of 1 have the real capacity folded into b, so flow/capacity means nothing")
    plain = (links["from"] + "-" + links["to"]).tolist()
    links.insert(0, "id", distinct(plain))
    if parallel := len(plain) - len(set(plain)):
        account.read.append(f"{counted(parallel, 'parallel link')}, with ids that end in /2, /3, ...")
    return links


def _check_units(links: pd.DataFrame, lengths: Unit, times: Unit, account: Account) -> None:
    length, time = links["length"].to_numpy(), links["free_flow_time"].to_numpy()
    speed = unit_checks.median_speed(length, time, lengths, times)
    implied = "" if speed is None else f", for a median free-flow speed of {speed:,.0f} km/h"
    account.read.append(f"lengths in {lengths} and times in {times}{implied}")
    if warning := unit_checks.speed_warning(length, time, lengths, times) or unit_checks.length_warning(
        length, lengths
    ):
        account.warnings.append(warning)
    if not length.any():
        account.warnings.append("every length is 0, so no energy is used and prices per km have no effect.")
    elif np.array_equal(length, time):
        account.warnings.append("every length equals its link's time, so energy and prices per km are only notional.")


def _coordinates(file: Path | None, node_ids: list[str], account: Account, *, asked_for: bool) -> Array:
    points = np.full((len(node_ids), 2), np.nan)
    if file is None:
        account.left_out.append("coordinates, since no node file was found: name one with --nodes")
        return points
    try:
        points = read_coordinates(file, node_ids)
    except InputError as error:
        if asked_for:
            raise
        account.left_out.append(f"coordinates, since the node file cannot be used. {error}")
    else:
        account.read.append(f"{file.name}: coordinates of {np.isfinite(points[:, 0]).sum():,} of {len(points):,} nodes")
    return points
