"""Who may write a folder: one process at a time, and never a new job over an old one."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock
import yaml

from dpds.config.check import Config
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs.commands import command

_RESULTS = (
    files.CONFIG,
    files.JOBS,
    files.SUMMARY,
    files.TRACE,
    files.DEVICES,
    files.DEVICE_TRACE,
    files.LEDGER,
    files.TRACEBACK,
    files.BOUND,
    *files.CHECKPOINTS,
)


class BusyError(DpdsError):
    """Another process is writing the folder."""


def refuse_if_used(folder: Path) -> None:
    """Raise if a new job in `folder` would overwrite something."""
    for name in _RESULTS:
        if os.path.lexists(folder / name):
            raise DpdsError(
                f"{folder} already holds a run ({name}). Choose another folder, or continue "
                f"that run with: {command('resume', folder)}"
            )


@contextlib.contextmanager
def locked(folder: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold the folder's lock. The system releases it if the process dies."""
    lock = filelock.FileLock(folder / ".lock", timeout=wait_s)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise BusyError(f"Another process is writing {folder}. Wait for it, or stop it.") from None
    except OSError as error:
        raise DpdsError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the lock of a folder that holds no run."""
    refuse_if_used(folder)
    with locked(folder):
        refuse_if_used(folder)
        yield


def write_config(folder: Path, config: Config, overrides: Sequence[str] | None = None) -> None:
    """Store a job's config. From then on the folder holds a run that `resume` can finish."""
    (folder / files.CONFIG).parent.mkdir(exist_ok=True)
    if overrides is not None:
        files.write_text(folder / files.OVERRIDES, yaml.safe_dump(list(overrides)))
    files.write_text(folder / files.CONFIG, yaml.safe_dump(config, sort_keys=False))
