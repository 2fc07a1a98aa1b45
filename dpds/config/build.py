"""From a checked config to the objects that it describes."""

import copy
import dataclasses
import functools
import importlib.util
from typing import Any

import numpy as np

from dpds.agents.base import Agent, track_of
from dpds.config.check import arguments, target_class
from dpds.config.job_config import Config, JobConfig
from dpds.config.parts import build_part, build_parts, build_system, require_coherent, stream
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.memory import require_memory
from dpds.system.departures import Departure
from dpds.system.draws import BLOCK_SLOTS
from dpds.system.layout import RandomLayout, distances_m
from dpds.system.mobility import Mobility, MovingSite
from dpds.system.params import Site, System
from dpds.system.simulator import Change, Simulator

# The simulator's and the recorder's blocks, and the arrays that drawing one needs.
_WORLD_BYTES_PER_DEVICE = 8 * 8 * BLOCK_SLOTS


class World:
    """The system of a config, with its devices in place. Each plug-in gets copies of its own."""

    def __init__(self, config: JobConfig) -> None:
        _require_fit(config)
        require_coherent(config)
        self._config = config
        self._keys = keys = config.system
        self.system: System = build_system(config)
        self._layout = build_part(config, "layout")
        self._layout_m = np.array(self._layout.positions_m(copy.deepcopy(keys)))
        self.stations_m = keys.stations
        self._sites = [self._still_site(station_m) for station_m in self.stations_m]
        self.site = self._sites[0]
        self.changed = World(config.at(keys.change["slot"])) if keys.change else None

    @functools.cached_property
    def mobility(self) -> Mobility | None:
        """How the devices move with the config's seed. None if they stand still."""
        return self._mobility(self._config["seed"])

    @property
    def positions_m(self) -> Floats:
        """x and y of each device in slot 0."""
        return self._site(self.mobility, "system").positions_m(0, 1)[0]

    @property
    def distances_m(self) -> Floats:
        """Each device's distance from its nearest station in slot 0."""
        return np.min([distances_m(self.positions_m, each) for each in self.stations_m], axis=0)

    @property
    def budgets_w(self) -> list[tuple[int, Floats]]:
        """The budgets, each with the slot from which it holds. Batteries replace them."""
        if self.system.energy:
            return []
        budgets_w = [(0, self.system.budget_w)]
        if self.changed and self._keys.change["e_max_watts"] is not None:
            budgets_w.append((self._keys.change["slot"], self.changed.system.budget_w))
        return budgets_w

    def simulator(self, seed: int) -> Simulator:
        """A simulator at slot 0."""
        config = self._config
        mobility = self.mobility if seed == config.seed else self._mobility(seed)

        def process(
            config: JobConfig, name: str, rng: np.random.Generator, station: int = 0
        ) -> Any:
            site = self._site(mobility, f"system.{name}", station)
            return build_part(config, name, site=site, rng=rng)

        arrivals = process(config, "arrivals", stream(seed, "arrivals"))
        channel, *other_channels = (
            process(config, "channel", stream(seed, "channel", station), station)
            for station in range(len(self.stations_m))
        )
        parts = build_parts(config, self.system, seed)
        self._require_same_devices(self._layout, mobility, arrivals, channel, *parts.values())
        change = None
        if self.changed:
            later = None
            if self._keys.change["rate"] is not None:
                later = process(self.changed._config, "arrivals", stream(seed, "change"))
            fresh = (build_parts(config, world.system, seed) for world in (self, self.changed))
            change = Change(self._keys.change["slot"], self.changed.system, later, *fresh)
        return Simulator(self.system, arrivals, channel, parts, other_channels, change)

    def _still_site(self, station_m: tuple[float, float]) -> Site:
        mean_gain = self._keys.mean_gain(distances_m(self._layout_m, station_m))
        slots, area_m = self._config.slots, self._keys.area_m
        return Site(self.system, mean_gain, slots, self._layout_m, area_m, station_m)

    def _mobility(self, seed: int) -> Mobility | None:
        if not self._keys.mobility:
            return None
        supplied = {"site": self.site.copy(), "rng": stream(seed, "mobility")}
        mobility: Mobility = build_part(self._config, "mobility", **supplied)
        if not mobility.starts_at_layout and type(self._layout) is not RandomLayout:
            raise DpdsError(
                "This system/mobility gives every position, so system/layout would have no "
                "effect. Remove one of them."
            )
        return mobility

    def _site(self, mobility: Mobility | None, key: str, station: int = 0) -> Site:
        site = self._sites[station].copy()
        return MovingSite(mobility, self._keys.mean_gain, key, site) if mobility else site

    def _require_same_devices(self, *parts: object) -> None:
        rosters = [roster for part in parts for roster in getattr(part, "rosters", ())]
        if not rosters:
            return
        from dpds.agents.replay import Replay  # these load pandas, which is slow
        from dpds.inputs.roster import require_agreement

        if self._config["task"] == "run" and issubclass(agent := agent_class(self._config), Replay):
            rosters.append(agent.roster(_agent_settings(self._config), self.system.copy()))
        require_agreement(rosters)


def agent_class(config: JobConfig) -> type[Agent]:
    """The agent's class. Importing it loads the libraries that it needs."""
    target: type[Agent] = target_class(config.agent, "agent", config.import_paths)
    return target


def build_agent(config: JobConfig, system: System) -> Agent:
    """An untrained agent, with a copy of `system`."""
    rng = stream(config.seed, "agent")
    return agent_class(config)(system=system.copy(), rng=rng, **arguments(config.agent))


def preflight(config: JobConfig, system: System) -> None:
    """Raise if the run cannot work here, for a reason that the schemas do not show."""
    if config.record.tensorboard and importlib.util.find_spec("tensorboard") is None:
        raise DpdsError('record.tensorboard needs the extra: pip install ".[tensorboard]".')
    agent, settings = agent_class(config), _agent_settings(config)
    if infeasible := ignored(config, system) & agent.infeasible_with(settings):
        raise DpdsError(
            f"{config.agent_name} cannot run with {infeasible.with_keys()}: it does not "
            "allow for that, and its actions would be infeasible. Choose an agent that does, such "
            "as lyapunov, or declare it in your own agent's `handles`."
        )
    agent.preflight(settings, system.copy(), config.slots)


def ignored(config: JobConfig, system: System) -> Departure:
    """The system's departures from the paper that the agent does not handle."""
    return system.departures & ~agent_class(config).handled_with(_agent_settings(config))


def declared_track(config: JobConfig) -> str:
    """The agent's track in a benchmark."""
    return track_of(agent_class(config), _agent_settings(config))


def _agent_settings(config: JobConfig) -> Config:
    fields = dataclasses.fields(agent_class(config))
    defaults = {f.name: f.default for f in fields if f.default is not dataclasses.MISSING}
    return defaults | arguments(config.agent)


def _require_fit(config: JobConfig) -> None:
    count = config.system.num_devices
    needed, keys = float(_WORLD_BYTES_PER_DEVICE * count), "system.num_devices"
    if config.task == "run":
        agent = agent_class(config)
        needed += agent.memory_bytes(_agent_settings(config), count, config.slots)
        keys = agent.memory_keys
    require_memory(needed, f"{config.agent_name} with {count:,} devices", keys)
