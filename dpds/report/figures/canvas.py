"""The figures of a report, and what they share: the style, and each agent's look."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.style
import numpy as np
from matplotlib.colors import to_rgb

from dpds.metrics import metric_named
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import STYLES
from dpds.report.options import Options
from dpds.report.render import to_csv
from dpds.report.stats.intervals import spread_columns
from dpds.report.stats.runs import Row

T = TypeVar("T")

MOST_SERIES = 12  # more go on to a further figure

_RC: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib; STIX matches Times
    "font.size": 8,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.8,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7.5,
    "legend.labelspacing": 0.25,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.borderaxespad": 0.1,
}
_SPARE_COLOURS = ("#117733", "#CC6677", "#663333", "#000000")
_SPARE_MARKERS = ("*", "H", (4, 1, 0))
_DASHES = ("-", (0, (5, 1.2)), (0, (4, 1, 1, 1)), (0, (1.5, 1)))

REFERENCES: dict[str, tuple[str, dict[str, Any]]] = {
    "aoi_floor": ("Floor", {"color": "0.35", "linestyle": ":", "linewidth": 0.9}),
    "aoi_lower_bound": ("Lower bound", {"color": "black", "linestyle": "-.", "linewidth": 0.8}),
    "budget_w": ("Budget", {"color": "black", "linestyle": "--", "linewidth": 0.7}),
}
REFERENCES |= {f"weighted_{key}": REFERENCES[key] for key in ("aoi_floor", "aoi_lower_bound")}


@dataclass(frozen=True)
class Picture:
    """A finished figure, and the numbers in it."""

    name: str
    caption: str
    pdf: bytes
    png: bytes
    rows: list[Row]


@dataclass
class Gallery:
    """The figures of a report."""

    agents: set[str]  # all in the report, so that a user's agent looks the same in each figure
    pictures: list[Picture] = field(default_factory=list)
    sawtooths: set[Path] = field(default_factory=set)  # the runs that have had theirs drawn
    options: Options = field(default_factory=Options)

    @contextlib.contextmanager
    def sheet(self, name: str, caption: str, height_in: float = 2.2) -> Iterator[Sheet]:
        """A figure to draw on, which joins the gallery under a safe and unused file name."""
        stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:100]
        taken = {picture.name for picture in self.pictures}
        names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        with style():
            sheet = Sheet(height_in, self.options)
            yield sheet
            pdf, png = sheet.render()
        unused = next(name for name in names if name not in taken)
        rows = [row | {"drawn": sheet.drawn} for row in sheet.rows]
        self.pictures.append(Picture(unused, caption, pdf, png, rows))

    def files(self) -> dict[str, bytes]:
        """Each figure as PDF and PNG, and its numbers as CSV, by file name."""
        contents = {}
        for picture in self.pictures:
            contents[f"{picture.name}.pdf"] = picture.pdf
            contents[f"{picture.name}.png"] = picture.png
            if picture.rows:
                contents[f"{picture.name}.csv"] = to_csv(picture.rows).encode(errors="replace")
        return contents

    def look(self, agent: str) -> dict[str, Any]:
        """The agent's colour and marker."""
        marker: Any
        if agent in STYLES:
            _, colour, marker = STYLES[agent]
        else:
            rank = sorted(self.agents - STYLES.keys()).index(agent)
            colour = _SPARE_COLOURS[rank % len(_SPARE_COLOURS)]
            marker = _SPARE_MARKERS[rank % len(_SPARE_MARKERS)]
        look = {"color": colour, "marker": marker}
        # Markers of strokes alone would vanish in their line.
        return look | ({"markersize": 6, "markeredgewidth": 0.9} if marker in [*"x+1234"] else {})

    def looks(self, agents: Sequence[str]) -> list[dict[str, Any]]:
        """A look for each series. Those of one agent differ in shade and in dashes."""
        looks = []
        for index, agent in enumerate(agents):
            look, count, rank = self.look(agent), agents.count(agent), agents[:index].count(agent)
            if count > 1:
                shade = np.linspace(-1, 1, count)[rank] * min(0.2 * count, 0.65)
                rgb = np.array(to_rgb(look["color"]))
                look["color"] = tuple(
                    rgb + 0.8 * shade * (1 - rgb) if shade > 0 else rgb * (1 + shade)
                )
            looks.append(look | {"linestyle": _DASHES[rank % len(_DASHES)]})
        return looks


def style() -> contextlib.AbstractContextManager[None]:
    """Our look for the figures that are drawn within it, whatever the user's settings."""
    return matplotlib.style.context(["default", _RC])


def pages(items: Sequence[T], most: int = MOST_SERIES) -> list[Sequence[T]]:
    """`items` in as few parts of about equal size as hold at most `most` each."""
    if not items:
        return []
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def references(metric: str) -> tuple[str, ...]:
    """The lines that a metric is drawn against. A column of the trace has those of its mean."""
    return metric_named(metric).limits or metric_named(f"{metric}_mean").limits


def drawn_columns(name: str) -> str:
    """For `Sheet.drawn`: the columns of a median and its bars."""
    return "{} with bars from {} to {}".format(*spread_columns(name))
