"""The explorer: one self-contained page about one or several fronts."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from mopricing.search.front import Front


def write_explorer(fronts: Sequence[Front], path: Path, names: Sequence[str] | None = None) -> None:
    """Write the page for these fronts, which `names` label."""
    labels = names or [front.problem.scheme.name for front in fronts]
    tables = (
        f"<h2>{escape(label)}</h2>{front.table[['design', *front.objective_names]].to_html(index=False)}"
        for label, front in zip(labels, fronts, strict=True)
    )
    path.write_text(f'<!doctype html><meta charset="utf-8"><title>Fronts</title>{"".join(tables)}', encoding="utf-8")
