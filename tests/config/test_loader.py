"""Our loader composes what Hydra's own does."""

import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.types import RunMode
from omegaconf import OmegaConf

from dpds.config.compose import Composer
from dpds.config.isolation import own_hydra
from tests.support import write


@own_hydra()
def composed(loader, overrides):
    """Past the tests' shortcuts, which would give both loaders one result."""
    config = loader._load_configuration_impl("config", overrides, RunMode.RUN)
    values = OmegaConf.to_container(config)
    del values["hydra"]["runtime"]["config_sources"]
    return values, OmegaConf.get_type(config.hydra), OmegaConf.get_type(config.hydra.launcher)


@pytest.mark.parametrize(
    "overrides",
    [
        "agent=fpds system=v2/erasures",
        "experiment=frontier hydra/launcher=basic",
        "experiment=own hydra.verbose=true",
    ],
)
def test_it_gives_the_same_config(overrides):
    own = "defaults: [{override /hydra/job_logging: stdout}]\nhydra: {launcher: {n_jobs: 3}}\n"
    write("experiment/own.yaml", f"# @package _global_\n{own}")
    ours = Composer(".").loader
    theirs = ConfigLoaderImpl(ours.config_search_path)
    assert composed(ours, overrides.split()) == composed(theirs, overrides.split())


def test_an_edit_to_a_file_of_hydras_groups_is_seen():
    for level in ("INFO", "DEBUG"):
        write("hydra/job_logging/own.yaml", f"version: 1\nroot: {{level: {level}}}\n")
        config = Composer(".").compose(["hydra/job_logging=own"])
        assert config.hydra.job_logging.root.level == level
