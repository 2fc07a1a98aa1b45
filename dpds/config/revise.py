"""Apply overrides to the stored config of an earlier run, for `resume` and `evaluate`."""

import copy
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from dpds.config.check import Config, check
from dpds.config.compose import Composer, line, parse, resolved, set_values
from dpds.config.plan import Job, Plan, plan
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten

_RESUME_KEYS = ("slots", "checkpoint.every", "checkpoint.keep")
_EVALUATE_AGENT_KEYS = ("agent.backend", "agent.device", "agent.budget_factor")
_EVALUATION_SLOTS = 10_000
_FRESH_SEED_OFFSET = 1000


def for_resume(stored: Config, overrides: Sequence[str]) -> Config:
    """The config to continue with. An input file may have moved, but not changed."""
    for item in parse(overrides):
        key = item.key_or_group
        if key not in (*_RESUME_KEYS, *stored["inputs"]) or item.is_sweep_override():
            raise DpdsError(
                f"resume cannot apply {line(item)}. It takes one value for "
                f"{', '.join((*_RESUME_KEYS, *stored['inputs']))}. Start a new run to change more."
            )
    config = check(_with_values(stored, overrides))
    for key, digest in stored["inputs"].items():
        if config["inputs"][key] != digest:
            raise DpdsError(
                f"{key}: {flatten(config)[key]} has changed since the run began (its SHA-256 was "
                f"{digest}). Restore it, or give the original with {key}=FILE."
            )
    return config


def for_acting(stored: Config) -> Config:
    """The config that rebuilds a run's agent on any machine."""
    portable = {"device": "cpu", "blas": "auto"}
    agent = {key: portable.get(key, value) for key, value in stored["agent"].items()}
    return stored | {"agent": agent}


def plan_evaluation(
    composer: Composer, stored: Config, checkpoint: Path, overrides: Sequence[str], multirun: bool
) -> Plan:
    """Jobs that run a trained policy, frozen, under the stored config as `overrides` change it."""
    for item in parse(overrides):
        key = item.key_or_group
        if key.split(".")[0] in ("agent", "experiment") and key not in _EVALUATE_AGENT_KEYS:
            raise DpdsError(f"evaluate runs the agent as it was trained. Remove {line(item)}.")
        multirun |= item.is_sweep_override()
    base: Config = copy.deepcopy(stored) | {
        "seed": stored["seed"] + _FRESH_SEED_OFFSET,
        "slots": min(stored["slots"], _EVALUATION_SLOTS),
        "experiment": {"name": None},
        "frozen": {"checkpoint": str(checkpoint)},
    }
    base["checkpoint"]["keep"] = "all"
    if "device" in base["agent"]:
        base["agent"]["device"] = "${device}"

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
        _require_same_size(job, stored["system"]["num_devices"])
    result.name = None
    return result


def _require_same_size(job: Job, trained: int) -> None:
    asked = job.config["system"]["num_devices"]
    if asked != trained:
        raise DpdsError(
            f"The policy was trained for {trained} devices, and cannot schedule {asked}. "
            f"Keep system.num_devices={trained}, or train a new one."
        )


def _descend(config: Config, keys: Sequence[str]) -> Any:
    return functools.reduce(dict.__getitem__, keys, config)


def _with_values(config: Config, overrides: Sequence[str]) -> Config:
    node = OmegaConf.create({key: value for key, value in config.items() if key != "inputs"})
    OmegaConf.set_struct(node, True)
    set_values(node, parse(overrides))
    return resolved(node)
