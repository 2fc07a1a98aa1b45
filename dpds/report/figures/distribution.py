"""How often the age is high: its complementary distribution over the tail."""

from collections.abc import Sequence

import pandas as pd

from dpds.report.figures.canvas import Gallery, pages
from dpds.report.figures.curves import Curve, draw_curves
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import group_label
from dpds.report.loading.find import Results, Study
from dpds.report.loading.traces import read_distribution
from dpds.report.stats.groups import Group, lead_of, split
from dpds.summaries import leading

_CAPTION = (
    "The share of device-slots in the second half of the run with an age above x: the median "
    "over the seeds, with bars from the lowest to the highest. A curve ends where it falls to zero."
)
_MOST_LINEAR_AGE = 60


def draw_distribution(
    gallery: Gallery, study: Study, groups: Sequence[Group], keys: Sequence[str], results: Results
) -> None:
    """A curve for each group in which every seed has the distribution of its objective's age."""
    tables = {group: table for group in groups if (table := _load(group, results)) is not None}
    lacking = [group_label(group, keys) for group in groups if group not in tables]
    if lacking and any(group.has("violation_tail") for group in groups):  # format 1 has none
        results.note(
            study.sources[0],
            f"the figure of the ages in {study.name} leaves out what lacks the distribution of "
            f"its objective's age in a seed: {' | '.join(lacking)}",
        )
    curves = [Curve(g, group_label(g, keys), t, {}) for g, t in tables.items() if len(t) > 1]
    for same_age in split(curves, lambda curve: lead_of([curve.group]).age):
        for page in pages(same_age):
            with gallery.sheet(f"{study.name}_aoi_distribution", _CAPTION) as sheet:
                _draw(sheet, gallery, page)


def _load(group: Group, results: Results) -> pd.DataFrame | None:
    """A column of shares for each seed. All runs tabulate the same ages, as far as they reach."""
    seeds = []
    for run in group.runs:
        if leading(run.summary).violation in run.summary:
            with results.noting(run.folder):
                seeds.append(read_distribution(run).set_index("aoi")["share_above"])
    if len(seeds) < len(group.runs):
        return None
    return pd.concat(seeds, axis=1).sort_index().fillna(0)


def _draw(sheet: Sheet, gallery: Gallery, curves: Sequence[Curve]) -> None:
    axes, least, highest = sheet.axes, 0.5, 1
    drawn = draw_curves(sheet, gallery, curves, "share_above", positive=True)
    for curve, (medians, _, _) in zip(curves, drawn, strict=True):
        least, highest = medians.min(initial=least), max(highest, curve.seeds.index[len(medians)])
    sheet.margin = False
    sheet.scale("y", [least, 1], log=True)
    if highest > _MOST_LINEAR_AGE:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.locator_params(axis="x", integer=True)
    sheet.scale("x", [0])
    noun = lead_of([curves[0].group]).age_noun
    axes.set(xlim=(0, highest), ylim=(least / 2, 1.3))
    axes.set(xlabel="Age x (slots)", ylabel=f"Share of the tail with {noun} > x")
