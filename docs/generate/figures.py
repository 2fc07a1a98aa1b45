"""The example of `inspect` in figures.md.

The store keeps no policy, so it has the tables that `inspect` wrote for `agent=dpds seed=0`.
"""

from pathlib import Path

import pandas as pd

from docs.generate.stored import Rows, save_small
from dpds.environments import make_env
from dpds.report.figures.canvas import style
from dpds.report.figures.sheet import as_pdf_and_png
from dpds.store import PUBLISHED
from dpds.studies.inspection import figures as drawing
from dpds.studies.inspection.command import findings


def tables() -> dict[str, Rows]:
    """What the command says."""
    said = findings(_table("by_device"), "aoi_tail")
    return {"inspect_findings": [{"What `inspect` prints": sentence} for sentence in said]}


def figures(folder: Path) -> None:
    """Three of its four figures."""
    system, devices = make_env().system, _table("by_device")
    with style():
        drawn = {
            "by_device": drawing.by_device(devices, "aoi_tail"),
            "policy": drawing.policy_maps(_table("policy"), system),
            "timeline": drawing.timeline(_table("timeline"), system, devices["aoi_tail"].argmax()),
        }
        for name, figure in drawn.items():
            save_small(as_pdf_and_png(figure)[1], folder / f"inspect_{name}.png")


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(PUBLISHED / "inspect" / f"{name}.csv")
