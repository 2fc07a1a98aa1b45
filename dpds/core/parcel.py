"""Users' code by value, so that every job runs a new copy of what its caller had.

- A global that cannot be copied, such as an open file, is shared by the runs of one process. If it
  is a notebook's, the jobs take turns in the notebook's process.
- Libraries are not copied. A run puts back the global random generators, NumPy's handling of
  errors, and torch's default type and gradient mode. Undo any other change yourself.
- A module that you load by its name is neither copied nor part of the version. If a key of your
  class names it, list that key in the class, as in `code_keys = ("policy",)`.
- A checkpoint holds the globals and class attributes that your code changes. If one cannot be
  saved, `resume` plays the old slots again, and `evaluate` refuses the agent.
- An agent with an attribute that cannot be saved is refused at the start. A channel or an arrival
  process is not: `resume` has it draw all the past slots again.
- A global that differs at every import, such as an untrained network, changes the version. So does
  another minor release of Python. A run that recorded no version resumes with any code.
"""

# cloudpickle does the work. By itself it would send a module's classes by name, and would give back
# the original of a class, not a copy, in a process that has met it before.

import contextlib
import functools
import importlib
import io
import marshal
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
from cloudpickle.cloudpickle import _dynamic_class_reduce

from dpds.core import libraries
from dpds.core.errors import DpdsError
from dpds.core.survey import Survey

_LOCATION = ("__file__", "__path__", "__package__")
_LruCache = type(functools.cache(len))


@dataclass(frozen=True)
class Parcel:
    """The user's modules, each with the variables that some classes and functions can reach."""

    content: bytes
    modules: tuple[str, ...]
    folders: tuple[str, ...]  # the caller's sys.path
    float_type: str | None  # torch's default
    # What cannot be pickled, and is in no file from which another process could make it again.
    only_here: tuple[str, ...]

    @classmethod
    def of(cls, names: Sequence[str]) -> "Parcel":
        """Pack what the classes and functions in `names`, such as `module.Class`, can reach."""
        survey, stream = Survey(names), io.BytesIO()
        content = {}
        for name, module in survey.modules.items():
            namespace = vars(module)
            used = [each.name for each in survey.variables.values() if each.owner is namespace]
            content[name] = {key: namespace[key] for key in (*_LOCATION, *used) if key in namespace}
        try:
            _Packer(stream, survey).dump(content)
        except Exception as error:  # any object may refuse in its own way
            raise DpdsError(
                f"Cannot copy {', '.join(names)} for a job ({error}). Make that object in "
                "__post_init__, or give it a global name of its own."
            ) from error
        files = [name for name in content if name != "__main__" and "__file__" in content[name]]
        only_here = [path for path in survey.immovable if path.partition(":")[0] not in files]
        float_type = libraries.float_type() if names else None
        return cls(stream.getvalue(), (*content,), (*sys.path,), float_type, (*only_here,))

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Inside the block, new copies have the place of the user's modules in `sys.modules`."""
        sys.path.extend(folder for folder in self.folders if folder not in sys.path)
        with libraries.borrowed(self.float_type):
            # An import may do more than define names, such as change a library's settings.
            for name in self.modules:
                with contextlib.suppress(Exception):  # it has no file, or that is being edited
                    importlib.import_module(name)
            copies = {name: ModuleType(name) for name in self.modules}
            for name, variables in _Unpacker(self.content, copies).load().items():
                vars(copies[name]).update(variables)
                package, _, last = name.rpartition(".")
                if package in copies:
                    vars(copies[package]).setdefault(last, copies[name])
            originals = {name: sys.modules[name] for name in copies if name in sys.modules}
            sys.modules.update(copies)
            try:
                yield
            finally:
                for name in copies:
                    sys.modules.pop(name, None)
                sys.modules.update(originals)


class _Packer(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO, survey: Survey) -> None:
        super().__init__(stream)
        self._survey = survey
        named = [path for path in survey.immovable if "<locals>" not in path]
        self._places = {id(survey.variables[path].get()): ("name", path) for path in named}
        for name, module in survey.modules.items():
            self._places |= {id(module): ("module", name), id(vars(module)): ("globals", name)}
            self.globals_ref[id(vars(module))] = vars(module)  # its functions keep sharing it

    def persistent_id(self, value: object) -> tuple[str, str] | None:
        return self._places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and self._survey.is_users(value.__module__):
            make, (*arguments, _, extra), *rest = _dynamic_class_reduce(value)
            return make, (*arguments, None, extra), *rest  # without the id that finds the original
        if isinstance(value, FunctionType) and self._survey.is_users(value.__module__):
            return self._dynamic_function_reduce(value)
        if isinstance(value, TypeVar):
            return TypeVar, (value.__name__,)
        if isinstance(value, CodeType):  # with its file's name, for tracebacks and debuggers
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, _LruCache) and self._survey.is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # it holds a lock, up to Python 3.11
            return type(value), (value.func,), {"attrname": value.attrname}
        if type(value).__name__ == "CPUDispatcher" and self._survey.is_users(value.__module__):
            # Numba builds the globals into a kernel, and reuses the kernel that has this id.
            states = value._reduce_states()
            states["uuid"] += self._survey.version()
            return _kernel, (type(value), states)
        if path := self._survey.library_name(value):
            return pkgutil.resolve_name, (path,)
        return super().reducer_override(value)


class _Unpacker(pickle.Unpickler):
    def __init__(self, content: bytes, copies: dict[str, ModuleType]) -> None:
        super().__init__(io.BytesIO(content))
        self._copies = copies

    def persistent_load(self, place: tuple[str, str]) -> Any:
        kind, name = place
        if kind == "name":
            return pkgutil.resolve_name(name)
        return self._copies[name] if kind == "module" else vars(self._copies[name])


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _kernel(kind: Any, states: dict[str, Any]) -> Any:
    return kind._rebuild(**states)
