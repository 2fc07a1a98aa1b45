"""Roughly how much time and disk some jobs will take. A few slots of each agent are timed."""

import math
import os
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dpds.config.build import World, build_agent
from dpds.config.check import copied_code
from dpds.config.job_config import JobConfig
from dpds.config.launchers import on_cluster, workers
from dpds.config.settings import Settings
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten
from dpds.core.ledgers import ROWS
from dpds.runs.single.process_state import limited_threads

_WARM_UP_SLOTS, _TIMED_SLOTS = 10, 20
_JOB_START_S = 0.5
_BOUND_S_PER_DEVICE = 0.15
# The rows of the CSV files, on the short side: what is refused must really not fit.
_TRACE_ROW_BYTES, _DEVICE_ROW_BYTES = 30, 90
# Below these, only a campaign gets a forecast.
_MANY_SLOTS, _MANY_BYTES = 5_000_000, 1e9

Launcher = Settings | None


def look_ahead(
    configs: Sequence[JobConfig],
    folder: Path,
    say: Callable[[str], None],
    launcher: Launcher = None,
    campaign: str | None = None,
) -> None:
    """Say what long work will take, and refuse it if the disk under `folder` cannot hold it."""
    needed = _disk_bytes(configs)
    existing = next(filter(os.path.exists, (folder.absolute(), *folder.absolute().parents)))
    free = shutil.disk_usage(existing).free
    if needed > max(free, _MANY_BYTES):
        raise DpdsError(
            f"{forecast(configs, launcher, campaign)} {existing} has only {_bytes_text(free)} "
            "free. Lower slots, or choose a folder on another disk."
        )
    if campaign or needed > _MANY_BYTES or _slots(configs) >= _MANY_SLOTS:
        say(forecast(configs, launcher, campaign))


def forecast(configs: Sequence[JobConfig], launcher: Launcher, campaign: str | None) -> str:
    """How many runs there are, about how long they take here, and the size of their files."""
    runs = sum(config.task == "run" for config in configs)
    cores = min(workers(launcher), len(configs)) if launcher else 1
    # A login node is no place for a cluster's GPU job, even if it has a GPU.
    here = [c for c in configs if not (on_cluster(launcher or {}) and needs_gpu(c))]
    seconds, timed = _core_seconds(here)
    what = f"{_slots(configs):,} slots"
    if launcher:
        what = f"{runs} runs ({what}) and {len(configs) - runs} bounds"
    duration = f"about {_duration_text(seconds / cores)} on {cores} of this machine's cores"
    if timed < runs:
        duration += f" without the {runs - timed} that cannot be timed here"
    if runs and not timed:
        duration = "which cannot be timed here"
    text = f"{what}, {duration}, and at least {_bytes_text(_disk_bytes(configs))} of files."
    return f"Campaign {campaign}: {text}" if campaign else text


def needs_gpu(config: JobConfig) -> bool:
    """Whether the job's agent trains on a GPU."""
    return bool(config.agent.get("device") == "cuda")


def require_use_of_gpu(configs: Sequence[JobConfig], say: Callable[[str], None]) -> None:
    """`device=cuda` goes to the agents that take it, like any agent's key, and needs one."""
    asked = [config for config in configs if config.task == "run" and config.device == "cuda"]
    idle = [config for config in asked if "cuda" not in flatten(config.agent).values()]
    names = ", ".join(dict.fromkeys(config.agent_name for config in idle))
    if idle and len(idle) == len(asked):
        raise DpdsError(
            f"device=cuda would have no effect on {names}. Remove it. An agent of your own takes "
            "it with `device: ${device}` in its YAML file."
        )
    if idle:
        say(f"device=cuda does not apply to {names}, whose jobs run on the CPU.")


def _slots(configs: Sequence[JobConfig]) -> int:
    return sum(config.slots for config in configs if config.task == "run")


def _disk_bytes(configs: Sequence[JobConfig]) -> int:
    """What grows with the slots. A run that keeps only its policy drops its ledger at the end."""
    kept = passing = 0
    for config in (config for config in configs if config.task == "run"):
        slots, count = config.slots, _size(config)
        kept += slots * _TRACE_ROW_BYTES
        if config.record.per_device:
            kept += slots * count * _DEVICE_ROW_BYTES
        ledger = slots * sum(row(count).itemsize for row in ROWS.values())
        if config.checkpoint.keep == "all":
            kept += ledger
        else:
            passing = max(passing, ledger)
    return kept + passing


def _bytes_text(count: float) -> str:
    unit, size = ("TB", 1e12) if count >= 1e12 else ("GB", 1e9) if count >= 1e9 else ("MB", 1e6)
    return f"{count / size:,.1f} {unit}"


def _duration_text(seconds: float) -> str:
    minutes, hours, days = seconds / 60, seconds / 3600, seconds / 86400
    if minutes < 100:
        return f"{math.ceil(minutes)} min"
    if hours < 100:
        return f"{hours:.1f} h"
    return f"{days:.0f} days" if days < 730 else f"{days / 365:,.0f} years"


def _core_seconds(configs: Sequence[JobConfig]) -> tuple[float, int]:
    """The time, and the number of runs that it covers.

    Each agent is timed at its smallest and its largest system, and interpolated between.
    """
    total, timed = _JOB_START_S * len(configs), 0
    by_agent = defaultdict(list)
    for config in sorted(configs, key=_size):
        if config.task == "bound":
            total += _BOUND_S_PER_DEVICE * _size(config)
        else:
            by_agent[config.agent_name].append(config)
    for group in by_agent.values():
        ends = {_size(config): config for config in (group[0], group[-1])}
        slot_s = [_slot_seconds(config) for config in ends.values()]
        if all(slot_s):
            total += sum(c.slots * float(np.interp(_size(c), list(ends), slot_s)) for c in group)
            timed += len(group)
    return total, timed


def _size(config: JobConfig) -> int:
    return config.system.num_devices


def _slot_seconds(config: JobConfig) -> float:
    times = []
    with copied_code(config), limited_threads(config.threads):
        simulator = World(config).simulator(config.seed)
        try:
            agent = build_agent(config, simulator.system)
            for _ in range(min(_WARM_UP_SLOTS + _TIMED_SLOTS, config.slots)):
                start = time.perf_counter()
                agent.learn(simulator.step(agent.act(simulator.state)))
                times.append(time.perf_counter() - start)
        except Exception:  # it needs to be in a job, or its jobs will fail and say why
            return 0.0
    return float(np.median(times[-_TIMED_SLOTS:]))
