"""Device positions from a user's file."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.system.params import SystemConfig
from dpds.system.traces.names import DEVICE
from dpds.system.traces.source import Column, Source, select_one
from dpds.system.traces.table import Table

_ID = re.compile(f"{DEVICE.pattern}|id|name")


@dataclass(kw_only=True, eq=False)
class FileLayout(Source):
    """A row per device, in metres. With a device column, in the order of the ids, as in traces."""

    x: Column
    y: Column
    device: Column | None
    origin: Literal["corner", "station"]

    key = "system.layout"

    def positions_m(self, config: SystemConfig) -> Floats:
        table = self.open()
        device = select_one(table, self.device, "device", _ID)
        axes = self._axes(table, device)
        table.load(axes if device is None else [*axes, device])
        shift = config.area_m / 2 if self.origin == "station" else 0.0
        positions = np.column_stack([table.complete(column) + shift for column in axes])
        for values, column in zip(positions.T, axes, strict=True):
            table.refuse(
                (values < 0) | (values > config.area_m),
                column,
                f"is outside the square of {config.area_m} m. Raise system.area_m, or check "
                f"{self.key}.origin: it is station if the base station is at (0, 0).",
            )
        if device is None:
            table.require_devices([str(row) for row in range(table.rows)], config.num_devices)
            return positions
        owner, ids = table.devices(device)
        _, first_rows = np.unique(owner, return_index=True)
        repeated = first_rows[owner] != np.arange(table.rows)
        table.refuse(repeated, device, "has a position already. Keep one row for each device.")
        table.require_devices(ids, config.num_devices)
        return positions[first_rows]

    def _axes(self, table: Table, device: int | None) -> list[int]:
        others = [column for column in range(len(table.names)) if column != device]
        if not table.named and len(others) == 2 and self.x == self.y == "auto":
            return others
        axes: list[int] = []
        for axis, choice in (("x", self.x), ("y", self.y)):
            known = re.compile(f"(pos_|position_)?{axis}(_m)?")
            column = select_one(table, choice, axis, known, [device, *axes])
            if column is None:
                raise table.error(
                    f"found no column {axis}. Set {self.key}.{axis} to the column that holds it, "
                    f"in metres. {table.column_list()}"
                )
            axes.append(column)
        return axes
