"""What if I did this? The known half of a slot, for a batch of actions."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.system.departures import Departure
from dpds.system.dynamics import Dynamics
from dpds.system.params import System
from dpds.system.tables import DONE, OVER_OWN_LIMIT, SEEN
from dpds.system.types import Action, State, choices_of, state_of, table_of


class Trial(NamedTuple):
    """What each action would bring. Arrays have shape [B, N], for B actions. Read it by name.

    Attributes:
        state: The post-decision state: the start of the next slot if every transmission arrives,
            before any new task, harvest or fading. Its ages are those of the next slot.
        energy_j: What the device would spend.
        allowed: Whether the device would do as it is told: its fields are in range, and no part,
            such as an empty battery, cuts them.
        fits: [B], whether the devices together keep to each station's band and to `max_senders`.
        served_bits: The bits that would come off the device's tasks.
        sent_bits: Those of them that would reach a server.
        delivered: The tasks that would be delivered.
        dropped: Those that would be dropped.
        chance: That the device's transmission arrives. It is 1 if there is none.
        if_lost: The trial in which every transmission is lost that can be. None if none can.
    """

    state: State
    energy_j: Floats
    allowed: np.ndarray
    fits: np.ndarray
    served_bits: Floats
    sent_bits: Floats
    delivered: Ints
    dropped: Ints
    chance: Floats
    if_lost: "Trial | None"


def trial(
    system: System, state: State, action: Action, *, alone: bool = False, new_bits: Any = None
) -> Trial:
    """Ask what actions would do, by the simulator's own code. Nothing in the run changes.

    It uses only its arguments, so it knows nothing that the agent does not. It serves at most
    the first 8 tasks of a queue or at the servers, and stops before a queue's own `keep`.

    Args:
        system: The agent's `system`.
        state: One that the agent was given, or a trial's own, with a row for each action.
        action: Each field has shape [B, N], or one that broadcasts to it. B may be several axes.
        alone: Try each device as if the others did nothing. A row can then hold a different plan
            for each device, whatever they add up to.
        new_bits: Suppose that tasks of these sizes are born in this slot; 0 for none. Where devices
            sample, it is the size of a sample, and is needed to try one.

    Examples:
        The second action ends a task of 10,000 bits:

        >>> import dpds, numpy as np
        >>> from dpds.api import make_env
        >>> tasks = {"rate": 1, "size_min_bits": 1e4, "size_max_bits": 1e4}
        >>> env = make_env(num_devices=1, arrivals=tasks)
        >>> state = env.simulator.step(dpds.Action([0], [0], [0])).next_state
        >>> tried = trial(env.system, state, dpds.Action(np.array([[5e8], [1e9]]), 0, 0))
        >>> tried.state.remaining_bits.tolist(), (1000 * tried.energy_j).round(3).tolist()
        ([[5000.0], [0.0]], [[0.125], [1.0]])
    """
    return Trials(system).of(state, action, alone=alone, new_bits=new_bits)


class Trials:
    """For many trials in one system: it keeps its working memory from one to the next."""

    def __init__(self, system: System) -> None:
        self._system, self._dynamics = system, dict[int, Dynamics]()

    def of(self, state: State, action: Action, *, alone: bool, new_bits: Any = None) -> Trial:
        """As `trial`."""
        system, tables = self._system, self._system.tables
        table, choices = table_of(state, tables), choices_of(action, tables)
        if new_bits is None and "sample" in choices and np.any(choices["sample"]):
            raise DpdsError(
                "To try a sample, give `trial` the size that you expect it to have: new_bits."
            )
        fields = [*action, 0.0 if new_bits is None else new_bits, *choices.values()]
        try:
            shape = np.broadcast(np.empty((1, system.num_devices)), table[0], *fields).shape
        except ValueError:
            raise DpdsError(
                "Each field of a trial's action must have the shape "
                f"[actions, {system.num_devices}], or one that broadcasts to it."
            ) from None
        rows, seen = _spread(fields, shape), np.empty((len(table), *shape))
        seen[...] = table.reshape(len(table), *[1] * (seen.ndim - table.ndim), *table.shape[1:])
        seen = seen.reshape(len(seen), -1)
        asked, born, chosen = rows[:3], rows[3], dict(zip(choices, rows[4:], strict=True))
        dynamics = self._dynamics_for(math.prod(shape[:-1]))

        def play(luck: float, if_lost: Trial | None) -> Trial:
            dynamics.queues.rebuild(seen)
            dynamics.hooks.levels[...] = seen[len(SEEN) : len(tables.seen)]
            done, _ = dynamics.begin(asked, chosen, seen)
            lucks = np.full(len(born), luck) if dynamics.needs_luck else None
            chance = dynamics.play(0, seen, done, born, lucks, None, alone=alone)
            after = dynamics.observe(1, seen[SEEN.channel_gain]).reshape(-1, *shape)
            allowed = done[DONE.refused] != OVER_OWN_LIMIT
            allowed &= (done[: len(asked)] == asked).all(axis=0)
            for name, values in chosen.items():
                allowed &= done[tables.done[name]] == values
            done = done.reshape(-1, *shape)
            return Trial(
                state=state_of(after, tables),
                energy_j=done[DONE.energy_j],
                allowed=allowed.reshape(shape),
                fits=~done[DONE.refused].any(axis=-1),
                served_bits=done[DONE.served_bits],
                sent_bits=done[DONE.sent_bits],
                delivered=done[DONE.delivered].astype(np.int64),
                dropped=done[DONE.dropped].astype(np.int64),
                chance=np.ones(shape) if chance is None else chance.reshape(shape),
                if_lost=if_lost,
            )

        can_lose = Departure.LOSSES in system.departures
        return play(0.0, if_lost=play(np.nextafter(1.0, 0.0), None) if can_lose else None)

    def _dynamics_for(self, copies: int) -> Dynamics:
        if copies not in self._dynamics:
            self._dynamics[copies] = Dynamics(self._system, [self._system.parts], copies)
        return self._dynamics[copies]


def _spread(fields: list[Any], shape: tuple[int, ...]) -> Floats:
    """A flat row for each field."""
    rows = np.empty((len(fields), *shape))
    for row, values in zip(rows, fields, strict=True):
        row[...] = values
    return rows.reshape(len(rows), -1)
