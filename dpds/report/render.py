"""Rows as text for the terminal, and as CSV, HTML and LaTeX. Users' text stays text in each."""

import csv
import html
import io
import itertools
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from dpds.report.latex import LATEX

# Each row's cells, by their headings. A heading may have several lines.
Rows = Sequence[Mapping[str, str]]

# A LaTeX table fits a page with 6.5 by 9 inches of text. Lengths are in points, at \footnotesize.
_PAGE_PT, _LETTER_PT, _GAP_PT, _WRAPPED_PT = 469, 4.25, 8, 110
_HEADING_LETTERS, _LONGEST_UNWRAPPED, _PAGE_LINES = 11, 36, 48


class Best(str):
    """The text of a cell that a table shows in bold."""


class Table(NamedTuple):
    """Rows that are rounded for reading, and what explains them."""

    rows: Rows
    caption: str
    part: str = ""  # tells it from the main table beside it


def to_text(rows: Rows) -> str:
    """Aligned columns. Headings end on one line, and a column without one comes last."""
    columns = sorted(_headings(rows), key=lambda heading: not heading)
    headings = [heading.split("\n") for heading in columns]
    height = max(map(len, headings))
    lines = list(zip(*([""] * (height - len(parts)) + parts for parts in headings), strict=True))
    lines += [tuple(row.get(heading, "") for heading in columns) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows at full precision. An unknown value is an empty cell."""
    columns, text = _headings(rows), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def to_html(rows: Rows) -> str:
    """A row's `beside`, if it has one, goes across the table below it."""
    columns = [column for column in _headings(rows) if column != "beside"]
    lines = [tagged("th", (name[0].upper() + name[1:].replace("_", " ") for name in columns))]
    for row in rows:
        lines.append("".join(_html_cell(row[column]) for column in columns))
        if beside := row.get("beside"):
            lines.append(f'<td></td><td colspan="{len(columns) - 1}">{html.escape(beside)}</td>')
    return "\n".join(["<table>", *(f"<tr>{line}</tr>" for line in lines), "</table>"])


def tagged(tag: str, texts: Iterable[str]) -> str:
    """Each text as an element of HTML."""
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def to_latex(rows: Rows, caption: str, label: str | None = None) -> str:
    """A table that needs no package. `caption` is LaTeX already.

    The columns up to "Agent" name a row. What does not fit a page continues in a further table.
    """
    headings = _headings(rows)
    split = headings.index("Agent") + 1
    names, others = headings[:split], headings[split:]
    widths = {heading: _width_pt(heading, rows) for heading in headings}
    longest = max(len(row["Agent"]) for row in rows)
    kinds, row_lines = "l" * len(names), 1
    if longest > _LONGEST_UNWRAPPED:
        widths["Agent"] = _WRAPPED_PT + _GAP_PT
        kinds = rf"{kinds[1:]}p{{{_WRAPPED_PT}pt}}"
        row_lines = math.ceil(longest * _LETTER_PT / _WRAPPED_PT)
    parts = [list(names)]
    for heading in others:
        if parts[-1] != names and sum(map(widths.__getitem__, [*parts[-1], heading])) > _PAGE_PT:
            parts.append(list(names))
        parts[-1].append(heading)
    size = max(1, _PAGE_LINES // row_lines)
    pages = [rows[start : start + size] for start in range(0, len(rows), size)]
    title = [rf"\caption{{{caption}}}", *([rf"\label{{{label}}}"] if label else [])]
    lines = []
    for columns, page in itertools.product(parts, pages):
        body = (" & ".join(_latex_cell(row[c]) for c in columns) + r" \\" for row in page)
        lines += [
            r"\begin{table*}",
            rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP_PT // 2}pt}}",
            *title,
            rf"\begin{{tabular}}{{{kinds}{'r' * (len(columns) - len(names))}}}",
            *(r"\hline", " & ".join(map(_stacked, columns)) + r" \\", r"\hline", *body, r"\hline"),
            r"\end{tabular}",
            r"\end{table*}",
            "",
        ]
        title = [r"\addtocounter{table}{-1}\caption{Continued.}"]
    return "\n".join(lines)


def without_empty_columns(rows: Rows) -> list[dict[str, str]]:
    """The rows, with only the columns in which some row has text."""
    filled = {column for row in rows for column, cell in row.items() if cell}
    return [{column: cell for column, cell in row.items() if column in filled} for row in rows]


def _headings(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(heading for row in rows for heading in row))


def _csv_cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return "" if value is None or math.isnan(value) else value
    # A spreadsheet would run such text as a formula.
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _html_cell(text: str) -> str:
    return f"<td>{tagged('b', [text])}</td>" if isinstance(text, Best) else tagged("td", [text])


def _latex_cell(cell: str) -> str:
    text = cell.translate(LATEX)
    return rf"\textbf{{\boldmath {text}}}" if isinstance(cell, Best) else text


def _heading_lines(heading: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_HEADING_LETTERS, break_long_words=False)
    return [line for part in heading.split("\n") for line in wrapper.wrap(part)]


def _stacked(heading: str) -> str:
    lines = [line.translate(LATEX) for line in _heading_lines(heading)]
    text = r"\\".join(lines)
    return rf"\shortstack[r]{{{text}}}" if len(lines) > 1 else text


def _width_pt(heading: str, rows: Rows) -> float:
    texts = [*_heading_lines(heading), *(row[heading] for row in rows)]
    return _LETTER_PT * max(map(len, texts)) + _GAP_PT
