"""Many copies of the Gymnasium environment, as one native vector environment."""

import copy
from numbers import Integral
from typing import Any

import numpy as np

from dpds.core.errors import DpdsError
from dpds.envs import coding, rendering
from dpds.envs.batch import Batch
from dpds.envs.gym import MECEnv
from dpds.envs.lockstep import Autoreset, Infos, LockstepEnv
from dpds.system.params import System
from dpds.system.tables import DONE
from dpds.system.types import State, state_of


class VectorMECEnv(LockstepEnv):
    """It returns what Gymnasium's `SyncVectorEnv` of `MECEnv`s would, bit for bit.

    Every array has a first axis of copies. `reset(seed=s)` gives copy i the seed s + i, and a list
    has a seed for each copy. `make_vector_env` builds one.

    Two trainings with the seeds 0 and 1 thus share all copies but one, so space their seeds by at
    least `num_envs`. All episodes end together. With `autoreset_mode="NextStep"`, the next `step`
    ignores its actions and has rewards of 0, so leave it out of your training data. With
    `"SameStep"`, the old episodes' ends are in `info["final_obs"]` and `info["final_info"]`.

    `vectorization_mode="sync"` gives `SyncVectorEnv` instead. You need it for `wrappers`,
    `vector_kwargs`, `call` and `get_attr`, to reset only some copies, and for limits, weights,
    links, queues or servers that are set from `${seed}`.

    Attributes:
        system: The physics and the limits, as a copy that the environment never reads.
        features: The attributes of `State` that are observed.
        energy_price: As in `make_env`. Like `drop_price`, it may be changed between steps.
    """

    metadata = MECEnv.metadata

    def __init__(
        self, single: MECEnv, num_envs: int, autoreset_mode: Autoreset = "NextStep"
    ) -> None:
        spaces = single.observation_space, single.action_space
        super().__init__(num_envs, *spaces, single.slots, autoreset_mode)
        self.render_mode = single.render_mode
        self.energy_price, self.drop_price = single.energy_price, single.drop_price
        self._first_system = single.system
        self.features, self.observation_kind = single.features, single.observation_kind
        self._observed = coding.features_of(single.system)
        # Each makes one copy's simulators from that copy's seeds, and is never stepped.
        self._singles = [copy.copy(single) for _ in range(num_envs)]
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

    def _begin(self, seed: Any) -> np.ndarray:
        seeds = self._seeds(seed)
        self._reseed(seeds[0])
        self._batch = Batch(list(map(MECEnv.next_simulator, self._singles, seeds)))
        return self._observe(self._batch.state)

    def _play(self, actions: Any) -> tuple[np.ndarray, np.ndarray, Infos]:
        batch = self._episode()
        seen, system = batch.seen, batch.system
        done = batch.step(*coding.decode_copies(system, actions, self.num_envs, batch.slot))
        outcome = system.age(batch.state), done[DONE.energy_j], done[DONE.dropped]
        charges = coding.charges(system, *outcome, self.energy_price, self.drop_price)
        rewards = -charges.sum(axis=1) / system.num_devices
        return self._observe(batch.state), rewards, coding.slot_info(system, seen, done)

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
