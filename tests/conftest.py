import pytest

from dpds.cli import main


@pytest.fixture(autouse=True)
def _own_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
