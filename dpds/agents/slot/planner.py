"""From what each head task is worth to the slot's action, in any of the worlds that dpds ships.

An agent lists amounts that it could serve, its *options*, and their costs in the paper's world.
`SlotPlanner` adapts them for the slot optimiser:

- On a link that loses bits, sent bits count at their expected worth. The chance of a loss is taken
  at the budget's power, on an equal share of the band.
- The senders' places go to the devices that gain most from sending. A shared server puts a price on
  a sent bit, at which the devices send no more than it can compute in this slot.
- Partial service is discounted by the chance that the task is dropped before it ends.
- With `carry_over`, up to three tasks behind the head task get options, valued by their ages.

With batteries, stations, whole tasks, sampling, another rate, a server of unknown speed or a user's
`Part`, the general planner takes the options. Three rules are then added:

- Within a slot, a battery's last joule is dearer than its first, as by `BatteryPrices`.
- A whole task that is bound to the CPU costs what the CPU will take at its best pace, in energy and
  in delay. A slot of age counts as 4% of what a new task is worth, or 8% for `fixed_value`.
- A device with no task samples once half the square of its receiver's age has reached what its
  tasks usually cost. That is the best cycle for a lone device with steady costs.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from dpds.agents.estimates import TrafficEstimate
from dpds.agents.slot.by_trials import ByTrials, added_cost, coming_cost
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step

HANDLED = (
    Departure.RECEIVER_AGE
    | Departure.SENDER_LIMIT
    | Departure.LOSSES
    | Departure.BAND_NOISE
    | Departure.DROPS
    | Departure.CARRY_OVER
    | Departure.SERVER_DELAY
)
# The optimiser's formulas do not hold in these worlds, so the general planner takes its place.
BY_TRIALS = (
    Departure.OTHER_RATE
    | Departure.INTERFERENCE
    | Departure.BATTERY
    | Departure.STATIONS
    | Departure.WHOLE_TASKS
    | Departure.SAMPLING
    | Departure.OTHER_PART
)

_TASKS_PER_SLOT = 4  # the most that a device plans to serve, where service carries over
_SERVER_FILL = 1 - 1e-9  # so that rounding leaves no bit waiting


class SlotPlanner(Stateful):
    """The slot optimiser, adapted to the link, the queue and the server of the agent's system.

    In each slot call `offer`, or fill in `options` as if in the paper's world. Then call `solve`,
    and after the slot `follow`.

    Args:
        system: The agent's `system`.
        levels: How many amounts of its head task a device may serve, besides none.
        swaps: As for `SlotOptimiser`. They gain most on a narrow band.
    """

    saved = ("traffic", "waiting", "by_trials")

    def __init__(self, system: System, levels: int = 12, *, swaps: bool = True) -> None:
        count, departures = system.num_devices, system.departures
        self._system, self._levels, self._rule = system, levels, system.queue.rule
        self._in_papers_world = not departures
        self._lossy = Departure.LOSSES in departures
        self._server_delays = Departure.SERVER_DELAY in departures
        self._max_senders = min(system.max_senders or count, count)
        tasks = _TASKS_PER_SLOT if system.queue.carry_over else 1
        self._optimiser = SlotOptimiser(
            system, tasks * levels + 1, swaps=swaps, noise_w_per_hz=system.link.noise_w_per_hz
        )
        unknown_server = self._server_delays and math.isinf(system.server.speed_hz)
        self._needs_trials = unknown_server or bool(departures & BY_TRIALS)
        self.by_trials = ByTrials(system)
        self.records = self._optimiser.records  # its `noise_w` is that of the whole band
        self.traffic = TrafficEstimate(system)
        # The birth slot and the size of each task behind a device's head task.
        self.waiting: list[deque[tuple[int, float]]] = [deque() for _ in range(count)]

    @property
    def mu(self) -> float:
        """The price of a hertz in the last slot."""
        return self._optimiser.mu

    def admission_cost(self, bits: Floats) -> Floats:
        """What a place among the senders, and `bits` at the server, cost in the last slot."""
        return self._optimiser.place_price + self._optimiser.server_price * bits

    def options(self) -> tuple[Floats, Floats, Ints]:
        """The optimiser's `bits`, `value` and `counts`, for none to all of each head task."""
        optimiser, head = self._optimiser, slice(self._levels + 1)
        return optimiser.bits[:, head], optimiser.value[:, head], optimiser.counts

    def offer(self, worth: Floats, state: State) -> None:
        """Fill in `options`: all of a head task is worth `worth` [N], and a part in proportion."""
        _list_shares(state.remaining_bits, np.asarray(worth, dtype=np.float64), *self.options())

    def offer_costs(self, cost_of_leaving: Callable[[State, Floats], Floats], state: State) -> None:
        """Fill in `options` from what it costs to leave some bits [N, any] of each head task."""
        self.offer(np.zeros(self._system.num_devices), state)  # lists the amounts
        served_bits, value, _ = self.options()
        cost = cost_of_leaving(state, state.remaining_bits[:, None] - served_bits)
        value[:] = cost - cost[:, :1]

    def head_age(self, state: State) -> Ints:
        """The age of the task to which `remaining_bits` belongs."""
        return state.head_aoi if self._server_delays else state.aoi

    def age_at_stake(self, state: State) -> Ints:
        """The head task's age; or the part of the receiver's age that the device could remove."""
        if self._system.objective == "head_age":
            return self.head_age(state)
        # A full queue turns fresher tasks away, so waiting costs as if it held a new one.
        freshest = np.where(state.queue >= self._rule.capacity, 1, state.newest_aoi)
        return np.where(state.queue > 0, np.maximum(state.receiver_aoi - freshest, 1), 0)

    def cost_at_stake(self, state: State) -> Floats:
        """`age_at_stake` as a cost: how much of the penalty it makes up, in the coming slots."""
        system, stake = self._system, self.age_at_stake(state)
        if system.penalty is None:
            return stake.astype(np.float64)
        age = system.age(state)
        cost = coming_cost(system, age) - coming_cost(system, age - stake)
        # Past a threshold, this task cannot lower the penalty. But it blocks the one that can.
        return np.where((cost <= 0) & (stake > 0), added_cost(system, age), cost)

    def success_chance(self, state: State) -> Floats:
        """That a transmission arrives, at the budget's power on an equal share of the band."""
        system, count = self._system, self._system.num_devices
        if not self._lossy:
            return np.ones(count)
        senders = min(max(int(np.count_nonzero(state.queue)), 1), self._max_senders)
        power_w = np.minimum(system.budget_w, system.tx_power_max_w)
        sending = power_w, np.full(count, system.bandwidth_hz / senders), state.channel_gain
        with np.errstate(divide="ignore", invalid="ignore"):  # as for a device that cannot send
            sent_bits = system.link.sent_bits(*sending, state.remaining_bits)
            chance = system.link.success_chance(*sending, sent_bits)
        return np.where(sent_bits > 0, chance, 1.0)

    def survival_chance(self, state: State) -> Floats:
        """About the chance that a head task which is left unfinished will not be dropped."""
        slots_left = np.maximum(self._rule.deadline_slots - self.head_age(state) + 1, 1)
        chance = 1 - 1 / slots_left
        return chance * (1 - self.traffic.rate) if self._rule.replaces_head else chance

    def server_bits_per_slot(self) -> float:
        """What the server can compute, at the devices' mean cycles per bit; ∞ if it is unknown."""
        cycles = self._system.server.speed_hz * self._system.slot_s
        return cycles / float(np.mean(self._system.cycles_per_bit))

    def on_its_own(self, price: Floats, state: State) -> tuple[Floats, Floats]:
        """As `SlotOptimiser.on_its_own`. It uses up the options."""
        self._adapt_options(state)
        return self._optimiser.on_its_own(price, state.channel_gain)

    def solve(self, price: Floats, state: State) -> Action:
        """The action, at these prices of energy per joule. It uses up the options."""
        if not self._in_papers_world:
            self._adapt_options(state)
        if self._needs_trials:
            optimiser = self._optimiser
            options = optimiser.bits, optimiser.value, optimiser.counts
            return self.by_trials.solve(price, state, options, self.traffic.mean_bits)
        return self._optimiser.solve(price, state.channel_gain)

    def charges(self, step: Step) -> Floats:
        """What each device's use of the band, of a place and of the server cost the others."""
        if self._needs_trials:
            return self.by_trials.planner.rent / self._system.weights
        charges = self.mu * step.action.bandwidth_hz
        if not self._in_papers_world:
            admission = self.admission_cost(step.outcome.sent_bits)
            charges += np.where(step.action.bandwidth_hz > 0, admission, 0.0)
        return charges / self._system.weights

    def follow(self, step: Step) -> None:
        """Take in the slot's arrivals."""
        if self._in_papers_world:
            return
        self.traffic.update(step.arrival_bits)
        if self._needs_trials:
            self.by_trials.follow(step)
        if self._system.queue.carry_over:
            for i, waiting in enumerate(self.waiting):
                if step.next_state.newest_aoi[i] == 1:
                    waiting.append((self.traffic.slots - 1, float(step.arrival_bits[i])))
                while waiting and len(waiting) >= step.next_state.queue[i]:
                    waiting.popleft()

    def _adapt_options(self, state: State) -> None:
        if self._system.queue.carry_over:
            self._add_waiting_tasks(state)
        if self._rule.replaces_head or self._rule.deadline_slots < math.inf:
            self._optimiser.value[:, : self._levels] *= self.survival_chance(state)[:, None]
        self._optimiser.loss_chance[:] = 1 - self.success_chance(state)
        if self._system.server.speed_hz < math.inf:
            room = self.server_bits_per_slot() * _SERVER_FILL - state.server_bits.sum()
            self._optimiser.server_room = max(room, 0.0)

    def _add_waiting_tasks(self, state: State) -> None:
        """Repeat the head task's options for the next tasks, with values scaled by their ages."""
        levels, bits, value = self._levels, self._optimiser.bits, self._optimiser.value
        at_stake, head = self.age_at_stake(state), slice(1, levels + 1)
        for i in np.flatnonzero(state.queue > 1):
            shares, age_before = bits[i, head] / state.remaining_bits[i], state.head_aoi[i]
            for task, (birth, size_bits) in zip(
                range(1, _TASKS_PER_SLOT), self.waiting[i], strict=False
            ):
                age = self.traffic.slots - birth
                if self._system.objective == "head_age":
                    stake = age
                else:  # the task before it will have set the receiver's age
                    stake = at_stake[i] - (state.receiver_aoi[i] - age_before)
                last = task * levels  # the option that ends the task before it
                options = slice(last + 1, last + levels + 1)
                bits[i, options] = bits[i, last] + shares * size_bits
                value[i, options] = value[i, last] + value[i, head] * max(stake, 1) / at_stake[i]
                self._optimiser.counts[i], age_before = options.stop, age


@compiled
def _list_shares(left: Floats, worth: Floats, bits: Floats, value: Floats, counts: Ints) -> None:
    levels = bits.shape[1] - 1
    for i in range(len(left)):
        counts[i] = levels + 1 if left[i] > 0 else 1
        for k in range(counts[i]):
            share = (k / levels) ** 2  # finer near 0, where a little cheap computing pays
            bits[i, k], value[i, k] = share * left[i], -worth[i] * share
