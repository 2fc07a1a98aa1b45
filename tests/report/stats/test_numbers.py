"""What is averaged, and what is kept apart."""

import numpy as np
import pytest
import yaml

from dpds.core import files, identity
from dpds.report import plot
from dpds.report.loading import traces
from tests.report.folders import numbers, read_rows, write_batch, write_bound, write_run

pytestmark = pytest.mark.usefixtures("sheets")

LATER = "2025-06-01T00:00:00+00:00"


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
    jobs = [{"threads": 1}, {"seed": 1, "aoi": 3, "threads": 2, "record__per_device": True}]
    (row,) = read_rows(plot([write_batch(tmp_path, jobs)]) / "results.csv")
    assert row["seeds"] == "2"


def test_a_repeated_seed_counts_once(tmp_path, capsys):
    write_run(tmp_path / "old", aoi=1)
    write_run(tmp_path / "new", aoi=3, summary={"started": LATER})
    (row,) = read_rows(plot([tmp_path, tmp_path / "new"], tmp_path / "out") / "results.csv")
    assert (row["seeds"], row["aoi_mean"]) == ("1", "3.0")
    assert f"old: repeats {tmp_path / 'new'}, but gave other numbers" in capsys.readouterr().out


def test_mixed_versions_are_named(tmp_path, capsys):
    other = {"seed": 1, "aoi": 3, "summary": {"versions": {"dpds": "9"}}}
    plot([write_batch(tmp_path, [{}, other])])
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


def test_a_bound_goes_only_to_its_own_system_and_budget(tmp_path, capsys):
    jobs = [{}, {"agent": "lpo"}, {"system__num_devices": 20}, {"system__num_devices": 30}]
    write_batch(tmp_path / "runs", jobs)
    write_bound(tmp_path / "a", 0.4)
    write_bound(tmp_path / "b", None, system__num_devices=30)
    write_bound(tmp_path / "c", 0.5, system__num_devices=40)
    out = plot([tmp_path])
    (unused,) = [line for line in capsys.readouterr().out.splitlines() if "not drawn" in line]
    assert f"{tmp_path / 'c'}:" in unused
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


def test_seeds_that_gave_the_same_run_count_once(tmp_path):
    jobs = [{"seed": seed} for seed in range(3)]
    jobs += [{"agent": "dpl", "seed": seed, "power_w": 0.01 + seed // 2} for seed in range(3)]
    out = plot([write_batch(tmp_path, jobs)])
    same, random = read_rows(out / "results.csv")
    assert (same["seeds"], same["identical_seeds"], same["aoi_mean_low"]) == ("1", "1 2", "")
    assert (random["seeds"], random["identical_seeds"]) == ("3", "")
    assert "DPDS & 40 & 1 of 3 (3 identical) & 2.00 & 2.00 &" in (out / "results.tex").read_text()


def test_lost_seeds_are_marked_in_every_table_and_figure(tmp_path, sheets):
    failed = {"summary": {"status": "failed", "error": "nan"}}
    jobs = [{}, {"seed": 1} | failed, {"seed": 2, "planned_only": True}, {"seed": 3}]
    jobs += [{"agent": "dpl"} | failed]
    write_batch(tmp_path, jobs, ["ablation"])
    (tmp_path / "3" / files.SUMMARY).write_text("{")
    out = plot([tmp_path])
    columns = ("agent", "seeds", "failed_seeds", "unfinished_seeds", "aoi_mean")
    assert [[row[column] for column in columns] for row in read_rows(out / "results.csv")] == [
        ["dpds", "1", "1", "2 3", "2.0"],
        ["dpl", "0", "0", "", ""],
    ]
    latex, page = (out / "results.tex").read_text(), (out / "report.html").read_text("utf-8")
    assert r"DPDS \S{} & 40 & 1 of 4 (1 failed, 2 unfinished) & 2.00 &" in latex
    assert r"DPL \S{} & 40 & 0 of 1 (1 failed) &  &  &" in latex
    assert "<td>DPDS §</td><td>40</td><td>1 of 4 (1 failed, 2 unfinished)</td>" in page
    for sheet in sheets[1:]:
        assert any("A seed failed" in label for label in sheet.labels)
        assert sheet.rows[0]["failed_seeds"] == "1"


def test_a_failed_seed_that_finished_elsewhere_is_not_lost(tmp_path):
    write_batch(tmp_path / "a", [{}], ["ddpg"])
    write_batch(tmp_path / "b", [{"summary": {"status": "failed"}}], ["ddpg"], LATER)
    write_batch(tmp_path / "c", [{"planned_only": True}], ["ddpg"], LATER)
    (row,) = read_rows(plot([tmp_path]) / "results.csv")
    assert (row["seeds"], row["failed_seeds"], row["unfinished_seeds"]) == ("1", "", "")


@pytest.mark.parametrize(
    ("section", "label"), [("agent", "code"), ("system.channel", "channel code")]
)
def test_versions_of_a_plug_in_stay_apart(tmp_path, section, label):
    jobs = [{"seed": n, "aoi": n, "code": {section: 64 * digit}} for n, digit in enumerate("aab")]
    out = plot([write_batch(tmp_path, [*jobs, {"seed": 3, "aoi": 3}], ["ablation"])])
    found = {row["series"]: row["seeds"] for row in read_rows(out / "ablation_aoi_tail.csv")}
    assert found == {"DPDS": "1", f"DPDS, {label} aaaaaaaa": "2", f"DPDS, {label} bbbbbbbb": "1"}


@pytest.mark.parametrize(
    ("key", "old_value"),
    [("agent.band_gain", 1.0), ("system.weights", 1.0), ("metrics.aoi_limit", 5.0)],
)
def test_a_run_from_before_a_key_pools_with_its_old_value(tmp_path, key, old_value):
    old = write_batch(tmp_path / "old", [{"aoi": 1}], ["ddpg"])
    write_bound(old / "bound", 0.4)
    assert key not in identity.flatten(yaml.safe_load((old / "0" / files.CONFIG).read_text()))
    jobs = [{"seed": 1, "aoi": 3, key: old_value}, {"seed": 2, "aoi": 9, key: 6.0}]
    out = plot([old, write_batch(tmp_path / "new", jobs, ["ddpg"])], tmp_path / "out")
    found = [(r[key], r["aoi_mean"], r["aoi_lower_bound"]) for r in read_rows(out / "results.csv")]
    other_bound = "" if key.startswith("system") else "0.4"
    assert found == [(str(old_value), "2.0", "0.4"), ("6.0", "9.0", other_bound)]


def test_an_unknown_key_keeps_runs_apart(tmp_path):
    jobs = [{}, {"seed": 1, "aoi": 3, "agent.extra": 1}]
    rows = read_rows(plot([write_batch(tmp_path, jobs)]) / "results.csv")
    assert [row["seeds"] for row in rows] == ["1", "1"]


def test_where_many_keys_vary_a_label_names_only_the_exceptions(tmp_path):
    usual = {f"agent.{key}": 1 for key in "abcd"}
    jobs = [usual, *(usual | {key: 2} for key in usual)]
    out = plot([write_batch(tmp_path, jobs, ["ablation"])])
    labels = {row["series"] for row in read_rows(out / "ablation_aoi_tail.csv")}
    assert labels >= {"DPDS", "DPDS, a = 2", "DPDS, d = 2"}


def test_a_label_leaves_out_a_key_that_varies_only_in_another_class(tmp_path):
    agents = [("dpds", 1), ("dpds", 2), ("dpl", 1), ("addpg", 1)]
    jobs = [{"agent": agent, "agent.a": value} for agent, value in agents]
    out = plot([write_batch(tmp_path, jobs, ["ablation"])])
    labels = {row["series"] for row in read_rows(out / "ablation_power_w_tail.csv")}
    assert labels >= {"DPDS, a = 1", "DPDS, a = 2", "DPL, a = 1", "A-DDPG"}
