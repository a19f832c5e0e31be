"""Tables of origins and destinations, long or square."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mopricing.errors import InputError, suggest
from mopricing.formats.tables import Table
from mopricing.model import Array

DEMAND_COLUMNS = ("origin", "destination", "trips", "class")


@dataclass(frozen=True)
class Cells:
    """The cells of a demand table that hold trips. Ends are -1, and trips NaN, where a fault was recorded."""

    table: Table
    row: Array
    origin: Array
    destination: Array
    trips: Array


def read_cells(table: Table, index: Mapping[str, int], what: str = "a node of the network") -> Cells:
    """Reads a long table, or a matrix with origins down its first column and destinations along its header."""
    first, *others = table.columns or [""]
    if "destination" not in table and "trips" not in table and any(column in index for column in others):
        matrix = np.column_stack([table.numbers(c, 0.0, at_least=0, label=f"trips to '{c}'") for c in others])
        origins = Table(table.name, {"origin": table.columns[first]}, table.rows, table.faults)
        origin = np.repeat(origins.lookup("origin", index, what, np.any(matrix, axis=1)), len(others))
        table.faults.add_each(
            [at for at, column in enumerate(others) if column not in index and matrix[:, at].any()],
            lambda _: f"{table.name}, header",
            lambda at: f"destination '{others[at]}' is not {what}. {suggest(others[at], index)}",
        )
        destination, trips = np.tile([index.get(column, -1) for column in others], len(table)), matrix.ravel()
        row = np.repeat(np.arange(len(table)), len(others))
    else:
        try:
            table.require("origin", "destination", "trips")
        except InputError as error:
            raise InputError(f"{error} A matrix needs node ids along its header and down its first column.") from None
        table.warn_of_near_misses(DEMAND_COLUMNS)
        trips, row = table.numbers("trips", at_least=0), np.arange(len(table))
        origin, destination = (table.lookup(end, index, what, trips != 0) for end in ("origin", "destination"))
    some = trips != 0
    return Cells(table, row[some], origin[some], destination[some], trips[some])
