"""Device positions from a user's file."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.schema import InputFile
from dpds.inputs.positions import ID, Coordinates
from dpds.inputs.roster import Roster
from dpds.inputs.source import select_one
from dpds.inputs.table import Table
from dpds.system.params import SystemConfig


@dataclass(kw_only=True, eq=False)
class FileLayout(Coordinates):
    """A row per device. With a device column, in the order of the ids, as in traces."""

    path: InputFile
    origin: Literal["corner", "station"]

    key = "system.layout"

    def positions_m(self, config: SystemConfig) -> Floats:
        count, area_m = config.num_devices, config.area_m
        table = self.open()
        device = select_one(table, self.device, "device", ID)
        axes = self.axes(table, [device])
        table.load(range(len(table.names)))
        rows = self._rows(table, device, axes, count)
        station_m = (0.0, 0.0) if self.origin == "station" else None
        cure = f"{self.key}.origin: it is station if the base station is at (0, 0)"
        positions = self.metres(table, axes, station_m, config.stations[0])
        self.require_inside(table, axes, positions, positions, area_m, station_m, cure)
        return positions[rows]

    def _rows(self, table: Table, device: int | None, axes: list[int], count: int) -> list[int]:
        """Each device's row. Only these stay wanted."""
        if device is not None:
            owner, _ = self.owners(table, device, count)
            first_rows = [int(np.argmax(table.wanted & (owner == i))) for i in range(count)]
            repeated = ~np.isin(np.arange(table.rows), first_rows)
            table.refuse(repeated, device, "has a position already. Keep one row for each device.")
            return first_rows
        numbers = Roster(table, [*map(str, range(table.rows))], "as its rows' numbers")
        rows = self.enrol(table, numbers, count)
        table.wanted = np.isin(np.arange(table.rows), rows)
        for column, name in enumerate(table.names if self.device == "auto" else []):
            cells = [re.sub(r"[.,]0$", "", cell) for cell in table.texts(column)]
            measured = any(re.fullmatch(r"-?\d*[.,]\d+(e.*)?|", cell) for cell in cells)
            if column not in axes and len(set(cells)) == len(cells) > 1 and not measured:
                spare = [cells[row] for row in rows]
                self.rosters.append(Roster(table, spare, f"in its unused column {name}", "spare"))
        if self.rosters and self.devices is not None:
            raise table.error(
                f"{self.key}.devices may list ids or rows. Set {self.key}.device to the column of "
                f"ids, or to null for rows, counted from 0. {table.column_list()}"
            )
        return rows
