"""Find the results under some folders, and sort them into experiments."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report.groups import without
from dpds.report.jobs import Bound, Run, read_job, start_time

SINGLE, MULTIRUN = "run", "multirun"


@dataclass
class Study:
    """The runs of one experiment, and the folders that they were found in."""

    name: str
    sources: list[Path]
    runs: list[Run]


@dataclass
class Results:
    """All that a report is made from."""

    studies: list[Study] = field(default_factory=list)
    bounds: dict[str, Bound] = field(default_factory=dict)  # by system key
    notes: dict[Path, list[str]] = field(default_factory=dict)  # what was left out, and why

    def note(self, path: Path, reason: str) -> None:
        """Record why `path` is left out, or what a reader must know of it."""
        if reason not in self.notes.setdefault(path, []):
            self.notes[path].append(reason)

    def note_lines(self) -> list[str]:
        return [f"{path}: {'; '.join(reasons)}" for path, reasons in sorted(self.notes.items())]


@dataclass(frozen=True)
class _Launch:
    """One experiment's share of what one command started."""

    name: str
    source: Path
    started: datetime
    jobs: list[Path]


def find(roots: Sequence[Path], *, newest: bool) -> Results:
    """Every result under `roots`, or only the newest of each experiment."""
    results = Results()
    launches = sorted(_scan(roots, results), key=lambda launch: launch.started, reverse=True)
    # Single runs named beside a multirun are there to be compared with it.
    pooled = not newest and any(launch.name == MULTIRUN for launch in launches)
    studies: dict[str, Study] = {}
    for launch in launches:
        name = MULTIRUN if pooled and launch.name == SINGLE else launch.name
        if newest and name in studies:
            continue
        runs = [job for folder in launch.jobs if isinstance(job := _read(folder, results), Run)]
        for run in runs:
            if not run.finished:
                results.note(run.folder, f"{run.state}; in no average")
        if runs:
            study = studies.setdefault(name, Study(name, [], []))
            study.sources.insert(0, launch.source)
            study.runs[:0] = runs
    for study in studies.values():
        study.runs = _distinct(study.runs, results)
    results.studies = sorted(studies.values(), key=lambda study: study.name)
    return results


def _scan(roots: Sequence[Path], results: Results) -> list[_Launch]:
    """List what was launched under `roots`, and keep the bounds met on the way."""
    folders: dict[Path, Path] = {}
    for root in roots:
        walk = os.walk(root, onerror=lambda e: results.note(Path(e.filename), str(e.strerror)))
        for parent, children, _ in walk:
            children[:] = sorted(child for child in children if not child.startswith("."))
            for folder in (Path(parent), *(Path(parent, child) for child in children)):
                folders.setdefault(folder.resolve(), folder)
    launches = []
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
            if isinstance(job, Run):
                launches.append(_Launch(SINGLE, folder, job.started, [folder]))
    return launches


def _holds(folder: Path, *names: str) -> bool:
    return os.access(folder, os.X_OK) and any((folder / name).is_file() for name in names)


def _read_launches(folder: Path) -> list[_Launch]:
    path = folder / files.JOBS
    content = files.read_json(path)
    members: dict[str, list[Path]] = {}
    try:
        started = start_time(content)
        for job in content["jobs"]:
            for name in job["experiments"] or [MULTIRUN]:
                members.setdefault(str(name), []).append(folder / job["folder"])
    except (KeyError, TypeError, ValueError) as error:
        raise DpdsError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    return [_Launch(name, folder, started, jobs) for name, jobs in members.items()]


def _read(folder: Path, results: Results) -> Run | Bound | None:
    try:
        job = read_job(folder)
    except (DpdsError, OSError) as error:
        results.note(folder, str(error))
        return None
    if isinstance(job, Bound) and job.started >= results.bounds.get(job.system_key, job).started:
        results.bounds[job.system_key] = job
    return job


def _distinct(runs: list[Run], results: Results) -> list[Run]:
    """`runs` with one for each setting and seed: a finished one, and the newest of those."""
    best: dict[object, Run] = {}
    for run in sorted(runs, key=lambda run: (run.finished, run.started), reverse=True):
        kept = best.setdefault((without(run.settings), run.seed), run)
        if kept is not run:
            differs = run.finished and run.summary["aoi_mean"] != kept.summary["aoi_mean"]
            but = ", but gave other numbers" if differs else ""
            results.note(run.folder, f"repeats {kept.folder}{but}; only that one counts")
    return [run for run in runs if run in best.values()]
