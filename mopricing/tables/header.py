"""Which row of a table is its header, and which column each of its cells names."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mopricing.errors import InputError, warn
from mopricing.files import units
from mopricing.files.faults import Faults
from mopricing.tables.cells import squash
from mopricing.tables.table import Table

HEADER_WITHIN = 50  # rows
_BRACKETS = str.maketrans("（）［］", "()[]")

Sample = Sequence[tuple[int, list[str]]]  # the first rows that are not blank, each with its place


@dataclass(frozen=True)
class Wanted:
    """What a caller expects of a table, and where its faults go."""

    name: str
    faults: Faults
    names: Mapping[str, str]  # the known columns, by their squashed spellings
    units: Mapping[str, str | None]
    ids: Container[str]
    recorded: bool = False  # the table is a run's record, in which #12 is an id

    def column(self, typed: str) -> tuple[str, str] | None:
        """The known column that a header's cell names, and the unit after it, as in `Length (km)` or `length_km`."""
        plain, typed = self.names.get(squash(typed)), typed.translate(_BRACKETS)
        for gap in re.finditer(r"[\s_(\[,/]+", typed[:60]):
            column = self.names.get(squash(typed[: gap.start()]), "")
            kind = column.partition(":")[0]
            if plain not in (None, column) or kind not in self.units:
                continue
            if unit := units.in_header(typed[gap.start() :], kind, self.units[kind]):
                return column, unit
        return None if plain is None else (plain, "")

    def table(self, header: list[str], cells: list[list[str]], rows: Sequence[Any], **about: Any) -> Table:
        """Names the columns of `cells`."""
        found = [self.column(typed) for typed in header]
        claims = [each[0] for each in found if each]
        plain = {each[0] for each in found if each and not each[1]}
        proper = {squash(typed) for typed in header}
        columns: dict[str, list[str]] = {}
        spelt, factors = {}, {}
        for at, (typed, named, column) in enumerate(zip(header, found, cells, strict=True)):
            key, unit = named or (typed, "")
            if unit and (key in plain or claims.count(key) > 1):  # `length_mi` beside `length`, or beside `length_km`
                key, unit = typed, ""
            elif squash(key) != squash(typed) and squash(key) in proper:  # an alias yields to the column itself
                key = typed
            if not key and (columns or not any(column)):
                if any(column):
                    warn(f"{self.name}: column {at + 1} has values but no header, and is ignored.")
                continue
            if columns.get(key, column) != column:
                if key in claims:
                    raise InputError(f"{self.name}: two columns are named '{key}'. Remove or rename one.")
                key = f"{key} (column {at + 1})"
            if unit:
                factors[key] = self._factor(typed, key.partition(":")[0], unit)
            columns[key], spelt[key] = column, typed
        known = set(self.names.values())
        return Table(self.name, columns, rows, self.faults, known=known, typed=spelt, factors=factors, **about)

    def _factor(self, typed: str, kind: str, unit: str) -> float:
        if remedy := units.disagreement(unit, kind, self.units[kind]):
            self.faults.add(f"{self.name}, header", f"'{typed}' {remedy}")
        return units.KMH_PER.get(unit, 1.0)


def named_header(sample: Sample, wanted: Wanted) -> tuple[tuple[bool, int], int]:
    """The rank and place of the row that names most known columns. A header that was commented out comes second."""

    def rank(cells: list[str]) -> tuple[bool, int]:
        count = len({each[0] for cell in cells if (each := wanted.column(re.split(r"[(\[]", cell)[0]))})
        return count > 1 and not "".join(cells).startswith("#"), count

    return max(((rank(cells), at) for at, cells in sample), key=lambda row: row[0], default=((False, 0), 0))


def widest_header(sample: Sample) -> int | None:
    """Where no row names two known columns, as in a matrix: the place of the first that is as wide as most are.

    Pivot tables put banners above it, such as `Sum of trips,Column Labels` or `,trips,trips`, which hold one label.
    """
    rows = [(at, cells) for at, cells in sample if any(cells)]
    rows = [row for row in rows if not re.match(r"#\s+\S", row[1][0])] or rows
    widths = [max(at + 1 for at, cell in enumerate(cells) if cell) for _, cells in rows]
    if not rows or (usual := sorted(widths)[len(widths) // 2]) < 2:
        return None
    wide = [row for row, width in zip(rows, widths, strict=True) if width >= usual]
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in wide)
    for at, cells in wide:
        labels = {*cells[margin + 1 :]} - {""}
        if len(labels) > 1 or (any(map(str.isdigit, labels)) and all(cells[margin + 1 :])):
            return at
    return wide[0][0]
