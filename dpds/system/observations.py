"""What an agent is shown of the channel. Without an observation, it sees the true gains."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.schema import Range
from dpds.system.departures import Departure
from dpds.system.part import Part


@dataclass(kw_only=True, eq=False)
class Observation(Part, ABC):
    """A member of the config group `system/observation`."""

    _can_break = Departure.INEXACT_GAINS

    @abstractmethod
    def show(self, gains: Floats, first_path_gain: Floats) -> Floats:
        """The gains that agents see in a block of slots. Calls come in order and without gaps.

        Args:
            gains: The true ones, shape [slots, stations, N]. Show none before its slot.
            first_path_gain: [stations, N], the gains of slot 0 without their fading.
        """


@dataclass(kw_only=True, eq=False)
class Delayed(Observation):
    """The gains of `slots` slots ago. Until there are any, the path loss alone."""

    slots: Annotated[int, Range(at_least=1, at_most=10_000)]

    saved = ("unshown",)

    def __post_init__(self) -> None:
        self.unshown: Floats | None = None

    def show(self, gains: Floats, first_path_gain: Floats) -> Floats:
        if self.unshown is None:
            self.unshown = np.tile(first_path_gain, (self.slots, 1, 1))
        shown, self.unshown = np.split(np.concatenate([self.unshown, gains]), [len(gains)])
        return shown


@dataclass(kw_only=True, eq=False)
class Noisy(Observation):
    """Each gain with an independent normal error in dB, whose standard deviation is `error_db`."""

    error_db: Annotated[float, Range(above=0, at_most=100)]

    saved = ("rng",)

    def show(self, gains: Floats, first_path_gain: Floats) -> Floats:
        return gains * 10 ** (self.rng.normal(0, self.error_db, gains.shape) / 10)
