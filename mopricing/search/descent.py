"""Many local descents on weighted sums at once, by an augmented Lagrangian over projected L-BFGS."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mopricing.model import Array
from mopricing.pricing.design import Designs
from mopricing.search import quasi_newton
from mopricing.search.landscape import Landscape
from mopricing.search.tuning import DESCENT_NUMBERS, Stage

STIFFEST = 1e7  # beyond this penalty, the equilibrium's own tolerance shows as noise


@dataclass
class Budget:
    """The clock that searches watch, and their count of equilibria solved."""

    deadline: float = np.inf  # on time.monotonic()
    solves: int = field(default=0)

    @property
    def spent(self) -> bool:
        return time.monotonic() >= self.deadline


def tie_break_cost(landscape: Landscape, prices: Array, objectives: Array) -> Array:
    """What breaks ties between designs: all the objectives, with outliers damped, and the size of the prices."""
    return np.arcsinh(objectives).sum(axis=1) / max(objectives.shape[1], 1) + ((prices / landscape.span) ** 2).mean(
        axis=1
    )


def _merit(
    landscape: Landscape, prices: Array, start: Array, weights: Array, multipliers: list[Array], stage: Stage
) -> tuple[Array, Array, Array, list[Array]]:
    """The function that is descended, its gradient, the flows, and the multipliers that the constraints call for."""
    problem = landscape.problem
    equilibria = problem.equilibria(prices, start)
    measures = problem.measures(prices, equilibria, stage.smoothing)
    terms = [problem.criteria.change(name, measures) for name in problem.measured]
    objectives = np.array([term.value for term in terms]).reshape(len(terms), len(prices)).T
    value = (weights[:, : len(terms)] * objectives).sum(axis=1) + stage.tie * tie_break_cost(
        landscape, prices, objectives
    )
    for i, term in enumerate(terms):
        term.vjp(weights[:, i] + stage.tie / len(terms) / np.sqrt(1 + term.value**2))
    if weights[:, -1].any():
        revenue, weight = measures.total("net_revenue"), weights[:, -1] / problem.today.total_cost
        value += weight * revenue.value
        revenue.vjp(weight)
    updated = []
    for constraint, multiplier in zip(problem.constraints, multipliers, strict=True):
        term, penalty = constraint.term(measures), min(stage.penalty * constraint.stiffness, STIFFEST)
        force = np.maximum(multiplier + penalty * (term.value + constraint.margin), 0.0)
        value += (force**2 - multiplier**2).sum(axis=1) / (2 * penalty)
        if force.any():
            term.vjp(force)
        updated.append(force)
    gradient = problem.gradient(measures, min(max(100 * problem.scenario.behaviour.tolerance, 1e-6), 1e-3))
    gradient += 2 * stage.tie / problem.n_var * prices / landscape.span**2
    if problem.pricing.price_penalty:
        size = np.hypot(prices, 0.01 * stage.smoothing * landscape.span * (landscape.lower < 0))
        value += (size * landscape.penalty).sum(axis=1)
        gradient += landscape.penalty * np.where(landscape.lower < 0, prices / np.maximum(size, 1e-100), 1.0)
    own = weights[:, len(terms) : len(terms) + len(problem.custom)]
    if own.any():
        value += (own * problem.own_objectives(measures).T).sum(axis=1)
        gradient += (own.T[:, :, None] * problem.custom_gradients(prices, equilibria.flow)).sum(axis=0)
    sound = equilibria.converged & np.isfinite(value) & np.isfinite(gradient).all(axis=1)
    return np.where(sound, value, np.inf), gradient, equilibria.flow, updated


@np.errstate(all="ignore")
def descend(
    landscape: Landscape,
    prices: Array,
    weights: Array,
    stages: Sequence[Stage],
    budget: Budget,
    support: Array | None = None,
    rough: bool = False,
) -> Designs:
    """Descend from each row of `prices`, and return where those that were kept end, with their revenue repaired.

    `weights` has a column for each objective and a last one for net revenue over the total generalised cost; one row
    serves all. Prices outside a row's `support` stay at zero. If `rough`, only the ends are solved in full.
    """
    whole, landscape = landscape, landscape.rough if rough else landscape
    problem, count = landscape.problem, len(prices)
    weights = np.broadcast_to(weights, (count, problem.n_obj + 1))
    support = np.ones(prices.shape, bool) if support is None else support
    if count > (most := max(2, int(DESCENT_NUMBERS / problem.n_var))):
        groups = (slice(first, first + most) for first in range(0, count, most))
        return Designs.join([descend(whole, prices[g], weights[g], stages, budget, support[g], rough) for g in groups])
    lower, upper = np.where(support, landscape.lower, 0.0), np.where(support, landscape.upper, 0.0)
    levels = slice(len(problem.elements), None)  # a boundary has no gradient
    lower[:, levels] = upper[:, levels] = prices[:, levels]
    d = quasi_newton.begin(np.clip(prices, lower, upper), lower, upper, 1 / landscape.exposure)
    flow, alive = np.repeat(problem.reference.flow, count, axis=0), np.arange(count)
    forces = [np.zeros((count, each.term(problem.unpriced).value.shape[1])) for each in problem.constraints]
    for stage in stages:
        multipliers, rows = [force.copy() for force in forces], alive
        d.trial[:], d.value[:] = d.point, np.inf
        for _ in range(stage.evaluations):
            if not len(rows) or budget.spent:
                break
            own = [multiplier[rows] for multiplier in multipliers]
            value, gradient, found, updated = _merit(landscape, d.trial[rows], flow[rows], weights[rows], own, stage)
            budget.solves += len(rows)
            accepted = np.empty(len(rows), bool)
            quasi_newton.advance(d, rows, value, gradient, 1e-4 * stage.tie, accepted)
            for kept, new in zip([flow, *forces], [found, *updated], strict=True):
                kept[rows[accepted]] = new[accepted]
            rows = rows[d.status[rows, quasi_newton.IDLE] < 10]
        if budget.spent:
            break
        alive = np.sort(alive[np.argsort(d.value[alive], kind="stable")[: int(np.ceil(stage.keep * len(alive)))]])
    prices, start = d.point[alive], flow[alive] + (whole.problem.reference.flow - problem.reference.flow)
    del d
    designs, solves = whole.repair(whole.problem.assess(prices, start))
    budget.solves += solves + designs.size
    return designs
