"""A campaign with a store: it skips the jobs that are stored, and stores those that finish."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from dpds import store
from dpds.config.check import known_as
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job, Plan
from dpds.runs.folder import refuse_if_used
from dpds.runs.jobs import Say
from dpds.runs.multi.manifest import Manifest
from dpds.runs.multi.multirun import MultirunOutcome, refuse_if_any_used
from dpds.runs.provenance import now
from dpds.store import Store

STORED = "stored"  # the folder, within a campaign's, of the jobs that it took from the store


def as_stored(config: JobConfig, kept: Store) -> JobConfig | None:
    """The config under which `kept` has this job, if it does. Its plug-ins' versions may be old."""
    return next(filter(kept.has, known_as(config)), None)


def split_stored(planned: Plan, kept: Store) -> tuple[Plan, list[Job]]:
    """The plan of what `kept` lacks, and the jobs that it has."""
    stored, left = [], []
    for job in planned.jobs:
        if config := as_stored(job.config, kept):
            stored.append(dataclasses.replace(job, config=config))
        else:
            left.append(job)
    study = planned.study | {"store": str(kept.folder.resolve())}
    note = f"{kept.folder} has {len(stored)} of the {len(planned.jobs)} jobs. They are not run."
    return dataclasses.replace(
        planned, jobs=left, study=study, notes=[*planned.notes, note]
    ), stored


def unpack_beside(planned: Plan, stored: Sequence[Job], kept: Store, say: Say) -> None:
    """Put the stored jobs in the campaign's folder, if the other jobs can start there too."""
    refuse_if_any_used(planned)
    unpack(stored, kept, planned.folder / STORED, say)


def unpack(jobs: Sequence[Job], kept: Store, folder: Path, say: Say) -> None:
    """Write stored jobs to `folder`, as a finished multirun that `plot` can read."""
    refuse_if_used(folder)
    unpacked = []
    for job in jobs:
        name = store.key(job.config)
        if job.config["task"] == "bound" or kept.has_trace(name):
            kept.unpack(name, folder / name)
            unpacked.append(dataclasses.replace(job, folder=name))
    if unpacked:
        Manifest(None, now(), {}, unpacked).write(folder)
    if scores_only := len(jobs) - len(unpacked):
        say(f"The figures lack {scores_only} stored runs, of which only the scores were kept.")


def keep_finished(ended: MultirunOutcome, root: Path, say: Say) -> None:
    """Add the finished jobs of the campaign in `root` to its store."""
    kept, added = Store(Path(ended.manifest.study["store"])), 0
    for job, outcome in zip(ended.manifest.jobs, ended.outcomes, strict=True):
        if outcome["status"] == "finished" and not kept.has(job.config):
            kept.add(root / job.folder)
            added += 1
    say(f"Added {added} jobs to {kept.folder}")
