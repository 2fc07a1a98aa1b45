"""Files that hold other things: compressed files, workbooks, and sets of variables."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from dpds.core.errors import DpdsError
from dpds.inputs.names import listing
from dpds.inputs.table import MAX_BYTES, Table

WORKBOOKS = (".xlsx", ".xlsm")
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def format_of(path: Path) -> str:
    """The suffix that tells the format: ".csv" for log.CSV.gz."""
    return (Path(path.stem) if path.suffix.lower() in _OPENERS else path).suffix.lower()


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked if it is compressed."""
    try:
        with _OPENERS.get(path.suffix.lower(), open)(path, "rb") as stream:
            raw: bytes = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        verb = "unpack" if path.suffix.lower() in _OPENERS else "read"
        raise DpdsError(f"{path}: cannot {verb} it ({error}). Check the file.") from None
    if len(raw) > MAX_BYTES:
        raise DpdsError(f"{path}: it is over the limit of {MAX_BYTES:,} bytes. Use a part of it.")
    return raw


def needs_extra(table: Table, library: str) -> Any:
    """A library that only some formats need."""
    try:
        return importlib.import_module(library)
    except ImportError:
        raise table.error(
            f'this format needs {library}, of the extra "formats": pip install ".[formats]".'
        ) from None


def choose_part(table: Table, names: list[str], variable: str | None) -> str:
    """The sheet or the matrix that `variable` names, or the only one."""
    if variable is None and len(names) == 1:
        return names[0]
    if variable is None or variable not in names:
        cure = f"set {table.key}.variable to" if table.key != "agent" else "keep only"
        raise table.error(f"{cure} one of: {listing(names)}.")
    return variable


def sheet_as_csv(table: Table, raw: bytes, variable: str | None, mark: str) -> str:
    """A workbook's sheet with a line for each row, and with `mark` in its numbers."""

    def text(cell: object) -> str:
        if isinstance(cell, float):
            # 1.2340, unlike 1.234, is never read as a thousand.
            return re.sub(r"\.\d{3}$", r"\g<0>0", str(cell)).replace(".", mark)
        return " ".join(str(cell).splitlines())

    needs_extra(table, "openpyxl")
    file = io.BytesIO(raw)
    try:
        with zipfile.ZipFile(file) as archive:
            table.limit(sum(item.file_size for item in archive.infolist()), MAX_BYTES, "bytes")
        with warnings.catch_warnings(action="ignore"), pd.ExcelFile(file, "openpyxl") as book:
            name = choose_part(table, [*map(str, book.sheet_names)], variable)
            sheet = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
    except DpdsError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise table.error(f"cannot read the workbook ({error}). Save it again.") from None
    return sheet.map(text).to_csv(header=False, index=False, lineterminator="\n")
