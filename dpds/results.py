"""Runs as Python objects: their files as tables, and their curves on Matplotlib axes."""

import dataclasses
import functools
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.metrics import METRICS
from dpds.report.loading import find
from dpds.report.stats.groups import Group, group_runs, varied_keys
from dpds.report.stats.runs import Row, run_row, run_table
from dpds.summaries import LIMITS, declared_metrics, leading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Before 3.1, pandas may misread a number's last digit unless it is told not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_COLUMNS = (  # of `Results.table`, after those of the setting
    *("seed", "slots", "status", *METRICS, "worst_budget_ratio", *LIMITS),
    *("broke_budget", "queues_growing", "below_bound", "ignores", "error", "folder"),
)


@dataclasses.dataclass(frozen=True)
class Result:
    """A run's files, as `run` and `load` return them. The tables are read on first use.

    Attributes:
        folder: The run's folder, as an absolute path.
        config: The checked config, as nested dicts.
        summary: summary.json. Ages are in slots and powers in W. A key that ends in `_tail` is
            over the second half of the run.
    """

    folder: Path
    config: dict[str, Any] = dataclasses.field(repr=False)
    summary: dict[str, Any] = dataclasses.field(repr=False)

    @functools.cached_property
    def trace(self) -> pd.DataFrame:
        """trace.csv: a row per slot, with the mean `aoi` in slots, `power_w` and `queue`.

        It also has `slot`, `lambda` and the agent's own figures.
        """
        return self._read(files.TRACE, self.summary["slots_done"])

    @functools.cached_property
    def devices(self) -> pd.DataFrame:
        """devices.csv: a row per device, with its position in m, budget in W and metrics."""
        return self._read(files.DEVICES, None)

    @functools.cached_property
    def aoi_distribution(self) -> pd.DataFrame:
        """aoi_distribution.csv: the share of the tail's device-slots above each age.

        That is the age which `system.objective` names.
        """
        if leading(self.summary).violation not in self.summary:
            raise DpdsError(
                f"{self.folder} is older than the distribution of its objective's age. Extend or "
                "repeat it."
            )
        return self._read(files.DISTRIBUTION, None)

    @functools.cached_property
    def device_trace(self) -> pd.DataFrame:
        """device_trace.csv: a row per slot and device. It needs `record.per_device=true`.

        It has `slot`, `device`, `energy_j`, `arrival_bits`, and the state's and action's fields.
        """
        return self._read_per_device(files.DEVICE_TRACE)

    @functools.cached_property
    def device_outcomes(self) -> pd.DataFrame:
        """device_outcomes.csv: what became of each device's bits and tasks in each slot.

        It has the receiver's age too, and needs `record.per_device=true`.
        """
        return self._read_per_device(files.DEVICE_OUTCOMES)

    def plot(self, column: str | None = None, ax: "Axes | None" = None, **line: Any) -> "Axes":
        """Draw a column of `trace` over time, and return the axes.

        Args:
            column: By default the age that the run minimises. Ages and `power_w` are drawn as
                their means so far. Any other column is averaged over short blocks of slots.
            ax: Where to draw. By default on a new figure.
            **line: For Matplotlib's `plot`, such as `color` or `label`.
        """
        return Results(self.folder).plot_over_time(column, ax, **line)

    def _read_per_device(self, name: str) -> pd.DataFrame:
        if not self.config["record"]["per_device"]:
            raise DpdsError(f"{self.folder} has no device trace. Run with record.per_device=true.")
        return self._read(name, self.summary["slots_done"] * self.config["system"]["num_devices"])

    def _read(self, name: str, rows: int | None) -> pd.DataFrame:
        if not (self.folder / name).exists():
            raise DpdsError(
                f"{self.folder} has no {name}: it is a store's copy, or older than that file. "
                "Run it again."
            )
        return pd.read_csv(self.folder / name, nrows=rows, **_EXACT)


@dataclasses.dataclass(frozen=True)
class Results:
    """The runs of a multirun or a campaign, as `sweep` and `load` return them.

    Attributes:
        folder: The folder that holds them, as an absolute path.
    """

    folder: Path

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run: its agent, the keys that vary, its seed, and its results.

        The results are the metrics of summary.json, and are empty unless `status` is "finished".
        `broke_budget`, `queues_growing`, `below_bound` and `ignores` are the tables' marks.
        """
        keys, rows = varied_keys(self._groups), []
        declared: Row = {}
        for group in self._groups:
            setting = self._setting(group, keys)
            for run in sorted((*group.runs, *group.twins, *group.missing), key=lambda r: r.seed):
                row = run_row(run.summary, run.settings["system.num_devices"])
                row |= {"seed": run.seed, "slots": run.settings["slots"], "folder": run.folder}
                own = declared_metrics(run.summary)
                declared |= own
                rows.append(setting | row | own | {"error": run.summary.get("error")})
        columns = dict.fromkeys(("agent", *keys, "experiments", *_COLUMNS, *declared))
        return run_table(rows).reindex(columns=list(columns)).dropna(axis="columns", how="all")

    @functools.cached_property
    def means(self) -> pd.DataFrame:
        """A row for each setting: each metric's mean over the seeds, and its 95% interval.

        These are the rows of the results.csv that `plot` writes.
        """
        keys = varied_keys(self._groups)
        rows = [self._setting(group, keys) | group.row([]) for group in self._groups]
        return pd.DataFrame(rows).dropna(axis="columns", how="all")

    @functools.cached_property
    def runs(self) -> list[Result]:
        """The finished runs, in the order of `table`."""
        finished = self.table[self.table["status"] == "finished"]
        return [read_result(folder) for folder in finished["folder"]]

    @property
    def notes(self) -> list[str]:
        """What is left out of the tables and figures, and why."""
        return self._found.note_lines()

    def plot(
        self,
        metric: str | None = None,
        against: str | None = None,
        ax: "Axes | None" = None,
        **line: Any,
    ) -> "Axes":
        """Draw a metric's median over the seeds, with bars over their range. Returns the axes.

        Args:
            metric: Such as `power_w_tail`. By default the age that the runs minimise.
            against: The key on the x axis, such as `system.num_devices`. By default the one number
                that varies. If none does, or several do, each setting gets a row.
            ax: Where to draw. By default on a new figure.
            **line: For Matplotlib's `errorbar`, such as `marker`.
        """
        from dpds.report import axes

        return axes.against(self._finished(), metric, against, ax, **line)

    def plot_over_time(
        self, column: str | None = None, ax: "Axes | None" = None, **line: Any
    ) -> "Axes":
        """As `Result.plot`, with a line for each setting: the median, in the seeds' range."""
        from dpds.report import axes

        return axes.over_time(self._finished(), column, ax, **line)

    @functools.cached_property
    def _found(self) -> find.Results:
        return find.find_in([self.folder])

    @functools.cached_property
    def _groups(self) -> list[Group]:
        runs = [run for study in self._found.studies for run in study.runs]
        return group_runs(runs, self._found.bounds, keep_empty=True)

    def _finished(self) -> list[Group]:
        groups = [group for group in self._groups if group.runs]
        if not groups:
            raise DpdsError(f"No run in {self.folder} has finished. Resume it first.")
        return groups

    def _setting(self, group: Group, keys: list[str]) -> Row:
        row = {"agent": group.agent} | {key: _plain(group.settings.get(key)) for key in keys}
        names = [
            study.name
            for study in self._found.studies
            if study.name not in (find.SINGLE, find.MULTIRUN)
            and any(run.settings == group.first.settings for run in study.runs)
        ]
        return row | {"experiments": ",".join(names) or None}


def read_result(folder: Path) -> Result:
    """The run in `folder`."""
    return Result(folder, files.read_config(folder), files.read_json(folder / files.SUMMARY))


def read_results(folder: Path) -> Results:
    """The runs under `folder`. It says what it leaves out."""
    results = Results(folder)
    if results.table.empty:
        raise DpdsError(" ".join([f"{folder} holds no run that has started.", *results.notes]))
    for note in results.notes:
        print(note)
    return results


def _plain(value: Any) -> Any:
    """Settings hold a list as JSON, to be hashable. A tuple is too, and can be grouped by."""
    if isinstance(value, str) and value.startswith("["):
        try:
            return tuple(tuple(x) if isinstance(x, list) else x for x in json.loads(value))
        except ValueError:
            pass
    return value
