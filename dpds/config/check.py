"""Check a composed config against the schemas, before anything runs."""

import contextlib
import copy
import dataclasses
import json
import pkgutil
import sys
from collections.abc import Collection, Sequence
from typing import Any

from dpds.agents.base import Agent
from dpds.config.job_config import (
    DERIVED_KEYS,
    Config,
    JobConfig,
    own_parts,
)
from dpds.core import code, migrations
from dpds.core.errors import DpdsError
from dpds.core.files import sha256
from dpds.core.parcel import Parcel
from dpds.core.schema import Checker, Positive, parameters_of
from dpds.core.survey import Survey
from dpds.system.disciplines import Queue
from dpds.system.energy import Battery
from dpds.system.links import Link
from dpds.system.mobility import Mobility
from dpds.system.observations import Observation
from dpds.system.params import ChangeConfig
from dpds.system.part import Part
from dpds.system.penalties import Penalty
from dpds.system.process import Arrivals, Channel
from dpds.system.servers import Server

# Keys of an agent's YAML file that are for the runner, and not arguments of its class.
RUNNER_KEYS = ("_target_", "name", "budget_factor")
_OPTIONAL_PARTS: dict[str, type] = {
    "mobility": Mobility,
    "link": Link,
    "queue": Queue,
    "server": Server,
    "energy": Battery,
    "penalty": Penalty,
    "observation": Observation,
}


class _Checker(Checker):
    """Also writes out the class default of each key that is not given, if it is a plain value."""

    def section(
        self, target: type, values: object, prefix: str, supplied: Collection[str] = ()
    ) -> dict[str, Any]:
        checked = super().section(target, values, prefix, supplied)
        if target is JobConfig:
            return checked
        defaults = {p.name: p.default for p in parameters_of(target).values()}
        for field in dataclasses.fields(target) if dataclasses.is_dataclass(target) else ():
            if field.init and field.default_factory is not dataclasses.MISSING:
                defaults[field.name] = field.default_factory()
        for name, default in defaults.items():
            if name not in checked and name not in supplied and _is_plain(default):
                checked[name] = default
        return checked


def _is_plain(value: object) -> bool:
    """Whether a config file gives it back as it is."""
    try:
        return bool(json.loads(json.dumps(value, allow_nan=False)) == value)
    except (TypeError, ValueError):
        return False


def check(raw: Config) -> JobConfig:
    """`raw` with every value checked and in its proper type.

    It gains the hashes of its input files and of its plug-ins' code.
    """
    checker = _Checker()
    if migrations.is_of_an_old_run(raw):  # as with --config-path RUN/.hydra
        raw = migrations.config(raw)
    given = {key: value for key, value in raw.items() if key not in DERIVED_KEYS}
    added = own_parts(given["system"]) if isinstance(given.get("system"), dict) else {}
    if added:
        given["system"] = {key: v for key, v in given["system"].items() if key not in added}
    config = checker.section(JobConfig, given, "", supplied=(*DERIVED_KEYS, "stored", "own_parts"))
    paths, system = config["import_paths"], config["system"]
    required: dict[str, type] = {"layout": object, "arrivals": Arrivals, "channel": Channel}
    for name, base in required.items():
        system[name] = _component(checker, system[name], f"system.{name}", base, paths)
    system |= added
    for name, base in (_OPTIONAL_PARTS | dict.fromkeys(added, Part)).items():
        if system[name] != {}:
            system[name] = _component(checker, system[name], f"system.{name}", base, paths)
    if system["change"] != {}:
        system["change"] = checker.section(ChangeConfig, system["change"], "system.change.")
    agent = config["agent"]
    if not isinstance(agent, dict):
        raise DpdsError(f"agent must be a group of keys, not {agent!r}.")
    common = {
        "name": checker.value(str, agent.get("name"), "agent.name"),
        "budget_factor": checker.value(
            Positive, agent.get("budget_factor", 1), "agent.budget_factor"
        ),
    }
    own = {key: value for key, value in agent.items() if key not in common}
    if config["task"] == "run":
        common |= _component(checker, own, "agent", Agent, paths)
    inputs = {key: sha256(path) for key, path in checker.files.items()}
    config |= {"agent": common, "inputs": inputs}
    checked = JobConfig.of(config)
    versions = {key: Survey(names).version() for key, names in plugins(checked).items()}
    return checked | {"code": versions} if versions else checked


def components(config: JobConfig) -> dict[str, Config]:
    """The sections that name a class, by their dotted key."""
    sections = {f"system.{key}": value for key, value in config["system"].items()}
    sections["agent"] = config.agent
    return {key: s for key, s in sections.items() if isinstance(s, dict) and "_target_" in s}


def plugins(config: JobConfig) -> dict[str, list[str]]:
    """The sections that run users' code, by dotted key: `_target_`, and its `code_keys`' values."""
    found = {}
    for key, section in components(config).items():
        target = target_class(section, key, config.import_paths)
        named = [section[name] for name in getattr(target, "code_keys", ()) if section.get(name)]
        if named or not code.is_ours(target):
            found[key] = [section["_target_"], *named]
    return found


def known_as(config: JobConfig) -> list[JobConfig]:
    """The config, and then the same with the versions that earlier formats gave its plug-ins."""
    old = {key: migrations.source_hash(names) for key, names in plugins(config).items()}
    return [config, config | {"code": old}] if old else [config]


def code_names(config: JobConfig) -> tuple[str, ...]:
    """Those of all the job's plug-ins."""
    return tuple(name for names in plugins(config).values() for name in names)


def copied_code(config: JobConfig) -> contextlib.AbstractContextManager[None]:
    """A block in which the job's plug-ins are new copies. Call users' code only inside one."""
    return Parcel.of(code_names(config)).opened()


def target_class(section: Config, key: str, import_paths: Sequence[str]) -> Any:
    """The class that `_target_` names. Users' modules are found in `import_paths`."""
    make_importable(import_paths)
    name = section["_target_"]
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise DpdsError(
            f"{key}._target_: cannot import {name} ({error}). Write module.Class, and keep the "
            "module in --config-dir or in the working folder."
        ) from None


def make_importable(folders: Sequence[str]) -> None:
    """Let Python find users' modules in these folders."""
    sys.path.extend(path for path in folders if path not in sys.path)


def arguments(section: Config) -> Config:
    """The keys of a section that its class receives, as copies that it may change."""
    return copy.deepcopy({key: value for key, value in section.items() if key not in RUNNER_KEYS})


def _component(
    checker: Checker, section: Any, key: str, base: type, import_paths: Sequence[str]
) -> Config:
    if not isinstance(section, dict) or "_target_" not in section:
        raise DpdsError(f"{key} has no _target_. Add `_target_: module.Class` to its YAML file.")
    target = target_class(section, key, import_paths)
    if not (isinstance(target, type) and issubclass(target, base)):
        raise DpdsError(
            f"{key}._target_: {section['_target_']} must be a subclass of "
            f"{base.__module__}.{base.__name__}."
        )
    for method in getattr(target, "__abstractmethods__", ()):
        raise DpdsError(f"{key}._target_: {section['_target_']} must define `{method}`.")
    values = {name: value for name, value in section.items() if name != "_target_"}
    if issubclass(target, Part) and (taken := sorted(values.keys() & vars(Part).keys())):
        raise DpdsError(f"{key}.{taken[0]}: a Part has a member of that name. Rename the key.")
    checked = checker.section(target, values, f"{key}.", supplied=("system", "site", "rng"))
    return {"_target_": section["_target_"], **checked}
