"""Many copies of the Gymnasium environment, as one native vector environment."""

import copy
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space

from dpds.core.errors import DpdsError
from dpds.core.schema import Checker
from dpds.envs import coding, rendering
from dpds.envs.batch import Batch
from dpds.envs.gym import MECEnv
from dpds.system.params import System
from dpds.system.tables import DONE
from dpds.system.types import State, state_of

Autoreset = Literal["NextStep", "SameStep", "Disabled"]
Infos = dict[str, Any]


class VectorMECEnv(gymnasium.vector.VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """It returns what Gymnasium's `SyncVectorEnv` of `MECEnv`s would, bit for bit.

    Every array has a first axis of copies. All copies are in the same slot, so their episodes end
    together. `make_vector_env` builds one.

    Attributes:
        system: The physics and the limits, as a copy that the environment never reads.
        features: The attributes of `State` that are observed.
        energy_price: As in `make_env`. Like `drop_price`, it may be changed between steps.
    """

    def __init__(
        self, single: MECEnv, num_envs: int, autoreset_mode: Autoreset = "NextStep"
    ) -> None:
        self._autoreset = Checker().value(Autoreset, autoreset_mode, "autoreset_mode")
        self.metadata = dict(single.metadata)
        if modes := getattr(gymnasium.vector, "AutoresetMode", None):  # since Gymnasium 1.1
            self.metadata["autoreset_mode"] = self.autoreset_mode = modes(self._autoreset)
        self.num_envs, self.render_mode, self.slots = num_envs, single.render_mode, single.slots
        self.energy_price, self.drop_price = single.energy_price, single.drop_price
        self._first_system = single.system
        self.features, self.observation_kind = single.features, single.observation_kind
        self._observed = coding.features_of(single.system)
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, num_envs)
        self.action_space = batch_space(single.action_space, num_envs)
        # Each makes one copy's simulators from that copy's seeds, and is never stepped.
        self._singles = [copy.copy(single) for _ in range(num_envs)]
        self._flags = {value: np.full(num_envs, value) for value in (False, True)}
        self._batch: Batch | None = None

    @property
    def system(self) -> System:
        return self._batch.simulators[0].system if self._batch else self._first_system

    @property
    def np_random(self) -> np.random.Generator:
        """Setting it seeds every copy's later episodes."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1  # Gymnasium's "seed unknown"
        for single in self._singles:
            single.np_random = np.random.default_rng(generator.integers(2**63))

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, Infos]:
        """Start an episode in every copy.

        Args:
            seed: With a number s, copy i gets the seed s + i. A list has a seed for each copy.
            options: Gymnasium's `reset_mask` is refused unless it names every copy.

        Returns:
            The observations [copies, F·N], and an empty `info`.
        """
        if not np.all((options or {}).get("reset_mask", True)):
            raise DpdsError(
                "These copies share one clock, so reset_mask must name them all. To reset only "
                'some, give make_vec vectorization_mode="sync".'
            )
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        self._batch = Batch(list(map(MECEnv.next_simulator, self._singles, seeds)))
        return self._observe(self._batch.state), {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Infos]:
        """Play one slot in every copy. By default, the step after an episode's end is a reset.

        Args:
            actions: Shape [copies, A·N], in [−1, 1].

        Returns:
            Observations, rewards, terminations, truncations and `info`, as in `MECEnv`. Beside each
                key of `info` stands Gymnasium's mask of the copies that have it, such as `_aoi`.
        """
        batch = self._episode()
        if batch.slot >= self.slots:
            if self._autoreset == "Disabled":
                raise DpdsError("The episodes are over, and autoreset is disabled. Call reset().")
            observations, infos = self.reset()
            return observations, np.zeros(self.num_envs), self._all(False), self._all(False), infos
        seen, system = batch.seen, batch.system
        done = batch.step(*coding.decode_copies(system, actions, self.num_envs, batch.slot))
        state = batch.state
        outcome = system.age(state), done[DONE.energy_j], done[DONE.dropped]
        charges = coding.charges(system, *outcome, self.energy_price, self.drop_price)
        observations = self._observe(state)
        infos = self._masked(coding.slot_info(system, seen, done))
        over = batch.slot >= self.slots
        if over and self._autoreset == "SameStep":
            final = np.fromiter(observations, dtype=object, count=self.num_envs)
            infos = self._masked({"final_obs": final, "final_info": infos})
            observations, _ = self.reset()
        rewards = -charges.sum(axis=1) / system.num_devices
        return observations, rewards, self._all(False), self._all(over), infos

    def render(self) -> tuple[Any, ...]:
        """What `MECEnv` would render, for each copy."""
        batch = self._episode()
        states = (state_of(own, batch.system.tables) for own in batch.shown.swapaxes(0, 1))
        return tuple(
            rendering.render(self.render_mode, batch.system, batch.slot, state, self._observed)
            for state in states
        )

    def _episode(self) -> Batch:
        if self._batch is None:
            raise DpdsError("No episode is under way. Call reset() first.")
        return self._batch

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, Integral):
            seed = range(int(seed), int(seed) + self.num_envs)
        if np.shape(seed) == (self.num_envs,) and all(
            own is None or (isinstance(own, Integral) and int(own) >= 0) for own in seed
        ):
            return [None if own is None else int(own) for own in seed]
        raise DpdsError(
            f"seed must be a whole number of at least 0, or a list of {self.num_envs} of them, "
            "one for each of the num_envs copies."
        )

    def _observe(self, state: State) -> np.ndarray:
        values = coding.observe(
            self._episode().system, state, self.observation_kind, self._observed
        )
        return values.swapaxes(0, 1).reshape(self.num_envs, -1)

    def _masked(self, infos: Infos) -> Infos:
        return infos | {f"_{key}": self._all(True) for key in infos}

    def _all(self, value: bool) -> np.ndarray:
        return self._flags[value].copy()
