"""AoI, power and an agent's own figures against time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from operator import methodcaller

import numpy as np
import pandas as pd

from dpds.metrics import CURVES, own_key
from dpds.report.figures.canvas import REFERENCES, Gallery, pages, references
from dpds.report.figures.curves import Curve, Drawn, draw_curves
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import bound_label, group_label
from dpds.report.loading.find import Results
from dpds.report.loading.jobs import StoredRun
from dpds.report.loading.traces import figure_names, read_block_means, read_curves, side_by_side
from dpds.report.stats.groups import Group, lead_of, split, varied_keys

_CHANGE_SLOT = "system.change.slot"
_WINDOWS = 40  # a moving average is over this part of the run
_MEDIANS = "Lines are medians over the seeds, and bars reach from the lowest seed to the highest."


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
    loaded = [_load(group, keys, partial(read_curves, until=until), results) for group in groups]
    traces = [c._replace(colour=colour) for c, colour in zip_longest(loaded, colours) if c]
    for column, (suffix, axis) in CURVES.items():
        caption = f"{axis}: the mean over the devices and all slots so far. {_MEDIANS}"
        for page in pages([trace for trace in traces if column in trace.seeds]):
            with gallery.sheet(f"{name}_{suffix}", caption) as sheet:
                sheet.linear = faint  # single slots reach 0
                single_slots = faint or len(page) == len(page[0].group.runs) == 1
                _draw(sheet, gallery, page, column, log_aoi and column != "power_w", single_slots)
                _time_axis(sheet, page, axis)
                if heading and sheet.title:
                    sheet.title = f"{heading}. {sheet.title}"


def draw_own_figures(
    gallery: Gallery, name: str, groups: Sequence[Group], keys: Sequence[str], results: Results
) -> None:
    """A figure for each column of trace.csv that `--metrics` names, such as λ or a loss."""
    columns = dict.fromkeys(column for group in groups for column in figure_names(group.first))
    for column in (column for column in columns if own_key(column) in gallery.options.metrics):
        read = partial(read_block_means, columns=[column])
        loaded = (_load(g, keys, read, results) for g in groups if g.has(own_key(column)))
        caption = f"{column} over time, as means over short blocks of slots. {_MEDIANS}"
        for page in pages([curve.of(column) for curve in loaded if curve]):
            with gallery.sheet(f"{name}_{column}_over_time", caption) as sheet:
                _fit_curves(sheet, draw_curves(sheet, gallery, page, column))
                _time_axis(sheet, page, column)


def draw_recovery(gallery: Gallery, name: str, groups: Sequence[Group], results: Results) -> None:
    """The moving average of the objective, for runs whose system changes."""
    groups = [group for group in groups if _changes(group)]
    keys, lead = varied_keys(groups), lead_of(groups)
    column, axis = lead.curves[0], f"{lead.noun[0].upper()}{lead.noun[1:]}, moving average"
    moving = f"{column}_moving"

    def read(run: StoredRun) -> pd.DataFrame:
        curves = read_curves(run)
        slots = curves["slot"] + 1
        totals = slots * curves[f"{column}_running"]
        window = max(1, len(curves) // _WINDOWS)
        means = (totals - totals.shift(window, fill_value=0)) / (
            slots - slots.shift(window, fill_value=0)
        )
        return pd.DataFrame({"slot": curves["slot"], moving: means})

    loaded = (_load(g, keys, read, results) for g in groups if column in lead_of([g]).curves)
    caption = f"{axis}: the mean over the devices and the last 1/{_WINDOWS} of the run. {_MEDIANS}"
    for page in pages([curve.of(moving) for curve in loaded if curve]):
        with gallery.sheet(f"{name}_recovery", caption) as sheet:
            drawn = draw_curves(sheet, gallery, page, moving)
            for slot in {curve.group.settings[_CHANGE_SLOT] for curve in page}:
                line = sheet.axes.axvline(slot, color="0.35", ls=":", lw=0.8)
                sheet.key(line, "The system changes", once=True)
            _fit_curves(sheet, drawn)
            _time_axis(sheet, page, axis)


def _changes(group: Group) -> bool:
    return bool(group.settings.get(_CHANGE_SLOT, math.inf) < group.settings["slots"])


def _fit_curves(sheet: Sheet, drawn: Sequence[Drawn]) -> None:
    ranges = [[end] * 3 for each in drawn for end in (each.medians.min(), each.medians.max())]
    sheet.fit("y", [*ranges, *(bar for each in drawn for bar in each.bars)])


def _load(
    group: Group, keys: Sequence[str], read: Callable[[StoredRun], pd.DataFrame], results: Results
) -> Curve | None:
    """The curve of those seeds that can be read. Its `seeds` has their tables `side_by_side`."""
    tables = {}
    for run in group.runs:
        with results.noting(run.folder):
            tables[run] = read(run)
    if not tables:
        return None
    label, first = group_label(group, keys), next(iter(tables))
    seeds = side_by_side(list(tables.values()))
    if not first.finished:
        label += f", seed {first.seed}, unfinished at {seeds.index[-1] + 1:,} slots"
    return Curve(replace(group, runs=tuple(tables)), label, seeds, {})


def _draw(
    sheet: Sheet,
    gallery: Gallery,
    page: Sequence[Curve],
    column: str,
    log: bool,
    single_slots: bool,
) -> None:
    running, curves = f"{column}_running", []
    lone = all(len(trace.group.runs) == 1 for trace in page)
    faint_column = column if lone else f"{column}_first_seed"
    for trace in page:
        raw = trace.of(column).seeds.to_numpy()
        beside = {column: raw.mean(axis=1)} | ({faint_column: raw[:, 0]} if single_slots else {})
        beside |= {key: trace.group.reference(key) for key in references(column)}
        curves.append(trace.of(running)._replace(beside=beside))
    shown = []
    for curve, drawn in zip(curves, draw_curves(sheet, gallery, curves, running), strict=True):
        # The first slots start from empty queues and an untrained agent: they don't set the scale.
        settled = slice(len(curve.seeds) // 50, None)
        least, most = drawn.medians[settled].min(), drawn.medians[settled].max()
        if single_slots:
            single = curve.beside[faint_column]
            style = {"color": drawn.colour, "alpha": 0.25, "lw": 0.5, "zorder": 1}
            (faint,) = sheet.axes.plot(curve.seeds.index, single, **style)
            sheet.key(faint, "Single slots" if lone else "Single slots of one seed", once=True)
            most = max(most, np.quantile(single[settled], 0.98))
        shown += [*drawn.bars, [least] * 3, [most] * 3]
    if single_slots:
        sheet.drawn += f"; faint line: {faint_column}"
    levels = _draw_references(sheet, [curve.group for curve in curves], column)
    if column != "penalty":  # which alone can stay at 0
        shown = [row for row in shown if row[0] > 0] or shown
    sheet.fit("y", shown, levels, log=log)


def _time_axis(sheet: Sheet, curves: Sequence[Curve], label: str) -> None:
    end = max(curve.seeds.index[-1] for curve in curves) + 1
    sheet.scale("x", [0])
    sheet.axes.set(xlim=(0, end), xlabel="Time (slots)", ylabel=label)
    sheet.axes.locator_params(axis="x", nbins=4, integer=True)


def _draw_references(sheet: Sheet, groups: Sequence[Group], column: str) -> list[float]:
    """Draw the bounds and the floors that they do not hide, or the budgets. Return their levels."""
    levels: list[float] = []
    if column == "power_w":  # a budget that changes is no level line
        groups = [g for g in groups if g.settings.get("system.change.e_max_watts") is None]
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
