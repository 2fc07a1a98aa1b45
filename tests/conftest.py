import gc
import os
import sys

import pytest

from dpds.cli import main
from tests import shortcuts


def pytest_configure():
    """The variables reach the workers, and the processes that the tests start."""
    os.environ["OMP_NUM_THREADS"] = "1"  # the cores are busy with other tests
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    gc.set_threshold(1_000_000)  # as on the command line
    shortcuts.take()


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays, so no collection need look at it


@pytest.fixture(autouse=True)
def _own_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])  # planning adds the folder to it


@pytest.fixture
def no_warnings(recwarn):
    """A ResourceWarning comes when garbage is collected, so it may be any earlier test's."""
    yield
    assert [str(w.message) for w in recwarn if w.category is not ResourceWarning] == []


@pytest.fixture
def cli(capsys):
    """The command line, in this process. Checks the exit code, and returns all that it printed."""

    def call(*words, code=0):
        capsys.readouterr()
        result = main([str(word) for word in words])
        output = "".join(capsys.readouterr())
        assert result == code, output
        return output

    return call


@pytest.fixture
def sheets(monkeypatch):
    """Every sheet drawn, in order. Rendering them, which takes most of the time, is skipped."""
    from dpds.report.figures.sheet import Sheet

    drawn = []

    def render(sheet):
        drawn.append(sheet)
        return b"pdf", b"png"

    monkeypatch.setattr(Sheet, "render", render)
    return drawn


@pytest.fixture
def undrawn(monkeypatch, sheets):
    """The same for every figure, also those of `inspect`. Their files stay empty."""
    from matplotlib.figure import Figure

    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
