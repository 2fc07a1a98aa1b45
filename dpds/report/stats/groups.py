"""Runs that differ only in the seed, their averages, and the keys in which such groups differ.

- Runs are averaged only if their configs agree in all but the seed and the keys that cannot change
  a result, such as `record`. `system.layout_seed` may follow the seed, and the bound is then the
  mean of the runs' bounds.
- A seed that is found twice counts once, by its newest finished run. Seeds that agree exactly in
  every metric, as a deterministic agent's do on traces, count as one run.
- A reader's `strict` keeps runs apart only if it sorts their devices differently, which happens
  where ids store accents apart from their letters.
- A metric is shown only if every finished seed has it. Percentiles are taken in each seed, and then
  averaged.
- Failed and unfinished runs enter no average. Tables count them, as in "2 of 3 (1 failed)", and CSV
  files list them in `failed_seeds` and `unfinished_seeds`.
"""

import functools
import json
import math
import statistics
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from dpds.core import identity
from dpds.core.arrays import Floats
from dpds.metrics import METRICS, metric_named
from dpds.report.loading.jobs import FROZEN, Bound, Settings, StoredRun, precedence, without
from dpds.report.stats.intervals import interval, spread, spread_columns
from dpds.report.stats.runs import MARKS, Row, flags_of, run_row, run_table
from dpds.summaries import LIMITS, Leading, caveats, leading, reported

T = TypeVar("T")

_MOST_NAMED_KEYS = 3
_LAYOUT = "system.layout_seed"


@dataclass(frozen=True, eq=False)
class Group:
    """Runs with equal settings and different seeds."""

    runs: tuple[StoredRun, ...]
    # Seeds that failed or did not finish. If there are any, `runs` may be empty.
    missing: tuple[StoredRun, ...] = ()
    twins: tuple[StoredRun, ...] = ()  # seeds that only repeat the one run
    usual: frozenset[str] = frozenset()  # keys that its label leaves unsaid
    layouts: bool = False  # whether each seed has its own layout, and so its own bound

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """The rows of `runs` in the table of runs."""
        devices = self.settings["system.num_devices"]
        return run_table(run_row(run.summary, devices) for run in self.runs)

    @functools.cached_property
    def flags(self) -> list[str]:
        """Those of `MARKS` that it has. A run that is drawn while unfinished says so itself."""
        found = set(flags_of(self.table)) - {"failed"}
        return [flag for flag in MARKS if flag in found or (flag == "failed" and self.missing)]

    @property
    def settings(self) -> Settings:
        if self.layouts:
            return self.first.settings | {_LAYOUT: "seed"}
        return self.first.settings

    @property
    def agent(self) -> str:
        return self.settings["agent.name"]

    @property
    def system(self) -> Hashable:
        """What agents that ran in one system share, whatever their allowances."""
        return without(self.settings, *(k for k in self.settings if not k.startswith("system.")))

    @property
    def first(self) -> StoredRun:
        """A run that stands for all, in what they share."""
        return (self.runs or self.missing)[0]

    @property
    def weighted(self) -> bool:
        """Whether the devices' weights differ."""
        weights = json.loads(str(self.settings.get("system.weights", 1)))
        return identity.weights_differ({"system.weights": weights})

    def has(self, metric: str) -> bool:
        """Whether every seed has a value."""
        return not math.isnan(self.mean(metric))

    def values(self, metric: str) -> Floats:
        """A summary's value in each seed; NaN where a run lacks it."""
        return np.array([run.summary.get(metric) for run in self.runs], dtype=np.float64)

    def estimate(self, metric: str) -> tuple[float, float]:
        """The mean of a summary's value over the seeds, and the half-width of its interval."""
        mean, half = interval(self.values(metric)) if self.runs else (math.nan, math.nan)
        return float(mean), float(half)

    def mean(self, metric: str) -> float:
        return self.estimate(metric)[0]

    def spread(self, metric: str) -> Floats:
        """The median of a summary's value over the seeds, its least and its greatest."""
        return spread(self.values(metric))

    def reference(self, key: str) -> float | None:
        """The system's value of one of `LIMITS`, if it is known."""
        known = self.table[key].dropna().tolist() if self.runs else []
        if not known or (self.layouts and len(known) < len(self.runs)):
            return None
        # This mean is exact for equal values, so that groups with one level share one line.
        return float(statistics.mean(known))

    @property
    def infeasible(self) -> bool:
        """Whether its bound proves that no policy can keep the budgets."""
        return any(run.summary.get("infeasible") for run in (*self.runs, *self.missing))

    @property
    def worst_budget_ratio(self) -> float:
        """Over every device of every seed: an average would hide a run that broke its budget."""
        return float(self.table["budget_ratio"].max())

    @property
    def broke_budget(self) -> bool:
        return "broke_budget" in self.flags

    @property
    def queues_growing(self) -> bool:
        return "queues_growing" in self.flags

    def origin(self) -> Row:
        """The columns that say where a number came from."""
        return {
            "seeds": len(self.runs),
            "seed_values": _seeds(self.runs),
            "failed_seeds": _seeds(run for run in self.missing if run.failed),
            "unfinished_seeds": _seeds(run for run in self.missing if not run.failed),
            "identical_seeds": _seeds(self.twins),
            "runs": " | ".join(str(run.folder) for run in self.runs),
        }

    def row(
        self, keys: Sequence[str], metrics: Sequence[str] = (), spreads: Sequence[str] = ()
    ) -> Row:
        """The group's line in a table, with the settings `keys`, our metrics and `metrics`.

        The metrics in `spreads` also have their median and range.
        """
        row: Row = {"agent": self.agent, "frozen": FROZEN in self.settings}
        row |= {key: self.settings.get(key) for key in (*keys, "agent.budget_factor", "slots")}
        for metric in (*METRICS, *metrics):
            mean, half = self.estimate(metric)
            row |= {metric: mean, f"{metric}_low": mean - half, f"{metric}_high": mean + half}
        row |= {key: self.reference(key) for key in LIMITS}
        row["aoi_limit"] = self.reference("aoi_limit")
        for flag in ("infeasible", "worst_budget_ratio", "broke_budget", "queues_growing"):
            row[flag] = getattr(self, flag) if self.runs else None
        row["objective"] = self.settings.get("system.objective", "head_age")
        row["ignores"] = "; ".join(self.first.summary.get("ignores", ()))
        row["below_bound"] = "below_bound" in self.flags if self.runs else None
        row |= self.origin()
        for metric in spreads:
            row |= zip(spread_columns(metric), self.spread(metric).tolist(), strict=True)
        return row


def lead_of(groups: Sequence[Group]) -> Leading:
    """What a table or a figure of these groups leads with."""
    return leading(*(run.summary for group in groups for run in (*group.runs, *group.missing)))


def leading_metric(groups: Sequence[Group]) -> str:
    """The metric that leads: the weighted one, if all of the groups have unequal weights."""
    lead = lead_of(groups)
    return lead.weighted if all(g.weighted and g.has(lead.weighted) for g in groups) else lead.plain


def shown_metrics(groups: Sequence[Group], chosen: Sequence[str] = ()) -> list[str]:
    """The `chosen` metrics, or the usual ones. An age comes with its caveats."""
    summaries, lead = [run.summary for group in groups for run in group.runs], lead_of(groups)
    if not chosen:
        return reported(*summaries, weighted=any(group.weighted for group in groups))
    own = (lead.plain, lead.weighted, *lead.details)
    if any(name in own or metric_named(name).unit == "slots" for name in chosen):
        return list(dict.fromkeys([*chosen, *caveats(*summaries)]))
    return list(chosen)


def split(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The items that share a key, in order of first appearance."""
    parts: dict[Hashable, list[T]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return list(parts.values())


def group_runs(
    runs: Iterable[StoredRun], bounds: Mapping[Hashable, Bound], *, keep_empty: bool = False
) -> list[Group]:
    """The runs, gathered over their seeds. A seed met twice counts once.

    `keep_empty` also gives the groups in which no seed finished.
    """
    groups = []
    for same in split(runs, lambda run: without(run.settings)):
        if bound := bounds.get(same[0].system_key):
            same = [replace(run, summary=run.summary | bound.found) for run in same]
        by_seed = {run.seed: run for run in sorted(same, key=lambda r: (r.seed, precedence(r)))}
        finished = tuple(run for run in by_seed.values() if run.finished)
        missing = tuple(run for run in by_seed.values() if not run.finished)
        # If nothing in a run is random, its seeds are one sample, not several with no spread.
        count = 1 if all(run.repeats(finished[0]) for run in finished) else len(finished)
        groups.append(Group(finished[:count], missing, finished[count:]))
    return _with_usual([group for group in _over_layouts(groups) if group.runs or keep_empty])


def _over_layouts(groups: list[Group]) -> list[Group]:
    """Pool the settings that differ only in the layout, if each has just the seed of its layout."""
    pooled = []
    for alike in split(groups, lambda group: without(group.settings, _LAYOUT)):
        every = [run for group in alike for run in (*group.runs, *group.missing, *group.twins)]
        if len(alike) > 1 and all(run.seed == run.settings.get(_LAYOUT) for run in every):
            every.sort(key=lambda run: run.seed)
            finished = tuple(run for run in every if run.finished)
            missing = tuple(run for run in every if not run.finished)
            pooled.append(Group(finished, missing, layouts=True))
        else:
            pooled += alike
    return pooled


def _with_usual(groups: list[Group]) -> list[Group]:
    """A label leaves out a key that varies only in another class, which may mean another thing.

    Where many of the agents' keys vary, as in an ablation, only the exceptions are named.
    """
    keys = [key for key in varied_keys(groups) if key.startswith("agent.")]

    def peers(group: Group, key: str, alike_in: str) -> list[object]:
        kind = group.settings.get(alike_in)
        return [other.settings.get(key) for other in groups if other.settings.get(alike_in) == kind]

    def is_usual(group: Group, key: str) -> bool:
        if len(keys) <= _MOST_NAMED_KEYS:
            return len(set(peers(group, key, "agent._target_"))) == 1 and key != "agent._target_"
        values = peers(group, key, "agent.name")
        return 2 * values.count(group.settings.get(key)) > len(values)

    return [replace(g, usual=frozenset(key for key in keys if is_usual(g, key))) for g in groups]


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
            # A missing class is a choice too: devices that stand still have no mobility.
            parts.append([settings for settings in every if key in settings or key == kind])
        if any(len({settings.get(key) for settings in part}) > 1 for part in parts):
            varied.append(key)
    return varied


def is_numeric(groups: Sequence[Group], key: str) -> bool:
    """Whether `key` can be an axis."""
    return all(type(g.settings[key]) in (int, float) for g in groups if key in g.settings)


def _seeds(runs: Iterable[StoredRun]) -> str:
    return " ".join(str(run.seed) for run in runs)
