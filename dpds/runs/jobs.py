"""Start, continue and look at one job: a run or a bound."""

from collections.abc import Callable
from pathlib import Path

from dpds.config.build import agent_class
from dpds.config.check import Config
from dpds.config.plan import Job
from dpds.config.revise import for_resume
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs import signals
from dpds.runs.bounds import compute_bound
from dpds.runs.folder import claimed, locked, refuse_if_used, write_config
from dpds.runs.loop import Summary, carry_out, read_summary
from dpds.runs.process_state import limited_threads
from dpds.runs.run import Run

Say = Callable[[str], None]


def start(job: Job, folder: Path, say: Say) -> Summary:
    """Carry out a new job in this process."""
    refuse_if_used(folder)
    if job.config["task"] == "bound":
        result = compute_bound(job.config)
        with claimed(folder):
            write_config(folder, job.config, job.overrides)
            files.write_json(folder / files.BOUND, result)
        return outcome(folder, job.config)
    agent_class(job.config)  # so that the limit reaches the libraries that it loads
    with limited_threads(job.config["threads"]):
        run = Run(job.config, folder)
        for text in run.describe():
            say(text)
        with claimed(folder), signals.deferred() as received:
            write_config(folder, job.config, job.overrides)
            return carry_out(run, lambda: bool(received), say, bar=True)


def resume(folder: Path, overrides: list[str], say: Say) -> Summary:
    """Finish or extend the job in `folder`, in this process."""
    stored = files.read_config(folder)
    if (folder / files.SUMMARY).exists() and (folder / files.SUMMARY).stat().st_size:
        files.read_json(folder / files.SUMMARY)  # refuses a later release's run
    if not overrides and (result := outcome(folder, stored))["status"] == "finished":
        say("The run is already finished. To extend it, add slots=N.")
        return result
    config = for_resume(stored, overrides)
    if config["slots"] < stored["slots"]:
        raise DpdsError(
            f"slots={config['slots']} would shorten the run. Give {stored['slots']} or more."
        )
    with locked(folder), signals.deferred() as received:
        return proceed(folder, config, lambda: bool(received), say, bar=True)


def proceed(
    folder: Path, config: Config, stopped: Callable[[], bool], say: Say, *, bar: bool = False
) -> Summary:
    """Take a job from wherever it stands to the end of `config`. The caller holds the lock."""
    if (result := outcome(folder, config))["status"] == "finished":
        return result
    if config["task"] == "bound":
        files.write_json(folder / files.BOUND, compute_bound(config))
        for name in (files.SUMMARY, files.TRACEBACK):  # of a failed attempt
            (folder / name).unlink(missing_ok=True)
        return outcome(folder, config)
    agent_class(config)
    with limited_threads(config["threads"]):
        run = Run(config, folder)
        return carry_out(run, stopped, say, bar=bar)


def outcome(folder: Path, config: Config) -> Summary:
    """Where a job stands: its summary or its bound, always with a `status` and `slots_done`."""
    if config["task"] == "bound" and (folder / files.BOUND).exists():
        return files.read_json(folder / files.BOUND) | {"status": "finished", "slots_done": 0}
    summary = {"status": "not started", "slots_done": 0} | read_summary(folder)
    if summary["status"] == "finished" and summary["slots_done"] < config["slots"]:
        summary["status"] = "interrupted"  # it is being extended
    return summary
