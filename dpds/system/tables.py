"""The two tables of a slot. Each has a row for each quantity, and a column for each device.

They are float64 throughout, so that a kernel takes one array and a copy is one call. Every world
has the rows of `SEEN` and `DONE`, where `SEEN.aoi` is the number of a row. After those come the
rows that the world's parts declare.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError


class _Seen(NamedTuple):
    """The start of a slot, as `State` explains it."""

    remaining_bits: int
    channel_gain: int
    server_bits: int
    aoi: int
    queue: int
    receiver_aoi: int
    head_aoi: int
    newest_aoi: int
    unfinished: int  # the tasks in the queue, and those that have left it and wait at the server


class _Done(NamedTuple):
    """What happened in it, as `Step` and `Outcome` explain. It begins with the action."""

    cpu_hz: int
    tx_power_w: int
    bandwidth_hz: int
    energy_j: int
    arrival_bits: int
    served_bits: int
    computed_bits: int
    sent_bits: int
    cpu_offer_bits: int  # what the CPU could compute
    link_offer_bits: int  # what the link could bring to the server
    lost: int
    delivered: int
    dropped: int
    peak_aoi: int  # the age of the oldest task delivered; 0 for none
    refreshed: int  # 1 if a delivery lowered the receiver's age
    refused: int  # 0, or one of the next two


OVER_SHARED_LIMIT, OVER_OWN_LIMIT = 1, 2
SEEN = _Seen(*range(len(_Seen._fields)))
DONE = _Done(*range(len(_Done._fields)))
_WHOLE_NUMBERS = {
    *("aoi", "queue", "receiver_aoi", "head_aoi", "newest_aoi", "unfinished"),
    *("lost", "delivered", "dropped", "peak_aoi", "refreshed"),
}


@dataclass(frozen=True)
class Level:
    """A number of at least 0 that each device carries from slot to slot, and that agents see.

    Attributes:
        name: That of the attribute of `State`.
        scale: A typical value, by which the environments and the learners scale it.
        start: Its value in slot 0: one number, or [N].
        label: Its name in figures. With one, the trace and the summary have its mean.
        whole: Whether it is a whole number.
    """

    name: str
    scale: float
    start: float | Floats = 0.0
    label: str = ""
    whole: bool = False


@dataclass(frozen=True)
class Choice:
    """A field of the action, with a number from 0 to `most` for each device.

    Attributes:
        name: The keyword of `Action`. If an agent leaves it out, `Part.default` gives it.
        most: Its greatest value.
        label: As for a `Level`.
        whole: Whether it is a whole number.
    """

    name: str
    most: float
    label: str = ""
    whole: bool = False


@dataclass(frozen=True)
class Record:
    """A number that a part sets for each device in a slot. It starts each slot at 0.

    Attributes:
        name: Its key in `step.records`.
        label: As for a `Level`.
        whole: Whether it is a whole number.
    """

    name: str
    label: str = ""
    whole: bool = False


Declaration = Level | Choice | Record
# Columns of the run's files, and attributes of the tuples.
_RESERVED = {
    *("slot", "device", "power_w", "lambda", "penalty", "queued", "peak", "offloaded_bits"),
    *("receiver_peak", "born", "extras", "station_gains", "count", "index", "cancel", "cost"),
}
# The code gives rows of these names a meaning, so only the parts of `choices` may declare them.
_OUR_PARTS = re.compile(r"channel_gain.*|(nearest_)?station|route(_taken)?|sample")


def require_own_names(declarations: Iterable[Declaration]) -> None:
    """Raise if a user's part declares a row that would be taken for one of ours."""
    for each in declarations:
        if isinstance(each, Declaration) and _OUR_PARTS.fullmatch(each.name):
            raise _taken(each.name)


def _taken(name: str) -> DpdsError:
    return DpdsError(
        f"A part of the system declares {name!r}, which is taken or is no Python name. Choose "
        "another."
    )


class Tables:
    """The rows of one world's tables.

    Attributes:
        declared: What the parts declare. `levels`, `choices` and `records` have it by kind.
        own_levels: The levels but for the stations' gains and the route, which the simulator sets.
        seen, done: The number of each row, by name.
        whole: The names of the rows that hold whole numbers.
        labels: Those of the declared rows that have one, by name.
    """

    def __init__(self, declarations: Iterable[Declaration] = ()) -> None:
        declared = list(declarations)
        taken = {*SEEN._fields, *DONE._fields, *_RESERVED}
        for each in declared:
            if not isinstance(each, Declaration):
                raise DpdsError(f"`declare` must return Levels, Choices and Records, not {each!r}.")
            if each.name in taken or not each.name.isidentifier() or each.name.startswith("_"):
                raise _taken(each.name)
            if isinstance(each, Level) and not 0 < each.scale < math.inf:
                raise DpdsError(f"The Level {each.name!r} needs a finite `scale` above 0.")
            if isinstance(each, Choice) and not 0 <= each.most < math.inf:
                raise DpdsError(f"The Choice {each.name!r} needs a finite `most` of at least 0.")
            taken.add(each.name)
        self.declared = declared
        self.levels = [each for each in declared if isinstance(each, Level)]
        self.own_levels = [each for each in self.levels if not _OUR_PARTS.fullmatch(each.name)]
        self.choices = [each for each in declared if isinstance(each, Choice)]
        self.records = [each for each in declared if isinstance(each, Record)]
        self.seen = _numbered([*SEEN._fields, *(each.name for each in self.levels)])
        added = [each.name for each in self.choices] + [each.name for each in self.records]
        self.done = _numbered([*DONE._fields, *added])
        self.whole = _WHOLE_NUMBERS | {each.name for each in declared if each.whole}
        self.labels = {each.name: each.label for each in declared if each.label}

    def named(self, seen: Floats, done: Floats) -> dict[str, Floats]:
        """Every row of a slot's two tables, by name."""
        rows = {name: seen[row] for name, row in self.seen.items()}
        return rows | {name: done[row] for name, row in self.done.items()}


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: row for row, name in enumerate(names)}
