"""A suite with references, run for real: `benchmark`, `tune`, and what a summary holds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dpds
from docs.generate import optima
from docs.generate.boards import ranked
from docs.generate.checks import checks
from dpds.config.compose import Composer
from dpds.config.suite import Suite, locate
from dpds.report.stats.runs import run_table
from dpds.runs.bounds import compute_bound
from dpds.studies.benchmark.command import rank
from dpds.studies.benchmark.leaderboard import REFERENCES
from dpds.studies.benchmark.marks import signs
from tests.support import ROOT, config

TINY = """
version: 1
rivals: [max_age, random_actions]
charge_exponent: 4
tuning_seeds: [0, 1]
common: {slots: 64, seed: "5,6", system.num_devices: 2}
systems:
  lean: {system: v2/scarce_energy}
  classic: {system: v2/classic}
references:
  lean: {kind: record, aoi: {5: 0.25, 6: 0.5}}
"""
SERIAL = "hydra.launcher.n_jobs=1"
EXAMPLE = ("-cd", ROOT / "examples/my_agent", "agent=oldest_first")


@pytest.fixture
def bench(cli, sheets):
    """Runs the tiny suite, and returns the output, leaderboard.csv and runs.csv."""
    Path("tiny.yaml").write_text(TINY)

    def call(out, *words):
        output = cli("benchmark", "--suite", "tiny.yaml", "--out", out, SERIAL, *words)
        agents, runs = (pd.read_csv(f"{out}/{name}.csv") for name in ("leaderboard", "runs"))
        return output, agents.set_index("agent"), runs

    return call


def test_stored_results_give_the_same_leaderboard_and_a_refused_agent_is_ranked(bench, cli):
    _, fresh, _ = bench("a", "--store", "agent=max_age,random_actions")
    assert fresh.track.to_dict() == {"max_age": "optimiser", "random_actions": "direct"}
    assert fresh.overspending_whole["random_actions"] == 0

    output, agents, runs = bench("b", *EXAMPLE, "--rename", "oldest_first=Ours")
    assert "oldest_first counts as failed on classic" in output and "Running 2 jobs" in output
    own = ["score", "score_early", "aoi_ratio_whole", "overspending_whole", "track"]
    pd.testing.assert_frame_equal(agents.loc[fresh.index, own], fresh[own])
    assert runs.query("refused == 1").charged_aoi.tolist() == [64, 64]
    assert runs.query("system == 'lean'").reference.tolist() == [0.25, 0.5] * 3
    assert agents.score.to_dict() == pytest.approx(
        runs.groupby("agent").score.agg(stats.gmean).to_dict()
    )
    Path("b/leaderboard.tex").unlink()
    cli("resume", "b")
    assert "Ours" in Path("b/leaderboard.tex").read_text()


def test_controls_stand_apart_unless_they_are_the_users_and_variants_come_on_request(bench):
    Path("tiny.yaml").write_text(TINY + "controls: [random_actions]\nvariants: [whittle]\n")
    output, agents, _ = bench("a", "--rivals", "all", "--systems", "lean")
    assert set(agents.index) == {"max_age", "whittle", "random_actions"}
    assert agents.control.tolist() == [0, 0, 1] and agents["rank"].count() == 2
    ranking, controls = output.partition("Leaderboard of")[2].split("Controls,")
    assert "random_actions" in controls and "random_actions" not in ranking
    assert "tab:benchmark-controls" in Path("a/leaderboard.tex").read_text()
    _, agents, _ = bench("b", "agent=random_actions", "--rivals", "max_age", "--systems", "lean")
    assert agents["rank"].to_dict() == {"max_age": 1, "random_actions": 2}


@pytest.mark.parametrize(("ratios", "mark"), [([1.03, 1.0, 1.0, 1.0], ""), ([1.03] * 4, "†")])
def test_the_budgets_mark_goes_by_the_mean_over_the_seeds_on_any_one_system(ratios, mark):
    places = [("tight", ratio) for ratio in ratios] + [("loose", 0.5)] * 4
    runs = run_table({"agent": "a", "system": s, "aoi": 1, "budget_ratio": r} for s, r in places)
    assert signs(runs) == mark


def test_the_open_suites_optima_are_those_of_value_iteration():
    references, board = Suite.read(locate("open")).references, ranked("open")
    for system, exact in (
        ("one_battery", optima.with_battery(0.1, 2)),
        ("squared_classic", optima.with_penalty(np.square, [1, 6], [0.9, 0.5])),
    ):
        assert [*references[system].aoi.values()] == pytest.approx([exact] * 4, rel=1e-4)
        assert 0.9 < board.score_on(board.ranked[0], [system]).value < 1.02


def test_a_changed_world_loses_its_fixed_references(bench):
    board = rank(Composer(), [SERIAL, "slots=32"], "tiny.yaml", ["lean"], ["max_age"], Path("a"))
    assert board.score.tolist() == pytest.approx([1])
    assert set(pd.read_csv("a/runs.csv").reference_from) == {"max_age"}


def test_a_point_of_the_learning_curve_is_the_tail_of_a_shorter_run():
    words = ("agent=lyapunov", "system=v2/expiring_tasks", "system.weights=[3,1]")
    long, short = (
        dpds.run(
            *words, "system.num_devices=2", "system.e_max_watts=1e-3", f"slots={slots}"
        ).summary
        for slots in (400, 100)
    )
    keys = ("slots", "weighted_receiver_aoi_tail", "worst_budget_ratio", "dropped_share_tail")
    assert list(long["learning_curve"][-3].values()) == pytest.approx([short[key] for key in keys])
    curve = long["learning_curve"]
    late = np.average([point["aoi"] for point in curve], weights=[p["slots"] for p in curve])
    assert long["whole_run"]["aoi"] == pytest.approx(late, rel=0.03)  # the curve omits 6 slots


def test_each_seed_has_a_layout_of_its_own():
    for seed in (3, 4):
        assert config("system=v2/bursts", f"seed={seed}")["system"]["layout_seed"] == seed


def test_tune_judges_a_trial_by_the_benchmarks_charged_aoi_on_the_tuning_seeds(bench, cli):
    pytest.importorskip("optuna")
    words = ("tune", "--suite", "tiny.yaml", SERIAL, "agent=lyapunov", "agent.v=5,1000")
    assert "charged AoI" in cli(*words, "--trials", "1", "--check-seeds", "9", "--out", "t")
    (trial,) = json.loads(Path("t/tune.json").read_text())["trials"]
    same = ("agent=lyapunov", f"agent.v={trial['values']['agent.v']}", "seed=0,1")
    output, _, runs = bench("a", *same)
    assert "Left out" in output  # the tuning seeds are no reason to run the rivals
    expected = runs.groupby("seed").charged_aoi.agg(stats.gmean)
    assert [result["aoi"] for result in trial["results"]] == pytest.approx(expected.tolist())
    assert pd.read_csv("t/trials.csv").charged_aoi[0] == pytest.approx(expected.mean())
    assert "ranks on seed 5" in cli(*words, "seed=4,5", code=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("benchmark --suite v9", "takes open, v1, v2 or"),
        ("benchmark --suite tiny.yaml agent=fdps", "Unknown agent"),
        ("benchmark --suite tiny.yaml agent=dpds --systems classic", "cannot run with"),
        ("benchmark --suite tiny.yaml agent=fpds --rename fdps=X", "Did you mean fpds"),
        ("benchmark --suite typo.yaml", "references.laen"),
        ("benchmark --suite negative.yaml", "references.lean must be"),
        ("tune --suite v1 agent=lyapunov agent.v=1,2", "system=v1/NAME"),
        ("tune --systems bursts agent=lyapunov agent.v=1,2", "Add --suite"),
        ("tune --suite v2 system=v2/bursts agent=lyapunov agent.v=1,2", "--systems bursts"),
    ],
)
def test_refusals(bench, cli, words, message):
    Path("typo.yaml").write_text(TINY.replace("lean: {kind", "laen: {kind"))
    Path("negative.yaml").write_text(TINY.replace("0.25", "-1"))
    assert message in cli(*words.split(), code=2)


@pytest.mark.parametrize(
    ("value", "allowed"),
    [
        ("${system.num_devices}", True),
        ("${.levels}", True),
        ("${slots}", False),
        ("${..seed}", False),
        ("${system.layout_seed}", False),
        ("${system.arrivals.rate}", False),
        ("${oc.select:slots}", False),
    ],
)
def test_an_agents_file_cannot_read_what_an_agent_may_not_know(bench, cli, value, allowed):
    Path("own/agent").mkdir(parents=True)
    Path("own/agent/mine.yaml").write_text(f"defaults: [lyapunov, _self_]\nv: {value}\n")
    words = ["benchmark", "--suite", "tiny.yaml", "-cd", "own", "agent=mine", "--dry-run"]
    output = cli(*words, code=0 if allowed else 2)
    assert (f"agent.v is {value}. In a benchmark" in output) != allowed


def test_the_fixed_references_are_the_bound_and_the_optimum():
    references = Suite.read(locate("v2")).references
    bound = compute_bound(config("system=v2/unlike_devices", "seed=101"))
    expected = bound["weighted_aoi_lower_bound"]
    assert references["unlike_devices"].aoi[101] == pytest.approx(expected, rel=0.002)
    # The optimum takes seconds to compute. Max-Weight comes close to it.
    board = ranked()
    assert references["classic"].kind == "optimum"
    runs = board.of("max_weight", "classic")
    assert runs.aoi.mean() == pytest.approx(runs.reference.mean(), rel=0.02)


@pytest.mark.parametrize(("name", "systems"), [("v2", 12), ("open", 8)])
def test_every_rival_is_stored_and_every_world_is_feasible(name, systems):
    board, suite = ranked(name), Suite.read(locate(name))
    assert set(board.ranked) == {*suite.rivals, *suite.variants}
    assert len(board.systems) == systems and board.seeds == [100, 101, 102, 103]
    assert set(board.runs.reference_from) <= set(REFERENCES)
    served = board.runs[board.runs.agent.isin(board.entrants) & (board.runs.score > 0.5)]
    served = served[~served.queues_growing].fillna({"budget_ratio": 0})  # a battery has no budget
    least = served.groupby(["system", "seed"]).budget_ratio.min()
    assert len(least) == 4 * systems and least.max() < 1.025


def test_each_stored_agent_is_on_the_track_that_its_class_declares():
    tracks = ranked().tracks
    assert "undeclared" not in tracks.values()
    some = {"dpds_shared": "search", "ppo": "optimiser", "random_actions": "direct"}
    some["ppo_offline"] = "optimiser, pretrained"
    assert some.items() <= tracks.items()


def test_the_checks_of_the_benchmark_hold_but_for_the_one_that_the_manual_explains():
    missed = [check.claim for check in checks("v2") if check.verdict == "Does not hold"]
    assert missed == ["`npds` over `npds_untrained`"]
    assert [check.claim for check in checks("open") if check.verdict == "Does not hold"] == []


@pytest.mark.parametrize(
    ("agent", "system"), [("max_weight", "sensors"), ("random_actions", "classic")]
)
def test_a_sample_of_the_stored_results_is_recomputed(agent, system):
    run = dpds.run(f"agent={agent}", f"system=v2/{system}", "seed=102", "slots=1000")
    stored = ranked().of(agent, system).set_index("seed").learning_curve[102][2]
    assert run.summary["learning_curve"][-1] == pytest.approx(stored, rel=0.025)
