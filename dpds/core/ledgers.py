"""The files with each device's values in every slot, and spans of them for metrics to read."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dpds.core import files
from dpds.core.arrays import Floats, Ints

AOI_LIMIT = 5.0  # `metrics.aoi_limit`, for a config without it
_CHUNK_BYTES = 1 << 20


def ledger_row(num_devices: int) -> np.dtype:
    """One slot in ledger.bin: the tasks that wait anywhere, and each device's AoI and joules."""
    each = (num_devices,)
    return np.dtype([("queued", "<i8"), ("aoi", "<u4", each), ("energy_j", "<f8", each)])


def service_row(num_devices: int) -> np.dtype:
    """One slot in service.bin. `peak` is the age of the oldest task delivered in it, or 0."""
    each = (num_devices,)
    bits = [(name, "<f8", each) for name in ("served_bits", "offloaded_bits")]
    return np.dtype([("slot", "<i8"), ("peak", "<u4", each), *bits])


def receiver_row(num_devices: int) -> np.dtype:
    """One slot in receiver.bin.

    `receiver_peak` is the receiver's age in a slot whose delivery lowers it, and else 0. `born` and
    `dropped` count tasks.
    """
    counts = [
        (name, "<u4", (num_devices,)) for name in ("receiver_aoi", "receiver_peak", "dropped")
    ]
    return np.dtype([("slot", "<i8"), *counts, ("born", "u1", (num_devices,))])


def parts_row(num_devices: int, names: Iterable[str]) -> np.dtype:
    """One slot in parts.bin: what the world's parts have declared with a label."""
    return np.dtype([("slot", "<i8"), *((name, "<f8", (num_devices,)) for name in names)])


ROWS = {files.LEDGER: ledger_row, files.SERVICE: service_row, files.RECEIVER: receiver_row}


class UnrecordedError(Exception):
    """The run has no such column, or has it only from a later slot on."""


@functools.cache
def _file_with(column: str, num_devices: int, declared: tuple[str, ...]) -> tuple[str, np.dtype]:
    """The name of the ledger that has a column, and its row."""
    rows = {name: row(num_devices) for name, row in ROWS.items()}
    rows[files.PARTS] = parts_row(num_devices, declared)
    for name, row in rows.items():
        if column in (row.names or ()):
            return name, row
    raise UnrecordedError


@dataclass(frozen=True)
class Span:
    """The slots from `start` up to `stop` of a run's ledger, and of the other ledgers beside it."""

    path: Path
    system: Any  # as it began
    start: int
    stop: int
    aoi_limit: float = AOI_LIMIT
    declared: Sequence[str] = ()  # the columns of parts.bin
    budgets_w: Sequence[tuple[int, Floats]] = ()  # each with the slot from which it holds

    @property
    def budget_w(self) -> Floats | None:
        """Each device's budget, as a mean over the span. None if there are no budgets."""
        if not self.budgets_w:
            return None
        (_, budget_w), *later = self.budgets_w
        for first, changed_w in later:
            share = np.clip((self.stop - first) / max(self.stop - self.start, 1), 0, 1)
            budget_w = (1 - share) * budget_w + share * changed_w
        return budget_w

    def chunks(self, column: str = "aoi") -> Iterator[np.ndarray]:
        """The rows of the file with `column`, a megabyte at a time, so that memory stays flat."""
        name, row = _file_with(column, self.system.num_devices, tuple(self.declared))
        path, origin = self.path, 0
        if name != files.LEDGER:
            path = path.with_name(name)
            origin = int(np.fromfile(path, row, 1)["slot"].min(initial=self.stop))
        if self.start < origin:
            raise UnrecordedError
        size = max(1, _CHUNK_BYTES // row.itemsize)
        for first in range(self.start, self.stop, size):
            count = min(size, self.stop - first)
            yield np.fromfile(path, row, count, offset=(first - origin) * row.itemsize)

    def mean(self, column: str, of: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Any:
        """The mean over the slots of a column, or of a function of it: for each device, if any."""
        total = sum(of(rows[column]).sum(axis=0, dtype=np.float64) for rows in self.chunks(column))
        return total / (self.stop - self.start)

    def highest(self, age: str) -> int:
        """The greatest value in the column `age`."""
        return max(int(rows[age].max()) for rows in self.chunks(age))

    def percentile(self, percent: int, age: str = "aoi", *, pooled: bool = False) -> Ints:
        """The least age that `percent` in 100 slots do not exceed: of each device, or of all.

        Its bytes are settled in turn from the highest, each by a histogram of 256 bins. One
        histogram of all ages would grow with the run wherever a device is starved.
        """
        count = 1 if pooled else self.system.num_devices
        samples = (self.stop - self.start) * self.system.num_devices // count
        rank = np.full((count, 1), -(-percent * samples // 100))
        found = np.zeros(count, np.int64)
        for shift in reversed(range(0, self.highest(age).bit_length(), 8)):
            bins = np.zeros(256 * count, np.int64)
            for rows in self.chunks(age):
                byte = (rows[age].reshape(-1, count) >> shift) - 256 * found
                places = (byte + 256 * np.arange(count))[(byte >= 0) & (byte < 256)]
                bins += np.bincount(places, minlength=len(bins))
            totals = bins.reshape(count, 256).cumsum(axis=1)
            short = totals < rank
            rank -= totals.max(axis=1, keepdims=True, where=short, initial=0)
            found = 256 * found + short.sum(axis=1)
        return found
