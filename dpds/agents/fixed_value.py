"""A control for the learners: a fixed formula in the place of a learnt value.

Leaving x > 0 of a task costs jump + bulk·(0.45·x + 0.4·x² + 0.5·x²/(x² + 0.1)).

| Objective | jump | bulk |
|---|---|---|
| The head task's age a | 1 + 1.3·a + 0.7·n | c^0.8·(1 + 0.35·a) |
| The receiver's age Δ | 0.5·g | 3·g |

Here n tasks wait behind the head task, and g = (max(Δ − a, 1) + 2)/√(w·p), where p is the chance
that a transmission arrives. c is what a task usually costs: (λ·E_max + the usual rent) / the
arrival rate. With batteries, recent spending stands for the budget. With a penalty of mean slope s,
the jump grows by the factor s, and the bulk by s^0.2, or by s on the receiver's age.
"""

from dataclasses import dataclass

import numpy as np

from dpds.agents.battery_prices import BatteryPrices
from dpds.agents.priority import PriorityAgent
from dpds.agents.slot.by_trials import TRUE_AGE_SHARE
from dpds.core.arrays import Floats
from dpds.system.departures import Departure
from dpds.system.types import Action, State, Step

# The form was read off a trained `dpds_shared`. The constants were chosen on the benchmark's suite.
# Where the head task's age counts:
_JUMP_PER_AGE, _JUMP_PER_WAITING_TASK = 1.3, 0.7
_BULK_PER_AGE, _COST_EXPONENT = 0.35, 0.8
# Where the receiver's age counts:
_EXTRA_GAIN_SLOTS, _JUMP_PER_GAIN, _BULK_PER_GAIN = 2, 0.5, 3.0
# The shape:
_LINEAR, _SQUARE, _SMOOTH_STEP, _STEP_WIDTH_SQUARED = 0.45, 0.4, 0.5, 0.1

_CHARGE_SLOTS = 500  # the length of the running average of the charges


@dataclass(kw_only=True, eq=False)
class FixedValue(PriorityAgent):
    """To leave x > 0 of a head task, in mean tasks, costs jump + bulk·shape(x).

    The slot optimiser weighs that against energy and the band. Only prices adapt to the run.
    """

    swaps: bool = True

    handles = PriorityAgent.handles | Departure.PENALTY
    saved = ("usual_charge", "spent_j")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.planner.by_trials.age_share = TRUE_AGE_SHARE
        self.usual_charge = np.zeros(self.system.num_devices)  # per slot, for all that is shared
        self.spent_j = np.zeros(self.system.num_devices)

    def priority(self, state: State) -> Floats:
        """The cost of leaving the whole head task."""
        return self.cost_of_leaving(state, state.remaining_bits[:, None])[:, 0]

    def act(self, state: State) -> Action:
        self.planner.offer_costs(self.cost_of_leaving, state)
        return self.planner.solve(self.budget.values, state)

    def follow(self, step: Step) -> float:
        slots = min(self.traffic.slots + 1, _CHARGE_SLOTS)
        self.usual_charge += (self.planner.charges(step) - self.usual_charge) / slots
        self.spent_j += (step.energy_j - self.spent_j) / slots
        return super().follow(step)

    def cost_of_leaving(self, state: State, left_bits: Floats) -> Floats:
        """In slots of AoI, for each of the amounts `left_bits`, [N, any]."""
        if self.system.objective == "receiver_age":
            jump, bulk = self._for_the_receiver(state)
        else:
            jump, bulk = self._for_the_head_task(state)
        x = left_bits / self.traffic.mean_bits[:, None]
        shape = _LINEAR * x + _SQUARE * x**2 + _SMOOTH_STEP * x**2 / (x**2 + _STEP_WIDTH_SQUARED)
        return jump[:, None] * (x > 0) + bulk[:, None] * shape

    def _for_the_head_task(self, state: State) -> tuple[Floats, Floats]:
        """The jump is the delay to the queue. The bulk follows what a task usually costs."""
        age, waiting = self.planner.age_at_stake(state), np.maximum(state.queue - 1, 0)
        task_cost = (self._usual_energy_cost() + self.usual_charge) / self.traffic.rate
        jump = 1 + _JUMP_PER_AGE * age + _JUMP_PER_WAITING_TASK * waiting
        bulk, slope = task_cost**_COST_EXPONENT * (1 + _BULK_PER_AGE * age), self._slope(state)
        return jump * slope, bulk * slope ** (1 - _COST_EXPONENT)

    def _for_the_receiver(self, state: State) -> tuple[Floats, Floats]:
        """Both follow the age that a delivery would remove, scaled as by Max-Weight."""
        gain = np.maximum(state.receiver_aoi - state.head_aoi, 1) + _EXTRA_GAIN_SLOTS
        chance = np.maximum(self.planner.success_chance(state), 1e-12)
        gain = gain * self._slope(state) / np.sqrt(self.system.weights * chance)
        return _JUMP_PER_GAIN * gain, _BULK_PER_GAIN * gain

    def _slope(self, state: State) -> Floats:
        """What a slot of age costs at the device's present age. It is 1 with no penalty."""
        if self.system.penalty is None:
            return np.ones(self.system.num_devices)
        age = self.planner.age_at_stake(state)
        return np.where(age > 0, self.planner.cost_at_stake(state) / np.maximum(age, 1), 1.0)

    def _usual_energy_cost(self) -> Floats:
        """Of a slot: its budget, or what a battery has given so far, at the usual price."""
        if isinstance(self.budget, BatteryPrices):
            return self.budget.base * self.spent_j
        return self.budget.values * self.system.budget_j
