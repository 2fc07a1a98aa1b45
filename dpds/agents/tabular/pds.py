"""Tabular post-decision-state learning (paper, section IV-D)."""

from dataclasses import dataclass

import numpy as np

from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.agents.tabular.base import TabularAgent
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class TabularPDS(TabularAgent):
    """The table is Ṽ(s̃), and the one-slot optimiser finds the greedy action.

    After a task's end s̃ has no bits left, one task fewer, and the ended task's age, from which the
    next age is drawn; or age 0 if the queue is empty.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.table = np.zeros(self.state_shape, dtype=np.float32)
        self._optimiser = SlotOptimiser(self.system, self.bit_levels)
        self._value = np.zeros(self.system.num_devices)
        self._after = self.devices, self.devices

    def act(self, state: State) -> Action:
        action, self._value, self._after = self.greedy(state)
        return action

    def learn(self, step: Step) -> tuple[float, ...]:
        _, next_value, _ = self.greedy(step.next_state)
        after = (self.devices, *self._after)
        self.table[after] += self.beta * (next_value - self.table[after])
        return self.finish_slot(step, self.cost(step) + next_value - self._value)

    def greedy(self, state: State) -> tuple[Action, Floats, tuple[Ints, Ints]]:
        """The α that minimises C + Ṽ(f_k(s, α)); V(s), which is that minimum − v; and s̃."""
        optimiser, price = self._optimiser, self.multipliers.values
        _, same, level = self.index(state)
        waiting = np.maximum(state.queue - 1, 0)
        ended = self.backlog(state.aoi * (waiting > 0), waiting, state.channel_gain)
        options = optimiser.bits, optimiser.value, optimiser.counts
        _options(self.table, same, ended, level, state.remaining_bits, self.step_bits, *options)
        action = optimiser.solve(price, state.channel_gain)
        value = state.aoi - price * self.system.budget_j + optimiser.cost - self.average_cost
        left = level - optimiser.chosen
        return action, value, (np.where(left > 0, same, ended), left)


@compiled
def _options(
    table: Floats32,
    same: Ints,
    ended: Ints,
    level: Ints,
    left: Floats,
    step_bits: float,
    bits: Floats,
    value: Floats,
    counts: Ints,
) -> None:
    """Option k serves the head task down by k levels."""
    for i in range(len(left)):
        counts[i] = level[i] + 1
        for k in range(counts[i]):
            rest = level[i] - k
            bits[i, k] = left[i] - rest * step_bits if k else 0.0
            value[i, k] = table[i, same[i] if rest else ended[i], rest]
