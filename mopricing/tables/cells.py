"""Values as the text of a cell."""

import re
from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mopricing.files.text import normalise

_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r\n]")


def safe_text(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula. The reader removes the apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(cells: list[str]) -> list[str]:
    return [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell for cell in cells]


def trim(cells: Iterable[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    joined = "".join(trimmed)
    if "\ufeff" in joined or "\u200b" in joined:
        trimmed = [cell.strip("\ufeff\u200b").strip() for cell in trimmed]
    return trimmed


def cell_text(value: Any) -> str:
    """A Python value as a cell. 7.0 becomes 7, since pandas turns whole ids into floats beside a gap."""
    if isinstance(value, str):
        return normalise(value)
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | np.ndarray):
        return join_ids([cell_text(item) for item in value])
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def join_ids(ids: Sequence[str]) -> str:
    """Ids in one cell: between spaces, or, if one holds a space or a bar, each followed by a bar."""
    plain = " ".join(ids)
    if "|" not in plain and len(plain.split()) == len(ids) == plain.count(" ") + 1:
        return plain
    return "".join(one.replace("\\", "\\\\").replace("|", "\\|") + "|" for one in ids)


def split_ids(cell: str) -> list[str]:
    if "|" not in cell:
        return cell.split()
    if "\\" in cell:
        parts = [re.sub(r"\\([\\|])", r"\1", part) for part in re.findall(r"(?:\\.?|[^\\|])+", cell, re.DOTALL)]
    else:
        parts = cell.split("|")
    return [one for part in parts if (one := part.strip())]


def as_id(cell: str, ids: Container[str]) -> str:
    """The cell, or the whole number among `ids` that it spells: pandas saves 12 as 12.0, and R 100000 as 1e+05."""
    if cell not in ids:
        plain = f"{float(cell):.0f}" if re.fullmatch(r"\d(\.\d+)?e\+\d\d", cell) else re.sub(r"[.,]00?$", "", cell)
        if plain in ids:
            return plain
    return cell


def squash(header: str) -> str:
    """Free Flow Time, free-flow-time and freeFlowTime are one column. What follows a colon is a name, and is kept."""
    start, colon, rest = header.casefold().partition(":")
    return re.sub(r"[\W_]", "", start) + colon + rest.strip()
