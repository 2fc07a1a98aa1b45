"""Tracks as GPS loggers and mobility simulators write them."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dpds.core.errors import DpdsError
from dpds.inputs.roster import require_agreement

EQUATOR = {"unit": "degrees", "station_latitude": 0, "station_longitude": 0}
NORTH_M = 110_574.3  # in a degree, on the equator


def at(mobility, slot):
    return mobility.at(np.array([slot]))[0]


def northwards(strays=(), step=2e-5):
    """A fix each second for 10 s, from the station. The `strays` are far away."""
    places = ["31.5,12.25" if t in strays else f"0,{t * step:.5f}" for t in range(10)]
    return "t_s,id,x,y\n" + "".join(f"{t},cab,{place}\n" for t, place in enumerate(places))


@pytest.mark.parametrize("strays", [(), (0,), (4,), (9,), (3, 4, 5)])
def test_stray_fixes_do_not_make_degrees_pass_as_metres(tracks, strays):
    with pytest.raises(DpdsError, match="may be degrees"):
        tracks(northwards(strays))


def test_nor_does_a_long_drive_or_a_layouts_stray(tracks, positions):
    drive = "t_h,id,x,y\n" + "".join(f"{hour},cab,{11 + hour},48\n" for hour in range(6))
    with pytest.raises(DpdsError, match="may be degrees, as the devices move at under"):
        tracks(drive, time_scale=1e-4)
    assert_allclose(at(tracks(drive, time_scale=1e-4, unit="m"), 36), [[12, 48]])
    with pytest.raises(DpdsError, match="may be degrees"):
        positions("x,y\n11.575,48.137\n11.576,48.138\n0,0\n", 3)


def test_a_car_that_is_mostly_parked_is_in_metres(tracks):
    rows = "".join(f"{t},car,{max(10, 10 * (t - 6))},20\n" for t in range(10))
    assert_allclose(at(tracks("t_s,id,x,y\n" + rows, slots=900), 850), [[25, 20]])


@pytest.mark.parametrize("strays", [(0,), (4,), (9,), (3, 4, 5), (1, 7)])
@pytest.mark.parametrize("time_scale", [1, 0.01])
def test_a_jump_is_named_by_its_line_or_skipped(tracks, strays, time_scale):
    keys = EQUATOR | {"slots": 9, "time_scale": time_scale, "absent": "hold"}
    with pytest.raises(DpdsError, match=rf"line {strays[0] + 2},.*jump.*mobility.skip_above_mps"):
        tracks(northwards(strays), **keys)
    keys["slots"] = round(900 * time_scale)
    mended = tracks(northwards(strays), skip_above_mps=50, **keys)
    assert_allclose(at(mended, 400 * time_scale), [[50, 50 + 4 * 2e-5 * NORTH_M]], atol=1e-3)
    assert f"{len(strays)} of 10 rows are skipped" in mended.describe()


def test_only_what_is_played_must_fit_the_square(tracks):
    """The car is in the square from 5 s to 15 s, and no row is."""
    text = "t_s,id,x,y\n0,car,-50,20\n20,car,150,20\n3600,car,9000,9000\n"
    assert_allclose(at(tracks(text, start_s=5, slots=1001), 1000), [[100, 20]])
    with pytest.raises(DpdsError, match=r"line 3.*outside the square"):
        tracks(text, start_s=5, slots=1002)
    with pytest.raises(DpdsError, match=r"line 2.*outside the square"):
        tracks(text, start_s=4.99)
    with pytest.raises(DpdsError, match=r"area_m to 200,"):
        tracks(text, station_m=[50, 20])


WARM_UP = "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;;;\n90;a;10;40\n94;a;50;40\n"


def test_vehicles_that_enter_after_the_run_need_a_later_start(tracks, caplog):
    for absent in ("hold", "refuse"):
        with pytest.raises(DpdsError, match=r"Set system.mobility.start_s=90 "):
            tracks(WARM_UP, absent=absent)
    assert_allclose(at(tracks(WARM_UP, start_s=90), 50), [[15, 40]])
    assert_allclose(at(tracks(WARM_UP, start_s=91, time_scale=0.5), 50), [[30, 40]])
    with pytest.raises(DpdsError, match=r"start_s=95 is after the last row, which is 94 s"):
        tracks(WARM_UP, start_s=95, loop=True)
    later = WARM_UP + "200;b;5;5\n201;b;6;5\n"
    with pytest.raises(DpdsError, match="no device has a position within the run"):
        tracks(later, 2, start_s=100, absent="hold")
    tracks(later, 2, start_s=90, absent="hold")
    assert "outside the run: b." in caplog.text


def fcd(*steps):
    body = (f'<timestep time="{t}.00">\n{step}\n</timestep>\n' for t, step in enumerate(steps))
    return f'<?xml version="1.0"?>\n<!-- by SUMO -->\n<fcd-export>\n{"".join(body)}</fcd-export>\n'


def mover(element, name, x, y):
    return f'<{element} id="{name}" x="{x:.2f}" y="{y:.2f}" speed="1.00"/>'


FCD = fcd(
    "",
    mover("vehicle", "1.0", 10, 40) + mover("person", "1", 80, 60),
    mover("person", "1", 78, 60) + mover("vehicle", "1.0", 20, 40),
)


def test_sumos_xml_has_vehicles_and_persons_under_their_own_names(tracks, tmp_path):
    (tmp_path / "fcd.xml.gz").write_bytes(gzip.compress(FCD.encode()))
    for content in (FCD, tmp_path / "fcd.xml.gz"):
        both = tracks(content, 2, start_s=1)
        assert_allclose(at(both, 50), [[79, 60], [15, 40]])
        assert "in column id: 1, 1.0\n" in both.describe()
    assert_allclose(at(tracks(FCD, start_s=1, chosen=["1.0"]), 50), [[15, 40]])
    namesakes = tracks(FCD.replace('id="1.0"', 'id="1"'), 2, start_s=1)
    assert "person_1, vehicle_1" in namesakes.describe()


def test_sumos_csv_tells_a_person_from_a_vehicle_with_its_id(tracks):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge\n"
    text = header + "0;0;10;40;AB_1;\n0;0;80;60;;CD\n1;0;20;40;AB_1;\n1;0;78;60;;CD\n"
    both = tracks(text, 2, skip_above_mps=50)
    assert "person_0, vehicle_0" in both.describe()
    assert_allclose(at(both, 50), [[79, 60], [15, 40]])
    one_after_the_other = header + "0;0;10;40;AB_1;\n1;0;20;40;AB_1;\n9;0;80;60;;CD\n"
    with pytest.raises(DpdsError, match="found 2 devices"):
        tracks(one_after_the_other)
    with pytest.raises(DpdsError, match=r"line 3.*A person may have a vehicle's id"):
        tracks(text.replace("vehicle_lane", "other"), skip_above_mps=50)


def test_a_flows_first_vehicle_keeps_its_name_in_a_table_and_joins_other_files(tracks, arrivals):
    cars = tracks("t_s,id,x,y\n0,1.0,5,5\n0,1.1,9,9\n0,1,20,20\n", 3, slots=1)
    assert "1, 1.0, 1.1" in cars.describe()
    car = tracks(FCD, start_s=1, chosen=["1.0"])
    require_agreement(car.rosters + arrivals("slot,device,bits\n0,1.0,5\n", 1).rosters)
    with pytest.raises(DpdsError, match="devices differ"):
        require_agreement(car.rosters + arrivals("slot,device,bits\n0,1.1,5\n", 1).rosters)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (FCD[:-30], {}, r"XML is broken \(.*line \d+"),
        (FCD.replace("fcd-export", "routes"), {}, "it holds <routes>.*--fcd-output"),
        (FCD.replace(' y="40.00"', "", 1), {}, "line 8, column y.*not a number"),
        (fcd(), {}, "no timestep"),
        (fcd("", ""), {}, "no row has a position"),
        (FCD, {"decimal": "comma"}, "Remove system.mobility.header and system.mobility.decimal"),
    ],
)
def test_faulty_xml_is_refused(tracks, text, keys, message):
    with pytest.raises(DpdsError, match=message):
        tracks(text, 2, start_s=1, **keys)


@pytest.mark.parametrize(
    "comment", ["#--------", "%=== a b ===", "#two motes", "#seed 7, area 100, walk", "##note"]
)
@pytest.mark.parametrize("separator", " ,")
def test_a_comment_needs_no_space_after_its_mark(tracks, comment, separator):
    rows = [row.replace(" ", separator) for row in ("7 0.0 10.5 20", "7 1.0 12.5 20")]
    text = "\n".join([comment, comment, rows[0], comment, rows[1], comment])
    assert_allclose(at(tracks(text, time=1, device=0, time_unit="s"), 50), [[11.5, 20]])


def test_a_ruled_header_is_read_and_a_marked_row_is_never_lost(tracks):
    ruled = tracks("# id time_s y x\n#------\n7 0 20 10\n7 1 20 12\n")
    assert_allclose(at(ruled, 50), [[11, 20]])
    marked = "#id,time_s,x,y\n#a,0,10,20\n#a,1,12,20\n"
    assert_allclose(at(tracks(marked), 50), [[11, 20]])
    for text in (marked + "#a,2,14\n", marked.replace("#a", "a") + "#N/A,2,14\n"):
        with pytest.raises(DpdsError, match="line 4: expected 4 cells"):
            tracks(text)


def test_each_devices_time_of_day_may_start_anew(tracks, channel):
    header = "node,time,x,y\n"
    log = header + "1,08:00:00,10,10\n1,23:00:00,10,10\n2,08:00:00,90,80\n2,08:00:10,90,30\n"
    assert_allclose(at(tracks(log, 2, slots=1000), 500), [[10, 10], [90, 55]])
    gains = channel(log, value="y", unit="loss_db").draw(999, 2)
    assert_allclose(gains, [[1e-1, 1e-8], [1e-1, 1e-3]])
    for rows in (
        "1,23:59:59,5,5\n2,23:59:59,9,9\n1,00:00:01,5,5",
        "1,23:59:59,5,5\n2,00:00:01,9,9",
    ):
        with pytest.raises(DpdsError, match=r"'00:00:01' steps back"):
            tracks(header + rows, 2)


def test_a_file_may_be_one_devices(tracks):
    newest_first = "0.00020 0.00000 1 1500000010\n0.00000 0.00000 0 1500000000\n"
    keys = EQUATOR | {"time": 3, "x": 1, "y": 0, "slots": 501}
    cab = tracks(newest_first, device=None, **keys)
    assert_allclose(at(cab, 500), [[50, 50 + 1e-4 * NORTH_M]], atol=1e-3)
    with pytest.raises(DpdsError, match="or to null if all rows are one device's"):
        tracks(newest_first, **keys)
    with pytest.raises(DpdsError, match="found 1 devices"):
        tracks(newest_first, 2, device=None, **keys)
    assert_allclose(at(tracks("t_s,x,y\n0,10,20\n1,20,20\n"), 50), [[15, 20]])
