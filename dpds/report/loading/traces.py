"""Read a run's CSV files, which may be huge, still growing, or cut short."""

import contextlib
import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report.loading.jobs import StoredRun
from dpds.summaries import leading

POINTS = 500  # on a curve: about two for each point of a column's width
_BLOCK_BYTES = 1 << 24
_DEVICE_ROW_BYTES = 256  # more than eleven numbers take at full precision


def read_curves(run: StoredRun, until: int | None = None) -> pd.DataFrame:
    """The run's `curves` and their running averages, at up to POINTS slots that include the last.

    The averages are over every slot so far, not over the sampled ones. A run from a store has
    them ready, at slots of its own. With `until`, only that many slots are looked at.
    """
    names = leading(run.summary).curves
    if (run.folder / files.CURVES).exists():
        columns = ("slot", *names, *(f"{name}_running" for name in names))
        curves = _read(run.folder / files.CURVES, columns).astype({"slot": int})
        return curves if until is None else curves[curves["slot"] < until]
    trace = _read_trace(run, names).iloc[:until].copy()
    count = len(trace)
    for column in names:
        trace[f"{column}_running"] = trace[column].cumsum() / np.arange(1, count + 1)
    picks = np.linspace(0, count - 1, min(count, POINTS)).round().astype(int)
    return trace.iloc[picks].reset_index(drop=True).astype({"slot": int})


def side_by_side(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several seeds' tables by slot, with a column for each of their columns and each seed.

    A seed that was sampled otherwise, as one from a store, is interpolated to the first's slots.
    """
    slots = pd.Index(tables[0]["slot"])
    columns = {
        (name, seed): np.interp(slots, table["slot"], table[name])
        for name in tables[0].columns.drop("slot")
        for seed, table in enumerate(tables)
    }
    return pd.DataFrame(columns, slots)


def figure_names(run: StoredRun) -> list[str]:
    """The columns of trace.csv after `slot`; none if it cannot be read."""
    try:
        with (run.folder / files.TRACE).open(encoding="utf-8", newline="") as stream:
            return next(csv.reader(stream), [])[1:]
    except (OSError, ValueError, csv.Error):
        return []


def read_block_means(run: StoredRun, columns: Sequence[str]) -> pd.DataFrame:
    """The means of some columns of trace.csv in up to POINTS blocks, and each block's last slot."""
    trace = _read_trace(run, columns)
    blocks = trace.groupby(np.arange(len(trace)) * POINTS // len(trace))
    return blocks.mean().assign(slot=blocks["slot"].max().astype(int)).reset_index(drop=True)


def read_tail_means(run: StoredRun, columns: Sequence[str]) -> dict[str, float]:
    """The means of some columns of trace.csv over the second half of the run."""
    trace = _read_trace(run, columns)
    return {column: float(trace[column].iloc[len(trace) // 2 :].mean()) for column in columns}


def read_distribution(run: StoredRun) -> pd.DataFrame:
    """Rising ages, and the share of the tail's device-slots above each."""
    path = run.folder / files.DISTRIBUTION
    table = _read(path, ("aoi", "share_above"))
    if table["share_above"].iloc[-1] != 0:
        raise _damaged(path, "it ends early")
    return table.astype({"aoi": int})


def read_devices(run: StoredRun, *more: str) -> pd.DataFrame:
    """Each device's number, position and distance from the base station, and any `more` columns."""
    columns = ("device", "x_m", "y_m", "distance_m", *more)
    path = run.folder / files.DEVICES
    devices = _read(path, columns)
    if len(devices) != run.settings["system.num_devices"]:
        raise _damaged(path, f"it lists {len(devices)} devices")
    return devices.astype({"device": int})


def read_paths(run: StoredRun) -> pd.DataFrame:
    """Samples of the first stretch of each moving device's path."""
    paths = _read(run.folder / files.PATHS, ("slot", "device", "x_m", "y_m"))
    return paths.astype({"slot": int, "device": int})


def read_device_ages(run: StoredRun, device: int, slots: int) -> pd.DataFrame:
    """One device's `slot` and `aoi` in the last `slots` slots, and `receiver_aoi` if it is there.

    An older run or copy lacks that age, and a resumed one has it only from where it went on.
    """
    tail_bytes = (slots + 1) * run.settings["system.num_devices"] * _DEVICE_ROW_BYTES

    def read(name: str, age: str) -> pd.DataFrame:
        rows = _read(run.folder / name, ("slot", "device", age), tail_bytes)
        return rows.loc[rows["device"] == device, ["slot", age]].tail(slots).astype({"slot": int})

    ages = read(files.DEVICE_TRACE, "aoi")
    if ages.empty:
        raise DpdsError(f"{run.folder / files.DEVICE_TRACE} has no row of device {device} yet")
    with contextlib.suppress(DpdsError):
        if len(both := ages.merge(read(files.DEVICE_OUTCOMES, "receiver_aoi"))):
            return both
    return ages


def _read_trace(run: StoredRun, columns: Sequence[str]) -> pd.DataFrame:
    path = run.folder / files.TRACE
    trace = _read(path, ("slot", *columns))
    count = len(trace)
    if not np.array_equal(trace["slot"], np.arange(count)):
        raise _damaged(path, "slots are missing or repeated")
    if run.finished and count != run.settings["slots"]:
        raise _damaged(path, f"it has {count} of {run.settings['slots']} rows")
    return trace


def _read(path: Path, columns: Sequence[str], tail_bytes: int | None = None) -> pd.DataFrame:
    """Some columns of the whole rows of `path`, or of those within its last `tail_bytes`."""
    blocks = []
    try:
        with path.open("rb") as stream:
            header = stream.readline()
            if tail_bytes is not None and path.stat().st_size - tail_bytes > len(header):
                stream.seek(-tail_bytes, io.SEEK_END)
                stream.readline()
            while block := stream.read(_BLOCK_BYTES) + stream.readline():
                whole = io.BytesIO(header + block[: block.rfind(b"\n") + 1])
                blocks.append(pd.read_csv(whole, usecols=list(columns), dtype=np.float64))
                if not block.endswith(b"\n"):
                    break  # a running job may add the rest of this row before the next read
    except (OSError, ValueError) as error:
        raise _damaged(path, " ".join(str(error).split())) from None
    if not sum(map(len, blocks)):
        raise DpdsError(f"{path} has no whole row yet")
    table = pd.concat(blocks, ignore_index=True)
    if not np.isfinite(table.to_numpy()).all():
        raise _damaged(path, "a value is empty or not finite")
    return table


def _damaged(path: Path, reason: str) -> DpdsError:
    return DpdsError(f"{path} is missing or damaged ({reason}), and is not drawn")
