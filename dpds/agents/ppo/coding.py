"""What one device's policy sees, and what its two outputs mean.

Both are in slots of that device's own AoI, so one network suits any budget, weight and number of
devices.
"""

from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled
from dpds.system.limits import Records
from dpds.system.physics import cpu_hz_for, energy_j, snr_for


class _Device(NamedTuple):
    """What a policy always sees. Here and below, factors bring typical values near 1."""

    budget_cost: float
    usual_snr_cost: float
    band_share_cost: float
    arrival_rate: float
    cell_age: float
    cell_load: float


class _Task(NamedTuple):
    """What it sees of its head task. The costs are those of finishing it in this slot."""

    present: float
    age: float
    queue_squared: float
    computing_cost: float
    sending_cost: float
    power_share: float
    fading: float
    band_cost: float


class World(NamedTuple):
    """What it also sees outside the paper's world, each of shape [N]."""

    objective_age: Floats
    age_at_stake: Floats
    success_chance: Floats
    survival_chance: Floats
    admission_cost: Floats  # the usual price of a sender's place, and of a task at the server


HAS_TASK = len(_Device._fields)  # the column that is 1 if the device has a task, and else 0
FEATURES, WORLD_FEATURES = HAS_TASK + len(_Task._fields), len(World._fields)
OUTPUTS = 2
_LOG_OFFER_LIMIT = 15.0
_TINY = 1e-30


@compiled
def observe(
    system: Records,
    left: Floats,
    aoi: Ints,
    queue: Ints,
    gain: Floats,
    usual_gain: Floats,
    rate: Floats,
    price: Floats,
    usual_mu: float,
    features: Floats32,
) -> None:
    """Fill in the first FEATURES columns of `features`. An empty queue's `_Task` gives zeros."""
    band_hz = system[0].bandwidth_hz
    band_bits = band_hz * system[0].slot_s
    load, waiting = left.sum() / band_bits, max((left > 0).sum(), 1)
    mean_age = aoi.sum() / waiting
    for i, own in enumerate(system):
        watt_cost, band_cost = price[i] * own.slot_s, usual_mu * band_hz / own.weights
        device = _Device(
            budget_cost=watt_cost * own.budget_w,
            usual_snr_cost=watt_cost * own.noise_w / (usual_gain[i] + _TINY) * 10,
            band_share_cost=band_cost / len(left) + 0.01,
            arrival_rate=rate[i] * 3,
            cell_age=1 + mean_age,
            cell_load=load + 0.1,
        )
        for k, feature in enumerate(device):
            features[i, k] = _scaled(feature)
        features[i, HAS_TASK:FEATURES] = 0.0
        if left[i] > 0:
            cpu_hz = cpu_hz_for(left[i], own.slot_s, own.cycles_per_bit)
            snr_per_w = gain[i] / own.noise_w + _TINY
            needed_w = snr_for(min(load, 50.0)) / snr_per_w  # to finish, on a share by bits left
            task = _Task(
                present=np.e**2,
                age=float(aoi[i]),
                queue_squared=float(queue[i] ** 2),
                computing_cost=watt_cost * energy_j(cpu_hz, 0.0, 1.0, own.chip_efficiency) / 10,
                sending_cost=watt_cost * needed_w,
                power_share=needed_w / (own.tx_power_max_w + _TINY) * 10,
                fading=(gain[i] + _TINY) / (usual_gain[i] + _TINY),
                band_cost=band_cost * left[i] / band_bits + 0.01,
            )
            for k, feature in enumerate(task):
                features[i, HAS_TASK + k] = _scaled(feature)


def observe_world(world: World, features: Floats32) -> None:
    """Fill in the columns of `features` after the first FEATURES."""
    _fill(np.array(world, dtype=np.float64), features)


@compiled
def _fill(world: Floats, features: Floats32) -> None:
    for k, values in enumerate(world):
        for i, feature in enumerate(values):
            features[i, FEATURES + k] = _scaled(feature)


@compiled
def _scaled(feature: float) -> float:
    """Half the logarithm, cut at ±4."""
    return float(min(max(np.log(feature) / 2, -4.0), 4.0))


@compiled
def list_options(
    left: Floats, aoi: Ints, outputs: Floats32, bits: Floats, value: Floats, counts: Ints
) -> None:
    """Fill in the slot optimiser's options. The head task's bits are together worth
    (2 + a)·e^output, and its end is worth e^output besides.
    """
    levels = bits.shape[1] - 1
    for i in range(len(left)):
        counts[i] = levels + 1 if left[i] > 0 else 1
        for_bits, for_end = outputs[i]
        all_bits = (2 + aoi[i]) * np.exp(min(for_bits, _LOG_OFFER_LIMIT))
        for k in range(counts[i]):
            share = (k / levels) ** 2  # finer near 0, where a little cheap computing pays
            bits[i, k], value[i, k] = share * left[i], -all_bits * share
        value[i, levels] = -all_bits - np.exp(min(for_end, _LOG_OFFER_LIMIT))
