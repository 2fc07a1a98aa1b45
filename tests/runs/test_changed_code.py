"""A plug-in that is edited between runs."""

import importlib
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pandas as pd
import pytest

import dpds
from dpds.config.job_config import JobConfig
from dpds.core import files
from dpds.core.survey import Survey
from dpds.runs.folder import write_config
from dpds.store import Store
from tests.support import ROOT, contents

SOURCES = {
    "agent/own.yaml": "_target_: own_agent.Own\nspeed: 2\n",
    "own_agent.py": (
        "from dataclasses import dataclass\n"
        "from own_base import Base\n"
        "@dataclass\n"
        "class Own(Base):\n"
        "    speed: float = 1\n"
    ),
    "own_base.py": (
        "import numpy as np\n"
        "from dpds import Action, Agent\n"
        "class Base(Agent):\n"
        "    def act(self, state):\n"
        "        from own_tools.limits import HZ\n"
        "        return Action(np.full(2, HZ * self.speed), np.zeros(2), np.zeros(2))\n"
    ),
    "own_tools/__init__.py": "",
    "own_tools/limits.py": "from .units import MHZ\nHZ = 500 * MHZ\n",
    "own_tools/units.py": "MHZ = 1e6\n",
    "own_unused.py": "",
    "own_policy.py": (
        "import own_tools.units\ndef decide(seen): return seen[:6] - 1e6 / own_tools.units.MHZ\n"
    ),
}
EDITS = {
    "own_agent.py": "    def describe(self): return ''\n",
    "own_base.py": "    def freeze(self): pass\n",
    "own_tools/limits.py": "HZ += 1\n",
    "own_tools/units.py": "MHZ *= 1.5\n",
    "own_unused.py": "EDITED = True\n",
    "own_policy.py": "def decide(seen): return seen[:6] - 2\n",
}
OWN = ("agent=own", "system.num_devices=2", "slots=10")


def new_process():
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture(autouse=True)
def _plugin(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    for name, text in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    yield
    new_process()


def edit(name="own_base.py"):
    Path(name).write_text(Path(name).read_text() + EDITS[name])
    new_process()


def run(out=None):
    return dpds.run(*OWN, out=out, config_dir=".").config["code"]["agent"]


def version(folder):
    return files.read_config(Path(folder))["code"]["agent"]


def test_the_version_covers_what_the_class_uses_and_nothing_else():
    seen = {run()}
    for name in ("own_agent.py", "own_base.py", "own_tools/limits.py", "own_tools/units.py"):
        edit(name)
        new = run()
        assert new not in seen, name
        seen.add(new)
    Path("own_base.py").write_bytes(Path("own_base.py").read_bytes().replace(b"\n", b"\r\n"))
    Path("own_agent.py").write_text(f"# a comment\nunused = 1\n{Path('own_agent.py').read_text()}")
    edit("own_unused.py")
    assert run() == new


def test_the_version_is_the_same_in_another_process_and_folder():
    Path("own_odd.py").write_text(
        "import dataclasses, enum, functools, numba, torch, numpy as np, pandas as pd\n"
        "from numpy.random import rand\n"
        "from scipy.stats import norm\n"
        "NAMES, Mode = {'a', 'b', 'c', 'd'}, enum.Enum('Mode', 'ON OFF')\n"
        "TABLE = np.arange(4.0), torch.ones(2), pd.DataFrame({'x': [1.5], 'y': ['z']})\n"
        "LOG, kernel = open(__file__ + '.log', 'w'), numba.njit(lambda: 1)\n"
        "@dataclasses.dataclass\n"
        "class Odd:\n"
        "    sizes: list = dataclasses.field(default_factory=list)\n"
        "    @torch.no_grad()\n"
        "    def act(self, x):\n"
        "        return x in {'e', 'f', 'g'}, NAMES, Mode.ON, TABLE, LOG, kernel, rand, norm\n"
    )
    Path("moved").mkdir()
    shutil.copy("own_odd.py", "moved")
    script = "from dpds.core.survey import Survey; print(Survey(['own_odd.Odd']).version())"
    env = os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": str(ROOT)}
    there = subprocess.check_output([sys.executable, "-c", script], cwd="moved", env=env, text=True)
    here = Survey(["own_odd.Odd"])
    assert here.version() == there.strip()
    sys.modules["own_odd"].LOG.close()
    sys.modules["own_odd"].TABLE[1][0] = 2
    assert Survey(["own_odd.Odd"]).hashes["own_odd:TABLE"] != here.hashes["own_odd:TABLE"]


def test_a_library_beside_the_users_files_is_not_theirs():
    assert "own_tools.limits" in Survey(["own_agent.Own"]).modules
    Path("tools-1.0.dist-info").mkdir()
    Path("tools-1.0.dist-info/RECORD").write_text("own_tools/__init__.py,,\n")
    assert set(Survey(["own_agent.Own"]).modules) == {"own_agent", "own_base"}


def test_an_edit_counts_only_once_it_is_loaded():
    first = run()
    Path("own_agent.py").write_text(SOURCES["own_agent.py"] + EDITS["own_agent.py"])
    assert run() == first
    importlib.reload(sys.modules["own_agent"])
    assert run() != first


def test_a_class_with_no_file_has_a_version(monkeypatch):
    def of(cell):
        module = types.ModuleType("own_notebook")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(cell, vars(module))
        return Survey(["own_notebook.Own"]).version()

    cell = (
        "from own_base import Base\nGAIN = {'k': [2]}\ndef scale(x): return x * GAIN['k'][0]\n"
        "class Own(Base):\n  def learn(self, step): return [scale(x + 1) for x in step.energy_j]\n"
    )
    cells = [cell.replace(*pair) for pair in (("[2]", "[3]"), ("x *", "x /"), ("+ 1", "+ 4"))]
    versions = {of(text) for text in (cell, *cells)}
    assert len(versions) == 4
    assert of(f"# moved down\nenergy_j = 1\n{cell}") in versions
    edit()
    assert of(cell) not in versions


@pytest.mark.parametrize("name", ["own_policy.decide", "own_policy:decide"])
def test_the_policy_of_an_external_agent_has_a_version(cli, name):
    def external(out):
        dpds.run(*OWN[1:], "agent=external", f"agent.policy={name}", out=out, config_dir=".")
        return version(out)

    first = external("a")
    edit("own_unused.py")
    cli("resume", "a", "slots=12")
    edit("own_tools/units.py")
    message = cli("resume", "a", "slots=20", code=2)
    assert f"the code of {name} (" in message
    assert "own_policy.py" in message
    second = external("b")
    edit("own_policy.py")
    assert len({first, second, external("c")}) == 3


@pytest.mark.parametrize("name", ["decide", "Policy", "policy", "policy.__call__"])
def test_a_policy_with_no_file_has_a_version(monkeypatch, name):
    def of(gain):
        module = types.ModuleType("own_notebook")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        cell = f"def decide(x): return {gain} * x\nclass Policy:\n def __call__(_, x): decide(x)\n"
        exec(f"{cell}policy = Policy()", vars(module))
        return Survey([f"own_notebook.{name}"]).version()

    assert of(2) == of(2) != of(3)


def test_our_classes_have_no_version():
    config = dpds.run(*OWN, config_dir=".").config
    assert list(config["code"]) == ["agent"]
    assert config["agent"]["speed"] == 2
    assert "code" not in dpds.run("agent=lyapunov", "slots=2").config


def test_resume_asks_and_then_keeps_the_run_apart(cli, tmp_path):
    old = run("a")
    run("b")
    cli("resume", "b", "slots=12")
    edit()
    before = contents(tmp_path / "a")
    for flag in ((), ("accept_changed_code=false",)):
        message = cli("resume", "a", "slots=20", *flag, code=2)
        assert "own_base.py" in message
        assert "accept_changed_code=true" in message
    assert "true or false" in cli("resume", "a", "accept_changed_code=yes", code=2)
    assert contents(tmp_path / "a") == before

    assert "changes at slot 10" in cli("resume", "a", "slots=20", "accept_changed_code=true")
    cli("resume", "b", "slots=20", "accept_changed_code=true")
    mixed = version("a")
    assert len({old, run(), mixed, version("b")}) == 4
    cli("resume", "a", "slots=30")
    assert version("a") == mixed


def test_plot_pools_seeds_but_not_versions(cli):
    for seed in range(3):
        if seed == 2:
            edit()
        dpds.run(*OWN, f"seed={seed}", out=f"all/{seed}", config_dir=".")
    cli("plot", "all", "--out", "figures")
    assert sorted(pd.read_csv("figures/results.csv").seeds) == [1, 2]


def test_evaluate_asks_too(cli):
    old = run("a")
    cli("evaluate", "a", "hydra.run.dir=same")
    edit()
    assert "evaluate with accept_changed_code=true" in cli("evaluate", "a", code=2)
    cli("evaluate", "a", "accept_changed_code=true", "hydra.run.dir=edited")
    assert version("same") == old
    assert version("edited") not in (old, run())


def test_inspect_and_load_agent_ask_too(undrawn, capsys):
    run("a")
    edit("own_tools/limits.py")
    for function in (dpds.load_agent, dpds.inspect):
        with pytest.raises(dpds.DpdsError, match=r"limits\.py.*accept_changed_code=True"):
            function("a")
        function("a", accept_changed_code=True)
    assert "The changed code was played" in Path("a/inspection/inspect.html").read_text()


def test_a_run_with_the_hash_of_its_source_goes_on_under_that_version(cli):
    """9397c78 gave this hash to `SOURCES`."""
    released = "a7d09ba98da3d7b0e3a39cc0ca20006692634381b3d4b35f048f933f37a0b34e"
    run("a")
    write_config(Path("a"), JobConfig.read(Path("a")) | {"code": {"agent": released}})
    cli("evaluate", "a", "--out", "frozen")
    assert version("frozen") == released
    Store(Path("store")).add(Path("a"))
    Path("own.yaml").write_text("runs: [{}]")
    campaign = "sweep", "own.yaml", "-cd", ".", *OWN, "--store-dir", "store", "--dry-run"
    assert "has 1 of the 1 jobs" in cli(*campaign)
    edit("own_tools/units.py")
    assert "has 0 of the 1 jobs" in cli(*campaign)
    assert "has changed" in cli("evaluate", "a", code=2)


def test_a_planned_job_runs_the_planned_code_or_asks(cli, monkeypatch):
    from dpds.runs.multi.manifest import Manifest

    def break_the_code():
        Path("own_tools/units.py").write_text("MHZ = 1e60\n")

    planned, write = run("alone"), Manifest.write
    words = "-m", "--config-dir", ".", *OWN, "hydra/launcher=basic", "hydra.sweep.dir=all"
    with monkeypatch.context() as patch:
        patch.setattr(Manifest, "write", lambda *arguments: (write(*arguments), break_the_code()))
        cli(*words)
    assert Path("all/0/trace.csv").read_bytes() == Path("alone/trace.csv").read_bytes()
    assert version("all/0") == planned

    shutil.rmtree("all/0")  # as if it had not started
    Path("own_tools/units.py").write_text("MHZ = 0.5e6\n")
    new_process()
    assert "has changed" in cli("resume", "all", code=2)
    cli("resume", "all", "accept_changed_code=true")
    assert version("all/0") == run() != planned


def test_a_run_with_no_hash_resumes_and_gets_none(cli):
    run("a")
    config = files.read_config(Path("a"))
    del config["code"]
    write_config(Path("a"), JobConfig.of(config))
    edit()
    cli("resume", "a", "slots=20")
    assert dpds.load("a").config == config | {"slots": 20}
