"""The examples of a user's own world, in every place where a shipped one works."""

from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import dpds
from tests.runs.single.test_resume import results
from tests.support import ROOT
from tests.system.random_worlds import world_of

CHOICES = {"hot_cpu": "+system/cpu=hot", "noma": "system/link=noma"}
MARKS = {"hot_cpu": "a part of your own", "noma": "interference between the devices"}
SMALL = "agent=lyapunov", "system.num_devices=3", "system.bandwidth_hz=5e5"


@pytest.fixture(params=CHOICES)
def example(request):
    return request.param, ROOT / "examples" / request.param


def test_it_is_one_short_class_and_one_yaml_file(example):
    _, folder = example
    (code,), (_,) = folder.glob("*.py"), folder.rglob("*.yaml")
    assert len(code.read_text("utf-8").splitlines()) < 50


def test_it_runs_resumes_sweeps_and_is_inspected(cli, example, undrawn):
    name, folder = example
    keys = *SMALL, CHOICES[name]
    whole = dpds.run(*keys, "slots=60", config_dir=folder)
    assert whole.summary["ignores"] == []
    unaware = dpds.run("agent=fpds", *keys[1:], "slots=2", config_dir=folder)
    assert MARKS[name] in unaware.summary["ignores"]
    dpds.run(*keys, "slots=25", out="cut", config_dir=folder)
    cli("resume", "cut", "slots=60")
    assert results("cut") == results(whole.folder)
    swept = dpds.sweep(*keys, "hydra.launcher.n_jobs=1", slots=60, seed=[0, 1], config_dir=folder)
    assert swept.table.aoi_tail[0] == whole.summary["aoi_tail"] != swept.table.aoi_tail[1]
    assert "There are no maps" not in cli("inspect", "cut")
    timeline = pd.read_csv(Path("cut/inspection/timeline.csv"))
    assert ("heat_k" in timeline) == (name == "hot_cpu")


def test_its_vector_environment_equals_single_ones(example):
    name, folder = example
    keys = {"overrides": [CHOICES[name]], "config_dir": folder, "num_devices": 3}
    native = gymnasium.make_vec("dpds/MEC-v0", 2, **keys)
    singles = gymnasium.make_vec("dpds/MEC-v0", 2, vectorization_mode="sync", **keys)
    assert ("heat_k" in native.features) == (name == "hot_cpu")
    native.action_space.seed(0)
    assert (native.reset(seed=0)[0] == singles.reset(seed=0)[0]).all()
    for _ in range(50):
        action = native.action_space.sample()
        assert (native.step(action)[0] == singles.step(action)[0]).all()


def test_a_hot_cpu_heats_as_its_formula_says_and_is_then_throttled():
    world = world_of(CHOICES["hot_cpu"], "system.num_devices=1", folder=ROOT / "examples/hot_cpu")
    steps = [world.step(dpds.Action([1e9], [0], [0])) for _ in range(24)]
    heat_k = [step.state.heat_k[0] for step in steps]
    assert heat_k[:23] == pytest.approx(60 * (1 - 0.95 ** np.arange(23)))  # 3 K in each slot
    assert [step.action.cpu_hz[0] for step in steps[21:23]] == [1e9, 3e8]
    assert steps[22].energy_j == pytest.approx(1e-30 * 3e8**3) and steps[22].records["throttled"]


def test_with_perfect_cancellation_noma_reaches_the_sum_capacity():
    words = CHOICES["noma"], "system.link.residue=0", "system.num_devices=4"
    link = world_of(*words, folder=ROOT / "examples/noma").system.link
    snr = np.array([3.0, 0.5, 40.0, 7.0])
    bits = link.sent_bits(np.ones(4), np.ones(4), snr * 1e-11, None)
    assert bits.sum() == pytest.approx(2e5 * np.log2(1 + snr.sum()))
