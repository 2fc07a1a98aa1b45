"""What passes between the simulator and an agent. Every array has shape [N]."""

import functools
import operator
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.system.extras import WithExtras
from dpds.system.limits import read_only
from dpds.system.tables import DONE, SEEN, Tables

_tuple_of = tuple.__new__  # a named tuple's own constructor takes twice as long
_INT = np.dtype(np.int64)
_AOI_AND_QUEUE = slice(SEEN.aoi, SEEN.queue + 1)
_bits_and_gain = operator.itemgetter(SEEN.remaining_bits, SEEN.channel_gain)
_action_rows = operator.itemgetter(DONE.cpu_hz, DONE.tx_power_w, DONE.bandwidth_hz)
_result_rows = operator.itemgetter(DONE.served_bits, DONE.energy_j, DONE.arrival_bits)
# Of each extra of every state: its row, and whether it is a whole number.
_EXTRAS = {
    "receiver_aoi": (SEEN.receiver_aoi, True),
    "head_aoi": (SEEN.head_aoi, True),
    "newest_aoi": (SEEN.newest_aoi, True),
    "server_bits": (SEEN.server_bits, False),
}


def _row(owner: Any, row: int, whole: bool) -> Any:
    """An extra is cut from the tuple's own copy of the slot's table when it is first read.

    Most agents read none, and building them all would slow the simulator by a third.
    """
    if "_table" not in vars(owner):
        raise AttributeError(
            f"This {type(owner).__name__} was not made by the simulator. Give it those of "
            f"{', '.join(owner.extras)} that are read, as keywords."
        )
    return read_only(owner._table[row].astype(np.int64 if whole else np.float64))


class _StateFields(NamedTuple):
    remaining_bits: Floats
    aoi: Ints
    queue: Ints
    channel_gain: Floats


class State(WithExtras, _StateFields):
    """s(t): what an agent sees at the start of a slot, as read-only copies.

    It unpacks as its first four attributes. The others are reached by name, and a state that you
    build has those that you give as keywords.

    Attributes:
        remaining_bits: [N], bits left of the head task; 0 for an empty queue.
        aoi: [N], slots since the birth of the oldest task that is neither delivered nor dropped, so
            at least 1; 0 for none. That is the head task, unless one waits at the server.
        queue: [N], tasks in the device's queue, the head task included.
        channel_gain: [N], the linear power gain h in this slot. The SNR is P·h / `noise_w`.
        receiver_aoi: [N], slots since the birth of the newest task delivered.
        head_aoi: [N], slots since the head task was born; 0 for an empty queue.
        newest_aoi: [N], the same for the newest task in the queue.
        server_bits: [N], each device's bits that wait at the server.
        station_gains: [stations, N], the gain to each station. `channel_gain` is to the nearest.
        nearest_station: [N], where there are several.
        route: [N], where tasks are offloaded whole: 0 if the head task has had no service, 1 if it
            is bound to the device, and 2 + s if it is bound to station s.
        battery_j: [N], where there are batteries: what each holds, in J.
        extras: The names of the other attributes, among them every `Level` that a part declares.
    """

    _table: Floats
    _extras: Mapping[str, tuple[int, bool]] = _EXTRAS

    @property
    def extras(self) -> tuple[str, ...]:
        return tuple(self._extras)

    @property
    def station_gains(self) -> Floats:
        names = [name for name in self._extras if name.startswith("channel_gain_")]
        return np.array([getattr(self, name) for name in names] or [self.channel_gain])

    def __getattr__(self, name: str) -> Any:
        if name not in self._extras:
            names = ", ".join((*self._fields, *self._extras))
            raise AttributeError(f"In this world a State has {names}, and no {name}.")
        values = vars(self)[name] = _row(self, *self._extras[name])
        return values


class _ActionFields(NamedTuple):
    cpu_hz: Floats
    tx_power_w: Floats
    bandwidth_hz: Floats


class Action(WithExtras, _ActionFields):
    """α(t): what an agent sets for one slot.

    A value beyond its limit stops the run, unless float32 rounding explains the excess. All the
    energy is charged, also where the queue is empty or the head task needs less.

    It unpacks as its first three attributes. The others are keywords, as is every `Choice` that a
    part declares. Each has a default, and is refused in a world without it.

    Attributes:
        cpu_hz: [N], the CPU frequency f in Hz, from 0 to `system.cpu_max_hz`.
        tx_power_w: [N], the transmit power P in W, from 0 to `system.tx_power_max_w`.
        bandwidth_hz: [N], the bandwidth W in Hz: at least 0, and at most `system.bandwidth_hz` in
            all at each station.
        station: [N], the number of the station that the device sends to. By default the nearest,
            or the one that its head task is bound to.
        sample: [N], 1 where the device makes a new task. By default where its queue is empty.

    Examples:
        Two devices, of which the first computes and the second sends:

        >>> import dpds, numpy as np
        >>> action = dpds.Action(np.array([1e9, 0]), np.array([0, 0.1]), np.array([0, 20e6]))
        >>> np.shape(action)
        (3, 2)
    """


class Outcome(NamedTuple):
    """What became of the bits and the tasks in one slot. Read it by name.

    Attributes:
        computed_bits: [N], bits of its tasks that the device's own CPU computed.
        sent_bits: [N], bits of its tasks that reached the server.
        lost: [N], 1 where the link lost the slot's transmission, and else 0.
        delivered: [N], the number of tasks whose last bit was computed.
        dropped: [N], the number of tasks that were dropped or replaced.
        deliveries: [tasks, 2], the device and the birth slot of each task delivered.
    """

    computed_bits: Floats
    sent_bits: Floats
    lost: Ints
    delivered: Ints
    dropped: Ints
    deliveries: Ints


class _StepFields(NamedTuple):
    state: State
    action: Action
    served_bits: Floats
    energy_j: Floats
    arrival_bits: Floats
    next_state: State


class Step(WithExtras, _StepFields):
    """One slot, as it happened. It unpacks as its attributes up to `next_state`.

    Attributes:
        state: What the agent saw.
        action: What was carried out, with any rounding excess cut back, and after any part's cut.
        served_bits: [N], bits taken off the queue's tasks; a lost surplus is not counted.
        energy_j: [N], joules spent in this slot. Compare it with `system.budget_j`.
        arrival_bits: [N], the size in bits of the task born in this slot, even if it was dropped;
            0 for none.
        next_state: What the agent sees next, with that task in its queue.
        outcome: The bits computed and sent, and the tasks delivered and dropped.
        records: [N] for each `Record` that a part declares, by name, such as `blocked`.
    """

    extras = ("outcome",)
    records: Mapping[str, Floats] = MappingProxyType({})
    _table: Floats
    _deliveries: Ints

    @functools.cached_property
    def outcome(self) -> Outcome:
        bits = (_row(self, row, False) for row in (DONE.computed_bits, DONE.sent_bits))
        counts = (_row(self, row, True) for row in (DONE.lost, DONE.delivered, DONE.dropped))
        self._deliveries.setflags(write=False)
        return Outcome._make((*bits, *counts, self._deliveries))


def state_of(seen: Floats, tables: Tables) -> State:
    """The state that takes the table `seen` as its own. Its arrays have the shape of a row."""
    table, whole = read_only(seen), read_only(seen[_AOI_AND_QUEUE].astype(_INT))
    bits, gain = _bits_and_gain(table)
    state = _tuple_of(State, (bits, whole[0], whole[1], gain))
    state._table = table
    if tables.levels:
        state._extras = _EXTRAS | {
            level.name: (tables.seen[level.name], level.whole) for level in tables.levels
        }
    return state


def table_of(state: State, tables: Tables) -> Floats:
    """A new table `seen` of a state, with whatever was changed by `_replace`."""
    if "_table" not in vars(state):
        raise DpdsError(
            "A trial needs a state that the simulator or a trial has made. To make one up, change "
            "such a state with `_replace`."
        )
    table = state._table.copy()
    for name, values in (state._asdict() | vars(state)).items():
        if name in tables.seen:
            table[tables.seen[name]] = values
    table[SEEN.unfinished] += table[SEEN.queue] - state._table[SEEN.queue]
    return table


def choices_of(action: Action, tables: Tables) -> dict[str, Any]:
    """The fields of an action that parts have declared. Raises for any other."""
    choices = dict(getattr(action, "__dict__", {}))
    if "station" in choices and "station" not in tables.done and not np.any(choices["station"]):
        del choices["station"]  # the only station is station 0
    known = [choice.name for choice in tables.choices]
    for name in choices.keys() - known:
        key = {"station": "system.stations_m", "sample": "system/arrivals=at_will"}.get(name)
        cure = f"Remove it, or add {key}." if key else "Remove it."
        fields = ", ".join([*Action._fields, *known])
        raise DpdsError(f"In this world an action has {fields}, and no {name}. {cure}")
    return choices


def step_of(
    state: State, done: Floats, next_state: State, deliveries: Ints, tables: Tables
) -> Step:
    """The step that takes the read-only table `done` as its own."""
    action = _tuple_of(Action, _action_rows(done))
    step = _tuple_of(Step, (state, action, *_result_rows(done), next_state))
    step._table, step._deliveries = done, deliveries
    for choice in tables.choices:
        setattr(action, choice.name, _row(step, tables.done[choice.name], choice.whole))
    if tables.records:
        step.records = {
            each.name: _row(step, tables.done[each.name], each.whole) for each in tables.records
        }
    return step
