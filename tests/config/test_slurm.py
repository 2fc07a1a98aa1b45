"""Slurm, played by scripts that run each task of an array in turn."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

from dpds.runs.single.loop import read_summary
from tests.support import WITNESS

pytest.importorskip("submitit")

SLURM = "hydra/launcher=submitit_slurm", "hydra.sweep.dir=all"
# Tasks start only once dpds asks after them, and one for each question, as in a busy queue.
SBATCH = """
import pathlib, re, sys
text = pathlib.Path(sys.argv[1]).read_text()
array = len(list(pathlib.Path().glob("array*"))) + 1
pathlib.Path(f"array{array}").write_text(text)
last = re.search(r"--array=0-(\\d+)", text)
with open("queue", "a") as queue:
    for task in range(int(last[1]) + 1) if last else [None]:
        print(array if task is None else f"{array}_{task}", file=queue)
print("Submitted batch job", array)
"""
SACCT = """
import os, pathlib, subprocess, sys
ended = pathlib.Path("ended")
ended.touch()
waiting = pathlib.Path("queue").read_text().split()[len(ended.read_text().splitlines()):]
passing = pathlib.Path("states")  # those that the next task goes through before it runs
if passing.exists() and (states := passing.read_text().split()):
    passing.write_text(" ".join(states[1:]))
    sys.exit(print("JobID|State|NodeList", f"{waiting[0]}|{states[0]}|node", sep="\\n"))
for job in waiting[:1]:
    array, _, task = job.partition("_")
    env = {"SUBMITIT_EXECUTOR": "slurm", "SLURM_JOB_ID": array}
    env |= {"SLURM_ARRAY_JOB_ID": array, "SLURM_ARRAY_TASK_ID": task} if task else {}
    words = sys.executable, "-m", "submitit.core._submit", os.path.abspath("all/.submitit/%j")
    code = subprocess.run(words, env=os.environ | env, capture_output=True).returncode
    with ended.open("a") as stream:
        print(f"{job}|{'OUT_OF_MEMORY' if code else 'COMPLETED'}|node", file=stream)
print("JobID|State|NodeList", ended.read_text(), sep="\\n")
"""


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    commands = {"sbatch": SBATCH, "sacct": SACCT, "squeue": "exit(1)", "srun": "", "scancel": ""}
    for name, text in commands.items():
        (tmp_path / "bin" / name).write_text(f"#!{sys.executable}\n{text}")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("dpds.config.slurm._LONGEST_PAUSE_S", 0)


def test_arrays_are_split_and_outlive_a_dead_task(cli, slurm, monkeypatch):
    monkeypatch.setattr("dpds.config.slurm.ARRAY_SIZE", 2)
    settings = "hydra.launcher.array_parallelism=2", "hydra.launcher.partition=p${slots}"
    monkeypatch.setattr("dpds.cli.plot", lambda words: 0)
    Path("own.yaml").write_text("runs: [{agent.die: true}, {seed: '1,2'}]")
    output = cli("sweep", "own.yaml", *WITNESS, *SLURM, *settings, code=1)
    statuses = [read_summary(Path("all", str(job)))["status"] for job in range(3)]
    assert statuses == ["failed", "finished", "finished"]
    assert "Job 0 failed: Slurm ended the job: task 1_0, state OUT_OF_MEMORY" in output
    assert json.loads(Path("all/2/seen.json").read_text())["id"] == "1_1"
    assert "#SBATCH --requeue\n" in Path("array1").read_text()
    assert "--array=0-1%1\n" in Path("array1").read_text()
    assert "--partition=p5\n" in Path("array2").read_text()


def test_a_suspended_job_has_not_ended(cli, slurm):
    Path("states").write_text("SUSPENDED RESIZING")
    cli("-m", *WITNESS, *SLURM)
    assert Path("states").read_text() == ""
    assert read_summary(Path("all/0"))["status"] == "finished"


@pytest.mark.parametrize(
    ("listed", "account", "reported"),
    [
        (["PENDING", "DOWN", "SUSPENDED", "FAILED"], None, "state FAILED"),
        (["RUNNING", ""], None, "it has left the queue"),
        (["RUNNING", "PREEMPTED"], None, "state PREEMPTED"),
        (["PENDING", "DOWN", "RUNNING", ""], "PREEMPTED", "state PREEMPTED"),
    ],
)
def test_the_queue_tells_when_a_job_is_over(cli, slurm, listed, account, reported):
    """`squeue` gives the answers in `listed`, one for each question; at DOWN it fails."""
    Path("answers").write_text("".join(f"{state}\n" for state in listed))
    squeue = "state=$(head -1 answers); tail -n +2 answers > rest; mv rest answers\n"
    squeue += 'case "$state" in DOWN) exit 1;; "") ;; *) echo "1|$state";; esac'
    Path("bin/squeue").write_text(f"#!/bin/sh\n{squeue}")
    sacct = f"echo '1|{account}'" if account else "echo 'accounting is disabled' >&2; exit 1"
    Path("bin/sacct").write_text(f"#!/bin/sh\n{sacct}")
    never = "+hydra.launcher.additional_parameters.no-requeue=true"
    assert reported in cli("-m", *WITNESS, *SLURM, never, code=1)
    assert Path("answers").read_text() == ""
    assert re.findall(r"--.*requeue", Path("array1").read_text()) == ["--no-requeue"]


@pytest.mark.parametrize(
    ("settings", "deep", "plain"),
    [
        ((), {"cpus-per-task=4", "gpus-per-node=1"}, {"cpus-per-task=4"}),
        (("threads=1",), {"gpus-per-node=1"}, set()),
        (
            ("hydra.launcher.cpus_per_task=8", "hydra.launcher.gres=gpu:a100:1"),
            {"cpus-per-task=8", "gres=gpu:a100:1"},
            {"cpus-per-task=8", "gres=gpu:a100:1"},
        ),
    ],
)
def test_each_job_asks_for_what_its_config_needs(cli, slurm, settings, deep, plain):
    cancelled = "echo 'JobID|State'; sed 's/$/|CANCELLED by 7/' queue"
    Path("bin/sacct").write_text(f"#!/bin/sh\n{cancelled}")
    words = "-m", "agent=dpds,lyapunov", "device=cuda", "threads=4", *SLURM, *settings
    assert cli(*words, code=1).count("state CANCELLED by 7") == 2
    for name, expected in (("array1", deep), ("array2", plain)):
        asked = re.findall(r"#SBATCH --((?:cpus|gpus|gres).*)", Path(name).read_text())
        assert set(asked) == expected


def test_a_gpu_job_is_sent_from_a_node_without_one(cli, slurm, monkeypatch):
    built = []
    monkeypatch.setattr("torch.cuda.is_available", lambda: built.append(True))
    monkeypatch.setattr("dpds.config.slurm.submit", lambda *arguments: {0: "sent"})
    Path("own.yaml").write_text("runs: [{agent: dpds, device: cuda}]")
    output = cli("sweep", "own.yaml", *SLURM, code=1)
    assert "cannot be timed here" in output
    assert "Slurm ended the job: sent" in output
    assert not built


def test_a_bad_signal_name_is_refused(cli, monkeypatch):
    monkeypatch.setenv("SUBMITIT_PREEMPT_SIGNAL", "SIGUSR1")
    assert "SUBMITIT_PREEMPT_SIGNAL=SIGUSR1" in cli("-m", *WITNESS, *SLURM, code=2)
    assert not Path("all").exists()
