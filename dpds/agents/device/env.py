"""The environment dpds/Device-v0, in which each device of one or more worlds is a copy."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from dpds.agents.device.features import FEATURES
from dpds.agents.device.view import ACTIONS, ActionKind, DeviceView, spaces
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.envs import coding
from dpds.envs.gym import Worlds
from dpds.envs.lockstep import Autoreset, Infos, LockstepEnv
from dpds.system.simulator import Simulator
from dpds.system.types import Step

_LEAST_USUAL_COST = 0.1  # keeps the relative reward of an idle device finite


class _Episode:
    """That of one world."""

    def __init__(self, simulator: Simulator, kind: ActionKind) -> None:
        self.simulator, self.view = simulator, DeviceView(simulator.system, kind)

    def observe(self) -> np.ndarray:
        return self.view.observe(self.simulator.state)

    def play(self, outputs: Floats) -> Infos:
        """Returns the slot's `info`."""
        simulator, view = self.simulator, self.view
        step = simulator.step(view.decode(outputs, simulator.state))
        info = self._measures(step) | {"usual_cost": view.observer.usual_cost.copy()}
        info["cost"] = view.follow(step)
        if simulator.slot == 1:
            info["usual_cost"] = info["cost"]
        if simulator.system is not view.system:
            self.view = view.moved_to(simulator.system)
        return info

    def _measures(self, step: Step) -> Infos:
        system = self.view.system
        return {
            "weighted_aoi": system.weights * system.cost(system.age(step.state)),
            "energy_j": step.energy_j,
            "budget_j": np.full(system.num_devices, np.inf) if system.energy else system.budget_j,
            "dropped": step.outcome.dropped,
        }


class DeviceEnv(LockstepEnv):
    """Every array has a row for each device, world after world. `make_device_env` builds one.

    Attributes:
        features: The names of an observation's numbers.
        actions: The names of an action's numbers.
        world_of: For each copy, the number of the world that it is a device of.
    """

    def __init__(
        self,
        worlds: Sequence[Worlds],
        counts: Sequence[int],
        kind: ActionKind,
        seeds: Sequence[int] | None,
        relative_reward: bool,
        autoreset_mode: Autoreset,
    ) -> None:
        """World k has `counts[k]` devices."""
        super().__init__(sum(counts), *spaces(kind), worlds[0].slots, autoreset_mode)
        self.features, self.actions = FEATURES, ACTIONS[kind]
        self.world_of = np.repeat(np.arange(len(worlds)), counts)
        self._worlds, self._kind, self._seeds = worlds, kind, seeds
        self._relative, self._starts = relative_reward, np.cumsum(counts)[:-1]
        self._episodes: list[_Episode] = []

    def _begin(self, seed: Any) -> np.ndarray:
        if seed is not None and not (isinstance(seed, Integral) and int(seed) >= 0):
            raise DpdsError("seed must be one whole number of at least 0: the copies share worlds.")
        self._reseed(None if seed is None else int(seed))
        self._episodes = [
            _Episode(world.simulator(self._next_seed()), self._kind) for world in self._worlds
        ]
        return self._observe()

    def _play(self, actions: Any) -> tuple[np.ndarray, Floats, Infos]:
        what = f"Slot {self.slot}: with {self.num_envs} copies, the actions"
        points = coding.numbers(actions, (self.num_envs, len(self.actions)), what)
        outputs = np.split(points, self._starts)
        played = [episode.play(own) for episode, own in zip(self._episodes, outputs, strict=True)]
        infos = {key: np.concatenate([each[key] for each in played]) for key in played[0]}
        cost, usual = infos["cost"], infos["usual_cost"]
        rewards = (usual - cost) / (usual + _LEAST_USUAL_COST) if self._relative else -cost
        return self._observe(), rewards, infos

    def _observe(self) -> np.ndarray:
        return np.concatenate([episode.observe() for episode in self._episodes])

    def _next_seed(self) -> int:
        if self._seeds is None:
            return int(self.np_random.integers(2**63))
        return self._seeds[int(self.np_random.integers(len(self._seeds)))]
