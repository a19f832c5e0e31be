"""Scoring rows of prices: the part of a problem that the searches use."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem

from mopricing.appraisal.figures import Appraisal
from mopricing.appraisal.rebates import Recycling, Redistribution
from mopricing.equilibrium.preparation import prepare, solve_reference
from mopricing.equilibrium.solver import Equilibria, Solver
from mopricing.errors import InputError, suggest, warn
from mopricing.measures.batch import Measures, Term
from mopricing.measures.reference import ReferenceValues
from mopricing.model import Array, Scenario
from mopricing.model.variants import plausible
from mopricing.pricing.cautions import cautions, without_revenue
from mopricing.pricing.constraints import Constraint, build_constraints, custom_constraints, revenue_band
from mopricing.pricing.custom import Custom
from mopricing.pricing.design import Designs
from mopricing.pricing.objectives import Criteria, Objective
from mopricing.pricing.scaling import Scaling
from mopricing.schemes.boundaries import Boundaries, searched_charge
from mopricing.schemes.charges import Scheme, build_scheme, charges_of
from mopricing.schemes.grid import Grid
from mopricing.schemes.payers import find
from mopricing.schemes.settings import OBJECTIVES, POINTS, Pricing, Rebate

# A user's own objective may take the name of any other built-in one, so that adding those breaks no program.
RESERVED = (*OBJECTIVES, "generalised_cost", "welfare_loss", "combined_inequity", "gini", "design", "net_revenue")
FAILED = 1e6  # every objective of a design whose equilibrium was not found
SCALE_SAMPLE = 24  # designs, on which the size of a user's function is measured
MOST_NUDGED = 2_000_000  # prices in one batch of finite differences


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
    return replace(pricing, objectives=(), price_penalty=0.0, limits={}, region={}, appraise=True)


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
        self.scenario, self.custom = scenario, (custom or Custom()).with_limits(pricing.limits)
        objectives = tuple(name for name in pricing.objectives if name not in self.custom.objective_names)
        limits = {name: limit for name, limit in pricing.limits.items() if name not in self.custom.objectives}
        self.pricing = pricing = replace(pricing, objectives=objectives, limits=limits)
        searched = searched_charge(pricing, scenario.name)
        self.boundaries = Boundaries(scenario, pricing, *searched) if searched else None
        # With a searched boundary, `scheme` is at the smallest, and the solver takes the prices of `linear`.
        alike = like if like and not searched and _charging(like.pricing) == _charging(pricing) else None
        self.scheme: Scheme = (
            self.boundaries.scheme if self.boundaries else alike.scheme if alike else build_scheme(scenario, pricing)
        )
        self.linear = self.boundaries.linear if self.boundaries else self.scheme
        levels = len(self.boundaries.free) if self.boundaries else 0
        self.grid = self._grid()
        bounded = self.grid or self.scheme
        lower = np.pad(bounded.lower, (0, levels))
        upper = np.pad(bounded.upper, (0, levels), constant_values=searched[2].rings if searched else 0)
        self._bounds = lower, upper  # pymoo's `xl` and `xu` are copies, which a user may change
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
        self.objective_names = (*self.measured, *self.custom.objective_names, *self.counted)
        self.variants = self._variants(like) if pricing.robust else []
        self.revenue_band = revenue_band(pricing, self.today)
        self._built_in_constraints = build_constraints(scenario, pricing, self.today, self.criteria, self.recycling)
        self._counts = _counts(pricing, searched is not None)
        self.constraint_names = self._name_constraints()
        for message in self.cautions if like is None and kept is None else ():
            warn(message)
        sizes = {"n_var": len(lower), "n_obj": len(self.objective_names), "n_ieq_constr": len(self.constraint_names)}
        super().__init__(**sizes, xl=lower, xu=upper, vtype=float)

    def _grid(self) -> Grid | None:
        step, scheme = self.pricing.price_step, self.scheme
        if step is None:
            return None
        grid = Grid.within(step, scheme.lower, scheme.upper, scheme.elements)
        if (scheme.upper > scheme.lower).any() and not (grid.upper > grid.lower).any():
            raise InputError(
                f"A price step of {step:g} leaves no choice, since the widest bounds of a price span only "
                f"{(scheme.upper - scheme.lower).max():g}. Choose a smaller step, or widen the bounds."
            )
        return grid

    def _name_constraints(self) -> tuple[str, ...]:
        names = (
            "equilibrium",
            *(each.name for each in self._built_in_constraints),
            *(f"limit:{name}" for name in self.custom.limits),
            *self.custom.constraints,
            *self._counts,
        )
        for name in self.custom.constraints:
            if name == "bounds" or names.count(name) > 1:
                raise InputError(f"custom_constraints: '{name}' is the name of a built-in constraint. Choose another.")
        return names

    @cached_property
    def constraints(self) -> list[Constraint]:
        """Those that have a derivative, in the order of `constraint_names`."""
        if not (self.custom.constraints or self.custom.limits):
            return self._built_in_constraints
        return [*self._built_in_constraints, *custom_constraints(self._measured_custom(), self._custom_term)]

    def _measured_custom(self) -> Custom:
        """The user's functions, with their scales known. Finding those calls each function for the first time."""
        if self.custom and not self.custom.scales:
            anywhere = np.random.default_rng(0).uniform(*self._bounds, (SCALE_SAMPLE, self.n_var))
            sizes = np.geomspace(1.0, 0.03, SCALE_SAMPLE)[:, None]
            prices = self.on_grid(self.no_prices + sizes * (anywhere - self.no_prices))
            prices = np.vstack([np.zeros(self.n_var), prices])
            self.custom.measure_scales(self.measures(prices, self.equilibria(prices)))
        return self.custom

    @cached_property
    def signs(self) -> Array:
        """For each objective, the factor between the value that is minimised and the value that is shown."""
        own = self.custom.objective_names
        return np.array([self.custom.objectives[name].sign if name in own else 1.0 for name in self.objective_names])

    @cached_property
    def scaling(self) -> Scaling:
        scaling, custom = Scaling.identity(self.n_obj), self._measured_custom()
        for column, name in enumerate(self.objective_names):
            if name in custom.objective_names:
                objective, (today, size) = custom.objectives[name], custom.scales[name]
                scaling.sign[column], scaling.unit[column] = objective.sign, objective.unit
                scaling.origin[column], scaling.scale[column] = objective.sign * today, size
                scaling.reference_point[column] = objective.sign * today + size
            elif name == POINTS:
                scaling.reference_point[column] = len(self.scenario.network.link_ids)
        return scaling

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
                raise InputError(f"objectives: there is no objective '{name}'. {suggest(name, [*known, POINTS], 30)}")
            if name not in unfit:
                kept.append(name)
        for name in self.custom.objectives:
            if name in RESERVED or name.startswith("price:") or (name == "trips_lost" and self.today.elastic):
                raise InputError(f"custom_objectives: '{name}' must be a new name. That one is taken by a result.")
        if not kept and not self.custom.objective_names:
            why = "".join(f" {name}: {unfit[name]}." for name in self.pricing.objectives if name in unfit)
            why += f" {POINTS} needs another beside it." * (POINTS in self.pricing.objectives)
            raise InputError(f"{self.scenario.name}: no objective is left.{why} Choose from: {', '.join(known)}.")
        return tuple(kept)

    @property
    def cautions(self) -> list[str]:
        """Why the problem may not do what its author means."""
        found, unfit = list(cautions(self.scenario, self.today)), self.criteria.unfit
        found[:0] = [f"{n} is left out: {unfit[n]}." for n in dict.fromkeys(self.pricing.objectives) if n in unfit]
        in_money = {"welfare_loss", "net_benefit"}.intersection([*self.measured, *self.pricing.limits])
        if in_money and not self.scenario.surplus_is_exact:
            found.append(
                f"Under this convention consumer surplus comes from the rule of a half, so {min(in_money)} is "
                "approximate."
            )
        if self.revenue_band[1] < 1e-5 * self.today.total_cost:
            found += without_revenue(self.scheme)
        return found

    def repriced(self, **changes: Any) -> Self:
        """The same scenario with these fields of its `Pricing` changed."""
        return type(self)(self.scenario, replace(self.pricing_as_set(), **changes), self.custom, like=self)

    def with_only_objective(self, name: str, price_penalty: float) -> Self:
        """With one built-in objective in place of all its own. The user's functions still act as limits."""
        pricing = replace(self.pricing_as_set(), objectives=(name,), price_penalty=price_penalty)
        custom = replace(self.custom, optimised=False)
        return type(self)(self.scenario, pricing, custom, like=self)

    def pricing_as_set(self) -> Pricing:
        """`pricing`, with what a user has since set on pymoo's attributes `xl`, `xu` and `vtype`."""
        pricing, count = self.pricing, len(self.elements)
        if self.vtype in (int, np.int32, np.int64) and (pricing.price_step or 0.5) % 1:
            pricing = replace(pricing, price_step=1.0)
        try:
            lower, upper = (np.broadcast_to(np.asarray(each, float), self.n_var) for each in (self.xl, self.xu))
        except (TypeError, ValueError):
            raise InputError(f"The problem's xl and xu must each hold {self.n_var} numbers.") from None
        changed = np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))
        if not len(changed):
            return pricing
        if not (np.isfinite(lower) & np.isfinite(upper) & (lower <= upper)).all():
            raise InputError("The problem's xl and xu must be finite, and no xl may be above its xu.")
        if changed[-1] >= count:
            raise InputError(
                f"Only the first {count} of the problem's xl and xu may be changed, which bound its prices. "
                "To limit the searched boundary, give its charge a `core` and `candidates`."
            )
        own = {self.elements[j]: (float(lower[j]), float(upper[j])) for j in changed}
        return replace(pricing, price_bounds={**pricing.price_bounds, **own})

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
        return type(self)(scenario, self.pricing_as_set(), self.custom, kept=self.measured, start=start)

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

    def on_grid(self, prices: Array) -> Array:
        """Rows of prices, rounded to the problem's price step if it has one."""
        return self.grid.nearest(prices) if self.grid else prices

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
        return self.appraisal.toll_points(prices) if self.boundaries else np.count_nonzero(prices, axis=1)

    def redistribute(self, measures: Measures) -> Redistribution:
        return self.recycling.redistribute(self.solver, measures, self.linear_prices(measures.prices))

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
        if self.custom:
            found = found + measures.price_seeds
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
        """Evaluate rows of prices on the grid, from the link flows `start` of similar designs or of the reference."""
        return Designs.join(map(self.score, self.solved(self.on_grid(prices), start)))

    def objective(self, name: str, measures: Measures) -> Term:
        """One of the problem's objectives, as a value to minimise."""
        if name in self.custom.objective_names:
            return self._custom_term(name, measures).times(self.custom.objectives[name].sign)
        if name == POINTS:
            return Term(self.appraisal.toll_points(measures.prices).astype(float), lambda _: None)
        return self.criteria.change(name, measures)

    def score(self, measures: Measures) -> Designs:
        prices, equilibria = measures.prices, measures.equilibria
        with np.errstate(all="ignore"):
            objectives = np.column_stack([self.objective(name, measures).value for name in self.objective_names])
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

    def _custom_term(self, name: str, measures: Measures) -> Term:
        """The values of one of the user's functions. Its derivative takes two solves for each price."""

        def vjp(cotangent: Array) -> None:
            for row in np.flatnonzero(cotangent):
                slopes = self._differences(name, measures.prices[row], measures.equilibria.flow[row])
                measures.price_seeds[row] += cotangent[row] * slopes
                measures.further_solves += 2 * len(self.elements)

        return Term(self.custom.values(name, measures), vjp)

    def _differences(self, name: str, prices: Array, flow: Array) -> Array:
        """The gradient of one of the user's functions at one design, by central differences."""
        lower, upper = self._bounds
        step, slopes = 1e-4 * np.where(upper > lower, upper - lower, 1.0), np.zeros(self.n_var)
        count = len(self.elements)
        for columns in np.array_split(np.arange(count), 1 + count * self.n_var // MOST_NUDGED):
            nudges = np.where(columns[:, None] == np.arange(self.n_var), step, 0.0)
            nudged = np.vstack([prices + nudges, prices - nudges])
            batches = self.solved(nudged, np.broadcast_to(flow, (len(nudged), len(flow))))
            up, down = np.split(np.concatenate([self.custom.values(name, each) for each in batches]), 2)
            slopes[columns] = (up - down) / (2 * step[columns])
        return slopes

    def explain(self, violations: Array, slack: float = 0.0) -> dict[str, str]:
        """In words, each constraint that one design breaks by more than `slack`."""
        words: dict[str, Callable[[float], str]] = {each.name: each.describe for each in self.constraints}
        words["equilibrium"] = lambda _: "the equilibrium was not found"
        words |= {name: wording.format for name, (wording, _) in self._counts.items()}
        pairs = zip(self.constraint_names, violations.tolist(), strict=True)
        return {name: words[name](value) for name, value in pairs if value > slack}
