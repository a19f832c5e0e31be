"""Figures of Cascetta and Montanino (2022), and those that an independent reading of the paper computed."""

import numpy as np
import pytest
from pytest import approx

import mopricing

TABLE_4_FLOWS = [598, 462, 303, 300, 337, 374, 341, 264, 174, 302, 235, 156, 155, 476, 266, 362, 239, 237, 420]
TABLE_4_FLOWS += [423, 276, 375, 247, 245, 435]
TABLE_4_MINUTES = [17, 28, 48, 48, 41, 5, 13, 24, 44, 22, 33, 52, 53, 4, 32, 20, 39, 39, 11, 15, 35, 24, 43, 44, 15]


def test_table_4_reference():
    paths = mopricing.get_problem("nguyen-dupuis").describe().paths
    assert paths["flow"].tolist() == approx(TABLE_4_FLOWS, abs=1.5)
    assert paths["time"].tolist() == approx(TABLE_4_MINUTES, abs=1)


def test_car_only_reference():
    design = mopricing.get_problem("nguyen-dupuis").describe()
    assert design.totals["travel_time"] == approx(3505, abs=0.5)
    assert design.totals["mean_travel_time"] == approx(26.3, abs=0.05)
    assert design.totals["traffic"] == approx(46_900, abs=50)
    assert design.totals["mean_flow_capacity"] == approx(0.76, abs=0.005)
    assert design.totals["highway_revenue"] == approx(1280, abs=5)
    assert list(design.objectives.values()) == [0.0] * 5


def test_multimodal_reference():
    problem = mopricing.get_problem("nguyen-dupuis-multimodal")
    totals = problem.describe().totals
    assert problem.scenario.demand.trips.sum(axis=0) == approx([3756.1, 2740.7, 2672.4, 2000], abs=0.06)
    assert totals["travel_time"] == approx(4663, abs=0.5)
    assert totals["other_traffic"] == approx(16_800, abs=50)
    assert totals["other_share"] == approx(0.284, abs=5e-4)
    assert totals["fare_revenue"] == approx(3270, abs=5)


@pytest.mark.parametrize(("scheme", "count"), [("trip", 25), ("road", 19)])
def test_five_euros_on_every_car_path(scheme, count):
    problem = mopricing.get_problem("nguyen-dupuis-multimodal", scheme=scheme, priced_modes=["car"])
    design = problem.describe(np.full(count, 5.0))
    assert 100 * np.array(list(design.objectives.values())) == approx([-18.7, -67.1, 434.1, -74.0, -68.2], abs=0.06)
    assert design.net_revenue == approx(56_900, abs=50)
    assert design.totals["other_share_by_od"] == approx(0.74, abs=0.01)


@pytest.mark.parametrize("convention", ["paper-text", "standard"])
def test_demand_is_calibrated_in_every_convention(convention):
    paths = mopricing.get_problem("nguyen-dupuis-multimodal", convention=convention).describe().paths
    assert paths[paths["mode"] == "car"].groupby(["origin", "destination"])["flow"].sum().tolist() == approx([2000] * 4)
