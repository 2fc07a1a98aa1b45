"""Hydra's launchers, as a way to call a function once for each job number."""

import copy
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from dpds.config import slurm
from dpds.config.compose import Composer, hydra_errors, resolving
from dpds.config.isolation import own_hydra
from dpds.config.loader import Loader
from dpds.config.settings import Settings
from dpds.core.errors import DpdsError

# For the launcher's own call of `run_job`, which only delivers a number. The job itself is a
# Hydra job inside that one, once it has the lock of its folder.
_QUIET = (
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "hydra.job.chdir=false",
    "hydra.sweep.subdir=.",
)
_REQUEUES_AFTER_TIMEOUT = 100
_workers_context: object = None


def launcher_settings(hydra: Settings) -> Settings:
    """The `hydra.launcher` node, with our defaults."""
    if hydra["sweeper"]["_target_"].rsplit(".", 1)[-1] != "BasicSweeper":
        raise DpdsError("Only Hydra's basic sweeper is supported. Remove hydra/sweeper=...")
    settings = dict(hydra["launcher"])
    chosen = any("max_num_timeout=" in text for text in hydra["overrides"]["hydra"])
    if settings.get("max_num_timeout") == 0 and not chosen:
        settings["max_num_timeout"] = _REQUEUES_AFTER_TIMEOUT
    if settings.get("batch_size") == "auto":
        settings["batch_size"] = 1  # or joblib gives one worker several jobs while others idle
    if settings.get("n_jobs") == 0:
        raise DpdsError("hydra.launcher.n_jobs cannot be 0. Give a count, or -1 for all cores.")
    return settings


def workers(settings: Settings) -> int:
    """How many jobs run at once on this machine."""
    import joblib  # slow to import, and a single run has no use for it

    if settings.get("_target_", "").endswith("BasicLauncher"):
        return 1
    count = settings.get("n_jobs")
    return int(joblib.effective_n_jobs(count if isinstance(count, int) else -1))


def renew_workers(versions: set[str]) -> None:
    """End joblib's idle workers, unless they were started for these versions of users' code.

    They keep the modules that they have imported, and the folder and environment of their start.
    """
    from joblib.externals.loky import get_reusable_executor

    global _workers_context
    context = (versions, Path.cwd(), dict(os.environ)) if versions else None
    if context != _workers_context:
        get_reusable_executor(reuse=True).shutdown()
    _workers_context = context


def is_submitit(settings: Settings) -> bool:
    """Whether the launcher is submitit's, for Slurm or for this machine."""
    return "submitit" in settings.get("_target_", "")


def on_cluster(settings: Settings) -> bool:
    """Whether the jobs run on other machines."""
    return bool(settings.get("_target_", "").endswith("SlurmLauncher"))


class Launcher:
    """One of Hydra's launchers. `config` is a job's, for the interpolations in `settings`."""

    @own_hydra()
    def __init__(self, settings: Settings, config: DictConfig) -> None:
        self.is_submitit, self.on_cluster = is_submitit(settings), on_cluster(settings)
        if self.is_submitit:
            slurm.requeue_signal()  # a bad name is refused now, and not in every job
        config.hydra.launcher = settings
        with resolving(config, "hydra.launcher: "):
            self._settings: Any = OmegaConf.to_container(config.hydra.launcher, resolve=True)
        self._batch_size = config.hydra.sweeper.get("max_batch_size")
        self._root = str(config.hydra.sweep.dir)

    def batches(self, jobs: list[int]) -> list[list[int]]:
        """What to launch in turn. submitit's local executor starts all that it gets at once."""
        size = self._batch_size or len(jobs) + 1
        if self.is_submitit and not self.on_cluster:
            size = min(size, workers({}))
        return [jobs[start : start + size] for start in range(0, len(jobs), size)]

    @own_hydra()
    def launch(self, task: slurm.Task, jobs: Mapping[int, slurm.Needs]) -> dict[int, str]:
        """Call `task` with each number and an id, and wait for them all.

        submitit tells which jobs died and how, and that is returned. Other launchers raise.
        """
        if self.is_submitit:
            return slurm.submit(self._settings, self.on_cluster, task, jobs)
        if self._takes_turns():
            for job in jobs:
                task(job, str(job))
            return {}
        loader = _NumberingLoader(Composer().loader.config_search_path)
        folder = self._root.replace("\\", "/").replace("'", "\\'")
        with hydra_errors():
            config = loader.load_configuration(
                None, [*_QUIET, f"hydra.sweep.dir='{folder}'"], RunMode.MULTIRUN
            )
        with open_dict(config):
            config.hydra.launcher = OmegaConf.create(self._settings)
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(loader, Callbacks()),
            task_function=_Dispatch(task),
            config=config,
        )
        # joblib takes a worker that has grown by importing torch for a leak, and renews it between
        # two jobs. Its warning comes from another thread, so the filter is global.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
        for result in launcher.launch([[f"+job={job}"] for job in jobs], initial_job_idx=0):
            if result.status is JobStatus.FAILED:
                raise result._return_value
        return {}

    def _takes_turns(self) -> bool:
        """Whether the launcher would do no more than call the jobs in this process."""
        is_known = self._settings.get("_target_", "").endswith(("BasicLauncher", "JoblibLauncher"))
        return is_known and workers(self._settings) == 1


class _NumberingLoader(Loader):
    """A launcher asks for each job's config. Only its number is read, so nothing is composed."""

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        config = copy.deepcopy(master_config)
        with open_dict(config):
            config.job = int(sweep_overrides[0].removeprefix("+job="))
        return config


@dataclass(frozen=True)
class _Dispatch:
    task: slurm.Task

    def __call__(self, config: DictConfig) -> None:
        self.task(config.job, str(config.job))
