"""The plans that a device may choose from. They are only proposals: a trial says what each does."""

import math
from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.physics import LN2, cost_per_bit_cubed, cpu_hz_for, local_bits, snr_for
from dpds.system.types import Action

UNITS = 20  # a band is let in so many equal parts
# The shares of the head task that a plan serves. Plan 0 does nothing.
_COMPUTED = np.array([0, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.75, 1])
_SENT = np.array([0.15, 0.4, 0.7, 1])
_SPLIT_STEPS, _POWER_STEPS = 5, 10  # of a bisection
_LEAST_POWER_SHARE = 1e-7  # of the greatest, where the search for a link's power starts
_RELIABLE = 0.95  # a plan's chance of success, as a share of that at full power


class Menu(NamedTuple):
    """B plans for each device.

    Attributes:
        action: Fields of shape [B, N].
        units: [B], the parts of a band that each plan takes. 0 for a plan without the radio.
        station: [B, N], whose band that is.
    """

    action: Action
    units: Ints
    station: Ints


def menu(
    system: System,
    left_bits: Floats,
    stations: Ints,
    gains: Floats,
    unit_hz: float,
    units: Ints,
) -> Menu:
    """Plans that compute, that send, and that do both at the least energy.

    Args:
        left_bits: [N], of the head tasks.
        stations: [candidates, N], those that a device may send to, and `gains` to them.
        unit_hz: The width of a unit of the band.
        units: The numbers of units that a plan may take.
    """
    count, noise_w_per_hz = system.num_devices, system.link.noise_w_per_hz or 0.0
    band = np.multiply(units, unit_hz), noise_w_per_hz
    splits = 4 if Departure.SERVER_DELAY in system.departures else 2
    cpu_hz, power_w, band_hz, sent_bits = _plans(system.records(), left_bits, gains, *band, splits)
    per_station = len(units) * len(_SENT) * splits
    local = np.zeros((len(_COMPUTED), count), np.int64)
    station = np.concatenate([local + stations[0], stations.repeat(per_station, axis=0)])
    if Departure.OTHER_RATE in system.departures:
        radio = slice(len(_COMPUTED), None)
        gain = gains.repeat(per_station, axis=0)
        power_w[radio] = _power_for(system, sent_bits[radio], band_hz[radio], gain)
    sending = np.tile(units.repeat(len(_SENT) * splits), len(stations))
    taken = np.concatenate([local[:, 0], sending])
    return Menu(Action(cpu_hz, power_w, band_hz, station=station), taken, station)


@compiled
def _plans(
    system: Records,
    left_bits: Floats,
    gains: Floats,
    bands_hz: Floats,
    noise_w_per_hz: float,
    splits: int,
) -> Floats:
    """Each plan's f, P and W on Shannon's link, and the bits that it means to send.

    The CPU takes nothing, or what is cheapest. Two more `splits` spare a server, at more energy.
    """
    count = len(left_bits)
    plans = np.zeros((4, len(_COMPUTED) + len(gains) * len(bands_hz) * len(_SENT) * splits, count))
    cpu_hz, power_w, band_hz, sent_bits = plans
    for i, own in enumerate(system):
        if left_bits[i] == 0:
            continue
        for row, share in enumerate(_COMPUTED):
            wanted_hz = cpu_hz_for(share * left_bits[i], own.slot_s, own.cycles_per_bit)
            cpu_hz[row, i] = min(wanted_hz, own.cpu_max_hz)
        row = len(_COMPUTED)
        for gain in gains[:, i]:
            for width_hz in bands_hz:
                snr_per_w = gain / (noise_w_per_hz * width_hz if noise_w_per_hz else own.noise_w)
                for share in _SENT:
                    bits = share * left_bits[i]
                    if snr_per_w > 0 and own.tx_power_max_w > 0:
                        most = min(bits, local_bits(own.cpu_max_hz, own.slot_s, own.cycles_per_bit))
                        cheapest = _cheapest_computed(own, bits, most, width_hz, snr_per_w)
                        for k in range(splits):
                            by_cpu = (0.0, cheapest, (cheapest + most) / 2, most)[k]
                            snr = snr_for((bits - by_cpu) / (width_hz * own.slot_s))
                            cpu_hz[row + k, i] = cpu_hz_for(by_cpu, own.slot_s, own.cycles_per_bit)
                            power_w[row + k, i] = min(snr / snr_per_w, own.tx_power_max_w)
                            band_hz[row + k, i], sent_bits[row + k, i] = width_hz, bits - by_cpu
                    row += splits
    return plans


@inlined
def _cheapest_computed(
    own: Records, bits: float, most: float, band_hz: float, snr_per_w: float
) -> float:
    """Of `bits`, those that the CPU takes, so that its last bit costs as much as the radio's."""
    uses = band_hz * own.slot_s
    radio_most = uses * math.log1p(own.tx_power_max_w * snr_per_w) / LN2
    low, high = min(max(bits - radio_most, 0.0), most), most
    cube = cost_per_bit_cubed(1.0, own.slot_s, own.cycles_per_bit, own.chip_efficiency)
    for _ in range(_SPLIT_STEPS):
        middle = (low + high) / 2
        radio_slope = own.slot_s * LN2 / (uses * snr_per_w) * 2 ** ((bits - middle) / uses)
        if 3 * cube * middle**2 < radio_slope:
            low = middle
        else:
            high = middle
    return (low + high) / 2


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
        *radio, wanted = (each[:, None] * np.eye(count) for each in (*radio, bits))
        sent = link.sent_bits(*radio, wanted)  # type: ignore[call-arg]
        chance = np.broadcast_to(link.success_chance(*radio, sent), sent.shape)  # type: ignore[call-arg]
        return sent.diagonal(axis1=1, axis2=2), chance.diagonal(axis1=1, axis2=2)

    high = np.broadcast_to(system.tx_power_max_w, bits.shape).copy()
    low, (_, best_chance) = _LEAST_POWER_SHARE * high, ask(high)
    for _ in range(_POWER_STEPS):
        middle = np.sqrt(low * high)
        sent, chance = ask(middle)
        enough = (sent >= bits) & (chance >= _RELIABLE * best_chance)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(band_hz > 0, high, 0.0)
