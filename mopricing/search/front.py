"""A front: the feasible non-dominated designs that a search found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mopricing.errors import InputError, SolveError
from mopricing.model import Array
from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import NOISE, Design, Designs, shown
from mopricing.pricing.problem import PricingProblem
from mopricing.progress import task
from mopricing.search.archive import admit, hypervolume, trim
from mopricing.search.choosing import aim, finished, solve
from mopricing.search.evolution import HISTORY, Evolution, Settings, State
from mopricing.search.shortlist import Scores, recommended, shortlist
from mopricing.search.tuning import TIE
from mopricing.search.weights import Weights, as_weights, weighted

MOST_COLUMNS = 1000  # of prices in a table


def _among(prices: Array, others: Array) -> Array:
    return np.array([(others == row).all(axis=1).any() for row in prices], bool)


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Design number i is row i of `objectives`, `net_revenue`, `prices` and `table`.

    A run also holds the design of greatest net benefit, and up to three like it. Those that the front dominates lie
    `beside` it, and are numbered after its last row.

    Args:
        None that are public: get one from `find_front`, `front_from` or `open_run`.

    Returns:
        As attributes: `table`, `history`, `shortlist`, and the others that docs/python.md lists.

    Example:
        >>> front = mopricing.find_front(mopricing.get_problem(), generations=1, population=16)
        >>> list(front.table)[:2]
        ['design', 'travel_time']
    """

    problem: PricingProblem = field(repr=False)
    objective_names: tuple[str, ...]
    objectives: Array = field(repr=False)
    net_revenue: Array = field(repr=False)
    prices: Array = field(repr=False)
    trips_lost: Array = field(repr=False)
    settings: Settings
    states: tuple[State, ...] = field(repr=False)  # one for each seed
    benchmarks: Benchmarks | None = field(default=None, repr=False)
    beside: Designs | None = field(default=None, repr=False)
    concluded: bool = False  # whether the search's last steps have been taken, after these states

    @classmethod
    def gather(
        cls,
        problem: PricingProblem,
        settings: Settings,
        states: Sequence[State],
        benchmarks: Benchmarks | None,
        held: Designs | None = None,
    ) -> "Front":
        """The seeds' archives merged, in order of the objectives. No `held` design is dropped."""
        pooled = Designs.join(state.archive for state in states) if len(states) > 1 else states[0].archive
        kept = trim(admit(pooled.take(slice(0)), pooled)[0], settings.archive)
        if held is not None and not settings.plain:
            kept = admit(kept, held)[0]
            kept = trim(kept, settings.archive, keep=_among(kept.prices, held.prices))
        beside = held and held.take(~_among(held.prices, kept.prices))
        kept = kept.take(np.lexsort(kept.objectives.T[::-1]))
        arrays = kept.objectives, kept.revenue, kept.prices, kept.trips_lost
        return cls(
            problem,
            problem.objective_names,
            *arrays,
            settings,
            tuple(states),
            benchmarks,
            beside if beside and beside.size else None,
        )

    @classmethod
    def of_one(cls, design: Design) -> "Front":
        """For plotting a design, feasible or not."""
        problem, settings = design.problem, Settings.suited_to(design.problem)
        alone = problem.assess(design.prices.to_numpy()[None])
        state = replace(Evolution(problem, settings).holding(alone, 1), archive=alone)
        arrays = alone.objectives, alone.revenue, alone.prices, alone.trips_lost
        return cls(problem, problem.objective_names, *arrays, settings, (state,))

    def __len__(self) -> int:
        return len(self.prices)

    @cached_property
    def table(self) -> pd.DataFrame:
        """`design`, the objectives, `net_revenue`, `trips_lost` if demand is elastic, and up to 1,000 prices."""
        elements = self.problem.elements if len(self.problem.elements) <= MOST_COLUMNS else ()
        values = np.column_stack([self.objectives, self.net_revenue, self.prices[:, : len(elements)]])
        table = pd.DataFrame(values, columns=[*self.objective_names, "net_revenue", *(f"price:{e}" for e in elements)])
        if self.problem.today.elastic:
            table.insert(len(self.objective_names) + 1, "trips_lost", self.trips_lost)
        table.insert(0, "design", np.arange(len(self)))
        return table

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each seed and generation: equilibria solved, designs kept, and the hypervolume so far."""
        frames = [
            pd.DataFrame(state.history, columns=HISTORY).assign(seed=seed)
            for seed, state in zip(self.settings.seeds, self.states, strict=True)
        ]
        return pd.concat(frames, ignore_index=True).astype(dict.fromkeys(HISTORY[:3], int))[["seed", *HISTORY]]

    @property
    def generations(self) -> int:
        """How many every seed has done."""
        return min(state.generation for state in self.states)

    @property
    def hypervolume(self) -> float:
        """An estimate for all the designs seen, up to +100% on each objective."""
        return hypervolume(np.max([state.reach for state in self.states], axis=0), len(self.objective_names))

    def __repr__(self) -> str:
        return shown("front_summary", self)

    def __str__(self) -> str:
        return shown("front_text" if len(self) else "front_summary", self)

    def _repr_html_(self) -> str | None:
        return shown("front_html", self) if len(self) else None

    @cached_property
    def whole(self) -> "Front":
        """With the designs beside the front as further rows."""
        if (more := self.beside) is None:
            return self
        rows = {
            "objectives": more.objectives,
            "net_revenue": more.revenue,
            "prices": more.prices,
            "trips_lost": more.trips_lost,
        }
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), each]) for name, each in rows.items()}
        return replace(self, beside=None, **joined)

    @property
    def charges(self) -> Array:
        """`prices`, without the levels of a searched boundary."""
        return self.prices[:, : len(self.problem.elements)]

    def flows(self, numbers: Array | slice) -> Array:
        """Link flows to solve designs from: the search's own equilibria, which leave the solver nothing to do."""
        archives = (state.archive for state in self.states)
        known = {row.tobytes(): flow for each in archives for row, flow in zip(each.objectives, each.flow, strict=True)}
        return np.array(
            [known.get(row.tobytes(), self.problem.reference.flow[0]) for row in self.whole.objectives[numbers]]
        )

    def _check_found(self) -> None:
        if not len(self):
            raise InputError("The front is empty: its search found no feasible design. Run it with looser limits.")

    @cached_property
    def scores(self) -> Scores:
        """Of every design that the run holds."""
        if self.beside is not None:
            return self.whole.scores
        self._check_found()
        with task("Appraising the designs"):
            return Scores.of(self.problem, self.prices, self.flows(slice(None)))

    @property
    def net_benefit(self) -> Array:
        """Of each row, in money over the hours modelled."""
        return self.scores.net_benefit[: len(self)]

    def _recommended(self, among: Array) -> int:
        return recommended(self.scores, self.whole.prices, among, TIE * self.problem.today.total_cost)

    @cached_property
    def shortlist(self) -> dict[int, str]:
        """About five distinct designs, as plain names by number. The first has the greatest net benefit."""
        return shortlist(
            self.scores,
            self.whole.prices,
            len(self.problem.elements),
            self._recommended(np.ones(len(self.whole), bool)),
        )

    def sums(self, weights: Weights) -> Array:
        """The weighted sum of each design."""
        self._check_found()
        return weighted(self.objectives, as_weights(weights, self.objective_names)[None])[:, 0]

    def design(self, number: int) -> Design:
        """Everything about one design of the run.

        Args:
            number: Its row, or its number in the explorer or the shortlist.

        Returns:
            A `Design`.

        Example:
            >>> front = mopricing.find_front(mopricing.get_problem(), generations=1, population=16)
            >>> front.design(0).id
            0
        """
        return self._described(self._checked(number), self.problem)

    def _checked(self, number: int) -> int:
        if number not in range(len(self.whole)):
            last = len(self.whole) - 1
            raise InputError(f"There is no design {number!r}. The front's designs are numbered 0 to {last}.")
        return int(number)  # a row of the table holds it as a float

    def _described(self, number: int, problem: PricingProblem) -> Design:
        design = problem.describe(self.whole.prices[number])
        saved = dict(zip(self.objective_names, self.whole.objectives[number].tolist(), strict=True))
        return replace(design, id=number, objectives=saved if design.converged else design.objectives)

    def _ranked(self, weights: Weights | None, problem: PricingProblem) -> Array:
        """Design numbers from the best to the worst. Those that break the limits of `problem` come last."""
        sums = -self.scores.merit if weights is None else self.sums(weights)
        excess, rows = np.zeros(len(sums)), slice(len(sums))
        if problem is not self.problem:
            excess = np.maximum(problem.assess(self.whole.prices[rows], self.flows(rows)).violation - NOISE, 0.0)
        if weights is None and not excess.all():
            sums[self._recommended(excess == 0)] = -np.inf
        return np.lexsort((sums, excess))

    def pick(
        self,
        weights: Weights | None = None,
        *,
        design: int | None = None,
        limits: Mapping[str, float] | None = None,
        refine: bool = False,
        step: float | None = None,
    ) -> Design:
        """Choose a design of the run.

        Args:
            weights: One for each objective, in order or by name. None means the greatest net benefit.
            design: A number, in place of the weights. Refining then starts from it and keeps to `limits`, or with none
                lets no objective get worse.
            limits: The worst relative change allowed, by objective; the least `net_benefit`, in money; the most
                `toll_points`.
            refine: Whether to search on from the best designs.
            step: Rounds the prices to its multiples.

        Returns:
            A `Design`. It has an `id` unless it was refined or rounded.

        Example:
            >>> front = mopricing.find_front(mopricing.get_problem(), generations=1, population=16)
            >>> front.pick([1, 0, 0, 0, 0]).id
            0
        """
        if design is not None and weights is not None and not refine:
            raise InputError("Give weights or a design's number, not both, unless the design is to be refined.")
        if design is not None and refine and not limits:
            values = dict(zip(self.objective_names, self.whole.objectives[self._checked(design)], strict=True))
            limits = {n: values[n] + NOISE for n in self.problem.measured if n in values and n != "net_benefit"}
        problem = self.problem.limited(limits)
        order = self._ranked(weights, problem) if design is None else np.array([self._checked(design)])
        if not refine and step is None:
            picked = self._described(int(order[0]), problem)
            if limits and design is None and not picked.feasible:
                raise SolveError(
                    f"No design of this run keeps the limits. In the nearest, number {picked.id}, "
                    f"{'; '.join(picked.violations.values())}. Loosen them, or refine to search within them."
                )
            return picked
        if weights is not None and self.objective_names != problem.objective_names:
            lost = ", ".join(name for name in self.objective_names if name not in problem.objective_names)
            raise InputError(f"To refine or round, open the run from Python and pass custom_objectives for: {lost}.")
        prices = self.whole.prices
        if not refine:
            return finished(problem, prices[order[0]], partial(aim, weights=weights), step)
        # The runners-up, ever further down, may lie in a better basin than the winner.
        starts = order[np.unique(np.geomspace(1, max(1, len(order) // 4), 48).astype(int)) - 1]
        return solve(problem, partial(aim, weights=weights), self.settings.seeds[0], None, step, prices[starts])
