"""The cheapest way for one device to serve x bits, at a price λ for energy and μ for bandwidth.

Computing l bits takes the energy k·l³. Sending the other d = x − l at the spectral efficiency s
takes the bandwidth d/(s·Δt) and the energy (2^s − 1)·Δt/g, where g = h/σ². The best s solves
s²·2^s = μ·d·g / (λ·Δt²·ln 2), within what P_max and W_max allow. The best l makes the two
marginal costs equal, unless computing everything is cheaper still.

Where the noise grows with the bandwidth, σ² is that of the whole band, and the energy of sending is
multiplied by the share of the band. The best s then solves 1 + 2^s·(s·ln 2 − 1) = μ·W_max·g/(λ·Δt).
"""

import math
from typing import NamedTuple

import numpy as np

from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records
from dpds.system.physics import LN2, cost_per_bit_cubed, local_bits, offloaded_bits, snr_for

# Free energy would leave the split undefined.
_LEAST_PRICE = 1e-12
_SPLIT_TOLERANCE = 0.01  # of x; the cost is flat at its minimum, so it errs by far less

# Each root s is tabulated, at 16 points per octave of the right-hand side. A float's exponent and
# its first 4 bits of mantissa are then the index.
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -64, 96
_FIRST_INDEX = (1023 + _LOWEST_OCTAVE) << 4
_RIGHT_SIDES = np.outer(
    2.0 ** np.arange(_LOWEST_OCTAVE, _HIGHEST_OCTAVE), 1 + (np.arange(16) + 0.5) / 16
).ravel()
_LAST_INDEX = len(_RIGHT_SIDES) - 1


def _tabulate() -> np.ndarray:
    """Rows of s, 1/s and 2^s − 1. With u = s·ln(2)/2 the equation is Lambert's, u·e^u = z."""
    z = np.sqrt(_RIGHT_SIDES) * LN2 / 2
    u = np.log1p(z)
    for _ in range(8):
        u *= (1 + np.log(z / u)) / (1 + u)  # Newton's method on u + ln u = ln z
    return np.stack([2 * u / LN2, LN2 / (2 * u), np.expm1(2 * u)], axis=1)


def _tabulate_for_band_noise() -> np.ndarray:
    """Rows of s and 2^s − 1, by interpolating the equation's left-hand side in y = s·ln 2."""
    y = np.geomspace(1e-10, 70, 4000)
    y = np.exp(np.interp(np.log(_RIGHT_SIDES), np.log(y * np.exp(y) - np.expm1(y)), np.log(y)))
    return np.stack([y / LN2, np.expm1(y)], axis=1)


_ROOTS, _BAND_NOISE_ROOTS = _tabulate(), _tabulate_for_band_noise()


class Device(NamedTuple):
    """One device in one slot. Costs are energy times its price λ."""

    cpu_cost: float  # λ·k, per bit cubed
    cpu_bits: float  # the most it can compute
    snr_cost: float  # λ·Δt/g, per unit of SNR
    snr_max: float  # P_max·g
    s_max: float
    band_bits: float  # W_max·Δt: the bits per unit of s on the whole band
    slot_s: float


class Radio(NamedTuple):
    """How one device's sending differs from the paper's in one slot."""

    band_noise: bool  # whether the noise grows with the bandwidth
    most_bits: float  # the most that it may send
    server_price: float  # the charge for a bit that arrives
    loss_chance: float  # that all its sent bits are lost
    bit_worth: float  # what a computed bit is still worth then


_PAPERS_RADIO = Radio(False, math.inf, 0.0, 0.0, 0.0)


@compiled
def describe(system: Records, i: int, price: float, gain: float) -> Device:
    """Device i at this price of energy and this channel gain."""
    own = system[i]
    price, snr_per_w = max(price, _LEAST_PRICE), max(gain / own.noise_w, 1e-30)
    return Device(
        cost_per_bit_cubed(price, own.slot_s, own.cycles_per_bit, own.chip_efficiency),
        local_bits(own.cpu_max_hz, own.slot_s, own.cycles_per_bit),
        price * own.slot_s / snr_per_w,
        own.tx_power_max_w * snr_per_w,
        offloaded_bits(own.tx_power_max_w, 1.0, snr_per_w, 1.0),
        own.bandwidth_hz * own.slot_s,
        own.slot_s,
    )


@compiled
def _index(right_side: float) -> int:
    """The row of a table of roots."""
    leading_bits = int(np.float64(right_side).view(np.int64) >> 48)
    return min(max(leading_bits - _FIRST_INDEX, 0), _LAST_INDEX)


@compiled
def _send(device: Device, bits: float, bit_price: float) -> tuple[float, float, float]:
    """The cost, its slope in `bits`, and the bandwidth times Δt. `bit_price` is μ/Δt."""
    s, per_s, snr = _ROOTS[_index(bit_price * bits / (device.snr_cost * LN2))]
    if s > device.s_max:
        s, per_s, snr = device.s_max, 1 / device.s_max, device.snr_max
    if bits < s * device.band_bits:
        return device.snr_cost * snr + bit_price * bits * per_s, bit_price * per_s, bits * per_s
    snr = snr_for(bits / device.band_bits)
    slope = max(device.snr_cost * (1 + snr) * LN2 / device.band_bits, bit_price * per_s)
    return device.snr_cost * snr + bit_price * device.band_bits, slope, device.band_bits


@compiled
def _send_in_band_noise(
    device: Device, bits: float, bit_price: float
) -> tuple[float, float, float]:
    """The same as `_send`, where the noise grows with the bandwidth."""
    snr_cost = device.snr_cost / device.band_bits  # per unit of SNR, and of bandwidth times Δt
    s, snr = _BAND_NOISE_ROOTS[_index(bit_price / snr_cost)]
    least_s = bits / device.band_bits
    if s <= least_s:
        s, snr = least_s, snr_for(least_s)
        slope = snr_cost * (1 + snr) * LN2
    elif snr * least_s / s <= device.snr_max:
        slope = (snr_cost * snr + bit_price) / s
    else:  # at full power, only more bandwidth sends more
        s = _efficiency_at_full_power(device.snr_max, least_s, s)
        snr = snr_for(s)
        slope = bit_price / max(s - snr / (1 + snr) / LN2, 1e-30)
    band = device.band_bits * (least_s / s)
    return (snr_cost * snr + bit_price) * band, slope, band


@compiled
def _efficiency_at_full_power(snr_max: float, least_s: float, s: float) -> float:
    """Solve (2^s − 1)·least_s/s = snr_max by Newton's method on its logarithm, from a larger s."""
    for _ in range(20):
        snr = snr_for(s)
        excess = math.log(snr * least_s / (s * snr_max))
        if excess < 1e-13 or s == least_s:
            break
        s = max(s - excess / max(LN2 * (1 + 1 / snr) - 1 / s, LN2 / 2), least_s)
    return s


@compiled
def sending_charges(radio: Radio, bits: float, worth: float) -> tuple[float, float]:
    """What sending costs besides energy and bandwidth: once, and for each bit sent.

    Serving `bits` is worth `worth`. After a loss, only the computed bits keep a worth.
    """
    per_bit = radio.server_price * (1 - radio.loss_chance)
    if radio.loss_chance == 0:
        return 0.0, per_bit
    bit_worth = min(radio.bit_worth, worth / bits)
    return radio.loss_chance * (worth - bit_worth * bits), per_bit + radio.loss_chance * bit_worth


@compiled
def serve(device: Device, bits: float, mu: float, guess: float) -> tuple[float, float, float]:
    """The least cost of `bits`, the bits computed and the bandwidth; ∞ if they do not fit.

    The search for the local share starts at `guess`: 0, or the share of a like amount that was
    split. From an amount that was all computed, it would miss the split's own minimum.
    """
    return serve_with(device, _PAPERS_RADIO, bits, 0.0, mu, guess)


@inlined
def serve_with(
    device: Device, radio: Radio, bits: float, worth: float, mu: float, guess: float
) -> tuple[float, float, float]:
    """The same as `serve` with any radio. The cost includes the `sending_charges`."""
    cost, local, used = math.inf, 0.0, 0.0
    if bits <= device.cpu_bits:
        cost, local = device.cpu_cost * bits**3, bits
    low = max(0.0, bits - min(device.s_max * device.band_bits, radio.most_bits))
    high = min(bits, device.cpu_bits)
    trial, bit_price = min(max(guess, low), high), mu / device.slot_s
    if low > high or low >= bits:
        return cost, local, 0.0
    if trial >= bits:
        trial = low
    least, most = low, high
    charge, charge_per_bit = sending_charges(radio, bits, worth)
    for _ in range(12):
        if radio.band_noise:
            sending, slope, band = _send_in_band_noise(device, bits - trial, bit_price)
        else:
            sending, slope, band = _send(device, bits - trial, bit_price)
        sending += charge + charge_per_bit * (bits - trial)
        slope += charge_per_bit
        if sending + device.cpu_cost * trial**3 < cost:
            cost, local, used = sending + device.cpu_cost * trial**3, trial, band
        balanced = min(max(math.sqrt(slope / (3 * device.cpu_cost)), least), most)
        # The CPU's limit is met exactly, so that a high enough μ gives the least bandwidth.
        tolerance = min(_SPLIT_TOLERANCE * bits, balanced / 4) if balanced < most else 0.0
        if abs(balanced - trial) <= tolerance or (balanced >= bits and band < device.band_bits):
            break
        # On the whole band the iteration can swing about the answer, so it keeps a bracket.
        low, high = (trial, high) if balanced > trial else (low, trial)
        inside = low <= balanced <= high and balanced < bits
        trial = balanced if inside else (low + high) / 2
    return cost, local, used / device.slot_s
