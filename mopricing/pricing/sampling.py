"""A large problem on a sample of its OD pairs, which is much quicker to solve."""

from dataclasses import replace

import numpy as np

from mopricing.equilibrium.incidence import on_links
from mopricing.errors import InputError, SolveError
from mopricing.model import Array, Scenario, Skim
from mopricing.pricing.problem import PricingProblem

PAIRS = 25_000  # in a sample. With 9,000, Chicago Sketch's tolls fit the sample's accidents, and its front loses 1%
TOLERANCE = 1e-3  # of the sampled problem's equilibria
STEADYING = 0.05  # of a link's capacity, added to both flows whose ratio scales it


def weights_of_sample(trips: Array, count: int) -> Array:
    """For each pair, 0 or the inverse of its chance. Chances follow the trips, and the largest pairs are certain."""
    chance = np.zeros(len(trips))
    while (uncertain := chance < 1).any():
        rate = (count - np.count_nonzero(~uncertain)) / trips[uncertain].sum()
        chance[uncertain] = np.minimum(rate * trips[uncertain], 1.0)
        if (chance[uncertain] < 1).all():
            break
    return (np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0) / chance  # evenly along the list of pairs


def _on_sample(scenario: Scenario, weights: Array, tolerance: float) -> Scenario:
    demand, paths, od = scenario.demand, scenario.paths, np.flatnonzero(weights)
    paths = paths.select(np.flatnonzero(weights[paths.od]))
    by_pair = {name: getattr(demand, name)[..., od] for name in ("origin", "destination", "elasticity")}
    return replace(
        scenario,
        demand=replace(demand, hourly=demand.hourly[..., od] * weights[od], **by_pair),
        paths=replace(paths, od=np.searchsorted(od, paths.od)),
        skims={mode: Skim(*(each[..., od] for each in vars(skim).values())) for mode, skim in scenario.skims.items()},
        path_search=replace(scenario.path_search, quick=True),
        behaviour=replace(scenario.behaviour, tolerance=max(scenario.behaviour.tolerance, tolerance)),
    )


def subsampled_problem(problem: PricingProblem, tolerance: float = TOLERANCE) -> PricingProblem | None:
    """None where it would save little, or where prices, limits or objectives tell the pairs apart.

    Each link's capacity is scaled by the sample's share of its flow, so that today's bottlenecks keep their delays.
    """
    scenario, network, trips = problem.scenario, problem.scenario.network, problem.today.trips.sum(axis=0)
    by_pair = problem.custom or problem.pricing.pareto_improving or not scenario.behaviour.weight_by_demand
    if len(trips) < 2 * PAIRS or by_pair or problem.mapping.boundaries or problem.n_var >= len(trips):
        return None
    weights = weights_of_sample(trips, PAIRS)
    riders = problem.today.detail.path_flow.sum(axis=0).T @ (1 / scenario.demand.hours) / len(scenario.demand.hours)
    both = np.array([riders * weights[scenario.paths.od], riders])
    steady = STEADYING * np.where(np.isfinite(network.capacity), network.capacity, 1.0)
    scale = np.divide(*(on_links(scenario, both)[:, scenario.congested].sum(axis=1) + steady))
    by_period = {key: each * scale if key.startswith("capacity") else each for key, each in network.by_period.items()}
    network = replace(network, capacity=network.capacity * scale, by_period=by_period)
    try:
        sampled = problem.on_scenario(
            replace(_on_sample(scenario, weights, tolerance), network=network), problem.model.reference.flow[0]
        )
    except (InputError, SolveError):  # such as a charge that nobody in the sample pays
        return None
    return sampled if sampled.elements == problem.elements else None
