"""`inspect`, on agents whose behaviour is known."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT, small

AGENT = """
from dataclasses import dataclass
import numpy as np
from dpds import Action, Agent

@dataclass
class Wasteful(Agent):
    '''The radio is always on at 0.05 W. The CPU runs only for a task, and faster for an old one.'''
    picky: bool = False

    def act(self, state):
        if self.picky and state.aoi.max() > 8:
            raise ValueError("<too old>")
        cpu_hz = np.minimum(state.aoi, 10) * 1e8
        return Action(cpu_hz, np.full(2, 0.05), np.array([15e6, 5e6]))

    def learn(self, step):
        return {"loss": 3.0}

    def energy_prices(self):
        return np.array([7.0, 9.0])

    def learnt_value(self, state):
        return 2.0 * state.aoi
"""


@pytest.fixture
def wasteful(cli):
    Path("own/agent").mkdir(parents=True)
    Path("own/wasteful.py").write_text(AGENT)
    Path("own/agent/wasteful.yaml").write_text("_target_: wasteful.Wasteful\npicky: false\n")
    words = "-cd", "own", "agent=wasteful", "system.num_devices=2", "slots=300", "hydra.run.dir=run"
    return lambda *more: cli(*words, *more)


def test_it_shows_what_a_plug_in_does(cli, wasteful):
    wasteful("record.per_device=true")
    output = cli("inspect", "run", "--device", "1", "--slots", "20:50")
    trace = pd.read_csv("run/device_trace.csv")  # the agent learns nothing, so it plays the same
    empty = (trace.queue == 0).groupby(trace.device).mean()
    devices = pd.read_csv("run/inspection/by_device.csv")
    assert list(devices.radio_w_on_empty_queue) == pytest.approx(list(0.05 * empty))
    assert list(devices.cpu_w_on_empty_queue) == [0, 0]
    assert list(devices.band_share) == pytest.approx([0.75, 0.25])
    wasted = 0.05 * empty.mean() / (trace.energy_j.mean() / 0.01)
    assert f"{wasted:.0%} of the energy is spent on empty queues" in output

    timeline = pd.read_csv("run/inspection/timeline.csv")
    own = trace.query("device == 1 and 20 <= slot < 50")
    assert list(timeline.aoi) == list(own.aoi) and set(timeline["lambda"]) == {9}
    policy = pd.read_csv("run/inspection/policy.csv")
    assert list(policy.cpu_hz) == pytest.approx(list(policy.aoi.clip(upper=10) * 1e8))
    assert list(policy.value) == list(2.0 * policy.aoi) and policy.channel_gain.nunique() == 10
    assert set(pd.read_csv("run/inspection/learning.csv").loss) == {3}
    assert Path("run/inspection/inspect.html").read_text().count("<img") == 4
    assert Path("run/inspection/policy.png").read_bytes().startswith(b"\x89PNG")


def test_an_agent_that_refuses_made_up_states_gets_the_other_figures(cli, wasteful, undrawn):
    wasteful("agent.picky=true")
    assert "no maps of the policy: <too old>" in cli("inspect", "run")
    page = Path("run/inspection/inspect.html").read_text()
    assert page.count("<img") == 3 and "&lt;too old&gt;" in page


@pytest.mark.parametrize("agent", ["dpds", "dpds_steered", "fpds", "npds", "max_weight", "pds"])
def test_our_agents_offer_their_prices_and_values(cli, undrawn, agent):
    cli(*small(agent), "slots=60", "hydra.run.dir=run", "checkpoint.keep=policy")
    assert "no maps" not in cli("inspect", "run")
    policy = pd.read_csv("run/inspection/policy.csv")
    assert ("value" in policy) == (agent != "max_weight")
    if agent in ("dpds_steered", "fpds", "npds"):  # these values rise with the age
        by_age = policy.groupby("aoi").value.mean()
        assert by_age.iloc[-1] > by_age.iloc[1] > by_age.iloc[0]


def test_a_run_of_format_1_is_inspected(cli, undrawn):
    shutil.copytree(ROOT / "tests/data/format_1/lyapunov", "old")
    assert "has the highest age" in cli("inspect", "old")


@pytest.mark.parametrize(
    ("words", "message"),
    [("run --device 2", "from 0 to 1"), ("run --slots 9:3", "START:STOP"), (".", "holds no run")],
)
def test_refusals(cli, wasteful, words, message):
    wasteful()
    assert message in cli("inspect", *words.split(), code=2)


def test_a_killed_run_and_a_far_stretch_are_refused(cli):
    cli("agent=lyapunov", "slots=10", "system.num_devices=2", "hydra.run.dir=run")
    assert "1 to 2,000 slots" in cli("inspect", "run", "--slots", f"0:{10**30}", code=2)
    assert "stop by 100,000" in cli("inspect", "run", "--slots", f"{10**12}:{10**12 + 9}", code=2)
    summary = Path("run/summary.json")
    summary.write_text(summary.read_text().replace('"finished"', '"running"'))
    assert "was killed" in cli("inspect", "run", code=2)
