"""Start, continue and look at one job: a run or a bound."""

from collections.abc import Callable
from pathlib import Path

from dpds.config.build import agent_class
from dpds.config.hosting import run_alone
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job
from dpds.config.revise import for_resume
from dpds.config.settings import revised, split
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs import signals
from dpds.runs.bounds import compute_bound
from dpds.runs.estimate import look_ahead, require_use_of_gpu
from dpds.runs.folder import claimed, locked, read_settings, refuse_if_used, write_job
from dpds.runs.single.loop import Summary, play_and_record, read_summary
from dpds.runs.single.process_state import limited_threads
from dpds.runs.single.run import Run

Say = Callable[[str], None]


def start(job: Job, folder: Path, say: Say) -> Summary:
    """Carry out a new job in this process."""
    refuse_if_used(folder)
    require_use_of_gpu([job.config], say)
    look_ahead([job.config], folder, say)
    with claimed(folder):
        return run_alone(job, folder, lambda here: _begin(job, here, say))


def _begin(job: Job, folder: Path, say: Say) -> Summary:
    if job.config.task == "bound":
        result = compute_bound(job.config)
        write_job(folder, job)
        files.write_json(folder / files.BOUND, result)
        return outcome(folder, job.config)
    with limited_threads(job.config.threads):
        run = Run(job.config, folder)
        for text in run.describe():
            say(text)
        with signals.deferred() as received:
            write_job(folder, job)
            return play_and_record(run, lambda: bool(received), say, bar=True)


def resume(folder: Path, overrides: list[str], say: Say) -> Summary:
    """Finish or extend the job in `folder`, in this process."""
    stored = JobConfig.read(folder)
    if (folder / files.SUMMARY).exists() and (folder / files.SUMMARY).stat().st_size:
        files.read_json(folder / files.SUMMARY)  # refuses a later release's run
    if not overrides and (result := outcome(folder, stored))["status"] == "finished":
        say("The run is already finished. To extend it, add slots=N.")
        return result
    for_launcher, for_hydra, own = split(overrides)
    config = for_resume(stored, own)
    if config.slots < stored.slots:
        raise DpdsError(f"slots={config.slots} would shorten the run. Give {stored.slots} or more.")
    hydra = revised(read_settings(folder), [*for_launcher, *for_hydra], config.import_paths)
    look_ahead([remainder(folder, config)], folder, say)
    with locked(folder), signals.deferred() as received:
        return run_alone(
            Job(config, [], [], hydra=hydra),
            folder,
            lambda here: proceed(here, config, lambda: bool(received), say, bar=True),
        )


def remainder(folder: Path, config: JobConfig) -> JobConfig:
    """The config with only the slots that are still to be played."""
    return config | {"slots": max(1, config.slots - outcome(folder, config)["slots_done"])}


def proceed(
    folder: Path, config: JobConfig, stopped: Callable[[], bool], say: Say, *, bar: bool = False
) -> Summary:
    """Take a job from wherever it stands to the end of `config`. The caller holds the lock."""
    if (result := outcome(folder, config))["status"] == "finished":
        return result
    if config.task == "bound":
        files.write_json(folder / files.BOUND, compute_bound(config))
        for name in (files.SUMMARY, files.TRACEBACK):  # of a failed attempt
            (folder / name).unlink(missing_ok=True)
        return outcome(folder, config)
    agent_class(config)  # so that the limit reaches the libraries that it loads
    with limited_threads(config.threads):
        run = Run(config, folder)
        return play_and_record(run, stopped, say, bar=bar)


def outcome(folder: Path, config: JobConfig) -> Summary:
    """Where a job stands: its summary or its bound, always with a `status` and `slots_done`."""
    if config.task == "bound" and (folder / files.BOUND).exists():
        return files.read_json(folder / files.BOUND) | {"status": "finished", "slots_done": 0}
    summary: Summary = {"status": "not started", "slots_done": 0} | read_summary(folder)
    if summary["status"] == "finished" and summary["slots_done"] < config.slots:
        summary["status"] = "interrupted"  # it is being extended
    return summary
