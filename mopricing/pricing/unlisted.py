"""Whether a design leans on a thin path set, by making dear a route whose detour is not listed."""

from dataclasses import dataclass, replace

import numpy as np

from mopricing.equilibrium.arrays import CLOSED
from mopricing.equilibrium.paths import extend, name_new
from mopricing.model import Array, Paths, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.off_links import open_paths
from mopricing.pricing.indicators import on_links
from mopricing.pricing.problem import PricingProblem

WORRYING = 0.01  # the share of passengers with a cheaper unlisted route above which a path set is thin
CLEARLY = 0.05  # a clearly cheaper route saves this share of the trip's cost, and half the path dispersion


@dataclass(frozen=True, eq=False)
class Unlisted:
    """`share` of passengers have, on their mode, a clearly cheaper route than any listed. `scenario` adds those."""

    share: float
    routes: int
    scenario: Scenario


def carry_over(problem: PricingProblem, prices: Array, grown: PricingProblem) -> Array:
    """The same design on more paths. A new path takes the highest trip price of its OD pair and mode."""
    by_element = dict(zip(problem.elements, prices.tolist(), strict=True))
    carried = np.array([by_element.get(element, np.nan) for element in grown.elements])
    _, family = np.unique(grown.scheme.family, return_inverse=True)
    highest = np.full(family.max() + 1, np.nan)
    np.fmax.at(highest, family, np.where(grown.scheme.family < 0, np.nan, carried))
    return np.nan_to_num(np.where(np.isnan(carried), highest[family], carried))


def _named(problem: PricingProblem, paths: Paths) -> Paths:
    """A new path must not take another price's name, or the scheme would rename all its elements to tell them apart."""
    return name_new(paths, [element.partition("@")[0] for element in problem.elements])


def _candidates(problem: PricingProblem, prices: Array, link_cost: Array) -> Scenario:
    """The scenario with each class's cheapest routes added.

    Prices on paths have no exact value on links, so a second search spreads them over the links by length.
    """
    scenario, scheme, length = problem.scenario, problem.scheme, problem.scenario.path_length
    link_cost = link_cost.reshape(-1, *scenario.network.allowed.shape)
    link_cost = link_cost + (scheme.on_links @ prices).reshape(link_cost.shape)
    users = np.maximum(on_links(scenario, np.ones(len(length))), 1.0)
    searches = list(link_cost)
    for cost, paid in zip(link_cost, (scheme.on_paths @ prices).reshape(len(link_cost), -1), strict=True):
        if paid.any():
            searches.append(cost + on_links(scenario, ratio(paid, length)) / users * scenario.network.length)
    if (scheme.on_paths @ np.where(scheme.on_trips, 0.0, prices)).any():  # those with a discount may ignore the tolls
        searches += list(link_cost - (scheme.on_links @ prices).reshape(link_cost.shape))
    for cost in searches:
        scenario = extend(scenario, range(len(scenario.modes)), cost)
    return replace(scenario, paths=_named(problem, scenario.paths))


def unlisted_routes(problem: PricingProblem, prices: Array) -> Unlisted:
    flow = problem.equilibria(prices[None]).flow[0]
    detail, listed = problem.solver.detail(prices, flow), len(problem.scenario.paths)
    wide = _candidates(problem, prices, detail.link_cost)
    if len(wide.paths) == listed:
        return Unlisted(0.0, 0, problem.scenario)
    trial = problem.on_scenario(wide)
    costs = trial.solver.detail(carry_over(problem, prices, trial), flow)
    group = wide.paths.od * len(wide.modes) + wide.paths.mode
    worthwhile, tempted = np.zeros(len(group), bool), 0.0
    segments = open_paths(wide), costs.path_cost, costs.path_price, detail.path_flow
    for may, cost, price, riders in zip(*(each.reshape(-1, each.shape[-1]) for each in segments), strict=True):
        best, plain = np.full((2, group.max() + 1), CLOSED)
        np.minimum.at(best, group[:listed], np.where(may, cost + price, CLOSED)[:listed])
        np.minimum.at(plain, group[:listed], np.where(may, cost, CLOSED)[:listed])
        saving = np.maximum(CLEARLY * np.maximum(best, plain), wide.behaviour.path_dispersion / 2)
        cheaper = may & (best[group] < CLOSED) & (cost + price < best[group] - saving[group])
        worthwhile |= cheaper
        tempted += riders[np.isin(group[:listed], group[cheaper])].sum()
    more = wide.paths.select(np.flatnonzero(worthwhile))
    paths = _named(problem, problem.scenario.paths.join(replace(more, ids=("",) * len(more))))
    return Unlisted(float(ratio(tempted, detail.path_flow.sum())), len(more), replace(wide, paths=paths))
