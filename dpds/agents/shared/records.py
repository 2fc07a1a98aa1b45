"""What the agent notes about each device in each slot, and the replay memory of those notes.

Amounts of data are in tasks of the device's mean size, and costs in weighted slots of AoI.
"""

from typing import Any, NamedTuple

import numpy as np
import torch

from dpds.agents.shared.surroundings import Surroundings
from dpds.core.arrays import Ints
from dpds.core.stateful import Stateful
from dpds.system.limits import Records

_FEWEST_SLOTS = 64


class Backlog(NamedTuple):
    """What the value's network is told about the queue. Each levels off, however long that gets."""

    age: float
    urgency: float
    waiting: float
    fullness: float
    deadline_nearness: float


class ActorInputs(NamedTuple):
    """What the actor is told about a busy device, besides its rent.

    Costs are over the stake, and "affordable" is what the whole stake would pay for. Each number
    is shifted and scaled to vary by about 1 around 0.
    """

    computing_cost: float  # of all that is left
    computable_share: float  # of all that is left, at the CPU's limit
    affordable_rate: float  # in nats per channel use
    power_cost: float  # of the affordable power, within the radio's limit
    needed_band: float  # to send all that is left at that power
    jump_worth: float  # these three are the first terms of D
    linear_worth: float
    square_worth: float
    left: float
    server_cost: float
    loss_chance: float  # at best; negative


SURROUNDINGS, CURVE_TERMS, INPUTS = len(Surroundings._fields), 4, len(ActorInputs._fields)
CONTEXT = SURROUNDINGS + len(Backlog._fields)


class Devices(NamedTuple):
    """The fields of a record, each as an array or a tensor of shape [B, N]."""

    # The queue
    left: Any  # what is left of the head task; 0 if there is none
    waiting: Any  # the number of tasks behind it
    head_age: Any
    newest_age: Any
    receiver_age: Any  # 0 unless it is the objective
    # What follows from those
    age: Any  # the age that the objective counts
    urgency: Any  # how much of that age the head task's delivery does away with
    next_age: Any  # the mean age of the task behind the head
    # The device, at today's λ and in today's channel
    weight: Any
    task_bits: Any  # the mean size of a task
    cpu_cost: Any  # computing x tasks in a slot costs this times x³
    cpu_limit: Any  # the most that it can compute in a slot
    watt_cost: Any  # λ·Δt
    power_limit_w: Any
    channel_gain: Any
    snr_per_w: Any  # on the whole band
    best_chance: Any  # that a transmission arrives, at full power on the whole band
    context: Any  # [B, N, CONTEXT], the inputs of the value's network
    # What the value made of these
    curve: Any  # [B, N, CURVE_TERMS], the coefficients of D
    rest: Any  # H
    stake: Any  # D(left), or 1 for an idle device
    # The scales of the actor's outputs, and its inputs
    most_local: Any  # what the CPU could compute for the whole stake
    most_sent: Any  # what the radio could send for it, on the whole band
    least_share: Any  # of the band, per task, at that power
    inputs: Any  # [B, N, INPUTS]
    # What happened
    clearing_price: Any  # μ at which the senders filled the band
    band_price: Any  # μ that the other devices' demand set for this one
    place_price: Any  # likewise, of a place among `max_senders`
    server_price: Any  # likewise, of a task at the server
    arrival: Any  # the size of the task that was born; 0 for none
    last_size: Any  # of the last task that was born before


_SIZES = {"context": CONTEXT, "curve": CURVE_TERMS, "inputs": INPUTS}
RECORD = np.dtype([(name, np.float32, _SIZES.get(name, ())) for name in Devices._fields])


def as_tensors(records: Records) -> Devices:
    """Copies of the records' fields. The terms of `curve` come first, as a formula reads them."""
    devices = Devices._make([torch.from_numpy(records[name].copy()) for name in Devices._fields])
    return devices._replace(curve=devices.curve.movedim(-1, 0).contiguous())


class Memory(Stateful):
    """A ring of the latest slots' records."""

    saved = ("numbers",)

    def __init__(self, size: int, num_devices: int) -> None:
        self._slots = self.length(size, num_devices)
        self.numbers = np.zeros((self._slots, num_devices, RECORD.itemsize // 4), np.float32)

    @staticmethod
    def length(size: int, num_devices: int) -> int:
        """The number of slots that hold about `size` records."""
        return max(size // num_devices, _FEWEST_SLOTS)

    def row(self, slot: int) -> Records:
        """The records of one slot, to be filled in. Shape [1, N]."""
        return self.numbers[slot % self._slots].view(RECORD).T

    def draw(self, count: int, slots: int, rng: np.random.Generator) -> Ints:
        """`count` slots from the latter part of the `slots` so far. The last is never drawn."""
        return rng.integers(max(slots - self._slots, slots // 2), slots - 1, count)

    def rows(self, slots: Ints) -> Records:
        """Copies of the records of these slots. Shape [B, N]."""
        return self.numbers[slots % self._slots].view(RECORD)[..., 0]
