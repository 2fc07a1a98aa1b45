"""Tabular post-decision-state learning (paper, section IV-D)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.agents.tabular.base import Place, TabularAgent
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled
from dpds.system.physics import energy_j
from dpds.system.types import Action, State, Step

_ENDED = 0  # the level of no bits left


class Decision(NamedTuple):
    """An action α, the value V(s) of the state, and the place of s̃ = f_k(s, α)."""

    action: Action
    value: Floats
    after: Place


@dataclass(kw_only=True, eq=False)
class TabularPDS(TabularAgent):
    """The table is Ṽ(s̃), and the one-slot optimiser finds the greedy action.

    After a task's end s̃ has no bits left, one task fewer, and the ended task's age, from which the
    next age is drawn; or age 0 if the queue is empty.
    """

    track = "optimiser"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.table = self.first_table()
        # After a task's end, the oldest of the q that waited has the mean age a·q/(q + 1).
        # Starting at a itself, ending a task would look no better than leaving it.
        waiting = np.arange(self.state_shape[1]) // self.gain_levels % self.queue_levels
        self.table[:, :, _ENDED] *= waiting / (waiting + 1)
        self._optimiser = SlotOptimiser(self.system, self.bit_levels)
        system = self.system
        most_j = energy_j(
            system.cpu_max_hz, system.tx_power_max_w, system.slot_s, system.chip_efficiency
        )
        # What a device that must serve earns for each level. It outweighs any cost.
        self._bonus = 1e6 + 10 * self.lambda_max * most_j
        self._after: tuple[Ints, ...] = ()

    def act(self, state: State) -> Action:
        random, pick = self.explorers(state)
        decision = self.greedy(state, np.where(random, pick, -1.0))
        self._after = decision.after
        return decision.action

    def learn(self, step: Step) -> tuple[float, ...]:
        return self.move(self._after, self.greedy(step.next_state).value, step)

    def learnt_value(self, state: State) -> Floats:
        return self.table[self.index(state)].astype(float)

    def greedy(self, state: State, pick: Floats | None = None) -> Decision:
        """The α that minimises C + Ṽ(f_k(s, α)); V(s), which is that minimum − v; and s̃.

        A device with `pick` ≥ 0 serves as much as it can, up to that share of its options.
        """
        optimiser = self._optimiser
        _, same, level = self.index(state)
        waiting = np.maximum(state.queue - 1, 0)
        ended = self.backlog(np.where(waiting > 0, state.aoi, 0), waiting, state.channel_gain)
        forced, most = self.at_edge(state), level
        if pick is not None:
            forced = forced | (pick >= 0)
            most = np.where(pick < 0, level, pick * (level + 1))
        bonus = np.where(forced, self._bonus, 0.0)
        optimiser.counts[:] = most + 1
        options = optimiser.counts, optimiser.bits, optimiser.value
        _options(
            self.table, same, ended, level, state.remaining_bits, self.step_bits, bonus, *options
        )
        action = optimiser.solve(self.multipliers.values, state.channel_gain)
        value = self.fixed_cost(state) + optimiser.cost + bonus * optimiser.chosen
        left = level - optimiser.chosen
        return Decision(action, value, Place(self.devices, np.where(left > 0, same, ended), left))


@compiled
def _options(
    table: Floats32,
    same: Ints,
    ended: Ints,
    level: Ints,
    left: Floats,
    step_bits: float,
    bonus: Floats,
    counts: Ints,
    bits: Floats,
    value: Floats,
) -> None:
    """Option k serves the head task down by k levels."""
    for i in range(len(left)):
        for k in range(counts[i]):
            rest = level[i] - k
            bits[i, k] = left[i] - rest * step_bits if k else 0.0
            value[i, k] = table[i, same[i] if rest else ended[i], rest] - bonus[i] * k
