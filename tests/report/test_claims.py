"""Each of the paper's claims can hold, can fail, and is judged only on the paper's runs."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from dpds.core import identity
from dpds.report import paper
from dpds.report.claims import judge
from dpds.report.find import find
from tests.report.folders import write_batch

CONF = Path(__file__).parents[2] / "conf"
POWER_W = {"dpds": 0.1, "dpl": 0.1, "lpo": 0.3, "coo": 0.2}
# AoI as the paper tells it: as set, at N = 10 and 20, and at multipliers 1.1, 1.5 and 2.
STORY = {
    "dpds": (3, 2.5, 4, 2.5, 1.5, 1.0),
    "dpl": (5, 4, 6, 4, 2, 1.1),
    "lpo": (12, 12, 12.5, 9, 4, 3),
    "coo": (23.1, 2, 80, 2.8, 1.5, 1.2),
}


def story():
    changes = [{}, *({"system__num_devices": count} for count in (10, 20))]
    changes += [{"system__budget_multiplier": multiplier} for multiplier in (1.1, 1.5, 2.0)]
    jobs = [
        {"agent": agent, "aoi": aoi, "power_w": POWER_W[agent]} | change
        for agent, ages in STORY.items()
        for aoi, change in zip(ages, changes, strict=True)
    ]
    for start, aoi, power_w in ((0, 0.3, 1.8), (1000, 2.8, 0.17), (10000, 4.6, 0.099)):
        jobs.append({"agent__lambda_init": start, "aoi": aoi, "power_w": power_w})
    return [
        *jobs,
        {"agent": "pds", "aoi": 50},
        {"agent": "addpg", "aoi": 2 * np.arange(40), "power_w": 0.5},
        {"agent": "dddpg", "aoi": 9 * np.arange(40)},
    ]


def judged(folder, jobs):
    (study,) = find([write_batch(folder, jobs)], newest=False).studies
    return judge(study.runs)


def lpo_claim(folder, jobs):
    (row,) = [row for row in judged(folder, jobs) if row["claim"].startswith("LPO, on 3 times")]
    return row


def test_the_papers_story_meets_every_criterion(tmp_path):
    assert {row["verdict"] for row in judged(tmp_path, story())} == {"holds"}


def test_results_that_never_change_meet_none_but_the_claims_of_no_change(tmp_path):
    rows = judged(tmp_path, [job | {"aoi": 2, "power_w": 0.01} for job in story()])
    holding = [row["claim"][:19] for row in rows if row["verdict"] != "does not hold"]
    assert holding == ["LPO's AoI does not ", "With a large budget"]


def test_the_claims_of_no_change_can_fail(tmp_path):
    jobs = [
        {"agent": "lpo", "system__num_devices": 10, "aoi": 10},
        {"agent": "lpo", "system__num_devices": 20, "aoi": 13},
        {"agent": "dpds", "system__budget_multiplier": 2.0, "aoi": 1},
        {"agent": "dpl", "system__budget_multiplier": 2.0, "aoi": 1.3},
    ]
    verdicts = [row["verdict"] for row in judged(tmp_path, jobs) if row["verdict"] != "not run"]
    assert verdicts == ["does not hold"] * 2


def test_the_longest_common_length_counts_and_is_shown(tmp_path):
    jobs = [{"slots": 20}, {"slots": 20, "agent": "lpo"}, {"slots": 80}]
    for seed, aoi in enumerate((4, 12, 8)):
        jobs += [{"seed": seed}, {"seed": seed, "agent": "lpo", "aoi": aoi + 1}]
    row = lpo_claim(tmp_path, jobs)
    assert (row["measured"], row["verdict"]) == ("9.00 / 2.00 = 4.50", "holds")
    assert row["basis"] == (
        "40 slots, 3 seeds; holds in 1 of 3 seeds taken alone; "
        "shorter than the paper's 100,000 slots."
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"slots": 60}, "different lengths"),
        ({"system__num_devices": 5}, "system.num_devices=5"),
        ({"agent__budget_factor": 1.0}, "agent.budget_factor=1.0"),
        ({"agent__batch_size": 8}, "agent.batch_size=8"),
        ({"frozen__checkpoint": "a.npz"}, "a frozen policy"),
        ({"summary": {"status": "interrupted"}}, "No finished run of LPO"),
    ],
)
def test_other_runs_do_not_test_the_paper(tmp_path, change, reason):
    row = lpo_claim(tmp_path, [{}, {"agent": "lpo", "aoi": 8} | change])
    assert (row["measured"], row["verdict"]) == ("", "not run")
    assert reason in row["basis"]


def compose(path):
    own, merged = yaml.safe_load(path.read_text()), {}
    for entry in own.pop("defaults", []):
        if isinstance(entry, dict):
            merged |= {key: compose(path.parent / key / f"{v}.yaml") for key, v in entry.items()}
        elif entry != "_self_":
            merged |= compose(path.with_stem(entry))
    return merged | own


def test_the_shipped_configs_are_the_papers():
    assert identity.flatten({"system": compose(CONF / "system" / "paper.yaml")}) == paper.SYSTEM
    for name in paper.AGENTS:
        assert paper.AGENTS[name].items() <= compose(CONF / "agent" / f"{name}.yaml").items()
