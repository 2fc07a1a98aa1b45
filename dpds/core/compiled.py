"""Compile numerical kernels with Numba, and cache them safely.

Numba's own cache lives beside the source, which may be read-only, and notices only edits to the
file that defines a kernel: an edit to `physics.py` would leave the simulator's old machine code in
use. Here the cache is in the user's cache folder, under a hash of the processor and of the source
of the kernel and of every kernel that its module imports by name.
"""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Lets sums be reordered for SIMD, but keeps NaN and infinity meaningful.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_fingerprints: dict[str, str] = {}


def compiled(function: _Function) -> _Function:
    """A kernel with strict IEEE arithmetic."""
    return _compile(function)


def vectorised(function: _Function) -> _Function:
    """A kernel whose sums may be reordered.

    Other kernels always get their own copy of it. If they shared one, it could round differently
    in a process that compiled it and in one that loaded it from the cache.
    """
    return _compile(function, fastmath=_REORDER, forceinline=True)


def inlined(function: _Function) -> _Function:
    """A small helper that is pasted into the kernels that call it."""
    return _compile(function, inline="always")


def _compile(function: _Function, **options: Any) -> _Function:
    root = _cache_root()
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function)) if root else ""
    try:
        decorate = numba.njit(cache=root is not None, error_model="numpy", **options)
        return cast(_Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = users_setting


def _fingerprint(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _fingerprints:
        digest = hashlib.sha256(llvmlite.binding.get_host_cpu_features().flatten().encode())
        digest.update(Path(__file__).read_bytes() + Path(inspect.getfile(function)).read_bytes())
        for item in list(function.__globals__.values()):
            if is_jitted(item):
                digest.update(_fingerprints.get(item.py_func.__module__, "").encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


@functools.cache
def _cache_root() -> Path | None:
    """The first cache folder that is this user's and can be written; None if there is none."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = os.environ.get("NUMBA_CACHE_DIR") or home
    for folder in (Path(chosen, "dpds"), Path(tempfile.gettempdir(), f"dpds-{user}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if folder.stat().st_uid == user:
            return folder
    return None
