"""Reads the demand tables into trips by class, period and, optionally, mode."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mopricing.errors import InputError, suggest, warn
from mopricing.files.faults import Faults, counted
from mopricing.model import Array, Demand, Network
from mopricing.model.arithmetic import ratio
from mopricing.problem_files.problem_keys import Settings
from mopricing.tables import Source, Table, read_table
from mopricing.tables.od_tables import DEMAND_COLUMNS, Cells, read_cells

FURTHER_COLUMNS = ("period", "mode", "elasticity")
_ROW = ["row", "origin", "destination", "trips", "owner", "period", "mode", "elasticity"]


def read_demand(settings: Settings, network: Network, faults: Faults) -> tuple[Demand, Callable[[int], str]]:
    """Returns the demand, and a function that gives the file and row of an OD pair for messages.

    The pairs are in the order in which they first appear.
    """
    names = [user.name for user in settings.classes]
    shared = len(names)  # stands for the class of rows that name none
    index = {node: at for at, node in enumerate(network.node_ids)}
    sources: list[tuple[Source, int]] = [(settings.tables["demand"], shared)] if "demand" in settings.tables else []
    sources += [(source, names.index(name)) for name, source in settings.class_demand.items()]
    if not sources:
        raise InputError(f'{settings.source}, [demand]: file is missing. Add `file = "demand.csv"`.')

    tables: list[Table] = []
    parts = []
    before = faults.count
    has_periods = bool(settings.periods[0].name)
    known = (*DEMAND_COLUMNS, *FURTHER_COLUMNS)
    aliases = {"time_period": "period"} if has_periods else {}
    for source, owner in sources:
        with faults.collecting():
            name = "demand" if owner == shared else f"the demand of class '{names[owner]}'"
            table = read_table(source, known, faults, name=name, ids=index, aliases=aliases)
            timed = np.array([bool(cell) and has_periods for cell in table.text("period")], bool)
            # A row for one period overrides a row for all periods, so it counts even if it has no trips.
            cells = read_cells(table, index, zeros=None if timed.all() else timed)
            _check_header(table, has_periods)
            parts.append(_usable(cells, _labels(cells, owner, settings), network).assign(table=len(tables)))
            tables.append(cells.table)
    rows = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(np.zeros((0, len(_ROW)), int), columns=_ROW)
    size = len(index)
    pair_has_trips = (rows["trips"] != 0).groupby(rows["origin"] * size + rows["destination"]).transform("any")
    rows = rows[pair_has_trips.astype(bool)]
    pair, pairs = pd.factorize(rows["origin"].to_numpy() * size + rows["destination"].to_numpy())
    first = np.unique(pair, return_index=True)[1]

    def where(at: int) -> str:
        return tables[rows["table"].to_numpy()[at]].where(rows["row"].to_numpy()[at])

    # The last class and the last period hold the rows that name none.
    owners, period, mode = (rows[key].to_numpy() for key in ("owner", "period", "mode"))
    modes = len(settings.modes) if settings.demand.get("by_mode") else 1
    trips, stated = np.full((2, shared + 1, len(settings.periods) + 1, modes, len(pairs)), np.nan)
    trips[owners, period, mode, pair] = rows["trips"].to_numpy()
    stated[owners, period, mode, pair] = rows["elasticity"].to_numpy()
    shares, has_rows = dict(settings.shares), np.any(trips > 0, axis=(1, 2, 3))
    if shared == 1 and not has_rows[0]:
        shares.setdefault(names[0], 1.0)
    if faults.count == before:
        _check_classes(settings, shares, has_rows, lambda: where(int(np.argmax(owners == shared))), faults)
    for name, share in shares.items():
        trips[names.index(name)] = share * trips[shared]
        stated[names.index(name)] = stated[shared]
    for p, each in enumerate(settings.periods):
        unnamed = np.isnan(trips[:, p])
        trips[:, p][unnamed] = settings.factors.get(each.name, 1.0) * trips[:, -1][unnamed]
        stated[:, p][unnamed] = stated[:, -1][unnamed]
    hourly = np.nan_to_num(trips[:shared, :-1])
    elasticity = _elasticity(hourly, stated[:shared, :-1], settings)
    if faults.count == before:
        _check_use(settings, hourly, lambda od: where(first[od]), faults)
    demand = Demand(pairs // size, pairs % size, hourly, elasticity, settings.periods, **settings.demand)
    return demand, lambda od: where(first[od])


def _check_header(table: Table, has_periods: bool) -> None:
    if "trips" in table:
        table.warn_of_near_misses(FURTHER_COLUMNS)
    if wide := [column for column in table.columns if has_periods and re.match(r"(?i)trips[\W_]", column)]:
        warn(f"{table.name}: the column '{wide[0]}' is ignored. Give each period rows of its own, under `period`.")


def _elasticity(hourly: Array, stated: Array, settings: Settings) -> Array:
    """Returns the elasticity by class, period and OD pair: the row's own, or else its class's.

    Where a pair's modes differ, it is their mean weighted by trips. It is 0 where there are no trips.
    """
    usual = np.array([settings.elasticity[user.name] for user in settings.classes])[:, None, None, None]
    own, total = np.where(np.isnan(stated), usual, stated), hourly.sum(axis=2)
    least = np.where(hourly > 0, own, 0.0).min(axis=2)  # added back, so that equal values are kept to the last bit
    return least + ratio((hourly * (own - least[:, :, None])).sum(axis=2), total) + 0.0


def _check_use(settings: Settings, hourly: Array, where: Callable[[int], str], faults: Faults) -> None:
    faults.add_each(
        np.flatnonzero(~hourly.any(axis=(0, 1, 2))).tolist(),
        where,
        lambda _: "every period's factor is 0, so these trips are never made. Raise one, or remove the row.",
    )
    for p, period in enumerate(settings.periods):
        if period.name and not hourly[:, p].any():
            faults.add(f"{settings.source}, [periods.{period.name}]", "it has no trips. Give it some, or remove it.")
    for user, trips in zip(settings.classes, hourly, strict=True):
        for mode, used in zip(settings.modes, trips.any(axis=0), strict=False):
            if settings.demand.get("by_mode") and user.modes and mode.name not in user.modes and used.any():
                remedy = "Name another class in the row, or add the mode to the class's `modes`."
                faults.add(where(int(used.argmax())), f"class '{user.name}' may not use {mode.name}. {remedy}")


def _named(table: Table, column: str, names: list[str], matters: Array) -> Array:
    """Returns the index of each row's period or mode, ignoring case, or −1 where the name is unknown."""
    spelling = {name.casefold(): name for name in names}
    table.columns[column] = [spelling.get(cell.casefold(), cell) for cell in table.text(column)]
    return table.lookup(column, {name: at for at, name in enumerate(names)}, f"one of the [{column}s]", matters)


def _labels(cells: Cells, owner: int, settings: Settings) -> dict[str, Array]:
    """Returns the class, period, mode and elasticity of each cell."""
    table, periods = cells.table, [period.name for period in settings.periods if period.name]
    matters = np.isin(np.arange(len(table)), cells.row)
    period, mode = np.full(len(table), len(settings.periods)), np.zeros(len(table), np.int64)
    if periods:
        blank = np.array([not cell for cell in table.text("period")], bool)
        if len(periods) > 1 and len(settings.factors) < len(periods):
            remedy = "Fill in a column `period`, or give every period a `factor` for such rows."
            table.report(blank & matters, lambda _: f"the row names no period. {remedy}")
        table.columns["period"] = [cell or periods[0] for cell in table.text("period")]
        period = np.where(blank, period, _named(table, "period", periods, matters))
    elif "period" in table:
        warn(f"{table.name}: the column 'period' is ignored, since there is no [periods.NAME] with its hours.")
    if settings.demand.get("by_mode"):
        table.require("mode")
        mode = _named(table, "mode", [each.name for each in settings.modes], matters)
    elif "mode" in table:
        warn(f"{table.name}: the column 'mode' is ignored. To keep today's trips by mode, set [demand] by_mode = true.")
    elasticity = table.numbers("elasticity", np.nan)
    table.report(elasticity > 0, lambda row: f"elasticity is {elasticity[row]:g}. It must be 0 or less, such as -0.3.")
    labels = {"owner": _owners(table, owner, settings), "period": period, "mode": mode, "elasticity": elasticity}
    return {key: values[cells.row] for key, values in labels.items()}


def _owners(table: Table, owner: int, settings: Settings) -> Array:
    """Returns the index of each row's class, or -1 where the row may not name that class."""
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


def _usable(cells: Cells, labels: Mapping[str, Array], network: Network) -> pd.DataFrame:
    """Returns the valid cells between distinct nodes, and reports pairs that are listed twice."""
    table, ids, key = cells.table, network.node_ids, ["origin", "destination", "owner", "period", "mode"]
    ends = {"origin": cells.origin, "destination": cells.destination}
    rows = pd.DataFrame({"row": cells.row, **ends, "trips": cells.trips, **labels})
    rows = rows[(rows[key] >= 0).all(axis=1)]
    inside = rows["origin"] == rows["destination"]
    if (lost := rows["trips"][inside].sum()) > 0:
        warn(
            f"{table.name}: {lost:,.6g} intrazonal trips ({lost / rows['trips'].sum():.1%}) in "
            f"{counted(int(inside.sum()), 'row')} are left out, because they use no link."
        )
    rows = rows[~inside]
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
