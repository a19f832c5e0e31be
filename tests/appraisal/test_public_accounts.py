"""Fuel tax and the operating cost of transit, against the values of separate SciPy models."""

import numpy as np
import pytest
from pytest import approx
from small_cases import copy_case

import mopricing

TAX = ("[pricing]", "[vehicles.petrol]\nunit_tax = 0.85\n[pricing]")
OPERATING_COST = ("fare = 2.5", "fare = 2.5\noperating_cost = 2.5")


def load(name, folder, *edits):
    return mopricing.get_problem(copy_case(name, folder, *edits))


def test_lost_fuel_tax_lowers_the_best_toll(tmp_path):
    untaxed = mopricing.find_design(load("fuel-tax", tmp_path / "a"))
    assert (untaxed.prices.item(), untaxed.totals["net_benefit"]) == approx((1.004, 139), rel=0.01)
    assert "Lost fuel tax is left out" in " ".join(str(untaxed).split())
    taxed = mopricing.find_design(load("fuel-tax", tmp_path / "b", TAX))
    assert (taxed.prices.item(), taxed.totals["net_benefit"]) == approx((0.378, 20), rel=0.025)
    assert "unit_tax" not in str(taxed)


def test_riders_who_cost_their_fare_are_no_reason_to_toll_an_empty_road(tmp_path):
    free = load("fare-windfall", tmp_path / "a").describe([0.57535])
    assert free.totals["net_benefit"] == approx(442, abs=0.5) and "operating_cost" in str(free)
    costly = load("fare-windfall", tmp_path / "b", OPERATING_COST)
    assert costly.describe([0.57535]).totals["net_benefit"] == approx(-58, abs=0.5)
    assert mopricing.find_design(costly).prices.item() == approx(0, abs=1e-3)


def test_the_gradient_holds_both_lines_and_a_saved_problem_keeps_them(tmp_path):
    mopricing.save_problem(load("fare-windfall", tmp_path / "a", TAX, OPERATING_COST), tmp_path / "b")
    problem = mopricing.get_problem(tmp_path / "b")
    lines = problem.describe([1.0]).appraisal.set_index("id")["value"]
    assert lines["fuel_tax"] < 0 and lines["operating_cost"] < 0
    below, above = problem.evaluate(np.array([[0.999], [1.001]]))[0][:, problem.objective_names.index("net_benefit")]
    assert problem.gradients([1.0])["net_benefit"].item() == approx((above - below) / 0.002, rel=1e-4)


def test_a_tax_above_the_price_is_refused(tmp_path):
    with pytest.raises(mopricing.InputError, match=r"vehicles.petrol.*unit_tax is 2"):
        load("fuel-tax", tmp_path, ("[pricing]", "[vehicles.petrol]\nunit_tax = 2\n[pricing]"))
