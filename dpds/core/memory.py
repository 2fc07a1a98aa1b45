"""Refuse work that cannot fit in memory before it starts, and explain it if it runs out."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from dpds.core.errors import DpdsError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# torch raises RuntimeError, with one of these.
_TORCH_WORDS = ("can't allocate memory", "not enough memory", "out of memory")
# Every job needs at least this, whatever its agent.
_BYTES_PER_DEVICE = 8000


def require_memory(needed_bytes: float, what: str, keys: str) -> None:
    """Raise if `what` needs more memory than there is. `keys` are the config keys to lower."""
    limit, whose = min(_limits())
    if needed_bytes > limit:
        raise DpdsError(
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, and {whose} "
            f"{limit / 1e9:,.1f} GB. Lower {keys}."
        )


def require_room_for_devices(count: int) -> None:
    """Raise before anything is sized by a number of devices that no job could hold."""
    require_memory(
        count * _BYTES_PER_DEVICE, f"A system of {count:,} devices", "system.num_devices"
    )


@contextlib.contextmanager
def shortage_explained(keys: str) -> Iterator[None]:
    """Turn a failed allocation into `DpdsError`. `keys` are the config keys to lower."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not any(w in str(error) for w in _TORCH_WORDS):
            raise
        reason = f" ({str(error).splitlines()[0]})" if str(error) else ""
        raise DpdsError(
            f"Out of memory{reason}. Lower {keys}, or give the process more memory."
        ) from error


def _limits() -> Iterator[tuple[int, str]]:
    yield int(psutil.virtual_memory().total), "this machine has"
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            yield int(Path(path).read_text()), "this container has"
    if sys.platform == "linux":
        import resource  # Windows has none, and macOS does not enforce these

        used = psutil.Process().memory_info()
        for flag, kind, taken in (
            ("-v", resource.RLIMIT_AS, used.vms),
            ("-d", resource.RLIMIT_DATA, used.data),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield max(limit - taken, 0), f"`ulimit {flag}` leaves"
