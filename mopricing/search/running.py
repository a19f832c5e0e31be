"""Driving the search of one or more seeds to its end, here or on workers."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from mopricing.pricing.problem import PricingProblem
from mopricing.search.evolution import Evolution, Settings, State
from mopricing.search.workers import RemoteSolver, Workers

LEG_SECONDS = 10.0  # how long a worker runs a seed before it reports back


def _leg(evolution: Evolution, state: State, seed: int, seconds_left: float) -> State:
    began = time.monotonic()
    while state.generation < evolution.settings.generations:
        state = evolution.step(state, seed, began + seconds_left)
        if time.monotonic() - began >= min(LEG_SECONDS, seconds_left):
            break
    return state


def advance(
    problem: PricingProblem, settings: Settings, states: Sequence[State], deadline: float, executor: Any = None
) -> Iterator[tuple[State, ...]]:
    """Yield every seed's state as the search moves on, until the last generation or the deadline.

    With an executor, several seeds go to it whole; a single seed sends it its populations.
    """
    states, workers = list(states), None
    if executor is not None and len(states) == 1:
        problem = problem.with_solver(RemoteSolver(problem.solver, executor))
    evolution = Evolution(problem, settings)
    if executor is not None and len(states) > 1:
        workers = Workers(executor, evolution)
    while (left := deadline - time.monotonic()) > 0:
        behind = [i for i, state in enumerate(states) if state.generation < settings.generations]
        if not behind:
            return
        if workers is None:
            i = min(behind, key=lambda i: states[i].generation)
            states[i] = evolution.step(states[i], settings.seeds[i], deadline)
        else:
            legs = workers.map(_leg, [(states[i], settings.seeds[i], left) for i in behind])
            for i, state in zip(behind, legs, strict=True):
                states[i] = state
        yield tuple(states)
