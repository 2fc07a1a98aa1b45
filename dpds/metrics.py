"""Every metric of a run. The summary, devices.csv, the tables and the figures follow `METRICS`."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.ledgers import Span, UnrecordedError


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
    detail: bool = False  # whether a second table has it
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


def age_distribution(span: Span) -> tuple[Ints, Floats]:
    """Some ages, and the share of device-slots above each. The last share is 0.

    They are all ages up to 128, and then 16 for each doubling.
    """
    ages = np.append(np.arange(128), np.round(2 ** (np.arange(7 * 16, 32 * 16 + 1) / 16)))
    ages = ages[: np.searchsorted(ages, span.highest_age) + 1].astype(np.int64)
    counts = np.zeros(len(ages), np.int64)
    for rows in span.chunks():
        counts += np.bincount(np.searchsorted(ages, rows["aoi"].ravel()), minlength=len(ages))
    return ages, (counts.sum() - counts.cumsum()) / counts.sum()


def _aoi(span: Span) -> Any:
    return span.mean("aoi")


def _receiver_aoi(span: Span) -> Any:
    return span.mean("receiver_aoi")


def _born(span: Span) -> Any:
    """At least as many as were dropped, some of which may have been born before the span."""
    return np.maximum(span.mean("born"), span.mean("dropped"))


def _percentile(percent: int) -> Metric:
    return Metric(
        f"aoi_p{percent}_tail",
        "slots",
        f"{percent}th percentile",
        f"AoI, {percent}th percentile of the tail",
        lambda span: span.percentile(percent).astype(float),
        lambda span: span.percentile(percent, pooled=True)[0],
        **_DETAIL,
    )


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
        **_DETAIL,
    ),
    _percentile(95),
    _percentile(99),
    Metric(
        "violation_tail",
        "",
        "Share with AoI > limit",
        "Share of the tail with AoI > limit",
        lambda span: span.mean("aoi", lambda ages: ages > span.aoi_limit),
        **_DETAIL,
    ),
    Metric(
        "worst_aoi_tail",
        "slots",
        "Worst device's AoI",
        "Worst device's AoI, tail mean",
        overall=lambda span: _aoi(span).max(),
        **_DETAIL,
    ),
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
        **_DETAIL,
    ),
    Metric(
        "weighted_receiver_aoi_tail",
        "slots",
        "Weighted receiver AoI",
        "Weighted receiver's AoI, tail mean",
        overall=lambda span: np.mean(span.system.weights * _receiver_aoi(span)),
        reported=False,
    ),
    Metric(
        "receiver_peak_aoi_tail",
        "slots",
        "Receiver peak AoI",
        "Receiver's peak AoI, tail mean",
        **_mean_peak("receiver_peak"),
        **_DETAIL,
    ),
    Metric(
        "dropped_share_tail",
        "",
        "Share dropped",
        "Share of tasks dropped in the tail",
        **_ratio(lambda span: span.mean("dropped"), _born),
        reported=False,
    ),
)
METRICS = {metric.name: metric for metric in _DECLARED}
DROPPED = "dropped_share_tail"  # it stands beside the AoI wherever tasks can be dropped


class Leading(NamedTuple):
    """The names of the metrics that measure an objective."""

    plain: str
    weighted: str  # what agents minimise; it equals `plain` unless the weights differ
    peak: str


def leading(objective: str = "head_age") -> Leading:
    """The metrics that tables, figures, `tune` and the terminal lead with, for an objective."""
    if objective == "receiver_age":
        return Leading("receiver_aoi_tail", "weighted_receiver_aoi_tail", "receiver_peak_aoi_tail")
    return Leading("aoi_tail", "weighted_aoi_tail", "peak_aoi_tail")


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


def reported(
    *, weighted: bool = False, objective: str = "head_age", drops: bool = False
) -> list[str]:
    """The metrics that a report shows unasked, in order.

    Args:
        weighted: Whether the devices' weights differ.
        objective: `system.objective`.
        drops: Whether tasks can be dropped.
    """
    names = [name for name, m in METRICS.items() if m.reported and (weighted or not m.weighted)]
    lead = leading(objective)
    ages = [lead.plain, lead.weighted] if weighted else [lead.plain]
    if lead.plain not in names:
        names = ages + names
    if drops:
        names.insert(names.index(ages[-1]) + 1, DROPPED)
    return names


def with_limits(names: Sequence[str]) -> list[str]:
    """The columns of a table: the metrics, and each limit after the last metric that has it."""
    columns = [key for name in names for key in (name, *metric_named(name).limits)]
    return [key for place, key in enumerate(columns) if key not in columns[place + 1 :]]
