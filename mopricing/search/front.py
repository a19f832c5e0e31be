"""A front: the feasible non-dominated designs that a search found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mopricing.errors import InputError
from mopricing.model import Array
from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import Design
from mopricing.pricing.problem import Designs, PricingProblem
from mopricing.search.archive import admit, hypervolume, trim
from mopricing.search.choosing import finish, solve
from mopricing.search.evolution import HISTORY, Settings, State
from mopricing.search.landscape import Landscape
from mopricing.search.weights import Weights, as_weights, weighted

MOST_COLUMNS = 1000  # of prices in a table


@dataclass(frozen=True, eq=False)
class Front:
    """Design number i is row i of `objectives`, `net_revenue`, `prices` and `table`."""

    problem: PricingProblem = field(repr=False)
    objective_names: tuple[str, ...]
    objectives: Array = field(repr=False)
    net_revenue: Array = field(repr=False)
    prices: Array = field(repr=False)
    trips_lost: Array = field(repr=False)
    settings: Settings
    states: tuple[State, ...] = field(repr=False)  # one for each seed
    benchmarks: Benchmarks | None = field(default=None, repr=False)

    @classmethod
    def gather(
        cls, problem: PricingProblem, settings: Settings, states: Sequence[State], benchmarks: Benchmarks | None
    ) -> "Front":
        """The seeds' archives merged, in order of the objectives."""
        pooled = Designs.join(state.archive for state in states)
        kept = trim(admit(pooled.take(slice(0)), pooled)[0], settings.archive)
        kept = kept.take(np.lexsort(kept.objectives.T[::-1]))
        arrays = kept.objectives, kept.revenue, kept.prices, kept.trips_lost
        return cls(problem, problem.objective_names, *arrays, settings, tuple(states), benchmarks)

    def __len__(self) -> int:
        return len(self.prices)

    @cached_property
    def table(self) -> pd.DataFrame:
        """`design`, the objectives, `net_revenue`, `trips_lost` if demand is elastic, and up to 1,000 prices."""
        elements = self.problem.elements if self.problem.n_var <= MOST_COLUMNS else ()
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

    def sums(self, weights: Weights) -> Array:
        """The weighted sum of each design."""
        if not len(self):
            raise InputError("The front is empty: its search found no feasible design. Run it with looser limits.")
        return weighted(self.objectives, as_weights(weights, self.objective_names)[None])[:, 0]

    def design(self, number: int) -> Design:
        """Everything about one design of the front."""
        if number not in range(len(self)):
            raise InputError(f"There is no design {number!r}. The front's designs are numbered 0 to {len(self) - 1}.")
        number = int(number)  # a row of the table holds it as a float
        design = self.problem.describe(self.prices[number])
        saved = dict(zip(self.objective_names, self.objectives[number].tolist(), strict=True))
        return replace(design, id=number, objectives=saved if design.converged else design.objectives)

    def pick(self, weights: Weights, *, refine: bool = False, step: float | None = None) -> Design:
        """The design with the least weighted sum. `refine` polishes it, and `step` rounds its prices."""
        order = np.argsort(self.sums(weights), kind="stable")
        if not refine and step is None:
            return self.design(int(order[0]))
        if self.objective_names != self.problem.objective_names:
            lost = ", ".join(name for name in self.objective_names if name not in self.problem.objective_names)
            raise InputError(f"To refine or round, open the run from Python and pass custom_objectives for: {lost}.")
        goal = np.append(as_weights(weights, self.objective_names), 0.0)
        if not refine:
            return finish(Landscape(self.problem), self.prices[order[0]], goal, step)
        # The runners-up, ever further down, may lie in a better basin than the winner.
        starts = order[np.unique(np.geomspace(1, max(1, len(order) // 4), 48).astype(int)) - 1]
        return solve(self.problem, goal, self.settings.seeds[0], None, step, self.prices[starts])
