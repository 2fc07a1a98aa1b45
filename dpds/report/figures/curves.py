"""Curves: the median over each group's seeds, with bars over their range at a few markers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dpds.core.arrays import Floats
from dpds.report.figures.canvas import Gallery, drawn_columns
from dpds.report.figures.sheet import Sheet
from dpds.report.stats.groups import Group
from dpds.report.stats.intervals import interval, spread, spread_columns
from dpds.report.stats.runs import as_rows

_MARKERS = 3


class Curve(NamedTuple):
    """What one group shows."""

    group: Group
    label: str
    seeds: pd.DataFrame  # a column for each, with x as the index
    beside: dict[str, Any]  # further columns for the figure's CSV
    colour: str | None = None  # in the place of its agent's

    def of(self, column: str) -> "Curve":
        """The curve of one column, where `seeds` has several side by side."""
        return self._replace(seeds=pd.DataFrame(self.seeds[column]))


class Drawn(NamedTuple):
    """A curve on its axes."""

    medians: Floats
    bars: Floats  # rows of (median, least, greatest)
    colour: Any


def draw_curves(
    sheet: Sheet, gallery: Gallery, curves: Sequence[Curve], y: str, *, positive: bool = False
) -> list[Drawn]:
    """Draw the curves, and give the sheet their numbers under the name `y`.

    With `positive`, a curve ends where its median is 0.
    """
    groups, drawn = [curve.group for curve in curves], []
    x = str(curves[0].seeds.index.name)
    looks = gallery.looks([group.agent for group in groups])
    for index, (curve, look) in enumerate(zip(curves, looks, strict=True)):
        look["color"] = curve.colour or look["color"]
        seeds = curve.seeds.to_numpy().T
        (mean, half), spreads = interval(seeds), spread(seeds)
        points = np.vstack([curve.seeds.index, spreads])
        xs, medians, lows, highs = points[:, spreads[0] > 0] if positive else points
        # Staggered, so that the markers of curves that coincide show.
        shares = (np.arange(_MARKERS) + (index + 1) / (len(curves) + 1)) / _MARKERS
        spots = sorted({int(share * len(xs)) for share in shares if len(xs)})
        (line,) = sheet.axes.plot(xs, medians, **look, markevery=spots, zorder=3)
        sheet.ranges("y", xs[spots], lows[spots], highs[spots], look["color"])
        sheet.name(line, sheet.marked(curve.label, curve.group))
        drawn.append(Drawn(medians, np.column_stack([medians, lows, highs])[spots], look["color"]))
        columns: dict[str, Any] = {"series": curve.label, x: curve.seeds.index, **curve.beside}
        columns |= {y: mean, f"{y}_low": mean - half, f"{y}_high": mean + half}
        columns |= dict(zip(spread_columns(y), spreads, strict=True)) | curve.group.origin()
        sheet.rows += as_rows(pd.DataFrame(columns))
    sheet.drawn = f"x: {x}; y: {drawn_columns(y)}"
    sheet.explain_marks(groups)
    if finished := [group for group in groups if group.runs[0].finished]:
        sheet.state_basis(finished)
    return drawn
