"""A slot planner's options as a value for the general planner, where the optimiser cannot serve."""

import functools
from typing import Any

import numpy as np

from dpds.agents.battery_prices import STEEPNESS
from dpds.agents.general.planner import Planner
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.stateful import Stateful
from dpds.system.choices import ON_DEVICE
from dpds.system.params import System
from dpds.system.physics import cost_per_bit_cubed, local_bits
from dpds.system.trials import Trial
from dpds.system.types import Action, State, Step

TRUE_AGE_SHARE = 0.08  # the `age_share` of an agent whose worths are true costs
_MEMORY_SLOTS = 500  # of the mean cost of a task
_CPU_SLOTS = np.array([1, 2, 3, 4, 6, 8, 12, 20])[:, None, None]  # that a task may take there
_AREA_POINTS = (np.arange(8)[:, None, None] + 0.5) / 8
_AHEAD_SLOTS = np.arange(1, 9)
_AHEAD_SHARES = 0.5**_AHEAD_SLOTS / np.sum(0.5**_AHEAD_SLOTS)


def coming_cost(system: System, age: Any) -> Floats:
    """An age's penalty over the next slots, each with half the weight of the one before.

    A delivery takes a slot or more, so a rule must feel a threshold before the age has reached it.
    """
    return np.tensordot(_AHEAD_SHARES, system.cost(np.add.outer(_AHEAD_SLOTS, age)), axes=1)


def added_cost(system: System, age: Any) -> Floats:
    """An age's penalty, less that of an age of 0."""
    return system.cost(age) - system.cost(0 * age)


class ByTrials(Stateful):
    """It adds rules for what the options say nothing of.

    - A battery's last joule is dearer than its first.
    - To bind a task to the CPU costs what the CPU will then take, in energy and in delay.
    - A device with no task samples once the cost of having waited has reached that of a task.
    """

    # A slot of age, as a share of what a new task is worth. Agents differ in their scale of worths.
    age_share = 0.04
    saved = ("slots", "spent", "delivered")

    def __init__(self, system: System) -> None:
        self._system, self.planner = system, Planner(system, choices=["sample"])
        self.slots = 0
        self.spent, self.delivered = np.zeros((2, system.num_devices))  # means, per slot
        self._price = np.zeros(system.num_devices)

    def solve(
        self, price: Floats, state: State, options: tuple[Floats, Floats, Ints], mean_bits: Floats
    ) -> Action:
        """The action. `options` has the bits, values and counts that `SlotOptimiser` takes."""
        self._price = price.copy()

        def value(action: Action, tried: Trial) -> Floats:
            # Bits that only move to a server's queue have gained nothing yet.
            stuck_bits = np.maximum(tried.state.server_bits - state.server_bits, 0.0)
            cost = _interpolated(np.maximum(tried.served_bits - stuck_bits, 0.0), *options)
            if self._system.energy:
                cost = cost + self._surcharge(tried.energy_j, self._system.energy.capacity_j)
            if "route" in state.extras:
                cost = self._with_route(cost, state, tried, options)
            if np.any(samples := vars(action).get("sample", 0)):
                cost = cost + samples * self._regret_of_sampling(tried)
            return cost

        return self.planner.solve(state, price, value, mean_bits)

    def follow(self, step: Step) -> None:
        """Take the slot into the mean cost of a task."""
        self.slots += 1
        share = 1 / min(self.slots, _MEMORY_SLOTS)
        cost = self._price * step.energy_j + self.planner.rent / self._system.weights
        self.spent += share * (cost - self.spent)
        self.delivered += share * (step.outcome.delivered - self.delivered)

    def _surcharge(self, energy_j: Floats, capacity_j: float | list[float]) -> Floats:
        """Beyond λ·E, if λ rises within the slot as it does by `BatteryPrices`."""
        scale_j = np.divide(capacity_j, STEEPNESS)
        return self._price * (scale_j * np.expm1(energy_j / scale_j) - energy_j)

    def _with_route(
        self, cost: Floats, state: State, tried: Trial, options: tuple[Floats, Floats, Ints]
    ) -> Floats:
        """Where a task is bound to its CPU, what is left costs what the CPU will take.

        That is the least, over the slots that it may take, of its energy and of the ages on the
        way. The tasks that wait, or come meanwhile, age too.
        """
        system, slots, left_bits = self._system, _CPU_SLOTS, tried.state.remaining_bits
        cube = cost_per_bit_cubed(1.0, system.slot_s, system.cycles_per_bit, system.chip_efficiency)
        fastest = local_bits(system.cpu_max_hz, system.slot_s, system.cycles_per_bit)
        untouched, ended = _interpolated(np.outer([0, 1], state.remaining_bits), *options)
        age = np.maximum(system.age(state), 1)
        tasks = 1 + (self.delivered * slots + np.maximum(state.queue - 1, 0)) / 2
        delay = self.age_share * (untouched - ended) / age * tasks * slots * (age + (slots + 1) / 2)
        on_cpu = delay + self._price * cube / slots**2 * left_bits**3
        on_cpu[:-1][slots[:-1] * fastest < left_bits] = np.inf
        return np.where(tried.state.route == ON_DEVICE, ended + on_cpu.min(axis=0), cost)

    def _regret_of_sampling(self, tried: Trial) -> Floats:
        """A task's usual cost, less Δ·f(Δ) − ∫f: the best cycle of Δ slots makes the two equal."""
        age, cost = tried.state.receiver_aoi, functools.partial(coming_cost, self._system)
        waited = age * (cost(age) - cost(age * _AREA_POINTS).mean(axis=0))
        # The points miss a step in the penalty once the age is far beyond it.
        waited = np.maximum(waited, added_cost(self._system, age))
        task_cost = self.spent / np.maximum(self.delivered, 1 / _MEMORY_SLOTS)
        held_one = (tried.state.queue > 1) | (tried.dropped > 0)
        return np.where(held_one, task_cost + 1, task_cost - waited)


@compiled
def _interpolated(served_bits: Floats, bits: Floats, value: Floats, counts: Ints) -> Floats:
    """The value of each amount [B, N]. Short of the whole task, no plan gets the last option's.

    That option may hold a reward for ending the task. So up to it, the slope before it goes on.
    """
    result = np.empty(served_bits.shape)
    for i, count in enumerate(counts):
        for plan, served in enumerate(served_bits[:, i]):
            if served >= bits[i, count - 1] * (1 - 1e-9):
                result[plan, i] = value[i, count - 1]
                continue
            k = max(min(np.searchsorted(bits[i, :count], served), count - 2), 1)
            slope = (value[i, k] - value[i, k - 1]) / (bits[i, k] - bits[i, k - 1])
            result[plan, i] = value[i, k - 1] + slope * (served - bits[i, k - 1])
    return result
