"""The store of compact runs, and campaigns that use one."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds import DpdsError, store
from dpds.core import files
from dpds.store import PUBLISHED, Store
from dpds.system.arrivals import Bernoulli
from tests.support import config

CAMPAIGN = """
common: {slots: 250, system.num_devices: 2, hydra.launcher.n_jobs: 1}
runs:
  - {agent: max_age, seed: "0,1", experiment.bound: true}
"""


@pytest.fixture
def sweep(cli, sheets):
    Path("mine.yaml").write_text(CAMPAIGN)
    return lambda out, *words, code=0: cli(
        "sweep", "mine.yaml", "--store-dir", "kept", "--out", out, *words, code=code
    )


def test_a_campaign_adds_what_is_missing_and_plots_all_of_it(sweep):
    assert "has 0 of the 3 jobs" in sweep("a") and len(Store(Path("kept")).keys()) == 3
    output = sweep("b", "seed=0,1,2")
    assert "has 3 of the 4 jobs" in output and "Running 1 jobs" in output
    assert "Running" not in sweep("c", "seed=0,1,2")
    runs = [dpds.load(folder).summary["aoi_tail"] for folder in ("a/0", "a/2", "b/3")]
    for folder in "bc":
        (row,) = pd.read_csv(f"{folder}/figures/results.csv").itertuples()
        assert (row.seeds, row.aoi_tail) == (3, pytest.approx(np.mean(runs)))
        assert row.aoi_lower_bound == pytest.approx(0.3)
    assert "already holds" in sweep("c", "seed=0,1,2", code=2)


def test_a_campaign_takes_no_stored_run_from_another_simulator(sweep, monkeypatch):
    sweep("a", "seed=0", "experiment.bound=false")
    draw = Bernoulli.draw
    monkeypatch.setattr(Bernoulli, "draw", lambda *given: 1.001 * draw(*given))
    assert "another simulator" in sweep("b", code=2) and not Path("b").exists()


def test_a_copy_has_the_running_means_of_the_whole_trace_and_no_path_of_this_machine():
    run = dpds.run("agent=max_age", "slots=250", "system.num_devices=2", "record.per_device=true")
    kept = Store(Path("kept"))
    kept.add(run.folder)
    kept.unpack(store.key(run.config), Path("copy"))
    curves = pd.read_csv("copy/curves.csv")
    assert list(curves.slot) == [0, 99, 199, 249]
    means = [run.trace.aoi[: slot + 1].mean() for slot in curves.slot]
    assert list(curves.aoi_running) == pytest.approx(means, rel=1e-4)
    assert json.loads(Path("copy/summary.json").read_text()) == run.summary
    assert run.summary["processor"] and run.summary["versions"]["dpds"]
    assert list(pd.read_csv("copy/device_trace.csv").aoi) == list(run.device_trace.aoi[-300:])
    assert str(Path.cwd()) not in Path("copy", files.CONFIG).read_text()


def test_a_run_without_a_device_trace_does_not_stand_for_one_with_it():
    run = dpds.run("agent=max_age", "slots=5")
    Store(Path("kept")).add(run.folder)
    assert Store(Path("kept")).has(run.config)
    assert not Store(Path("kept")).has(config("agent=max_age", "slots=5", "record.per_device=true"))


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ("agent.train_critic=false", True),
        ("checkpoint.keep=policy", True),
        ("seed=1", False),
        ("slots=7", False),
        ("agent.scale_inputs=false", False),
        ("metrics.aoi_limit=3", False),
        ("system.weights=2", False),
    ],
)
def test_the_key_follows_what_decides_the_numbers(change, same):
    assert (store.key(config(change)) == store.key(config())) == same


def test_a_damaged_copy_is_named():
    kept, name = Store(Path("kept")), store.key(config())
    kept.write(config(), {"status": "finished"})
    path = Path(f"kept/{name}.zip")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(DpdsError, match=f"{name}.zip is damaged"):
        kept.summary(name)


def test_the_published_runs_are_small_finished_and_under_their_own_keys():
    kept = Store(PUBLISHED)
    assert sum(path.stat().st_size for path in PUBLISHED.rglob("*") if path.is_file()) < 15e6
    for name in kept.keys():  # noqa: SIM118
        with zipfile.ZipFile(PUBLISHED / f"{name}.zip") as archive:
            assert store.key(files.read_config(zipfile.Path(archive))) == name
        assert kept.summary(name).get("status", "finished") == "finished"


@pytest.mark.learning
def test_a_published_run_is_recomputed():
    """Q-learning is the quickest at the paper's length, and does no matrix products."""
    run = dpds.run("agent=qlearning", "seed=1", "checkpoint.keep=policy")
    stored = Store(PUBLISHED).summary(store.key(run.config))
    for metric in ("aoi_mean", "aoi_tail", "power_w_tail"):
        assert run.summary[metric] == pytest.approx(stored[metric], rel=0.05)


def test_the_start_of_a_published_run_of_dpds_is_recomputed():
    """Rounding differs between processors, and takes some hundreds of slots to matter."""
    Store(PUBLISHED).unpack(store.key(config("agent=dpds", "seed=1")), Path("copy"))
    stored = pd.read_csv("copy/curves.csv").set_index("slot").loc[99]
    summary = dpds.run("agent=dpds", "agent.train_critic=false", "seed=1", "slots=100").summary
    assert summary["aoi_mean"] == pytest.approx(stored.aoi_running, rel=0.05)
    assert summary["power_w_mean"] == pytest.approx(stored.power_w_running, rel=0.05)
