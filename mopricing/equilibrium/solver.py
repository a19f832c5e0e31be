"""Equilibria and their gradients for many designs at once, on all cores."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from mopricing.equilibrium.arrays import COST, GAP, PAID, PER_FUEL, RATE_FIELDS, SATISFACTIONS, STEPS, Net, Work
from mopricing.equilibrium.incidence import along_paths, dense
from mopricing.equilibrium.kernels import Rows, gradient_rows, solve_rows
from mopricing.equilibrium.packing import NO_PATH_ARCS, TREES, ceilings, fixed_times, pack, pack_prices
from mopricing.equilibrium.threads import WorkspacePool, default_threads
from mopricing.errors import InputError
from mopricing.model import Array, Demand, Scenario
from mopricing.model.arithmetic import ratio

NEWTON_STEPS = 50


class Equilibria(NamedTuple):
    """One row for each design."""

    flow: Array  # (B, P A) cars an hour
    gap: Array  # (B,) Σ|f − loading(f)| / Σf; inf where the arithmetic broke down
    converged: Array
    steps: Array  # Newton steps
    sweeps: Array  # passes over the paths: loadings, and products with the Jacobian
    totals: Array  # (B, T + 3) by `Solver.totals`
    satisfaction: Array  # (B, S, Q, W) money a trip: the first S of `arrays.SATISFACTIONS`


class Seeds(NamedTuple):
    """The derivatives of one function for each design by the fields of `Equilibria`."""

    totals: Array
    satisfaction: Array
    flow: Array


@dataclass(frozen=True, eq=False)
class Detail:
    """One equilibrium, link by link and path by path. Times are in hours; costs leave the prices out."""

    link_time: Array  # (P, A)
    link_slope: Array  # (P, A) d time / d flow
    link_cost: Array  # (Q, P, M, A) inf where the mode is not allowed
    path_flow: Array  # (Q, P, K) passengers in the whole period
    path_price: Array  # (Q, P, K) for one passenger
    path_cost: Array  # (Q, P, K)
    path_time: Array  # (P, K) with waiting


def _dispersed(net: Net, factor: float) -> Net:
    scales = {"scale": net.scale * factor, "logsum_scale": net.logsum_scale * factor}
    return net._replace(**scales, sensitivity=net.sensitivity / factor)


class Solver:
    """A scenario, ready to solve. Safe to share among threads, and to pickle.

    At first it has no prices, and today's trips are fixed. `priced` gives it a scheme; `pivoted` lets demand respond.
    """

    def __init__(
        self,
        scenario: Scenario,
        chosen_by: str = "generalised_cost",
        trees: Mapping[str, Array] = {},
        commonality: Array | None = None,
    ) -> None:
        """To save their making: the `trees` of a solver with the same paths, the `commonality` of an equal one."""
        self.scenario = scenario
        self.threads: int | None = None
        self.net: Net
        self.net, self._packed = pack(scenario, chosen_by, trees)
        self.size = self.net.classes * (len(self.net.node_arc) + self.net.paths)  # the work of one sweep
        self._pool = WorkspacePool(self.size)
        self.totals = (*self._packed.quantities, *PAID)
        self._prices = pack_prices(self.net, self._packed, None, None)
        self.commonality: Array = np.zeros(1)
        if scenario.behaviour.relative_dispersion and self.net.paths:
            empty = self._look(np.zeros((1, 0)), np.zeros(self.net.links), "path_cost")
            cost = (empty.path_cost + self.net.path_cost).reshape(self.net.classes, -1)
            self.net = self.net._replace(nest_scale=self._packed.tree.relative_scales(scenario.behaviour, cost))
        if scenario.behaviour.commonality == "free-flow" and self.net.overlap_weight:
            if commonality is None:
                commonality = self._look(np.zeros((1, 0)), np.zeros(self.net.links), "commonality").commonality[0]
            self.commonality = commonality
            self.net = self.net._replace(path_cost=self.net.path_cost + self.commonality)
        if not self.net.live_overlap:
            self.net = self.net._replace(**NO_PATH_ARCS)

    @property
    def prices(self) -> int:
        return self._prices.size

    @property
    def trees(self) -> dict[str, Array]:
        return {name: getattr(self.net, name) for name in TREES}

    def _twin(self, **changes: Any) -> Self:
        twin = copy.copy(self)
        twin.__dict__.update(changes)
        return twin

    def priced(self, on_links: sparse.csr_array, on_paths: sparse.csr_array) -> Self:
        """The same scenario under a scheme."""
        return self._twin(_prices=pack_prices(self.net, self._packed, on_links, on_paths))

    def with_demand(self, demand: Demand) -> Self:
        """The same pairs and paths with other trips, for calibration."""
        changes = self._packed.tree.todays_trips(demand) | ceilings(demand, self.net.layer, self.net.background)
        return self._twin(net=self.net._replace(**changes))

    def pivoted(self, flow: Array) -> Self:
        """With the choices that today's trips hold fixed set free, such that the reference `flow` stays as it is."""
        rows = self._look(np.zeros((1, self.prices)), flow, "nest_cost", "path_flow", "path_cost")
        spent = (rows.path_flow * (rows.path_cost + self._packed.off_link_cost.ravel())).reshape(self.net.classes, -1)
        return self._twin(net=self._packed.tree.pivot(self.net, self.scenario.demand, rows.nest_cost, spent))

    def with_half_rule(self, flow: Array) -> Self:
        """With the gains from the reference `flow` also measured by the rule of a half."""
        net, tree, no_prices = self.net, self._packed.tree, np.zeros((1, self.prices))
        path_flow = self._look(no_prices, flow, "path_flow").path_flow.reshape(net.classes, -1)
        trips = np.zeros((net.classes, net.nests))
        trips[:, tree.nests(1)] = np.add.reduceat(path_flow, tree.first_path[1][:-1], axis=1)
        as_chosen = net._replace(logsum_scale=net.scale, nest_constant=np.zeros_like(net.nest_constant))
        cost = self._newton(as_chosen, no_prices, flow, 0.0, 0, ("nest_cost",)).nest_cost
        net = net._replace(
            satisfactions=SATISFACTIONS,
            reference_trips=trips.ravel(),
            reference_cost=cost.ravel(),
            per_trip=ratio(1.0, self.scenario.demand.trips[:, tree.od]).ravel(),
        )
        return self._twin(net=net)

    def at_marginal_cost(self, delay_value: Array) -> Self:
        """With each traveller bearing the delay to others too. See `Net.delay_value`."""
        return self._twin(net=self.net._replace(marginal=True, delay_value=dense(delay_value).ravel()))

    def dispersed(self, factor: float) -> Self:
        """With every choice `factor` times less keen on cost. Constants and commonality terms stay."""
        return self._twin(net=_dispersed(self.net, factor))

    def with_path_dispersion(self, factor: float) -> Self:
        """As `variants.with_dispersion` makes it, for calibration."""
        net, level = self.net, np.where(np.arange(len(self.net.scale)) == 1, factor, 1.0)
        overlap = factor if self.scenario.behaviour.commonality_weight is None else 1.0
        net = net._replace(scale=net.scale * level, logsum_scale=net.logsum_scale * level)
        net = net._replace(
            overlap_weight=net.overlap_weight * overlap, path_cost=net.path_cost + (overlap - 1) * self.commonality
        )
        return self._twin(net=net, commonality=overlap * self.commonality)

    def with_fuel_price(self, factor: float) -> Self:
        """With the fuel of congested modes that many times as dear, and demand still pivoting on today's."""
        rates = self.net.rates.reshape(self.net.quantities, self.net.classes, self.net.periods, -1, RATE_FIELDS).copy()
        rates[COST, ..., PER_FUEL] *= np.where(self.scenario.congested, factor, 1.0)
        return self._twin(net=self.net._replace(rates=rates.ravel()))

    def path_dispersions(self) -> Array:
        """(Q, P, K) that of the choice in which each path stands."""
        net, tree = self.net, self._packed.tree
        by_nest = net.scale[1] * net.nest_scale.reshape(net.classes, -1)[:, tree.nests(1)]
        return self._by_path(np.repeat(by_nest, np.diff(tree.first_path[1]), axis=1)[None])[0]

    def solve(self, designs: Array, start: Array | None = None, tolerance: float | None = None) -> Equilibria:
        """The equilibrium of each row of prices, from the link flows `start`: one row for all, or one for each.

        Newton's method settles nearly all. The rest are led in from a much larger dispersion, where choice hardly
        reacts to cost and the equilibrium is easy, first in long strides and then in short ones.
        """
        tolerance = self.scenario.behaviour.tolerance if tolerance is None else tolerance
        designs = dense(designs)
        rows = self._newton(self.net, designs, np.zeros(self.net.links) if start is None else start, tolerance)
        for stride, stages in ((4.0, 8), (1.5, 48)):
            failed = np.flatnonzero(~(rows.report[:, GAP] <= tolerance))
            if not len(failed):
                break
            flow, effort = rows.flow[failed], rows.report[failed, STEPS:]
            for continuation in stride ** np.arange(stages, -1, -1):
                stage = tolerance if continuation == 1 else max(tolerance, 1e-4)
                again = self._newton(_dispersed(self.net, continuation), designs[failed], flow, stage)
                flow, effort = again.flow, effort + again.report[:, STEPS:]
            better = ~(rows.report[failed, GAP] <= again.report[:, GAP])
            for kept, new in zip(rows, again, strict=True):
                kept[failed[better]] = new[better]
            rows.report[failed, STEPS:] = effort
        gap, steps, sweeps = rows.report.T
        gap = np.where(np.isfinite(gap) & np.isfinite(rows.totals).all(axis=1), gap, np.inf)
        satisfaction = rows.satisfaction.reshape(len(designs), self.net.satisfactions, self.net.classes, self.net.ods)
        return Equilibria(rows.flow, gap, gap <= tolerance, steps, sweeps, rows.totals, satisfaction)

    def gradient(self, designs: Array, flow: Array, seeds: Seeds, accuracy: float = 1e-9) -> Array:
        """The derivative by each price of one function for each design, through its equilibrium `flow`.

        A row is NaN where the adjoint system was not solved to the relative `accuracy`.
        """
        return self._adjoint(designs, flow, seeds, accuracy, links=0)[0]

    def sensitivity(self, flow: Array, by_flow: Array) -> Array:
        """With no prices: for each row of seeds of the link flows, the derivative by a car that is added to each link,
        once the others have made room for it."""
        count, net = len(by_flow), self.net
        none = np.zeros((count, len(self.totals))), np.zeros((count, self.net.satisfactions, net.classes, net.ods))
        flows = np.broadcast_to(flow, by_flow.shape)
        return self._adjoint(np.zeros((count, self.prices)), flows, Seeds(*none, by_flow), 1e-6, net.links)[1]

    def _adjoint(self, designs: Array, flow: Array, seeds: Seeds, accuracy: float, links: int) -> tuple[Array, Array]:
        count = len(designs)
        gradient, cotangent, report = (np.empty((count, columns)) for columns in (self.prices, links, 3))
        given = (
            designs,
            flow,
            seeds.totals,
            seeds.satisfaction.reshape(count, self.net.satisfactions * self.net.classes * self.net.ods),
            seeds.flow,
        )
        rows = (*map(dense, given), gradient, cotangent, report)

        def run(work: Work, part: slice) -> None:
            gradient_rows(self.net, self._prices, work, tuple(each[part] for each in rows), float(accuracy))

        self._share_out(self.net, count, run)
        gradient[~(report[:, GAP] <= accuracy)] = np.nan
        return gradient, cotangent

    def details(self, designs: Array, flow: Array) -> list[Detail]:
        """Times, costs and choices for each design at its link flows, be they its equilibrium or not."""
        net, scenario, count = self.net, self.scenario, len(designs)
        rows = self._look(designs, flow, "link_time", "link_slope", "arc_cost", "path_flow", "path_price", "path_cost")
        links, periods = len(scenario.network.link_ids), net.periods
        rows.path_cost[:] += self._packed.off_link_cost.ravel()
        flows, prices, costs = map(self._by_path, (rows.path_flow, rows.path_price, rows.path_cost))
        time, slope = (each.reshape(count, periods, links) for each in (rows.link_time, rows.link_slope))
        fixed = fixed_times(scenario)
        path_time = along_paths(scenario, np.where(fixed < 0, time[:, :, None], fixed)) + self._packed.off_link_time
        link_cost = self._by_link(rows.arc_cost)
        return [Detail(*each) for each in zip(time, slope, link_cost, flows, prices, costs, path_time, strict=True)]

    def detail(self, design: Array, flow: Array) -> Detail:
        return self.details(design[None], flow)[0]

    def link_cost(self, flow: Array) -> Array:
        """`Detail.link_cost` alone."""
        return self._by_link(self._look(np.zeros((1, self.prices)), flow, "arc_cost").arc_cost)[0]

    def _by_path(self, packed: Array) -> Array:
        """(B, Q, P, K) from rows in the kernels' order."""
        net, order = self.net, self._packed.path_order
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        found = packed.reshape(len(packed), net.classes, net.paths).take(place, axis=2)
        return found.reshape(len(packed), net.classes, net.periods, -1)

    def _by_link(self, arc_cost: Array) -> Array:
        net, count, (modes, links) = self.net, len(arc_cost), self.scenario.network.allowed.shape
        link_cost = np.full((count, net.classes, net.modes, links), np.inf)
        link_cost[:, :, net.arc_mode, net.arc_link % links] = arc_cost.reshape(count, net.classes, net.arcs)
        return link_cost.reshape(count, net.classes, net.periods, modes, links)

    def _look(self, designs: Array, flow: Array, *wanted: str) -> Rows:
        return self._newton(self.net, dense(designs), flow, 0.0, 0, wanted)

    def _newton(
        self,
        net: Net,
        designs: Array,
        start: Array,
        tolerance: float,
        steps: int = NEWTON_STEPS,
        wanted: tuple[str, ...] = (),
    ) -> Rows:
        count = len(designs)
        if designs.shape != (count, self.prices):  # the kernels check no index
            raise InputError(f"Expected rows of {self.prices} prices, but got an array of shape {designs.shape}.")
        columns = {"flow": net.links, "report": 3, "totals": len(self.totals)}
        columns["satisfaction"] = self.net.satisfactions * net.classes * net.ods
        sizes = {"link_time": net.links, "link_slope": net.links}
        sizes |= {"arc_cost": net.classes * net.arcs, "nest_cost": net.classes * net.nests}
        columns |= {name: sizes.get(name, net.classes * net.paths) for name in wanted}
        rows = Rows(*(np.empty((count, columns.get(name, 0))) for name in Rows._fields))
        np.clip(start, 0.0, net.ceiling, out=rows.flow)

        def run(work: Work, part: slice) -> None:
            out = Rows(*(each[part] for each in rows))
            solve_rows(net, self._prices, work, designs[part], out, float(tolerance), steps)

        self._share_out(net, count, run)
        return rows

    def _share_out(self, net: Net, count: int, run: Callable[[Work, slice], None]) -> None:
        self._pool.share_out(net, self.prices, count, self.threads or default_threads(), run)
