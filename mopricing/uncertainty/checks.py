"""Can a design be trusted? Its gains under other assumptions, and the model's responses beside published ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mopricing.bundled import placeholders
from mopricing.equilibrium.growth import MOST_ROUNDS, with_more_paths
from mopricing.errors import SolveError
from mopricing.model import Array, Scenario
from mopricing.model.variants import halved_and_doubled, with_dispersion
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.sampling import subsampled_problem
from mopricing.pricing.unlisted import carry_over, grown
from mopricing.progress import counting, task
from mopricing.schemes.charges import charges_of
from mopricing.uncertainty.stress import Errors, sample

OUTCOMES = ("time_saving", "net_benefit", "trips_lost")  # the first and last as shares of today's
LEAST_SAVING, LEAST_BENEFIT = 1e-3, 5e-5  # that count as a gain; the second as a share of today's generalised cost
KEPT = 0.4  # of a promised gain, below which it has mostly vanished
KEPT_IF_UNCERTAIN = 0.25  # the same where the inputs change, and with them the congestion that there is to cure
PATH_FACTOR = 4
SHARP, SHARP_MISSED = 0.004, 0.03  # a nearly deterministic dispersion, as a share of each trip's cost; and its path set
SAMPLES, LOW = 20, 0.1  # of errors in the inputs; and the quantile that stands for them
FUEL_RISE = 1.1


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
    solver, today = problem.solver.with_fuel_price(FUEL_RISE), problem.reference.flow[0]
    found = solver.solve(np.zeros((1, solver.prices)), today)
    if not found.converged[0]:
        raise SolveError(f"{problem.name()}: with dearer fuel, the equilibrium was not found.")
    km = (
        np.array([found.flow[0], today]) - problem.scenario.in_periods("background_flow").ravel()
    ) @ problem.appraisal.car_km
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
    if prices.any() and (today := entering(scenario, inside, problem.reference.flow[0])):
        change = entering(scenario, inside, problem.equilibria(prices[None]).flow[0]) / today - 1
        found["cordon_traffic"] = Response(change, **published["cordon_traffic"])
    return found


def _gains(problem: PricingProblem, prices: Array) -> Array:
    """`OUTCOMES`. The time is that of the mean trip, so that none is saved merely by pricing trips away."""
    (measures,) = problem.solved(prices[None])
    lost = measures.trips_lost()[0] / problem.today.trips.sum()
    saving = 1 - measures.total("travel_time").value[0] / problem.today.totals["travel_time"] / max(1 - lost, 1e-100)
    found = np.array([saving, measures.net_benefit().value[0], lost])
    return found * (1.0 if measures.equilibria.converged[0] else np.nan)


def _on(problem: PricingProblem, scenario: Scenario, prices: Array, missed: float | None = None) -> Array:
    """The gains on a variant, against its own reference. Its paths first grow until they miss only `missed`."""
    try:
        variant = problem.on_scenario(scenario, problem.reference.flow[0])
        prices = carry_over(problem.scheme, prices[None], variant.scheme)
        for _ in range(MOST_ROUNDS if missed else 0):
            if (larger := grown(variant, prices, allowed=missed)) is variant:
                break
            variant, prices = larger, carry_over(variant.scheme, prices, larger.scheme)
        return _gains(variant, prices[0])
    except SolveError:
        return np.full(len(OUTCOMES), np.nan)


def _variants(problem: PricingProblem, prices: Array, seed: int) -> Iterator[tuple[str, str, Array]]:
    scenario, behaviour, rng = problem.scenario, problem.scenario.behaviour, np.random.default_rng(seed)
    costs = problem.today.detail.link_cost.mean(axis=0)
    more = with_more_paths(scenario, costs, PATH_FACTOR * scenario.path_search.per_od, problem.elements)
    yield "paths", f"{PATH_FACTOR} times the paths", _on(problem, more, prices, scenario.path_search.missed or 0.01)
    usual = (
        behaviour.relative_dispersion
        or behaviour.path_dispersion * problem.today.trips.sum() / problem.today.total_cost
    )
    sharp = with_dispersion(scenario, min(SHARP / usual, 1.0))
    sharp = replace(
        sharp, behaviour=replace(sharp.behaviour, relative_dispersion=SHARP, logsum_scale=None, tolerance=1e-6)
    )
    yield "route choice", "Nearly deterministic, all routes", _on(problem, sharp, prices, SHARP_MISSED)
    for (assumption, name), variant in halved_and_doubled(scenario).items():
        yield assumption, name, _on(problem, variant, prices)
    sampled = [
        _on(problem, sample(scenario, Errors(), rng), prices) for _ in counting(range(SAMPLES), "Testing", "samples")
    ]
    worse = np.array([1.0, 1.0, -1.0])
    yield (
        "errors in the inputs",
        "Errors in the inputs, worst tenth",
        worse * pd.DataFrame(worse * sampled).quantile(LOW).to_numpy(),
    )


@task("Checking the design")
def check_prices(problem: PricingProblem, prices: Array, seed: int = 1) -> Check:
    problem = problem.repriced(robust=None) if problem.variants else problem
    whole, problem = problem, (prices.any() and subsampled_problem(problem, 1e-6)) or problem
    made = _gains(problem, prices) * prices.any()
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
