"""Driving the search of one or more seeds to its end, here or on workers."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from mopricing.pricing.problem import PricingProblem
from mopricing.search.algorithms import generations
from mopricing.search.evolution import GUIDED, Evolution, Settings, State
from mopricing.search.workers import RemoteSolver, Workers

LEG_SECONDS = 10.0  # how long a worker runs a seed before it reports back


def _leg(evolution: Evolution, state: State, seed: int, seconds_left: float) -> State:
    began, latest = time.monotonic(), state
    for latest in generations(evolution, state, seed, began + seconds_left):  # noqa: B007
        if time.monotonic() - began >= min(LEG_SECONDS, seconds_left):
            break
    return latest


def advance(
    problem: PricingProblem,
    settings: Settings,
    states: Sequence[State],
    deadline: float,
    executor: Any = None,
    **pymoo: Any,
) -> Iterator[tuple[State, ...]]:
    """Yield every seed's state as the search moves on, until each has ended or the deadline.

    `pymoo` has the algorithm, termination and callback that are `given`. With an executor, several seeds go to it whole
    if none of those is; otherwise it is sent the populations.
    """
    states, whole = list(states), len(states) > 1 and settings.algorithm == GUIDED and not any(pymoo.values())
    if executor is not None and not whole:
        problem = problem.with_solver(RemoteSolver(problem.solver, executor))
    evolution = Evolution(problem, settings)
    workers = Workers(executor, evolution) if executor is not None and whole else None
    loops = {i: generations(evolution, states[i], seed, deadline, **pymoo) for i, seed in enumerate(settings.seeds)}
    while (left := deadline - time.monotonic()) > 0:
        behind = [i for i in loops if states[i].generation < settings.generations]
        if not behind:
            return
        if workers is not None:
            legs = workers.map(_leg, [(states[i], settings.seeds[i], left) for i in behind])
            for i, state in zip(behind, legs, strict=True):
                states[i] = state
        elif latest := next(loops[i := min(behind, key=lambda i: states[i].generation)], None):
            states[i] = latest
        else:
            del loops[i]
        yield tuple(states)
