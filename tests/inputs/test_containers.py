"""Compressed files, workbooks and MATLAB's -v7.3 give the numbers of the plain file."""

import bz2
import gzip
import io
import lzma
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest

from dpds.core.errors import DpdsError
from dpds.inputs import containers
from dpds.inputs.schedule import read_schedule

TEXT = b"slot,device,bits\n0,a,1.234\n0,b,30\n2,a,45000\n"
TASKS = [[1.234, 30], [0, 0], [45000, 0]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def mat_v73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, (kind, matrix) in variables.items():
            file.create_dataset(name, data=matrix.T).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize(("suffix", "library"), [("GZ", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed(arrivals, tmp_path, monkeypatch, suffix, library):
    path, matrix = tmp_path / f"tasks.npy.{suffix}", io.BytesIO()
    np.save(matrix, TASKS)
    path.write_bytes(library.compress(matrix.getvalue()))
    assert arrivals(path, unit="bits").draw(0, 3).tolist() == TASKS
    path = tmp_path / f"tasks.csv.{suffix}"
    path.write_bytes(packed := library.compress(TEXT))
    assert arrivals(path).draw(0, 3).tolist() == TASKS
    monkeypatch.setattr(containers, "MAX_BYTES", 20)
    for content, message in (
        (packed, "over the limit"),
        (packed[:20], "cannot unpack"),
        (TEXT, "cannot unpack"),
        (library.compress(b"\0\0\0"), "not"),
    ):
        path.write_bytes(content)
        with pytest.raises(DpdsError, match=f"tasks.csv.{suffix}.*{message}"):
            arrivals(path)


@pytest.mark.parametrize("decimal", ["auto", "point", "comma"])
def test_workbook(arrivals, tmp_path, decimal):
    start = datetime(2024, 5, 1, 10)
    rows = [[], ["Tasks; of May"], ["Time", "Device", "Size\n(bits)"], [start, "a", 1.234]]
    rows += [[start, "b", 30], [start + timedelta(milliseconds=20), "a", 45000]]
    path = workbook(tmp_path / "tasks.xlsx", good=rows, bad=[*rows, [start, "a", "x"]])
    assert arrivals(path, variable="good", decimal=decimal).draw(0, 3).tolist() == TASKS
    with pytest.raises(DpdsError, match="variable to one of: good, bad"):
        arrivals(path)
    with pytest.raises(DpdsError, match=r"line 7.*'x'"):
        arrivals(path, variable="bad")


def test_other_workbooks(arrivals, tmp_path):
    rows = [["slot", "device", "cpu_hz", "tx_power_w", "bandwidth_hz"], [0, 1, 1e9, 0.125, 2e7]]
    path = workbook(tmp_path / "book.xlsx", only=rows)
    fields = {name: value.item() for name, value in read_schedule(str(path), "auto", 1).items()}
    assert fields == {"cpu_hz": 1e9, "tx_power_w": 0.125, "bandwidth_hz": 2e7}
    with pytest.raises(DpdsError, match="no rows"):
        arrivals(workbook(path, empty=[]))
    path.write_bytes(TEXT)
    with pytest.raises(DpdsError, match="cannot read the workbook"):
        arrivals(path)
    with pytest.raises(DpdsError, match=r"Remove system\.arrivals\.variable"):
        arrivals(TEXT, variable="sheet")


def test_matlab_v73(arrivals, tmp_path):
    path = mat_v73(tmp_path / "tasks.mat", sizes=("double", np.array(TASKS)))
    assert arrivals(path, unit="bits").draw(0, 3).tolist() == TASKS
    pairs = np.ones((3, 2), dtype=[("real", float), ("imag", float)])
    mat_v73(path, h=("double", pairs), note=("char", np.ones((3, 2), dtype=np.uint16)))
    for variable, message in ((None, "one of: h, note"), ("h", "complex"), ("note", "not a full")):
        with pytest.raises(DpdsError, match=message):
            arrivals(path, unit="bits", variable=variable)


def test_a_missing_library_names_the_extra(arrivals, tmp_path, monkeypatch):
    paths = {"h5py": mat_v73(tmp_path / "a.mat"), "openpyxl": workbook(tmp_path / "a.xlsx", a=[])}
    for library, path in paths.items():
        monkeypatch.setitem(sys.modules, library, None)
        with pytest.raises(DpdsError, match=rf"needs {library}.*\[formats\]"):
            arrivals(path)
