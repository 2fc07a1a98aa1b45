"""A CPU that heats up, and must slow down while it is too hot."""

from dataclasses import dataclass

import numpy as np

from dpds.core.schema import NonNegative, Positive, Rate
from dpds.parts import Level, Now, Part, Record


@dataclass
class HotCpu(Part):
    kelvin_per_j: Positive
    cooling: Rate
    limit_k: Positive
    throttled_hz: NonNegative

    def declare(self) -> list[Level | Record]:
        return [
            Level("heat_k", scale=self.limit_k, label="Heat above ambient (K)"),
            Record("throttled", label="Throttled"),
        ]

    def limit(self, now: Now) -> None:
        now.throttled = (now.heat_k > self.limit_k) & (now.cpu_hz > self.throttled_hz)
        now.cpu_hz = np.where(now.throttled, self.throttled_hz, now.cpu_hz)

    def settle(self, now: Now) -> None:
        cpu_j = self.system.chip_efficiency * now.cpu_hz**3 * self.system.slot_s
        now.heat_k = (1 - self.cooling) * now.heat_k + self.kelvin_per_j * cpu_j
