"""What the terminal says of a result that cannot be true, and in which signs."""

import io
import json
import sys
from pathlib import Path

import pytest

from dpds.cli import main

RUN = "agent=max_weight", "system.num_devices=4", "slots=400"


@pytest.mark.parametrize(("bound", "flagged"), [(0.3, False), (50.0, True)])
def test_a_result_clearly_below_the_bound_is_flagged(cli, monkeypatch, bound, flagged):
    monkeypatch.setattr("dpds.bound.lower_bound", lambda *world: bound)
    words = "experiment.bound=true", "hydra/launcher=basic", "hydra.sweep.dir=all"
    table = cli("-m", *RUN, *words)
    assert not json.loads(Path("all/0/summary.json").read_text())["devices_over_budget"]
    (row,) = (line for line in table.splitlines() if line.startswith("0 "))
    assert row.endswith("below the bound") == flagged

    cli("bound", *RUN, "hydra.run.dir=outputs/bound")
    assert ("below the proven lower bound" in cli(*RUN)) == flagged


def test_a_console_in_gbk_gets_a_sign_that_it_lacks_as_its_number(monkeypatch, sheets):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="gbk")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["benchmark", "--systems", "bursts", "--rivals", "lyapunov"]) == 0
    assert rb"lyapunov \u2020" in stream.buffer.getvalue()
