"""Hydra's loader, with our repository, and with less work for each composition."""

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import IConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from omegaconf import DictConfig

from dpds.config.snapshot import Snapshot
from dpds.config.sources import Repository

_merged: dict[Snapshot, Snapshot] = {}  # Hydra's own configs, by all that they hold


class Loader(ConfigLoaderImpl):
    """Hydra's own configs come first in every defaults list, and are two thirds of the whole."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        super().__init__(search_path)
        self.repository = Repository(search_path)

    def _compose_config_from_defaults_list(
        self, defaults: list[ResultDefault], repo: IConfigRepository
    ) -> DictConfig:
        """Merge those once, and the others apart, as each merge walks all that came before it."""
        merge = super()._compose_config_from_defaults_list
        count = [each.config_path for each in defaults].index("hydra/config") + 1
        hydras, others = defaults[:count], defaults[count:]
        key = Snapshot.of([(e.package, repo.load_config(str(e.config_path))) for e in hydras])
        if key not in _merged:
            _merged[key] = Snapshot.of(merge(hydras, repo))
        config: DictConfig = _merged[key].copy()
        config.merge_with(merge(others, repo))
        return config
