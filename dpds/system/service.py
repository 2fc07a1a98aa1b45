"""The kernels that change the pool in a slot: service, the servers' work, drops and new tasks."""

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.choices import AT_STATION, UNDECIDED
from dpds.system.limits import Records
from dpds.system.pool import (
    FREE,
    LOGGED,
    RULE,
    append_to_queue,
    append_to_sent,
    begun,
    is_at_a_server,
    release,
    remove_from_sent,
    waiting_bits,
)
from dpds.system.tables import DONE

_DEVICE, _BIRTH = range(2)  # the columns of `log`, which lists the tasks delivered
# Work that falls short of a task by less than this share of itself ends it: that is rounding.
_SLIVER = 1e-11


@inlined
def _done_of(bits: float, work: float) -> float:
    """How much of `bits` this much work does."""
    return bits if bits <= work * (1 + _SLIVER) else work


@inlined
def _deliver(
    device: Records, i: int, birth: int, counts: Ints, log: Ints, slot: int, done: Floats
) -> None:
    log[counts[LOGGED], _DEVICE], log[counts[LOGGED], _BIRTH] = i, birth
    counts[LOGGED] += 1
    done[DONE.delivered, i] += 1
    done[DONE.peak_aoi, i] = max(done[DONE.peak_aoi, i], slot - birth)
    if birth > device.received:
        device.received = birth
        done[DONE.refreshed, i] = 1


@compiled
def serve(
    devices: Records,
    tasks: Records,
    free: Ints,
    counts: Ints,
    log: Ints,
    rules: Floats,
    slot: int,
    done: Floats,
) -> None:
    """Take the bits that each CPU and link offer off the head of the queue."""
    station_row, route_row = int(rules[RULE.station_row]), int(rules[RULE.route_taken_row])
    carry_over, slow_servers = rules[RULE.carry_over], rules[RULE.slow_servers]
    counts[LOGGED] = 0
    for i, device in enumerate(devices):
        by_cpu, by_link = done[DONE.cpu_offer_bits, i], done[DONE.link_offer_bits, i]
        station = int(done[station_row, i]) if station_row else 0
        route = int(done[route_row, i]) if route_row else UNDECIDED
        if route_row and route != AT_STATION + station:
            by_link = 0.0
        offered = by_cpu + by_link
        device.in_service = 0
        while device.length:
            place = device.head
            task = tasks[place]
            if task.route != UNDECIDED and task.route != route:  # it was not the head task
                break
            if device.unlisted and device.length == 1:  # a trial knows no further
                break
            served = _done_of(task.bits, offered)
            task.bits -= served
            if served > 0:
                task.route = route
            # The CPU and the radio work side by side, and so share a task by their rates.
            sent = served / (1 + by_cpu / by_link) if by_link > 0 else 0.0
            done[DONE.served_bits, i] += served
            done[DONE.computed_bits, i] += served - sent
            done[DONE.sent_bits, i] += sent
            if slow_servers:
                task.server_bits[station] += sent
            if task.bits > 0:
                device.in_service = 1
                break
            device.head = task.next
            device.length -= 1
            if slow_servers and is_at_a_server(task):
                append_to_sent(device, tasks, place)
            else:
                _deliver(device, i, task.birth, counts, log, slot, done)
                release(free, counts, place)
            offered -= served
            if not carry_over or offered <= 0:
                break


@compiled
def compute(
    devices: Records,
    tasks: Records,
    free: Ints,
    counts: Ints,
    log: Ints,
    rules: Floats,
    slot: int,
    done: Floats,
    station: int,
    bits: Floats,
) -> None:
    """Let a station's server compute `bits` of each device, and deliver the tasks that this ends.

    It takes the tasks that have left the device in that order, and then those in the queue.
    """
    for i, device in enumerate(devices):
        # Enough for the sum is enough for each term, however the sum was rounded.
        enough = 0 < bits[i] >= waiting_bits(device, tasks, rules, station)
        work = np.inf if enough else bits[i]
        previous, place, all_done = -1, device.sent_head, True
        for _ in range(device.sent_length):
            task, following = tasks[place], tasks[place].next
            computed = _done_of(task.server_bits[station], work)
            work = max(work - computed, 0.0)
            task.server_bits[station] -= computed
            left = task.server_bits[station]
            device.sent_bits[station] = max(device.sent_bits[station] - computed, left)
            if left > 0:
                all_done = False
                break
            if is_at_a_server(task):
                previous = place
            else:
                remove_from_sent(device, tasks, previous, place)
                _deliver(device, i, task.birth, counts, log, slot, done)
                release(free, counts, place)
            place = following
        if all_done:
            device.sent_bits[station], place = 0.0, device.head
            for _ in range(begun(device, rules)):
                computed = _done_of(tasks[place].server_bits[station], work)
                work = max(work - computed, 0.0)
                tasks[place].server_bits[station] -= computed
                place = tasks[place].next


@inlined
def _expire_queue(
    device: Records, tasks: Records, free: Ints, counts: Ints, rules: Floats, born_by: float
) -> None:
    """Drop the tasks in the queue that were born by that slot."""
    previous, place = -1, device.head
    for _ in range(device.length):
        following = tasks[place].next
        if tasks[place].birth <= born_by:
            if previous < 0:
                device.head, device.in_service = following, 0
            else:
                tasks[previous].next = following
            if place == device.tail:
                device.tail = previous
            device.length -= 1
            release(free, counts, place)
        elif rules[RULE.any_order]:
            previous = place
        else:
            break
        place = following


@inlined
def _expire_sent(device: Records, tasks: Records, free: Ints, counts: Ints, born_by: float) -> None:
    """The same at the servers. The deadline keeps that list short."""
    previous, place = -1, device.sent_head
    device.sent_bits[:] = 0.0
    for _ in range(device.sent_length):
        following = tasks[place].next
        if tasks[place].birth <= born_by:
            remove_from_sent(device, tasks, previous, place)
            release(free, counts, place)
        else:
            for station in range(len(device.sent_bits)):
                device.sent_bits[station] += tasks[place].server_bits[station]
            previous = place
        place = following


@compiled
def admit(
    devices: Records,
    tasks: Records,
    free: Ints,
    counts: Ints,
    rules: Floats,
    slot: int,
    done: Floats,
) -> None:
    """Drop what the queue's `Rule` drops, and add the tasks born in `slot`."""
    born_by, capacity = slot - rules[RULE.deadline_slots], rules[RULE.capacity]
    replaces_head, replaces_waiting = rules[RULE.replaces_head], rules[RULE.replaces_waiting]
    for i, device in enumerate(devices):
        held = device.length + device.sent_length + device.unlisted
        if born_by > -np.inf:
            _expire_queue(device, tasks, free, counts, rules, born_by)
            if rules[RULE.deadline_at_server]:
                _expire_sent(device, tasks, free, counts, born_by)
        if done[DONE.arrival_bits, i] > 0:
            held += 1
            if replaces_head and device.in_service:
                release(free, counts, device.head)
                device.head, device.in_service = tasks[device.head].next, 0
                device.length -= 1
            if replaces_waiting and device.length:
                place = tasks[device.head].next if device.in_service else device.head
                for _ in range(device.length - device.in_service):
                    release(free, counts, place)
                    place = tasks[place].next
                device.tail, device.length, device.unlisted = device.head, device.in_service, 0
            if device.length + device.unlisted < capacity:
                counts[FREE] -= 1
                place = free[counts[FREE]]
                task = tasks[place]
                task.birth, task.bits, task.route = slot, done[DONE.arrival_bits, i], UNDECIDED
                for station in range(len(task.server_bits)):
                    task.server_bits[station] = 0.0
                append_to_queue(device, tasks, place)
        done[DONE.dropped, i] = held - (device.length + device.sent_length + device.unlisted)


@compiled
def serve_and_admit(
    devices: Records,
    tasks: Records,
    free: Ints,
    counts: Ints,
    log: Ints,
    rules: Floats,
    slot: int,
    done: Floats,
    arrival_bits: Floats,
) -> None:
    """Both in one call, since calling a kernel takes longer than either of them."""
    for i, bits in enumerate(arrival_bits):
        done[DONE.arrival_bits, i] = bits
    serve(devices, tasks, free, counts, log, rules, slot, done)
    admit(devices, tasks, free, counts, rules, slot, done)
