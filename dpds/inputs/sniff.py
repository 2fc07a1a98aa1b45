"""Find a text table's separator and header from its first lines."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dpds.inputs.names import TIME, natural, plain, spaced
from dpds.inputs.numerals import MISSING, marks

if TYPE_CHECKING:
    from _csv import Reader

RULE = re.compile(r"\s*[#%]+[-=*_~+.]{2}")
COMMENT = re.compile(rf"\s*([#%]+(\s|$)|```|sep=.?$)|{RULE.pattern}")
# With no space, it may be a row: "#b" can be a device, as "#3" is, and "#N/A" or "#REF!" a value.
MARKED = re.compile(r"\s*[#%]+(?![#%\d]|N/A|[A-Z/0]+[!?])")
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


def fits(cells: Sequence[str], width: int) -> bool:
    """Whether a line has as many cells as a row."""
    return used_width(cells) <= width <= len(cells)


def is_remark(line: str, cells: Sequence[str], width: int) -> bool:
    """Whether a line is a comment with no space after its mark, and too short or long for a row."""
    return MARKED.match(line) is not None and not fits(cells, width)


def find_header(rows: Rows, width: int) -> int | None:
    """The line of column names: the fullest row of words above the first row of data."""
    header, best = None, (0, False)
    for line, cells in rows.items():
        filled = [cell for cell in cells if cell]
        if not is_heading(cells):
            if len(filled) >= min(width, 3) or best[0] >= width:
                break
        elif len(filled) > 1 or len(cells) == width <= 2:  # else a title
            rank = (len(set(filled)), names_time(cells))
            # Words right below a header may be faulty data, which must not vanish.
            if rank > best or (rank == best and line - 1 not in rows):
                header, best = line, rank
    return header


def below_titles(rows: Rows, width: int) -> int:
    """The first line that may be a row, even a faulty one, in a table with no header."""
    first = min(rows)
    most = max(map(_words, [*rows.values()][len(rows) // 2 :]))  # in a row of data
    for line, cells in rows.items():
        if fits(cells, width):  # a spreadsheet adds empty cells to a title
            title = width > 1 and used_width(cells) == _words(cells) == 1
        elif len(cells) == 1:
            title = line > first or _words(cells) == 1
        else:
            title = _words(cells) > most
        if not title:
            return line
    return first


def _is_value(cell: str) -> bool:
    return bool(_NUMBER_OR_DATE.fullmatch(cell)) or cell.casefold() in MISSING


def _words(cells: Sequence[str]) -> int:
    return sum(any(map(str.isalpha, cell)) and not _is_value(cell) for cell in cells)


def is_heading(cells: Sequence[str]) -> bool:
    """Whether a row holds names. Beside a time column, they may be numbers: time,1,2,3."""
    return names_time(cells) or not any(_is_value(cell) for cell in cells if cell)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether a row reads 0,1,2 or 1,2,3, as the header of an unnamed data frame does."""
    filled = [cell for cell in cells if cell]
    counts = ([str(first + i) for i in range(len(filled))] for first in (0, 1))
    return len(filled) > 1 and filled in counts


def may_be_shifted(names: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows that are longer than their header may have the extra cell before the end."""
    if any(re.search(r"\d[-/.]\d+\0\d\d?:\d\d", "\0".join(cells)) for cells in rows[:1]):
        return True  # a date, cut off from its time
    # R writes the rows' numbers with no name above them. A column of slots counts up too.
    first, second = ([cells[i] for cells in rows] for i in (0, 1))
    rises = second[0] != second[-1] and second == sorted(second, key=natural)
    numbered = len(rows[0]) == len(names) + 1 and counts_up(first)
    return numbered and (rises or not names_time(names[:1]))


def commas_separate(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the numbers show that no comma is a decimal mark or a thousands mark."""
    pairs = ([f"{a},{b}" for a, b in itertools.pairwise(cells)] for cells in rows)
    grouped = all(any("point" in marks(pair) for pair in row) for row in pairs)
    return not grouped and any(marks(cell) == ["point"] for cells in rows for cell in cells)


def names_time(cells: Sequence[str]) -> bool:
    return any(TIME.fullmatch(plain(form)) for cell in cells for form in (cell, spaced(cell)))
