"""The tables of a report: a row for each setting, or an agent by the values of one key."""

import re
from collections.abc import Mapping, Sequence

from dpds.core.errors import DpdsError, suggest
from dpds.metrics import METRICS, metric_named
from dpds.report.labels import (
    basis,
    group_label,
    marks,
    remarks,
    seeds_label,
    setting_label,
    value_order,
    with_limit,
)
from dpds.report.latex import LATEX
from dpds.report.loading.jobs import without
from dpds.report.options import Options
from dpds.report.render import Best, Table, to_csv, to_latex, without_empty_columns
from dpds.report.stats.groups import (
    Group,
    lead_of,
    leading_metric,
    shown_metrics,
    split,
    varied_keys,
)
from dpds.report.stats.intervals import rounded, with_half_width
from dpds.report.stats.runs import MARKS, Row, legend
from dpds.summaries import BOUNDS, LIMITS, with_limits

_MEANS = (
    "Means over the finished seeds ± the half-width of the 95% interval. AoI is in slots; the "
    "tail is the second half of a run. Identical seeds count as one run."
)
_DETAILS = (
    "All are of the tail. A peak is the age just before a delivery. Percentiles and the share "
    "above the limit are over all device-slots. A blank is a value that some seed lacks. "
    "Intervals and marks are as in the main table."
)


def table_files(studies: Mapping[str, Sequence[Group]], options: Options) -> dict[str, str]:
    """results.csv and results.tex."""
    rows = result_rows(studies, options.metrics)
    return {"results.csv": to_csv(rows), "results.tex": _latex(studies, options)}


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
    headings = {k: LIMITS.get(k) or with_limit(metric_named(k).heading, groups) for k in columns}
    keys = [key for key in varied_keys(groups) if key != "slots"]
    rows = [
        {
            "Agent": group_label(group, keys) + marks(group),
            "Slots": f"{group.settings['slots']:,}",
            "Seeds": seeds_label(group),
        }
        | {heading: _number(group, key) for key, heading in headings.items()}
        for group in groups
    ]
    return without_empty_columns(rows)


def readable_tables(groups: Sequence[Group], options: Options) -> list[Table]:
    """One experiment's tables: of the chosen metrics, or else the main one and the details."""
    metrics = options.metrics
    caption = f"{_MEANS} {legend({flag for group in groups for flag in group.flags})}".rstrip()
    if options.pivot in varied_keys(groups):
        return [
            _pivot_table(groups, str(options.pivot), metric, caption, len(metrics) > 1)
            for metric in metrics or [leading_metric(groups)]
        ]
    tables = [Table(readable_rows(groups, metrics), caption)]
    listed = (*lead_of(groups).details, *(name for name, m in METRICS.items() if m.detail))
    details = [name for name in dict.fromkeys(listed) if name not in shown_metrics(groups)]
    if not metrics and any(group.has(name) for group in groups for name in details):
        tables.append(Table(readable_rows(groups, details), _DETAILS, "details"))
    return tables


def require_swept(key: str, studies: Sequence[Sequence[Group]]) -> None:
    """Raise unless `key` varies within one of the experiments."""
    swept = {name for groups in studies for name in varied_keys(groups)}
    if key not in swept:
        cure = suggest(key, swept) if swept else "No key does; drop --pivot."
        raise DpdsError(f"--pivot: {key} does not vary in these runs. {cure}")


def _latex(studies: Mapping[str, Sequence[Group]], options: Options) -> str:
    parts = []
    for number, (name, groups) in enumerate(studies.items(), 1):
        for table in readable_tables(groups, options):
            which, label_parts = [], [options.label]
            if len(studies) > 1:
                which.append(name)
                label_parts.append(str(number))
            if table.part:
                which.append(table.part)
                label_parts.append(re.sub(r"[^A-Za-z0-9]+", "-", table.part))
            if options.caption is None:
                detail = ", in detail" if table.part == "details" else ""
                caption = f"{name}{detail}. {table.caption}".translate(LATEX)
            else:
                caption = options.latex_caption + _after_caption(which, groups).translate(LATEX)
            label = "-".join(filter(None, label_parts)) if options.label else None
            parts.append(to_latex(table.rows, caption, label))
    return "\n".join(parts)


def _after_caption(which: Sequence[str], groups: Sequence[Group]) -> str:
    """What the user's words cannot know: which table this is, and its marks."""
    caption = f" ({', '.join(which)})" if which else ""
    for flag, mark in MARKS.items():
        if any(flag in group.flags for group in groups):
            caption += f" {mark.sign} {mark.words}."
    return caption


def _pivot_table(
    groups: Sequence[Group], key: str, metric: str, caption: str, several: bool
) -> Table:
    """A row for each setting of the other keys, and a column for each value of `key`."""
    others = [other for other in varied_keys(groups) if other != key]
    ordered = sorted(groups, key=lambda group: value_order(group.settings.get(key)))
    columns = split(ordered, lambda group: group.settings.get(key))
    best = {group for column in columns for group in _best(column, metric)}
    rows = []
    for line in split(groups, lambda group: without(group.settings, key)):
        row = {"Agent": group_label(line[0], others)}
        for column in columns:
            heading = setting_label(key, column[0].settings.get(key))
            row[heading] = ""
            for group in (group for group in line if group in column and group.has(metric)):
                text = with_half_width(*group.estimate(metric)) + remarks(group)
                row[heading] = Best(text) if group in best else text
        rows.append(row)
    words = f"{with_limit(metric_named(metric).axis, groups)}; {basis(groups)}."
    if best:
        words += " Bold is the lowest in its column, of those with no †, ‡, § or ¶."
    return Table(without_empty_columns(rows), f"{words} {caption}", metric if several else "")


def _best(groups: Sequence[Group], metric: str) -> list[Group]:
    """Those with the lowest mean, as printed, of the groups whose number can be trusted.

    Only of an age or a power is less known to be better. Where dropping tasks lowers the age, the
    lowest need not be the best, so none is.
    """
    lead = lead_of(groups)
    ordered = metric in (lead.plain, lead.weighted) or metric_named(metric).unit in ("slots", "W")
    if not ordered or len(groups) < 2:
        return []
    dropping = any(group.table["dropped_share"].any() for group in groups)
    if dropping and lead.drops_lower_it and metric_named(metric).unit != "W":
        return []
    sound = [g for g in groups if g.has(metric) and not set(g.flags) - {"ignores"}]
    lowest = min((group.mean(metric) for group in sound), default=None)
    return [group for group in sound if rounded(group.mean(metric)) == rounded(lowest)]


def _number(group: Group, key: str) -> str:
    """The text of a metric or a limit."""
    if key in LIMITS:
        return "infeasible" if key in BOUNDS and group.infeasible else rounded(group.reference(key))
    return with_half_width(*group.estimate(key))
