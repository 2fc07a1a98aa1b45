"""The agent: it schedules on the network's curves, and trains it on replayed slots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from dpds.agents.base import Track
from dpds.agents.deep.networks import AdditiveValue, Learner, mlp
from dpds.agents.npds.backup import LEVELS, OPTIONS, fill_targets, list_options
from dpds.agents.npds.context import RECORD, Context
from dpds.agents.npds.memory import (
    FEWEST_SLOTS,
    INPUTS,
    NOW,
    THEN,
    Memory,
    draw,
    read_heads,
    stored_memory,
)
from dpds.agents.pricing import PricingAgent
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.core.arrays import Floats, Floats32
from dpds.core.errors import DpdsError
from dpds.core.schema import Count, InputFiles, NonNegative, Rate
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step

_WARM_UP_SLOTS = 500  # the gap between updates starts at 1, and grows by 1 in so many slots


@dataclass(kw_only=True, eq=False)
class NeuralPDS(PricingAgent):
    """conf/agent/npds.yaml explains the keys, and docs/learners.md the method."""

    hidden_units: Count
    batch_size: Count
    update_every: Count
    learning_rate: NonNegative
    omega: Rate
    memory_size: Count
    swaps: bool
    experience: InputFiles | None

    figures = ("lambda", "bandwidth_price", "value_loss")
    track = "optimiser"
    memory_keys = "system.num_devices or agent.memory_size"
    any_size = True
    saved = ("value", "context", "memory", "loss")
    _supplied = (*PricingAgent._supplied, "_memories")

    def __post_init__(self) -> None:
        super().__post_init__()
        count, batch = self.system.num_devices, self.batch_size
        network = mlp(INPUTS, self.hidden_units, LEVELS + 1, self.rng, None, last_scale=0.01)
        self.value = Learner(AdditiveValue(LEVELS + 1, 0.2, network), self.learning_rate, "cpu")
        self.context, self.memory = Context(self.system), Memory(self.memory_size, count)
        self.loss = 0.0
        self._memories = [self.memory, *_stored_memories(self.experience)]
        self._terms = torch.ones(LEVELS + 1, LEVELS + 1).tril()  # is level k of m still there?
        self._optimiser = SlotOptimiser(self.system, OPTIONS, swaps=self.swaps)
        self._heads = np.zeros((count, INPUTS), np.float32)
        self._inputs = np.zeros((3, batch, INPUTS), np.float32)
        self._ages, self._bits = np.zeros((3, batch), np.int64), np.zeros((3, batch))
        self._following = np.zeros((batch, RECORD), np.float32)
        self._targets = torch.zeros(LEVELS + 1, batch)

    def act(self, state: State) -> Action:
        self._list_options(state)
        return self._optimiser.solve(self.price_rule.values, state.channel_gain)

    def learnt_value(self, state: State) -> Floats | None:
        """Relative to the value of ending the head task in this slot."""
        if not self.learning_rate:
            return None
        self._list_options(state)
        return self._optimiser.value[:, 0].copy()

    def curves(self, inputs: Floats32) -> Floats32:
        """What the target network makes of these inputs: a column of D/(age + 1) for each."""
        curves: Floats32 = self.value.target(self._terms, torch.from_numpy(inputs)).numpy()
        return curves

    def learn(self, step: Step) -> tuple[float, ...]:
        price = self.follow(step)
        every = min(self.update_every, 1 + self.price_rule.slots // _WARM_UP_SLOTS)
        if self.price_rule.slots >= FEWEST_SLOTS and self.price_rule.slots % every == 0:
            self.update()
        return price, self._optimiser.mu, self.loss

    def follow(self, step: Step) -> float:
        self.context.after(step, self.memory.slots, self.memory.open)
        self.memory.slots += 1
        return super().follow(step)

    def update(self) -> None:
        """One step of fitted value iteration."""
        sample = self._inputs, self._ages, self._bits, self._following
        for k, memory in enumerate(self._memories):
            places = np.arange(k, self.batch_size, len(self._memories))
            draw(memory.records, memory.slots, self.rng, places, *sample)
        ahead = self.curves(self._inputs[THEN:].reshape(-1, INPUTS))
        fill_targets(self._following, self._ages, self._bits, ahead, self._targets.numpy())
        values = self.value.network(self._terms, torch.from_numpy(self._inputs[NOW]))
        # The gamma deviance is least at the mean target, like the square, but has no scale.
        ratio = self._targets / values
        loss = (ratio - ratio.log() - 1).mean()
        self.value.minimise(loss)
        self.value.track(self.omega)
        self.loss = loss.item()

    def policy_dict(self) -> dict[str, Any]:
        return {"value": self.value.state_dict()}

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        if (count := len(_stored_memories(settings["experience"]))) >= settings["batch_size"]:
            raise DpdsError(
                f"A batch cannot draw on this run and on the {count} of agent.experience. "
                f"Raise agent.batch_size above {count}."
            )

    @classmethod
    def track_with(cls, settings: Mapping[str, Any]) -> tuple[Track, bool]:
        return cls.track, bool(settings["experience"])

    @classmethod
    def infeasible_with(cls, settings: Mapping[str, Any]) -> Departure:
        return Departure.NONE  # the optimiser keeps to a limit on the senders

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        return 4.0 * RECORD * num_devices * Memory.length(settings["memory_size"], num_devices)

    def _list_options(self, state: State) -> None:
        memory, optimiser = self.memory, self._optimiser
        left, aoi = state.remaining_bits, state.aoi
        self.context.before(state, self.price_rule.values, memory.slots, memory.open)
        busy = read_heads(memory.records, memory.slots, aoi, left, self._heads)
        curves = self.curves(self._heads[:busy])
        options = optimiser.bits, optimiser.value, optimiser.counts
        list_options(memory.open, left, aoi, curves, *options)


def _stored_memories(paths: InputFiles | None) -> list[Memory]:
    named = {"": paths} if isinstance(paths, str) else paths or {}
    return [stored_memory(path) for path in named.values()]
