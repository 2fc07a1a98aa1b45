"""Plain data as a JSON tree and the arrays that it names, and back. Decoding runs no code."""

import functools
import hashlib
import json
import math
import sys
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dpds.core import records
from dpds.core.errors import DpdsError

_SEQUENCES = {"list": list, "tuple": tuple, "set": set}
# A replay buffer may hold a million small arrays, so these share one array of bytes.
_POOL, _SMALL_BYTES = "pool", 1024


def is_tensor(value: object) -> bool:
    """Whether `value` is a torch tensor, found without importing torch."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def encode(value: Any, arrays: dict[str, Any], where: str = "") -> Any:
    """`value` as JSON, with its arrays moved to `arrays`. `where` names it in an error."""
    encoder = _Encoder(arrays)
    tree = encoder.node(value, where)
    arrays[_POOL] = np.frombuffer(encoder.pool, dtype=np.uint8)
    return tree


def decode(tree: Any, arrays: Mapping[str, Any], to_tensor: Callable[[Any], Any]) -> Any:
    """The value that `encode` was given. `to_tensor` makes a torch tensor of an array."""
    return _Decoder(arrays, to_tensor).value(tree)


def can_hold(value: object) -> bool:
    """Whether `encode` takes `value`."""
    try:
        encode(value, {})
    except DpdsError:
        return False
    return True


def digest(value: object) -> bytes:
    """Equal for two values exactly if a checkpoint would hold the same of them."""
    arrays: dict[str, Any] = {}
    result = hashlib.sha256(json.dumps(encode(value, arrays)).encode())
    for array in arrays.values():
        result.update(f"{array.dtype} {array.shape}".encode() + array.tobytes())
    return result.digest()


class _Encoder:
    """An object that occurs again is stored as its number, so that it comes back as one object."""

    def __init__(self, arrays: dict[str, Any]) -> None:
        self.arrays, self.pool = arrays, bytearray()
        self._numbers: dict[int, int] = {}  # by id
        self._objects: list[Any] = []  # keeps those ids in use
        self._open: set[int] = set()

    def node(self, value: Any, where: str) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) in self._numbers:
            return {"same": self._numbers[id(value)]}
        if id(value) in self._open:
            raise _refusal(where, "which contains itself")
        self._open.add(id(value))
        node = self._new_node(value, where)
        self._open.remove(id(value))
        if not isinstance(value, np.generic | tuple):  # which cannot change
            self._numbers[id(value)] = len(self._objects)
        self._objects.append(value)
        return node

    def _new_node(self, value: Any, where: str) -> dict[str, Any]:
        kind = type(value)
        if is_tensor(value):
            return {"tensor": self.node(value.detach().cpu().numpy(), where)}
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return {"array" if isinstance(value, np.ndarray) else "scalar": self._put(value, where)}
        if isinstance(value, dict) and kind.__name__ in ("dict", "OrderedDict"):
            pairs = [[self.node(k, where), self.node(v, f"{where}.{k}")] for k, v in value.items()]
            return {"dict": pairs}
        if kind is deque:
            return {"deque": [self.node(list(value), where), value.maxlen]}
        if kind in _SEQUENCES.values():
            return {kind.__name__: [self.node(item, where) for item in value]}
        if records.is_record(kind):
            fields = records.fields_of(value)
            nodes = {name: self.node(item, f"{where}.{name}") for name, item in fields.items()}
            named = kind.__module__, kind.__qualname__
            if isinstance(value, tuple):
                return {"namedtuple": [*named, kind._fields, nodes]}
            return {"dataclass": [*named, list(nodes), nodes]}
        raise _refusal(where, f"a {kind.__name__}")

    def _put(self, array: Any, where: str) -> Any:
        """The array's name, or its type, shape and place in the pool."""
        if array.nbytes <= _SMALL_BYTES and array.dtype.kind in "biufc" and not array.flags.fnc:
            start = len(self.pool)
            self.pool += array.tobytes()
            return [array.dtype.str, array.shape, start]
        name = f"{len(self.arrays)}{where}"
        self.arrays[name] = array
        return name


def _refusal(where: str, what: str) -> DpdsError:
    return DpdsError(
        f"A checkpoint cannot hold {where.lstrip('.')}, {what}. List the attributes that change "
        "during a run in the class's `saved`, or give it `state_dict` and `load_state_dict`."
    )


class _Decoder:
    def __init__(self, arrays: Mapping[str, Any], to_tensor: Callable[[Any], Any]) -> None:
        self._to_tensor = to_tensor
        self._array = functools.cache(arrays.__getitem__)
        self._find_class = functools.cache(records.find_class)
        self._objects: list[Any] = []  # in the encoder's order

    def value(self, node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        ((kind, content),) = node.items()
        if kind == "same":
            return self._objects[content]
        value = self._new_value(kind, content)
        self._objects.append(value)
        return value

    def _new_value(self, kind: str, content: Any) -> Any:
        if kind == "tensor":
            return self._to_tensor(self.value(content))
        if kind in ("array", "scalar"):
            array = self._array(content) if isinstance(content, str) else self._pooled(*content)
            return array if kind == "array" else array[()]
        if kind == "dict":
            return {self.value(key): self.value(item) for key, item in content}
        if kind == "deque":
            return deque(self.value(content[0]), content[1])
        if kind in ("namedtuple", "dataclass"):
            module, name, fields, nodes = content
            found = self._find_class(module, name, tuple(fields), kind == "namedtuple")
            return records.make(found, {field: self.value(node) for field, node in nodes.items()})
        return _SEQUENCES[kind](self.value(item) for item in content)

    def _pooled(self, dtype: str, shape: list[int], start: int) -> Any:
        flat = np.frombuffer(self._array(_POOL), dtype, math.prod(shape), start)
        return flat.reshape(shape).copy()
