import functools
import os
import resource
import shutil
import signal
from pathlib import Path

import pytest

import dpds
from dpds import checkpoint
from dpds.runs.single.loop import read_summary
from tests.support import LEARNERS, PLUGINS, contents, finish, small, spawn, wait_for

ERRATIC = ("agent=erratic", "system.num_devices=2")
MARKOV = (*ERRATIC, "system/channel=markov", "record.per_device=true")


def results(folder):
    """All that a run has to repeat."""
    summary = read_summary(Path(folder))
    tables = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    return tables, {key: summary[key] for key in summary.keys() - {"ms_per_slot", "started"}}


@functools.cache
def straight(*overrides):
    return results(dpds.run(*overrides, config_dir=PLUGINS).folder)


@pytest.mark.parametrize(
    "overrides",
    [
        *(small(agent) for agent in (*LEARNERS, "external")),
        [*small("dpds"), "agent.backend=torch"],
        [*small("fpds"), "system/arrivals=bursty", "system/channel=correlated"],
        [*small("addpg"), "checkpoint.keep=policy"],
        ERRATIC,
        [*small("annealed"), "system/arrivals=waning"],
        small("reporter"),
        [*small("reporter"), "checkpoint.keep=policy"],
        *([*MARKOV, f"system.channel.twist={t}"] for t in ("none", "global", "counter", "table")),
    ],
    ids=" ".join,
)
def test_a_moved_and_extended_run_equals_a_longer_one(cli, overrides):
    overrides = [*overrides, "record.per_device=true"]
    dpds.run(*overrides, "slots=170", out="first", config_dir=PLUGINS)
    shutil.move("first", "moved")
    cli("resume", "moved", "slots=271")
    assert results("moved") == straight(*overrides, "slots=271")


def back_to_the_checkpoint_before(folder):
    """Leave a finished run as a kill after its last checkpoint but one would."""
    (folder / "checkpoint.previous.npz").replace(folder / "checkpoint.npz")
    (folder / "summary.json").unlink()


@pytest.mark.parametrize("twist", ["none", "global", "counter"])
def test_a_process_of_ones_own_keeps_its_memory(cli, twist):
    overrides = *MARKOV, "system/arrivals=waning", f"system.channel.twist={twist}", "slots=600"
    run = dpds.run(*overrides, "checkpoint.every=300", out="run", config_dir=PLUGINS)
    expected = results("run")
    back_to_the_checkpoint_before(run.folder)
    assert cli("resume", "run").startswith("Continuing from slot 300")
    assert results("run") == expected


@pytest.mark.parametrize("twist", ["none", "global"])
def test_memory_that_an_old_checkpoint_lacks_is_drawn_again_or_named(cli, twist):
    overrides = *MARKOV, f"system.channel.twist={twist}", "slots=600", "checkpoint.every=300"
    folder = dpds.run(*overrides, out="run", config_dir=PLUGINS).folder
    expected = results("run")
    back_to_the_checkpoint_before(folder)
    state = checkpoint.load(folder / "checkpoint.npz")
    del state["simulator"]["whole_for"], state["simulator"]["channel"]["level"]
    checkpoint.save(folder, state)
    warned = "lacks level of system.channel" in cli("resume", "run")
    assert (warned, results("run") == expected) == (twist == "global", twist == "none")


@pytest.mark.parametrize(
    ("agent", "number"),
    [("dpds", signal.SIGINT), ("fpds", signal.SIGTERM), ("fpds", signal.SIGKILL)],
)
def test_a_real_signal(cli, tmp_path, agent, number):
    overrides = [*small(agent), "slots=3000", "checkpoint.every=170"]
    process = spawn(*overrides, "hydra.run.dir=run")
    wait_for((tmp_path / "run/checkpoint.previous.npz").exists, process)
    os.killpg(process.pid, number)
    code, output = finish(process)
    assert code == (-9 if number == signal.SIGKILL else 130)
    assert number == signal.SIGKILL or output.endswith("run.py resume run\n")
    assert "Continuing from" in cli("resume", "run")
    assert results("run") == straight(*overrides)


def test_kills_in_the_middle_of_checkpoints(cli, tmp_path):
    overrides = [*ERRATIC, "agent.ballast=3000000", "slots=200", "checkpoint.every=20"]
    words, partial = [*overrides, "hydra.run.dir=run"], tmp_path / "run/checkpoint.npz.partial"
    trace = tmp_path / "run/trace.csv"
    for rows in (0, 50, 110):  # the first is before any checkpoint is whole
        process = spawn(*(["resume", "run"] if rows else ["--config-dir", PLUGINS, *words]))
        wait_for(lambda n=rows: trace.exists() and trace.read_text().count("\n") > n, process)
        wait_for(partial.exists, process, pause_s=0)
        process.kill()
        assert finish(process)[0] == -9
        if rows < 110:
            partial.unlink(missing_ok=True)  # or the next round would not wait for a new one
    cli("resume", "run")
    assert results("run") == straight(*overrides, "checkpoint.every=null")


@pytest.mark.parametrize("ballast", [0, 100_000], ids=["in the trace", "in a checkpoint"])
def test_a_full_disk(cli, ballast):
    overrides = [*ERRATIC, f"agent.ballast={ballast}", "slots=4000", "checkpoint.every=500"]
    expected = straight(*overrides)
    process = spawn(
        *["--config-dir", PLUGINS, *overrides, "hydra.run.dir=run"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_001, 100_001)),
    )
    code, output = finish(process)
    assert (code, output.count("\n")) == (2, 1)
    assert "resume run" in output
    cli("resume", "run")
    assert results("run") == expected


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 4] ^= 1
    path.write_bytes(data)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-100])


@pytest.mark.parametrize("damage", [flip_a_byte, cut_short])
def test_a_damaged_checkpoint_falls_back_or_is_named(cli, tmp_path, damage):
    overrides = [*small("fpds"), "checkpoint.every=40"]
    dpds.run(*overrides, "slots=100", out="run")
    damage(tmp_path / "run/checkpoint.npz")
    shutil.copytree("run", "worse")
    assert "checkpoint.npz is damaged. Continuing from slot 80" in cli("resume", "run", "slots=130")
    assert results("run") == straight(*overrides, "slots=130")

    damage(tmp_path / "worse/checkpoint.previous.npz")
    before = contents(tmp_path / "worse")
    assert "checkpoint.previous.npz is damaged" in cli("resume", "worse", "slots=130", code=2)
    assert contents(tmp_path / "worse") == before


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("trace.csv", "\n7,", "\n8,", "trace.csv was changed"),
        (".hydra/config.yaml", "slot_s:", "slot:", "lacks a key, or has one that is unknown"),
        (".hydra/config.yaml", "seed: 0", "seed: 1", "not the config that the checkpoint"),
    ],
)
def test_an_edited_file_is_not_built_upon(cli, tmp_path, name, old, new, message):
    path = dpds.run(*small("fpds"), "slots=20", out="run").folder / name
    path.write_text(path.read_text().replace(old, new))
    assert message in cli("resume", "run", "slots=30", code=2)


def test_a_finished_run_is_left_alone(cli, tmp_path):
    dpds.run(*small("fpds"), "slots=20", out="run")
    before = contents(tmp_path)
    assert "already finished" in cli("resume", "run")
    assert "shorten" in cli("resume", "run", "slots=10", code=2)
    assert "cannot apply seed=1" in cli("resume", "run", "seed=1", code=2)
    assert contents(tmp_path) == before


def test_an_input_file_may_move_but_not_change(cli, tmp_path):
    text = "slot,device,gain\n" + "".join(f"{t},0,{t + 1}e-10\n" for t in range(30))
    for name in ("gains.csv", "copy.csv"):
        (tmp_path / name).write_text(text)
    trace = "system/channel=trace", "system.channel.path=gains.csv", "system.num_devices=1"
    dpds.run("agent=fpds", *trace, "slots=10", out="run")
    assert "loop" in cli("resume", "run", "slots=50", code=2)
    assert dpds.load("run").config["slots"] == 10
    (tmp_path / "gains.csv").write_text(text.replace("5e-10", "6e-10"))
    assert "has changed since the run began" in cli("resume", "run", "slots=20", code=2)
    cli("resume", "run", "slots=20", "system.channel.path=copy.csv")
    assert len(dpds.load("run").trace) == 20
