import functools
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

import dpds
from dpds.config.check import code_names
from dpds.config.compose import Composer
from dpds.config.hosting import Multirun
from dpds.config.plan import plan
from dpds.core.parcel import Parcel
from dpds.runs import jobs
from dpds.runs.multi.manifest import Manifest
from dpds.runs.multi.worker import TOKEN_FILE, Worker
from dpds.runs.single.loop import read_summary
from tests.support import PLUGINS, contents, finish, spawn, wait_for

ERRATIC = ("--config-dir", PLUGINS, "agent=erratic", "system.num_devices=2", "slots=300")
TWO_WORKERS = "hydra.launcher.n_jobs=2"


def statuses(root, count):
    return [read_summary(Path(root, str(job))).get("status") for job in range(count)]


def traces(root, count):
    return [Path(root, str(job), "trace.csv").read_bytes() for job in range(count)]


@functools.cache
def single_trace(seed):
    run = dpds.run(*ERRATIC[2:], f"seed={seed}", config_dir=PLUGINS)
    return (run.folder / "trace.csv").read_bytes()


def single_traces(count):
    return [single_trace(seed) for seed in range(count)]


def held_up(tmp_path, seeds, *launcher, workers=2):
    """A multirun whose workers crawl until the file `gate` exists, and their process ids."""
    gate = f"agent.gate={tmp_path / 'gate'}", "agent.at=140"
    process = spawn("-m", *ERRATIC, *gate, f"seed=range({seeds})", "hydra.sweep.dir=all", *launcher)
    wait_for(lambda: len(list(tmp_path.glob("gate.*.pid"))) == workers, process)
    return process, [int(path.name.split(".")[1]) for path in tmp_path.glob("gate.*.pid")]


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_failed_jobs_keep_their_traceback_and_the_others_finish():
    sweep = "agent.trouble=raise,die,none,exit", "hydra.sweep.dir=all", TWO_WORKERS
    code, output = finish(spawn("-m", *ERRATIC, *sweep))
    assert code == 1
    assert statuses("all", 4) == ["failed", "failed", "finished", "failed"]
    assert "ZeroDivisionError: on purpose" in Path("all/0/traceback.txt").read_text()
    assert "Job 1 failed: The job's process died" in output


@pytest.mark.parametrize("stop", ["ctrl-c", "sigterm", "kill the parent", "kill all"])
def test_a_stopped_multirun_resumes_elsewhere_with_other_workers(cli, tmp_path, stop):
    process, workers = held_up(tmp_path, 3, TWO_WORKERS)
    send, number = {
        "ctrl-c": (os.killpg, signal.SIGINT),
        "sigterm": (os.kill, signal.SIGTERM),
        "kill the parent": (os.kill, signal.SIGKILL),
        "kill all": (os.killpg, signal.SIGKILL),
    }[stop]
    send(process.pid, number)
    code, output = finish(process)
    wait_for(lambda: all(map(gone, workers)))
    if number != signal.SIGKILL:
        assert code == 130
        assert output.endswith("resume all\n")
        assert "Traceback" not in output
    assert statuses("all", 3) == ["running" if stop == "kill all" else "interrupted"] * 2 + [None]
    (tmp_path / "gate").touch()
    shutil.move("all", "moved")
    cli("resume", "moved", "hydra.launcher.n_jobs=1")
    assert traces("moved", 3) == single_traces(3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signalled_worker_takes_no_other_job_however_slow_its_parent(
    tmp_path, monkeypatch, number
):
    planned = plan(Composer(PLUGINS), [[*ERRATIC[2:], "seed=0,1"]], multirun=True)
    Manifest(None, "", planned.launcher, planned.jobs).write(tmp_path)
    (tmp_path / TOKEN_FILE).write_text("token")
    parcels = dict.fromkeys((0, 1), Parcel.of(code_names(planned.jobs[0].config)))
    worker = Worker(Multirun(tmp_path, planned.jobs), "token", os.getpid(), False, parcels)
    proceed = jobs.proceed

    def signalled(*arguments):
        monkeypatch.setattr(jobs, "proceed", proceed)
        signal.raise_signal(number)
        return proceed(*arguments)

    monkeypatch.setattr(jobs, "proceed", signalled)
    worker(0, "0")
    worker(1, "1")
    assert statuses(tmp_path, 2) == ["interrupted", None]
    assert not (tmp_path / "1").exists()


def test_a_launch_is_recalled_although_its_file_cannot_be_removed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("as on Windows, while a worker has it open")

    (tmp_path / TOKEN_FILE).write_text("token")
    worker = Worker(Multirun(tmp_path, []), "token", os.getpid(), False, {})
    assert not worker.recalled()
    monkeypatch.setattr(Path, "unlink", refuse)
    worker.recall()
    assert worker.recalled()


def test_a_killed_worker_costs_no_job(tmp_path):
    process, workers = held_up(tmp_path, 3, TWO_WORKERS)
    os.kill(workers[0], signal.SIGKILL)
    (tmp_path / "gate").touch()
    assert finish(process)[0] == 0
    assert traces("all", 3) == single_traces(3)


def test_a_job_that_submitit_requeues_continues_from_its_checkpoint(tmp_path, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setenv("SUBMITIT_PREEMPT_SIGNAL", "USR1")
    process, (worker,) = held_up(tmp_path, 1, "hydra/launcher=submitit_local", workers=1)
    os.kill(worker, signal.SIGUSR1)  # as Slurm does shortly before the time is up
    wait_for(lambda: len(list(tmp_path.glob("gate.*.pid"))) == 2, process)
    wait_for(lambda: statuses("all", 1) == ["running"], process)
    assert read_summary(tmp_path / "all/0")["slots_done"] > 140
    (tmp_path / "gate").touch()
    code, output = finish(process)
    assert code == 0, output
    assert traces("all", 1) == single_traces(1)


def test_a_multirun_is_left_alone_or_extended(cli, tmp_path):
    cli("-m", *ERRATIC, "slots=200", "seed=0,1", "hydra.sweep.dir=all", "hydra/launcher=basic")
    before = contents(tmp_path)
    cli("resume", "all")
    assert contents(tmp_path) == before
    (tmp_path / "all/figures").mkdir()
    output = cli("resume", "all", "slots=300")
    assert (output.count("slots=300"), output.count("slots=200")) == (2, 0)
    assert "Plot them again" in output
    assert "TB of files" in cli("resume", "all", "slots=1e12", code=2)
    assert cli("resume", "all").count("slots=300") == 2
    assert traces("all", 2) == single_traces(2)


def test_a_campaign_runs_shared_configs_once_and_plots(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "common: {slots: 30, checkpoint.keep: policy, system.num_devices: 2, agent.batch_size: 8}\n"
        "runs:\n"
        "  - {experiment: benchmarks, agent: 'dpds,erratic'}\n"
        "  - {experiment: lambda_init, agent.lambda_init: '0,5000'}\n"
    )
    words = "sweep", "mine.yaml", "--config-dir", PLUGINS, "--out", "all", "hydra.launcher.n_jobs=1"
    assert "3 runs" in cli(*words, "--dry-run")
    assert not (tmp_path / "all").exists()
    cli(*words)
    assert statuses("all", 4) == ["finished"] * 3 + [None]
    assert "erratic" in pd.read_csv("all/figures/results.csv").to_string()
    assert [path.name for path in tmp_path.glob("all/0/checkpoint*")] == ["checkpoint.npz"]
    assert b"buffer" not in (tmp_path / "all/0/checkpoint.npz").read_bytes()
