"""Tell users' code from ours and from libraries, and name the versions that a run has had.

The version of a run that began with one version and went on with another is `MIXED-LAST`: a hash of
its history, and then the version that it last ran.
"""

import contextlib
import hashlib
import importlib.util
import os
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def is_ours(thing: Callable[..., Any]) -> bool:
    """Whether a class or a function is part of dpds."""
    return thing.__module__.partition(".")[0] == "dpds"


def is_library(path: Path) -> bool:
    """Whether a file is part of Python or of an installed package."""
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed or path.is_relative_to(Path(os.__file__).parent)


def is_users(package: str) -> bool:
    """Whether a top-level module is the user's own: a notebook, a script, a file or a folder."""
    if package == "dpds":
        return False
    try:
        spec = None if package == "__main__" else importlib.util.find_spec(package)
    except ValueError:  # it was made in memory
        spec = None
    if spec is None:
        return package in sys.modules
    places = spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else [])
    paths = [Path(place) for place in places]
    if not paths or any(map(is_library, paths)):
        return False
    # `pip install --target` puts a library in any folder, and its record beside it.
    records = (record for path in paths for record in path.parent.glob("*.dist-info/RECORD"))
    return not any(f"\n{package}/" in f"\n{record.read_text('utf-8')}" for record in records)


def is_importable(thing: Any) -> bool:
    """Whether the path of a class or a function leads to it, unlike one made in a function."""
    with contextlib.suppress(ImportError, AttributeError, ValueError):
        return pkgutil.resolve_name(f"{thing.__module__}:{thing.__qualname__}") is thing
    return False


def last_version(recorded: str) -> str:
    """The version that a run last ran."""
    return recorded.rpartition("-")[2]


def continued(recorded: str, current: str, slot: int | None) -> str:
    """The version of a run that goes on with `current` from `slot`."""
    last = last_version(current)
    return recorded if last_version(recorded) == last else f"{hashed(recorded, slot, last)}-{last}"


def hashed(*values: Any) -> str:
    """The SHA-256 of plain values."""
    return hashlib.sha256(ascii(values).encode()).hexdigest()
