"""What a slot leaves behind at a device, as numbers without a unit."""

from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.system.choices import UNDECIDED
from dpds.system.params import System
from dpds.system.types import State

_HORIZON_SLOTS = 200  # a penalty that is flat for longer counts as flat


class Burdens(NamedTuple):
    """Of the first four, more is never better. Each has the shape of the post-decision state.

    Attributes:
        left: Of the task that was at the head, in mean tasks. 0 if it has ended or was dropped.
        waiting: The other tasks in the queue.
        age: The age that the objective names.
        at_server: The bits that wait at a server, in mean tasks.
        route: That of the task that is `left`, where tasks have routes.
    """

    left: Floats
    waiting: Floats
    age: Floats
    at_server: Floats
    route: Ints

    def flat(self) -> "Burdens":
        """With one axis each."""
        return Burdens._make(each.ravel() for each in self)


def burdens(system: System, before: State, after: State, mean_bits: Floats) -> Burdens:
    """Those of the post-decision state `after`, which an action in `before` has led to."""
    stays = after.head_aoi == np.where(before.queue > 0, before.head_aoi + 1, -1)
    return Burdens(
        left=after.remaining_bits * (stays / mean_bits),
        waiting=np.subtract(after.queue, stays, dtype=np.float64),
        age=system.age(after).astype(np.float64),
        at_server=after.server_bits / mean_bits,
        route=stays * (after.route if "route" in after.extras else UNDECIDED),
    )


class Slope:
    """What a slot of age costs, about a given age. With no penalty that is 1."""

    def __init__(self, system: System) -> None:
        self._system = system
        ages = np.arange(_HORIZON_SLOTS)[:, None] + np.zeros(system.num_devices)
        self._at_zero = system.cost(ages[0])
        means = (system.cost(ages[1:]) - self._at_zero) / ages[1:]
        first = means[(means > 0).argmax(axis=0), np.arange(system.num_devices)]
        self._least = np.where(first > 0, first, 1.0)

    def at(self, age: Floats) -> Floats | float:
        """The penalty's mean slope up to two slots later, or up to its first rise if more."""
        if self._system.penalty is None:
            return 1.0
        return np.maximum((self._system.cost(age + 2) - self._at_zero) / (age + 2), self._least)
