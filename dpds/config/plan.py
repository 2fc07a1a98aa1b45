"""Expand overrides, experiments and campaigns into checked jobs."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from dpds.config.build import World, agent_class, preflight
from dpds.config.check import check, copied_code
from dpds.config.compose import Composer, parse, plain, record_overrides, resolved, resolving
from dpds.config.grid import Grid
from dpds.config.isolation import APP_NAME, own_hydra
from dpds.config.job_config import Config, JobConfig
from dpds.config.launchers import is_submitit, launcher_settings
from dpds.config.settings import Settings, to_settings
from dpds.core.errors import DpdsError
from dpds.core.identity import fingerprint, settings, system_key
from dpds.core.memory import require_room_for_devices


@dataclass
class Job:
    """One run or one bound of a multirun. `folder` is relative to the multirun's."""

    config: JobConfig
    overrides: list[str]
    experiments: list[str]
    folder: str = ""
    hydra: Settings = field(default_factory=dict)  # empty stands for the defaults


@dataclass
class Plan:
    """What a command will do. A single run has one job, and `launcher` None."""

    folder: Path
    jobs: list[Job]
    launcher: Settings | None
    name: str | None = None  # of a campaign
    notes: list[str] = field(default_factory=list)
    study: dict[str, Any] = field(default_factory=dict)  # see `Manifest`


# Gives the unchecked config for one job's overrides, in place of composing it from conf/.
Source = Callable[[Sequence[str]], Config]


@own_hydra()
def plan(
    composer: Composer,
    requests: Sequence[Sequence[str]],
    *,
    multirun: bool = False,
    name: str | None = None,
    source: Source | None = None,
    bounds_only: bool = False,
    optional: Collection[str] = (),  # see `Grid`
) -> Plan:
    """The jobs for each list of overrides in `requests`. A config that recurs is run once."""
    grid = Grid(composer, multirun, optional)
    planner = _Planner(grid, source, bounds_only)
    for request in requests:
        for cell in grid.cells(request):
            planner.add(*cell)
    return planner.finish(name, requests[0])


class _Planner:
    def __init__(self, grid: Grid, source: Source | None, bounds_only: bool) -> None:
        self.grid, self.composer = grid, grid.composer
        self.source, self.bounds_only = source, bounds_only
        self.jobs: dict[str, Job] = {}
        self.first: DictConfig | None = None  # the first job's config, which names the folder
        self.notices: dict[str, None] = {}
        self.checked_worlds: set[str] = set()

    def finish(self, name: str | None, request: Sequence[str]) -> Plan:
        notes = [*self.grid.skipped(), *self.notices]
        jobs, first = list(self.jobs.values()), self.first
        assert first is not None
        if not self.grid.multirun:
            with resolving(first):
                folder = Path(first.hydra.run.dir).expanduser()
            return Plan(folder, jobs, None, None, [*notes, *_only_for_multiruns(jobs[0].hydra)])
        record_overrides(first, parse(request))
        if jobs[0].hydra["job"]["name"] == APP_NAME:
            first.hydra.job.name = name or "_".join(jobs[0].experiments[:1]) or "multirun"
        with resolving(first):
            folder = Path(first.hydra.sweep.dir).expanduser()
        if len({job.folder for job in jobs} - {"", "."}) < len(jobs):
            raise DpdsError("hydra.sweep.subdir must give each job a folder of its own.")
        return Plan(folder, jobs, _common_launcher(jobs), name, notes)

    def add(self, overrides: list[str], with_bound: bool) -> None:
        for_hydra = [text for text in overrides if text.lstrip("+~").startswith("hydra")]
        if self.source:
            raw = self.source(overrides)
            composed = self.composer.compose(for_hydra)
        else:
            composed, overrides = self.grid.compose(overrides)
            raw = self._raw(composed, overrides)
        shown = [text for text in overrides if text not in for_hydra]
        if not self.bounds_only:
            config = check(raw)
            if not self.source:
                self._note(config, composed)
            self._keep(config, shown, composed)
        if with_bound or self.bounds_only:
            agent = {"name": "bound", "budget_factor": raw["agent"].get("budget_factor", 1.0)}
            about_system = [text for text in shown if text.lstrip("+").startswith("system")]
            bound = check(raw | {"task": "bound", "agent": agent})
            if self._can_prove(bound):
                untouched = self.composer.compose(for_hydra if self.source else overrides)
                self._keep(bound, about_system, untouched)

    def _can_prove(self, bound: JobConfig) -> bool:
        """An experiment does without a bound that is not proved. The `bound` command is refused."""
        from dpds.bound import require_provable  # loads SciPy, which is slow

        if system_key(bound) in self.jobs:
            return True
        with copied_code(bound):
            simulator = World(bound).simulator(bound.seed)
            try:
                if simulator.change:
                    raise DpdsError("The bound is not proved with system/change. Remove that.")
                require_provable(simulator.system, simulator.arrivals, simulator.channel)
            except DpdsError as error:
                if self.bounds_only:
                    raise
                self.notices[f"Some runs get no lower bound. {error}"] = None
                return False
        return True

    def _raw(self, composed: DictConfig, overrides: list[str]) -> Config:
        raw, choices = resolved(composed), composed.hydra.runtime.choices
        if isinstance(raw.get("agent"), dict):
            # A user's file that extends one of ours must not go by our agent's name.
            name = raw["agent"].setdefault("name", choices.get("agent"))
            renamed = any(text.lstrip("+").startswith("agent.name=") for text in overrides)
            if name in self.composer.agents and not renamed and choices.get("agent"):
                raw["agent"]["name"] = choices["agent"]
        return raw | {
            "task": "run",
            "experiment": {"name": choices.get("experiment")},
            "import_paths": list(
                dict.fromkeys([*self.composer.import_paths, *raw.get("import_paths", ())])
            ),
        }

    def _note(self, config: JobConfig, composed: DictConfig) -> None:
        """Collect what the agent has to say about the keys that the user has set."""
        task, choices = plain(composed.hydra.overrides.task), composed.hydra.runtime.choices
        keys = [item.key_or_group.split(".") for item in parse(task)]
        overridden = {key[1] for key in keys if key[:-1] == ["agent"]}
        if choices.get("experiment") and choices.get("agent"):  # its file may set keys too
            values, own = plain(composed.agent), self._agent_file(choices["agent"], composed)
            overridden |= {key for key in values if values[key] != own.get(key)}
        self.notices |= dict.fromkeys(agent_class(config).notices(config.agent, overridden))

    def _agent_file(self, choice: str, composed: DictConfig) -> Config:
        """The agent's keys with no experiment."""
        where = [text for text in plain(composed.hydra.overrides.hydra) if "searchpath" in text]
        return dict(plain(self.composer.choose(parse([f"agent={choice}", *where])).agent))

    def _keep(self, config: JobConfig, overrides: list[str], composed: DictConfig) -> None:
        key = fingerprint(settings(config)) if config.task == "run" else system_key(config)
        if key not in self.jobs:
            require_room_for_devices(config.system.num_devices)
            if self.grid.multirun:
                with copied_code(config):
                    self._try_out(config)
            self.jobs[key] = self._job(config, overrides, composed)
            if self.first is None:
                self.first = composed
        job, experiment = self.jobs[key], config.experiment.name
        if experiment is not None and experiment not in job.experiments:
            job.experiments.append(experiment)
        wanted = vars(config.record)
        record = {option: on or wanted[option] for option, on in vars(job.config.record).items()}
        job.config |= {"record": record}

    def _job(self, config: JobConfig, overrides: list[str], composed: DictConfig) -> Job:
        """The next job, with Hydra's settings and its folder. It edits `composed`."""
        for_folders = re.sub(r"[^\w.+-]", "_", config.agent_name)
        OmegaConf.update(composed, "agent.name", for_folders, force_add=True)
        if self.source or config.task == "bound":
            record_overrides(composed, parse(overrides))
        job = Job(config, overrides, [], hydra=to_settings(composed.hydra))
        if self.grid.multirun:
            composed.hydra.job.num = len(self.jobs)
            with resolving(composed):
                job.folder = str(composed.hydra.sweep.subdir)
            if config.task == "bound":
                job.folder += "_bound"
        return job

    def _try_out(self, config: JobConfig) -> None:
        """Meet now the errors that would otherwise come up in the middle of a multirun."""
        world = World(config)
        key = f"{system_key(config)} {config.slots}"
        if key not in self.checked_worlds:
            world.simulator(config.seed)
            self.checked_worlds.add(key)
        if config.task == "run":
            preflight(config, world.system)


def _common_launcher(jobs: Sequence[Job]) -> Settings:
    launchers = [launcher_settings(job.hydra) for job in jobs]
    for job, launcher in zip(jobs, launchers, strict=True):
        for key in sorted({*launcher, *launchers[0]}):
            if launcher.get(key) != launchers[0].get(key):
                raise DpdsError(
                    f"A multirun has one launcher, but hydra.launcher.{key} differs between "
                    f"`{' '.join(jobs[0].overrides)}` and `{' '.join(job.overrides)}`. Choose it "
                    "on the command line, or start them apart."
                )
    return launchers[0]


def _only_for_multiruns(hydra: Settings) -> list[str]:
    """Hydra passes over these in a single run, and says nothing."""
    idle = {
        "hydra/launcher": is_submitit(hydra["launcher"]),
        "hydra.sweeper.params": hydra["sweeper"].get("params"),
    }
    return [f"{key} applies only with -m. This is one run, here." for key in idle if idle[key]]
