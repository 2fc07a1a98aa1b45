"""Hydra's launchers, as a way to call a function once for each job number."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from dpds.config.compose import Composer, hydra_errors, plain
from dpds.core.errors import DpdsError

# Jobs take their configs from jobs.json and write their own folders, so Hydra writes nothing.
_QUIET = (
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "hydra.job.chdir=false",
    "hydra.sweep.subdir=.",
)
_REQUEUES_AFTER_TIMEOUT = 100


def launcher_settings(config: DictConfig) -> dict[str, Any]:
    """The `hydra.launcher` node as plain values, with our defaults."""
    if config.hydra.sweeper._target_.rsplit(".", 1)[-1] != "BasicSweeper":
        raise DpdsError("Only Hydra's basic sweeper is supported. Remove hydra/sweeper=...")
    settings: dict[str, Any] = plain(config.hydra.launcher)
    chosen = any("max_num_timeout=" in text for text in config.hydra.overrides.hydra)
    if settings.get("max_num_timeout") == 0 and not chosen:
        settings["max_num_timeout"] = _REQUEUES_AFTER_TIMEOUT
    if "batch_size" in settings:
        settings["batch_size"] = 1  # or joblib gives one worker several jobs while others idle
    if settings.get("n_jobs") == 0:
        raise DpdsError("hydra.launcher.n_jobs cannot be 0. Give a count, or -1 for all cores.")
    return settings


def workers(settings: dict[str, Any]) -> int:
    """How many jobs run at once on this machine."""
    import joblib  # slow to import, and a single run has no use for it

    return int(joblib.effective_n_jobs(settings.get("n_jobs", -1)))


class Launcher:
    """One of Hydra's launchers, from its settings."""

    def __init__(self, settings: dict[str, Any], root: Path) -> None:
        self.is_submitit = "submitit" in settings["_target_"]
        self.on_cluster = settings["_target_"].endswith("SlurmLauncher")
        self._loader = Composer().loader
        folder = str(root).replace("\\", "/").replace("'", "\\'")
        with hydra_errors():
            self._config = self._loader.load_configuration(
                None, [*_QUIET, f"hydra.sweep.dir='{folder}'"], RunMode.MULTIRUN
            )
        with open_dict(self._config):
            self._config.hydra.job.name = "dpds"
            self._config.hydra.launcher = OmegaConf.create(settings)

    def batches(self, jobs: list[int]) -> list[list[int]]:
        """submitit's local executor starts all that it is given at once, so it gets few."""
        size = workers({}) if self.is_submitit and not self.on_cluster else len(jobs) + 1
        return [jobs[start : start + size] for start in range(0, len(jobs), size)]

    def launch(self, task: Callable[[Any], None], jobs: Sequence[int]) -> None:
        """Call `task` with a config whose `job` is each number in turn, and wait for them all."""
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(self._loader, Callbacks()),
            task_function=task,
            config=self._config,
        )
        for result in launcher.launch([[f"+job={job}"] for job in jobs], initial_job_idx=0):
            if result.status is JobStatus.FAILED:
                raise result._return_value
