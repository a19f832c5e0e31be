"""The best design for one set of weights (Eq. 8 with Eqs. 10-11), from many starts."""

import numpy as np

from mopricing.errors import SolveError
from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.search import boundary_moves, tuning
from mopricing.search.descent import Budget, descend, tie_break_cost
from mopricing.search.landscape import Landscape
from mopricing.search.tuning import EASING, HOP, INSIST, MOST_HOPS, POLISH, SHORT, SURVEY, TIDY, TIE, Stage


def score(landscape: Landscape, designs: Designs, weights: Array) -> Array:
    """The weighted sum of each design, with its price penalty. The last weight is on revenue, as in `descend`."""
    revenue = designs.revenue / landscape.problem.today.total_cost
    penalty = (np.abs(designs.prices) * landscape.penalty).sum(axis=1)
    return (designs.objectives * weights[:-1]).sum(axis=1) + weights[-1] * revenue + penalty


def penalised_score(landscape: Landscape, designs: Designs, weights: Array) -> Array:
    """The weighted sum with a charge for violations: a design that just misses a limit is still worth polishing."""
    return score(landscape, designs, weights) + 100 * designs.violation


def ranking(landscape: Landscape, designs: Designs, weights: Array) -> Array:
    """Rows from the best to the worst: feasible ones by their weighted sum, then the others by their violation."""
    return np.lexsort((score(landscape, designs, weights), designs.violation))


def best_of(landscape: Landscape, designs: Designs, weights: Array) -> Designs:
    """The best design and, among those tied with it, the tidiest. Raises if none is feasible."""
    first = ranking(landscape, designs, weights)[0]
    if designs.violation[first] > 0:
        raise no_feasible_design(landscape, designs)
    sums = np.where(designs.violation > 0, np.inf, score(landscape, designs, weights))
    tie_break = tie_break_cost(landscape, designs.prices, designs.objectives)
    return designs.take([int(np.argmin(np.where(sums <= sums[first] + TIE, tie_break, np.inf)))])


def no_feasible_design(landscape: Landscape, designs: Designs) -> SolveError:
    faults = landscape.problem.explain(designs.violations[np.argmin(designs.violation)])
    return SolveError(
        "No feasible design was found. In the nearest one, "
        + "; ".join(f"{words} ({name})" for name, words in faults.items())
        + ". Loosen that limit, widen the price bounds, or search for longer."
    )


def _scaled(landscape: Landscape, stages: tuple[Stage, ...], effort: float = 1.0) -> list[Stage]:
    """Fewer evaluations where each is slow."""
    share = min(1.0, effort * tuning.WORK_OF_STAGES / landscape.work)
    return [stage._replace(evaluations=max(4, round(share * stage.evaluations))) for stage in stages]


def _is_hard(landscape: Landscape) -> bool:
    """Whether there are limits that no repair can mend."""
    return any(each.name.startswith(("limit:", "flow:", "pareto")) for each in landscape.problem.constraints)


def _stages(landscape: Landscape, effort: float) -> list[Stage]:
    return _scaled(landscape, POLISH + INSIST if _is_hard(landscape) else POLISH, effort)


def starts_for(landscape: Landscape, effort: float = 1.0) -> int:
    """As many starts as the problem's size allows, in whole blocks of the kernel."""
    count = int(min(tuning.MOST_STARTS, effort * tuning.WORK_OF_STARTS / landscape.work))
    return 2 if landscape.work > tuning.LARGE else max(8, count // 8 * 8)


def polish(
    landscape: Landscape,
    prices: Array,
    weights: Array,
    budget: Budget,
    effort: float = 1.0,
    sparse: bool = False,
    rough: bool = False,
) -> Designs:
    """Descend to the local optima near some designs. If `sparse`, or under `max_tolled`, prices at 0 stay there."""
    support = prices != 0 if sparse or landscape.sparse else None
    return descend(landscape, prices, weights, _stages(landscape, effort), budget, support, rough)


def tidy(landscape: Landscape, found: Designs, weights: Array, budget: Budget) -> Designs:
    """Let the best designs drift along any ridge of ties, under a weightier tie-break for a while, then polish."""
    prices = found.prices[ranking(landscape, found, weights)[: min(8, starts_for(landscape))]]
    support = prices != 0 if landscape.sparse else None
    drifted = descend(landscape, prices, weights, _scaled(landscape, TIDY), budget, support)
    return polish(landscape, drifted.prices, weights, budget)


def optimise(
    landscape: Landscape,
    weights: Array,
    rng: np.random.Generator,
    budget: Budget,
    known: Array | None = None,
    effort: float = 1.0,
) -> Designs:
    """Candidates for the optimum: the ends of descents from no prices, from `known` designs and from random ones.

    A second round starts from the first round's best with some prices drawn afresh, which frees descents from the flats
    where a path is priced out of use and so has no gradient. Under a cap on revenue, a third starts from high tolls and
    brings the cap in gently, since a firm one funnels every start to the optimum with the smallest prices.
    """
    problem, count = landscape.problem, starts_for(landscape, effort)
    if problem.boundaries:
        return evolve(landscape, weights, rng, budget, known, effort)
    if weights[len(problem.measured) :][
        : len(problem.custom)
    ].any():  # a user's objective costs two solves for each price
        count = min(count, 8)
    survey = _scaled(landscape, SURVEY, effort)
    given = np.vstack([problem.no_prices, *([] if known is None else known)])
    prices = np.vstack([given, landscape.scatter(count, rng)])[:count]
    if (blurred := landscape.rough.blurred) is not None:
        prices[1::2] = descend(blurred, prices[1::2], weights, _scaled(landscape, SHORT), budget).prices
    if landscape.most_tolled is not None:
        found = _few_tolls(landscape, prices[: max(2, count // 4)], weights, budget, effort)
    else:
        found = descend(landscape, prices, weights, survey, budget, rough=True)
        if count >= 64:
            parents = found.prices[rng.integers(found.size, size=count)]
            fresh = rng.random(parents.shape) < rng.uniform(0.05, 0.4, (count, 1))
            again = descend(landscape, np.where(fresh, landscape.scatter(count, rng), parents), weights, survey, budget)
            found = Designs.join([found, again])
        if count >= 64 and np.isfinite(problem.revenue_band[1]):
            high = rng.uniform(problem.no_prices, landscape.upper, (count // 2, problem.n_var))
            found = Designs.join([found, descend(landscape, high, weights, [*EASING, *survey], budget)])
    leaders = found.prices[np.argsort(penalised_score(landscape, found, weights), kind="stable")[:16]]
    return Designs.join(
        [polish(landscape, leaders, weights, budget, effort, rough=effort < 1), found, problem.assess(given)]
    )


def evolve(
    landscape: Landscape,
    weights: Array,
    rng: np.random.Generator,
    budget: Budget,
    known: Array | None,
    effort: float = 1.0,
) -> Designs:
    """Candidates for the best boundary and charges. The best design of each of the best boundaries survives.

    No survivor charges nothing, for then every boundary would do alike.
    """
    problem, boundaries, count = landscape.problem, landscape.problem.boundaries, len(landscape.problem.elements)
    assert boundaries is not None

    def fittest(*found: Designs) -> Designs:
        pool = Designs.join(found)
        order = ranking(landscape, pool, weights)
        order = order[np.argsort(~pool.prices[order].any(axis=1), kind="stable")]
        distinct = {pool.prices[row, count:].tobytes(): row for row in order[::-1].tolist()}
        return pool.take(order[np.isin(order, list(distinct.values()))][: tuning.SURVIVORS])

    def assessed(prices: Array, start: Array | None = None) -> Designs:
        designs, solves = landscape.repair(problem.assess(prices, start))
        budget.solves += designs.size + solves
        return designs

    given = assessed(np.vstack([problem.no_prices, *([] if known is None else known)]))
    alive = fittest(given, assessed(landscape.scatter(2 * tuning.BROOD, rng)))
    most = tuning.BOUNDARY_WORK * np.sqrt(effort) / landscape.work / tuning.BROOD
    best, idle = np.inf, 0
    for generation in range(int(np.clip(most, tuning.RETUNE_EVERY, tuning.BOUNDARY_GENERATIONS))):
        if generation % tuning.RETUNE_EVERY == 0:
            alive = fittest(alive, descend(landscape, alive.prices, weights, tuning.RETUNE, budget))
        parents, partners = (alive.size * rng.random((2, tuning.BROOD)) ** 2).astype(int)
        charges = alive.prices[parents, :count] * np.exp(
            rng.normal(0, 0.15, (tuning.BROOD, 1)) * (rng.random((tuning.BROOD, 1)) < 0.3)
        )
        levels = boundary_moves.children(boundaries, alive.prices[parents, count:], alive.prices[partners, count:], rng)
        brood = np.clip(np.hstack([charges, levels]), landscape.lower, landscape.upper)
        alive = fittest(alive, assessed(brood, alive.flow[parents]))
        leader = penalised_score(landscape, alive, weights).min()
        best, idle = (leader, 0) if leader < best - TIE / 10 else (best, idle + 1)
        if idle >= tuning.BOUNDARY_PATIENCE or budget.spent:
            break
    return Designs.join([polish(landscape, alive.prices[:8], weights, budget, tuning.BRIEFLY), alive, given])


def from_inside(landscape: Landscape, weights: Array, rng: np.random.Generator, budget: Budget) -> list[Designs]:
    """Where no prices at all break a hard limit: seek the limits alone, and descend from designs that keep them.

    Descents from outside can be drawn by the weights onto a flat where the limits no longer pull.
    """
    problem = landscape.problem
    if not _is_hard(landscape) or problem.assess(problem.no_prices[None]).violation[0] == 0:
        return []
    inside = optimise(landscape, np.zeros_like(weights), rng, budget)
    starts = inside.prices[ranking(landscape, inside, weights)[: min(16, starts_for(landscape))]]
    return [inside, polish(landscape, starts, weights, budget)]


def hop(landscape: Landscape, found: Designs, weights: Array, rng: np.random.Generator, budget: Budget) -> Designs:
    """Add better optima by hopping from the best distinct ones, until some rounds in a row bring nothing.

    With incentives there is a local optimum for nearly every choice of paths to price out of use. A hop sends a few
    prices to a bound, to zero or to another optimum's value; half the hops also descend under other weights first.
    """
    problem, count, idle = landscape.problem, starts_for(landscape), 0
    for _ in range(MOST_HOPS):
        sums = penalised_score(landscape, found, weights)
        distinct = np.unique(sums.round(4), return_index=True)[1][:32]
        parents, others = found.prices[distinct[(len(distinct) * rng.random((2, count)) ** 2).astype(int)]]
        choices = np.broadcast_arrays(landscape.upper, landscape.lower, problem.no_prices, others)
        moved = rng.random(parents.shape) * problem.n_var < rng.uniform(1, 6, (count, 1))
        prices = np.where(moved, np.choose(rng.integers(len(choices), size=parents.shape), choices), parents)
        detour = np.pad(rng.dirichlet(np.full(problem.n_obj, 0.3), count // 2), ((0, 0), (0, 1)))
        prices[: count // 2] = descend(landscape, prices[: count // 2], detour, SHORT[:1], budget).prices
        landed = descend(landscape, prices, weights, HOP, budget)
        landed = polish(landscape, landed.prices, weights, budget)
        found = Designs.join([found, landed])
        idle = 0 if penalised_score(landscape, landed, weights).min() < sums.min() - TIE else idle + 1
        rugged = np.count_nonzero(sums[distinct] < sums.min() + 0.05) > 4
        if idle >= (10 if rugged else 1) or budget.spent:
            break
    return found


def _few_tolls(landscape: Landscape, prices: Array, weights: Array, budget: Budget, effort: float) -> Designs:
    """Choose `max_tolled` prices: drop the lightest and descend again until few enough are left, then try swaps."""
    problem, most = landscape.problem, landscape.most_tolled or 0
    short = _scaled(landscape, SHORT, effort)
    found = descend(landscape, prices, weights, short, budget)
    while (used := np.count_nonzero(found.prices, axis=1)).max() > most:
        prices = landscape.thin(found.prices, np.maximum(most, np.minimum(used - 1, most + (used - most) * 2 // 3)))
        found = descend(landscape, prices, weights, short, budget, prices != 0)
    count = starts_for(landscape, effort)
    for _ in range(most if count > 2 else 0):
        first = ranking(landscape, found, weights)[0]
        leader = found.prices[first]
        if budget.spent or not found.solved[first]:
            break
        slopes = problem.gradients(leader)
        slopes["net_revenue"] /= problem.today.total_cost
        slope = sum(weight * each for weight, each in zip(weights, slopes.values(), strict=True))
        if found.violation[first] > 0:  # a broken limit comes first
            slope = slope + sum(1e3 * slopes.get(name, 0.0) for name in problem.pricing.limits)
        gain = np.maximum(-slope * (landscape.upper > 0), slope * (landscape.lower < 0)) / np.sqrt(landscape.exposure)
        leaving = np.flatnonzero(leader) if np.count_nonzero(leader) == most else np.array([-1])
        entering = [j for j in np.argsort(-gain, kind="stable") if not leader[j]][: max(1, count // len(leaving))]
        if not entering:
            break
        index = np.arange(len(leader))
        support = np.array([((leader != 0) & (index != i)) | (index == j) for i in leaving for j in entering])
        found = Designs.join([found, descend(landscape, leader * support, weights, short, budget, support)])
        sums = score(landscape, found, weights)
        if sums[ranking(landscape, found, weights)[0]] > sums[first] - 1e-6:
            break
    return found
