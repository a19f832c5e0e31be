"""The links and nodes tables."""

import numpy as np

from mopricing.errors import suggest
from mopricing.formats import units
from mopricing.formats.faults import Faults, counted, warn
from mopricing.formats.problem_keys import MODE_SEPARATORS, Settings
from mopricing.formats.tables import Table, read_table
from mopricing.model import Array, Mode, Network

LINK_COLUMNS = ("id", "from", "to", "length", "free_flow_time", "speed", "capacity", "alpha", "beta", "toll", "modes")
NODE_COLUMNS = ("id", "x", "y", "through", "zone")


def read_network(settings: Settings, faults: Faults) -> Network:
    """Nodes come in the order of the nodes table, then as the links first name them."""
    modes = settings.modes
    known = [*LINK_COLUMNS, *(f"{what}:{mode.name}" for what in ("speed", "energy") for mode in modes)]
    stated = units.of_links(settings.units)
    links = read_table(settings.tables["links"], known, faults, name="links", aliases={"link_id": "id"}, units=stated)
    links.require("from", "to", "length")
    if not len(links):
        faults.add(links.name, "there are no links. Give one row for each direction of each link.")
    _check_header(links, known, modes)
    tails, heads = links.text("from", required=True), links.text("to", required=True)
    circles = [a == b != "" for a, b in zip(tails, heads, strict=True)]
    links.report(circles, lambda row: f"the link starts and ends at '{tails[row]}'. Remove it.")
    ids = [given or f"{a}-{b}" for given, a, b in zip(links.text("id"), tails, heads, strict=True)]
    links.check_unique(ids, lambda row: f"link '{ids[row]}'", "Remove one, or give each its own id.")

    ends = [node for pair in zip(tails, heads, strict=True) for node in pair]
    nodes = Table("nodes", {}, [], faults)
    if "nodes" in settings.tables:
        with faults.collecting():
            source = settings.tables["nodes"]
            read = read_table(source, NODE_COLUMNS, faults, name="nodes", aliases={"node_id": "id"}, ids=set(ends))
            read.require("id")
            nodes = read
    node_ids, through, zones, coordinates = _read_nodes(nodes, ends)
    index = {node: at for at, node in enumerate(node_ids)}

    if "length" not in settings.units:
        faults.add(f"{settings.source}, [units]", f"length is missing. Say what {links.name} is in: km, m, mi or ft.")
    length = links.numbers("length", at_least=0) * units.KM_PER[settings.units.get("length", "km")]
    allowed = _allowed(links, modes)
    return Network(
        node_ids=node_ids,
        through=through,
        zones=zones,
        coordinates=coordinates,
        link_ids=tuple(ids),
        tail=np.array([index[node] for node in tails], np.int64),
        head=np.array([index[node] for node in heads], np.int64),
        length=length,
        free_flow_time=_free_flow_time(links, length, allowed, settings),
        capacity=links.numbers("capacity", np.inf, above=0, infinite=True),
        alpha=links.numbers("alpha", 0.15, at_least=0),
        beta=links.numbers("beta", 4.0, at_least=0),
        toll=links.numbers("toll", 0.0, at_least=0),
        allowed=allowed,
        speed=np.array([links.numbers(f"speed:{mode.name}", np.nan, above=0) for mode in modes]),
        energy_factor=np.array([links.numbers(f"energy:{mode.name}", 1.0, at_least=0) for mode in modes]),
    )


def _check_header(links: Table, known: list[str], modes: tuple[Mode, ...]) -> None:
    strays = [c for c in links.columns if c not in known and c.lower().startswith(("speed:", "energy:"))]
    for column in strays:
        hint = suggest(column.partition(":")[2].strip(), (mode.name for mode in modes))
        warn(f"{links.name}: the column '{column}' names no mode, and is ignored. {hint}")
        del links.columns[column]
    # `speed_limit` beside `free_flow_time` is no slip, and `speed` is not a misspelt `speed:car`.
    by_mode = any(c.lower().startswith(("speed", "energy")) and c not in known for c in links.columns)
    links.warn_of_near_misses(
        [
            c
            for c in known
            if c in links or ((by_mode or ":" not in c) and (c != "speed" or "free_flow_time" not in links))
        ]
    )
    if "capacity" not in links and any(mode.congested for mode in modes):
        warn(f"{links.name} has no capacity column, so no link congests.")
    for mode in modes:
        if mode.congested and not links.blank(f"speed:{mode.name}").all():
            warn(f"{links.name}: speed:{mode.name} has no effect unless the mode has `congested = false`.")


def _read_nodes(nodes: Table, ends: list[str]) -> tuple[tuple[str, ...], Array, tuple[str, ...], Array]:
    nodes.warn_of_near_misses(NODE_COLUMNS)
    listed = nodes.text("id", required=True)
    nodes.check_unique(listed, lambda row: f"node '{listed[row]}'", "Remove one of the rows.")
    points = np.column_stack([nodes.numbers("x", np.nan), nodes.numbers("y", np.nan)])
    nodes.report(nodes.blank("x") != nodes.blank("y"), lambda _: "only one of x and y is given. Give both or neither.")
    ids = tuple(dict.fromkeys([*listed, *ends]))
    row_of = {node: row for row, node in enumerate(listed)}
    rows = np.array([row_of.get(node, -1) for node in ids], np.int64)  # -1 picks the default appended below
    if np.isfinite(points).any() and (unlisted := [node for node in ids if node and node not in row_of]):
        warn(f"{nodes.name} lacks {counted(len(unlisted), 'node')} of the links, such as '{unlisted[0]}'.")
    linked = {*ends, ""}
    if idle := [row for row, node in enumerate(listed) if node not in linked]:
        warn(f"{nodes.where(idle[0])}: no link starts or ends at '{listed[idle[0]]}' ({len(idle):,} such in all).")
    if twins := [node for node in ids if node.endswith(".0") and node[:-2] in linked]:
        warn(f"'{twins[0]}' and '{twins[0][:-2]}' are two nodes, since ids are text. Write each node one way.")
    zones = [*nodes.text("zone"), ""]
    return (
        ids,
        np.append(nodes.flags("through", True), True)[rows],
        tuple(zones[row] or node for node, row in zip(ids, rows.tolist(), strict=True)),
        np.vstack([points, [np.nan, np.nan]])[rows],
    )


def _allowed(links: Table, modes: tuple[Mode, ...]) -> Array:
    names = [mode.name.casefold() for mode in modes]
    cells = links.text("modes")
    masks, unknown = {}, {}
    for cell in set(cells):
        words = [word for word in MODE_SEPARATORS.split(cell.casefold()) if word]
        masks[cell] = [not words or "all" in words or name in words for name in names]
        unknown[cell] = next((word for word in words if word not in (*names, "all", "none")), None)
    links.report(
        [unknown[cell] is not None for cell in cells],
        lambda row: (
            f"modes names '{unknown[cells[row]]}', which has no [modes] table. "
            + suggest(str(unknown[cells[row]]), (mode.name for mode in modes))
        ),
    )
    return np.ascontiguousarray(np.array([masks[cell] for cell in cells], bool).reshape(-1, len(modes)).T)


def _free_flow_time(links: Table, length: Array, allowed: Array, settings: Settings) -> Array:
    timed = ~links.blank("free_flow_time")
    if timed.any() and "time" not in settings.units:
        links.faults.add(
            f"{settings.source}, [units]",
            f"time is missing. Say what free_flow_time in {links.name} is in: h, min or s.",
        )
    given = links.numbers("free_flow_time", 0.0, at_least=0) / units.PER_HOUR[settings.units.get("time", "h")]
    speed = links.numbers("speed", np.inf, at_least=0)
    links.report(~timed & (speed == 0), lambda _: "speed is 0. It must be above 0.")
    untimed = ~timed & links.blank("speed")
    for mode, on in zip(settings.modes, allowed, strict=True):
        stuck = on & untimed
        remedy = "Give free_flow_time or speed"
        if not mode.congested:
            stuck &= links.blank(f"speed:{mode.name}") & (mode.speed is None)
            remedy = f"Give free_flow_time, speed or speed:{mode.name}, or a speed in [modes.{mode.name}]"
        message = f"{mode.name} may use the link but has no time on it. {remedy}, or leave it out of `modes`."
        links.report(stuck, lambda _, message=message: message)  # type: ignore[misc]
    return np.where(timed, given, length / np.where(speed > 0, speed, np.inf))
