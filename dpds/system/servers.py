"""The edge server: how soon the bits that were sent are computed."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.schema import Positive
from dpds.system.departures import Departure
from dpds.system.part import Component


@dataclass(kw_only=True, eq=False)
class Server(Component, ABC):
    """A member of the config group `system/server`.

    It divides its work among the devices. Each device's bits are computed in the order of sending.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class CoreEach(Server):
        ...     core_hz: float
        ...
        ...     def compute(self, waiting_bits):
        ...         most = self.core_hz * self.system.slot_s / self.system.cycles_per_bit
        ...         return np.minimum(waiting_bits, most)
        >>> system = make_env(num_devices=2).system
        >>> server = CoreEach(core_hz=1e9, system=system, rng=np.random.default_rng(0))
        >>> server.compute(np.array([4e3, 3e4])).tolist()
        [4000.0, 10000.0]
    """

    _can_break = Departure.SERVER_DELAY

    @property
    def speed_hz(self) -> float:
        """The cycles per second for all devices together, for agents. Infinite if it is unknown."""
        return math.inf

    @abstractmethod
    def compute(self, waiting_bits: Floats) -> Floats:
        """The bits of each device that are computed in this slot, shape [N].

        Args:
            waiting_bits: [N], each device's bits at the server, those of this slot included. Work
                beyond them is lost.
        """

    def compute_alone(self, waiting_bits: Floats) -> Floats:
        """The same for a trial, if each device had the server to itself."""
        return np.array([self.compute(own)[i] for i, own in enumerate(np.diag(waiting_bits))])

    def probe(self) -> Departure:
        waiting_bits = np.full(self.system.num_devices, 1e12)
        keeps_up = np.all(self.compute(waiting_bits.copy()) >= waiting_bits)
        return Departure.NONE if keeps_up else Departure.SERVER_DELAY


@dataclass(kw_only=True, eq=False)
class Unlimited(Server):
    """The paper's server: bits are computed in the slot in which they are sent."""

    breaks = Departure.NONE
    saved = ("rng",)

    def compute(self, waiting_bits: Floats) -> Floats:
        return waiting_bits


@dataclass(kw_only=True, eq=False)
class Shared(Server):
    """One processor of `cpu_hz`, shared equally among the devices that have bits waiting.

    What a device does not need goes to the others, which is known as processor sharing.
    """

    cpu_hz: Positive

    breaks = Departure.SERVER_DELAY
    saved = ("rng",)

    def __post_init__(self) -> None:
        self._cycles_per_bit = np.full(self.system.num_devices, self.system.cycles_per_bit, float)

    @property
    def speed_hz(self) -> float:
        return self.cpu_hz

    def compute(self, waiting_bits: Floats) -> Floats:
        """It also takes [copies, N], for as many servers."""
        rows = waiting_bits.reshape(-1, self.system.num_devices)
        computed = _share(rows, self._cycles_per_bit, self.cpu_hz * self.system.slot_s)
        return computed.reshape(waiting_bits.shape)

    def compute_alone(self, waiting_bits: Floats) -> Floats:
        return np.minimum(waiting_bits, self.cpu_hz * self.system.slot_s / self._cycles_per_bit)


@compiled
def _share(waiting_bits: Floats, cycles_per_bit: Floats, cycles: float) -> Floats:
    computed_bits = waiting_bits.copy()
    for bits in computed_bits:
        # Raise the equal share until it no longer satisfies another device.
        share, unsatisfied = 0.0, len(bits) + 1
        while True:
            left, wanting = cycles, 0
            for i in range(len(bits)):
                if bits[i] * cycles_per_bit[i] <= share:
                    left -= bits[i] * cycles_per_bit[i]
                else:
                    wanting += 1
            if wanting == 0 or wanting >= unsatisfied:
                break
            share, unsatisfied = left / wanting, wanting
        for i in range(len(bits)):
            if bits[i] * cycles_per_bit[i] > share:
                bits[i] = share / cycles_per_bit[i]
    return computed_bits
