"""What one job's folder holds: a run or a lower bound."""

import contextlib
import json
import math
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dpds.core import files, identity
from dpds.core.errors import DpdsError
from dpds.metrics import METRICS
from dpds.summaries import BOUNDS, LIMITS

FROZEN = "frozen.checkpoint"
_ABSENT = "missing"  # the status of a job that never started, or whose files are damaged

Settings = dict[str, Any]


@dataclass(frozen=True, eq=False)
class StoredJob:
    """What runs and bounds share."""

    folder: Path
    settings: Settings  # all that decides the result, but for the seed; every value is hashable
    started: datetime

    @property
    def system_key(self) -> Hashable:
        return frozenset(identity.system_settings(self.settings).items())


@dataclass(frozen=True, eq=False)
class StoredRun(StoredJob):
    """A run, finished or not."""

    seed: int
    summary: dict[str, Any]
    name: str | None = None  # what the user calls its agent
    rank: int = 0  # its agent's place in the user's order

    @property
    def finished(self) -> bool:
        return self.summary["status"] == "finished"

    @property
    def failed(self) -> bool:
        return self.summary["status"] == "failed"

    @property
    def readable(self) -> bool:
        return self.summary["status"] != _ABSENT

    def repeats(self, other: "StoredRun") -> bool:
        """Whether two finished runs agree in every metric that both have."""
        shared = METRICS.keys() & self.summary.keys() & other.summary.keys()
        return all(self.summary[name] == other.summary[name] for name in shared)

    @property
    def state(self) -> str:
        """Why the run is in no average."""
        status, error = self.summary["status"], self.summary.get("error")
        if status == "running":
            return "still running, or killed"
        state = f"{status} after {self.summary.get('slots_done')} of {self.settings['slots']} slots"
        return f"{state}: {' '.join(str(error).split())}" if error else state


@dataclass(frozen=True, eq=False)
class Bound(StoredJob):
    """The lower bounds on the plain and the weighted AoI of one system, where they are known."""

    found: dict[str, Any]  # `BOUNDS` and `infeasible`, which join the summaries of its runs


def read_job(folder: Path) -> StoredRun | Bound:
    """The run or the bound in `folder`, or a DpdsError that says why there is none."""
    if not (folder / files.CONFIG).exists() and not (folder / files.SUMMARY).exists():
        raise DpdsError("not started")
    config = files.read_config(folder)
    is_bound = config.get("task") == "bound"
    try:
        return _read_bound(folder, config) if is_bound else _read_run(folder, config)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DpdsError(
            f"a value in {files.CONFIG} or {files.BOUND if is_bound else files.SUMMARY} is missing "
            f"or damaged ({error}). Restore the folder from a copy, or run it again."
        ) from None


def absent_run(folder: Path, planned: Any, started: datetime) -> StoredRun | None:
    """What stands for a run that `read_job` cannot read, if the config `planned` is a run's."""
    with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
        if planned["task"] == "run":
            summary = {"status": _ABSENT}
            return StoredRun(folder, _settings(planned), started, int(planned["seed"]), summary)
    return None


def start_time(content: dict[str, Any]) -> datetime:
    """The `started` of one of our JSON files."""
    time = datetime.fromisoformat(content["started"])
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def without(settings: Settings, *keys: str) -> Hashable:
    """The settings other than `keys`, in a form that can be compared and hashed."""
    return frozenset(item for item in settings.items() if item[0] not in keys)


def precedence(run: StoredRun) -> tuple[bool, bool, datetime]:
    """Of runs with equal settings and seed, the greatest counts."""
    return run.finished, run.readable, run.started


def _read_bound(folder: Path, config: dict[str, Any]) -> Bound:
    if not (folder / files.BOUND).exists():
        if (folder / files.SUMMARY).exists():
            raise DpdsError(f"bound failed: {files.read_json(folder / files.SUMMARY)['error']}")
        raise DpdsError("bound not finished")
    content = files.read_json(folder / files.BOUND)
    found = {key: None if content.get(key) is None else _number(content, key) for key in BOUNDS}
    infeasible = all(value is None for value in found.values())
    if infeasible != content["infeasible"]:
        raise ValueError(f"aoi_lower_bound is {found['aoi_lower_bound']!r}")
    return Bound(folder, _settings(config), start_time(content), found | {"infeasible": infeasible})


def _read_run(folder: Path, config: dict[str, Any]) -> StoredRun:
    if not (folder / files.SUMMARY).exists() and not (folder / files.TRACE).exists():
        raise DpdsError("not started")
    summary = files.read_json(folder / files.SUMMARY)
    if summary["status"] == "finished" and summary["slots_done"] < config["slots"]:
        summary["status"] = "interrupted"  # it is being extended
    for key in (*LIMITS, "aoi_limit"):
        if summary.get(key) is not None:
            _number(summary, key)
    run = StoredRun(folder, _settings(config), start_time(summary), int(config["seed"]), summary)
    # The one case in which `strict` can change a result: it sorts such ids in another order.
    lax = not any(key.endswith(".strict") and on for key, on in identity.settings(config).items())
    if lax and not unicodedata.is_normalized("NFC", "".join(summary.get("notes", ()))):
        run.settings["system.decomposed_accents"] = True
    if run.finished:
        present = (n for n, m in METRICS.items() if m.basic or summary.get(n) is not None)
        budgeted = ["worst_budget_ratio"] if summary["budget_w"] is not None else []
        for key in (*present, *budgeted):
            _number(summary, key)
        if (summary["slots_done"], summary["seed"]) != (config["slots"], run.seed):
            raise ValueError("the summary is of another length or seed than the config")
    return run


def _settings(config: dict[str, Any]) -> Settings:
    own = identity.without_strict(identity.settings(config) | identity.code(config))
    settings = {
        k: json.dumps(v) if isinstance(v, list) else v for k, v in own.items() if k != "seed"
    }
    settings["agent.name"] = str(settings["agent.name"])
    for key in ("slots", "agent.budget_factor", "system.num_devices"):
        _number(settings, key)
    return settings


def _number(content: dict[str, Any], key: str) -> float:
    value = content[key]
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{key} is {value!r}")
    return value
