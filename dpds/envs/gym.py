"""The simulator as a Gymnasium environment."""

import os
import weakref
from typing import Any, Protocol

import gymnasium
import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError, suggest
from dpds.envs import coding, rendering
from dpds.system.params import System
from dpds.system.simulator import Simulator
from dpds.system.types import Action


class Worlds(Protocol):
    """A config, as an environment needs it."""

    slots: int
    seeded: dict[str, Any]  # the keys that follow the seed

    def simulator(self, seed: int) -> Simulator:
        """That of the run with this seed, at slot 0."""
        ...


class MECEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """An episode is `slots` slots from empty queues. It is truncated, and never terminates.

    - Observation [F·N]: the F `features`, scaled or raw, each for every device in turn.
    - Action [A·N] in [−1, 1]: CPU frequencies, then powers, from 0 to their limits; then shares,
      from 0 to 1, in proportion to which the band is split. Values outside the box are clipped.
      Under `system.max_senders`, the devices with the largest shares send. A is 3, and one
      more for each choice that the world adds, such as the station.
    - Reward: minus the mean of the devices' costs. A device's cost is w·(a(t+1) + drop_price ·
      tasks dropped) + energy_price · max(0, E(t) − E_max). E is in joules, and a is the age that
      `system.objective` names, or its penalty. With batteries there is no charge for energy.

    `make_env` builds one. A copy of it, by `copy`, `pickle` or a fork, can finish the present
    episode, but does not inherit the seed: its later episodes are its own.

    Attributes:
        system: The physics and the limits, as a copy that the environment never reads.
        features: The attributes of `State` that are observed. The paper's world has four.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 30}  # noqa: RUF012

    def __init__(
        self,
        worlds: Worlds,
        energy_price: float,
        render_mode: str | None = None,
        observation: coding.Observation = "scaled",
        drop_price: float = 0.0,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            advice = suggest(str(render_mode), self.metadata["render_modes"])
            raise DpdsError(f"Unknown render_mode {render_mode!r}. {advice}")
        self.worlds, self.slots, self.energy_price = worlds, worlds.slots, energy_price
        self.render_mode, self.observation_kind = render_mode, observation
        self.drop_price = drop_price
        self.simulator = worlds.simulator(0)
        self._observed = coding.features_of(self.system)
        self.features = coding.names(self._observed)
        count = self.system.num_devices
        self.observation_space = coding.observation_space(observation, count, self.features)
        self.action_space = coding.action_space(self.system, count)
        _ALIVE[id(self)] = self

    @property
    def system(self) -> System:
        return self.simulator.system

    @property
    def _system(self) -> System:
        return self.simulator.own_system

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget_seed()
        _ALIVE[id(self)] = self

    def _forget_seed(self) -> None:
        """Copies cannot tell each other apart, so only the system's entropy makes them differ."""
        self._np_random = self._np_random_seed = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Empty the queues, and start at slot 0.

        Args:
            seed: Brings the layout, the tasks and the fading of a run with that seed.
            options: Not used.

        Returns:
            The observation [F·N], and an empty `info`.
        """
        simulator = self.next_simulator(seed)
        system = simulator.own_system
        shape = coding.features_of(system), system.num_devices
        if shape != (self._observed, self._system.num_devices):
            raise DpdsError(
                "The devices or the features differ from seed to seed, and an environment has one "
                f"observation space. These follow the seed: {', '.join(self.worlds.seeded)}."
            )
        self.simulator = simulator
        return self.observe(), {}

    def next_simulator(self, seed: int | None) -> Simulator:
        """That of the next episode. Without a seed, it gets the next one from `np_random`."""
        super().reset(seed=seed)
        return self.worlds.simulator(int(self.np_random.integers(2**63)) if seed is None else seed)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play one slot.

        Args:
            action: Shape [A·N], in [−1, 1].

        Returns:
            The next observation, the reward, False, whether the episode is over, and `info`.
                That has this slot's `aoi` and `receiver_aoi` in slots, `energy_j` and `cost`
                (E − E_max) in J, and the tasks `delivered` and `dropped`, each of shape [N].

        Raises:
            DpdsError: If the action has another shape, or is not finite.
        """
        rewards, truncated, info = self.play(action)
        return self.observe(), float(rewards.mean()), False, truncated, info

    def play(self, action: np.ndarray) -> tuple[Floats, bool, dict[str, Any]]:
        """Play a slot. Returns each device's reward, whether the episode is over, and `info`."""
        system = self._system  # the step may change it for the next slot
        step = self.simulator.step(self.decode(action))
        rewards = coding.rewards(system, step, self.energy_price, self.drop_price)
        info = coding.slot_info(system, *self.simulator.record)
        return rewards, self.simulator.slot >= self.slots, info

    def render(self) -> Any:
        """The state as a table, or a picture with a row of bars for each feature."""
        slot, state = self.simulator.slot, self.simulator.state
        return rendering.render(self.render_mode, self._system, slot, state, self._observed)

    def decode(self, action: np.ndarray) -> Action:
        """The physical action that a point of the box [A·N] stands for.

        Examples:
            >>> from dpds.api import make_env
            >>> action = make_env(num_devices=2).decode([-1, 1, 0, 0, 1, 1])
            >>> action.tx_power_w.tolist(), action.bandwidth_hz.tolist()
            ([0.5, 0.5], [10000000.0, 10000000.0])
        """
        return coding.decode(self._system, action, self.simulator.slot)

    def observe(self) -> np.ndarray:
        """The observation of the present slot."""
        state, kind = self.simulator.state, self.observation_kind
        return coding.observe(self._system, state, kind, self._observed).ravel()


def _forget_seeds() -> None:
    for env in _ALIVE.values():
        env._forget_seed()


# A fork copies every environment without calling `__setstate__`.
_ALIVE: weakref.WeakValueDictionary[int, MECEnv] = weakref.WeakValueDictionary()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_seeds)
