"""Leaderboards of the stored results."""

import functools
from collections.abc import Sequence
from typing import Any

from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.config.suite import Suite, locate
from dpds.core.errors import DpdsError
from dpds.store import PUBLISHED, Store, run_key, world_key
from dpds.studies.benchmark.leaderboard import REFERENCES, Cell, Leaderboard
from dpds.studies.benchmark.planning import plan_benchmark, result_of

PAPERS_WORLD = ("scarce_energy", "narrow_band", "unlike_devices", "slow_fading", "bursts")


@functools.cache
def _study(suite: str) -> dict[str, Any]:
    study = plan_benchmark(Composer(), [], suite, rivals=["all"]).study["benchmark"]
    if absent := {cell["agent"] for cell in study["cells"] if "result" not in cell}:
        raise DpdsError(f"The store lacks runs of {', '.join(sorted(absent))} on {suite}.")
    return study


def _board(suite: str, cells: Sequence[Cell], systems: Sequence[str] = ()) -> Leaderboard:
    study = _study(suite)
    slots = {system: study["slots"][system] for system in systems or study["slots"]}
    return Leaderboard(
        study | {"slots": slots, "cells": [c for c in cells if c["system"] in slots]}
    )


@functools.cache
def ranked(suite: str = "v2", systems: tuple[str, ...] = ()) -> Leaderboard:
    """What `benchmark --rivals all` shows, on all systems or on some."""
    return _board(suite, _study(suite)["cells"], systems)


@functools.cache
def by_default(suite: str) -> Leaderboard:
    """What `benchmark` shows."""
    shown = (*Suite.read(locate(suite)).rivals, *REFERENCES)
    return _board(suite, [cell for cell in _study(suite)["cells"] if cell["agent"] in shown])


def with_keys(
    suite: str, agents: Sequence[str], systems: Sequence[str] = (), *, tuning: bool = False
) -> Leaderboard:
    """Each of `agents` is its overrides, joined by spaces. `tuning` chooses the tuning seeds."""
    composer, chosen, kept = Composer(), Suite.read(locate(suite)), Store(PUBLISHED)
    seeds = [chosen.on_tuning_seeds] if tuning else []
    worlds = {
        (system, job.config.seed): world_key(job.config)
        for system in systems or chosen.systems
        for job in chosen.plan(composer, system, [*seeds, "agent=lyapunov"]).jobs
    }
    cells = [] if tuning else [c for c in _study(suite)["cells"] if c["agent"] in REFERENCES]
    for agent in agents:
        config = plan(composer, [agent.split()]).jobs[0].config
        for (system, seed), world in worlds.items():
            if (result := result_of(kept.summary(run_key(world, config)), config)) is None:
                raise DpdsError(f"The store lacks {agent} on {system}, seed {seed}.")
            cells.append({"agent": agent, "system": system, "seed": seed, "result": result})
    return _board(suite, cells, systems)
