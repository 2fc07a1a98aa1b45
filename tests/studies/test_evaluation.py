import shutil

import numpy as np
import pandas as pd
import pytest

import dpds
from tests.support import ROOT

SERIAL = "hydra.launcher.n_jobs=1"


@pytest.fixture
def trained(cli):
    words = ("agent=fpds", "system.num_devices=2", "slots=40", "system.e_max_watts=0.002,0.004")
    cli("-m", *words, "seed=0,1", "hydra.sweep.dir=trained", SERIAL)


def rows(output):
    return [row for row in output.partition("Means over")[2].splitlines() if row.startswith("fpds")]


def test_policies_are_averaged_over_their_training_seeds(cli, trained):
    output = cli("evaluate", "trained", "system.e_max_watts=0.003", "--out", "all", SERIAL)
    for job in "23":
        cli("evaluate", f"trained/{job}", "system.e_max_watts=0.003", "--out", job)
    mean = np.mean([dpds.load(job).summary["aoi_tail"] for job in "23"])
    low, high = rows(output)
    assert "with system.e_max_watts=0.002" in low and "with system.e_max_watts=0.004" in high
    assert f" {mean:.4g} ± " in high
    assert rows(cli("resume", "all")) == [low, high]
    cli("plot", "all")
    table = pd.read_csv("all/figures/results.csv")
    assert list(table.seed_values) == ["0 1", "0 1"]
    assert table.aoi_tail[1] == pytest.approx(mean)


def test_a_chosen_seed_is_a_row_and_a_missing_run_is_named(cli, trained):
    shutil.rmtree("trained/3")
    output = cli("evaluate", "trained", "seed=7,8", SERIAL)
    assert "3 is left out" in output
    assert ["±" in row for row in rows(output)] == [True, True, False, False]


def test_labels_come_from_the_config_that_ran(cli):
    words = "agent=fpds", "system.num_devices=2", "slots=20", "system.arrivals.rate=0.1"
    cli("-m", *words, "system/channel=correlated", "hydra.sweep.dir=trained", SERIAL)
    output = cli("evaluate", "trained", "system/arrivals=bursty", "--out", "all", SERIAL)
    assert dpds.load("all/0_0").config["system"]["arrivals"]["rate"] == 0.3
    (row,) = rows(output)
    label, training = row.split("(trained")
    assert "system.arrivals.rate=0.3 system/channel=correlated system/arrivals=bursty" in label
    assert "system.arrivals.rate=0.1" in training
    assert output.count("rate=0.1") == 1

    whole = "system=low_power", "system.num_devices=2"
    output = cli("evaluate", "trained", *whole, SERIAL)
    assert "correlated" not in output.partition("(trained")[0]


def test_an_old_run_is_evaluated_in_a_new_world(cli):
    old = ROOT / "tests/data/format_2/lyapunov"
    cli("evaluate", old, "system.queue.capacity=1", "system.arrivals.rate=1", "--out", "run")
    assert dpds.load("run").trace.queue.max() == 1


def test_the_averages_name_the_objective_and_the_share_dropped(cli, trained):
    world = "system.objective=receiver_age", "system.queue.capacity=1", "system.arrivals.rate=1"
    output = cli("evaluate", "trained", *world, "system.bandwidth_hz=1e5", "--out", "all", SERIAL)
    summaries = [dpds.load(f"all/{job}_0").summary for job in (0, 1)]
    age, share = (
        (summaries[0][key] + summaries[1][key]) / 2
        for key in ("receiver_aoi_tail", "dropped_share_tail")
    )
    assert "weighted receiver AoI tail" in output and share > 0
    assert f" {age:.4g} ± " in rows(output)[0] and f" {share:.1%} " in rows(output)[0]


def test_policies_whose_layout_follows_the_seed_are_averaged(cli):
    words = "agent=fpds", "system=v2/bursts", "system.num_devices=2", "slots=20", "seed=0,1"
    cli("-m", *words, "hydra.sweep.dir=trained", SERIAL)
    (row,) = rows(cli("evaluate", "trained", SERIAL))
    assert "±" in row


def test_a_policy_is_evaluated_on_the_system_that_its_run_ended_in(cli):
    change = "system/change=step", "system.change.slot=15", "system.change.e_max_watts=0.2"
    dpds.run("agent=lyapunov", "system.num_devices=2", "slots=20", *change, out="trained")
    cli("evaluate", "trained", "slots=10", "--out", "run")
    assert dpds.load("run").summary["budget_w"] == pytest.approx(0.2)
