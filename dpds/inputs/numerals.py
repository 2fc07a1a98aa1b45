"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from dpds.core.arrays import Floats

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none"})
_SPACES = " \u00a0\u202f'’"


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+|(?=[{mark}]\d)"
    return re.compile(rf"[-+−]?(?:{whole})(?:[{mark}]\d*)?(?:[eE][-+−]?\d+)?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("−", "-", "," + _SPACES),
    "comma": str.maketrans("−,", "-.", "." + _SPACES),
}


def marks(cell: str) -> list[str]:
    """The decimal marks under which `cell` is a number: both for 12 and for 1,234."""
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    return next((found[0] for found in map(marks, cells) if len(found) == 1), None)


def parse(cells: Sequence[str], mark: str) -> Floats:
    """The nearest floats; NaN for a missing value, and infinity for anything else."""
    # pandas will not do: it drops a thousands mark wherever it stands, and so reads 7,5 as 75.
    if ("," if mark == "point" else ".") not in "".join(cells):
        with contextlib.suppress(ValueError):  # several times faster, where it is enough
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
    return np.array([_number(cell.strip(), mark) for cell in cells])


def _number(cell: str, mark: str) -> float:
    if _GRAMMARS[mark].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    return math.nan if cell.casefold() in MISSING else math.inf
