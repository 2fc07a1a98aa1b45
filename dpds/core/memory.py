"""Refuse work that cannot fit in memory, before it starts."""

import contextlib
from pathlib import Path

import psutil

from dpds.core.errors import DpdsError


def memory_limit_bytes() -> int:
    """The machine's memory, or the container's limit if that is lower."""
    limit = int(psutil.virtual_memory().total)
    with contextlib.suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def require_memory(needed_bytes: float, what: str, keys: str) -> None:
    """Raise if `what` needs more memory than there is. `keys` are the config keys to lower."""
    limit = memory_limit_bytes()
    if needed_bytes > limit:
        raise DpdsError(
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{limit / 1e9:,.1f} GB. Lower {keys}."
        )
