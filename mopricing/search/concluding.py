"""What comes before and after a front's generations: growing its paths, and seeking the greatest net benefit."""

from dataclasses import replace

import numpy as np

from mopricing.model import Array
from mopricing.pricing.design import NOISE, Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.unlisted import grown, may_miss
from mopricing.search.archive import admit
from mopricing.search.benefit import BENEFIT, for_benefit, from_leaders, with_fewer_prices, worth_holding
from mopricing.search.descent import Budget, descend
from mopricing.search.evolution import State
from mopricing.search.front import Front
from mopricing.search.landscape import Landscape, work_of
from mopricing.search.scalarised import polish
from mopricing.search.tuning import BRIEFLY, OPENING, REGION
from mopricing.search.weights import anchors, interior, weighted

OPENING_ROUNDS, CLOSING_ROUNDS = 3, 12
SAMPLED = 10  # designs of a front whose missing routes are sought, besides its corners and those that the run holds


def opened(problem: PricingProblem, deadline: float) -> PricingProblem:
    """With the routes that a first descent for each objective would lean on."""
    count, budget = len(problem.measured), Budget(deadline)
    if not (may_miss(problem) and count):
        return problem
    weights = np.pad(anchors(count), ((0, 0), (0, problem.n_obj + 1 - count)))
    prices = np.tile(problem.no_prices, (len(weights), 1))
    if problem.boundaries:
        prices = Landscape(problem).scatter(len(weights), np.random.default_rng(0))
    for _ in range(OPENING_ROUNDS):
        found = descend(Landscape(problem), prices, weights, OPENING[:1], budget, rough=True)
        if budget.spent or (larger := grown(problem, found.prices, found.flow)) is problem:
            break
        problem, prices = larger, found.prices
    return problem


def _moved(state: State, problem: PricingProblem) -> State:
    """Its designs, evaluated anew on a larger path set."""

    def assessed(designs: Designs) -> Designs:
        return Landscape(problem).repair(problem.assess(designs.prices, designs.flow))[0]

    archive = assessed(state.archive)
    return replace(state, population=assessed(state.population), archive=admit(archive.take(slice(0)), archive)[0])


def _sample(front: Front) -> Array:
    count = len(front.objective_names)
    corners = weighted(front.objectives, np.vstack([anchors(count), interior(2, count)])).argmin(axis=0)
    spread = np.linspace(0, len(front) - 1, SAMPLED * (work_of(front.problem) < REGION) + 2, dtype=int)[1:-1]
    return np.unique([*corners, *spread])


def concluded(front: Front, deadline: float) -> Front:
    """Holding the design of greatest net benefit and others like it, and on paths that miss few of their routes."""
    if not len(front):
        return front
    problem, budget, rng = front.problem, Budget(deadline), np.random.default_rng(front.settings.seeds[0])
    landscape, leaders = (
        Landscape(for_benefit(problem)),
        front.prices[np.argsort(-front.scores.merit, kind="stable")[:4]],
    )
    held = worth_holding(landscape, with_fewer_prices(landscape, from_leaders(landscape, leaders, rng, budget), budget))
    rows = _sample(front)
    sample, flows = front.prices[rows], front.flows(rows)
    for _ in range(CLOSING_ROUNDS):
        start = np.vstack([flows, np.repeat(problem.reference.flow, len(held), axis=0)])
        if budget.spent or (larger := grown(problem, np.vstack([sample, held]), start)) is problem:
            break
        problem, landscape = larger, Landscape(for_benefit(larger))
        held = worth_holding(landscape, polish(landscape, held, BENEFIT, budget, BRIEFLY, sparse=True, rough=True))
    states = [state if problem is front.problem else _moved(state, problem) for state in front.states]
    settings, benchmarks = front.settings, front.benchmarks
    del front, landscape, leaders, sample  # a region's trip prices take megabytes a design
    kept = problem.assess(held)
    last = Front.gather(problem, settings, states, benchmarks, kept.take(kept.violation <= NOISE))
    return replace(last, concluded=True)
