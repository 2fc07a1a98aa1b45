"""A metric against the keys that were swept."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from dpds.core.arrays import Floats
from dpds.metrics import metric_named
from dpds.report.figures.canvas import REFERENCES, Gallery, drawn_columns, pages, references
from dpds.report.figures.sheet import Sheet, wrap
from dpds.report.labels import axis_label, bound_label, group_label, with_limit
from dpds.report.loading.jobs import without
from dpds.report.stats.groups import Group, split, varied_keys
from dpds.report.stats.intervals import spread_columns
from dpds.report.stats.runs import MARKS
from dpds.summaries import BOUNDS

_MOST_ROWS = 20
_RING: dict[str, Any] = {"marker": "o", "markersize": 8.5, "markeredgewidth": 0.7}
_CROSS: dict[str, Any] = {"marker": "x", "markersize": 7.5, "markeredgewidth": 0.6}
_MARKS = {
    "broke_budget": ("Broke its budget", _RING),
    "queues_growing": (MARKS["queues_growing"].words, _CROSS),
    "infeasible": ("Proved infeasible", _RING | {"marker": "s"}),
    "failed": (MARKS["failed"].words, _RING | {"marker": "D", "markersize": 7.5}),
    "below_bound": (MARKS["below_bound"].words, _RING | {"marker": "v", "markersize": 10}),
    "ignores": (MARKS["ignores"].words, _RING | {"marker": "h", "markersize": 10}),
}
_BARS = " Medians over the seeds, with bars from the lowest seed to the highest."
_KNEE = 2  # the ratio up to which its axis is linear


def arm(groups: Sequence[Group], key: str) -> list[Group]:
    """The groups that lie on a line along `key`: another differs from them in it alone.

    The length is no such difference, so that a run which was extended stays in its figure.
    """
    having = (group for group in groups if key in group.settings)
    lines = split(having, lambda group: without(group.settings, key, "slots"))
    return [g for line in lines if len({g.settings[key] for g in line}) > 1 for g in line]


def rivals(groups: Sequence[Group], members: Sequence[Group], key: str) -> list[Group]:
    """Those of `groups` whose agent lacks `key`, and that ran in the system of one of `members`."""
    systems = {group.system for group in members if key.startswith("agent.")}
    return [group for group in groups if key not in group.settings and group.system in systems]


def draw_sweep(
    gallery: Gallery,
    name: str,
    groups: Sequence[Group],
    key: str,
    metric: str,
    *,
    log: bool,
    levels: Sequence[Group] = (),
) -> None:
    """`metric` against the numeric `key`, with a line for each setting of all the other keys.

    `levels` do not depend on the key, and are drawn as level lines.
    """
    others = [other for other in varied_keys([*groups, *levels]) if other != key]
    caption = f"{_axis(metric, groups)} against {key}.{_BARS}"
    if levels:
        caption += " An agent without that key is a level line."
    for page, level_page in itertools.product(pages(_lines(groups, key)), pages(levels) or [()]):
        with gallery.sheet(name, caption) as sheet:
            spreads = {group: group.spread(metric) for line in page for group in line}
            _draw_lines(sheet, gallery, page, spreads, [key, *others], metric)
            _draw_levels(sheet, gallery, level_page, [key, *others], metric)
            _draw_references(sheet, list(spreads), key, others, metric)
            sheet.explain_marks(level_page)
            _finish(sheet, "y", [*spreads, *level_page], metric, log=log)
            sheet.drawn = f"x: {key}; y: {drawn_columns(metric)}"


def draw_ratio(gallery: Gallery, name: str, groups: Sequence[Group], key: str, metric: str) -> None:
    """A tail's `metric` over its lower bound, if at least two values of `key` have a bound."""
    limit = next((limit for limit in references(metric) if limit in BOUNDS), None)
    bounds = {group: bound for group in groups if limit and (bound := group.reference(limit))}
    if not metric_named(metric).tail or len({group.settings[key] for group in bounds}) < 2:
        return
    keys = [key, *(other for other in varied_keys(groups) if other != key)]
    ratio, label = f"{metric}_ratio", f"{metric_named(metric).label} / lower bound"
    caption = f"{label} against {key}.{_BARS} A setting with no bound has no point."
    for page in pages([line for line in _lines(groups, key) if bounds.keys() & line]):
        with gallery.sheet(name, caption) as sheet:
            spreads = {g: g.spread(metric) / bounds.get(g, np.nan) for line in page for g in line}
            _draw_lines(sheet, gallery, page, spreads, keys, metric)
            for row, three in zip(sheet.rows, spreads.values(), strict=True):
                row |= zip(spread_columns(ratio), three.tolist(), strict=True)
            words, style = REFERENCES["aoi_lower_bound"]
            sheet.name(sheet.axes.axhline(1, **style, zorder=2.5), words)
            _ratio_axis(sheet, np.array([spreads[g] for g in spreads if g in bounds]), label)
            sheet.state_basis([group for group in spreads if group in bounds])
            sheet.drawn = f"x: {key}; y: {drawn_columns(ratio)}"


def draw_comparison(gallery: Gallery, name: str, groups: Sequence[Group], metric: str) -> None:
    """`metric` with a row for each group, for keys that cannot be an axis."""
    keys = varied_keys(groups)
    letters, height_in = int(8 * gallery.options.width_in), gallery.options.height_in
    names = {group: wrap(group_label(group, keys), letters) for group in groups}
    lines = {group: text.count("\n") + 1 for group, text in names.items()}
    most = _MOST_ROWS
    if height_in and groups:  # as many rows as fit between the legend and the axis
        most = max(1, int((height_in - 0.9) / (0.13 * max(lines.values()))))
    for page in pages(groups, most):
        labels, ticks = [group_label(g, keys) for g in page], [names[g] for g in page]
        caption = f"{_axis(metric, page)}.{_BARS}"
        row_in = 0.12 + 0.15 * max(lines[group] for group in page)
        with gallery.sheet(name, caption, 0.6 + row_in * len(page)) as sheet:
            for row, (group, label) in enumerate(zip(page, labels, strict=True)):
                (median, low, high), look = group.spread(metric), gallery.look(group.agent)
                sheet.axes.plot(median, row, **look, zorder=3)
                sheet.ranges("x", [row], low, high, look["color"])
                sheet.rows.append({"series": label} | group.row(keys, [metric], [metric]))
                for reference in references(metric):
                    if (level := group.reference(reference)) is not None:
                        text, style = REFERENCES[reference]
                        (line,) = sheet.axes.plot([level, level], [row - 0.5, row + 0.5], **style)
                        sheet.key(line, text, once=True)
            _mark(sheet, {g: (g.spread(metric)[0], row) for row, g in enumerate(page)})
            sheet.drawn = f"x: {drawn_columns(metric)}; y: series"
            _finish(sheet, "x", page, metric, log=False)
            sheet.axes.set_yticks(range(len(page)), ticks)
            sheet.axes.set_ylim(len(page) - 0.5, -0.5)


def _axis(metric: str, groups: Sequence[Group]) -> str:
    return with_limit(metric_named(metric).axis, groups)


def _lines(groups: Sequence[Group], key: str) -> list[list[Group]]:
    lines = split(groups, lambda group: without(group.settings, key))
    return [sorted(line, key=lambda group: group.settings[key]) for line in lines]


def _draw_lines(
    sheet: Sheet,
    gallery: Gallery,
    lines: Sequence[Sequence[Group]],
    spreads: dict[Group, Floats],
    keys: Sequence[str],
    metric: str,
) -> None:
    """Draw `spreads` against the first of `keys`, and give each group its row."""
    key, *others = keys
    for line, look in zip(lines, gallery.looks([line[0].agent for line in lines]), strict=True):
        label = group_label(line[0], others, allowance=key != "agent.budget_factor")
        xs = [group.settings[key] for group in line]
        medians, lows, highs = np.array([spreads[group] for group in line]).T
        sheet.ranges("y", xs, lows, highs, look["color"])
        sheet.name(sheet.axes.plot(xs, medians, **look, zorder=3)[0], label)
        sheet.rows += [{"series": label} | g.row(keys, [metric], [metric]) for g in line]
    _mark(sheet, {g: (g.settings[key], y) for g, (y, _, _) in spreads.items() if not np.isnan(y)})
    _key_axis(sheet, key, sorted({group.settings[key] for group in spreads}))


def _draw_levels(
    sheet: Sheet, gallery: Gallery, groups: Sequence[Group], keys: Sequence[str], metric: str
) -> None:
    looks = gallery.looks([group.agent for group in groups])
    for index, (group, look) in enumerate(zip(groups, looks, strict=True)):
        (median, low, high), label = group.spread(metric), group_label(group, keys)
        # One marker, with the bar. They are staggered, so that those of close lines stay apart.
        xs = [0, (index + 1) / (len(groups) + 1), 1]
        look |= {"linestyle": (0, (3, 1.5)), "linewidth": 0.9, "markevery": [1]}
        if MarkerStyle(look["marker"]).is_filled():
            look["markerfacecolor"] = "white"
        across = sheet.axes.get_yaxis_transform()
        (line,) = sheet.axes.plot(xs, [median] * 3, **look, transform=across, zorder=2.8)
        at = (sheet.axes.transAxes - sheet.axes.transData).transform((xs[1], 0))[0]
        sheet.ranges("y", [at], low, high, look["color"])
        sheet.name(line, sheet.marked(label, group))
        sheet.rows.append({"series": label} | group.row(keys, [metric], [metric]))


def _draw_references(
    sheet: Sheet, groups: Sequence[Group], key: str, others: Sequence[str], metric: str
) -> None:
    """Draw each reference once for every system and allowance that has its own."""
    context = [other for other in others if other.startswith("system.")]
    if key != "agent.budget_factor":
        context.append("agent.budget_factor")
    systems = split(groups, lambda group: tuple(group.settings.get(k) for k in context))
    for reference in references(metric):
        text, style = REFERENCES[reference]
        curves: dict[tuple[tuple[float, float], ...], list[Group]] = {}
        for system in systems:
            known = {
                g.settings[key]: y for g in system if (y := g.reference(reference)) is not None
            }
            # A gap where no bound was computed: a line across it would claim one.
            points = tuple(
                (x, known.get(x, np.nan)) for x in sorted({g.settings[key] for g in system})
            )
            if known:
                curves.setdefault(points, []).extend(system)
        for rank, (points, owners) in enumerate(curves.items()):
            if reference not in BOUNDS and any(set(points) < set(other) for other in curves):
                continue  # the same line, at fewer points
            label, marker = text, "_" if len(points) == 1 else "none"
            if reference in BOUNDS:
                label, marker = bound_label(owners, groups), "_+1234|"[rank % 7]
            xs, ys = zip(*points, strict=True)
            (line,) = sheet.axes.plot(xs, ys, **style, marker=marker, markersize=5, zorder=4)
            sheet.name(line, label)


def _mark(sheet: Sheet, places: dict[Group, tuple[float, float]]) -> None:
    flags = {g: [*g.flags, "infeasible"] if g.infeasible else g.flags for g in places}
    for flag, (label, style) in _MARKS.items() if sheet.options.annotations else ():
        if points := [place for group, place in places.items() if flag in flags[group]]:
            xs, ys = zip(*points, strict=True)
            (marks,) = sheet.axes.plot(xs, ys, "k", linestyle="none", fillstyle="none", **style)
            sheet.key(marks, label)


def _finish(sheet: Sheet, which: str, groups: Sequence[Group], metric: str, *, log: bool) -> None:
    """Scale and label the metric's axis."""
    levels = [group.reference(key) for group in groups for key in references(metric)]
    sheet.fit(which, [group.spread(metric) for group in groups], levels, log=log)
    sheet.axes.set(**{f"{which}label": _axis(metric, groups)})
    sheet.state_basis(groups)


def _ratio_axis(sheet: Sheet, spreads: Floats, label: str) -> None:
    """Linear near 1, where the gap is. Ratios far above go on a logarithmic part at the top."""
    axes, low, high = sheet.axes, min(1, spreads.min()), max(1.01, spreads.max())
    if high <= 2 * _KNEE:
        margin = 0.06 * (high - low)
        axes.set(ylim=(low - margin, high + margin), ylabel=label)
        return
    top = high * (high / _KNEE) ** 0.15
    # The linear part has the height of `linscale` decades.
    axes.set_yscale("symlog", linthresh=_KNEE, linscale=3 * np.log10(high / _KNEE))
    rounds = LogLocator(subs=(1,) if high > 10 * _KNEE else (1, 3, 5)).tick_values(1, top)
    ticks = [*np.linspace(1, _KNEE, 5), *(tick for tick in rounds if _KNEE < tick < top)]
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.axhspan(_KNEE, top, color="0.95", linewidth=0, zorder=0)
    axes.set(ylim=(low - 0.08, top), ylabel=f"{label}\n(logarithmic above {_KNEE})")


def _key_axis(sheet: Sheet, key: str, values: Sequence[float]) -> None:
    axis = sheet.axes.xaxis
    steps = np.diff(values)
    uneven = len(values) > 2 and steps.max() > 4 * steps.min() and values[-1] > 10 * values[0]
    log = sheet.scale("x", values, log=uneven)
    places = np.log(values) if log else np.array(values)
    if len(values) == 1 or np.diff(places).min() > np.ptp(places) / 11:
        axis.set_ticks(values)
        axis.set_minor_locator(NullLocator())
    elif not log:
        axis.set_major_locator(MaxNLocator(6, integer=all(type(v) is int for v in values)))
    axis.set_label_text(axis_label(key))
    sheet.axes.set_xlim(sheet.axes.get_xlim())  # what is drawn later does not move it
