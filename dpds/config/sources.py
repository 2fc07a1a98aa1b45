"""Where the YAML files are, and how they are read."""

import copy
import functools
import io
import re
from pathlib import Path
from typing import Any

import hydra.conf
import yaml
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource as Utf8Source
from hydra._internal.core_plugins.structured_config_source import StructuredConfigSource
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from dpds.config.snapshot import Snapshot
from dpds.core.errors import DpdsError
from dpds.core.text import read_text

# In a config group, the folder of a suite holds options: system=v1/dense. It is no group itself.
SUITE = re.compile(r"v\d+|open")


def read_yaml(path: Path) -> Any:
    """A YAML mapping in any common encoding, as an OmegaConf node."""
    return _mapping(read_text(path), path)


def _mapping(text: str, path: Path) -> Any:
    try:
        content = _parsed(text).copy()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise DpdsError(
            f"{path}{line}: {error.problem}. Write `key: value`, and indent with spaces, not tabs."
        ) from None
    except (yaml.YAMLError, OmegaConfBaseException, OSError) as error:
        reason = str(error).splitlines()[0]
        raise DpdsError(f"{path}: {reason}. Write plain text, with `key: value` lines.") from None
    if not OmegaConf.is_dict(content):
        raise DpdsError(f"{path} holds a list. Write `key: value` lines.")
    return content


@functools.lru_cache(maxsize=256)
def _parsed(text: str) -> Snapshot:
    """Hydra reads every file anew for each composition."""
    return Snapshot.of(OmegaConf.load(io.StringIO(text)))


class Repository(ConfigRepository):
    """Hydra's repository with our way of reading files, which Hydra's registry never sees."""

    def initialize_sources(self, config_search_path: ConfigSearchPath) -> None:
        super().initialize_sources(config_search_path)
        self.sources = [_read_our_way(source) for source in self.sources]
        self._found: dict[tuple[str, ObjectType | None], ConfigSource | None] = {}

    def get_schema_source(self) -> ConfigSource:
        return _NoSchemas("schema", "structured://")

    def _find_object_source(
        self, config_path: str, object_type: ObjectType | None
    ) -> ConfigSource | None:
        """Planning asks of every key of every job whether it is a group."""
        if (config_path, object_type) not in self._found:
            source = super()._find_object_source(config_path, object_type)
            self._found[config_path, object_type] = source
        return self._found[config_path, object_type]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Repository":
        """Hydra copies it only to give the copy other sources, so both can share the old ones."""
        return copy.copy(self)


def _read_our_way(source: ConfigSource) -> ConfigSource:
    if source.scheme() == "file":
        return FileConfigSource(source.provider, source.path)
    if source.path == hydra.conf.__name__:
        return FileConfigSource(source.provider, str(Path(hydra.conf.__file__).parent))
    return source


class _NoSchemas(StructuredConfigSource):
    """Or a calling app's stored schema named `config` would be laid over our file of that name."""

    def load_config(self, config_path: str) -> ConfigResult:
        raise ConfigLoadError(config_path)


class FileConfigSource(Utf8Source):
    """Hydra's file source, for any common encoding, and with the options in `SUITE` folders."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        if not path.is_file():
            return super().load_config(config_path)
        text = read_text(path)
        return ConfigResult(
            config=_mapping(text, path),
            path=f"{self.scheme()}://{self.path}",
            provider=self.provider,
            header=self._get_header_dict(text),
        )

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        names = super().list(config_path, results_filter)
        if not config_path.startswith("system"):
            return names
        for folder in filter(SUITE.fullmatch, super().list(config_path, ObjectType.GROUP)):
            names = [name for name in names if name != folder]
            if results_filter != ObjectType.GROUP:
                options = super().list(f"{config_path}/{folder}", ObjectType.CONFIG)
                names += [f"{folder}/{option}" for option in options]
        return names
