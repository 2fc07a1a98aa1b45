"""Seeded random combinations of all the parts, and random actions in them."""

import functools

import numpy as np

import dpds
from dpds.config.build import World
from dpds.config.compose import Composer
from dpds.config.plan import plan
from tests.support import ROOT

OWN = ROOT / "tests/system/own"
COUNT = 3
_composer = functools.cache(Composer)
_OPTIONS = (
    "system/energy=battery system.energy.capacity_j=0.004",
    "system.stations_m=[[20,30],[70,60]]",
    "system.offloading=whole",
    "system/arrivals=at_will system.objective=receiver_age system.arrivals.sample_energy_j=2e-4",
    "system/penalty=power",
    "system/link=erasure system.link.success=0.7",
    "system/server=shared system.server.cpu_hz=2e9",
    "system.queue.deadline_slots=6|"
    "system.queue.deadline_slots=6 system.queue.deadline_at_server=true",
    "system.queue._target_=own_parts.NewestFirst",
    "system/observation=delayed|system/observation=noisy",
    "system/mobility=waypoint system.mobility.speed_mps=50",
    "system/change=step system.change.slot=70 system.change.bandwidth_hz=1e6",
)


def overrides(seed):
    """Seed 0 has every option, and the others most of them."""
    rng = np.random.default_rng(seed)
    chosen = [rng.choice(each.split("|")) for each in _OPTIONS if rng.random() < 0.6 or not seed]
    return [f"system.num_devices={COUNT}", "system.bandwidth_hz=2e6", *" ".join(chosen).split()]


@functools.cache
def config_of(*words, folder=OWN):
    agent = () if any(word.startswith("agent=") for word in words) else ("agent=lyapunov",)
    return plan(_composer(folder), [(*agent, *words)]).jobs[0].config


def world_of(*words, folder=OWN, seed=0):
    return World(config_of(*words, folder=folder)).simulator(seed)


def random_action(system, rng):
    """Often with no CPU, or no radio."""
    count = system.num_devices
    cpu, power, band = rng.random((3, count)) * (rng.random((3, count)) < 0.7)
    choices = {c.name: rng.integers(c.most + 1, size=count) for c in system.tables.choices}
    return dpds.Action(cpu * 1.2e9, power * 0.2, band * system.bandwidth_hz / count, **choices)
