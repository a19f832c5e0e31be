"""The words for objectives and indicators, the same in every table, figure and page."""

from collections.abc import Mapping

import numpy as np

from mopricing.model import Scenario
from mopricing.model.quantities import quantities_of
from mopricing.pricing.objectives import BUILT_IN, Objective
from mopricing.pricing.problem import PricingProblem
from mopricing.schemes.settings import POINTS

# Keys of `Design.totals`: words, and a unit in which {money} stands for the currency. A unit of "%" marks a share.
_INDICATORS = {
    "travel_time": ("Total travel time", "passenger-hours"),
    "trips_lost": ("Trips lost", ""),
    "mean_travel_time": ("Mean travel time", "min"),
    "road_traffic": ("Road traffic", "passenger-km"),
    "other_traffic": ("Traffic of other modes", "passenger-km"),
    "other_share": ("Share of other modes", "%"),
    "mean_flow_capacity": ("Mean flow/capacity", ""),
    "tolls_paid": ("Tolls paid", "{money}"),
    "incentives_paid": ("Incentives paid", "{money}"),
    "consumer_surplus": ("Change of consumer surplus", "{money}"),
    "welfare": ("Change of welfare", "{money}"),
    "toll_points": ("Toll points", ""),
    "net_benefit": ("Net benefit", "{money}"),
    "gini": ("Gini coefficient of unit cost", ""),
}


def indicator_labels(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """Words and a unit for the totals that are shown: the quantities, then the others."""
    labels = {name: (each.label, each.unit) for name, each in quantities_of(scenario).items()} | _INDICATORS
    order = dict.fromkeys(["passengers", "trips_lost", "travel_time", "mean_travel_time", *labels])
    return {name: (labels[name][0], labels[name][1].format(money=scenario.currency)) for name in order}


def objective_label(name: str, records: Mapping[str, Objective] = BUILT_IN) -> str:
    """A user's own objective keeps its name."""
    return records[name].label if name in records else "Toll points" if name == POINTS else name


def hours_modelled(scenario: Scenario) -> str:
    hours = scenario.demand.hours.sum()
    return "the hour modelled" if hours == 1 else f"the {hours:g} hours modelled"


def over_the_hours(scenario: Scenario) -> str:
    """To follow a total."""
    hours = scenario.demand.hours.sum()
    return "an hour" if hours == 1 else f"in {hours:g} hours"


def scheme_words(problem: PricingProblem) -> str:
    (low, high), count = problem.revenue_band, len(problem.elements)
    band = " ".join(f"{word} {value:z,.0f}" for word, value in (("from", low), ("up to", high)) if np.isfinite(value))
    words = f"scheme {problem.scheme.name}, {count:,} price{'s' * (count != 1)}"
    if problem.grid:
        words += f" in steps of {problem.grid.step:g}"
    words += f" and a boundary over {problem.n_var - count:,} candidates" * bool(problem.boundaries)
    words += f", objectives at their {problem.pricing.robust} over {len(problem.variants) + 1} variants" * bool(
        problem.variants
    )
    return words + f", net revenue {band} {problem.scenario.currency}" * bool(band)


def region_words(problem: PricingProblem) -> str:
    """The limits on a front's objectives; empty if it has none."""
    records = problem.criteria.records
    limits = [
        f"Net benefit {limit:z,.10g} {problem.scenario.currency}"
        if name == "net_benefit"
        else f"Toll points {limit:,.0f}"
        if name == POINTS
        else f"{records[name].label} {100 * limit:+z,.6g}%"
        for name, limit in problem.pricing.limits.items()
    ]
    limits += [f"{name} {limit:z,.10g}" for name, limit in problem.custom.limits.items()]
    return f"Region of interest, at worst: {', '.join(limits)}." if limits else ""
