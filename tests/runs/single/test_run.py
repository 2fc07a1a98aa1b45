import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds.runs.folder import locked
from dpds.runs.single.agent_figures import as_figures
from tests.support import LEARNERS, PLUGINS, ROOT, contents, small

ERRATIC = ("--config-dir", PLUGINS, "agent=erratic", "system.num_devices=2")


def test_the_summary_follows_from_the_device_trace():
    run = dpds.run(*small("qlearning"), "slots=301", "record.per_device=true", out="run")
    rows, reference = run.device_trace, pd.read_csv(ROOT / "tests/data/simulator_steps.csv")
    assert list(rows) == list(reference)
    rows["power_w"] = rows.energy_j / 0.01
    tail, columns = rows[rows.slot >= 150], ["aoi", "power_w", "queue"]
    expected = {
        "aoi_mean": rows.aoi.mean(),
        "aoi_tail": tail.aoi.mean(),
        "power_w_mean": rows.power_w.mean(),
        "power_w_tail": tail.power_w.mean(),
        "worst_budget_ratio": tail.groupby("device").power_w.mean().max() / 0.1,
        "budget_w": 0.1,
        "aoi_floor": 0.3,
        "slots_done": 301,
        "format_version": 4,
    }
    assert {key: run.summary[key] for key in expected} == pytest.approx(expected, rel=1e-12)
    np.testing.assert_allclose(run.trace[columns], rows.groupby("slot")[columns].mean(), rtol=1e-10)
    np.testing.assert_allclose(run.devices.aoi_mean, rows.groupby("device").aoi.mean())
    assert list(run.trace)[:5] == ["slot", "aoi", "power_w", "queue", "lambda"]


def test_a_seed_gives_every_agent_the_same_world_and_another_seed_another():
    def world(agent, seed):
        run = dpds.run(*small(agent), "slots=150", "record.per_device=true", f"seed={seed}")
        return run.device_trace[["channel_gain", "arrival_bits"]]

    assert world("qlearning", 0).equals(world("fpds", 0))
    assert not world("fpds", 1).equals(world("fpds", 0))


def test_a_run_is_reproduced_from_its_device_trace(tmp_path):
    first = dpds.run(*small("fpds"), "slots=200", "record.per_device=true", out="first")
    keys = "agent.path", "system.channel.path", "system.arrivals.path"
    groups = "agent=replay", "system/channel=trace", "system/arrivals=trace", "system.num_devices=3"
    paths = [f"{key}=first/device_trace.csv" for key in keys]
    second = dpds.run(*groups, *paths, "slots=200", "seed=5", "record.per_device=true")
    assert second.device_trace.equals(first.device_trace)


@pytest.mark.parametrize("again", [["slots=5"], ["-m", "seed=0,1"], ["bound"]])
def test_a_used_folder_is_refused_untouched(cli, tmp_path, again):
    cli(*small("fpds"), "slots=20", "hydra.run.dir=run")
    before = contents(tmp_path)
    output = cli(*again, "agent=fpds", "hydra.run.dir=run", "hydra.sweep.dir=run", code=2)
    assert "already holds a run" in output
    assert contents(tmp_path) == before


def test_two_processes_never_write_one_folder(cli, tmp_path):
    cli(*small("fpds"), "slots=20", "hydra.run.dir=run")
    with locked(tmp_path / "run"):
        assert "Another process" in cli("resume", "run", "slots=30", code=2)


@pytest.mark.parametrize(
    ("trouble", "message"),
    [("nan_loss", "Slot 5: score is inf"), ("nan_action", "Slot 5: the action's cpu_hz is nan")],
)
def test_a_non_finite_value_stops_the_run(cli, tmp_path, trouble, message):
    assert message in cli(*ERRATIC, f"agent.trouble={trouble}", "hydra.run.dir=run", code=2)
    run = dpds.load("run")
    assert (run.summary["status"], len(run.trace)) == ("failed", 5)
    assert message in run.summary["error"]


@pytest.mark.parametrize("backend", ["fused", "torch"])
def test_a_diverging_network_stops_the_run(cli, backend):
    words = *small("dpds"), "agent.critic_lr=1e30", f"agent.backend={backend}", "slots=50"
    assert "_loss is" in cli(*words, code=2)


def test_learn_may_return_a_dict():
    trace = dpds.run(*small("reporter"), "slots=140", config_dir=PLUGINS).trace
    assert list(trace)[4:] == ["lambda", "tasks"]
    np.testing.assert_allclose(trace.tasks, 3 * trace.queue)
    assert set(trace["lambda"]) == {0.5}


def test_figures_may_come_in_any_order_and_form():
    import torch

    loss = torch.ones((), requires_grad=True) * 2
    assert as_figures({"b": loss, "a": 1}, ("a", "b"), 0) == [1, 2]
    assert as_figures(np.array([1, 2]), ("a", "b"), 0) == [1, 2]
    assert as_figures(loss, ("a",), 0) == as_figures(2.0, ("a",), 0) == [2]


@pytest.mark.parametrize(
    ("style", "message"),
    [
        ("late", "returned ['tasks'], but the run's figures are []"),
        ("text", "a number for each of its figures"),
        ("tuple", "Name them in the class's `figures`"),
        ("greedy", "Out of memory (Unable to allocate"),
    ],
)
def test_an_agents_mistake_gets_one_message(cli, style, message):
    words = "--config-dir", PLUGINS, *small("reporter"), f"agent.style={style}", "slots=50"
    assert message in cli(*words, code=2)


@pytest.mark.parametrize("key", ["lr", "learning_rate"])
def test_a_short_key_is_matched_by_its_word(cli, key):
    assert "Did you mean agent.actor_lr or agent.critic_lr?" in cli(f"+agent.{key}=1", code=2)


def test_state_that_cannot_be_saved_is_refused_at_the_start(cli):
    assert "cannot hold agent.handle" in cli(*ERRATIC, "agent.trouble=unsavable", code=2)


@pytest.mark.parametrize("agent", [*LEARNERS, "external"])
def test_a_frozen_policy_runs_on_a_fresh_seed_and_does_not_learn(cli, agent):
    dpds.run(*small(agent), "slots=60", "checkpoint.keep=policy", out="trained")
    cli("evaluate", "trained", "slots=40", "system/channel=rician", "hydra.run.dir=frozen")
    frozen = dpds.load("frozen")
    assert (frozen.config["seed"], frozen.config["system"]["channel"]["k_factor"]) == (1000, 4)
    assert (frozen.config["system"]["num_devices"], len(frozen.trace)) == (3, 40)
    agents = [dpds.load_agent(folder) for folder in ("trained", "frozen")]
    for name in {"table", "after"} & vars(agents[0]).keys():
        np.testing.assert_array_equal(*(getattr(each, name) for each in agents))
    if hasattr(agents[0], "actor"):
        steps = 21 if agent == "dpds_shared" else 60  # it does not update in every slot
        assert agents[0].actor.steps == agents[1].actor.steps == steps


def test_a_loaded_agent_acts_as_the_trained_one_would(cli):
    dpds.run(*small("dpds"), "slots=60", "record.per_device=true", out="run")
    agent = dpds.load_agent("run")
    cli("resume", "run", "slots=61")
    last = dpds.load("run").device_trace.query("slot == 60")
    action = agent.act(dpds.State(*(last[name].to_numpy() for name in dpds.State._fields)))
    np.testing.assert_array_equal(action, last[list(dpds.Action._fields)].T)


def test_a_policy_that_cannot_fit_is_refused(cli):
    dpds.run(*small("fpds"), "slots=10", out="run")
    assert "trained for 3 devices" in cli("evaluate", "run", "system.num_devices=4", code=2)
    assert "as it was trained" in cli("evaluate", "run", "agent.beta=0.5", code=2)


def test_tensorboard_gets_the_trace():
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    run = dpds.run(*small("fpds"), "slots=300", "record.tensorboard=true")
    points = events.EventAccumulator(str(run.folder / "tensorboard")).Reload().Scalars("aoi")
    weights = np.diff([-1, *(point.step for point in points)])
    mean = np.average([point.value for point in points], weights=weights)
    assert mean == pytest.approx(run.summary["aoi_mean"], rel=1e-6)


@pytest.mark.parametrize("words", [["--help"], ["plot", "run"]])
def test_help_and_plot_import_neither_torch_nor_numba(words):
    dpds.run(*small("fpds"), "slots=10", out="run")
    command = [sys.executable, "-X", "importtime", ROOT / "run.py", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
    assert "dpds.cli" in imported
    assert not imported & {"torch", "numba"}


def test_a_closed_pipe_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, ROOT / "run.py", "--help"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.parametrize("agent", ["dpds", "addpg", "pds", "qlearning", "lyapunov", "fpds"])
def test_runs_of_format_1_still_open(cli, tmp_path, agent):
    shutil.copytree(ROOT / "tests/data/format_1", "old")
    (folder,) = (p.parent for p in tmp_path.glob("old/*/summary.json") if p.parent.name == agent)
    before = (folder / "trace.csv").read_bytes()
    cli("evaluate", folder, "slots=5")
    assert "Continuing from slot 12" in cli("resume", folder, "slots=15")
    assert (folder / "trace.csv").read_bytes().startswith(before)
    assert len(dpds.load(folder).trace) == 15


def test_a_multirun_of_format_1_still_opens(cli, tmp_path):
    shutil.copytree(ROOT / "tests/data/format_1", "old")
    assert cli("resume", "old").count(" finished ") == 7
    cli("plot", "old")
    assert len(pd.read_csv("old/figures/results.csv")) >= 6


def test_a_later_format_is_refused(cli, tmp_path):
    path = dpds.run(*small("fpds"), "slots=10", out="run").folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    assert "Upgrade dpds" in cli("resume", "run", "slots=20", code=2)
