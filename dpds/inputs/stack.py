"""Several files with the same columns, one below the other."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.inputs.names import natural, plain
from dpds.inputs.table import MAX_BYTES, MAX_ROWS, Table


class Stack(Table):
    """The files of a pattern, in the natural order of their `labels`."""

    def __init__(self, paths: Mapping[str, str], key: str, opener: Callable[[Path], Table]) -> None:
        self.labels = sorted(paths, key=natural)
        files = [Path(paths[label]) for label in self.labels]
        super().__init__(Path(f"{files[0]} (the first of {len(files)} files)"), key)
        self.limit(sum(file.stat().st_size for file in files), MAX_BYTES, "bytes")
        self._parts = [*map(opener, files)]
        first = self._parts[0]
        self.names, self.named, self.sample = first.names, first.named, first.sample
        self.numeric = first.numeric
        for part in self._parts:
            if [*map(plain, part.names), part.numeric] != [*map(plain, self.names), self.numeric]:
                raise part.error(
                    f"its columns are not those of {first.path}. Make them the same, or narrow "
                    f"{key}.path. {part.column_list()}"
                )

    def load(self, columns: Sequence[int], *, rows_are_slots: bool = False) -> None:
        self.rows = 0
        for part in self._parts:
            part.load(columns, rows_are_slots=rows_are_slots)
            self.rows += part.rows
            self.limit(self.rows, MAX_ROWS, "rows")
        self.file = np.repeat(np.arange(len(self._parts)), [part.rows for part in self._parts])

    def parse(self, column: int) -> Floats:
        return np.concatenate([part.parse(column) for part in self._parts])

    def texts(self, column: int) -> list[str]:
        return [cell for part in self._parts for cell in part.texts(column)]

    def row_in_file(self) -> Ints:
        return np.concatenate([part.row_in_file() for part in self._parts])

    def cell_error(self, row: int, column: int, problem: str) -> DpdsError:
        return self._parts[self.file[row]].cell_error(self.row_in_file()[row], column, problem)
