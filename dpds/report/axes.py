"""Draw results on Matplotlib axes of the user's, in the user's style, for further editing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from dpds.core.errors import DpdsError, suggest
from dpds.metrics import CURVES, METRICS, metric_named
from dpds.report.labels import axis_label, group_label, remarks
from dpds.report.loading.jobs import without
from dpds.report.loading.traces import figure_names, read_block_means, read_curves, side_by_side
from dpds.report.stats.groups import (
    Group,
    is_numeric,
    lead_of,
    leading_metric,
    split,
    varied_keys,
)
from dpds.report.stats.intervals import spread
from dpds.summaries import declared_metrics


def own_or_new(axes: Axes | None) -> Axes:
    """`axes`, or those of a new pyplot figure, which a notebook shows."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def over_time(groups: Sequence[Group], column: str | None, axes: Axes | None, **line: Any) -> Axes:
    """A column of the trace: the median over each group's seeds, in a band of their range."""
    if column is None:  # the first that every group has
        shared = [lead_of([group]).curves for group in groups]
        column = next(name for name in shared[0] if all(name in own for own in shared))
    having = [g for g in groups if column in (*lead_of([g]).curves, *figure_names(g.first))]
    if not having:
        known = {name for group in groups for name in figure_names(group.first)}
        raise DpdsError(f"No trace has the column {column!r}. {suggest(column, known)}")
    axes, keys = own_or_new(axes), varied_keys(groups)
    for group in having:
        if column in lead_of([group]).curves:
            seeds = side_by_side([read_curves(run) for run in group.runs])[f"{column}_running"]
        else:
            seeds = side_by_side([read_block_means(run, [column]) for run in group.runs])[column]
        slots, (median, least, greatest) = seeds.index, spread(seeds.T)
        label = group_label(group, keys) + remarks(group)
        (drawn,) = axes.plot(slots, median, **_unless_given(line, label=label))
        if len(group.runs) > 1:
            axes.fill_between(slots, least, greatest, color=drawn.get_color(), alpha=0.2, lw=0)
    axes.set(xlabel="Time (slots)", ylabel=CURVES[column][-1] if column in CURVES else column)
    axes.legend()
    return axes


def against(
    groups: Sequence[Group], metric: str | None, key: str | None, axes: Axes | None, **line: Any
) -> Axes:
    """A metric against a key: the median over the seeds, with bars over their range.

    With no key that varies and is a number, each setting gets a row.
    """
    metric, keys = metric or leading_metric(groups), varied_keys(groups)
    known = [*METRICS, *(name for g in groups for name in declared_metrics(g.first.summary))]
    if metric not in known:
        raise DpdsError(f"There is no metric {metric!r}. {suggest(metric, known)}")
    numeric = [name for name in keys if is_numeric(groups, name)]
    if key is not None and key not in numeric:
        raise DpdsError(f"{key} is not a number that varies in these runs. {suggest(key, numeric)}")
    axes, line = own_or_new(axes), _unless_given(line, marker="o", capsize=2)
    if key is None and len(numeric) != 1:
        median, least, greatest = np.array([group.spread(metric) for group in groups]).T
        labels = [group_label(g, keys) + remarks(g) for g in groups]
        bars = [median - least, greatest - median]
        axes.errorbar(
            median, range(len(groups)), xerr=bars, **_unless_given(line, linestyle="none")
        )
        axes.set_yticks(range(len(groups)), labels)
        axes.set(xlabel=metric_named(metric).axis, ylim=(len(groups) - 0.5, -0.5))
        return axes
    key = key or numeric[0]
    others = [name for name in keys if name != key]
    having = sorted((g for g in groups if key in g.settings), key=lambda g: g.settings[key])
    for same in split(having, lambda group: without(group.settings, key)):
        xs = [group.settings[key] for group in same]
        median, least, greatest = np.array([group.spread(metric) for group in same]).T
        bars = [median - least, greatest - median]
        axes.errorbar(xs, median, bars, **_unless_given(line, label=group_label(same[0], others)))
        for group, x, y in zip(same, xs, median, strict=True):
            if text := remarks(group).removeprefix(","):
                axes.annotate(text, (x, y), (2, 2), textcoords="offset points")
    for group in groups:
        if key not in group.settings:  # it does not depend on the key, and is a level line
            median, least, greatest = group.spread(metric)
            label = group_label(group, others) + remarks(group)
            style = _unless_given(line, label=label, linestyle="--")
            style["marker"] = "none"
            bars = [[median - least] * 2, [greatest - median] * 2]
            ends = [having[0].settings[key], having[-1].settings[key]]
            axes.errorbar(ends, [median] * 2, bars, **style)
    axes.set(xlabel=axis_label(key), ylabel=metric_named(metric).axis)
    axes.legend()
    return axes


def _unless_given(line: dict[str, Any], **ours: Any) -> dict[str, Any]:
    """Our keywords for a line, and over them the user's, who may write `ls` for `linestyle`."""
    return ours | normalize_kwargs(line, Line2D)
