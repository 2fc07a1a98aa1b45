"""A leaderboard's marks. They are those of any table, but † goes by the mean over the seeds.

Among the hundreds of devices in an agent's runs, chance alone puts one over its budget.
"""

import pandas as pd

from dpds.core.files import BUDGET_TOLERANCE
from dpds.report.stats.runs import MARKS, Mark, flags_of

_MARKS = MARKS | {
    "broke_budget": Mark(
        "†",
        "Over its budget",
        f"On some system the worst device used over {BUDGET_TOLERANCE:g} times its budget, as the "
        "mean over the seeds.",
    )
}


def marks_of(runs: pd.DataFrame) -> list[Mark]:
    """Those of some of a leaderboard's runs."""
    usual_ratio = runs.groupby(["agent", "system"])["budget_ratio"].transform("mean")
    flags = flags_of(runs.assign(broke_budget=usual_ratio > BUDGET_TOLERANCE))
    return [_MARKS[flag] for flag in flags]


def signs(runs: pd.DataFrame) -> str:
    """The signs of the runs' marks."""
    return "".join(mark.sign for mark in marks_of(runs))


def legend(runs: pd.DataFrame) -> str:
    """What those signs mean."""
    return " ".join(f"{mark.sign} {mark.sentence}" for mark in marks_of(runs))
