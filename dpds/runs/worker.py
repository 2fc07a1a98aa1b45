"""What a launcher runs for each job of a multirun, in a process of its own."""

import functools
import os
import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from dpds.config.plan import Job
from dpds.config.revise import for_resume
from dpds.core import files
from dpds.runs import jobs, signals
from dpds.runs.folder import BusyError, locked, write_config
from dpds.runs.loop import record_failure
from dpds.runs.manifest import Manifest
from dpds.runs.provenance import now

# Jobs run only while this file holds their launch's token, so removing it stops them all, on
# every node, and so does a later launch.
TOKEN_FILE = ".launch"
# A job of an earlier launch may still be writing its last checkpoint.
_LOCK_WAIT_S = 30
_working = threading.Lock()


@dataclass(frozen=True)
class Worker:
    """The task function of one launch."""

    root: Path
    token: str
    parent_pid: int | None  # None on a cluster, where jobs outlive the process that sent them
    under_submitit: bool

    def __call__(self, dispatch: Any) -> None:
        """Carry out job number `dispatch.job`. A failure is recorded in its folder."""
        if self.parent_pid not in (None, os.getpid()):
            _exit_with(self.parent_pid)
        job = Manifest.read(self.root).jobs[dispatch.job]
        watched = (*signals.STOP_SIGNALS, signal.SIGUSR2) if self.under_submitit else None
        with _working:
            while not self._recalled():
                with signals.deferred(watched or signals.STOP_SIGNALS) as received:
                    finished = self._attempt(job, received)
                if finished or not (received and self.under_submitit):
                    return
                # With the checkpoint written, submitit may have its signals: it requeues the job
                # on SIGUSR2, and carries on after SIGTERM, as Slurm will kill or requeue it.
                for number in received:
                    signal.raise_signal(number)

    def _attempt(self, job: Job, received: list[int]) -> bool:
        folder = self.root / job.folder
        try:
            with locked(folder, _LOCK_WAIT_S):
                try:
                    if not (folder / files.CONFIG).exists():
                        write_config(folder, job.config, job.overrides)
                    config = for_resume(job.config, [])
                    result = jobs.proceed(
                        folder, config, lambda: bool(received) or self._recalled(), _ignore
                    )
                    return bool(result["status"] == "finished")
                except (Exception, SystemExit) as error:
                    fail(folder, job, error)
        except BusyError:
            pass  # the table at the end shows the job as it stands
        return False

    def _recalled(self) -> bool:
        if self.parent_pid is not None and not _alive(self.parent_pid):
            return True
        try:
            return (self.root / TOKEN_FILE).read_text() != self.token
        except FileNotFoundError:
            return True


def fail(folder: Path, job: Job, error: BaseException) -> None:
    """Mark a job as failed, and keep what its summary already says."""
    known = {"agent": job.config["agent"]["name"], "seed": job.config["seed"], "started": now()}
    record_failure(folder, known | jobs.outcome(folder, job.config), error)


def _ignore(text: str) -> None:
    """Workers print nothing. A run's notes are in its summary."""


def _alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


@functools.cache
def _exit_with(parent_pid: int) -> None:
    """If the parent is killed, leave as soon as the job in hand has its checkpoint."""

    def watch() -> None:
        while _alive(parent_pid):
            time.sleep(0.5)
        with _working:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
