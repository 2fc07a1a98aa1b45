"""Roughly how long a campaign will take, from a few slots of each agent on this machine."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dpds.config.build import World, agent_class, build_agent
from dpds.config.check import Config
from dpds.config.launchers import workers
from dpds.config.plan import Plan
from dpds.runs.process_state import limited_threads

_WARM_UP_SLOTS, _TIMED_SLOTS = 10, 20
_JOB_START_S = 0.5
_BOUND_S_PER_DEVICE = 0.15


def forecast(plan: Plan) -> str:
    """How many runs there are, and about how long they take here."""
    configs = [job.config for job in plan.jobs]
    runs = [config for config in configs if config["task"] == "run"]
    cores = min(workers(plan.launcher or {}), len(configs))
    minutes = _core_seconds(configs) / cores / 60
    duration = f"{math.ceil(minutes)} min" if minutes < 100 else f"{minutes / 60:.1f} h"
    return (
        f"Campaign {plan.name}: {len(runs)} runs ({sum(c['slots'] for c in runs):,} slots) and "
        f"{len(configs) - len(runs)} bounds, about {duration} on {cores} of this machine's cores."
    )


def _core_seconds(configs: Sequence[Config]) -> float:
    """Each agent is timed at its smallest and its largest system, and interpolated between."""
    total = _JOB_START_S * len(configs)
    by_agent = defaultdict(list)
    for config in sorted(configs, key=_size):
        if config["task"] == "bound":
            total += _BOUND_S_PER_DEVICE * _size(config)
        else:
            by_agent[config["agent"]["name"]].append(config)
    for group in by_agent.values():
        ends = {_size(config): config for config in (group[0], group[-1])}
        slot_s = [_slot_seconds(config) for config in ends.values()]
        total += sum(c["slots"] * float(np.interp(_size(c), list(ends), slot_s)) for c in group)
    return total


def _size(config: Config) -> int:
    return int(config["system"]["num_devices"])


def _slot_seconds(config: Config) -> float:
    agent_class(config)
    times = []
    with limited_threads(config["threads"]):
        simulator = World(config).simulator(config["seed"])
        try:
            agent = build_agent(config, simulator.system)
            for _ in range(min(_WARM_UP_SLOTS + _TIMED_SLOTS, config["slots"])):
                start = time.perf_counter()
                agent.learn(simulator.step(agent.act(simulator.state)))
                times.append(time.perf_counter() - start)
        except Exception:  # its jobs will fail at once, and say why in their folders
            return 0.0
    return float(np.median(times[-_TIMED_SLOTS:]))
