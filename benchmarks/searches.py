"""`find_front` against pymoo's stock NSGA-III on the same Problem: bookkeeping, and hypervolume for the time spent."""

import statistics
import time
import warnings
from typing import Any

import common
import moocore
import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

from mopricing import PricingProblem, find_front
from mopricing.model import Array

SEEDS = (1, 2, 3, 4, 5)


def _volume(objectives: Array) -> float:
    """Exact, up to +100% on every objective."""
    inside = objectives[(objectives < 1).all(axis=1)]
    return moocore.hypervolume(moocore.filter_dominated(inside), ref=np.ones(5)) if len(inside) else 0.0


class _Stock:
    """Population 210. It is credited with every feasible design that it saw, not only its last population."""

    def __init__(self, problem: PricingProblem, seed: int, generations: int, seconds: float) -> None:
        self.seen: list[tuple[float, Array]] = []
        algorithm = NSGA3(get_reference_directions("das-dennis", 5, n_partitions=6))
        began = time.perf_counter()

        def note(prices: Array, out: dict[str, Array]) -> None:
            self.seen.append((time.perf_counter() - began, out["F"][(out["G"] <= 0).all(axis=1)]))

        def stop(running: Any) -> None:
            if running.n_gen >= generations and time.perf_counter() - began >= seconds:
                running.termination.terminate()

        problem.callback = note
        with warnings.catch_warnings():
            minimize(problem, algorithm, ("n_gen", 10**9), seed=seed, callback=stop)
        problem.callback = None

    def volume(self, seconds: float) -> float:
        return _volume(np.vstack([objectives for when, objectives in self.seen if when <= seconds]))


def _race(problem: PricingProblem, seed: int) -> list[float]:
    began = time.perf_counter()
    front = find_front(problem, seed=seed)
    ours = time.perf_counter() - began
    stock = _Stock(problem, seed, 500, ours)
    took = stock.seen[499][0]
    target, reached = stock.volume(took), np.inf
    for generations in (1, 2, 3, 4, 6, 9, 12, 18, 30, 50, 100):  # a shorter run is the start of a longer one
        began = time.perf_counter()
        short = find_front(problem, seed=seed, generations=generations)
        spent = time.perf_counter() - began
        if _volume(short.objectives) >= target:
            reached = spent
            break
    return [ours, _volume(front.objectives), stock.volume(ours), took, target, reached / took]


def _bookkeeping(problem: PricingProblem) -> list[float]:
    """Seconds for each design outside the evaluation, over 100 generations of NSGA-III alone."""
    inside, count, assess = 0.0, 0, problem.assess

    def timed(prices: Array, start: Array | None = None) -> Any:
        nonlocal inside, count
        began = time.perf_counter()
        designs = assess(prices, start)
        inside, count = inside + time.perf_counter() - began, count + len(prices)
        return designs

    problem.assess, found = timed, []
    for job in (lambda: find_front(problem, plain=True, generations=100), lambda: _Stock(problem, 1, 100, 0)):
        inside, count = 0.0, 0
        found.append((common.seconds(job) - inside) / count)
    del problem.assess
    return found


def main(names: list[str] | None = None) -> None:
    cases = [*common.PAPER, *(("SiouxFalls", {"scheme": "road"}),)]
    present = common.at_hand(names or list(dict.fromkeys(name for name, _ in cases)))
    races = [["Problem", "Ours, s", "Volume", "Stock's by then", "Stock's 500, s", "Its volume", "Our time to it"]]
    books = [["Problem", "Ours, µs", "Stock, µs", "Ours / stock"]]
    for name, pricing in cases:
        if name not in present:
            continue
        problem = common.problem(name, **pricing)
        find_front(problem, generations=1)
        medians = np.median([_race(problem, seed) for seed in SEEDS], axis=0)
        races.append([common.label(name, pricing), *(f"{value:.2f}" for value in medians[:-1]), f"{medians[-1]:.1%}"])
        if name == "SiouxFalls" or pricing.get("revenue_neutral"):
            ours, stock = zip(*(_bookkeeping(problem) for _ in range(3)), strict=True)
            each = [f"{statistics.median(times) * 1e6:.0f}" for times in (ours, stock)]
            books.append([common.label(name, pricing), *each, f"{common.ratio(ours, stock):.2f}"])
    common.show(f"Hypervolume, medians of {len(SEEDS)} seeds", races)
    common.show("Bookkeeping for each design", books)
