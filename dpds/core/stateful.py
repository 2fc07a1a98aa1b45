"""Take an object's changing state out as plain data, and put it back."""

from collections import deque
from typing import Any, ClassVar

import numpy as np

from dpds.core import records
from dpds.core.code import is_ours
from dpds.core.encoding import can_hold, is_tensor

_CONTAINERS = (list, dict, set, deque)


class Stateful:
    """An object that a checkpoint can hold.

    `saved` names the attributes that change during a run, besides `rng` and those that the base
    classes name. A class with no `saved` of its own has every attribute saved, except the
    helper objects of our own base classes. An attribute may be a number, text, an array, a tensor,
    a container, named tuple or dataclass of these, a NumPy generator, or any object that has
    `state_dict` and `load_state_dict`.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    # What the runner builds from the config, and so never saves.
    _supplied: ClassVar[tuple[str, ...]] = ()

    def state_dict(self) -> dict[str, Any]:
        """The state, by attribute. Arrays are not copied."""
        present = [name for name in ("rng", *named_state(type(self))) if hasattr(self, name)]
        names = (*self.saved, *present, *unnamed_state(self))
        return {name: take_state(getattr(self, name)) for name in dict.fromkeys(names)}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` gave."""
        arrays: dict[int, Any] = {}  # by the id of a stored array, the one that has taken it in
        replaced = {}
        for name, value in state.items():
            current = getattr(self, name, None)
            if isinstance(current, np.random.Generator):
                current.bit_generator.state = value
            elif hasattr(current, "load_state_dict"):
                current.load_state_dict(value)  # type: ignore[union-attr]
            elif not _fill_array(current, value, arrays):
                replaced[name] = value
        for name, value in replaced.items():
            current = getattr(self, name, None)
            restored = _relinked(current, value, arrays)
            if isinstance(current, _CONTAINERS) and current is getattr(type(self), name, None):
                _refill(current, restored)  # the class's own code may reach it by the class's name
            else:
                setattr(self, name, restored)


def names_its_state(kind: type) -> bool:
    """Whether `saved` was written with this class in mind, and not only for one of its bases."""
    own = is_ours(kind) or "saved" in vars(kind) or "state_dict" in vars(kind)
    return own and bool(getattr(kind, "saved", ()))


def named_state(kind: type) -> list[str]:
    """What the `saved` of a class and of its bases name."""
    return [name for base in kind.__mro__ for name in vars(base).get("saved", ())]


def unnamed_state(owner: Stateful) -> list[str]:
    """The attributes that are saved although no `saved` names them."""
    kind: type = type(owner)
    if names_its_state(kind):
        return []
    users_classes = [base for base in kind.__mro__ if not is_ours(base)]
    names = list(vars(owner))
    if any(is_ours(base) and names_its_state(base) for base in kind.__mro__):
        names = [name for name in names if not _is_our_helper(getattr(owner, name))]
    if any(map(names_its_state, users_classes)):  # which may have left out, say, an open file
        names = [name for name in names if can_hold(take_state(getattr(owner, name)))]
    known = {*owner._supplied, *named_state(kind)}
    return [name for name in names if name not in known]


def take_state(value: Any) -> Any:
    """What a checkpoint stores for one attribute."""
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    return value.state_dict() if hasattr(value, "state_dict") else value


def parts_of(value: Any) -> dict[Any, Any]:
    """What a container or a record holds, by key, position or field. Empty for anything else."""
    if records.is_record(type(value)):
        return records.fields_of(value)
    if isinstance(value, list | tuple | deque):
        return dict(enumerate(value))
    return dict(value) if isinstance(value, dict) else {}


def with_parts(value: Any, parts: dict[Any, Any]) -> Any:
    """`value` with some of its parts exchanged: the same object, unless it is a tuple."""
    for key, old in parts_of(value).items():
        if parts.get(key, old) is old:
            continue
        if type(value) is tuple:
            return tuple((parts_of(value) | parts).values())
        if isinstance(value, tuple):
            return records.make(type(value), parts_of(value) | parts)
        if records.is_record(type(value)):
            object.__setattr__(value, key, parts[key])
        else:
            value[key] = parts[key]
    return value


def _is_our_helper(value: Any) -> bool:
    """Such as a solver with its scratch space. The class that uses one saves what matters of it."""
    return is_ours(type(value)) and not hasattr(value, "state_dict") and not can_hold(value)


def _fill_array(current: Any, value: Any, arrays: dict[int, Any]) -> bool:
    """Fill an array or a tensor in place if it fits, so that views of its memory stay valid."""
    # Two attributes may have been one array at the start only, or at the checkpoint only.
    if id(value) in arrays or any(current is filled for filled in arrays.values()):
        return False
    writeable = isinstance(current, np.ndarray) and current.flags.writeable
    if not (writeable or is_tensor(current)):
        return False
    if getattr(value, "shape", None) != current.shape or value.dtype != current.dtype:
        return False
    if writeable:
        current[...] = value
    else:
        current.detach().copy_(value)
    arrays[id(value)] = current
    return True


def _relinked(current: Any, value: Any, arrays: dict[int, Any]) -> Any:
    """A stored value that holds the arrays which were filled in place, where it held their data.

    Trainable tensors are filled in place at any depth, as an optimiser has hold of them.
    """
    if is_tensor(current) and current.requires_grad:
        _fill_array(current, value, arrays)
    if id(value) in arrays:
        return arrays[id(value)]
    parts = parts_of(value)
    if not parts:
        return value
    now = parts_of(current)
    return with_parts(value, {k: _relinked(now.get(k), v, arrays) for k, v in parts.items()})


def _refill(container: Any, content: Any) -> None:
    if content is not container:
        container.clear()
        if isinstance(container, dict | set):
            container.update(content)
        else:
            container.extend(content)
