"""A saved model of Stable-Baselines3, as the policy of `agent=external`."""

import functools
import importlib.util
import logging
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpds.agents.device.features import FEATURES, could_be_observed
from dpds.agents.device.view import ACTIONS, ActionKind, require_same_features
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.envs import coding
from dpds.envs.coding import Feature
from dpds.system.params import System

_SET_STATISTICS = "agent.statistics to the file that VecNormalize.save wrote"
_GIVE_OVERRIDES = "Give the system.* overrides that it was trained with"
_ADAPT = "agent.policy to a function that loads the model and adapts it"

_Test = Callable[[Any], bool]  # whether the environment can have given some observations


class _Spaces(NamedTuple):
    observation: Any
    action: Any


class SB3Policy(Stateful):
    """The deterministic policy in a file that a Stable-Baselines3 model has saved."""

    saved = ("hidden",)

    def __init__(self, path: str, statistics: str | None) -> None:
        """Call one of the two `require` methods before it acts."""
        if importlib.util.find_spec("stable_baselines3") is None:
            raise DpdsError(
                'agent.path without agent.policy needs the extra: pip install ".[sb3]".'
            )
        from stable_baselines3.common.save_util import load_from_zip_file

        try:
            data, parameters, _ = load_from_zip_file(path, device="cpu")
            spaces = _Spaces(data["observation_space"], data["action_space"])
            keywords = data["policy_kwargs"] | ({"use_sde": True} if data["use_sde"] else {})
            self._network = data["policy_class"](*spaces, lambda _: 0.0, **keywords)
            self._network.load_state_dict(parameters["policy"])
        except Exception as error:
            raise DpdsError(
                f"agent.path: cannot load {path} as a model of Stable-Baselines3 "
                f"({type(error).__name__}: {error}). For another kind of file, set agent.policy "
                "to a function that loads it."
            ) from None
        self._path, self._data, self._spaces = path, data, spaces
        self._statistics_path = statistics
        self._statistics: Any = None
        self.hidden = None  # of a recurrent policy

    def device_action(self) -> ActionKind | None:
        """The `action` of dpds/Device-v0 that it was trained with. None for another environment."""
        names = getattr(self._spaces.action, "features", None)
        return next((kind for kind, own in ACTIONS.items() if own == names), None)

    def require_fit(
        self, system: System, kind: coding.Observation, per_device: bool, trusted: bool
    ) -> None:
        """Raise unless it is a model of this system's dpds/MEC-v0, or of its PettingZoo form."""
        features = coding.features_of(system)
        _require_fit(self._path, self._spaces, kind, system, per_device, coding.names(features))
        _require_features(self._path, self._spaces.observation, features, trusted)
        self._require_our_observations(
            functools.partial(coding.could_be_observed, kind=kind, features=features)
        )

    def require_device_features(self, trusted: bool) -> None:
        """Raise unless it was trained on the observations of dpds/Device-v0."""
        space = self._spaces.observation
        if hasattr(space, "features"):
            require_same_features(space.features, f"agent.path: {self._path}")
        elif not trusted or space.shape != (len(FEATURES),):
            raise DpdsError(
                f"agent.path: {self._path} does not name the features that it was trained on. If "
                f"they were the {len(FEATURES)} of dpds/Device-v0, set agent.trust_features=true."
            )
        self._require_our_observations(could_be_observed)

    def _require_our_observations(self, is_ours: _Test) -> None:
        if self._statistics_path is not None:
            self._statistics = _load_statistics(self._statistics_path, self._spaces.observation)
        _require_unchanged(self._path, self._data, self._statistics, is_ours)
        _require_normalised_as_trained(self._path, self._data, self._statistics, is_ours)

    def __call__(self, observation: Any) -> Any:
        shared = isinstance(observation, dict)
        batch = np.array([*observation.values()]) if shared else observation
        if self._statistics is not None:
            batch = self._statistics.normalize_obs(batch)
        action, self.hidden = self._network.predict(batch, self.hidden, deterministic=True)
        return dict(zip(observation, action, strict=True)) if shared else action


def is_model_or_wrapper(value: object) -> bool:
    """Whether `value` is an algorithm or a VecEnv of Stable-Baselines3. Acting changes neither."""
    if "stable_baselines3" not in sys.modules:
        return False
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.vec_env import VecEnv

    return isinstance(value, BaseAlgorithm | VecEnv)


def _require_features(path: str, space: Any, features: Sequence[Feature], trusted: bool) -> None:
    """Observations of one length can hold different features."""
    ours, theirs = coding.names(features), getattr(space, "features", None)
    if theirs is not None and theirs != ours:
        raise DpdsError(
            f"agent.path: {path} was trained on the features {', '.join(theirs)}, and this world "
            f"has {', '.join(ours)}. {_GIVE_OVERRIDES}."
        )
    if theirs is None and not trusted and any(feature.added_by for feature in features):
        raise DpdsError(
            f"agent.path: {path} does not name the features that it was trained on. If they were "
            f"{', '.join(ours)}, set agent.trust_features=true."
        )


def _require_unchanged(path: str, data: Mapping[str, Any], statistics: Any, is_ours: _Test) -> None:
    """Both files hold the last observations that the environment gave, before any normalising."""
    given = [data["_last_original_obs"]]
    if data["_last_original_obs"] is None:  # so there was no VecNormalize
        given = [data["_last_obs"]]
    if statistics is not None:
        given.append(vars(statistics).get("old_obs"))
    if not all(seen is None or is_ours(seen) for seen in given):
        raise DpdsError(
            f"agent.path: {path} was trained on observations that a wrapper had changed. "
            f"Set {_ADAPT}."
        )


def _require_normalised_as_trained(
    path: str, data: Mapping[str, Any], statistics: Any, is_ours: _Test
) -> None:
    """A model that needs VecNormalize's statistics does not hold them."""
    needed = _was_normalised(data, is_ours)
    if statistics is not None:
        if needed is not None and needed != statistics.norm_obs:
            raise DpdsError(
                f"agent.statistics has norm_obs={statistics.norm_obs}, and {path} was not trained "
                "so. Give the model's own file, or remove the key."
            )
    elif needed:
        raise DpdsError(
            f"agent.path: {path} was trained on observations that a wrapper had changed, as "
            f"under VecNormalize. Set {_SET_STATISTICS}. For another wrapper, set {_ADAPT}."
        )
    elif needed is None and data["_last_original_obs"] is not None:
        # An off-policy model keeps that observation with or without VecNormalize.
        if "replay_buffer_class" not in data:
            raise DpdsError(
                f"agent.path: {path} was trained under VecNormalize. Set {_SET_STATISTICS}."
            )
        _warn_unknown(path)


def _was_normalised(data: Mapping[str, Any], is_ours: _Test) -> bool | None:
    """Whether the model saw normalised observations; None if its file does not tell.

    The file holds the last observation that the model saw, unless the model is untrained, or was
    given an environment anew and then saved.
    """
    if data["_last_original_obs"] is None:  # VecNormalize would have left one
        return False if data["num_timesteps"] else None
    if data["_last_obs"] is None:
        return None
    return not is_ours(data["_last_obs"])


@functools.cache  # a run loads its model several times
def _warn_unknown(path: str) -> None:
    logging.getLogger(__name__).warning(
        f"Warning: {path} was loaded and saved again, and no longer tells whether it was trained "
        f"under VecNormalize. If it was, the results are wrong unless you set {_SET_STATISTICS}."
    )


def _load_statistics(path: str, space: Any) -> Any:
    from stable_baselines3.common.vec_env import VecNormalize

    try:
        statistics = pickle.loads(Path(path).read_bytes())
    except Exception as error:  # a pickle can raise anything
        raise DpdsError(
            f"Cannot load {path} ({type(error).__name__}: {error}). Set {_SET_STATISTICS}."
        ) from None
    if not isinstance(statistics, VecNormalize):
        raise DpdsError(f"{path} holds a {type(statistics).__name__}. Set {_SET_STATISTICS}.")
    if statistics.observation_space != space:
        raise DpdsError(
            f"agent.statistics: {path} is for the observations {statistics.observation_space}, "
            f"and the model for {space}. Give the model's own file."
        )
    return statistics


def _require_fit(
    path: str,
    spaces: _Spaces,
    kind: coding.Observation,
    system: System,
    per_device: bool,
    features: Sequence[str],
) -> None:
    count = system.num_devices

    def ours(kind: coding.Observation, devices: int) -> bool:
        observations = coding.observation_space(kind, devices, features)
        return spaces == (observations, coding.action_space(system, devices))

    if ours(kind, 1 if per_device else count):
        return
    trained = max(int(np.prod(spaces.action.shape or 0)) // coding.action_fields(system), 1)
    theirs = getattr(spaces.observation, "features", features)
    other: coding.Observation = "raw" if kind == "scaled" else "scaled"
    if ours(other, trained):
        problem = f"on {other} observations. Set agent.observation={other}"
    elif len(theirs) != len(features):
        problem = (
            f"in a world with {len(theirs)} features for each device, and this one has "
            f"{len(features)}: {', '.join(features)}. {_GIVE_OVERRIDES}"
        )
    elif not ours(kind, trained):
        problem = (
            f"on the spaces {spaces.observation} and {spaces.action}, which are not the "
            f"environment's. Set {_ADAPT}"
        )
    elif trained == 1:
        problem = "for one device. Set agent.per_device=true, or system.num_devices=1"
    elif per_device:
        problem = f"for {trained} devices together. Set agent.per_device=false"
    else:
        problem = f"for {trained} devices, not {count}. Set system.num_devices={trained}"
    raise DpdsError(f"agent.path: {path} was trained {problem}.")
