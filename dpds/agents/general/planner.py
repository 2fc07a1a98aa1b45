"""From a value of the post-decision state to the slot's action, in any world."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from dpds.agents.general.actions import Actions
from dpds.agents.general.clearing import clear
from dpds.agents.general.coupling import agree
from dpds.agents.general.menu import PLAN, UNITS, Menu
from dpds.core.arrays import Floats, Ints
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.tables import Choice
from dpds.system.trials import Trial, Trials
from dpds.system.types import Action, State

Value = Callable[[Action, Trial], Floats]

_CHOICE_LEVELS = 5  # that are tried of a choice that is no whole number
# Here the devices do not get together what each would get alone.
_COUPLING = Departure.SERVER_DELAY | Departure.INTERFERENCE


class Rents(NamedTuple):
    """What a device's use of the shared resources costs the others, in weighted slots of AoI.

    Attributes:
        band: [..., N, candidates, UNITS + 1], for each share of the band and the place with it.
        bit: [..., N], for each bit that it sends or has waiting, where the devices are coupled.
    """

    band: Floats
    bit: Floats


class _Slot(NamedTuple):
    """What costs a plan."""

    state: State
    price: Floats
    value: Value
    new_bits: Any
    actions: Actions


class Planner:
    """Minimises Σ w·(λ·E + value) over a menu of plans for each device: the general planner.

    It learns what each plan would do from a `trial`. So it holds no rule of the queue, the server
    or any other part, and works in a world that you write. It trusts the gains that it is shown.

    Args:
        system: The agent's `system`.
        choices: The fields of the action, besides the station, that your value can judge, such as
            `"sample"`. The others keep their defaults.

    Attributes:
        rent: [N], after `solve`: what each device's plan cost the others, in weighted slots of AoI.
        rents: The same for every plan that it might have had, which `at_rents` takes.

    Examples:
        Each task that is left costs one slot of AoI:

        >>> import dpds, numpy as np
        >>> from dpds.api import make_env
        >>> env = make_env(num_devices=2, arrivals={"rate": 1}, offloading="whole")
        >>> state = env.simulator.step(dpds.Action(*np.zeros((3, 2)))).next_state
        >>> planner = Planner(env.system)
        >>> action = planner.solve(state, np.full(2, 10.0), lambda _, tried: tried.state.queue)
        >>> env.simulator.step(action).outcome.delivered.tolist()
        [1, 1]
    """

    def __init__(self, system: System, choices: Collection[str] = ()) -> None:
        count, places = system.num_devices, system.max_senders or system.num_devices
        self._system, self._records, self._trials = system, system.records(), Trials(system)
        self._choices = [choice for choice in system.tables.choices if choice.name in choices]
        self._idle = {choice.name: 0.0 for choice in self._choices}
        # A band is cut into cells, so that every sender can have a unit of one.
        self._cells = math.ceil(min(count / system.num_stations, places) / UNITS)
        self._places = places // self._cells
        self._unit_hz = system.bandwidth_hz / (self._cells * UNITS)
        self._menu = Menu(system, self._places)
        self.rent = np.zeros(count)
        self.rents = Rents(np.zeros((count, min(system.num_stations, 2), UNITS + 1)), self.rent)

    def solve(self, state: State, price: Floats, value: Value, new_bits: Any = 0.0) -> Action:
        """The action for `state`.

        Args:
            state: The present one. A device whose `channel_gain` is 0 does not send.
            price: [N], λ in slots of AoI per joule.
            value: From actions [B, N] and their trial to the cost of what each leaves, [B, N].
            new_bits: [N], the size to assume for a task that a device samples.
        """
        slot, weights = self._slot(state, price, value, new_bits), self._system.weights
        cell = slot.actions.stations * self._cells + (state.queue > 0).cumsum() % self._cells

        plans = self._menu.whole(state)
        cost = weights * self._cost_of(slot, plans, alone=True)[0]
        chosen, band_rents = clear(cost, plans, cell, self._places)
        if state.queue.any():
            near = self._menu.near(_picked(plans, chosen))
            plans = np.concatenate([plans, near], axis=1)
            cost = np.concatenate([cost, weights * self._cost_of(slot, near, alone=True)[0]])
            chosen, band_rents = clear(cost, plans, cell, self._places)
        plan, toll, sent_bits = _picked(plans, chosen), 0.0, np.zeros(self._system.num_devices)
        if self._system.departures & _COUPLING and plan[PLAN.units].any():
            plan, toll, sent_bits = self._together(slot, plan, _picked(cost, chosen).sum())

        self.rents = Rents(band_rents, np.full(self._system.num_devices, toll))
        self.rent = _band_rent(band_rents, plan) + toll * sent_bits
        return self._with_choices(slot, slot.actions.of(plan))[0]

    def at_rents(
        self, state: State, price: Floats, value: Value, rents: Rents, new_bits: Any = 0.0
    ) -> tuple[Action, Floats]:
        """For a batch of states: each device's best action if it paid `rents`, and its cost.

        The cost is λ·E + rent/w + value. Give the attribute `rents` as an earlier `solve` left it.
        To save time, this tries about half as many plans as `solve` does.
        """
        slot, plans = self._slot(state, price, value, new_bits), self._menu.short(state)
        cost, tried = self._cost_of(slot, plans, alone=True)
        rent = _band_rent(rents.band, plans) + rents.bit * (tried.sent_bits + state.server_bits)
        cost += rent / self._system.weights
        action = slot.actions.of(_picked(plans, cost.argmin(axis=0)))
        action, change = self._with_choices(slot, action)
        return action, cost.min(axis=0) + change

    def at_random(self, state: State, rng: np.random.Generator) -> Action:
        """A random action for each of a batch of states. A device sends in half of them.

        Each of the `choices` gets a random value too.
        """
        plans, shape = self._menu.short(state), state.queue.shape
        sends = plans[PLAN.units] > 0
        luck = rng.random(sends.shape) + (sends == (rng.random(shape) < 0.5))
        actions = Actions(self._system, self._records, state, self._unit_hz)
        choices = {choice.name: rng.choice(_levels(choice), shape) for choice in self._choices}
        return actions.of(_picked(plans, luck.argmax(axis=0)))._replace(**choices)

    def _slot(self, state: State, price: Floats, value: Value, new_bits: Any) -> _Slot:
        actions = Actions(self._system, self._records, state, self._unit_hz)
        born = new_bits if "sample" in self._idle else None
        return _Slot(state, price, value, born, actions)

    def _cost_of(self, slot: _Slot, plans: Floats, *, alone: bool) -> tuple[Floats, Trial]:
        action = slot.actions.of(plans)
        vars(action).update(self._idle)
        return self._cost(slot, action, alone=alone)

    def _cost(self, slot: _Slot, action: Action, *, alone: bool) -> tuple[Floats, Trial]:
        """λ·E + value, as the mean over the link's luck. It is infinite for what is not allowed."""
        tried = self._trials.of(slot.state, action, alone=alone, new_bits=slot.new_bits)
        later = slot.value(action, tried)
        if tried.if_lost is not None:
            later = tried.chance * later + (1 - tried.chance) * slot.value(action, tried.if_lost)
        cost = slot.price * tried.energy_j + later
        # To do nothing is always possible, even if a part then cancels the device.
        idle = (action.cpu_hz == 0) & (action.tx_power_w == 0)
        return np.where(tried.allowed | idle, cost, np.inf), tried

    def _together(self, slot: _Slot, plan: Floats, hoped: float) -> tuple[Floats, float, Floats]:
        """Plans within the same bands that allow for each other; a bit's rent; the bits they send.

        `hoped` is what `plan` would cost if each device were alone.
        """
        weights, devices = self._system.weights, np.arange(self._system.num_devices)

        def joint_cost(plans: Floats) -> Floats:
            return self._cost_of(slot, plans, alone=False)[0] @ weights

        if joint_cost(plan[:, None])[0] <= hoped + 1e-9 * abs(hoped):
            return plan, 0.0, np.zeros(self._system.num_devices)
        plans = self._menu.within_band(plan)
        cost, tried = self._cost_of(slot, plans, alone=True)
        chosen, toll, harm = agree(
            weights * cost, tried.sent_bits, lambda tries: joint_cost(plans[:, tries, devices])
        )
        sent_bits = _picked(tried.sent_bits, chosen)
        bits = max(sent_bits.sum() + slot.state.server_bits.sum(), 1.0)
        return _picked(plans, chosen), toll + harm / bits, sent_bits

    def _with_choices(self, slot: _Slot, action: Action) -> tuple[Action, Floats | float]:
        """Each choice in turn gets its best value. Also by how much they change the cost."""
        action, change = action._replace(**self._idle), 0.0
        for choice in self._choices:
            levels = _levels(choice)
            column = levels.reshape(-1, *[1] * slot.state.queue.ndim)
            cost, tried = self._cost(slot, action._replace(**{choice.name: column}), alone=True)
            cost[1:][~tried.allowed[1:]] = np.inf
            action = action._replace(**{choice.name: levels[cost.argmin(axis=0)]})
            change += cost.min(axis=0) - cost[0]
        return action, change


def _levels(choice: Choice) -> Floats:
    return np.linspace(0, choice.most, int(choice.most) + 1 if choice.whole else _CHOICE_LEVELS)


def _picked(options: Floats, chosen: Ints) -> Floats:
    """From [..., B, *chosen.shape], each device's option."""
    flat = options.reshape(*options.shape[: -chosen.ndim], chosen.size)
    picks = flat[..., chosen.ravel(), np.arange(chosen.size)]
    return picks.reshape(*picks.shape[:-1], *chosen.shape)


def _band_rent(band: Floats, plans: Floats) -> Floats:
    """Of each plan. `band` may lack the plans' first axes."""
    *shape, candidates, shares = band.shape
    first = np.arange(math.prod(shape)).reshape(shape) * candidates
    return band.take(((first + plans[PLAN.candidate]) * shares + plans[PLAN.units]).astype(int))
