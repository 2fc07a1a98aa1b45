"""From a value of the post-decision state to the slot's action, in any world."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from dpds.agents.general.clearing import clear
from dpds.agents.general.menu import UNITS, Menu, menu
from dpds.core.arrays import Floats, Ints
from dpds.system.choices import AT_STATION, UNDECIDED
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.trials import Trial, trial
from dpds.system.types import Action, State

Value = Callable[[Action, Trial], Floats]

_DEVICES_PER_CELL = 12  # so that each can have a unit or two of its band
_CHOICE_LEVELS = 5  # that are tried of a choice that is no whole number
_TOLLS = np.geomspace(0.01, 2, 10)  # on a sent bit, in units of what such a bit gains on average
_MOST_SILENCINGS = 16
_FEW_UNITS = (1, 2, 5, 10, 20)
# Here the devices do not get together what each would get alone.
_COUPLING = Departure.SERVER_DELAY | Departure.INTERFERENCE


class _Cells(NamedTuple):
    """The last arguments of `clear`."""

    of_plan: Ints
    number: int
    places: int


class Planner:
    """Minimises Σ w·(λ·E + value) over a menu of plans for each device. Trials cost the plans.

    So it holds no rule of the queue, the server or any other part, and works in a world that you
    write. It takes the gains that it is shown for true.

    Args:
        system: The agent's `system`.
        choices: The fields of the action, besides the station, that your value can judge, such as
            `"sample"`. The others keep their defaults.

    Attributes:
        rent: [N], after `solve`: what each device's use of the band cost the others.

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
        self._system = system
        self._devices = np.arange(system.num_devices)
        self._choices = [choice for choice in system.tables.choices if choice.name in choices]
        self.rent = np.zeros(system.num_devices)

    def solve(
        self, state: State, price: Floats, value: Value, new_bits: Floats | None = None
    ) -> Action:
        """The action for `state`.

        Args:
            state: The present one. A device whose `channel_gain` is 0 does not send.
            price: [N], λ in slots of AoI per joule.
            value: From actions [B, N] and their trial to the cost of what each leaves, [B, N].
            new_bits: [N], the size to assume for a task that a device samples.
        """
        system = self._system

        def costs(action: Action, *, alone: bool) -> tuple[Floats, Trial]:
            samples = vars(action).get("sample")
            born = new_bits if samples is not None else None
            tried = trial(system, state, action, alone=alone, new_bits=born)
            later = value(action, tried)
            if tried.if_lost is not None:
                later = tried.chance * later + (1 - tried.chance) * value(action, tried.if_lost)
            cost = system.weights * (price * tried.energy_j + later)
            return np.where(tried.allowed, cost, np.inf), tried

        plans, cells = self._menu(state)
        cost, tried = costs(plans.action, alone=True)
        chosen, self.rent = clear(cost, plans.units, *cells)
        if system.departures & _COUPLING and np.count_nonzero(plans.units[chosen]) > 1:
            tries, rents = self._gentler(plans, cells, cost, tried.sent_bits, chosen)
            together, _ = costs(self._picked(plans.action, tries), alone=False)
            best = together.sum(axis=1).argmin()
            chosen, self.rent = tries[best], rents[best]
        action = self._picked(plans.action, chosen)
        for choice in self._choices:
            count = int(choice.most) + 1 if choice.whole else _CHOICE_LEVELS
            levels = np.linspace(0, choice.most, count)
            cost, _ = costs(action._replace(**{choice.name: levels[:, None]}), alone=True)
            action = action._replace(**{choice.name: levels[cost.argmin(axis=0)]})
        return action

    def _menu(self, state: State) -> tuple[Menu, _Cells]:
        system, busy = self._system, state.queue > 0
        places = system.max_senders or system.num_devices
        groups = math.ceil(busy.sum() / (_DEVICES_PER_CELL * system.num_stations))
        groups = min(max(groups, 1), places)
        places //= groups
        # Of one sender, more band is never worse.
        units = np.arange(1 if places > 1 else UNITS, UNITS + 1)
        if Departure.INTERFERENCE in system.departures:  # where a trial takes N times as long
            units = np.intersect1d(units, _FEW_UNITS)
        gains = state.station_gains * (state.channel_gain > 0)
        stations = self._stations(state, gains)
        unit_hz = system.bandwidth_hz / (groups * UNITS)
        candidates = stations, gains[stations, self._devices]
        plans = menu(system, state.remaining_bits, *candidates, unit_hz, units)
        idle = {choice.name: 0.0 for choice in self._choices}
        plans = plans._replace(action=plans.action._replace(**idle))
        cell = plans.station * groups + busy.cumsum() % groups
        return plans, _Cells(cell, system.num_stations * groups, places)

    def _stations(self, state: State, gains: Floats) -> Ints:
        """Each device's usual station, and of the others the one with the best gain."""
        if len(gains) == 1:
            return np.zeros((1, len(self._devices)), np.int64)
        route = getattr(state, "route", UNDECIDED)
        usual = np.where(route >= AT_STATION, route - AT_STATION, gains.argmax(axis=0))
        others = np.where(np.arange(len(gains))[:, None] == usual, -1.0, gains)
        return np.array([usual, others.argmax(axis=0)])

    def _gentler(
        self, plans: Menu, cells: _Cells, cost: Floats, sent_bits: Floats, chosen: Ints
    ) -> tuple[Ints, Floats]:
        """Choices [tries, N] that send less than the first, which is `chosen`; and their rents.

        Some put a toll on each bit that is sent. In the others, those who gain least fall silent.
        """
        silent = np.where(plans.units[:, None] == 0, cost, np.inf).argmin(axis=0)
        gain = cost[silent, self._devices] - cost[chosen, self._devices]
        tries, rents = [chosen], [self.rent]
        per_bit = gain.sum() / max(sent_bits[chosen, self._devices].sum(), 1.0)
        for toll in per_bit * _TOLLS:
            tolled, rent = clear(cost + toll * sent_bits, plans.units, *cells)
            tries.append(tolled)
            rents.append(rent + toll * sent_bits[tolled, self._devices])
        senders = np.flatnonzero(plans.units[chosen])
        for least in np.sort(gain[senders])[1:][-_MOST_SILENCINGS:]:
            tries.append(np.where(gain < least, silent, chosen))
            rents.append(np.where(gain < least, 0.0, self.rent))
        return np.array(tries), np.array(rents)

    def _picked(self, plans: Action, chosen: Ints) -> Action:
        fields = plans._asdict() | vars(plans)
        for name, values in fields.items():
            fields[name] = values[chosen, self._devices] if np.ndim(values) else values
        return Action(**fields)
