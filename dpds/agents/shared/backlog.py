"""A device's queue as five numbers, and the unknown half of a slot: how an arrival changes them."""

from dpds.agents.shared.records import SURROUNDINGS, Backlog
from dpds.core.arrays import Floats32
from dpds.core.compiled import compiled
from dpds.system.disciplines import Rule
from dpds.system.limits import Records
from dpds.system.params import System


@compiled
def describe(own: Records, capacity: float, deadline: float) -> None:
    """Fill in the ages and the context that follow from the queue."""
    own.age, own.urgency = own.head_age, own.head_age
    if own.receiver_age:
        own.age = own.receiver_age
        own.urgency = max(own.receiver_age - own.head_age, 0) if own.left else 0
    own.next_age = 0
    if own.waiting:  # the births between the head's and the newest are spread evenly
        own.next_age = own.head_age - (own.head_age - own.newest_age) / own.waiting
    backlog = Backlog(
        age=2 * own.age / (own.age + 4) - 0.5,
        urgency=2 * own.urgency / (own.urgency + 4) - 0.5,
        waiting=2 * own.waiting / (own.waiting + 2),
        fullness=(own.waiting + 1) / capacity,
        deadline_nearness=2 / (1 + max(deadline - own.head_age, 0)),
    )
    for k, number in enumerate(backlog):
        own.context[SURROUNDINGS + k] = number


def advance(now: Records, left: Floats32, system: System, then: Records) -> None:
    """Give `then` the queues that would have followed `now`, had the service left `left`.

    The arrays are [B, N]. The arrivals are those that really came.
    """
    rule = system.queue.rule
    rule = rule._replace(capacity=float(rule.capacity), deadline_slots=float(rule.deadline_slots))
    _advance_all(now, left, rule, system.objective == "receiver_age", then)


@compiled
def _advance_all(now: Records, left: Floats32, rule: Rule, receiver: bool, then: Records) -> None:
    for b in range(len(now)):
        for i, own in enumerate(now[b]):
            _advance(own, left[b, i], rule, receiver, then[b, i])
            describe(then[b, i], rule.capacity, rule.deadline_slots)


@compiled
def _advance(own: Records, left: float, rule: Rule, receiver: bool, then: Records) -> None:
    tasks, head_age, newest_age = own.waiting + 1.0, own.head_age, own.newest_age
    receiver_age = own.receiver_age
    if own.left and not left:
        receiver_age = min(receiver_age, head_age)
    head_stays = left > 0 and head_age < rule.deadline_slots
    if not head_stays:
        tasks, head_age, left = tasks - 1, own.next_age, own.last_size
    if own.arrival:
        if rule.replaces_waiting:
            tasks = 1.0 if head_stays and not rule.replaces_head else 0.0
        if tasks == 0:
            head_age, left = 0, own.arrival
        if tasks < rule.capacity:
            tasks, newest_age = tasks + 1, 0
    busy = tasks > 0
    then.left, then.waiting = busy * left, busy * (tasks - 1)
    then.head_age, then.newest_age = busy * (head_age + 1), busy * (newest_age + 1)
    then.receiver_age = receiver_age + 1 if receiver else 0
