"""Average-cost Q-learning (paper, section IV-C)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.agents.tabular.base import TabularAgent
from dpds.core.schema import Count, Probability
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class QLearning(TabularAgent):
    """A device picks a CPU level and a power level. Those that send share the band equally."""

    cpu_levels: Count
    power_levels: Count
    epsilon: Probability

    def __post_init__(self) -> None:
        super().__post_init__()
        # Equal steps of frequency, and squares for the power, as low powers matter most.
        self._cpu = np.repeat(np.linspace(0, 1, self.cpu_levels), self.power_levels)
        self._power = np.tile(np.linspace(0, 1, self.power_levels) ** 2, self.cpu_levels)
        self.table = np.zeros((*self.state_shape, len(self._cpu)), dtype=np.float32)
        self._choice = np.zeros(self.system.num_devices, dtype=np.int64)

    def act(self, state: State) -> Action:
        system = self.system
        explore, pick = self.rng.random((2, system.num_devices))
        greedy = self.table[self.index(state)].argmin(axis=1)
        self._choice = np.where(explore < self.epsilon, (pick * len(self._cpu)).astype(int), greedy)
        power_w = self._power[self._choice] * system.tx_power_max_w
        sending = power_w > 0
        bandwidth_hz = sending * (system.bandwidth_hz / max(sending.sum(), 1))
        return Action(self._cpu[self._choice] * system.cpu_max_hz, power_w, bandwidth_hz)

    def learn(self, step: Step) -> tuple[float, ...]:
        here = self.index(step.state)
        taken = (*here, self._choice)
        ahead = self.cost(step) + self.table[self.index(step.next_state)].min(axis=1)
        gain_sample = ahead - self.table[here].min(axis=1)
        self.table[taken] += self.beta * (ahead - self.average_cost - self.table[taken])
        return self.finish_slot(step, gain_sample)

    def freeze(self) -> None:
        self.epsilon = 0.0

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        actions: int = settings["cpu_levels"] * settings["power_levels"]
        return actions * super().memory_bytes(settings, num_devices, slots)
