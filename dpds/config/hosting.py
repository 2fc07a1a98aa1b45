"""dpds runs its jobs as Hydra jobs, with their callbacks, log, environment and `HydraConfig`.

Every job is one of Hydra's, also a resumed one or one from `dpds.run`. Inside a Hydra app of your
own, dpds leaves Hydra's state and your logging as it found them.

- `log.info` in your class goes to the terminal and to `dpds.log`. `hydra.verbose` and
  `hydra/job_logging` apply.
- `HydraConfig.get()` is set from your constructor on. `runtime.output_dir` is the run's folder.
- All six hooks of `hydra.callbacks` are called, also on resuming. `job_return.return_value` is the
  run's summary.
- `hydra.job.env_set`, `env_copy`, `chdir`, `name` and `config.override_dirname` work as usual.
- `hydra.sweeper.params` and `override /hydra/launcher` work from any file that begins with
  `# @package _global_`. A sweep in an agent's file applies to that agent alone.
- `--config-path RUN/.hydra` repeats a run, and `--cfg job -m` prints every job's config.
- With `resume`, an override of the launcher replaces all its stored settings. One of the logging,
  the callbacks or `hydra.job` changes only itself.

`jobs.json` takes the place of `multirun.yaml`. Refused are other sweepers than the basic one,
several launchers in one multirun, another `hydra.output_subdir`, and `--experimental-rerun`. So are
`${hydra:runtime.output_dir}`, `${hydra:job.num}` and `${hydra:job.id}` in a job's own keys, which
are settled before it has a folder.
"""

import contextlib
import json
import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn, JobRuntime, JobStatus, configure_log, run_job
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, read_write

from dpds.config.check import code_names, make_importable
from dpds.config.compose import Composer, hydra_errors, resolving
from dpds.config.isolation import APP_NAME, own_hydra, own_logging
from dpds.config.plan import Job
from dpds.config.settings import OUTPUT_SUBDIR, Settings, default_settings, to_node, to_settings
from dpds.core.errors import DpdsError
from dpds.core.parcel import Parcel

T = TypeVar("T")

# They would list the jobs by the bare numbers that we hand them.
_LAUNCHERS_LOGGERS = ("hydra_plugins", "hydra._internal.core_plugins")


def run_alone(job: Job, folder: Path, task: Callable[[Path], T]) -> T:
    """Carry out a single run. `task` gets the folder's path from the job's working folder."""
    with own_hydra():
        config = full_config(job, {"mode": "RUN", "run": {"dir": _literal(folder)}})
        callbacks, name = CallbackSet([job], lambda _: config).of(job), config.hydra.job.config_name
        here = folder.absolute() if config.hydra.job.chdir else folder
        parcel = Parcel.of(code_names(job.config))

        def in_copy() -> T:
            with parcel.opened():
                return task(here)

        with _hydra_logging(config):
            callbacks.on_run_start(config=config, config_name=name)
            result = _run_job(config, callbacks, in_copy, "hydra.run.dir", None)
            callbacks.on_run_end(config=config, config_name=name, job_return=result)
    value: T = _value(result)
    return value


class Multirun:
    """What the jobs of one multirun share. It travels to their processes."""

    def __init__(self, root: Path, jobs: Sequence[Job]) -> None:
        self.root = root
        with own_hydra():
            self._callbacks = CallbackSet(jobs, self.config)

    def config(self, job: Job, **identity: int | str) -> DictConfig:
        """The config of a job, as Hydra would have it."""
        sweep = {"dir": _literal(self.root), "subdir": _literal(job.folder)}
        return full_config(job, {"mode": "MULTIRUN", "sweep": sweep, "job": identity})

    @contextlib.contextmanager
    def opened(self, first: Job) -> Iterator[None]:
        """The time between the callbacks `on_multirun_start` and `on_multirun_end`."""
        with own_hydra():
            config, callbacks = self.config(first), self._callbacks.all()
            with _hydra_logging(config):
                for name in () if config.hydra.verbose else _LAUNCHERS_LOGGERS:
                    logging.getLogger(name).setLevel(logging.WARNING)
                name = config.hydra.job.config_name
                callbacks.on_multirun_start(config=config, config_name=name)
                yield
                callbacks.on_multirun_end(config=config, config_name=name)

    def run(self, job: Job, number: int, job_id: str, task: Callable[[], T]) -> T:
        """Carry out one of the jobs, in this process."""
        with own_hydra():
            config, callbacks = self.config(job, num=number, id=job_id), self._callbacks.of(job)
            result = _run_job(config, callbacks, task, "hydra.sweep.dir", "hydra.sweep.subdir")
        value: T = _value(result)
        return value


class CallbackSet:
    """One instance of each callback that any of the jobs has."""

    def __init__(self, jobs: Sequence[Job], config: Callable[[Job], DictConfig]) -> None:
        self._paths = sorted({path for job in jobs for path in job.config.import_paths})
        self._instances: dict[str, Any] = {}
        make_importable(self._paths)
        for job in jobs:
            for name, key in self._keys(job).items():
                if key not in self._instances:
                    with resolving(node := config(job), f"hydra.callbacks.{name}: "):
                        self._instances[key] = instantiate(node.hydra.callbacks[name])

    def of(self, job: Job) -> Callbacks:
        """Those of one job."""
        return _Callbacks([self._instances[key] for key in self._keys(job).values()])

    def all(self) -> Callbacks:
        """Those of every job."""
        return _Callbacks(list(self._instances.values()))

    @staticmethod
    def _keys(job: Job) -> dict[str, str]:
        chosen = job.hydra.get("callbacks", {})
        return {name: json.dumps([name, node]) for name, node in chosen.items() if node}

    # Their classes can be unpickled only once the user's folders are on the path.
    def __getstate__(self) -> tuple[list[str], bytes]:
        return self._paths, cloudpickle.dumps(self._instances)

    def __setstate__(self, state: tuple[list[str], bytes]) -> None:
        self._paths = state[0]
        make_importable(self._paths)
        self._instances = pickle.loads(state[1])


class _Callbacks(Callbacks):
    def __init__(self, callbacks: list[Any]) -> None:
        self.callbacks = callbacks

    def on_job_start(self, config: DictConfig, **kwargs: Any) -> None:
        """`run_job` is now past the point where it would have written over the stored config."""
        with read_write(config.hydra):
            config.hydra.output_subdir = OUTPUT_SUBDIR
        HydraConfig.instance().set_config(config)
        super().on_job_start(config, **kwargs)


def full_config(job: Job, placing: Settings) -> DictConfig:
    """The job's checked config with its `hydra` node, which `placing` completes."""
    here = {"runtime": {"cwd": _literal(Path.cwd())}}
    with hydra_errors():
        config = OmegaConf.create(job.config.stored)
        config.hydra = to_node(job.hydra or default_settings(), placing | here)
    OmegaConf.set_struct(config, True)
    return config


def current_settings() -> Settings:
    """The `hydra` node of the job that is running."""
    return to_settings(HydraConfig.get())


def starting_folder() -> Path:
    """The working folder before any `hydra.job.chdir`."""
    return Path(HydraConfig.get().runtime.cwd if HydraConfig.initialized() else ".")


def _run_job(
    config: DictConfig,
    callbacks: Callbacks,
    task: Callable[[], object],
    dir_key: str,
    subdir_key: str | None,
) -> JobReturn:
    config.hydra.output_subdir = None
    with resolving(config):
        JobRuntime().set("name", config.hydra.job.name)
    context = HydraContext(Composer().loader, callbacks)
    try:
        with own_logging(_loggers(config)), _logging_errors("job_logging"):
            return run_job(lambda _: task(), config, dir_key, subdir_key, context)
    finally:
        JobRuntime().set("name", APP_NAME)


@contextlib.contextmanager
def _hydra_logging(config: DictConfig) -> Iterator[None]:
    """Log as Hydra does outside a job."""
    with own_logging(_loggers(config)):
        with _logging_errors("hydra_logging"):
            configure_log(config.hydra.hydra_logging, config.hydra.verbose)
        yield


def _loggers(config: DictConfig) -> list[str]:
    """The loggers that the config may change."""
    hydra, names = config.hydra, list(_LAUNCHERS_LOGGERS)
    if not isinstance(hydra.verbose, bool):
        names += [hydra.verbose] if isinstance(hydra.verbose, str) else hydra.verbose
    for node in (hydra.hydra_logging, hydra.job_logging):
        names += node.get("loggers") or ()
    return names


@contextlib.contextmanager
def _logging_errors(key: str) -> Iterator[None]:
    try:
        with hydra_errors():
            yield
    except (ValueError, KeyError) as error:
        raise DpdsError(f"hydra.{key}: {error}. {error.__cause__ or ''}".strip()) from None


def _value(result: JobReturn) -> Any:
    if result.status is JobStatus.FAILED:
        raise result._return_value
    return result.return_value


def _literal(path: Path | str) -> str:
    return str(path).replace("${", r"\${")
