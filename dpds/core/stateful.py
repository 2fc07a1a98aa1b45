"""Take an object's changing state out as plain data, and put it back."""

import sys
from typing import Any, ClassVar

import numpy as np


class Stateful:
    """An object that a checkpoint can hold.

    `saved` names the attributes that change during a run. An attribute may be a number, text, an
    array, a tensor, a NumPy generator, a container of these, or any object that has `state_dict`
    and `load_state_dict`.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state_dict(self) -> dict[str, Any]:
        """The state, by attribute. Arrays are not copied."""
        return {name: take_state(getattr(self, name)) for name in self.saved}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` gave."""
        for name, value in state.items():
            setattr(self, name, _restore(getattr(self, name, None), value))


def is_tensor(value: Any) -> bool:
    """Whether `value` is a torch tensor, found without importing torch."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def take_state(value: Any) -> Any:
    """What a checkpoint stores for one attribute."""
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    return value.state_dict() if hasattr(value, "state_dict") else value


def _restore(current: Any, value: Any) -> Any:
    """Arrays and tensors are filled in place, so that views of their memory stay valid."""
    if isinstance(current, np.random.Generator):
        current.bit_generator.state = value
    elif hasattr(current, "load_state_dict"):
        current.load_state_dict(value)
    elif is_tensor(current) and _same_layout(current, value):
        current.detach().copy_(value)
    elif isinstance(current, np.ndarray) and _same_layout(current, value):
        if not current.flags.writeable:
            return value
        current[...] = value
    else:
        return value
    return current


def _same_layout(current: Any, value: Any) -> bool:
    same_shape = getattr(value, "shape", None) == current.shape
    return bool(same_shape and value.dtype == current.dtype)
