"""Queue disciplines: which of a device's tasks are kept, and which is served first."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dpds.core.errors import DpdsError
from dpds.core.schema import Count
from dpds.system.departures import Departure
from dpds.system.part import Component


class Rule(NamedTuple):
    """What a queue does at the end of a slot, after its service, as numbers.

    Attributes:
        capacity: A new task is dropped if the device still holds this many.
        deadline_slots: A task is dropped if it is still on the device after its slot of this age.
        replaces_waiting: A new task replaces those that are not in service.
        replaces_head: It also replaces the one in service.
        deadline_at_server: The deadline also holds for a task that has left its device.
    """

    capacity: float = math.inf
    deadline_slots: float = math.inf
    replaces_waiting: bool = False
    replaces_head: bool = False
    deadline_at_server: bool = False


class Task(NamedTuple):
    """A task on its device, at the end of a slot.

    Attributes:
        age: Slots since its birth; 0 for the task of this slot.
        remaining_bits: What is left to compute or to send.
        in_service: Whether it was the head task in this slot's service, with or without progress.
    """

    age: int
    remaining_bits: float
    in_service: bool


@dataclass(kw_only=True, eq=False)
class Queue(Component):
    """A member of the config group `system/queue`. Override `keep`, or `rule`, which is faster.

    Attributes:
        carry_over: Whether surplus service goes on to the next task. Otherwise it is lost.

    Examples:
        >>> from dataclasses import dataclass
        >>> @dataclass
        ... class LastComeFirstServed(Queue):
        ...     breaks = Departure.OTHER_ORDER
        ...
        ...     def keep(self, device, tasks):
        ...         return sorted(tasks, key=lambda task: task.age)
    """

    carry_over: bool = False

    _can_break = Departure.DROPS | Departure.OTHER_ORDER

    @property
    def rule(self) -> Rule:
        """What is done before `keep` is asked. By default every task joins the end of the queue."""
        return Rule()

    def keep(self, device: int, tasks: list[Task]) -> list[Task]:
        """Those of a device's `tasks` that stay, in the order of service. The rest are dropped.

        It is called at the end of each slot for each device that has tasks, the new one last.
        """
        return tasks

    def departures(self) -> Departure:
        if self.carry_over:
            return super().departures() | Departure.CARRY_OVER
        return super().departures()

    def probe(self) -> Departure:
        found = Departure.NONE if self.rule == Rule() else Departure.DROPS
        for count in (2, 10, 100):
            tasks = [Task(count - 1 - k, 1e4 * (1 + k % 3), k == 0) for k in range(count)]
            kept = [getattr(task, "age", 0) for task in self.keep(0, list(tasks)) or ()]
            if len(kept) < count:
                found |= Departure.DROPS
            if kept != sorted(kept, reverse=True):
                found |= Departure.OTHER_ORDER
        return found


@dataclass(kw_only=True, eq=False)
class Fcfs(Queue):
    """First come, first served. With neither limit of `Rule`, this is the paper's queue."""

    capacity: Count | None = None
    deadline_slots: Count | None = None
    deadline_at_server: bool = False

    saved = ("rng",)

    @property
    def breaks(self) -> Departure:
        return Departure.NONE if self.rule == Rule() else Departure.DROPS

    @property
    def rule(self) -> Rule:
        if self.deadline_at_server and self.deadline_slots is None:
            raise DpdsError("system.queue.deadline_at_server needs system.queue.deadline_slots.")
        return Rule(
            capacity=self.capacity or math.inf,
            deadline_slots=self.deadline_slots or math.inf,
            deadline_at_server=self.deadline_at_server,
        )


@dataclass(kw_only=True, eq=False)
class Block(Queue):
    """A new task is dropped if one remains after the slot's service."""

    breaks = Departure.DROPS
    saved = ("rng",)

    @property
    def rule(self) -> Rule:
        return Rule(capacity=1)


@dataclass(kw_only=True, eq=False)
class Preempt(Queue):
    """A new task replaces the one that the device holds, and the work done on that is lost."""

    breaks = Departure.DROPS
    saved = ("rng",)

    @property
    def rule(self) -> Rule:
        return Rule(replaces_waiting=True, replaces_head=True)


@dataclass(kw_only=True, eq=False)
class Newest(Queue):
    """The task in service stays, and a new task replaces any other."""

    breaks = Departure.DROPS
    saved = ("rng",)

    @property
    def rule(self) -> Rule:
        return Rule(replaces_waiting=True)
