"""The base of an agent that only says what each device's head task is worth."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dpds.agents.base import Agent, Track
from dpds.agents.battery_prices import price_rule_for
from dpds.agents.estimates import TrafficEstimate
from dpds.agents.slot.planner import BY_TRIALS, HANDLED, SlotPlanner
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class PriorityAgent(Agent):
    """Write `priority`. The slot optimiser sets f, P and W, and a controller keeps the budgets.

    A subclass that has a `__post_init__`, or a `follow` for a memory of its own, calls this one's.

    Attributes:
        swaps: False has the optimiser try fewer choices: quicker, and worse on a narrow band. Set
            it in the subclass, where `swaps: bool = True` also makes it a key.
        planner: The `SlotPlanner`, for `age_at_stake` and `success_chance`.
        budget: The `BudgetController`, or `BatteryPrices`. Any `PriceRule` can take its place.
        traffic: The `TrafficEstimate`.

    Examples:
        >>> from dpds.api import make_env
        >>> class LongestQueue(PriorityAgent):
        ...     def priority(self, state):
        ...         return state.queue
        >>> env = make_env(num_devices=2, arrivals={"rate": 1})
        >>> agent = LongestQueue(system=env.system, rng=env.np_random)
        >>> for _ in range(2):
        ...     step = env.simulator.step(agent.act(env.simulator.state))
        >>> step.outcome.delivered.tolist()
        [1, 1]
    """

    swaps = True
    track: ClassVar[Track] = "optimiser"
    handles = HANDLED | BY_TRIALS
    saved: ClassVar[tuple[str, ...]] = ("planner", "budget", "traffic")

    def __post_init__(self) -> None:
        self.planner = SlotPlanner(self.system, swaps=self.swaps)
        self.budget = price_rule_for(self.system)
        self.traffic = TrafficEstimate(self.system)

    @abstractmethod
    def priority(self, state: State) -> ArrayLike:
        """What serving all of each device's head task is worth, shape [N], at least 0.

        The unit is a slot of that device's AoI, so values are about 1 or more. Leave out the
        device's weight, its channel and the task's size: the optimiser allows for those. The value
        of a device with no task is ignored.
        """

    def act(self, state: State) -> Action:
        self.planner.offer(self._checked(self.priority(state), state), state)
        return self.planner.solve(self.budget.values, state)

    def learn(self, step: Step) -> dict[str, float]:
        return {"lambda": self.follow(step)}

    def follow(self, step: Step) -> float:
        self.planner.follow(step)
        self.traffic.update(step.arrival_bits)
        return self.budget.follow(step)

    def energy_prices(self) -> Floats:
        return self.budget.values

    def _checked(self, priority: ArrayLike, state: State) -> Floats:
        name = f"{type(self).__name__}.priority"
        if np.shape(priority) != state.queue.shape:
            raise DpdsError(
                f"{name} must return one number for each of the {len(state.queue)} devices, and "
                f"not the shape {np.shape(priority)}."
            )
        worth = np.where(state.queue > 0, np.asarray(priority, dtype=np.float64), 0.0)
        if not 0 <= worth.min() <= worth.max() < np.inf:
            device = np.flatnonzero(~np.isfinite(worth) | (worth < 0))[0]
            raise DpdsError(
                f"{name} returned {worth[device]:g} for device {device}. It is what serving the "
                "head task is worth, and must be finite and at least 0."
            )
        return worth
