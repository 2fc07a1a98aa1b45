"""One run's world: the slot dynamics (paper, section III), with its own chance."""

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.encoding import can_hold, digest
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system import feasibility
from dpds.system.draws import BLOCK_SLOTS, checked_block, gain_blocks
from dpds.system.dynamics import Dynamics
from dpds.system.limits import read_only
from dpds.system.params import System
from dpds.system.part import Component
from dpds.system.process import Arrivals, Channel
from dpds.system.radio import FIRST_GAIN_ROW
from dpds.system.tables import SEEN
from dpds.system.types import Action, Step, state_of, step_of


class Change(NamedTuple):
    """From `slot` on the system is `system`, and the tasks come from `arrivals` if it is given.

    `before` and `after` have the parts, newly built for each of the two systems. They tell which of
    a part's attributes it has derived from its system.
    """

    slot: int
    system: System
    arrivals: Arrivals | None
    before: Mapping[str, Component]
    after: Mapping[str, Component]


class _Members(dict[str, Stateful]):
    """Objects by name, which a checkpoint holds as one."""

    def state_dict(self) -> dict[str, Any]:
        return {name: member.state_dict() for name, member in self.items()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for name, own in state.items():
            self[name].load_state_dict(own)


class Simulator(Stateful):
    """In each slot: see `state`, act, serve the head task, then add the task born in the slot.

    It hands out copies, and never reads `system`, `state` or a `Step` again. So an agent that
    changes an array in place, as torch lets it, harms only itself.

    Attributes:
        state: What an agent sees now.
        own_system: The present system, which must not be handed to a user's code.
        record: The true tables `seen` and `done` of the last slot, never for an agent.
        blocks: What has been drawn for the present block of slots, by name. The first axis of each
            is the slot's, and the last the device's.
    """

    saved = (
        *("slot", "queues", "levels", "blocks"),
        *("arrivals", "channel", "link", "queue", "server", "others"),
    )

    def __init__(
        self,
        system: System,
        arrivals: Arrivals,
        channel: Channel,
        parts: Mapping[str, Component] | None = None,
        other_channels: Sequence[Channel] = (),
        change: Change | None = None,
    ) -> None:
        """A part that is not given is a copy of the one in `system`.

        `channel` is that of station 0, and `other_channels` has those of the other stations.
        """
        given = parts or {}
        self.parts: dict[str, Any] = {
            key: given.get(key) or copy.deepcopy(part) for key, part in system.parts.items()
        }
        self.arrivals, self.channel, self.change = arrivals, channel, change
        self.link, self.queue = self.parts["link"], self.parts["queue"]
        self.server, self._channels = self.parts["server"], [channel, *other_channels]
        self.others = _Members(self.parts)
        for key in ("link", "queue", "server"):
            del self.others[key]
        self.others.update({f"channel_{k + 1}": own for k, own in enumerate(other_channels)})
        if change and change.arrivals:
            self.others["changed_arrivals"] = change.arrivals
        self.own_system, self._dynamics = system, Dynamics(system, [self.parts], 1)
        self.queues, self.levels = self._dynamics.queues, self._dynamics.hooks.levels
        self._change_slot = change.slot if change else -1
        self.slot = 0
        self.draw_block()
        self._observe()

    @functools.cached_property
    def system(self) -> System:
        """A copy of the present one. It is made on demand, as an environment resets often."""
        return self.own_system.copy()

    def step(self, action: Action) -> Step:
        """Play one slot. An infeasible action raises, and leaves the simulator as it was."""
        dynamics, state, seen, slot = self._dynamics, self.state, self._seen, self.slot
        values, choices = feasibility.as_arrays(self.own_system, action, slot)
        done, feasible = dynamics.begin(values, choices, seen)
        if not feasible:
            values = feasibility.rounded_off(self.own_system, values, choices, done, slot)
            done, feasible = dynamics.begin(values, choices, seen)
            if not feasible:
                raise DpdsError(f"Slot {slot}: a part's `default` is out of its choice's range.")
        play(dynamics, self.blocks, slot, seen, done)
        self.record = seen, done
        self.slot = slot = slot + 1
        if slot == self._change_slot:
            self.take_change()
        if slot % BLOCK_SLOTS == 0:
            self.draw_block()
        self._observe()
        table = read_only(done.copy())
        return step_of(state, table, self.state, self.queues.deliveries(), self.own_system.tables)

    def take_change(self) -> None:
        """Go on in the changed system."""
        assert self.change is not None
        self.own_system = self.change.system
        vars(self).pop("system", None)
        self._dynamics.set_limits(self.own_system)
        for key, part in self.parts.items():
            part.system = self.own_system.without_parts()
            for name, derived in vars(self.change.after[key]).items():
                first, now = getattr(self.change.before[key], name), getattr(part, name, None)
                comparable = name != "system" and can_hold([first, now, derived])
                if comparable and digest(now) == digest(first) != digest(derived):
                    setattr(part, name, derived)

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        if self.change and self.slot >= self.change.slot:
            self.take_change()
        self._observe()

    def draw_block(self) -> None:
        """Draw all that is left to chance in the `BLOCK_SLOTS` slots from `slot` on."""
        slot, count = self.slot, self.own_system.num_devices
        blocks = {"arrivals": checked_block(self.arrivals, "system.arrivals", slot, count)}
        if self.change and self.change.arrivals:
            changed = checked_block(self.change.arrivals, "system.change", slot, count)
            later = np.arange(slot, slot + BLOCK_SLOTS) >= self.change.slot
            blocks["arrivals"][later] = changed[later]
        blocks |= gain_blocks(self._channels, self.parts.get("observation"), slot)
        if self._dynamics.needs_luck:
            blocks["luck"] = checked_block(self.link, "system.link", slot, count)
        for key in self._dynamics.hooks.keys["chance"]:
            blocks[f"system.{key}"] = checked_block(self.parts[key], f"system.{key}", slot, count)
        self.blocks = blocks

    def _observe(self) -> None:
        self._seen, shown = observe(self._dynamics, self.blocks, self.slot)
        own = shown.copy() if shown is self._seen else shown
        self.state = state_of(own, self.own_system.tables)


def play(
    dynamics: Dynamics, blocks: Mapping[str, Floats], slot: int, seen: Floats, done: Floats
) -> None:
    """Carry out the action in `done`, with what `blocks` has drawn for this slot."""
    row, drawn = slot % BLOCK_SLOTS, {}
    luck = blocks["luck"][row] if dynamics.needs_luck else None
    for key in dynamics.hooks.keys["chance"]:
        drawn[key] = blocks[f"system.{key}"][row]
    dynamics.play(slot, seen, done, blocks["arrivals"][row], luck, drawn)


def observe(dynamics: Dynamics, blocks: Mapping[str, Floats], slot: int) -> tuple[Floats, Floats]:
    """The table `seen` of a slot: as it is, and as agents are shown it. They may be one array."""
    row = slot % BLOCK_SLOTS
    stations = blocks["stations"][row] if "stations" in blocks else None
    seen = dynamics.observe(slot, blocks["gain"][row], stations)
    if "shown_gain" not in blocks:
        return seen, seen
    shown = seen.copy()
    shown[SEEN.channel_gain] = blocks["shown_gain"][row]
    if stations is not None:
        shown[FIRST_GAIN_ROW : FIRST_GAIN_ROW + len(stations)] = blocks["shown_stations"][row]
    return seen, shown
