"""Tables and sentences, which are made once and then set as text, as HTML or in a workbook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np


class Number(NamedTuple):
    """`form` is a format such as "+.1%" or ",.2f". With a mere sign or nothing, it has about three digits."""

    value: float
    form: str = ""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return "-"
        sign, size, form = "+" * self.form.startswith("+"), abs(self.value), self.form.removeprefix("+")
        form = form or (",.0f" if size >= 999.5 else ".3g" if size >= 0.005 else ".0f")
        return format(self.value, f"{sign}z{form}") if size or "%" in form else "0"


Cell = str | int | Number


class Table(NamedTuple):
    """The first `left` columns are text. The last row may be a `total`."""

    head: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    left: int = 1
    total: bool = False

    def cells(self) -> list[list[str]]:
        return [list(map(str, row)) for row in (self.head, *self.rows)]

    def text(self) -> str:
        return f"{columns(self.cells(), self.left)}\n{self.note}".rstrip()

    def html(self) -> str:
        def line(tag: str, cells: list[str], kind: str = "") -> str:
            sides = ["left"] * self.left + ["right"] * len(cells)
            inner = (
                f'<{tag} style="text-align:{s}">{as_markup(c)}</{tag}>' for s, c in zip(sides, cells, strict=False)
            )
            return f"<tr{kind}>{''.join(inner)}</tr>"

        head, *rows = self.cells()
        body = (line("td", row, ' class="total"' * (self.total and row is rows[-1])) for row in rows)
        note = f'<p class="note">{as_markup(self.note)}</p>' * bool(self.note)
        return f"<table><thead>{line('th', head)}</thead><tbody>{''.join(body)}</tbody></table>{note}"


Block = str | Table


def columns(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Rows as aligned text: the first `left` columns to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = (
        (
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join("  ".join(row).rstrip() for row in aligned)


def as_markup(text: str) -> str:
    """A notebook would read mathematics between two dollars of one element."""
    return escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.text() for block in blocks if block)


def as_html(blocks: Iterable[Block]) -> str:
    return "\n".join(f"<p>{as_markup(b)}</p>" if isinstance(b, str) else b.html() for b in blocks if b)


def listed(words: Iterable[str]) -> str:
    """a, b and c."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def rounded(value: float) -> str:
    """To three digits, as one would say it."""
    size = abs(value)
    for scale, word in ((1e9, " billion"), (1e6, " million")):
        if size >= 0.9995 * scale:
            return f"{value / scale:.3g}{word}"
    return str(Number(float(f"{value:.3g}")))
