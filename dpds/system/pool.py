"""All tasks, as linked lists in one pool, and the kernels that read them.

A device has two lists: its queue, and the tasks that have left it and wait at a server. The
devices are independent here, so they may be those of many copies of a system.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records
from dpds.system.tables import SEEN


class Rules(NamedTuple):
    """What the kernels know of the world. They take it as one array, whose places are `RULE`."""

    capacity: float
    deadline_slots: float
    replaces_waiting: bool
    replaces_head: bool
    deadline_at_server: bool
    carry_over: bool
    any_order: bool  # whether a queue can be in another order than that of birth
    slow_servers: int  # 0 if bits are computed as they are sent, and else the number of stations
    station_row: int  # the rows that parts have declared; 0 where there is none
    route_row: int
    route_taken_row: int
    front_row: int  # the first row of the tasks that `front` shows, and their numbers in each list
    queued_shown: int
    sent_shown: int


RULE: Any = Rules._make(range(len(Rules._fields)))
# Places in `counts`: the size of the stack `free`, and the rows of `log` filled in this slot.
FREE, LOGGED = range(2)


@functools.cache
def task_type(stations: int) -> np.dtype:
    """A task. `server_bits` are those of its bits that wait at each station's server."""
    whole = [(name, "i8") for name in ("birth", "next", "route")]
    return np.dtype([*whole, ("bits", "f8"), ("server_bits", "f8", (stations,))])


@functools.cache
def device_type(stations: int) -> np.dtype:
    """A device's two lists."""
    return np.dtype(
        [
            *((name, "i8") for name in ("head", "tail", "length")),
            *((name, "i8") for name in ("sent_head", "sent_tail", "sent_length")),
            ("sent_bits", "f8", (stations,)),  # at each server, of the tasks in that second list
            ("in_service", "i8"),  # 1 if the head task was served in this slot, or could have been
            ("received", "i8"),  # the birth slot of the newest task delivered
            ("unlisted", "i8"),  # in a trial, the tasks in the queue that are not in its list
        ]
    )


@inlined
def release(free: Ints, counts: Ints, place: int) -> None:
    free[counts[FREE]] = place
    counts[FREE] += 1


@inlined
def append_to_queue(device: Records, tasks: Records, place: int) -> None:
    if device.length:
        tasks[device.tail].next = place
    else:
        device.head = place
    device.tail = place
    device.length += 1


@inlined
def append_to_sent(device: Records, tasks: Records, place: int) -> None:
    if device.sent_length:
        tasks[device.sent_tail].next = place
    else:
        device.sent_head = place
    device.sent_tail = place
    device.sent_length += 1
    for station in range(len(device.sent_bits)):
        device.sent_bits[station] += tasks[place].server_bits[station]


@inlined
def remove_from_sent(device: Records, tasks: Records, previous: int, place: int) -> None:
    """`previous` is the place of the task before it, or −1."""
    if previous < 0:
        device.sent_head = tasks[place].next
    else:
        tasks[previous].next = tasks[place].next
    if place == device.sent_tail:
        device.sent_tail = previous
    device.sent_length -= 1


@inlined
def is_at_a_server(task: Records) -> bool:
    total = 0.0
    for station in range(len(task.server_bits)):
        total += task.server_bits[station]
    return total > 0


@inlined
def begun(device: Records, rules: Floats) -> int:
    """How many tasks, from the head of the queue, can have bits at a server."""
    return int(device.length if rules[RULE.any_order] else min(device.length, 1))


@inlined
def waiting_bits(device: Records, tasks: Records, rules: Floats, station: int) -> float:
    """The device's bits at a server: of the tasks that have left it, and of those in its queue."""
    bits, place = device.sent_bits[station], device.head
    for _ in range(begun(device, rules)):
        bits += tasks[place].server_bits[station]
        place = tasks[place].next
    return float(bits)


@compiled
def server_bits(devices: Records, tasks: Records, rules: Floats, station: int) -> Floats:
    """Each device's bits that wait at this station's server."""
    bits = np.empty(len(devices))
    for i, device in enumerate(devices):
        bits[i] = waiting_bits(device, tasks, rules, station)
    return bits


@compiled
def observe(
    devices: Records, tasks: Records, rules: Floats, slot: int, gain: Floats, seen: Floats
) -> None:
    """Fill in the rows of `SEEN`, and the head task's route, in a table of zeros."""
    route_row, slow_servers = int(rules[RULE.route_row]), rules[RULE.slow_servers]
    for i, device in enumerate(devices):
        seen[SEEN.channel_gain, i] = gain[i]
        seen[SEEN.receiver_aoi, i] = slot - device.received
        seen[SEEN.queue, i] = device.length + device.unlisted
        seen[SEEN.unfinished, i] = device.length + device.unlisted + device.sent_length
        if device.length:
            seen[SEEN.remaining_bits, i] = tasks[device.head].bits
            seen[SEEN.aoi, i] = seen[SEEN.head_aoi, i] = slot - tasks[device.head].birth
            seen[SEEN.newest_aoi, i] = slot - tasks[device.tail].birth
            if route_row:
                seen[route_row, i] = tasks[device.head].route
        if slow_servers:
            for station in range(len(device.sent_bits)):
                seen[SEEN.server_bits, i] += waiting_bits(device, tasks, rules, station)
            if device.sent_length:
                seen[SEEN.aoi, i] = max(seen[SEEN.aoi, i], slot - tasks[device.sent_head].birth)
    if rules[RULE.any_order]:
        _find_oldest_and_newest(devices, tasks, slot, seen)


@compiled
def _find_oldest_and_newest(devices: Records, tasks: Records, slot: int, seen: Floats) -> None:
    for i, device in enumerate(devices):
        place = device.head
        for _ in range(device.length):
            seen[SEEN.aoi, i] = max(seen[SEEN.aoi, i], slot - tasks[place].birth)
            seen[SEEN.newest_aoi, i] = min(seen[SEEN.newest_aoi, i], slot - tasks[place].birth)
            place = tasks[place].next
        place = device.sent_head
        for _ in range(device.sent_length):
            seen[SEEN.aoi, i] = max(seen[SEEN.aoi, i], slot - tasks[place].birth)
            place = tasks[place].next


@compiled
def queue_places(devices: Records, tasks: Records, i: int) -> Ints:
    """The places of device i's tasks, from the head of its queue on."""
    places, place = np.empty(devices[i].length, np.int64), devices[i].head
    for k in range(len(places)):
        places[k], place = place, tasks[place].next
    return places
