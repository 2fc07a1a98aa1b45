"""Measure a run from its ledger: its metrics, and whether it kept its budgets and its queues."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dpds.config.build import World
from dpds.core import files
from dpds.core.ledgers import AOI_LIMIT, Span
from dpds.metrics import DROPPED, METRICS, age_distribution, budget_ratios
from dpds.runs.single import learning
from dpds.runs.single.growth import is_growing
from dpds.summaries import leading


def write_devices(
    folder: Path, world: World, slots: int, aoi_limit: float = AOI_LIMIT
) -> dict[str, Any]:
    """Write the tables of the first `slots` slots, and return the summary's figures.

    With no slots, the means are blank and the figures None.
    """
    system, count = world.system, world.system.num_devices
    declared = tuple(system.tables.labels)
    whole = Span(folder / files.LEDGER, system, 0, slots, aoi_limit, declared, world.budgets_w)
    tail, blank = replace(whole, start=slots // 2), np.full(count, np.nan)
    budget_w = tail.budget_w
    columns: dict[str, Any] = {
        "device": np.arange(count),
        "x_m": world.positions_m[:, 0],
        "y_m": world.positions_m[:, 1],
        "distance_m": world.distances_m,
        **{name: blank for name, metric in METRICS.items() if metric.basic},
        "budget_w": blank if budget_w is None else budget_w,
        "weight": np.full(count, system.weights),
        **{name: blank for name, metric in METRICS.items() if metric.per_device},
    }
    figures: dict[str, Any] = dict.fromkeys(
        (*METRICS, "worst_budget_ratio", "devices_over_budget", "queues_growing", "drops")
    )
    figures["budget_w"] = None if budget_w is None else statistics.mean(budget_w.tolist())
    # No age is above the run's length. Only a run with a penalty has this number.
    oldest = np.full(count, slots + 1)
    figures["highest_penalty"] = float(system.cost(oldest).max()) if system.penalty else None
    distribution: Sequence[Any] = [np.zeros(0)] * 2
    if slots:
        for name, metric in METRICS.items():
            each, figures[name] = metric.measure(tail if metric.tail else whole)
            if each is not None:
                columns[name] = each
        for name in declared:
            columns[f"{name}_tail"] = tail.mean(name)
            figures[f"{name}_tail"] = float(columns[f"{name}_tail"].mean())
        lead, ratios = leading(figures | {"objective": system.objective}), budget_ratios(tail)
        figures |= {
            "devices_over_budget": [],
            "queues_growing": is_growing(whole),
            "drops": bool(figures[DROPPED]),
            **learning.measure(whole, lead),
        }
        if ratios is not None:
            over = np.flatnonzero(ratios > files.BUDGET_TOLERANCE).tolist()
            figures |= {"worst_budget_ratio": float(ratios.max()), "devices_over_budget": over}
        if figures["drops"]:  # whatever the queue declared
            figures |= dict.fromkeys(("aoi_floor", "weighted_aoi_floor"))
        distribution = age_distribution(tail, lead.age)
    ages, shares = distribution
    _write_table(folder / files.DISTRIBUTION, {"aoi": ages, "share_above": shares})
    _write_table(folder / files.DEVICES, columns)
    if slots and world.mobility:
        lines = (f"{slot},{i},{x:.3f},{y:.3f}\n" for slot, i, x, y in world.mobility.paths(slots))
        files.write_text(folder / files.PATHS, "slot,device,x_m,y_m\n" + "".join(lines))
    return figures


def _write_table(path: Path, columns: dict[str, Any]) -> None:
    cells = (
        [v if math.isfinite(v) else "" for v in values.tolist()] for values in columns.values()
    )
    rows = [columns, *zip(*cells, strict=True)]
    files.write_text(path, "".join(",".join(map(str, row)) + "\n" for row in rows))
