"""tune.json: what a study was asked to do, and what its trials have found."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report.stats.runs import run_table
from dpds.studies import TUNING
from dpds.studies.charge import charged_aoi

CHARGED = "charged_aoi"  # the objective of a result that sums up a suite's systems

# Its `values`; and once it has been run, its `folder`, each seed's `results`, and any `errors`.
Trial = dict[str, Any]


@dataclass
class Study:
    """The content of tune.json. Optuna is told the trials anew for each proposal."""

    where: list[Any]  # the arguments of the `Composer`
    overrides: list[str]
    check_seeds: str
    total: int
    trials: list[Trial] = field(default_factory=list)
    check: dict[str, Any] = field(default_factory=dict)
    working_folder: str = "."  # where relative paths start, and users' modules are found
    suite: str | None = None  # with one, a seed's result sums up its runs on all of `systems`
    systems: list[str] | None = None

    @classmethod
    def plan(cls, where: Sequence[Any], overrides: list[str], seeds: str, total: int) -> "Study":
        """A study with no trials yet, which can be resumed from any working folder."""
        config_dir, name, config_path = where
        folders = [
            str(Path(path).expanduser().resolve()) if path and Path(path).exists() else path
            for path in (config_dir, config_path)
        ]
        where = [folders[0], name, folders[1]]
        return cls(where, overrides, seeds, total, working_folder=str(Path.cwd()))

    @classmethod
    def read(cls, root: Path) -> "Study":
        """The study in `root`."""
        content = files.read_json(root / TUNING)
        try:
            names = {field.name for field in dataclasses.fields(cls)}
            return cls(**{key: value for key, value in content.items() if key in names})
        except TypeError:
            raise DpdsError(f"{root / TUNING} is damaged. Restore it from a copy.") from None

    def write(self, root: Path) -> None:
        """Store the study in `root`."""
        files.write_json(root / TUNING, dataclasses.asdict(self))

    def in_working_folder(self) -> contextlib.AbstractContextManager[None]:
        """Work in the folder where the study began, or here if that is gone."""
        if Path(self.working_folder).is_dir():
            return contextlib.chdir(self.working_folder)
        return contextlib.nullcontext()


def results_of(*trials: Trial) -> pd.DataFrame:
    """The trials' table of runs, with a row for each seed; none if they have not been run.

    The search lowers `value`: the AoI, charged for dropped tasks. The budget is a constraint.
    """
    runs = run_table(row for trial in trials for row in trial.get("results", ()))
    within_budget = runs.assign(budget_ratio=1.0, slots=math.inf)
    return runs.assign(value=charged_aoi(within_budget).mask(runs["failed"]))


def is_feasible(trial: Trial) -> bool:
    """Whether a trial that has been run meets the constraint in every seed."""
    return not results_of(trial)["marked"].any()
