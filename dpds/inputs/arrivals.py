"""Task arrivals from a user's file."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.schema import Positive
from dpds.inputs.names import units_named
from dpds.inputs.table import Table
from dpds.inputs.trace import Columns, Trace
from dpds.system.process import Arrivals

_BITS = {"bits": 1.0, "bytes": 8.0}
# A multiple or a rate is matched first, so that it is not taken for plain bits or bytes.
_UNIT_WORDS = {"other": "k|m|kilo|mega|per|s|sec", "bits": "bits", "bytes": "bytes"}
_MAX_BITS = 1e18
_CODES = (2**31 - 1, 2**32 - 1)  # for no reading, in a 32-bit field
_NO_COLUMN = ("auto", "auto", None)


@dataclass(kw_only=True, eq=False)
class TraceArrivals(Trace, Arrivals):
    """Each size above 0 is a task. The tasks of one device in one slot merge into one."""

    unit: Literal["auto", "bits", "bytes"] | Positive
    size_bits: Positive | None = None

    key = "system.arrivals"
    value_names = re.compile(r"((arrival|task|packet)_)?((size|length)(_bits|_bytes)?|bits|bytes)")
    holds = False
    saved = ("rng",)

    def __post_init__(self) -> None:
        if self.size_bits is not None and (self.value, self.unit, self.missing) != _NO_COLUMN:
            raise DpdsError(
                f"{self.key}.size_bits takes the place of a column of sizes. "
                f"Remove it, or remove {self.key}.value, .unit and .missing."
            )
        system = self.site.system
        self._tasks = tasks = self.read(system.num_devices, self.site.slots, system.slot_s)
        if not len(tasks.slot):
            raise DpdsError(f"{self.title}: no size is above 0. Check {self.key}.value.")
        rate, found = self.mean_rate(), tasks.samples.sum()
        self.notes["tasks"] = (
            f"{found:,} in the file, {found - len(tasks.slot):,} merged into another of the same "
            f"slot and device; mean size then {tasks.total.mean():,.6g} bits"
        )
        self.notes["rate"] = (
            f"{rate.mean():.4g} tasks per slot and device within the run; "
            f"devices from {rate.min():.4g} to {rate.max():.4g}"
        )

    def mean_rate(self) -> Floats:
        laps, rest = divmod(self.site.slots, self.span)
        plays = laps + (self._tasks.slot < rest)
        born = np.bincount(self._tasks.device, weights=plays, minlength=len(self.ids))
        return born / self.site.slots

    def draw(self, start: int, count: int) -> Floats:
        tasks = self._tasks
        block = np.zeros((count, len(self.ids)))
        laps = range(start // self.span, (start + count - 1) // self.span + 1) if self.loop else [0]
        for lap in laps:
            first = start - lap * self.span
            part = slice(*np.searchsorted(tasks.slot, [first, first + count]))
            block[tasks.slot[part] - first, tasks.device[part]] = tasks.total[part]
        return block

    def has_values(self) -> bool:
        return self.size_bits is None

    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        if self.size_bits is not None:
            return np.full((table.rows, 1), self.size_bits), f"{self.size_bits:,g} bits in each row"
        unit: str | float | None = self.unit
        if unit == "auto":
            named = units_named((table.names[column] for column in columns.values), _UNIT_WORDS)
            unit = named.pop()
            if named or unit not in _BITS:
                raise table.error(
                    f"the sizes' unit is not clear from the header. Set {self.key}.unit to bits, "
                    "bytes, or the number of bits in one unit. If the file has times alone, set "
                    f"{self.key}.size_bits."
                )
        factor = unit if isinstance(unit, int | float) else _BITS[str(unit)]
        # A row of a list of tasks is a task, so it needs a size. In a grid, a blank is no task.
        listed = columns.time is not None and not columns.wide
        sizes = np.empty((table.rows, len(columns.values)))
        for size, column in zip(sizes.T, columns.values, strict=True):
            size[:] = table.numbers(column, self.missing or ())
            if listed:
                blank = np.isnan(table.parse(column)) if self.missing else np.isnan(size)
                table.refuse(blank, column, "is not a number. Fill it in, or remove the row.")
            bad = (size < 0) | (size > _MAX_BITS / factor)
            problem = f"cannot be a task's size. {table.gap_advice()}"
            table.refuse(bad, column, problem)
            table.refuse(np.isin(size, _CODES), column, problem, sure=False)
        words = f"in {unit}" if isinstance(unit, str) else f"in units of {unit:g} bits"
        if blanks := (np.isnan(sizes) & table.wanted[:, None]).sum():
            words += f"; {blanks:,} blank cells mean no task"
        return np.where(sizes > 0, sizes * factor, np.nan), words
