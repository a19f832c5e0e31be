"""From weights to one design: by solving for it, or by polishing designs that are at hand."""

import logging
import time
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real

import numpy as np

from mopricing.equilibrium.growth import MOST_ROUNDS
from mopricing.errors import InputError, warn
from mopricing.model import Array
from mopricing.pricing.classical import system_optimum
from mopricing.pricing.design import Design, Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.unlisted import grown, may_miss
from mopricing.progress import task
from mopricing.search.benefit import BENEFIT, for_benefit, with_fewer_prices
from mopricing.search.descent import Budget
from mopricing.search.landscape import Landscape
from mopricing.search.rounding import check_step, round_prices
from mopricing.search.scalarised import best_of, from_inside, hop, optimise, polish, starts_for, tidy
from mopricing.search.tuning import BRIEFLY, MOST_STARTS
from mopricing.search.weights import Weights, as_weights

Aim = Callable[[PricingProblem], tuple[Landscape, Array]]
FIRST_SEARCH = 0.6  # of a time limit, where the paths will grow afterwards
NEARLY_ALL = 0.9999  # logit choice leaves a trickle on every path, so finite prices never gain the whole saving


def whole_number(value: object, name: str, least: int, most: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        limit = f"from {least} to {most:,}" if most < 2**63 - 1 else f"of {least} or more"
        raise InputError(f"{name} must be a whole number {limit}; got {value!r}.")
    return int(value)


def check_problem(problem: object) -> None:
    if not isinstance(problem, PricingProblem):
        raise InputError(f"Expected a problem, but got {problem!r}. Make one with mopricing.get_problem.")


def deadline_after(seconds: float | None) -> float:
    if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
        raise InputError(f"The time limit must be a positive number of seconds; got {seconds!r}.")
    return np.inf if seconds is None else time.monotonic() + float(seconds)


def aim(problem: PricingProblem, weights: Weights | None) -> tuple[Landscape, Array]:
    """What to search, and its weights, with a last one for revenue. No weights mean the greatest net benefit."""
    if weights is None:
        return Landscape(for_benefit(problem)), BENEFIT
    return Landscape(problem), np.append(as_weights(weights, problem.objective_names), 0.0)


def finished(problem: PricingProblem, prices: Array, aimed: Aim, step: float | None) -> Design:
    """With its prices rounded, on its own boundary."""
    problem, prices = problem.fixed(prices)
    landscape, weights = aimed(problem)
    rounded = prices if step is None else round_prices(landscape, prices, step, weights)
    if prices.any() and not rounded.any():
        warn(
            f"In steps of {step:g}, no charge is left: the largest was {np.abs(prices).max():.3g}. Take a smaller step."
        )
    return problem.describe(rounded)


@task("Searching")
def solve(
    problem: PricingProblem,
    aimed: Aim,
    seed: int,
    time_limit: float | None,
    step: float | None,
    known: Array | None = None,
) -> Design:
    """The best design. `known` designs are further starts."""
    check_step(step)
    deadline, (landscape, weights) = deadline_after(time_limit), aimed(problem)
    share = FIRST_SEARCH if may_miss(problem) else 1.0
    budget = Budget(deadline_after(time_limit and share * time_limit))
    rng = np.random.default_rng(whole_number(seed, "The seed", 0))
    logging.getLogger("mopricing").info("Searching %s prices.", f"{len(problem.elements):,}")
    found = Designs.join(
        [optimise(landscape, weights, rng, budget, known), *from_inside(landscape, weights, rng, budget)]
    )
    if starts_for(landscape) >= MOST_STARTS and not (
        landscape.problem.custom or landscape.sparse or problem.boundaries
    ):
        found = hop(landscape, found, weights, rng, budget)
    if starts_for(landscape) > 2 and not problem.pricing.price_penalty:  # which leaves no ties
        found = Designs.join([found, tidy(landscape, found, weights, budget)])
    if (weights is BENEFIT and problem.appraisal.point_costs.any()) or (landscape.problem.counted and weights[-2]):
        found = with_fewer_prices(landscape, found, budget, weights)
    return settled(problem, best_of(landscape, found, weights).prices[0], aimed, deadline, step)


def settled(problem: PricingProblem, prices: Array, aimed: Aim, deadline: float, step: float | None) -> Design:
    """The design, once it no longer leans on missing routes: the paths grow and it is polished on them, in turn."""
    for _ in range(MOST_ROUNDS):
        if time.monotonic() > deadline or (larger := grown(problem, prices)) is problem:
            break
        problem, prices = larger, prices[None]
        landscape, weights = aimed(problem)
        found = Designs.join(
            [
                polish(landscape, prices, weights, Budget(deadline), BRIEFLY),
                landscape.problem.assess(np.vstack([prices, problem.no_prices])),
            ]
        )
        prices = best_of(landscape, found, weights).prices[0]
    return finished(problem, prices, aimed, step)


def find_design(
    problem: PricingProblem,
    weights: Weights | None = None,
    *,
    limits: Mapping[str, float] | None = None,
    step: float | None = None,
    seed: int = 1,
    time_limit: float | None = None,
) -> Design:
    """The best design for some weights, within the problem's constraints.

    Among equally good designs, one that is better on the other objectives and has low prices is preferred.

    Args:
        problem: As `get_problem` returns it.
        weights: One for each objective, in order or by name. None means the greatest net benefit. The region of
            interest then holds too.
        limits: The worst relative change allowed, by objective; the least `net_benefit`, in money; the most
            `toll_points`.
        step: Rounds the prices to its multiples.
        seed: Of the random starts.
        time_limit: Seconds, after which the best so far is returned.

    Returns:
        A `Design`. If the paths grew for it, its `problem` has them.

    Example:
        >>> roads = mopricing.get_problem("nguyen-dupuis", scheme="road")
        >>> round(mopricing.find_design(roads, {"travel_time": 1}).objectives["travel_time"], 2)
        -0.71
    """
    check_problem(problem)
    problem = (problem.within_region() if weights is None else problem).limited(limits)
    return solve(problem, partial(aim, weights=weights), seed, time_limit, step)


def least_revenue_design(
    problem: PricingProblem, share: float, *, step: float | None = None, seed: int = 1, time_limit: float | None = None
) -> Design:
    """The design with the least net revenue that gains a share of the system optimum's time saving.

    Args:
        problem: With demand that does not respond.
        share: Above 0, and at most 1.
        step: Rounds the prices to its multiples.
        seed: Of the random starts.
        time_limit: Seconds, after which the best so far is returned.

    Returns:
        A `Design`.

    Example:
        >>> roads = mopricing.get_problem("nguyen-dupuis", scheme="road")
        >>> mopricing.least_revenue_design(roads, 0.5, time_limit=2).objectives["travel_time"] < -0.3
        True
    """
    check_problem(problem)
    if not 0 < share <= 1:
        raise InputError(f"The share of the possible time saving must be above 0 and at most 1; got {share}.")
    if problem.scenario.responds:
        raise InputError(
            f"{problem.name()}: demand responds, so prices that stop trips save any amount of time, and no share of it "
            "can be asked for. Weigh welfare instead: --objectives welfare_loss --weights 1, with --max-revenue."
        )
    change = system_optimum(problem).time / problem.today.totals["travel_time"] - 1
    if change > -1e-7:
        raise InputError(f"{problem.name()} is at its system optimum with no prices, so there is no time to save.")
    limit = min(min(share, NEARLY_ALL) * change, problem.pricing.limits.get("travel_time", np.inf))
    limited = problem.limited({"travel_time": limit})
    revenue = np.append(np.zeros(problem.n_obj), 1.0)
    return solve(limited, lambda each: (Landscape(each), revenue), seed, time_limit, step)
