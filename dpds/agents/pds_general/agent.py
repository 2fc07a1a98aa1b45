"""The general planner, with a post-decision value that is learnt from differences."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from dpds.agents.base import Track
from dpds.agents.general.planner import Planner
from dpds.agents.pds_general.memory import Chance, Memory, Slots
from dpds.agents.pds_general.shadows import Replay, Shadows, rows_of
from dpds.agents.pds_general.surroundings import Surroundings
from dpds.agents.pds_general.value import LearntValue
from dpds.agents.pricing import PricingAgent
from dpds.core.arrays import Floats
from dpds.core.schema import Count, NonNegative, Rate
from dpds.system.departures import ANY_DECLARED, Departure
from dpds.system.types import Action, State, Step, table_of

_FIRST_UPDATE = 16
_EAGER_SLOTS = 100  # the gap between two updates starts at 2, and grows by one in so many slots
_HALVING_SLOTS, _LEAST_RATE = 4000, 0.1  # of the learning rate
_STRAY_WEIGHT = 0.1
_BATTERY_PRICE = 1e-3  # of `price_floor`. It only breaks ties: the value knows a battery's worth.


@dataclass(kw_only=True, eq=False)
class GeneralPDS(PricingAgent):
    """conf/agent/pds_general.yaml explains the keys, and docs/learners.md the method."""

    hidden_units: Count
    batch_size: Count
    memory_size: Count
    update_every: Count
    learning_rate: NonNegative
    omega: Rate

    figures = ("lambda", "critic_loss")
    memory_keys = "system.num_devices, agent.memory_size, agent.batch_size or agent.hidden_units"
    track: ClassVar[Track] = "search"
    handles = ANY_DECLARED & ~(
        Departure.CARRY_OVER | Departure.OTHER_ORDER | Departure.INEXACT_GAINS
    )
    saved = ("value", "surroundings", "memory", "chance", "shadows", "next_update", "loss")

    def __post_init__(self) -> None:
        super().__post_init__()
        system = self.system
        self.surroundings = Surroundings(system)
        self.value = LearntValue(system, self.surroundings, self.hidden_units, self.rng)
        self.planner = Planner(system, [choice.name for choice in self.value.choices])
        self.memory = Memory(self.memory_size, system.num_devices)
        self.chance = Chance(system, self.rng)
        self.shadows = Shadows(system, self.planner, max(self.batch_size // system.num_devices, 1))
        self.next_update, self.loss = _FIRST_UPDATE, 0.0

    def act(self, state: State) -> Action:
        self._context = self.surroundings.context(state, self._prices())
        value = self.value.for_planner(state, self._context, self.value.network.averaged)
        return self.planner.solve(state, self._context.price, value, self._context.mean_bits)

    def learn(self, step: Step) -> tuple[float, ...]:
        self._remember(step)
        price = self.follow(step)
        if self.memory.slots >= self.next_update and self.learning_rate:
            self.next_update += min(self.update_every, 2 + self.memory.slots // _EAGER_SLOTS)
            self.update()
        return price, self.loss

    def follow(self, step: Step) -> float:
        self.surroundings.follow(step, self.planner.rent)
        return 0.0 if self.system.energy else super().follow(step)

    def update(self) -> None:
        """A step of Adam towards ỹ = C(s') + min over plans of [λ·E + rent + Ṽ], after s̃."""
        replay = self.shadows.step(self.memory, self.surroundings.highest, self.rng)
        state, context = replay.next_state, replay.then.context
        value = self.value.for_planner(state, context, self.value.network.latest)
        prices = context.price, value, replay.then.rents
        action, least = self.planner.at_rents(state, *prices, context.mean_bits)
        self.shadows.go_on(action)
        target = self.system.cost(self.system.age(state)) + least

        decay = max(1 / (1 + self.memory.slots / _HALVING_SLOTS), _LEAST_RATE)
        loss = self.value_loss(replay, target)
        self.loss = self.value.network.improve(loss, self.learning_rate * decay, self.omega)

    def value_loss(self, replay: Replay, target: Floats) -> Tensor:
        """The mean of (ΔṼ − Δỹ)², where Δ is a shadow's less that of its real device.

        The difference cancels the average cost, which then need not be learnt, and most of the
        noise. It is scaled by the distance of the two, so that long backlogs do not drown the rest.
        """
        estimate = self.value.for_loss(
            replay.state, replay.now.context, replay.action, replay.after
        )
        wanted = target - estimate.penalty
        parts = estimate.parts[1:] - estimate.parts[0]
        error = parts.sum(-1) - torch.from_numpy(wanted[1:] - wanted[0]).float()
        slope = np.maximum(estimate.slope[1:], estimate.slope[0])
        distance = torch.from_numpy(slope).float() + parts.detach().abs().sum(-1)
        return (error.square() / distance).mean() / distance.mean() + _STRAY_WEIGHT * estimate.stray

    def energy_prices(self) -> Floats | None:
        return None if self.system.energy else self.price_rule.values

    def policy_dict(self) -> dict[str, Any]:
        return {"value": self.value.state_dict()}

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        records = num_devices * Memory.length(settings["memory_size"], num_devices)
        rows, hidden = max(settings["batch_size"], num_devices), settings["hidden_units"]
        return float(800 * records + 2e5 * rows + 100 * hidden * (rows + 100))

    def _prices(self) -> Floats:
        if self.system.energy:
            return _BATTERY_PRICE * self.price_floor / self.system.budget_j
        return self.price_rule.values

    def _remember(self, step: Step) -> None:
        seen, action = table_of(step.state, self.system.tables), rows_of(step.action, self.system)
        born_bits = self.chance.born_bits(step, self._context.mean_bits)
        jumps = self.chance.jumps(step, self.surroundings.highest)
        self.memory.add(Slots(seen, action, born_bits, jumps, *self._context, *self.planner.rents))
