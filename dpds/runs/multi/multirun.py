"""Start and resume a multirun or a campaign."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dpds.config.build import World, build_agent
from dpds.config.check import copied_code
from dpds.config.compose import Composer
from dpds.config.job_config import JobConfig
from dpds.config.launchers import launcher_settings, on_cluster
from dpds.config.plan import Job, Plan
from dpds.config.revise import for_resume
from dpds.config.settings import revised, split, to_settings
from dpds.core import files
from dpds.core.identity import flatten
from dpds.runs.estimate import look_ahead, needs_gpu, require_use_of_gpu
from dpds.runs.folder import claimed, locked, refuse_if_used
from dpds.runs.jobs import Say, outcome, remainder
from dpds.runs.multi.manifest import Manifest
from dpds.runs.multi.supervisor import Supervisor
from dpds.runs.provenance import now
from dpds.runs.single.loop import Summary


class MultirunOutcome(NamedTuple):
    """How a multirun ended."""

    manifest: Manifest
    outcomes: list[Summary]
    stopped: bool  # by a signal


def start(plan: Plan, say: Say) -> MultirunOutcome:
    """Carry out a new multirun."""
    assert plan.launcher is not None
    refuse_if_any_used(plan)
    if not on_cluster(plan.launcher):
        _require_gpu(plan.jobs)
    configs = [job.config for job in plan.jobs]
    require_use_of_gpu(configs, say)
    look_ahead(configs, plan.folder, say, plan.launcher, plan.name)
    with claimed(plan.folder):
        manifest = Manifest(plan.name, now(), plan.launcher, plan.jobs, plan.study)
        supervisor = Supervisor(plan.folder, manifest, say)
        manifest.write(plan.folder)
        say(f"Running {len(plan.jobs)} jobs in {plan.folder}")
        return _supervise(supervisor, manifest)


def refuse_if_any_used(plan: Plan) -> None:
    """Raise if the multirun would overwrite anything."""
    for folder in (plan.folder, *(plan.folder / job.folder for job in plan.jobs)):
        refuse_if_used(folder)


def resume(root: Path, overrides: Sequence[str], say: Say) -> MultirunOutcome:
    """Finish every job. `slots=N` extends the shorter ones; `hydra...` overrides Hydra's keys."""
    for_launcher, for_hydra, for_jobs = split(overrides)
    with locked(root):
        manifest = Manifest.read(root)
        if for_launcher:
            hydra = to_settings(Composer().compose(for_launcher).hydra)
            manifest.launcher = launcher_settings(hydra)
        for job in manifest.jobs:
            _revise(root, job, for_jobs)
            job.hydra = revised(job.hydra, for_hydra, job.config.import_paths)
        left = [job for job in manifest.jobs if not _is_finished(root, job)]
        remainders = [remainder(root / job.folder, job.config) for job in left]
        look_ahead(remainders, root, say, manifest.launcher)
        supervisor = Supervisor(root, manifest, say)
        if manifest != Manifest.read(root):
            manifest.write(root)
        if left and not manifest.name and (root / "figures").is_dir():
            say(f"{root / 'figures'} shows the runs as they were. Plot them again afterwards.")
        return _supervise(supervisor, manifest)


def _revise(root: Path, job: Job, overrides: list[str]) -> None:
    before = job.config
    if (root / job.folder / files.CONFIG).exists():
        # The job may have been extended by itself; the multirun may have been, and then stopped.
        slots = max(before.slots, JobConfig.read(root / job.folder).slots)
        job.config = before | {"slots": slots}
    if overrides or not _is_finished(root, job):
        known = flatten(job.config)
        own = [t for t in overrides if not t.startswith("agent.") or t.partition("=")[0] in known]
        config = for_resume(job.config, own)
        job.config = config | {"slots": max(config.slots, job.config.slots)}
        if before.code and _is_finished(root, job):
            job.config |= {"code": before.code}  # accepting new code does not rewrite its past
    if job.config.task == "run":
        _relabel(job, flatten(before))


def _relabel(job: Job, before: dict[str, object]) -> None:
    """Keep the overrides, by which tables name a job, true of its config."""
    for key, value in flatten(job.config).items():
        if key in ("slots", *job.config.inputs) and value != before[key]:
            label, keys = f"{key}={value}", [t.lstrip("+").partition("=")[0] for t in job.overrides]
            place = keys.index(key) if key in keys else len(keys)
            job.overrides[place : place + 1] = [label]


def _is_finished(root: Path, job: Job) -> bool:
    return bool(outcome(root / job.folder, job.config)["status"] == "finished")


def _require_gpu(jobs: Sequence[Job]) -> None:
    """Have the agent's refusal once, now, and not from every job."""
    for job in jobs:
        if needs_gpu(job.config) and not job.hydra["job"]["env_set"]:
            import torch

            if not torch.cuda.is_available():
                with copied_code(job.config):
                    build_agent(job.config, World(job.config).system)
            return


def _supervise(supervisor: Supervisor, manifest: Manifest) -> MultirunOutcome:
    stopped = not supervisor.run()
    return MultirunOutcome(
        manifest, [supervisor.outcome(i) for i in range(len(manifest.jobs))], stopped
    )
