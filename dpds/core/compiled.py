"""Compile numerical kernels with Numba, and cache them safely.

Numba's own cache lives beside the source, which may be read-only, notices only edits to the file
that defines a kernel, and raises if one of its files is damaged. Ours is in the user's cache
folder, under the hash of all the source that a kernel can reach. When it fails, the kernel is
compiled again.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Lets sums be reordered for SIMD, but keeps NaN and infinity meaningful.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_PACKAGE = Path(__file__).parents[1]
# Kernels are defined only in these, and the package's layers let them import from no other.
_LAYERS = ("core", "system", "inputs", "envs", "bound", "agents")
_SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


def target() -> tuple[str, list[str]]:
    """The processor that Numba compiles for, and its features, such as "+fma" or "-avx2".

    It is the host, unless a variable such as NUMBA_CPU_NAME says otherwise.
    """
    _, name, features = cpu_target.target_context.codegen().magic_tuple()
    return name, features.split(",")


def _source_hash() -> str:
    paths = sorted(path for layer in _LAYERS for path in (_PACKAGE / layer).rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).hexdigest()[:16]


_SOURCE_AT_START = _source_hash()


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
    kernel: Any = numba.njit(error_model="numpy", **options)(function)
    kernel._cache = _Cache(kernel)
    return cast(_Function, kernel)


class _Cache(NullCache):
    """Numba asks it for a kernel before compiling, and hands it the result afterwards."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (path := self._path(sig)) is None:
            return None
        try:
            stored = pickle.loads(zlib.decompress(path.read_bytes()))  # zlib has a checksum
        except (OSError, zlib.error):  # absent or damaged: `save_overload` will replace it
            return None
        return CompileResult._rebuild(target_context, *stored)

    def save_overload(self, sig: Any, cres: Any) -> None:
        holds_addresses = cres.library.has_dynamic_globals or cres.lifted
        was_edited = _source_hash() != _SOURCE_AT_START  # so that this process may mix two versions
        if holds_addresses or was_edited or (path := self._path(sig)) is None:
            return
        partial = path.with_suffix(f".{uuid.uuid4().hex}")  # other jobs may be writing it too
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            partial.write_bytes(zlib.compress(serialize.dumps(cres._reduce())))
            partial.replace(path)
        except OSError as error:
            _warn_unwritable(path.parents[1], error.strerror)
            with contextlib.suppress(OSError):
                partial.unlink()

    def _path(self, signature: Any) -> Path | None:
        if (root := _cache_root()) is None:
            return None
        argument_types, _ = sigutils.normalize_signature(signature)
        made_with = (
            (self.kernel.__module__, self.kernel.__qualname__, argument_types),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            [getattr(numba.config, name, None) for name in _SETTINGS],
            cpu_target.target_context.codegen().magic_tuple(),
        )
        digest = hashlib.sha256(repr(made_with).encode()).hexdigest()[:32]
        return root / _SOURCE_AT_START / f"{self.kernel.__name__}-{digest}.kernel"


@functools.cache  # once for all kernels
def _warn_unwritable(folder: Path, reason: str) -> None:
    logging.getLogger(__name__).warning(
        f"Cannot write to the cache of compiled code in {folder}: {reason}. The results are not "
        "affected, but each start compiles again. Set NUMBA_CACHE_DIR to use another folder."
    )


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
