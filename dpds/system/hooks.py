"""Calls the parts' hooks, for one or many copies of a system."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.code import is_ours
from dpds.system.now import Now
from dpds.system.part import Component, Part, only_parts
from dpds.system.tables import SEEN, Choice, Tables

# Besides its own levels and records, what a part may set in each hook.
_MAY_SET = {
    "limit": ("cpu_hz", "tx_power_w", "bandwidth_hz"),
    "spend": ("energy_j", "cpu_offer_bits"),
    "settle": ("arrival_bits",),
    "chance": (),
}


class Hooks:
    """It holds the parts' levels.

    Attributes:
        levels: A row for each level, and a column for each device of each copy.
    """

    def __init__(
        self,
        tables: Tables,
        components: Sequence[Mapping[str, Component]],
        copies: int,
        devices: int,
    ) -> None:
        """`components` has one set for all copies, or else each copy's own."""
        parts = [only_parts(each) for each in components]
        self._tables, self._parts, self._shape = tables, parts, (copies, devices)
        self.levels = np.zeros((len(tables.levels), copies * devices))
        self._declared = {key: part.declare() for key, part in parts[0].items()}
        by_copy = self.levels.reshape(-1, *self._shape)
        for key in self._declared if tables.levels else ():
            for part, rows in self._instances(key):
                for each in part.declare():
                    if each.name in tables.seen:
                        by_copy[tables.seen[each.name] - len(SEEN), rows] = each.start  # type: ignore[union-attr]
        self.keys = {
            hook: [key for key, part in parts[0].items() if part.overrides(hook)]
            for hook in _MAY_SET
        }
        # A cancelled device stays with its station, and does nothing there.
        self._cancelled = [each.name for each in tables.choices if each.name != "station"]

    def call(
        self, hook: str, seen: Floats, done: Floats, drawn: Mapping[str, Floats] | None = None
    ) -> None:
        """Call the hook of every part that has it. `drawn` has each part's draws, for `chance`."""
        for key in self.keys[hook]:
            own = [each.name for each in self._declared[key] if not isinstance(each, Choice)]
            for part, rows in self._instances(key):
                label = f"`{hook}` of system.{key}"
                now = Now(
                    self._rows(seen, done, rows), [*own, *_MAY_SET[hook]], self._cancelled, label
                )
                if drawn is None:
                    getattr(part, hook)(now)
                else:
                    part.chance(now, drawn[key].reshape(self._shape)[rows].copy())

    def default(self, name: str, seen: Floats, done: Floats) -> Any:
        """The values of a choice that the agent has left out, shape [copies, N]."""
        values = np.empty(self._shape)
        key = next(k for k, own in self._declared.items() if name in (each.name for each in own))
        for part, rows in self._instances(key):
            now = Now(self._rows(seen, done, rows), (), (), f"`default` of system.{key}")
            values[rows] = part.default(name, now)
        return values

    def _instances(self, key: str) -> list[tuple[Part, slice]]:
        """Ours are the same in every copy. A user's may have drawn its own constants."""
        first = self._parts[0][key]
        if len(self._parts) == 1 or is_ours(type(first)):
            return [(first, slice(None))]
        return [(own[key], slice(copy, copy + 1)) for copy, own in enumerate(self._parts)]

    def _rows(self, seen: Floats, done: Floats, copies: slice) -> dict[str, Floats]:
        seen, done, levels = (
            table.reshape(len(table), *self._shape)[:, copies]
            for table in (seen, done, self.levels)
        )
        rows = self._tables.named(seen, done)
        return rows | {
            each.name: row for each, row in zip(self._tables.levels, levels, strict=True)
        }
