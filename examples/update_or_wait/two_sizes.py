"""Samples that are small or large, for the problem "update or wait" of Sun et al."""

from dataclasses import dataclass

import numpy as np

from dpds.system.arrivals import AtWill


@dataclass
class TwoSizes(AtWill):
    """A sample has the least size or the greatest, equally often."""

    def draw(self, start: int, count: int) -> np.ndarray:
        small = self.rng.random((count, self.site.system.num_devices)) < 0.5
        return np.where(small, self.size_min_bits, self.size_max_bits)
