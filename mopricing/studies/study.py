"""Reading a `study.toml`: which runs to make, and the published values to set beside them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mopricing.api import get_problem
from mopricing.bundled import bundled_problems, data_folder
from mopricing.errors import InputError, suggest
from mopricing.formats import keys
from mopricing.formats.faults import Faults
from mopricing.formats.pricing_keys import PRICING
from mopricing.formats.problem_file import _read_toml
from mopricing.formats.tables import read_table
from mopricing.model.behaviour import CONVENTIONS
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.settings import FURTHER_OBJECTIVES, OBJECTIVES

FORMAT_VERSION = 1
EQUAL = "equal_weights"  # in place of an objective's name: the design that weighs all objectives alike
COLUMN = ["table", "run", "objective"]  # what identifies a column of a published table
INDICATORS = (
    "average",
    "mean_travel_time",
    "road_traffic",
    "mean_flow_capacity",
    "other_traffic",
    "other_share",
    "net_revenue",
    "highway_revenue",
    "fare_revenue",
    "revenue_per_passenger",
    "toll_per_payer",
    "incentive_per_recipient",
)
PATH_VALUES = ("flow", "time", "price")

_SCENARIO: Mapping[str, keys.Rule] = {"problem": keys.name, "convention": keys.one_of(CONVENTIONS)}
_SEARCH: Mapping[str, keys.Rule] = {
    "generations": keys.whole(1, 10**7),
    "population": keys.whole(8, 5000),
    "archive": keys.whole(20, 100_000),
    "plain": keys.flag,
}
_SHARED = {**_SCENARIO, **_SEARCH, **PRICING}  # at the top of the file, these are every run's defaults


@dataclass(frozen=True)
class Run:
    """One front to find."""

    name: str  # also its folder's
    label: str
    problem: str
    convention: str | None
    pricing: Mapping[str, Any]
    search: Mapping[str, Any]

    def load(self) -> PricingProblem:
        return get_problem(self.problem, convention=self.convention, **self.pricing)


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    description: str
    runs: Mapping[str, Run]
    credit: str
    published: pd.DataFrame  # COLUMN and values; a row for each printed column. The reference's run is "".
    published_paths: pd.DataFrame  # COLUMN, `path` and PATH_VALUES

    @property
    def published_designs(self) -> pd.DataFrame:
        """Each published design once, from the first table that prints it."""
        return self.published[self.published["run"] != ""].drop_duplicates(["run", "objective"])

    def under(self, convention: str) -> Self:
        """The same runs in another convention."""
        return replace(self, runs={name: replace(run, convention=convention) for name, run in self.runs.items()})


def bundled_studies() -> dict[str, Path]:
    return dict(sorted((file.parent.name, file) for file in data_folder("pareto_studies").glob("*/study.toml")))


def read_study(source: str | Path) -> Study:
    """A bundled study by name, a study's TOML file, or a folder with a `study.toml`. One error names every fault."""
    file = _locate(source)
    faults, where = Faults(str(file)), file.name
    rules = {"format_version": keys.whole(1), "description": keys.text, **_SHARED}
    given = _read_toml(file)
    top = keys.read_keys(
        given, {**rules, "runs": keys.by_name(keys.anything), "published": keys.anything}, where, faults
    )
    if top.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{file} has format_version {top['format_version']}, and this mopricing reads up to {FORMAT_VERSION}. "
            "Upgrade mopricing."
        )
    if "format_version" not in given:
        faults.add(where, f"format_version is missing. Put `format_version = {FORMAT_VERSION}` on the first line.")
    if not given.get("runs"):
        faults.add(where, "there is no run. Add a table such as [runs.road] for each.")
    shared = {key: value for key, value in top.items() if key in _SHARED}
    runs = {name: _run(name, table, shared, file, faults) for name, table in top.get("runs", {}).items()}
    if len({name.casefold() for name in runs}) < len(runs):
        faults.add(where, "two runs' names differ only in case, and would share a folder on some disks. Rename one.")

    table = keys.table_in(file.parent)
    rules = {"credit": keys.text, "designs": table, "paths": table}
    cited = keys.read_keys(top.get("published", {}), rules, f"{where}, [published]", faults)
    designs = _published(cited.get("designs"), (), (*OBJECTIVES, *FURTHER_OBJECTIVES, *INDICATORS), runs, faults)
    paths = _published(cited.get("paths"), ("path",), PATH_VALUES, runs, faults)
    faults.check()
    name = file.resolve().parent.name if file.name == "study.toml" else file.stem
    return Study(name, top.get("description", ""), runs, cited.get("credit", ""), designs, paths)


def _locate(source: str | Path) -> Path:
    bundled, path = bundled_studies(), Path(source).expanduser()
    if isinstance(source, str) and source in bundled:
        return bundled[source]
    if path.is_dir() and not (path / "study.toml").exists():
        raise InputError(f"The folder {source} has no study.toml.")
    if not path.exists():
        raise InputError(f"'{source}' is not a file, a folder or a bundled study. {suggest(str(source), bundled)}")
    return path / "study.toml" if path.is_dir() else path


def _run(name: str, given: Any, shared: Mapping[str, Any], file: Path, faults: Faults) -> Run:
    where = f"{file.name}, [runs.{name}]"
    if not re.fullmatch(r"\w[\w+-]{0,79}", name):
        faults.add(
            where, "a run's name is also its folder's. Use only letters, digits, - and _; `label` takes any text."
        )
    values = {**shared, **keys.read_keys(given, {"label": keys.name, **_SHARED}, where, faults)}
    problem = values.get("problem", "")
    if not problem:
        faults.add(where, "problem is missing. Give a bundled name or a path, here or at the top of the file.")
    elif problem not in bundled_problems():
        path = file.parent / Path(problem).expanduser()
        if not path.exists():
            faults.add(
                where, f"there is no problem at {path}, nor a bundled one. {suggest(problem, bundled_problems())}"
            )
        problem = str(path.resolve())
    pricing, search = ({key: values[key] for key in rules if key in values} for rules in (PRICING, _SEARCH))
    return Run(name, values.get("label", name), problem, values.get("convention"), pricing, search)


def _published(
    file: Path | None, ids: Sequence[str], values: Sequence[str], runs: Mapping[str, Run], faults: Faults
) -> pd.DataFrame:
    labels = [*COLUMN, *ids]
    if file is not None:
        with faults.collecting():
            table = read_table(file, (*labels, *values), faults)
            table.require(*labels)
            table.warn_of_near_misses((*labels, *values))
            frame = pd.DataFrame({label: table.text(label) for label in labels})
            run, objective, known = (
                frame["run"].tolist(),
                frame["objective"].tolist(),
                [*OBJECTIVES, *FURTHER_OBJECTIVES, EQUAL],
            )
            table.report(
                [bool(name) and name not in runs for name in run],
                lambda row: f"there is no run '{run[row]}'. {suggest(run[row], runs)}",
            )
            table.report(
                [bool(name) and goal not in known for name, goal in zip(run, objective, strict=True)],
                lambda row: f"there is no objective '{objective[row]}'. {suggest(objective[row], known)}",
            )
            table.check_unique(list(frame.itertuples(index=False)), lambda _: "this entry", "Give it once.")
            return frame.assign(**{name: table.numbers(name, np.nan) for name in values if name in table})
    return pd.DataFrame(columns=labels)
