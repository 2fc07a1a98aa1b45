import importlib
import sys

import dpds
from dpds import checkpoint
from dpds.core import files, identity
from dpds.core.moved import MODULES
from tests.report.folders import read_rows
from tests.support import ROOT

OLD = "dpds.system.traces.layout.FileLayout"


def test_an_old_path_is_the_module_itself():
    for old, new in MODULES.items():
        assert importlib.import_module(old) is sys.modules[new]
        assert sys.modules[new].__spec__.name == new


def test_a_run_that_names_an_old_path_resumes_and_pools(cli, tmp_path):
    path = f"system.layout.path='{ROOT / 'examples/data/positions.csv'}'"
    common = ("agent=lyapunov", "system.num_devices=3", "system/layout=file", path)
    old = dpds.run(*common, "slots=20", f"system.layout._target_={OLD}", out="both/old")
    new = dpds.run(*common, "slots=40", "seed=1", out="both/new")
    assert new.config["system"]["layout"]["_target_"] != OLD
    assert "code" not in old.config
    # Earlier releases hashed the path as it stands in the config.
    as_stored = identity.settings(old.config) | {"system.layout._target_": OLD, "slots": None}
    saved = checkpoint.load(old.folder / files.CHECKPOINTS[0])
    assert saved["identity"] == identity.fingerprint(as_stored)
    assert "Continuing from slot 20" in cli("resume", old.folder, "slots=40")
    cli("plot", "both")
    assert [row["seeds"] for row in read_rows(tmp_path / "both/figures/results.csv")] == ["2"]
