"""The demand, from its tables, split into classes."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mopricing.errors import InputError, suggest
from mopricing.formats.faults import Faults, counted, warn
from mopricing.formats.od_tables import DEMAND_COLUMNS, Cells, read_cells
from mopricing.formats.problem_keys import Settings
from mopricing.formats.tables import Source, Table, read_table
from mopricing.model import Array, Demand, Network


def read_demand(settings: Settings, network: Network, faults: Faults) -> tuple[Demand, Callable[[int], str]]:
    """The demand, with pairs in the order that they first appear, and the file and row of each pair."""
    names = [user.name for user in settings.classes]
    shared = len(names)  # stands for the class of rows that name none
    index = {node: at for at, node in enumerate(network.node_ids)}
    sources: list[tuple[Source, int]] = [(settings.tables["demand"], shared)] if "demand" in settings.tables else []
    sources += [(source, names.index(name)) for name, source in settings.class_demand.items()]
    if not sources:
        raise InputError(f'{settings.source}, [demand]: file is missing. Add `file = "demand.csv"`.')

    tables: list[Table] = []
    parts, before = [], faults.count
    for source, owner in sources:
        with faults.collecting():
            name = "demand" if owner == shared else f"the demand of class '{names[owner]}'"
            cells = read_cells(read_table(source, DEMAND_COLUMNS, faults, name=name, ids=index), index)
            part = _usable(cells, _owners(cells.table, owner, settings)[cells.row], network)
            parts.append(part.assign(table=len(tables)))
            tables.append(cells.table)
    if not parts:
        return Demand(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((shared, 0))), str
    rows = pd.concat(parts, ignore_index=True)
    size = len(index)
    pair, pairs = pd.factorize(rows["origin"].to_numpy() * size + rows["destination"].to_numpy())
    first = np.unique(pair, return_index=True)[1]

    def where(at: int) -> str:
        return tables[rows["table"].to_numpy()[at]].where(rows["row"].to_numpy()[at])

    owners = rows["owner"].to_numpy()
    trips = np.zeros((shared + 1, len(pairs)))
    trips[owners, pair] = rows["trips"].to_numpy()
    shares = dict(settings.shares)
    if shared == 1 and not trips[0].any():
        shares.setdefault(names[0], 1.0)
    if faults.count == before:
        _check_classes(settings, shares, np.any(trips, axis=1), lambda: where(int(np.argmax(owners == shared))), faults)
    for name, share in shares.items():
        trips[names.index(name)] = share * trips[shared]
    demand = Demand(pairs // size, pairs % size, trips[:shared].copy(), settings.calibrate_to)
    return demand, lambda od: where(first[od])


def _owners(table: Table, owner: int, settings: Settings) -> Array:
    """The class of each row; -1 at a fault."""
    names = [user.name for user in settings.classes]
    spelling = {name.casefold(): name for name in names}
    cells = [cell if cell in names else spelling.get(cell.casefold(), cell) for cell in table.text("class")]
    if owner < len(names):
        own = {names[owner]: owner}
    else:
        own = {n: q for q, n in enumerate(names) if n not in settings.shares and n not in settings.class_demand}

    def message(row: int) -> str:
        name = cells[row]
        if name not in names:
            return f"class '{name}' has no [classes] table. {suggest(name, names)}"
        if owner < len(names):
            return f"class is '{name}', in the demand of class '{names[owner]}'. Move the row."
        key = "share" if name in settings.shares else "demand"
        return f"class '{name}' has rows of its own and also `{key}` in [classes.{name}]. Remove one or the other."

    owners = np.array([own.get(cell, -1) if cell else owner for cell in cells], np.int64)
    table.report(owners < 0, message)
    return owners


def _usable(cells: Cells, owner: Array, network: Network) -> pd.DataFrame:
    """The sound cells between distinct nodes."""
    table, ids = cells.table, network.node_ids
    rows = pd.DataFrame(
        {
            "row": cells.row,
            "origin": cells.origin,
            "destination": cells.destination,
            "owner": owner,
            "trips": cells.trips,
        }
    )
    rows = rows[(cells.origin >= 0) & (cells.destination >= 0) & (owner >= 0)]
    inside = rows["origin"] == rows["destination"]
    if (lost := rows["trips"][inside].sum()) > 0:
        warn(
            f"{table.name}: {lost:,.6g} intrazonal trips ({lost / rows['trips'].sum():.1%}) in "
            f"{counted(int(inside.sum()), 'row')} are left out, because they use no link."
        )
    rows = rows[~inside]
    key = ["origin", "destination", "owner"]
    if (again := rows.duplicated(key)).any():
        earlier = rows.groupby(key)["row"].transform("first")
        table.faults.add_each(
            rows.index[again].tolist(),
            lambda at: table.where(cells.row[at]),
            lambda at: (
                f"the pair from '{ids[cells.origin[at]]}' to '{ids[cells.destination[at]]}' is already in row "
                f"{table.rows[earlier[at]]}. Add the trips up in one row."
            ),
        )
    return rows


def _check_classes(
    settings: Settings, shares: Mapping[str, float], has_rows: Array, first_shared: Callable[[], str], faults: Faults
) -> None:
    if not has_rows.any():
        faults.add(f"{settings.source}, [demand]", "there are no trips between distinct nodes. Give some.")
        return
    if has_rows[-1] and not shares:
        faults.add(first_shared(), "the row names no class, and no class has a share. Name one, or give shares.")
    for user, own in zip(settings.classes, has_rows, strict=False):
        where = f"{settings.source}, [classes.{user.name}]"
        if user.name in shares and not has_rows[-1]:
            faults.add(where, "it has a share, but every row of the demand names a class. Give it rows instead.")
        elif user.name not in shares and not own:
            faults.add(where, "it has no trips. Give it a share, a demand file, or rows with its name under `class`.")
