"""Check config values against the annotations of the class that will receive them.

A dataclass is its own schema: `rate: Probability` gives the key, its type and its range.
"""

import dataclasses
import functools
import glob
import inspect
import math
import operator
import os
import re
import types
import typing
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from dpds.core.errors import DpdsError, suggest


@dataclasses.dataclass(frozen=True)
class Range:
    """Limits on a number, for use in `Annotated`. A config value outside them is refused by name.

    `Positive`, `NonNegative`, `Probability` (0 to 1), `Rate` (above 0, to 1) and `Count` (a whole
    number from 1) in this module are ready-made.

    Examples:
        >>> from typing import Annotated
        >>> Discount = Annotated[float, Range(at_least=0, below=1)]
        >>> 1.0 in Range(at_least=0, below=1)
        False
    """

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    def _limits(self) -> dict[str, float]:
        return {name: limit for name, limit in vars(self).items() if limit is not None}

    def __contains__(self, value: float) -> bool:
        tests = {
            "above": operator.gt,
            "at_least": operator.ge,
            "below": operator.lt,
            "at_most": operator.le,
        }
        return all(tests[name](value, limit) for name, limit in self._limits().items())

    def __str__(self) -> str:
        return " and ".join(f"{k.replace('_', ' ')} {v:g}" for k, v in self._limits().items())


Positive = Annotated[float, Range(above=0)]
NonNegative = Annotated[float, Range(at_least=0)]
Probability = Annotated[float, Range(at_least=0, at_most=1)]
Rate = Annotated[float, Range(above=0, at_most=1)]
Count = Annotated[int, Range(at_least=1)]
Index = Annotated[int, Range(at_least=0)]
Levels = Annotated[int, Range(at_least=2)]
# A file that must exist. It is stored as an absolute path, and the run records its hash.
InputFile = Annotated[str, "input file"]
# Or a pattern, which is stored as the files that it matched, by name, each with its own hash.
InputFiles = Annotated[str | dict[str, str], "input files"]


class _MismatchError(Exception):
    """The value does not fit the annotation."""


class Checker:
    """Checks one config, and collects the input files that it names."""

    def __init__(self) -> None:
        self.files: dict[str, str] = {}

    def section(
        self, target: type, values: object, prefix: str, supplied: Collection[str] = ()
    ) -> dict[str, Any]:
        """`values` as arguments for `target`, less those in `supplied`, which the program gives."""
        if not isinstance(values, Mapping):
            raise DpdsError(f"{prefix.rstrip('.')} must be a group of keys, not {values!r}.")
        _require_fields_in_force(target, prefix)
        hints, parameters = _hints_of(target), parameters_of(target).values()
        open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
        named = {
            p.name: p
            for p in parameters
            if p.name not in supplied and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        }
        for name in values:
            if name not in named and not open_ended:
                advice = suggest(f"{prefix}{name}", [prefix + known for known in named])
                raise DpdsError(f"Unknown key {prefix}{name}. {advice if named else 'Remove it.'}")
        for name, parameter in named.items():
            if name not in values and parameter.default is parameter.empty:
                raise DpdsError(f"{prefix}{name} needs a value. Add it to the YAML file.")
        return {k: self.value(hints.get(k, Any), v, f"{prefix}{k}") for k, v in values.items()}

    def value(self, hint: Any, value: Any, key: str) -> Any:
        """`value` in the type that `hint` names: 1e5 becomes an int, 1 a float."""
        if isinstance(value, str) and value == "???":
            raise DpdsError(f"{key} needs a value. Add {key}=... to the command.")
        try:
            return self._convert(hint, value, key)
        except _MismatchError:
            raise DpdsError(f"{key} must be {_describe(hint)}, not {value!r}.") from None

    def _convert(self, hint: Any, value: Any, key: str) -> Any:
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if hint == InputFile:
            return self._file(value, key)
        if hint == InputFiles:
            return self._files(value, key)
        if origin is Annotated:
            value = self._convert(arguments[0], value, key)
            _require(all(value in limit for limit in arguments[1:] if isinstance(limit, Range)))
        elif origin in (typing.Union, types.UnionType):
            return self._first_fit(arguments, value, key)
        elif origin is Literal:
            _require(value in arguments)
        elif origin is list:
            _require(isinstance(value, list))
            return [self._convert(arguments[0], item, key) for item in value]
        elif hint in (int, float):
            _require(type(value) in (int, float) and abs(value) < 1e308 and not math.isnan(value))
            _require(hint is float or value == int(value))
            # NumPy's and Numba's whole numbers have 64 bits. Only a seed may have any length.
            if hint is int and abs(value) >= 2**63 and not key.endswith("seed"):
                raise DpdsError(f"{key} is too large: {value!r}. Give a number below 9.2e18.")
            return hint(value)
        elif hint in (bool, str, type(None)):
            _require(isinstance(value, hint))
        elif isinstance(hint, type) and dataclasses.is_dataclass(hint):
            return self.section(hint, value, f"{key}.")
        return value

    def _first_fit(self, hints: tuple[Any, ...], value: Any, key: str) -> Any:
        for hint in hints:
            try:
                return self._convert(hint, value, key)
            except _MismatchError:
                continue
        raise _MismatchError

    def _file(self, value: Any, key: str) -> str:
        _require(isinstance(value, str))
        path = Path(value).expanduser().resolve()
        if not path.is_file():
            raise DpdsError(f"{key}: there is no file {path}. Check the path.")
        self.files[key] = str(path)
        return str(path)

    def _files(self, value: Any, key: str) -> str | dict[str, str]:
        if isinstance(value, str):
            path = Path(value).expanduser()
            if path.is_file() or not re.search(r"[*?[]", value):
                return self._file(value, key)
            value = _matches(str(path), key)
        _require(isinstance(value, Mapping) and len(value) > 0)
        return {str(name): self._file(path, f"{key}.{name}") for name, path in value.items()}


@functools.lru_cache(maxsize=256)  # every job of a plan asks again
def parameters_of(target: type) -> Mapping[str, inspect.Parameter]:
    """Those of a class's constructor."""
    return inspect.signature(target).parameters


@functools.lru_cache(maxsize=256)
def _hints_of(target: type) -> dict[str, Any]:
    annotated = target if dataclasses.is_dataclass(target) else target.__init__  # type: ignore[misc]
    return typing.get_type_hints(annotated, include_extras=True)


def _require_fields_in_force(target: type, prefix: str) -> None:
    """A value in a subclass's body is a field's default only under @dataclass, with its type."""
    keys = parameters_of(target).keys() & getattr(target, "__dataclass_fields__", ())
    for name in sorted(keys):
        owner = next((base for base in target.__mro__ if name in vars(base)), None)
        if owner is None or hasattr(vars(owner)[name], "__get__"):
            continue
        if name not in inspect.get_annotations(owner) or "__dataclass_fields__" not in vars(owner):
            raise DpdsError(
                f"{prefix}{name}: the value in the body of {owner.__name__} would have no effect. "
                f"Put @dataclass above the class, and give it a type, as in `{name}: float = 1`."
            )


def _matches(pattern: str, key: str) -> dict[str, str]:
    """The files of a pattern, under names that can be part of a key: logs/ue-3.csv is ue_3."""
    found = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207
    paths = [path for path in found if path.is_file()]
    if not paths:
        raise DpdsError(f"{key}: there is no file that matches {pattern}. Check the path.")
    folder = os.path.commonpath([path.parent for path in paths])
    named: dict[str, str] = {}
    for path in paths:
        stem = re.sub(r"(\.[a-zA-Z]\w*)?(\.(gz|bz2|xz))?$", "", str(path.relative_to(folder)))
        name = re.sub(r"\W", "_", unicodedata.normalize("NFC", stem))
        if named.setdefault(name, str(path)) != str(path):
            raise DpdsError(f"{key}: {named[name]} and {path} are both {name}. Match only one.")
    return named


def _require(condition: bool) -> None:
    if not condition:
        raise _MismatchError


def _describe(hint: Any) -> str:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint == InputFile:
        return "the path of a file"
    if hint == InputFiles:
        return "the path of a file, or a pattern such as 'ue*.csv'"
    if origin is Annotated:
        return f"{_describe(arguments[0])} that is {arguments[1]}"
    if origin in (typing.Union, types.UnionType):
        return ", or ".join(map(_describe, arguments))
    if origin is Literal:
        return f"one of {', '.join(map(str, arguments))}"
    if origin is list:
        return f"a list with each item {_describe(arguments[0])}"
    if origin is dict:
        return "a group of keys"
    names = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}
    return names.get(hint, "null")
