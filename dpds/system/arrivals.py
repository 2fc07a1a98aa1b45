"""Task arrivals: at most one task per device and slot, with a uniform size."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.schema import NonNegative, Positive, Probability, Range, Rate
from dpds.system.limits import per_device
from dpds.system.process import Arrivals


@dataclass(kw_only=True, eq=False)
class RandomArrivals(Arrivals):
    """The keys that the arrival models share. Each is one number, or a list of N.

    Attributes:
        rate: p, the long-run tasks per slot.
        size_min_bits: The least size of a task, in bits. Sizes are uniform.
        size_max_bits: The greatest.
    """

    rate: Probability | list[Probability]
    size_min_bits: Positive | list[Positive]
    size_max_bits: Positive | list[Positive]

    saved: ClassVar[tuple[str, ...]] = ("rng",)

    def __post_init__(self) -> None:
        self._rate = per_device(self.rate, self.site.system.num_devices, "system.arrivals.rate")
        low, high = self.size_range()
        if (low > high).any():
            i = np.argmax(low > high)
            raise DpdsError(
                f"The size range is empty: system.arrivals.size_min_bits ({low[i]:g}) "
                f"must be at most system.arrivals.size_max_bits ({high[i]:g})."
            )

    def size_range(self) -> list[Floats]:
        """Each device's least and greatest size in bits."""
        count, keys = self.site.system.num_devices, ("size_min_bits", "size_max_bits")
        return [per_device(getattr(self, key), count, f"system.arrivals.{key}") for key in keys]

    def mean_rate(self) -> Floats:
        return self._rate

    def _tasks(self, chance: Floats, count: int) -> Floats:
        shape = (count, len(self._rate))
        born = self.rng.random(shape) < chance
        sizes = self.rng.uniform(self.size_min_bits, self.size_max_bits, shape)
        return np.where(born, sizes, 0.0)


@dataclass(kw_only=True, eq=False)
class Bernoulli(RandomArrivals):
    """A task is born with probability `rate`, independently in every slot."""

    def draw(self, start: int, count: int) -> Floats:
        return self._tasks(self._rate, count)


@dataclass(kw_only=True, eq=False)
class Periodic(RandomArrivals):
    """A task is born every 1 / `rate` slots, from slot 0 on. Birth times are rounded down."""

    def draw(self, start: int, count: int) -> Floats:
        slots = np.arange(start, start + count + 1)[:, None]
        # The factor keeps a product such as 30 × 0.1 from passing the whole number that it means.
        born_before = np.ceil(slots * self._rate * (1 - 1e-14))
        return self._tasks(np.diff(born_before, axis=0), count)


@dataclass(kw_only=True, eq=False)
class Bursty(RandomArrivals):
    """Markov-modulated arrivals: each device alternates between bursts and silence.

    A burst lasts `burst_slots` on average and bears tasks at `burst_rate`. Silences are as long
    as makes the long-run rate `rate`. Both lengths are geometric.
    """

    burst_rate: Rate
    burst_slots: Annotated[float, Range(at_least=1)]

    saved = ("rng", "in_burst")

    def __post_init__(self) -> None:
        super().__post_init__()
        highest = self.burst_rate * self.burst_slots / (self.burst_slots + 1)
        if self._rate.max() > highest:
            raise DpdsError(
                f"system.arrivals.rate can be at most {highest:.3g} with these bursts. Lower it, "
                "or raise system.arrivals.burst_rate or system.arrivals.burst_slots."
            )
        share = self._rate / self.burst_rate
        self._stay = 1 - 1 / self.burst_slots
        self._enter = share / (1 - share) / self.burst_slots
        self.in_burst = self.rng.random(len(share)) < share

    def draw(self, start: int, count: int) -> Floats:
        chance = np.empty((count, len(self._rate)))
        for row, uniform in zip(chance, self.rng.random(chance.shape), strict=True):
            self.in_burst = uniform < np.where(self.in_burst, self._stay, self._enter)
            row[:] = np.where(self.in_burst, self.burst_rate, 0.0)
        return self._tasks(chance, count)


@dataclass(kw_only=True, eq=False)
class AtWill(Bernoulli):
    """A task is born where the action's `sample` says so. `draw` gives the size that it would have.

    Attributes:
        sample_energy_j: What making a task takes.
    """

    sample_energy_j: NonNegative
    rate: float = field(default=1.0, init=False)
