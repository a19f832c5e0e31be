"""One design in full: its objectives, the indicators of the paper's Tables 4-8, and its flows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mopricing.equilibrium.packing import fares, fixed_times
from mopricing.equilibrium.solver import Detail
from mopricing.model import Array, Scenario
from mopricing.pricing.measures import LEVELS, Measures

if TYPE_CHECKING:
    from mopricing.pricing.problem import PricingProblem

NOISE = 1e-7  # a design that sits on a limit may land this far past it when it is solved again


@dataclass(frozen=True, eq=False)
class Design:
    """One value for each price, and what comes of it. Times in the tables are in minutes."""

    objectives: dict[str, float]
    net_revenue: float
    converged: bool
    gap: float
    violations: dict[str, str] = field(repr=False)  # in words, by constraint
    totals: dict[str, float] = field(repr=False)
    prices: pd.Series = field(repr=False)
    paths: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    modes: pd.DataFrame = field(repr=False)
    gains: pd.DataFrame = field(repr=False)
    id: int | None = None  # its row of a front

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. A number that is not finite becomes None."""

        def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
            return table.astype(object).where(table.replace([np.inf, -np.inf], np.nan).notna(), None).to_dict("records")

        def finite(values: dict[str, float]) -> dict[str, float | None]:
            return {name: value if np.isfinite(value) else None for name, value in values.items()}

        return {
            "design": self.id,
            "objectives": finite(self.objectives),
            **finite({"net_revenue": self.net_revenue, "gap": self.gap}),
            "converged": self.converged,
            "feasible": self.feasible,
            "violations": self.violations,
            "totals": finite(self.totals),
            "prices": self.prices.to_dict(),
            "modes": records(self.modes),
            "paths": records(self.paths),
            "links": records(self.links),
        }


def _ratio(top: Any, bottom: Any) -> Any:
    return top / np.where(bottom > 0, bottom, np.inf)


def on_links(scenario: Scenario, by_path: Array) -> Array:
    """(M, A) the sum of a path value over the paths of each mode on each link."""
    paths, links = scenario.paths, len(scenario.network.link_ids)
    sizes = np.diff(paths.start)
    arcs = np.repeat(paths.mode * links, sizes) + paths.links
    return np.bincount(arcs, np.repeat(by_path, sizes), len(scenario.modes) * links).reshape(-1, links)


def indicators(scenario: Scenario, detail: Detail, flow: Array, length: Array) -> dict[str, float]:
    network, paths = scenario.network, scenario.paths
    congested = np.array([mode.congested for mode in scenario.modes])
    road, riders, paid = congested[paths.mode], detail.path_flow.sum(axis=0), detail.path_flow * detail.path_price
    limited = np.isfinite(network.capacity) & network.allowed[congested].any(axis=0)
    tolled, rewarded, passengers = detail.path_price > 0, detail.path_price < 0, riders.sum()
    return {
        "passengers": passengers,
        "mean_travel_time": 60 * (riders * detail.path_time).sum() / passengers,
        "traffic": (riders * length).sum(),
        "road_traffic": (riders * length)[road].sum(),
        "other_traffic": (riders * length)[~road].sum(),
        "mean_flow_capacity": _ratio((flow / network.capacity)[limited].sum(), limited.sum()),
        "other_share": riders[~road].sum() / passengers,
        "other_share_by_od": _ratio(np.bincount(paths.od, riders * ~road), np.bincount(paths.od, riders)).mean(),
        "tolls_paid": paid[tolled].sum(),
        "incentives_paid": 0.0 - paid[rewarded].sum(),
        "revenue_per_passenger": paid.sum() / passengers,
        "toll_per_payer": _ratio(paid[tolled].sum(), detail.path_flow[tolled].sum()),
        "incentive_per_recipient": _ratio(0.0 - paid[rewarded].sum(), detail.path_flow[rewarded].sum()),
        "highway_revenue": (riders * paths.total(network.toll))[road].sum(),
        "fare_revenue": (riders * fares(scenario)).sum(),
    }


@np.errstate(all="ignore")
def describe(problem: PricingProblem, prices: Array) -> Design:
    scenario = problem.scenario
    network, paths, demand = scenario.network, scenario.paths, scenario.demand
    equilibria = problem.equilibria(prices[None])
    scored, measures = problem.score(prices[None], equilibria), Measures(problem.yardstick, equilibria)
    flow, converged = equilibria.flow[0], bool(equilibria.converged[0])
    detail, length = problem.solver.detail(prices, flow), paths.total(network.length)
    gains, riders = measures.gains().value[0], detail.path_flow.sum(axis=0)
    revenue = float((detail.path_flow * detail.path_price).sum())

    totals = {name: measures.level(name).value[0] for name in LEVELS}
    totals |= {"consumer_surplus": (gains * demand.trips).sum(), "welfare": measures.welfare().value[0]}
    totals |= indicators(scenario, detail, flow, length)
    violations = problem.explain(scored.violations[0], NOISE)
    outside = np.flatnonzero(problem.out_of_bounds(prices))
    if len(outside):
        j = outside[0]
        violations["bounds"] = (
            f"{len(outside):,} of the prices are out of bounds, such as '{problem.elements[j]}' at {prices[j]:g}, "
            f"outside [{problem.xl[j]:g}, {problem.xu[j]:g}]"
        )

    # A path that nobody takes shows the plain mean of what the classes would pay.
    price = np.where(
        riders > 0, _ratio((detail.path_flow * detail.path_price).sum(axis=0), riders), detail.path_price.mean(0)
    )
    passengers = on_links(scenario, riders)
    nodes, modes = np.array(network.node_ids, object), np.array([mode.name for mode in scenario.modes], object)
    origin, destination = nodes[demand.origin], nodes[demand.destination]
    by_mode = np.bincount(paths.mode, riders, len(modes))
    classes = np.array([user.name for user in scenario.classes], object)
    q, od = np.nonzero(demand.trips)
    values = scored.objectives[0] if converged else np.full(problem.n_obj, np.nan)
    return Design(
        objectives=dict(zip(problem.objective_names, values.tolist(), strict=True)),
        net_revenue=revenue,
        converged=converged,
        gap=float(equilibria.gap[0]),
        violations=violations,
        totals={name: float(value) for name, value in totals.items()},
        prices=pd.Series(prices, pd.Index(problem.elements, name="element"), name="price"),
        paths=pd.DataFrame(
            {
                "id": paths.ids,
                "origin": origin[paths.od],
                "destination": destination[paths.od],
                "mode": modes[paths.mode],
                "length": length,
                "flow": riders,
                "time": 60 * detail.path_time,
                "price": price,
            }
        ),
        links=pd.DataFrame(
            {
                "id": network.link_ids,
                "flow": flow,
                "time": 60 * _link_times(scenario, detail),
                "passengers": passengers.sum(axis=0),
                "flow_capacity": flow / network.capacity,
                "reference_flow": problem.reference.flow[0],
                "price_per_km": _ratio(on_links(scenario, riders * _ratio(price, length)).sum(0), passengers.sum(0)),
            }
        ),
        modes=pd.DataFrame(
            {
                "id": modes,
                "passengers": by_mode,
                "share": by_mode / by_mode.sum(),
                "traffic": passengers @ network.length,
            }
        ),
        gains=pd.DataFrame(
            {
                "class": classes[q],
                "origin": origin[od],
                "destination": destination[od],
                "trips": demand.trips[q, od],
                "gain": gains[q, od],
            }
        ),
    )


def _link_times(scenario: Scenario, detail: Detail) -> Array:
    """The congested time, or on a link that no congested mode may use, its fastest mode's."""
    fixed = np.where(scenario.network.allowed, fixed_times(scenario), np.inf).min(axis=0)
    return np.where((fixed < 0) | np.isinf(fixed), detail.link_time, fixed)
