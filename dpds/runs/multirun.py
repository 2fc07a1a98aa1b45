"""Start and resume a multirun or a campaign."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dpds.config.compose import Composer, line, parse
from dpds.config.launchers import launcher_settings
from dpds.config.plan import Job, Plan
from dpds.config.revise import for_resume
from dpds.core import files
from dpds.core.identity import flatten
from dpds.runs.folder import claimed, locked, refuse_if_used
from dpds.runs.jobs import outcome
from dpds.runs.launch import Supervisor
from dpds.runs.loop import Summary
from dpds.runs.manifest import Manifest
from dpds.runs.provenance import now


class Results(NamedTuple):
    """How a multirun ended."""

    manifest: Manifest
    outcomes: list[Summary]
    stopped: bool  # by a signal


def refuse_if_any_used(plan: Plan) -> None:
    """Raise if the multirun would overwrite something."""
    for folder in (plan.folder, *(plan.folder / job.folder for job in plan.jobs)):
        refuse_if_used(folder)


def start(plan: Plan) -> Results:
    """Carry out a new multirun."""
    assert plan.launcher is not None
    refuse_if_any_used(plan)
    with claimed(plan.folder):
        manifest = Manifest(plan.name, now(), plan.launcher, plan.jobs)
        manifest.write(plan.folder)
        return _supervise(plan.folder, manifest)


def resume(root: Path, overrides: Sequence[str]) -> Results:
    """Finish every job. `slots=N` extends the shorter ones; `hydra...` overrides the launcher."""
    parsed = parse(overrides)
    for_hydra = [line(item) for item in parsed if item.key_or_group.startswith("hydra")]
    for_jobs = [text for text in overrides if text not in for_hydra]
    with locked(root):
        manifest = Manifest.read(root)
        if for_hydra:
            manifest.launcher = launcher_settings(Composer().compose(for_hydra))
        for job in manifest.jobs:
            _revise(root, job, for_jobs)
        if manifest != Manifest.read(root):
            manifest.write(root)
        return _supervise(root, manifest)


def _revise(root: Path, job: Job, overrides: list[str]) -> None:
    if (root / job.folder / files.CONFIG).exists():
        # The job may have been extended by itself; the multirun may have been, and then stopped.
        slots = max(job.config["slots"], files.read_config(root / job.folder)["slots"])
        job.config["slots"] = slots
    if overrides or outcome(root / job.folder, job.config)["status"] != "finished":
        known = flatten(job.config)
        own = [t for t in overrides if not t.startswith("agent.") or t.partition("=")[0] in known]
        revised = for_resume(job.config, own)
        job.config = revised | {"slots": max(revised["slots"], job.config["slots"])}


def _supervise(root: Path, manifest: Manifest) -> Results:
    supervisor = Supervisor(root, manifest)
    stopped = not supervisor.run()
    return Results(manifest, [supervisor.outcome(i) for i in range(len(manifest.jobs))], stopped)
