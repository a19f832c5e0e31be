"""Can a design be trusted? Its gains under other assumptions, and the model's responses beside published ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mopricing.bundled import placeholders
from mopricing.equilibrium.growth import with_more_paths
from mopricing.errors import SolveError
from mopricing.model import Array, Scenario
from mopricing.model.parameters import Parameters, halved_and_doubled
from mopricing.pricing.column_generation import Trial, add_missed_routes, generate_columns
from mopricing.pricing.indicators import Indicators
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.sampling import subsampled_problem
from mopricing.pricing.unlisted import carry_over
from mopricing.progress import counting, task
from mopricing.schemes.charges import charges_of
from mopricing.uncertainty.stress import Errors, sample

# The columns of a check's table, each with the indicator that it holds.
OUTCOMES = {"time_saving": "time_saving", "net_benefit": "net_benefit", "trips_lost": "share_of_trips_lost"}
LEAST_SAVING, LEAST_BENEFIT = 1e-3, 5e-5  # that count as a gain; the second as a share of today's generalised cost
KEPT = 0.4  # of a promised gain, below which it has mostly vanished
KEPT_IF_UNCERTAIN = 0.25  # the same where the inputs change, and with them the congestion that there is to cure
PATH_FACTOR = 4
SHARP, SHARP_MISSED = 0.004, 0.03  # a nearly deterministic dispersion, as a share of each trip's cost; and its path set
SAMPLES, LOW = 20, 0.1  # of errors in the inputs; and the quantile that stands for them
FUEL_RISE = 1.1
SAMPLE_TOLERANCE = 1e-5  # of the equilibria on a sample of a region's OD pairs


class Response(NamedTuple):
    """Of the model, with the range that has been published."""

    value: float
    low: float
    high: float
    source: str


@dataclass(frozen=True, eq=False)
class Check:
    """`variants` has the design as made in its first row. `kept` is the share of the promised gain that is left."""

    variants: pd.DataFrame  # variant, assumption, time_saving, net_benefit, trips_lost, kept, holds
    promised: str | None  # its net benefit, or if it has none its time saving
    charged: bool
    responses: dict[str, Response]
    sampled_pairs: int | None  # how many a region's variants are solved for

    @property
    def holds(self) -> bool:
        """A design that charges, and promises nothing, does not."""
        return bool(self.variants["holds"].all() and (self.promised or not self.charged))

    @property
    def matters_most(self) -> str | None:
        """The assumption whose variant leaves least of the gain."""
        kept = self.variants["kept"].iloc[1:].fillna(-np.inf)
        return str(self.variants["assumption"].iloc[1 + int(kept.argmin())]) if self.promised else None

    def to_dict(self) -> dict[str, Any]:
        rows = self.variants.astype(object).where(self.variants.notna(), None).to_dict("records")
        responses = {name: each._asdict() for name, each in self.responses.items()}
        about = {"holds": self.holds, "promised": self.promised, "matters_most": self.matters_most}
        return about | {"sampled_pairs": self.sampled_pairs, "variants": rows, "responses": responses}


def fuel_elasticity(problem: PricingProblem) -> float:
    """Of car-km to the cost of fuel, with every response of the model and the congestion that it eases."""
    solver, today = problem.model.solver.after_fuel_rise(FUEL_RISE), problem.model.reference.flow[0]
    found = solver.solve(np.zeros((1, solver.prices)), today)
    if not found.converged[0]:
        raise SolveError(f"{problem.name()}: with dearer fuel, the equilibrium was not found.")
    cars = np.array([found.flow[0], today]) - problem.scenario.in_periods("background_flow").ravel()
    km = cars @ problem.model.appraisal.car_km
    return float(np.log(km[0] / km[1]) / np.log(FUEL_RISE)) if km[1] > 0 else 0.0


def entering(scenario: Scenario, inside: Array, flow: Array) -> float:
    """The cars that enter an area in the hours modelled."""
    network = scenario.network
    cars = scenario.demand.hours @ flow.reshape(-1, len(network.link_ids))
    return float(cars[~inside[network.tail] & inside[network.head]].sum())


def _responses(problem: PricingProblem, prices: Array) -> dict[str, Response]:
    scenario, published = problem.scenario, placeholders()["published"]
    found = {"fuel_elasticity": Response(fuel_elasticity(problem), **published["fuel_elasticity"])}
    inside = np.isin(scenario.network.node_ids, [n for _, _, each in charges_of(problem.pricing) for n in each.nodes])
    if prices.any() and (today := entering(scenario, inside, problem.model.reference.flow[0])):
        change = entering(scenario, inside, problem.model.equilibria(prices[None]).flow[0]) / today - 1
        found["cordon_traffic"] = Response(change, **published["cordon_traffic"])
    return found


def _outcomes(problem: PricingProblem, prices: Array) -> Array:
    """The values of OUTCOMES for one design; NaN if its equilibrium was not found."""
    (measures,) = problem.model.solved(prices[None])
    if not measures.equilibria.converged[0]:
        return np.full(len(OUTCOMES), np.nan)
    indicators = Indicators(problem.model, measures)
    return np.array([indicators[name][0] for name in OUTCOMES.values()])


def _under(problem: PricingProblem, parameters: Parameters, prices: Array) -> Array:
    """The outcomes under other parameters, against the reference that those give."""
    try:
        return _outcomes(problem.under(parameters), prices)
    except SolveError:
        return np.full(len(OUTCOMES), np.nan)


def _on_other_paths(problem: PricingProblem, scenario: Scenario, prices: Array, missed: float) -> Array:
    """The outcomes on a variant whose paths first grow until they miss only the share `missed`."""
    try:
        variant = problem.on_scenario(scenario, problem.model.reference.flow[0])
        trial = Trial(variant, carry_over(problem.scheme, prices[None], variant.scheme))
        trial = generate_columns(trial, partial(add_missed_routes, allowed=missed))
        return _outcomes(trial.problem, trial.prices[0])
    except SolveError:
        return np.full(len(OUTCOMES), np.nan)


def _nearly_deterministic(problem: PricingProblem) -> Scenario:
    """The scenario with a route choice whose dispersion is the share SHARP of each trip's cost."""
    behaviour, today = problem.scenario.behaviour, problem.today
    usual = behaviour.relative_dispersion or behaviour.path_dispersion * today.trips.sum() / today.total_cost
    sharp = Parameters(path_dispersion=min(SHARP / usual, 1.0)).applied_to(problem.scenario)
    tolerance = max(behaviour.tolerance, 1e-6)
    behaviour = replace(sharp.behaviour, relative_dispersion=SHARP, logsum_scale=None, tolerance=tolerance)
    return replace(sharp, behaviour=behaviour)


def _variants(problem: PricingProblem, prices: Array, seed: int) -> Iterator[tuple[str, str, Array]]:
    """For each variant: the assumption that it changes, its name, and the design's outcomes under it."""
    scenario, rng = problem.scenario, np.random.default_rng(seed)
    costs, search = problem.today.detail.link_cost.mean(axis=0), scenario.path_search
    more = with_more_paths(scenario, costs, PATH_FACTOR * search.per_od, problem.elements)
    yield "paths", f"{PATH_FACTOR} times the paths", _on_other_paths(problem, more, prices, search.missed or 0.01)

    outcomes = _on_other_paths(problem, _nearly_deterministic(problem), prices, SHARP_MISSED)
    yield "route choice", "Nearly deterministic, all routes", outcomes

    for (assumption, name), parameters in halved_and_doubled(scenario).items():
        yield assumption, name, _under(problem, parameters, prices)

    samples = counting(range(SAMPLES), "Testing", "samples")
    sampled = [_under(problem, sample(scenario, Errors(), rng), prices) for _ in samples]
    more_is_better = np.array([1.0, 1.0, -1.0])
    worst_tenth = more_is_better * pd.DataFrame(more_is_better * sampled).quantile(LOW).to_numpy()
    yield "errors in the inputs", "Errors in the inputs, worst tenth", worst_tenth


@task("Checking the design")
def check_prices(problem: PricingProblem, prices: Array, seed: int = 1) -> Check:
    problem = problem.repriced(robust=None) if problem.model.variants else problem
    whole, made = problem, np.zeros(len(OUTCOMES))
    if prices.any():
        problem = subsampled_problem(problem, SAMPLE_TOLERANCE) or problem
        made = _outcomes(problem, prices)
    if np.isnan(made).any():
        raise SolveError("This design's equilibrium was not found, so there is nothing to check.")
    beneficial = made[1] > LEAST_BENEFIT * problem.today.total_cost
    promised = "net_benefit" if beneficial else "time_saving" if made[0] > LEAST_SAVING else None
    rows = [("", "As designed", made), *(_variants(problem, prices, seed) if prices.any() else ())]
    assumptions, names, gains = zip(*rows, strict=True)
    table = pd.DataFrame(
        {"variant": names, "assumption": assumptions, **dict(zip(OUTCOMES, np.transpose(gains), strict=True))}
    )
    table["kept"] = table[promised] / table[promised].iloc[0] if promised else np.nan
    least = np.where(table["assumption"].isin(["elasticity", "errors in the inputs"]), KEPT_IF_UNCERTAIN, KEPT)
    table["holds"] = (table["kept"] >= least) | (not promised)
    pairs = None if problem is whole else len(problem.scenario.demand.origin)
    return Check(table, promised, bool(prices.any()), _responses(whole, prices), pairs)
