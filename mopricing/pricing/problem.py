"""A scenario, a scheme and objectives, as a pymoo Problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mopricing.equilibrium.solver import Detail
from mopricing.errors import InputError, SolveError
from mopricing.model import Array
from mopricing.pricing.appraisal import LINES
from mopricing.pricing.design import NOISE, Design, shown
from mopricing.pricing.evaluator import Evaluator
from mopricing.pricing.indicators import indicators, tables
from mopricing.pricing.measures import Measures
from mopricing.pricing.payers import find
from mopricing.pricing.rebates import gains_by_group
from mopricing.pricing.schemes import charges_of

Prices = Design | Mapping[str, float] | Sequence[float] | Array


class PricingProblem(Evaluator):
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

    def __repr__(self) -> str:
        return shown("problem_text", self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return shown("problem_html", self)

    def name(self) -> str:
        return self.scenario.name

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
