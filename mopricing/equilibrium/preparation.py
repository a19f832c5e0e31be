"""From a scenario as its files give it to one that can be solved: with paths, and with total demand."""

from dataclasses import replace

import numpy as np

from mopricing.equilibrium.paths import generate
from mopricing.equilibrium.solver import Solver
from mopricing.errors import InputError
from mopricing.model import Scenario


def prepare(scenario: Scenario) -> Scenario:
    scenario = generate(scenario)
    unserved = np.flatnonzero(np.bincount(scenario.paths.od, minlength=len(scenario.demand.origin)) == 0)
    if len(unserved):
        raise InputError(
            f"{scenario.name}: {len(unserved):,} OD pairs have trips but no path, such as "
            f"{scenario.od_label(unserved[0])}. List a path for each, or remove their trips."
        )
    return scenario if scenario.demand.calibrate_to is None else calibrate(scenario)


def calibrate(scenario: Scenario) -> Scenario:
    """Scale each pair's demand until one mode carries, with no prices, the trips that the file gives (section 4.2).

    Each step divides the target by the mode's present share. More demand lowers that share, so the steps close in from
    one side.
    """
    demand, paths, name = scenario.demand, scenario.paths, scenario.demand.calibrate_to
    own = paths.mode == [mode.name for mode in scenario.modes].index(str(name))
    target, trips = demand.trips.sum(axis=0), demand.trips
    solver, flow = Solver(scenario), np.zeros(len(scenario.network.link_ids))
    tolerance = scenario.behaviour.tolerance
    for _ in range(2000):
        scaled = solver.with_trips(trips)
        flow = scaled.solve(np.zeros((1, 0)), flow, max(tolerance / 100, 1e-13)).flow[0]
        carried = np.bincount(paths.od, scaled.detail(np.zeros(0), flow).path_flow.sum(axis=0) * own, len(target))
        if np.abs(carried / target - 1).max() <= max(tolerance, 1e-10):
            return replace(scenario, demand=replace(demand, trips=trips, calibrate_to=None))
        if (carried < 1e-6 * trips.sum(axis=0)).any():
            break
        trips = trips * (target / carried)
    worst = int(np.argmin(carried / target))
    raise InputError(
        f"{scenario.name}, [demand] calibrate_to: no demand puts {target[worst]:,g} trips on '{name}' for "
        f"{scenario.od_label(worst)}; it reached {carried[worst]:,.4g}. Check that the mode serves this pair and can "
        "compete there, or remove calibrate_to."
    )
