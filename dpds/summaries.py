"""How to read `summary.json`: its keys, which of them lead, and what limits them.

Ages are in slots. A key that ends in `_tail` is over the slots from ⌊slots done / 2⌋ on. A result
is `null` while the run is under way, and where it is not defined.

Attributes:
    aoi_mean,aoi_tail: The mean of all devices' `State.aoi`, over the whole run and over the tail.
    weighted_aoi_tail: Σ w·a / Σ w. It equals `aoi_tail` unless `weights_differ` is true.
    worst_aoi_tail: That of the device for which it is largest.
    peak_aoi_tail: The mean age at which tasks ended; of several in a slot, the oldest counts. Tasks
        that never end are left out, so read it beside `queues_growing`.
    aoi_p95_tail,aoi_p99_tail: The least age that is not exceeded in 95% or 99% of all slots and
        devices, as by NumPy's `inverted_cdf`. An empty queue counts, with the age 0.
    violation_tail: The share of the slots and devices with an age above `aoi_limit`.
    receiver_aoi_tail: The mean receiver's age. `weighted_receiver_aoi_tail`,
        `worst_receiver_aoi_tail`, `receiver_aoi_p95_tail`, `receiver_aoi_p99_tail` and
        `receiver_violation_tail` are as above.
    receiver_peak_aoi_tail: Its mean over the slots in which a delivery lowers it.
    penalty_tail: The weighted mean penalty of the objective's age; that age itself with no penalty.
        `highest_penalty` is the most that a slot of this run could have cost.
    aoi_floor,weighted_aoi_floor: The mean arrival rate. It is `null` where tasks can be dropped,
        and where the load is not fixed.
    aoi_lower_bound,weighted_aoi_lower_bound: There if, when the run ended, a bound of the same
        system lay beside its folder or in `outputs/`.
    power_w_mean,power_w_tail,budget_w: Means over the devices, in W. With batteries there is no
        budget, and after a change in mid-run it is its mean over the tail.
    worst_budget_ratio: The largest ratio of a device's tail power to its budget.
        `devices_over_budget` lists those above 1.02.
    offloaded_share_tail: The share of the served bits that went by radio.
    dropped_share_tail: The tasks dropped or replaced, over those born, and at most 1. `drops` says
        whether there were any.
    blocked_tail,battery_j_tail,harvested_j_tail: The share of the slots and devices in which the
        battery blocked the action, its mean level, and the mean harvest that it took in.
    queues_growing: Whether some device's age keeps rising. The run is cut into 40 stretches. In
        each of the last ten, the device's mean age must be over 10 slots above that of the second
        quarter. In the last quarter it must be over 15% above that in the third. A short run cannot
        tell a queue near overload from one just beyond, and growth that starts late is missed.
    status,error,slots_done: `running`, `finished`, `interrupted` or `failed`. A run that was
        killed still shows `running`.
    agent,seed,slots,objective: As in the config.
    ignores: In words, what the agent does not allow for in this world.
    track,whole_run,learning_curve: What the benchmark needs besides the tail.
    stations_m,base_station_m: The x and y of each station, and of the first.
    ms_per_slot,started,processor,blas: The time of a slot, without the first; when the run
        began; and on which CPU and library of matrix products.
    versions,inputs,notes: Of dpds and its libraries; the hashes of the input files; and what the
        run printed at its start.
    format_version: That of the run's files.
"""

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
