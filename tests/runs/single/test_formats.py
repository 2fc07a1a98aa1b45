"""Run folders of every released format."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import dpds
from dpds.config.check import known_as
from dpds.config.job_config import JobConfig
from dpds.core import files
from tests.report.folders import read_rows
from tests.support import ROOT, config

DATA = ROOT / "tests/data"
# As in DATA.
TINY = ("agent=lyapunov", "agent.swaps=false", "system.num_devices=2", "record.per_device=true")
OF_SERVICE = ["peak_aoi_tail", "offloaded_share_tail"]
OF_RECEIVER = ["receiver_aoi_tail", "receiver_peak_aoi_tail", "dropped_share_tail"]
OF_AGES = ["aoi_p95_tail", "violation_tail", "worst_aoi_tail", "weighted_aoi_tail"]


@pytest.fixture(autouse=True)
def _no_rendering(monkeypatch):
    monkeypatch.setattr("dpds.report.figures.sheet.Sheet.render", lambda sheet: (b"", b""))


def numbers(run, names):
    return [run.summary[name] for name in names]


@pytest.mark.parametrize("keep", ["all", "policy"])
def test_a_format_1_run_gains_a_metric_only_once_its_whole_tail_is_recorded(cli, keep):
    shutil.copytree(DATA / "format_1/lyapunov", "old")
    before = Path("old/trace.csv").read_bytes()
    cli("resume", "old", "slots=23", f"checkpoint.keep={keep}")  # its tail begins at slot 11 of 12
    old, new = dpds.load("old"), dpds.run(*TINY, "slots=23")
    assert old.summary["format_version"] == files.FORMAT_VERSION
    assert numbers(old, OF_AGES) == numbers(new, OF_AGES)
    assert numbers(old, OF_SERVICE) == [None, None] != numbers(new, OF_SERVICE)
    assert old.devices[OF_SERVICE].isna().all(axis=None)
    cli("resume", "old", "slots=24")
    old, new = dpds.load("old"), dpds.run(*TINY, "slots=24")
    assert numbers(old, OF_SERVICE) == pytest.approx(numbers(new, OF_SERVICE))
    assert Path("old/trace.csv").read_bytes().startswith(before)
    pd.testing.assert_frame_equal(old.trace, new.trace)


def test_a_format_1_run_is_evaluated_with_any_limit(cli):
    cli("evaluate", DATA / "format_1/lyapunov", "metrics.aoi_limit=0", "hydra.run.dir=run")
    run = dpds.load("run")
    assert run.summary["violation_tail"] == (run.device_trace.query("slot >= 6").aoi > 0).mean() > 0


def test_seeds_of_both_formats_pool_and_what_one_lacks_is_blank(cli):
    shutil.copytree(DATA / "format_1/lyapunov", "all/old")
    dpds.run(*TINY, "slots=12", "seed=1", out="all/new")
    dpds.run(*TINY, "slots=12", "seed=1", "metrics.aoi_limit=0", out="all/other")
    assert "distribution of its objective's age in a seed" in cli("plot", "all")
    other, pooled = read_rows(Path("all/figures/results.csv"))
    assert (pooled["seeds"], other["seeds"]) == ("2", "1")
    assert {pooled[name] for name in (*OF_AGES, *OF_SERVICE)} == {""}
    assert all(other[name] for name in (*OF_AGES, *OF_SERVICE))


@pytest.mark.parametrize("agent", ["dpds_steered", "fpds", "lyapunov"])
def test_runs_of_format_2_still_open(cli, agent):
    shutil.copytree(DATA / "format_2" / agent, "run")
    before = Path("run/trace.csv").read_bytes()
    cli("evaluate", "run", "slots=5")
    assert "Continuing from slot 12" in cli("resume", "run", "slots=15")
    assert Path("run/trace.csv").read_bytes().startswith(before)
    assert None not in numbers(dpds.load("run"), [*OF_AGES, *OF_SERVICE])


@pytest.mark.parametrize("keep", ["all", "policy"])
def test_a_format_2_run_goes_on_with_the_receivers_true_age(cli, keep):
    shutil.copytree(DATA / "format_2/lyapunov", "old")
    overrides = yaml.safe_load(Path("old", files.OVERRIDES).read_text())
    own = [text for text in overrides if text.startswith(("system", "seed"))]
    cli("resume", "old", "slots=20", f"checkpoint.keep={keep}")
    assert numbers(dpds.load("old"), OF_RECEIVER) == [None] * 3  # its tail begins before slot 12
    cli("resume", "old", "slots=24")
    old, new = dpds.load("old"), dpds.run(*TINY, *own, "slots=24")
    assert numbers(old, OF_RECEIVER) == numbers(new, OF_RECEIVER) != [None] * 3
    ours, theirs = (pd.read_csv(run.folder / files.DEVICE_OUTCOMES) for run in (old, new))
    assert ours.slot[0] == {"all": 12, "policy": 0}[keep]  # the latter was replayed
    assert ours.to_numpy().tolist() == theirs.tail(len(ours)).to_numpy().tolist()
    assert (theirs.query("slot == 12").receiver_aoi < 13).all()  # so there was something to recover


def test_a_format_3_run_opens_plots_and_goes_on_like_an_unbroken_one(cli):
    shutil.copytree(DATA / "format_3/fpds", "old")
    overrides = yaml.safe_load(Path("old", files.OVERRIDES).read_text())
    keys = [text for text in overrides if not text.startswith(("slots", "hydra"))]
    stored = numbers(dpds.load("old"), OF_RECEIVER)
    cli("plot", "old")
    (row,) = read_rows(Path("old/figures/results.csv"))
    assert [float(row[name]) for name in OF_RECEIVER] == pytest.approx(stored)
    cli("evaluate", "old", "slots=5", "hydra.run.dir=frozen")
    assert dpds.load("frozen").trace.receiver_aoi[0] == 1
    assert "Continuing from slot 12" in cli("resume", "old", "slots=140")  # past a block of draws
    old, new = dpds.load("old"), dpds.run(*keys, "slots=140")
    ours, theirs = (pd.read_csv(run.folder / files.DEVICE_OUTCOMES) for run in (old, new))
    pd.testing.assert_frame_equal(ours, theirs)
    assert ours.query("slot == 12").server_bits.max() > 0
    assert numbers(old, OF_RECEIVER) == numbers(new, OF_RECEIVER)


@pytest.mark.parametrize("job", range(5))
def test_each_agent_of_format_3_goes_on_like_an_unbroken_one(cli, job):
    shutil.copytree(DATA / f"format_3/agents/{job}", "old")
    cli("--config-path", Path("old/.hydra").resolve(), "slots=40", "hydra.run.dir=new")
    cli("evaluate", "old", "slots=3", "hydra.run.dir=frozen")
    assert "Continuing from slot 12" in cli("resume", "old", "slots=40")
    old, new = dpds.load("old"), dpds.load("new").trace
    if old.summary["agent"] == "ppo":  # whose price took longer steps in its first 12 slots
        new["lambda"] *= old.trace["lambda"][11] / new["lambda"][11]
    # Networks round differently on another processor.
    pd.testing.assert_frame_equal(old.trace[11:], new[11:], rtol=0.02, atol=1e-3)


def test_a_users_agent_of_format_3_goes_on_like_an_unbroken_one(cli):
    shutil.copytree(DATA / "format_3/own", "old")
    shutil.copytree(DATA / "format_3/own_code", "own")
    path = Path("old", files.CONFIG)
    path.write_text(path.read_text().replace("/nowhere", str(Path.cwd())))
    assert "Continuing from slot 12" in cli("resume", "old", "slots=40")
    keys = "system.num_devices=2", "system/layout=file", "system.layout.path=own/places.csv"
    new = dpds.run("agent=counting", *keys, "slots=40", config_dir="own")
    pd.testing.assert_frame_equal(dpds.load("old").trace, new.trace)


@pytest.mark.parametrize("job", ["world", "own"])
def test_a_format_4_run_opens_plots_and_goes_on(cli, job):
    shutil.copytree(DATA / "format_4" / job, "old")
    shutil.copytree(DATA / "format_4/own_code", "own")
    path = Path("old", files.CONFIG)
    path.write_text(path.read_text().replace("/nowhere", str(Path.cwd())))
    overrides = yaml.safe_load(Path("old", files.OVERRIDES).read_text())
    keys = [text for text in overrides if not text.startswith("slots")]
    cli("plot", "old")
    (row,) = read_rows(Path("old/figures/results.csv"))
    assert float(row["aoi_tail"]) == pytest.approx(dpds.load("old").summary["aoi_tail"])
    before = Path("old/trace.csv").read_bytes()
    assert "Continuing from slot 12" in cli("resume", "old", "slots=140")
    assert Path("old/trace.csv").read_bytes().startswith(before)
    swaps = f"agent.swaps={files.read_config(Path('old'))['agent']['swaps']}"
    old, new = dpds.load("old"), dpds.run(*keys, swaps, "slots=140", config_dir="own")
    pd.testing.assert_series_equal(old.device_trace.channel_gain, new.device_trace.channel_gain)
    # The first 12 slots had another menu of plans. With no battery, that changes no age.
    if job == "own":
        ours, theirs = (pd.read_csv(run.folder / files.DEVICE_OUTCOMES) for run in (old, new))
        pd.testing.assert_series_equal(ours.receiver_aoi, theirs.receiver_aoi)


def test_an_old_run_keeps_its_old_values_and_a_new_one_gets_the_right_ones():
    old = files.read_config(DATA / "format_1/fpds")["agent"]
    assert (old["swaps"], old["start"], old["price_credit"]) == (False, "zero", None)
    shipped = config("agent=fpds")["agent"]
    assert (
        config("agent=fpds", "~agent.swaps", "~agent.start", "~agent.price_credit")["agent"]
        == shipped
    )


@pytest.mark.parametrize("run", ["format_1/fpds", "format_3/fpds"])
def test_an_old_runs_config_repeats_it(cli, run):
    cli("--config-path", DATA / run / ".hydra", "hydra.run.dir=again")
    old, new = dpds.load(DATA / run).trace, dpds.load("again").trace
    pd.testing.assert_frame_equal(new[old.columns], old)


def test_a_users_class_is_also_known_by_the_version_that_format_3_gave_it():
    shutil.copytree(DATA / "format_3/own_code", "own")
    run = dpds.run("agent=counting", "system.num_devices=2", "slots=2", config_dir="own")
    versions = [each.code for each in known_as(JobConfig.read(run.folder))]
    assert versions[1] == files.read_config(DATA / "format_3/own")["code"] != versions[0]


def test_a_config_that_names_a_moved_class_opens_and_an_edited_one_is_refused(cli):
    shutil.copytree(DATA / "format_3/own", "old")
    path = Path("old", files.CONFIG)
    path.write_text(path.read_text().replace("dpds.inputs.layout", "dpds.system.traces.layout"))
    layout = files.read_config(Path("old"))["system"]["layout"]
    assert layout["_target_"] == "dpds.inputs.layout.FileLayout"
    shutil.copytree(DATA / "format_2/lyapunov", "edited")
    path = Path("edited", files.CONFIG)
    path.write_text(path.read_text().replace("e_max_watts: 0.1", "e_max_watts: 0.2"))
    assert "not the config that the checkpoint" in cli("resume", "edited", "slots=20", code=2)


def test_a_multirun_of_format_2_still_opens(cli):
    shutil.copytree(DATA / "format_2", "old")
    assert cli("resume", "old").count(" finished ") == 4
    cli("plot", "old")
    rows = read_rows(Path("old/figures/results.csv"))
    assert len(rows) == 3
    assert all(row["peak_aoi_tail"] and row["weighted_aoi_lower_bound"] for row in rows)
    assert Path("old/figures/multirun_aoi_distribution.csv").exists()


@pytest.mark.parametrize(("device", "seeds"), [("ue", ["2"]), ("e\u0301", ["1", "1"])])
def test_runs_from_before_strict_pool_unless_it_can_reorder_their_devices(cli, device, seeds):
    rows = (f"{t},{name},{t + 1}e-10\n" for t in range(20) for name in (device, "f"))
    Path("gains.csv").write_text("slot,device,gain\n" + "".join(rows), encoding="utf-8")
    keys = *TINY, "slots=20", "system/channel=trace", "system.channel.path=gains.csv"
    dpds.run(*keys, out="all/new")
    stored = dpds.run(*keys, "seed=1", "system.channel.strict=false", out="all/old").config
    del stored["system"]["channel"]["strict"]
    Path("all/old", files.CONFIG).write_text(yaml.safe_dump(stored))
    cli("plot", "all")
    assert [row["seeds"] for row in read_rows(Path("all/figures/results.csv"))] == seeds
