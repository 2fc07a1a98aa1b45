"""Run a policy that was trained outside dpds, on one of its environments."""

import contextlib
import copy
import functools
import hashlib
import inspect
import pickle
import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# Loaded now, so that a run seeds it and limits its threads before a user's policy can import it.
import torch

from dpds.agents.base import Agent
from dpds.agents.sb3 import SB3Policy, is_model_or_wrapper
from dpds.core.encoding import can_hold, digest
from dpds.core.errors import DpdsError
from dpds.core.schema import InputFile
from dpds.core.stateful import Stateful, take_state
from dpds.envs import coding
from dpds.system.departures import ANY_DECLARED
from dpds.system.params import System
from dpds.system.types import Action, State


@dataclass(kw_only=True, eq=False)
class External(Agent):
    """Gives the policy what the environment would, and reads its answer as the environment would.

    `policy` names a callable, or a class of them. With `path`, it is called with the path and
    returns the policy. `path` alone is a model of Stable-Baselines3, and `statistics` is the
    file of the VecNormalize that it was trained under. `trust_features` vouches for a model whose
    file does not name its features.
    """

    policy: str | None
    path: InputFile | None
    observation: coding.Observation
    per_device: bool
    statistics: InputFile | None = None
    trust_features: bool = False

    # The policy sees and acts as in this world's environment, which has all that parts declare.
    handles = ANY_DECLARED
    saved = ("slot", "memory")
    _supplied = ("system", "_decide")
    _derives_nothing = True
    code_keys = ("policy",)  # what it names counts towards the run's version of the code

    def __post_init__(self) -> None:
        self._features = coding.features_of(self.system)
        if self.policy is not None:
            for key in ("statistics", "trust_features"):
                if getattr(self, key):
                    raise DpdsError(
                        f"agent.{key} is for a model in agent.path alone. Remove it or "
                        "agent.policy: a policy of your own adapts its observations itself."
                    )
            self._decide = _import(self.policy, self.path)
        elif self.path is not None:
            self._decide = SB3Policy(
                self.path,
                self.observation,
                self.system,
                self.per_device,
                self.statistics,
                self._features,
                self.trust_features,
            )
        else:
            raise DpdsError(
                "agent=external needs agent.path=MODEL.zip, a model of Stable-Baselines3, or "
                "agent.policy=module.function."
            )
        self.slot = 0
        if self.path is not None and _is_function(self._decide):
            self.memory: Any = _Closure(self._decide)
        else:
            self.memory = _memory(self._decide)

    def act(self, state: State) -> Action:
        system, slot = self.system, self.slot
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

    def policy_dict(self) -> dict[str, Any]:
        """Empty: the policy is in its own files, and a new run starts with no memory."""
        return {}

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        cls(system=system, rng=np.random.default_rng(0), **settings)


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


def _memory(policy: Any) -> Any:
    """What a checkpoint holds of a policy: its `state_dict`, or else its attributes."""
    owner = policy.__self__ if inspect.ismethod(policy) else policy
    if inspect.isroutine(owner) or isinstance(owner, type):
        return Stateful()
    kind = type(owner)
    # Torch's own has the weights, and none of the attributes that `saved` may name.
    weights_only = getattr(kind, "state_dict", None) is torch.nn.Module.state_dict
    if hasattr(owner, "state_dict") and not (weights_only and hasattr(kind, "saved")):
        return owner
    return _Attributes(owner)


class _Closure:
    """The variables of a function that a loader returned. `resume` needs them unchanged."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._at_start = self._hashes()

    def state_dict(self) -> dict[str, Any]:
        hashes = self._hashes().items()
        return {
            "changed": [name for name, now in hashes if not now or now != self._at_start.get(name)]
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        if state.get("changed"):
            raise DpdsError(
                "agent.policy returned a function, and a checkpoint cannot restore its "
                f"{', '.join(state['changed'])}. Start a new run. To make that one resumable, "
                "return an object of a class that keeps its memory in attributes."
            )

    def _hashes(self) -> dict[str, bytes | None]:
        return {name: _hashed(value) for name, value in _variables(self._function, []).items()}


def _is_function(value: Any) -> bool:
    return inspect.isfunction(value) or isinstance(value, functools.partial)


def _variables(function: Any, met: list[Any]) -> dict[str, Any]:
    """What a function has bound, with what the functions among that have bound."""
    met.append(function)
    if isinstance(function, functools.partial):
        bound = {f"argument {i}": value for i, value in enumerate(function.args)}
        bound |= {"function": function.func, **function.keywords}
    else:
        bound = {"defaults": function.__defaults__, "attributes": vars(function)}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with contextlib.suppress(ValueError):  # a variable that has no value yet
                bound[name] = cell.cell_contents
    found: dict[str, Any] = {}
    for name, value in bound.items():
        value = value.__self__ if inspect.ismethod(value) else value
        if _is_function(value):
            inner = {} if value in met else _variables(value, met)
            found |= {f"{name}.{key}": each for key, each in inner.items()}
        elif not (is_model_or_wrapper(value) or inspect.ismodule(value)):
            found[name] = value
    return found


def _hashed(value: Any) -> bytes | None:
    """None for what cannot be looked into, such as a generator."""
    if can_hold(state := take_state(value)):
        return digest(state)
    try:
        return hashlib.sha256(pickle.dumps(value)).digest()
    except Exception:  # any object may refuse in its own way
        return None


class _Attributes:
    """Those that the class's `saved` names, or else all but Stable-Baselines3's objects."""

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def state_dict(self) -> dict[str, Any]:
        owner = self._owner
        if not hasattr(type(owner), "saved"):
            attributes = getattr(owner, "__dict__", {}).items()
            names = [name for name, value in attributes if not is_model_or_wrapper(value)]
            return self._view(names).state_dict()
        names = [name for base in type(owner).__mro__ for name in vars(base).get("saved", ())]
        for name in names:
            if not hasattr(owner, name):
                raise DpdsError(
                    f"agent.policy: {type(owner).__name__}.saved names {name!r}, which is not an "
                    "attribute. Make `saved` a tuple of names, and set each in __init__."
                )
        return self._view([*names, "rng"]).state_dict()

    def load_state_dict(self, state: dict[str, Any]) -> None:
        view = self._view(state)
        view.load_state_dict(state)
        for name, value in vars(view).items():
            object.__setattr__(self._owner, name, value)  # also in a frozen dataclass

    def _view(self, names: Iterable[str]) -> Stateful:
        view, owner = Stateful(), self._owner
        vars(view).update({name: getattr(owner, name) for name in names if hasattr(owner, name)})
        return view
