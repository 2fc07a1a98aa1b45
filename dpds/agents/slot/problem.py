"""One slot's problem, and what each device would choose by itself at a price μ on bandwidth."""

import math
from typing import NamedTuple

from dpds.agents.slot.device import Device, Radio, describe, serve_with
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.system.limits import Records
from dpds.system.physics import LN2

MOST_STEPS = 70  # of a search for a price
PRICE_TOLERANCE = 1.05  # the ratio of two prices at which that search stops
# Each part offers this much more than asked, so that a task that is meant to end does end.
ROUND_UP = 1 + 1e-12
_PRICE_STEP = 4.0


class Inputs(NamedTuple):
    """What is given in one slot. `SlotOptimiser` explains each."""

    system: Records
    price: Floats
    gain: Floats
    bits: Floats
    value: Floats
    counts: Ints
    band_noise: bool
    loss_chance: Floats
    most_bits: Floats


class Problem(NamedTuple):
    """Every cost and value in it has been multiplied by the device's weight."""

    devices: list[Device]
    radios: list[Radio]
    bits: Floats  # [N, options]
    value: Floats  # [N, options]
    counts: Ints  # [N], the options that each device has
    total_hz: float


class Choice(NamedTuple):
    """A device's best option at given prices."""

    option: int
    cost: float  # of all that it pays for, plus the option's value
    band_hz: float
    sent_bits: float


@compiled
def pose(inputs: Inputs) -> Problem:
    """The problem of these inputs."""
    system, bits, counts = inputs.system, inputs.bits, inputs.counts
    devices, radios, value = [], [], inputs.value.copy()
    for i, own in enumerate(system):
        for k in range(counts[i]):
            value[i, k] *= own.weights
        bit_worth = (value[i, 0] - value[i, 1]) / bits[i, 1] if counts[i] > 1 else 0.0
        most_bits, loss_chance = inputs.most_bits[i], inputs.loss_chance[i]
        devices.append(describe(system, i, own.weights * inputs.price[i], inputs.gain[i]))
        radios.append(Radio(inputs.band_noise, most_bits, 0.0, loss_chance, bit_worth))
    return Problem(devices, radios, bits, value, counts, system[0].bandwidth_hz)


@compiled
def choose(problem: Problem, i: int, radio: Radio, mu: float) -> Choice:
    """What device i does with this radio, at the price μ."""
    device, bits, value = problem.devices[i], problem.bits, problem.value
    best, guess = Choice(0, value[i, 0], 0.0, 0.0), 0.0
    for k in range(1, problem.counts[i]):
        if value[i, k] < best.cost:
            worth = value[i, 0] - value[i, k]
            cost, local, band_hz = serve_with(device, radio, bits[i, k], worth, mu, guess)
            guess = local if band_hz else 0.0
            if cost + value[i, k] < best.cost:
                best = Choice(k, cost + value[i, k], band_hz, bits[i, k] - local)
    return best


@compiled
def opening_price(problem: Problem) -> float:
    """Where a search starts: the μ that would clear the band if all sent all at a low SNR."""
    root = 0.0
    for i, device in enumerate(problem.devices):
        if problem.counts[i] > 1:
            sendable = min(problem.bits[i, problem.counts[i] - 1], device.s_max * device.band_bits)
            root += math.sqrt(device.snr_cost * LN2 * sendable / device.slot_s)
    return max((root / problem.total_hz) ** 2, 1e-30)


@compiled
def next_price(low: float, high: float) -> float:
    """Widen the bracket until it has two ends, and then halve it."""
    if high == math.inf:
        return low * _PRICE_STEP
    return high / _PRICE_STEP if low == 0 else math.sqrt(low * high)
