"""A job's `hydra` node, as the plain values that are stored with the job."""

import copy
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from omegaconf import DictConfig, OmegaConf, open_dict

from dpds.config.compose import Composer, hydra_errors, line, parse, set_values
from dpds.config.snapshot import Snapshot
from dpds.core.errors import DpdsError

Settings = dict[str, Any]

OUTPUT_SUBDIR = ".hydra"
_OF_ONE_JOB = ("job", "overrides")
# What may differ between two launches of a job, beside the launcher.
_REVISABLE = (
    "hydra.verbose",
    "hydra.job.env_set",
    "hydra.job.chdir",
    "hydra.job_logging",
    "hydra.hydra_logging",
    "hydra.callbacks",
    "hydra.sweeper.max_batch_size",
)


def to_settings(node: Any) -> Settings:
    """The node, checked. Interpolations stay, as the folder may move."""
    settings: Any = OmegaConf.to_container(node, enum_to_str=True)
    if settings["output_subdir"] != OUTPUT_SUBDIR:
        raise DpdsError(
            f"hydra.output_subdir must stay {OUTPUT_SUBDIR}: resume and plot read the config there."
        )
    verbose = settings["verbose"]
    names = verbose if isinstance(verbose, list) else [verbose]
    if not (isinstance(verbose, bool) or all(isinstance(name, str) for name in names)):
        raise DpdsError("hydra.verbose must be true, false, a logger's name or a list of names.")
    size = settings["sweeper"].get("max_batch_size")
    if size is not None and not (isinstance(size, int) and size > 0):
        raise DpdsError("hydra.sweeper.max_batch_size must be a whole number that is at least 1.")
    return {k: v for k, v in settings.items() if k not in ("defaults", "help", "hydra_help")}


def to_node(settings: Settings, changes: Settings | None = None) -> DictConfig:
    """The typed node that Hydra expects."""
    shared = {key: value for key, value in settings.items() if key not in _OF_ONE_JOB}
    own = {key: value for key, value in settings.items() if key in _OF_ONE_JOB}
    node: DictConfig = _shared_node(Snapshot.of(shared)).copy()
    with hydra_errors(), open_dict(node):
        node.merge_with(own, changes or {})
    return node


@functools.lru_cache(maxsize=64)
def _shared_node(settings: Snapshot) -> Snapshot:
    """Building it takes longer than a short job, and most jobs have the same."""
    node = OmegaConf.structured(HydraConf)
    with hydra_errors(), open_dict(node):
        del node["defaults"]
        node.merge_with(settings.copy())
    return Snapshot.of(node)


@functools.cache
def default_settings() -> Settings:
    """For a job that was stored without any."""
    return to_settings(Composer().compose([]).hydra)


def split(overrides: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The overrides of the launcher, those of the rest of Hydra, and those of the job."""
    launcher, hydra, own = [], [], []
    for item in parse(overrides):
        key = item.key_or_group.replace("/", ".")
        if key.startswith("hydra.launcher"):
            launcher.append(line(item))
        elif key.startswith("hydra."):
            hydra.append(line(item))
        else:
            own.append(line(item))
    return launcher, hydra, own


def revised(settings: Settings, overrides: Sequence[str], import_paths: Sequence[str]) -> Settings:
    """Stored settings, as the overrides of a `resume` change them."""
    if not overrides:
        return settings
    settings, values = copy.deepcopy(settings or default_settings()), []
    for item in parse(overrides):
        key = item.key_or_group
        if not key.replace("/", ".").startswith(_REVISABLE) or item.is_sweep_override():
            raise DpdsError(
                f"resume cannot apply {line(item)}. Of Hydra's keys it takes one value for "
                f"{', '.join(_REVISABLE)}, and the launcher of a multirun."
            )
        if "/" in key:
            group = key.split("/")[1]
            composer = Composer(next((path for path in import_paths if Path(path).is_dir()), None))
            settings[group] = to_settings(composer.compose([line(item)]).hydra)[group]
        else:
            values.append(item)
    config = OmegaConf.create({"hydra": to_node(settings)})
    set_values(config, values)
    return to_settings(config.hydra)
