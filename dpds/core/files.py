"""The files of a run's folder, and safe ways to read and write them.

Slots and devices count from 0. The files from `.hydra/` on let dpds repeat, resume or extend the
run, so do not edit them. A multirun has a numbered folder for each job, and every job's config in
`jobs.json`. A bound has `bound.json`, in which an infeasible system's bound is `null`.
A run writes about 50 bytes for each device and slot, and 120 more with `record.per_device=true`.

Attributes:
    summary.json: The run's results.
    trace.csv: A row for each slot, with means over the devices to 12 digits. It has `slot`, `aoi`,
        `power_w`, `queue` and `lambda`, which is 0 for an agent with no price of energy. Then come
        `receiver_aoi` and `penalty`, where those are the objective, and the agent's own figures.
    devices.csv: A row for each device, with `x_m`, `y_m` and `distance_m` in slot 0, `budget_w`,
        `weight`, and each result of the summary that is defined for one device.
    aoi_distribution.csv: For each age `aoi`, the share `share_above` of the tail in which the
        objective's age was higher. It lists every age up to 128, and then 16 for each doubling.
    device_trace.csv: With `record.per_device=true`, a row for each slot and device at full
        precision. It has the state with the true gain, the action as it was carried out, `energy_j`
        and `arrival_bits`.
    device_outcomes.csv: The same rows. `receiver_aoi`, `head_aoi`, `newest_aoi` and `server_bits`
        are those at the slot's start. `computed_bits`, `sent_bits`, `lost`, `delivered` and
        `dropped` tell what happened in it. The parts' levels and records follow.
    paths.csv: If devices move, `slot`, `device`, `x_m` and `y_m` of the first 100 at up to 200
        slots. It ends after one to two times the square's side, so that the map stays legible.
    dpds.log: What your own classes log.
    traceback.txt: After a failure, where it happened.
    .hydra/: `overrides.yaml` has what you typed, and `hydra.yaml` Hydra's settings. `config.yaml`
        has every key, the SHA-256 of each input file, and the versions of your code.
    checkpoint.npz: NumPy arrays and JSON, and nothing pickled. The one before it is
        `checkpoint.previous.npz`. `resume` keeps a broken one as `checkpoint.damaged`.
    ledger.bin: Each device's AoI and energy in every slot. With `service.bin`, `receiver.bin` and
        `parts.bin`, it gives the results of a new tail when the run is extended.
    .lock: Keeps a second process out. It needs a file system on which `flock` works.
"""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import yaml

from dpds.core import migrations
from dpds.core.errors import DpdsError
from dpds.core.identity import weights_differ

FORMAT_VERSION = 4

CONFIG = ".hydra/config.yaml"
OVERRIDES = ".hydra/overrides.yaml"
TRACE = "trace.csv"
CURVES = "curves.csv"  # what a run from a store has in place of its trace
DEVICES = "devices.csv"
PATHS = "paths.csv"
DEVICE_TRACE = "device_trace.csv"
DEVICE_OUTCOMES = "device_outcomes.csv"
DISTRIBUTION = "aoi_distribution.csv"
LEDGER = "ledger.bin"
SERVICE = "service.bin"
RECEIVER = "receiver.bin"
PARTS = "parts.bin"
SUMMARY = "summary.json"
TRACEBACK = "traceback.txt"
CHECKPOINTS = ("checkpoint.npz", "checkpoint.previous.npz")
BOUND = "bound.json"
JOBS = "jobs.json"
TUNING = "tune.json"
# Each device's values in every slot, from which the metrics are computed.
LEDGERS = (LEDGER, SERVICE, RECEIVER, PARTS)
# A run from an earlier format gets these when it is resumed. Their first row says at which slot.
LATER_FILES = (SERVICE, RECEIVER, PARTS, DEVICE_OUTCOMES)

# A device has kept its budget if its tail power is at most this multiple of it.
BUDGET_TOLERANCE = 1.02

_RETRY_PAUSE_S = 0.05


def replace(source: Path, target: Path, attempts: int = 200) -> None:
    """Move a file over another. Windows refuses while a reader has either open, so try again."""
    for _ in range(attempts - 1):
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RETRY_PAUSE_S)
    source.replace(target)


@contextlib.contextmanager
def atomic(path: Path, *, backup: Path | None = None, durable: bool = True) -> Iterator[IO[bytes]]:
    """Write `path` whole or not at all. The file that it replaces moves to `backup`."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        if backup is not None and path.exists():
            replace(path, backup)
        replace(partial, path, 200 if durable else 10)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str, *, durable: bool = True) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path, durable=durable) as stream:
        stream.write(text.encode())


def write_json(path: Path, content: dict[str, Any], *, durable: bool = True) -> None:
    """Write one of our JSON files, with the format version first."""
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2, allow_nan=False)
    write_text(path, text + "\n", durable=durable)


def read_json(path: Path) -> dict[str, Any]:
    """Read one of our JSON files, in today's format."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        version = int(content["format_version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _unreadable(path, error) from None
    check_version(version, path)
    if path.name == JOBS:
        with contextlib.suppress(KeyError, TypeError, AttributeError):  # its reader reports damage
            return migrations.manifest(content)
    if version == 1 and content.get("aoi_lower_bound"):
        with contextlib.suppress(DpdsError):
            if weights_differ(read_config(path.parent)):
                content = migrations.weighted_bound(content)
    return migrations.summary(content) if path.name == SUMMARY else content


def check_version(version: int, path: Path) -> None:
    """Refuse a file from a later release."""
    if version > FORMAT_VERSION:
        raise DpdsError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade dpds."
        )


def read_config(folder: Path) -> dict[str, Any]:
    """The checked config that the job in `folder` was started with, in today's keys."""
    path = folder / CONFIG
    try:
        config = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError) as error:
        raise _unreadable(path, error) from None
    if not isinstance(config, dict) or not isinstance(config.get("system"), dict):
        raise DpdsError(f"{path} is not the config of a dpds run. Restore it from a copy.")
    return migrations.config(config)


def sha256(path: str | Path) -> str:
    """The hash of a file's bytes."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _unreadable(path: Path, error: Exception) -> DpdsError:
    reason = " ".join(str(error).split())
    return DpdsError(f"{path} is missing or damaged ({reason}). Restore it from a copy.")
