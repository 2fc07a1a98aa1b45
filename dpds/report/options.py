"""What a user can ask of `plot`. It loads no heavy library, so that `--help` is quick."""

import argparse
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dpds.core.errors import DpdsError
from dpds.report.latex import LATEX

WIDTHS_IN = {"column": 3.5, "page": 7.16}  # of IEEE's journals
_WIDTH_RANGE_IN, _HEIGHT_RANGE_IN = (2.0, 20.0), (1.2, 20.0)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of one report, which are also the flags of `plot`.

    Attributes:
        agents: Only these agents, in this order. By default, all.
        names: A label for each of some agents.
        metrics: What tables and sweeps show: metrics of summary.json, or an agent's own figures.
        width_in: Of each figure, in inches.
        height_in: The same, with the legend. None fits it to each figure.
        annotations: Whether figures have the line on slots and seeds, and the marks of flawed runs.
        caption: That of the main LaTeX table.
        label: That table's key, for references to it.
        pivot: A config key. Tables then have a row for each agent, and a column for each value.
        math: Whether the caption has LaTeX mathematics between dollar signs.
    """

    agents: Sequence[str] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    metrics: Sequence[str] = ()
    width_in: float = WIDTHS_IN["column"]
    height_in: float | None = None
    annotations: bool = True
    caption: str | None = None
    label: str | None = None
    pivot: str | None = None
    math: bool = False

    def __post_init__(self) -> None:
        lists = {"agents": self.agents, "metrics": self.metrics, "rename": [*self.names.values()]}
        for flag, words in lists.items():
            if isinstance(words, str) or not all(words) or len(set(words)) < len(words):
                raise DpdsError(f"--{flag} needs names that differ and are not empty, not {words}.")
        sides = (
            ("width", self.width_in, _WIDTH_RANGE_IN),
            ("height", self.height_in, _HEIGHT_RANGE_IN),
        )
        for side, inches, (low, high) in sides:
            if inches is not None and not low <= inches <= high:
                raise DpdsError(f"--size needs a {side} of {low:g} to {high:g} in, not {inches:g}.")
        if self.math and (not self.caption or self.caption.count("$") % 2):
            raise DpdsError("--math needs a --caption whose dollar signs come in pairs.")
        if self.label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", self.label):
            raise DpdsError(f"--label takes letters, digits and : . _ -, not {self.label!r}.")

    @property
    def latex_caption(self) -> str:
        """The caption as LaTeX. With `math`, what stands between dollar signs is left as it is."""
        text = self.caption or ""
        parts = text.split("$") if self.math else [text]
        parts[::2] = [words.translate(LATEX) for words in parts[::2]]
        return "$".join(parts)


def add_arguments(parser: argparse.ArgumentParser, *, choosing: bool = True) -> None:
    """Give `parser` the flags that `from_arguments` reads. Only `plot` is `choosing`."""
    add = parser.add_argument_group("what the figures and tables show").add_argument
    add("--rename", action="append", metavar="AGENT=NAME", help="an agent's label; may be repeated")
    add(
        "--size",
        default="column",
        metavar="WIDTH[xHEIGHT]",
        help="of each figure in inches, as in 3.5x2.4; the width may be column (3.5, the default) "
        "or page (7.16)",
    )
    add(
        "--no-annotations",
        action="store_true",
        help="figures omit the line on slots and seeds, and the marks of flawed runs",
    )
    add("--caption", metavar="TEXT", help="of the main LaTeX table")
    add("--math", action="store_true", help="the caption has LaTeX mathematics between $ and $")
    add("--label", metavar="KEY", help="of the main LaTeX table, for \\ref")
    if not choosing:
        parser.set_defaults(agents=None, metrics=None, pivot=None)
        return
    add("--agents", action="append", metavar="A,B", help="only these agents, in this order")
    add(
        "--metrics",
        action="append",
        metavar="A,B",
        help="what tables and sweeps show: metrics of summary.json, or an agent's own figures",
    )
    add("--pivot", metavar="KEY", help="tables have a row per agent, and a column per value of KEY")


def from_arguments(namespace: argparse.Namespace) -> Options:
    """The options on a command line."""
    names: dict[str, str] = {}
    for text in namespace.rename or ():
        agent, equals, name = text.partition("=")
        if not equals or agent in names:
            raise DpdsError(f"--rename takes AGENT=NAME, once for each agent, not {text!r}.")
        names[agent] = name.strip()
    width, times, height = namespace.size.lower().partition("x")
    try:
        width_in, height_in = WIDTHS_IN.get(width) or float(width), float(height) if times else None
    except ValueError:
        raise DpdsError(
            f"--size takes column, page, or inches as in 3.5 or 3.5x2.4, not {namespace.size!r}."
        ) from None
    return Options(
        agents=_words(namespace.agents),
        names=names,
        metrics=_words(namespace.metrics),
        width_in=width_in,
        height_in=height_in,
        annotations=not namespace.no_annotations,
        caption=namespace.caption,
        label=namespace.label,
        pivot=namespace.pivot,
        math=namespace.math,
    )


def _words(texts: Sequence[str] | None) -> tuple[str, ...]:
    return tuple(word.strip() for text in texts or () for word in text.split(","))
