"""Find a text table's separator and header from its first lines."""

import csv
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dpds.system.traces.names import TIME, plain
from dpds.system.traces.numerals import MISSING

if TYPE_CHECKING:
    from _csv import Reader

# Needs the space: "#3" can be a device, and "#N/A" a value.
COMMENT = re.compile(r"\s*([#%]+(\s|$)|```|sep=.?$)")
_NUMBER_OR_DATE = re.compile(r"\W*\d[\d\WeETZ]*")

Rows = dict[int, list[str]]  # cells, by the index of their line


def split(lines: Iterable[str], separator: str) -> "Reader":
    """The cells of each row. A separator of " " stands for any run of white space."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def cells_of(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    return [cell.strip() for cell in next(split([line], separator))]


def find_separator(lines: Sequence[str], choices: str) -> str:
    """The choice that cuts the most lines into the same number of cells; else white space."""
    best, most = " ", 0
    for separator in choices:
        widths = [len(cells_of(line, separator)) for line in lines]
        width = usual_width(widths)
        if width > 1 and widths.count(width) > most:
            best, most = separator, widths.count(width)
    return best


def usual_width(widths: Sequence[int]) -> int:
    """The commonest width in the later rows, which lie below any title."""
    return max(statistics.multimode(widths[len(widths) // 2 :]))


def used_width(cells: Sequence[str]) -> int:
    """The width without the empty cells at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def find_header(rows: Rows, width: int) -> int | None:
    """The line of column names: the fullest row of words above the first row of data."""
    header, best = None, (0, False)
    for line, cells in rows.items():
        filled = [cell for cell in cells if cell]
        if not is_heading(cells):
            if len(filled) >= min(width, 3) or best[0] >= width:
                break
        elif len(filled) > 1 or len(cells) == width <= 2:  # else a title
            rank = (len(set(filled)), _names_time(cells))
            # Words right below a header may be faulty data, which must not vanish.
            if rank > best or (rank == best and line - 1 not in rows):
                header, best = line, rank
    return header


def is_heading(cells: Sequence[str]) -> bool:
    """Whether a row holds names. Beside a time column, they may be numbers: time,1,2,3."""
    return _names_time(cells) or not any(
        _NUMBER_OR_DATE.fullmatch(cell) or cell.casefold() in MISSING for cell in cells if cell
    )


def counts_up(cells: Sequence[str]) -> bool:
    """Whether a row reads 0,1,2 or 1,2,3, as the header of an unnamed data frame does."""
    filled = [cell for cell in cells if cell]
    counts = ([str(first + i) for i in range(len(filled))] for first in (0, 1))
    return len(filled) > 1 and filled in counts


def _names_time(cells: Sequence[str]) -> bool:
    return any(TIME.fullmatch(plain(cell)) for cell in cells)
