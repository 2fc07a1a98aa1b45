"""What channel traces and arrival traces share: from a long or wide table to timed samples."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpds.core.arrays import Floats, Ints
from dpds.inputs.clock import Clock
from dpds.inputs.names import DEVICE, TIME, listing, spaced, stem
from dpds.inputs.roster import Roster
from dpds.inputs.source import Column, Source, in_order, select, select_one
from dpds.inputs.stack import Stack
from dpds.inputs.table import Table, doubt


class Columns(NamedTuple):
    """The part that each chosen column plays."""

    time: int | None
    device: int | None
    values: list[int]
    wide: bool  # whether each device has a column


class Cells(NamedTuple):
    """One entry for each slot and device that has samples, by slot and then by device."""

    slot: Ints
    device: Ints
    total: Floats  # the sum of the samples
    samples: Ints


@dataclass(kw_only=True, eq=False)
class Trace(Source, Clock, ABC):
    """A file to play. Only the samples are stored, however far apart they lie."""

    time: Column | None
    device: Column | None
    value: Column | list[Column]
    loop: bool
    missing: list[float | str] | None = None

    value_names: ClassVar[re.Pattern[str]]  # the stems that `value=auto` knows
    holds: ClassVar[bool]  # whether a sample lasts until the next

    @abstractmethod
    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        """The values in SI, shape [rows, columns] with NaN for none, and their unit in words."""

    def has_values(self) -> bool:
        """False if a row's time says all."""
        return True

    def read(self, count: int, slots: int, slot_s: float) -> Cells:
        """Read the file for `count` devices. Sets `span`, `ids`, and `notes` on the reading."""
        table = self.open(self.missing or ())
        columns = self._choose(table, count)
        used = [c for c in (columns.time, columns.device, *columns.values) if c is not None]
        table.load(used, rows_are_slots=columns.time is None)
        wide = columns.wide
        # The clock is the whole file's, whichever devices are chosen.
        timing = self.timing(table, columns.time, columns.device, slot_s, self.holds or wide)
        if not table.named and columns.time is None and self.value in ("auto", "*"):
            self._doubt_hidden_times(table, columns)
        owner, columns, dealing = self._devices(table, columns, count)
        values, unit = self.convert(table, columns)
        self.span = timing.span
        self.require_length(table, timing, slots, self.loop)

        order = np.argsort(timing.position, kind="stable")
        place, column = np.nonzero((~np.isnan(values) & table.wanted[:, None])[order])
        row = order[place]
        if wide:
            device = column
        else:
            device = np.arange(len(row)) % len(self.ids) if owner is None else owner[row]
        played = self._played(timing.slot[row], device)
        if len(row) and not (timing.slot[row[played]] < slots).any():
            what = "value" if self.holds else "task"
            self.doubt_start(table, what, timing.position[row[0]], slot_s)
        row, column, device = row[played], column[played], device[played]
        names = listing([table.names[c] for c in columns.values])
        self.notes = {
            "time": timing.reading,
            "devices": f"{len(self.ids)}, {dealing}",
            "values": f"{'columns' if wide else 'column'} {names}, {unit}" if names else unit,
            "span": timing.note(table.rows, slots, slot_s),
        }
        keys, cell, samples = np.unique(
            timing.slot[row].clip(0) * count + device, return_inverse=True, return_counts=True
        )
        total = np.bincount(cell, weights=values[row, column]).astype(np.float64)
        return Cells(keys // count, keys % count, total, samples)

    def _played(self, slot: Ints, device: Ints) -> NDArray[np.bool_]:
        """The samples from slot 0 on, and those from before `start_s` that still hold there."""
        if not self.holds:
            return slot >= 0
        latest = np.full(len(self.ids), slot.min(initial=0))
        np.maximum.at(latest, device[slot <= 0], slot[slot <= 0])
        return slot >= latest[device]

    def _choose(self, table: Table, count: int) -> Columns:
        time = select_one(table, self.time, "time", TIME)
        device = select_one(table, self.device, "device", DEVICE, [time])
        stacked = isinstance(table, Stack)
        if not self.has_values():
            others = [column for column in range(len(table.names)) if column != device]
            if time is None and self.time == "auto" and len(others) == 1:
                (time,) = others
            if time is None:
                raise table.error(
                    f"{self.key}.size_bits needs the tasks' times. Set {self.key}.time to their "
                    f"column. {table.column_list()}"
                )
        taken = [time, device]
        if self.value == "auto":
            values = self._find_values(table, taken, count) if self.has_values() else []
        else:
            values = []
            for choice in self.value if isinstance(self.value, list) else [self.value]:
                values += select(table, choice, "value", [*taken, *values])
        wide = len(values) > 1
        if wide and stacked:
            raise table.error(
                f"of several files, each must give one column of values. Set {self.key}.value "
                f"to it, and {self.key}.time if there is a time. {table.column_list()}"
            )
        if (self.has_values() and not values) or (device is not None and wide):
            raise table.error(
                f"set {self.key}.value to one column, or to a column for each device with "
                f"{self.key}.device=null. {table.column_list()}"
            )
        unused = [c for c in range(len(table.names)) if c not in (*taken, *values)]
        if time is None and (device is not None or (unused and self.time == "auto")):
            otherwise = ", or to null if each row is a slot" if device is None else ""
            raise table.error(
                f"found no time column. Set {self.key}.time to it{otherwise}. {table.column_list()}"
            )
        if device is None and self.device == "auto" and not wide and not stacked:
            self._check_dealing(table, values, unused, count)
        return Columns(time, device, values, wide)

    def _find_values(self, table: Table, taken: list[int | None], count: int) -> list[int]:
        """The one family of columns with a known name, or the only family that there is."""
        families: dict[str, list[int]] = {}
        for column, name in enumerate(table.names):
            if column not in taken and name:
                families.setdefault(stem(name), []).append(column)
        known = self.value_names.fullmatch
        found = (
            [family for name, family in families.items() if known(name)]
            or [
                family
                for family in families.values()
                if known(stem(spaced(table.names[family[0]])))
            ]
            or list(families.values())
        )
        if len(found) == 1:
            # With no names to go by, only the width tells a wide table from a long one.
            fits = len(found[0]) == count or self.devices is not None
            grid = taken == [None, None] and (fits or table.numeric)
            if fits and table.numeric and taken[1] is None and not grid:
                table.load(found[0])
                grid = not any(_may_be_ids(table.parse(column)) for column in found[0])
            if table.named or grid or len(found[0]) == 1:
                return in_order(table, found[0])
        raise table.error(
            f"cannot tell which columns hold the values of the {count} "
            f"devices (system.num_devices). Set {self.key}.value to a name, a position, a list or "
            f"a pattern ('*' for all), and {self.key}.time and {self.key}.device if there are "
            f"such columns. {table.column_list()}"
        )

    def _check_dealing(
        self, table: Table, values: list[int], unused: list[int], count: int
    ) -> None:
        """Dealing out the rows would be wrong if the file did say whose they are."""
        name = table.names[values[0]] if values else ""
        if table.named and count > 1 and name[-1:].isdigit():
            cure = f"{self.key}.device=null to deal the rows out over the devices"
            table.require_devices([name], count, cure)
        for column in unused:
            distinct = len({cells[column] for cells in table.sample if column < len(cells)})
            if 1 < distinct <= max(count, len(table.sample) // 10):
                raise table.error(
                    f"column {table.names[column]} may name the devices. Set {self.key}.device "
                    "to it, or to null to deal the rows out over the devices."
                )

    def _doubt_hidden_times(self, table: Table, columns: Columns) -> None:
        """A column with no name that never falls is more likely a clock than a device."""
        if columns.wide and self.time == "auto" and table.rows > (2 if table.numeric else 1):
            cure = f"Set {self.key}.time to it, or to null if each row is a slot."
        elif not (columns.wide or self.holds) and table.rows > 3:
            cure = (
                f"For times alone, set {self.key}.time=0 and {self.key}.size_bits. "
                f"For sizes, set {self.key}.value=0."
            )
        else:
            return
        for column in columns.values:
            steps = np.diff(table.numbers(column, self.missing or ()))[table.row_in_file()[1:] > 0]
            if (steps >= 0).all() and steps.any():
                problem = f"column {column} never falls, so it may be the time. {cure}"
                doubt(table.error(problem), self.strict)

    def _devices(
        self, table: Table, columns: Columns, count: int
    ) -> tuple[Ints | None, Columns, str]:
        """Each row's device, if it has one; the chosen columns; and how, in words."""
        if columns.wide:
            names = [table.names[column] for column in columns.values]
            roster = Roster(table, names, "as its columns", "labels")
            turned = table.numeric and table.rows == count
            cure = "transpose=true if each row is a device" if turned else "value to other columns"
            places = self.enrol(table, roster, count, f"{self.key}.{cure}")
            self.rosters = [roster] if table.named else []
            chosen = columns._replace(values=[columns.values[place] for place in places])
            return None, chosen, "a column each, in the order below"
        if columns.device is not None or isinstance(table, Stack):
            owner, roster = self.owners(table, columns.device, count)
            return owner, columns, f"{roster.where}: {listing(self.ids)}"
        if self.devices is not None:
            raise table.error(
                f"{self.key}.devices needs ids to choose from. Set {self.key}.device."
            )
        self.ids = [str(device) for device in range(count)]
        return None, columns, "with no device column: the rows are dealt out in turn"


def _may_be_ids(values: Floats) -> bool:
    """Whole numbers that repeat, and are too small for sizes."""
    small = (values == np.round(values)) & (values >= 0) & (values < 1000)
    return bool(small.all()) and 1 < len(np.unique(values)) < len(values)
