"""Fills in the records from the state, from each slot's outcome and from running averages."""

import math

import numpy as np

from dpds.agents.estimates import RecentTraffic
from dpds.agents.shared.backlog import describe
from dpds.agents.shared.surroundings import note_surroundings
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.limits import Records, read_only
from dpds.system.params import System
from dpds.system.physics import cost_per_bit_cubed, local_bits
from dpds.system.types import State, Step

_NAMES = ("recent_rate", "arrived", "last_bits", "log_snr", "share", "rent")
_AVERAGES = np.dtype([(name, float) for name in _NAMES])
# The lengths of the running averages.
_TRAFFIC_SLOTS, _RECENT_SLOTS, _SNR_SLOTS, _RENT_SLOTS, _SHARE_SENDS = 2000, 7, 100, 500, 50


class Observer(Stateful):
    """It knows the system and the past, and nothing of the generators."""

    saved = ("traffic", "numbers")

    def __init__(self, system: System) -> None:
        count, rule = system.num_devices, system.queue.rule
        self._system, self._own = system, system.records()
        self._limits = float(rule.capacity), float(rule.deadline_slots)
        self._lossy = Departure.LOSSES in system.departures
        self._ones, self._no_age = np.ones(count), read_only(np.zeros(count, np.int64))
        self._band_hz = np.full(count, system.bandwidth_hz)
        self.traffic = RecentTraffic(system, _TRAFFIC_SLOTS)
        self.numbers = np.zeros((count, len(_NAMES)))
        self._averages = self.numbers.view(_AVERAGES)[:, 0]
        self.usual_share = self._averages["share"]  # of the band, when the device sends
        self.usual_share[:] = 1 / count

    def before(self, state: State, price: Floats, row: Records) -> None:
        """Note the queue, the device and the context of each of the N records in `row`."""
        system, gain, task_bits = self._system, state.channel_gain, self.traffic.mean_bits
        snr_per_w, chance = system.link.snr(self._ones, self._band_hz, gain), self._ones
        if self._lossy:
            at_best = system.tx_power_max_w + 1e-12, self._band_hz, gain
            chance = system.link.success_chance(*at_best, task_bits) * self._ones
        _note_devices(self._own, price, task_bits, gain, snr_per_w, chance, row)
        receiver_age = state.receiver_aoi if system.objective == "receiver_age" else self._no_age
        ages = state.head_aoi, state.newest_aoi, receiver_age
        _note_queues(state.remaining_bits, state.queue, *ages, *self._limits, row)
        note_surroundings(self._own, self.traffic.rate, self._averages, row)

    def after(self, step: Step, row: Records) -> None:
        """Note what arrived, and move the averages."""
        self.traffic.update(step.arrival_bits)
        played = step.action.bandwidth_hz, step.arrival_bits
        _note_outcome(self._own, *played, self.traffic.slots, self._averages, row)


@compiled
def _note_devices(
    system: Records,
    price: Floats,
    task_bits: Floats,
    gain: Floats,
    snr_per_w: Floats,
    chance: Floats,
    row: Records,
) -> None:
    for i, record in enumerate(row):
        own = system[i]
        record.weight, record.task_bits = own.weights, task_bits[i]
        per_bit = cost_per_bit_cubed(price[i], own.slot_s, own.cycles_per_bit, own.chip_efficiency)
        record.cpu_cost = per_bit * task_bits[i] ** 3
        record.cpu_limit = local_bits(own.cpu_max_hz, own.slot_s, own.cycles_per_bit) / task_bits[i]
        record.watt_cost, record.power_limit_w = price[i] * own.slot_s, own.tx_power_max_w + 1e-12
        record.channel_gain, record.snr_per_w = gain[i], snr_per_w[i] + 1e-6
        record.best_chance, record.server_price = chance[i], 0


@compiled
def _note_queues(
    left_bits: Floats,
    queue: Ints,
    head_age: Ints,
    newest_age: Ints,
    receiver_age: Ints,
    capacity: float,
    deadline: float,
    row: Records,
) -> None:
    for i, record in enumerate(row):
        record.left, record.waiting = left_bits[i] / record.task_bits, max(queue[i] - 1, 0)
        record.head_age, record.newest_age = head_age[i], newest_age[i]
        record.receiver_age = receiver_age[i]
        describe(record, capacity, deadline)


@compiled
def _note_outcome(
    system: Records,
    band_hz: Floats,
    arrival_bits: Floats,
    slots: int,
    averages: Records,
    row: Records,
) -> None:
    for i, record in enumerate(row):
        mean = averages[i]
        record.arrival = arrival_bits[i] / record.task_bits
        record.last_size = mean.last_bits / record.task_bits
        mean.arrived = 1.0 if arrival_bits[i] > 0 else 0.0
        if mean.arrived:
            mean.last_bits = arrival_bits[i]
        mean.recent_rate += (mean.arrived - mean.recent_rate) / min(slots, _RECENT_SLOTS)
        mean.log_snr += (math.log(record.snr_per_w) - mean.log_snr) / min(slots, _SNR_SLOTS)
        if band_hz[i]:
            mean.share += (band_hz[i] / system[i].bandwidth_hz - mean.share) / _SHARE_SENDS
        rent = record.band_price * mean.share + record.place_price + record.server_price
        mean.rent += (rent - mean.rent) / min(slots, _RENT_SLOTS)
