"""Reads and writes traffic counts, with the columns `link`, `count` and optionally `period`, `time`, `held_out`."""

import numpy as np
import pandas as pd

from mopricing.errors import InputError, warn
from mopricing.files.faults import counted
from mopricing.model import Scenario
from mopricing.model.scenario import Counts
from mopricing.tables import Source, read_table

COLUMNS = ("link", "count", "period", "time", "held_out")
ALIASES = {"link_id": "link", "id": "link", "volume": "count", "flow": "count", "obs_volume": "count"}


def read_counts(source: Source, scenario: Scenario) -> Counts:
    """Reads a table of counts. Several rows for one link and period, as from several days, are averaged."""
    network, periods = scenario.network, scenario.demand.period_names
    index = {link: a for a, link in enumerate(network.link_ids)}
    table = read_table(source, COLUMNS, name="counts", aliases=ALIASES, ids=index, units={"time": "min"})
    required = ["link", "count"]
    if len(periods) > 1:
        required.append("period")
    table.require(*required)
    table.warn_of_near_misses(COLUMNS)
    link = table.lookup("link", index, "a link of the network")
    road = np.asarray(network.allowed[scenario.congested].any(axis=0))
    table.report(
        (link >= 0) & ~road[link], lambda row: f"link '{network.link_ids[link[row]]}' takes no cars. Remove the row."
    )
    period = np.zeros(len(table), int)
    if periods and "period" in table:
        period = table.lookup("period", {name: p for p, name in enumerate(periods)}, "a period of the problem")
    elif len(set(table.text("period"))) > 1:
        table.faults.add(table.name, "it has several periods, and the problem has one hour. Keep that hour's rows.")
    count, minutes = table.numbers("count", np.nan, at_least=0), table.numbers("time", np.nan, above=0)
    held_out = table.flags("held_out", False)
    table.faults.check()

    rows = pd.DataFrame({"at": period * len(index) + link, "count": count, "time": minutes / 60, "held_out": held_out})
    if len(blank := np.flatnonzero(np.isnan(count) & np.isnan(minutes))):
        warn(f"{table.where(blank[0])}: a row with no count is left out ({counted(len(blank), 'row')} in all).")
    rows = rows.drop(blank)
    if rows.empty:
        raise InputError(f"{table.name} has no count. Give a row for each counted link.")
    if len(again := rows.index[rows["at"].duplicated()]):
        warn(
            f"{table.where(again[0])}: link '{network.link_ids[link[again[0]]]}' has a count already, and the mean "
            f"is taken ({counted(len(again), 'repeat')} in all)."
        )
    means = rows.groupby("at", sort=False).mean()
    count, time, held = (means[key].to_numpy() for key in ("count", "time", "held_out"))
    return Counts(means.index.to_numpy(), count, time, held > 0)


def counts_table(scenario: Scenario, counts: Counts) -> pd.DataFrame:
    period, link = np.divmod(counts.at, len(scenario.network.link_ids))
    table = pd.DataFrame({"link": np.array(scenario.network.link_ids, object)[link], "count": counts.count})
    if names := scenario.demand.period_names:
        table.insert(1, "period", np.array(names, object)[period])
    if not np.isnan(counts.time).all():
        table["time"] = 60 * counts.time
    return table.assign(held_out=counts.held_out)
