"""A run's figures of merit, from its ledger. "Tail" is the second half of the slots done."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpds.config.build import World
from dpds.core import files
from dpds.core.arrays import Floats
from dpds.runs.recorder import ledger_row

_CHUNK_BYTES = 1 << 22
_NAMES = (
    "aoi_mean",
    "aoi_tail",
    "power_w_mean",
    "power_w_tail",
    "worst_budget_ratio",
    "devices_over_budget",
    "queues_growing",
)


class _Means(NamedTuple):
    queued: float
    aoi: Floats
    power_w: Floats


def write_devices(folder: Path, world: World, slots: int) -> dict[str, Any]:
    """Write devices.csv for the first `slots` slots, and return the summary's figures.

    With no slots, the means are blank and the figures None.
    """
    budget_w = world.system.budget_w
    columns: dict[str, Any] = {
        "device": np.arange(len(budget_w)),
        "x_m": world.positions_m[:, 0],
        "y_m": world.positions_m[:, 1],
        "distance_m": world.distances_m,
        **dict.fromkeys(_NAMES[:4], np.full(len(budget_w), "")),
        "budget_w": budget_w,
    }
    figures: dict[str, Any] = dict.fromkeys(_NAMES)
    if slots:
        whole, tail = (_means(folder, world, start, slots) for start in (0, slots // 2))
        means = dict(zip(_NAMES, (whole.aoi, tail.aoi, whole.power_w, tail.power_w), strict=False))
        columns |= means
        ratios = tail.power_w / budget_w
        figures = {name: float(values.mean()) for name, values in means.items()} | {
            "worst_budget_ratio": float(ratios.max()),
            "devices_over_budget": np.flatnonzero(ratios > files.BUDGET_TOLERANCE).tolist(),
            "queues_growing": _growing(folder, world, slots),
        }
    rows = [columns, *zip(*(values.tolist() for values in columns.values()), strict=True)]
    files.write_text(folder / files.DEVICES, "".join(",".join(map(str, r)) + "\n" for r in rows))
    return figures


def _growing(folder: Path, world: World, slots: int) -> bool:
    """Whether the backlog rose from each quarter to the next, and clearly so in the last.

    A steady rise from zero makes the last quarter 7/5 of the third.
    """
    if slots < 4:
        return False
    second, third, last = (
        _means(folder, world, slots * k // 4, slots * (k + 1) // 4).queued for k in (1, 2, 3)
    )
    noise = 2 + np.sqrt(world.system.num_devices) / 2
    return bool(second < third and last > 1.15 * third and last - third > noise)


def _means(folder: Path, world: World, start: int, stop: int) -> _Means:
    row = ledger_row(world.system.num_devices)
    chunk = max(1, _CHUNK_BYTES // row.itemsize)
    sums: list[Any] = [0.0] * 3
    for first in range(start, stop, chunk):
        count = min(chunk, stop - first)
        rows = np.fromfile(folder / files.LEDGER, row, count, offset=first * row.itemsize)
        for k, name in enumerate(("queued", "aoi", "energy_j")):
            sums[k] = sums[k] + rows[name].sum(axis=0, dtype=np.float64)
    queued, aoi, energy_j = (total / (stop - start) for total in sums)
    return _Means(queued, aoi, energy_j / world.system.slot_s)
