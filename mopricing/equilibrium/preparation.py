"""From a scenario as its files give it to one that can be solved: with paths, total demand and a reference."""

from dataclasses import replace
from functools import partial

import numpy as np

from mopricing.equilibrium.cache import remembered
from mopricing.equilibrium.growth import grow
from mopricing.equilibrium.paths import generate, modes_without_paths, name_new
from mopricing.equilibrium.solver import Equilibria, Solver
from mopricing.errors import InputError, SolveError
from mopricing.model import Array, Paths, Scenario
from mopricing.model.off_links import open_paths


def prepare(scenario: Scenario) -> Scenario:
    if modes_without_paths(scenario):
        new = remembered("paths", scenario, partial(_new_paths, scenario))
        count = len(new["od"])
        more = Paths(ids=("",) * count, extra_cost=np.zeros(count), **new)
        scenario = replace(scenario, paths=name_new(scenario.paths.join(more)))
    else:
        _check_served(scenario)
    return scenario if scenario.demand.calibrate_to is None else calibrate(scenario)


def _new_paths(scenario: Scenario) -> dict[str, Array]:
    given, scenario = len(scenario.paths), generate(scenario)
    _check_served(scenario)
    paths = grow(scenario).paths
    first = paths.start[given]
    return {
        "od": paths.od[given:],
        "mode": paths.mode[given:],
        "start": paths.start[given:] - first,
        "links": paths.links[first:],
    }


def solve_reference(scenario: Scenario, start: Array | None = None) -> tuple[Solver, Equilibria]:
    """The equilibrium with no prices, and the solver whose demand pivots on it."""
    no_prices = np.zeros((1, 0))
    fresh: list[tuple[Solver, Equilibria]] = []

    def solved() -> dict[str, Array]:
        solver = Solver(scenario)
        fresh.append((solver, reference := solver.solve(no_prices, start)))
        return {**solver.trees, "commonality": solver.commonality, "flow": reference.flow}

    known = remembered("reference", scenario, solved) if start is None else solved()
    if fresh:
        solver, reference = fresh[0]
    else:
        solver = Solver(scenario, trees=known, commonality=known["commonality"])
        reference = solver.solve(no_prices, known["flow"])
    if reference.converged[0] and (scenario.responds or scenario.demand.by_mode):
        solver = solver.pivoted(reference.flow[0])
        reference = solver.solve(no_prices, reference.flow[0])
    if reference.converged[0] and scenario.behaviour.has_own_logsum_scale:
        solver = solver.with_half_rule(reference.flow[0])
        reference = solver.solve(no_prices, reference.flow[0])
    if not reference.converged[0]:
        raise SolveError(
            f"{scenario.name}: the reference stopped at a gap of {reference.gap[0]:.1e}. "
            "Check the units of demand, capacity and time, or raise [behaviour] path_dispersion or tolerance."
        )
    return solver, reference


def _check_served(scenario: Scenario) -> None:
    demand, paths = scenario.demand, scenario.paths
    served = np.zeros(demand.hourly.shape, bool)
    q, p, k = np.nonzero(open_paths(scenario))
    served[q, p, paths.mode[k] * demand.by_mode, paths.od[k]] = True
    if len(stranded := np.argwhere((demand.hourly > 0) & ~served)):
        q, p, m, od = stranded[0]
        whose = f"class '{scenario.classes[q].name}'" + f" by {scenario.modes[m].name}" * demand.by_mode
        whose += f" in '{demand.periods[p].name}'" * bool(demand.period_names)
        raise InputError(
            f"{scenario.name}: {len(np.unique(stranded[:, -1])):,} OD pairs have trips but no path, such as "
            f"{scenario.od_label(od)} for {whose}. Check the class's `modes`, the links' `barred_classes` and the "
            "skims, list a path for each, or remove their trips."
        )


def calibrate(scenario: Scenario) -> Scenario:
    """Scale each pair's demand until one mode carries, with no prices, the trips that the file gives (section 4.2).

    Each step divides the target by the mode's present share. More demand lowers that share, so the steps close in from
    one side.
    """
    demand, paths, name = scenario.demand, scenario.paths, scenario.demand.calibrate_to
    own = paths.mode == [mode.name for mode in scenario.modes].index(str(name))
    target, tolerance = demand.by_period.sum(axis=0), scenario.behaviour.tolerance
    solver, flow, wanted = Solver(scenario), None, target > 0
    for _ in range(2000):
        scaled = solver.with_demand(demand)
        flow = scaled.solve(np.zeros((1, 0)), flow, max(tolerance / 100, 1e-13)).flow[0]
        riders = scaled.detail(np.zeros(0), flow).path_flow.sum(axis=0) * own
        carried = np.array([np.bincount(paths.od, row, len(demand.origin)) for row in riders])
        reached = np.divide(carried, target, out=np.ones_like(target), where=wanted)
        if np.abs(reached - 1).max() <= max(tolerance, 1e-10):
            return replace(scenario, demand=replace(demand, calibrate_to=None))
        if (carried < 1e-6 * demand.by_period.sum(axis=0)).any():
            break
        demand = replace(demand, hourly=demand.hourly / reached[:, None])
    worst = np.unravel_index(np.argmin(reached), reached.shape)
    raise InputError(
        f"{scenario.name}, [demand] calibrate_to: no demand puts {target[worst]:,g} trips on '{name}' for "
        f"{scenario.od_label(int(worst[1]))}; it reached {carried[worst]:,.4g}. Check that the mode serves this "
        "pair and can compete there, or remove calibrate_to."
    )
