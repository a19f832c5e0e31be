"""Rounding a design to a price step, within its limits."""

import logging

import numpy as np

from mopricing.errors import InputError, SolveError
from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.progress import task
from mopricing.search.landscape import Landscape
from mopricing.search.scalarised import no_feasible_design, ranking, score

NEIGHBOURS = 200  # the most prices that one round tries to move


def check_step(step: float | None) -> None:
    if step is not None and not 0 < step < np.inf:
        raise InputError(f"The price step must be a positive number, such as 0.10; got {step}.")


def multiples(units: Array, step: float) -> Array:
    """Whole `units` of the step, without the noise of 3 × 0.1 or a negative zero."""
    return np.round(units * step, 12) + 0.0


@task("Rounding the prices")
def round_prices(landscape: Landscape, prices: Array, step: float, weights: Array) -> Array:
    """Multiples of `step` near `prices` that break no constraint.

    The nearest multiples are taken if they are feasible. Otherwise the threshold between rounding up and down is moved,
    and then single prices and pairs of them are moved a step at a time, towards feasibility and the best weighted sum.
    """
    problem = landscape.problem
    check_step(step)
    lowest, highest = np.ceil(landscape.lower / step - 1e-9), np.floor(landscape.upper / step + 1e-9)
    if (lowest > highest).any():
        element = problem.elements[np.argmax(lowest > highest)]
        raise InputError(f"No multiple of {step:g} lies within the bounds of '{element}'. Choose a smaller step.")

    def assess(units: Array) -> Designs:
        return problem.assess(multiples(np.clip(units, lowest, highest), step))

    best = assess(np.rint(prices / step)[None])
    if best.violation[0] > 0:
        tried = assess(np.rint(prices / step + np.linspace(-0.49, 0.49, 24)[:, None]))
        best = tried.take(ranking(landscape, tried, weights)[:1])
    rng, seen = np.random.default_rng(0), {best.prices.tobytes()}
    now = best
    for _ in range(200 if landscape.work < 20_000 else 20):
        if best.violation[0] == 0:
            break
        units = np.rint(now.prices[0] / step)
        chosen = rng.permutation(problem.n_var)[: max(4, min(NEIGHBOURS, 2_000_000 // problem.n_var))]
        moves = np.zeros((2 * len(chosen), problem.n_var))
        moves[np.arange(len(moves)), np.tile(chosen, 2)] = np.repeat([1.0, -1.0], len(chosen))
        singles = assess(units + moves)

        # Pairs are chosen by adding up what each move does alone.
        first, second = np.triu_indices(len(moves), 1)
        guess = np.maximum(singles.violations[first] + singles.violations[second] - now.violations, 0.0).sum(axis=1)
        sums = score(landscape, singles, weights)
        likely = np.lexsort((sums[first] + sums[second], guess))[: len(moves)]
        tried = Designs.join([singles, assess(units + moves[first[likely]] + moves[second[likely]])])
        fresh = [row for row in ranking(landscape, tried, weights) if tried.prices[row].tobytes() not in seen]
        if not fresh:
            break
        now = tried.take(fresh[:1])  # it may be worse: walking on gets round a narrow revenue band
        seen.add(now.prices.tobytes())
        best = now if now.violation[0] < best.violation[0] else best
    if best.violation[0] > 0:
        raise SolveError(f"At a step of {step:g}: {no_feasible_design(landscape, best)} A smaller step helps too.")
    if moved := np.count_nonzero(np.rint(best.prices[0] / step) != np.rint(prices / step)):
        logging.getLogger("mopricing").info("To keep the limits, %d prices are not at their nearest step.", moved)
    return best.prices[0]
