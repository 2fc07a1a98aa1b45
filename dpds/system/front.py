"""The first tasks of each list, as the last rows of the table `seen`, and a pool made from those.

A trial needs nothing but a state's table, and so can know nothing that the agent has not seen.
"""

from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system import pool
from dpds.system.limits import Records
from dpds.system.pool import RULE
from dpds.system.tables import SEEN

_BITS, _AGE, _ROUTE, _SERVER_BITS = range(4)  # a task's rows; the last is one for each server
# Where only the head task can leave in a slot, the next one is all that can come into view.
SHALLOW, DEEP = 2, 8


class Front(NamedTuple):
    """Where the rows are: `queued` tasks of the queue, `sent` of the other list, and its totals."""

    first_row: int
    queued: int
    sent: int
    servers: int  # at which bits can wait

    @property
    def stop_row(self) -> int:
        """The height of the table."""
        tasks = self.queued + self.sent
        return self.first_row + tasks * (_SERVER_BITS + self.servers) + self.servers

    @property
    def places(self) -> int:
        """That a device needs in a trial: also for the rest of each list, and for a new task."""
        return self.queued + self.sent + 3


FRONT = Front(*range(len(Front._fields)))  # the kernels take one as an array


@inlined
def _row(front: Ints, k: int) -> int:
    """The first row of the k-th task. The sent ones follow those of the queue."""
    return int(front[FRONT.first_row] + k * (_SERVER_BITS + front[FRONT.servers]))


@inlined
def _write(task: Records, slot: int, servers: int, seen: Floats, row: int, i: int) -> None:
    seen[row + _BITS, i], seen[row + _AGE, i] = task.bits, slot - task.birth
    seen[row + _ROUTE, i] = task.route
    for station in range(servers):
        seen[row + _SERVER_BITS + station, i] = task.server_bits[station]


@inlined
def _read(task: Records, servers: int, seen: Floats, row: int, i: int) -> None:
    task.bits, task.birth = seen[row + _BITS, i], -int(seen[row + _AGE, i])
    task.route = int(seen[row + _ROUTE, i])
    for station in range(servers):
        task.server_bits[station] = seen[row + _SERVER_BITS + station, i]


@compiled
def observe(
    devices: Records,
    tasks: Records,
    rules: Floats,
    front: Ints,
    slot: int,
    gain: Floats,
    seen: Floats,
) -> None:
    """As `pool.observe`, with the first tasks too."""
    pool.observe(devices, tasks, rules, slot, gain, seen)
    queued, sent, servers = front[FRONT.queued], front[FRONT.sent], front[FRONT.servers]
    for i, device in enumerate(devices):
        place = device.head
        for k in range(min(device.length, queued)):
            _write(tasks[place], slot, servers, seen, _row(front, k), i)
            place = tasks[place].next
        place = device.sent_head
        for k in range(min(device.sent_length, sent)):
            _write(tasks[place], slot, servers, seen, _row(front, queued + k), i)
            place = tasks[place].next
        for station in range(servers):
            seen[_row(front, queued + sent) + station, i] = device.sent_bits[station]


@compiled
def rebuild(
    devices: Records, tasks: Records, free: Ints, rules: Floats, front: Ints, seen: Floats
) -> int:
    """Fill a pool of zeros with the tasks in `seen`, as of slot 0. Returns the free places.

    One task stands for the rest of each list. In the queue it is as large as the one before it.
    """
    queued, sent, servers = front[FRONT.queued], front[FRONT.sent], front[FRONT.servers]
    place = 0
    for i, device in enumerate(devices):
        device.received = -int(seen[SEEN.receiver_aoi, i])
        length = int(seen[SEEN.queue, i])
        for k in range(min(length, queued + 1)):
            task = tasks[place]
            if k < queued:
                _read(task, servers, seen, _row(front, k), i)
            else:
                age = SEEN.aoi if rules[RULE.any_order] else SEEN.newest_aoi
                task.bits, task.birth = tasks[place - 1].bits, -int(seen[age, i])
            if k == 0:  # a state that an agent has made up differs in these
                task.bits, task.birth = seen[SEEN.remaining_bits, i], -int(seen[SEEN.head_aoi, i])
            pool.append_to_queue(device, tasks, place)
            place += 1
        device.unlisted = length - device.length
        for k in range(min(int(seen[SEEN.unfinished, i]) - length, sent + 1) if sent else 0):
            task = tasks[place]
            if k < sent:
                _read(task, servers, seen, _row(front, queued + k), i)
            else:
                task.birth = tasks[place - 1].birth
                for station in range(servers):
                    total = seen[_row(front, queued + sent) + station, i]
                    task.server_bits[station] = max(total - device.sent_bits[station], 0.0)
            pool.append_to_sent(device, tasks, place)
            place += 1
    spare = len(tasks) - place
    free[:spare] = np.arange(place, len(tasks))
    return spare
