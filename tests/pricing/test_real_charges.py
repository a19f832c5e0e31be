"""Daily charges, caps, exemptions, residents' discounts, and the demand curve of constant elasticity."""

import numpy as np
import pandas as pd
import pytest
from made_up import MIXED, ONE_CLASS, central_differences, linear_problem, mixed_prices, random_city
from plain_model import PlainModel
from plain_segments import PlainExemption
from pytest import approx

import mopricing

# The road enters the area twice: at B and at D.
ROAD = [(f"{tail}{head}", tail, head, 0.5, 0.0) for tail, head in ("AB", "BC", "CD", "DE")]


def cordon(trips_a_day=2, **charge):
    settings = {
        "classes": {"all": {"value_of_time": 1.0, "trips_a_day": trips_a_day}},
        "schemes": {"ring": [{"kind": "cordon", "nodes": ["B", "D"], **charge}]},
    }
    return linear_problem(ROAD, [("A", "E", 100)], 0.1, settings=settings, scheme="ring")


@pytest.mark.parametrize(
    ("charge", "paid"),
    [
        ({}, 6.0),
        ({"per": "day"}, 1.5),
        ({"per": "day", "trips_a_day": 3}, 1.0),
        ({"per": "day", "kind": "area"}, 1.5),
        ({"daily_cap": 8.0}, 4.0),
        ({"daily_cap": 20.0}, 6.0),
        ({"exempt_share": 0.25}, 4.5),
        ({"exempt_share": 0.25, "daily_cap": 8.0}, 3.0),
    ],
)
def test_what_a_trip_pays(charge, paid, tmp_path):
    design = cordon(**charge).describe([3.0])
    assert design.net_revenue == approx(100 * paid) and design.totals["consumer_surplus"] == approx(-100 * paid)
    mopricing.save_problem(design.problem, tmp_path)
    assert mopricing.get_problem(tmp_path).describe([3.0]).net_revenue == approx(100 * paid)


@pytest.mark.parametrize(("homes", "revenue"), [(["origin", "origin"], 300), (["origin", "destination"], 0)])
def test_a_residents_discount_follows_the_home_end(homes, revenue, tmp_path):
    links = pd.DataFrame({"from": ["A", "B"], "to": ["B", "A"], "length": 1, "free_flow_time": 0.1, "capacity": 900})
    demand = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "trips": [100, 300], "home": homes})
    area = {"kind": "area", "nodes": ["A"], "discounts": [{"zones": ["A"]}]}
    settings = ONE_CLASS | {"schemes": {"area": [area]}, "pricing": {"scheme": "area", "objectives": ["travel_time"]}}
    demand.loc[2] = ["B", "A", 50, "origin"] if revenue == 0 else ["A", "B", 50, "destination"]
    mopricing.save_problem(mopricing.build_problem(links, demand, settings=settings), tmp_path)
    assert mopricing.get_problem(tmp_path).describe([1.0]).net_revenue == approx(revenue + 50)


@pytest.mark.parametrize("elasticity", [-0.4, -1.0])
@pytest.mark.parametrize("price", [3.0, -1.0, -1.9])
def test_the_power_curve_is_the_formula(elasticity, price):
    demand = {"demand": {"elasticity": elasticity, "curve": "power"}}
    road = linear_problem([("a", 1, 2, 2.0, 0.0)], [(1, 2, 100)], 0.1, settings=demand, bounds=[-5, 5])
    totals, x = road.describe([price]).totals, np.linspace(1, 1 + price / 2, 20_001)
    trips = 100 * np.where(x > 0.1, np.abs(x) ** elasticity, 0.1**elasticity * (1 + elasticity * (x - 0.1) / 0.1))
    assert 100 - totals["trips_lost"] == approx(trips[-1])
    assert totals["consumer_surplus"] == approx(-2 * np.trapezoid(trips, x), rel=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_the_power_curve_agrees_with_plain_numpy(seed):
    problem = random_city(seed, curve="power")
    prices = np.random.default_rng(seed).uniform(0, 1.5, problem.n_var)
    objectives, _, _ = PlainModel(problem.scenario).objectives(mixed_prices(problem, prices), gates=5)
    assert problem.describe(prices).objectives == approx(objectives, rel=1e-7, abs=1e-7)


def with_exemptions(seed, **more):
    charges = [MIXED[0] | more, *MIXED[1:]]
    return random_city(seed, curve="power", schemes={"mixed": [each | {"exempt_share": 0.3} for each in charges]})


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_exemptions_agree_with_plain_numpy(seed):
    problem = with_exemptions(seed)
    prices = np.random.default_rng(seed).uniform(0, 1.5, problem.n_var)
    plain, design = PlainExemption(problem.scenario), problem.describe(prices)
    plain.exempt = 0.3
    outcome = plain.outcome(mixed_prices(problem, prices))
    assert design.links["flow"].tolist() == approx(outcome["flow"], rel=1e-7)
    assert design.net_revenue == approx(outcome["revenue"], rel=1e-7)
    assert design.totals["consumer_surplus"] == approx(outcome["surplus"].sum(), rel=1e-7)


@pytest.mark.parametrize("seed", [0, 5])
def test_gradients_stay_exact(seed):
    problem, rng = with_exemptions(seed, daily_cap=1.5), np.random.default_rng(seed)
    found, exact = central_differences(problem, rng.uniform(0.3, 1.5, problem.n_var), rng.normal(size=problem.n_var))
    assert exact == approx(found, rel=1e-4, abs=1e-6)
