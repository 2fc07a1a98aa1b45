"""Run a study's trials, and check the best of them on fresh seeds."""

import contextlib
import dataclasses
import errno
import importlib.util
import operator
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dpds.config.check import known_as
from dpds.config.compose import Composer
from dpds.config.grid import as_overrides
from dpds.config.plan import Job, Plan, plan
from dpds.config.settings import split
from dpds.config.space import split_space
from dpds.config.suite import split_overrides
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.core.identity import lasting_settings
from dpds.report.stats.runs import flags_of, legend, run_row
from dpds.runs.commands import command
from dpds.runs.folder import locked, refuse_if_used
from dpds.runs.jobs import Say
from dpds.runs.multi import multirun
from dpds.runs.multi.manifest import Manifest
from dpds.studies import TUNING, Status
from dpds.studies.tuning import on_suite, views
from dpds.studies.tuning.search import propose, untried
from dpds.studies.tuning.study import Study, is_feasible, results_of

_TRIALS = "trials.csv"
_USUAL = ("seed=0,1,2", "checkpoint.keep=policy")
# What the operating system says of the faults that no value of an agent's key is to blame for.
_MACHINE_FAULTS = [
    os.strerror(getattr(errno, name))
    for name in (
        "ENOSPC",
        "EDQUOT",
        "EFBIG",
        "EROFS",
        "EIO",
        "ESTALE",
        "EMFILE",
        "ENFILE",
        "EACCES",
    )
]


class _StoppedError(Exception):
    """A signal stopped a multirun."""


class _MachineError(Exception):
    """A run could not end, through no fault of its trial."""


def start(study: Study, out: Path | None, say: Say) -> Status:
    """Begin a study, or go on with the same one in `out`."""
    tuner = _Tuner(study, say)
    return tuner.run(out or tuner.defaults.folder)


def resume(root: Path, overrides: Sequence[str], say: Say) -> Status:
    """Finish the study in `root`. `trials=N` extends it."""
    study = Study.read(root)
    launcher, hydra, own = split(overrides)
    for text in (*hydra, *own):
        key, _, count = text.partition("=")
        if key != "trials" or not count.isdecimal():
            raise DpdsError(f"resume cannot apply {text}. A tuning takes trials=N and a launcher.")
        study.total = int(count)
    if launcher:
        earlier = split(study.overrides)[0]
        study.overrides = [*(text for text in study.overrides if text not in earlier), *launcher]
    return _Tuner(study, say).run(root)


class _Tuner:
    """Building one checks the study, and writes nothing."""

    def __init__(self, study: Study, say: Say) -> None:
        if importlib.util.find_spec("optuna") is None:
            raise DpdsError('tune needs Optuna, from the extra: pip install ".[tune]".')
        if study.total < 1:
            raise DpdsError(f"The number of trials must be at least 1, not {study.total}.")
        self.study, self.say = study, say
        with study.in_working_folder():
            self.composer = Composer(*study.where)
            self.suite = on_suite.read(study.suite, study.systems)
        self.space, self.fixed = split_space(study.overrides)
        if self.suite:
            split_overrides(self.composer, self.fixed)  # refuses what a benchmark would
        self.defaults = self._plan({})
        self.fresh = f"seed={study.check_seeds}"
        checks = self._plan({}, self.fresh).jobs
        self.seeds = _seeds(self.defaults.jobs)
        if len(self.defaults.jobs) > len(self.seeds) * (
            len(self.suite.systems) if self.suite else 1
        ):
            raise DpdsError("tune takes one setting, but a config file sweeps more than the seed.")
        if shared := _seeds(checks) & self.seeds:
            raise DpdsError(f"Seed {min(shared)} is tuned on. Give other --check-seeds.")
        if self.suite:
            on_suite.refuse_ranking_seeds(self.suite, self.seeds | _seeds(checks))
        for key, dimension in self.space.items():
            for value in dimension.samples():
                self._try_out(key, value)

    def run(self, root: Path) -> Status:
        self.root = root
        if not (root / TUNING).exists():
            refuse_if_used(root)
        with locked(root):
            self._take_up_folder()
            try:
                with contextlib.suppress(_StoppedError, KeyboardInterrupt):
                    self._search()
                    return self._check()
            except BrokenPipeError:
                raise
            except (OSError, _MachineError) as error:
                again = command("resume", root) if (root / TUNING).exists() else "the same command"
                raise DpdsError(
                    f"The study in {root} has stopped: {error}. No trial is blamed. Free some "
                    f"space or mend that, and go on with: {again}"
                ) from None
        self.say(f"Interrupted. Continue with: {command('resume', root)}")
        return "interrupted"

    def _take_up_folder(self) -> None:
        study, root = self.study, self.root
        if (root / TUNING).exists():
            earlier = Study.read(root)
            if not self._continues(earlier):
                raise DpdsError(
                    f"The study in {root} began with other settings, seeds, ranges or code. "
                    "Restore them, or start a new one in another folder."
                )
            study.trials = earlier.trials
        elif taken := [*root.glob("trial*"), *root.glob("check_*")]:
            raise DpdsError(f"{taken[0]} is in the way. Choose another folder with --out.")
        study.total, study.check = max(study.total, len(study.trials)), {}

    def _continues(self, earlier: Study) -> bool:
        """Whether the ranges and seeds are those of `earlier`, whose first trial would repeat."""
        space, _ = split_space(earlier.overrides)
        if (space, earlier.check_seeds) != (self.space, self.study.check_seeds):
            return False
        done = [
            t for t in earlier.trials if (self.root / t.get("folder", "") / files.JOBS).exists()
        ]
        return all(_holds(self.root / t["folder"], self._plan(t["values"])) for t in done[:1])

    def _plan(self, values: dict[str, Any], *more: str) -> Plan:
        overrides = [*self.fixed, *as_overrides(values), *more]
        with self.study.in_working_folder():
            requests = [[*_USUAL, *overrides]]
            if self.suite:
                requests = on_suite.requests(self.suite, self.composer, overrides)
            return plan(self.composer, requests, multirun=True, name="tune")

    def _try_out(self, key: str, value: Any) -> None:
        try:
            self._plan({key: value}, "seed=0")
        except DpdsError as error:
            if "whole" not in str(error):
                raise
            raise DpdsError(
                f"{error} For whole numbers, write range(a,b) or int(interval(a,b))."
            ) from None

    def _search(self) -> None:
        trials = self.study.trials
        count = int(min(self.study.total, len(trials) + untried(self.space, trials)))
        for note in self.defaults.notes:
            self.say(note)
        if count < self.study.total:
            self.say(f"{count} trials try every setting, so there will not be {self.study.total}.")
        self.say(f"Tuning in {self.root}: {count} trials of {len(self.seeds)} seeds.")
        if self.suite:
            self.say(on_suite.explanation(self.suite))
        for number in range(count):
            if number == len(trials):
                if (values := propose(self.space, trials)) is None:
                    self.say("No setting is left to try.")
                    return
                trials.append({"values": values})
                self._save()
            trial = trials[number]
            # A failure may have been the machine's, so each launch tries it again.
            if "results" not in trial or results_of(trial)["failed"].any():
                trial |= self._outcome(trial["values"], trial.get("folder") or f"trial_{number}")
                self._save()
                self.say(views.trial_line(number, trial))

    def _outcome(self, values: dict[str, Any], folder: str, *more: str) -> dict[str, Any]:
        """Run the agent with `values` on every seed, or finish doing so."""
        try:
            planned = self._plan(values, *more)
        except DpdsError as error:
            self._plan({}, *more)  # raises if the values are not to blame
            failures = [{"aoi": None}] * len(self.seeds)
            return {"folder": "", "results": failures, "errors": [str(error)]}
        ended = self._launch(dataclasses.replace(planned, folder=self.root / folder, name=None))
        # A trial may not win by granting itself more energy than the agent's own allowance.
        allowed = 1 if self.suite else self.defaults.jobs[0].config["agent"]["budget_factor"]
        results = []
        for job, summary in zip(ended.manifest.jobs, ended.outcomes, strict=True):
            config = job.config
            factor = config["agent"]["budget_factor"] / allowed
            row = run_row(summary, config.system.num_devices, factor)
            results.append(row | {"seed": config.seed, "slots": config.slots})
        return {
            "folder": folder,
            "results": on_suite.by_seed(self.suite, results) if self.suite else results,
            "errors": [each["error"] for each in ended.outcomes if each.get("error")],
        }

    def _launch(self, planned: Plan) -> multirun.MultirunOutcome:
        """Return only if every job has finished, or has failed in a way that may be its own."""
        if (planned.folder / files.JOBS).exists():
            if not _holds(planned.folder, planned):
                raise DpdsError(f"{planned.folder} holds other runs than this study's. Move it.")
            ended = multirun.resume(planned.folder, split(self.fixed)[0], _ignore)
        else:
            ended = multirun.start(planned, _ignore)
        if ended.stopped:
            raise _StoppedError
        for job, summary in zip(ended.manifest.jobs, ended.outcomes, strict=True):
            folder = planned.folder / job.folder
            if summary["status"] not in ("finished", "failed"):
                raise _MachineError(f"the run in {folder} could not record its end")
            for fault in _MACHINE_FAULTS:
                if fault in (summary.get("error") or ""):
                    raise _MachineError(f"{fault}, for the run in {folder}")
        return ended

    def _check(self) -> Status:
        """The best trial's own AoI is biased low, as it was picked for it. So run it afresh."""
        trials, resuming = self.study.trials, command("resume", self.root)
        runs = results_of(*trials)
        if signs := legend(flags_of(runs)):
            self.say(signs)
        if runs["failed"].any():
            self.say(f"To try the failed runs again: {resuming}")
        feasible = [n for n, trial in enumerate(trials) if is_feasible(trial)]
        if not feasible:
            self._save()
            advice = "Try longer runs or other ranges"
            if untried(self.space, trials):
                advice += f", or add trials=N to: {resuming}"
            self.say(f"No trial kept its budgets and its queues in every seed. {advice}")
            return "failed"
        number = min(feasible, key=lambda n: results_of(trials[n])["value"].mean())
        values = trials[number]["values"]
        self.say(f"Checking trial {number} against the defaults, on {self.fresh}.")
        check = {
            "defaults": self._outcome({}, "check_defaults", self.fresh),
            "best": self._outcome(values, f"check_{number}", self.fresh),
        }
        self.study.check = check | {"trial": number, "overrides": as_overrides(values)}
        self._save()
        self.say(views.comparison(check["defaults"], check["best"]))
        for error in dict.fromkeys(error for part in check.values() for error in part["errors"]):
            self.say(f"A run of the check failed: {error}")
        self.say(f"Best: {' '.join(as_overrides(values))}\nFolder: {self.root}")
        return "failed" if any(part["errors"] for part in check.values()) else "finished"

    def _save(self) -> None:
        self.study.write(self.root)
        files.write_text(self.root / _TRIALS, views.trials_csv(self.study.trials))


def _holds(folder: Path, planned: Plan) -> bool:
    """Whether the multirun in `folder` has the settings and the code of `planned`."""
    stored = [lasting_settings(job.config) for job in Manifest.read(folder).jobs]
    wanted = [list(map(lasting_settings, known_as(job.config))) for job in planned.jobs]
    return len(stored) == len(wanted) and all(map(operator.contains, wanted, stored))


def _seeds(jobs: Sequence[Job]) -> set[int]:
    return {job.config["seed"] for job in jobs}


def _ignore(text: str) -> None:
    """A trial gets one line, not a multirun's."""
