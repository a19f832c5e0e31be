"""Scoring rows of prices: the part of a problem that the searches use."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem

from mopricing.equilibrium.preparation import prepare, solve_reference
from mopricing.equilibrium.solver import Equilibria, Solver
from mopricing.errors import InputError, suggest, warn
from mopricing.model import Array, Scenario
from mopricing.model.variants import plausible
from mopricing.pricing.appraisal import Appraisal
from mopricing.pricing.boundaries import Boundaries, searched_charge
from mopricing.pricing.cautions import cautions, without_revenue
from mopricing.pricing.constraints import build_constraints, revenue_band
from mopricing.pricing.design import Designs
from mopricing.pricing.measures import Measures
from mopricing.pricing.objectives import Criteria, Objective
from mopricing.pricing.payers import find
from mopricing.pricing.rebates import HandedBack, Recycling
from mopricing.pricing.reference import ReferenceValues
from mopricing.pricing.schemes import Scheme, build_scheme, charges_of
from mopricing.pricing.settings import NO_PRICE, OBJECTIVES, POINTS, Pricing, Rebate

# A user's own objective may take the name of any other built-in one, so that adding those breaks no program.
RESERVED = (*OBJECTIVES, "generalised_cost", "welfare_loss", "combined_inequity", "gini", "design", "net_revenue")
FAILED = 1e6  # every objective of a design whose equilibrium was not found


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an objective of your own is given, for one design."""

    prices: Array  # (n,) in the order of `problem.elements`
    totals: Mapping[str, float]  # each quantity, such as travel_time and co2, and net_revenue
    gains: Array  # (classes, OD pairs) the change of consumer surplus for one trip, in money
    trips: Array  # (classes, OD pairs)
    link_flow: Array  # (links,) cars an hour; (periods, links) if the problem names its periods


Custom = Mapping[str, Callable[[Outcome], float]]


def _counts(pricing: Pricing, searched: bool) -> dict[str, tuple[str, float]]:
    """The limits that have no derivative: their words, and the most allowed."""
    found: dict[str, tuple[str, float]] = {}
    if pricing.max_tolled is not None:
        found["max_tolled"] = "{:.0f} more prices are in use than max_tolled allows", pricing.max_tolled
    if POINTS in pricing.limits:
        found[f"limit:{POINTS}"] = "it has {:.0f} toll points too many", pricing.limits[POINTS]
    if searched:
        found["boundary"] = "its boundary has no way in, or cuts off nodes that are no candidates", 0
    return found


def _charging(pricing: Pricing) -> Pricing:
    """Without the aims and limits that a search changes, which do not shape the scheme."""
    return replace(pricing, objectives=(), price_penalty=0.0, limits={}, region={})


class Evaluator(Problem):
    """A scenario with its reference, a scheme, objectives and limits."""

    def __init__(
        self,
        scenario: Scenario,
        pricing: Pricing,
        custom: Custom | None = None,
        like: Self | None = None,
        kept: Sequence[str] | None = None,
        start: Array | None = None,
    ) -> None:
        """`like` is a problem on the same scenario, whose reference is then not solved again.

        A variant of a problem that has been checked gives no warning, and has just the objectives `kept`.
        `start` are link flows to solve the reference from.
        """
        self.solver: Solver
        if like is None:
            scenario = prepare(scenario)
            self.solver, self.reference = solve_reference(scenario, start)
            detail = self.solver.detail(np.zeros(0), self.reference.flow[0])
            self.today = ReferenceValues(self.solver, self.reference, detail)
        else:
            self.solver, self.reference, self.today = like.solver, like.reference, like.today
        self.scenario, self.custom = scenario, dict(custom or {})
        self.pricing = replace(pricing, objectives=tuple(n for n in pricing.objectives if n not in self.custom))
        searched = searched_charge(pricing, scenario.name)
        self.boundaries = Boundaries(scenario, pricing, *searched) if searched else None
        # With a searched boundary, `scheme` is at the smallest, and the solver takes the prices of `linear`.
        alike = like if like and not searched and _charging(like.pricing) == _charging(pricing) else None
        self.scheme: Scheme = (
            self.boundaries.scheme if self.boundaries else alike.scheme if alike else build_scheme(scenario, pricing)
        )
        self.linear = self.boundaries.linear if self.boundaries else self.scheme
        levels = len(self.boundaries.free) if self.boundaries else 0
        lower = np.pad(self.scheme.lower, (0, levels))
        upper = np.pad(self.scheme.upper, (0, levels), constant_values=searched[2].rings if searched else 0)
        drawn = self.boundaries.fixed(self.boundaries.smallest) if self.boundaries else pricing
        of_areas = np.array([bool(each.nodes) for _, _, each in charges_of(drawn)])[self.scheme.charge]
        self.appraisal = Appraisal(scenario, pricing.appraisal, self.scheme.points, of_areas, self.boundaries)
        self.recycling = Recycling(scenario, self.linear, pricing.rebate or Rebate())
        self.unpriced = Measures(self.today, self.reference, np.zeros((1, len(lower))), self.appraisal)
        self.criteria: Criteria = Criteria(scenario, self.unpriced) if like is None else like.criteria
        if kept is not None:
            unknown = dict.fromkeys(pricing.objectives, "it meant nothing when the problem was first solved")
            self.criteria.unfit = unknown | self.criteria.unfit
            for name in (*kept, *pricing.limits, POINTS):
                self.criteria.unfit.pop(name, None)
        self.solver = self.solver if alike else self.solver.priced(self.linear.on_links, self.linear.on_paths)
        self.elements = self.scheme.elements
        self.measured = self._choose_objectives()
        self.counted = (POINTS,) * (POINTS in self.pricing.objectives)
        self.objective_names = (*self.measured, *self.custom, *self.counted)
        self.variants = self._variants(like) if pricing.robust else []
        self.revenue_band = revenue_band(pricing, self.today)
        self.constraints = build_constraints(scenario, pricing, self.today, self.criteria, self.recycling)
        self._counts = _counts(pricing, searched is not None)
        self.constraint_names = ("equilibrium", *(each.name for each in self.constraints), *self._counts)
        for message in self.cautions if like is None and kept is None else ():
            warn(message)
        sizes = {"n_var": len(lower), "n_obj": len(self.objective_names), "n_ieq_constr": len(self.constraint_names)}
        super().__init__(**sizes, xl=lower, xu=upper, vtype=float)

    def _variants(self, like: Self | None) -> list[Self]:
        plain = replace(self.pricing, robust=None, objectives=self.measured or ("travel_time",))
        if like is not None and like.variants:
            return [type(self)(each.scenario, plain, like=each) for each in like.variants]
        flow = self.reference.flow[0]
        return [type(self)(each, plain, kept=plain.objectives, start=flow) for each in plausible(self.scenario)]

    def _choose_objectives(self) -> tuple[str, ...]:
        known, unfit, kept = self.criteria.records, self.criteria.unfit, []
        for name in dict.fromkeys(self.pricing.objectives):
            if name == POINTS:
                continue
            if name not in known:
                raise InputError(f"objectives: there is no objective '{name}'. {suggest(name, [*known, POINTS])}")
            if name not in unfit:
                kept.append(name)
        for name, function in self.custom.items():
            if (
                name in RESERVED + ("trips_lost",) * self.today.elastic
                or name.startswith("price:")
                or not callable(function)
            ):
                raise InputError(f"custom_objectives: '{name}' must be a new name, for a function of one Outcome.")
        if not kept and not self.custom:
            why = "".join(f" {name}: {unfit[name]}." for name in self.pricing.objectives if name in unfit)
            why += f" {POINTS} needs another beside it." * (POINTS in self.pricing.objectives)
            raise InputError(f"{self.scenario.name}: no objective is left.{why} Choose from: {', '.join(known)}.")
        return tuple(kept)

    @property
    def cautions(self) -> list[str]:
        """Why the problem may not do what its author means."""
        found, unfit = list(cautions(self.scenario, self.today)), self.criteria.unfit
        found[:0] = [f"{n} is left out: {unfit[n]}." for n in dict.fromkeys(self.pricing.objectives) if n in unfit]
        if self.revenue_band[1] < 1e-5 * self.today.total_cost:
            found += without_revenue(self.scheme)
        return found

    def repriced(self, **changes: Any) -> Self:
        """The same scenario with these fields of its `Pricing` changed."""
        return type(self)(self.scenario, replace(self.pricing, **changes), self.custom, like=self)

    def limited(self, limits: Mapping[str, float] | None) -> Self:
        """With these limits over its own."""
        return self.repriced(limits={**self.pricing.limits, **limits}) if limits else self

    def within_region(self) -> Self:
        """With its region of interest among its limits, as a front is sought. The limits that are given come first."""
        region, records = self.pricing.region, self.criteria.records
        find(list(region), list(records), "built-in objective", f"{self.scenario.name}, region")
        limits = {name: limit for name, limit in region.items() if name not in self.criteria.unfit}
        return self.repriced(limits={**limits, **self.pricing.limits}, region={}) if region else self

    def on_scenario(self, scenario: Scenario, start: Array | None = None) -> Self:
        """The same scheme, limits and objectives on a variant of its scenario."""
        return type(self)(scenario, self.pricing, self.custom, kept=self.measured, start=start)

    def with_solver(self, solver: Any) -> Self:
        twin = copy.copy(self)
        twin.solver = solver
        return twin

    @cached_property
    def built_in(self) -> dict[str, Objective]:
        """The records of those objectives that are not the user's own."""
        return {name: self.criteria.records[name] for name in self.measured}

    @cached_property
    def no_prices(self) -> Array:
        """The design nearest to no prices at all."""
        return np.clip(0.0, self.xl, self.xu)

    def out_of_bounds(self, prices: Array) -> Array:
        return (prices < self.xl - 1e-12) | (prices > self.xu + 1e-12)

    def linear_prices(self, prices: Array) -> Array:
        return self.boundaries.expand(prices) if self.boundaries else prices

    def by_variable(self, prices: Array, by_linear_price: Array) -> Array:
        """The transpose of `linear_prices`."""
        return self.boundaries.contract(prices, by_linear_price) if self.boundaries else by_linear_price

    def fixed(self, prices: Array) -> tuple[Self, Array]:
        """One design as an ordinary problem, with its boundary drawn, and the prices on that."""
        if not self.boundaries:
            return self, prices
        charges, (boundary,) = self.boundaries.split(self.boundaries.tidy(prices[None]))
        pricing = self.boundaries.fixed(boundary if boundary.gates.any(axis=1).all() else self.boundaries.smallest)
        return self.repriced(schemes=pricing.schemes), charges[0]

    def complexity(self, prices: Array) -> Array:
        """(B,) the toll points of a boundary, or else the prices in use."""
        return self.appraisal.toll_points(prices) if self.boundaries else (np.abs(prices) >= NO_PRICE).sum(axis=1)

    def hand_back(self, measures: Measures) -> HandedBack:
        return self.recycling.hand_back(self.solver, measures, self.linear_prices(measures.prices))

    def equilibria(self, prices: Array, start: Array | None = None) -> Equilibria:
        return self.solver.solve(self.linear_prices(prices), self.reference.flow[0] if start is None else start)

    def measures(self, prices: Array, equilibria: Equilibria, smoothing: float = 0.0) -> Measures:
        measures = Measures(self.today, equilibria, prices, self.appraisal, smoothing)
        for each in self.variants:
            found = each.equilibria(prices, equilibria.flow + each.reference.flow - self.reference.flow)
            equilibria.converged[~found.converged] = False
            measures.variants.append((each.criteria.change, each.measures(prices, found, smoothing)))
        measures.worst = self.pricing.robust == "worst"
        return measures

    def gradient(self, measures: Measures, accuracy: float = 1e-9) -> Array:
        """(B, n) by the prices, of whatever has been seeded into `measures`."""
        found = self.solver.gradient(
            self.linear_prices(measures.prices), measures.equilibria.flow, measures.seeds, accuracy
        )
        found = self.by_variable(measures.prices, found)
        return sum(
            (each.gradient(own, accuracy) for each, (_, own) in zip(self.variants, measures.variants, strict=False)),
            found,
        )

    def solved(self, prices: Array, start: Array | None = None) -> Iterator[Measures]:
        """The equilibria of rows of prices, in batches that bound the memory for satisfactions."""
        rows = max(16, 4_000_000 // self.today.trips.size // 16 * 16)
        for part in (slice(first, first + rows) for first in range(0, max(len(prices), 1), rows)):
            yield self.measures(prices[part], self.equilibria(prices[part], None if start is None else start[part]))

    def assess(self, prices: Array, start: Array | None = None) -> Designs:
        """Evaluate rows of prices, from the link flows `start` of similar designs or else from the reference."""
        return Designs.join(map(self.score, self.solved(prices, start)))

    def score(self, measures: Measures) -> Designs:
        prices, equilibria = measures.prices, measures.equilibria
        with np.errstate(all="ignore"):
            columns = [self.criteria.change(name, measures).value for name in self.measured]
            points = [self.appraisal.toll_points(prices) for _ in self.counted]
            objectives = np.column_stack([*columns, *self.own_objectives(measures), *points]).astype(float)
            limits = [each.term(measures).value.max(axis=1) for each in self.constraints]
        limits += [self._count(name, prices) - most for name, (_, most) in self._counts.items()]
        violations = np.column_stack([np.full(len(prices), -1.0), *limits])
        failed = ~(equilibria.converged & np.isfinite([*objectives.T, *limits]).all(axis=0))
        flow, revenue, lost = equilibria.flow.copy(), measures.total("net_revenue").value.copy(), measures.trips_lost()
        if failed.any():
            objectives[failed], violations[failed], violations[failed, 0] = FAILED, 0.0, FAILED
            flow[failed], revenue[failed], lost[failed] = self.reference.flow, 0.0, 0.0
        return Designs(
            self.boundaries.tidy(prices) if self.boundaries else prices, objectives, violations, revenue, flow, lost
        )

    def _count(self, name: str, prices: Array) -> Array:
        if self.boundaries and name == "boundary":
            return np.array([each.flaws for each in self.boundaries.split(prices)[1]])
        return np.count_nonzero(prices, axis=1) if name == "max_tolled" else self.appraisal.toll_points(prices)

    def own_objectives(self, measures: Measures) -> Array:
        """(functions, B) the values of the user's own objectives."""
        prices, equilibria = measures.prices, measures.equilibria
        values = np.zeros((len(self.custom), len(prices)))
        if not self.custom:
            return values
        gains, periods = measures.gains().value, len(self.scenario.demand.period_names)
        flows = equilibria.flow.reshape(len(prices), periods, -1) if periods else equilibria.flow
        for b in np.flatnonzero(equilibria.converged):
            totals = dict(zip(self.today.totals, equilibria.totals[b].tolist(), strict=True))
            copies = (each.copy() for each in (gains[b], self.today.trips, flows[b]))
            outcome = Outcome(prices[b].copy(), totals, *copies)
            for i, (name, function) in enumerate(self.custom.items()):
                value = function(outcome)
                if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not np.isfinite(value):
                    raise InputError(f"The objective '{name}' returned {value!r}. It must give one finite number.")
                values[i, b] = value
        return values

    def custom_gradients(self, prices: Array, flow: Array) -> Array:
        """(functions, B, n) by central differences, at two solves for each price."""
        found = np.zeros((len(self.custom), *prices.shape))
        step = 1e-4 * np.where(self.xu > self.xl, self.xu - self.xl, 1.0)
        for j in range(len(self.elements) if self.custom else 0):
            nudge = np.where(np.arange(self.n_var) == j, step, 0.0)
            both = self.assess(np.concatenate([prices + nudge, prices - nudge]), np.concatenate([flow, flow]))
            up, down = np.split(both.objectives[:, len(self.measured) :][:, : len(self.custom)].T, 2, axis=1)
            found[:, :, j] = (up - down) / (2 * step[j])
        return found

    def explain(self, violations: Array, slack: float = 0.0) -> dict[str, str]:
        """In words, each constraint that one design breaks by more than `slack`."""
        words: dict[str, Callable[[float], str]] = {each.name: each.describe for each in self.constraints}
        words["equilibrium"] = lambda _: "the equilibrium was not found"
        words |= {name: wording.format for name, (wording, _) in self._counts.items()}
        pairs = zip(self.constraint_names, violations.tolist(), strict=True)
        return {name: words[name](value) for name, value in pairs if value > slack}
