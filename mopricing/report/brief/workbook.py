"""The brief's tables as a workbook. Numbers stay numbers, and text stays text."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from mopricing.report import findings
from mopricing.report.brief.page import Brief
from mopricing.report.tables import Block, Number, Table

MOST_ROWS = 1_000_000  # of a sheet


def _plain(frame: pd.DataFrame) -> Table:
    return Table(list(frame.columns), list(frame.itertuples(index=False, name=None)))


def _sheets(brief: Brief) -> dict[str, list[Block]]:
    """The brief's sections, in full where it abridges them, and the links and designs."""
    design, whole, network = brief.design, brief.front.whole, brief.scenario.network
    sheets = {"Summary": [*brief.summary(), *brief.warnings], **brief.sections}
    if brief.prices.any():
        sheets["The charge"] = [sheets["The charge"][0], brief.prices_table(None)]
        sheets["Who gains and who loses"] = [findings.gains_table(design, None)]
    links = design.links.assign(price=brief.link_prices.ravel())
    if network.link_names:
        links.insert(1, "name", network.link_names * len(brief.link_prices))
    designs = whole.table.loc[
        :, ~whole.table.columns.str.startswith("price:") | (len(brief.problem.elements) <= 50)
    ].copy()
    designs.insert(1, f"Net benefit ({brief.scenario.currency})", whole.net_benefit, allow_duplicates=True)
    return sheets | {"Links": [_plain(links)], "All designs": [_plain(designs)]}


def _number_format(number: Number) -> str:
    digits = int(number.form[-2]) if "." in number.form else 0 if abs(number.value) >= 100 else 2
    return "#,##0" + f".{'0' * digits}" * bool(digits) + "%" * number.form.endswith("%")


def write_workbook(brief: Brief, path: Path) -> None:
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, formats = book.add_format({"bold": True}), {"": None}

        def write(sheet: Any, row: int, column: int, cell: Any, look: Any = None) -> None:
            if isinstance(cell, Number):
                if (form := _number_format(cell)) not in formats:
                    formats[form] = book.add_format({"num_format": form})
                cell, look = cell.value, formats[form]
            if isinstance(cell, str):
                # XlsxWriter takes a string within <r>…</r> for its own markup; as rich text in parts it is escaped.
                if cell.startswith("<r>") and cell.endswith("</r>"):
                    sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:])
                else:
                    sheet.write_string(row, column, cell, look)
            elif np.isfinite(cell):
                sheet.write_number(row, column, cell, look)

        for title, blocks in _sheets(brief).items():
            sheet, row = book.add_worksheet(title), 0
            sheet.set_column(1, 60, 18)
            sheet.set_column(0, 0, 14 if title in ("Links", "All designs") else 40)
            for block in blocks:
                lines: list[Any] = (
                    [[block]] if isinstance(block, str) else [block.head, *block.rows[:MOST_ROWS], [block.note]]
                )
                for i, line in enumerate(lines):
                    for column, cell in enumerate(line):
                        write(sheet, row + i, column, cell, bold if i == 0 and len(lines) > 1 else None)
                row += len(lines) + 1
    path.write_bytes(content.getvalue())
