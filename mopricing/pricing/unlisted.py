"""Whether designs lean on a thin path set, by making dear a route whose detour is not listed."""

from dataclasses import dataclass, replace

import numpy as np

from mopricing.equilibrium.growth import Shortfall, shortfall, with_cheapest
from mopricing.equilibrium.incidence import along_paths, on_links
from mopricing.equilibrium.paths import name_new
from mopricing.model import Array, Paths, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.pricing.problem import PricingProblem
from mopricing.schemes.charges import Scheme
from mopricing.schemes.mappings import mapping_of

WORRYING = 0.01  # the share of passengers with a clearly cheaper unlisted route above which a path set is thin


def carry_over(scheme: Scheme, prices: Array, grown: Scheme) -> Array:
    """The same rows of prices on more paths. A new path takes the highest trip price of its OD pair and mode."""
    if grown.elements == scheme.elements:
        return prices
    column = {element: j for j, element in enumerate(scheme.elements)}
    source = np.array([column.get(element, -1) for element in grown.elements])
    carried, (_, family) = (
        np.where(source >= 0, prices[:, source], np.nan),
        np.unique(grown.family, return_inverse=True),
    )
    highest = np.full((family.max() + 1, len(prices)), np.nan)
    np.fmax.at(highest, family, np.where(grown.family < 0, np.nan, carried).T)
    return np.nan_to_num(np.where(np.isnan(carried), highest[family].T, carried))


def _named(problem: PricingProblem, paths: Paths) -> Paths:
    """A new path must not take another price's name, or the scheme would rename all its elements to tell them apart."""
    return name_new(paths, [element.partition("@")[0] for element in problem.elements])


def _link_costs(problem: PricingProblem, prices: Array, link_cost: Array) -> list[Array]:
    """Those at which to seek each class's cheapest routes.

    Prices on paths have no exact value on links, so a second search spreads them over the links by length.
    """
    scenario, scheme, length = problem.scenario, problem.mapping.linear, problem.scenario.path_length
    link_cost = link_cost.reshape(-1, *scenario.network.allowed.shape)
    link_cost = link_cost + (scheme.on_links @ prices).reshape(link_cost.shape)
    searches = list(link_cost)
    for cost, paid in zip(link_cost, (scheme.on_paths @ prices).reshape(len(link_cost), -1), strict=True):
        if paid.any():
            users = np.maximum(on_links(scenario, np.ones(len(length))), 1.0)
            searches.append(cost + on_links(scenario, ratio(paid, length)) / users * scenario.network.length)
    if (scheme.on_paths @ np.where(scheme.on_trips, 0.0, prices)).any():  # those with a discount may ignore the tolls
        searches += list(link_cost - (scheme.on_links @ prices).reshape(link_cost.shape))
    return searches


@dataclass(frozen=True, eq=False)
class Unlisted:
    """What a problem's paths miss under each of some designs. `wide` has the candidate routes after its own."""

    problem: PricingProblem
    wide: Scenario
    shortfalls: list[Shortfall]

    @property
    def share(self) -> float:
        """Of passengers with a clearly cheaper route on their mode, under the worst of the designs."""
        return max(each.with_cheaper_route for each in self.shortfalls)

    @property
    def missed(self) -> float:
        return max(each.missed for each in self.shortfalls)

    def adding(self, wanted: Array) -> PricingProblem:
        """The problem with these candidates too, and its reference solved on them."""
        if not wanted.any():
            return self.problem
        listed = self.problem.scenario.paths
        more = self.wide.paths.select(len(listed) + np.flatnonzero(wanted))
        paths = _named(self.problem, listed.join(replace(more, ids=("",) * len(more))))
        return self.problem.on_scenario(replace(self.wide, paths=paths), self.problem.model.reference.flow[0])


def unlisted_routes(problem: PricingProblem, prices: Array, start: Array | None = None) -> Unlisted:
    """For one design's prices, or rows of them, which may be solved from the link flows `start`."""
    prices, wide = np.atleast_2d(prices), problem.scenario
    flows, designs, prices = problem.model.equilibria(prices, start).flow, prices, problem.mapping.expand(prices)
    for row, flow in zip(prices, flows, strict=True):
        wide = with_cheapest(wide, _link_costs(problem, row, problem.model.solver.link_cost(flow)))
    on_listed = prices
    wide = replace(wide, paths=_named(problem, wide.paths))
    mapping = mapping_of(wide, problem.pricing)
    scheme, prices = mapping.linear, mapping.expand(carry_over(problem.scheme, designs, mapping.scheme))
    found, dispersions = [], problem.model.solver.path_dispersions()
    for own, row, flow in zip(on_listed, prices, flows, strict=True):
        detail = problem.model.solver.detail(own, flow)
        paid = along_paths(wide, (scheme.on_links @ row).reshape(detail.link_cost.shape))
        found.append(shortfall(wide, detail, dispersions, paid + (scheme.on_paths @ row).reshape(paid.shape)))
    return Unlisted(problem, wide, found)
