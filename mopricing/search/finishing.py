"""What comes before and after a front's generations: growing its paths, and seeking the greatest net benefit."""

import logging
from dataclasses import replace

import numpy as np

from mopricing.model import Array
from mopricing.pricing.column_generation import Trial, generate_columns, may_miss
from mopricing.pricing.design import NOISE, Designs
from mopricing.pricing.problem import PricingProblem
from mopricing.search.benefit import (
    BENEFIT,
    candidates_to_keep,
    distinct_rows,
    for_benefit,
    from_leaders,
    with_fewer_prices,
)
from mopricing.search.budget import Budget
from mopricing.search.descent import descend
from mopricing.search.evolution import Evolution
from mopricing.search.front import Front
from mopricing.search.goals import WeightedSum
from mopricing.search.restrictions import Restrictions
from mopricing.search.rounding import improve_on_grid
from mopricing.search.scalarised import polish
from mopricing.search.space import SearchSpace, work_of
from mopricing.search.tuning import LEAST_EFFORT, OPENING, REGION
from mopricing.search.weights import anchors, interior, weighted

OPENING_ROUNDS, CLOSING_ROUNDS = 3, 12
SAMPLED = 10  # designs of a front whose missing routes are sought, besides its corners and those that the run holds


def with_routes_for_search(problem: PricingProblem, deadline: float) -> PricingProblem:
    """With the routes that a first descent for each objective would lean on."""
    count, budget = len(problem.scoring.measured), Budget(deadline)
    if not (may_miss(problem) and count):
        return problem
    weights = np.pad(anchors(count), ((0, 0), (0, problem.n_obj - count)))
    goal = WeightedSum(weights, problem.scaling)
    prices = np.tile(problem.no_prices, (len(weights), 1))
    if problem.mapping.boundaries:
        prices = SearchSpace(problem).scatter(len(weights), np.random.default_rng(0))

    def descended(trial: Trial) -> Trial:
        found = descend(SearchSpace(trial.problem), trial.prices, goal, OPENING[:1], budget, subsampled=True)
        return Trial(trial.problem, found.prices, found.flow)

    first = descended(Trial(problem, prices))
    return generate_columns(first, adapt=descended, rounds=OPENING_ROUNDS, out_of_time=lambda: budget.spent).problem


def _sample(front: Front) -> Array:
    count = len(front.objective_names)
    weights = np.vstack([anchors(count), interior(2, count)])
    corners = weighted(front.scaling.scaled(front.objectives), weights).argmin(axis=0)
    others = SAMPLED if work_of(front.problem) < REGION else 0
    return np.unique([*corners, *np.linspace(0, len(front) - 1, others + 2, dtype=int)[1:-1]])


def _recommended(space: SearchSpace, found: Designs, restrictions: Restrictions, budget: Budget) -> Array:
    """Rows of prices to keep beside the front, from the candidates for the greatest net benefit."""
    problem = space.problem
    prices = candidates_to_keep(space, improve_on_grid(space, found, BENEFIT, budget, walks=1), budget)
    return distinct_rows(restrictions.repaired(problem, prices))


def _seek_benefit(front: Front, restrictions: Restrictions, budget: Budget) -> Array:
    space, rng = SearchSpace(for_benefit(front.problem)), np.random.default_rng(front.settings.seeds[0])
    leaders = front.prices[np.argsort(-front.scores.merit, kind="stable")[:4]]
    found = with_fewer_prices(space, from_leaders(space, leaders, rng, budget), budget)
    return _recommended(space, found, restrictions, budget)


def finish_front(front: Front, deadline: float, restrictions: Restrictions) -> Front:
    """The front on paths that miss few of its designs' routes, with the design of greatest net benefit beside it.

    That design and a few like it come from a search of our own, so they never become rows of the front.
    """
    if not len(front):
        return front
    problem, budget, settings = front.problem, Budget(deadline), front.settings
    held = np.zeros((0, problem.n_var))
    if settings.recommend and restrictions.opaque:
        logging.getLogger("mopricing").info(
            "The algorithm has operators of its own, so the recommended design is the best of those that it found."
        )
    elif settings.recommend:
        held = _seek_benefit(front, restrictions, budget)
    rows = _sample(front)
    sample, flows = front.prices[rows], front.flows(rows)

    def with_held(problem: PricingProblem, held: Array) -> Trial:
        start = np.vstack([flows, np.repeat(problem.model.reference.flow, len(held), axis=0)])
        return Trial(problem, np.vstack([sample, held]), start)

    def polished(trial: Trial) -> Trial:
        held = trial.prices[len(rows) :]
        if len(held):
            space = SearchSpace(for_benefit(trial.problem))
            found = polish(space, held, BENEFIT, budget, LEAST_EFFORT, sparse=True, subsampled=True)
            held = _recommended(space, found, restrictions, budget)
        return with_held(trial.problem, held)

    trial = with_held(problem, held)
    trial = generate_columns(trial, adapt=polished, rounds=CLOSING_ROUNDS, out_of_time=lambda: budget.spent)
    problem, held = trial.problem, trial.prices[len(rows) :]
    states, benchmarks = front.states, front.benchmarks
    if problem is not front.problem:
        evolution = Evolution(problem, settings)
        states = tuple(evolution.reassessed(state, Budget()) for state in states)
    del front, trial  # a region's trip prices take megabytes a design
    last = replace(Front.gather(problem, settings, states, benchmarks), finished=True)
    if not len(held):
        return last
    kept = budget.assess(problem, held)
    feasible = (kept.violation <= NOISE) & ~problem.out_of_bounds(kept.prices).any(axis=1)
    return last.with_beside(kept.take(feasible), budget.solves)
