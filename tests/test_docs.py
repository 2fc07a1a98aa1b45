"""The README's and the manual's commands and code, at a tiny size."""

import doctest
import pkgutil
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import yaml

import dpds
from docs.generate.reference import PUBLIC, entry
from dpds.api import make_env
from tests import documented
from tests.runs.single.test_resume import results
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = (
        line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()
    )
    found = (re.fullmatch(r'python run.py (.*)|make run ARGS="(.*)"', line) for line in lines)
    return [shlex.split(match[1] or match[2], comments=True) for match in found if match]


@pytest.fixture
def tutorial():
    """Write the files that the manual's reader does."""
    text = "".join(page.read_text() for page in PAGES)
    for name, code in re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', text, re.M | re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        with Path(name).open("a") as stream:
            stream.write(code)
    yield
    for module in Path("mine").glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_do_what_they_say(cli, tmp_path, tutorial, undrawn, page):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for words in commands(page):
        documented.check(cli, words)


@pytest.fixture
def notebook(monkeypatch, undrawn):
    """The names of a Python session in which runs are short."""

    def shortened(function, **more):
        def call(*overrides, **keywords):
            return function(*overrides, "hydra.launcher.n_jobs=1", **keywords | more)

        return call

    small_benchmark = {"systems": ["bursts"], "rivals": ["random"], "seed": [0, 1], "slots": 20}
    monkeypatch.setattr(dpds, "sweep", shortened(dpds.sweep, slots=20), raising=False)
    monkeypatch.setattr(
        dpds, "benchmark", shortened(dpds.benchmark, **small_benchmark), raising=False
    )
    session = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", session)
    return session


def after_extending(session):
    env = make_env(num_devices=3)
    agent = session.OldestFirst(0.3, 1e9, system=env.system, rng=env.np_random)
    state = dpds.State(np.full(3, 3e4), np.array([1, 5, 2]), np.ones(3), np.full(3, 1e-9))
    assert agent.act(state).bandwidth_hz.tolist() == [0, env.system.bandwidth_hz, 0]
    assert session.result.config["agent"]["cpu_hz"] == 1e9


def after_exact(session):
    optimum = session.one_sender.optimum(session.weights, session.success)
    assert f"| Optimum | {optimum:.3f} |" in (ROOT / "docs/exact.md").read_text()


def after_benchmark(session):
    assert set(session.leaderboard["agent"]) == {"whittle", "random"}


def after_experiments(session):
    assert (len(session.results.table), len(session.results.means)) == (12, 4)
    assert session.ax.get_yscale() == "log"


def after_tools(session):
    assert session.action.tx_power_w.tolist() == pytest.approx([0.26, 0.35], abs=0.01)


def after_training(session):
    page = (ROOT / "docs/reference.md").read_text()
    assert (session.observations.shape, session.observation.shape) == ((14, 28), (4 * 4,))
    assert all(f"`{name}`" in page for name in session.envs.features)


# For each page with Python, what its reader has at the end.
AFTER = {
    "benchmark": after_benchmark,
    "exact": after_exact,
    "experiments": after_experiments,
    "extending": after_extending,
    "tools": after_tools,
    "training": after_training,
}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_does_what_it_says(notebook, page):
    for code in blocks(page, "python"):
        exec(code, vars(notebook))
    AFTER[page.stem](notebook)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_agents_and_their_keys_exist(page):
    files = list((ROOT / "conf/agent").glob("*.yaml"))
    shipped = {key for path in files for key in yaml.safe_load(path.read_text())}
    text = page.read_text()
    readers_own = {"lr", "price_step"}  # of the tutorial's agent
    assert set(re.findall(r"`agent\.([a-z_]+)[=`]", text)) <= shipped | readers_own
    names = {path.stem for path in (*files, *ROOT.glob("examples/*/agent/*.yaml"))}
    assert set(re.findall(r"`agent=([a-z_]+)`", text)) <= names


def test_the_tutorials_agent_learns(tutorial):
    def tail(*overrides):
        system = "system.num_devices=8", "system.e_max_watts=0.01", "slots=500"
        return dpds.run("agent=learner", *system, *overrides, config_dir="mine").summary["aoi_tail"]

    assert tail() < tail("agent.lr=0") / 2


def test_the_tutorials_agent_and_channel_resume_exactly(cli, tutorial):
    own = "agent=learner", "system/channel=blockage", "system.num_devices=3"
    dpds.run(*own, "slots=21", out="cut", config_dir="mine")
    assert "WARNING" not in cli("resume", "cut", "slots=140")
    assert results("cut") == results(dpds.run(*own, "slots=140", config_dir="mine").folder)


def test_the_tutorials_agent_keeps_a_limit_on_the_senders(tutorial):
    keys = "agent=learner", "system.max_senders=2", "slots=40", "record.per_device=true"
    trace = dpds.run(*keys, config_dir="mine").device_trace
    assert (trace["tx_power_w"] > 0).groupby(trace["slot"]).sum().max() == 2


def test_the_tutorials_channel_has_the_memory_that_it_claims(tutorial):
    overrides = "system/channel=blockage", "system.channel.loss_db=300"
    channel = make_env(overrides, num_devices=100, config_dir="mine").simulator.channel
    # Short blocks, so that memory which is lost between them would show.
    blocked = np.vstack([channel.draw(start, 4) for start in range(128, 4128, 4)]) < 1e-25
    assert blocked.mean() == pytest.approx(1 / 5, rel=0.1)
    assert blocked.sum() / (blocked[:-1] > blocked[1:]).sum() == pytest.approx(25, rel=0.1)


def examples(name):
    return [
        test for test in doctest.DocTestFinder().find(pkgutil.resolve_name(name)) if test.examples
    ]


# tests/test_tools.py runs those of the tools.
@pytest.mark.parametrize("name", [n for n in filter(examples, PUBLIC) if ".tools." not in n])
def test_the_examples_in_the_reference_are_right(name):
    if name == "dpds.parallel_env":
        pytest.importorskip("pettingzoo")
    assert (
        sum(doctest.DocTestRunner(verbose=False).run(test).failed for test in examples(name)) == 0
    )


def test_the_reference_has_every_public_name():
    assert {f"dpds.{name}" for name in dpds.__all__} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_loses_no_word_of_a_docstring(name):
    markup = {"Args", "Attributes", "Examples", "Raises", "doctest", "ELLIPSIS"}
    written = set(re.findall(r"\w+", pkgutil.resolve_name(name).__doc__))
    assert written - set(re.findall(r"\w+", entry(name))) <= markup


def test_the_reference_has_every_method_that_a_subclass_must_write():
    required = {
        f"#### `{kind.__name__}.{method}`"
        for kind in map(pkgutil.resolve_name, PUBLIC)
        for method in getattr(kind, "__abstractmethods__", set()) & vars(kind).keys()
    }
    assert len(required) > 5
    assert required <= set((ROOT / "docs/reference.md").read_text().splitlines())


def test_the_reference_explains_every_key_of_a_summary():
    summary = dpds.run("agent=lyapunov", "slots=2", "system/energy=battery").summary
    page = (ROOT / "docs/reference.md").read_text()
    assert [key for key in summary if f"`{key}`" not in page] == []


def test_the_example_agent_is_shown_as_it_is():
    page = (ROOT / "docs/extending.md").read_text()
    for name in ("oldest_first.py", "agent/oldest_first.yaml"):
        assert (ROOT / "examples/my_agent" / name).read_text() in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_published_numbers_name_their_runs_by_relative_paths():
    tables = sorted((ROOT / "docs/results").glob("*.csv"))
    assert tables and [table.name for table in tables if ",/" in table.read_text()] == []


@pytest.mark.learning
def test_stable_baselines_learns_on_the_environment():
    pytest.importorskip("stable_baselines3")
    output = subprocess.check_output([sys.executable, ROOT / "examples/train_sb3.py", "6000"])
    before, after = (float(line.split()[-1]) for line in output.splitlines())
    assert after > 0.2 * before  # rewards are negative
