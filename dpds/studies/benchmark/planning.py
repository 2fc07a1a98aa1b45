"""Decide which cells of a leaderboard are stored, and plan the jobs of the others."""

import dataclasses
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from dpds.config.build import declared_track
from dpds.config.check import known_as
from dpds.config.compose import Composer
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job, Plan
from dpds.config.suite import OUR_SUITES, Suite, is_shadowed, locate, split_overrides
from dpds.core.errors import DpdsError, suggest
from dpds.core.identity import system_key
from dpds.report.options import Options
from dpds.report.stats.runs import Row, run_row
from dpds.store import PUBLISHED, SHORTCUT, Store, key, run_key, world_key
from dpds.studies import probe
from dpds.studies.benchmark import secrets
from dpds.studies.benchmark.leaderboard import BOUND, Cell
from dpds.summaries import Summary

# A system is planned with some agent. This one is quick to load.
_ANY_AGENT = ("agent=lyapunov", "agent.budget_factor=1")
_NO_BOUND = "experiment.bound=false"


def plan_benchmark(
    composer: Composer,
    overrides: Sequence[str],
    suite: str | Path = "v2",
    systems: Sequence[str] | None = None,
    rivals: Sequence[str] | None = None,
    *,
    store: bool = False,
    options: Options | None = None,
) -> Plan:
    """The agents that `overrides` name are always run, and their rivals only if they must be."""
    path, options = locate(suite).resolve(), options or Options()
    chosen, ours = Suite.read(path, systems), path.parent == OUR_SUITES
    kept = Store(PUBLISHED if ours else path.with_suffix(".store") / f"v{chosen.version}")
    agents, own, shared = split_overrides(composer, overrides)
    planner = _Planner(composer, chosen, shared, kept, store)
    standard = planner.standard_jobs(ours=ours)
    unusual = planner.chosen_jobs() - standard
    if unusual and chosen.tuning_seeds:
        unusual -= planner.standard_jobs(chosen.on_tuning_seeds, ours=ours)
    if store:
        _require_storable(composer, agents, own, changed=bool(unusual))
    if store and planner.stale:
        raise probe.another_simulator(kept)
    wanted = chosen.rivals if rivals is None else rivals
    if list(wanted) == ["all"]:
        wanted = [*chosen.rivals, *chosen.variants]
    if not (agents or store or wanted):
        raise DpdsError("There is nothing to rank. Name an agent with agent=NAME.")

    subjects = planner.add_agents(agents, own)
    for label, reasons in planner.refusals.items():
        planner.notes.append(
            f"{label} counts as failed on {', '.join(reasons)}. {next(iter(reasons.values()))}"
        )
    if planner.stale:
        changed = dict.fromkeys(s for (s, _), w in planner.worlds.items() if w in planner.stale)
        planner.notes.append(
            f"On {', '.join(changed)}, the simulator is not the one that the stored results and "
            "references came from. They are not used there."
        )
    unusual |= planner.stale
    may_run = bool(unusual) or rivals is not None
    absent = [rival for rival in wanted if not planner.add_rival(rival, subjects, may_run=may_run)]
    if unusual:
        planner.notes.append(
            "This is not the standard suite, so the rivals are run too where no result is stored. "
            "--rivals A,B chooses them; the deep ones are slow."
        )
    if absent and not store:
        planner.notes.append(
            f"Left out, as no results are stored for their present settings: {', '.join(absent)}. "
            "Those that --rivals A,B names are run."
        )
    if not (planner.cells or store):
        raise DpdsError(f"{kept.folder} has no results of these agents. Name one with agent=NAME.")
    _require_present(options.names, planner.cells)
    planner.add_bounds(anew=store and not agents)
    planner.add_fixed_references(unusual)

    remarks = [f"version {chosen.version}"]
    if systems:
        remarks.append("part of its systems")
    if standard != planner.chosen_jobs() or planner.stale:  # fewer seeds or bounds count too
        remarks.append("modified")
    configs = {system: _runs(planned)[0].config for system, planned in planner.plans.items()}
    name = "the dpds benchmark" if ours and path.stem == f"v{chosen.version}" else path.stem
    study = {
        "title": f"{name} ({', '.join(remarks)})",
        "slots": {system: config["slots"] for system, config in configs.items()},
        "devices": {system: config["system"]["num_devices"] for system, config in configs.items()},
        "charge_exponent": chosen.charge_exponent,
        "subjects": subjects,
        "tracks": planner.tracks,
        "controls": chosen.controls,
        "cells": planner.cells,
        "store": str(kept.folder) if store else None,
        "options": dataclasses.asdict(options),
    }
    notes = list(dict.fromkeys(planner.notes))
    first = next(iter(planner.plans.values()))
    return dataclasses.replace(first, jobs=planner.jobs, notes=notes, study={"benchmark": study})


def result_of(summary: Summary | None, config: JobConfig) -> Row | None:
    """What a leaderboard takes from a job's summary. None if there is none, or no bound."""
    if not summary:
        return None
    if config.task == "run":
        return run_row(summary, config.system.num_devices, config["agent"]["budget_factor"])
    if summary.get("status", "finished") != "finished":
        return None
    return {"aoi": summary["weighted_aoi_lower_bound"]}


def _require_storable(
    composer: Composer, agents: Sequence[str], own: Sequence[str], *, changed: bool
) -> None:
    """The manual needs some other settings: for overspending, and for a shorter training."""
    allowed = (f"{SHORTCUT}=false", "agent.budget_factor=", "agent.reserve=0", "agent.weights=")
    tuned = not all(text.startswith(allowed) for text in own)
    if changed or tuned or any(is_shadowed(composer, agent) for agent in agents):
        raise DpdsError(
            "--store takes agents and systems as their own files have them. Drop the overrides "
            "and the config files that change them."
        )


def _require_present(renamed: Iterable[str], cells: Sequence[Cell]) -> None:
    present = {cell["agent"].partition(" ")[0] for cell in cells}
    for agent in renamed:
        if agent not in present:
            raise DpdsError(f"--rename: there is no run of {agent!r}. {suggest(agent, present)}")


class _Planner:
    def __init__(
        self,
        composer: Composer,
        suite: Suite,
        shared: list[str],
        kept: Store,
        storing: bool,
    ) -> None:
        self.composer, self.suite, self.shared = composer, suite, shared
        self.kept, self.storing = kept, storing
        self.jobs: list[Job] = []
        self.cells: list[Cell] = []
        self.notes: list[str] = []
        self.tracks: dict[str, str] = {}
        self.refusals: dict[str, dict[str, str]] = {}  # why, by agent and system
        self.plans: dict[str, Plan] = {}  # of each system
        self.worlds: dict[tuple[str, int], str] = {}  # by system and seed
        for system in suite.systems:
            planned = suite.plan(composer, system, [*shared, *_ANY_AGENT])
            worlds = {(system, job.config.seed): world_key(job.config) for job in _runs(planned)}
            if len(worlds) < len(_runs(planned)):
                raise DpdsError(f"The system {system} sweeps more than the seed. Give one value.")
            if set(worlds.values()) <= set(self.worlds.values()):
                self.notes.append(f"{system} is now the same as another system, and is left out.")
                continue
            self.plans[system] = planned
            self.worlds |= worlds
        seeds = {seed for _, seed in self.worlds}
        if len(self.worlds) < len(seeds) * len(self.plans):
            raise DpdsError("Every system of a suite needs the same seeds. Put them in `common`.")
        configs = (job.config for planned in self.plans.values() for job in _runs(planned))
        self.stale = probe.changed_worlds(kept, configs)  # their stored results are not used

    def chosen_jobs(self) -> set[str]:
        """The worlds and the bounds that the overrides and the user's files lead to."""
        return _worlds_and_bounds(self.plans.values())

    def standard_jobs(self, *seeds: str, ours: bool) -> set[str]:
        """The worlds and the bounds of the same systems, as the suite has them."""
        shadowable = ours and self.composer.has_own_files
        overridden = [text for text in self.shared if not text.startswith("hydra.launcher")]
        if not shadowable and overridden == list(seeds):
            return self.chosen_jobs()
        composer = Composer() if shadowable else self.composer
        plans = (self.suite.plan(composer, system, [*seeds, *_ANY_AGENT]) for system in self.plans)
        return _worlds_and_bounds(plans)

    def add_agents(self, agents: Sequence[str], own: Sequence[str]) -> list[str]:
        """Plan the user's agents, and return their labels."""
        if not agents:
            return []
        names = {agent: self._name(agent) for agent in agents}
        entrants = {}  # the overrides of each label
        for job in self._sample([f"agent={','.join(agents)}", *own]):
            texts = [t for t in job.overrides if re.match(r"[+~]*agent[.=]", t)]
            given = dict(text.lstrip("+").partition("=")[::2] for text in texts)
            if self.storing:
                given.pop(SHORTCUT, None)
            keys = [f"{k[6:]}={v}" for k, v in given.items() if k.startswith("agent.")]
            name = names[given["agent"]]
            label = f"{name} ({', '.join(keys)})" if keys else name
            entrants[label] = texts
            self.tracks[label] = declared_track(job.config)
        for system in self.plans:
            for label, overrides in entrants.items():
                for job in self._jobs_unless_refused(label, system, overrides):
                    self._run(label, system, job.config.seed, job)
        return list(entrants)

    def add_rival(self, rival: str, taken: Sequence[str], *, may_run: bool) -> bool:
        """Whether the rival is now on the leaderboard."""
        label, choice = self._name(rival), f"agent={rival}"
        if label in taken:
            return True
        config, missing = self._sample([choice])[0].config, []
        self.tracks[label] = declared_track(config)
        versions = known_as(config)
        for place, world in self.worlds.items():
            names = (run_key(world, each) for each in versions)
            if not any(self._take_stored(label, *place, name, config) for name in names):
                missing.append(place)
        for system in dict.fromkeys(system for system, _ in missing):
            jobs = self._jobs_unless_refused(label, system, [choice])
            if jobs and not may_run:
                self.cells = [cell for cell in self.cells if cell["agent"] != label]
                return False
            for job in jobs:
                if (system, job.config.seed) in missing:
                    self._run(label, system, job.config.seed, job)
        return True

    def add_fixed_references(self, unusual: Collection[str]) -> None:
        """Those of the suite's file. They do not hold in a world that the user has changed."""
        for (system, seed), world in self.worlds.items():
            fixed = self.suite.references.get(system)
            if fixed and seed in fixed.aoi and world not in unusual:
                self._add(f"({fixed.kind})", system, seed, result={"aoi": fixed.aoi[seed]})

    def add_bounds(self, *, anew: bool) -> None:
        """A cell for each seed, as a layout may depend on it. Equal ones share a job."""
        for system, planned in self.plans.items():
            bounds = {system_key(j.config): j for j in planned.jobs if j.config.task == "bound"}
            for run in _runs(planned) if bounds else ():
                job, place = bounds[system_key(run.config)], (BOUND, system, run.config.seed)
                if any(job is other for other in self.jobs):
                    self._add(*place, folder=job.folder)
                elif anew or not self._take_stored(*place, key(job.config), job.config):
                    self._run(*place, job)

    def _name(self, agent: str) -> str:
        return f"{agent} (edited)" if is_shadowed(self.composer, agent) else agent

    def _sample(self, overrides: Sequence[str]) -> list[Job]:
        """The agents' jobs on one seed of the first system that refuses none of them."""
        seed, errors = next(iter(self.worlds))[1], []
        for system in self.plans:
            try:
                jobs = self._plan(system, [*overrides, f"seed={seed}"]).jobs
            except DpdsError as error:
                errors.append(error)
                continue
            for job in jobs:
                secrets.require_none_read(self.composer, job.overrides)
            return jobs
        raise errors[0]

    def _jobs_unless_refused(self, label: str, system: str, overrides: Sequence[str]) -> list[Job]:
        """An agent that cannot run on a system is ranked on the others."""
        try:
            jobs = self._plan(system, overrides).jobs
        except DpdsError as error:
            self.refusals.setdefault(label, {})[system] = str(error)
            for seed in (seed for each, seed in self.worlds if each == system):
                self._add(label, system, seed, result={"refused": True})
            return []
        if any(world_key(job.config) != self.worlds.get((system, job.config.seed)) for job in jobs):
            raise DpdsError(
                f"The config file of {label} changes the system, the seed or the length, so its "
                "rivals would not meet the same. Move those keys to the command line."
            )
        return jobs

    def _plan(self, system: str, overrides: Sequence[str]) -> Plan:
        planned = self.suite.plan(self.composer, system, [*self.shared, *overrides, _NO_BOUND])
        self.notes += planned.notes
        return planned

    def _add(self, agent: str, system: str, seed: int, **source: Row | str) -> None:
        self.cells.append({"agent": agent, "system": system, "seed": seed, **source})

    def _take_stored(
        self, agent: str, system: str, seed: int, name: str, config: JobConfig
    ) -> bool:
        """Whether the store has a result that holds under the key `name`."""
        result = result_of(self.kept.summary(name), config)
        if result is None or self.worlds[system, seed] in self.stale:
            return False
        self._add(agent, system, seed, result=result)
        return True

    def _run(self, agent: str, system: str, seed: int, job: Job) -> None:
        # The number keeps apart names that differ only in what a folder's name cannot hold.
        name = re.sub(r"[^\w.+-]+", "_", f"{agent[:60]} {system} {seed}")
        job.folder = f"runs/{len(self.jobs)}_{name.lstrip('_')}"
        self._add(agent, system, seed, folder=job.folder)
        self.jobs.append(job)


def _worlds_and_bounds(plans: Iterable[Plan]) -> set[str]:
    configs = (job.config for planned in plans for job in planned.jobs)
    return {world_key(config) if config["task"] == "run" else key(config) for config in configs}


def _runs(planned: Plan) -> list[Job]:
    return [job for job in planned.jobs if job.config["task"] == "run"]
