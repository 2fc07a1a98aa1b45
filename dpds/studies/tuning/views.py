"""A study for the terminal, and as CSV."""

from collections.abc import Sequence

import numpy as np

from dpds.config.grid import as_overrides
from dpds.metrics import leading
from dpds.report.stats.intervals import Condition
from dpds.report.tables import to_csv
from dpds.runs.display import table
from dpds.studies.result import (
    CHARGED,
    Result,
    aoi_heading,
    count_flaws,
    legend,
    marks,
    mean_aoi,
    mean_dropped,
    objective_of,
    with_interval,
)
from dpds.studies.tuning.study import Trial, is_feasible, results_of


def trial_line(number: int, trial: Trial) -> str:
    """A trial's result and its values."""
    results = results_of(trial)
    found = f"{with_interval([result.aoi for result in results])}{marks(results)}"
    if _drop(results):
        found += f", dropped share {mean_dropped(results):.3g}"
    words = [*as_overrides(trial["values"]), *trial["errors"][:1]]
    return f"Trial {number}: {found}  {' '.join(words)}"


def trials_csv(trials: Sequence[Trial]) -> str:
    """A row for each trial that has been run."""
    every = [result for trial in trials for result in results_of(trial)]
    objective, drops, rows = objective_of(every), _drop(every), []
    metric = CHARGED if objective == CHARGED else leading({"objective": objective}).weighted
    for number, trial in enumerate(trials):
        if results := results_of(trial):
            row = {"trial": number, **trial["values"], metric: mean_aoi(results)}
            if drops:
                row["dropped_share_tail"] = mean_dropped(results)
            row |= count_flaws(results)
            rows.append(row | {"feasible": is_feasible(trial), "folder": trial["folder"]})
    return to_csv(rows)


def comparison(defaults: Sequence[Result], best: Sequence[Result]) -> str:
    """The check's table and verdict. Both met the same seeds, so the differences are paired."""
    both = [*defaults, *best]
    columns = {"aoi": aoi_heading(both)}
    if _drop(both):
        columns["dropped_share"] = "dropped share"
    rows = [["", *columns.values(), "worst/budget", ""]]
    for name, results in (("defaults", defaults), ("best", best)):
        worst = max(result.budget_ratio or 0 for result in results)
        means = (with_interval([getattr(r, field) for r in results]) for field in columns)
        rows.append([name, *means, f"{worst:.4g}" if worst else "-", marks(results)])
    changes = (with_interval(_changes(defaults, best, field)) for field in columns)
    rows.append(["change", *changes, "", ""])
    verdict = _verdict(defaults, best)
    if sum(_changes(defaults, best, "dropped_share")) > 0:
        verdict += " It drops more tasks than the defaults, which the search did not count."
    return f"{table(rows)}\n{verdict} {legend(both)}".rstrip()


def _verdict(defaults: Sequence[Result], best: Sequence[Result]) -> str:
    if any(result.marked for result in best):
        return "On fresh seeds the best trial does not meet the constraint."
    if any(result.marked for result in defaults):
        return "On fresh seeds the best trial meets the constraint, and the defaults do not."
    lower = Condition("change", np.array(_changes(defaults, best, "aoi")), high=0, log=False).met()
    finding = {True: "better than", False: "worse than", None: "not clearly different from"}
    return f"On fresh seeds the best trial is {finding[lower]} the defaults (95% interval)."


def _changes(defaults: Sequence[Result], best: Sequence[Result], field: str) -> list[float]:
    """In each seed on which both have a value."""
    pairs = ((getattr(a, field), getattr(b, field)) for a, b in zip(defaults, best, strict=False))
    return [after - before for before, after in pairs if before is not None and after is not None]


def _drop(results: Sequence[Result]) -> bool:
    return any(result.dropped_share is not None for result in results)
