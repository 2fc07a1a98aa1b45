"""Our vector environments for Stable-Baselines3, which has an interface of its own."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv


class SB3VecEnv(VecEnv):
    """Wraps what `gymnasium.make_vec` gives for dpds/Device-v0 or dpds/MEC-v0.

    The slots' `info` is left out: Stable-Baselines3 wants a dict for each copy, which is slow.
    """

    def __init__(self, envs: Any) -> None:
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> np.ndarray:
        observations, _ = self.envs.reset(seed=self._seeds[0])
        self._reset_seeds()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, over, info = self.envs.step(self._actions)
        if not over.any():
            return observations, rewards, over, [{} for _ in over]
        if "final_obs" in info:
            final = info["final_obs"]
        else:
            final, observations = observations, self.reset()
        ends = [{"terminal_observation": each, "TimeLimit.truncated": True} for each in final]
        return observations, rewards, over, ends

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        result = getattr(self.envs, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
