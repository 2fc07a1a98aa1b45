"""Hand a multirun's jobs to a Hydra launcher, and watch over them."""

import os
import secrets
import signal
import threading
import time
from pathlib import Path

from tqdm import tqdm

from dpds.config.launchers import Launcher
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs import signals
from dpds.runs.jobs import outcome
from dpds.runs.loop import Summary
from dpds.runs.manifest import Manifest
from dpds.runs.worker import TOKEN_FILE, Worker, fail

_POLL_S = 0.5
# How long a stop waits for the workers' checkpoints. Queued cluster jobs are not waited for.
_STOP_WAIT_S = 60
_SETTLED = ("finished", "failed")


class Supervisor:
    """Runs every job that is not finished. The caller holds the lock of `root`."""

    def __init__(self, root: Path, manifest: Manifest) -> None:
        self.root, self.jobs = root.resolve(), manifest.jobs
        self.launcher = Launcher(manifest.launcher, self.root)
        parent_pid = None if self.launcher.on_cluster else os.getpid()
        token = secrets.token_hex(8)
        self.worker = Worker(self.root, token, parent_pid, self.launcher.is_submitit)
        self.stopping = False
        self.error: BaseException | None = None
        self._finished: dict[int, Summary] = {}

    def run(self) -> bool:
        """Return when the jobs have ended. False if a signal stopped them."""
        files.write_text(self.root / TOKEN_FILE, self.worker.token)
        thread = threading.Thread(target=self._launch_all, daemon=True)
        try:
            with signals.deferred() as received:
                thread.start()
                self._show_progress(thread, received)
                self.stopping = bool(received)
                (self.root / TOKEN_FILE).unlink()
                deadline = time.monotonic() + _STOP_WAIT_S
                while thread.is_alive() and time.monotonic() < deadline and self._any_at_work():
                    thread.join(_POLL_S)
        finally:
            (self.root / TOKEN_FILE).unlink(missing_ok=True)
        if self.error and not self.stopping:
            reason = str(self.error).strip().splitlines() or [type(self.error).__name__]
            raise DpdsError(f"The launcher failed: {reason[0]}") from self.error
        return not self.stopping

    def outcome(self, index: int) -> Summary:
        """Where a job stands."""
        if index in self._finished:
            return self._finished[index]
        job = self.jobs[index]
        result = outcome(self.root / job.folder, job.config)
        if result["status"] == "finished":
            self._finished[index] = result
        return result

    def _launch_all(self) -> None:
        # Workers inherit the mask. They stop through the token, never in the middle of an import.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        pending = [i for i in range(len(self.jobs)) if self.outcome(i)["status"] != "finished"]
        pending.sort(key=lambda i: -self.jobs[i].config["slots"])  # long ones first, to fill cores
        try:
            for batch in self.launcher.batches(pending):
                self._launch(batch)
        except BaseException as error:
            self.error = error

    def _launch(self, batch: list[int]) -> None:
        """A worker that dies takes its siblings with it, so those are continued one by one."""
        while batch and not self.stopping:
            before = {i: self._stamp(i) for i in batch}
            try:
                self.launcher.launch(self.worker, batch)
                return
            except Exception:
                touched = [i for i in batch if self._stamp(i) != before[i]]
                if self.launcher.on_cluster or not touched:
                    raise
                unsettled = [i for i in touched if self.outcome(i)["status"] not in _SETTLED]
                for index in unsettled:
                    self._launch_alone(index)
                batch = [i for i in batch if i not in touched]

    def _launch_alone(self, index: int) -> None:
        try:
            if not self.stopping:
                self.launcher.launch(self.worker, [index])
        except Exception as error:
            if not self.stopping and self.outcome(index)["status"] not in _SETTLED:
                died = DpdsError("The job's process died twice. It may have run out of memory.")
                died.__cause__ = error
                fail(self.root / self.jobs[index].folder, self.jobs[index], died)

    def _stamp(self, index: int) -> tuple[int, ...]:
        """Changes when a worker takes up the job."""
        folder = self.root / self.jobs[index].folder
        return (folder.stat().st_mtime_ns,) if folder.exists() else ()

    def _any_at_work(self) -> bool:
        if not self.launcher.on_cluster:
            return True
        return any(self.outcome(i)["status"] == "running" for i in range(len(self.jobs)))

    def _show_progress(self, thread: threading.Thread, received: list[int]) -> None:
        total = sum(job.config["slots"] for job in self.jobs if job.config["task"] == "run")
        initial = sum(self.outcome(i)["slots_done"] for i in range(len(self.jobs)))
        with tqdm(
            total=total, initial=initial, unit="slot", disable=None, leave=False, smoothing=0
        ) as bar:
            while thread.is_alive() and not received:
                thread.join(_POLL_S)
                if not bar.disable:
                    results = [self.outcome(i) for i in range(len(self.jobs))]
                    statuses = [result["status"] for result in results]
                    text = f"{statuses.count('finished')} of {len(statuses)} jobs finished"
                    failed = statuses.count("failed")
                    bar.set_postfix_str(text + f", {failed} failed" * bool(failed), refresh=False)
                    bar.update(sum(result["slots_done"] for result in results) - bar.n)
