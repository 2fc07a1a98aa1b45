"""Measure a run from its ledger: its metrics, and whether it kept its budgets and its queues."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dpds.config.build import World
from dpds.core import files
from dpds.core.ledgers import AOI_LIMIT, Span
from dpds.metrics import METRICS, age_distribution, power_w
from dpds.runs.single import learning
from dpds.runs.single.growth import is_growing


def write_devices(
    folder: Path, world: World, slots: int, aoi_limit: float = AOI_LIMIT
) -> dict[str, Any]:
    """Write the tables of the first `slots` slots, and return the summary's figures.

    With no slots, the means are blank and the figures None.
    """
    budget_w = world.system.budget_w
    whole = Span(folder / files.LEDGER, world.system, 0, slots, aoi_limit)
    tail, blank = replace(whole, start=slots // 2), np.full(len(budget_w), np.nan)
    columns: dict[str, Any] = {
        "device": np.arange(len(budget_w)),
        "x_m": world.positions_m[:, 0],
        "y_m": world.positions_m[:, 1],
        "distance_m": world.distances_m,
        **{name: blank for name, metric in METRICS.items() if metric.basic},
        "budget_w": budget_w,
        "weight": np.full(len(budget_w), world.system.weights),
        **{name: blank for name, metric in METRICS.items() if metric.per_device},
    }
    figures: dict[str, Any] = dict.fromkeys(
        (*METRICS, "worst_budget_ratio", "devices_over_budget", "queues_growing")
    )
    if slots:
        for name, metric in METRICS.items():
            each, figures[name] = metric.measure(tail if metric.tail else whole)
            if each is not None:
                columns[name] = each
        ratios = power_w(tail) / budget_w
        figures |= {
            "worst_budget_ratio": float(ratios.max()),
            "devices_over_budget": np.flatnonzero(ratios > files.BUDGET_TOLERANCE).tolist(),
            "queues_growing": is_growing(whole),
            **learning.measure(whole),
        }
    ages, shares = age_distribution(tail) if slots else np.zeros((2, 0))
    _write_table(folder / files.DISTRIBUTION, {"aoi": ages, "share_above": shares})
    _write_table(folder / files.DEVICES, columns)
    if slots and world.mobility:
        lines = (f"{slot},{i},{x:.3f},{y:.3f}\n" for slot, i, x, y in world.mobility.paths(slots))
        files.write_text(folder / files.PATHS, "slot,device,x_m,y_m\n" + "".join(lines))
    return figures


def _write_table(path: Path, columns: dict[str, Any]) -> None:
    cells = (["" if math.isnan(v) else v for v in values.tolist()] for values in columns.values())
    rows = [columns, *zip(*cells, strict=True)]
    files.write_text(path, "".join(",".join(map(str, row)) + "\n" for row in rows))
