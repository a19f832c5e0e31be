"""Starting a search from designs in any form."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import mopricing
from mopricing import InputError
from mopricing.cli import main

ROADS = mopricing.get_problem("nguyen-dupuis", scheme="road")
MINE = np.linspace(0.1, 1.0, 19).round(2)


def saved(table, file):
    table.to_excel(file, index=False) if file.suffix == ".xlsx" else table.to_csv(file, index=False)
    return file


FORMS = {
    "a row": lambda _: MINE,
    "rows": lambda _: MINE[None],
    "a list": lambda _: MINE.tolist(),
    "a design": lambda _: ROADS.describe(MINE),
    "designs": lambda _: [ROADS.describe(MINE)],
    "a mapping": lambda _: dict(zip(ROADS.elements, MINE, strict=True)),
    "a design's prices": lambda _: ROADS.describe(MINE).prices,
    "a table by element": lambda _: ROADS.describe(MINE).prices.reset_index(),
    "a table of an array": lambda _: pd.DataFrame(MINE[None]),
    "a front's table": lambda _: mopricing.front_from(ROADS, MINE).table,
    "a row of that table": lambda _: mopricing.front_from(ROADS, MINE).table.iloc[0],
    "a front": lambda _: mopricing.front_from(ROADS, MINE),
    "a prices file": lambda folder: saved(ROADS.describe(MINE).prices.reset_index(), folder / "prices.csv"),
    "front.csv": lambda folder: str(saved(mopricing.front_from(ROADS, MINE).table, folder / "front.csv")),
    "a workbook": lambda folder: saved(mopricing.front_from(ROADS, MINE).table, folder / "front.xlsx"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_search_starts_from_a_design_in_any_form(form, tmp_path):
    first = []
    algorithm = NSGA2(pop_size=8, callback=lambda each: first.extend(each.pop.get("X").tolist()))
    mopricing.find_front(ROADS, algorithm=algorithm, start_from=FORMS[form](tmp_path), generations=1, recommend=False)
    assert MINE.tolist() in first


def test_our_search_keeps_a_start_that_it_cannot_beat(tmp_path):
    best = mopricing.find_design(ROADS, {"energy": 1})
    file = saved(best.prices.reset_index(), tmp_path / "prices.csv")
    assert (
        main(
            ["front", "--scheme", "road", "--generations", "1", "--start-from", str(file), "--out", str(tmp_path / "r")]
        )
        == 0
    )
    assert mopricing.open_run(tmp_path / "r").table["energy"].min() <= best.objectives["energy"] + 1e-7


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (MINE[1:], "expected 19 finite numbers"),
        (MINE * np.nan, "expected 19 finite numbers"),
        (MINE + 5, "out of bounds, such as 'B-1'"),
        ({"Z-9": 1.0}, "no element 'Z-9'"),
        (7, "needs designs"),
        ([], "one row of prices at least"),
        ("nowhere.csv", "nowhere.csv"),
    ],
)
def test_a_bad_start_is_refused_before_a_run_is_begun(start, words, tmp_path):
    with pytest.raises(InputError, match=words):
        mopricing.find_front(ROADS, start_from=start, out=tmp_path)
    assert not (tmp_path / "state.npz").exists()
