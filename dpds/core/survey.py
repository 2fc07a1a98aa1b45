"""Find all that users' code can reach, and take its version from that.

The version covers what a `Parcel` sends. The bytes of a pickle will not do for it: they hold paths,
line numbers and addresses, and the order of a set differs from one process to the next.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import importlib.util
import inspect
import pickle
import pkgutil
import re
import sys
from collections.abc import Iterator, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from dpds.core import code
from dpds.core.encoding import is_tensor

_PLAIN = {type(None), bool, int, float, complex, str}
_GLOBAL_STEPS = ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")
# With these, code reaches names that it does not spell out: in its own module, and in any.
_OWN_LOOKUPS = {"globals", "eval"}
_LOOKUPS = {*_OWN_LOOKUPS, "getattr", "vars", "__dict__"}


class Variable(NamedTuple):
    """A global of a user's module, or an attribute of a user's class."""

    owner: dict[str, Any] | type
    name: str

    def get(self) -> Any:
        """Its value."""
        return (vars(self.owner) if isinstance(self.owner, type) else self.owner)[self.name]

    def set(self, value: Any) -> None:
        """Give it a value."""
        if isinstance(self.owner, type):
            setattr(self.owner, self.name, value)
        else:
            self.owner[self.name] = value


class Survey:
    """What the classes and functions in `names`, such as `module.Class`, can reach.

    Attributes:
        variables: By their path, such as `module:Class.method`.
        hashes: Of each variable's value, by its path.
        modules: The user's modules that the variables are in, and their packages.
        immovable: The paths of the variables that cannot be pickled, such as an open file.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.variables: dict[str, Variable] = {}
        self.hashes: dict[str, str] = {}
        self.modules: dict[str, ModuleType] = {}
        self.immovable: set[str] = set()
        self._packages: dict[str, bool] = {}  # whether each is the user's
        self._owners: dict[str, dict[str, Any] | type] = {}
        self._handled: set[str] = set()  # the modules that code has in hand, as after `import`
        self._words: set[str] = set()  # the names that the code spells out
        self._known: dict[int, tuple[object, str]] = {}  # the object keeps its id in use
        self._path = ""  # of the variable that is being hashed
        for name in names:
            with contextlib.suppress(Exception):  # the class that takes a name says what is wrong
                self._start_at(name)
        while waiting := self._waiting():
            for path in waiting:
                self._path = path
                self.hashes[path] = self._hash(self.variables[path].get())

    def version(self) -> str:
        """A hash of it all. What cannot be pickled is made by its module's source, which counts."""
        sources = []
        for path in sorted(self.immovable):
            with contextlib.suppress(KeyError, OSError, TypeError):  # a notebook has none
                sources.append(inspect.getsource(self.modules[path.partition(":")[0]]))
        return code.hashed(sorted(self.hashes.items()), sources)

    def variable_at(self, path: str) -> Variable | None:
        """The variable of that path, even if it has no value yet. None if its owner is unknown."""
        name = re.split(r"[:.']", path)[-1]
        owner = self._owners.get(path.removesuffix(name))
        return None if owner is None else Variable(owner, name)

    def is_users(self, module: object) -> bool:
        """Whether the module of that name is the user's, and written in Python."""
        if not isinstance(module, str):  # as in some classes of Cython's
            return False
        package = module.partition(".")[0]
        if package not in self._packages:
            self._packages[package] = code.is_users(package)
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return self._packages[package] and not file.endswith((".so", ".pyd"))

    def library_name(self, value: object) -> str | None:
        """The path of an object that its library keeps, such as the global random generator."""
        module = None if isinstance(value, type) else sys.modules.get(type(value).__module__)
        if module is None or module.__name__ == "builtins" or self.is_users(module.__name__):
            return None
        paths = (f"{module.__name__}:{name}" for name, own in vars(module).items() if own is value)
        return next(paths, None)

    def _start_at(self, name: str) -> None:
        value, parts = pkgutil.resolve_name(name), name.replace(":", ".").split(".")
        if isinstance(value, type) and parts[0] != "dpds":
            self._packages[parts[0]] = True  # a plug-in is the user's, also if it is installed
        module = sys.modules[parts.pop(0)]
        while len(parts) > 1 and f"{module.__name__}.{parts[0]}" in sys.modules:
            module = sys.modules[f"{module.__name__}.{parts.pop(0)}"]
        if isinstance(value, ModuleType):
            self._hash(value)
            self._words.add("getattr")
        elif self.is_users(module.__name__):
            self._add(vars(module), parts[0])

    def _add(self, owner: dict[str, Any] | type, name: str) -> None:
        """Have the variable hashed in its turn. Python's own, such as `__file__`, are not."""
        path, variable = self._label(owner) + name, Variable(owner, name)
        with contextlib.suppress(KeyError):  # a builtin, or not yet set
            is_method = isinstance(variable.get(), FunctionType | classmethod | staticmethod)
            if is_method or not (name.startswith("_") and name.endswith("_")):
                self.variables[path] = variable

    def _label(self, owner: dict[str, Any] | type) -> str:
        """How the paths of its variables begin. Two owners of one name get two labels."""
        if isinstance(owner, type):
            label = f"{owner.__module__}:{owner.__qualname__}."
        else:
            label = f"{owner.get('__name__')}:"
        self._add_module(label.partition(":")[0])
        while self._owners.setdefault(label, owner) is not owner:
            label += "'"
        return label

    def _add_module(self, name: str) -> None:
        while name in sys.modules and self.is_users(name):
            self.modules[name] = sys.modules[name]
            name = name.rpartition(".")[0]

    def _waiting(self) -> list[str]:
        """The variables that are yet to be hashed, with those of modules that the code may mean."""
        for module in sorted(self._handled):
            namespace = vars(sys.modules[module])
            for name, value in list(namespace.items()):
                # A notebook's other variables, and the loaded parts of a package, come and go.
                lasting = module != "__main__" or inspect.isfunction(value)
                found = lasting and self._words & _LOOKUPS and not inspect.ismodule(value)
                if found or name in self._words:
                    self._add(namespace, name)
        return sorted(self.variables.keys() - self.hashes.keys())

    def _hash(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            self._known[id(value)] = value, code.hashed(self._outline(value))
        return self._known[id(value)][1]

    def _each(self, *values: Any) -> list[str]:
        return [self._hash(value) for value in values]

    def _outline(self, value: Any) -> Any:
        """Plain values that stand for `value`."""
        kind = type(value)
        if kind in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if kind in (tuple, list):
            return kind.__name__, self._each(*value)
        if kind is dict:
            return "dict", self._each(*value), self._each(*value.values())
        if isinstance(value, set | frozenset):
            return "set", sorted(self._each(*value))
        if isinstance(value, ModuleType):
            return self._outline_module(value)
        if isinstance(value, type):
            return self._outline_class(value)
        if isinstance(value, FunctionType):
            return self._outline_function(value)
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            steps = value.co_code, value.co_exceptiontable
            return names, steps, value.co_argcount, self._each(*value.co_consts)
        return self.library_name(value) or self._each(kind, *self._content(value))

    def _outline_module(self, module: ModuleType) -> str:
        if self.is_users(module.__name__) and module.__name__ in sys.modules:
            self._add_module(module.__name__)
            self._handled.add(module.__name__)
        return module.__name__

    def _outline_class(self, kind: type) -> Any:
        if not (self.is_users(kind.__module__) or kind.__module__ == "types"):  # make_dataclass's
            return str(kind.__module__), kind.__qualname__
        for name in list(vars(kind)):
            if name != "_abc_impl":
                self._add(kind, name)
        members = list(kind) if isinstance(kind, enum.EnumType) else []  # type: ignore[var-annotated]
        return self._label(kind), self._each(type(kind), *kind.__bases__, *members)

    def _outline_function(self, function: FunctionType) -> Any:
        if not self.is_users(function.__module__) and code.is_importable(function):
            return function.__module__, function.__qualname__
        namespace, home = function.__globals__, function.__globals__.get("__name__")
        if self.is_users(home) or home not in sys.modules:
            for body in _with_nested(function.__code__):
                self._follow(body, namespace)
        defaults = function.__defaults__, function.__kwdefaults__
        return self._each(function.__code__, defaults, function.__closure__, vars(function))

    def _follow(self, body: CodeType, namespace: dict[str, Any]) -> None:
        """Take in the globals that `body` uses, and the user's modules that it imports."""
        self._words.update(part for name in body.co_names for part in name.split("."))
        if _OWN_LOOKUPS & set(body.co_names):
            self._hash(sys.modules.get(namespace.get("__name__", "")))
        steps = [step for step in dis.get_instructions(body) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname in _GLOBAL_STEPS:
                self._add(namespace, step.argval)
            elif step.opname == "IMPORT_NAME":
                level, names = steps[index - 2].argval, steps[index - 1].argval
                with contextlib.suppress(Exception):  # the run will meet it, if it matters
                    relative = "." * level + step.argval
                    name = importlib.util.resolve_name(relative, namespace.get("__package__"))
                    if self.is_users(name):
                        self._each(__import__(name, fromlist=names), sys.modules[name])

    def _content(self, value: Any) -> list[Any]:
        """What a pickle holds of an object."""
        if isinstance(value, enum.Enum):
            return [value.name, value.value]
        if isinstance(value, functools.cached_property):
            return [value.func]
        try:
            is_wrapper = "__wrapped__" in getattr(value, "__dict__", ())
            if is_wrapper and not self.is_users(type(value).__module__):
                return [value.__wrapped__]  # and not what a cache or a compiler has made of it
            if is_tensor(value):
                return [str(value.dtype), pickle.dumps(value.tolist())]
            reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # any object may refuse in its own way
            self.immovable.add(self._path)
            return []
        if isinstance(parts, str):
            return [parts]
        return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _with_nested(body: CodeType) -> Iterator[CodeType]:
    yield body
    for constant in body.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
