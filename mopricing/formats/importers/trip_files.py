"""Demand to import, from a TNTP trips file, a long or square table, or an OMX file."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError, suggest
from mopricing.formats.faults import Faults
from mopricing.formats.importers import tntp_text
from mopricing.formats.importers.draft import Account
from mopricing.formats.od_tables import DEMAND_COLUMNS, read_cells
from mopricing.formats.omx import read_omx
from mopricing.formats.tables import MAX_ROWS, read_table

ALIASES = {
    **dict.fromkeys(("o_zone_id", "orig_taz", "o_node_id", "from_zone_id", "o_taz", "orig", "from", "o"), "origin"),
    **dict.fromkeys(("d_zone_id", "dest_taz", "d_node_id", "to_zone_id", "d_taz", "dest", "to", "d"), "destination"),
    **dict.fromkeys(("volume", "total", "demand", "flow"), "trips"),
}
_WHAT = "a zone or node of the network"


def read_trip_file(
    path: Path, known: Collection[str], faults: Faults, account: Account, matrix: str | None, lookup: str | None
) -> pd.DataFrame:
    """origin, destination, trips and row, for each cell with trips. Both ends must be `known`."""
    suffix = path.suffix.lower()
    if suffix in (".omx", ".h5", ".hdf5"):
        return _from_omx(path, known, faults, account, matrix, lookup)
    if matrix is not None or lookup is not None:
        raise InputError(f"--matrix and --lookup choose from an OMX file, and {path.name} is not one. Leave them out.")
    ids = list(known)
    tags: dict[str, str] = {}
    index = {node: at for at, node in enumerate(ids)}
    if suffix == ".tntp" or (suffix not in (".csv", ".tsv") and tntp_text.has_origins(path)):
        table, tags, _ = tntp_text.read_trips(path, faults)
    else:
        table = read_table(path, DEMAND_COLUMNS, faults, aliases=ALIASES)
        if "destination" not in table and "trips" in table and sum(column in index for column in table.columns) > 1:
            raise InputError(f"{path.name} is a matrix with a column of totals. Remove the totals.")
    cells = read_cells(table, index, _WHAT)
    total = float(np.nansum(cells.trips))
    account.read.append(f"{path.name}: {total:,.2f} trips")
    stated = tntp_text.tag_number(tags, "TOTAL OD FLOW")
    if stated is not None and abs(stated - total) > max(1e-4 * total, 0.5):
        account.warnings.append(
            f"{path.name} states {stated:,.2f} trips, but holds {total:,.2f}. Check that it is whole."
        )
    if "class" in table:
        account.left_out.append(f"the class column of {path.name}: all trips are split by the default shares")
    names = np.array(ids, object)
    return pd.DataFrame(
        {
            "origin": names[cells.origin],
            "destination": names[cells.destination],
            "trips": cells.trips,
            "row": np.array(table.rows, np.int64)[cells.row],
        }
    )


def _from_omx(
    path: Path, known: Collection[str], faults: Faults, account: Account, matrix: str | None, lookup: str | None
) -> pd.DataFrame:
    name, lookup, zones, values = read_omx(path, matrix, lookup)
    if (count := np.count_nonzero(values)) > MAX_ROWS:
        raise InputError(f"{path.name}: '{name}' has {count:,} pairs with trips. The limit is {MAX_ROWS:,}.")
    origin, destination = np.nonzero(values)
    trips = values[origin, destination]
    faults.add_each(
        np.flatnonzero(~np.isfinite(trips) | (trips < 0)).tolist(),
        lambda at: f"{path.name}, '{name}' from {zones[origin[at]]} to {zones[destination[at]]}",
        lambda at: f"trips is {trips[at]:g}. It must be a finite number, 0 or more.",
    )
    faults.add_each(
        [at for at in np.union1d(origin, destination).tolist() if zones[at] not in known],
        lambda at: f"{path.name}, row {at + 1}",
        lambda at: f"zone '{zones[at]}' is not {_WHAT}. {suggest(zones[at], known)}",
    )
    labelled = f", named by the lookup '{lookup}'" if lookup else ""
    account.read.append(
        f"{path.name}: {trips.sum():,.2f} trips in the matrix '{name}' of {len(zones):,} zones{labelled}"
    )
    if lookup is None:
        account.assumed.append(f"{path.name} has no lookup, so its zones are 1 to {len(zones):,}")
    names = np.array(zones, object)
    return pd.DataFrame({"origin": names[origin], "destination": names[destination], "trips": trips, "row": origin + 1})
