"""What a device knows beside its own queue: its prices, and how its world has behaved.

No entry has a unit or depends on N, so one network serves any device of any system. Bits are
counted in tasks of the device's mean size, and costs in slots of its own AoI.
"""

import math
from typing import NamedTuple

import numpy as np

from dpds.agents.estimates import RecentTraffic
from dpds.agents.slot.device import describe
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled, inlined
from dpds.core.stateful import Stateful
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.physics import LN2
from dpds.system.types import State, Step

_GAIN, _ARRIVALS, _BAND = range(3)  # the signals: ln(h/σ²), whether a task came, the band's price
_SLOW, _MIDDLE, _FAST, _LAST, _VARIANCE, _COVARIANCE = range(6)  # what is kept of each
_MEMORIES = (1000.0, 100.0, 6.0)  # slots, of the slow, the middle and the fast mean


class _Resources(NamedTuple):
    """The start of a context: what computing and sending cost a device, and how much they do."""

    log_cpu_cost: float
    cpu_bits: float
    log_efficiency: float  # at full power, on its usual channel
    band_scarcity: float
    rivals_now: float  # the band's price from the others' head tasks, less its slow mean
    rivals_waiting: float  # the same from the tasks behind those


class _Summary(NamedTuple):
    """The rest of a context has one of these for each signal. Means are less the slow mean."""

    level: float
    middle_mean: float
    fast_mean: float
    last: float
    deviation: float
    correlation: float  # from one slot to the next
    forecast: float  # of the next value


_RESOURCES, _PER_SIGNAL = len(_Resources._fields), len(_Summary._fields)
CONTEXT = _RESOURCES + 3 * _PER_SIGNAL

# A slot's record is its context, and then what `backup` needs to play the slot again.
UNIT, CPU_COST, CPU_BITS, SNR_COST, SNR_MAX, BAND_BITS, RIVALS, ARRIVAL = range(
    CONTEXT, CONTEXT + 8
)
RECORD = ARRIVAL + 1


class Context(Stateful):
    """Running statistics of every device, from which each slot's record is made."""

    saved = ("signals", "traffic")

    def __init__(self, system: System) -> None:
        self._system = system.records()
        self.signals = np.zeros((system.num_devices, 3, 6))
        self.traffic = RecentTraffic(system, int(_MEMORIES[_SLOW]))

    def before(self, state: State, price: Floats, slot: int, record: Floats32) -> None:
        """Fill in what is known when the slot begins. The statistics stay as they are."""
        seen = state.remaining_bits, state.queue, state.channel_gain
        _open(self._system, price, *seen, slot, self.signals, self.traffic.mean_bits, record)

    def after(self, step: Step, slot: int, record: Floats32) -> None:
        """Complete the slot's record, and take the slot into the statistics."""
        sending = step.state.channel_gain, step.action.tx_power_w, step.action.bandwidth_hz
        _close(self._system, *sending, step.arrival_bits, slot, self.signals, record)
        self.traffic.update(step.arrival_bits)


@inlined
def _note(signal: Floats, value: float, slot: int) -> None:
    """Every mean starts as a plain average, and levels off so that a change can be followed."""
    for k in (_SLOW, _MIDDLE, _FAST):
        signal[k] += (value - signal[k]) / min(slot + 1, _MEMORIES[k])
    if slot:
        weight, off = 1 / min(slot, _MEMORIES[_SLOW]), value - signal[_SLOW]
        together = off * (signal[_LAST] - signal[_SLOW])
        signal[_VARIANCE] += weight * (off * off - signal[_VARIANCE])
        signal[_COVARIANCE] += weight * (together - signal[_COVARIANCE])
    signal[_LAST] = value


@inlined
def _summarise(signal: Floats, kind: int, level: float, scale: float, row: Floats32) -> None:
    """Write the `_Summary` of a signal of this `kind` to its place in the context."""
    correlation = min(max(signal[_COVARIANCE] / (signal[_VARIANCE] + 1e-9), -1.0), 1.0)
    last = scale * (signal[_LAST] - signal[_SLOW])
    summary = _Summary(
        level=level,
        middle_mean=scale * (signal[_MIDDLE] - signal[_SLOW]),
        fast_mean=scale * (signal[_FAST] - signal[_SLOW]),
        last=last,
        deviation=scale * math.sqrt(signal[_VARIANCE]),
        correlation=correlation,
        forecast=float(correlation * np.float32(last)),
    )
    for k, feature in enumerate(summary):
        row[_RESOURCES + kind * _PER_SIGNAL + k] = feature


@inlined
def _log(x: float) -> float:
    return min(max(math.log(x + 1e-30), -20.0), 40.0) / 3


@inlined
def _log_snr(gain: float, noise_w: float) -> float:
    return math.log(max(gain / noise_w, 1e-6))


@compiled
def _open(
    system: Records,
    price: Floats,
    left: Floats,
    queue: Ints,
    gain: Floats,
    slot: int,
    signals: Floats,
    mean_bits: Floats,
    record: Floats32,
) -> None:
    count = len(price)
    head_demand, waiting_demand, usual_s_max = np.zeros((3, count))
    channel = np.empty(signals.shape[2])  # a copy of the gain's statistics, with this slot's gain
    for i, own in enumerate(system):
        row, unit = record[i], mean_bits[i]
        now = describe(system, i, price[i], gain[i])
        row[UNIT], row[BAND_BITS] = unit, now.band_bits / unit
        row[CPU_COST], row[CPU_BITS] = now.cpu_cost * unit**3, now.cpu_bits / unit
        row[SNR_COST], row[SNR_MAX] = min(now.snr_cost, 1e30), now.snr_max

        for k in range(len(channel)):
            channel[k] = signals[i, _GAIN, k]
        _note(channel, _log_snr(gain[i], own.noise_w), slot)
        usual = describe(system, i, price[i], math.exp(channel[_SLOW]) * own.noise_w)
        usual_s_max[i] = usual.s_max
        _summarise(channel, _GAIN, _log(usual.snr_cost), 0.5, row)
        traffic, band = signals[i, _ARRIVALS], signals[i, _BAND]
        _summarise(traffic, _ARRIVALS, 3 * traffic[_SLOW] - 1, 1.0, row)
        _summarise(band, _BAND, band[_SLOW] - 1, 1.0, row)

        # At a low SNR, sending d bits on the whole band costs z², and sharing it costs (Σ z)².
        per_root_bit = math.sqrt(own.weights * usual.snr_cost * LN2 / usual.band_bits)
        head_demand[i] = per_root_bit * math.sqrt(left[i])
        waiting_demand[i] = per_root_bit * math.sqrt(unit * min(max(queue[i] - 1, 0), 4))
    all_heads, all_waiting = head_demand.sum(), waiting_demand.sum()
    for i, own in enumerate(system):
        row, usual_band = record[i], signals[i, _BAND, _SLOW]
        now_rivals = _rivals(all_heads, head_demand[i], own.weights)
        waiting_rivals = _rivals(all_waiting, waiting_demand[i], own.weights)
        resources = _Resources(
            log_cpu_cost=_log(row[CPU_COST]),
            cpu_bits=min(row[CPU_BITS], 2.0),
            log_efficiency=math.log1p(usual_s_max[i]) - 1,
            band_scarcity=min(row[BAND_BITS] ** -0.5, 4.0),
            rivals_now=_band_signal(now_rivals, row[BAND_BITS]) - usual_band,
            rivals_waiting=_band_signal(waiting_rivals, row[BAND_BITS]) - usual_band,
        )
        for k, feature in enumerate(resources):
            row[k] = feature


@inlined
def _rivals(total_demand: float, own_demand: float, weight: float) -> float:
    """The other devices' demand for the band, in this device's units of cost."""
    return max(total_demand - own_demand, 0.0) / math.sqrt(weight)


@inlined
def _band_signal(rivals: float, band_bits: float) -> float:
    return math.log1p(4 * rivals / math.sqrt(band_bits))


@compiled
def _close(
    system: Records,
    gain: Floats,
    power_w: Floats,
    band_hz: Floats,
    arrival_bits: Floats,
    slot: int,
    signals: Floats,
    record: Floats32,
) -> None:
    # Demand goes as 1/√μ, so each sender adds its share of the band times √(μ·W) to the whole,
    # where μ is what a hertz more would have saved it.
    demand = np.zeros(len(gain))
    for i, own in enumerate(system):
        if band_hz[i] > 0 and power_w[i] > 0:
            snr = power_w[i] * gain[i] / own.noise_w
            saving = own.weights * record[i, SNR_COST] * (1 + snr) * math.log1p(snr)
            demand[i] = math.sqrt(saving * band_hz[i] / own.bandwidth_hz)
    total = demand.sum()
    for i, own in enumerate(system):
        rivals = _rivals(total, demand[i], own.weights)
        record[i, RIVALS], record[i, ARRIVAL] = rivals, arrival_bits[i]
        _note(signals[i, _GAIN], _log_snr(gain[i], own.noise_w), slot)
        _note(signals[i, _ARRIVALS], 1.0 if arrival_bits[i] > 0 else 0.0, slot)
        _note(signals[i, _BAND], _band_signal(rivals, record[i, BAND_BITS]), slot)
