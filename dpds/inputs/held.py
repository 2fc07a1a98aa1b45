"""A trace whose samples each hold until the next."""

from abc import ABC
from dataclasses import dataclass

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.inputs.trace import Cells, Trace


@dataclass(kw_only=True, eq=False)
class HeldTrace(Trace, ABC):
    """A slot's value is the mean of its samples. Before its first sample, a device has that one."""

    holds = True

    def hold(self, cells: Cells, count: int) -> Floats:
        """Take in what was read for `count` devices. Returns each one's mean over the trace."""
        samples = np.bincount(cells.device, minlength=count)
        self.require_of_each(samples > 0, "has no value")
        order = np.argsort(cells.device, kind="stable")
        self._device, slot = cells.device[order], cells.slot[order]
        slot[np.cumsum(samples) - samples] = 0
        # The devices are laid end to end on one axis, so that one search serves them all.
        self._offsets = np.arange(count) * self.span
        self._starts = self._offsets[self._device] + slot
        self._values = (cells.total / cells.samples)[order]
        held = np.diff(self._starts, append=count * self.span)
        return np.bincount(self._device, weights=self._values * held) / self.span

    def scale(self, factors: Floats) -> None:
        """Multiply each device's values by its factor."""
        self._values *= factors[self._device]

    def values(self, start: int, count: int) -> Floats:
        """Those of `count` slots from `start`, shape [count, N]."""
        slots = np.arange(start, start + count)
        slots = slots % self.span if self.loop else np.minimum(slots, self.span - 1)
        places = slots[:, None] + self._offsets
        return self._values[np.searchsorted(self._starts, places, side="right") - 1]

    def require_of_each(self, good: np.ndarray, problem: str) -> None:
        """Raise for the first device that is not `good`."""
        if not good.all():
            raise DpdsError(
                f"{self.title}: device {self.ids[good.argmin()]} {problem}. "
                f"Give it values, or choose the others with {self.key}.devices."
            )
