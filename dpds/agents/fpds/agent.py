"""The agent: it estimates the traffic, and schedules on its values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from dpds.agents.estimates import RecentTraffic
from dpds.agents.fpds.grid import AGE_OF, BACKLOGS
from dpds.agents.fpds.values import learn_values, list_options
from dpds.agents.pricing import PricingAgent
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.core.arrays import Floats, Floats32
from dpds.core.compiled import compiled
from dpds.core.schema import Count, Range, Rate
from dpds.system.departures import Departure
from dpds.system.types import Action, State, Step

_HEADROOM = 1.05  # of a new grid over the task that outgrew the old one


@dataclass(kw_only=True, eq=False)
class FactoredPDS(PricingAgent):
    """conf/agent/fpds.yaml explains the keys, and docs/learners.md the method."""

    bit_levels: Annotated[int, Range(at_least=2)]
    beta: Rate
    update_every: Count
    memory_slots: Count
    start: Literal["zero", "age"] = "age"
    swaps: bool = True
    train_values: bool = True

    figures = ("lambda", "bandwidth_price")
    track = "optimiser"
    memory_keys = "system.num_devices or agent.bit_levels"
    saved = ("before", "after", "step_bits", "sizes", "traffic")

    def __post_init__(self) -> None:
        super().__post_init__()
        count, points = self.system.num_devices, self.bit_levels + 1
        self.before, self.after = np.zeros((2, count, points, BACKLOGS), dtype=np.float32)
        if self.start == "age":  # a task that is left unfinished is seen once more, a slot older
            self.before[:], self.after[:, 1:] = AGE_OF, AGE_OF + 1
        self.step_bits = np.zeros(count)  # 0 until the device has seen a task
        self.traffic = RecentTraffic(self.system, self.memory_slots)
        self.sizes = np.zeros((count, points))  # the distribution of task sizes, on the grid
        self._system = self.system.records()
        self._optimiser = SlotOptimiser(self.system, points + 2, swaps=self.swaps)

    def act(self, state: State) -> Action:
        self._list_options(state)
        return self._optimiser.solve(self.price_rule.values, state.channel_gain)

    def learn(self, step: Step) -> tuple[float, ...]:
        self.traffic.update(step.arrival_bits)
        grid = self.sizes, self.step_bits
        _note_sizes(step.arrival_bits, self.memory_slots, self.traffic.tasks, *grid, self.before)
        slots, mu = self.price_rule.slots, self._optimiser.mu
        if self.train_values:
            # The step starts large, and levels off so that a change can be followed.
            beta = max(self.beta, min(math.sqrt(self.update_every / (slots + 1)), 1.0))
            sample = self.price_rule.values, step.state.channel_gain, mu, step.action.bandwidth_hz
            first, every = slots % self.update_every, self.update_every
            learnt = self.before, self.after
            learn_values(
                first, every, self._system, *sample, beta, self.traffic.rate, *grid, *learnt
            )
        return self.follow(step), mu

    def learnt_value(self, state: State) -> Floats | None:
        """Relative to the value of an empty queue at the start of a slot."""
        if not self.train_values:
            return None
        self._list_options(state)
        emptied, unserved = self.after[:, 0, 0], self._optimiser.value[:, 0]
        return np.where(state.queue > 0, unserved, emptied)

    @classmethod
    def infeasible_with(cls, settings: Mapping[str, Any]) -> Departure:
        return Departure.NONE  # the optimiser keeps to a limit on the senders

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        return float(num_devices * (settings["bit_levels"] + 3) * (8 * BACKLOGS + 24))

    def _list_options(self, state: State) -> None:
        optimiser, backlog = self._optimiser, (state.remaining_bits, state.aoi, state.queue)
        options = optimiser.bits, optimiser.value, optimiser.counts
        list_options(
            self._system, self.price_rule.values, *backlog, self.step_bits, self.after, *options
        )


@compiled
def _note_sizes(
    arrival_bits: Floats,
    memory: int,
    tasks: Floats,
    sizes: Floats,
    step_bits: Floats,
    before: Floats32,
) -> None:
    """Take each new task into `sizes`, and widen the grid if the task is beyond it."""
    levels = sizes.shape[1] - 1
    for i in range(len(tasks)):
        if arrival_bits[i] > 0:
            if arrival_bits[i] > levels * step_bits[i]:
                wider = arrival_bits[i] * _HEADROOM / levels
                _regrid(step_bits[i] / wider, sizes[i], before[i])
                step_bits[i] = wider
            share = 1 / min(tasks[i], memory)
            for m in range(levels + 1):
                sizes[i, m] *= 1 - share
            _spread(share, arrival_bits[i] / step_bits[i], sizes[i])


@compiled
def _spread(mass: float, place: float, sizes: Floats) -> None:
    """Share `mass` between the two grid points around `place`, so that the mean is kept."""
    m = min(int(place), len(sizes) - 2)
    sizes[m] += mass * (m + 1 - place)
    sizes[m + 1] += mass * (place - m)


@compiled
def _regrid(shrink: float, sizes: Floats, before: Floats32) -> None:
    """Carry the sizes and the values over to a grid whose step is larger by 1/`shrink`."""
    old_sizes, old_values, last = sizes.copy(), before.copy(), len(sizes) - 1
    sizes[:] = 0
    for m in range(last + 1):
        _spread(old_sizes[m], m * shrink, sizes)
        place = min(m / shrink, last) if shrink > 0 else 0.0
        n = min(int(place), last - 1)
        for s in range(before.shape[1]):
            before[m, s] = old_values[n, s] + (place - n) * (
                old_values[n + 1, s] - old_values[n, s]
            )
