"""A part of the world: what it adds to the slot, and the points at which it acts."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.code import is_ours
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.limits import Limits
from dpds.system.now import Now
from dpds.system.tables import Declaration

_ADDING_TO_THE_SLOT = ("declare", "limit", "spend", "settle", "chance")


@dataclass(kw_only=True, eq=False)
class Component(Stateful):
    """A link, a queue, a server or a `Part`. Its dataclass fields are its config keys.

    Attributes:
        system: The physics and the limits.
        rng: Its own stream of the run's seed. Draw from nothing else.
        breaks: Set on the class, or as a property: the `Departure`s from the paper that it brings.
            It is not inherited. A class without it brings all that one of its kind can.
    """

    system: Limits
    rng: np.random.Generator

    _can_break: ClassVar[Departure] = Departure.OTHER_PART
    _supplied = ("system", "site")

    def departures(self) -> Departure:
        """What this part has declared, or else all that it might break."""
        if "breaks" not in vars(type(self)):
            return self._can_break
        declared: Departure = self.breaks  # type: ignore[attr-defined]
        return declared

    def probe(self) -> Departure:
        """The departures that it shows on made-up inputs. It may change its own memory."""
        return Departure.NONE

    def describe(self) -> str:
        """What users should know, printed before the run."""
        return ""

    def for_agents(self) -> Self:
        """As agents may know it."""
        return self


@dataclass(kw_only=True, eq=False)
class Part(Component):
    """A rule of the world. Subclass it as a dataclass: its fields are its config keys.

    `declare` what it adds, and override the hooks that it needs. A slot calls `limit`, `spend`,
    `settle` and `chance`, in that order. An agent's trials call the first three too, on an instance
    of the agent's own. So those are functions of `now` alone: memory belongs in a `Level`, and
    random numbers in `draw`.

    Attributes:
        system: The physics and the limits.
        rng: This part's own stream of the run's seed. Draw from nothing else.
        breaks: Set on the class, or as a property: the `Departure`s from the paper that it brings.
            It is not inherited. A class without it brings all that a part of its kind can.
        hidden: Set on the class: the attributes that agents may not know, such as the keys of
            `draw`. They are None in an agent's instance, so only `draw` and `chance` may use them.

    Examples:
        >>> from dataclasses import dataclass
        >>> from dpds.parts import Level, Part
        >>> @dataclass
        ... class Wear(Part):
        ...     def declare(self):
        ...         return [Level("cycles", scale=1e12, label="Cycles so far")]
        ...
        ...     def settle(self, now):
        ...         now.cycles = now.cycles + now.cpu_hz * self.system.slot_s
    """

    hidden: ClassVar[tuple[str, ...]] = ()

    def declare(self) -> Sequence[Declaration]:
        """The `Level`s, `Choice`s and `Record`s that it adds."""
        return ()

    def default(self, name: str, now: Now) -> Any:
        """The values of its `Choice` of that name, for an agent that gives none. By default 0."""
        return 0.0

    def limit(self, now: Now) -> None:
        """Before the action is carried out. It may lower the action's fields."""

    def spend(self, now: Now) -> None:
        """Once `now.energy_j` is known. It may add to that, or `cancel` a device's action."""

    def settle(self, now: Now) -> None:
        """After the tasks have been served. It moves its levels by what is known."""

    def chance(self, now: Now, drawn: Floats) -> None:
        """At the end of the slot. `drawn` [copies, N] is this slot's row of `draw`."""

    def draw(self, start: int, count: int) -> Floats:
        """Numbers of at least 0 for `count` slots from `start`, shape [count, N].

        By default they are uniform on [0, 1), and independent.
        """
        return self.rng.random((count, self.system.num_devices))

    def overrides(self, hook: str) -> bool:
        """Whether its class has such a method of its own."""
        return getattr(type(self), hook) is not getattr(Part, hook)

    def for_agents(self) -> Self:
        """The part as agents may know it."""
        known = copy.copy(self)
        for base in type(self).__mro__:
            hidden = vars(base).get("hidden", ())
            if isinstance(hidden, str) or not all(hasattr(self, name) for name in hidden):
                raise DpdsError(
                    f"{base.__name__}.hidden must be a tuple of its attributes' names, such as "
                    f'("rate",), and not {hidden!r}.'
                )
            vars(known).update(dict.fromkeys(hidden))
        return known


def only_parts(components: Mapping[str, Component]) -> dict[str, Part]:
    """Those that can declare rows, and have hooks."""
    return {key: each for key, each in components.items() if isinstance(each, Part)}


def departures_of(part: Component) -> Departure:
    """What a part declares, and what a user's part is seen to do besides."""
    found = part.departures()
    users_classes = list(itertools.takewhile(lambda base: not is_ours(base), type(part).__mro__))
    if not users_classes:
        return found
    own = {name for base in users_classes for name in vars(base)}
    if isinstance(part, Part) and own & {*_ADDING_TO_THE_SLOT}:
        found |= Departure.OTHER_PART
    return found | copy.deepcopy(part).probe()
