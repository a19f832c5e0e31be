"""Node coordinates, from a TNTP node file, a table or GeoJSON points."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mopricing.errors import InputError
from mopricing.formats.faults import Faults
from mopricing.formats.importers import tntp_text
from mopricing.formats.tables import Table, cell_text, read_table
from mopricing.formats.text import read_text
from mopricing.model import Array

ALIASES = {
    **dict.fromkeys(("node_id", "node", "n"), "id"),
    **dict.fromkeys(("x_coord", "lon", "lng", "longitude"), "x"),
    **dict.fromkeys(("y_coord", "lat", "latitude"), "y"),
}
EARTH_RADIUS_KM = 6371.0


def find_node_file(net: Path) -> Path | None:
    """The node file beside a net file: one that shares its name, or else the folder's only one."""
    files = sorted(net.parent.iterdir(), key=lambda file: (file.suffix.lower() != ".tntp", file.name))
    found = [f for f in files if re.fullmatch(r"(.*[\W_])?nodes?\.(tntp|geojson|json|csv|txt)", f.name, re.IGNORECASE)]

    def city(file: Path) -> str:
        return re.sub(r"(net|nodes?)$", "", re.sub(r"[\W_]", "", file.stem.lower()))

    alone = len(found) == 1 and not city(found[0])
    return next((file for file in found if alone or city(file) == city(net)), None)


def read_coordinates(path: Path, node_ids: Sequence[str]) -> Array:
    """(N, 2), with NaN for the nodes that the file lacks."""
    faults = Faults(path.name)
    if path.suffix.lower() in (".geojson", ".json"):
        table = _points(path, faults)
    elif path.suffix.lower() in (".csv", ".tsv"):
        table = read_table(path, ("id", "x", "y"), faults, aliases=ALIASES)
        table.require("id", "x", "y")
    else:
        table = tntp_text.read_nodes(path, faults)
    ids = table.text("id", required=True)
    table.check_unique(ids, lambda row: f"node '{ids[row]}'", "Remove one of them.")
    points = np.column_stack([table.numbers("x"), table.numbers("y")])
    faults.check()
    row_of = {tntp_text.node_id(node): row for row, node in enumerate(ids)} | {
        node: row for row, node in enumerate(ids)
    }
    rows = [row_of.get(node, -1) for node in node_ids]
    if max(rows) < 0:
        raise InputError(f"{path.name} has none of the network's nodes, such as '{node_ids[0]}'.")
    return np.vstack([points, [np.nan, np.nan]])[rows]


def _points(path: Path, faults: Faults) -> Table:
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}.") from None
    features = document.get("features") if isinstance(document, dict) else None
    columns: dict[str, list[str]] = {"id": [], "x": [], "y": []}
    numbers = []
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        geometry, properties = _member(feature, "geometry"), _member(feature, "properties")
        point = geometry.get("coordinates")
        if geometry.get("type") != "Point" or not isinstance(point, list) or len(point) < 2:
            continue
        named = {re.sub(r"[\W_]", "", key.lower()): value for key, value in properties.items()}
        node = next((named[key] for key in ("nodeid", "id", "node", "n") if key in named), feature.get("id"))
        for column, value in zip(columns.values(), (node, *point), strict=False):
            column.append(cell_text(value).strip())
        numbers.append(number)
    if not any(columns["id"]):
        raise InputError(f"{path.name} has no Point features with an `id` or `node_id` property.")
    return Table(f"{path.name} features", columns, numbers, faults)


def _member(feature: Any, key: str) -> dict[str, Any]:
    return feature[key] if isinstance(feature, dict) and isinstance(feature.get(key), dict) else {}


def could_be_degrees(points: Array) -> bool:
    known = points[np.isfinite(points).all(axis=1)]
    return len(known) > 0 and bool((np.abs(known) <= [180, 90]).all())


def great_circle_km(start: Array, end: Array) -> Array:
    """Between rows of longitude and latitude."""
    (lon1, lat1), (lon2, lat2) = np.radians(start).T, np.radians(end).T
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))
