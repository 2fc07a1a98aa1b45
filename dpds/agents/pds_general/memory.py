"""The slots that are replayed: what was seen and done in each, and the chance that ended it."""

from typing import NamedTuple

import numpy as np

from dpds.agents.general.planner import Rents
from dpds.agents.pds_general.surroundings import Context
from dpds.core.arrays import Floats, Ints
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.trials import Trials
from dpds.system.types import Step

_LEAST_SLOTS = 64
_POOL_SIZE, _DRAWS = 2000, 16
_ROUNDING = 1e-9


class Slots(NamedTuple):
    """One slot, or with a first axis, many.

    Attributes:
        seen: [rows, N], the state's table.
        action: [fields, N], with the choices after the first three.
        born_bits: [N], of the task that came, or that a sample would have had.
        jumps: [levels, N], what chance added to each level.
    """

    seen: Floats
    action: Floats
    born_bits: Floats
    jumps: Floats
    inputs: Floats
    mean_bits: Floats
    price: Floats
    band_rents: Floats
    bit_rent: Floats

    @property
    def context(self) -> Context:
        return Context(self.inputs, self.mean_bits, self.price)

    @property
    def rents(self) -> Rents:
        return Rents(self.band_rents, self.bit_rent)


class Memory(Stateful):
    """A ring of the latest slots."""

    saved = ("slots", "arrays")

    def __init__(self, device_slots: int, num_devices: int) -> None:
        self._length = self.length(device_slots, num_devices)
        self.slots, self.arrays = 0, list[Floats]()

    @staticmethod
    def length(device_slots: int, num_devices: int) -> int:
        """In slots."""
        return max(device_slots // num_devices, _LEAST_SLOTS)

    def add(self, slot: Slots) -> None:
        """In the place of the oldest, once it is full."""
        if not self.arrays:
            self.arrays = [np.zeros((self._length, *each.shape)) for each in slot]
        for array, values in zip(self.arrays, slot, strict=True):
            array[self.slots % self._length] = values
        self.slots += 1

    def __getitem__(self, slots: Ints) -> Slots:
        return Slots(*(array[slots % self._length] for array in self.arrays))

    def seen(self, slots: Ints) -> Floats:
        """Only the states' tables, as [rows, ..., N]."""
        return np.moveaxis(Slots(*self.arrays).seen[slots % self._length], -2, 0)

    def replayable(self) -> range:
        """The slots that it holds together with the next one."""
        return range(max(self.slots - self._length, 0), self.slots - 1)


class Chance(Stateful):
    """Reads off a step what chance did, so that a replay of another action can meet the same.

    Some of that goes unseen: the size of a sample that was not taken, and the harvest of a battery
    that it fills. An earlier value that was seen in full then stands in, drawn at random.
    """

    saved = ("largest_jumps", "pools", "counts")

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        self._system, self._rng, self._trials = system, rng, Trials(system)
        self._levels, count = system.tables.own_levels, system.num_devices
        self._samples = Departure.SAMPLING in system.departures
        self.largest_jumps = np.zeros((len(self._levels), count))
        pools = len(self._levels) + self._samples
        self.pools, self.counts = (
            np.zeros((pools, _POOL_SIZE, count)),
            np.zeros((pools, count), int),
        )

    def born_bits(self, step: Step, mean_bits: Floats) -> Floats:
        """The size of each device's new task, had it sampled where it may."""
        if not self._samples:
            return step.arrival_bits
        came = step.arrival_bits > 0
        self._add(-1, step.arrival_bits, came)
        return np.where(came, step.arrival_bits, self._drawn(-1, 0.0, mean_bits))

    def jumps(self, step: Step, highest: Floats) -> Floats:
        """What was added to each level. Its `highest` value so far may be a ceiling."""
        jumps = np.zeros(highest.shape)
        if not self._levels:
            return jumps
        tried = self._trials.of(step.state, step.action, alone=False, new_bits=step.arrival_bits)
        for k, level in enumerate(self._levels):
            known = getattr(tried.state, level.name)[0]
            if tried.if_lost is not None:
                lost = getattr(tried.if_lost.state, level.name)[0]
                known = np.where(step.outcome.lost, lost, known)
            reached, largest = getattr(step.next_state, level.name), self.largest_jumps[k]
            jump, ceiling = reached - known, np.maximum(highest[k], reached)
            np.maximum(largest, jump, out=largest)
            had_room = known + largest <= ceiling * (1 + _ROUNDING)
            self._add(k, jump, had_room)
            jumps[k] = jump
            if (cut_off := ~had_room & (reached >= ceiling)).any():
                jumps[k] = np.where(cut_off, self._drawn(k, jump, largest), jump)
        return jumps

    def _add(self, which: int, values: Floats, seen: np.ndarray) -> None:
        counts = self.counts[which]
        self.pools[which, counts[seen] % _POOL_SIZE, seen] = values[seen]
        counts += seen

    def _drawn(self, which: int, least: Floats | float, otherwise: Floats) -> Floats:
        """For each device an earlier value of at least `least`, if a few draws find one."""
        counts, devices = np.minimum(self.counts[which], _POOL_SIZE), np.arange(len(otherwise))
        rows = (self._rng.random((_DRAWS, len(devices))) * counts).astype(int)
        drawn = self.pools[which, rows, devices]
        fits = (drawn >= least) & (counts > 0)
        return np.where(fits.any(axis=0), drawn[fits.argmax(axis=0), devices], otherwise)
