"""From a plan to the frequency, the power and the bandwidth that should carry it out."""

import math

import numpy as np

from dpds.agents.general.menu import PLAN
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.choices import AT_STATION
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.physics import LN2, cost_per_bit_cubed, cpu_hz_for, local_bits, snr_for
from dpds.system.types import Action, State

_POWER_STEPS = 10  # of a bisection
_LEAST_POWER_SHARE = 1e-7  # of the greatest, where the search for a link's power starts
_RELIABLE = 0.95  # a plan's chance of success, as a share of that at full power


class Actions:
    """Turns plans into actions, in one state or in a batch of them.

    Attributes:
        stations: [candidates, ..., N], those that a device may send to.
    """

    def __init__(self, system: System, records: Records, state: State, unit_hz: float) -> None:
        self._system, self._records, self._unit_hz = system, records, unit_hz
        self._left_bits = state.remaining_bits.flatten()
        self.stations, self._gains = _candidates(system, state)

    def of(self, plans: Floats) -> Action:
        """Its fields have the shape of a row of `plans`."""
        system, flat = self._system, plans.reshape(len(PLAN), -1, len(self._left_bits))
        band = self._unit_hz, system.link.noise_w_per_hz or 0.0
        gains = self._gains.reshape(len(self._gains), -1)
        flat = np.ascontiguousarray(flat)
        rows = _on_shannons_link(self._records, flat, self._left_bits, gains, *band)
        cpu_hz, power_w, band_hz, sent_bits, gain = rows.reshape(-1, *plans.shape[1:])
        if Departure.OTHER_RATE in system.departures:
            power_w = _power_for(system, sent_bits, band_hz, gain)
        if system.num_stations == 1:
            return Action(cpu_hz, power_w, band_hz)
        station = np.where(plans[PLAN.candidate] == 0, *self.stations)
        return Action(cpu_hz, power_w, band_hz, station=station)


def _candidates(system: System, state: State) -> tuple[Ints, Floats]:
    """The station with the best gain, and the one that the task is bound to or the next best."""
    if system.num_stations == 1:
        return np.zeros((1, *state.queue.shape), np.int64), np.array([state.channel_gain])
    gains = state.station_gains * (state.channel_gain > 0)
    stations = np.argsort(-gains, axis=0, kind="stable")[:2]
    if "route" in state.extras:
        bound = state.route - AT_STATION
        stations[1] = np.where((bound >= 0) & (bound != stations[0]), bound, stations[1])
    return stations, np.take_along_axis(gains, stations, axis=0)


@compiled
def _on_shannons_link(
    system: Records,
    plans: Floats,
    left_bits: Floats,
    gains: Floats,
    unit_hz: float,
    noise_w_per_hz: float,
) -> Floats:
    """Each plan's f, P and W, the bits that it means to send, and its gain."""
    rows = np.zeros((5, plans.shape[1], plans.shape[2]))
    cpu_hz, power_w, band_hz, sent_bits, gain = rows
    for i in np.flatnonzero(left_bits):
        own = system[i % len(system)]
        cpu_most = local_bits(own.cpu_max_hz, own.slot_s, own.cycles_per_bit)
        for b in range(plans.shape[1]):
            gain[b, i] = gains[int(plans[PLAN.candidate, b, i]), i]
            width_hz = plans[PLAN.units, b, i] * unit_hz
            amount, cpu = plans[PLAN.amount, b, i], plans[PLAN.cpu, b, i]
            by_cpu = min(amount, 1.0) * min(left_bits[i], cpu_most)
            if width_hz > 0 and gain[b, i] > 0 and own.tx_power_max_w > 0:
                noise_w = noise_w_per_hz * width_hz if noise_w_per_hz else own.noise_w
                snr_per_w, uses = gain[b, i] / noise_w, width_hz * own.slot_s
                radio_most = uses * math.log1p(own.tx_power_max_w * snr_per_w) / LN2
                most = cpu_most if cpu > -1 else 0.0
                bits = amount * min(left_bits[i], radio_most + most)
                high = min(bits, most)
                low = min(max(bits - radio_most, 0.0), high)
                by_cpu = min(max(_cheapest_by_cpu(own, bits, uses, snr_per_w), low), high)
                by_cpu += cpu * (high - by_cpu if cpu > 0 else by_cpu - low)
                if bits > by_cpu:
                    band_hz[b, i], sent_bits[b, i] = width_hz, bits - by_cpu
                    snr = snr_for(sent_bits[b, i] / uses)
                    power_w[b, i] = min(snr / snr_per_w, own.tx_power_max_w)
            wanted_hz = cpu_hz_for(by_cpu, own.slot_s, own.cycles_per_bit)
            cpu_hz[b, i] = min(wanted_hz, own.cpu_max_hz)
    return rows


@inlined
def _cheapest_by_cpu(own: Records, bits: float, uses: float, snr_per_w: float) -> float:
    """Of `bits`, the l at which the CPU's last bit costs as much as the radio's.

    That is 3·cube·l² = first·exp(2·a·(bits − l)), with `first` the cost of the radio's first bit.
    So a·l is Lambert's W of a·√(first/(3·cube))·exp(a·bits), here by Winitzki's approximation.
    """
    a = LN2 / (2 * uses)
    first = own.slot_s * LN2 / (uses * snr_per_w)
    cube = cost_per_bit_cubed(1.0, own.slot_s, own.cycles_per_bit, own.chip_efficiency)
    log = math.log1p(a * math.sqrt(first / (3 * cube)) * math.exp(min(a * bits, 500.0)))
    return log * (1 - math.log1p(log) / (2 + log)) / a


@np.errstate(all="ignore")  # a link's formulas need not hold for a plan that sends nothing
def _power_for(system: System, bits: Floats, band_hz: Floats, gain: Floats) -> Floats:
    """The least power at which the system's own link carries `bits` reliably, by bisection."""
    link, count = system.link, system.num_devices
    couples = Departure.INTERFERENCE in system.departures

    def ask(power_w: Floats) -> tuple[Floats, Floats]:
        radio = [power_w, band_hz, gain]
        if not couples:
            sent = link.sent_bits(*radio, bits)  # type: ignore[call-arg]
            return sent, link.success_chance(*radio, sent)  # type: ignore[call-arg]
        # Each device in a system of its own, in which the others are silent.
        *radio, wanted = (each[..., None, :] * np.eye(count) for each in (*radio, bits))
        sent = link.sent_bits(*radio, wanted)  # type: ignore[call-arg]
        chance = np.broadcast_to(link.success_chance(*radio, sent), sent.shape)  # type: ignore[call-arg]
        return sent.diagonal(0, -2, -1), chance.diagonal(0, -2, -1)

    high = np.broadcast_to(system.tx_power_max_w, bits.shape).copy()
    low, (_, best_chance) = _LEAST_POWER_SHARE * high, ask(high)
    for _ in range(_POWER_STEPS):
        middle = np.sqrt(low * high)
        sent, chance = ask(middle)
        enough = (sent >= bits) & (chance >= _RELIABLE * best_chance)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(band_hz > 0, high, 0.0)
