"""One generation of the search for a front: NSGA-III, with descents along the way.

A generation is a pure function of the state before it and the seed, and no schedule looks at the run's length. So a run
that is resumed, extended or moved to another process gives the front of an unbroken one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.search import boundary_moves, nsga3, tuning
from mopricing.search.archive import RAYS, admit, damp, extend_reach, hypervolume, trim
from mopricing.search.descent import Budget, descend
from mopricing.search.landscape import Landscape, work_of
from mopricing.search.scalarised import optimise, ranking, starts_for
from mopricing.search.tuning import NUDGE, NUDGE_EVERY, OPENING, OPTIMISE_EVERY
from mopricing.search.weights import anchors, directions, even_cube, interior, lattice, weighted

HISTORY = ("generation", "evaluations", "designs", "hypervolume")
GUIDED = "guided"  # the name of our own algorithm


@dataclass(frozen=True)
class Settings:
    seeds: tuple[int, ...]
    generations: int
    population: int
    archive: int
    plain: bool
    algorithm: str = GUIDED

    @classmethod
    def suited_to(cls, problem: PricingProblem) -> Self:
        """The defaults, which follow the problem's size and never the clock."""
        work = work_of(problem)
        generations = next(count for below, count in tuning.GENERATIONS if work < below)
        free = np.count_nonzero(problem.xu > problem.xl)
        generations = min(generations, 5 + 5 * int(free) ** 2)  # a front in one or two prices settles at once
        archive = int(
            np.clip(
                tuning.ARCHIVE_NUMBERS / (problem.n_var + problem.solver.net.links),
                tuning.LEAST_ARCHIVE,
                tuning.MOST_ARCHIVE,
            )
        )
        archive = min(archive, 100 * max(int(free), 1) ** 2)  # more would be near-copies
        population = next(count for below, count in tuning.POPULATIONS if work < below)
        if problem.boundaries:  # each is slow to draw, and a last search seeks the best
            generations, population = min(generations, 40), min(population, tuning.BROOD)
        return cls((1,), generations, population, archive, plain=False)


@dataclass(frozen=True, eq=False)
class State:
    """All that one seed's search needs to go on."""

    population: Designs
    archive: Designs
    memory: Array  # of NSGA-III's normalisation
    reach: Array  # of the hypervolume's rays
    history: Array  # a row of HISTORY for each generation, from 0

    @property
    def generation(self) -> int:
        return len(self.history) - 1

    def latest(self, column: str) -> float:
        """Of the history; 0 before its first row."""
        return self.history[-1, HISTORY.index(column)] if len(self.history) else 0.0


class Evolution:
    def __init__(self, problem: PricingProblem, settings: Settings) -> None:
        self.problem, self.settings, self.landscape = problem, settings, Landscape(problem)
        self.directions = (lattice if settings.plain else directions)(settings.population, problem.n_obj)
        today = problem.score(problem.unpriced).objectives[0]
        self.corner = today + np.maximum(1.0, np.abs(today))  # the hypervolume's reference point: +100%
        self.corner[problem.n_obj - len(problem.counted) :] = len(problem.scenario.network.link_ids)
        few = np.count_nonzero(problem.xu > problem.xl) <= tuning.FEW_PRICES
        self.sweeps = few and self.landscape.work > tuning.LARGE and not (settings.plain or problem.boundaries)

    @cached_property
    def descents(self) -> int:
        """How many run at once."""
        if self.landscape.rough is not self.landscape:
            return tuning.ROUGH_DESCENTS
        starts = starts_for(self.landscape)
        return tuning.WIDE_DESCENTS if starts == tuning.MOST_STARTS else int(np.clip(starts, 4, tuning.MOST_DESCENTS))

    def begin(self, earlier: Array | None = None) -> State:
        """Generation 0: no prices, and the designs of an earlier front if there is one."""
        problem, landscape = self.problem, self.landscape
        prices = np.vstack([problem.no_prices, *([] if earlier is None else earlier)])
        designs, solves = landscape.repair(problem.assess(landscape.thin(np.clip(prices, problem.xl, problem.xu))))
        return self.holding(designs, solves + designs.size)

    def holding(self, designs: Designs, solves: int) -> State:
        none, history = designs.take(slice(0)), np.zeros((0, len(HISTORY)))
        state = State(none, none, np.zeros((0, self.problem.n_obj)), np.zeros(RAYS), history)
        return self.absorb(state, designs, solves, np.random.default_rng(0))

    def step(self, state: State, seed: int, deadline: float = np.inf) -> State:
        generation, budget = state.generation + 1, Budget(deadline)
        rng = np.random.default_rng([seed, generation])
        sweeps = self.sweeps and state.archive.size > 0  # descents are the way to a first feasible design
        descends = self.problem.measured and not (self.settings.plain or sweeps)
        offered = self._descents(state, rng, budget) if descends else []
        if not budget.spent:
            offered.append(self._swept(state, budget) if sweeps else self._children(state, rng, budget))
        if not offered:
            return state
        found = Designs.join(offered)
        del offered  # a region's trip prices take megabytes a design
        if (negligible := self.landscape.negligible(found.prices)).any():
            found = found.take(~negligible)
        return self.absorb(state, found, budget.solves, rng)

    def _points(self, designs: Designs) -> Array:
        return designs.objectives if self.settings.plain else damp(designs.objectives)

    def _swept(self, state: State, budget: Budget) -> Designs:
        """The next points of an even sequence, thicker near no prices, as far out as the front may reach."""
        landscape, known, size = self.landscape, state.archive, self.settings.population
        free, origin = landscape.upper > landscape.lower, self.problem.no_prices
        count = int(free.sum())
        margin = landscape.span / (1 + state.generation * size) ** (1 / max(count, 1))
        lower = np.maximum(known.prices.min(axis=0) - margin, landscape.lower)
        upper = np.minimum(known.prices.max(axis=0) + margin, landscape.upper)
        cube = np.zeros((size, len(free)))
        cube[:, free] = even_cube((state.generation + 1) * size, count)[-size:]
        low, high = (np.sign(each - origin) * np.sqrt(np.abs(each - origin)) for each in (lower, upper))
        root = low + np.clip(1.1 * cube - 0.05, 0.0, 1.0) * (high - low)  # some fall on the bounds
        prices = landscape.thin(np.unique(np.clip(origin + root * np.abs(root), lower, upper), axis=0))
        nearest = np.abs((prices[:, None] - known.prices) / landscape.span).sum(axis=2).argmin(axis=1)
        return self._solved(prices, known.flow[nearest], budget)

    def _children(self, state: State, rng: np.random.Generator, budget: Budget) -> Designs:
        landscape, population, size = self.landscape, state.population, self.settings.population
        bounds = landscape.lower, landscape.upper
        if state.generation == 0:
            start, shape = None, (size, self.problem.n_var)
            prices = rng.uniform(*bounds, shape) if self.settings.plain else landscape.scatter(size, rng)
        else:
            bred = size if self.settings.plain else size // (3 if self.problem.n_var <= 1000 else 10)
            broods = [nsga3.blend(population, self._points(population), size - bred, *bounds, rng)]
            broods += [nsga3.breed(population, bred, *bounds, rng)] if bred else []
            prices, parents = map(np.concatenate, zip(*broods, strict=True))
            start, count = population.flow[parents], len(self.problem.elements)
            if boundaries := self.problem.boundaries:
                levels, moving = population.prices[parents, count:], rng.random(size) < 0.8
                levels[moving] = boundary_moves.children(
                    boundaries, levels[moving], rng.permutation(levels)[moving], rng
                )
                prices[:, count:] = levels
        if self.problem.counted and not self.problem.boundaries:  # children differ in how many prices they keep
            used = np.count_nonzero(prices if start is None else population.prices[parents], axis=1) + 1.0
            prices = landscape.thin(prices, np.rint(used ** rng.uniform(0.0 if start is None else 0.8, 1.1, size)))
        return self._solved(landscape.thin(prices), start, budget)

    def _solved(self, prices: Array, start: Array | None, budget: Budget) -> Designs:
        designs = self.problem.assess(prices, start)
        designs, solves = (designs, 0) if self.settings.plain else self.landscape.repair(designs)
        budget.solves += designs.size + solves
        return designs

    def _padded(self, weights: Array) -> Array:
        """With zeros for a user's own objectives, whose gradients are dear, and for revenue."""
        return np.pad(weights, ((0, 0), (0, self.problem.n_obj + 1 - weights.shape[1])))

    def _descents(self, state: State, rng: np.random.Generator, budget: Budget) -> list[Designs]:
        landscape, generation, count = self.landscape, state.generation + 1, len(self.problem.measured)
        known = state.archive if state.archive.size else state.population
        corners, sparse = self._padded(anchors(count)), landscape.sparse
        found = []
        if generation == 1 or generation % NUDGE_EVERY == 0 or landscape.work >= tuning.REGION:
            if generation == 1:
                weights = np.vstack([corners, self._padded(interior(self.descents, count))])
                weights = weights[: max(self.descents, len(corners))]
            else:  # each objective in units of its spread on the front, so that a wide one does not always win
                spread = np.ptp(damp(known.objectives[:, :count]), axis=0) + 1e-3
                weights = (rng.dirichlet(np.full(count, 0.5), self.descents) + 1e-9) / spread
                weights[::2] = rng.dirichlet(np.ones(count), len(weights[::2]))  # and half as a user gives them
                weights = self._padded(weights / weights.sum(axis=1, keepdims=True))
            prices = known.prices[weighted(known.objectives, weights[:, :-1]).argmin(axis=0)]
            if generation == 1 and self.problem.boundaries:  # the smallest boundary is no start
                prices = landscape.scatter(len(weights), rng)
            stages = OPENING if generation == 1 else NUDGE
            if sparse and generation == 1:
                prices = landscape.thin(descend(landscape, prices, weights, stages, budget, rough=True).prices)
            if self.problem.counted and sparse:  # from fewer prices, so that every count has its turn
                prices = landscape.thin(
                    prices, np.rint((np.count_nonzero(prices, axis=1) + 1.0) ** rng.random(len(prices)))
                )
            found.append(descend(landscape, prices, weights, stages, budget, prices != 0 if sparse else None, True))
        if generation % OPTIMISE_EVERY == 0 and not self.problem.boundaries:
            turn = generation // OPTIMISE_EVERY - 1
            weights = corners[turn % len(corners)]
            if turn >= tuning.CORNER_ROUNDS * len(corners):  # those are found by now, but other basins may not be
                weights = self._padded(rng.dirichlet(np.ones(count), 1))[0]
            leaders = known.prices[ranking(landscape, known, weights)[:2]]
            found.append(optimise(landscape, weights, rng, budget, leaders, effort=0.03))
        return found

    def absorb(self, state: State, offered: Designs, solves: int, rng: np.random.Generator) -> State:
        settings = self.settings
        archive, admitted = admit(state.archive, offered)
        if archive.size > 1.3 * settings.archive:
            archive = trim(archive, settings.archive)
        pool = Designs.join([state.population, offered])
        rows, memory = nsga3.survive(
            self._points(pool), pool.violation, settings.population, self.directions, state.memory, rng
        )
        reach = extend_reach(state.reach, admitted, self.corner)
        evaluations = solves + state.latest("evaluations")
        row = [
            state.generation + 1,
            evaluations,
            min(archive.size, settings.archive),
            hypervolume(reach, len(self.corner)),
        ]
        history = np.vstack([state.history, row])
        return replace(state, population=pool.take(rows), archive=archive, memory=memory, reach=reach, history=history)
