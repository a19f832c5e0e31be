"""How large problems are searched, here with the thresholds lowered."""

import moocore
import numpy as np
import pytest
from pytest import approx

import mopricing
from mopricing.pricing import sampling
from mopricing.report.tables import as_text
from mopricing.report.trust import check_blocks
from mopricing.search import descent, evolution, tuning
from mopricing.search.budget import Budget
from mopricing.search.goals import WeightedSum
from mopricing.search.space import SearchSpace


def test_a_sample_keeps_the_large_pairs_and_the_total():
    trips = np.random.default_rng(0).lognormal(0, 2, 5000)
    weights = sampling.weights_of_sample(trips, 500)
    assert np.count_nonzero(weights) == 500 and (weights[np.argsort(trips)[-100:]] == 1).all()
    assert weights @ trips == approx(trips.sum())
    assert weights[:2000] @ trips[:2000] == approx(trips[:2000].sum(), rel=0.005)


@pytest.fixture
def sampled(monkeypatch):
    def get(name, **pricing):
        problem = mopricing.get_problem(name, **pricing)
        monkeypatch.setattr(sampling, "PAIRS", len(problem.scenario.demand.origin) // 2)
        return problem

    return get


def test_a_stand_in_answers_prices_as_the_whole_does(sampled):
    whole = sampled("riverton-day")
    subsampled, prices = sampling.subsampled_problem(whole), (whole.xl + 0.3 * (whole.xu - whole.xl))[None]
    assert len(subsampled.scenario.paths) < 0.6 * len(whole.scenario.paths)
    assert subsampled.assess(prices).objectives[0, :3] == approx(whole.assess(prices).objectives[0, :3], rel=0.2)
    assert sampling.subsampled_problem(whole.repriced(scheme="trip")) is None


def test_a_front_that_descends_on_a_sample_reports_whole_solves(sampled):
    problem = sampled("riverton", scheme="road")
    assert (space := SearchSpace(problem)).subsampled is not space
    front = mopricing.find_front(problem, generations=1, population=8)
    assert front.objectives == approx(front.problem.evaluate(front.prices)[0], abs=1e-6)
    assert front.objectives[:, 0].min() < -0.02


def test_a_check_is_made_on_the_sample_and_says_so(sampled):
    problem = sampled("riverton-day")
    design = problem.describe(0.2 * problem.xu)
    check = mopricing.check_design(design)
    assert check.to_dict()["sampled_pairs"] == sampling.PAIRS
    assert check.variants["net_benefit"][0] == approx(design.totals["net_benefit"], rel=0.2)
    assert "weighted sample" in as_text(check_blocks(problem, check))


def test_descents_in_groups_end_where_they_do_together(monkeypatch):
    space = SearchSpace(mopricing.get_problem())
    starts, goal = space.scatter(5, np.random.default_rng(0)), WeightedSum(np.eye(5), space.problem.scaling)
    together = descent.descend(space, starts, goal, tuning.NUDGE, Budget())
    monkeypatch.setattr(descent, "DESCENT_NUMBERS", 1)
    assert descent.descend(space, starts, goal, tuning.NUDGE, Budget()).prices == approx(together.prices)


@pytest.mark.parametrize("scheme", ["distance", "two"])
def test_few_prices_are_swept_as_well_as_a_fine_grid_does(monkeypatch, scheme):
    two = [{"kind": "group", "name": link, "links": [link]} for link in ("A-2", "B-1")]
    pricing = {"scheme": scheme, "schemes": {"two": two}, "objectives": ["travel_time", "perceived_cost"]}
    problem = mopricing.get_problem("nguyen-dupuis", **pricing)
    axes = np.meshgrid(*(np.linspace(*ends, 60) for ends in zip(problem.xl, problem.xu, strict=True)))
    grid = problem.evaluate(np.column_stack([each.ravel() for each in axes]))[0]
    monkeypatch.setattr(tuning, "LARGE", 0)
    monkeypatch.delattr(evolution, "descend")
    front = mopricing.find_front(problem, generations=5, population=8)
    ours, best = (moocore.hypervolume(each, ref=[1, 1]) for each in (front.objectives, grid))
    assert front.history["evaluations"].max() <= 41 and ours > 0.99 * best
