import errno
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from dpds.core import compiled
from tests.support import ROOT

HEADER = """
import enum
from typing import NamedTuple
import numba
import numpy as np
from dpds.core.compiled import compiled, inlined
"""
KERNEL = "{imports}\n@compiled\ndef kernel(x):\n    return {result}\nARGUMENT = {argument}\n"


class Project:
    """A kernel in `outer.py` that uses something from `inner.py`, with a cache of its own."""

    def __init__(self, folder):
        self.source, self.cache = folder / "source", folder / "cache"
        self.source.mkdir()
        self.cache.mkdir()
        self.write_kernel("from inner import VALUE", "VALUE")
        self.write("inner", "VALUE = 1")

    def write(self, module, text):
        (self.source / f"{module}.py").write_text(HEADER + text)

    def write_kernel(self, imports, result, argument="0"):
        self.write("outer", KERNEL.format(imports=imports, result=result, argument=argument))

    def forget(self):
        for module in ("inner", "outer"):
            sys.modules.pop(module, None)
        importlib.invalidate_caches()

    def run(self):
        """The kernel's result after a fresh import, and where its machine code came from."""
        self.forget()
        compiled._SOURCE_AT_START = compiled._source_hash()
        outer = importlib.import_module("outer")
        result = outer.kernel(outer.ARGUMENT)
        return result, "cache" if outer.kernel.stats.cache_hits else "compiler"


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.syspath_prepend(project.source)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiled, "_cache_root", lambda: project.cache)
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    monkeypatch.setattr(compiled, "_LAYERS", ["source"])
    monkeypatch.setattr(compiled, "_SOURCE_AT_START", None)
    yield project
    project.forget()


HELPER = "def helper():\n    return VALUE\n"
PAIR = "class Pair(NamedTuple):\n    {}: int\n    {}: int\n"
OVERLOAD = """
def helper(): ...
@numba.extending.overload(helper)
def _helper():
    return lambda: VALUE
"""
INTRINSIC = """
@numba.extending.intrinsic
def helper(typing_context):
    return numba.int64(), lambda context, *_: context.get_constant(numba.int64, VALUE)
"""


@pytest.mark.parametrize(
    ("inner", "imports", "result"),
    [
        ("VALUE = {}", "from inner import VALUE", "VALUE"),
        ("VALUE = {}", "import inner", "inner.VALUE"),
        ("VALUE = {}", "from inner import VALUE", "(lambda: VALUE)()"),
        ("VALUE = (0, ({},))", "from inner import VALUE", "VALUE[1][0]"),
        ("VALUE = np.zeros(2000); VALUE[999] = {}", "from inner import VALUE", "VALUE[999]"),
        ("class Column(enum.IntEnum):\n    AGE = {}", "import inner", "inner.Column.AGE.value"),
        ("@compiled\ndef helper():\n    return {}", "from inner import helper", "helper()"),
        ("@compiled\ndef helper(y={}):\n    return y", "from inner import helper", "helper()"),
        ("VALUE = {}\n@inlined\n" + HELPER, "import inner", "inner.helper()"),
        ("VALUE = {}\n@numba.njit\n" + HELPER, "from inner import helper", "helper()"),
        ("VALUE = {}" + OVERLOAD, "from inner import helper", "helper()"),
        ("VALUE = {}" + INTRINSIC, "from inner import helper", "helper()"),
    ],
)
def test_an_edit_to_another_module_is_noticed(project, inner, imports, result):
    project.write_kernel(imports, result)
    project.write("inner", inner.format(1))
    assert project.run() == (1, "compiler")
    assert project.run() == (1, "cache")
    project.write("inner", inner.format(2))
    assert project.run() == (2, "compiler")


def test_a_new_order_of_an_arguments_fields_is_noticed(project):
    project.write_kernel("import inner", "x.age", argument="inner.Pair(1, 2)")
    project.write("inner", PAIR.format("age", "bits"))
    assert project.run() == (1, "compiler")
    assert project.run() == (1, "cache")
    project.write("inner", PAIR.format("bits", "age"))
    assert project.run() == (2, "compiler")


def test_an_edit_during_a_run_does_not_spoil_later_runs(project):
    compiled._SOURCE_AT_START = compiled._source_hash()
    project.write("inner", "VALUE = 2")
    assert importlib.import_module("outer").kernel(0) == 2
    project.write("inner", "VALUE = 1")
    assert project.run() == (1, "compiler")


def test_kernels_are_defined_only_where_the_source_is_hashed():
    paths = (
        path for path in (ROOT / "dpds").rglob("*.py") if "core.compiled" in path.read_text("utf-8")
    )
    assert {path.relative_to(ROOT).parts[1] for path in paths} <= {*compiled._LAYERS}


def test_a_checked_kernel_is_not_taken_for_an_unchecked_one(project, monkeypatch):
    assert project.run() == (1, "compiler")
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert project.run() == (1, "compiler")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:500] + bytes(100) + data[600:],
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(project, damage):
    project.run()
    (file,) = project.cache.glob("*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert project.run() == (1, "compiler")
    assert project.run() == (1, "cache")


def test_a_full_disk_costs_one_warning_and_leaves_nothing(project, monkeypatch, caplog):
    def fill(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert project.run() == project.run() == (1, "compiler")
    (warning,) = caplog.messages
    assert f"{project.cache}: No space left" in warning
    assert not list(project.cache.glob("*/*"))


def test_the_cache_may_be_deleted_during_a_run(project):
    shutil.rmtree(project.cache)
    assert project.run() == (1, "compiler")
    assert project.run() == (1, "cache")


def test_processes_share_the_cache_if_they_compile_for_one_processor(project):
    def cache_hits(**variables):
        code = "from outer import kernel; kernel(0); print(len(kernel.stats.cache_hits))"
        variables["NUMBA_CACHE_DIR"] = str(project.cache)
        variables["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(project.source)])
        command = [sys.executable, "-B", "-c", code]
        return int(subprocess.check_output(command, env=os.environ | variables))

    assert [cache_hits(), cache_hits(), cache_hits(NUMBA_CPU_NAME="generic")] == [0, 1, 0]
    assert len(list((project.cache / "dpds").glob("*/*"))) == 2
    assert {path.name for path in project.source.iterdir()} == {"inner.py", "outer.py"}
