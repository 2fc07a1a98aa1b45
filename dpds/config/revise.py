"""Apply overrides to the stored config of an earlier run, for `resume` and `evaluate`."""

import copy
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from dpds.config.build import agent_class
from dpds.config.check import check, components, plugins
from dpds.config.compose import Composer, line, parse, resolved, set_values
from dpds.config.job_config import DERIVED_KEYS, Config, JobConfig
from dpds.config.plan import Job, Plan, plan
from dpds.core import code, migrations
from dpds.core.errors import DpdsError
from dpds.core.files import sha256
from dpds.core.identity import flatten
from dpds.core.schema import Checker
from dpds.core.survey import Survey

_ACCEPT = "accept_changed_code"
_RECORDED = ", which records the run as a version of its own"
_RESUME_KEYS = ("slots", "checkpoint.every", "checkpoint.keep")
_EVALUATE_AGENT_KEYS = ("agent.backend", "agent.device", "agent.budget_factor")
_EVALUATION_SLOTS = 10_000
_FRESH_SEED_OFFSET = 1000


def for_resume(earlier: JobConfig, overrides: Sequence[str]) -> JobConfig:
    """The config to continue with. An input file may have moved, but not changed.

    A plug-in's code may have changed only with `accept_changed_code=true`.
    """
    accepted, overrides = _take_acceptance(overrides)
    for item in parse(overrides):
        key = item.key_or_group
        if key not in (*_RESUME_KEYS, *earlier.inputs) or item.is_sweep_override():
            raise DpdsError(
                f"resume cannot apply {line(item)}. It takes one value for "
                f"{', '.join((*_RESUME_KEYS, *earlier.inputs))}. Start a new run to change more."
            )
    config = check(_with_values(earlier.stored, overrides))
    require_same_inputs(config, earlier.inputs)
    versions = _versions(earlier, config, accepted, f"resume with {_ACCEPT}=true{_RECORDED}")
    # A run that began with no hashes gets none: nothing says which code played its first slots.
    kept = _with_keys_of(earlier.stored, config.stored)
    return JobConfig.of(kept | {"code": versions} if versions else kept)


def _with_keys_of(earlier: Config, checked: Config) -> Config:
    """`checked` with just the keys that the run has had, and so with its identity."""
    kept = {}
    for key, old in earlier.items():
        new: Any = checked.get(key, old)
        are_groups = isinstance(old, dict) and isinstance(new, dict)
        kept[key] = _with_keys_of(old, new) if are_groups else new
    return kept


def require_same_inputs(config: JobConfig, digests: dict[str, str]) -> None:
    """Raise unless the config's input files have these hashes."""
    for key, digest in digests.items():
        path = flatten(config)[key]
        if not Path(path).is_file() or sha256(path) != digest:
            raise DpdsError(
                f"{key}: {path} has changed since the run began (its SHA-256 was "
                f"{digest}). Restore it, or give the original with {key}=FILE."
            )


def require_same_code(earlier: JobConfig, accepted: bool, cure: str) -> list[str]:
    """Raise if a plug-in of the stored run has changed. If that is `accepted`, only say so."""
    versions = {key: Survey(names).version() for key, names in plugins(earlier).items()}
    return list(_changes(earlier, earlier | {"code": versions}, accepted, cure).values())


def for_acting(earlier: JobConfig) -> JobConfig:
    """The config that rebuilds a run's agent on any machine."""
    portable = {"device": "cpu", "blas": "auto"}
    agent = {key: portable.get(key, value) for key, value in earlier.agent.items()}
    return earlier | {"agent": agent}


def plan_evaluation(
    composer: Composer,
    earlier: JobConfig,
    checkpoint: Path,
    overrides: Sequence[str],
    multirun: bool,
) -> Plan:
    """Jobs that run a trained policy, frozen, under the stored config as `overrides` change it."""
    accepted, overrides = _take_acceptance(overrides)
    for item in parse(overrides):
        key = item.key_or_group
        if key.split(".")[0] in ("agent", "experiment") and key not in _EVALUATE_AGENT_KEYS:
            raise DpdsError(f"evaluate runs the agent as it was trained. Remove {line(item)}.")
        multirun |= item.is_sweep_override()
    base: Config = copy.deepcopy(earlier.at(earlier.slots - 1).stored) | {
        "seed": earlier.seed + _FRESH_SEED_OFFSET,
        "slots": min(earlier.slots, _EVALUATION_SLOTS),
        "experiment": {"name": None},
        "frozen": {"checkpoint": str(checkpoint)},
    }
    base["checkpoint"]["keep"] = "all"
    if "device" in base["agent"]:
        base["agent"]["device"] = "${device}"
    else:
        base["device"] = "cpu"  # it may have been trained beside agents that used a GPU

    def compose(job_overrides: Sequence[str]) -> Config:
        """A chosen group replaces that part of the stored config; values are set after that."""
        parsed = parse(job_overrides)
        choices = [item for item in parsed if composer.is_structural(item)]
        fresh, config = resolved(composer.compose([*map(line, choices)])), copy.deepcopy(base)
        for item in choices:
            if item.key_or_group.startswith("system"):
                *parents, name = item.key_or_group.split("/")
                _descend(config, parents)[name] = _descend(fresh, parents)[name]
        config = _with_values(config, [line(item) for item in parsed if item not in choices])
        config["import_paths"] = list(
            dict.fromkeys([*base["import_paths"], *composer.import_paths])
        )
        return config

    result = plan(composer, [overrides], multirun=multirun, name="evaluate", source=compose)
    for job in result.jobs:
        _require_same_size(job, earlier.system.num_devices)
        cure = f"evaluate with {_ACCEPT}=true{_RECORDED}"
        if versions := _versions(earlier, job.config, accepted, cure):
            job.config |= {"code": job.config.code | versions}
    if earlier.system.change:
        result.notes.append(
            "NOTE: the run has a system/change, which is not played again. The policy meets the "
            "system of the run's last slot from the start."
        )
    result.name = None
    return result


def _take_acceptance(overrides: Sequence[str]) -> tuple[bool, list[str]]:
    """Whether the overrides accept changed code, and the rest of them."""
    accepted, rest = False, []
    for item in parse(overrides):
        if item.key_or_group == _ACCEPT:
            value = line(item).partition("=")[2] if item.is_sweep_override() else item.value()
            accepted = Checker().value(bool, value, _ACCEPT)
        else:
            rest.append(line(item))
    return accepted, rest


def _versions(earlier: JobConfig, config: JobConfig, accepted: bool, cure: str) -> dict[str, str]:
    """The versions to record for the stored run's plug-ins that `config` still uses.

    Whether a run mixes two versions depends on its checkpoint, so `Run` settles that. A frozen
    policy is always the work of the code that trained it.
    """
    versions = {key: earlier.code[key] for key in _still_used(earlier, config)}
    for key in _changes(earlier, config, accepted, cure):
        mixed = code.continued(earlier.code[key], config.code[key], None)
        versions[key] = mixed if config.frozen else config.code[key]
    return versions


def _still_used(earlier: JobConfig, config: JobConfig) -> list[str]:
    before, now = components(earlier), components(config)
    both = [key for key in earlier.code if key in config.code]
    return [key for key in both if now[key]["_target_"] == before[key]["_target_"]]


def _changes(earlier: JobConfig, config: JobConfig, accepted: bool, cure: str) -> dict[str, str]:
    """A sentence for each plug-in whose version is not the recorded one. Raises if not accepted."""
    changes = {}
    for key in _still_used(earlier, config):
        recorded, names = code.last_version(earlier.code[key]), plugins(config)[key]
        if recorded != config.code[key] and recorded != migrations.source_hash(names):
            what = ", ".join(name for name in names if not name.startswith("dpds."))
            paths = (getattr(module, "__file__", None) for module in Survey(names).modules.values())
            changes[key] = (
                f"{key}: the code of {what} ({', '.join(filter(None, paths)) or 'no file'}), or a "
                "variable that it reads, has changed since the run was started, from version "
                f"{recorded[:8]} to {config.code[key][:8]}."
            )
    if changes and not accepted:
        raise DpdsError(f"{' '.join(changes.values())} Restore it, or {cure}.")
    return changes


def _require_same_size(job: Job, trained: int) -> None:
    asked = job.config.system.num_devices
    if asked != trained and not agent_class(job.config).any_size:
        raise DpdsError(
            f"The policy was trained for {trained} devices, and cannot schedule {asked}. "
            f"Keep system.num_devices={trained}, or train a new one. npds takes any number."
        )


def _descend(config: Config, keys: Sequence[str]) -> Any:
    return functools.reduce(dict.__getitem__, keys, config)


def _with_values(config: Config, overrides: Sequence[str]) -> Config:
    node = OmegaConf.create({k: v for k, v in config.items() if k not in DERIVED_KEYS})
    OmegaConf.set_struct(node, True)
    set_values(node, parse(overrides))
    return resolved(node)
