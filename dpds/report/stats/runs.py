"""The table of runs, with a row for each: from a folder, from the store or from a study."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from dpds.core.files import BUDGET_TOLERANCE
from dpds.metrics import DROPPED, METRICS
from dpds.summaries import Leading, Summary, breaks_budget, is_impossible, leading, limits_of

Row = dict[str, Any]


class Mark(NamedTuple):
    """A sign beside a number that must not be quoted without a remark."""

    sign: str
    words: str  # for a figure's legend
    sentence: str  # for a table's


# By the column of the table that says whether a run has it.
MARKS = {
    "broke_budget": Mark(
        "†",
        "A device broke its budget",
        f"In some seed a device used over {BUDGET_TOLERANCE:g} times its budget.",
    ),
    "queues_growing": Mark(
        "‡",
        "Queues or age growing",
        "In some seed the queues or the age kept growing, so the AoI depends on the run's length.",
    ),
    "failed": Mark("§", "A seed failed or is unfinished", "A seed failed or is unfinished."),
    "refused": Mark(
        "×", "Refused", "The agent cannot run on the system, which counts as a failure."
    ),
    "below_bound": Mark(
        "¶",
        "Below the proven bound",
        "In some seed the AoI is clearly below the proven lower bound, which cannot be. Do not "
        "use the number.",
    ),
    "ignores": Mark(
        "*",
        "Assumes the paper's world",
        "The agent acts as if in the paper's world, and the system departs from it.",
    ),
}
_FLAWS = ("broke_budget", "queues_growing", "failed", "below_bound")  # to ignore a part is none
# The row of a run of which nothing is known.
_BLANK: Row = {
    "objective": None,
    "aoi": None,
    "budget_ratio": None,
    "dropped_share": None,
    "ceiling": None,
    "whole_run": None,
    "learning_curve": (),
    "queues_growing": False,
    "refused": False,
    "below_bound": False,
    "ignores": "",
}


def run_row(summary: Summary, num_devices: int = 1, allowance: float = 1.0) -> Row:
    """A run's metrics, limits and marks, as values that JSON can hold.

    A score is made of `aoi`, which is the weighted metric that leads, `budget_ratio` and
    `dropped_share`. They are the tail's; `whole_run` and `learning_curve` have the same three for
    other slots. The budget in them is the system's, without the agent's `allowance`.
    """
    row: Row = {key: summary.get(key) for key in ("status", "objective", "aoi_limit")}
    row |= limits_of(summary) | {"ignores": "; ".join(summary.get("ignores", ()))}
    if summary["status"] != "finished":
        return row

    def scored(stretch: Mapping[str, Any]) -> Row:
        ratio = stretch["budget_ratio"]
        return {**stretch, "budget_ratio": None if ratio is None else ratio * allowance}

    lead, whole = leading(summary), summary.get("whole_run")
    row |= {key: summary.get(key) for key in (*METRICS, "worst_budget_ratio")}
    tail = {
        "aoi": summary.get(lead.weighted) or summary.get(lead.plain),  # format 1 has no weights
        "budget_ratio": summary["worst_budget_ratio"],
        "dropped_share": summary.get(DROPPED),
    }
    return (row | scored(tail)) | {
        "lead": {name: getattr(lead, name) for name in ("weighted", "noun", "drops_lower_it")},
        "ceiling": summary.get(lead.ceiling),
        "whole_run": whole and scored(whole),
        "learning_curve": [scored(point) for point in summary.get("learning_curve") or ()],
        "queues_growing": bool(summary.get("queues_growing")),
        "below_bound": is_impossible(summary, num_devices),
    }


def run_table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Rows of `run_row`, with a column for each of `MARKS`. An unknown number is NaN.

    A run is `marked` if its AoI does not count. `lead` says what its `aoi` measures.
    """
    completed = []
    for given in rows:
        row = _BLANK | dict(given)
        row["broke_budget"] = breaks_budget(row["budget_ratio"])
        row["lead"] = leading(row)._replace(**row.get("lead", {}))
        row["failed"] = row["aoi"] is None
        row["marked"] = any(row[flaw] for flaw in _FLAWS)
        completed.append({key: math.nan if v is None else v for key, v in row.items()})
    return pd.DataFrame(completed) if completed else run_table([{}]).iloc[:0]


def as_rows(table: pd.DataFrame) -> list[Row]:
    """The rows of any table, with None for NaN."""
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{str(column): value for column, value in row.items()} for row in records]


def lead_among(runs: pd.DataFrame) -> Leading:
    """What leads for runs of one system. One that never began does not know it."""
    return next(iter(runs.loc[~runs["failed"], "lead"]), leading())


def flags_of(runs: pd.DataFrame) -> list[str]:
    """Those of `MARKS` that any of the runs has. A refusal is not shown as a failure too."""
    has = {flag: runs[flag].to_numpy().astype(bool) for flag in MARKS}
    has["failed"] &= ~has["refused"]
    return [flag for flag in MARKS if has[flag].any()]


def signs(runs: pd.DataFrame) -> str:
    """The signs of the runs' marks."""
    return "".join(MARKS[flag].sign for flag in flags_of(runs))


def legend(flags: Collection[str]) -> str:
    """What the signs of these marks mean."""
    return " ".join(f"{mark.sign} {mark.sentence}" for flag, mark in MARKS.items() if flag in flags)


def flaw_counts(runs: pd.DataFrame) -> Row:
    """How many of the runs have each flaw, under the names that a study's CSV files give them."""
    columns = {
        "over_budget": "broke_budget",
        "queues_growing": "queues_growing",
        "failed": "failed",
    }
    return {name: int(runs[flag].sum()) for name, flag in columns.items()}
