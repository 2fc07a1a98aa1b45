"""The worlds of one config, for any seed. A key may follow the seed: `layout_seed: ${seed}`."""

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError

from dpds.config.build import World
from dpds.config.check import check
from dpds.config.compose import Composer, plain, resolving
from dpds.config.isolation import own_hydra
from dpds.config.job_config import JobConfig
from dpds.config.resolvers import register_resolvers
from dpds.config.snapshot import Snapshot
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten
from dpds.system.simulator import Simulator


class Worlds:
    """Gives the simulator of a run with any seed, without planning that run.

    Attributes:
        planned: The world of the config's own seed.
        slots: The length of every run.
        seeded: The keys that follow the seed, each with its interpolation.
    """

    def __init__(self, config: JobConfig, composer: Composer, overrides: Sequence[str]) -> None:
        """`config` is what `composer` has planned for `overrides`."""
        self._config, self.planned, self.slots = config, World(config), config.slots
        composed = composer.compose(overrides)
        self.seeded = _seeded(composed)
        if "slots" in self.seeded:
            raise DpdsError("slots depends on the seed. Give all episodes one length.")
        # Resolving and checking take most of a reset's time, and the usual case needs neither.
        usual = self.seeded in ({}, {"system.layout_seed": "${seed}"})
        self._composed = None if usual else Snapshot.of(composed)

    def simulator(self, seed: int) -> Simulator:
        """That of the run with this seed, at slot 0."""
        world = World(self._config_of(seed)) if self.seeded else self.planned
        return world.simulator(seed)

    def _config_of(self, seed: int) -> JobConfig:
        if self._composed is None:
            system = self._config["system"] | {"layout_seed": seed}
            return self._config | {"seed": seed, "system": system}
        register_resolvers()  # this may be a copy in another process
        composed = self._composed.copy()
        composed.seed = seed
        with own_hydra(), resolving(composed):
            system = _resolved(composed, "system")
        return check(dict(self._config) | {"seed": seed, "system": system})


@own_hydra()
def _seeded(composed: DictConfig) -> dict[str, Any]:
    """The keys that cannot be resolved without a seed. It takes the seed out of `composed`."""
    composed.seed = "${no.such.key}"
    values = flatten(plain(OmegaConf.masked_copy(composed, ["slots", "system"])))
    found = {}
    with resolving(composed):
        for key, value in values.items():
            try:
                _resolved(composed, key)
            except InterpolationResolutionError:
                found[key] = value
    return found


def _resolved(composed: DictConfig, key: str) -> Any:
    value = OmegaConf.select(composed, key)
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
