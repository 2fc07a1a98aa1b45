"""A table in a text file or a workbook. Every row keeps the number of its line."""

import csv
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.memory import require_memory
from dpds.core.text import decode
from dpds.inputs import numerals, sniff
from dpds.inputs.containers import WORKBOOKS, format_of, sheet_as_csv
from dpds.inputs.table import MAX_CELLS, MAX_ROWS, Table, notice

Header = Literal["auto"] | bool
Decimal = Literal["auto", "point", "comma"]

_SAMPLE_LINES = 200
_BYTES_PER_CELL = 130  # its text, and the arrays made from it
_ODD_STARTS = frozenset(["", *"\t\u00a0#%`"])  # the row may be empty, or a comment
_JSON = re.compile(r'\s*(?P<list>\[\s*)?\{\s*"')
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


class TextTable(Table):
    """Cells separated by commas, semicolons, tabs, bars or white space."""

    def __init__(
        self,
        path: Path,
        key: str,
        raw: bytes,
        header: Header,
        decimal: Decimal,
        sheet: str | None = None,
        missing: Sequence[float | str] = (),
    ) -> None:
        super().__init__(path, key)
        self._decimal, self._missing = decimal, missing
        self._workbook = format_of(path) in WORKBOOKS
        mark = "," if decimal == "comma" else "."
        text = sheet_as_csv(self, raw, sheet, mark) if self._workbook else decode(raw, path)
        if start := _JSON.match(text):
            lines = not start["list"]
            raise self.error(
                f"it is JSON{' Lines' if lines else ''}, and not a table. Convert it with pandas: "
                f"read_json(FILE, lines={lines}, convert_dates=False).to_csv(NEW, index=False)."
            )
        self.limit(text.count("\n"), MAX_ROWS, "lines")
        self._lines = text.split("\n")
        try:
            self._find_table(header)
        except csv.Error:
            raise self.error("a cell is too long for a table. Save it as CSV.") from None

    def _find_table(self, header: Header) -> None:
        wanted = (
            (i, line)
            for i, line in enumerate(self._lines)
            if line.strip(' \t,;|"') and not sniff.COMMENT.match(line)
        )
        head = dict(itertools.islice(wanted, _SAMPLE_LINES))
        if not head:
            raise self.error("there are no rows of data. Check the file.")
        bare_commas = self._decimal == "comma" and not any('"' in line for line in head.values())
        choices = "\t;|" if bare_commas else "\t;|,"
        unmarked = [line for line in head.values() if not sniff.MARKED.match(line)]
        lines = unmarked if len(unmarked) > 1 else [*head.values()]
        self._separator = "," if self._workbook else sniff.find_separator(lines, choices)
        width = sniff.usual_width([len(sniff.cells_of(line, self._separator)) for line in lines])
        rows = {i: sniff.cells_of(line, self._separator) for i, line in head.items()}
        rows = self._without_remarks(rows, width)
        width = min(width, max(map(sniff.used_width, rows.values())))
        line, names = self._find_names(rows, width, header)
        self.named = bool(names)
        self.names = names[: sniff.used_width(names)] or [str(i) for i in range(width)]
        self._start = line + 1
        if not names and line >= min(rows):
            notice(f"{self.path}: the data begins on line {line + 2}. Titles above it are skipped.")
        self.sample = [cells for i, cells in rows.items() if i > line]
        self._width = len(self.names)
        if width > self._width and self._extra_cells_trail():
            self._width = width
            notice(
                f"{self.path}: every row has {width} cells, and the header names the first "
                f"{len(self.names)}. The others are ignored."
            )

    def _without_remarks(self, rows: sniff.Rows, width: int) -> sniff.Rows:
        """Drop comments such as "#note", unless rows of data begin in that way too."""
        marked = [i for i in rows if sniff.MARKED.match(self._lines[i])]
        remarks = {i for i in marked if sniff.is_remark(self._lines[i], rows[i], width)}
        self._has_remarks = all(i in remarks or sniff.is_heading(rows[i]) for i in marked)
        if not self._has_remarks:
            return rows
        # A header may name only the first columns.
        headers = {i for i in remarks if self._separator != " " and sniff.names_time(rows[i])}
        return {i: cells for i, cells in rows.items() if i not in remarks - headers} or rows

    def _extra_cells_trail(self) -> bool:
        if not self.sample or min(map(sniff.used_width, self.sample)) <= len(self.names):
            return False
        if self._workbook:
            return True
        unsure = self._separator == "," and self._decimal != "point"
        if unsure and not sniff.commas_separate(self.sample):
            raise self.error(
                "the rows have more cells than the header. If no comma is part of a number, set "
                f"{self.key}.decimal=point. Else separate the cells with semicolons."
            )
        return not sniff.may_be_shifted(self.names, self.sample)

    def _find_names(self, rows: sniff.Rows, width: int, header: Header) -> tuple[int, list[str]]:
        """The last line above the data, and the header's cells if there is one."""
        gaps = {i: ["NaN" if c in self._missing else c for c in row] for i, row in rows.items()}
        if header is not False and (line := sniff.find_header(gaps, width)) is not None:
            return line, rows[line]
        first = sniff.below_titles(gaps, width)
        if numerals.marks(self._lines[max(rows)].strip()):  # "bits" above 7,5 is no title
            first = min(rows)
        if header is False:
            return first - 1, []
        # NumPy and MATLAB write the header as a comment.
        unruled = (line for line in reversed(self._lines[:first]) if not sniff.RULE.match(line))
        above = next(unruled, "").lstrip("#% ")
        cells = sniff.cells_of(above, self._separator)
        if sniff.used_width(cells) == width > 1 and sniff.is_heading(cells):
            return first - 1, cells
        if header is True:
            return first, rows[first]
        if sniff.counts_up(rows[first]):
            raise self._line_error(
                first + 1, f"this may be a header or data. Set {self.key}.header=true or false."
            )
        return first - 1, []

    def load(self, columns: Sequence[int], *, rows_are_slots: bool = False) -> None:
        count = (len(self._lines) - self._start - 1) * len(columns)
        self.limit(count, MAX_CELLS, "cells to read")
        require_memory(count * _BYTES_PER_CELL, f"Reading {self.path}", "the file's length")
        width = self._width
        cells: list[str] = []
        numbers: list[int] = []
        empty, end, first_cell = 0, self._start, ""
        reader = sniff.split(itertools.islice(self._lines, self._start, None), self._separator)
        try:
            for row in reader:
                line, end = end + 1, self._start + reader.line_num
                if end > line:
                    self._check_quotes(line, end)
                if len(row) != width or row[0][:1] in _ODD_STARTS:
                    if sniff.COMMENT.match(self._lines[line - 1]):
                        continue
                    if self._has_remarks and sniff.is_remark(self._lines[line - 1], row, width):
                        continue
                    if not "".join(row).strip():
                        if rows_are_slots and (len(row) >= width or width == 1):
                            empty = empty or line
                        continue
                    self._check_width(row, line)
                if empty:
                    raise self._line_error(
                        empty,
                        "with no time column, an empty row may be a slot or not. "
                        "Remove it, or write NaN in its cells.",
                    )
                first_cell = row[0]
                cells += map(row.__getitem__, columns)
                numbers.append(line)
        except csv.Error:
            raise self._line_error(end + 1, "a quote is not closed. Close it.") from None
        self.rows, self.lines = len(numbers), numbers
        if not self.rows:
            raise self.error("there are no rows of data. Check the file.")
        if _SUMMARY.fullmatch(first_cell.strip()):
            raise self._line_error(numbers[-1], "a row of totals is no data. Remove it.")
        self.cells = {column: cells[i :: len(columns)] for i, column in enumerate(columns)}
        self._lines = []

    def _check_quotes(self, first: int, last: int) -> None:
        """A cell may run over several lines, but a stray quote must not swallow rows."""
        inside = self._lines[first:last]
        if any(line.count(self._separator) >= len(self.names) - 1 for line in inside):
            raise self._line_error(first, "a quote is not closed on this line. Close it.")

    def _check_width(self, row: list[str], line: int) -> None:
        width = self._width
        if len(row) < width or "".join(row[width:]).strip():
            raise self._line_error(
                line,
                f"expected {width} cells, and found {len(row)}. Mend the row, or begin it with "
                f"'# ' if it is a note. For decimal commas, set {self.key}.decimal=comma, and "
                "separate the cells with semicolons.",
            )

    def parse(self, column: int) -> Floats:
        return numerals.parse(self.cells[column], self._mark(column))

    def _mark(self, column: int) -> str:
        """The decimal mark, from the column itself or else from the rows around it."""
        if self._decimal != "auto":
            return self._decimal
        cells = self.cells[column]
        marked = [cell.strip() for cell in cells if "." in cell or "," in cell]
        # One mark only: an address such as 192.168.100.200 says nothing about numbers.
        nearby = (c for row in self.sample for c in row if c.count(".") + c.count(",") == 1)
        if mark := numerals.evident_mark(itertools.chain(marked, nearby)):
            return mark
        # Where commas are decimal, spreadsheets separate cells with semicolons or tabs.
        points = self._separator in ";\t"
        for cell in marked:
            if ("," in cell or points) and numerals.marks(cell):
                raise self.cell_error(
                    self.texts(column).index(cell),
                    column,
                    "may have a decimal mark or a thousands mark. "
                    f"Set {self.key}.decimal=point or {self.key}.decimal=comma.",
                )
        return "point"

    def _line_error(self, line: int, problem: str) -> DpdsError:
        return DpdsError(f"{self.path}, line {line}: {problem}")
