"""Estimates of each device's traffic, from the arrivals seen so far."""

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system.params import System


class TrafficEstimate(Stateful):
    """Each device's arrival rate and mean task size, over the whole run. Call `update` each slot.

    Attributes:
        rate: [N], the chance of a task in a slot, as (tasks + 1)/(slots + 2), which is never 0.
        mean_bits: [N], the mean size of a task in bits.
        tasks: [N], the tasks seen.
        slots: The slots seen.

    Examples:
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> traffic = TrafficEstimate(make_env(num_devices=1).system)
        >>> for bits in (1000.0, 0.0, 3000.0):
        ...     traffic.update(np.array([bits]))
        >>> traffic.rate.tolist(), traffic.mean_bits.tolist()
        ([0.6], [2000.0])
    """

    saved = ("slots", "tasks", "bits", "rate", "mean_bits")

    def __init__(self, system: System) -> None:
        count = system.num_devices
        self.slots = 0
        self.tasks = np.zeros(count)
        self.bits = np.zeros(count)
        self.rate = np.full(count, 0.5)
        # Until a task has been seen, any size of the right order will do: a slot at 1 bit/s/Hz
        # on an equal share of the band.
        self.mean_bits = np.full(count, system.bandwidth_hz * system.slot_s / count)

    def update(self, arrival_bits: Floats) -> None:
        """Count one slot's `step.arrival_bits`."""
        self.slots += 1
        _count(arrival_bits, self.slots, self.tasks, self.bits, self.rate, self.mean_bits)


class RecentTraffic(TrafficEstimate):
    """A `TrafficEstimate` of about the last `memory` slots and tasks, so that it follows a change.

    Each mean is a plain average at first. After `memory` samples, a new one has the weight
    1/`memory`.
    """

    def __init__(self, system: System, memory: int = 1000) -> None:
        if not memory >= 1:
            raise DpdsError(f"The `memory` of RecentTraffic must be at least 1, not {memory}.")
        super().__init__(system)
        self.rate[:], self._memory = 0.0, float(memory)

    def update(self, arrival_bits: Floats) -> None:
        self.slots += 1
        estimates = self.tasks, self.bits, self.rate, self.mean_bits
        _count_recent(arrival_bits, self.slots, self._memory, *estimates)


@compiled
def _count(
    arrival_bits: Floats, slots: int, tasks: Floats, bits: Floats, rate: Floats, mean_bits: Floats
) -> None:
    for i in range(len(tasks)):
        if arrival_bits[i] > 0:
            tasks[i] += 1
            bits[i] += arrival_bits[i]
            mean_bits[i] = bits[i] / tasks[i]
        rate[i] = (tasks[i] + 1) / (slots + 2)  # Laplace's rule keeps 1/p finite


@compiled
def _count_recent(
    arrival_bits: Floats,
    slots: int,
    memory: float,
    tasks: Floats,
    bits: Floats,
    rate: Floats,
    mean_bits: Floats,
) -> None:
    weight = 1 / min(slots, memory)
    for i in range(len(tasks)):
        arrived = 1.0 if arrival_bits[i] > 0 else 0.0
        rate[i] += weight * (arrived - rate[i])
        if arrived:
            tasks[i] += 1
            bits[i] += arrival_bits[i]
            mean_bits[i] += (arrival_bits[i] - mean_bits[i]) / min(tasks[i], memory)
