"""Every device's tasks, from birth to delivery. `pool`, `service` and `front` have the kernels."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system import front, pool, service
from dpds.system.disciplines import Task
from dpds.system.tables import DONE

# `keep` gets every task in every slot, so a run whose queues diverge would slow to a halt.
_MOST_TASKS_FOR_KEEP = 2000


class Queues(Stateful):
    """A slot costs O(N) whatever the backlog, and memory follows the largest backlog.

    `serve`, `compute` and `admit` write what happened in a slot into its table `done`. `observe`
    then fills in the next slot's table `seen`.
    """

    saved = ("devices", "tasks", "free", "counts")

    def __init__(self, num_devices: int, stations: int, rules: pool.Rules) -> None:
        self.devices = np.zeros(num_devices, pool.device_type(stations))
        self.devices["received"] = -1  # as if a task had come just before the run
        self.tasks = np.zeros(0, pool.task_type(stations))
        self.free = np.zeros(0, np.int64)  # a stack of the pool's unused places
        self.counts = np.zeros(2, np.int64)
        self._rules = np.array(rules, float)
        self._seen_shape = front.height(rules), num_devices
        self._trial_places = front.places(rules)
        self._fit_log()

    def rebuild(self, seen: Floats) -> None:
        """Hold the tasks that the table `seen` shows, with slot 0 as the present."""
        size = len(self.devices) * self._trial_places
        if len(self.tasks) != size:
            self.tasks, self.free = np.empty(size, self.tasks.dtype), np.empty(size, np.int64)
            self._fit_log()
        for records in (self.devices, self.tasks):
            records.view(np.uint8).fill(0)
        arrays = self.devices, self.tasks, self.free
        self.counts[pool.FREE] = front.rebuild(*arrays, self._rules, seen)

    def serve(self, slot: int, done: Floats) -> None:
        """Take the bits that were offered off the head tasks."""
        if self.counts.item(pool.FREE) < len(self.devices):
            self._grow()
        service.serve(*self._arrays, slot, done)

    def server_bits(self, station: int) -> Floats:
        """Each device's bits that wait at this station's server."""
        return pool.server_bits(self.devices, self.tasks, self._rules, station)

    def compute(self, slot: int, done: Floats, station: int, bits: Floats) -> None:
        """Let that server compute these of them."""
        service.compute(*self._arrays, slot, done, station, bits)

    def admit(self, slot: int, done: Floats) -> None:
        """Apply the queue's rule, and add the new tasks."""
        service.admit(self.devices, self.tasks, self.free, self.counts, self._rules, slot, done)

    def serve_and_admit(self, slot: int, done: Floats, arrival_bits: Floats) -> None:
        """Both, where nothing happens in between."""
        if self.counts.item(pool.FREE) < len(self.devices):
            self._grow()
        service.serve_and_admit(*self._arrays, slot, done, arrival_bits)

    def observe(self, slot: int, gain: Floats) -> Floats:
        """A new table `seen`, of the start of `slot`."""
        seen = np.zeros(self._seen_shape)
        front.observe(self.devices, self.tasks, self._rules, slot, gain, seen)
        return seen

    def deliveries(self) -> Ints:
        """A new array with a row for each task delivered in the last slot: device and birth."""
        return self._log[: self.counts.item(pool.LOGGED)].copy()

    def rearrange(
        self, i: int, slot: int, done: Floats, keep: Callable[[list[Task]], list[Task]]
    ) -> None:
        """After `admit`, leave in device i's queue what `keep` returns, in that order."""
        device, places = self.devices[i], pool.queue_places(self.devices, self.tasks, i)
        if len(places) > _MOST_TASKS_FOR_KEEP:
            raise DpdsError(
                f"Slot {slot}: a queue has grown beyond {_MOST_TASKS_FOR_KEEP:,} tasks, which is "
                "too many to hand to `keep` of system.queue in every slot. The agent cannot keep "
                "up: lower the load, or let the queue drop tasks."
            )
        ages, bits = (slot - self.tasks["birth"][places]).tolist(), self.tasks["bits"][places]
        in_service = itertools.chain([bool(device["in_service"])], itertools.repeat(False))
        tasks = list(map(Task, ages, bits.tolist(), in_service))
        unplaced = dict(zip(tasks, places.tolist(), strict=True))
        chosen = keep(tasks)
        try:
            kept = [unplaced.pop(task) for task in chosen]
        except (KeyError, TypeError):
            raise DpdsError(
                f"Slot {slot}: `keep` of system.queue must return a list of the tasks that it was "
                "given, unchanged and each at most once."
            ) from None
        for place in unplaced.values():
            self.free[self.counts[pool.FREE]] = place
            self.counts[pool.FREE] += 1
        done[DONE.dropped, i] += len(unplaced)
        device["length"] = len(kept)
        if kept:
            device["head"], device["tail"] = kept[0], kept[-1]
            self.tasks["next"][kept[:-1]] = kept[1:]

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self._fit_log()

    def _fit_log(self) -> None:
        """Call it whenever an array has been replaced."""
        self._log = np.empty((len(self.tasks), 2), np.int64)
        self._arrays = self.devices, self.tasks, self.free, self.counts, self._log, self._rules

    def _grow(self) -> None:
        """Make room for a new task of each device."""
        spare = self.counts[pool.FREE]
        size, extra = len(self.tasks), max(len(self.tasks), len(self.devices))
        self.tasks = np.concatenate([self.tasks, np.zeros(extra, self.tasks.dtype)])
        self.free = np.pad(self.free, (0, extra))
        self.free[spare : spare + extra] = np.arange(size, size + extra)
        self.counts[pool.FREE] += extra
        self._fit_log()
