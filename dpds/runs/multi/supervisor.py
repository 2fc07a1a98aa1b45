"""Hand a multirun's jobs to a Hydra launcher, and watch over them."""

import contextlib
import functools
import os
import secrets
import signal
import threading
import time
from pathlib import Path

from tqdm import tqdm

from dpds.config.check import code_names
from dpds.config.hosting import Multirun
from dpds.config.launchers import Launcher, is_submitit, renew_workers, workers
from dpds.config.settings import Settings
from dpds.config.slurm import Needs
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.core.parcel import Parcel
from dpds.runs import signals
from dpds.runs.estimate import needs_gpu
from dpds.runs.folder import BusyError, locked
from dpds.runs.jobs import Say, outcome
from dpds.runs.multi.manifest import Manifest
from dpds.runs.multi.worker import TOKEN_FILE, Worker, fail
from dpds.runs.single.loop import Summary

_POLL_S = 0.5
# How long a stop waits for the workers' checkpoints. Queued cluster jobs are not waited for.
_STOP_WAIT_S = 60
_SETTLED = ("finished", "failed")


class Supervisor:
    """Runs every job that is not finished. The caller holds the lock of `root`."""

    def __init__(self, root: Path, manifest: Manifest, say: Say) -> None:
        self.root, self.jobs = root.resolve(), manifest.jobs
        self._finished: dict[int, Summary] = {}
        pack = functools.cache(Parcel.of)
        parcels = {i: pack(code_names(self.jobs[i].config)) for i in self._pending()}
        only_here = sorted({path for parcel in parcels.values() for path in parcel.only_here})
        settings = _kept_here(manifest.launcher, only_here, say) if only_here else manifest.launcher
        self.multirun = Multirun(self.root, self.jobs)
        self.launcher = Launcher(settings, self.multirun.config(self.jobs[0]))
        self.error: BaseException | None = None
        parent_pid = None if self.launcher.on_cluster else os.getpid()
        token = secrets.token_hex(8)
        self.worker = Worker(self.multirun, token, parent_pid, self.launcher.is_submitit, parcels)

    def run(self) -> bool:
        """Return when the jobs have ended. False if a signal stopped them."""
        pending = self._pending()
        if not pending:
            return True
        pending.sort(key=lambda i: -self.jobs[i].config.slots)  # long ones first, to fill cores
        renew_workers({version for i in pending for version in self.jobs[i].config.code.values()})
        thread = threading.Thread(target=self._launch_all, args=[pending], daemon=True)
        with self.multirun.opened(self.jobs[0]):
            files.write_text(self.root / TOKEN_FILE, self.worker.token)
            try:
                with signals.deferred(at_once=self.worker.recall):
                    thread.start()
                    self._show_progress(thread)
                    stopped = self.worker.recalled()
                    deadline = time.monotonic() + _STOP_WAIT_S
                    while thread.is_alive() and time.monotonic() < deadline and self._any_at_work():
                        thread.join(_POLL_S)
            finally:
                self.worker.recall()
        if self.error and not stopped:
            reason = str(self.error).strip().splitlines() or [type(self.error).__name__]
            raise DpdsError(f"The launcher failed: {reason[0]}") from self.error
        return not stopped

    def outcome(self, index: int) -> Summary:
        """Where a job stands."""
        if index in self._finished:
            return self._finished[index]
        job = self.jobs[index]
        result = outcome(self.root / job.folder, job.config)
        if result["status"] == "finished":
            self._finished[index] = result
        return result

    def _pending(self) -> list[int]:
        return [i for i in range(len(self.jobs)) if self.outcome(i)["status"] != "finished"]

    def _launch_all(self, pending: list[int]) -> None:
        # Workers inherit the mask. They stop through the token, never in the middle of an import.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            for batch in self.launcher.batches(pending):
                self._launch(batch)
        except BaseException as error:
            self.error = error

    def _launch(self, batch: list[int]) -> None:
        """Under joblib a worker that dies takes its siblings along, so they go on one by one."""
        while batch and not self.worker.recalled():
            before = {i: self._stamp(i) for i in batch}
            try:
                dead, batch = self.launcher.launch(self.worker, self._needs(batch)), []
            except Exception:
                dead = {i: "" for i in batch if self._stamp(i) != before[i]}
                if self.launcher.is_submitit or not dead:
                    raise
                batch = [i for i in batch if i not in dead]
            for index, how in dead.items():
                if self.launcher.on_cluster:  # it may have been cancelled, so it is not sent again
                    self._give_up(index, DpdsError(f"Slurm ended the job: {how}"))
                else:
                    self._launch_alone(index)

    def _launch_alone(self, index: int) -> None:
        died = DpdsError("The job's process died twice. It may have run out of memory.")
        if not self._is_open(index):
            return
        try:
            if not self.launcher.launch(self.worker, self._needs([index])):
                return
        except Exception as error:
            died.__cause__ = error
        self._give_up(index, died)

    def _needs(self, indices: list[int]) -> dict[int, Needs]:
        configs = {i: self.jobs[i].config for i in indices}
        return {i: Needs(config.threads, needs_gpu(config)) for i, config in configs.items()}

    def _is_open(self, index: int) -> bool:
        return not self.worker.recalled() and self.outcome(index)["status"] not in _SETTLED

    def _give_up(self, index: int, error: DpdsError) -> None:
        folder = self.root / self.jobs[index].folder
        if not self.worker.recalled():
            with contextlib.suppress(BusyError), locked(folder):
                if self.outcome(index)["status"] != "finished":
                    fail(folder, self.jobs[index], error)

    def _stamp(self, index: int) -> tuple[int, ...]:
        """Changes when a worker takes up the job."""
        folder = self.root / self.jobs[index].folder
        return (folder.stat().st_mtime_ns,) if folder.exists() else ()

    def _any_at_work(self) -> bool:
        if not self.launcher.on_cluster:
            return True
        return any(self.outcome(i)["status"] == "running" for i in range(len(self.jobs)))

    def _show_progress(self, thread: threading.Thread) -> None:
        total = sum(job.config.slots for job in self.jobs if job.config.task == "run")
        initial = sum(self.outcome(i)["slots_done"] for i in range(len(self.jobs)))
        with tqdm(
            total=total, initial=initial, unit="slot", disable=None, leave=False, smoothing=0
        ) as bar:
            while thread.is_alive() and not self.worker.recalled():
                thread.join(_POLL_S)
                if not bar.disable:
                    results = [self.outcome(i) for i in range(len(self.jobs))]
                    statuses = [result["status"] for result in results]
                    text = f"{statuses.count('finished')} of {len(statuses)} jobs finished"
                    if failed := statuses.count("failed"):
                        text += f", {failed} failed"
                    bar.set_postfix_str(text, refresh=False)
                    bar.update(sum(result["slots_done"] for result in results) - bar.n)


def _kept_here(launcher: Settings, variables: list[str], say: Say) -> Settings:
    """The launcher's settings with which the jobs run in this process."""
    why = f"{', '.join(variables)} cannot be sent to another process"
    cure = "Make it in __post_init__, or in a module of its own"
    if is_submitit(launcher) or launcher.get("n_jobs", 1) not in (-1, 1):
        raise DpdsError(f"{why}. {cure}, or drop the launcher's settings.")
    if workers(launcher) == 1:
        return launcher
    say(f"{why}, so the jobs take turns. {cure}, to use all cores.")
    return launcher | {"n_jobs": 1}
