"""Whether a design leans on a thin path set, by making dear a route whose detour is not listed."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from mopricing.equilibrium.paths import extend, name_new
from mopricing.errors import ModelWarning
from mopricing.model import Array, Paths, Scenario
from mopricing.pricing.indicators import on_links
from mopricing.pricing.problem import PricingProblem

CLEARLY = 0.05  # a clearly cheaper route saves this share of the trip's cost, and half the path dispersion


@dataclass(frozen=True, eq=False)
class Unlisted:
    """`share` of passengers have, on their mode, a clearly cheaper route than any listed. `scenario` adds those."""

    share: float
    routes: int
    scenario: Scenario


def on_scenario(problem: PricingProblem, scenario: Scenario) -> PricingProblem:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return PricingProblem(scenario, problem.pricing, problem.custom)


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
    return name_new(paths, [element.rsplit("@", 1)[0] for element in problem.elements])


def _candidates(problem: PricingProblem, prices: Array, link_cost: Array) -> Scenario:
    """The scenario with each class's cheapest routes added.

    Prices on paths have no exact value on links, so a second search spreads them over the links by length.
    """
    scenario, scheme = problem.scenario, problem.scheme
    link_cost = link_cost + (scheme.on_links @ prices).reshape(link_cost.shape)
    length = scenario.paths.total(scenario.network.length)
    users = np.maximum(on_links(scenario, np.ones(len(length))), 1.0)
    searches = list(link_cost)
    for cost, paid in zip(link_cost, (scheme.on_paths @ prices).reshape(len(link_cost), -1), strict=True):
        if paid.any():
            per_km = on_links(scenario, paid / np.where(length > 0, length, np.inf)) / users
            searches.append(cost + per_km * scenario.network.length)
    for cost in searches:
        scenario = extend(scenario, range(len(scenario.modes)), cost)
    return replace(scenario, paths=_named(problem, scenario.paths))


def unlisted_routes(problem: PricingProblem, prices: Array) -> Unlisted:
    flow = problem.equilibria(prices[None]).flow[0]
    detail, listed = problem.solver.detail(prices, flow), len(problem.scenario.paths)
    wide = _candidates(problem, prices, detail.link_cost)
    if len(wide.paths) == listed:
        return Unlisted(0.0, 0, problem.scenario)
    trial = on_scenario(problem, wide)
    costs = trial.solver.detail(carry_over(problem, prices, trial), flow)
    group = wide.paths.od * len(wide.modes) + wide.paths.mode
    worthwhile, tempted = np.zeros(len(group), bool), 0.0
    for cost, price, riders in zip(costs.path_cost, costs.path_price, detail.path_flow, strict=True):
        best, plain = np.full((2, group.max() + 1), np.inf)
        np.minimum.at(best, group[:listed], (cost + price)[:listed])
        np.minimum.at(plain, group[:listed], cost[:listed])
        saving = np.maximum(CLEARLY * np.maximum(best, plain), wide.behaviour.path_dispersion / 2)
        cheaper = cost + price < best[group] - saving[group]
        worthwhile |= cheaper
        tempted += riders[np.isin(group[:listed], group[cheaper])].sum()
    more = wide.paths.select(np.flatnonzero(worthwhile))
    paths = _named(problem, problem.scenario.paths.join(replace(more, ids=("",) * len(more))))
    return Unlisted(float(tempted / detail.path_flow.sum()), len(more), replace(wide, paths=paths))
