"""Nothing is dropped in silence, and no reading stands that the file contradicts."""

import errno
import shutil

import numpy as np
import pytest
from importing import UNITS, Files, roads_of, trips_of
from public_networks import run_import
from pytest import approx

from mopricing.errors import InputError

HEADER = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity"


@pytest.fixture
def case(tmp_path, capsys):
    return lambda name: Files(f"cases/{name}", tmp_path, capsys)


@pytest.fixture
def triangle(case):
    """Trips from 1 to 2, straight or by way of 3. Tests write its links."""
    return case("closed-road")


def test_whatever_no_reader_asks_for_is_named(case):
    files = case("gmns-usd")
    assert files.run().currency == "USD"
    assert "Left out - nothing" in files.said
    for name, column in {"link": "grade", "node": "z", "demand": "purpose", "config": "version"}.items():
        files.edit(f"{name}.csv", r"(?m)(?<=.)$", f",{column}")
    files.write("signal_phase.csv", "a,b\n")
    files.run()
    for part in ("link.csv, the column grade", "node.csv, the column z", "demand.csv, the column purpose"):
        assert part in files.said
    assert "config.csv, the column version" in files.said and "the file signal_phase.csv" in files.said
    assert "signal_phase.csv" in (files.out / "problem.toml").read_text("utf-8")


def test_unread_tags_and_unnamed_columns_of_tntp_are_named(tmp_path, capsys):
    files = Files("tntp", tmp_path, capsys)
    files.edit("Town_net.tntp", r"(?m)(?<=\d)\t;$", "\t7\t;")
    files.edit("Town_net.tntp", r"\A", "<COLOUR> blue\n")
    files.run(*UNITS)
    assert "Town_net.tntp, the columns speed, linktype, number 11" in files.said
    assert "Town_net.tntp, the tags <COLOUR>, <NUMBER OF ZONES>, <NUMBER OF NODES>" in files.said


def test_dtalites_toll_sends_cars_round(case):
    files = case("dtalite-toll")
    assert files.run().network.toll.tolist() == [5, 0, 0]
    assert files.flows()["b"] == approx(1000, abs=1)
    files.write(
        "link.csv", f"{HEADER},toll,VDF_toll1,VDF_allowed_uses1\na,1,2,1,5,60,1,9,0,3,\nb,1,2,1,5,60,1,9,0,0,bus\n"
    )
    assert files.run().network.toll.tolist() == [3]
    assert "the column toll " in files.said


def test_no_car_takes_a_footpath(case):
    files = case("cut-header")
    assert files.run().network.link_ids == ("b", "c")
    files.edit("link.csv", "from_node_id(.*)allowed_us", r"from_node_\1facility_t")
    files.edit("link.csv", "0,,walk;bike", "1,900,Footway")
    assert files.run().network.link_ids == ("b", "c")
    assert "1 link of a class that is not for cars: Footway" in files.said


def test_a_missing_length_comes_from_the_shape(case):
    files = case("gmns-geometry")
    network = files.run().network
    assert (network.length, network.crs) == (approx([0.715, 7.386], abs=0.001), "EPSG:4326")
    files.write("link.csv", "link_id,from_node_id,to_node_id,directed,geometry_id,free_speed\nring,1,3,0,g,50\n")
    files.write(
        "geometry.csv", 'geometry_id,geometry\ng,"LINESTRING Z (10.01 50 1, 10.01 50.03 1, 10 50.03 1, 10 50 1)"\n'
    )
    network = files.run().network
    assert network.length == approx([7.386, 7.386], abs=0.001)
    assert [shape[1].tolist() for shape in network.geometry] == [[10, 50.03], [10.01, 50.03]]


@pytest.mark.parametrize(("crs", "north", "km"), [(32619, 0, 2), (3735, 0, 0.6096), (3857, 8_399_738, 1)])
def test_a_missing_length_in_a_projected_system(case, crs, north, km):
    pytest.importorskip("pyproj")
    files = case("gmns-geometry-projected")
    files.edit("config.csv", "32619", str(crs))
    files.edit("node.csv", r"(?m)^(\d,\d+),0,", rf"\1,{north},")
    assert files.run().network.length == approx([km], rel=2e-3)


def test_a_crs_that_the_coordinates_contradict(case):
    pytest.importorskip("pyproj")
    files = case("gmns-geometry")
    files.edit("config.csv", "4326", "32632")
    assert files.run().network.length[1] == approx(7.386, abs=0.001)
    assert "is projected, but the coordinates are degrees" in files.said


def test_osm2gmns_writes_a_links_total(case):
    files = case("osm2gmns-capacity")
    assert files.run("--length-unit", "m", "--speed-unit", "km/h").network.capacity.tolist() == [5400]
    files.edit("link.csv", "3,5400", "2,2000")
    assert files.run().network.capacity.tolist() == [2000]
    assert files.run("--capacity", "per-lane").network.capacity.tolist() == [4000]
    files.edit("link.csv", "facility_type", "link_type_name")  # as before version 1, which wrote a lane's
    assert files.run().network.capacity.tolist() == [4000]


def test_what_osm2gmns_wrote_of_a_made_up_map(tmp_path, capsys):
    scenario = Files("osm2gmns", tmp_path, capsys).run()
    assert roads_of(scenario) == {
        "1>2": 5400,
        "2>3": 3200,
        "3>2": 3200,
        "2>4": 1000,
        "4>2": 1000,
        "4>1": 2400,
        "1>4": 2400,
    }
    assert (scenario.network.length[0], scenario.network.link_names[0]) == (approx(0.71475), "High Street")


@pytest.mark.parametrize(
    ("column", "rows", "capacities"),
    [
        ("note", ("2,1800,", "1,1800,"), [3600, 1800]),
        ("note", ("2,3600,", "1,1800,"), [3600, 1800]),
        ("facility_type", ("2,1400,local", "1,700,local"), [1400, 700]),
        ("facility_type", ("2,1400,arterial", "1,700,local"), [2800, 700]),
        ("facility_type,osm_way_id", ("2,700,local,1", "1,700,local,2"), [1400, 700]),
    ],
)
def test_the_figures_settle_whether_capacity_is_a_lanes(triangle, column, rows, capacities):
    triangle.write("link.csv", f"{HEADER},{column}\na,1,2,1,5,60,{rows[0]}\nb,2,1,1,5,60,{rows[1]}\n")
    assert triangle.run().network.capacity.tolist() == capacities


def test_a_total_that_does_not_grow_with_the_lanes_stops(tmp_path, capsys):
    files = Files("cases/tntp-inf-connector", tmp_path, capsys)
    rows = "1 2 900 5 6 3\n2 1 900 5 6 1\n3 1 900 5 6 1\n"
    files.write("net.tntp", f"~ from to capacity length fftt lanes\n{rows}")
    with pytest.raises(InputError, match="--capacity per-lane or --capacity total"):
        files.run(*UNITS)
    assert files.run(*UNITS, "--capacity", "per-lane").network.capacity.tolist() == [2700, 900, 900]


@pytest.mark.parametrize("zeros", ["0,0", "0,900", "2,0"])
def test_a_stated_zero_closes_the_road(triangle, zeros):
    triangle.edit("link.csv", "60,0,0", f"60,{zeros}")
    assert triangle.run().network.link_ids == ("b", "c")
    assert "1 link closed by a" in triangle.said
    assert triangle.run("--zeros", "blank").network.link_ids == ("a", "b", "c")


def test_a_zero_on_connectors_or_on_every_link_is_a_blank(triangle):
    triangle.write("link.csv", f"{HEADER}\na,1,3,1,1,60,0,0\nb,3,2,1,4,60,1,1000\n")
    with pytest.raises(InputError, match=r"Most trips cannot be made(?s:.*)closed by a capacity of 0.*--zeros blank"):
        triangle.run()
    triangle.write("node.csv", "node_id,node_type\n1,centroid\n2,\n3,\n")
    assert triangle.run().network.capacity.tolist() == [np.inf, 1000]
    triangle.write("link.csv", f"{HEADER}\na,1,3,1,1,60,0,800\nb,3,2,1,4,60,0,1000\n")
    assert triangle.run().network.capacity.tolist() == [800, 1000]


def test_a_speed_of_zero_is_asked_about(triangle):
    triangle.edit("link.csv", "60,0,0", "0,1,900")
    with pytest.raises(InputError, match=r"row 2: free_speed is blank or 0.*--zeros closed"):
        triangle.run()
    assert triangle.run("--zeros", "closed").network.link_ids == ("b", "c")


def test_the_header_says_whether_ids_are_zones_or_nodes(case):
    files = case("zone-vs-node")
    assert trips_of(files.run()) == {"1>4": 1000}
    assert "2.00 trips of zone 3: no node has the zone_id '3'" in files.said
    files.write("demand.csv", "o_node_id,d_node_id,volume\n1,2,1000\n")
    assert trips_of(files.run()) == {"1>2": 1000}


def test_dir_flag_gives_the_direction_where_nothing_else_does(case):
    files = case("dir-flag")
    assert set(roads_of(files.run())) == {"2>1", "1>2", "1>3", "3>2"}
    assert files.evaluate()["totals"]["travel_time"] * 60 / 1000 == approx(5.05, abs=0.02)
    files.edit("link.csv", "a,2,1,0", "a,2,1,-1")
    assert set(roads_of(files.run())) == {"1>2", "1>3", "3>2"}
    files.edit("link.csv", r"\Z", "z,1,2,1,5,60,1,2000\n")  # as in Lima, where -1 marks the way back along one shape
    assert set(roads_of(files.run())) == {"2>1", "1>2", "1>3", "3>2"}


def test_links_of_no_stated_direction(triangle):
    triangle.write("link.csv", "from_node_id,to_node_id,length,free_speed,capacity\n2,1,5,60,900\n")
    with pytest.raises(InputError, match=r"Most trips cannot be made(?s:.*)--direction two-way"):
        triangle.run()
    assert set(roads_of(triangle.run("--direction", "two-way"))) == {"1>2", "2>1"}


def test_aequilibraes_two_rows_are_one_link_each_way(case):
    files = case("aeq-export")
    assert roads_of(files.run()) == {"1>2": 1000, "2>1": 1000}
    assert [link["time"] for link in files.evaluate()["links"]] == approx([8.80, 8.80], abs=0.005)
    files.edit("link.csv", "-1,1,1000", "-1,2,2000")
    files.edit("link.csv", r"\Z", "2,1,3,1,5,tw,1,1,1000,60\n")
    assert roads_of(files.run()) == {"1>2": 1000, "2>1": 2000}
    files.write("use_definition.csv", "use,mode_id\ncar,t\ncoach,c\n")
    assert "1>3" in roads_of(files.run())
    files.edit("link.csv", "2,1,3", "1,1,3")
    with pytest.raises(InputError, match="row 4: link '1' is already in row 2"):
        files.run()


def test_centroids_in_the_way_are_named_with_a_way_through(case):
    files = case("all-centroids")
    assert trips_of(files.run()) == {"1>2": 1000, "1>3": 100}
    assert "every node is marked as a centroid" in files.said
    files.edit("node.csv", "0,1,centroid\n2", "0,0,\n2")
    with pytest.raises(InputError, match="Centroids are in their way: --through-centroids"):
        files.run()
    assert trips_of(files.run("--through-centroids")) == {"1>2": 1000, "1>3": 100}


def test_a_list_gives_its_least(case):
    files = case("osmnx-lists")
    assert files.run().network.capacity.tolist() == [1800]
    assert "the least, where lanes lists several values" in files.said
    files.edit("link.csv", ",60,", ",\"['30 mph', '50']\",")
    assert 5 / files.run().network.free_flow_time == approx([48.28032])
    files.edit("link.csv", "'3'", "'many'")
    with pytest.raises(InputError, match="row 2: lanes is"):
        files.run()


def test_a_unit_in_the_header_holds_over_the_config(triangle):
    triangle.edit("link.csv", "length,free_speed", "Length (mi),free_speed_mph")
    network = triangle.run().network
    assert (network.length[0], network.free_flow_time[0]) == approx((4 * 1.609344, 4 / 60))


def test_street_names_in_a_stated_encoding(triangle):
    (triangle.folder / "link.csv").write_bytes(f"{HEADER},name\na,1,2,1,5,60,1,900,Łódzka\n".encode("cp1250"))
    assert triangle.run("--encoding", "cp1250").network.link_names == ("Łódzka",)


def test_a_matrix_with_totals(triangle):
    assert trips_of(triangle.run("--demand", triangle.write("od.csv", ",2,3,Total\n1,7,3,10\n"))) == {
        "1>2": 7,
        "1>3": 3,
    }


def test_blank_trips_are_none(case):
    assert trips_of(case("blank-volume").run()) == {"1>2": 1000}


def test_links_that_are_left_out_are_not_checked(case):
    assert case("blank-unused").run().network.link_ids == ("a",)


def test_nan_is_blank(case):
    network = case("gmns-nan").run().network
    assert (network.link_ids, network.toll.any(), "NaN" in network.zones) == (("a", "b", "c", "d"), False, False)


def test_tntp_names_a_blank_column(case):
    with pytest.raises(InputError, match=r"^net\.tntp, row 10: free_flow_time is blank"):
        case("tntp-empty-cell").run(*UNITS)


def test_tntp_keeps_connectors_of_infinite_time(case):
    scenario = case("tntp-inf-connector").run(*UNITS)
    assert (trips_of(scenario), scenario.network.free_flow_time[2]) == ({"1>2": 600, "3>2": 400}, 0)


ROUTES = """\
<TOLL FACTOR> 0.02
<DISTANCE FACTOR> 0.5
<ORIGINAL HEADER>~ tail\thead\tcapacity (veh/h)\tlength (miles)\tfftt(min)\tB\tPower\ttoll (cents)
~ init_node term_node capacity length free_flow_time b power toll
1 2 9000 4 10 0 4 200
1 2 9000 10 11 0 4 0
3 1 9000 1 1 0 4 0
"""


def test_tntp_factors_make_links_cost_what_the_file_says(case):
    files = case("tntp-inf-connector")
    files.write("net.tntp", ROUTES)  # both routes cost 16 minutes
    scenario = files.run("--dispersion", 0.2)
    assert (scenario.classes[0].value_of_time, scenario.network.length[0]) == approx((30, 4 * 1.609344))
    assert files.flows()["1-2"] == approx(500, abs=2)


def test_tntp_headers_that_disagree_stop(case):
    files = case("tntp-inf-connector")
    files.write("net.tntp", ROUTES.replace("toll (cents)", "link type"))
    with pytest.raises(InputError, match=r"column 8 is toll by the header, but linktype.*--header original"):
        files.run()
    assert not files.run("--header", "original").network.toll.any()
    assert files.run("--header", "plain", "--toll-unit", "cent").network.toll[0] == 2


def test_a_full_disk_leaves_the_folder_as_it_was(triangle, monkeypatch):
    triangle.run()
    before = {file.name: file.read_bytes() for file in triangle.out.iterdir()}
    copy, room = shutil.copyfile, iter([True, True, False] * 2)

    def fill_up(source, target):
        copy(source, target)
        if not next(room):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", fill_up)
    for out in (triangle.out, triangle.out.with_name("new")):
        with pytest.raises(InputError, match="No space left"):
            run_import("gmns", triangle.folder, "--zeros", "blank", "--out", out, "--force")
    assert {file.name: file.read_bytes() for file in triangle.out.iterdir()} == before
    assert not triangle.out.with_name("new").exists() and not triangle.capsys.readouterr().out


@pytest.mark.parametrize("header", ["Capacity (veh/h/lane)", "capacity_per_lane", "capacity_vphpl"])
def test_a_header_says_that_capacity_is_a_lanes(triangle, header):
    triangle.write("link.csv", f"{HEADER.replace('capacity', header)}\na,1,2,1,5,50,3,2800\n")
    assert roads_of(triangle.run()) == {"1>2": 8400}


def test_headers_state_any_unit_that_a_problem_knows(triangle):
    triangle.write("config.csv", "long_length\nkm\n")
    header = "from_node_id,to_node_id,length,free_speed_km_h,Capacity (pcu/h),Toll (GBP)"
    triangle.write("link.csv", f"{header}\n1,2,5,50,900,2\n")
    scenario = triangle.run()
    assert (roads_of(scenario), scenario.currency) == ({"1>2": 900}, "GBP")
    assert (scenario.network.toll.max(), scenario.network.free_flow_time.max()) == approx((2, 0.1))


def test_rates_that_no_factor_converts_are_not_read(triangle):
    triangle.write("link.csv", f"{HEADER} (veh/day),toll_km\na,1,2,1,5,50,1,20000,0.2\n")
    assert not triangle.run().network.toll.any()
    assert "the columns capacity (veh/day), toll_km" in triangle.said
    with pytest.raises(InputError, match="is per day"):
        triangle.run("--columns", "capacity=capacity (veh/day)")


def test_blanks_as_r_writes_them(triangle):
    triangle.write("link.csv", f"{HEADER},allowed_uses\nNA,1,2,NA,5,50,NA,900,NA\n")
    assert list(triangle.run().network.link_ids) == ["NA"]


def test_cells_with_a_decimal_comma_and_a_unit(triangle):
    triangle.write("link.csv", f'{HEADER}\na,1,2,1,"1,250km",50km/h,1,900\nb,2,1,1,"0,250km",50km/h,1,900\n')
    assert triangle.run().network.length == approx([1.25, 0.25])


def test_only_trips_by_car_are_imported(triangle):
    triangle.write("demand.csv", "FromZone,ToZone,agent_type,AM\n1,2,sov,100\n1,2,hov2,20\n1,2,Walk,500\n1,2,bus,70\n")
    assert trips_of(triangle.run("--columns", "trips=AM")) == {"1>2": 120}
    assert "2 rows whose agent_type is no car" in triangle.said


def test_daily_trips_get_a_warning(triangle):
    triangle.write("link.csv", f"{HEADER}\na,1,2,1,5,50,1,1000\nb,1,2,1,15,50,1,1000\n")
    triangle.run()
    assert "not daily" not in triangle.said
    triangle.write("demand.csv", "origin,destination,trips\n1,2,12000\n")
    triangle.run()
    assert "the trips need 3 times the capacity of the whole network" in triangle.said


def test_times_in_the_wrong_unit_get_a_warning(triangle):
    triangle.write("link.csv", f"{HEADER},VDF_fftt1\na,1,2,1,5,,1,1000,360\n")
    triangle.run()
    assert "--time-unit s gives 50 km/h" in triangle.said


@pytest.mark.parametrize(
    ("uses", "options", "is_open"),
    [
        ("cable car", (), False),
        ("rail car", (), False),
        ("walk; car pool", (), False),
        ("bus car", (), True),
        ("Passenger car", (), True),
        ("cable car", ("--car-uses", "cable car"), True),
        ("pkw lkw", ("--car-uses", "pkw"), True),
    ],
)
def test_a_use_may_have_a_space_in_its_name(case, uses, options, is_open):
    files = case("gmns-space-use")
    files.edit("link.csv", "cable car", uses)
    assert ("b" in files.run(*options).network.link_ids) == is_open


@pytest.mark.parametrize("header", ["capacity (per lane)", "cap (veh/h/ln)", "capacity per lane", "lane_capacity"])
def test_a_tntp_header_that_says_per_lane_is_followed(case, header):
    files = case("tntp-per-lane")
    files.edit("net.tntp", r"capacity \(per lane\)", header)
    assert files.run().network.capacity.tolist() == [2700]
    assert files.run("--capacity", "total").network.capacity.tolist() == [900]
    files.edit("net.tntp", "power\tlanes", "power\tspeed")  # a standard header over the author's columns
    assert files.run().network.capacity.tolist() == [2700]
    files.edit("net.tntp", "\tlanes", "")
    assert files.run().network.capacity.tolist() == [900] and "has no column `lanes`" in files.said
