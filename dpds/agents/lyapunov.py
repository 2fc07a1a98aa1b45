"""Drift-plus-penalty: a virtual energy queue per device, and head-of-line ages as weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dpds.agents.base import Agent
from dpds.agents.battery_prices import BatteryPrices
from dpds.agents.pricing import BudgetController, PriceRule, VirtualQueues
from dpds.agents.slot.planner import BY_TRIALS, HANDLED, SlotPlanner
from dpds.core.arrays import Floats
from dpds.core.schema import Count, NonNegative, Positive
from dpds.system.departures import Departure
from dpds.system.types import Action, State, Step

_LEAST_CHANCE = 0.01  # keeps the worth of a task finite where the link loses everything


@dataclass(kw_only=True, eq=False)
class Lyapunov(Agent):
    """Each slot, minimise Σ Z_i·E_i/E_max,i − V·a_i·x_i/r_i, with r the head task's bits left.

    Z ← max(0, Z + E/E_max − 1) is the energy debt in slots' worth of budget, so that one V suits
    any budget. There is nothing to train. docs/baselines.md says what takes the place of the head
    task's age, a, in other worlds.
    """

    v: Positive | None
    price_floor: NonNegative
    levels: Count
    swaps: bool = True

    figures = ("lambda",)
    track = "optimiser"
    handles = HANDLED | BY_TRIALS | Departure.PENALTY
    saved: ClassVar[tuple[str, ...]] = ("price_rule", "planner")

    def __post_init__(self) -> None:
        self.price_rule: PriceRule
        if self.system.energy:
            self.price_rule = BatteryPrices(self.system)
        elif self.v is None:
            self.price_rule = BudgetController(self.system, floor=self.price_floor)
        else:
            self.price_rule = VirtualQueues(self.system, self.v, self.price_floor)
        self.planner = SlotPlanner(self.system, self.levels, swaps=self.swaps)

    def price(self) -> Floats:
        """λ, in slots of AoI per joule."""
        return self.price_rule.values

    def worth(self, state: State) -> Floats:
        """What serving all of each head task is worth, in slots of AoI."""
        age = self.planner.cost_at_stake(state)
        if self.system.objective == "head_age":
            return age
        # The optimiser multiplies by w and by the chance of success p. That leaves the weights
        # √(w·p) of the Max-Weight policy of Kadota and Modiano (arXiv:1905.07020).
        chance = np.maximum(self.planner.success_chance(state), _LEAST_CHANCE)
        return age / np.sqrt(self.system.weights * chance)

    def act(self, state: State) -> Action:
        self.planner.offer(self.worth(state), state)
        return self.planner.solve(self.price(), state)

    def learn(self, step: Step) -> tuple[float, ...]:
        return (self.follow(step),)

    def follow(self, step: Step) -> float:
        self.planner.follow(step)
        return self.price_rule.follow(step)

    def energy_prices(self) -> Floats:
        return self.price()

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        return float(16 * num_devices * settings["levels"])
