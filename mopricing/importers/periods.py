"""Finds the periods of an import, in the demand table or in the tolls and lanes that GMNS gives by time of day."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mopricing.files.faults import counted
from mopricing.files.units import MONEY_PER
from mopricing.importers.account import Account, Input
from mopricing.importers.car_access import CarUses
from mopricing.importers.draft import Draft, scaled
from mopricing.importers.stated_units import StatedUnits, toll_unit
from mopricing.model import Array

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
TIME_SET_COLUMNS = dict.fromkeys(("timeday_id", *WEEKDAYS, "start_time", "end_time"), "")
TIMED_COLUMNS = dict.fromkeys(("link_id", "timeday_id", "time_day", "capacity", "lanes", "toll", "allowed_uses"), "")

DAY = 24 * 60
OTHER = "other"  # the period in which no row of link_tod holds
CLOSED = 1.0  # cars an hour: a period cannot take a link away, so this is what is left of a closed one

_TIME = r"([01]?\d|2[0-4]):?([0-5]\d)(?::\d\d)?"


class Window(NamedTuple):
    start: int  # minutes after midnight
    minutes: int
    weekdays: tuple[bool, ...] = (True,) * len(WEEKDAYS)

    def covers(self, other: "Window") -> bool:
        """Tells whether this window contains the midpoint of the other."""
        return (other.start + other.minutes / 2 - self.start) % DAY < self.minutes

    def __str__(self) -> str:
        times = (self.start, (self.start + self.minutes - 1) % DAY + 1)
        return "-".join(f"{time // 60:02}{time % 60:02}" for time in times)


def _window(text: str) -> Window | None:
    """Parses a time window such as `0700_0900` or `7:00-9:00`, or returns None.

    GMNS's eight flags for Sunday to Saturday and holidays may come first.
    """
    if not (found := re.fullmatch(rf"(?:([01]{{7,8}})_)?{_TIME}[_-]{_TIME}", text)):
        return None
    start, end = (60 * int(found[at]) + int(found[at + 1]) for at in (2, 4))
    day_flags = found[1] or "1111111"
    weekdays = tuple(flag == "1" for flag in day_flags[1:6])
    return Window(start % DAY, (end - start) % DAY or DAY, weekdays)


def _named(name: str, time_sets: Mapping[str, Window]) -> Window | None:
    for key, window in time_sets.items():
        if key.casefold() == name.casefold():
            return window
    return _window(name)


def read_time_sets(table: Input | None) -> dict[str, Window]:
    if table is None:
        return {}
    table.require("timeday_id", "start_time", "end_time")
    windows = [_window(f"{a}_{b}") for a, b in zip(table.text("start_time"), table.text("end_time"), strict=True)]
    table.report([window is None for window in windows], lambda _: "write start_time and end_time as 07:30.")
    days = np.array([table.flags(day, True) for day in WEEKDAYS]).T.tolist()
    rows = zip(table.text("timeday_id", required=True), windows, days, strict=True)
    return {name: window._replace(weekdays=tuple(flags)) for name, window, flags in rows if window}


def with_demand_periods(draft: Draft, time_sets: Mapping[str, Window]) -> Draft:
    """Returns the draft with the periods that its demand table names, if it names any."""
    if "period" not in draft.demand or draft.periods:
        return draft
    names = draft.demand["period"].groupby(draft.demand["period"].str.casefold()).transform("first")  # AM is am
    windows = {name: _named(name, time_sets) for name in names.unique()}
    hours = {name: window.minutes / 60 if window else 1.0 for name, window in windows.items()}
    draft.account.assumed.append(f"{draft.demand_file} gives trips an hour in each period: {_listed(hours)}")
    if not all(windows.values()):
        draft.account.assumed.append("a period lasts an hour where no file gives its times: set `hours` in [periods]")
    return replace(draft, periods=hours, demand=draft.demand.assign(period=names))


def _listed(hours: Mapping[str, float]) -> str:
    return ", ".join(f"{name} ({length:g} h)" for name, length in hours.items())


def with_link_times(
    draft: Draft, table: Input, time_sets: Mapping[str, Window], uses: CarUses, units: StatedUnits, per_lane: bool
) -> Draft:
    """Returns the draft with a toll and a capacity for each period in which `link_tod` changes them."""
    account, links = draft.account, draft.links
    table.require("link_id")
    kept = np.isin(table.text("link_id", required=True), links["source"].dropna().tolist())
    account.leave_out(table, ~kept, "about links that are not in the car network", "row")
    table, windows = _on_a_working_day(table.select(kept), time_sets, account)
    toll = table.numbers("toll", np.nan)
    if np.nan_to_num(toll).any():
        stated_unit = table.unit("toll")
        factor = MONEY_PER[toll_unit(stated_unit)] if stated_unit else units.size("toll")
        toll = scaled(toll, factor)
    lanes, capacity = (table.numbers(column, np.nan, at_least=0) for column in ("lanes", "capacity"))
    rows = pd.DataFrame({"source": table.text("link_id"), "toll": toll, "lanes": lanes, "capacity": capacity})
    rows.loc[~uses.allow(table, "allowed_uses", account), "capacity"] = 0
    account.faults.check()
    changes = rows[["toll", "lanes", "capacity"]].notna().any(axis=1).to_numpy()
    account.leave_out(table, ~changes, "with no toll, lanes or capacity", "row")
    if not changes.any():
        return draft
    if draft.periods:
        periods = {name: _named(name, time_sets) for name in draft.periods}
    else:
        periods = _cut_the_day([windows[row] for row in np.flatnonzero(changes)], time_sets)
        draft = _with_same_trips(draft, periods, table.name)

    columns: dict[str, pd.Series] = {}
    applied, closed = ~changes, np.zeros(len(links), bool)
    for name, period in periods.items():
        holds = np.array([period is not None and window.covers(period) for window in windows], bool)
        applied = applied | holds
        own = rows[holds].groupby("source").last().reindex(links["source"]).set_index(links.index)
        lanes_then = own["lanes"].fillna(links["lanes"])
        stated = own["capacity"] * (lanes_then if per_lane or "/l" in table.unit("capacity") else 1)
        then = stated.fillna(links["capacity"] / links["lanes"] * own["lanes"]).mask(own["lanes"] == 0, 0)
        closed |= (then == 0).to_numpy()
        columns |= {f"capacity:{name}": then.replace(0, CLOSED), f"toll:{name}": own["toll"]}
    account.read.append(f"{table.name}: {counted(int((applied & changes).sum()), 'row')} of tolls and lanes by period")
    why = "at times that are in none of the demand's periods; name those by a timeday_id, or as 0700_0900"
    account.leave_out(table, ~applied, why, "row")
    if closed.any():
        account.warnings.append(
            f"{table.name} closes {counted(int(closed.sum()), 'link')} for part of the day, such as "
            f"'{links['id'][closed].iloc[0]}'. Each then has a capacity of {CLOSED:g} car an hour: check that trips "
            "have another route."
        )
    return replace(draft, links=links.assign(**columns))


def _on_a_working_day(table: Input, time_sets: Mapping[str, Window], account: Account) -> tuple[Input, list[Window]]:
    """Returns the rows for the weekday that has the most rows, and their time windows."""
    cells = list(zip(table.text("timeday_id"), table.text("time_day"), strict=True))
    found = [_named(name, time_sets) or _window(times) for name, times in cells]
    table.report(
        [window is None for window in found],
        lambda row: (
            f"'{' '.join(cells[row]).strip()}' gives no time. Write time_day as 01111100_0700_0900, or give a "
            "timeday_id of time_set_definitions.csv."
        ),
    )
    account.faults.check()
    windows = [window for window in found if window]
    days: Array = np.array([window.weekdays for window in windows], bool).reshape(-1, len(WEEKDAYS))
    day = int(days.sum(axis=0).argmax())
    account.leave_out(table, ~days[:, day], f"for other days than the {WEEKDAYS[day].title()} that is modelled", "row")
    return table.select(days[:, day]), [window for window in windows if window.weekdays[day]]


def _cut_the_day(windows: list[Window], time_sets: Mapping[str, Window]) -> dict[str, Window | None]:
    """Returns a period for each stretch of time in which the same rows apply, and one for the rest of the day."""
    distinct = set(windows)
    cuts = sorted({time % DAY for window in distinct for time in (window.start, window.start + window.minutes)})
    stretches = [Window(a, (b - a) % DAY or DAY) for a, b in zip(cuts, [*cuts[1:], cuts[0]], strict=True)]
    covered = [stretch for stretch in stretches if any(window.covers(stretch) for window in distinct)]
    names = {str(window): name for name, window in time_sets.items() if window in distinct and name != OTHER}
    periods: dict[str, Window | None] = {names.get(str(stretch), str(stretch)): stretch for stretch in covered}
    if len(covered) < len(stretches):
        periods[OTHER] = None
    return periods


def _with_same_trips(draft: Draft, periods: Mapping[str, Window | None], source: str) -> Draft:
    hours = {name: window.minutes / 60 if window else 1.0 for name, window in periods.items()}
    rest = f"; '{OTHER}' is one hour at the links' plain values" if OTHER in periods else ""
    draft.account.assumed.append(
        f"{draft.demand_file} names no periods, so each of those of {source} has all its trips, every hour: "
        f"{_listed(hours)}{rest}. Scale them by each period's `factor` in problem.toml"
    )
    return replace(draft, periods=hours)
