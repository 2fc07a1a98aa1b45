"""Compose configs with Hydra, and turn its errors into one clear message."""

import contextlib
import copy
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from dpds.config.advice import unknown_key
from dpds.config.sources import DATA, FileConfigSource
from dpds.core.errors import DpdsError, suggest
from dpds.core.identity import flatten


class UnknownKeyError(DpdsError):
    """An override names a key that the config does not have."""

    def __init__(self, key: str, config: DictConfig) -> None:
        known = [name for name in flatten(plain(config)) if not name.startswith("hydra.")]
        super().__init__(unknown_key(key, known))
        self.key = key


class Composer:
    """Our conf/, and the user's `--config-dir` if there is one."""

    def __init__(self, config_dir: str | Path | None = None, config_name: str = "config") -> None:
        search_path = create_config_search_path(str(DATA / "conf"))
        self.config_dir = None if config_dir is None else Path(config_dir).expanduser().resolve()
        if self.config_dir is not None:
            if not self.config_dir.is_dir():
                raise DpdsError(f"--config-dir: there is no folder {self.config_dir}.")
            ahead_of_ours = SearchPathQuery(provider="main")
            search_path.prepend("command-line", f"file://{self.config_dir}", ahead_of_ours)
        SourcesRegistry.instance().types["file"] = FileConfigSource
        self.config_name = config_name
        self.import_paths = [str(folder) for folder in (self.config_dir, Path.cwd()) if folder]
        self.loader = ConfigLoaderImpl(search_path)
        self.hydra = Hydra("dpds", self.loader)
        self._composed: dict[tuple[str, ...], DictConfig] = {}

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The config, with its `hydra` node.

        Composing is slow, so it is done once per choice of groups, and values are set on a copy.
        """
        parsed = parse(overrides)
        choices = tuple(line(item) for item in parsed if self.is_structural(item))
        for item in parsed:
            self._check_choice(item)
        if choices not in self._composed:
            with hydra_errors():
                self._composed[choices] = self.loader.load_configuration(
                    self.config_name, list(choices), RunMode.RUN
                )
        config = copy.deepcopy(self._composed[choices])
        set_values(config, [item for item in parsed if not self.is_structural(item)])
        return config

    def is_structural(self, item: Override) -> bool:
        """Whether an override chooses from a group or sets Hydra itself."""
        key = item.key_or_group
        return key.startswith("hydra") or self.loader.repository.group_exists(key)

    def _check_choice(self, item: Override) -> None:
        key, choice = item.key_or_group, item.value()
        group = key.replace(".", "/")
        if not self.loader.repository.group_exists(group) or isinstance(choice, dict | None):
            return
        if key != group:
            raise DpdsError(f"{key} is a config group. Write {group}={choice}, with a slash.")
        if self.loader.repository.config_exists(f"{group}/{choice}"):
            return
        options = self.loader.get_group_options(group)
        if str(choice).startswith("submitit") and not any("submitit" in o for o in options):
            raise DpdsError(f'{group}={choice} needs the slurm extra: pip install ".[slurm]".')
        raise DpdsError(f"Unknown {group} {choice!r}. {suggest(str(choice), options)}")


def parse(overrides: Sequence[str], composer: Composer | None = None) -> list[Override]:
    """Overrides in Hydra's grammar. `composer` is needed only to expand `glob(...)`."""
    parser = OverridesParser.create(config_loader=composer.loader if composer else None)
    parsed = []
    for text in overrides:
        try:
            parsed += parser.parse_overrides([text])
        except HydraException as error:
            raise DpdsError(
                f"Cannot read {text!r} ({str(error).splitlines()[0]}). Write KEY=VALUE, and quote "
                """a value with special characters: "key='a (b).csv'"."""
            ) from None
    return parsed


def line(item: Override) -> str:
    """An override as it was typed."""
    return cast(str, item.input_line)


def set_values(config: DictConfig, overrides: Sequence[Override]) -> None:
    """Apply overrides that set values."""
    absent = object()
    for item in overrides:
        key = item.key_or_group
        if not (item.is_add() or item.is_force_add()):
            parent, _, name = key.rpartition(".")
            node = OmegaConf.select(
                config, parent, default=absent, throw_on_resolution_failure=False
            )
            if not (OmegaConf.is_list(node) or (OmegaConf.is_dict(node) and name in list(node))):
                raise UnknownKeyError(key, config)
        with hydra_errors():
            ConfigLoaderImpl._apply_overrides_to_config([item], config)


def resolved(config: DictConfig) -> dict[str, Any]:
    """The job's part of a composed config as plain values, with interpolations filled in."""
    if "hydra" in config and "${hydra:" in str(config):
        HydraConfig.instance().set_config(copy.deepcopy(config))
    with hydra_errors():
        job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        return cast(dict[str, Any], OmegaConf.to_container(job, resolve=True))


def plain(node: Any) -> Any:
    """A node as plain values, with interpolations left as they are."""
    return OmegaConf.to_container(node)


@contextlib.contextmanager
def hydra_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into `DpdsError`."""
    try:
        yield
    except MissingConfigException as error:
        reason = str(error).splitlines()[0]
        raise DpdsError(f"{reason}. Check the name, and --config-dir.") from None
    except (HydraException, OmegaConfBaseException) as error:
        parts = [str(error), str(error.__cause__ or "")]
        lines = [text.strip() for part in parts for text in part.splitlines()[:2]]
        raise DpdsError(" ".join(lines)) from None
