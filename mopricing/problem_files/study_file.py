"""Reading a `study.toml`: which runs to make, and the published values to set beside them.

## Study files

A study file has `format_version = 1`, a `problem`, and a table `[runs.NAME]` for each run. The problem is a bundled
name, or a path from the file's folder.

- Any key of `[pricing]` may stand at the top or in a run. A run's value overrides the top's. The same holds for
  `generations`, `population`, `archive`, `plain` and `algorithm`, and for `seeds`, which is the number of seeds.
- `convention`, `description` and `method` stand at the top. `label` is a run's name in the explorer.
- `[vehicles.NAME]` overrides keys of that vehicle in every run.
- `[published]` gives `credit`, `designs` and `paths`: a source, and tables of its values to compare with.
  `pareto_studies/paper-car-only` is an example.

The output has a run folder for each run, one `explorer.html`, and `summary.csv` with each run's best designs. With
published designs it has `comparison.csv`. With `algorithm` or `seeds`, it has `algorithms.csv` and `algorithms.html`,
which compare hypervolume, IGD+ and epsilon. Runs are made side by side, one on each core.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mopricing.bundled import bundled_problems, data_folder
from mopricing.errors import InputError, suggest
from mopricing.files.faults import Faults
from mopricing.files.toml_text import read_toml
from mopricing.model import CONVENTIONS, Scenario
from mopricing.pricing.objectives import BUILT_IN
from mopricing.pricing.problem import PricingProblem
from mopricing.problem_files import keys, schema
from mopricing.problem_files.problem_file import read_problem
from mopricing.problem_files.problem_options import problem_with
from mopricing.search.algorithms import GUIDED, NAMED
from mopricing.search.goals import PAPER, SUM
from mopricing.tables import read_table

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
IMPLIED = "implied_perceived_cost"  # given only where the printed one contradicts the rest of its column
PATH_VALUES = ("flow", "time", "price")

_SEARCH: Mapping[str, keys.Rule] = {
    "generations": keys.whole(1, 10**7),
    "population": keys.whole(8, 5000),
    "archive": keys.whole(20, 100_000),
    "plain": keys.flag,
    "algorithm": keys.one_of((GUIDED, *NAMED)),
    "seeds": keys.whole(1, 1000),
}
_PRICING = schema.PRICING.rules()
_SHARED = {**_SEARCH, **_PRICING}  # at the top of the file, these are every run's defaults
_TOP: Mapping[str, keys.Rule] = {
    "format_version": keys.whole(1),
    "description": keys.text,
    "problem": keys.name,
    "convention": keys.one_of(CONVENTIONS),
    "method": keys.one_of((SUM, PAPER)),
    "vehicles": keys.by_name(keys.anything),
    "runs": keys.by_name(keys.anything),
    "published": keys.anything,
    **_SHARED,
}


@dataclass(frozen=True)
class Run:
    """One front to find."""

    label: str
    pricing: Mapping[str, Any]
    search: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Study:
    """Several ways to price one scenario."""

    name: str
    description: str
    problem: str
    convention: str | None
    method: str  # of the weighted sum at equal weights
    vehicles: Mapping[str, Mapping[str, Any]]  # keys that override those of the problem's vehicles
    runs: Mapping[str, Run]  # by name, which is also the folder's
    credit: str
    published: pd.DataFrame  # COLUMN and values; a row for each printed column. The reference's run is "".
    published_paths: pd.DataFrame  # COLUMN, `path` and PATH_VALUES

    @property
    def title(self) -> str:
        return f"the study {self.name}"

    @property
    def compares_searches(self) -> bool:
        return any(run.search.keys() & {"algorithm", "seeds"} for run in self.runs.values())

    @property
    def published_designs(self) -> pd.DataFrame:
        """Each published design once, from the first table that prints it."""
        return self.published[self.published["run"] != ""].drop_duplicates(["run", "objective"])

    def published_for(self, run: str) -> pd.DataFrame:
        designs = self.published_designs
        return designs[designs["run"] == run]

    def load(self, run: str) -> PricingProblem:
        try:
            scenario, base = read_problem(self.problem, convention=self.convention)
            return problem_with(self._with_vehicles(scenario), base, self.runs[run].pricing, "options")
        except InputError as error:
            raise InputError(f"{self.name}, [runs.{run}]: {error}") from None

    def _with_vehicles(self, scenario: Scenario) -> Scenario:
        vehicles = dict(scenario.vehicles)
        for name, changes in self.vehicles.items():
            if name not in vehicles:
                raise InputError(f"the problem has no [vehicles.{name}] to change. {suggest(name, vehicles)}")
            vehicles[name] = replace(vehicles[name], **changes)
        return replace(scenario, vehicles=vehicles)

    @cached_property
    def problems(self) -> dict[str, PricingProblem]:
        """Every run's problem, checked against the others' and against the published designs."""
        problems = {run: self.load(run) for run in self.runs}
        if not set.intersection(*(set(problem.objective_names) for problem in problems.values())):
            raise InputError(f"{self.name}: the runs have no objective in common, so they cannot be compared.")
        for run, goal in self.published_designs[COLUMN[1:]].itertuples(index=False):
            if goal not in (*problems[run].objective_names, EQUAL):
                raise InputError(f"{self.name}: a published design optimises {goal}, which the run '{run}' leaves out.")
        return problems


def bundled_studies() -> dict[str, Path]:
    return dict(sorted((file.parent.name, file) for file in data_folder("pareto_studies").glob("*/study.toml")))


def read_study(source: str | Path) -> Study:
    """Reads a bundled study by name, a study's TOML file, or a folder with a `study.toml`.

    One InputError names every error that is found.
    """
    file = _locate(source)
    faults, where = Faults(str(file)), file.name
    given = read_toml(file)
    top = keys.read_keys(given, _TOP, where, faults)
    if top.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{file} has format_version {top['format_version']}, and this mopricing reads up to {FORMAT_VERSION}. "
            "Upgrade mopricing."
        )
    if "format_version" not in given:
        faults.add(where, f"format_version is missing. Put `format_version = {FORMAT_VERSION}` on the first line.")
    if not given.get("runs"):
        faults.add(where, "there is no run. Add a table such as [runs.road] for each.")
    problem = top.get("problem", "")
    if "problem" not in given:
        faults.add(where, "problem is missing. Give a bundled problem's name, or a path from this file's folder.")
    elif problem and problem not in bundled_problems():
        path = (file.parent / Path(problem).expanduser()).resolve()
        if not path.exists():
            faults.add(where, f"there is no problem at {path}. {suggest(problem, bundled_problems())}")
        problem = str(path)
    shared = {key: value for key, value in top.items() if key in _SHARED}
    runs = {name: _run(name, table, shared, where, faults) for name, table in top.get("runs", {}).items()}
    if len({name.casefold() for name in runs}) < len(runs):
        faults.add(where, "two runs' names differ only in case, and would share a folder on some disks. Rename one.")

    vehicles = {
        name: schema.VEHICLE.read(changes, f"{where}, [vehicles.{name}]", faults)
        for name, changes in top.get("vehicles", {}).items()
    }

    table = keys.table_in(file.parent)
    rules = {"credit": keys.text, "designs": table, "paths": table}
    cited = keys.read_keys(top.get("published", {}), rules, f"{where}, [published]", faults)
    designs = _published(cited.get("designs"), (), (*BUILT_IN, *INDICATORS, IMPLIED), runs, faults)
    paths = _published(cited.get("paths"), ("path",), PATH_VALUES, runs, faults)
    faults.check()
    name = file.resolve().parent.name if file.name == "study.toml" else file.stem
    return Study(
        name=name,
        description=top.get("description", ""),
        problem=problem,
        convention=top.get("convention"),
        method=top.get("method", SUM),
        vehicles=vehicles,
        runs=runs,
        credit=cited.get("credit", ""),
        published=designs,
        published_paths=paths,
    )


def _locate(source: str | Path) -> Path:
    bundled, path = bundled_studies(), Path(source).expanduser()
    if isinstance(source, str) and source in bundled:
        return bundled[source]
    if path.is_dir() and not (path / "study.toml").exists():
        raise InputError(f"The folder {source} has no study.toml.")
    if not path.exists():
        raise InputError(f"'{source}' is not a file, a folder or a bundled study. {suggest(str(source), bundled)}")
    return path / "study.toml" if path.is_dir() else path


def _run(name: str, given: Any, shared: Mapping[str, Any], source: str, faults: Faults) -> Run:
    where = f"{source}, [runs.{name}]"
    if not re.fullmatch(r"\w[\w+-]{0,79}", name):
        faults.add(
            where, "a run's name is also its folder's. Use only letters, digits, - and _; `label` takes any text."
        )
    values = {**shared, **keys.read_keys(given, {"label": keys.name, **_SHARED}, where, faults)}
    pricing = {key: values[key] for key in _PRICING if key in values}
    search = {key: values[key] for key in _SEARCH if key in values}
    return Run(values.get("label", name), pricing, search)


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
            run, objective = frame["run"].tolist(), frame["objective"].tolist()
            known = [*BUILT_IN, EQUAL]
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
