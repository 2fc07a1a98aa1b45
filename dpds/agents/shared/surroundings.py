"""What the value's network is told about a device, besides its queue."""

import math
from typing import NamedTuple

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records

# Levels that a feature is measured against, all about those of the paper's system.
_USUAL_CPU_COST = 100  # of computing a task in one slot, at λ ≈ 2,000
_USUAL_RATE = 0.3
_USUAL_LOG_SNR = 4  # 17 dB
_DEEPEST_FADE = -5.0  # ln of the gain over its recent mean; Rayleigh fading is lower 1 time in 260


class Surroundings(NamedTuple):
    """Numbers with no unit, which stay the same if N and the band grow together.

    A network learns fastest from inputs that are near 0 and vary by about 1, and each is shifted
    and scaled to that end. Costs are in slots of the device's own AoI. They span orders of
    magnitude, so the network gets their logarithms.
    """

    computing_cost: float  # of a mean task in one slot
    power_cost: float  # of an SNR of 1 on the whole band, in the usual channel
    rent: float  # usually paid for the band, a place and the server
    budget_cost: float  # of one slot's budget
    cpu_speed: float  # in tasks per slot
    usual_snr: float  # at full power on the whole band
    fade: float  # the channel against its recent past
    loss_chance: float  # at best; negative
    arrival_rate: float
    burst: float  # the arrival rate of the last few slots, less the usual one
    just_arrived: float  # 1 or 0, less the usual rate
    rivals_work: float  # the others' head tasks, over what all devices get in a slot


@inlined
def _log_scaled(value: float, negligible: float, spread: float) -> float:
    """ln(value) in units of `spread`. All values far below `negligible`, and 0, look alike."""
    return math.log(value + negligible) / spread


@compiled
def note_surroundings(system: Records, rate: Floats, averages: Records, row: Records) -> None:
    """Fill in the start of each record's `context`. `averages` are the `Observer`'s."""
    usual_bits = head_bits = 0.0
    for i, record in enumerate(row):
        usual_bits += max(rate[i], 0.01) * record.task_bits
        head_bits += record.left * record.task_bits
    for i, record in enumerate(row):
        mean, weight = averages[i], system[i].weights
        rivals_bits = max(head_bits - record.left * record.task_bits, 0.0)
        cpu_cost = record.cpu_cost / weight / _USUAL_CPU_COST
        snr_cost = record.watt_cost / math.exp(mean.log_snr) / weight
        budget_cost = record.watt_cost * system[i].budget_w / weight
        # Computing and power have the larger spread, as they also vary with the task's size and
        # with the distance, to the third and about the fourth power.
        surroundings = Surroundings(
            computing_cost=_log_scaled(cpu_cost, negligible=0.01, spread=3),
            power_cost=_log_scaled(snr_cost, negligible=1e-3, spread=3) + 1,
            rent=_log_scaled(mean.rent / weight, negligible=0.03, spread=2),
            budget_cost=_log_scaled(budget_cost, negligible=0.03, spread=2),
            cpu_speed=_log_scaled(record.cpu_limit, negligible=0.05, spread=1),
            usual_snr=(mean.log_snr + math.log(record.power_limit_w)) / _USUAL_LOG_SNR - 1,
            fade=max(math.log(record.snr_per_w) - mean.log_snr, _DEEPEST_FADE) / 3,
            loss_chance=2 * (record.best_chance - 1.0),
            arrival_rate=_log_scaled(rate[i] / _USUAL_RATE, negligible=0.01, spread=1),
            burst=3 * (mean.recent_rate - rate[i]),
            just_arrived=mean.arrived - rate[i],
            rivals_work=_log_scaled(rivals_bits / usual_bits, negligible=0.5, spread=1) - 0.5,
        )
        for k, number in enumerate(surroundings):
            record.context[k] = number
