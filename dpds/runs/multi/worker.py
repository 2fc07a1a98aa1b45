"""What a launcher runs for each job of a multirun, in a process of its own."""

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from dpds.config.hosting import Multirun
from dpds.config.plan import Job
from dpds.config.revise import require_same_inputs
from dpds.config.slurm import requeue_signal
from dpds.core import files
from dpds.core.parcel import Parcel
from dpds.runs import jobs, signals
from dpds.runs.folder import BusyError, locked, write_config, write_job
from dpds.runs.multi.manifest import Manifest
from dpds.runs.provenance import now
from dpds.runs.single.loop import Summary, record_failure

# Jobs run only while this file holds their launch's token, so emptying it stops them all, on
# every node, and so does a later launch.
TOKEN_FILE = ".launch"
# A job of an earlier launch may still be writing its last checkpoint.
_LOCK_WAIT_S = 30
_working = threading.Lock()


@dataclass(frozen=True)
class Worker:
    """The task function of one launch."""

    multirun: Multirun
    token: str
    parent_pid: int | None  # None on a cluster, where jobs outlive the process that sent them
    under_submitit: bool
    parcels: dict[int, Parcel]  # the users' code of each job, by its number

    def __call__(self, number: int, job_id: str) -> None:
        """Carry out one job. A failure is recorded in its folder."""
        if self.parent_pid not in (None, os.getpid()):
            _exit_with(self.parent_pid)
        if multiprocessing.get_start_method(allow_none=True) == "loky":
            # joblib's way, which its workers inherit, cannot start an agent's ordinary processes.
            multiprocessing.set_start_method(None, force=True)
        job = Manifest.read(self.multirun.root).jobs[number]
        with _working:
            if not self.under_submitit:
                # The parent may not have seen the signal by the time this process is free again.
                with signals.deferred(at_once=self.recall) as received:
                    self._attempt(job, number, job_id, received)
                return
            while not self.recalled():
                with signals.deferred((*signals.STOP_SIGNALS, requeue_signal())) as received:
                    finished = self._attempt(job, number, job_id, received)
                if finished or not received:
                    return
                # With the checkpoint written, submitit may have its signals: it requeues the job
                # on its own one, and carries on after SIGTERM, as Slurm will kill or requeue it.
                for each in received:
                    signal.raise_signal(each)

    def recall(self) -> None:
        """Stop every job of this launch, and let no other start."""
        if self._holds_token():
            path = self.multirun.root / TOKEN_FILE
            # Windows does not remove a file that a worker is reading, but lets it be emptied.
            with contextlib.suppress(FileNotFoundError, PermissionError):
                os.truncate(path, 0)
                path.unlink()

    def recalled(self) -> bool:
        """Whether this launch is over."""
        orphaned = self.parent_pid is not None and not _alive(self.parent_pid)
        return orphaned or not self._holds_token()

    def _holds_token(self) -> bool:
        try:
            return (self.multirun.root / TOKEN_FILE).read_text() == self.token
        except (FileNotFoundError, PermissionError):  # on Windows, while it is being removed
            return False

    def _attempt(self, job: Job, number: int, job_id: str, received: list[int]) -> bool:
        folder = self.multirun.root / job.folder

        def stopped() -> bool:
            return bool(received) or self.recalled()

        def task() -> Summary:
            if not (folder / files.CONFIG).exists():
                write_job(folder, job)
            require_same_inputs(job.config, job.config.inputs)
            with self.parcels[number].opened():
                return jobs.proceed(folder, job.config, stopped, _ignore)

        if self.recalled():
            return False
        # The table at the end shows a busy job as it stands.
        with contextlib.suppress(BusyError), locked(folder, _LOCK_WAIT_S):
            try:
                return bool(self.multirun.run(job, number, job_id, task)["status"] == "finished")
            except (Exception, SystemExit) as error:
                fail(folder, job, error)
        return False


def fail(folder: Path, job: Job, error: BaseException) -> None:
    """Mark a job as failed, and keep what its summary already says."""
    if not (folder / files.CONFIG).exists():
        with contextlib.suppress(OSError):
            write_config(folder, job.config, job.overrides)
    known = {"agent": job.config.agent_name, "seed": job.config.seed, "started": now()}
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
