"""Batteries that harvest their energy. Without one, a device has a budget for its mean power."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.schema import NonNegative, Positive, Probability
from dpds.system.departures import Departure
from dpds.system.limits import per_device
from dpds.system.now import Now
from dpds.system.part import Part
from dpds.system.tables import Declaration, Level, Record

_ROUNDING = 1e-9  # an action may take this share more than the battery holds


@dataclass(kw_only=True, eq=False)
class Battery(Part):
    """A member of the config group `system/energy`. Its `draw` gives each slot's harvest in J.

    B ← min(B − E + harvest, capacity). A device whose E is above its B does nothing in that slot.
    The battery starts empty, so a run spends only what it has harvested.
    """

    capacity_j: Positive | list[Positive]

    _can_break = Departure.BATTERY
    saved: ClassVar[tuple[str, ...]] = ("rng",)

    def __post_init__(self) -> None:
        count = self.system.num_devices
        self._capacity_j = per_device(self.capacity_j, count, "system.energy.capacity_j")

    def declare(self) -> list[Declaration]:
        return [
            Level("battery_j", scale=float(self._capacity_j.mean()), label="Battery (J)"),
            Record("blocked", label="Blocked by the battery", whole=True),
            Record("harvested_j", label="Harvest stored (J)"),
        ]

    def spend(self, now: Now) -> None:
        blocked = now.energy_j > now.battery_j * (1 + _ROUNDING)
        now.cancel(blocked)
        now.blocked = blocked
        now.battery_j = np.maximum(now.battery_j - now.energy_j, 0.0)

    def chance(self, now: Now, drawn: Floats) -> None:
        level_j = np.minimum(now.battery_j + drawn, self._capacity_j)
        now.harvested_j = level_j - now.battery_j
        now.battery_j = level_j


@dataclass(kw_only=True, eq=False)
class RandomHarvest(Battery):
    """A harvest of `harvest_j` comes with the chance `harvest_rate`, independently in each slot."""

    harvest_j: NonNegative | list[NonNegative]
    harvest_rate: Probability | list[Probability]

    hidden = ("harvest_j", "harvest_rate", "_harvest_j", "_rate")

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.system.num_devices
        self._harvest_j = per_device(self.harvest_j, count, "system.energy.harvest_j")
        self._rate = per_device(self.harvest_rate, count, "system.energy.harvest_rate")

    def draw(self, start: int, count: int) -> Floats:
        return self._harvest_j * (super().draw(start, count) < self._rate)
