"""What an age costs. Without a penalty, it costs itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from dpds.core.schema import NonNegative, Positive, Range
from dpds.system.departures import Departure
from dpds.system.part import Part

# So that the sums and squares of a run whose ages diverge stay finite.
_LARGEST_EXPONENT = 300.0


@dataclass(kw_only=True, eq=False)
class Penalty(Part, ABC):
    """A member of the config group `system/penalty`."""

    _can_break = Departure.PENALTY
    saved: ClassVar[tuple[str, ...]] = ("rng",)

    @abstractmethod
    def cost(self, age: Any) -> Any:
        """The cost of a slot at each age: finite, at least 0, and never less for a higher age.

        Args:
            age: Floats of any shape, whose last axis is the device's.
        """


@dataclass(kw_only=True, eq=False)
class Power(Penalty):
    """Δ to the power `exponent`."""

    exponent: Annotated[float, Range(above=0, at_most=10)]

    def cost(self, age: Any) -> Any:
        return age**self.exponent


@dataclass(kw_only=True, eq=False)
class Exponential(Penalty):
    """exp(`rate`·Δ), up to e³⁰⁰."""

    rate: Positive

    def cost(self, age: Any) -> Any:
        return np.exp(np.minimum(self.rate * age, _LARGEST_EXPONENT))


@dataclass(kw_only=True, eq=False)
class Threshold(Penalty):
    """1 if Δ is above `slots`, and else 0."""

    slots: NonNegative

    def cost(self, age: Any) -> Any:
        return np.where(age > self.slots, 1.0, 0.0)
