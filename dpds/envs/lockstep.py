"""What our vector environments share: copies in one slot, whose episodes end together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium.spaces import Space
from gymnasium.vector.utils import batch_space

from dpds.core.errors import DpdsError
from dpds.core.schema import Checker

Autoreset = Literal["NextStep", "SameStep", "Disabled"]
Infos = dict[str, Any]


class LockstepEnv(gymnasium.vector.VectorEnv[np.ndarray, np.ndarray, np.ndarray], ABC):
    """An episode is `slots` slots from empty queues. It is truncated, and never terminates."""

    def __init__(
        self,
        num_envs: int,
        observations: Space,
        actions: Space,
        slots: int,
        autoreset_mode: Autoreset,
    ) -> None:
        self._autoreset = Checker().value(Autoreset, autoreset_mode, "autoreset_mode")
        self.metadata = dict(self.metadata)
        if modes := getattr(gymnasium.vector, "AutoresetMode", None):  # since Gymnasium 1.1
            self.metadata["autoreset_mode"] = self.autoreset_mode = modes(self._autoreset)
        self.num_envs, self.slots = num_envs, slots
        self.single_observation_space, self.single_action_space = observations, actions
        self.observation_space = batch_space(observations, num_envs)
        self.action_space = batch_space(actions, num_envs)
        self.slot: int | None = None  # of the episode under way
        self._flags = {value: np.full(num_envs, value) for value in (False, True)}

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, Infos]:
        """Start an episode in every copy.

        Args:
            seed: As the environment's class explains.
            options: Gymnasium's `reset_mask` is refused unless it names every copy.

        Returns:
            The observations, with a row for each copy, and an empty `info`.
        """
        if not np.all((options or {}).get("reset_mask", True)):
            raise DpdsError(
                "These copies share one clock, so reset_mask must name them all. To reset only "
                'some copies of dpds/MEC-v0, give make_vec vectorization_mode="sync".'
            )
        observations, self.slot = self._begin(seed), 0
        return observations, {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Infos]:
        """Play one slot in every copy. By default, the step after an episode's end is a reset.

        Args:
            actions: A row for each copy, in [−1, 1].

        Returns:
            Observations, rewards, terminations, truncations and `info`. Beside each key of `info`
                stands Gymnasium's mask of the copies that have it, such as `_energy_j`.
        """
        if self.slot is None:
            raise DpdsError("No episode is under way. Call reset() first.")
        if self.slot >= self.slots:
            if self._autoreset == "Disabled":
                raise DpdsError("The episodes are over, and autoreset is disabled. Call reset().")
            observations, infos = self.reset()
            return observations, np.zeros(self.num_envs), self._all(False), self._all(False), infos
        observations, rewards, infos = self._play(actions)
        self.slot += 1
        infos, over = self._masked(infos), self.slot >= self.slots
        if over and self._autoreset == "SameStep":
            final = np.fromiter(observations, dtype=object, count=self.num_envs)
            infos = self._masked({"final_obs": final, "final_info": infos})
            observations, _ = self.reset()
        return observations, rewards, self._all(False), self._all(over), infos

    @abstractmethod
    def _begin(self, seed: Any) -> np.ndarray:
        """Start the episodes, and return their first observations."""

    @abstractmethod
    def _play(self, actions: Any) -> tuple[np.ndarray, np.ndarray, Infos]:
        """Returns the slot's next observations, its rewards and its `info`."""

    def _reseed(self, seed: int | None) -> None:
        super().reset(seed=seed)

    def _masked(self, infos: Infos) -> Infos:
        return infos | {f"_{key}": self._all(True) for key in infos}

    def _all(self, value: bool) -> np.ndarray:
        return self._flags[value].copy()
