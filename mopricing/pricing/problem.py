"""A scenario, a scheme and objectives, as a pymoo Problem."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from mopricing.equilibrium.preparation import prepare, solve_reference
from mopricing.equilibrium.solver import Detail, Equilibria, Solver
from mopricing.errors import InputError, SolveError, suggest, warn
from mopricing.model import Array, Scenario
from mopricing.model.variants import plausible
from mopricing.pricing.appraisal import LINES, Appraisal
from mopricing.pricing.boundaries import Boundaries, searched_charge
from mopricing.pricing.cautions import cautions
from mopricing.pricing.constraints import build_constraints, revenue_band
from mopricing.pricing.design import NOISE, Design, shown
from mopricing.pricing.indicators import indicators, tables
from mopricing.pricing.measures import Measures
from mopricing.pricing.objectives import Criteria, Objective
from mopricing.pricing.payers import find
from mopricing.pricing.rebates import HandedBack, Recycling, gains_by_group
from mopricing.pricing.reference import ReferenceValues
from mopricing.pricing.schemes import build_scheme, charges_of
from mopricing.pricing.settings import NO_PRICE, OBJECTIVES, POINTS, Pricing, Rebate

# A user's own objective may take the name of any other built-in one, so that adding those breaks no program.
RESERVED = (*OBJECTIVES, "generalised_cost", "welfare_loss", "combined_inequity", "gini", "design", "net_revenue")
FAILED = 1e6  # every objective of a design whose equilibrium was not found
Prices = Design | Mapping[str, float] | Sequence[float] | Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an objective of your own is given, for one design."""

    prices: Array  # (n,) in the order of `problem.elements`
    totals: Mapping[str, float]  # each quantity, such as travel_time and co2, and net_revenue
    gains: Array  # (classes, OD pairs) the change of consumer surplus for one trip, in money
    trips: Array  # (classes, OD pairs)
    link_flow: Array  # (links,) cars an hour; (periods, links) if the problem names its periods


Custom = Mapping[str, Callable[[Outcome], float]]


class Designs(NamedTuple):
    """Evaluated designs, a row for each."""

    prices: Array
    objectives: Array
    violations: Array  # by `constraint_names`; met at or below zero
    revenue: Array
    flow: Array
    trips_lost: Array

    @property
    def size(self) -> int:
        return len(self.prices)

    @property
    def violation(self) -> Array:
        return np.maximum(self.violations, 0.0).sum(axis=1)

    @property
    def solved(self) -> Array:
        """Whether each design's equilibrium was found."""
        return self.violations[:, 0] <= 0

    def take(self, rows: Array | slice | list[int]) -> "Designs":
        return Designs(*(field[rows] for field in self))

    @staticmethod
    def join(parts: Iterable["Designs"]) -> "Designs":
        return Designs(*map(np.concatenate, zip(*parts, strict=True)))


class PricingProblem(Problem):
    """A pymoo Problem: prices in, objectives and constraints out, for a whole population a call.

    Its variables are the prices of `elements`, and after them the levels of a searched boundary. `objective_names`
    and `constraint_names` name the columns of F and G.

    Args:
        None that are public: get one from `get_problem` or `build_problem`.

    Returns:
        From `evaluate`, as pymoo's: F, with 1e6 where no equilibrium was found, and G.

    Example:
        >>> roads = mopricing.get_problem("nguyen-dupuis", scheme="road")
        >>> F, G = roads.evaluate(roads.xl[None])
        >>> F.shape
        (1, 5)
    """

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
        self.scheme = self.boundaries.scheme if self.boundaries else build_scheme(scenario, pricing)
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
            self.criteria.unfit = (
                dict.fromkeys(pricing.objectives, "it meant nothing when the problem was first solved")
                | self.criteria.unfit
            )
            for name in (*kept, *pricing.limits):
                self.criteria.unfit.pop(name, None)
        self.solver = self.solver.priced(self.linear.on_links, self.linear.on_paths)
        self.elements = self.scheme.elements
        self.measured = self._choose_objectives()
        self.counted = (POINTS,) * (POINTS in self.pricing.objectives)
        self.objective_names = (*self.measured, *self.custom, *self.counted)
        self.variants: list[PricingProblem] = []
        if pricing.robust and like is not None and like.variants:
            self.variants = [PricingProblem(each.scenario, self._plain_pricing, like=each) for each in like.variants]
        elif pricing.robust:
            flow = self.reference.flow[0]
            self.variants = [
                PricingProblem(each, self._plain_pricing, kept=self._plain_pricing.objectives, start=flow)
                for each in plausible(scenario)
            ]
        self.revenue_band = revenue_band(pricing, self.today)
        self.constraints = build_constraints(scenario, pricing, self.today, self.criteria, self.recycling)
        self._counts: dict[str, tuple[str, float]] = {}  # limits with no derivative: their words, and the most allowed
        if pricing.max_tolled is not None:
            self._counts["max_tolled"] = "{:.0f} more prices are in use than max_tolled allows", pricing.max_tolled
        if POINTS in pricing.limits:
            self._counts[f"limit:{POINTS}"] = "it has {:.0f} toll points too many", pricing.limits[POINTS]
        if self.boundaries:
            self._counts["boundary"] = "its boundary has no way in, or cuts off nodes that are no candidates", 0
        self.constraint_names = ("equilibrium", *(each.name for each in self.constraints), *self._counts)
        for message in self.cautions if like is None and kept is None else ():
            warn(message)
        super().__init__(
            n_var=len(lower),
            n_obj=len(self.objective_names),
            n_ieq_constr=len(self.constraint_names),
            xl=lower,
            xu=upper,
            vtype=float,
        )

    @property
    def _plain_pricing(self) -> Pricing:
        return replace(self.pricing, robust=None, objectives=self.measured or ("travel_time",))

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
            why = "".join(f" {name}: {unfit[name]}." for name in self.pricing.objectives)
            raise InputError(f"{self.scenario.name}: no objective is left.{why} Choose from: {', '.join(known)}.")
        return tuple(kept)

    @property
    def cautions(self) -> list[str]:
        """Why the problem may not do what its author means."""
        found, unfit = list(cautions(self.scenario, self.today)), self.criteria.unfit
        found[:0] = [f"{n} is left out: {unfit[n]}." for n in dict.fromkeys(self.pricing.objectives) if n in unfit]
        if self.revenue_band[1] < 1e-5 * self.today.total_cost:
            if (self.scheme.lower >= 0).all():
                found.append(
                    "No revenue is allowed, and no price may be negative. Make it revenue-neutral to allow incentives."
                )
            elif np.count_nonzero(self.scheme.upper > self.scheme.lower) == 1:
                found.append(
                    "No revenue is allowed, and a lone price has no other to pay an incentive with, so it must be 0. "
                    "To hand the revenue back, give --rebate travellers in place of --revenue-neutral. For tolls and "
                    f"incentives together, join a second scheme, such as {self.scheme.name}+flat."
                )
        return found

    def __repr__(self) -> str:
        return shown("problem_text", self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return shown("problem_html", self)

    def name(self) -> str:
        return self.scenario.name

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

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        designs = self.assess(np.asarray(x, float))
        out["F"], out["G"] = designs.objectives, designs.violations

    def as_prices(self, prices: Prices | None) -> Array:
        """One design's prices, given by element (those left out are 0) or in the order of `elements`."""
        row, given = np.zeros(self.n_var), prices.prices if isinstance(prices, Design) else prices
        if self.boundaries and isinstance(given, Mapping | pd.Series) and np.any(list(dict(given).values())):
            if not (isinstance(prices, Design) and prices.boundary):
                raise InputError(
                    f"prices: the boundary of '{self.scheme.name}' is searched, so prices make no design. Save one "
                    "with --save-boundary scheme.toml, and use that scheme."
                )
            row[len(self.elements) :] = self.boundaries.levels_of(
                *filter(None, (prices.boundary, prices.inner_boundary))
            )
        try:
            if isinstance(given, Mapping | pd.Series):
                named = {str(element): price for element, price in given.items()}
                row[find(list(named), self.elements, "element", "prices")] = list(named.values())
            elif given is not None:
                row = np.array(given, float)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"prices: every price must be a number ({error}).") from None
        if row.shape != (self.n_var,) or not np.isfinite(row).all():
            raise InputError(f"prices: expected {self.n_var} finite numbers, or a mapping from element to price.")
        return row

    def totals(self, measures: Measures, details: Sequence[Detail]) -> dict[str, Array]:
        """The values of `Design.totals`, for a batch."""
        levels = (name for name, record in self.criteria.records.items() if not record.is_change)
        found = {name: self.criteria.level(name, measures).value for name in levels}
        found |= {name: measures.total(name).value for name in self.today.totals if name != "net_revenue"}
        found["trips_lost"] = measures.trips_lost()
        found["consumer_surplus"] = measures.consumer_surplus().value
        found["welfare"] = measures.welfare().value
        found["net_benefit"] = measures.net_benefit().value
        found["toll_points"] = self.appraisal.toll_points(measures.prices)
        found["car_km"] = measures.flows(slice(None)).weighted_sum(self.appraisal.car_km).value
        rows = [indicators(self.scenario, *each) for each in zip(details, measures.equilibria.flow, strict=True)]
        return found | {name: np.array([row[name] for row in rows]) for name in rows[0]}

    @np.errstate(all="ignore")
    def describe(self, prices: Prices | None = None) -> Design:
        """Everything about one design.

        Args:
            prices: A `Design`, or prices by element or in order. By default none, which gives the reference.

        Returns:
            A `Design`.

        Example:
            >>> round(mopricing.get_problem().describe().totals["travel_time"])
            3505
        """
        row = self.as_prices(prices)
        if self.boundaries:
            return PricingProblem.describe(*self.fixed(row))
        (measures,) = self.solved(row[None])
        scored, equilibria = self.score(measures), measures.equilibria
        flow, converged = equilibria.flow[0], bool(equilibria.converged[0])
        detail, violations = self.solver.detail(row, flow), self.explain(scored.violations[0], NOISE)
        if len(outside := np.flatnonzero(self.out_of_bounds(row))):
            j = outside[0]
            violations["bounds"] = (
                f"{len(outside):,} of the prices are out of bounds, such as '{self.elements[j]}' at {row[j]:g}, "
                f"outside [{self.xl[j]:g}, {self.xu[j]:g}]"
            )
        values = scored.objectives[0] if converged else np.full(self.n_obj, np.nan)
        back, lines = self.hand_back(measures), measures.appraised()
        totals = self.totals(measures, [detail]) | {"rebate": back.paid, "fare_cut": back.fare_cut}
        gains = measures.gains().value[0], back.gains[0]
        appraisal = pd.DataFrame({"id": list(LINES), "value": [lines[name].value[0] for name in LINES]})
        appraisal["yearly"] = appraisal["value"] * self.appraisal["days"]
        appraisal["placeholder"] = list(map(self.appraisal.rests_on_placeholder, LINES))
        areas = [list(charge.nodes) for _, _, charge in charges_of(self.pricing) if charge.nodes]
        return Design(
            objectives=dict(zip(self.objective_names, values.tolist(), strict=True)),
            net_revenue=float(measures.total("net_revenue").value[0]),
            converged=converged,
            gap=float(equilibria.gap[0]),
            violations=violations,
            totals={name: float(value[0]) for name, value in totals.items()},
            prices=pd.Series(row, pd.Index(self.elements, name="element"), name="price"),
            **tables(self.scenario, detail, flow, self.reference.flow[0], *gains),
            **gains_by_group(self.scenario, self.today, self.appraisal, *gains),
            appraisal=appraisal,
            problem=self,
            boundary=areas[0] if areas else None,
            inner_boundary=areas[1] if len(areas) == 2 and set(areas[1]) <= set(areas[0]) else None,
        )

    def gradients(self, prices: Prices | None = None) -> dict[str, Array]:
        """The derivatives by each price, through the equilibrium.

        The built-in objectives' are exact, by the adjoint method; at a kink of an inequity they are a subgradient.
        Your own objectives' are central differences.

        Args:
            prices: One design, or a 2-D array of them.

        Returns:
            An array for each objective and for `net_revenue`, with a row for each design if several were given.

        Example:
            >>> roads = mopricing.get_problem("nguyen-dupuis", scheme="road")
            >>> roads.gradients({"A-2": 1.0})["travel_time"].shape
            (19,)
        """
        many = not hasattr(prices, "items") and np.ndim(prices) == 2  # type: ignore[arg-type]
        rows = np.array([self.as_prices(row) for row in (prices if many else [prices])])  # type: ignore[union-attr, arg-type]
        equilibria = self.equilibria(rows)
        if not equilibria.converged.all():
            raise SolveError(f"No gradient: an equilibrium stopped at a gap of {equilibria.gap.max():.1e}.")
        found = {}
        for name in (*self.measured, "net_revenue"):
            measures = self.measures(rows, equilibria)
            term = measures.total("net_revenue") if name == "net_revenue" else self.criteria.change(name, measures)
            term.vjp(np.ones(len(rows)))
            found[name] = self.gradient(measures)
            if np.isnan(found[name]).any():
                raise SolveError(f"No gradient of {name}: its adjoint system did not converge. Raise path_dispersion.")
        found |= zip(self.custom, self.custom_gradients(rows, equilibria.flow), strict=True)
        found |= dict.fromkeys(self.counted, np.zeros(rows.shape))
        return {name: found[name] if many else found[name][0] for name in (*self.objective_names, "net_revenue")}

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
