"""The plans that a device may choose from. They are only proposals: a trial says what each does.

Plans travel as a table [4, B, ..., N], whose rows `PLAN` names.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import State


class _Plan(NamedTuple):
    candidate: int  # which of the device's most promising stations it sends to
    units: int  # of that station's band; 0 for a plan without the radio
    amount: int  # the share that it serves of the head task, or of the most that it could serve
    cpu: int  # from −1, the radio alone, through 0, the split of least energy, to 1, the most CPU


PLAN = _Plan(*range(len(_Plan._fields)))
UNITS = 20  # a band is let in so many equal parts

_LOCAL_AMOUNTS = (0, 0.04, 0.08, 0.14, 0.22, 0.33, 0.47, 0.68, 1)  # plan 0 does nothing
_FEW_UNITS: tuple[int, ...] = (1, 2, 4, 7, 12, UNITS)
_NEAR_AMOUNTS, _NEAR_CPU = (0.75, 0.88, 1, 1.14, 1.33), (-1, -0.35, -0.1, 0.04, 0.1, 0.2)
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
# In these worlds a plan may do better without the CPU.
_RADIO_ALONE = Departure.WHOLE_TASKS | Departure.OTHER_PART


class Menu:
    """Lists plans for the devices of one system."""

    def __init__(self, system: System, places: int) -> None:
        """At most `places` devices may share a band."""
        self._candidates = min(system.num_stations, 2)
        self._splits = (0, -1) if system.departures & _RADIO_ALONE else (0,)
        interfere = Departure.INTERFERENCE in system.departures  # a trial takes N times as long
        units, few = _FEW_UNITS if interfere else tuple(range(1, UNITS + 1)), _FEW_UNITS
        if places == 1:  # of one sender, more band is never worse
            units = few = (UNITS,)
        parts = 1 if len(units) > len(_FEW_UNITS) else 3
        self._whole = self._listed(_LOCAL_AMOUNTS, units, parts)
        self._short = self._listed(_LOCAL_AMOUNTS[::2], few, parts=1 if places > 1 else 3)

        steps = [(0, units, by, 0) for units in (-1, 0, 1) for by in _NEAR_AMOUNTS]
        self._steps = np.array([*steps, *((0, 0, 1, cpu) for cpu in _NEAR_CPU)]).T[..., None]

        variants = [(0, amount, 0.0) for amount in _LOCAL_AMOUNTS]
        variants += [(1, amount, 0.0) for amount in (0.1, 0.2, 0.3, 0.45, 0.6, 0.8)]
        variants += [(1, amount, 0.25) for amount in (0.3, 0.45, 0.6, 0.8)]
        variants += [(1, 1, cpu) for cpu in np.linspace(0, 1, 15)]
        if interfere:  # to end its task among others, a device must send more than it would alone
            variants += [(1, amount, -1.0) for amount in (1.2, 1.5, 2, 3, 4.5)]
        self._variants = np.array(variants).T[..., None]

    def whole(self, state: State) -> Floats:
        """Plans that compute, and for each share of a band, plans that end the task or a part."""
        return _dithered(self._whole, state)

    def short(self, state: State) -> Floats:
        """About half as many, for a learner's replays."""
        return _dithered(self._short, state)

    def near(self, chosen: Floats) -> Floats:
        """The neighbours of each device's plan in `chosen`, [4, N]."""
        plans = chosen[:, None] + self._steps
        plans[PLAN.units] = plans[PLAN.units].clip(0, UNITS)
        plans[PLAN.amount] = np.minimum(chosen[PLAN.amount] * self._steps[PLAN.amount], 1)
        plans[PLAN.cpu] = plans[PLAN.cpu].clip(-1, 1)
        return plans

    def within_band(self, chosen: Floats) -> Floats:
        """The plans `chosen`, and then others that take the same band or none."""
        sends, amount, cpu = self._variants
        plans = chosen[:, None].repeat(1 + len(sends), axis=1)
        plans[PLAN.units, 1:] *= sends
        plans[PLAN.amount, 1:], plans[PLAN.cpu, 1:] = amount, cpu
        return plans

    def _listed(self, local: tuple[float, ...], units: tuple[int, ...], parts: int) -> Floats:
        """A column for each plan. A last row has the width over which its amount is dithered."""
        columns = [(0, 0, amount, 0, 0.0) for amount in local]
        for candidate, taken, cpu in itertools.product(
            range(self._candidates), units, self._splits
        ):
            columns += [(candidate, taken, part / parts, cpu, 1 / parts) for part in range(parts)]
            columns.append((candidate, taken, 1, cpu, 0.0))
        return np.array(columns, dtype=np.float64).T


def _dithered(listed: Floats, state: State) -> Floats:
    """The amounts differ between shares and slots, so that few plans cover them all in time.

    The state's last digits stand for random numbers, which leaves the menu with no memory.
    """
    columns = listed.reshape(*listed.shape, *[1] * state.queue.ndim)
    plans = np.empty((len(PLAN), listed.shape[1], *state.queue.shape))
    plans[...] = columns[:-1]
    offset = 100 * np.log(state.channel_gain + 1e-300) + _GOLDEN_RATIO * state.remaining_bits
    dither = offset + _GOLDEN_RATIO * columns[PLAN.units]
    plans[PLAN.amount] += columns[-1] * (dither - np.floor(dither))
    return plans
