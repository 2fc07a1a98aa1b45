"""The simulator as a PettingZoo environment, with an agent for each device."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from dpds.core.errors import DpdsError
from dpds.envs import coding
from dpds.envs.gym import MECEnv
from dpds.system.params import System

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]


class ParallelMECEnv(ParallelEnv):
    """`MECEnv`, split by device: each has its own features, action and term of the reward.

    With `shared_reward`, each gets the mean of the terms. `state()` is the whole observation.
    """

    metadata = MECEnv.metadata | {"name": "dpds_mec_v0"}

    def __init__(self, joint: MECEnv, shared_reward: bool = False) -> None:
        self.joint, self.shared_reward = joint, shared_reward
        self.render_mode = joint.render_mode
        self.possible_agents = names = coding.device_names(self.system.num_devices)
        self.agents: list[str] = []
        self.state_space = joint.observation_space
        self.features, kind = joint.features, joint.observation_kind
        self.observation_spaces = {
            name: coding.observation_space(kind, 1, self.features) for name in names
        }
        self.action_spaces = {name: coding.action_space(self.system, 1) for name in names}

    @property
    def system(self) -> System:
        """The physics and the limits, as a copy that the environment never reads."""
        return self.joint.system

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """A given `seed` brings the layout, the tasks and the fading of a run with that seed."""
        observation, _ = self.joint.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return coding.by_device(observation, len(self.features)), {name: {} for name in self.agents}

    def step(
        self, actions: dict[str, np.ndarray]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one slot.

        Args:
            actions: For each of `device_0`, `device_1` and so on, an array [A] in [−1, 1]: its CPU
                frequency, its power, its share of the band, and any choices of the world's parts.

        Returns:
            Observations, rewards, terminations, truncations and infos, each by device. An info has
                the device's own numbers from the `info` of `MECEnv`.
        """
        names = self.agents
        if not names:
            raise DpdsError("No episode is under way. Call reset() before step().")
        action = coding.joint_action(self.system, actions, self.joint.simulator.slot)
        rewards, truncated, info = self.joint.play(action)
        if self.shared_reward:
            rewards[:] = rewards.mean()
        if truncated:
            self.agents = []
        return (
            coding.by_device(self.state(), len(self.features)),
            dict(zip(names, rewards.tolist(), strict=True)),
            dict.fromkeys(names, False),
            dict.fromkeys(names, truncated),
            {name: {key: info[key][i].item() for key in info} for i, name in enumerate(names)},
        )

    def state(self) -> np.ndarray:
        """The observation [F·N] of `MECEnv`, for a centralised critic."""
        return self.joint.observe()

    def render(self) -> Any:
        return self.joint.render()
