"""Average-cost Q-learning (paper, section IV-C)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.agents.tabular.base import TabularAgent
from dpds.core.arrays import Floats32, Ints
from dpds.core.schema import Count
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class QLearning(TabularAgent):
    """A device picks a CPU level and a power level. Those that send share the band equally."""

    cpu_levels: Count
    power_levels: Count

    def __post_init__(self) -> None:
        super().__post_init__()
        # Equal steps of frequency, and squares for the power, as low powers matter most.
        self._cpu = np.repeat(np.linspace(0, 1, self.cpu_levels), self.power_levels)
        self._power = np.tile(np.linspace(0, 1, self.power_levels) ** 2, self.cpu_levels)
        self.table = np.zeros((*self.state_shape, len(self._cpu)), dtype=np.float32)
        self._choice = np.zeros(self.system.num_devices, dtype=np.int64)

    def act(self, state: State) -> Action:
        system = self.system
        random, pick = self.explorers(state)
        self._choice = np.where(random, (pick * len(self._cpu)).astype(int), self.greedy(state)[0])
        power_w = self._power[self._choice] * system.tx_power_max_w
        sending = power_w > 0
        bandwidth_hz = np.where(sending, system.bandwidth_hz / max(sending.sum(), 1), 0.0)
        return Action(self._cpu[self._choice] * system.cpu_max_hz, power_w, bandwidth_hz)

    def learn(self, step: Step) -> tuple[float, ...]:
        taken = (*self.index(step.state), self._choice)
        cost = self.fixed_cost(step.state) + self.multipliers.values * step.energy_j
        return self.move(taken, cost + self.greedy(step.next_state)[1], step)

    def greedy(self, state: State) -> tuple[Ints, Floats32]:
        """Each device's best action, and its Q."""
        values = self.table[self.index(state)]
        best = np.where(self.at_edge(state), len(self._cpu) - 1, values.argmin(axis=1))
        return best, values[self.devices, best]

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        actions: int = settings["cpu_levels"] * settings["power_levels"]
        return actions * super().memory_bytes(settings, num_devices, slots)
