"""Every device's tasks, from birth to delivery. `dpds.system.pool` has the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system import pool
from dpds.system.disciplines import Rule, Task
from dpds.system.tables import DONE, SEEN


class Queues(Stateful):
    """A slot costs O(N) whatever the backlog, and memory follows the largest backlog.

    `advance` writes what happened in a slot into its table `done`. `observe` then fills in the next
    slot's table `seen`.
    """

    saved = ("devices", "tasks", "free", "counts")

    def __init__(
        self, num_devices: int, rule: Rule | None = None, carry_over: bool = False
    ) -> None:
        self.devices = np.zeros(num_devices, pool.DEVICE)
        self.devices["received"] = -1  # as if a task had come just before the run
        self.tasks = np.zeros(0, pool.TASK)
        self.free = np.zeros(0, np.int64)  # a stack of the pool's unused places
        self.counts = np.zeros(2, np.int64)
        self._log = np.zeros((0, 2), np.int64)
        self._rule, self._carry_over = tuple(map(float, rule or Rule())), carry_over

    def advance(
        self,
        slot: int,
        done: Floats,
        arrival_bits: Floats,
        server: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """Serve the head tasks, let the server work, apply the rule, and add the new tasks.

        `server` turns each device's waiting bits into those computed. Without one, none wait.
        """
        if self.counts[pool.FREE] < len(arrival_bits):
            self._grow(max(len(self.tasks), len(arrival_bits)))
        arrays = self.devices, self.tasks, self.free, self.counts
        if server is None:
            pool.serve_and_admit(
                *arrays, self._log, slot, done, self._carry_over, arrival_bits, *self._rule
            )
            return
        pool.serve(*arrays, self._log, slot, done, self._carry_over, False)
        pool.compute(
            *arrays, self._log, slot, done, server(pool.server_bits(self.devices, self.tasks))
        )
        pool.admit(*arrays, slot, done, arrival_bits, *self._rule)

    def observe(self, slot: int, gain: Floats) -> Floats:
        """A new table `seen`, of the start of `slot`."""
        seen = np.zeros((len(SEEN), len(gain)))
        pool.observe(self.devices, self.tasks, slot, gain, seen)
        return seen

    def deliveries(self) -> Ints:
        """A new array with a row for each task delivered in the last slot: device and birth."""
        return self._log[: self.counts[pool.LOGGED]].copy()

    def rearrange(
        self, i: int, slot: int, done: Floats, keep: Callable[[list[Task]], list[Task]]
    ) -> None:
        """After `advance`, leave in device i's queue what `keep` returns, in that order."""
        device, places = self.devices[i], self._places(i)
        tasks = [
            Task(slot - birth, bits, False) for birth, _, bits, _ in self.tasks[places].tolist()
        ]
        if device["in_service"]:
            tasks[0] = tasks[0]._replace(in_service=True)
        unplaced = dict(zip(tasks, places, strict=True))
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

    def observe_rearranged(self, slot: int, seen: Floats) -> None:
        """Correct `seen` for queues whose oldest and newest tasks may stand anywhere."""
        for i in np.flatnonzero(self.devices["length"]).tolist():
            ages = slot - self.tasks["birth"][self._places(i)]
            seen[SEEN.aoi, i] = max(seen[SEEN.aoi, i], ages.max())
            seen[SEEN.newest_aoi, i] = ages.min()
        for i in np.flatnonzero(self.devices["sent_length"]).tolist():
            ages = slot - self.tasks["birth"][self._places(i, "sent_")]
            seen[SEEN.aoi, i] = max(seen[SEEN.aoi, i], ages.max())

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self._log = np.zeros((len(self.tasks), 2), np.int64)

    def _places(self, i: int, prefix: str = "") -> list[int]:
        places, following = [int(self.devices[i][f"{prefix}head"])], self.tasks["next"]
        for _ in range(self.devices[i][f"{prefix}length"] - 1):
            places.append(int(following[places[-1]]))
        return places

    def _grow(self, extra: int) -> None:
        size, spare = len(self.tasks), self.counts[pool.FREE]
        self.tasks = np.concatenate([self.tasks, np.zeros(extra, pool.TASK)])
        self.free = np.pad(self.free, (0, extra))
        self.free[spare : spare + extra] = np.arange(size, size + extra)
        self.counts[pool.FREE] += extra
        self._log = np.zeros((len(self.tasks), 2), np.int64)
