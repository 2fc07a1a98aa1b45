"""What checkpoints hold of users' agents, and what `resume` and `evaluate` make of it."""

import dataclasses
import json
import pkgutil
import sys
from pathlib import Path

import numpy as np
import pytest

import dpds
from dpds import checkpoint
from dpds.runs.single.loop import read_summary
from tests.runs.single import own_state
from tests.support import config, small

ONE_OF_EACH_KIND = "dpds", "max_weight", "pds", "fpds", "ppo", "external"


def own(name):
    Path("agent").mkdir(exist_ok=True)
    Path("agent/own.yaml").write_text(f"_target_: {own_state.__name__}.{name}")
    return "agent=own", "system.num_devices=2"


def run(*overrides, out=None):
    return dpds.run(*overrides, out=out, config_dir=".")


def trace(folder):
    return Path(folder, "trace.csv").read_bytes()


@pytest.mark.parametrize(
    "name", ["Records", "WithFileAndCount", "ClassLevel", "InGlobals", "InOddGlobals"]
)
def test_an_extended_run_equals_a_longer_one(cli, name):
    run(*own(name), "slots=17", out="run")
    assert "WARNING: the checkpoint" not in cli("resume", "run", "slots=30")
    assert trace("run") == trace(run(*own(name), "slots=30").folder)


def test_evaluate_has_what_was_learnt_in_globals_or_refuses(cli):
    run(*own("InGlobals"), "slots=10", out="run")
    cli("evaluate", "run", "--out", "frozen")
    assert dpds.load("frozen").trace.power_w.to_numpy() == pytest.approx(0.011 + 10 / 1e4)
    run(*own("InOddGlobals"), "slots=10", out="odd")
    assert "own_state:COUNTS while it learnt" in cli("evaluate", "odd", code=2)


def test_a_policy_that_counts_in_a_global_resumes(cli):
    words = "agent=external", "agent.policy=tests.data.plugins.plugin_policies.counting"
    run(*words, "slots=10", out="run")
    assert "replaying" not in cli("resume", "run", "slots=20")
    assert trace("run") == trace(run(*words, "slots=20").folder)


def test_a_checkpoint_opens_without_the_classes_of_its_records(tmp_path, monkeypatch):
    @dataclasses.dataclass
    class Gone:
        row: tuple

    monkeypatch.setattr(Gone, "__module__", "not_loaded")
    checkpoint.save(tmp_path, {"kept": Gone(own_state.Row(np.arange(3), np.float32(2)))})
    monkeypatch.undo()
    (aoi, energy_j) = checkpoint.load(tmp_path / "checkpoint.npz")["kept"].row
    assert (aoi.tolist(), energy_j, energy_j.dtype) == ([0, 1, 2], 2, np.float32)
    assert "not_loaded" not in sys.modules


def test_what_cannot_be_saved_is_found_in_the_first_slots(cli):
    output = cli("-cd", ".", *own("Hoarder"), "slots=500", "hydra.run.dir=run", code=2)
    assert "cannot hold agent.buffer.energy_j" in output
    assert read_summary(Path("run"))["slots_done"] == 1


def test_evaluate_keeps_what_was_learnt_or_drawn_and_derives_the_constants_anew(cli):
    trained = run(*own("Derived"), "slots=10", "system.e_max_watts=0.1", out="run")
    cli("evaluate", "run", "system.e_max_watts=0.5", "--out", "frozen")
    last_w = trained.trace.power_w.iloc[-1]  # after 9 of the 10 slots
    assert dpds.load("frozen").trace.power_w.to_numpy() == pytest.approx(last_w * 10 / 9 * 5, 1e-4)


@pytest.mark.parametrize("agent", ONE_OF_EACH_KIND)
def test_an_empty_subclass_of_our_agents_resumes_and_evaluates_as_they_do(cli, monkeypatch, agent):
    base = pkgutil.resolve_name(config(f"agent={agent}")["agent"]["_target_"])
    subclass = type("Subclass", (base,), {"__module__": own_state.__name__})
    monkeypatch.setattr(own_state, "Subclass", subclass, raising=False)
    run(*small(agent), "slots=40", out="ours")
    run(*small(agent), f"agent._target_={own_state.__name__}.Subclass", "slots=25", out="theirs")
    assert "WARNING: the checkpoint" not in cli("resume", "theirs", "slots=40")
    assert trace("theirs") == trace("ours")
    for folder in ("ours", "theirs"):
        changes = "system.e_max_watts=0.02", "system.cpu_max_hz=1e9"
        cli("evaluate", folder, *changes, "--out", f"{folder}_frozen")
    assert trace("theirs_frozen") == trace("ours_frozen")


@pytest.mark.parametrize("keep", ["all", "policy"])
def test_a_run_goes_on_with_the_blas_that_it_used(cli, monkeypatch, keep):
    from dpds.agents.deep.fused import blas

    def let_auto_pick(library):
        monkeypatch.setattr(blas, "choose", lambda name: library if name == "auto" else name)

    overrides = "agent=dpds", "agent.batch_size=64", f"checkpoint.keep={keep}"
    let_auto_pick("tiles")
    run(*overrides, "slots=20", out="run")
    expected = trace(run(*overrides, "slots=30").folder)
    let_auto_pick("openblas")
    cli("resume", "run", "slots=25")
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary.pop("blas") == "tiles"  # format 3 has it only in the notes
    Path("run/summary.json").write_text(json.dumps(summary | {"format_version": 3}))
    cli("resume", "run", "slots=30")
    assert trace("run") == expected
    assert dpds.load("run").summary["notes"] == ["Back end: fused, with agent.blas=tiles."]
    assert dpds.load("run").config["agent"]["blas"] == "auto"


def test_an_exception_in_act_exits_with_2_and_shows_the_users_frames(cli, monkeypatch):
    words = "-cd", ".", *own("Sender")
    output = cli(*words, "hydra.run.dir=run", code=2)
    assert output.count('File "') == 1
    assert "own_state.py" in output
    assert "AttributeError: 'Sender' object has no attribute 'power_w'" in output
    assert "in act" in Path("run/traceback.txt").read_text()
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    with pytest.raises(AttributeError):
        cli(*words)
