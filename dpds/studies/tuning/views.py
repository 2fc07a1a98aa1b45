"""A study for the terminal, and as CSV."""

from collections.abc import Sequence

import pandas as pd

from dpds.config.grid import as_overrides
from dpds.core.arrays import Floats
from dpds.report.render import to_csv, to_text
from dpds.report.stats.intervals import Condition, with_interval
from dpds.report.stats.runs import flags_of, flaw_counts, lead_among, legend, signs
from dpds.studies.tuning.study import CHARGED, Trial, is_feasible, results_of


def trial_line(number: int, trial: Trial) -> str:
    """A trial's result and its values."""
    runs = results_of(trial)
    found = with_interval(runs["aoi"]) + signs(runs)
    if runs["dropped_share"].any():
        found += f", dropped share {runs['dropped_share'].mean():.3g}"
    if _is_charged(runs):
        found += f", charged {with_interval(runs['value'])}"
    words = [*as_overrides(trial["values"]), *trial["errors"][:1]]
    return f"Trial {number}: {found}  {' '.join(words)}"


def trials_csv(trials: Sequence[Trial]) -> str:
    """A row for each trial that has been run."""
    every, rows = results_of(*trials), []
    metric = CHARGED if _on_suite(every) else lead_among(every).weighted
    for number, trial in enumerate(trials):
        if len(runs := results_of(trial)):
            row = {"trial": number, **trial["values"], metric: runs["aoi"].mean()}
            if every["dropped_share"].any():
                row["dropped_share_tail"] = runs["dropped_share"].mean()
            if _is_charged(every):
                row[CHARGED] = runs["value"].mean()
            row |= flaw_counts(runs)
            rows.append(row | {"feasible": is_feasible(trial), "folder": trial["folder"]})
    return to_csv(rows)


def comparison(defaults: Trial, best: Trial) -> str:
    """The check's table and verdict. Both met the same seeds, so the differences are paired."""
    before, after, both = results_of(defaults), results_of(best), results_of(defaults, best)
    age = "charged AoI" if _on_suite(both) else f"weighted {lead_among(both).noun} tail"
    columns = {age: "aoi"}
    if both["dropped_share"].any():
        columns["dropped share"] = "dropped_share"
    if _is_charged(both):
        columns["charged for drops"] = "value"
    rows = [
        {"runs": name}
        | {heading: with_interval(runs[column]) for heading, column in columns.items()}
        | {"worst/budget": with_interval([runs["budget_ratio"].max()]), "": signs(runs)}
        for name, runs in (("defaults", before), ("best", after))
    ]
    changes = {heading: with_interval(after[c] - before[c]) for heading, c in columns.items()}
    if after["marked"].any():
        verdict = "does not meet the constraint"
    elif before["marked"].any():
        verdict = "meets the constraint, and the defaults do not"
    else:
        change = (after["value"] - before["value"]).to_numpy()
        verdict = f"is {finding(change)} the defaults (95% interval)"
    table = to_text([*rows, {"runs": "change"} | changes])
    return f"{table}\nOn fresh seeds the best trial {verdict}. {legend(flags_of(both))}".rstrip()


def finding(changes: Floats) -> str:
    """What the changes of the value in each seed show."""
    lower = Condition("change", changes, high=0, log=False).met()
    return {True: "better than", False: "worse than", None: "not clearly different from"}[lower]


def _on_suite(runs: pd.DataFrame) -> bool:
    return bool((runs["objective"] == CHARGED).any())


def _is_charged(runs: pd.DataFrame) -> bool:
    return bool((runs["value"] > runs["aoi"]).any())
