"""Whose data it is: ids across files, some of a file's devices, and a file per device."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dpds
from dpds.config.build import World
from dpds.config.check import check
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job
from dpds.config.revise import for_resume
from dpds.core import migrations
from dpds.core.errors import DpdsError
from dpds.runs import jobs
from tests import support

ABC = "device,x,y\nc,5,5\na,50,55\nb,60,70\n"
VEHICLES = "vehicle,x,y\ntruck,2,3\nbus,50,55\n"
GROUPS = {
    "layout": ["system/layout=file", "system.layout.path=layout.csv"],
    "arrivals": ["system/arrivals=trace", "system.arrivals.path=arrivals.csv"],
    "channel": ["system/channel=trace", "system.channel.path=channel.csv"],
    "agent": ["agent=replay", "agent.path=agent.csv"],
}


def tasks(ids, name="device"):
    return f"slot,{name},bits\n" + "".join(f"0,{d},{i + 1}000\n" for i, d in enumerate(ids))


def places(ids):
    return "id,x,y\n" + "".join(f"{d},{10 * i},0\n" for i, d in enumerate(ids))


def schedule(ids):
    return "slot,device,cpu_hz,tx_power_w,bandwidth_hz\n" + "".join(f"0,{d},0,0,0\n" for d in ids)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def overrides(count, *more, **texts):
    words = ["slots=1", f"system.num_devices={count}", *more]
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
        words += GROUPS[name]
    return words if "agent" in texts else ["agent=lyapunov", *words]


def joined(*words, **texts):
    """Each device's x and first task."""
    world = World(support.config(*overrides(*words, **texts)))
    first = world.simulator(0).arrivals.draw(0, 1)[0]
    return dict(zip(world.positions_m[:, 0], first, strict=True))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"layout": ABC, "arrivals": tasks("bca")}, {60: 1000, 5: 2000, 50: 3000}),
        ({"layout": ABC, "arrivals": "slot,bits_c,bits_a,bits_b\n0,1,2,3\n"}, {5: 1, 50: 2, 60: 3}),
        (
            {
                "layout": places(["ue10", "ue9", "ue1"]),
                "arrivals": "bits 01,bits 09,bits 10\n1,2,3",
            },
            {20: 1, 10: 2, 0: 3},
        ),
        (
            {"layout": places(["\u00c4", "B", "C"]), "arrivals": tasks(["A\u0308", "B", "C"])},
            {0: 1000, 10: 2000, 20: 3000},
        ),
        (
            {"layout": "x,y,z\n1,0,1.5\n9,0,2\n5,0,3\n", "arrivals": tasks("cab")},
            {1: 2000, 9: 3000, 5: 1000},
        ),
    ],
)
def test_files_are_joined_by_id(texts, expected):
    assert joined(3, **texts) == expected


@pytest.mark.parametrize(
    ("texts", "lone"),
    [
        ({"layout": ABC, "arrivals": tasks("bcd")}, "a, d"),
        ({"layout": ABC, "agent": schedule("bcd")}, "a, d"),
        ({"arrivals": tasks("012"), "agent": schedule("123")}, "0, 3"),
        ({"arrivals": tasks("012"), "channel": "h1,h2,h3\n.1,.1,.1\n"}, "0, 1, 2, h1"),
        (
            {"layout": places(["bus1", "bus2", "bus3"]), "arrivals": tasks("123")},
            "1, 2, 3, bus1",
        ),
    ],
)
def test_ids_that_differ_are_listed(texts, lone):
    with pytest.raises(DpdsError, match=f"devices differ.*do not match: {lone}"):
        joined(3, **texts)


def test_a_list_of_columns_must_follow_the_ids():
    with pytest.raises(DpdsError, match=r"has b, a, c as its columns.*order of the ids"):
        joined(3, "system.channel.value=[b,a,c]", layout=ABC, channel="a,b,c\n.1,.1,.1\n")


def test_an_unused_column_of_ids():
    words = 2, "system.arrivals.device=vehicle"
    texts = {"layout": VEHICLES, "arrivals": tasks(["bus", "truck"], "vehicle")}
    with pytest.raises(DpdsError, match=r"unused column vehicle.*system\.layout\.device"):
        joined(*words, **texts)
    assert joined(*words, "system.layout.device=vehicle", **texts) == {50: 1000, 2: 2000}
    assert joined(*words, "system.layout.device=null", **texts) == {2: 1000, 50: 2000}


def test_a_runs_own_record_fits_its_named_devices():
    first = dpds.run(*overrides(3, "record.per_device=true", "slots=20", layout=ABC), out="first")
    record = (first.folder / "device_trace.csv").read_text()
    words = overrides(3, "slots=20", layout=ABC, arrivals=record, channel=record, agent=record)
    again = dpds.run(*words, out="again")
    assert again.trace[["aoi", "power_w"]].equals(first.trace[["aoi", "power_w"]])


def test_a_stored_run_keeps_its_join_and_warns(capsys):
    """Its config has none of the later keys."""
    words = "system.arrivals.device=vehicle", "system.arrivals.loop=true"
    texts = {"layout": VEHICLES, "arrivals": tasks(["bus", "truck"], "vehicle")}
    config = support.config(*overrides(2, *words, **texts)).stored
    later = ["strict", "devices", "missing", "size_bits", "station_latitude", "station_longitude"]
    for name, own in (("layout", ["unit"]), ("arrivals", [])):
        for key in later + own:
            config["system"][name].pop(key, None)
    jobs.start(Job(check(migrations.config(config)), [], []), Path("old"), print)
    assert jobs.resume(Path("old"), ["slots=3"], print)["slots_done"] == 3
    assert np.loadtxt("old/devices.csv", delimiter=",", skiprows=1, usecols=1).tolist() == [2, 50]
    output = capsys.readouterr().out
    assert "may be wrong" in output
    assert "system.layout.device" in output


def test_some_of_the_devices(arrivals, channel, positions):
    text = "slot,ue,bits\n0,7,70\n0,3,30\n1,5,oops\n2,3,31\n4,5,-1\n"
    trace = arrivals(text, chosen=[7, 3])
    assert trace.draw(0, trace.span).tolist() == [[30, 70], [0, 0], [31, 0], [0, 0], [0, 0]]
    wide = "RSSI_03,RSSI_05,RSSI_07\n-30,0,-70\n"
    assert_allclose(channel(wide, chosen=[3, 7], tx_power_dbm=0).draw(0, 1), [[1e-3, 1e-7]])
    assert arrivals(np.array([[1, 2, 3]]), 1, chosen=[2], unit="bits").draw(0, 1) == 3
    assert positions("id,x,y\n7,1,2\n5,-9,\n3,30,4\n", chosen=[7, 3]) == [[30, 4], [1, 2]]
    assert positions("x,y\n1,2\n-9,9\n30,4\n", chosen=[0, 2]) == [[1, 2], [30, 4]]
    for chosen, message in (
        (None, r"found 3 devices.*system\.arrivals\.devices"),
        ([3, 4], "4 is not one of the devices.*3, 5, 7"),
        ([3, 3], "each once"),
        ([3], "found 1 devices"),
    ):
        with pytest.raises(DpdsError, match=message):
            arrivals(text, chosen=chosen)
    with pytest.raises(DpdsError, match="needs ids"):
        arrivals("slot,bits\n0,1\n", chosen=[0, 1])
    with pytest.raises(DpdsError, match="may list ids or rows"):
        positions("car,x,y\n1,1,2\n2,9,9\n3,30,4\n", chosen=[1, 2])


def write(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)
    return Path("ue*.csv")


def test_a_file_per_device(arrivals):
    pattern = write(ue10="time_ms,bits\n110,5\n130,6\n", ue9="time_ms;bits\n100;1,5\n120;2\n")
    assert arrivals(pattern).draw(0, 4).tolist() == [[1.5, 0], [0, 5], [2, 0], [0, 6]]
    assert arrivals(pattern, 1, 4, chosen=[10]).draw(0, 4)[:, 0].tolist() == [0, 5, 0, 6]
    write(ue10="bits\n5\n6\n", ue9="bits\n1\n2\n")
    assert arrivals(pattern).draw(0, 2).tolist() == [[1, 5], [2, 6]]
    write(ue10="slot,ue,bits\n0,a,5\n", ue9="slot,ue,bits\n0,b,1\n")
    assert arrivals(pattern).draw(0, 1).tolist() == [[5, 1]]
    write(ue10="time,bits\n10:00:00,5\n", ue9="time,bits\n11:00:00,1\n11:00:00.01,2\n")
    with pytest.raises(DpdsError, match="origin=each"):
        arrivals(pattern)
    assert arrivals(pattern, origin="each").draw(0, 2).tolist() == [[1, 5], [2, 0]]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("slot,bits\n0,1\n", "slot,bits\n0,1\n1,x\n", "ue2.csv, line 3, column bits"),
        ("slot,bits\n0,1\n", "bits,slot\n1,0\n", "ue2.csv: its columns are not those of"),
        ("bits1,bits2\n0,1\n", "bits1,bits2\n0,1\n", "each must give one column"),
    ],
)
def test_faulty_files_of_a_pattern(arrivals, first, second, message):
    with pytest.raises(DpdsError, match=message):
        arrivals(write(ue1=first, ue2=second))


def test_a_pattern_names_each_file_once(arrivals):
    with pytest.raises(DpdsError, match="no file that matches"):
        arrivals(Path("ue*.csv"))
    with pytest.raises(DpdsError, match="are both ue_1"):
        arrivals(write(**{"ue-1": "", "ue_1": ""}))


def test_every_file_of_a_pattern_is_hashed_and_joined():
    write(ue1="bits\n1\n", ue2="bits\n2\n")
    words = "system/arrivals=trace", "system.arrivals.path=ue*.csv", "system.arrivals.loop=true"
    assert joined(2, *words, layout=places("21")) == {10: 1, 0: 2}
    with pytest.raises(DpdsError, match="devices differ"):
        joined(2, *words, layout=places("23"))
    stored = dpds.run(*overrides(2, *words), out="run").config
    shutil.copy("ue2.csv", "kept.csv")
    write(ue2="bits\n3\n", ue3="bits\n4\n")
    with pytest.raises(DpdsError, match=r"ue2\.csv has changed"):
        for_resume(JobConfig.of(stored), [])
    moved = ["slots=2", "system.arrivals.path.ue2=kept.csv"]
    assert jobs.resume(Path("run"), moved, print)["slots_done"] == 2
