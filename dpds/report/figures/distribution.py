"""How often the age is high: its complementary distribution over the tail."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dpds.core.errors import DpdsError
from dpds.metrics import leading
from dpds.report.figures.canvas import Gallery, drawn_columns, pages, staggered
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import group_label
from dpds.report.loading.find import Results, Study
from dpds.report.loading.traces import read_distribution
from dpds.report.stats.groups import Group, lead_of, split
from dpds.report.stats.intervals import interval, spread, spread_columns

_CAPTION = (
    "The share of device-slots in the second half of the run with an age above x: the median "
    "over the seeds, with bars from the lowest to the highest. A curve ends where it falls to zero."
)
_MOST_LINEAR_AGE = 60
_MARKERS = 2  # on a curve


def draw_distribution(
    gallery: Gallery, study: Study, groups: Sequence[Group], keys: Sequence[str], results: Results
) -> None:
    """A curve for each group in which every seed has a distribution."""
    curves = {group: table for group in groups if (table := _load(group, results)) is not None}
    lacking = [group_label(group, keys) for group in groups if group not in curves]
    if lacking and (curves or any(g.has("violation_tail") for g in groups)):
        results.note(
            study.sources[0],
            f"the figure of the ages in {study.name} leaves out what lacks the distribution of "
            f"its objective's age in a seed: {' | '.join(lacking)}",
        )
    drawn = [group for group, table in curves.items() if len(table) > 1]
    for same_age in split(drawn, lambda group: lead_of([group]).age):
        for page in pages(same_age):
            with gallery.sheet(f"{study.name}_aoi_distribution", _CAPTION) as sheet:
                _draw(sheet, gallery, {group: curves[group] for group in page}, keys)


def _load(group: Group, results: Results) -> pd.DataFrame | None:
    """A column of shares for each seed. All runs tabulate the same ages, as far as they reach."""
    seeds = []
    for run in group.runs:
        if leading(run.summary).violation not in run.summary:
            return None
        try:
            seeds.append(read_distribution(run).set_index("aoi")["share_above"])
        except DpdsError as error:
            results.note(run.folder, str(error))
            return None
    return pd.concat(seeds, axis=1).sort_index().fillna(0)


def _draw(
    sheet: Sheet, gallery: Gallery, curves: dict[Group, pd.DataFrame], keys: Sequence[str]
) -> None:
    axes, groups, least = sheet.axes, list(curves), 0.5
    highest = 1
    looks = gallery.looks([group.agent for group in groups])
    for index, (group, look) in enumerate(zip(groups, looks, strict=True)):
        label, ages = group_label(group, keys), curves[group].index.to_numpy()
        seeds = curves[group].to_numpy().T
        (mean, half), spreads = interval(seeds), spread(seeds)
        xs, medians, lows, highs = np.vstack([ages, spreads])[:, spreads[0] > 0]
        least, spots = medians.min(initial=least), staggered(len(xs), index, len(groups), _MARKERS)
        highest = max(highest, ages[len(xs)])
        (line,) = axes.plot(xs, medians, **look, markevery=spots, zorder=3)
        sheet.ranges("y", xs[spots], lows[spots], highs[spots], look["color"])
        sheet.name(line, sheet.marked(label, group))
        names = ("aoi", "share_above", "share_above_low", "share_above_high")
        sheet.rows += [
            {"series": label, **dict(zip(names, values, strict=True)), **group.origin()}
            | dict(zip(spread_columns("share_above"), three, strict=True))
            for *values, three in zip(
                ages.tolist(), mean, mean - half, mean + half, spreads.T, strict=True
            )
        ]
    sheet.drawn, sheet.margin = f"x: aoi; y: {drawn_columns('share_above')}", False
    sheet.explain_marks(groups)
    sheet.state_basis(groups)
    sheet.scale("y", [least, 1], log=True)
    if highest > _MOST_LINEAR_AGE:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.locator_params(axis="x", integer=True)
    sheet.scale("x", [0])
    axes.set(xlim=(0, highest), ylim=(least / 2, 1.3))
    noun = lead_of(groups).age_noun
    axes.set(xlabel="Age x (slots)", ylabel=f"Share of the tail with {noun} > x")
