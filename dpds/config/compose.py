"""Compose configs with Hydra, and turn its errors into one clear message."""

import contextlib
import dataclasses
import functools
import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import IConfigRepository
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from dpds.config.advice import unknown_choice, unknown_key
from dpds.config.isolation import own_hydra
from dpds.config.loader import Loader
from dpds.config.resolvers import register_resolvers
from dpds.config.snapshot import Snapshot
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten
from dpds.core.location import DATA

# A job's config is settled first, and decides whether it gets a folder and a number at all.
_NOT_YET_KNOWN = re.compile(r"\$\{hydra[:.]\s*(runtime\.output_dir|job\.num|job\.id)\s*}")
# As a value in an agent's file, it drops a key of the file that it extends. Hydra cannot.
_DELETE = "_delete_"
_NUMBER_LIST = re.compile(r"([\w.+]+)=(\[[-+.eE0-9, ]+\])")


class UnknownKeyError(DpdsError):
    """An override names a key that the config does not have."""

    def __init__(self, key: str, config: DictConfig) -> None:
        known = [name for name in flatten(plain(config)) if not name.startswith("hydra.")]
        super().__init__(unknown_key(key, known))
        self.key = key


class _Chosen(NamedTuple):
    """One composition: to read, and to copy for a job."""

    config: DictConfig
    snapshot: Snapshot


class Composer:
    """Our conf/, behind the user's `--config-path` and `--config-dir` if there are any."""

    def __init__(
        self,
        config_dir: str | os.PathLike[str] | None = None,
        config_name: str = "config",
        config_path: str | Path | None = None,
    ) -> None:
        if config_path is not None and not Path(config_path).expanduser().exists():
            config_path = DATA / config_path  # Hydra reads it as relative to run.py
        flags = {"--config-path": config_path, "--config-dir": config_dir}
        folders = [_folder(flag, path) for flag, path in flags.items() if path is not None]
        self.config_name, self.has_own_files = config_name, bool(folders)
        self.import_paths = [str(folder) for folder in (*folders, Path.cwd())]
        register_resolvers()
        with own_hydra():
            search_path = create_config_search_path(str(DATA / "conf"))
            for folder in folders:
                ahead_of_ours = SearchPathQuery(provider="main")
                search_path.prepend("command-line", f"file://{folder}", ahead_of_ours)
            self.loader = Loader(search_path)
        self._repository: IConfigRepository = self.loader.repository
        self._searched: list[str] | None = None
        self._composed: dict[tuple[str, ...], _Chosen] = {}

    @functools.cached_property
    def agents(self) -> list[str]:
        """The options of the group `agent`."""
        return self.loader.repository.get_group_options("agent")

    @own_hydra()
    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The config, with its `hydra` node."""
        self.extend_search_path(overrides)
        parsed = parse(overrides)
        config: DictConfig = self._chosen(parsed).snapshot.copy()
        set_values(config, [item for item in parsed if not self.is_structural(item)])
        record_overrides(config, parsed)
        return config

    @own_hydra()
    def choose(self, overrides: Sequence[Override]) -> DictConfig:
        """The config before any value is set. It is shared, so do not edit it."""
        return self._chosen(overrides).config

    def _chosen(self, overrides: Sequence[Override]) -> _Chosen:
        for item in overrides:
            self._check_choice(item)
        structural = sorted(filter(self.is_structural, overrides), key=Override.is_hydra_override)
        choices = tuple(map(line, structural))
        if choices not in self._composed:
            try:
                with hydra_errors():
                    config = self.loader.load_configuration(
                        self.config_name, list(choices), RunMode.RUN
                    )
                    config = _without_deleted(config)
                    self._composed[choices] = _Chosen(config, Snapshot.of(config))
            except KeyError as error:
                raise DpdsError(f"hydra.job.env_copy: the environment has no {error}.") from None
        return self._composed[choices]

    @own_hydra()
    def extend_search_path(self, overrides: Sequence[str]) -> None:
        """Know the groups in `hydra.searchpath`, of these overrides or of the primary config."""
        searched = [text for text in overrides if text.lstrip("+").startswith("hydra.searchpath")]
        if searched != self._searched:
            with hydra_errors():
                _, self._repository = self.loader._parse_overrides_and_create_caching_repo(
                    self.config_name, searched
                )
            self._searched = searched

    @own_hydra()
    def is_structural(self, item: Override) -> bool:
        """Whether an override chooses from a group or sets Hydra itself."""
        key = item.key_or_group
        return key.startswith("hydra") or self._repository.group_exists(key)

    def _check_choice(self, item: Override) -> None:
        key, choice = item.key_or_group, item.value()
        group = key.replace(".", "/")
        if not self._repository.group_exists(group) or isinstance(choice, dict | list | None):
            return
        if key != group:
            raise DpdsError(f"{key} is a config group. Write {group}={choice}, with a slash.")
        if self._repository.config_exists(f"{group}/{choice}"):
            return
        options = self._repository.get_group_options(group)
        if str(choice).startswith("submitit") and not any("submitit" in o for o in options):
            raise DpdsError(f'{group}={choice} needs the slurm extra: pip install ".[slurm]".')
        raise DpdsError(unknown_choice(group, str(choice), options))


def _without_deleted(config: DictConfig) -> DictConfig:
    if OmegaConf.is_dict(agent := config.get("agent")):
        with open_dict(agent):
            for key in [key for key, value in plain(agent).items() if value == _DELETE]:
                del agent[key]
    return config


def _folder(flag: str, path: str | os.PathLike[str]) -> Path:
    folder = Path(path).expanduser().resolve()
    if not folder.is_dir():
        raise DpdsError(f"{flag}: there is no folder {folder}.")
    return folder


def record_overrides(config: DictConfig, overrides: Sequence[Override]) -> None:
    """Fill in `hydra.overrides.task` and `hydra.job.override_dirname`."""
    task = [item for item in overrides if not item.is_hydra_override()]
    options = config.hydra.job.config.override_dirname
    with hydra_errors():
        config.hydra.overrides.task = [line(item) for item in task]
        config.hydra.job.override_dirname = get_overrides_dirname(
            task, options.exclude_keys, options.item_sep, options.kv_sep
        )


def parse(overrides: Sequence[str], composer: Composer | None = None) -> list[Override]:
    """Overrides in Hydra's grammar. `composer` is needed only to expand `glob(...)`."""
    loader = composer.loader if composer else None
    return [dataclasses.replace(_parsed(text), config_loader=loader) for text in overrides]


@functools.lru_cache(maxsize=1024)
@own_hydra()
def _parsed(text: str) -> Override:
    """Hydra's parser is slow, and planning meets the same text many times."""
    if found := _NUMBER_LIST.fullmatch(text):
        # JSON reads these numbers as Hydra does, and far faster.
        with contextlib.suppress(ValueError, DpdsError):
            numbers = json.loads(found[2])
            return dataclasses.replace(_parsed(f"{found[1]}=[]"), _value=numbers, input_line=text)
    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except HydraException as error:
        raise DpdsError(
            f"Cannot read {text!r} ({str(error).splitlines()[0]}). Write KEY=VALUE, and quote "
            """a value with special characters: "key='a (b).csv'"."""
        ) from None


def line(item: Override) -> str:
    """An override as it was typed."""
    return cast(str, item.input_line)


@own_hydra()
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


def job_values(config: DictConfig) -> dict[str, Any]:
    """The job's part of a composed config as plain values, with interpolations left as they are."""
    return {
        str(key): plain(value) if OmegaConf.is_config(value) else value
        for key, value in config.items_ex(resolve=False)
        if key != "hydra"
    }


@own_hydra()
def resolved(config: DictConfig) -> dict[str, Any]:
    """The `job_values`, with interpolations filled in."""
    values = job_values(config)
    if "${" not in (text := str(values)):
        return values
    if found := _NOT_YET_KNOWN.search(text):
        raise DpdsError(
            f"{found[0]} is not known when a job is planned. Read HydraConfig.get().{found[1]} "
            "in your class."
        )
    job = OmegaConf.masked_copy(config, list(values))
    with resolving(config):
        return cast(dict[str, Any], OmegaConf.to_container(job, resolve=True))


@contextlib.contextmanager
def resolving(config: DictConfig, prefix: str = "") -> Iterator[None]:
    """Read interpolations outside a job: `${hydra:...}` refers to `config`."""
    running = HydraConfig.instance().cfg
    try:
        if "hydra" in config and "${hydra:" in str(config):
            HydraConfig.instance().set_config(Snapshot.of(config).copy())
        with hydra_errors(prefix):
            yield
    finally:
        HydraConfig.instance().cfg = running


def plain(node: Any) -> Any:
    """A node as plain values, with interpolations left as they are."""
    return OmegaConf.to_container(node)


@contextlib.contextmanager
def hydra_errors(prefix: str = "") -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into `DpdsError`."""
    try:
        yield
    except MissingConfigException as error:
        reason = str(error).splitlines()[0]
        raise DpdsError(f"{reason}. Check the name, and --config-dir.") from None
    except (HydraException, OmegaConfBaseException) as error:
        for cause in _causes(error):
            if isinstance(cause, DpdsError):  # from a resolver of ours
                raise cause from None
        parts = [str(error), str(error.__cause__ or "")]
        lines = [text.strip() for part in parts for text in part.splitlines()[:2]]
        raise DpdsError(prefix + " ".join(lines)) from None


def _causes(error: BaseException) -> Iterator[BaseException]:
    while cause := error.__context__:
        yield cause
        error = cause
