"""Our search as a pymoo Algorithm, and pymoo's own under our archive."""

import copy
import warnings
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from mopricing.errors import InputError, suggest
from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.search.archive import trim
from mopricing.search.choosing import check_problem
from mopricing.search.evolution import GUIDED, Evolution, Settings, State
from mopricing.search.operators import PriceSampling
from mopricing.search.weights import directions

# By name: the module under pymoo.algorithms.moo, the class, and whether it takes reference directions.
NAMED = {
    "nsga2": ("nsga2", "NSGA2", False),
    "nsga3": ("nsga3", "NSGA3", True),
    "sms-emoa": ("sms", "SMSEMOA", False),
    "rvea": ("rvea", "RVEA", True),
    "c-taea": ("ctaea", "CTAEA", True),
    "moead": ("moead", "MOEAD", True),
}
OWN_PARTS = frozenset(("ref_dirs", "sampling", "selection", "crossover", "mutation", "repair", "survival"))
PENALTY = 1e3  # on each objective, for a violation of 1, where an algorithm takes no constraints


def _population(designs: Designs) -> Population:
    found = Population.new(X=designs.prices, F=designs.objectives, G=designs.violations)
    for each in found:
        each.evaluated.update(("F", "G", "H"))
    return found


class GuidedNSGA3(NSGA3):
    """NSGA-III with descents on exact gradients: the search that `find_front` makes by default.

    A generation works on arrays, and `pop` and `opt` are made from them when they are read. `opt`, and so the result,
    is the archive of the feasible non-dominated designs seen. It evaluates its own designs, so `ask` gives none.

    Args:
        pop_size: Designs in a generation. By default it suits the problem's size.
        archive_size: The most designs that are kept. Likewise.
        **kwargs: Such as `termination`, `callback` and `seed`. It has its own operators and reference directions.

    Returns:
        An Algorithm for `pymoo.optimize.minimize` or `find_front`, on a problem of mopricing's.

    Example:
        >>> from pymoo.optimize import minimize
        >>> result = minimize(mopricing.get_problem(), mopricing.GuidedNSGA3(pop_size=40), ("n_gen", 3), seed=1)
        >>> bool(result.F[:, 0].min() < -0.7)
        True
    """

    pop_size: int | None
    seed: Any
    is_initialized: bool

    def __init__(self, pop_size: int | None = None, archive_size: int | None = None, **kwargs: Any) -> None:
        if theirs := [*OWN_PARTS.intersection(kwargs), *["ref_dirs"] * isinstance(pop_size, np.ndarray)]:
            raise InputError(
                f"GuidedNSGA3 takes no {min(theirs)}. Leave it out, or give it to pymoo's NSGA3, with our operators."
            )
        self.evolution: Evolution | None = None
        self.state: State | None = None
        self.archive_size, self.deadline, self._views = archive_size, np.inf, dict[str, Population]()
        super().__init__(None, pop_size=pop_size, survival=None, selection=None, **kwargs)

    def _setup(self, problem: PricingProblem, **kwargs: Any) -> None:
        check_problem(problem)
        if self.evolution is None:
            usual = Settings.suited_to(problem)
            self.evolution = Evolution(
                problem, Settings((), 0, self.pop_size or usual.population, self.archive_size or usual.archive, False)
            )
        self.ref_dirs, self.pop_size = self.evolution.directions, self.evolution.settings.population
        self.seed = int(self.random_state.integers(2**31)) if self.seed is None else self.seed

    def _initialize_infill(self) -> None:
        pass

    def _infill(self) -> None:
        pass

    def _initialize_advance(self, infills: None = None, **kwargs: Any) -> None:
        assert self.evolution is not None
        self._solved_before = self.state.latest("evaluations") if self.state and self.state.generation else 0
        self.state, self.n_iter = self.state or self.evolution.begin(), 1
        self._advance()

    def _advance(self, infills: None = None, **kwargs: Any) -> None:
        assert self.evolution is not None and self.state is not None
        self.state, self._views = self.evolution.step(self.state, self.seed, self.deadline), {}
        self.evaluator.n_eval = int(self.state.latest("evaluations") - self._solved_before)

    def advance(self, infills: None = None, **kwargs: Any) -> None:
        """As pymoo's, but that it returns nothing: making `opt` in every generation would cost more than the search."""
        (self._advance if self.is_initialized else self._initialize_advance)()
        self.is_initialized = True
        self._post_advance()
        if not self.has_next():
            self.finalize()

    def _set_optimum(self, **kwargs: Any) -> None:
        pass

    def _view(self, name: str) -> Population | None:
        if self.state is None or self.evolution is None:
            return None
        if name not in self._views:
            designs = self.state.population
            if name == "opt":
                best = designs.take([int(np.argmin(designs.violation))])
                designs = trim(self.state.archive, self.evolution.settings.archive) if self.state.archive.size else best
            self._views[name] = _population(designs)
        return self._views[name]

    pop = property(lambda self: self._view("pop"), lambda self, _: None)
    opt = property(lambda self: self._view("opt"), lambda self, _: None)


class Watched(Problem):
    """A problem that keeps every design it evaluates. Without `constraints`, violations add to the objectives."""

    def __init__(self, inner: PricingProblem, constraints: bool) -> None:
        self.inner, self.seen = inner, list[Designs]()
        super().__init__(
            n_var=inner.n_var,
            n_obj=inner.n_obj,
            n_ieq_constr=inner.n_ieq_constr * constraints,
            xl=inner.xl,
            xu=inner.xu,
        )

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        self.seen.append(designs := self.inner.assess(np.asarray(x, float)))
        out["F"] = designs.objectives + PENALTY * designs.violation[:, None] * (not self.n_ieq_constr)
        if self.n_ieq_constr:
            out["G"] = designs.violations


def algorithm_name(algorithm: Algorithm | str) -> str:
    """What a run calls it: one of the names, or the class of an object."""
    if isinstance(algorithm, Algorithm):
        return GUIDED if isinstance(algorithm, GuidedNSGA3) else f"{type(algorithm).__name__}()"
    if isinstance(algorithm, type):
        raise InputError(f"Give an algorithm, not its class: {algorithm.__name__}(...).")
    known = {name.replace("-", ""): name for name in (GUIDED, *NAMED)}
    plain = "".join(filter(str.isalnum, str(algorithm).lower())).replace("iii", "3").replace("ii", "2")
    if not isinstance(algorithm, str) or plain not in known:
        raise InputError(f"There is no algorithm {algorithm!r}. {suggest(str(algorithm), known.values())}")
    return known[plain]


def _named(name: str, problem: PricingProblem, population: int) -> Algorithm:
    module, kind, directed = NAMED[name]
    size: dict[str, Any] = {"ref_dirs": directions(population, problem.n_obj)} if directed else {"pop_size": population}
    if name == "moead":
        size["n_neighbors"] = min(20, population)
    return getattr(import_module(f"pymoo.algorithms.moo.{module}"), kind)(sampling=PriceSampling(), **size)


def _chosen(evolution: Evolution, state: State, given: Algorithm | None) -> tuple[Algorithm, Problem]:
    problem, settings = evolution.problem, evolution.settings
    if settings.algorithm == GUIDED:
        algorithm = copy.deepcopy(given) if given else GuidedNSGA3()
        algorithm.evolution, algorithm.state = evolution, state
        return algorithm, problem
    if problem.n_obj < 2:
        raise InputError(
            f"{settings.algorithm} needs two objectives or more. With one, leave the algorithm out, or use `design`."
        )
    if type(given).__module__.startswith("pymoo.algorithms.soo"):
        raise InputError(
            f"{type(given).__name__} seeks one objective. Give a multi-objective algorithm, or use `design`."
        )
    algorithm = copy.deepcopy(given) if given else _named(settings.algorithm, problem, settings.population)
    if state.population.size > 1 and hasattr(algorithm, "initialization"):  # resumed, or begun from an earlier front
        rows = np.vstack(
            [
                state.population.prices,
                PriceSampling()(problem, algorithm.pop_size, random_state=np.random.default_rng(0)).get("X"),
            ]
        )
        algorithm.initialization.sampling = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])][
            : algorithm.pop_size
        ]
    return algorithm, Watched(problem, constraints=not isinstance(algorithm, MOEAD))


def set_up(
    evolution: Evolution,
    state: State,
    seed: int,
    given: Algorithm | None = None,
    termination: Any = None,
    callback: Any = None,
) -> Algorithm:
    """A copy of the run's algorithm, ready to go on from `state`."""
    algorithm, problem = _chosen(evolution, state, given)
    done = state.generation
    options = {"termination": copy.deepcopy(termination) or ("n_gen", evolution.settings.generations - done)}
    options |= {"seed": [seed, done] if done and not isinstance(algorithm, GuidedNSGA3) else seed}
    try:
        algorithm.setup(problem, **options, **({"callback": callback} if callback else {}))
    except Exception as error:  # pymoo raises plain ones, such as for reference directions of the wrong width
        raise InputError(f"{type(algorithm).__name__} does not suit this problem: {error}") from error
    return algorithm


def generations(evolution: Evolution, state: State, seed: int, deadline: float, **pymoo: Any) -> Iterator[State]:
    """pymoo's loop, for any algorithm: one seed's state after each generation, until its termination."""
    algorithm = set_up(evolution, state, seed, **pymoo)
    problem, guided, last = algorithm.problem, isinstance(algorithm, GuidedNSGA3), evolution.settings.generations
    algorithm.deadline = deadline
    while algorithm.has_next() and state.generation < last:
        before = algorithm.n_gen or 1
        with warnings.catch_warnings(), np.errstate(all="ignore"):  # NSGA3 turns all warnings off for the process
            while (algorithm.n_gen or 1) == before and algorithm.has_next():  # MOEA/D takes a step for each design
                algorithm.next()
        if guided:
            state = algorithm.state
        elif problem.seen:
            offered, problem.seen = Designs.join(problem.seen), []
            state = evolution.absorb(state, offered, offered.size, np.random.default_rng([seed, state.generation]))
        yield state
