"""What a checkpoint holds of a policy that `agent=external` runs."""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Iterable
from typing import Any

import torch

from dpds.agents.sb3 import is_model_or_wrapper
from dpds.core.encoding import can_hold, digest
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful, take_state


def memory_of(policy: Any, *, from_file: bool) -> Any:
    """Its `state_dict`, or else its attributes. `from_file` says that a loader has returned it."""
    if from_file and _is_function(policy):
        return _Closure(policy)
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
