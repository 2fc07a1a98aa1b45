"""From a checked config to the system's parts, each with its own stream of random numbers."""

import copy
import functools
import pkgutil
import zlib
from typing import Any

import numpy as np

from dpds.config.check import target_class
from dpds.config.job_config import JobConfig
from dpds.core.errors import DpdsError
from dpds.metrics import METRICS
from dpds.system.arrivals import AtWill
from dpds.system.choices import Sampling, Stations, WholeTasks
from dpds.system.limits import per_device
from dpds.system.params import Site, System, server_key
from dpds.system.part import Component

# Each part of a run draws from its own stream, so that one seed gives every agent the same tasks
# and the same fading and paths. The order is part of what a seed means.
_STREAMS = ("arrivals", "channel", "agent", "global", "mobility", "link", "queue", "server")
_PROBED_AGES = 100
_MOST_STATIONS = 100  # each has a channel of its own to every device


def stream(seed: int, name: str, station: int = 0) -> np.random.Generator:
    """One of a run's independent random streams."""
    key = [_STREAMS.index(name)] if name in _STREAMS else [len(_STREAMS), zlib.crc32(name.encode())]
    if station:
        key.append(station)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def build_system(config: JobConfig) -> System:
    """What an agent may know. Its parts have random streams that are no run's."""
    numbers = config.system.system(config.budget_factor)
    parts = {key: part.for_agents() for key, part in build_parts(config, numbers, None).items()}
    papers = {name: parts.pop(name) for name in ("link", "queue", "server")}
    if "penalty" in parts:  # which draws nothing during a run, and by which the run is measured
        rng = stream(config.seed, "penalty")
        parts["penalty"] = build_part(config, "penalty", system=numbers.without_parts(), rng=rng)
    system = numbers._replace(**papers, added=parts)
    _require_usable(system)
    return system


def _require_usable(system: System) -> None:
    for name in system.tables.labels:
        if f"{name}_tail" in METRICS and not (name == "blocked" and system.energy):
            raise DpdsError(
                f"A part of the system declares {name!r}, and {name}_tail is one of our metrics. "
                "Choose another name."
            )
    if system.penalty:
        least = 0 if system.objective == "head_age" else 1
        ages = np.arange(least, _PROBED_AGES)[:, None].repeat(system.num_devices, axis=1)
        with np.errstate(all="ignore"):
            costs = system.cost(ages)
        if costs.shape != ages.shape or not (np.isfinite(costs) & (costs >= 0)).all():
            raise DpdsError(
                "`cost` of system.penalty must give a finite number of at least 0 for each age, "
                f"from {least} on."
            )


def build_parts(config: JobConfig, system: System, seed: int | None) -> dict[str, Component]:
    """Those of the run with this seed, by their keys. With no seed, they are no run's."""
    keys = config.system

    def build(make: Any, name: str, station: int = 0) -> Any:
        rng = np.random.default_rng(0) if seed is None else stream(seed, name, station)
        return make(system=system.without_parts(), rng=rng)

    def named(name: str, station: int = 0) -> Any:
        target = _class_of(config, name)
        make = functools.partial(target, **_keys_of(config, name))
        if "site" in target.__dataclass_fields__:
            site = Site(system.without_parts(), np.empty(0), config.slots)  # for the run's length
            make = functools.partial(make, site=site)
        return build(make, name, station)

    parts = {}
    if system.num_stations > 1:
        parts["stations_m"] = build(Stations, "stations_m")
    if keys.offloading == "whole":
        parts["offloading"] = build(WholeTasks, "offloading")
    if issubclass(_class_of(config, "arrivals"), AtWill):
        sampling = functools.partial(Sampling, energy_j=keys.arrivals["sample_energy_j"])
        parts["arrivals"] = build(sampling, "sampling")
    for name in (*sorted(config.own_parts), "energy", "penalty", "observation", "link", "queue"):
        if config["system"].get(name):
            parts[name] = named(name)
    for station in range(system.num_stations):
        parts[server_key(station)] = named("server", station)
    return parts


def build_part(config: JobConfig, name: str, **supplied: object) -> Any:
    """The object that a group of `system` names."""
    return _class_of(config, name)(**supplied, **_keys_of(config, name))


def require_coherent(config: JobConfig) -> None:
    """Raise if keys that are each in range cannot work together."""
    keys = config.system
    if keys.stations_m is not None:
        if not 0 < len(keys.stations_m) <= _MOST_STATIONS or {*map(len, keys.stations_m)} != {2}:
            raise DpdsError(
                f"system.stations_m must list x and y of 1 to {_MOST_STATIONS} stations, as in "
                "[[25,50],[75,50]]."
            )
        if len(keys.stations_m) > 1 and "path" in keys.channel:
            raise DpdsError(
                "This system/channel has one gain for each device, and system.stations_m needs one "
                "to each station. Choose a model of the fading, or one station."
            )
    if issubclass(_class_of(config, "arrivals"), AtWill) and keys.objective != "receiver_age":
        raise DpdsError(
            "With system/arrivals=at_will, a device that never samples has a head age of 0. Add "
            "system.objective=receiver_age."
        )
    if keys.change:
        changed = [key for key, value in keys.change.items() if value is not None and key != "slot"]
        if not changed:
            raise DpdsError("system.change needs a new rate, bandwidth_hz or e_max_watts.")
        for key in {"rate", "e_max_watts"}.intersection(changed):
            per_device(keys.change[key], keys.num_devices, f"system.change.{key}")
        if "rate" in changed and "rate" not in keys.arrivals:
            raise DpdsError("system.change.rate needs a system/arrivals that has the key `rate`.")
        if "e_max_watts" in changed and keys.energy:
            raise DpdsError(
                "system.change.e_max_watts changes the budget, which this system/energy replaces. "
                "Remove one of them."
            )


def _keys_of(config: JobConfig, name: str) -> dict[str, Any]:
    """As copies that the class may change."""
    return copy.deepcopy({k: v for k, v in config["system"][name].items() if k != "_target_"})


def _class_of(config: JobConfig, name: str) -> Any:
    section = config["system"][name]
    if section["_target_"].startswith("dpds."):
        return _our_class(section["_target_"])
    return target_class(section, f"system.{name}", config.import_paths)


_our_class = functools.cache(pkgutil.resolve_name)  # an environment builds its parts at each reset
