"""Run a planned benchmark, or finish one, and write its leaderboard."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dpds.config.compose import Composer
from dpds.config.plan import Plan
from dpds.config.settings import split
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report.options import Options
from dpds.report.output import publish
from dpds.runs.commands import command
from dpds.runs.folder import refuse_if_used
from dpds.runs.jobs import Say
from dpds.runs.multi import multirun
from dpds.store import Store, key
from dpds.studies import Status, probe
from dpds.studies.benchmark import views
from dpds.studies.benchmark.leaderboard import BOUND, REFERENCES, Leaderboard
from dpds.studies.benchmark.planning import plan_benchmark, result_of


def rank(
    composer: Composer,
    overrides: Sequence[str],
    suite: str | Path = "v2",
    systems: Sequence[str] | None = None,
    rivals: Sequence[str] | None = None,
    out: Path | None = None,
) -> pd.DataFrame:
    """Run a benchmark, and return its leaderboard.csv. Failed runs show in its column `failed`."""
    planned = plan_benchmark(composer, overrides, suite, systems, rivals)
    planned.folder = out or planned.folder
    for note in planned.notes:
        print(note)
    if start(planned, print) == "interrupted":
        raise KeyboardInterrupt
    return pd.read_csv(planned.folder / views.LEADERBOARD, dtype={"agent": str})


def start(planned: Plan, say: Say) -> Status:
    """Run what is not stored, and rank."""
    if planned.jobs:
        return _conclude(multirun.start(planned, say), planned.folder, say)
    refuse_if_used(planned.folder)
    _rank(planned.study["benchmark"], planned.folder, say)
    return "finished"


def resume(root: Path, overrides: Sequence[str], say: Say) -> Status:
    """Finish the jobs in `root`, try the failed ones again, and rank."""
    for text in split(overrides)[2]:
        if text.partition("=")[0] in ("slots", "accept_changed_code"):
            raise DpdsError(f"With {text} the runs could not be compared. Start a new benchmark.")
    return _conclude(multirun.resume(root, overrides, say), root, say)


def _conclude(ended: multirun.MultirunOutcome, root: Path, say: Say) -> Status:
    jobs = {j.folder: (j, s) for j, s in zip(ended.manifest.jobs, ended.outcomes, strict=True)}
    left = sum(summary["status"] not in ("finished", "failed") for summary in ended.outcomes)
    if ended.stopped or left:
        say(f"{left} of {len(jobs)} jobs are left. Continue with: {command('resume', root)}")
        return "interrupted"
    study = ended.manifest.study["benchmark"]
    failures: dict[tuple[str, str], list[Path]] = {}
    for cell in (cell for cell in study["cells"] if cell.get("folder")):
        (job, summary), folder = jobs[cell["folder"]], root / cell["folder"]
        if summary["status"] == "failed":
            failures.setdefault((cell["agent"], summary["error"]), []).append(folder)
        if cell["agent"] != BOUND and job.config.slots != study["slots"][cell["system"]]:
            raise DpdsError(f"{folder} was extended. Start a new benchmark.")
        cell["result"] = result_of(summary, job.config)
    for (agent, error), folders in failures.items():
        say(f"{agent} failed in {len(set(folders))} jobs: {error} ({folders[0] / files.TRACEBACK})")
    if study["store"]:
        kept = Store(Path(study["store"]))
        finished = [pair for pair in jobs.values() if pair[1]["status"] == "finished"]
        probe.record(kept, (job.config for job, _ in finished if job.config.task == "run"))
        for job, summary in finished:
            if kept.has_trace(key(job.config)):  # for a campaign; a score needs only the summary
                kept.add(root / job.folder)
            else:
                kept.write(job.config.stored, summary)
        say(f"Stored the {len(finished)} of {len(jobs)} jobs that finished in {kept.folder}")
    _rank(study, root, say)
    return "failed" if any(agent != BOUND for agent, _ in failures) else "finished"


def _rank(study: dict[str, Any], root: Path, say: Say) -> None:
    if all(cell["agent"] in REFERENCES for cell in study["cells"]):
        return
    board, options = Leaderboard(study), Options(**study.get("options", {}))
    contents = views.as_files(board, options)
    publish(root, contents, "benchmark")
    say(views.as_text(board, options))
    say(f"Wrote {', '.join(contents)}.\nFolder: {root}")
