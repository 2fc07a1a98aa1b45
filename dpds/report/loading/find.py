"""Find the results under some folders, and sort them into experiments."""

import contextlib
import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report.loading.jobs import (
    FROZEN,
    Bound,
    StoredRun,
    absent_run,
    precedence,
    read_job,
    start_time,
    without,
)

OUTPUTS = Path("outputs")
SINGLE, MULTIRUN = "run", "multirun"
_MOST_NAMED = 3


@dataclass
class Study:
    """The runs of one experiment, and the folders that they were found in."""

    name: str
    sources: list[Path]
    runs: list[StoredRun]  # with those that are unfinished, or were only planned

    @property
    def readable(self) -> list[StoredRun]:
        return [run for run in self.runs if run.readable]


@dataclass
class Results:
    """All that a report is made from."""

    studies: list[Study] = field(default_factory=list)
    bounds: dict[Hashable, Bound] = field(default_factory=dict)  # by system key
    notes: dict[Path, list[str]] = field(default_factory=dict)  # what was left out, and why

    def note(self, path: Path, reason: str) -> None:
        """Record why `path` is left out, or what a reader must know of it."""
        if reason not in self.notes.setdefault(path, []):
            self.notes[path].append(reason)

    @contextlib.contextmanager
    def noting(self, path: Path) -> Iterator[None]:
        """If a file cannot be read, leave the block, and record that against `path`."""
        try:
            yield
        except (DpdsError, OSError) as error:
            self.note(path, str(error))

    def note_lines(self) -> list[str]:
        return [f"{path}: {'; '.join(reasons)}" for path, reasons in sorted(self.notes.items())]


@dataclass(frozen=True)
class _Launch:
    """One experiment's share of what one command started."""

    name: str
    source: Path
    started: datetime
    jobs: dict[Path, Any]  # each folder, and the config that was planned for it
    # Of an evaluated multirun: how each folder's policy was trained, and on which seed.
    policies: dict[Path, tuple[str, int]] = field(default_factory=dict)


def find_in(folders: Sequence[Path]) -> Results:
    """The results in the folders that a user named; with none, the newest in outputs/."""
    for folder in folders:
        if not folder.is_dir():
            raise DpdsError(f"{folder} is not a folder. Name a run, a multirun or a campaign.")
    return find(folders or [OUTPUTS], newest=not folders)


def find(roots: Sequence[Path], *, newest: bool) -> Results:
    """Every result under `roots`, or only the newest of each experiment."""
    results = Results()
    launches, bounds = _scan(roots, results)
    launches.sort(key=lambda launch: launch.started, reverse=True)
    # Single runs named beside a multirun are there to be compared with it.
    pooled = not newest and any(launch.name == MULTIRUN for launch in launches)
    studies: dict[str, Study] = {}
    older = []
    for launch in launches:
        name = MULTIRUN if pooled and launch.name == SINGLE else launch.name
        if newest and name in studies:
            older.append(launch)
            continue
        runs = _read_runs(launch, results)
        if any(run.readable for run in runs) or (runs and not newest):
            study = studies.setdefault(name, Study(name, [], []))
            study.sources.insert(0, launch.source)
            study.runs[:0] = runs
    results.studies = [study for _, study in sorted(studies.items()) if study.readable]
    _match(results, bounds)
    if older:
        results.note(roots[0], _older(older))
    if not newest:
        systems = {run.system_key for study in results.studies for run in study.runs}
        for bound in results.bounds.values():
            if bound.system_key not in systems:
                results.note(
                    bound.folder, "not drawn, as no run has this bound's system and budget"
                )
    return results


def _match(results: Results, bounds: Sequence[Bound]) -> None:
    """Of the runs that are equal, and of the bounds, keep one."""
    for study in results.studies:
        study.runs = _distinct(study.runs, results)
    newest_last = sorted(bounds, key=lambda bound: bound.started)
    results.bounds = {bound.system_key: bound for bound in newest_last}


def _older(launches: Sequence[_Launch]) -> str:
    names = list(dict.fromkeys(f"{launch.source} ({launch.name})" for launch in launches))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED} more"]
    return f"older results count only if you name their folders: {', '.join(names)}"


def _scan(roots: Sequence[Path], results: Results) -> tuple[list[_Launch], list[Bound]]:
    """What was launched under `roots`, and the bounds met on the way."""
    folders: dict[Path, Path] = {}
    for root in roots:
        walk = os.walk(root, onerror=lambda e: results.note(Path(e.filename), str(e.strerror)))
        for parent, children, _ in walk:
            children[:] = sorted(child for child in children if not child.startswith("."))
            for folder in (Path(parent), *(Path(parent, child) for child in children)):
                folders.setdefault(folder.resolve(), folder)
    launches, bounds = [], []
    for folder in folders.values():
        if _holds(folder, files.JOBS):
            try:
                launches += _read_launches(folder)
            except DpdsError as error:
                results.note(folder, f"{error} Until then its jobs count as single runs.")
    listed = {job.resolve() for launch in launches for job in launch.jobs}
    for resolved, folder in folders.items():
        single = resolved not in listed and _holds(folder, files.CONFIG, files.SUMMARY)
        if single or _holds(folder, files.BOUND):
            job = _read(folder, results)
            if isinstance(job, StoredRun):
                launches.append(_Launch(SINGLE, folder, job.started, {folder: None}))
            elif job:
                bounds.append(job)
    return launches, bounds


def _holds(folder: Path, *names: str) -> bool:
    return os.access(folder, os.X_OK) and any((folder / name).is_file() for name in names)


def _read_launches(folder: Path) -> list[_Launch]:
    path = folder / files.JOBS
    content = files.read_json(path)
    members: dict[str, dict[Path, Any]] = {}
    try:
        started = start_time(content)
        evaluated = content.get("study", {}).get("evaluate", {})
        policies = {folder / name: (p["training"], p["seed"]) for name, p in evaluated.items()}
        for job in content["jobs"]:
            for name in job["experiments"] or [MULTIRUN]:
                members.setdefault(str(name), {})[folder / job["folder"]] = job.get("config")
    except (KeyError, TypeError, ValueError) as error:
        raise DpdsError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    return [_Launch(name, folder, started, jobs, policies) for name, jobs in members.items()]


def _read_runs(launch: _Launch, results: Results) -> list[StoredRun]:
    runs = []
    for folder, planned in launch.jobs.items():
        job = _read(folder, results) or absent_run(folder, planned, launch.started)
        if isinstance(job, StoredRun):
            if folder in launch.policies:  # the sample is then the training, not the checkpoint
                training, seed = launch.policies[folder]
                job = replace(job, settings=job.settings | {FROZEN: training}, seed=seed)
            runs.append(job)
            if job.readable and not job.finished:
                results.note(folder, f"{job.state}; in no average")
    return runs


def _read(folder: Path, results: Results) -> StoredRun | Bound | None:
    with results.noting(folder):
        return read_job(folder)
    return None


def _distinct(runs: list[StoredRun], results: Results) -> list[StoredRun]:
    """`runs` with one for each setting and seed: a finished one, and the newest of those."""
    best: dict[object, StoredRun] = {}
    for run in sorted(runs, key=precedence, reverse=True):
        kept = best.setdefault((without(run.settings), run.seed), run)
        if kept is not run and run.readable:
            differs = run.finished and not run.repeats(kept)
            but = ", but gave other numbers" if differs else ""
            results.note(run.folder, f"repeats {kept.folder}{but}; only that one counts")
    return [run for run in runs if run in best.values()]
