"""Runs that differ only in the seed, their averages, and the keys in which such groups differ."""

import statistics
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from dpds.core import files
from dpds.core.arrays import Floats
from dpds.report.jobs import METRICS, Bound, Run, Settings

T = TypeVar("T")
Row = dict[str, Any]

FROZEN = "frozen.checkpoint"


def interval(samples: ArrayLike) -> tuple[Floats, Floats]:
    """The mean over the first axis, and the half-width of Student's 95% interval (NaN for one)."""
    values = np.asarray(samples, dtype=np.float64)
    count, mean = len(values), values.mean(axis=0)
    if count == 1:
        return mean, mean * np.nan
    return mean, stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(count)


@dataclass(frozen=True, eq=False)
class Group:
    """Runs with equal settings and different seeds."""

    runs: tuple[Run, ...]
    bound: Bound | None = None

    @property
    def settings(self) -> Settings:
        return self.runs[0].settings

    @property
    def agent(self) -> str:
        return self.settings["agent.name"]

    def estimate(self, metric: str) -> tuple[float, float]:
        """The mean of a summary's value over the seeds, and the half-width of its interval."""
        mean, half = interval([run.summary[metric] for run in self.runs])
        return float(mean), float(half)

    def mean(self, metric: str) -> float:
        return self.estimate(metric)[0]

    def reference(self, key: str) -> float | None:
        """The system's `aoi_floor`, `aoi_lower_bound` or `budget_w`, if it is known."""
        if key == "aoi_lower_bound" and self.bound is not None:
            return self.bound.aoi
        known = [run.summary[key] for run in self.runs if run.summary.get(key) is not None]
        # This mean is exact for equal values, so that groups with one level share one line.
        return statistics.mean(known) if known else None

    @property
    def infeasible(self) -> bool:
        return self.bound is not None and self.bound.aoi is None

    @property
    def worst_budget_ratio(self) -> float:
        """Over every device of every seed: an average would hide a run that broke its budget."""
        return max(run.summary["worst_budget_ratio"] for run in self.runs)

    @property
    def broke_budget(self) -> bool:
        return self.runs[0].finished and self.worst_budget_ratio > files.BUDGET_TOLERANCE

    @property
    def queues_growing(self) -> bool:
        return any(run.summary.get("queues_growing") for run in self.runs)

    def origin(self) -> Row:
        """The columns that say where a number came from."""
        return {
            "seeds": len(self.runs),
            "seed_values": " ".join(str(run.seed) for run in self.runs),
            "runs": " | ".join(str(run.folder) for run in self.runs),
        }

    def row(self, keys: Sequence[str]) -> Row:
        """The group's line in a table, with a column for each of the settings `keys`."""
        row: Row = {"agent": self.agent, "frozen": FROZEN in self.settings}
        row |= {key: self.settings.get(key) for key in (*keys, "agent.budget_factor", "slots")}
        for metric in METRICS:
            mean, half = self.estimate(metric)
            row |= {metric: mean, f"{metric}_low": mean - half, f"{metric}_high": mean + half}
        row |= {key: self.reference(key) for key in ("aoi_floor", "aoi_lower_bound", "budget_w")}
        for flag in ("infeasible", "worst_budget_ratio", "broke_budget", "queues_growing"):
            row[flag] = getattr(self, flag)
        return row | self.origin()


def split(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The items that share a key, in order of first appearance."""
    parts: dict[Hashable, list[T]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return list(parts.values())


def without(settings: Settings, *keys: str) -> Hashable:
    """The settings other than `keys`, in a form that can be compared and hashed."""
    return frozenset(item for item in settings.items() if item[0] not in keys)


def group_runs(runs: Iterable[Run], bounds: Mapping[str, Bound]) -> list[Group]:
    """The finished runs, gathered over their seeds. A seed met twice counts once."""
    groups = []
    finished = (run for run in runs if run.finished)
    for same in split(finished, lambda run: without(run.settings)):
        by_seed = {run.seed: run for run in sorted(same, key=lambda run: (run.seed, run.started))}
        groups.append(Group(tuple(by_seed.values()), bounds.get(same[0].system_key)))
    return groups


def varied_keys(groups: Sequence[Group]) -> list[str]:
    """The keys that, with the agent, tell the groups apart.

    Two agents, or two kinds of channel, have different keys; that alone is not a sweep.
    """
    every = [group.settings for group in groups]
    varied = []
    for key in dict.fromkeys(key for settings in every for key in settings):
        if key.startswith("agent.") or key == FROZEN:
            parts = split(every, lambda settings: (settings["agent.name"], FROZEN in settings))
        else:
            kind = key.rpartition(".")[0] + "._target_"
            parts = [[s for s in every if s.get(kind) == k] for k in {s.get(kind) for s in every}]
            parts.append([settings for settings in every if key in settings])
        if any(len({settings.get(key) for settings in part}) > 1 for part in parts):
            varied.append(key)
    return varied


def is_numeric(groups: Sequence[Group], key: str) -> bool:
    """Whether `key` can be an axis."""
    return all(type(g.settings[key]) in (int, float) for g in groups if key in g.settings)
