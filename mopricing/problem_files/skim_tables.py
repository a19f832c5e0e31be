"""Reads skims, which are a mode's times and fares between OD pairs, from a long table or an OMX file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mopricing.errors import InputError, suggest, warn
from mopricing.files import units
from mopricing.files.faults import Faults, counted
from mopricing.model import Array, Demand, Mode, Network, Paths, Skim
from mopricing.model.reachability import least_costs
from mopricing.problem_files.problem_keys import Settings
from mopricing.tables import read_table, without_colons
from mopricing.tables.cells import header_key
from mopricing.tables.omx import is_omx, matrix_names, read_omx

BY_PERIOD = ("time", "wait", "fare")


def read_skims(settings: Settings, network: Network, demand: Demand, faults: Faults) -> dict[str, Skim]:
    known = [*BY_PERIOD, "length", *(f"{key}:{period}" for key in BY_PERIOD for period in demand.period_names)]
    skims = {}
    for mode, given in settings.skims.items():
        where, file = f"{settings.source}, [modes.{mode}] skims", given["file"]
        with faults.collecting():
            if unknown := [key for key in given if key not in (*known, "file", "lookup")]:
                raise InputError(f"{where}: unknown key '{unknown[0]}'. {suggest(unknown[0], [*known, 'lookup'])}")
            if is_omx(file):
                values = _from_omx(given, known, network, demand, faults)
            else:
                values = _from_table(given, known, network, demand, faults, units.of_columns(settings.units))
            name = file.name if isinstance(file, Path) else f"the skims of {mode}"
            skims[mode] = skim = _skim(values, name, settings, network, demand, faults)
            if np.isnan(skim.time).all():
                raise InputError(f"{where}: {name} has no time for any pair with trips. Check its ids and its `time`.")
    return skims


def _skim(
    values: Mapping[str, Array], name: str, settings: Settings, network: Network, demand: Demand, faults: Faults
) -> Skim:
    blank = np.full(len(demand.origin), np.nan)

    def by_period(key: str) -> Array:
        own = np.array([values.get(f"{key}:{period.name}", blank) for period in demand.periods])
        return np.where(np.isnan(own), values.get(key, blank), own)

    time, wait, fare = map(by_period, BY_PERIOD)
    runs = time > 0  # planning suites write 0 for no service
    per_hour = settings.per_hour(time, name, faults)
    length = values.get("length", blank) * units.KM_PER[settings.units.get("length", "km")]
    unknown = runs.any(axis=0) & np.isnan(length)
    tail, head, km = (each[network.allowed.any(axis=0)] for each in (network.tail, network.head, network.length))
    shortest = least_costs(tail, head, km, network.through, demand.origin[unknown], demand.destination[unknown])
    length[unknown] = np.nan_to_num(shortest, posinf=0.0)
    if lacking := int(np.isinf(shortest).sum()):
        warn(
            f"{name} has no length for {counted(lacking, 'pair')} that no links join, so 0 km is taken. Give `length`."
        )
    return Skim(
        time=np.where(runs, time / per_hour, np.nan),
        wait=np.where(runs, wait / per_hour, np.nan),
        fare=np.where(runs, fare, np.nan),
        length=np.where(runs.any(axis=0), length, np.nan),
    )


def _from_table(
    given: Mapping[str, Any],
    known: Sequence[str],
    network: Network,
    demand: Demand,
    faults: Faults,
    stated: Mapping[str, str | None],
) -> dict[str, Array]:
    columns = {key: given.get(key, key) for key in known}
    index = {node: at for at, node in enumerate(network.node_ids)}
    names = ("origin", "destination", *columns.values())
    table = read_table(
        given["file"], names, faults, name="skims", units=stated, ids=index, aliases=without_colons(names)
    )
    required = ["origin", "destination", *(given[key] for key in known if key in given)]
    if not any(key.startswith("time") and column in table for key, column in columns.items()):
        required.append("time")
    table.require(*required)
    if unread := [column for column in table.columns if column not in names]:
        warn(f"{table.name}: no use is made of {', '.join(unread[:10])}. A skim has: {', '.join(known)}.")
    origin, destination = (table.lookup(end, index, "a node of the network") for end in ("origin", "destination"))
    pairs = np.where(np.minimum(origin, destination) < 0, -1 - np.arange(len(table)), origin * len(index) + destination)
    table.check_unique(pairs.tolist(), lambda _: "this pair", "Give it one row, with columns such as time:PERIOD.")
    od = pd.Index(demand.origin * len(index) + demand.destination).get_indexer(pd.Index(pairs))
    found = {}
    for key, column in columns.items():
        found[key] = np.full(len(demand.origin), np.nan)
        found[key][od[od >= 0]] = table.numbers(column, np.nan, at_least=0)[od >= 0]
    return found


def _from_omx(
    given: Mapping[str, Any], known: Sequence[str], network: Network, demand: Demand, faults: Faults
) -> dict[str, Array]:
    file, found = given["file"], {}
    held = matrix_names(file)
    spelt = {header_key(name.replace(":", "")): name for name in held} | {name: name for name in held}
    wanted = {
        key: name
        for key in known
        if (name := given.get(key) or spelt.get(key) or spelt.get(header_key(key.replace(":", ""))))
    }
    if not any(key.startswith("time") for key in wanted):
        raise InputError(f"{file.name} has no matrix 'time'. Name it, as in time = \"{held[0]}\": {', '.join(held)}.")
    for key, name in wanted.items():
        _, _, zones, matrix = read_omx(file, name, given.get("lookup"), np.nan)
        zone = pd.Index(zones).get_indexer(pd.Index(network.node_ids))
        origin, destination = zone[demand.origin], zone[demand.destination]
        values = np.where(np.minimum(origin, destination) < 0, np.nan, matrix[origin, destination])
        if (wrong := np.flatnonzero(values < 0)).size:
            pair = f"from {zones[origin[wrong[0]]]} to {zones[destination[wrong[0]]]}"
            faults.add(f"{file.name}, '{name}' {pair}", f"{key} is {values[wrong[0]]:g}. It must be 0 or more.")
        found[key] = np.where(np.isinf(values), np.nan, values)
    if absent := [network.node_ids[node] for node in np.union1d(demand.origin, demand.destination) if zone[node] < 0]:
        warn(
            f"{file.name} lacks {counted(len(absent), 'zone')} with trips, such as '{absent[0]}': they have no service."
        )
    return found


def skim_paths(modes: Sequence[Mode], skims: Mapping[str, Skim], network: Network, demand: Demand) -> Paths:
    """Returns a path with no links for each OD pair that each skim serves. Its id is `MODE:FROM>TO`."""
    paths, nodes = Paths.empty(), network.node_ids
    for m, mode in enumerate(modes):
        if skim := skims.get(mode.name):
            od = np.flatnonzero(~np.isnan(skim.time).all(axis=0))
            ids = tuple(f"{mode.name}:{nodes[demand.origin[w]]}>{nodes[demand.destination[w]]}" for w in od.tolist())
            start = np.zeros(len(od) + 1, np.int64)
            paths = paths.join(Paths(ids, od, np.full(len(od), m), start, paths.links, np.zeros(len(od))))
    return paths
