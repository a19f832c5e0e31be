import math
import pickle
from dataclasses import replace

import numba
import numpy as np
import pytest
from made_up import CONVENTIONS, linear_problem, random_problem
from plain_model import PlainModel
from pytest import approx

import mopricing
from mopricing.equilibrium import solver as solver_module
from mopricing.equilibrium.arrays import Work, workspace
from mopricing.equilibrium.lanes import allocate, pointers
from mopricing.equilibrium.solver import Solver


def test_two_routes():
    problem = linear_problem([("a", 1, 2, 2, 1), ("b", 1, 2, 1.5, 2)], [(1, 2, 4)], 2.0, ["a", "b"])
    assert problem.describe().paths["flow"][0] == approx(2.2990959494, abs=1e-7)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_plain_numpy(convention, seed):
    problem = random_problem(seed, convention)
    plain, prices = PlainModel(problem.scenario), np.random.default_rng(seed).uniform(-0.2, 1, problem.n_var)
    objectives, outcome, _ = plain.objectives(prices * plain.length)
    design = problem.describe(prices)
    assert design.objectives == approx(objectives, rel=1e-7, abs=1e-7)
    assert design.links["flow"].tolist() == approx(outcome["flow"], rel=1e-7, abs=1e-7)
    assert design.paths["flow"].tolist() == approx(outcome["riders"].sum(axis=0), rel=1e-7, abs=1e-7)
    assert design.net_revenue == approx(outcome["net_revenue"], rel=1e-7)


def test_the_reported_gap_is_the_true_one():
    problem = random_problem(0)
    found = problem.solver.solve(np.zeros((1, problem.n_var)), tolerance=1e-2)
    assert 0 < found.gap[0] == approx(PlainModel(problem.scenario).gap(found.flow[0], 0.0))


def test_100_000_random_designs_converge():
    problem = mopricing.get_problem("nguyen-dupuis-multimodal")
    found = problem.equilibria(np.random.default_rng(0).uniform(-5, 5, (100_000, 29)))
    assert found.converged.all()
    assert found.gap.max() <= 1e-8


@pytest.mark.parametrize("dispersion", [1e-3, 0.05, 1e4])
@pytest.mark.parametrize("size", [0.1, 1e4])
def test_extreme_prices_and_dispersions(dispersion, size):
    base = mopricing.get_problem("nguyen-dupuis-multimodal", convention="standard")
    behaviour = replace(base.scenario.behaviour, path_dispersion=dispersion)
    solver = Solver(replace(base.scenario, behaviour=behaviour), base.scheme.on_links, base.scheme.on_paths)
    found = solver.solve(np.random.default_rng(1).uniform(-size, size, (200, 29)))
    assert found.converged.all()
    assert np.isfinite(found.satisfaction).all()


def test_a_failed_solve_is_a_violation_and_never_nan():
    problem = mopricing.get_problem("nguyen-dupuis")
    objectives, violations = problem.evaluate(np.array([np.zeros(25), np.full(25, np.nan), np.full(25, 1e308)]))
    assert np.isfinite(objectives).all()
    assert (violations.max(axis=1) > 0).tolist() == [False, True, True]
    assert objectives[0].tolist() == [0.0] * 5
    design = problem.describe(np.full(25, 1e308))
    assert (design.converged, design.feasible, design.to_dict()["objectives"]["energy"]) == (False, False, None)


def test_an_unreachable_tolerance_is_not_passed_off():
    scenario = random_problem(1).scenario
    with pytest.raises(mopricing.SolveError, match="stopped at a gap"):
        mopricing.PricingProblem(replace(scenario, behaviour=replace(scenario.behaviour, tolerance=1e-30)), None)


def test_a_result_depends_on_neither_company_nor_threads_nor_width(monkeypatch):
    problem = random_problem(2, "paper-text")
    designs = np.random.default_rng(2).uniform(-1, 1, (203, problem.n_var))
    together, slopes = problem.equilibria(designs), problem.gradients(designs[:9])["energy"]
    for threads in (1, 3):
        solver = pickle.loads(pickle.dumps(problem.solver))
        solver.threads = threads
        backwards = solver.solve(designs[::-1], problem.reference.flow[0])
        assert all(np.array_equal(a, b[::-1]) for a, b in zip(together, backwards, strict=True))
    monkeypatch.setattr(solver_module, "NARROW_ABOVE", 0)
    alone = problem.equilibria(designs[5:6])
    assert all(np.array_equal(a[5:6], b) for a, b in zip(together, alone, strict=True))
    assert problem.gradients(designs[5])["energy"] == approx(slopes[5], rel=1e-12)


def test_vector_exp_and_log_are_accurate():
    @numba.njit
    def apply(work, count):
        w = pointers(work)
        for i in range(count):
            w.step[i], w.base[i] = math.exp(w.flow[i]), math.log(w.time[i])

    work: Work = workspace(random_problem(0).solver.net, 0, 8)
    work = work._replace(**{name: allocate(500, 8) for name in ("flow", "time", "step", "base")})
    x = np.concatenate([np.linspace(-299, 699, 2000), np.linspace(-1, 1, 2000)]).reshape(500, 8)
    work.flow["lanes"], work.time["lanes"] = x, np.exp(x)
    apply(work, 500)
    np.testing.assert_allclose(work.step["lanes"], np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(work.base["lanes"], np.log(np.exp(x)), rtol=1e-15)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("scheme", ["trip", "road+flat"])
def test_gradients_match_finite_differences(convention, scheme):
    problem = random_problem(3, convention, scheme=scheme)
    prices, step = np.random.default_rng(3).uniform(0, 0.5, problem.n_var), 1e-5
    up, down = (problem.assess(prices + sign * step * np.eye(problem.n_var)) for sign in (1, -1))
    expected = np.column_stack([up.objectives - down.objectives, up.revenue - down.revenue]).T / (2 * step)
    for (name, found), wanted in zip(problem.gradients(prices).items(), expected, strict=True):
        assert found == approx(wanted, abs=2e-5 * np.abs(wanted).max()), name
