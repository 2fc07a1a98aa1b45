"""Stream a run's rows to its files, in a way that a checkpoint can rewind."""

import csv
import io
import os
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from dpds.checkpoint import DamagedError
from dpds.core import files
from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.core.ledgers import ROWS, parts_row
from dpds.system.params import System
from dpds.system.tables import Choice
from dpds.system.types import Action, State

RECEIVER_COLUMN = "receiver_aoi"  # trace.csv has it where that age is the objective
_BLOCK_SLOTS = 128
_BLOCK_VALUES = 1 << 15  # of each column; a large system has shorter blocks
# The columns after `slot` and `device` in the files of `record.per_device`.
_DEVICE_COLUMNS: dict[str, tuple[str, ...]] = {
    files.DEVICE_TRACE: (*State._fields, *Action._fields, "energy_j", "arrival_bits"),
    files.DEVICE_OUTCOMES: (
        *("receiver_aoi", "head_aoi", "newest_aoi", "server_bits"),
        *("computed_bits", "sent_bits", "lost", "delivered", "dropped"),
    ),
}


class _Stream:
    """An append-only file that knows its length and checksum."""

    def __init__(self, path: Path, size: int = 0, crc: int = 0) -> None:
        self.path, self.size, self.crc = path, size, crc
        self._file: IO[bytes] = io.BytesIO()  # until `open`

    def verify(self) -> None:
        """Raise unless the file begins with the bytes that were appended."""
        crc, left = 0, self.size
        if self.path.exists():
            with self.path.open("rb") as stream:
                while left and (chunk := stream.read(min(left, 1 << 22))):
                    crc, left = zlib.crc32(chunk, crc), left - len(chunk)
        if left or crc != self.crc:
            raise DamagedError(f"{self.path} was changed or cut short after the checkpoint.")

    def open(self) -> None:
        """Drop whatever follows the known bytes."""
        self._file = self.path.open("ab", buffering=0)
        self._file.truncate(self.size)

    def append(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self.size, self.crc = self.size + len(data), zlib.crc32(data, self.crc)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


class Recorder:
    """Writes trace.csv, the ledgers and, if `per_device`, the two tables of devices and slots.

    The ledgers keep each device's values in every slot, because extending a run moves its tail to
    slots that are already past.
    """

    def __init__(
        self,
        folder: Path,
        system: System,
        figures: Sequence[str],
        per_device: bool,
    ) -> None:
        self._system, self._tables = system, system.tables
        self._at_receiver = system.objective == "receiver_age"
        self._set_figures(figures)
        self.slots = 0  # written to the files
        self.totals = np.zeros(2)  # of the objective's age and the power, for the progress bar
        self.listener: Callable[[Floats], None] | None = None  # gets each block of trace rows
        self._block_slots = min(_BLOCK_SLOTS, 1 + _BLOCK_VALUES // system.num_devices)
        self._records: list[tuple[Floats, Floats]] = []
        self._figures: list[Sequence[float]] = []
        self._device_files = dict(_DEVICE_COLUMNS) if per_device else {}
        if per_device:
            for each in self._tables.declared:
                file = files.DEVICE_TRACE if isinstance(each, Choice) else files.DEVICE_OUTCOMES
                self._device_files[file] += (each.name,)
        ledgers = [*ROWS, files.PARTS] if self._tables.labels else ROWS
        names = (files.TRACE, *ledgers, *self._device_files)
        self._streams = {name: _Stream(folder / name) for name in names}

    def open(self) -> None:
        """Begin the files, or cut them back to the state that was loaded."""
        for name, stream in self._streams.items():
            stream.open()
            if name.endswith(".csv") and not stream.size:
                header = io.StringIO()
                columns = self.columns
                if name in self._device_files:
                    columns = ("slot", "device", *self._device_files[name])
                csv.writer(header, lineterminator="\n").writerow(columns)
                stream.append(header.getvalue().encode())

    def name_figures(self, figures: Sequence[str]) -> None:
        """Begin the trace again with these columns, before its first slot is added."""
        self.close()
        self._set_figures(figures)
        self._streams = {name: _Stream(stream.path) for name, stream in self._streams.items()}
        self.open()

    def add(self, record: tuple[Floats, Floats], figures: Sequence[float]) -> None:
        """Record one slot, from the simulator's `record`."""
        self._records.append(record)
        self._figures.append(figures)
        if len(self._figures) == self._block_slots:
            self.flush()

    def flush(self) -> None:
        """Write the slots that are still in memory."""
        count = len(self._figures)
        if not count:
            return
        seen, done = (np.stack(each, axis=1) for each in zip(*self._records, strict=True))
        values, system = self._tables.named(seen, done), self._system  # each has shape [count, N]
        slots = np.arange(self.slots, self.slots + count)
        means = {
            "slot": slots,
            "power_w": values["energy_j"].mean(axis=1) / system.slot_s,
            **{name: values[name].mean(axis=1) for name in ("aoi", "queue", *self._tables.labels)},
        }
        age = RECEIVER_COLUMN if self._at_receiver else "aoi"
        means[age] = values[age].mean(axis=1)
        if system.penalty:
            means["penalty"] = (system.weights * system.cost(values[age])).mean(axis=1)
        rows = np.zeros((count, len(self.columns)))
        for name, mean in means.items():
            rows[:, self.columns.index(name)] = mean
        rows[:, self._figure_columns] = self._figures
        text = self._row_format * count % tuple(rows.ravel().tolist())
        self._records, self._figures = [], []
        self._streams[files.TRACE].append(text.encode())
        for name, ledger in _ledger_rows(slots, values, self._tables.labels).items():
            self._streams[name].append(ledger.tobytes())
        for name, columns in self._device_files.items():
            own = [
                values[key].astype(int if key in self._tables.whole else float) for key in columns
            ]
            self._streams[name].append(_device_rows(slots, own).encode())
        self.slots += count
        self.totals += [means[age].sum(), means["power_w"].sum()]
        if self.listener:
            self.listener(rows)

    def sync(self) -> None:
        """Put every row on the disk, as a checkpoint will rely on them."""
        self.flush()
        for stream in self._streams.values():
            stream.sync()

    def close(self) -> None:
        """Close the files. Rows that were not flushed are dropped."""
        for stream in self._streams.values():
            stream.close()

    def state_dict(self) -> dict[str, Any]:
        """Call `sync` first."""
        marks = {name: [stream.size, stream.crc] for name, stream in self._streams.items()}
        return {"slots": self.slots, "totals": self.totals, "files": marks, "figures": self.figures}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Raises `DamagedError`, and changes nothing, if a file does not fit the state."""
        marks = {name: [0, 0] for name in files.LATER_FILES} | state["files"]
        streams = {name: _Stream(s.path, *marks[name]) for name, s in self._streams.items()}
        for stream in streams.values():
            stream.verify()
        figures = state.get("figures", self.figures)
        if self.figures and figures != self.figures:
            raise DpdsError(
                f"The agent's figures are now {list(self.figures)}, but the run's trace has "
                f"{list(figures)}. Restore them, or start a new run."
            )
        self._set_figures(figures)
        self._streams = streams
        self.slots, self.totals = state["slots"], state["totals"]

    def _set_figures(self, figures: Sequence[str]) -> None:
        self.figures = tuple(figures)
        ours = ["slot", "aoi", "power_w", "queue", "lambda"]
        if self._at_receiver:
            ours.append(RECEIVER_COLUMN)
        if self._system.penalty:
            ours.append("penalty")
        ours += self._tables.labels
        own = [name for name in figures if name != "lambda"]
        self.columns = (*ours, *own)
        # An agent's figure that has the name of one of our means gets a second column of that name.
        self._figure_columns = [
            ours.index(name) if name == "lambda" else len(ours) + own.index(name)
            for name in figures
        ]
        self._row_format = "%d" + ",%.12g" * (len(self.columns) - 1) + "\n"


def _ledger_rows(
    slots: Ints, values: Mapping[str, Floats], declared: Collection[str]
) -> dict[str, np.ndarray]:
    count, num_devices = values["aoi"].shape
    rows = {name: row(num_devices) for name, row in ROWS.items()}
    if declared:
        rows[files.PARTS] = parts_row(num_devices, declared)
    columns = {
        **values,
        "slot": slots,
        "queued": values["unfinished"].sum(axis=1),
        "peak": values["peak_aoi"],
        "offloaded_bits": values["sent_bits"],
        "receiver_peak": values["receiver_aoi"] * values["refreshed"],
        "born": values["arrival_bits"] > 0,
    }
    ledgers = {name: np.zeros(count, row) for name, row in rows.items()}
    for ledger in ledgers.values():
        for name in ledger.dtype.names:
            ledger[name] = columns[name]
    return ledgers


def _device_rows(slots: Ints, columns: Sequence[np.ndarray]) -> str:
    """A line for each slot and device, at full precision."""
    places = np.meshgrid(slots, np.arange(columns[0].shape[1]), indexing="ij")
    rows = zip(*(column.ravel().tolist() for column in (*places, *columns)), strict=True)
    return "".join(",".join(map(repr, row)) + "\n" for row in rows)
