"""Every metric of a run. The summary, devices.csv, the tables and the figures follow `METRICS`."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.files import BUDGET_TOLERANCE
from dpds.core.ledgers import Span, UnrecordedError
from dpds.core.plausible import below_bound

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Metric:
    """One number of a run. Where it is NaN, or a run is older than it, it shows as blank."""

    name: str  # its key in summary.json, and its column in CSV files
    unit: str
    label: str  # heads its column in the report's tables
    description: str  # names its axis
    per_device: Callable[[Span], Floats] | None = None  # its column in devices.csv, if it has one
    overall: Callable[[Span], float] | None = None  # by default, the mean of `per_device`
    tail: bool = True  # whether the span is the second half of the slots done, or all of them
    limits: tuple[str, ...] = ()  # the summary's keys that it is drawn and listed beside
    terminal: str = ""  # heads its column in the terminal, if it has one
    reported: bool = True  # whether the report's tables and the figures of users' sweeps have it
    detail: bool = False  # whether a second table has it, whatever the objective
    caveat: str = ""  # a share with this word stands beside every age, wherever it is above 0
    weighted: bool = False  # shown unasked only where the devices' weights differ
    basic: bool = False  # every finished run of every release has it

    @property
    def heading(self) -> str:
        """The label with its unit. The tables' legend says that ages are in slots."""
        if self.unit in ("", "slots"):
            return self.label
        return f"{self.label} ({self.unit})"

    @property
    def axis(self) -> str:
        """The description with its unit."""
        if not self.unit:
            return self.description
        return f"{self.description} ({self.unit})"

    def measure(self, span: Span) -> tuple[Floats | None, float | None]:
        """The value of each device, and that of the run.

        Each function gets its own copy of `span`, so that it cannot change what the next one reads.
        """
        try:
            each = self.per_device(copy.deepcopy(span)) if self.per_device else None
            if self.overall:
                value = float(self.overall(copy.deepcopy(span)))
            else:
                value = float(np.mean(np.asarray(each)))
        except UnrecordedError:
            return None, None
        return each, None if math.isnan(value) else value


def power_w(span: Span) -> Floats:
    """Each device's mean power."""
    return span.mean("energy_j") / span.system.slot_s


def budget_ratios(span: Span) -> Floats | None:
    """Each device's mean power over its budget. None if no device has a budget."""
    budget_w = span.budget_w
    return None if budget_w is None else power_w(span) / budget_w


def age_distribution(span: Span, age: str = "aoi") -> tuple[Ints, Floats]:
    """Some ages, and the share of device-slots in which the column `age` is above each.

    They are all ages up to 128, and then 16 for each doubling. The last share is 0.
    """
    ages = np.append(np.arange(128), np.round(2 ** (np.arange(7 * 16, 32 * 16 + 1) / 16)))
    ages = ages[: np.searchsorted(ages, span.highest(age)) + 1].astype(np.int64)
    counts = np.zeros(len(ages), np.int64)
    for rows in span.chunks(age):
        counts += np.bincount(np.searchsorted(ages, rows[age].ravel()), minlength=len(ages))
    return ages, (counts.sum() - counts.cumsum()) / counts.sum()


def _aoi(span: Span) -> Any:
    return span.mean("aoi")


def _receiver_aoi(span: Span) -> Any:
    return span.mean("receiver_aoi")


def _penalty(span: Span) -> Any:
    age = leading({"objective": span.system.objective}).age
    return span.mean(age, span.system.cost)


def _born(span: Span) -> Any:
    """At least as many as were dropped, some of which may have been born before the span."""
    return np.maximum(span.mean("born"), span.mean("dropped"))


def _extremes(age: str, noun: str) -> list[Metric]:
    """How high the ledgers' column `age` gets: at percentiles, above the limit, and at worst."""

    def percentile(percent: int) -> Metric:
        return Metric(
            f"{age}_p{percent}_tail",
            "slots",
            f"{percent}th percentile of {noun}",
            f"{noun[0].upper()}{noun[1:]}, {percent}th percentile of the tail",
            lambda span: span.percentile(percent, age).astype(float),
            lambda span: span.percentile(percent, age, pooled=True)[0],
            reported=False,
        )

    violation = Metric(
        f"{age.removesuffix('aoi')}violation_tail",
        "",
        f"Share with {noun} > limit",
        f"Share of the tail with {noun} > limit",
        lambda span: span.mean(age, lambda ages: ages > span.aoi_limit),
        reported=False,
    )
    worst = Metric(
        f"worst_{age}_tail",
        "slots",
        f"Worst device's {noun}",
        f"Worst device's {noun}, tail mean",
        overall=lambda span: span.mean(age).max(),
        reported=False,
    )
    return [percentile(95), percentile(99), violation, worst]


def _ratio(top: Callable[[Span], Floats], bottom: Callable[[Span], Floats]) -> dict[str, Any]:
    """A ratio for each device, and that of the sums for the run. 0 / 0 is blank."""
    divide = np.errstate(invalid="ignore")(np.divide)
    return {
        "per_device": lambda span: divide(top(span), bottom(span)),
        "overall": lambda span: divide(top(span).sum(), bottom(span).sum()),
    }


def _mean_peak(column: str) -> dict[str, Any]:
    """The mean of a column over the slots in which it is not 0."""
    return _ratio(lambda span: span.mean(column), lambda span: span.mean(column, np.sign))


_DETAIL: dict[str, Any] = {"reported": False, "detail": True}
_AOI: dict[str, Any] = {
    "per_device": _aoi,
    "limits": ("aoi_floor", "aoi_lower_bound"),
    "basic": True,
}
_POWER: dict[str, Any] = {"per_device": power_w, "limits": ("budget_w",), "basic": True}
_DECLARED = (
    Metric("aoi_mean", "slots", "Mean AoI", "AoI, whole-run mean", tail=False, **_AOI),
    Metric("aoi_tail", "slots", "Tail AoI", "AoI, tail mean", terminal="AoI tail", **_AOI),
    Metric(
        "weighted_aoi_tail",
        "slots",
        "Weighted tail AoI",
        "Weighted AoI, tail mean",
        overall=lambda span: np.mean(span.system.weights * _aoi(span)),
        limits=("weighted_aoi_floor", "weighted_aoi_lower_bound"),
        terminal="Weighted",
        weighted=True,
    ),
    Metric(
        "power_w_mean",
        "W",
        "Mean power",
        "Device power, whole-run mean",
        tail=False,
        reported=False,
        **_POWER,
    ),
    Metric(
        "power_w_tail", "W", "Tail power", "Device power, tail mean", terminal="power W", **_POWER
    ),
    Metric(
        "peak_aoi_tail",
        "slots",
        "Peak AoI",
        "Peak AoI, tail mean",
        **_mean_peak("peak"),
        reported=False,
    ),
    *_extremes("aoi", "AoI"),
    Metric(
        "offloaded_share_tail",
        "",
        "Share offloaded",
        "Share of bits offloaded in the tail",
        **_ratio(lambda span: span.mean("offloaded_bits"), lambda span: span.mean("served_bits")),
        **_DETAIL,
    ),
    Metric(
        "receiver_aoi_tail",
        "slots",
        "Receiver AoI",
        "Receiver's AoI, tail mean",
        _receiver_aoi,
        terminal="receiver AoI",
        **_DETAIL,
    ),
    Metric(
        "weighted_receiver_aoi_tail",
        "slots",
        "Weighted receiver AoI",
        "Weighted receiver's AoI, tail mean",
        overall=lambda span: np.mean(span.system.weights * _receiver_aoi(span)),
        terminal="w. receiver",
        reported=False,
        weighted=True,
    ),
    Metric(
        "receiver_peak_aoi_tail",
        "slots",
        "Receiver peak AoI",
        "Receiver's peak AoI, tail mean",
        **_mean_peak("receiver_peak"),
        **_DETAIL,
    ),
    *_extremes("receiver_aoi", "receiver AoI"),
    Metric(
        "dropped_share_tail",
        "",
        "Share dropped",
        "Share of tasks dropped in the tail",
        **_ratio(lambda span: span.mean("dropped"), _born),
        reported=False,
        caveat="dropped",
    ),
    Metric(
        "blocked_tail",
        "",
        "Share blocked",
        "Share of the tail in which the battery blocked the action",
        lambda span: span.mean("blocked"),
        reported=False,
        caveat="blocked",
    ),
    Metric(
        "penalty_tail",
        "",
        "Tail penalty",
        "Penalty of the age, tail mean",
        _penalty,
        lambda span: np.mean(span.system.weights * _penalty(span)),
        reported=False,
    ),
)
METRICS = {metric.name: metric for metric in _DECLARED}
DROPPED = "dropped_share_tail"
# The columns of trace.csv that are drawn as running means: the end of the figure's name, and the
# label of its axis.
CURVES = {
    "penalty": ("penalty", "Penalty of the age, running mean"),
    "receiver_aoi": ("receiver_aoi", "Receiver's age, running mean (slots)"),
    "aoi": ("aoi", "AoI, running mean (slots)"),
    "power_w": ("power", "Device power, running mean (W)"),
}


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
    """What leads for a run, or for several side by side. Nothing else looks at the objective."""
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


def metric_named(name: str) -> Metric:
    """One of `METRICS`, or else the tail's mean of a column of trace.csv, as `own_key` names it."""
    if name in METRICS:
        return METRICS[name]
    column = name.removeprefix("trace.").removesuffix("_tail")
    return Metric(name, "", f"Tail mean of {column}", f"{column}, tail mean")


def own_key(column: str) -> str:
    """The name for the tail's mean of an agent's figure, which no metric of ours can have."""
    key = f"{column}_tail"
    return f"trace.{key}" if key in METRICS or key.startswith("trace.") else key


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
