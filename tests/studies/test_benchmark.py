import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import dpds
from dpds.config.compose import Composer
from dpds.config.suite import Suite, locate
from dpds.store import PUBLISHED, Store, key, world_key
from dpds.studies import probe
from dpds.studies.benchmark.leaderboard import BOUND
from dpds.studies.benchmark.planning import result_of
from dpds.system.links import Erasure
from dpds.system.servers import Shared
from tests.support import PLUGINS, ROOT

TINY = """
version: 3
rivals: [lyapunov, max_age]
common: {slots: 60, seed: "5,6", system.num_devices: 2}
systems:
  plain: {experiment.bound: true}
  odd: {system.weights: [5, 1], system.e_max_watts: 0.05, system/arrivals: bursty}
"""
OWN = Store(Path("tiny.store/v3"))
SERIAL = "hydra.launcher.n_jobs=1"


@pytest.fixture
def bench(cli, sheets):
    """Runs the tiny suite, and returns the output and the rows of runs.csv."""
    Path("tiny.yaml").write_text(TINY)

    def call(out, *words, code=0):
        output = cli("benchmark", "--suite", "tiny.yaml", "--out", out, SERIAL, *words, code=code)
        return output, pd.read_csv(f"{out}/runs.csv") if code < 2 else None

    return call


def ran(runs):
    return set(runs.agent[runs.folder.notna()])


def test_stored_results_are_used_only_for_the_same_runs(bench):
    _, first = bench("a", "--store", "agent=lyapunov")
    assert len(OWN.keys()) == 4 + 1
    odd = ["system.weights=[5,1]", "system.e_max_watts=0.05", "system/arrivals=bursty"]
    alone = dpds.run("agent=lyapunov", "system.num_devices=2", "slots=60", "seed=6", *odd)
    row = first.query("system == 'odd' and seed == 6").iloc[0]
    assert row.weighted_aoi_tail == pytest.approx(alone.summary["weighted_aoi_tail"])
    assert set(first.query("system == 'plain'").reference_from) == {BOUND}

    output, runs = bench("b", "agent=lyapunov", "agent.v=5")
    assert ran(runs) == {"lyapunov (v=5)"} and "Left out" in output and "max_age" in output
    assert list(runs.query("agent == 'lyapunov'").weighted_aoi_tail) == [*first.weighted_aoi_tail]
    assert "Running 4 jobs" in output  # no bound among them

    few = ("--systems", "odd")
    output, runs = bench("c", *few, "system.num_devices=3")
    assert ran(runs) == {"lyapunov", "max_age"} and "modified" in output
    assert dpds.load(Path("c", runs.folder[0])).config["system"]["weights"] == [5, 1, 5]

    bench("d", *few, "--store", "agent=max_age")
    assert len(OWN.keys()) == 4 + 1 + 2
    _, runs = bench("e", *few)
    assert not ran(runs) and set(runs.agent) == {"lyapunov", "max_age"}

    Path("own/agent").mkdir(parents=True)
    text = (ROOT / "conf/agent/lyapunov.yaml").read_text()
    Path("own/agent/lyapunov.yaml").write_text(text.replace("levels: 12", "levels: 3"))
    assert set(bench("f", *few, "-cd", "own")[1].agent) == {"max_age"}
    assert ran(bench("g", *few, "-cd", "own", "--rivals", "lyapunov")[1]) == {"lyapunov (edited)"}

    Path("tiny.yaml").write_text(TINY.replace("version: 3", "version: 4"))
    assert "has no results" in bench("h", *few, code=2)[0]


def test_dpds_may_be_stored_without_its_idle_critic(bench):
    Path("tiny.yaml").write_text(TINY.replace("slots: 60", "slots: 8").replace('"5,6"', "5"))
    few = ("--systems", "odd", "--rivals")
    bench("a", *few, "none", "--store", "agent=dpds", "agent.train_critic=false")
    _, stored = bench("b", *few, "dpds")
    _, whole = bench("c", *few, "none", "agent=dpds")
    assert not ran(stored) and list(stored.agent) == ["dpds"]
    assert list(stored.weighted_aoi_tail) == list(whole.weighted_aoi_tail)


def test_failures_count_and_a_stopped_benchmark_resumes(bench, cli):
    words = ("-cd", PLUGINS, "--systems", "odd", "agent=erratic", "agent.trouble=raise")
    output, runs = bench("a", *words, "--rivals", "max_age", code=1)
    assert "on purpose" in output and list(runs.query("failed == 1").charged_aoi) == [60, 60]
    board = Path("a/leaderboard.csv").read_text()
    assert list(pd.read_csv("a/leaderboard.csv").failed) == [0, 2]
    assert r"max\_age" not in (tex := Path("a/leaderboard.tex").read_text()) and r"\S{}" in tex
    shutil.rmtree(Path("a", runs.folder.iloc[-1]))
    Path("a/leaderboard.csv").unlink()
    assert "could not be compared" in cli("resume", "a", "slots=99", code=2)
    cli("resume", "a", code=1)
    assert Path("a/leaderboard.csv").read_text() == board


def test_a_failure_is_never_stored_over_a_result(bench):
    words = ("--systems", "odd", "--store", "agent=max_age")
    _, first = bench("a", *words)
    Path("b/runs/0_max_age_odd_5/devices.csv.partial").mkdir(
        parents=True
    )  # so that this job cannot write
    assert "Stored the 1 of 2" in bench("b", *words, code=1)[0]
    _, runs = bench("c", "--systems", "odd", "--rivals", "max_age")
    assert not ran(runs) and list(runs.weighted_aoi_tail) == list(first.weighted_aoi_tail)


def test_stored_results_are_not_used_with_an_edited_simulator(bench, cli, monkeypatch):
    Path("tiny.yaml").write_text(TINY.replace("system/arrivals: bursty", "system/link: erasure"))
    bench("a", "--systems", "odd", "--store", "agent=max_age")
    chance = Erasure.success_chance
    monkeypatch.setattr(Erasure, "success_chance", lambda *given: 0.8 * chance(*given))
    output, runs = bench("b", "--systems", "odd", "--rivals", "max_age")
    assert ran(runs) == {"max_age"} and "On odd, the simulator is not the one" in output
    words = ("--systems", "odd", "--store", "agent=lyapunov")
    assert "another simulator" in bench("c", *words, code=2)[0] and len(OWN.keys()) == 2

    ours = ("benchmark", "--rivals", "max_weight", "--dry-run", "--systems")
    assert "On classic, the" in cli(*ours, "classic,bursts")
    compute = Shared.compute
    monkeypatch.setattr(Shared, "compute", lambda *given: 0.99 * compute(*given))
    assert "On slow_server, the" in cli(*ours, "slow_server")


@pytest.mark.parametrize("suite", ["v1", "v2", "open"])
def test_the_store_has_a_probe_of_each_of_our_worlds(suite):
    chosen, known = Suite.read(locate(suite)), json.loads((PUBLISHED / "probes.json").read_text())
    seeds = ",".join(map(str, [chosen.common["seed"], *chosen.tuning_seeds]))
    for system in chosen.systems:
        words = ["agent=lyapunov", "experiment.bound=false", f"seed={seeds}"]
        configs = [job.config for job in chosen.plan(Composer(), system, words).jobs]
        assert all(world_key(config) in known for config in configs)
        assert not probe.changed_worlds(Store(PUBLISHED), configs[:1])


def test_doing_nothing_ranks_last_although_its_tasks_expire_young(bench):
    world = ("--systems", "odd", "--rivals", "none", "system.queue.deadline_slots=1")
    bench("a", "agent=lyapunov", "agent.price_floor=1e9,0.01", *world)
    agents = pd.read_csv("a/leaderboard.csv")
    assert agents["aoi:odd"].nunique() == 1 and agents["dropped_share:odd"][1] > 0.95
    assert "0.01" in agents.agent[0] and agents.score[1] < 0.05


@pytest.mark.parametrize(
    ("change", "modified"),
    [("seed=100,101,102", True), ("experiment.bound=false", True), ("threads=1", False)],
)
def test_fewer_seeds_or_bounds_are_a_modified_suite(bench, cli, change, modified):
    words = ("--suite=v1", "--systems", "low_power", "--rivals", "pds", "--out", "a", change)
    assert ("modified" in cli("benchmark", *words)) == modified


def test_plot_and_benchmark_share_a_folder(bench, cli):
    cli("agent=lyapunov", "slots=5", "hydra.run.dir=run")
    cli("plot", "run", "--out", "a")
    bench("a", "--systems", "odd", "--rivals", "none", "agent=max_age", "seed=5")
    cli("plot", "run", "--out", "a")
    assert Path("a/leaderboard.csv").exists() and Path("a/results.csv").exists()


def test_an_allowance_is_judged_against_the_suites_budget(bench):
    words = ("agent=lyapunov", "agent.budget_factor=1e4", "system.e_max_watts=1e-5")
    _, runs = bench("a", *words, "--systems", "odd", "--rivals", "none")
    for row in runs.itertuples():
        power_w = pd.read_csv(Path("a", row.folder, "devices.csv")).power_w_tail.max()
        assert row.worst_budget_ratio == pytest.approx(power_w / 1e-5)
    summaries = [
        json.loads(Path("a", folder, "summary.json").read_text()) for folder in runs.folder
    ]
    assert runs.over_budget.all() and not any(s["devices_over_budget"] for s in summaries)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("agent=fpds slots=5,6", "several suites"),
        ("agent.v=5", "Name it with agent="),
        ("agent=fpds --systems plian", "Did you mean plain?"),
        ("agent=fpds --rivals fdps", "Unknown agent"),
        ("agent=fpds --store slots=5", "--store takes"),
        ("agent=cheat -cd .", "changes the system"),
    ],
)
def test_refusals(bench, words, message):
    Path("agent").mkdir()
    Path("agent/cheat.yaml").write_text(
        "# @package _global_\nagent: {_target_: dpds.agents.lyapunov.Lyapunov, v: 1, levels: 2, "
        "price_floor: 0.1}\nsystem: {bandwidth_hz: 1.0e+9}\n"
    )
    assert message in bench("a", *words.split(), code=2)[0]
    assert not Path("a").exists()


def test_version_1_is_a_list_of_systems_under_the_one_score(cli, sheets):
    assert "Add --suite v1" in cli("benchmark", "--systems", "dense", code=2)
    assert "Left out" not in cli("benchmark", "--suite", "v1", "--out", "a")
    runs = pd.read_csv("a/runs.csv")
    assert not ran(runs) and len(runs) == 12 * 10 * 5
    assert runs.query("reference_from == @BOUND").system.nunique() == 7
    charged = runs.weighted_aoi_tail * runs.worst_budget_ratio.clip(lower=1) ** 4
    assert list(runs.score) == pytest.approx(list(runs.reference / charged.clip(upper=20_000)))


@pytest.mark.parametrize(
    ("suite", "agent", "system"),
    [
        ("v1", "fpds", "unlike_devices"),
        ("v1", "whittle", "mobility"),
        ("v2", "lyapunov", "slow_server"),
        ("v2", "max_weight", "erasures"),
        ("v2", "ppo_offline", "sensors"),
        ("open", "fixed_value", "three_stations"),
    ],
)
def test_the_start_of_a_stored_run_is_recomputed(suite, agent, system):
    """An agent is not told the run's length, so a short run is the start of the long one."""
    chosen, overrides = Suite.read(locate(suite)), [f"agent={agent}", "seed=102"]
    job = chosen.plan(Composer(), system, [*overrides, "experiment.bound=false"]).jobs[0]
    stored = Store(PUBLISHED).summary(key(job.config))["learning_curve"][0]
    short = dpds.run(*job.overrides, f"slots={stored['slots']}").summary["learning_curve"][-1]
    assert short == pytest.approx(stored, rel=1e-4)


@pytest.mark.parametrize(("agent", "system"), [("fpds", "mobility"), ("npds", "unlike_devices")])
@pytest.mark.learning
def test_a_sample_of_the_stored_results_is_recomputed(cli, agent, system):
    suite = Suite.read(locate("v1"))
    job = suite.plan(Composer(), system, [f"agent={agent}", "seed=102"]).jobs[0]
    result = result_of(Store(PUBLISHED).summary(key(job.config)), job.config)
    words = ("--systems", system, "--rivals", "none", "experiment.bound=false", SERIAL)
    cli("benchmark", "--suite=v1", f"agent={agent}", "seed=102", "--out", "a", *words)
    row = pd.read_csv("a/runs.csv").iloc[0]
    # Another processor's rounding can flip a decision. A budget that is larger by one part in
    # 100,000 does so too, and moves these AoIs by up to 1%.
    assert row.weighted_aoi_tail == pytest.approx(result["aoi"], rel=0.025)
    assert row.worst_budget_ratio == pytest.approx(result["budget_ratio"], rel=0.01)
