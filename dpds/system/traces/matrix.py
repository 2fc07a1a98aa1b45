"""A matrix in a .npy or .mat file. Nothing in the file is ever unpickled."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.traces.names import listing
from dpds.system.traces.table import MAX_CELLS, MAX_ROWS, Table

MAX_COLUMNS = 100_000


class MatrixTable(Table):
    """A table with no header."""

    def __init__(self, path: Path, key: str, variable: str | None, transpose: bool) -> None:
        super().__init__(path, key)
        try:
            if path.suffix.lower() == ".mat":
                matrix = self._read_mat(variable)
            else:
                matrix = np.lib.format.open_memmap(path, mode="r")
        except DpdsError:
            raise
        except Exception as error:  # the two libraries raise many kinds for a damaged file
            raise self.error(
                f"cannot read a matrix of numbers ({error}). Save one with numpy.save, "
                "or in MATLAB with save -v7."
            ) from None
        if matrix.dtype.kind == "c":
            raise self.error("the numbers are complex. For a channel, save the power, abs(h)**2.")
        if matrix.dtype.kind not in "iuf" or matrix.ndim not in (1, 2) or not matrix.size:
            raise self.error(
                f"found {matrix.dtype} of shape {matrix.shape}. Save a matrix of real numbers."
            )
        self.limit(matrix.size, MAX_CELLS, "cells")
        matrix = matrix.reshape(len(matrix), -1)
        self._matrix = np.array(matrix.T if transpose else matrix)
        self.rows, width = self._matrix.shape
        self.limit(self.rows, MAX_ROWS, "rows")
        self.limit(width, MAX_COLUMNS, f"columns (see {key}.transpose)")
        self.names, self.named, self.sample = [str(i) for i in range(width)], False, []

    def _read_mat(self, variable: str | None) -> np.ndarray:
        from scipy import io  # slow to import

        shapes = {name: shape for name, shape, _ in io.whosmat(self.path)}
        if variable is None and len(shapes) == 1:
            (variable,) = shapes
        if variable not in shapes:
            raise self.error(f"set {self.key}.variable to one of: {listing(list(shapes))}.")
        # Before loading: a small compressed file can hold a huge matrix.
        self.limit(math.prod(shapes[variable]), MAX_CELLS, "cells")
        matrix = io.loadmat(self.path, variable_names=[variable])[variable]
        return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)

    def load(self, columns: Sequence[int], *, rows_are_slots: bool = False) -> None:
        """The matrix is in memory already."""

    def numbers(self, column: int) -> Floats:
        values = self._matrix[:, column].astype(np.float64)
        self.refuse(np.isinf(values), column, "is not finite. Write NaN for a missing value.")
        return values

    def texts(self, column: int) -> list[str]:
        return list(map(str, self._matrix[:, column]))

    def place(self, row: int) -> str:
        return f"row {row} (counted from 0)"
