"""The store: a compact copy of each finished run or bound, filed by the settings that decide it.

A copy is a zip file of a run's small files, with a thinned trace in place of the whole one.
Unpacked, it is a folder that `plot` reads like any other.
"""

import collections
import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from dpds.core import files, migrations
from dpds.core.errors import DpdsError
from dpds.core.identity import fingerprint, lasting_settings, system_settings
from dpds.core.location import DATA
from dpds.summaries import leading

PUBLISHED = DATA / "sweeps" / "store"  # every run that the manual and the benchmark report
SHORTCUT = "agent.train_critic"  # changes the time that a run takes, and not its result

_MOST_POINTS, _LEAST_STRIDE = 1000, 100  # of a thinned trace
_DEVICE_TRACE_SLOTS = 150  # the last ones, which is what a figure of one device's age shows
_MEMBERS = (
    files.CONFIG,
    files.SUMMARY,
    files.BOUND,
    files.DEVICES,
    files.DISTRIBUTION,
    files.PATHS,
    files.CURVES,
    files.DEVICE_TRACE,
    files.DEVICE_OUTCOMES,
)

Config = Mapping[str, Any]


def world_key(config: Config) -> str:
    """Stands for all that a run meets: the system, the seed and the length."""
    return fingerprint(
        {k: v for k, v in lasting_settings(config).items() if not k.startswith("agent.")}
    )


def agent_key(config: Config) -> str:
    """Stands for the agent's settings, and for its source if it is a plug-in."""
    own = {k: v for k, v in lasting_settings(config).items() if k.startswith("agent.")}
    own.pop(SHORTCUT, None)
    return fingerprint(own | {"agent.device": None})


def run_key(world: str, config: Config) -> str:
    """Where a store files the run of the agent of `config` in `world`, which is a `world_key`."""
    folder = re.sub(r"[^\w+-]+", "_", config["agent"]["name"][:60])
    return f"{folder}/{fingerprint({'world': world, 'agent': agent_key(config)})}"


def key(config: Config) -> str:
    """Where a store files this run or bound. It is the same in every release."""
    if config["task"] == "bound":
        return f"bound/{fingerprint(system_settings(lasting_settings(config)))}"
    return run_key(world_key(config), config)


@dataclass(frozen=True)
class Store:
    """A folder of such copies. It need not exist yet."""

    folder: Path

    def keys(self) -> list[str]:
        """The keys of all that it holds."""
        return sorted(f"{path.parent.name}/{path.stem}" for path in self.folder.glob("*/*.zip"))

    def has(self, config: Config) -> bool:
        """Whether it holds this job, with the trace per device if the config asks for one."""
        members = self._read(key(config))
        if config["task"] == "run" and config["record"]["per_device"]:
            return files.DEVICE_TRACE in members
        return bool(members)

    def has_trace(self, name: str) -> bool:
        """False for a bound, and for the benchmark's results of which only the scores were kept."""
        return files.CURVES in self._read(name)

    def summary(self, name: str) -> dict[str, Any] | None:
        """The summary.json or bound.json under the key `name`, or None if there is none."""
        members = self._read(name)
        content = members.get(files.SUMMARY) or members.get(files.BOUND)
        if not content:
            return None
        result = json.loads(content)
        files.check_version(result["format_version"], self._path(name))
        return migrations.summary(result) if files.SUMMARY in members else result

    def add(self, job: Path) -> None:
        """Keep the job in the folder `job`, in the place of an equal one. It must have finished."""
        config = files.read_config(job)
        if config["task"] == "bound":
            self.write(config, files.read_json(job / files.BOUND))
            return
        summary = files.read_json(job / files.SUMMARY)
        if summary["status"] != "finished" or summary["slots_done"] != config["slots"]:
            raise DpdsError(f"{job} has not finished, and so cannot be stored. Resume it first.")
        try:
            tables = _compact_tables(job, config, leading(summary).curves)
        except (OSError, ValueError, IndexError) as error:
            raise DpdsError(f"Cannot store {job}, as a file is damaged: {error}") from None
        self.write(config, summary, tables)

    def write(
        self, config: Config, summary: Mapping[str, Any], tables: Mapping[str, str] | None = None
    ) -> None:
        """Keep a job that is given by its parts. Equal parts give equal bytes."""
        result = files.BOUND if config["task"] == "bound" else files.SUMMARY
        members = {
            # The import paths are folders of the machine that it ran on.
            files.CONFIG: yaml.safe_dump({**config, "import_paths": []}, sort_keys=False),
            result: json.dumps({"format_version": files.FORMAT_VERSION, **summary}),
            **(tables or {}),
        }
        path = self._path(key(config))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with files.atomic(path) as stream, zipfile.ZipFile(stream, "w") as archive:
                for name, text in members.items():
                    archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 9)
        except OSError as error:
            raise DpdsError(
                f"Cannot write {path}: {error.strerror}. Mend that, and resume."
            ) from None

    def unpack(self, name: str, folder: Path) -> None:
        """Write the files under the key `name` to `folder`."""
        for member, content in self._read(name).items():
            try:
                (folder / member).parent.mkdir(parents=True, exist_ok=True)
                (folder / member).write_bytes(content)
            except OSError as error:
                raise DpdsError(f"Cannot write to {folder}: {error.strerror}.") from None

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.zip"

    def _read(self, name: str) -> dict[str, bytes]:
        path = self._path(name)
        if not path.exists():
            return {}
        try:
            with zipfile.ZipFile(path) as archive:
                return {m: archive.read(m) for m in archive.namelist() if m in _MEMBERS}
        except (OSError, zipfile.BadZipFile, zlib.error) as error:
            raise DpdsError(f"{path} is damaged ({error}). Restore it, or delete it.") from None


def _compact_tables(job: Path, config: Config, curves: Sequence[str]) -> dict[str, str]:
    """The run's CSV files as the store keeps them."""
    tables = {files.CURVES: _thinned(job / files.TRACE, config["slots"], curves)}
    for name in (files.DEVICES, files.DISTRIBUTION, files.PATHS):
        if (job / name).exists():
            tables[name] = _csv(pd.read_csv(job / name))
    rows = _DEVICE_TRACE_SLOTS * config["system"]["num_devices"]
    for name in (files.DEVICE_TRACE, files.DEVICE_OUTCOMES):
        if (job / name).exists():
            with (job / name).open() as stream:
                last = next(stream) + "".join(collections.deque(stream, rows))
            tables[name] = _csv(pd.read_csv(io.StringIO(last)))
    return tables


def _thinned(path: Path, slots: int, columns: Sequence[str]) -> str:
    """Evenly spaced rows of a trace, and the last. The running means are over every slot."""
    trace = pd.read_csv(path, usecols=["slot", *columns])
    if len(trace) != slots:
        raise ValueError(f"{path} has {len(trace)} of {slots} rows")
    for column in columns:
        trace[f"{column}_running"] = trace[column].cumsum() / np.arange(1, slots + 1)
        trace[column] = trace[column].map("{:.3g}".format)  # these are only drawn, and faintly
    stride = max(_LEAST_STRIDE, slots // _MOST_POINTS)
    picks = sorted({0, *range(stride - 1, slots, stride), slots - 1})
    return _csv(trace.iloc[picks], digits=5)


def _csv(table: pd.DataFrame, digits: int = 6) -> str:
    return table.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
