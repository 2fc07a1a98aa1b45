"""One slot of one or many copies of a system. A run, an environment and a trial all play this.

limit → energy and offers → spend → link → serve → server → settle │ chance → new tasks
└──────────────── known, but for the link's luck ─────────────────┘
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system import radio
from dpds.system.departures import Departure
from dpds.system.disciplines import Queue
from dpds.system.front import DEEP, SHALLOW
from dpds.system.hooks import Hooks
from dpds.system.links import Link, Shannon
from dpds.system.params import System, server_key
from dpds.system.pool import Rules
from dpds.system.queues import Queues
from dpds.system.servers import Shared, Unlimited
from dpds.system.tables import DONE, OVER_OWN_LIMIT, SEEN

Parts = Mapping[str, Any]  # as `System.parts` has them


class Dynamics:
    """It draws nothing: it is given the gains, the link's luck, the arrivals and the parts' draws.

    Every array has one axis of copies × N devices, copy after copy. Users' parts get copies of
    arrays only. `dpds.system.tables` explains the tables `seen` and `done`.
    """

    def __init__(
        self,
        system: System,
        parts: Sequence[Parts],
        copies: int,
        link: Link | None = None,
        *,
        with_front: bool = True,
    ) -> None:
        """`parts` has one set for all copies, or each copy's own. One `link` serves them all.

        Trials need tables `with_front`, which is the first tasks of each device.
        """
        self._parts, self._copies, self._devices = parts, copies, system.num_devices
        self._stations = system.num_stations
        self._done_shape = len(system.tables.done), copies * self._devices
        self.set_limits(system)
        first, queue = parts[0], parts[0]["queue"]
        self._link = link or first["link"]
        self._couples = Departure.INTERFERENCE in system.departures
        self.needs_luck = type(self._link) is not Shannon or self._link.noise_w_per_hz is not None
        self.rearranges = type(queue).keep is not Queue.keep
        self._instant_server = type(first["server"]) is Unlimited
        self.hooks = Hooks(self._tables, parts, copies, self._devices)
        self._has_hooks = any(self.hooks.keys.values())
        self._has_levels = bool(self._tables.levels)
        self.queues = Queues(copies * self._devices, self._stations, self._rules(queue, with_front))

    def set_limits(self, system: System) -> None:
        """Hold actions to the limits of `system` from now on."""
        self._tables = system.tables
        self._limits = system.records(), system.max_senders or system.num_devices, self._stations

    def begin(
        self, action: Floats, choices: Mapping[str, Floats], seen: Floats
    ) -> tuple[Floats, bool]:
        """A new table `done` for `action` [3, copies × N], and whether it keeps every limit."""
        done = np.zeros(self._done_shape)
        chosen = not self._tables.choices or self._choose(action, choices, seen, done)
        return done, radio.apply(*self._limits, action, seen, done) and chosen

    def play(
        self,
        slot: int,
        seen: Floats,
        done: Floats,
        arrival_bits: Floats,
        luck: Floats | None,
        drawn: Mapping[str, Floats] | None,
        *,
        alone: bool = False,
    ) -> Floats | None:
        """Carry out the action in `done`, and fill in the rest. Returns the link's chances, if any.

        Args:
            luck: None unless `needs_luck`.
            drawn: Each part's draws. None ends the slot after its known half, as a trial does.
            alone: Whether each device has the link and the server to itself.
        """
        if self._has_hooks:
            self._limit(slot, seen, done)
            self.hooks.call("spend", seen, done)
        chance = None
        if luck is not None:
            shape = (self._copies, self._devices) if self._copies > 1 else (self._devices,)
            apart = alone and self._couples
            bits, chance = radio.transmit(self._link, self._stations, seen, done, shape, apart)
            radio.receive(slot, bits, chance, luck, done)
        if self._instant_server and not self._has_hooks:
            self.queues.serve_and_admit(slot, done, arrival_bits)
        else:
            done[DONE.arrival_bits] = arrival_bits
            self.queues.serve(slot, done)
            for station in range(0 if self._instant_server else self._stations):
                self.queues.compute(slot, done, station, self._server_work(slot, station, alone))
            self.hooks.call("settle", seen, done)
            if drawn is not None:
                self.hooks.call("chance", seen, done, drawn)
            self.queues.admit(slot, done)
        if self.rearranges and drawn is not None:
            for i in np.flatnonzero(self.queues.devices["length"]).tolist():
                copy, device = divmod(i, self._devices)
                keep = functools.partial(self._parts[copy]["queue"].keep, device)
                self.queues.rearrange(i, slot, done, keep)
        return chance

    def observe(self, slot: int, gain: Floats, stations: Floats | None = None) -> Floats:
        """A new table `seen`, of the start of `slot`. `stations` has the levels of `Stations`."""
        seen = self.queues.observe(slot, gain)
        if self._has_levels:
            levels, route_row = self.hooks.levels, self._tables.seen.get("route")
            if stations is not None:
                levels[: len(stations)] = stations
            if route_row:
                levels[route_row - len(SEEN)] = seen[route_row]
            seen[len(SEEN) : len(self._tables.seen)] = levels
        return seen

    def _rules(self, queue: Queue, with_front: bool) -> Rules:
        more_than_the_head_can_leave = queue.rule.deadline_slots < math.inf or queue.carry_over
        queued_shown = DEEP if more_than_the_head_can_leave or self.rearranges else SHALLOW
        return Rules(
            **queue.rule._asdict(),
            carry_over=queue.carry_over,
            any_order=self.rearranges,
            slow_servers=0 if self._instant_server else self._stations,
            station_row=self._tables.done.get("station", 0),
            route_row=self._tables.seen.get("route", 0),
            route_taken_row=self._tables.done.get("route_taken", 0),
            front_row=len(self._tables.seen),
            queued_shown=queued_shown if with_front else 0,
            sent_shown=0 if self._instant_server else DEEP,
        )

    def _choose(
        self, action: Floats, choices: Mapping[str, Floats], seen: Floats, done: Floats
    ) -> bool:
        """Fill in the fields that parts add to the action. False if any is out of range."""
        done[: len(action)], in_range = action, True
        for choice in self._tables.choices:
            values = choices.get(choice.name)
            if values is None:
                values = self.hooks.default(choice.name, seen, done).ravel()
            fits = (values >= 0) & (values <= choice.most)
            if choice.whole:
                fits &= values == np.round(values)
            done[self._tables.done[choice.name]] = np.where(fits, values, 0.0)
            if not fits.all():
                done[DONE.refused, ~fits], in_range = OVER_OWN_LIMIT, False
        return in_range

    def _limit(self, slot: int, seen: Floats, done: Floats) -> None:
        if not self.hooks.keys["limit"]:
            return
        asked = done[: DONE.energy_j].copy()
        self.hooks.call("limit", seen, done)
        if (done[: DONE.energy_j] > asked).any():
            keys = " or ".join(f"system.{key}" for key in self.hooks.keys["limit"])
            raise DpdsError(
                f"Slot {slot}: `limit` of {keys} may lower an action, but not raise it."
            )
        radio.apply(*self._limits, done, seen, done)

    def _server_work(self, slot: int, station: int, alone: bool) -> Floats:
        waiting_bits = self.queues.server_bits(station).reshape(self._copies, self._devices)
        servers = [parts[server_key(station)] for parts in self._parts]
        if type(servers[0]) is Shared:  # it has no memory, so one serves every copy
            compute = servers[0].compute_alone if alone else servers[0].compute
            return compute(waiting_bits).ravel()
        work = np.empty_like(waiting_bits)
        for copy, bits in enumerate(waiting_bits):
            server = servers[copy % len(servers)]
            computed = server.compute_alone(bits) if alone else server.compute(bits)
            if np.shape(computed) != bits.shape or not np.all(np.asarray(computed) >= 0):
                raise DpdsError(
                    f"Slot {slot}: `compute` of system.server must return an array with a number "
                    f"of bits, of at least 0, for each of the {self._devices} devices."
                )
            work[copy] = computed
        return work.ravel()
