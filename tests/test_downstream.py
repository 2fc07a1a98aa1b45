"""What the commands make of a run in a world with stations, samples, penalties or a change."""

from pathlib import Path

import pandas as pd
import pytest

import dpds
from dpds.api import make_env
from tests.support import ROOT

SMALL = "agent=lyapunov", "system.num_devices=3", "slots=120"
ONE_CORE = "hydra.launcher.n_jobs=1", "hydra.sweep.dir=runs"


pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.mark.parametrize("system", ["three_stations", "sampling", "harvesting", "whole_tasks"])
def test_a_replay_repeats_a_run_with_every_field_of_its_actions(system):
    world = f"system={system}", "slots=80"
    run = dpds.run("agent=lyapunov", *world, "record.per_device=true", out="run")
    replay = dpds.run("agent=replay", "agent.path=run/device_trace.csv", *world)
    columns = ["aoi", "power_w", "queue"]
    pd.testing.assert_frame_equal(replay.trace[columns], run.trace[columns])
    assert replay.summary["ignores"] == []


def test_a_trace_with_choices_still_serves_as_arrivals_and_as_a_channel():
    world = "system=sampling", "system.stations_m=[[20,50],[80,50]]", "record.per_device=true"
    run = dpds.run(*SMALL, *world, out="run")
    traces = [f"system/{part}=trace" for part in ("arrivals", "channel")]
    paths = [f"system.{part}.path=run/device_trace.csv" for part in ("arrivals", "channel")]
    again = dpds.run(*SMALL, *traces, *paths, "record.per_device=true")
    columns = ["arrival_bits", "channel_gain"]
    pd.testing.assert_frame_equal(again.device_trace[columns], run.device_trace[columns])


def test_inspect_counts_the_energy_of_samples_and_shows_the_true_gain(cli):
    world = "system=sampling", "system/observation=delayed", "record.per_device=true"
    run = dpds.run(*SMALL, *world, out="run")
    assert "such as sampling" in cli("inspect", "run", "--device", "1")
    uses = pd.read_csv("run/inspection/by_device.csv")
    samples = run.device_trace.groupby("device")["sample"].mean()
    assert uses.other_w.sum() == pytest.approx(samples.sum() * 0.0005 / 0.01, rel=0.5)
    shown = pd.read_csv("run/inspection/timeline.csv").channel_gain
    true = run.device_trace.query("device == 1").channel_gain.tail(len(shown))
    assert shown.tolist() == pytest.approx(true.tolist(), rel=1e-4, abs=0)


@pytest.mark.parametrize(("slot", "rate"), [(119, 0.9), (120, 0.3)])
def test_evaluate_plays_the_system_of_the_last_slot_and_says_so(cli, slot, rate):
    change = "system/change=step", f"system.change.slot={slot}", "system.change.rate=0.9"
    dpds.run(*SMALL, *change, out="run")
    assert "not played again" in cli("evaluate", "run", "hydra.run.dir=frozen")
    assert dpds.load("frozen").config["system"]["arrivals"]["rate"] == rate
    cli("plot", "run")
    assert Path("run/figures/run_recovery.csv").exists() == (slot < 120)


def test_evaluations_are_labelled_with_the_values_that_they_ran(cli):
    change = "system/change=step", "system.change.slot=50", "system.change.bandwidth_hz=1e6,1e7"
    cli("-m", *SMALL, *change, *ONE_CORE)
    said = cli("evaluate", "runs", "hydra.launcher.n_jobs=1")
    assert "system.bandwidth_hz=1000000.0 " in said
    assert "system/change" not in said


def test_a_budget_that_changes_is_not_drawn_as_one_level(cli, sheets):
    change = "system/change=step", "system.change.slot=90", "system.change.e_max_watts=0.02"
    dpds.run(*SMALL, *change, out="run")
    cli("plot", "run")
    (power,) = (sheet.axes for sheet in sheets if "ower" in sheet.axes.get_ylabel())
    assert all(len(line.get_xdata()) != 2 for line in power.lines)


def test_a_penalty_of_zero_is_on_the_axis(cli, sheets):
    penalties = (
        "system/penalty=power,threshold",
        "experiment=benchmarks",
        "agent=lyapunov",
        "seed=0",
    )
    cli("-m", *SMALL[1:], *penalties, *ONE_CORE)
    cli("plot", "runs")
    over_time = (sheet.axes for sheet in sheets if sheet.axes.get_xlabel() == "Time (slots)")
    (axes,) = (each for each in over_time if "enalty" in each.get_ylabel())
    assert axes.get_ylim()[0] == 0


def test_a_sweep_has_a_parts_means_and_can_be_grouped_by_its_stations():
    stations = "system.stations_m=[[20,50],[80,50]],[[50,20],[50,80]]"
    keys = *SMALL, "+system/cpu=hot", stations, ONE_CORE[0]
    results = dpds.sweep(*keys, config_dir=ROOT / "examples/hot_cpu")
    heat = results.table.groupby("system.stations_m").heat_k_tail.mean()
    assert sorted(heat) == sorted(run.summary["heat_k_tail"] for run in results.runs)
    assert "heat_k" in results.plot("heat_k_tail").get_xlabel()


def test_positions_around_the_station_follow_it_out_of_the_middle():
    Path("places.csv").write_text("x,y\n10,0\n0,10\n-6,-8\n")
    layout = "system/layout=file", "system.layout.path=places.csv", "system.layout.origin=station"
    run = dpds.run(*SMALL, *layout, "system.stations_m=[[20,20]]")
    assert run.devices.distance_m.tolist() == pytest.approx([10, 10, 10])


def test_an_external_policy_keeps_its_memory_across_a_change():
    Path("weights.txt").write_text("none")
    Path("counter.py").write_text(
        "import numpy as np\n"
        "def load(path):\n"
        "    calls = []\n"
        "    def policy(observation):\n"
        "        calls.append(1)\n"
        "        return np.full(9, -1.0 if len(calls) <= 60 else 0.0)\n"
        "    return policy\n"
    )
    agent = "agent=external", "agent.policy=counter.load", "agent.path=weights.txt"
    change = "system/change=step", "system.change.slot=50", "system.change.bandwidth_hz=1e6"
    run = dpds.run(*agent, *SMALL[1:], *change, "record.per_device=true")
    assert (run.trace.power_w > 0).sum() == 60
    assert run.device_trace.bandwidth_hz.max() == pytest.approx(1e6 / 3)


def test_half_of_an_environments_actions_bind_a_whole_task_to_the_cpu():
    env = make_env(num_devices=2, offloading="whole")
    action = env.decode([0, 0, 0.5, 0.5, -0.1, 0.1])
    assert (action.tx_power_w.tolist(), action.bandwidth_hz.tolist()) == ([0, 0.75], [0, 2e7])
