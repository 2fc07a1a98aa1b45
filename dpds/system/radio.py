"""What an action offers: its energy, its CPU's bits, and the bits that its link brings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.system.limits import Records
from dpds.system.links import Link
from dpds.system.physics import energy_j, local_bits, offloaded_bits
from dpds.system.tables import DONE, OVER_OWN_LIMIT, OVER_SHARED_LIMIT, SEEN

# A limit may be passed by this fraction, which covers rounding in a sum of shares.
LIMIT_TOLERANCE = 1e-9
# With several stations, these are the first rows that parts declare.
FIRST_GAIN_ROW, STATION_ROW = len(SEEN), len(DONE)


@compiled
def apply(
    system: Records, max_senders: int, stations: int, action: Floats, seen: Floats, done: Floats
) -> bool:
    """Fill in the action, its energy and its bits on the paper's link. False if any is refused.

    A device whose own fields are out of range does nothing.
    """
    slack, feasible = 1 + LIMIT_TOLERANCE, True
    for first in range(0, action.shape[1], len(system)):
        used_hz, senders = 0.0, 0
        for device, own in enumerate(system):
            i = first + device
            cpu_hz, power_w = action[DONE.cpu_hz, i], action[DONE.tx_power_w, i]
            band_hz = action[DONE.bandwidth_hz, i]
            # Written so that a NaN fails.
            if not (
                0 <= cpu_hz <= own.cpu_max_hz * slack
                and 0 <= power_w <= own.tx_power_max_w * slack
                and 0 <= band_hz <= own.bandwidth_hz * slack
            ):
                cpu_hz = power_w = band_hz = 0.0
                done[DONE.refused, i], feasible = OVER_OWN_LIMIT, False
            used_hz += band_hz
            done[DONE.cpu_hz, i], done[DONE.tx_power_w, i] = cpu_hz, power_w
            done[DONE.bandwidth_hz, i] = band_hz
            done[DONE.energy_j, i] = energy_j(cpu_hz, power_w, own.slot_s, own.chip_efficiency)
            done[DONE.cpu_offer_bits, i] = local_bits(cpu_hz, own.slot_s, own.cycles_per_bit)
            bits = 0.0
            if power_w > 0 and band_hz > 0:
                senders += 1
                gain = seen[SEEN.channel_gain, i]
                if stations > 1:
                    gain = seen[FIRST_GAIN_ROW + int(done[STATION_ROW, i]), i]
                bits = offloaded_bits(power_w, band_hz, gain / own.noise_w, own.slot_s)
            done[DONE.link_offer_bits, i] = bits
        for station in range(stations):
            if stations > 1:
                used_hz, senders = _use_of(station, done, first, first + len(system))
            if used_hz > system[0].bandwidth_hz * slack or senders > max_senders:
                feasible = False
                for i in range(first, first + len(system)):
                    done[DONE.refused, i] = max(done[DONE.refused, i], OVER_SHARED_LIMIT)
    return feasible


@compiled
def _use_of(station: int, done: Floats, first: int, stop: int) -> tuple[float, int]:
    """The band and the places that the devices from `first` up to `stop` take at a station."""
    used_hz, senders = 0.0, 0
    for i in range(first, stop):
        if done[STATION_ROW, i] == station:
            used_hz += done[DONE.bandwidth_hz, i]
            senders += done[DONE.tx_power_w, i] > 0 and done[DONE.bandwidth_hz, i] > 0
    return used_hz, senders


def transmit(
    link: Link, stations: int, seen: Floats, done: Floats, shape: tuple[int, ...], alone: bool
) -> tuple[Floats, Floats]:
    """The bits that each device puts on the air, and the chance that they arrive.

    The link is asked about one station at a time, in arrays of this `shape`. With `alone` it is
    asked about one device at a time.
    """
    power_w, band_hz = done[DONE.tx_power_w], done[DONE.bandwidth_hz]
    wanted_bits = _wanted_bits(seen, done)
    if stations == 1 and not alone:
        return _ask(link, power_w, band_hz, seen[SEEN.channel_gain], wanted_bits, shape)
    bits, chance = np.zeros((2, len(power_w)))
    device = np.arange(len(power_w)) % shape[-1]
    for station in range(stations):
        gain = seen[FIRST_GAIN_ROW + station if stations > 1 else SEEN.channel_gain]
        here = done[STATION_ROW] == station if stations > 1 else np.ones(len(gain), bool)
        for asked in [here & (device == i) for i in range(shape[-1])] if alone else [here]:
            answers = _ask(link, power_w * asked, band_hz * asked, gain, wanted_bits, shape)
            bits[asked], chance[asked] = (answer[asked] for answer in answers)
    return bits, chance


def _ask(
    link: Link,
    power_w: Floats,
    band_hz: Floats,
    gain: Floats,
    wanted_bits: Floats,
    shape: tuple[int, ...],
) -> tuple[Floats, Floats]:
    def ask(formula: Callable[..., Any], bits: Floats) -> Floats:
        returned = formula(*np.array([power_w, band_hz, gain, bits]).reshape(-1, *shape))
        values = np.empty(shape)
        try:
            values[...] = returned
        except (TypeError, ValueError):
            values[...] = np.nan  # which `receive` refuses
        return values.ravel()

    # A formula need not hold for a device that does not send, and `receive` checks the rest.
    with np.errstate(all="ignore"):
        bits = ask(link.sent_bits, wanted_bits)
        return bits, ask(link.success_chance, bits)


def receive(slot: int, bits: Floats, chance: Floats, luck: Floats, done: Floats) -> None:
    """Put the link's bits in the place of the paper's, where `luck` is below their `chance`.

    The chance of a device that sends nothing becomes 1.
    """
    if not _receive(bits, chance, luck, done):
        raise DpdsError(
            f"Slot {slot}: for each device that sends, system.link must give `sent_bits` that "
            "are finite and at least 0, and a `success_chance` from 0 to 1."
        )


@compiled
def _wanted_bits(seen: Floats, done: Floats) -> Floats:
    """The bits that each CPU leaves of its head task."""
    wanted = np.empty(done.shape[1])
    for i in range(len(wanted)):
        left, by_cpu = seen[SEEN.remaining_bits, i], done[DONE.cpu_offer_bits, i]
        wanted[i] = max(left - by_cpu, 0.0)
        while by_cpu + wanted[i] < left:  # or a link that sends just this would not end the task
            wanted[i] *= 1 + 2.0**-52
    return wanted


@compiled
def _receive(bits: Floats, chance: Floats, luck: Floats, done: Floats) -> bool:
    for i in range(len(bits)):
        done[DONE.link_offer_bits, i] = 0.0
        if done[DONE.tx_power_w, i] > 0 and done[DONE.bandwidth_hz, i] > 0 and bits[i] != 0:
            if not (0 < bits[i] < np.inf and 0 <= chance[i] <= 1):
                return False
            if luck[i] < chance[i]:
                done[DONE.link_offer_bits, i] = bits[i]
            else:
                done[DONE.lost, i] = 1
        else:
            chance[i] = 1.0
    return True
