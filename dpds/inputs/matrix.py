"""A matrix in a .npy or .mat file. Nothing in the file is ever unpickled."""

import math
import re
from io import BytesIO
from pathlib import Path

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.inputs.containers import choose_part, format_of, needs_extra
from dpds.inputs.table import MAX_CELLS, MAX_ROWS, Table

MAX_COLUMNS = 100_000


class MatrixTable(Table):
    """A table with no header."""

    named, numeric = False, True

    def __init__(
        self, path: Path, key: str, raw: bytes, variable: str | None, transpose: bool
    ) -> None:
        super().__init__(path, key)
        try:
            if format_of(path) == ".npy":
                matrix = np.lib.format.read_array(BytesIO(raw), allow_pickle=False)
            elif raw[512:516] == b"\x89HDF":
                matrix = self._read_hdf5(BytesIO(raw), variable)
            else:
                matrix = self._read_mat(BytesIO(raw), variable)
        except DpdsError:
            raise
        except Exception as error:  # the libraries raise many kinds for a damaged file
            raise self.error(
                f"cannot read a matrix of numbers ({error}). Save one with numpy.save, "
                "or in MATLAB with save."
            ) from None
        if matrix.dtype.kind == "c" or matrix.dtype.names == ("real", "imag"):
            raise self.error("the numbers are complex. For a channel, save the power, abs(h)**2.")
        if matrix.dtype.kind not in "iuf" or matrix.ndim not in (1, 2) or not matrix.size:
            raise self.error(
                f"found {matrix.dtype} of shape {matrix.shape}. Save a matrix of real numbers."
            )
        matrix = matrix.reshape(len(matrix), -1)
        self._matrix = matrix.T if transpose else matrix
        self.rows, width = self._matrix.shape
        self.limit(matrix.size, MAX_CELLS, "cells")
        self.limit(self.rows, MAX_ROWS, "rows")
        self.limit(width, MAX_COLUMNS, f"columns (see {key}.transpose)")
        self.names = [str(i) for i in range(width)]

    def _read_mat(self, file: BytesIO, variable: str | None) -> np.ndarray:
        from scipy import io  # slow to import

        shapes = {name: shape for name, shape, _ in io.whosmat(file)}
        variable = choose_part(self, list(shapes), variable)
        # Before loading: a small compressed file can hold a huge matrix.
        self.limit(math.prod(shapes[variable]), MAX_CELLS, "cells")
        matrix = io.loadmat(file, variable_names=[variable])[variable]
        return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)

    def _read_hdf5(self, stream: BytesIO, variable: str | None) -> np.ndarray:
        """MATLAB's -v7.3, which stores a matrix column by column."""
        with needs_extra(self, "h5py").File(stream, "r") as file:
            name = choose_part(self, [name for name in file if name[0] != "#"], variable)
            item = file[name]
            kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
            full = hasattr(item, "shape") and "MATLAB_empty" not in item.attrs
            if not (full and re.fullmatch(r"double|single|logical|u?int\d+", kind)):
                raise self.error(f"{name} is not a full matrix of numbers. Save one that is.")
            self.limit(item.size, MAX_CELLS, "cells")
            return np.asarray(item).T

    def parse(self, column: int) -> Floats:
        return self._matrix[:, column].astype(np.float64)

    def texts(self, column: int) -> list[str]:
        return list(map(str, self._matrix[:, column]))

    def place(self, row: int) -> str:
        return f"row {row} (counted from 0)"
