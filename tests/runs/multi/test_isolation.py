"""Every job runs a new copy of the code that its caller had, wherever it runs."""

import importlib
import random
import sys

import numpy as np
import pytest
import torch

import dpds

SOURCES = {
    "agent/leaky.yaml": "_target_: leaky_agent.Leaky",
    "leaky_helper.py": """
calls = 0

def count():
    global calls
    calls += 1
""",
    "leaky_lazy.py": "STEP = 1\n",
    "leaky_agent.py": """
from __future__ import annotations
import enum, functools, threading
from dataclasses import dataclass, field
from random import random
import numba
import numpy as np
import torch
from hydra.experimental.callback import Callback
import leaky_helper
from dpds import Action, Agent

SEEN = []
LOCK = threading.Lock()
GAIN = 1.0

class Mode(enum.Enum):
    ON = 1

@functools.cache
def gain():
    return GAIN

@numba.njit
def compiled_gain():
    return GAIN

def by_name():
    return Mode.ON.value

@dataclass
class Leaky(Agent):
    patch: bool = False
    sizes: list[int] = field(default_factory=list)
    level = np.zeros(1)

    @functools.cached_property
    def nothing(self):
        return np.zeros((3, self.system.num_devices))

    def act(self, state):
        return Action(*self.nothing)

    def learn(self, step):
        from leaky_lazy import STEP

        with LOCK:
            SEEN.append(1)
        self.level[0] += STEP
        leaky_helper.count()
        Leaky.late = getattr(Leaky, "late", 0) + 1
        counts = dict(a=len(SEEN), b=self.level[0], c=leaky_helper.calls, d=self.late)
        counts |= dict(gain=gain(), compiled=compiled_gain(), drawn=random())
        if self.patch:
            counts["e"] = torch.zeros(1).element_size() + torch.is_grad_enabled()
            torch.set_default_dtype(torch.float64)
            torch.set_grad_enabled(False)
        return counts

@dataclass
class Dynamic(Leaky):
    def learn(self, step):
        return {"found": globals()["by" + "_name".lower()]()}

class Seeds(Callback):
    def __init__(self):
        self.seeds = []

    def on_job_end(self, config, **kwargs):
        self.seeds.append(config.seed)

    def on_multirun_end(self, config, **kwargs):
        print("seeds seen:", self.seeds)
""",
}
LEAKY = "agent=leaky", "system.num_devices=2", "slots=3"


@pytest.fixture(autouse=True)
def _plugin(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    for name, text in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    importlib.invalidate_caches()
    yield
    for name in ("leaky_agent", "leaky_helper", "leaky_lazy"):
        sys.modules.pop(name, None)


def counts_from_one(folder):
    trace = dpds.load(folder).trace
    return all(trace[name].tolist() == [1, 2, 3] for name in "abcd")


def notebook(monkeypatch, cell):
    module = type(sys)("leaky_notebook")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(cell, vars(module))
    return module


def test_every_job_of_a_multirun_starts_afresh(cli):
    words = *LEAKY, "+agent.patch=true", "seed=0,1", "hydra.launcher.n_jobs=1"
    cli("-m", "-cd", ".", *words, "hydra.sweep.dir=all")
    for job in ("all/0", "all/1"):
        assert counts_from_one(job)
        assert dpds.load(job).trace.e.tolist() == [4 + 1, 8, 8]
    assert torch.get_default_dtype() == torch.float32 and torch.is_grad_enabled()


def test_run_and_sweep_play_the_code_as_the_caller_has_set_it(monkeypatch):
    first = dpds.run(*LEAKY, config_dir=".")
    sys.modules["leaky_agent"].GAIN = 7.0
    sys.modules["leaky_lazy"].STEP = 2
    one = dpds.run(*LEAKY, config_dir=".")
    assert [*one.trace.gain, *one.trace.compiled, *one.trace.b] == [7] * 6 + [2, 4, 6]
    assert one.config["code"] != first.config["code"]

    cell = "from leaky_agent import *\nTABLE = {'x': 5}\nclass Mine(Leaky):\n"
    cell += "  def learn(self, step): return super().learn(step) | {'x': TABLE['x']}"
    mine = notebook(monkeypatch, cell).Mine
    keys = *LEAKY[1:], "hydra.launcher.n_jobs=2"
    many = dpds.sweep(*keys, agent=["leaky", mine], seed=[0, 1], config_dir=".")
    assert list(many.table.status) == ["finished"] * 4
    assert many.runs[0].config["code"] == one.config["code"]
    assert many.runs[0].trace.equals(one.trace)
    assert many.runs[2].trace.drop(columns="x").equals(one.trace)
    assert all(run.trace.c.tolist() == [1, 2, 3] for run in many.runs)
    assert set(many.runs[3].trace.x) == {5}


def test_a_callback_of_the_basic_launcher_still_sees_every_job(cli):
    callback = "+hydra.callbacks.seeds._target_=leaky_agent.Seeds"
    output = cli("-m", "-cd", ".", *LEAKY, "seed=4,5", "hydra/launcher=basic", callback)
    assert "seeds seen: [4, 5]" in output


def test_runs_in_one_session_start_afresh_unless_the_user_steps_in(monkeypatch):
    monkeypatch.setattr("dpds.runs.estimate._MANY_SLOTS", 3)  # so the forecast plays some slots
    for _ in range(2):
        assert counts_from_one(dpds.run(*LEAKY, config_dir=".").folder)
        assert sys.modules["leaky_helper"].calls == 0
    sys.modules["leaky_helper"].calls = 100
    assert dpds.run(*LEAKY, config_dir=".").trace.c.tolist() == [101, 102, 103]


def test_a_name_that_is_looked_up_at_run_time_is_there():
    words = *LEAKY, "agent._target_=leaky_agent.Dynamic"
    assert set(dpds.run(*words, config_dir=".").trace.found) == {1}


def test_a_notebooks_variable_that_cannot_be_sent_keeps_the_jobs_here(monkeypatch, capsys):
    monkeypatch.setattr("joblib.effective_n_jobs", lambda count: 1 if count == 1 else 2)
    leaky = notebook(monkeypatch, SOURCES["leaky_agent.py"]).Leaky
    with pytest.raises(dpds.DpdsError, match="leaky_notebook:LOCK cannot be sent"):
        dpds.sweep(*LEAKY[1:], "hydra.launcher.n_jobs=2", agent=leaky, seed=[0, 1])
    many = dpds.sweep(*LEAKY[1:], agent=leaky, seed=[0, 1])
    assert "the jobs take turns" in capsys.readouterr().out
    assert [counts_from_one(run.folder) for run in many.runs] == [True, True]


def test_the_callers_generators_are_as_they_were():
    def draws_after(call):
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(5)
        call()
        return random.random(), np.random.rand(), torch.rand(1).item()

    def use_dpds():
        keys = "agent=lyapunov", "slots=3"
        dpds.sweep(*keys, "hydra.launcher.n_jobs=1", seed=[0, 1])
        dpds.load_agent(dpds.run(*keys).folder)

    assert draws_after(use_dpds) == draws_after(lambda: None)
