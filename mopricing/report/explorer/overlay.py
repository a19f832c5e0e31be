"""Several fronts of one scenario, side by side."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mopricing.errors import InputError
from mopricing.model import Array, Scenario
from mopricing.model.comparison import scenario_differences
from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import Design
from mopricing.report.findings import FEW_PRICES
from mopricing.report.published import published_points
from mopricing.search.front import Front

# Okabe and Ito's colours, which colour-blind readers tell apart. Each run also has a symbol of its own.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
SYMBOLS = ("circle", "square", "triangle-up", "triangle-down", "diamond")
POSSIBLE_SAVING, TRIPS_LOST, BENEFIT = "time_saving_share", "trips:lost", "total:net_benefit"


class Mark(NamedTuple):
    """A point to compare designs with. It has values on some axes only."""

    kind: str  # "marginal", "optimum" or "published"
    label: str
    values: dict[str, float]


@dataclass(frozen=True, eq=False)
class Overlay:
    fronts: tuple[Front, ...]
    names: tuple[str, ...]
    objective_names: tuple[str, ...]  # those that every front has

    @classmethod
    def of(cls, shown: Front | Design | Sequence[Front | Design], names: Sequence[str] | None = None) -> Self:
        """Refuses fronts that cannot be compared. They are named after their schemes by default."""
        given = tuple(shown) if isinstance(shown, Iterable) else (shown,)
        if not given or not all(isinstance(each, Front | Design) and each.problem for each in given):
            raise InputError("Give a front or a design, or a list of them, as find_front, open_run and pick return.")
        fronts = tuple(Front.of_one(each) if isinstance(each, Design) else each for each in given)
        names = [names] if isinstance(names, str) else names
        if names is not None and len(names) != len(fronts):
            raise InputError(f"Got {len(names)} names for {len(fronts)} fronts. Give one name each.")
        names = _distinct(list(map(_scheme_name, fronts) if names is None else map(str, names)))
        first = fronts[0].problem.scenario
        for name, front in zip(names, fronts, strict=True):
            if not len(front):
                raise InputError(f"'{name}' has no design to show: its search found no feasible one.")
            if front.problem.scenario is not first and (changed := scenario_differences(first, front.problem.scenario)):
                more = f" and {len(changed) - 6} more" if len(changed) > 6 else ""
                raise InputError(
                    f"'{names[0]}' and '{name}' are runs of different scenarios, so their changes from today cannot "
                    f"be compared. They differ in {', '.join(changed[:6])}{more}. Explore each on its own."
                )
        shared = tuple(n for n in fronts[0].objective_names if all(n in front.objective_names for front in fronts))
        if not shared:
            lists = "; ".join(f"'{n}' has {', '.join(f.objective_names)}" for n, f in zip(names, fronts, strict=True))
            raise InputError(f"The runs have no objective in common: {lists}. Explore each on its own.")
        return cls(fronts, names, shared)

    @property
    def scenario(self) -> Scenario:
        return self.fronts[0].problem.scenario

    def objectives(self, run: int) -> Array:
        front = self.fronts[run]
        return front.objectives[:, [front.objective_names.index(name) for name in self.objective_names]]

    @property
    def benchmarks(self) -> Benchmarks | None:
        return next((front.benchmarks for front in self.fronts if front.benchmarks), None)

    def columns(self) -> dict[str, tuple[float, Array]]:
        """For each of `exact_axes`, today's value and those of every run's designs, end to end."""
        values, today = np.vstack([self.objectives(run) for run in range(len(self.fronts))]), self._today()
        columns = {name: (today[name], column) for name, column in zip(self.objective_names, values.T, strict=True)}
        columns[TRIPS_LOST] = (
            0.0,
            np.concatenate([f.trips_lost for f in self.fronts]) / self.scenario.demand.trips.sum(),
        )
        return columns | {"net_revenue": (0.0, np.concatenate([front.net_revenue for front in self.fronts]))}

    def benefits_and_prices(self) -> dict[str, tuple[float, Array]]:
        """Likewise for `benefit_axis` and `price_axes`. A price is NaN in the runs that lack it."""
        columns = {BENEFIT: (0.0, np.concatenate([front.net_benefit for front in self.fronts]))}
        first = np.cumsum([0, *map(len, self.fronts)])
        for at, front in zip(first, self.fronts, strict=False):
            for element, prices in zip(front.problem.elements[:FEW_PRICES], front.prices.T, strict=False):
                columns.setdefault(f"price:{element}", (0.0, np.full(first[-1], np.nan)))[1][at : at + len(front)] = (
                    prices
                )
        return columns

    def _today(self) -> dict[str, float]:
        """The objectives with no prices. A user's own is NaN if its function is gone and no design is free."""
        found = dict.fromkeys(self.objective_names, np.nan)
        for front in self.fronts:
            problem = front.problem
            for free in front.objectives[~front.prices.any(axis=1)][:1]:
                found |= zip(front.objective_names, free.tolist(), strict=True)
            if problem.custom or problem.counted:
                scored = problem.score(problem.unpriced)
                found |= zip(problem.objective_names, scored.objectives[0].tolist(), strict=True)
        found |= dict.fromkeys(self.fronts[0].problem.measured, 0.0)
        return {name: found[name] for name in self.objective_names}

    def dominated(self) -> Array:
        """[a, b] is how many designs of run b some design of run a dominates."""
        points = [self.objectives(run) for run in range(len(self.fronts))]
        return np.array([[0 if a is b else _count_dominated(a, b) for b in points] for a in points])

    def marks(self) -> list[Mark]:
        """The classical benchmarks, and the paper's designs for these problems."""
        found = []
        if marks := self.benchmarks:

            def timed(hours: float) -> dict[str, float]:
                change = hours / (marks.reference_time or 1.0) - 1
                share = marks.share(change)
                values = {"travel_time": change, "total:travel_time": hours}
                values[TRIPS_LOST] = (marks.trips_lost or 0.0) / self.scenario.demand.trips.sum()
                return values if share is None else values | {POSSIBLE_SAVING: share}

            tolls = marks.marginal_cost_objectives | {"net_revenue": marks.marginal_cost_revenue}
            found.append(Mark("marginal", "Marginal-cost tolls", timed(marks.marginal_cost_time) | tolls))
            found.append(Mark("optimum", "System optimum", timed(marks.optimum_time)))
        for name, front in zip(self.names, self.fronts, strict=True):
            suffix = f" ({name})" if len(self.fronts) > 1 else ""
            found += [Mark("published", label + suffix, values) for label, values in published_points(front.problem)]
        return found


def style(run: int) -> dict[str, str]:
    return {"colour": COLOURS[run % len(COLOURS)], "symbol": SYMBOLS[run % len(SYMBOLS)]}


def _scheme_name(front: Front) -> str:
    return front.problem.scheme.name + ", revenue-neutral" * front.problem.pricing.revenue_neutral


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    counts = Counter(names)
    return tuple(name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(names, 1))


def _count_dominated(by: Array, points: Array) -> int:
    count, step = 0, max(1, 2_000_000 // len(by))
    for first in range(0, len(points), step):
        part = points[first : first + step]
        no_worse, better = np.ones((len(part), len(by)), bool), np.zeros((len(part), len(by)), bool)
        for theirs, own in zip(by.T, part.T, strict=True):
            no_worse &= theirs <= own[:, None]
            better |= theirs < own[:, None]
        count += int((no_worse & better).any(axis=1).sum())
    return count
