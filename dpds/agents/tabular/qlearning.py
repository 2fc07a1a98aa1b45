"""Average-cost Q-learning (paper, section IV-C)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpds.agents.tabular.base import TabularAgent
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.schema import Count, Positive
from dpds.system.types import Action, State, Step

_IDLE = 0  # the action with no CPU and no power


class Choice(NamedTuple):
    """The number of each device's action, and its Q."""

    action: Ints
    value: Floats32


@dataclass(kw_only=True, eq=False)
class QLearning(TabularAgent):
    """A device picks a CPU level and a power level. Those that send share the band by weight."""

    cpu_levels: Count
    power_levels: Count
    top_budgets: Positive | None = 2.0
    idle_when_empty: bool = True
    start: Literal["zero", "age"] = "age"
    epsilon_slots: Count | None = 2000

    track = "direct"

    def __post_init__(self) -> None:
        super().__post_init__()
        system = self.system
        most_w = system.budget_w * (self.top_budgets or np.inf)
        self._top_hz = np.minimum(system.cpu_max_hz, np.cbrt(most_w / system.chip_efficiency))
        self._top_w = np.minimum(system.tx_power_max_w, most_w)
        # Equal steps of frequency, and squares for the power, as low powers matter most.
        self._cpu = np.repeat(np.linspace(0, 1, self.cpu_levels), self.power_levels)
        self._power = np.tile(np.linspace(0, 1, self.power_levels) ** 2, self.cpu_levels)
        self.table = self.first_table(len(self._cpu))
        self._choice = np.zeros(system.num_devices, dtype=np.int64)

    def act(self, state: State) -> Action:
        system = self.system
        random, pick = self.explorers(state)
        random &= self._may_act(state)
        any_action = (pick * len(self._cpu)).astype(int)
        self._choice = np.where(random, any_action, self.greedy(state).action)
        power_w = self._power[self._choice] * self._top_w
        claims = np.where(power_w > 0, system.weights, 0.0)
        bandwidth_hz = claims * system.bandwidth_hz / (claims.sum() or 1.0)
        return Action(self._cpu[self._choice] * self._top_hz, power_w, bandwidth_hz)

    def learn(self, step: Step) -> tuple[float, ...]:
        taken = (*self.index(step.state), self._choice)
        cost = self.fixed_cost(step.state) + self.multipliers.values * step.energy_j
        return self.move(taken, cost + self.greedy(step.next_state).value, step)

    def learnt_value(self, state: State) -> Floats:
        """The Q of idling, less the part of it that this slot costs."""
        return self.table[(*self.index(state), _IDLE)] - self.fixed_cost(state)

    def greedy(self, state: State) -> Choice:
        """Each device's best action, and its Q."""
        values = self.table[self.index(state)]
        best = np.where(self.at_edge(state), len(self._cpu) - 1, values.argmin(axis=1))
        best = np.where(self._may_act(state), best, _IDLE)
        return Choice(best, values[self.devices, best])

    def _may_act(self, state: State) -> NDArray[np.bool_]:
        return (state.queue > 0) | (not self.idle_when_empty)

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        actions: int = settings["cpu_levels"] * settings["power_levels"]
        return actions * super().memory_bytes(settings, num_devices, slots)
