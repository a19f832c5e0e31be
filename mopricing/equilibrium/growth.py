"""Which routes a path set misses, and how many travellers would take them.

A route that saves s over the cheapest listed one has a logit weight, of which the set lacks 1 − exp(−s / θ). That is
the *missed* share of a class, pair and mode. A route that merely ties adds nothing, however many such there are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mopricing.equilibrium.arrays import CLOSED
from mopricing.equilibrium.incidence import along_paths
from mopricing.equilibrium.packing import off_link_costs
from mopricing.equilibrium.paths import extend, name_new
from mopricing.equilibrium.solver import Detail, Solver
from mopricing.model import Array, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.off_links import open_paths
from mopricing.progress import task

CLEARLY = 0.05  # a clearly cheaper route saves this share of the trip's cost, and half the path dispersion
MOST_ROUNDS = 20


class Shortfall(NamedTuple):
    """At one equilibrium. The arrays run over the candidate routes, and give the most for any class and period."""

    missed: float  # the share of travellers, in the class that fares worst
    with_cheaper_route: float  # the share of all travellers with a clearly cheaper route
    draws: Array
    clearly_cheaper: Array


def with_cheapest(scenario: Scenario, link_costs: Array | list[Array]) -> Scenario:
    """With the cheapest routes at each of several (M, A) costs. They come last, and have no ids."""
    for cost in link_costs:
        scenario = extend(scenario, range(len(scenario.modes)), cost)
    return scenario


def with_more_paths(scenario: Scenario, link_costs: Array, per_od: int, avoid: Sequence[str]) -> Scenario:
    """With each pair's set filled up to `per_od`, at each period's costs. New ids `avoid` those of prices."""
    for cost in link_costs:
        scenario = extend(scenario, range(len(scenario.modes)), cost, per_od)
    return replace(scenario, paths=name_new(scenario.paths, [element.partition("@")[0] for element in avoid]))


def shortfall(wide: Scenario, detail: Detail, dispersions: Array, price: Array | None = None) -> Shortfall:
    """`wide` has candidates after the paths that `detail` and `dispersions` are of. `price` is on its (Q, P, K)."""
    riders = detail.path_flow
    group, listed = wide.paths.od * len(wide.modes) + wide.paths.mode, riders.shape[-1]
    may, groups = open_paths(wide), group.max() + 1
    new = replace(wide, paths=wide.paths.select(np.arange(listed, len(group))))
    cost = along_paths(new, detail.link_cost) + off_link_costs(new)
    draws, clear = np.zeros(len(group)), np.zeros(len(group), bool)
    missed, with_cheaper_route = np.zeros(len(riders)), 0.0
    for q, p in np.ndindex(riders.shape[:2]):
        plain, of_group = np.where(may[q, p], np.append(detail.path_cost[q, p], cost[q, p]), CLOSED), np.ones(groups)
        of_group[group[:listed]] = dispersions[q, p]
        dispersion = of_group[group]
        whole, (best, unpriced) = plain if price is None else plain + price[q, p], np.full((2, groups), CLOSED)
        np.minimum.at(best, group[:listed], whole[:listed])
        np.minimum.at(unpriced, group[:listed], plain[:listed])
        saving = np.where(best[group] < CLOSED / 2, np.maximum(best[group] - whole, 0.0), 0.0)
        cheaper = saving > np.maximum(CLEARLY * np.maximum(best, unpriced)[group], dispersion / 2)
        trips, most = np.bincount(group[:listed], riders[q, p], groups), np.zeros(groups)
        np.maximum.at(most, group, drawn := -np.expm1(-saving / dispersion))
        missed[q] += trips @ most
        with_cheaper_route += trips[np.unique(group[cheaper])].sum()
        draws, clear = np.maximum(draws, drawn * (trips[group] > 0)), clear | cheaper
    shares = float(ratio(missed, riders.sum(axis=(1, 2))).max()), float(ratio(with_cheaper_route, riders.sum()))
    return Shortfall(*shares, draws[listed:], clear[listed:])


@task("Growing the paths")
def grow(scenario: Scenario) -> Scenario:
    """Add routes until, with no prices, the set misses no more of any class than `path_search.missed`."""
    flow, allowed = None, scenario.path_search.missed or 0.0
    for _ in range(MOST_ROUNDS if allowed else 0):
        solver, no_prices = Solver(scenario), np.zeros(0)
        flow = solver.solve(no_prices[None], flow, 1e-4).flow[0]
        detail, listed = solver.detail(no_prices, flow), len(scenario.paths)
        dispersions = solver.path_dispersions()
        del solver  # a region's solver and path sets take hundreds of megabytes each
        wide = with_cheapest(scenario, detail.link_cost.reshape(-1, *scenario.network.allowed.shape))
        found = shortfall(wide, detail, dispersions)
        if found.missed <= allowed:
            break
        rows = np.append(np.arange(listed), listed + np.flatnonzero(found.draws > allowed))
        scenario = replace(scenario, paths=name_new(wide.paths.select(rows)))
        del wide, detail
    return scenario
