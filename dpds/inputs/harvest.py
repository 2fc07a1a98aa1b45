"""Harvested power from a user's file."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.schema import Positive
from dpds.inputs.held import HeldTrace
from dpds.inputs.table import Table
from dpds.inputs.trace import Columns
from dpds.system.energy import Battery
from dpds.system.params import Site

_WATTS = {"W": 1.0, "mW": 1e-3, "uW": 1e-6}


@dataclass(kw_only=True, eq=False)
class TraceHarvest(HeldTrace, Battery):
    """A slot's harvest is the file's power times the slot's length."""

    site: Site
    unit: Literal["W", "mW", "uW"] | Positive

    key = "system.energy"
    value_names = re.compile(r"(harvest(ed)?(_power)?|power|irradiance)(_[mu]?w)?")
    saved = ("rng",)
    hidden = ("path", "title", "site", "notes", "_values", "_starts", "_device")

    def __post_init__(self) -> None:
        Battery.__post_init__(self)
        count = self.system.num_devices
        mean_w = self.hold(self.read(count, self.site.slots, self.system.slot_s), count)
        self.notes["power"] = (
            f"mean {mean_w.mean():.4g} W over the whole trace; "
            f"devices from {mean_w.min():.4g} to {mean_w.max():.4g} W"
        )

    def draw(self, start: int, count: int) -> Floats:
        return self.values(start, count) * self.system.slot_s

    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        powers = [table.numbers(column, self.missing or ()) for column in columns.values]
        for power, column in zip(powers, columns.values, strict=True):
            table.refuse(power < 0, column, f"cannot be a harvested power. {table.gap_advice()}")
        if isinstance(self.unit, str):
            return np.transpose(powers) * _WATTS[self.unit], f"in {self.unit}"
        return np.transpose(powers) * self.unit, f"in units of {self.unit:g} W"
