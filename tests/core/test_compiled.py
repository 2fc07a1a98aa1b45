import os
import subprocess
import sys

from tests.support import ROOT

HEADER = "from dpds.core.compiled import compiled\n"


def test_the_cache_is_used_stays_out_of_the_source_and_notices_an_edited_helper(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    (source / "outer.py").write_text(
        f"{HEADER}from inner import helper\n@compiled\ndef kernel():\n    return helper()\n"
    )
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(source)]),
    }

    def value_and_cache_hits():
        code = "from outer import kernel; print(kernel(), len(kernel.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment).split()

    helper = HEADER + "@compiled\ndef helper():\n    return {}\n"
    (source / "inner.py").write_text(helper.format(1))
    assert value_and_cache_hits() == [b"1", b"0"]
    assert value_and_cache_hits() == [b"1", b"1"]
    (source / "inner.py").write_text(helper.format(2))
    assert value_and_cache_hits() == [b"2", b"0"]
    assert {path.name for path in source.iterdir()} == {"inner.py", "outer.py"}
