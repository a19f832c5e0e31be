"""The one reader and the one writer of tables."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mopricing.errors import InputError, suggest
from mopricing.formats import numerals
from mopricing.formats.faults import Faults, warn
from mopricing.formats.text import normalise, read_text
from mopricing.model import Array

MAX_ROWS = 10_000_000
HEADER_WITHIN = 50  # rows

Source = str | Path | pd.DataFrame

_MISSING = frozenset({"", "na", "n/a", "nan", "null", "none"})  # in columns of numbers; ids stay as they are
_TRUTH = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), False
)
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r\n]")
_ID_COLUMNS = frozenset(
    {"id", "from", "to", "origin", "destination", "zone", "class", "nodes", "links", "element", "path"}
)


def safe_text(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula. The reader removes the apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """UTF-8 CSV without the index. Floats read back exactly, and missing values are blank."""
    columns = [_cells_to_write(frame.iloc[:, at]) for at in range(frame.shape[1])]
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_quoted(str(name)) for name in frame.columns) + "\n")
        file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def _cells_to_write(column: pd.Series) -> list[str]:
    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, float | np.floating):
            return repr(float(value)).removesuffix(".0")
        return str(value) if isinstance(value, int | np.integer) else _quoted(str(value))

    return ["" if gap else cell(value) for value, gap in zip(column.tolist(), column.isna().tolist(), strict=True)]


def _quoted(text: str) -> str:
    text = safe_text(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


@dataclass
class Table:
    """Trimmed text cells by column. Known columns go by their own names, others by the header as it was typed."""

    name: str
    columns: dict[str, list[str]]
    rows: Sequence[Any]  # the line of each row in its file, or its label in a DataFrame
    faults: Faults
    delimiter: str = ","
    _marks: set[str] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def where(self, row: int) -> str:
        return f"{self.name}, row {self.rows[row]}"

    def report(self, wrong: Array | Sequence[bool], message: Callable[[int], str]) -> None:
        """Records a fault for each row where `wrong` holds."""
        self.faults.add_each(np.flatnonzero(wrong).tolist(), self.where, message)

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self]:
            found = ", ".join(name[:40] for name in islice(self.columns, 15))
            near = [(c, m) for c in missing for m in get_close_matches(c, list(self.columns), n=1) if m not in columns]
            hint = "".join(f" Is '{match}' meant to be '{column}'?" for column, match in near)
            raise InputError(
                f"{self.name}: no column {' or '.join(map(repr, missing))}. The header must name "
                f"{', '.join(columns)}, and it has: {found}.{hint}"
            )

    def warn_of_near_misses(self, known: Sequence[str]) -> None:
        """Other columns are ignored, which would hide a misspelt optional one."""
        absent = {_squash(name): name for name in known if name not in self}
        for column in self.columns:
            bare = _squash(re.sub(r"[(\[].*", "", column))
            near = get_close_matches(bare, absent, n=1, cutoff=0.75)
            near += [name for name in absent if len(bare) > 2 and len(name) > 3 and name.startswith(bare)]
            near += [name for name in absent if len(name) > 3 and bare.startswith(name)]
            if column not in known and near:
                warn(f"{self.name}: the column '{column}' is ignored. Did you mean '{absent[near[0]]}'?")

    def text(self, column: str, *, required: bool = False) -> list[str]:
        cells = self.columns.get(column) or [""] * len(self)
        if required and "" in cells:
            self.report([not cell for cell in cells], lambda _: f"{column} is blank. Fill it in, or remove the row.")
        return cells

    def check_unique(self, keys: Sequence[Any], what: Callable[[int], str], remedy: str) -> None:
        if len(set(keys)) < len(keys):
            first: dict[Any, int] = {}
            again = [first.setdefault(key, row) != row and key != "" for row, key in enumerate(keys)]
            self.report(again, lambda row: f"{what(row)} is already in row {self.rows[first[keys[row]]]}. {remedy}")

    def lookup(self, column: str, index: Mapping[str, int], what: str, matters: Array | bool = True) -> Array:
        """The index of each cell of a required column. An unknown one is -1, and a fault in the rows that matter."""
        cells = self.text(column, required=True)
        found = np.array([index.get(cell, -1) for cell in cells], np.int64)
        if (found < 0).any():
            for row in np.flatnonzero(found < 0).tolist():  # 12.0 for 12, as pandas saves ids beside a gap
                found[row] = index.get(cells[row].removesuffix(".0"), -1)
            unknown = (found < 0) & matters & np.array([cell != "" for cell in cells])
            self.report(unknown, lambda row: f"{column} '{cells[row]}' is not {what}. {suggest(cells[row], index)}")
        return found

    def flags(self, column: str, default: bool) -> Array:
        cells = self.text(column)
        wrong = [cell != "" and cell.lower() not in _TRUTH for cell in cells]
        self.report(wrong, lambda row: f"{column} is '{cells[row]}'. Write true or false, or 1 or 0.")
        return np.array([_TRUTH.get(cell.lower(), default) for cell in cells], bool)

    def blank(self, column: str) -> Array:
        """Where a column of numbers gives none."""
        return np.array([cell.lower() in _MISSING for cell in self.text(column)], bool)

    def numbers(
        self,
        column: str,
        default: float | None = None,
        *,
        at_least: float = -np.inf,
        above: float | None = None,
        infinite: bool = False,
        label: str | None = None,
    ) -> Array:
        """The column as floats, with NaN at each fault. Blank cells take `default`, or are faults if it is None."""
        cells, label = self.text(column), label or column
        values = self._parse(cells, label)
        gaps = np.isnan(values)
        if gaps.any():
            gaps &= self.blank(column)
        if default is None:
            self.report(gaps, lambda row: f"{label} is {repr(cells[row]) if cells[row] else 'blank'}. Give a number.")
        low = values < at_least if above is None else values <= above
        rule = f"{at_least:g} or more" if above is None else f"above {above:g}"
        self.report(low, lambda row: f"{label} is {cells[row]}. It must be {rule}.")
        endless = np.isinf(values) & ~low & (not infinite)
        self.report(endless, lambda row: f"{label} is {cells[row]}. Give a finite number.")
        values[low | endless] = np.nan
        if default is not None:
            values[gaps] = default
        return values

    def _parse(self, cells: list[str], label: str) -> Array:
        joined = "\n".join(cells)
        if "_" not in joined and (not numerals.AMBIGUOUS.search(joined) or self._decimal_mark(cells, ".") == "."):
            try:
                return np.array([float(cell) if cell else np.nan for cell in cells], float)
            except ValueError:
                pass
        marks: dict[str, str | None] = {}
        values = np.full(len(cells), np.nan)
        unclear, wrong = np.zeros((2, len(cells)), bool)
        for row, raw in enumerate(cells):
            if raw.lower() in _MISSING:
                continue
            cell = numerals.tidy(raw)
            if match := numerals.AMBIGUOUS.match(cell):
                if match[1] not in marks:
                    marks[match[1]] = self._decimal_mark(cells, match[1])
                mark = marks[match[1]]
                value = numerals.parse(cell, mark) if mark else None
                unclear[row] = mark is None
            elif cell.lower().lstrip("+-") in ("inf", "infinity", "∞"):
                value = -np.inf if cell[0] == "-" else np.inf
            elif (value := numerals.parse(cell, ".")) is None:
                value = numerals.parse(cell, ",")
                wrong[row] = value is None
            if value is not None:
                values[row] = value
        self.report(wrong, lambda row: f"{label} is '{cells[row][:40]}'. Give a number, such as 12.5, with no unit.")
        self.report(
            unclear,
            lambda row: (
                f"{label} is '{cells[row]}', which is ambiguous: the mark may be a decimal or a thousands separator. "
                f"Write {numerals.readings(cells[row])}."
            ),
        )
        return values

    def _decimal_mark(self, cells: list[str], seen: str) -> str | None:
        """How to read 1.234 or 1,234: as the column's other numbers show, or the file's, or its delimiter."""
        shown = numerals.marks_shown(cells)
        if not shown:
            if self._marks is None:
                others = (
                    cells for name, cells in self.columns.items() if name not in _ID_COLUMNS and name[-3:] != "_id"
                )
                self._marks = set().union(*map(numerals.marks_shown, others))
            shown = self._marks
        if len(shown) == 1:
            return next(iter(shown))
        return seen if not shown and (self.delimiter, seen) in ((",", "."), (" ", "."), (";", ",")) else None


def read_table(
    source: Source,
    known: Iterable[str] = (),
    faults: Faults | None = None,
    *,
    name: str = "the table",
    aliases: Mapping[str, str] | None = None,
) -> Table:
    """Reads a delimited file or a DataFrame, which messages call `name`.

    The header is the row that names most of the `known` columns or their `aliases`, whatever their case and spacing.
    Faults in cells go to `faults`, or to a new `Table.faults`, for the caller to `check()`.
    """
    names = {_squash(other): column for other, column in (aliases or {}).items()}
    names |= {_squash(column): column for column in known}
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, names, faults or Faults(name), name)
    if not isinstance(source, str | Path):
        raise InputError(f"{name} is of type {type(source).__name__}. Give a DataFrame or the path of a CSV file.")
    path = Path(source)
    return _from_text(read_text(path), names, faults or Faults(path.name), path.name)


def _squash(header: str) -> str:
    """Free Flow Time, free-flow-time and freeFlowTime are one column. What follows a colon is a name, and is kept."""
    start, colon, rest = header.casefold().partition(":")
    return re.sub(r"[\W_]", "", start) + colon + rest.strip()


def _trim(cells: Iterable[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    joined = "".join(trimmed)
    if "\ufeff" in joined or "\u200b" in joined:
        trimmed = [cell.strip("\ufeff\u200b").strip() for cell in trimmed]
    return trimmed


def _unescape(cells: list[str]) -> list[str]:
    return [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell for cell in cells]


def _name_columns(
    header: list[str], cells: list[list[str]], names: Mapping[str, str], name: str
) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    proper = {_squash(typed) for typed in header}
    for at, (typed, column) in enumerate(zip(header, cells, strict=True)):
        key = names.get(_squash(typed), typed)
        if _squash(key) != _squash(typed) and _squash(key) in proper:  # an alias yields to the column itself
            key = typed
        if not key and (at > 0 or not any(column)):
            if any(column):
                warn(f"{name}: column {at + 1} has values but no header, and is ignored.")
            continue
        if key in columns and columns[key] != column:
            raise InputError(f"{name}: two columns are named '{key}'. Remove or rename one.")
        columns[key] = column
    return columns


def _from_frame(frame: pd.DataFrame, names: Mapping[str, str], faults: Faults, name: str) -> Table:
    if len(frame) > MAX_ROWS:
        raise InputError(f"{name} has {len(frame):,} rows. The limit is {MAX_ROWS:,}.")
    header = _trim(map(cell_text, frame.columns))
    series: list[Any] = [frame.iloc[:, at] for at in range(frame.shape[1])]
    given = {_squash(typed) for typed in header}
    for level, title in enumerate(frame.index.names):
        if title is not None and _squash(str(title)) in names.keys() - given:
            header.insert(level, str(title))
            series.insert(level, frame.index.get_level_values(level))
    labelled = "0" in header or not frame.index.equals(pd.RangeIndex(len(frame)))
    if labelled and not any(_squash(typed) in names for typed in header):  # a matrix, with origins in its index
        header.insert(0, "")
        series.insert(0, frame.index)
    cells = [_trim(map(cell_text, column.tolist())) for column in series]
    keep = [row for row, values in enumerate(zip(*cells, strict=True)) if any(values)]
    if len(keep) < len(frame):
        cells = [[column[row] for row in keep] for column in cells]
    return Table(name, _name_columns(header, cells, names, name), frame.index[keep].tolist(), faults, _marks={"."})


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


def _lines(text: str) -> Iterable[str]:
    """With their ends, of any kind. StringIO would take four bytes a character."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")


def _find_header(text: str, delimiters: str, names: Mapping[str, str]) -> tuple[str, int]:
    """The delimiter, and how many lines stand above the header."""
    filled = ((at, line) for at, line in enumerate(_lines(text[:5_000_000])) if line.strip())
    sample = list(islice(filled, HEADER_WITHIN))

    def split(line: str, delimiter: str) -> list[str]:
        try:
            return _trim(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
        except csv.Error:
            return []

    grids = {delimiter: [(at, split(line, delimiter)) for at, line in sample] for delimiter in delimiters}
    best, found = 1, None
    for delimiter, grid in grids.items():
        if delimiter == " " and found:  # or a title that mentions the columns would pass for the header
            break
        for at, cells in grid:
            if (score := len({names[key] for key in map(_squash, cells) if key in names})) > best:
                best, found = score, (delimiter, at)
    if found and found[0] != " ":
        return found
    # No row names two known columns, as in a matrix: take the first row that is as wide as most are.
    for delimiter, grid in grids.items():
        widths = [max((at + 1 for at, cell in enumerate(cells) if cell), default=0) for _, cells in grid]
        used = sorted(width for width in widths if width)
        if used and (usual := used[len(used) // 2]) > 1 and delimiter != " ":
            return delimiter, next(at for (at, _), width in zip(grid, widths, strict=True) if width >= usual)
    return found or ("," if "," in delimiters else delimiters[0], sample[0][0] if sample else 0)


def _from_text(text: str, names: Mapping[str, str], faults: Faults, name: str) -> Table:
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_WITHIN:
        raise InputError(f"{name} has more rows than the limit of {MAX_ROWS:,}.")
    delimiters = "\t;,| "
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        delimiters, text = declared[1], text[declared.end() :]
    if not text or text.isspace():
        raise InputError(f"{name} is empty. It needs a header row.")
    delimiter, above = _find_header(text, delimiters, names)
    rows, lines = _split_rows(text, delimiter, above, name)
    if not rows:
        raise InputError(f"{name} is empty. It needs a header row.")
    header = _unescape(_trim(rows[0]))
    width = len(header)
    body, numbers, long = [], [], []
    for row, line in zip(islice(rows, 1, None), islice(lines, 1, None), strict=True):
        if len(row) != width:
            if row[0].startswith(("#", "```")):
                continue
            if "".join(row[width:]).strip():
                long.append(line)
            row = (row + ("",) * width)[:width]
        body.append(row)
        numbers.append(line)
    faults.add_each(
        long,
        lambda line: f"{name}, row {line}",
        lambda _: f"more cells than the header's {width}. Put quotes round any value that holds a {delimiter!r}.",
    )
    cells = [_trim([row[at] for row in body]) for at in range(width)]
    if "'" in text:
        cells = [_unescape(column) for column in cells]
    return Table(name, _name_columns(header, cells, names, name), numbers, faults, delimiter)


def _split_rows(
    text: str, delimiter: str, above: int, name: str, strict: bool = True
) -> tuple[list[tuple[str, ...]], list[int]]:
    """The rows that are not blank, from the header on, and the line on which each starts."""
    source = islice(_lines(text), above, None)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows, lines, line = [], [], above + 1
    try:
        for row in reader:
            if not strict and above + reader.line_num > line:
                raise csv.Error
            if row and (row[0].strip() or "".join(row).strip()):
                rows.append(tuple(row))  # the garbage collector would scan every list again and again
                lines.append(line)
            line = above + reader.line_num + 1
    except csv.Error as error:
        if strict and "expected after" in str(error):  # such as a space after a closing quote
            return _split_rows(text, delimiter, above, name, strict=False)
        raise InputError(
            f"{name}, row {line}: a quote is not closed, or a cell has over {csv.field_size_limit():,} characters."
        ) from None
    return rows, lines
