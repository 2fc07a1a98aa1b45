"""Drift-plus-penalty: a virtual energy queue per device, and head-of-line ages as weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.agents.base import Agent
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.schema import Count, NonNegative, Positive
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class Lyapunov(Agent):
    """Each slot, minimise Σ Z_i·E_i/E_max,i − V·a_i·x_i/r_i, with r the head task's bits left.

    Z ← max(0, Z + E/E_max − 1) is the energy debt in slots' worth of budget, so that one V suits
    any budget. There is nothing to train.
    """

    v: Positive
    price_floor: NonNegative
    levels: Count

    figures = ("lambda",)
    saved = ("debt",)

    def __post_init__(self) -> None:
        self.debt = np.zeros(self.system.num_devices)
        self._budget_j = self.system.budget_j
        self._optimiser = SlotOptimiser(self.system, self.levels + 1)

    def price(self) -> Floats:
        """λ, in slots of AoI per joule."""
        return (self.debt / self.v + self.price_floor) / self._budget_j

    def act(self, state: State) -> Action:
        optimiser = self._optimiser
        options = optimiser.bits, optimiser.value, optimiser.counts
        _options(state.remaining_bits, state.aoi, *options)
        return optimiser.solve(self.price(), state.channel_gain)

    def learn(self, step: Step) -> tuple[float, ...]:
        return (self.follow(step),)

    def follow(self, step: Step) -> float:
        self.debt = np.maximum(self.debt + step.energy_j / self._budget_j - 1, 0.0)
        return float(self.price().sum()) / len(self.debt)

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        return float(16 * num_devices * settings["levels"])


@compiled
def _options(left: Floats, aoi: Ints, bits: Floats, value: Floats, counts: Ints) -> None:
    levels = bits.shape[1] - 1
    for i in range(len(left)):
        counts[i] = levels + 1 if left[i] > 0 else 1
        for k in range(counts[i]):
            share = (k / levels) ** 2  # finer near 0, where a little cheap computing pays
            bits[i, k], value[i, k] = share * left[i], -aoi[i] * share
