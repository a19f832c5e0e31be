"""The design of greatest net benefit, and a few others that keep most of it."""

import numpy as np

from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.scaling import Scaling
from mopricing.search.budget import Budget
from mopricing.search.goals import Goal, WeightedSum
from mopricing.search.ranking import best_of
from mopricing.search.scalarised import optimise, polish
from mopricing.search.space import SearchSpace
from mopricing.search.tuning import LARGE, LEAST_EFFORT

BENEFIT = WeightedSum(np.ones(1), Scaling.identity(1))  # the goal of a problem from `for_benefit`
MOST_KEPT = 2 / 3  # of the greatest net benefit, by the simpler design
SCALES = (0.5, 1.5)  # a front in many prices may hold nothing else with a fair net benefit
FEW = 4  # prices
RUNGS = 8  # halvings of the number of prices


def for_benefit(problem: PricingProblem) -> PricingProblem:
    """The same scheme and limits, with net benefit as the only objective. Collection is a price penalty already."""
    penalty = max(problem.pricing.price_penalty - problem.model.appraisal["collection_share"], 0.0)
    return problem.with_only_objective("net_benefit", penalty)


def from_leaders(space: SearchSpace, leaders: Array, rng: np.random.Generator, budget: Budget) -> Designs:
    """Candidates, given a front's best. A front in few prices is so dense that those lie next to the optimum."""
    if space.problem.mapping.boundaries:
        return optimise(space, BENEFIT, rng, budget, leaders)
    if space.problem.n_var > FEW:
        return optimise(space, BENEFIT, rng, budget, leaders, effort=0.05)
    starts = leaders[:1] if space.work > LARGE else leaders
    polished = polish(space, starts, BENEFIT, budget, LEAST_EFFORT, subsampled=True)
    return Designs.join([polished, budget.assess(space.problem, starts)])


def with_fewer_prices(space: SearchSpace, found: Designs, budget: Budget, goal: Goal = BENEFIT) -> Designs:
    """Add designs that use only the best one's weightiest prices: a half of them, a quarter, and so on."""
    best = best_of(space, found, goal).prices
    counts = np.count_nonzero(best) >> np.arange(1, RUNGS + 1)
    if not counts.any() or space.problem.no_prices.any() or space.problem.mapping.boundaries:
        return found
    thinned = space.thin(np.repeat(best, np.count_nonzero(counts), axis=0), counts[counts > 0])
    return Designs.join([found, polish(space, thinned, goal, budget, LEAST_EFFORT, sparse=True, subsampled=True)])


def candidates_to_keep(space: SearchSpace, found: Designs, budget: Budget) -> Array:
    """Rows of prices: the best; the one with fewest prices that comes near it; and the best scaled down and up.

    Doing nothing is always a candidate, since it may be best though the front dominates it.
    """
    problem = space.problem
    leading = found if found.violation.all() else best_of(space, found, BENEFIT)
    best = best_of(space, Designs.join([leading, budget.assess(problem, problem.no_prices[None])]), BENEFIT)
    near = found.take((found.violation == 0) & (found.objectives[:, 0] <= MOST_KEPT * min(best.objectives[0, 0], 0.0)))
    used, most = (problem.mapping.complexity(each.prices) for each in (near, best))
    simpler = [row for row in np.lexsort((near.objectives[:, 0], used))[:1] if used[row] < most[0]]
    rows = [best.prices, near.prices[simpler]]
    if problem.n_var > FEW:
        is_charge = np.arange(problem.n_var) < len(problem.elements)
        for factor in SCALES:
            rows.append(np.clip(np.where(is_charge, factor, 1.0) * best.prices, space.lower, space.upper))
    return distinct_rows(problem.mapping.snap(np.vstack(rows)))


def distinct_rows(rows: Array) -> Array:
    """Without repeats, in their order."""
    return np.array(list({row.tobytes(): row for row in rows}.values()))
