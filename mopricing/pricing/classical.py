"""The classical benchmarks: the system optimum, and marginal-cost tolls."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from mopricing.equilibrium.solver import Solver
from mopricing.errors import SolveError
from mopricing.model import Array, Behaviour, Scenario
from mopricing.pricing.design import Design
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.settings import Charge, Pricing
from mopricing.progress import task


@dataclass(frozen=True)
class Benchmarks:
    """Times are passenger-hours."""

    reference_time: float
    optimum_time: float
    marginal_cost_objectives: dict[str, float]
    marginal_cost_time: float
    marginal_cost_revenue: float
    marginal_cost_tolls: dict[str, float]  # for one passage, on the links that have one

    @property
    def best_change(self) -> float:
        """The system optimum's relative change of travel time."""
        return self.optimum_time / self.reference_time - 1

    def share(self, change: float) -> float | None:
        """The share of the possible time saving that a relative change of time gains; None if none is possible."""
        return change / self.best_change + 0.0 if self.best_change < -1e-7 else None

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


def _timekeepers(scenario: Scenario, dispersion: float) -> Scenario:
    """A scenario whose travellers weigh nothing but time, their own and what they add to others'."""
    network = scenario.network
    return replace(
        scenario,
        network=replace(network, alpha=network.alpha * (network.beta + 1), toll=np.zeros_like(network.toll)),
        paths=replace(scenario.paths, extra_cost=np.zeros(len(scenario.paths))),
        modes=tuple(replace(m, time_coefficient=1.0, fare=0.0, fare_per_km=0.0, constant=0.0) for m in scenario.modes),
        classes=tuple(replace(user, value_of_time=1.0, value_of_waiting=1.0) for user in scenario.classes),
        vehicles={name: replace(vehicle, unit_price=0.0) for name, vehicle in scenario.vehicles.items()},
        behaviour=Behaviour(dispersion, dispersion, commonality="none", wait_share=scenario.behaviour.wait_share),
    )


@task("Solving the system optimum")
def system_optimum(problem: PricingProblem) -> tuple[float, Array]:
    """The least total time over the listed paths and modes, and the link times there.

    It is the equilibrium at marginal social times, approached from a dispersion of 5% of the mean trip time down to
    0.02% of it (0.3% on the largest networks, where the last stages would take minutes).
    """
    scenario, flow = problem.scenario, problem.reference.flow[0]
    trip_time = problem.yardstick.levels["travel_time"] / scenario.demand.trips.sum() or 1.0
    for stage in range(3 if problem.solver.size > 1_000_000 else 5):
        solver = Solver(_timekeepers(scenario, 0.05 * trip_time / 4**stage))
        found = solver.solve(np.zeros((1, 0)), flow, 1e-6)
        flow = found.flow[0]
    if not found.converged[0]:
        raise SolveError(f"{scenario.name}: the system optimum stopped at a gap of {found.gap[0]:.1e}.")
    real = problem.solver.detail(np.zeros(problem.n_var), flow)
    total = float(solver.detail(np.zeros(0), flow).path_flow.sum(axis=0) @ real.path_time)
    return min(total, problem.yardstick.levels["travel_time"]), real.link_time


def marginal_cost_design(problem: PricingProblem, link_time: Array) -> Design:
    """Charge each passage flow × d time / d flow at these link times, at the travellers' mean value of time."""
    scenario, network = problem.scenario, problem.scenario.network
    value = np.average([user.value_of_time for user in scenario.classes], weights=scenario.demand.trips.sum(axis=1))
    tolls = value * network.beta * (link_time - network.free_flow_time)
    charge = Charge("road", modes=tuple(m.name for m in scenario.modes if m.congested), per="passage", bounds=(0, 1e30))
    pricing = Pricing("marginal", {"marginal": (charge,)}, objectives=problem.measured or ("travel_time",))
    tolled = PricingProblem(scenario, pricing, like=problem)
    by_link = dict(zip(network.link_ids, tolls.tolist(), strict=True))
    return tolled.describe([by_link[link] for link in tolled.elements])


@task("Solving the benchmarks")
def benchmarks(problem: PricingProblem) -> Benchmarks:
    """The system optimum and marginal-cost tolls of the problem's scenario, whatever its scheme."""
    optimum, link_time = system_optimum(problem)
    design = marginal_cost_design(problem, link_time)
    if not design.converged:
        raise SolveError(f"{problem.name()}: under marginal-cost tolls the gap stopped at {design.gap:.1e}.")
    charged = design.prices[design.prices > 1e-6 * design.prices.max()]
    return Benchmarks(
        reference_time=problem.yardstick.levels["travel_time"],
        optimum_time=optimum,
        marginal_cost_objectives=design.objectives,
        marginal_cost_time=design.totals["travel_time"],
        marginal_cost_revenue=design.net_revenue,
        marginal_cost_tolls={str(link): float(toll) for link, toll in charged.items()},
    )
