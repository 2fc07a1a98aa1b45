"""Every metric of a run. The summary, devices.csv, the tables and the figures follow `METRICS`."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.code import is_ours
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
        """The value of each device, and that of the run."""
        try:
            each = _call(self.per_device, span) if self.per_device else None
            if self.overall:
                value = float(_call(self.overall, span))
            else:
                value = float(np.mean(np.asarray(each)))
        except UnrecordedError:
            return None, None
        return each, None if math.isnan(value) else value


def _call(function: Callable[[Span], Any], span: Span) -> Any:
    """A user's function gets a copy, so that it cannot change what the next one reads."""
    return function(span if is_ours(function) else copy.deepcopy(span))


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
    age = "receiver_aoi" if span.system.objective == "receiver_age" else "aoi"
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
