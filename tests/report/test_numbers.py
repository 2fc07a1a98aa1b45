"""What is averaged, and what is kept apart."""

import numpy as np
import pytest

from dpds.core import files
from dpds.report import plot, traces
from tests.report.folders import numbers, read_rows, write_batch, write_bound, write_run

pytestmark = pytest.mark.usefixtures("sheets")


def test_seeds_give_students_interval(tmp_path):
    write_batch(tmp_path, [{"seed": seed, "aoi": aoi} for seed, aoi in enumerate([1, 2, 6])])
    out = plot([tmp_path])
    half = 4.302653 * (7 / 3) ** 0.5  # t(0.975, 2) from a table; the variance is (4 + 1 + 9) / 2
    (row,) = read_rows(out / "results.csv")
    assert (row["seeds"], row["seed_values"]) == ("3", "0 1 2")
    assert row["runs"].split(" | ") == [str(tmp_path / name) for name in "012"]
    curve = read_rows(out / "multirun_aoi.csv")[-1]
    for source, name in ((row, "aoi_mean"), (curve, "aoi_running")):
        found = [float(source[name + end]) for end in ("_low", "", "_high")]
        assert found == pytest.approx([3 - half, 3, 3 + half], rel=1e-6)
    assert r"3.00 $\pm$ 6.6" in (out / "results.tex").read_text()


def test_one_seed_has_no_interval(tmp_path):
    (row,) = read_rows(plot([write_run(tmp_path)]) / "results.csv")
    assert (row["aoi_mean"], row["aoi_mean_low"], row["aoi_mean_high"]) == ("2.0", "", "")


@pytest.mark.parametrize(
    "change",
    [
        {"slots": 50},
        {"agent__batch_size": 8},
        {"agent__budget_factor": 2.0},
        {"agent__extra": [1, 2]},
        {"system__arrivals__rate": 0.2},
        {"system.channel._target_": "mine.Channel"},
        {"frozen__checkpoint": "a.npz"},
    ],
    ids=str,
)
def test_runs_that_differ_beyond_the_seed_stay_apart(tmp_path, change):
    out = plot([write_batch(tmp_path, [{"aoi": 1}, {"seed": 1, "aoi": 5} | change])])
    assert sorted(numbers(read_rows(out / "results.csv"), "aoi_mean")) == [1, 5]
    assert len({row["series"] for row in read_rows(out / "multirun_aoi.csv")}) == 2


def test_housekeeping_does_not_split_a_group(tmp_path):
    jobs = [{"threads": 1}, {"seed": 1, "threads": 2, "record__per_device": True}]
    (row,) = read_rows(plot([write_batch(tmp_path, jobs)]) / "results.csv")
    assert row["seeds"] == "2"


def test_a_repeated_seed_counts_once(tmp_path, capsys):
    write_run(tmp_path / "old", aoi=1)
    write_run(tmp_path / "new", aoi=3, summary={"started": "2025-06-01T00:00:00+00:00"})
    (row,) = read_rows(plot([tmp_path, tmp_path / "new"], tmp_path / "out") / "results.csv")
    assert (row["seeds"], row["aoi_mean"]) == ("1", "3.0")
    assert f"old: repeats {tmp_path / 'new'}, but gave other numbers" in capsys.readouterr().out


def test_mixed_versions_are_named(tmp_path, capsys):
    plot([write_batch(tmp_path, [{}, {"seed": 1, "summary": {"versions": {"dpds": "9"}}}])])
    assert "other versions" in capsys.readouterr().out


def test_the_running_average_is_over_every_slot(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "_BLOCK_BYTES", 1000)
    rows = read_rows(plot([write_run(tmp_path, np.arange(3001) ** 2, slots=3001)]) / "run_aoi.csv")
    t = np.array(numbers(rows, "slot"))
    assert (len(t), t[0], t[-1]) == (traces.POINTS, 0, 3000)
    assert numbers(rows, "aoi") == list(t**2)
    assert numbers(rows, "aoi_running") == pytest.approx(t * (2 * t + 1) / 6)


def test_a_killed_run_is_drawn_to_its_last_whole_row_and_averaged_nowhere(tmp_path, capsys):
    killed = {"seed": 1, "summary": {"status": "running", "aoi_mean": None}}
    write_batch(tmp_path, [{"aoi": 2}, killed])
    (tmp_path / "1" / files.TRACE).write_text("slot,aoi,power_w\n0,4,0.1\n1,8,0.1\n2,100,0.")
    out = plot([tmp_path])
    rows = [row for row in read_rows(out / "multirun_aoi.csv") if row["seed_values"] == "1"]
    assert numbers(rows, "aoi_running") == [4, 6]
    assert rows[0]["series"] == "DPDS, seed 1, unfinished at 2 slots"
    assert [(r["seeds"], r["aoi_mean"]) for r in read_rows(out / "results.csv")] == [("1", "2.0")]
    assert f"{tmp_path / '1'}: still running, or killed" in capsys.readouterr().out


def test_one_seed_over_budget_marks_the_point(tmp_path, sheets):
    jobs = [
        {"system__num_devices": count, "seed": seed, "power_w": power_w}
        for count, powers in ((10, (0.101, 0.101)), (20, (0.05, 0.103)))
        for seed, power_w in enumerate(powers)
    ]
    out = plot([write_batch(tmp_path, jobs, ["num_devices"])])
    rows = read_rows(out / "num_devices_aoi_mean.csv")
    assert [row["broke_budget"] for row in rows] == ["False", "True"]
    (ring,) = [line for line in sheets[1].axes.lines if line.get_fillstyle() == "none"]
    assert ring.get_xydata().tolist() == [[20, 2]]


def test_a_bound_goes_only_to_its_own_system_and_budget(tmp_path):
    jobs = [{}, {"agent": "lpo"}, {"system__num_devices": 20}, {"system__num_devices": 30}]
    write_batch(tmp_path / "runs", jobs)
    write_bound(tmp_path / "a", 0.4)
    write_bound(tmp_path / "b", None, system__num_devices=30)
    out = plot([tmp_path])
    found = {
        (row["agent"], row["system.num_devices"]): (row["aoi_lower_bound"], row["infeasible"])
        for row in read_rows(out / "results.csv")
    }
    assert found == {
        ("dpds", "15"): ("0.4", "False"),
        ("dpds", "20"): ("", "False"),
        ("dpds", "30"): ("", "True"),
        ("lpo", "15"): ("", "False"),
    }
