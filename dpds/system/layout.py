"""Where the devices stand. They are in a square, by default around one station."""

import random
from dataclasses import dataclass

import numpy as np

from dpds.core.arrays import Floats
from dpds.system.params import SystemConfig

MIN_DISTANCE_M = 1.0


@dataclass(frozen=True)
class RandomLayout:
    """Whole-metre positions from `system.layout_seed`. A larger N extends a smaller one."""

    def positions_m(self, config: SystemConfig) -> Floats:
        rng = random.Random(config.layout_seed)
        draws = [rng.randint(0, config.area_m) for _ in range(2 * config.num_devices)]
        return np.array(draws, dtype=np.float64).reshape(-1, 2)


def distances_m(positions_m: Floats, station_m: tuple[float, ...]) -> Floats:
    """Each device's distance from a station."""
    return np.maximum(np.hypot(*(positions_m - station_m).T).T, MIN_DISTANCE_M)
