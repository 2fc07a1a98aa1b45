"""The lower bound as a job, and finding one that was computed before."""

import contextlib
import statistics
from pathlib import Path
from typing import Any

from dpds.config.build import World
from dpds.config.hosting import starting_folder
from dpds.config.job_config import JobConfig
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.core.identity import system_key, weights_differ
from dpds.runs.provenance import now, versions
from dpds.summaries import BOUNDS
from dpds.system.departures import Departure
from dpds.system.simulator import Simulator


def compute_bound(config: JobConfig) -> dict[str, Any]:
    """The content of bound.json."""
    from dpds.bound import lower_bound  # runs have no need of its kernels and of SciPy

    started, simulator = now(), World(config).simulator(config.seed)
    system, processes = simulator.system, (simulator.arrivals, simulator.channel)
    plain = weighted = lower_bound(system._replace(weights=1.0), *processes)
    if plain is not None and weights_differ(config):
        weighted = lower_bound(system, *processes)
    # Weights decide nothing about feasibility, so either proof against it holds for both.
    return {
        "aoi_lower_bound": None if weighted is None else plain,
        "weighted_aoi_lower_bound": weighted,
        "infeasible": weighted is None,
        **floors(simulator),
        "weights_differ": weights_differ(config),
        "system_key": system_key(config),
        "started": started,
        "versions": versions(),
    }


def floors(simulator: Simulator) -> dict[str, float | None]:
    """The least mean AoI, plain and weighted, where the load is fixed and no task is dropped."""
    changes = simulator.change and simulator.change.arrivals
    if changes or simulator.system.departures & (Departure.DROPS | Departure.SAMPLING):
        return dict.fromkeys(("aoi_floor", "weighted_aoi_floor"))
    arrivals = simulator.arrivals
    weighted = statistics.mean((simulator.system.weights * arrivals.mean_rate()).tolist())
    return {"aoi_floor": arrivals.floor(), "weighted_aoi_floor": weighted}


def known_bounds(config: JobConfig, folder: Path) -> dict[str, float | None]:
    """The bounds on this run's system, from a folder beside the run's or in outputs/."""
    for parent in (folder.parent, starting_folder() / "outputs"):
        with contextlib.suppress(OSError):
            for path in sorted(parent.glob(f"*/{files.BOUND}"), reverse=True):
                with contextlib.suppress(DpdsError, KeyError):
                    if system_key(config) == system_key(files.read_config(path.parent)):
                        content = files.read_json(path)
                        return {key: content.get(key) for key in BOUNDS}
    return dict.fromkeys(BOUNDS)
