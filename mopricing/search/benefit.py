"""The design of greatest net benefit, and a few others that keep most of it."""

from dataclasses import replace

import numpy as np

from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.search.descent import Budget
from mopricing.search.landscape import Landscape
from mopricing.search.scalarised import best_of, optimise, polish
from mopricing.search.tuning import BRIEFLY, LARGE

BENEFIT = np.array([1.0, 0.0])  # the weights of a problem from `for_benefit`
MOST_KEPT = 2 / 3  # of the greatest net benefit, by the simpler design
SCALES = (0.5, 1.5)  # a front in many prices may hold nothing else with a fair net benefit
FEW = 4  # prices
RUNGS = 8  # halvings of the number of prices


def for_benefit(problem: PricingProblem) -> PricingProblem:
    """The same scheme and limits, with net benefit as the only objective. Collection is a price penalty already."""
    penalty = max(problem.pricing.price_penalty - problem.appraisal["collection_share"], 0.0)
    pricing = replace(problem.pricing, objectives=("net_benefit",), price_penalty=penalty)
    return PricingProblem(problem.scenario, pricing, like=problem)


def from_leaders(landscape: Landscape, leaders: Array, rng: np.random.Generator, budget: Budget) -> Designs:
    """Candidates, given a front's best. A front in few prices is so dense that those lie next to the optimum."""
    if landscape.problem.boundaries:
        return optimise(landscape, BENEFIT, rng, budget, leaders)
    if landscape.problem.n_var > FEW:
        return optimise(landscape, BENEFIT, rng, budget, leaders, effort=0.05)
    starts = leaders[:1] if landscape.work > LARGE else leaders
    return Designs.join(
        [polish(landscape, starts, BENEFIT, budget, BRIEFLY, rough=True), landscape.problem.assess(starts)]
    )


def with_fewer_prices(landscape: Landscape, found: Designs, budget: Budget, weights: Array = BENEFIT) -> Designs:
    """Add designs that use only the best one's weightiest prices: a half of them, a quarter, and so on."""
    best = best_of(landscape, found, weights).prices
    counts = np.count_nonzero(best) >> np.arange(1, RUNGS + 1)
    if not counts.any() or landscape.problem.no_prices.any() or landscape.problem.boundaries:
        return found
    thinned = landscape.thin(np.repeat(best, np.count_nonzero(counts), axis=0), counts[counts > 0])
    return Designs.join([found, polish(landscape, thinned, weights, budget, BRIEFLY, sparse=True, rough=True)])


def worth_holding(landscape: Landscape, found: Designs) -> Array:
    """Rows of prices: the best; the one with fewest prices that comes near it; and the best scaled down and up.

    Doing nothing is always a candidate, since it may be best though the front dominates it.
    """
    leading = found if found.violation.all() else best_of(landscape, found, BENEFIT)
    best = best_of(
        landscape, Designs.join([leading, landscape.problem.assess(landscape.problem.no_prices[None])]), BENEFIT
    )
    near = found.take((found.violation == 0) & (found.objectives[:, 0] <= MOST_KEPT * min(best.objectives[0, 0], 0.0)))
    used, most = (landscape.problem.complexity(each.prices) for each in (near, best))
    simpler = [row for row in np.lexsort((near.objectives[:, 0], used))[:1] if used[row] < most[0]]
    charge = np.arange(landscape.problem.n_var) < len(landscape.problem.elements)
    scaled = [np.clip(factor**charge * best.prices, landscape.lower, landscape.upper) for factor in SCALES]
    rows = np.vstack([best.prices, near.prices[simpler], *scaled * (landscape.problem.n_var > FEW)])
    return np.array(list({row.tobytes(): row for row in rows}.values()))
