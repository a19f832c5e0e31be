"""The classical benchmarks: the system optimum, and marginal-cost tolls."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mopricing.equilibrium.incidence import on_links
from mopricing.equilibrium.solver import Detail, Solver
from mopricing.errors import SolveError
from mopricing.model import Array, Behaviour, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.parameters import Parameters
from mopricing.model.quantities import travellers
from mopricing.pricing.design import Design
from mopricing.pricing.problem import PricingProblem
from mopricing.progress import task
from mopricing.schemes.settings import Charge, Pricing

MIX_ROUNDS = 25  # of finding who is on each link
MIX_TOLERANCE = 1e-4  # the relative change of that mix at which the rounds stop
TOLERANCE = 1e-6  # the gap of the equilibria at marginal cost
REGION = 1e6  # the size of a sweep above which the system optimum is approached in short strides, and less exactly
REGION_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Benchmarks:
    """Times are passenger-hours."""

    reference_time: float
    optimum_time: float
    marginal_cost_objectives: dict[str, float]
    marginal_cost_time: float
    marginal_cost_revenue: float
    marginal_cost_tolls: dict[str, float]  # for one passage, on the links that have one
    trips_lost: float | None = None  # in both benchmarks; None where prices move no trip out of its period

    @property
    def best_change(self) -> float:
        """The system optimum's relative change of travel time."""
        return self.optimum_time / self.reference_time - 1

    def share(self, change: float) -> float | None:
        """The share of the possible time saving that a relative change of time gains.

        None if no saving is possible, or if demand responds: pricing trips away saves any amount of time.
        """
        return change / self.best_change + 0.0 if self.best_change < -1e-7 and self.trips_lost is None else None

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


class Optimum(NamedTuple):
    time: float
    flow: Array  # (P A,)
    delay_cost: Array  # (P, A) money: the delay that one more car causes to others
    passengers_per_car: Array  # (P, A)


def _on_the_road(scenario: Scenario, detail: Detail, *values: Array) -> list[Array]:
    """(P, A) the passengers of congested modes on each link, each counted at a (Q, M) value, and then in cars."""
    space = np.array([[who.road_space for who in row] for row in travellers(scenario)])
    counted = [
        (each * scenario.congested)[:, None, scenario.paths.mode] * detail.path_flow for each in (*values, space)
    ]
    return list(on_links(scenario, np.sum(counted, axis=1)).sum(axis=2))


def _tolerance(solver: Solver) -> float:
    return REGION_TOLERANCE if solver.size > REGION else TOLERANCE


def _at_marginal_cost(
    solver: Solver, flow: Array, detail: Detail, value: Array, tolerance: float
) -> tuple[Array, Detail, bool]:
    """The equilibrium in which everyone bears their delay to others, at the (Q, M) `value` of an hour.

    That delay depends on who else is on the link. The mix is taken from `detail`, and then from each solution in turn.
    """
    scenario, mix, no_prices = solver.scenario, None, np.zeros((1, solver.prices))
    for _ in range(MIX_ROUNDS):
        delayed, cars = _on_the_road(scenario, detail, value)
        if mix is not None and np.abs(mix * cars - delayed).sum() <= max(MIX_TOLERANCE, tolerance) * delayed.sum():
            break
        mix = np.where(cars > 0, ratio(delayed, cars), ratio(delayed.sum(), cars.sum()) if mix is None else mix)
        marginal = solver.at_marginal_cost(mix * scenario.demand.hours[:, None])
        found = marginal.solve(no_prices, flow, tolerance)
        flow, detail = found.flow[0], marginal.detail(no_prices[0], found.flow[0])
    return flow, detail, bool(found.converged[0])


def _marginal_time_scenario(scenario: Scenario, detail: Detail, dispersion: float) -> Scenario:
    """The trips of `detail`, fixed in their periods, with no liking for any mode."""
    demand, od = scenario.demand, scenario.paths.od
    trips = np.array([[np.bincount(od, row, len(demand.origin)) for row in rows] for rows in detail.path_flow])
    hourly = (trips / demand.hours[:, None])[:, :, None]
    return replace(
        scenario,
        demand=replace(demand, hourly=hourly, elasticity=np.zeros(trips.shape), by_mode=False),
        modes=tuple(replace(mode, constant=0.0) for mode in scenario.modes),
        behaviour=Behaviour(
            path_dispersion=dispersion,
            mode_dispersion=dispersion,
            commonality="none",
            wait_share=scenario.behaviour.wait_share,
        ),
    )


def _least_time(problem: PricingProblem, flow: Array, given: Detail) -> tuple[float, Array, Detail]:
    """The least total time for the trips of `given`, over the listed paths and modes.

    It is the equilibrium at marginal social times, approached from a dispersion of 5% of the mean trip time down to
    0.02% of it (0.3% on the largest networks, where the last stages would take minutes).
    """
    scenario, detail = problem.scenario, given
    before = float((given.path_flow * given.path_time).sum())
    dispersion = 0.05 * (before / given.path_flow.sum() or 1.0)
    solver = Solver(
        _marginal_time_scenario(scenario, given, dispersion), "travel_time", problem.model.solver.layout.trees
    )
    stages = [(0.25**n, TOLERANCE) for n in range(5)]
    if problem.model.solver.size > REGION:
        stages = [*((0.5**n, 1e-2) for n in range(-2, 4)), (0.5**4, REGION_TOLERANCE)]
    for factor, tolerance in stages:
        flow, detail, solved = _at_marginal_cost(
            solver.under(Parameters(dispersion=factor)), flow, detail, np.ones(scenario.may_use.shape), tolerance
        )
    total = float((detail.path_flow * detail.path_time).sum())
    # Logit choice costs a trip at most the dispersion times the logarithm of its options. Within that, `given` may win.
    noise = factor * dispersion * given.path_flow.sum() * np.log(np.bincount(scenario.paths.od).max() + 1)
    if not solved or total > before + noise:
        raise SolveError(f"{scenario.name}: the system optimum was not found; the search ended at {total:,.6g} hours.")
    return min(total, before), flow, detail


@task("Solving the system optimum")
def system_optimum(problem: PricingProblem) -> Optimum:
    """For today's trips or, where demand responds, for those that are made when everyone pays for their delay."""
    scenario, flow, detail = problem.scenario, problem.model.reference.flow[0], problem.today.detail
    value = np.array(
        [[who.mode.time_coefficient * who.user.value_of_time for who in row] for row in travellers(scenario)]
    )
    if scenario.responds:
        solver = problem.model.solver
        flow, detail, solved = _at_marginal_cost(solver, flow, detail, value, _tolerance(solver))
        if not solved:
            raise SolveError(f"{scenario.name}: the equilibrium at marginal cost was not found.")
    time, least_flow, least = _least_time(problem, flow, detail)
    if not scenario.responds:
        mean = np.average([user.value_of_time for user in scenario.classes], weights=scenario.demand.trips.sum(axis=1))
        detail, value = least, np.full(value.shape, mean)
    delayed, passengers, cars = _on_the_road(scenario, detail, value, np.ones(value.shape))
    delay_cost = delayed / scenario.demand.hours[:, None] * detail.link_slope
    return Optimum(time, least_flow, delay_cost, ratio(passengers, cars))


def _marginal_cost_design(problem: PricingProblem, tolls: pd.Series) -> Design:
    scenario = problem.scenario
    congested = tuple(mode.name for mode in scenario.modes if mode.congested)
    charge = Charge("road", modes=congested, per="passage", paid_by="vehicle", by_pce=True, bounds=(0, 1e30))
    by_period, objectives = bool(scenario.demand.period_names), problem.scoring.measured or ("travel_time",)
    pricing = Pricing("marginal", {"marginal": (charge,)}, by_period=by_period, objectives=objectives)
    tolled = PricingProblem(scenario, pricing, like=problem)
    return tolled.describe(tolls[list(tolled.elements)].to_numpy())


@task("Solving the benchmarks")
def benchmarks(problem: PricingProblem) -> Benchmarks:
    """The system optimum and marginal-cost tolls of the problem's scenario, whatever its scheme.

    Args:
        problem: As `get_problem` returns it.

    Returns:
        An object with `reference_time` and `optimum_time` in passenger-hours, `trips_lost`, and `marginal_cost_` +
        `time`, `revenue`, `tolls` or `objectives`.

    Example:
        >>> round(mopricing.benchmarks(mopricing.get_problem("nine-node")).optimum_time)
        2254
    """
    scenario, optimum = problem.scenario, system_optimum(problem)
    suffixes = [f"@{name}" for name in scenario.demand.period_names] or [""]
    tolls = pd.Series(
        optimum.delay_cost.ravel(), [link + end for end in suffixes for link in scenario.network.link_ids]
    )
    design = _marginal_cost_design(problem, tolls)
    if not design.converged:
        raise SolveError(f"{problem.name()}: under marginal-cost tolls the gap stopped at {design.gap:.1e}.")
    if scenario.behaviour.paid_by == "passenger":
        tolls = ratio(tolls, optimum.passengers_per_car.ravel())
    return Benchmarks(
        reference_time=problem.today.totals["travel_time"],
        optimum_time=optimum.time,
        marginal_cost_objectives=design.objectives,
        marginal_cost_time=design.totals["travel_time"],
        marginal_cost_revenue=design.net_revenue,
        marginal_cost_tolls={str(link): float(toll) for link, toll in tolls[tolls > 1e-6 * tolls.max()].items()},
        trips_lost=design.totals["trips_lost"] if scenario.responds else None,
    )
