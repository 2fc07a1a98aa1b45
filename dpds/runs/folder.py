"""Who may write a folder: one process at a time, and never a new job over an old one."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock
import yaml

from dpds.config.hosting import current_settings
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job
from dpds.config.settings import OUTPUT_SUBDIR, Settings
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs.commands import command

_HYDRA = f"{OUTPUT_SUBDIR}/hydra.yaml"
_RESULTS = (
    files.CONFIG,
    files.JOBS,
    files.TUNING,
    files.SUMMARY,
    files.TRACE,
    files.DEVICES,
    files.DEVICE_TRACE,
    files.DISTRIBUTION,
    files.PATHS,
    *files.LEDGERS,
    files.DEVICE_OUTCOMES,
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
    """Hold the lock of a folder that holds no run. If nothing gets written, it leaves no folder."""
    refuse_if_used(folder)
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    with contextlib.ExitStack() as after_release, locked(folder):
        refuse_if_used(folder)
        after_release.callback(_remove_if_empty, made)
        yield


def _remove_if_empty(folders: list[Path]) -> None:
    """The first may hold empty files: the lock, and Hydra's log."""
    with contextlib.suppress(OSError):
        inside = list(folders[0].iterdir()) if folders else []
        if all(path.is_file() and not path.stat().st_size for path in inside):
            for path in inside:
                path.unlink()
            for folder in folders:
                folder.rmdir()


def write_job(folder: Path, job: Job) -> None:
    """Store the job that is running: its config, and Hydra's settings for it."""
    (folder / OUTPUT_SUBDIR).mkdir(exist_ok=True)
    files.write_text(
        folder / _HYDRA, yaml.safe_dump({"hydra": current_settings()}, sort_keys=False)
    )
    write_config(folder, job.config, job.overrides)


def read_settings(folder: Path) -> Settings:
    """Hydra's settings for the job in `folder`; empty if it was stored without any."""
    try:
        return dict(yaml.safe_load((folder / _HYDRA).read_bytes())["hydra"])
    except FileNotFoundError:
        return {}
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        raise DpdsError(
            f"{folder / _HYDRA} is damaged. Restore it, or delete it to use Hydra's defaults."
        ) from None


def write_config(folder: Path, config: JobConfig, overrides: Sequence[str] | None = None) -> None:
    """Store a job's config. From then on the folder holds a run that `resume` can finish."""
    (folder / files.CONFIG).parent.mkdir(exist_ok=True)
    if overrides is not None:
        files.write_text(folder / files.OVERRIDES, yaml.safe_dump(list(overrides)))
    files.write_text(folder / files.CONFIG, yaml.safe_dump(config.stored, sort_keys=False))
