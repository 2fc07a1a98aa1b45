"""Replays of past slots, in which *shadows* run beside each device and meet the same chance.

A shadow starts with a random plan, and then follows the learner's own policy until it is started
again. So it explores at no cost to the run. The short-lived one stays near the real device, and the
long-lived one shows where a choice leads.
"""

from typing import NamedTuple

import numpy as np

from dpds.agents.general.planner import Planner
from dpds.agents.pds_general.memory import Memory, Slots
from dpds.core.arrays import Floats
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.tables import SEEN
from dpds.system.trials import Trials
from dpds.system.types import Action, State, state_of, table_of

_RESTART_CHANCES = np.array([0.7, 0.1])[:, None, None]  # of each shadow, in a slot
_JUMP_CHANCE = 0.03  # that a replay moves to another part of the memory
_FOREIGN_CHANCE = 0.2  # that a shadow starts from the device's state in another slot


class Replay(NamedTuple):
    """A step of the real device and of its shadows. States and actions have the shape [3, M, N].

    Attributes:
        now, then: The M slots, and the next ones.
        after: The post-decision state of `action` in `state`.
        next_state: What chance made of that.
    """

    now: Slots
    then: Slots
    state: State
    action: Action
    after: State
    next_state: State


class Shadows(Stateful):
    """M replays, each of which moves on by a slot at every `step`. Call `go_on` after each."""

    saved = ("slots", "seen", "actions")

    def __init__(self, system: System, planner: Planner, replays: int) -> None:
        self._system, self._planner, self._trials = system, planner, Trials(system)
        tables = system.tables
        self._level_rows = [tables.seen[level.name] for level in tables.own_levels]
        channels = [name for name in tables.seen if name.startswith(("channel_gain", "nearest_st"))]
        self._channel_rows = [tables.seen[name] for name in channels]
        self.slots = np.full(replays, -1)
        self.seen: Floats | float = 0.0  # [rows, 2, M, N], the shadows' states
        self.actions: Floats | float = 0.0  # [fields, 2, M, N]

    def step(self, memory: Memory, highest: Floats, rng: np.random.Generator) -> Replay:
        """Play the next slot of each replay. No jump takes a level beyond its `highest`."""
        held = memory.replayable()
        jump = (self.slots < held.start) | (self.slots >= held.stop)
        jump |= rng.random(len(jump)) < _JUMP_CHANCE
        self.slots = np.where(jump, rng.integers(held.start, held.stop, len(jump)), self.slots)
        now, then = memory[self.slots], memory[self.slots + 1]
        real, real_action = now.seen.swapaxes(0, 1)[:, None], now.action.swapaxes(0, 1)[:, None]

        fresh = self._fresh(memory, real, rng)
        restart = (rng.random(fresh.shape[1:]) < _RESTART_CHANCES) | jump[:, None]
        restart |= np.equal(self.seen, real).all(axis=0)  # it has nothing more to tell
        random_action = self._planner.at_random(state_of(fresh, self._system.tables), rng)
        seen = np.concatenate([real, np.where(restart, fresh, self.seen)], axis=1)
        shadows_action = np.where(restart, rows_of(random_action, self._system), self.actions)
        action = self._action(np.concatenate([real_action, shadows_action], axis=1))

        state = state_of(seen, self._system.tables)
        after, following = self._played(state, action, now, rng)
        for row, jumps, most in zip(
            self._level_rows, now.jumps.swapaxes(0, 1), highest, strict=True
        ):
            following[row] = (following[row] + jumps).clip(0, np.maximum(most, following[row]))
        following[self._channel_rows] = then.seen.swapaxes(0, 1)[self._channel_rows, None]
        self.seen = following[:, 1:].copy()
        states = (state_of(table, self._system.tables) for table in (after, following))
        return Replay(now, then, state, action, *states)

    def go_on(self, action: Action) -> None:
        """Take the action [3, M, N] for each `next_state` of the last step."""
        self.slots, self.actions = self.slots + 1, rows_of(action, self._system)[:, 1:]

    def _fresh(self, memory: Memory, real: Floats, rng: np.random.Generator) -> Floats:
        """The real state, or at times and for an idle device, that of another slot."""
        held, shape = memory.replayable(), (len(_RESTART_CHANCES), len(self.slots))
        other, spare = (memory.seen(rng.integers(held.start, held.stop, shape)) for _ in range(2))
        other = np.where(other[SEEN.queue] > 0, other, spare)
        foreign = (real[SEEN.queue] == 0) | (rng.random(other.shape[1:]) < _FOREIGN_CHANCE)
        fresh = np.where(foreign, other, real)
        fresh[self._channel_rows] = real[self._channel_rows]
        return fresh

    def _played(
        self, state: State, action: Action, now: Slots, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The tables after the action, before the new tasks and with them.

        A sample is a decision, so it is there before them, at the mean size.
        """
        samples = Departure.SAMPLING in self._system.departures
        new_bits = np.array([samples * now.mean_bits, now.born_bits])[:, None]
        tried = self._trials.of(state, action, alone=False, new_bits=new_bits)
        tables = table_of(tried.state, self._system.tables)
        if tried.if_lost is not None:
            lost = rng.random(now.born_bits.shape) >= tried.chance
            tables = np.where(lost, table_of(tried.if_lost.state, self._system.tables), tables)
        return tables[:, 0].copy(), tables[:, 1].copy()

    def _action(self, rows: Floats) -> Action:
        names = (choice.name for choice in self._system.tables.choices)
        return Action(*rows[:3], **dict(zip(names, rows[3:], strict=True)))


def rows_of(action: Action, system: System) -> Floats:
    """[fields, ...]: its first three, and then the choices."""
    return np.array([*action, *(getattr(action, each.name) for each in system.tables.choices)])
