"""The explorer: one self-contained page about one or several fronts."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from mopricing.errors import InputError
from mopricing.formats.atomic import saving
from mopricing.progress import task
from mopricing.report.explorer.data import page_data
from mopricing.report.explorer.overlay import Overlay
from mopricing.report.explorer.page import Page
from mopricing.search.front import Front

MEGABYTES = 24.0


@task("Writing the explorer")
def write_explorer(
    fronts: Front | Sequence[Front],
    path: str | PathLike[str],
    names: Sequence[str] | None = None,
    *,
    megabytes: float = MEGABYTES,
) -> None:
    """Write the page for fronts of one scenario, which `names` label.

    Every design's objectives are in it. Maps and prices are kept for as many designs as fit in `megabytes`, and a
    larger page is also allowed more time to solve them.
    """
    if not 0 < megabytes <= 400:
        raise InputError(
            f"The page's size must be above 0 and at most 400 MB, which browsers can open; got {megabytes}."
        )
    overlay, page = Overlay.of(fronts, names), Page()
    data = page_data(overlay, room=megabytes * 1e6 - page.size, effort=max(1.0, megabytes / MEGABYTES))
    with saving(Path(path)) as draft:
        draft.write_text(page.filled(data), encoding="utf-8", newline="\n")
