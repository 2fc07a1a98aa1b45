"""What a device has seen so far, as the inputs on which the value's factors depend."""

from typing import NamedTuple

import numpy as np

from dpds.agents.estimates import RecentTraffic
from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.stateful import Stateful
from dpds.system.params import System
from dpds.system.types import State, Step

CONTEXT = 9  # the number of inputs
_USUAL_SLOTS, _BURST_SLOTS = 500, 8
_HEADROOM = 1.5  # a level's scale over its highest value so far, until that is its declared scale


class Context(NamedTuple):
    """A slot's surroundings, or those of a batch of slots.

    Attributes:
        inputs: [..., N, CONTEXT], each about 1 in size.
        mean_bits: [..., N], of a task.
        price: [..., N], λ.
    """

    inputs: Floats
    mean_bits: Floats
    price: Floats


class Surroundings(Stateful):
    """Running means of the traffic, the channel and the rents; and the highest of each level."""

    saved = ("traffic", "means", "highest")

    def __init__(self, system: System) -> None:
        self._system, self._levels = system, system.tables.own_levels
        self.traffic = RecentTraffic(system)
        self.means = np.zeros((4, system.num_devices))  # ln SNR, rent, burst, whether a task came
        self.highest = np.zeros((len(self._levels), system.num_devices))

    def context(self, state: State, price: Floats) -> Context:
        """That of the present slot."""
        system, traffic = self._system, self.traffic
        work = np.minimum(state.remaining_bits / traffic.mean_bits + state.queue, 4.0)
        own = price * system.budget_j, self._log_snr(state), traffic.rate, work
        inputs = _inputs(*own, np.asarray(system.weights), self.means, traffic.slots)
        return Context(inputs, traffic.mean_bits, price)

    def follow(self, step: Step, rent: Floats) -> None:
        """Take in a slot, in which each device's plan cost the others `rent`."""
        self.traffic.update(step.arrival_bits)
        log_snr, usual_rent, burst, came = self.means
        share = 1 / min(self.traffic.slots, _USUAL_SLOTS)
        log_snr += share * (self._log_snr(step.state) - log_snr)
        usual_rent += share * (rent / self._system.weights - usual_rent)
        came[:] = step.arrival_bits > 0
        burst += (came - burst) / _BURST_SLOTS
        for highest, level in zip(self.highest, self._levels, strict=True):
            np.maximum(highest, getattr(step.next_state, level.name), out=highest)

    def level_scales(self) -> list[Floats]:
        """So that a battery which is never near full is still seen finely."""
        return [
            np.clip(_HEADROOM * highest, 1e-9 * level.scale, level.scale)
            for highest, level in zip(self.highest, self._levels, strict=True)
        ]

    def _log_snr(self, state: State) -> Floats:
        return np.log(state.channel_gain * (self._system.budget_w / self._system.noise_w) + 1e-4)


@compiled
def _inputs(
    budget_price: Floats,
    log_snr: Floats,
    rate: Floats,
    work: Floats,
    weights: Floats,
    means: Floats,
    slots: int,
) -> Floats:
    usual_log_snr, usual_rent, burst, came = means
    inputs, all_work = np.empty((len(rate), CONTEXT)), work.sum()
    for i in range(len(rate)):
        fade = log_snr[i] - usual_log_snr[i] if slots else 0.0
        inputs[i] = (
            np.log(budget_price[i] + 0.03) / 1.5,
            np.log(usual_rent[i] + 0.03) / 1.5,
            min(usual_log_snr[i] / 3, 2.0),
            max(fade, -5.0) / 1.5,
            np.log(rate[i] + 0.01) + 1,
            3 * (burst[i] - rate[i]),
            came[i] - rate[i],
            (all_work - work[i]) / max(len(rate) - 1, 1) - 1,
            np.log(weights[i]),
        )
    return inputs
