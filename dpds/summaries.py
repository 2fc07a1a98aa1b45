"""How to read a run's summary: what leads, what must stand beside it, and what limits it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dpds.core.files import BUDGET_TOLERANCE
from dpds.core.plausible import below_bound
from dpds.metrics import DROPPED, METRICS, metric_named

Summary = Mapping[str, Any]


class Leading(NamedTuple):
    """What the terminal, the tables, the figures, `tune` and the benchmark show first."""

    plain: str  # the metric
    weighted: str  # what agents minimise; it equals `plain` unless the weights differ
    noun: str  # what a sentence calls it
    curves: tuple[str, ...]  # those of `CURVES` that the run has, its own first
    age: str  # the ledgers' column behind it, of which aoi_distribution.csv is made
    age_noun: str
    details: tuple[str, ...]  # the metrics of how high that age gets
    violation: str  # one of those. A summary without this key has no distribution of `age`.
    drops_lower_it: bool  # if so, a score charges for the tasks that were dropped
    ceiling: str = "slots"  # the summary's key for the most that `weighted` can be


_HEAD_AGE = Leading(
    plain="aoi_tail",
    weighted="weighted_aoi_tail",
    noun="AoI",
    curves=("aoi", "power_w"),
    age="aoi",
    age_noun="AoI",
    details=("peak_aoi_tail", "aoi_p95_tail", "aoi_p99_tail", "violation_tail", "worst_aoi_tail"),
    violation="violation_tail",
    drops_lower_it=True,
)
_RECEIVER_AGE = Leading(
    plain="receiver_aoi_tail",
    weighted="weighted_receiver_aoi_tail",
    noun="receiver AoI",
    curves=("receiver_aoi", "aoi", "power_w"),
    age="receiver_aoi",
    age_noun="receiver AoI",
    details=(
        *("receiver_peak_aoi_tail", "receiver_aoi_p95_tail", "receiver_aoi_p99_tail"),
        *("receiver_violation_tail", "worst_receiver_aoi_tail"),
    ),
    violation="receiver_violation_tail",
    drops_lower_it=False,  # it falls only when a task is delivered
)


def leading(*summaries: Summary) -> Leading:
    """What leads for a run, or for several side by side."""
    lead = _HEAD_AGE
    if any(summary.get("objective") == "receiver_age" for summary in summaries):
        lead = _RECEIVER_AGE
    if any(summary.get("highest_penalty") is not None for summary in summaries):
        return lead._replace(
            plain="penalty_tail",
            weighted="penalty_tail",
            noun="penalty",
            curves=("penalty", *lead.curves),
            details=(lead.plain, *lead.details),
            ceiling="highest_penalty",
        )
    return lead


def caveats(*summaries: Summary) -> list[str]:
    """The metrics that must stand beside the ages of these runs, because of what happened."""
    return [
        name
        for name, metric in METRICS.items()
        if metric.caveat and any(summary.get(name) for summary in summaries)
    ]


# The summary's keys that limit a metric, and their headings in tables.
LIMITS = {
    "aoi_floor": "Floor",
    "aoi_lower_bound": "Bound",
    "budget_w": "Budget (W)",
    "weighted_aoi_floor": "Weighted floor",
    "weighted_aoi_lower_bound": "Weighted bound",
}
BOUNDS = ("aoi_lower_bound", "weighted_aoi_lower_bound")  # those that take a `bound` job


def declared_metrics(summary: Summary) -> dict[str, float]:
    """The tail's means of what the world's parts declare."""
    return {k: v for k, v in summary.items() if k.endswith("_tail") and k not in METRICS}


def reported(*summaries: Summary, weighted: bool = False) -> list[str]:
    """The metrics that a report of these runs shows unasked, in order.

    `weighted` says whether the devices' weights differ.
    """
    names = [name for name, m in METRICS.items() if m.reported and (weighted or not m.weighted)]
    lead = leading(*summaries)
    own = [lead.plain, lead.weighted] if weighted else [lead.plain]
    if lead.plain not in names:
        names = list(dict.fromkeys([*own, *names]))
    after = names.index(own[-1]) + 1
    return [*names[:after], *caveats(*summaries), *names[after:]]


def with_limits(names: Sequence[str]) -> list[str]:
    """The columns of a table: the metrics, and each limit after the last metric that has it."""
    columns = [key for name in names for key in (name, *metric_named(name).limits)]
    return [key for place, key in enumerate(columns) if key not in columns[place + 1 :]]


def limits_of(summary: Summary) -> dict[str, float | None]:
    """The run's `LIMITS`. Floors and bounds are proved only for queues that drop no task."""
    limits = {key: summary.get(key) for key in LIMITS}
    if summary.get(DROPPED):
        return dict.fromkeys(LIMITS) | {"budget_w": limits["budget_w"]}
    return limits


def is_impossible(summary: Summary, num_devices: int) -> bool:
    """Whether a finished run kept its budgets, and is yet clearly below its lower bounds."""
    if summary["status"] != "finished" or breaks_budget(summary["worst_budget_ratio"]):
        return False
    limits = limits_of(summary)
    return any(
        below_bound(summary.get(metric), limits[bound], summary["slots_done"], num_devices)
        for metric, bound in zip(("aoi_tail", "weighted_aoi_tail"), BOUNDS, strict=True)
        if limits[bound] is not None
    )


def breaks_budget(worst_ratio: float | None) -> bool:
    """Whether a device overspent by more than is tolerated. With no budget, none can."""
    return worst_ratio is not None and worst_ratio > BUDGET_TOLERANCE
