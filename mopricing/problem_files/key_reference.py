"""Renders the key tables of the reference page from `schema.py`.

Run `python -m mopricing.problem_files.key_reference docs/problem-file.md` after changing a key. It rewrites what stands
between each `<!-- keys: TITLE -->` and the next `<!-- end of keys -->`, and leaves the rest of the page alone.
"""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mopricing.appraisal.figures import placeholder_figures
from mopricing.problem_files import schema
from mopricing.problem_files.key_table import Key, KeyTable

_MARKED_TABLE = re.compile(r"(<!-- keys: (\w+) -->\n).*?(<!-- end of keys -->)", re.DOTALL)


def with_current_tables(page: str) -> str:
    """Returns the text of a page with each of its marked key tables rendered anew."""
    tables = {table.title: table for table in schema.TABLES}
    return _MARKED_TABLE.sub(lambda found: f"{found[1]}\n{markdown_table(tables[found[2]])}\n{found[3]}", page)


def markdown_table(table: KeyTable) -> str:
    """Returns a Markdown table with a row for each key."""
    if table is schema.BEHAVIOUR:  # the conventions differ in most of its keys, so each gets a column
        headings = [f"`{convention}`" for convention in table.presets]
        defaults = [[_default(table, key, convention) for convention in table.presets] for key in table.keys]
    else:
        headings = ["Default"]
        defaults = [[_default_with_exceptions(table, key)] for key in table.keys]
    rows = [["Key", *headings, "Meaning"], ["---"] * (len(headings) + 2)]
    for key, cells in zip(table.keys, defaults, strict=True):
        rows.append([f"`{key.name}`", *cells, key.meaning])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _default_with_exceptions(table: KeyTable, key: Key) -> str:
    parts = [_default(table, key, "standard")]
    for convention, preset in table.presets.items():
        if key.name in preset:
            parts.append(f"{_default(table, key, convention)} under `{convention}`")
    return "; ".join(parts)


def _default(table: KeyTable, key: Key, convention: str) -> str:
    if key.if_missing:
        return "required"
    if key.default_text and key.name not in table.presets.get(convention, {}):
        return key.default_text
    if table is schema.APPRAISAL and key.name in placeholder_figures():
        return _literal(placeholder_figures()[key.name].value)
    value = table.default(key.name, convention)
    if value in (None, "", (), {}):
        return "none"
    if isinstance(value, str):
        return f"`{value}`"
    if isinstance(value, int | float):
        return _literal(value)
    return f"`{_literal(value)}`"


def _literal(value: Any) -> str:
    """Returns a value as a user would type it in TOML."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {_literal(item)}" for name, item in value.items()) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return f"{value:.12g}".replace("e-0", "e-")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Update the tables of the problem file's keys in Markdown pages.")
    parser.add_argument("pages", nargs="+", type=Path, metavar="PAGE")
    for page in parser.parse_args(arguments).pages:
        page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8", newline="\n")


if __name__ == "__main__":
    main()
