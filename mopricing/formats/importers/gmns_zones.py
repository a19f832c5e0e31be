"""Ties a demand table's zones to a GMNS network, in which any node may carry a zone_id."""

from collections import defaultdict

import numpy as np
import pandas as pd

from mopricing.errors import InputError
from mopricing.formats.faults import counted
from mopricing.formats.importers.draft import Account, distinct


def attach_zones(
    nodes: pd.DataFrame, links: pd.DataFrame, demand: pd.DataFrame, ids_are: str | None, account: Account
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables, with node ids in the demand. `ids_are` is "node", "zone", or None to tell from the ids."""
    used = list(dict.fromkeys([*demand["origin"], *demand["destination"]]))
    members: dict[str, list[int]] = defaultdict(list)
    for at, zone in enumerate(nodes["zone"]):
        members[zone].append(at)
    ids, through = nodes["id"].tolist(), nodes["through"].to_numpy()
    # A zone's trips start at its centroids if any is marked, and otherwise at any of its nodes.
    starts = {z: [at for at in members[z] if not through[at]] or members[z] for z in used if z in members}
    zone_of = dict(zip(ids, nodes["zone"], strict=True))
    chosen = ids_are or _kind_of_ids(used, starts, zone_of)
    if strays := [one for one in used if one not in (zone_of if chosen == "node" else starts)]:
        raise InputError(
            f"The demand's ids are taken as {chosen} ids, but no node has the {chosen}_id '{strays[0]}' "
            f"({len(strays):,} such in all). Mend the ids, or choose with --demand-ids node or --demand-ids zone."
        )
    other = "zone" if chosen == "node" else "node"
    if ids_are is None:
        account.assumed.append(
            f"the demand's ids are {chosen}_id values of the node table; if not, give --demand-ids {other}"
        )
    if chosen == "node":
        return nodes, links, demand

    spread = [zone for zone in used if len(starts[zone]) > 1]
    added = distinct([*ids, *(f"zone-{zone}" for zone in spread)])[len(ids) :]
    node_of = {zone: ids[starts[zone][0]] for zone in used} | dict(zip(spread, added, strict=True))
    demand = demand.assign(origin=demand["origin"].map(node_of), destination=demand["destination"].map(node_of))
    if not spread:
        return nodes, links, demand
    centres = nodes.groupby("zone")[["x", "y"]].mean().loc[spread].reset_index().assign(id=added, through=False)
    inner = [(node_of[zone], ids[at]) for zone in spread for at in starts[zone]]
    pairs = inner + [(b, a) for a, b in inner]
    connectors = pd.DataFrame(pairs, columns=["from", "to"]).assign(length=0.0, free_flow_time=0.0)
    connectors["id"] = distinct([*links["id"], *(f"{a}-{b}" for a, b in pairs)])[len(links) :]
    account.assumed.append(
        f"each of {counted(len(spread), 'zone')} with several nodes gets a centroid, such as '{added[0]}', "
        "joined to them by links of no length or time"
    )
    nodes = nodes.assign(through=through | np.isin(ids, [node for _, node in inner]))
    return pd.concat([nodes, centres], ignore_index=True), pd.concat([links, connectors], ignore_index=True), demand


def _kind_of_ids(used: list[str], starts: dict[str, list[int]], zone_of: dict[str, str]) -> str:
    as_zones, as_nodes = sum(one in starts for one in used), sum(one in zone_of for one in used)
    if as_zones != as_nodes:
        return "zone" if as_zones > as_nodes else "node"
    if all(len(nodes) == 1 for nodes in starts.values()):
        return "zone"
    # Centroids are often numbered as their zones, whose other nodes carry the zone_id too.
    return "node" if sum(zone_of.get(one) == one for one in used) > 0.75 * len(used) else "zone"
