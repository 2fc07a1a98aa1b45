"""What channel traces and arrival traces share: from a long or wide table to timed samples."""

import re
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.system.process import Process
from dpds.system.traces.clock import Clock, Timing
from dpds.system.traces.matrix import MatrixTable
from dpds.system.traces.names import DEVICE, TIME, listing, stem
from dpds.system.traces.source import Column, Source, in_order, select, select_one
from dpds.system.traces.table import Table


class Columns(NamedTuple):
    """The part that each chosen column plays."""

    time: int | None
    device: int | None
    values: list[int]  # several in a wide table


class Cells(NamedTuple):
    """One entry for each slot and device that has samples, by slot and then by device."""

    slot: Ints
    device: Ints
    total: Floats  # the sum of the samples
    samples: Ints


@dataclass(kw_only=True, eq=False)
class Trace(Source, Clock, Process):
    """A process that plays a file. Only the samples are stored, however far apart they lie."""

    time: Column | None
    device: Column | None
    value: Column | list[Column]
    loop: bool

    value_names: ClassVar[re.Pattern[str]]  # the stems that `value=auto` knows
    holds: ClassVar[bool]  # whether a sample lasts until the next

    @abstractmethod
    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        """The values in SI, shape [rows, columns] with NaN for none, and their unit in words."""

    def read(self) -> Cells:
        """Read and check the file. Sets `span`, `ids`, and the `notes` on what was understood."""
        table = self.open()
        columns = self._choose(table)
        used = [c for c in (columns.time, columns.device, *columns.values) if c is not None]
        table.load(used, rows_are_slots=columns.time is None)
        wide = len(columns.values) > 1
        timing = self.timing(table, columns.time, self.site.system.slot_s, self.holds or wide)
        owner, dealing = self._devices(table, columns)
        values, unit = self.convert(table, columns)
        if not table.named and self.value == "auto" and not isinstance(table, MatrixTable):
            self._refuse_hidden_times(table, values)
        self.span = timing.span
        self._check_length(table, timing)

        order = np.argsort(timing.position, kind="stable")
        place, column = np.nonzero(~np.isnan(values)[order])
        row = order[place]
        if wide:
            device = column
        else:
            device = np.arange(len(row)) % len(self.ids) if owner is None else owner[row]
        names = listing([table.names[c] for c in columns.values])
        self.notes = {
            "time": timing.reading,
            "devices": f"{len(self.ids)}, {dealing}",
            "values": f"{'columns' if wide else 'column'} {names}, {unit}",
            "span": self._span_note(table.rows),
        }
        count = len(self.ids)
        keys, cell, samples = np.unique(
            timing.slot[row] * count + device, return_inverse=True, return_counts=True
        )
        total = np.bincount(cell, weights=values[row, column]).astype(np.float64)
        return Cells(keys // count, keys % count, total, samples)

    def describe(self) -> str:
        lines = (f"  {topic + ':':9}{note}" for topic, note in self.notes.items())
        return "\n".join([f"{self.key}: {self.path}", *lines])

    def _choose(self, table: Table) -> Columns:
        time = select_one(table, self.time, "time", TIME)
        device = select_one(table, self.device, "device", DEVICE, [time])
        taken = [time, device]
        if self.value == "auto":
            values = self._find_values(table, taken)
        else:
            values = []
            for choice in self.value if isinstance(self.value, list) else [self.value]:
                values += select(table, choice, "value", [*taken, *values])
        if not values or (device is not None and len(values) > 1):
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
        if device is None and self.device == "auto" and len(values) == 1:
            self._check_dealing(table, values[0], unused)
        return Columns(time, device, values)

    def _find_values(self, table: Table, taken: list[int | None]) -> list[int]:
        """The one family of columns with a known name, or the only family that there is."""
        families: dict[str, list[int]] = {}
        for column, name in enumerate(table.names):
            if column not in taken and name:
                families.setdefault(stem(name), []).append(column)
        known = [family for name, family in families.items() if self.value_names.fullmatch(name)]
        found = known or list(families.values())
        if len(found) == 1:
            # With no names to go by, only the width tells a wide table from a long one.
            plain_matrix = taken == [None, None] and (
                isinstance(table, MatrixTable) or len(found[0]) == self.site.system.num_devices
            )
            if table.named or plain_matrix or len(found[0]) == 1:
                return in_order(table, found[0])
        raise table.error(
            f"cannot tell which columns hold the values of the {self.site.system.num_devices} "
            f"devices (system.num_devices). Set {self.key}.value to a name, a position, a list or "
            f"a pattern ('*' for all), and {self.key}.time and {self.key}.device if there are "
            f"such columns. {table.column_list()}"
        )

    def _check_dealing(self, table: Table, value: int, unused: list[int]) -> None:
        """Dealing out the rows would be wrong if the file did say whose they are."""
        name, count = table.names[value], self.site.system.num_devices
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

    def _refuse_hidden_times(self, table: Table, values: Floats) -> None:
        filled = np.nan_to_num(values)
        rising = (np.diff(filled, axis=0) >= 0).all(axis=0) & (filled[-1] > filled[0])
        if self.time == "auto" and len(rising) > 1 and rising.any():
            raise table.error(
                f"column {rising.argmax()} never falls, so it may be the time. "
                f"Set {self.key}.time to it, or to null if each row is a slot."
            )

    def _devices(self, table: Table, columns: Columns) -> tuple[Ints | None, str]:
        """Each row's device, if a column gives it, and where the devices come from in words."""
        count = self.site.system.num_devices
        if columns.device is not None:
            owner, self.ids = table.devices(columns.device)
            table.require_devices(self.ids, count)
            return owner, f"from column {table.names[columns.device]}: {listing(self.ids)}"
        if len(columns.values) > 1:
            self.ids = [table.names[column] for column in columns.values]
            turned = isinstance(table, MatrixTable) and table.rows == count
            cure = "transpose=true if each row is a device" if turned else "value to other columns"
            table.require_devices(self.ids, count, f"{self.key}.{cure}")
            return None, "a column each, in the order below"
        self.ids = [str(device) for device in range(count)]
        return None, "with no device column: the rows are dealt out in turn"

    def _check_length(self, table: Table, timing: Timing) -> None:
        slots = self.site.slots
        if timing.span < slots and not self.loop:
            raise table.error(
                f"the trace covers {timing.span:,} slots, and the run has {slots:,}. Set "
                f"slots={timing.span} or {self.key}.loop=true, or raise {self.key}.time_scale."
            )
        if timing.slot.min() >= slots:
            raise table.error(
                f"the earliest row is slot {timing.slot.min():,}, after the run's {slots:,} "
                f"slots. Set {self.key}.origin=first."
            )

    def _span_note(self, rows: int) -> str:
        slots, seconds = self.site.slots, self.span * self.site.system.slot_s
        use = f"loops it {slots / self.span:.3g} times" if slots > self.span else f"uses {slots:,}"
        return f"{rows:,} rows over {self.span:,} slots ({seconds:,.8g} s); the run {use}"
