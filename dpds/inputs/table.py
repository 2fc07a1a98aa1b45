"""A user's file as columns, whatever its format, and errors that point into it."""

import functools
import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.inputs import numerals
from dpds.inputs.names import composed, listing, natural, whole

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 20_000_000


@functools.cache  # a run reads a file several times
def notice(text: str) -> None:
    """Tell the user, and go on."""
    logging.getLogger(__name__).warning(text)


def doubt(error: DpdsError, strict: bool) -> None:
    """Refuse a reading that is probably wrong. Without `strict`, warn and let it stand."""
    if strict:
        raise error
    notice(f"Warning: the results may be wrong. {error}")


class Table:
    """Columns are counted from 0. Call `load` once, before reading any."""

    names: list[str]  # the positions, if the file has no header
    named = True
    sample: Sequence[Sequence[str]] = ()  # the first rows of a text file
    numeric = False  # whether the file holds numbers, and not text
    strict = False  # see `doubt`
    wanted: NDArray[np.bool_] = np.ones(1, dtype=bool)  # the other rows are not checked
    # Known after `load`:
    rows: int
    cells: Mapping[int, Sequence[str]]  # by column
    lines: Sequence[int]  # where each row is in the file

    def __init__(self, path: Path, key: str) -> None:
        self.path = path
        self.key = key  # the config group, so that a message can name the key to set

    def load(self, columns: Sequence[int], *, rows_are_slots: bool = False) -> None:
        """Read these columns, unless all are in memory already."""

    def parse(self, column: int) -> Floats:
        """A column's cells as numbers: NaN for an empty one, and infinity for any other text."""
        return numerals.parse(self.cells[column], "point")

    def texts(self, column: int) -> list[str]:
        """A column's cells, as written."""
        return list(map(str.strip, self.cells[column]))

    def place(self, row: int) -> str:
        """Where a user finds this row in the file."""
        return f"line {self.lines[row]}"

    def numbers(self, column: int, missing: Sequence[float | str] | None = None) -> Floats:
        """A column's numbers, with NaN for a gap. `missing` is that key, if it applies here."""
        values = np.where(self.wanted, self.parse(column), np.nan)
        for mark in missing or ():
            if isinstance(mark, str):
                values[[cell == mark for cell in self.texts(column)]] = np.nan
            else:  # as close as a float32 comes
                values[np.isclose(values, mark, rtol=1e-7, atol=0)] = np.nan
        cure = "" if missing is None else f" {self.gap_advice()}"
        self.refuse(
            np.isinf(values),
            column,
            f"is not a finite number in this column's notation. Mend it, or remove the row.{cure}",
        )
        return values

    def row_in_file(self) -> Ints:
        """Each row's number in its file, from 0."""
        return np.arange(self.rows)

    def gap_advice(self) -> str:
        """A sentence for a cell that a logger may have written for want of a reading."""
        example = f"\"{self.key}.missing=['-',0]\""
        return f"If it stands for a missing reading, list it in the key missing, as in {example}."

    def error(self, problem: str) -> DpdsError:
        """An error about the whole file."""
        return DpdsError(f"{self.path}: {problem}")

    def cell_error(self, row: int, column: int, problem: str) -> DpdsError:
        """An error about one cell. `problem` continues a sentence that begins with the cell."""
        cell = self.texts(column)[row][:60]
        return DpdsError(
            f"{self.path}, {self.place(row)}, column {self.names[column]}: {cell!r} {problem}"
        )

    def refuse(
        self, bad: NDArray[np.bool_], column: int, problem: str, *, sure: bool = True
    ) -> None:
        """Raise for the first row that is `bad`. If not `sure`, it is a `doubt`."""
        if (bad := bad & self.wanted).any():
            doubt(self.cell_error(int(bad.argmax()), column, problem), sure or self.strict)

    def limit(self, count: int, most: int, what: str) -> None:
        """Refuse a file that is too large."""
        if count > most:
            raise self.error(f"{count:,} {what} are over the limit of {most:,}. Use a part of it.")

    def complete(self, column: int) -> Floats:
        """A column's numbers, of which none may be missing."""
        values = self.numbers(column)
        self.refuse(np.isnan(values), column, "is not a number. Fill it in, or remove the row.")
        return values

    def devices(self, column: int, cells: list[str] | None = None) -> tuple[Ints, list[str]]:
        """Each row's device, or −1, and the ids in natural order. `cells` replace the column's."""
        codes, written = pd.factorize(np.array(cells or self.texts(column), dtype=object))
        # SUMO names the vehicles of flow 1 as 1.0, 1.1 and so on. Elsewhere, 1.0 is device 1.
        flows = any(re.fullmatch(r"\d+\.\d*[1-9]\d*", text) for text in written)
        ids = list(written) if flows or "timestep_time" in self.names else [*map(whole, written)]
        if self.strict:  # it can change the order, which a stored run must keep
            ids = [*map(composed, ids)]
        blank = np.array([text.casefold() in ("", "nan") for text in ids])
        self.refuse(blank[codes], column, "names no device. Fill it in, or remove the row.")
        named = {text for text, none in zip(ids, blank, strict=True) if not none}
        index = {text: i for i, text in enumerate(sorted(named, key=natural))}
        return np.array([index.get(text, -1) for text in ids])[codes], list(index)

    def require_devices(
        self, ids: Sequence[str], num_devices: int, cure: str = "mend the file"
    ) -> None:
        """Refuse a file that has another number of devices than the config."""
        if len(ids) != num_devices:
            raise self.error(
                f"found {len(ids)} devices ({listing(ids)}), but system.num_devices is "
                f"{num_devices}. Set system.num_devices={len(ids)}, or {cure}."
            )

    def column_list(self) -> str:
        """A sentence that helps a user to choose columns."""
        if self.named:
            return f"The columns are: {listing(self.names, 30)}."
        return f"The file has no header; its columns are numbered 0 to {len(self.names) - 1}."
