"""One figure: its axes, the names of its lines, its legend, and its files."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from dpds.core.errors import DpdsError
from dpds.report.figures import margin as in_margin
from dpds.report.labels import basis, remarks
from dpds.report.options import WIDTHS_IN, Options
from dpds.report.stats.groups import Group
from dpds.report.stats.runs import MARKS, Row

WIDTH_IN = WIDTHS_IN["column"]
_LEGEND_LETTERS = 68  # as many as fit WIDTH_IN
_LEAST_AXES_IN = 0.8  # of height, with their labels
_HANDLE_LETTERS = 8
_NAME_LETTERS = 19  # in a line of a name
_FRAME_IN = 0.6  # of a figure's height, for the x axis and the padding
_BELOW_IN = 0.4  # of the x axis; the y label is centred on what lies above it
_REACH = {True: 4, False: 1.5}  # how far a range can stretch an axis that is logarithmic, or not
_LEAST_SPAN = 0.02  # of a linear axis, as a share of its values
_BLANK = Line2D([], [], linestyle="none")


class Sheet:
    """One figure while it is drawn."""

    def __init__(self, height_in: float, options: Options | None = None) -> None:
        self.options = options = options or Options()
        self.figure = Figure(figsize=(options.width_in, options.height_in or height_in), dpi=300)
        self.axes = self.figure.add_subplot()
        self.rows: list[Row] = []
        self.title = ""
        self.drawn = ""  # which columns of `rows` the figure shows
        self.margin = True  # whether lines that reach the right edge are named there
        self.linear = False  # keeps an axis linear, however wide its range
        self._height_in = self.figure.get_figheight()
        self._legend: list[tuple[Any, str]] = []
        self._names: list[tuple[Line2D, str]] = []
        self._ranges: list[tuple[str, np.ndarray, Any]] = []

    def name(self, line: Line2D, label: str) -> None:
        """Name a line or a point: in the margin if it ends there, or else in the legend."""
        line.set_label(label)
        self._names.append((line, label))

    def ranges(
        self, which: str, at: ArrayLike, low: ArrayLike, high: ArrayLike, colour: Any
    ) -> None:
        """Bars along the axis `which`, at the places `at` on the other axis."""
        bars = np.column_stack([at, low, high]).astype(float)
        bars = bars[bars[:, 1] < bars[:, 2]]
        # One line, which NaN breaks into bars.
        along = np.column_stack([bars[:, 1:], np.full(len(bars), np.nan)]).ravel()
        across = bars[:, 0].repeat(3)
        xy, cap = ((along, across), "|") if which == "x" else ((across, along), "_")
        if len(bars):
            self.axes.plot(*xy, color=colour, lw=0.55, marker=cap, ms=2.5, mew=0.55, zorder=2.7)
            self._ranges.append((which, bars, colour))

    def key(self, handle: Artist | tuple[Artist, ...], label: str, *, once: bool = False) -> None:
        """Add a line to the legend."""
        if not (once and any(label == known for _, known in self._legend)):
            self._legend.append((handle, label))

    @property
    def labels(self) -> list[str]:
        """All that the margin and the legend will say."""
        return [label for _, label in (*self._names, *self._legend)]

    def marked(self, label: str, group: Group) -> str:
        """`label`, with the dropped share, and the signs that `explain_marks` explains."""
        return label + remarks(group, marked=self.options.annotations)

    def explain_marks(self, groups: Sequence[Group]) -> None:
        """Add a line to the legend for each sign that one of `groups` has."""
        for flag, mark in MARKS.items():
            if self.options.annotations and any(flag in group.flags for group in groups):
                self.key(_BLANK, f"{mark.sign} {mark.words}")

    def state_basis(self, groups: Sequence[Group]) -> None:
        """Head the figure with the length of the runs and the number of seeds."""
        if not self.options.annotations:
            return
        self.title = basis(groups)
        if any(len(group.runs) > 1 for group in groups):
            self.title += ": median and range"

    def scale(self, which: str, values: Iterable[float], *, log: bool = False) -> bool:
        """Make an axis logarithmic if asked, or if `values` span a factor of 30. Return which."""
        known = [value for value in values if math.isfinite(value)]
        low, high = min(known), max(known)
        axis: Axis = getattr(self.axes, f"{which}axis")
        log = low > 0 and (log or (high > 30 * low and not self.linear))
        if log:
            self.axes.set(**{f"{which}scale": "log"})
            if high < 3000 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1, 3)))
            axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(FuncFormatter(_tick))
        return log

    def fit(
        self,
        which: str,
        spreads: ArrayLike,
        levels: Iterable[float | None] = (),
        *,
        log: bool = False,
        pad: float = 0.06,
    ) -> None:
        """Scale an axis to rows of (median, least, greatest), and to `levels`.

        A stray seed must not squeeze all the medians, so a range may run off the axis.
        """
        medians, lows, highs = np.asarray(spreads, dtype=np.float64).T
        values = [*medians, *(level for level in levels if level)]
        low, high = min(values), max(values)
        log = self.scale(which, values, log=log)
        # An agent's own figure may be negative.
        reach = (_REACH[log] - 1) * max(high, -low)
        high = highs[highs <= high + reach].max(initial=high)
        low = lows[lows >= (low / _REACH[log] if log else low - reach)].min(initial=low)
        if log:
            margin = max(1.15, (high / low) ** pad)
            limits = low / margin, high * margin
        elif low > high / 2:  # from 0, the data would share a thin strip
            margin = 2 * pad * max(high - low, _LEAST_SPAN * high)
            limits = low - margin, high + margin
        else:
            margin = 2 * pad * (max(high, 0) - min(low, 0)) or 1.0
            limits = low - margin if low < 0 else 0, max(high + margin, 0)
        self.axes.set(**{f"{which}lim": limits})

    def render(self) -> tuple[bytes, bytes]:
        """The PDF and the PNG."""
        self._point_beyond()
        if not self._name_in_margin():
            self._lay_out([*_distinct(self._names), *self._legend])
        return as_pdf_and_png(self.figure)

    def _point_beyond(self) -> None:
        """End each bar that leaves the axes in an arrowhead."""
        for which, bars, colour in self._ranges:
            low, high = getattr(self.axes, f"get_{which}lim")()
            at, lows, highs = bars.T
            # Matplotlib's carets, with their tips at the point.
            down, up = (4, 5) if which == "x" else (7, 6)
            for edge, cut, head in ((low, lows < low, down), (high, highs > high, up)):
                if len(places := at[cut & (lows < high) & (highs > low)]):
                    xy = (np.full(len(places), edge), places)[:: 1 if which == "x" else -1]
                    self.axes.plot(*xy, color=colour, ls="none", marker=head, ms=3, mew=0)

    def _name_in_margin(self) -> bool:
        """Lay the figure out with names in the margin, unless they would not be legible there."""
        axes, before = self.axes, set(self.axes.get_children())
        letters = int(_NAME_LETTERS * self.options.width_in / WIDTH_IN)
        texts = {
            line: _wrap_name(label, letters)
            for line, label in self._names
            if self.margin and in_margin.reaches_right(axes, line)
        }
        if not texts or any(text.count("\n") >= 2 for text in texts.values()):
            return False
        names = [in_margin.Name(axes, line, text) for line, text in texts.items()]
        others = _distinct([(line, label) for line, label in self._names if line not in texts])
        height_in = sum(name.height for name in names) / 72 + _FRAME_IN
        self._lay_out([*others, *self._legend], height_in)
        if in_margin.place(axes, names):
            return True
        for artist in [*set(axes.get_children()) - before, *self.figure.legends]:
            artist.remove()
        return False

    def _lay_out(self, entries: Sequence[tuple[Any, str]], least_in: float = 0.0) -> None:
        """The title and the legend go above the axes, where they can hide no data."""
        width_in, legend_in = self.options.width_in, 0.0
        scale = width_in / WIDTH_IN
        letters = int(_LEGEND_LETTERS * scale)
        title = wrap(self.title, letters)
        if entries or title:
            handles = [handle for handle, _ in entries]
            labels = [wrap(label, letters - _HANDLE_LETTERS) for _, label in entries]
            style: dict[str, Any] = {"title": title or None}
            if all(handle is _BLANK for handle in handles):  # they run on, as a note
                note = wrap("   ".join(label.replace(" ", "\xa0") for label in labels), letters)
                handles, labels = [_BLANK], ["\n".join(filter(None, (title, note)))]
                style = {"handlelength": 0, "handletextpad": 0, "borderpad": 0.2}
            fitting = (n for n in range(int(4 * scale), 1, -1) if _fits(labels, n, letters))
            blanks = [" "] * len(labels)  # before 3.10, Matplotlib drops a label that starts with _
            legend = self.figure.legend(
                handles, blanks, loc="outside upper center", ncols=next(fitting, 1), **style
            )
            for text, label in zip(legend.texts, labels, strict=True):
                text.set_text(label)
            if handles == [_BLANK]:
                legend.texts[0].set(multialignment="center", color="0.25")
            legend_in = legend.get_window_extent().height / self.figure.dpi
        if self.options.height_in is None:
            self.figure.set_figheight(max(self._height_in, least_in) + legend_in)
        elif self.options.height_in < legend_in + _LEAST_AXES_IN:
            raise DpdsError(
                f"--size leaves no room below a legend that is {legend_in:.1f} in high. Give "
                "a greater height or none, or choose fewer agents with --agents."
            )
        else:
            room_in = self.options.height_in - legend_in - _BELOW_IN
            self.axes.set_ylabel(wrap(self.axes.get_ylabel(), int(room_in * letters / width_in)))
        # A figure that has its own layout engine is drawn twice for every file.
        ConstrainedLayoutEngine().execute(self.figure)


def as_pdf_and_png(figure: Figure) -> tuple[bytes, bytes]:
    """The figure's two files. They hold no date, so equal figures give equal bytes."""
    pdf, png = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue(), png.getvalue()


def wrap(label: str, letters: int) -> str:
    """`label` in lines of at most `letters`, none of which ends inside "N = 3"."""
    tied = re.sub(" (?=[†‡§¶*])", "\xa0", label.replace(" = ", "\xa0=\xa0"))
    return textwrap.fill(tied, letters).replace("\xa0", " ")


def _wrap_name(label: str, letters: int) -> str:
    """As `wrap`, but a name breaks after the agent if it can."""
    parts = re.split(r"(?<=,) | (?=\()", label, maxsplit=1)
    if len(label) > letters and max(map(len, parts)) <= letters:
        return "\n".join(parts)
    return wrap(label, letters)


def _distinct(names: Sequence[tuple[Line2D, str]]) -> list[tuple[Line2D, str]]:
    """Lines that share a name and a colour, such as budgets, need one entry in a legend."""
    return list({(label, str(line.get_color())): (line, label) for line, label in names}.values())


def _fits(labels: Sequence[str], count: int, letters: int) -> bool:
    # Matplotlib fills a legend column by column.
    columns = np.array_split(np.array([len(label) for label in labels]), count)
    return sum(max(column) + _HANDLE_LETTERS for column in columns if len(column)) <= letters


def _tick(value: float, _position: int) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:g}"
    return text.replace("e+0", "e").replace("e-0", "e-")
