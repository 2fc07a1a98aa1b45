"""Run a policy that was trained outside dpds, on one of its environments.

- A model's file names its features, unless a wrapper made a new observation space. If it does not,
  and there are more than the paper's four, confirm them with `agent.trust_features=true`.
- A model from behind a wrapper that changes the observation is refused. dpds tells by its spaces,
  and by the last observation in its file. A change that passes both, such as a delay, goes
  unnoticed, so repeat any such wrapper in `agent.policy`.
- A model that was trained under `VecNormalize` needs `agent.statistics`, which are not updated, and
  any other refuses them. A SAC, TD3 or DDPG model that was loaded with an environment and saved
  again no longer tells which it is, and runs with a warning.
- With `agent.per_device=true`, a function maps a dict of observations to a dict of actions. A
  Stable-Baselines3 model is then one device's policy, and every device uses it.
- A policy may have a memory. A checkpoint holds the object's `state_dict`, or else the attributes
  that its class lists in `saved`, or else all but Stable-Baselines3's models and wrappers. `resume`
  refuses a function whose own variables change, so return an object.
- `resume` refuses a changed `agent.path` or `agent.statistics`. It cannot check a file that your
  module opens by itself.
"""

import copy
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# Loaded now, so that a run seeds it and limits its threads before a user's policy can import it.
import torch  # noqa: F401

from dpds.agents.base import Agent, Track
from dpds.agents.device.view import (
    HANDLED_BY_DEVICES,
    ActionKind,
    DeviceView,
    require_same_features,
)
from dpds.agents.policy_memory import memory_of
from dpds.agents.sb3 import SB3Policy
from dpds.core.errors import DpdsError
from dpds.core.schema import InputFile
from dpds.envs import coding
from dpds.system.departures import ANY_DECLARED, Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class External(Agent):
    """Gives the policy what the environment would, and reads its answer as the environment would.

    `policy` names a callable, or a class of them. With `path`, it is called with the path and
    returns the policy. `path` alone is a model of Stable-Baselines3, and `statistics` is the
    file of the VecNormalize that it was trained under. `trust_features` vouches for a model whose
    file does not name its features. `action` says that `policy` is one of dpds/Device-v0; a model
    says that itself.
    """

    policy: str | None
    path: InputFile | None
    observation: coding.Observation
    per_device: bool
    statistics: InputFile | None = None
    trust_features: bool = False
    action: ActionKind | None = None

    saved = ("slot", "memory", "view")
    _supplied = ("system", "_decide")
    _derives_nothing = True
    code_keys = ("policy",)  # what it names counts towards the run's version of the code

    def __post_init__(self) -> None:
        self._features, kind = coding.features_of(self.system), self.action
        if self.policy is not None:
            self._decide = self._own_policy(self.policy)
        elif self.path is not None:
            self._decide = SB3Policy(self.path, self.statistics)
            kind = self._decide.device_action()
            self._require_fitting_model(self._decide, kind)
        else:
            raise DpdsError(
                "agent=external needs agent.path=MODEL.zip, a model of Stable-Baselines3, or "
                "agent.policy=module.function."
            )
        if kind and (self.per_device or self.observation != "scaled"):
            raise DpdsError(
                "agent.per_device and agent.observation are not for a policy of dpds/Device-v0. "
                "Remove them."
            )
        self.view = DeviceView(self.system, kind) if kind else None
        self.slot = 0
        self.memory = memory_of(self._decide, from_file=self.path is not None)

    def act(self, state: State) -> Action:
        system, slot = self.system, self.slot
        if self.view:
            if self.view.system is not system:
                self.view = self.view.moved_to(system)
            return self.view.decode(self._decide(self.view.observe(state)), state)
        observation = coding.observe(system, state, self.observation, self._features).ravel()
        given = (
            coding.by_device(observation, len(self._features)) if self.per_device else observation
        )
        try:
            action = self._decide(given)
        except Exception as error:
            if slot > 0:
                raise
            raise DpdsError(
                f"{self.policy or self.path} failed on its first observation "
                f"({type(error).__name__}: {error}). Check that it was made for "
                f"system.num_devices={system.num_devices}, "
                f"agent.per_device={str(self.per_device).lower()} and "
                f"the features {', '.join(coding.names(self._features))}."
            ) from error
        if self.per_device:
            action = coding.joint_action(system, action, slot)
        self.slot += 1
        return coding.decode(system, action, slot)

    def learn(self, step: Step) -> tuple[float, ...] | dict[str, float]:
        return {"lambda": self.follow(step)} if self.view else ()

    def follow(self, step: Step) -> float:
        if self.view is None:
            return 0.0
        self.view.follow(step)
        return self.view.mean_price()

    def policy_dict(self) -> dict[str, Any]:
        """Empty: the policy is in its own files, and a new run starts with no memory."""
        return {}

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        cls(system=system, rng=np.random.default_rng(0), **settings)

    @classmethod
    def handled_with(cls, settings: Mapping[str, Any]) -> Departure:
        # dpds/MEC-v0 shows all that a world's parts declare, but dpds/Device-v0 does not.
        return HANDLED_BY_DEVICES if _device_action(settings) else ANY_DECLARED

    @classmethod
    def track_with(cls, settings: Mapping[str, Any]) -> tuple[Track, bool]:
        return "optimiser" if _device_action(settings) == "worth" else "direct", True

    def _own_policy(self, name: str) -> Any:
        if self.statistics or (self.trust_features and not self.action):
            key = "statistics" if self.statistics else "trust_features"
            raise DpdsError(
                f"agent.{key} is for a model in agent.path alone. Remove it or agent.policy: a "
                "policy of your own adapts its observations itself."
            )
        policy = _import(name, self.path)
        if self.action and hasattr(policy, "features"):
            require_same_features(policy.features, f"agent.policy: {name}")
        elif self.action and not self.trust_features:
            raise DpdsError(
                f"agent.policy: {name} does not name its features. Give it an attribute `features` "
                "with those that it was trained on, or set agent.trust_features=true."
            )
        return policy

    def _require_fitting_model(self, model: SB3Policy, kind: ActionKind | None) -> None:
        if self.action not in (None, kind):
            raise DpdsError(
                f"agent.path: {self.path} was not trained on dpds/Device-v0 with action="
                f'"{self.action}". Remove agent.action.'
            )
        if kind:
            model.require_device_features(self.trust_features)
        else:
            model.require_fit(self.system, self.observation, self.per_device, self.trust_features)


def _device_action(settings: Mapping[str, Any]) -> ActionKind | None:
    """The policy's `action` in dpds/Device-v0. None if it is of another environment."""
    if settings["policy"] is None and settings["path"] is not None:
        return SB3Policy(settings["path"], None).device_action()
    kind: ActionKind | None = settings["action"]
    return kind


def _import(name: str, path: str | None) -> Any:
    """The policy, as an object of this run's own: a worker carries out many runs."""
    try:
        named = pkgutil.resolve_name(name)
        if path is not None:
            policy = named(path)
        else:
            policy = named() if isinstance(named, type) else copy.deepcopy(named)
    except Exception as error:
        raise DpdsError(
            f"agent.policy: cannot load {name} ({type(error).__name__}: {error}). Write "
            "module.function, and keep the module in --config-dir or in the working folder. With "
            "agent.path, it must take the path and return the policy."
        ) from None
    if not callable(policy):
        raise DpdsError(
            f"agent.policy: {name} gives a {type(policy).__name__}, which cannot be called. A "
            "policy takes an observation and returns an action."
        )
    return policy
