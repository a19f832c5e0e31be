"""The served explorer in headless Chromium. Its figures are checked against the commands that it shows."""

import json
import shlex
from contextlib import chdir
from pathlib import Path

import pytest
from explorer_tab import number
from served import LivePage, serving

import mopricing
from mopricing.cli import main

pytestmark = pytest.mark.slow
CENTRE = [(0.36, 0.3), (0.64, 0.3), (0.64, 0.7), (0.36, 0.7)]
TILES = {"Travel time": "travel_time", "Energy": "energy", "Perceived cost": "perceived_cost"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served"), "riverton-day") as started:
        yield started
        assert "Traceback" not in started.log()


@pytest.fixture
def tab(browser, server):
    page = LivePage(browser, server)
    yield page
    page.close()
    assert page.faults == []


@pytest.fixture
def printed(server, capsys):
    def run(command):
        capsys.readouterr()
        with chdir(server.folder):
            assert main([*shlex.split(command)[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def assert_shows(tab, design):
    tiles = {tile.split("\n")[0]: tile.split("\n")[1] for tile in tab.page.locator("#tiles > div").all_inner_texts()}
    for label, name in TILES.items():
        assert number(tiles[label]) == pytest.approx(design["objectives"][name], abs=5e-4)
    assert number(tiles["Net revenue"]) == pytest.approx(design["net_revenue"], abs=0.6)
    assert number(tab.text("#verdict")) == pytest.approx(abs(design["totals"]["net_benefit"]), abs=0.6)


def test_an_edited_price_moves_the_figures_the_map_and_the_pointer(tab, printed):
    assert_shows(tab, printed(tab.command()))
    place = tab.page.locator("#pointers .chosen").get_attribute("style")
    tab.type("Price of cordon@peak", "3,25")
    tab.page.get_by_label("Drag the price of cordon@shoulder").fill("9.5")
    assert tab.text("#design-name").startswith("What-if · 3.25")
    design = printed(tab.command())
    assert design["prices"] == {"cordon@peak": 3.25, "cordon@shoulder": 9.5}
    assert_shows(tab, design)
    assert tab.page.locator("#pointers .chosen").get_attribute("style") != place
    assert "3.25" in " ".join(tab.map_tooltip("Prices"))
    tab.page.locator("#live-warnings", has_text="published range").wait_for()

    tab.type("Price of cordon@peak", "99")
    assert "must be from 0 to 10" in tab.message()
    tab.type("Price of cordon@peak", "<b>two</b>")
    assert "must be a number" in tab.message("number")


def test_a_search_near_levels_adds_designs_and_can_be_cancelled(tab, printed):
    tab.type("Level for Energy", "-9")
    tab.type("Level for Perceived cost", "4")
    before = tab.count()
    shortfall = number(tab.rows("#table")[0][-2])
    tab.press("Search here")
    tab.page.wait_for_function("document.querySelector('#job progress').value >= 3")
    tab.page.get_by_label("Drag the price of cordon@peak").fill("2")
    assert tab.text("#design-name").startswith("What-if · 2.00")
    tab.press("Cancel")
    assert "Cancelled" in tab.message()
    assert before < tab.count() < before + 40

    tab.press("Back to the design nearest to your levels")
    assert number(tab.rows("#table")[0][-2]) < shortfall
    assert_shows(tab, printed(tab.command()))
    count, name = tab.count(), tab.text("#design-name")
    tab.url_state("aspire")
    tab.page.reload()
    assert (tab.count(), tab.text("#design-name")) == (count, name)


def test_a_drawn_cordon_is_priced_kept_and_saved_under_another_assumption(tab, server, printed):
    tab.type("Price of cordon@peak", "1.75")
    tab.settle()
    tab.press("Pin to compare")
    tab.settle()
    tab.page.get_by_label("GeoJSON file").set_input_files({"name": "a.json", "mimeType": "", "buffer": b"<b>x</b>"})
    assert "not GeoJSON" in tab.message()
    tab.draw(CENTRE)
    assert "greatest net benefit for cordon 1" in tab.message("cordon 1")
    drawn = printed(tab.command())
    assert_shows(tab, drawn)
    assert "D4" in drawn["boundary"] and "A1" not in drawn["boundary"]
    for factor in (0.8, 1.2):
        price = f"--price drawn@peak={factor * drawn['prices']['drawn@peak']}"
        assert printed(f"{tab.command()} {price}")["totals"]["net_benefit"] < drawn["totals"]["net_benefit"]
    tab.press("Pin to compare")

    tab.type("Value of time of class low", "9")
    tab.message("solved again")
    assumed = printed(tab.command())
    assert assumed["prices"] == drawn["prices"] and assumed["net_revenue"] > 1.01 * drawn["net_revenue"]
    assert_shows(tab, assumed)
    assert "Value of time of class low is 9" in tab.text("#notes")

    tab.press("Save as a run")
    tab.message("saved")
    own, line = (server.folder / "runs" / f"riverton-day-{name}-live" for name in ("cordon", "cordon-1"))
    assert mopricing.open_run(own).problem.scenario.classes[0].value_of_time == pytest.approx(9)
    assert printed(f"mopricing evaluate {own} --prices {own}/option-A.csv")["prices"]["cordon@peak"] == 1.75
    assert_shows(tab, printed(f"mopricing evaluate {line} --prices {line}/option-B.csv"))
    assert printed(f"mopricing pick {line}")["totals"]["net_benefit"] >= assumed["totals"]["net_benefit"]


def test_the_downloaded_brief_equals_that_of_the_command_for_the_saved_work(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving(tmp_path, "nguyen-dupuis", "--scheme", "road") as server:
        tab = LivePage(browser, server)
        assert "These prices were proposed" in Path(tab.download("#download-brief")).read_text("utf-8")
        tab.page.get_by_label("Find a price to edit").fill("A-2")
        for price in ("0.2", "0.9"):
            tab.type("Price of A-2", price)
            tab.settle()
            tab.press("Pin to compare")
            tab.settle()
        downloaded = Path(tab.download("#download-brief")).read_text("utf-8")
        tab.press("Save as a run")
        tab.message("saved")
        assert main(shlex.split(tab.page.locator("#message code").last.inner_text())[1:]) == 0
        tab.close()
    assert tab.faults == []

    def contests(page):
        return page.partition("Is the winner clear?")[2].partition("Option A: ")[0]

    assert "Costs and benefits" in contests(downloaded)
    assert contests(downloaded) == contests(Path("brief/brief.html").read_text("utf-8"))
