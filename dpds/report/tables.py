"""Numbers as CSV and as LaTeX."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dpds.core import files
from dpds.metrics import BOUNDS, LIMITS, METRICS, metric_named, with_limits
from dpds.report.labels import MARKS, basis, group_label, marks, seeds_label, with_limit
from dpds.report.latex import LATEX, with_mathematics
from dpds.report.options import Options
from dpds.report.pivot import Best, pivoted
from dpds.report.stats.groups import Group, Row, leading_metric, shown_metrics, varied_keys
from dpds.report.stats.intervals import rounded, with_half_width

LEGEND = (
    "Means over seeds ± the half-width of the 95% interval. AoI is in slots; the tail is the "
    f"second half of a run. † In some seed a device used over {files.BUDGET_TOLERANCE:g} times its "
    "budget. ‡ In some seed the queues kept growing, so the AoI depends on the run's length. "
    "§ Seeds that failed or are unfinished are left out. Identical seeds count as one run."
)
DETAILS = (
    "All are of the tail. Peak AoI is the mean age at which tasks end. Percentiles and the share "
    "above the limit are over all device-slots. A blank is a value that some seed lacks. "
    "Intervals and marks are as in the main table."
)
_LONGEST_UNWRAPPED, _HEADING_LETTERS = 36, 11
_RARE_MARKS = {
    "below_bound": "In some seed the AoI is clearly below the proven lower bound, which cannot be. "
    "Do not use the number.",
    "ignores": "The agent acts as if in the paper's world, and this system departs from it.",
}


class Table(NamedTuple):
    """Rows that are rounded for reading, and what explains them."""

    rows: list[dict[str, str]]
    legend: str
    part: str = ""  # tells it from the experiment's main table: "details", or a metric


def to_csv(rows: Sequence[Row]) -> str:
    """Rows at full precision. An unknown value is an empty cell."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def result_rows(studies: Mapping[str, Sequence[Group]], metrics: Sequence[str] = ()) -> list[Row]:
    """A row for each group of each experiment, with every key that differs between any two."""
    keys = varied_keys([group for groups in studies.values() for group in groups])
    return [
        {"experiment": name} | g.row(keys, metrics)
        for name, groups in studies.items()
        for g in groups
    ]


def readable_rows(groups: Sequence[Group], metrics: Sequence[str] = ()) -> list[dict[str, str]]:
    """One experiment's `metrics`, or else its main results, rounded for reading."""
    columns = with_limits(shown_metrics(groups, metrics))
    keys = [key for key in varied_keys(groups) if key != "slots"]
    rows = [
        {
            "Agent": group_label(group, keys) + marks(group),
            "Slots": f"{group.settings['slots']:,}",
            "Seeds": seeds_label(group),
        }
        | {_heading(key, groups): _number(group, key) for key in columns}
        for group in groups
    ]
    return _without_empty_columns(rows)


def readable_tables(groups: Sequence[Group], options: Options) -> list[Table]:
    """One experiment's tables: of the chosen metrics, or else the main one and the details."""
    metrics, legend = options.metrics, LEGEND
    for flag, words in _RARE_MARKS.items():
        if any(getattr(group, flag) for group in groups):
            legend += f" {MARKS[flag][0]} {words}"
    if options.pivot in varied_keys(groups):
        return _pivot_tables(groups, str(options.pivot), metrics, legend)
    tables = [Table(readable_rows(groups, metrics), legend)]
    main = shown_metrics(groups)
    details = [name for name, metric in METRICS.items() if metric.detail and name not in main]
    if not metrics and any(group.has(name) for group in groups for name in details):
        tables.append(Table(readable_rows(groups, details), DETAILS, "details"))
    return tables


def to_latex(studies: Mapping[str, Sequence[Group]], options: Options | None = None) -> str:
    """The tables of each experiment, which need no package."""
    options, lines = options or Options(), []
    for number, (name, groups) in enumerate(studies.items(), 1):
        for table in readable_tables(groups, options):
            which, label_parts = [], [options.label]
            if len(studies) > 1:
                which.append(name)
                label_parts.append(str(number))
            if table.part:
                which.append(table.part)
                label_parts.append(re.sub(r"[^A-Za-z0-9]+", "-", table.part))
            if options.caption is not None:
                caption = (
                    with_mathematics(options.caption)
                    if options.math
                    else options.caption.translate(LATEX)
                )
                caption += _after_users_caption(which, groups).translate(LATEX)
            elif table.part == "details":
                caption = f"{name}, in detail. {table.legend}".translate(LATEX)
            else:
                caption = f"{name}. {table.legend}".translate(LATEX)
            label = "-".join(filter(None, label_parts)) if options.label else None
            lines += _latex_table(table.rows, caption, label)
    return "\n".join(lines)


def _pivot_tables(
    groups: Sequence[Group], key: str, metrics: Sequence[str], legend: str
) -> list[Table]:
    """A table for each of `metrics`, or for the leading one."""
    tables = []
    for metric in metrics or [leading_metric(groups)]:
        rows = _without_empty_columns(pivoted(groups, key, metric))
        words = f"{with_limit(metric_named(metric).axis, groups)}; {basis(groups)}."
        if any(isinstance(cell, Best) for row in rows for cell in row.values()):
            words += " Bold is the lowest in its column, of those with no †, ‡, § or ¶."
        tables.append(Table(rows, f"{words} {legend}", metric if len(metrics) > 1 else ""))
    return tables


def _without_empty_columns(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    filled = {column for row in rows for column, cell in row.items() if cell}
    return [{column: cell for column, cell in row.items() if column in filled} for row in rows]


def _after_users_caption(which: Sequence[str], groups: Sequence[Group]) -> str:
    """What the user's words cannot know: which table this is, and its marks."""
    caption = f" ({', '.join(which)})" if which else ""
    for flag, (sign, words) in MARKS.items():
        if any(getattr(group, flag) for group in groups):
            caption += f" {sign} {words}."
    return caption


def _latex_table(rows: Sequence[Mapping[str, str]], caption: str, label: str | None) -> list[str]:
    head = " & ".join(map(_stacked, rows[0])) + r" \\"
    body = (" & ".join(map(_latex_cell, row.values())) + r" \\" for row in rows)
    long_names = max(len(row["Agent"]) for row in rows) > _LONGEST_UNWRAPPED
    first = r"p{0.17\textwidth}" if long_names else "l"
    title = [rf"\caption{{{caption}}}"]
    if label:
        title.append(rf"\label{{{label}}}")
    return [
        r"\begin{table*}",
        r"\centering\footnotesize",
        *title,
        rf"\begin{{tabular}}{{{first}{'r' * (len(rows[0]) - 1)}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        r"\end{table*}",
        "",
    ]


def _latex_cell(cell: str) -> str:
    text = cell.translate(LATEX)
    return rf"\textbf{{\boldmath {text}}}" if isinstance(cell, Best) else text


def _stacked(heading: str) -> str:
    """A long heading in two lines or more, so that the table fits the page."""
    lines = textwrap.wrap(heading, _HEADING_LETTERS, break_long_words=False)
    text = r"\\".join(line.translate(LATEX) for line in lines)
    return rf"\shortstack[r]{{{text}}}" if len(lines) > 1 else text


def _heading(key: str, groups: Sequence[Group]) -> str:
    return LIMITS.get(key) or with_limit(metric_named(key).heading, groups)


def _number(group: Group, key: str) -> str:
    """The text of a metric or a limit."""
    if key in LIMITS:
        return "infeasible" if key in BOUNDS and group.infeasible else rounded(group.reference(key))
    return with_half_width(*group.estimate(key))


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return "" if value is None or math.isnan(value) else value
    # A spreadsheet would run such text as a formula.
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
