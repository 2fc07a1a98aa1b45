"""Expand overrides, experiments and campaigns into checked jobs."""

import copy
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from dpds.config.build import World, preflight
from dpds.config.check import Config, check
from dpds.config.compose import (
    Composer,
    UnknownKeyError,
    hydra_errors,
    line,
    parse,
    plain,
    resolved,
)
from dpds.config.launchers import launcher_settings
from dpds.core.errors import DpdsError
from dpds.core.identity import fingerprint, settings, system_key
from dpds.core.schema import Checker


@dataclass
class Job:
    """One run or one bound of a multirun. `folder` is relative to the multirun's."""

    config: Config
    overrides: list[str]
    experiments: list[str]
    folder: str = ""


@dataclass
class Plan:
    """What a command will do. A single run has one job, and `launcher` None."""

    folder: Path
    jobs: list[Job]
    launcher: dict[str, Any] | None
    name: str | None = None  # of a campaign
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Grid:
    """The `experiment` keys that shape a multirun."""

    arms: list[dict[str, Any]]
    bound: bool


# Gives the unchecked config for one job's overrides, in place of composing it from conf/.
Source = Callable[[Sequence[str]], Config]


def plan(
    composer: Composer,
    requests: Sequence[Sequence[str]],
    *,
    multirun: bool = False,
    name: str | None = None,
    source: Source | None = None,
    bounds_only: bool = False,
) -> Plan:
    """The jobs for each list of overrides in `requests`. A config that recurs is run once."""
    planner = _Planner(composer, source, bounds_only)
    for request in requests:
        planner.add(request, multirun)
    return planner.finish(name)


def as_overrides(values: Mapping[str, Any]) -> list[str]:
    """A YAML mapping as command-line overrides."""
    return [f"{key}={'null' if value is None else value}" for key, value in values.items()]


class _Planner:
    def __init__(self, composer: Composer, source: Source | None, bounds_only: bool) -> None:
        self.composer, self.source, self.bounds_only = composer, source, bounds_only
        self.jobs: dict[str, Job] = {}
        self.composed: dict[str, DictConfig] = {}
        self.known_agents = composer.loader.get_group_options("agent")
        self.multirun = False
        self.used_keys: set[str] = set()
        self.skipped_keys: dict[str, UnknownKeyError] = {}
        self.checked_worlds: set[str] = set()

    def add(self, request: Sequence[str], multirun: bool) -> None:
        given = _by_key(parse(request, self.composer))
        for key, item in given.items():
            if key.startswith("hydra") and item.is_sweep_override():
                raise DpdsError(f"{key} takes one value. Quote it if it holds a comma.")
        hydra = [line(item) for key, item in given.items() if key.startswith("hydra")]
        chosen = [given.pop("experiment")] if "experiment" in given else []
        shaping = [line(given.pop(key)) for key in list(given) if key.startswith("experiment.")]
        for experiment in _expand(chosen):
            base = self.composer.compose([*experiment, *hydra, *shaping])
            self.multirun |= multirun or base.hydra.mode == RunMode.MULTIRUN
            for item in (*given.values(), *chosen):
                if item.is_sweep_override() and not self.multirun:
                    raise DpdsError(
                        f"{line(item)} has several values. Add -m for a multirun, write a "
                        "per-device list as [a,b], or quote text that holds a comma."
                    )
            grid = _Grid(**Checker().section(_Grid, plain(base.experiment), "experiment."))
            params = as_overrides(base.hydra.sweeper.params or {}) if self.multirun else []
            for overrides in self._cells(params, grid.arms, given):
                self._add_job([*experiment, *overrides], grid.bound and self.multirun)

    def finish(self, name: str | None) -> Plan:
        notes = []
        for key, error in self.skipped_keys.items():
            if key not in self.used_keys:
                raise error
            notes.append(f"{key} is set only for the agents that have it.")
        jobs, first = list(self.jobs.values()), next(iter(self.composed.values()))
        for job, config in zip(jobs, self.composed.values(), strict=True):
            for_folders = re.sub(r"[^\w.+-]", "_", job.config["agent"]["name"])
            OmegaConf.update(config, "agent.name", for_folders, force_add=True)
        with hydra_errors():
            if not self.multirun:
                return Plan(Path(first.hydra.run.dir).expanduser(), jobs, None)
            for number, (job, config) in enumerate(zip(jobs, self.composed.values(), strict=True)):
                config.hydra.job.num = number
                config.hydra.job.override_dirname = ",".join(sorted(job.overrides))
                job.folder = str(config.hydra.sweep.subdir)
                job.folder += "_bound" * (job.config["task"] == "bound")
            first.hydra.job.name = name or "_".join(jobs[0].experiments[:1]) or "multirun"
            folder = Path(first.hydra.sweep.dir).expanduser()
        if len({job.folder for job in jobs} - {"", "."}) < len(jobs):
            raise DpdsError("hydra.sweep.subdir must give each job a folder of its own.")
        return Plan(folder, jobs, launcher_settings(first), name, notes)

    def _cells(
        self, params: list[str], arms: list[dict[str, Any]], given: dict[str, Override]
    ) -> Iterator[list[str]]:
        """Every combination. A user's sweep of an arm's key changes that arm alone."""
        armed = {key for arm in arms for key in arm}
        for arm in arms or [{}]:
            grid = _by_key(parse([*params, *as_overrides(arm)], self.composer))
            for key, item in given.items():
                if key in arm or key not in armed or not item.is_sweep_override():
                    grid[key] = item
            yield from _expand(list(grid.values()))

    def _add_job(self, overrides: list[str], with_bound: bool) -> None:
        if self.source:
            raw = self.source(overrides)
            composed = self.composer.compose([t for t in overrides if t.startswith("hydra")])
        else:
            composed, overrides = self._compose(overrides)
            raw = self._raw(composed, overrides)
        shown = [text for text in overrides if not text.startswith("hydra")]
        if not self.bounds_only:
            self._keep(check(raw), shown, composed)
        if with_bound or self.bounds_only:
            agent = {"name": "bound", "budget_factor": raw["agent"].get("budget_factor", 1.0)}
            about_system = [text for text in shown if text.lstrip("+").startswith("system")]
            bound = check(raw | {"task": "bound", "agent": agent})
            self._keep(bound, about_system, copy.deepcopy(composed))

    def _raw(self, composed: DictConfig, overrides: list[str]) -> Config:
        raw, choices = resolved(composed), composed.hydra.runtime.choices
        if isinstance(raw.get("agent"), dict):
            # A user's file that extends one of ours must not go by our agent's name.
            name = raw["agent"].setdefault("name", choices["agent"])
            renamed = any(text.lstrip("+").startswith("agent.name=") for text in overrides)
            if name in self.known_agents and not renamed:
                raw["agent"]["name"] = choices["agent"]
        return raw | {
            "task": "run",
            "experiment": {"name": choices.get("experiment")},
            "import_paths": self.composer.import_paths,
        }

    def _compose(self, overrides: list[str]) -> tuple[DictConfig, list[str]]:
        """In a multirun, an agent's key applies to those agents that have it."""
        try:
            composed = self.composer.compose(overrides)
        except UnknownKeyError as error:
            if not (self.multirun and error.key.startswith("agent.")):
                raise
            self.skipped_keys.setdefault(error.key, error)
            return self._compose([t for t in overrides if t.partition("=")[0] != error.key])
        self.used_keys.update(text.partition("=")[0] for text in overrides)
        return composed, overrides

    def _keep(self, config: Config, overrides: list[str], composed: DictConfig) -> None:
        key = fingerprint(settings(config)) if config["task"] == "run" else system_key(config)
        if key not in self.jobs:
            if self.multirun:
                self._try_out(config)
            self.jobs[key], self.composed[key] = Job(config, overrides, []), composed
        job, experiment = self.jobs[key], config["experiment"]["name"]
        if experiment is not None and experiment not in job.experiments:
            job.experiments.append(experiment)
        for option, wanted in config["record"].items():
            job.config["record"][option] |= wanted

    def _try_out(self, config: Config) -> None:
        """Meet now the errors that would otherwise come up in the middle of a multirun."""
        world = World(config)
        key = f"{system_key(config)} {config['slots']}"
        if key not in self.checked_worlds:
            world.simulator(config["seed"])
            self.checked_worlds.add(key)
        if config["task"] == "run":
            preflight(config, world.system)


def _by_key(overrides: Sequence[Override]) -> dict[str, Override]:
    """The last override of each key."""
    return {item.key_or_group: item for item in overrides}


def _expand(overrides: Sequence[Override]) -> Iterator[list[str]]:
    axes = []
    for item in overrides:
        if not item.is_sweep_override():
            axes.append([line(item)])
            continue
        values = list(item.sweep_string_iterator()) if item.is_discrete_sweep() else []
        if not values:
            raise DpdsError(f"{line(item)} gives no list of values. Write a,b,c or range(a,b).")
        axes.append([f"{item.get_key_element()}={value}" for value in values])
    return map(list, itertools.product(*axes))
