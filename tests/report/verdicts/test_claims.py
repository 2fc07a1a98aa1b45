"""Each of the paper's claims can hold and can fail, but only on the paper's runs, and enough."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from dpds.core import identity
from dpds.report import plot
from dpds.report.loading.jobs import StoredRun
from dpds.report.verdicts.claims import verdict_rows
from tests.report.folders import config, read_rows, write_batch

POWER_W = {"lpo": 0.3, "coo": 0.2}
# AoI as the paper tells it: as set, at N = 10 and 20, and at multipliers 1.1, 1.5 and 2.
STORY = {
    "dpds": (3, 2.5, 4, 2.5, 1.5, 1.0),
    "dpl": (5, 4, 6, 4, 2, 1.1),
    "lpo": (12, 12, 12.5, 9, 4, 3),
    "coo": (23.1, 2, 80, 2.8, 1.5, 1.2),
}
FAILED = {"summary": {"status": "failed"}}
GROWING = {"summary": {"queues_growing": True}}


def run(agent="dpds", seed=0, slots=100_000, aoi=2.0, spent=1.0, summary=None, **changes):
    """A run with no folder. Its AoI is `aoi` throughout, or a pair: the mean and the tail."""
    content = config(agent, seed, slots, **changes)
    settings = identity.settings(content)
    del settings["seed"]
    budget_w = POWER_W.get(agent, 0.1)
    power_w = spent * budget_w * (1 + seed / 1000)
    figures = dict(zip(("aoi_mean", "aoi_tail"), np.broadcast_to(aoi, 2), strict=True))
    figures |= {"power_w_mean": power_w, "power_w_tail": power_w, "budget_w": budget_w}
    figures |= {"worst_budget_ratio": power_w / budget_w, "status": "finished"} | (summary or {})
    return StoredRun(Path(), settings, datetime.min, seed, figures)


def runs(agent="dpds", ages=(2, 2, 2), **settings):
    return [run(agent, seed, aoi=aoi, **settings) for seed, aoi in enumerate(ages)]


def story():
    changes = [{}, *({"system__num_devices": count} for count in (10, 20))]
    changes += [{"system__budget_multiplier": multiplier} for multiplier in (1.1, 1.5, 2.0)]
    jobs = [
        {"agent": agent, "aoi": aoi} | change
        for agent, ages in STORY.items()
        for aoi, change in zip(ages, changes, strict=True)
    ]
    for start, aoi, spent in ((0, 0.3, 18), (1000, 2.8, 1.7), (10000, 4.6, 0.99)):
        jobs.append({"agent__lambda_init": start, "aoi": aoi, "spent": spent})
    return [
        *jobs,
        {"agent": "pds", "aoi": 50},
        {"agent": "addpg", "aoi": (40, 60), "spent": 5, "slots": 10**6},
        {"agent": "dddpg", "aoi": (180, 270), "slots": 10**6},
    ]


def verdicts(jobs, seeds=3):
    rows = verdict_rows([run(seed=seed, **job) for job in jobs for seed in range(seeds)])
    return [row["verdict"] for row in rows]


def lpo_claim(*parts):
    return verdict_rows([run for part in parts for run in part])[7]


def test_the_papers_story_meets_every_criterion():
    assert verdicts(story()) == ["holds"] * 19


def test_no_claim_gets_a_verdict_from_short_runs_or_two_seeds():
    assert set(verdicts(story(), seeds=2)) == {"inconclusive"}
    assert set(verdicts([job | {"slots": 99_999} for job in story()])) == {"inconclusive"}


def test_every_claim_can_fail():
    """The AoI is the inverse of the paper's, and nothing is spent."""
    jobs = [job | {"aoi": 1 / np.array(job["aoi"]), "spent": 0.1} for job in story()]
    jobs = [job | {"aoi": 2 * job["aoi"]} if job.get("agent") == "dpl" else job for job in jobs]
    jobs += [{"agent": "lpo", "system__num_devices": 20, "aoi": 1}]  # replaces the earlier one
    jobs += [{"agent": "dpl", "aoi": 0.3}]
    assert verdicts(jobs) == ["does not hold"] * 19


@pytest.mark.parametrize(
    ("number", "change"),
    [
        (2, {"agent__lambda_init": 1000, "aoi": 3.5, "spent": 1.7}),
        (2, {"agent__lambda_init": 1000, "aoi": 2.8, "spent": 0.9}),
        (6, {"agent__lambda_init": 0, "spent": 2, "summary": {"power_w_mean": 0.3}}),
        (7, {"agent": "coo", "spent": 1.1}),
        (11, {"agent": "dddpg", "aoi": 270, "slots": 10**6}),
        (12, {"agent": "addpg", "aoi": (40, 60), "slots": 10**6}),
        (15, {"agent": "dpl", "system__num_devices": 20, "aoi": 4 + 40}),
        (16, {"agent": "lpo", "system__budget_multiplier": 1.5, "aoi": 8}),
        (18, {"agent": "dpl", "system__budget_multiplier": 2.0, "aoi": 0.2}),
    ],
)
def test_one_condition_is_enough_to_fail(number, change):
    assert verdicts([*story(), change])[number - 1] == "does not hold"


def test_seeds_are_paired():
    dpds = runs(ages=(1, 2, 4))
    row = lpo_claim(dpds, runs("lpo", (4, 8, 16, 99)))
    assert (row["verdict"], row["intervals"]) == ("holds", "LPO / DPDS: 4.00 (4.00 to 4.00)")
    assert row["measured"] == "Mean AoI: LPO 9.33; DPDS 2.33."
    assert row["basis"].endswith("not all runs have them: 3.")
    row = lpo_claim(dpds, runs("lpo", (16, 8, 4)))
    assert row["verdict"] == "inconclusive"
    assert row["basis"] == (
        "The interval straddles the criterion for LPO / DPDS. "
        "100,000 slots, 3 seeds; holds in 1 of 3 seeds taken alone."
    )


@pytest.mark.parametrize(
    ("both", "extra", "verdict", "words"),
    [
        ({"slots": 5}, {}, "inconclusive", "Too short: 5 of the paper's 100,000 slots"),
        ({"slots": 5}, {}, "inconclusive", "on these runs the intervals meet the criterion"),
        ({"slots": 200_000}, {}, "holds", "200,000 slots"),
        (GROWING, {}, "holds", "Queues grow under LPO, DPDS: the figure depends on the length"),
        (GROWING | {"slots": 200_000}, {}, "inconclusive", "Too long for growing queues"),
        ({}, FAILED, "inconclusive", "Seeds of LPO: 3 of 4 (1 failed)"),
        ({}, {"summary": {"status": "running"}}, "holds", "Seeds of LPO: 3 of 4 (1 unfinished)"),
    ],
)
def test_the_row_says_what_limits_it(both, extra, verdict, words):
    row = lpo_claim(runs(**both), runs("lpo", (8, 8, 8), **both), [run("lpo", 3, **both | extra)])
    assert row["verdict"] == verdict
    assert words in row["basis"]


def test_runs_with_no_seed_in_common_give_no_verdict():
    row = lpo_claim([run()], [run("lpo", 1)])
    assert row["verdict"] == "inconclusive"
    assert row["basis"].startswith("Too few seeds: its runs share 0, and 3 are needed.")


def test_the_length_that_can_give_a_verdict_is_chosen():
    lengths = {50: 5, 200_000: 3, 300_000: 1}
    parts = [runs(a, [2] * n, slots=slots) for slots, n in lengths.items() for a in ("dpds", "lpo")]
    assert lpo_claim(*parts)["basis"].startswith("200,000 slots")
    assert lpo_claim(*parts, runs(), runs("lpo"))["basis"].startswith("100,000 slots")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"slots": 60}, "different lengths"),
        ({"system__num_devices": 5}, "system.num_devices=5"),
        ({"agent__budget_factor": 1.0}, "agent.budget_factor=1.0"),
        ({"frozen__checkpoint": "a.npz"}, "a frozen policy"),
        (FAILED, "No finished run of LPO. Seeds: 0 of 3 (3 failed)"),
    ],
)
def test_other_runs_do_not_test_the_paper(change, reason):
    row = lpo_claim(runs(), runs("lpo", **change))
    assert (row["measured"], row["verdict"]) == ("", "not run")
    assert reason in row["basis"]


def test_the_table_that_starts_at_the_age_stands_beside_the_first_claim():
    papers = runs() + runs("pds", (42, 42, 42), agent__start="zero")
    assert verdict_rows(papers)[0]["beside"] == ""
    row = verdict_rows(papers + runs("pds", (0.3, 0.3, 0.3), agent__start="age"))[0]
    assert (row["verdict"], row["measured"][:26]) == ("holds", "Tail AoI: Tabular PDS 42.0")
    assert row["beside"].startswith(
        "For Tabular PDS at start = age the verdict is: does not hold. Tail AoI: Tabular PDS 0.300"
    )


@pytest.mark.parametrize(
    ("agents", "experiments", "shown"),
    [
        (["dpds"], [], False),
        (["dpds", "fpds"], ["frontier"], False),
        (["fpds"], ["benchmarks"], False),
        (["dpds"], ["benchmarks"], True),
        (["dpds", "lpo"], [], True),
    ],
)
def test_only_an_attempt_at_the_paper_gets_claims(tmp_path, sheets, agents, experiments, shown):
    out = plot([write_batch(tmp_path, [{"agent": agent} for agent in agents], experiments)])
    assert ("s claims</h2>" in (out / "report.html").read_text("utf-8")) == shown
    assert (out / "claims.csv").exists() == shown
    assert not shown or len(read_rows(out / "claims.csv")) == 19


def test_a_budget_counts_by_the_mean_and_is_judged_by_the_worst_device_too():
    def third_claim(spent, worst):
        summary = {"worst_budget_ratio": worst}
        starts = [runs(agent__lambda_init=s, spent=spent, summary=summary) for s in (0, 1000)]
        row = verdict_rows([*starts[0], *starts[1]])[2]
        return row["verdict"], row["by_worst_device"].partition(":")[0]

    assert third_claim(1.01, 1.08) == ("does not hold", "holds")
    assert third_claim(1.01, 1.02) == ("does not hold", "does not hold")
    assert third_claim(1.07, 1.08) == ("holds", "holds")


def test_every_criterion_on_a_budget_is_judged_both_ways():
    rows = verdict_rows([run(seed=seed, **job) for job in story() for seed in range(3)])
    both = [number for number, row in enumerate(rows, 1) if "worst" in row["by_worst_device"]]
    assert both == [n for n, row in enumerate(rows, 1) if "/ budget" in row["intervals"]]
    assert both == [1, 3, 4, 6, 7, 12]


def test_the_released_programs_verdict_keeps_its_warning():
    released = runs("dpl_original", (4, 4.1, 4.2), **GROWING) + runs("dpds_original")
    row = verdict_rows(released)[9]
    assert row["verdict_as_released"] == "holds"
    assert "Queues grow under DPL as released" in row["beside"]


def test_the_released_program_has_a_verdict_of_its_own():
    written = runs("dpl", (2, 2.01, 2.02)) + runs("dpds", (2, 2.02, 2.01))
    released = runs("dpl_original", (4, 4.1, 4.2)) + runs("dpds_original", (2, 2.02, 2.01))
    row = verdict_rows(written + released)[9]
    assert (row["verdict"], row["verdict_as_released"]) == ("does not hold", "holds")
    assert "DPL as released 4.10" in row["beside"]
    assert verdict_rows(written)[9]["verdict_as_released"] == "not run"
