"""AoI and power against time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from operator import methodcaller

import numpy as np
import pandas as pd

from dpds.core.errors import DpdsError
from dpds.metrics import CURVES
from dpds.report.figures.canvas import (
    REFERENCES,
    Gallery,
    drawn_columns,
    pages,
    references,
    staggered,
)
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import bound_label, group_label
from dpds.report.loading.find import Results
from dpds.report.loading.traces import read_curves
from dpds.report.stats.groups import Group, split
from dpds.report.stats.intervals import interval, spread, spread_columns

_MARKERS = 3  # on a curve


@dataclass(frozen=True)
class _Curve:
    group: Group
    label: str
    seeds: list[pd.DataFrame]
    colour: str | None = None


def draw_over_time(
    gallery: Gallery,
    name: str,
    groups: Sequence[Group],
    keys: Sequence[str],
    results: Results,
    *,
    log_aoi: bool = False,
    faint: bool = False,
    until: int | None = None,
    heading: str = "",
    colours: Sequence[str] = (),
) -> None:
    """A figure of each age and one of power, with a curve for each group, up to slot `until`.

    With `faint`, single slots of each group's first seed lie under the running means. A lone run
    always has them; among other curves they can hide the means. `colours` has one for each
    group, in the place of its agent's.
    """
    loaded = [_load(group, keys, results, until) for group in groups]
    curves = [replace(c, colour=colour) for c, colour in zip_longest(loaded, colours) if c]
    for column, (suffix, axis) in CURVES.items():
        for page in pages([curve for curve in curves if column in curve.seeds[0]]):
            caption = (
                f"{axis}: the mean over the devices and all slots so far. Lines are "
                "medians over the seeds, and bars reach from the lowest seed to the highest."
            )
            with gallery.sheet(f"{name}_{suffix}", caption) as sheet:
                sheet.linear = faint  # single slots reach 0
                single_slots = faint or len(page) == len(page[0].seeds) == 1
                _draw(sheet, gallery, page, column, log_aoi and column != "power_w", single_slots)
                sheet.axes.set(xlabel="Time (slots)", ylabel=axis)
                if heading and sheet.title:
                    sheet.title = f"{heading}. {sheet.title}"


def _load(group: Group, keys: Sequence[str], results: Results, until: int | None) -> _Curve | None:
    seeds = {}
    for run in group.runs:
        try:
            seeds[run] = read_curves(run, until)
        except DpdsError as error:
            results.note(run.folder, str(error))
    if not seeds:
        return None
    label, first = group_label(group, keys), next(iter(seeds))
    if len({tuple(table["slot"]) for table in seeds.values()}) > 1:
        seeds = {run: _at(table, seeds[first]["slot"]) for run, table in seeds.items()}
    if not first.finished:
        label += f", seed {first.seed}, unfinished at {seeds[first]['slot'].iloc[-1] + 1:,} slots"
    return _Curve(replace(group, runs=tuple(seeds)), label, list(seeds.values()))


def _at(table: pd.DataFrame, slots: pd.Series) -> pd.DataFrame:
    """The curves at other slots, for a seed that was sampled otherwise than the first."""
    columns = {name: np.interp(slots, table["slot"], table[name]) for name in table.columns}
    return pd.DataFrame(columns).assign(slot=slots.to_numpy())


def _draw(
    sheet: Sheet,
    gallery: Gallery,
    page: Sequence[_Curve],
    column: str,
    log: bool,
    single_slots: bool,
) -> None:
    axes, running, groups = sheet.axes, f"{column}_running", [curve.group for curve in page]
    faint_column = column if all(len(c.seeds) == 1 for c in page) else f"{column}_first_seed"
    sheet.drawn = f"x: slot; y: {drawn_columns(running)}"
    if single_slots:
        sheet.drawn += f"; faint line: {faint_column}"
    shown = []
    looks = gallery.looks([group.agent for group in groups])
    for index, (curve, look) in enumerate(zip(page, looks, strict=True)):
        look["color"] = curve.colour or look["color"]
        slots, seeds = curve.seeds[0]["slot"].to_numpy(), [seed[running] for seed in curve.seeds]
        median, least, greatest = spreads = spread(seeds)
        spots = staggered(len(slots), index, len(page), _MARKERS)
        (line,) = axes.plot(slots, median, **look, markevery=spots, zorder=3)
        sheet.ranges("y", slots[spots], least[spots], greatest[spots], look["color"])
        sheet.name(line, sheet.marked(curve.label, curve.group))
        # The first slots start from empty queues and an untrained agent: they don't set the scale.
        settled = median[len(slots) // 50 :]
        shown += [*spreads.T[spots], [settled.min()] * 3, [settled.max()] * 3]
        raw, _ = interval([seed[column] for seed in curve.seeds])
        columns = {"slot": slots, column: raw}
        if single_slots:
            single = columns[faint_column] = curve.seeds[0][column].to_numpy()
            (faint,) = axes.plot(slots, single, color=look["color"], alpha=0.25, lw=0.5, zorder=1)
            sheet.key(
                faint, "Single slots" if len(seeds) == 1 else "Single slots of one seed", once=True
            )
            shown.append([max(np.quantile(single[len(slots) // 50 :], 0.98), settled.max())] * 3)
        mean, half = interval(seeds)
        shared = {key: curve.group.reference(key) for key in references(column)}
        shared |= curve.group.origin()
        columns |= {running: mean}
        columns |= {f"{running}_low": mean - half, f"{running}_high": mean + half}
        sheet.rows += [
            {"series": curve.label}
            | {name: values[row] for name, values in columns.items()}
            | shared
            | dict(zip(spread_columns(running), spreads[:, row], strict=True))
            for row in range(len(slots))
        ]
    levels = _draw_references(sheet, groups, column)
    sheet.explain_marks(groups)
    if finished := [group for group in groups if group.runs[0].finished]:
        sheet.state_basis(finished)
    positive = [row for row in shown if row[0] > 0] or shown
    sheet.fit("y", positive, levels, log=log)
    axes.set_xlim(0, max(curve.seeds[0]["slot"].iloc[-1] for curve in page) + 1)
    sheet.scale("x", [0])
    axes.locator_params(axis="x", nbins=4, integer=True)


def _draw_references(sheet: Sheet, groups: Sequence[Group], column: str) -> list[float]:
    """Draw the bounds and the floors that they do not hide, or the budgets. Return their levels."""
    levels: list[float] = []
    for key in reversed(references(column)):
        for same in split(groups, methodcaller("reference", key)):
            level, (label, style) = same[0].reference(key), REFERENCES[key]
            if level is None or (
                key == "aoi_floor" and any(math.isclose(level, x, rel_tol=1e-3) for x in levels)
            ):
                continue
            if key == "aoi_lower_bound":
                label = bound_label(same, groups)
            label += f": {level:.3g} W" if key == "budget_w" else f": {level:.3g}"
            sheet.name(sheet.axes.axhline(level, **style, zorder=2.5), label)
            levels.append(level)
    return levels
