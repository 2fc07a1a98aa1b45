"""What a study keeps of a run, and how it shows numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from dpds.core.files import BUDGET_TOLERANCE
from dpds.metrics import leading
from dpds.report.stats.intervals import interval

Status = Literal["finished", "failed", "interrupted"]
CHARGED = "charged_aoi"  # the objective of a result that sums up a suite's systems
FLAWS = ("over_budget", "queues_growing", "failed")
# For what must be said of a run: its sign, and what that means.
MARKS = {
    "over_budget": ("†", f"In some seed a device used over {BUDGET_TOLERANCE:g} times its budget."),
    "queues_growing": ("‡", "In some seed the queues kept growing."),
    "failed": ("§", "In some seed the run failed."),
    "refused": ("×", "The agent cannot run on the system, which counts as a failure."),
    "below_bound": (
        "¶",
        "In some seed the AoI is clearly below the proven lower bound, which cannot be. Something "
        "has falsified the run, so the agent is not ranked.",
    ),
    "ignores": ("*", "The agent acts as if in the paper's world, and the system departs from it."),
}


class Stretch(TypedDict):
    """What some of a run's slots showed. They end at `slots`."""

    slots: int
    aoi: float
    budget_ratio: float
    dropped_share: float | None


@dataclass(frozen=True)
class Result:
    """A run's weighted tail mean of its objective's age, and its flaws.

    A run that failed has no numbers.
    """

    aoi: float | None = None
    budget_ratio: float | None = None  # the worst device's tail power over the system's budget
    queues_growing: bool = False
    objective: str = "head_age"
    dropped_share: float | None = None  # of the tail's tasks; None where none can be dropped
    ignores: str = ""  # the parts of the world that the agent leaves out of account
    below_bound: bool = False  # set by whoever knows the bound
    refused: bool = False  # the agent cannot run on the system, which counts as a failure
    uses_optimiser: bool | None = None  # None if unknown
    whole_run: Stretch | None = None
    learning_curve: Sequence[Stretch] = ()  # the tails that shorter runs would have had

    @classmethod
    def of(cls, summary: Mapping[str, Any], budget_factor: float = 1.0) -> "Result":
        """`budget_factor` is the allowance that the summary counts and the study does not."""
        objective = summary.get("objective", "head_age")
        if summary["status"] != "finished":
            return cls(objective=objective)

        def stretch(measured: Stretch) -> Stretch:
            return {**measured, "budget_ratio": measured["budget_ratio"] * budget_factor}

        return cls(
            aoi=summary[leading(summary).weighted],
            budget_ratio=summary["worst_budget_ratio"] * budget_factor,
            queues_growing=summary["queues_growing"],
            objective=objective,
            dropped_share=(summary["dropped_share_tail"] or 0.0) if summary.get("drops") else None,
            ignores="; ".join(summary.get("ignores", ())),
            uses_optimiser=summary.get("uses_optimiser"),
            whole_run=stretch(summary["whole_run"]) if summary.get("whole_run") else None,
            learning_curve=[stretch(point) for point in summary.get("learning_curve") or ()],
        )

    @property
    def failed(self) -> bool:
        return self.aoi is None

    @property
    def over_budget(self) -> bool:
        return (self.budget_ratio or 0) > BUDGET_TOLERANCE

    @property
    def marked(self) -> bool:
        """Whether the AoI does not count. To ignore a part of the world is no flaw."""
        return self.below_bound or any(getattr(self, flaw) for flaw in FLAWS)


def marks(results: Sequence[Result]) -> str:
    """The signs that any of `results` has."""
    flaws = set()
    for result in results:
        flaws |= {"refused"} if result.refused else {f for f in MARKS if getattr(result, f)}
    return "".join(sign for flaw, (sign, _) in MARKS.items() if flaw in flaws)


def legend(results: Sequence[Result]) -> str:
    """What the signs of `results` mean."""
    shown = marks(results)
    return " ".join(f"{sign} {text}" for sign, text in MARKS.values() if sign in shown)


def count_flaws(results: Sequence[Result]) -> dict[str, int]:
    """How many of `results` have each flaw."""
    return {flaw: sum(getattr(result, flaw) for result in results) for flaw in FLAWS}


def objective_of(results: Sequence[Result]) -> str:
    """Of runs on one system. One that never began does not know it, and has the default."""
    return next((r.objective for r in results if r.objective != "head_age"), "head_age")


def aoi_heading(results: Sequence[Result]) -> str:
    """What a table in the terminal calls the AoI of `results`."""
    headings = {"receiver_age": "weighted receiver AoI tail", CHARGED: "charged AoI"}
    return headings.get(objective_of(results), "weighted AoI tail")


def mean_dropped(results: Sequence[Result]) -> float:
    """The mean dropped share of the runs that finished; NaN where no task can be dropped."""
    return _mean([result.dropped_share for result in results])


def mean_aoi(results: Sequence[Result]) -> float:
    """Over the runs that finished; NaN if none did."""
    return _mean([result.aoi for result in results])


def with_interval(values: Sequence[float | None]) -> str:
    """The mean of the values that are known, ± the half-width of its 95% interval."""
    known = [value for value in values if value is not None]
    if not known:
        return "-"
    mean, half = interval(known)
    return f"{mean:.4g} ± {half:.2g}" if len(known) > 1 else f"{mean:.4g}"


def _mean(values: Sequence[float | None]) -> float:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else math.nan
