"""A world as its devices see it. Training and the run of a trained policy both go through it."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box

from dpds.agents.battery_prices import price_rule_for
from dpds.agents.device.features import FEATURES, LIMIT, Observer
from dpds.agents.estimates import TrafficEstimate
from dpds.agents.slot.by_trials import TRUE_AGE_SHARE
from dpds.agents.slot.planner import BY_TRIALS, HANDLED, SlotPlanner
from dpds.core.arrays import Floats, Floats32
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.envs import coding
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step

ActionKind = Literal["worth", "raw"]

ACTIONS: dict[ActionKind, tuple[str, ...]] = {
    "worth": ("ending", "bits", "bits_squared"),
    "raw": ("cpu", "power", "band_share"),
}
HANDLED_BY_DEVICES = HANDLED | BY_TRIALS | Departure.PENALTY
_LOG_RANGE = 3.0  # an output of ±1 multiplies a worth by e to this power


def spaces(kind: ActionKind) -> tuple[Box, Box]:
    """A device's observations and actions. Their `features` go into the file of a trained model."""
    observations = Box(-LIMIT, LIMIT, (len(FEATURES),), np.float32)
    actions = Box(-1.0, 1.0, (len(ACTIONS[kind]),), np.float32)
    return coding.named(observations, FEATURES), coding.named(actions, ACTIONS[kind])


def require_same_features(theirs: Sequence[str], policy: str) -> None:
    """Refuse a policy that was trained on other features, or on these in another order."""
    for place, (their, our) in enumerate(itertools.zip_longest(theirs, FEATURES), 1):
        if their != our:
            raise DpdsError(
                f"{policy} has {their or 'nothing'} as its feature {place}, where dpds/Device-v0 "
                f"has {our or 'nothing'}. Train it again on that environment as it is."
            )


class DeviceView(Stateful):
    """In each slot call `observe`, then `decode` with the policy's outputs, and then `follow`."""

    saved = ("planner", "price_rule", "traffic", "observer")

    def __init__(self, system: System, kind: ActionKind) -> None:
        self.system, self._kind = system, kind
        self.planner, self.price_rule = SlotPlanner(system), price_rule_for(system)
        self.planner.by_trials.age_share = TRUE_AGE_SHARE
        self.traffic, self.observer = TrafficEstimate(system), Observer(system)

    def moved_to(self, system: System) -> "DeviceView":
        """The view of a changed system, with this one's past."""
        moved = DeviceView(system, self._kind)
        moved.load_state_dict(self.state_dict())
        return moved

    def observe(self, state: State) -> Floats32:
        """[N, features]."""
        price, mean_bits = self.price_rule.values, self.traffic.mean_bits
        return self.observer.observe(state, self.planner, price, mean_bits)

    def decode(self, outputs: Any, state: State) -> Action:
        """The action that outputs [N, 3] stand for. Those outside [−1, 1] are clipped."""
        shape = self.system.num_devices, len(ACTIONS[self._kind])
        points = coding.numbers(outputs, shape, f"Slot {self.traffic.slots}: the actions").T
        if self._kind == "raw":
            return coding.decode_with_defaults(self.system, points, state)
        worths = (1 + self.planner.cost_at_stake(state)) * np.exp(_LOG_RANGE * points.clip(-1, 1))
        ending, bits, bits_squared = worths[:, :, None]

        def cost_of_leaving(state: State, left_bits: Floats) -> Floats:
            x = left_bits / self.traffic.mean_bits[:, None]
            return ending * (x > 0) + bits * x + bits_squared * x**2

        self.planner.offer_costs(cost_of_leaving, state)
        return self.planner.solve(self.price_rule.values, state)

    def follow(self, step: Step) -> Floats:
        """Take in a slot. Returns what it cost each device: its next age, its rent and λ·E."""
        system = self.system
        rent = self.planner.charges(step) if self._kind == "worth" else 0 * step.energy_j
        cost = system.cost(system.age(step.next_state)) + rent
        if not system.energy:  # a battery's level is a part of the state, and so needs no charge
            cost += self.price_rule.values * step.energy_j
        self.observer.follow(step, rent, cost)
        self.planner.follow(step)
        self.traffic.update(step.arrival_bits)
        self.price_rule.follow(step)
        return cost

    def mean_price(self) -> float:
        """Of energy, for the trace."""
        return float(self.price_rule.values.mean())
