"""What an importer hands over: tables in the problem file's columns, and an account of how they were made."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.formats.faults import counted
from mopricing.formats.tables import Table
from mopricing.model import Array


@dataclass
class Account:
    read: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        parts = {"Read": self.read, "Assumed": self.assumed, "Left out": self.left_out or ["nothing"]}
        lines = []
        for title, notes in parts.items():
            lines += [title, *(line for note in notes for line in _wrap(note, "  - "))]
        return lines + [line for note in self.warnings for line in _wrap(note, "Warning: ")]

    def leave_out(self, table: Table, rows: Array, why: str) -> None:
        """Notes the links in these rows, if there are any."""
        if rows.any():
            self.left_out.append(f"{counted(int(rows.sum()), 'link')} {why} (first: {table.where(int(rows.argmax()))})")


def _wrap(note: str, start: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in note)
    printable = printable.replace("-unit ", "-unit\0")  # keeps an option and its value on one line
    lines = textwrap.wrap(printable, 116, initial_indent=start, subsequent_indent="    ", break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


@dataclass(frozen=True)
class Draft:
    """A car network with its demand. Links give `free_flow_time`, `speed` or both."""

    name: str
    inputs: Sequence[Path]
    length_unit: str
    time_unit: str
    links: pd.DataFrame
    nodes: pd.DataFrame  # id, x, y, through and perhaps zone
    demand: pd.DataFrame  # origin, destination, trips, and `row`, its place in `demand_file`
    demand_file: str
    account: Account


def scaled(values: Array, factor: float) -> Array:
    """The product, without the noise in its last digit that would clutter a table."""
    return values if factor == 1 else np.array([float(f"{value:.15g}") for value in (values * factor).tolist()])


def distinct(ids: Sequence[str]) -> list[str]:
    """The ids, with /2, /3, … after those that repeat."""
    taken, seen, result = set(ids), set(), []
    for one in ids:
        name, copy = one, 1
        while name in seen or (copy > 1 and name in taken):
            copy += 1
            name = f"{one}/{copy}"
        seen.add(name)
        result.append(name)
    return result
