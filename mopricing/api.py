"""Making problems, and judging designs: the public functions that join the layers."""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mopricing.errors import InputError, ModelWarning
from mopricing.formats.atomic import filling
from mopricing.formats.ownership import check_empty
from mopricing.formats.plausibility import warn_of_inputs, warn_of_reference
from mopricing.formats.problem_file import pricing_from_settings, problem_from_tables, read_problem, write_problem
from mopricing.model import Scenario
from mopricing.pricing.design import Design
from mopricing.pricing.problem import Outcome, Prices, PricingProblem
from mopricing.pricing.robustness import Errors, Stress, stress_prices
from mopricing.pricing.settings import Pricing
from mopricing.pricing.unlisted import carry_over, on_scenario, unlisted_routes
from mopricing.progress import task
from mopricing.search.choosing import whole_number
from mopricing.search.front import Front

Custom = Mapping[str, Callable[[Outcome], float]]
MOST_SAMPLES, MOST_STRESS_ROWS = 100_000, 10_000_000  # a row is one design in one sample


def get_problem(
    source: str | PathLike[str] = "nguyen-dupuis",
    *,
    convention: str | None = None,
    custom_objectives: Custom | None = None,
    **pricing: Any,
) -> PricingProblem:
    """A pymoo Problem, from a bundled problem's name or the path of a `problem.toml` or its folder.

    Further keywords replace those of the file's `[pricing]` table, such as `scheme="road"`, `priced_modes=["car"]`,
    `revenue_neutral=True` or `max_revenue=0`. `custom_objectives` adds objectives by name, each a function of an
    `Outcome` that gives a number, the lower the better.
    """
    scenario, base = read_problem(source if isinstance(source, str) else Path(source), convention=convention)
    given = {key: value for key, value in pricing.items() if value is not None}
    return problem_with(scenario, base, given, "options", custom_objectives)


@task("Solving the reference")
def _loaded(scenario: Scenario, pricing: Pricing, custom: Custom | None) -> PricingProblem:
    warn_of_inputs(scenario, pricing)
    problem = PricingProblem(scenario, pricing, custom)
    hours, flow = problem.yardstick.levels["travel_time"], problem.reference.flow[0]
    warn_of_reference(problem.scenario, hours, flow, problem.reference_detail.link_time)
    return problem


def problem_with(
    scenario: Scenario, base: Pricing, given: Mapping[str, Any], where: str, custom: Custom | None = None
) -> PricingProblem:
    """The problem with some of its file's pricing keys replaced."""
    problem = _loaded(scenario, pricing_from_settings(base, given, where), custom)
    per_km = problem.scheme.per == "km"
    if "bounds" in given and not per_km.any():
        raise InputError(f"{where}: no price of '{problem.scheme.name}' is per km. Give flat bounds, not bounds.")
    if "flat_bounds" in given and per_km.all():
        raise InputError(f"{where}: every price of '{problem.scheme.name}' is per km. Give bounds, not flat bounds.")
    return problem


def build_problem(
    links: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    paths: pd.DataFrame | None = None,
    nodes: pd.DataFrame | None = None,
    settings: Mapping[str, Any] | None = None,
    custom_objectives: Custom | None = None,
) -> PricingProblem:
    """A problem from tables with the columns of the problem folder's files, and `settings` shaped like its TOML."""
    scenario, pricing = problem_from_tables(links, demand, paths=paths, nodes=nodes, settings=settings)
    return _loaded(scenario, pricing, custom_objectives)


@task("Saving the problem")
def save_problem(problem: PricingProblem, folder: str | PathLike[str]) -> None:
    """Write a problem folder, with its paths listed, into a new or empty folder."""
    check_empty(Path(folder))
    with filling(Path(folder)) as draft:
        write_problem(problem.scenario, problem.pricing, draft)


@task("Looking for unlisted routes")
def unlisted_share(problem: PricingProblem, design: Prices | None = None) -> float:
    """The share of passengers who, under a design, have a clearly cheaper route than any that is listed for them."""
    return unlisted_routes(problem, problem.as_prices(design)).share


@task("Growing the paths")
def grow_paths(
    problem: PricingProblem, design: Prices | None = None, *, rounds: int = 5
) -> tuple[PricingProblem, Design]:
    """List the routes that a design makes clearly cheaper, and solve again, until none is left or `rounds` are done.

    Returns the problem with the larger path set, and the same design evaluated on it.
    """
    prices = problem.as_prices(design)
    for _ in range(whole_number(rounds, "rounds", 1)):
        unlisted = unlisted_routes(problem, prices)
        if not unlisted.routes:
            break
        grown = on_scenario(problem, unlisted.scenario)
        problem, prices = grown, carry_over(problem, prices, grown)
    return problem, problem.describe(prices)


def stress_test(
    subject: Front | PricingProblem,
    design: Prices | None = None,
    *,
    samples: int = 100,
    demand: float = Errors.demand,
    value_of_time: float = Errors.value_of_time,
    dispersion: float = Errors.dispersion,
    seed: int = 1,
) -> Stress:
    """Evaluate a design, or else a whole front, under sampled errors: 0.1 is a standard deviation of about 10%."""
    problem = subject.problem if isinstance(subject, Front) else subject
    if isinstance(subject, Front) and design is None:
        prices, ids = subject.prices, np.arange(len(subject))
    else:
        prices, ids = problem.as_prices(design)[None], np.array([getattr(design, "id", None) or 0])
    if not len(ids):
        raise InputError("The front is empty, so there is no design to test.")
    if isinstance(subject, Front) and (
        lost := [n for n in subject.objective_names if n not in problem.objective_names]
    ):
        warnings.warn(f"Left out, as a run folder keeps no functions: {', '.join(lost)}.", ModelWarning, stacklevel=2)
    errors = Errors(demand, value_of_time, dispersion)
    name = "samples" if len(ids) == 1 else f"samples, for {len(ids):,} designs,"
    samples = whole_number(samples, name, 1, min(MOST_SAMPLES, MOST_STRESS_ROWS // len(ids)))
    return stress_prices(problem, prices, ids, errors, samples, whole_number(seed, "The seed", 0))
