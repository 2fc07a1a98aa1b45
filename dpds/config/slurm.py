"""Submit jobs through submitit, with the settings of Hydra's submitit launcher.

Each job asks for as many CPUs as its `threads`, for a GPU if its `agent.device` is `cuda`, and for
`--requeue` unless `hydra.launcher.additional_parameters` has `no-requeue`. A request of your own,
such as `hydra.launcher.gres=gpu:a100:1`, replaces ours. Jobs with the same needs go in arrays of up
to 1,000, or `hydra.sweeper.max_batch_size`. The arrays share the limit
`hydra.launcher.array_parallelism`. Slurm's logs are in `DIR/.submitit/`.

- A job that times out or is pre-empted writes a checkpoint, and goes on later, up to
  `hydra.launcher.max_num_timeout` times. The signal is USR2, or `SUBMITIT_PREEMPT_SIGNAL`.
- A job that dies or is cancelled is marked as failed, with Slurm's reason, and `resume` sends it
  again. dpds asks `squeue`, so the cluster needs no accounting. It waits for a suspended job.
- If the submitting process is killed, the jobs go on. Ctrl-C stops them at a checkpoint.
"""

# That launcher itself would make one array of any size, and stop waiting at the first task that
# dies.

import dataclasses
import math
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dpds.config.settings import Settings
from dpds.core.errors import DpdsError

Task = Callable[[int, str], None]  # takes a job's number and its id

ARRAY_SIZE = 1000  # Slurm's MaxArraySize is 1,001 unless a site has changed it
_SIGNAL_VARIABLE = "SUBMITIT_PREEMPT_SIGNAL"
# In any other state a job may go on: it is queued, running, suspended, resized and so on.
_ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "REVOKED",
    "TIMEOUT",
)
_SQUEUE = ("squeue", "--me", "--all", "--array", "--states=all", "--noheader", "--format=%i|%T")
_SACCT = ("sacct", "--allocations", "--noheader", "--parsable2", "--format=JobID,State", "--jobs")
_GONE = "unknown (it has left the queue, and Slurm keeps no account of it)"
_LONGEST_PAUSE_S = 60  # between two questions to Slurm


class Needs(NamedTuple):
    """What a job's config asks of its node."""

    cpus: int
    gpu: bool


def requeue_signal() -> signal.Signals:
    """The signal on which submitit requeues a job."""
    name = os.environ.get(_SIGNAL_VARIABLE, "USR2")
    try:
        return signal.Signals[f"SIG{name}"]
    except KeyError:
        raise DpdsError(f"{_SIGNAL_VARIABLE}={name} is no signal here. Write it as USR1.") from None


def submit(
    settings: Settings, on_cluster: bool, task: Task, jobs: Mapping[int, Needs]
) -> dict[int, str]:
    """Queue all the jobs and wait for every one. Returns how each that died has ended."""
    arrays = _arrays(jobs)
    if "array_parallelism" in settings:  # Slurm applies it to each array
        share = max(1, settings["array_parallelism"] // len(arrays))
        settings = settings | {"array_parallelism": share}
    queued: dict[int, Any] = {}
    try:
        for array in arrays:
            if on_cluster:
                executor = _executor(settings | _request(settings, jobs[array[0]]), "slurm")
            else:
                executor = _executor(settings, "local")
            queued.update(zip(array, executor.map_array(_Requeued(task), array), strict=True))
    finally:  # if Slurm refuses an array, the earlier ones still finish
        ends = _cluster_ends(queued) if on_cluster else _local_ends(queued)
    return {
        number: f"task {job.job_id}, state {ends[number]}; its log is {job.paths.stderr}"
        for number, job in queued.items()
        if _has_died(job, ends[number])
    }


def _arrays(jobs: Mapping[int, Needs]) -> list[list[int]]:
    """The jobs' numbers, by array. The tasks of an array all get the same resources."""
    arrays = []
    for needs in dict.fromkeys(jobs.values()):
        alike = [number for number in jobs if jobs[number] == needs]
        count = math.ceil(len(alike) / ARRAY_SIZE)
        arrays += [alike[start::count] for start in range(count)]
    return arrays


def _request(settings: Settings, needs: Needs) -> Settings:
    """The settings that ask for what a job needs, where the user has not asked in any way."""
    extra = settings.get("additional_parameters") or {}
    every = [*settings.items(), *extra.items()]
    given = {key.replace("-", "_"): value for key, value in every if value is not None}
    request: Settings = {}
    if not given.keys() & {"requeue", "no_requeue"}:  # some sites leave it off by default
        request["additional_parameters"] = extra | {"requeue": True}
    if needs.cpus > 1 and not given.keys() & {"cpus_per_task", "cpus_per_gpu"}:
        request["cpus_per_task"] = needs.cpus
    has_gpus = any(key.startswith("gpus") for key in given) or "gpu" in given.get("gres", "")
    if needs.gpu and not has_gpus:
        request["gpus_per_node"] = 1
    return request


def _cluster_ends(jobs: Mapping[int, Any]) -> dict[int, str]:
    """Wait for the jobs. submitit asks only `sacct`, which knows nothing without accounting."""
    start = next_question = time.monotonic()
    ended: dict[str, str] = {}
    for job in jobs.values():
        while job.job_id not in ended and not job.paths.result_pickle.exists():
            if (now := time.monotonic()) < next_question:
                time.sleep(1)
            else:
                next_question = now + min(_LONGEST_PAUSE_S, max(2, (now - start) / 2))
                ended |= _ended([each.job_id for each in jobs.values()])
    return {number: ended.get(job.job_id, "unknown") for number, job in jobs.items()}


def _ended(ids: list[str]) -> dict[str, str]:
    """The states of those jobs that are over. If Slurm does not answer, none is."""
    queue = _states(*_SQUEUE)
    arrays = {job.partition("_")[0] for job in ids if job not in (queue or {})}
    accounts = _states(*_SACCT, ",".join(sorted(arrays))) if arrays else None
    known = (accounts or {}) | (queue or {})
    states = {job: known.get(job, _GONE) for job in ids}
    # Where a site requeues a pre-empted job, the queue has it as pending again.
    final = _ENDED if queue is None else (*_ENDED, "PREEMPTED", _GONE)
    return {job: state for job, state in states.items() if state.startswith(final)}


def _states(*command: str) -> dict[str, str] | None:
    """The state of each job, as a command of Slurm's lists them. None if it fails."""
    try:
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    rows = (line.strip().split("|") for line in output.splitlines())
    return {row[0]: row[1] for row in rows if len(row) > 1}


def _local_ends(jobs: Mapping[int, Any]) -> dict[int, str]:
    for job in jobs.values():
        job.wait()
    return {number: job.state for number, job in jobs.items()}


def _executor(settings: Settings, cluster: str) -> Any:
    import submitit
    from hydra_plugins.hydra_submitit_launcher import config  # type: ignore[import-untyped]

    general = {field.name for field in dataclasses.fields(config.BaseQueueConf)}
    named = {
        key if key in general else f"{cluster}_{key}": value
        for key, value in settings.items()
        if key != "_target_"
    }
    requeues = f"{cluster}_max_num_timeout"
    options = {requeues: named.pop(requeues)} if requeues in named else {}
    executor = submitit.AutoExecutor(named.pop("submitit_folder"), cluster, **options)
    executor.update_parameters(**named)
    return executor


def _has_died(job: Any, state: str) -> bool:
    if job.paths.result_pickle.exists():
        return job.exception() is not None
    return state != "COMPLETED"  # a shared file system may show the result late


@dataclasses.dataclass(frozen=True)
class _Requeued:
    """submitit calls `checkpoint` to learn what to run when the job comes back."""

    task: Task

    def __call__(self, number: int) -> None:
        import submitit

        self.task(number, submitit.JobEnvironment().job_id)

    def checkpoint(self, number: int) -> Any:
        import submitit

        return submitit.helpers.DelayedSubmission(self, number)
