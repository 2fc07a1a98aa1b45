import errno
import importlib.util
import json
import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds.config.space import Dimension, split_space
from dpds.core import files
from dpds.runs.multi import multirun, worker
from dpds.runs.multi.manifest import Manifest
from dpds.runs.single import loop
from dpds.runs.single.run import Run
from dpds.studies import tuning
from dpds.studies.tuning.views import finding

pytest.importorskip("optuna")

BASE = ("agent=lyapunov", "system.num_devices=2", "slots=60")
TUNE = ("tune", *BASE, "seed=0,1", "--check-seeds", "8,9", "hydra.launcher.n_jobs=1")
QUICK = (*TUNE, "agent.levels=2,4", "seed=0", "--check-seeds", "9", "system.e_max_watts=9")
SPACE = ("agent.v=tag(log,interval(1,1e4))", "agent.price_floor=range(0.01,1,0.2)")


def study(folder):
    return json.loads(Path(folder, "tune.json").read_text())


def test_hydras_sweeps_become_dimensions():
    space, fixed = split_space(
        ["agent.a=tag(log,interval(1,9))", "agent.b=range(9,2,-3)", "agent.c=x,'y z'", "seed=1,2"]
    )
    assert fixed == ["seed=1,2"]
    assert space == {
        "agent.a": Dimension(low=1, high=9, log=True),
        "agent.b": Dimension(low=3, high=9, step=3, whole=True),
        "agent.c": Dimension(["x", "'y z'"]),
    }


def test_the_search_turns_to_the_edge_of_the_constraint():
    """The AoI falls with x, and the budget breaks above 0.3."""
    space, trials = {"x": Dimension(low=0, high=1)}, []
    for _ in range(35):
        values = tuning.propose(space, trials)
        result = {"aoi": 2 - values["x"], "budget_ratio": 0.72 + values["x"]}
        trials.append({"values": values, "results": [result]})
    assert 0.15 < np.median([trial["values"]["x"] for trial in trials[15:]]) < 0.4


@pytest.mark.parametrize(
    ("space", "count"),
    [
        ({"x": Dimension(["2", "4", "8", "12"])}, 4),
        ({"x": Dimension(["a", "b"]), "y": Dimension(low=0.1, high=0.7, step=0.1)}, 14),
    ],
)
def test_no_setting_is_proposed_twice(space, count):
    trials = []
    for number in range(count):
        result = {"aoi": 1 + number, "budget_ratio": 1}
        trials.append({"values": tuning.propose(space, trials), "results": [result]})
    assert len({str(trial["values"]) for trial in trials}) == count


def test_a_small_space_is_searched_once_from_any_folder_whatever_was_put_there(cli, monkeypatch):
    Path("sites.csv").write_text("x,y\n10,10\n70,40\n")
    layout = ("system/layout=file", "system.layout.path=sites.csv")
    cli(*QUICK, *layout, "--trials", "1", "--out", "a")
    Path("a", files.SUMMARY).write_text("{}")
    monkeypatch.chdir("a")
    cli("-m", *BASE, "hydra.launcher.n_jobs=1", "hydra.sweep.dir=trial_1")
    assert "holds other runs" in cli("resume", ".", "trials=2", code=2)
    Path("trial_1").rename("mine")
    assert "2 trials try every setting" in cli("resume", ".", "trials=9")
    assert sorted(pd.read_csv("trials.csv")["agent.levels"]) == [2, 4]


def disk_full(*arguments, **options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    "failing",
    [
        [(Run, "save")],
        [(Run, "save"), (loop, "record_failure"), (worker, "record_failure")],
        [(Manifest, "write")],
    ],
)
def test_a_full_disk_stops_the_study_and_blames_no_trial(cli, monkeypatch, failing):
    with monkeypatch.context() as patch:
        patch.setattr(*failing[0], disk_full)
        for silenced in failing[1:]:
            patch.setattr(*silenced, lambda *arguments: None)
        assert "go on with" in cli(*QUICK, "--trials", "1", "--out", "a", code=2)
    assert [list(trial) for trial in study("a")["trials"]] == [["values"]]
    cli("resume", "a")
    assert list(pd.read_csv("a/trials.csv").feasible) == [True]


def test_resume_tries_a_failed_trial_again(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Run, "save", lambda *arguments, **options: bytearray(2**62))
        assert "Out of memory" in cli(*QUICK, "--trials", "1", "--out", "a", code=1)
    cli("resume", "a")
    assert list(pd.read_csv("a/trials.csv").failed) == [0]


def test_a_stopped_study_ends_as_a_whole_one(cli, monkeypatch):
    output = cli(*TUNE, *SPACE, "--trials", "3", "--out", "whole")
    trials, check = pd.read_csv("whole/trials.csv"), study("whole")["check"]
    assert check["trial"] == trials.query("feasible").weighted_aoi_tail.idxmin()
    assert f"Best: {' '.join(check['overrides'])}" in output
    for name, overrides in (("best", check["overrides"]), ("defaults", [])):
        alone = dpds.run(*BASE, *overrides, "seed=9").summary
        assert check[name]["results"][1]["aoi"] == alone["weighted_aoi_tail"]

    start = multirun.start
    with monkeypatch.context() as patch:
        patch.setattr(multirun, "start", lambda *a: start(*a)._replace(stopped=True))
        assert "resume parts" in cli(*TUNE, *SPACE, "--trials", "2", "--out", "parts", code=130)
    cli("resume", "parts", "trials=3")
    assert study("parts") == study("whole")
    assert "other settings" in cli(*TUNE, SPACE[0], "--out", "parts", code=2)
    assert "other settings" in cli(*TUNE, *SPACE, "slots=61", "--out", "parts", code=2)


def test_a_trial_cannot_win_with_a_larger_allowance(cli):
    words = ("agent.budget_factor=200,300", "system.e_max_watts=0.0001", "--trials", "1")
    assert "No trial kept" in cli(*TUNE, *words, "--out", "a", code=1)
    assert list(pd.read_csv("a/trials.csv").over_budget) == [2]


def test_the_objective_leads_and_dropped_tasks_are_shown(cli):
    world = ("system.objective=receiver_age", "system/queue=block", "system.cpu_max_hz=1e9")
    world += ("agent=max_age", "system.bandwidth_hz=1e5", "system.e_max_watts=9")
    words = ("seed=0", "--check-seeds", "9", "--trials", "1", "--out", "a")
    output = cli(*TUNE, *world, "agent.budget_factor=0.5,1", *words)
    summary, trial = dpds.load("a/trial_0/0").summary, pd.read_csv("a/trials.csv").iloc[0]
    for metric in ("weighted_receiver_aoi_tail", "dropped_share_tail"):
        assert trial[metric] == pytest.approx(summary[metric]) and summary[metric] > 0
    assert f"dropped share {summary['dropped_share_tail']:.3g}" in output
    assert "weighted receiver AoI tail  dropped share" in output


def test_dropping_every_task_does_not_win(cli):
    world = "system/queue=preempt", "system/arrivals=periodic", "system.arrivals.rate=1"
    words = "agent.price_floor=1e9,0.01", "seed=0", "--check-seeds", "9", "--out", "a"
    assert "Best: agent.price_floor=0.01" in cli(*TUNE, *world, "system.e_max_watts=9", *words)
    idle, serving = pd.read_csv("a/trials.csv").sort_values("agent.price_floor").iloc[::-1].iloc
    assert idle.dropped_share_tail == 1 and idle.weighted_aoi_tail <= serving.weighted_aoi_tail
    assert idle.charged_aoi == 60 > serving.charged_aoi


def test_a_penalty_is_what_is_tuned(cli):
    cli(*QUICK, "system/penalty=exponential", "--trials", "1", "--out", "a")
    summary, trial = dpds.load("a/trial_0/0").summary, pd.read_csv("a/trials.csv").iloc[0]
    assert trial.penalty_tail == pytest.approx(summary["penalty_tail"])


def trial(*ages, **more):
    return {"results": [{"aoi": aoi, "budget_ratio": 1} | more for aoi in ages]}


def test_the_check_charges_for_dropping_and_ignoring_is_no_flaw():
    defaults = trial(2, 2.1, 2.2, dropped_share=0.1, ignores="drops")
    verdict = tuning.comparison(defaults, trial(1, 1.1, 1.2, dropped_share=0.6, ignores="drops"))
    assert "is worse than" in verdict and "charged for drops" in verdict and "* The" in verdict


def test_the_check_is_paired():
    defaults, steady = trial(1, 5, 9), trial(0.9, 4.89, 8.91)
    assert "is better than" in tuning.comparison(defaults, steady)
    assert "is worse than" in tuning.comparison(steady, defaults)
    assert "not clearly" in tuning.comparison(defaults, trial(0.5, 5.2, 8))
    assert "does not meet" in tuning.comparison(defaults, trial(1, 4, 8, budget_ratio=math.e))


def test_the_check_errs_one_time_in_twenty_where_nothing_has_changed():
    rng = np.random.default_rng(0)
    luck = rng.lognormal(0, 0.3, (1000, 1, 5))  # the same for the defaults and the best
    pairs = luck * rng.lognormal(0, 0.05, (1000, 2, 5))
    findings = [finding(best - defaults) for defaults, best in pairs]
    assert 0.93 < np.mean(["not clearly" in text for text in findings]) < 0.97


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "needs a key to search"),
        ("agent.v=1,2 system.e_max_watts=1,2", "keys of one agent"),
        ("agent.v=tag(log,interval(0,1))", "positive ends"),
        ("agent.v=interval(2,1)", "nothing to search"),
        ("agent.levels=interval(2,9)", "int(interval"),
        ("agent.vv=1,2", "Unknown key"),
        ("agent.v=1,2 seed=9", "Seed 9 is tuned on"),
    ],
)
def test_refusals(cli, words, message):
    assert message in cli(*TUNE, *words.split(), "--out", "a", code=2)
    assert not Path("a").exists()


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert '".[tune]"' in cli(*TUNE, *SPACE, code=2)
