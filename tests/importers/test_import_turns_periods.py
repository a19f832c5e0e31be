"""Turns and times of day, from the files to the equilibrium."""

import pandas as pd
import pytest
from importing import UNITS, Files, trips_of
from pytest import approx

from mopricing.errors import InputError


@pytest.fixture
def junction(tmp_path, capsys):
    return Files("cases/turn-ban", tmp_path, capsys)


@pytest.fixture
def timed(tmp_path, capsys):
    return Files("cases/tod-toll", tmp_path, capsys)


def turns_of(files):
    table = pd.read_csv(files.out / "turns.csv", dtype={"from_link": str, "to_link": str})
    return {f"{a}>{b}": "banned" if banned else penalty for a, b, penalty, banned in table.itertuples(index=False)}


def by_period(files):
    """The cells of the links table that are given for a period."""
    table = pd.read_csv(files.out / "links.csv", index_col="id").filter(like=":")
    return {(link, column): value for column in table for link, value in table[column].dropna().items()}


def test_no_car_makes_a_turn_that_is_for_buses(junction):
    junction.run()
    assert turns_of(junction) == {"a>d": "banned", "a>e": 0.5}
    assert junction.flows() == approx({"a": 1000, "d": 0, "e": 1000, "c": 1000})


def test_turns_that_movements_do_not_list(junction):
    header = "ib_link_id,ob_link_id,penalty,allowed_uses\n"
    junction.write("movement.csv", f"{header}a,e,,\na,e,,bus\na,gone,,\n")
    junction.run()
    assert turns_of(junction) == {"a>d": "banned"}
    assert "1 movement whose links are not for cars, or do not meet (first: movement.csv, row 4)" in junction.said
    junction.run("--unlisted-turns", "free")
    assert "turns.csv" not in (junction.out / "problem.toml").read_text("utf-8")
    junction.write("movement.csv", f"{header}a,d,1200,\n")
    junction.run()
    assert turns_of(junction) == {"a>d": 20}
    assert junction.flows()["e"] > 900


def test_a_movement_on_two_way_links_finds_its_direction(junction):
    junction.edit("link.csv", r"(?m)^(\w,\d,\d),1", r"\1,0")
    junction.write("movement.csv", "node_id,ib_link_id,ob_link_id,allowed_uses\n4.0,d,a,bus\n4,a,a,bus\n")
    junction.run()
    assert turns_of(junction) == {"d/back>a/back": "banned", "a>a/back": "banned"}


def test_pairs_that_bans_cut_off_are_named_and_left_out(junction):
    junction.write("demand.csv", "origin,destination,trips\n1,2,1000\n1,3,10\n")
    own = junction.write("own.csv", "from_link,to_link,penalty,banned\na,e,,true\na,d,2,\n")
    assert trips_of(junction.run("--turns", own)) == {"1>2": 1000}
    assert turns_of(junction) == {"a>e": "banned", "a>d": 2}
    assert "1 pair with no route (demand.csv, row 3, 1 to 3)" in junction.said


def test_a_table_of_turns_by_nodes_or_links(tmp_path, capsys):
    files = Files("tntp", tmp_path, capsys)
    files.run(*UNITS, "--turns", files.write("t.csv", "from_node,via_node,to_node,penalty\n1,3,4,1.5\n"))
    assert turns_of(files) == {"1-3>3-4": 1.5}
    with pytest.raises(InputError, match=r"row 2: there is no link '1-9'(?s:.*)row 3: link '1-3' does not end where"):
        files.run(*UNITS, "--turns", files.write("t.csv", "from_link,to_link,banned\n1-9,3-4,1\n1-3,4-2,1\n"))


def test_a_peak_toll_goes_to_its_period(timed):
    timed.run()
    assert by_period(timed) == {("a", "toll:0700-0900"): 5}
    assert "has all its trips, every hour: 0700-0900 (2 h), other (1 h)" in timed.said
    tolled = {link["period"]: link["flow"] for link in timed.evaluate()["links"] if link["id"] == "a"}
    assert tolled["0700-0900"] < 1 and tolled["other"] > 900


def test_overlapping_times_lanes_and_other_days(timed):
    days = "timeday_id,monday,tuesday,wednesday,thursday,Friday,start_time,end_time"
    timed.write("time_set_definitions.csv", f"{days}\nnight,1,1,1,1,1,22:00,5:00\nsunday,0,0,0,0,0,00:00,24:00\n")
    rows = ["a,,01111100_0700_0900,5,", "b,,01111100_0800_1000,,2", "a,night,,,0", "a,sunday,,9,"]
    timed.write("link_tod.csv", "\n".join(["link_id,timeday_id,time_day,toll,lanes", *rows]))
    timed.run()
    assert by_period(timed) == {
        ("a", "toll:0700-0800"): 5,
        ("a", "toll:0800-0900"): 5,
        ("b", "capacity:0800-0900"): 4000,
        ("b", "capacity:0900-1000"): 4000,
        ("a", "capacity:night"): 1,
    }
    for part in ("night (7 h)", "1 row for other days", "closes 1 link for part of the day"):
        assert part in timed.said
    assert timed.evaluate()["converged"]
    timed.edit("link_tod.csv", "night", "dusk")
    with pytest.raises(InputError, match="row 4: 'dusk' gives no time"):
        timed.run()


def test_the_demands_own_periods_are_kept(timed):
    timed.write("demand.csv", "origin,destination,period,trips\n1,2,0630_0930,1000\n1,2,evening,300\n1,2,Evening,100\n")
    timed.edit("link_tod.csv", r"\Z", "2,b,01111100_1600_1800,3\n")
    timed.run()
    assert by_period(timed) == {("a", "toll:0630_0930"): approx(5 * 2 / 3)}  # for two of its three hours
    assert pd.read_csv(timed.out / "demand.csv").set_index("period")["trips"].to_dict() == {
        "0630_0930": 1000,
        "evening": 400,
    }
    assert "0630_0930 (3 h), evening (1 h)" in timed.said and "1 row at times that are in none" in timed.said


def test_a_toll_may_be_negative(tmp_path, capsys):
    files = Files("cases/gmns-negative-toll", tmp_path, capsys)
    assert files.run().network.toll.tolist() == [0, -1, 0, 0]
    assert files.flows()["b"] == approx(1000, abs=1)


def test_a_penalty_is_in_the_unit_of_its_header(junction):
    junction.write("movement.csv", "ib_link_id,ob_link_id,penalty_min\na,d,2\n")
    junction.run("--turns", junction.write("own.csv", "from_link,to_link,Penalty (s)\na,e,30\n"))
    assert turns_of(junction) == {"a>d": 2, "a>e": 0.5}


def test_a_list_of_turns_must_say_what_holds_for_them(junction):
    with pytest.raises(InputError, match=r"own\.csv has no column 'penalty' or 'banned'"):
        junction.run("--turns", junction.write("own.csv", "from_link,to_link\na,e\n"))


def test_a_timed_toll_is_in_the_unit_of_its_header(junction):
    junction.write("link_tod.csv", "link_id,time_day,Toll (cents)\na,01111100_0700_0900,250\n")
    junction.run()
    assert by_period(junction) == {("a", "toll:0700-0900"): 2.5}


@pytest.fixture
def case(tmp_path, capsys):
    return lambda name: Files(f"cases/{name}", tmp_path, capsys)


def test_a_toll_for_part_of_a_period_counts_for_its_share_of_the_time(case):
    files = case("tod-midpoint")
    files.run()
    assert by_period(files) == {(1, "toll:0700_1000"): approx(5 / 6)} and "the mean over time" in files.said
    files.edit("link_tod.csv", r"\Z", "2,1,01111100_0000_2400,1\n3,2,01111100_1800_0730,6\n")
    files.run()
    assert by_period(files) == approx(
        {(1, "toll:0700_1000"): 10 / 6, (1, "toll:1600_1900"): 1, (2, "toll:0700_1000"): 1, (2, "toll:1600_1900"): 2}
    )


def test_each_period_takes_the_rows_of_its_own_days(case):
    files, expected = case("tod-weekend"), {(1, "toll:AM"): 4, (1, "toll:SAT"): 1}
    periods = files.run().demand.periods
    assert by_period(files) == expected and (periods[1].start, periods[1].days) == ("08:00", ("saturday",))
    files.write("link_tod.csv", "link_id,time_day,toll\n1,01111100_0700_1000,4\n1,10000010_0600_1200,1\n")
    files.run()
    assert by_period(files) == expected
    (files.folder / "time_set_definitions.csv").unlink()
    files.write("link_tod.csv", "link_id,timeday_id,toll\n1,am,4\n1,SAT,1\n")
    files.run()
    assert by_period(files) == expected


@pytest.mark.parametrize(
    ("plain", "timed"),
    [("0,1800,", "2,,"), ("2,0,", ",1800,"), ("2,1800,bus", ",,auto")],
    ids=["lanes", "capacity", "uses"],
)
def test_a_link_that_is_open_only_in_the_peak(case, plain, timed):
    files = case("peak-only-lane")
    files.edit("link.csv", "capacity\n", "capacity,allowed_uses\n")
    files.edit("link.csv", "0,1800\n", f"{plain}\n")
    files.write("link_tod.csv", f"link_id,time_day,lanes,capacity,allowed_uses\nc,01111100_0700_0900,{timed}\n")
    assert files.run().in_periods("capacity")[:, 2].tolist() == [3600, 1]
    assert [link["flow"] for link in files.evaluate()["links"] if link["id"] == "c"] == approx([100, 0], abs=2.5)
    files.edit("link_tod.csv", "01111100", "10000010")
    assert "c" not in files.run().network.link_ids and "opens in no period" in files.said


def test_a_penalty_of_minus_one_is_a_ban(case):
    files = case("turn-minus-one")
    files.run("--turns", files.folder / "turns.csv")
    assert turns_of(files) == {"a>c": "banned"}
    (files.out / "turns.csv").write_text("from_link,to_link,penalty\na,c,-1\n")
    assert files.flows() == approx({"a": 100, "b": 100, "c": 0, "e": 100})
    with pytest.raises(InputError, match=r"row 2: penalty is -3.*`banned`"):
        files.run("--turns", files.write("turns.csv", "from_link,to_link,penalty\na,c,-3\n"))
    files.run()
    assert "turns.csv is not used" in files.said
