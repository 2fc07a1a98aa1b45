"""What each agent achieves against what it spends, on one system."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.markers import MarkerStyle

from dpds.metrics import METRICS
from dpds.report.figures.canvas import REFERENCES, Gallery, drawn_columns, pages
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import group_label
from dpds.report.stats.groups import Group, leading_metric, split

_POWER = "power_w_tail"
_CAPTION = (
    "The objective against power in the second half of the run: the median of each over the seeds, "
    "with bars from the lowest seed to the highest. A point that others would hide is drawn "
    "larger. Any budget shown is the smallest of these agents', and any bound holds within it."
)
_MOST_POINTS = 14
_LOG_SPAN = 5
_HIDDEN_WITHIN, _RIM_PT = 0.006, 3.5  # a share of the axes, and what a hidden point gains in size
_ABOVE: dict[str, Any] = {"ha": "center", "va": "bottom", "size": 7.5}
# The settings of one agent differ in these, which show in grey.
_FILLS: tuple[dict[str, Any], ...] = (
    {},
    {"markerfacecolor": "white"},
    *({"fillstyle": s, "markerfacecoloralt": "white"} for s in ("left", "bottom", "right", "top")),
)


def draw_tradeoffs(
    gallery: Gallery, name: str, groups: Sequence[Group], keys: Sequence[str]
) -> None:
    """A figure for each system on which several agents ran."""
    for rivals in split(groups, lambda group: group.system):
        if len({group.agent for group in rivals}) > 1:
            for page in pages(rivals, _MOST_POINTS):
                with gallery.sheet(f"{name}_tradeoff", _CAPTION, 2.7) as sheet:
                    _draw(sheet, gallery, page, keys, leading_metric(rivals))


def _draw(
    sheet: Sheet, gallery: Gallery, groups: Sequence[Group], keys: Sequence[str], aoi: str
) -> None:
    agents, points = [group.agent for group in groups], []
    for index, group in enumerate(groups):
        (x, left, right), (y, low, high) = group.spread(_POWER), group.spread(aoi)
        look, label = gallery.look(group.agent), group_label(group, keys)
        look.setdefault("markersize", 4.8)
        if MarkerStyle(look["marker"]).is_filled():
            rank = agents[:index].count(group.agent)
            look |= {"markeredgewidth": 0.7} | _FILLS[rank % len(_FILLS)]
        sheet.ranges("x", [y], left, right, look["color"])
        sheet.ranges("y", [x], low, high, look["color"])
        (point,) = sheet.axes.plot(x, y, **look, linestyle="none", zorder=4)
        points.append((x, y, look))
        sheet.name(point, sheet.marked(label, group))
        sheet.rows.append({"series": label} | group.row(keys, spreads=[_POWER, aoi]))

    poorest = min(groups, key=lambda group: group.settings["agent.budget_factor"])
    floor, bound = METRICS[aoi].limits or ("", "")  # the receiver's age has neither
    limit = floor if not bound or poorest.reference(bound) is None else bound
    budget_w, level = poorest.reference("budget_w"), poorest.reference(limit) if limit else None
    for which, metric, line in (("x", _POWER, budget_w), ("y", aoi, level)):
        spreads = [group.spread(metric) for group in groups]
        values = [median for median, _, _ in spreads] + ([line] if line else [])
        sheet.fit(which, spreads, [line], log=max(values) > _LOG_SPAN * min(values), pad=0.11)
    _show_hidden(sheet, points)
    sheet.axes.set(xlabel=METRICS[_POWER].axis, ylabel=METRICS[aoi].axis)
    _draw_limits(sheet, budget_w, limit, level, everywhere=limit == floor)
    sheet.axes.text(0.012, 0.012, "↙ better", transform=sheet.axes.transAxes, va="bottom", size=7.5)
    sheet.axes.grid(visible=False)
    sheet.margin = False
    sheet.drawn = f"x: {drawn_columns(_POWER)}; y: {drawn_columns(aoi)}; lines: the least budget_w"
    if level is not None:
        sheet.drawn += f", and its {limit}"
    sheet.explain_marks(groups)
    sheet.state_basis(groups)


def _show_hidden(sheet: Sheet, points: Sequence[tuple[float, float, dict[str, Any]]]) -> None:
    """Draw a larger copy beneath each point that later ones cover, so that its rim shows."""
    axes = sheet.axes
    places = (axes.transScale + axes.transLimits).transform([(x, y) for x, y, _ in points])
    for index, (x, y, look) in enumerate(points):
        if any(math.dist(places[index], later) < _HIDDEN_WITHIN for later in places[index + 1 :]):
            larger = look | {"markersize": look["markersize"] + _RIM_PT}
            axes.plot(x, y, **larger, linestyle="none", zorder=3.9)


def _draw_limits(
    sheet: Sheet, budget_w: float | None, limit: str, level: float | None, *, everywhere: bool
) -> None:
    """The budget and the limit of the AoI, with a shade on what lies beyond each."""
    axes = sheet.axes
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    if budget_w is not None:
        words, style = REFERENCES["budget_w"]
        axes.axvspan(budget_w, right, color="0.95", linewidth=0, zorder=0)
        axes.axvline(budget_w, **style)
        top = axes.get_xaxis_transform()
        axes.text(budget_w, 1.015, f"{words}: {budget_w:.3g} W", transform=top, **_ABOVE)
    if level is not None:
        words, style = REFERENCES[limit]
        xs = [left, right if everywhere or budget_w is None else budget_w]
        axes.fill_between(xs, bottom, level, color="0.95", linewidth=0, zorder=0)
        sheet.name(axes.plot(xs, [level] * 2, **style)[0], f"{words}: {level:.3g}")
