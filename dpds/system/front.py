"""The first tasks of each list, as the last rows of the table `seen`, and a pool made from those.

A trial needs nothing but a state's table, and so can know nothing that the agent has not seen.

The rows hold the tasks of the queue, then those that have left it, and then that list's totals at
each server. The head task's bits and age are left out, as every table has them.
"""

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system import pool
from dpds.system.limits import Records
from dpds.system.pool import RULE, Rules
from dpds.system.tables import SEEN

# A task's rows. Its route has one if tasks have routes, and its bits one for each slow server.
_BITS, _AGE, _OTHERS = range(3)
# Where only the head task can leave in a slot, the next one is all that can come into view.
SHALLOW, DEEP = 2, 8


def height(rules: Rules) -> int:
    """That of the table `seen`."""
    if not rules.queued_shown:
        return rules.front_row
    tasks, per_task = (
        rules.queued_shown + rules.sent_shown,
        bool(rules.route_row) + rules.slow_servers,
    )
    return rules.front_row + tasks * (_OTHERS + per_task) - _OTHERS + rules.slow_servers


def places(rules: Rules) -> int:
    """That a device needs in a trial: also for the rest of each list, and for a new task."""
    return rules.queued_shown + rules.sent_shown + 3


@inlined
def _layout(rules: Floats) -> tuple[int, int, int, int]:
    """Where the head task would begin, the rows of a task, and its rows of routes and servers."""
    routes, servers = int(rules[RULE.route_row] > 0), int(rules[RULE.slow_servers])
    return int(rules[RULE.front_row]) - _OTHERS, _OTHERS + routes + servers, routes, servers


@inlined
def _write_others(task: Records, routes: int, servers: int, seen: Floats, row: int, i: int) -> None:
    if routes:
        seen[row + _OTHERS, i] = task.route
    for station in range(servers):
        seen[row + _OTHERS + routes + station, i] = task.server_bits[station]


@inlined
def _read_others(task: Records, routes: int, servers: int, seen: Floats, row: int, i: int) -> None:
    if routes:
        task.route = int(seen[row + _OTHERS, i])
    for station in range(servers):
        task.server_bits[station] = seen[row + _OTHERS + routes + station, i]


@compiled
def observe(
    devices: Records, tasks: Records, rules: Floats, slot: int, gain: Floats, seen: Floats
) -> None:
    """As `pool.observe`, with the first tasks too."""
    pool.observe(devices, tasks, rules, slot, gain, seen)
    queued, sent = int(rules[RULE.queued_shown]), int(rules[RULE.sent_shown])
    first, stride, routes, servers = _layout(rules)
    for i in range(len(devices) if queued else 0):
        device = devices[i]
        if device.length < 2 and not routes and not servers:
            continue
        place = device.head
        for k in range(min(device.length, queued)):
            task, row = tasks[place], first + k * stride
            if k:
                seen[row + _BITS, i], seen[row + _AGE, i] = task.bits, slot - task.birth
            _write_others(task, routes, servers, seen, row, i)
            place = task.next
        place = device.sent_head
        for k in range(min(device.sent_length, sent)):
            task, row = tasks[place], first + (queued + k) * stride
            seen[row + _AGE, i] = slot - task.birth
            _write_others(task, routes, servers, seen, row, i)
            place = task.next
        for station in range(servers):
            seen[first + (queued + sent) * stride + station, i] = device.sent_bits[station]


@compiled
def rebuild(devices: Records, tasks: Records, free: Ints, rules: Floats, seen: Floats) -> int:
    """Fill a pool of zeros with the tasks in `seen`, as of slot 0. Returns the free places.

    One task stands for the rest of each list. In the queue it is as large as the one before it.
    """
    queued, sent = int(rules[RULE.queued_shown]), int(rules[RULE.sent_shown])
    first, stride, routes, servers = _layout(rules)
    age_of_rest, place = SEEN.aoi if rules[RULE.any_order] else SEEN.newest_aoi, 0
    for i, device in enumerate(devices):
        device.received = -int(seen[SEEN.receiver_aoi, i])
        length = int(seen[SEEN.queue, i])
        for k in range(min(length, queued + 1)):
            task, row = tasks[place], first + k * stride
            if k == 0:
                task.bits, task.birth = seen[SEEN.remaining_bits, i], -int(seen[SEEN.head_aoi, i])
            elif k < queued:
                task.bits, task.birth = seen[row + _BITS, i], -int(seen[row + _AGE, i])
            else:
                task.bits, task.birth = tasks[place - 1].bits, -int(seen[age_of_rest, i])
            if k < queued:
                _read_others(task, routes, servers, seen, row, i)
            pool.append_to_queue(device, tasks, place)
            place += 1
        device.unlisted = length - device.length
        for k in range(min(int(seen[SEEN.unfinished, i]) - length, sent + 1) if sent else 0):
            task, row = tasks[place], first + (queued + k) * stride
            if k < sent:
                task.birth = -int(seen[row + _AGE, i])
                _read_others(task, routes, servers, seen, row, i)
            else:
                task.birth = tasks[place - 1].birth
                for station in range(servers):
                    rest = seen[row + station, i] - device.sent_bits[station]
                    task.server_bits[station] = max(rest, 0.0)
            pool.append_to_sent(device, tasks, place)
            place += 1
    spare = len(tasks) - place
    free[:spare] = np.arange(place, len(tasks))
    return spare
