"""Evaluate every policy of a multirun, and average over the training seeds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from dpds.config.compose import Composer, line, parse
from dpds.config.job_config import JobConfig
from dpds.config.plan import Job, Plan
from dpds.config.revise import plan_evaluation
from dpds.core.errors import DpdsError
from dpds.core.identity import code, fingerprint, flatten, settings
from dpds.metrics import METRICS
from dpds.report.loading.jobs import FROZEN
from dpds.report.render import to_text
from dpds.report.stats.groups import split
from dpds.report.stats.intervals import with_interval
from dpds.report.stats.runs import flags_of, lead_among, legend, run_row, run_table, signs
from dpds.runs.jobs import outcome
from dpds.runs.multi.manifest import Manifest
from dpds.runs.multi.multirun import MultirunOutcome
from dpds.runs.single.loop import Summary
from dpds.runs.single.policy import latest_checkpoint
from dpds.summaries import caveats


def plan_evaluations(composer: Composer, root: Path, overrides: Sequence[str]) -> Plan:
    """One multirun for the finished runs in `root`.

    Its study gives, for each job's folder, the policy's training `seed`, and a `training` text that
    is the same for jobs with equal settings exactly if they are to be averaged.
    """
    given = {line(item): item.key_or_group for item in parse(overrides)}
    if "hydra.run.dir" in given.values():
        raise DpdsError(f"{root} is a multirun. Give --out DIR in place of hydra.run.dir.")
    runs = [job for job in Manifest.read(root).jobs if job.config.task == "run"]
    statuses = {job.folder: outcome(root / job.folder, job.config)["status"] for job in runs}
    finished = [job for job in runs if statuses[job.folder] == "finished"]
    if not finished:
        raise DpdsError(f"{root} has no finished run. Resume it, or name one of the runs in it.")
    known = {key for job in finished for key in flatten(job.config)}
    jobs, policies = [], {}
    for run in finished:
        stored = JobConfig.read(root / run.folder)
        lacking = {key for key in known - flatten(stored).keys() if key.startswith("agent.")}
        own = [text for text, key in given.items() if key not in lacking]
        checkpoint, _ = latest_checkpoint(root / run.folder)
        planned = plan_evaluation(composer, stored, checkpoint, own, True)
        training = _training(stored, planned.jobs)
        for job in planned.jobs:
            job.folder = f"{run.folder}_{job.folder}"
            inherited = [t for t in run.overrides if _key(t) not in ("slots", "seed")]
            job.overrides = [*_still_true(inherited, stored, job), *job.overrides]
            chosen = f", run on seed {job.config.seed}" if "seed" in given.values() else ""
            policies[job.folder] = {"training": training + chosen, "seed": stored.seed}
        jobs += planned.jobs
    notes = [f"Evaluating {len(finished)} policies of {root}."]
    notes += [
        f"WARNING: {root / folder} is left out of the averages ({status})."
        for folder, status in statuses.items()
        if status != "finished"
    ]
    return replace(planned, jobs=jobs, notes=notes, study={"evaluate": policies})


def averages(results: MultirunOutcome) -> str:
    """A row for each setting: the mean over the policies of its training seeds."""
    policies = results.manifest.study["evaluate"]

    def setting(pair: tuple[Job, Summary]) -> str:
        config, training = pair[0].config, policies[pair[0].folder]["training"]
        return fingerprint(settings(config) | code(config) | of_seed | {FROZEN: training})

    pairs = list(zip(results.manifest.jobs, results.outcomes, strict=True))
    of_seed = {"seed": None}
    if all(job.config.system.layout_seed == policies[job.folder]["seed"] for job, _ in pairs):
        of_seed["system.layout_seed"] = None  # as on the benchmark's systems
    rows = [_row(group, policies) for group in split(pairs, setting)]
    title = "Means over the training seeds, with 95% intervals:"
    return f"\n{title}\n{to_text(rows)}\n{legend(flags_of(_table(pairs)))}".rstrip()


def _row(pairs: Sequence[tuple[Job, Summary]], policies: dict[str, Any]) -> dict[str, str]:
    """The cells of one setting, by heading."""
    job = pairs[0][0]
    # A campaign can hold one training twice, with other housekeeping; a seed counts once.
    pairs = list({policies[pair[0].folder]["seed"]: pair for pair in pairs}.values())
    runs = _table(pairs)
    done = runs[~runs["failed"]]
    hidden = ("agent", "seed", "experiment", "checkpoint.keep")
    words = [text for text in job.overrides if _key(text) not in hidden]
    row = {
        "agent": job.config.agent_name,
        "setting": " ".join([*words, f"({policies[job.folder]['training']})"]),
        "policies": f"{len(done)} of {len(runs)}" if len(done) < len(runs) else f"{len(done)}",
    }
    if len(done):
        row[f"weighted {lead_among(done).noun} tail"] = with_interval(done["aoi"])
        for name in caveats(*(summary for _, summary in pairs)):
            row[METRICS[name].caveat] = f"{done[name].mean():.1%}"
        row["power W"] = with_interval(done["power_w_tail"])
        row["worst/budget"] = with_interval([done["budget_ratio"].max()])
    return row | {"": signs(runs)}


def _table(pairs: Sequence[tuple[Job, Summary]]) -> pd.DataFrame:
    return run_table(run_row(summary, job.config.system.num_devices) for job, summary in pairs)


def _training(stored: JobConfig, jobs: Sequence[Job]) -> str:
    """What the jobs' own settings do not say about how their policy was trained."""
    before = settings(stored)
    changed = [
        f"{key}={value}"
        for key, value in before.items()
        if key not in ("seed", "slots", "agent.device", FROZEN)
        and any(settings(job.config).get(key) != value for job in jobs)
    ]
    text = f"trained for {stored.slots:,} slots"
    return f"{text} with {', '.join(changed)}" if changed else text


def _still_true(overrides: Sequence[str], stored: JobConfig, job: Job) -> list[str]:
    """A training's overrides as labels of its evaluation `job`, with the values that this ran."""
    before, now = flatten(stored), flatten(job.config)
    given = [_key(text) for text in job.overrides]
    labels = []
    for text in overrides:
        key = _key(text)
        if key in given or any(key.startswith(f"{group}/") for group in given):
            continue  # the evaluation has chosen it anew
        if key == "system/change":  # what it led to now holds throughout
            systems = [name for name in now if name.startswith("system.") and name not in given]
            labels += [f"{name}={now[name]}" for name in systems if now[name] != before.get(name)]
            continue
        covered = [name for name in before if f"{name}.".startswith(f"{key}.")]
        is_group = "/" in key or key in ("agent", "system", "experiment")
        if is_group or all(name in now and now[name] == before[name] for name in covered):
            labels.append(text)
        else:
            labels += [f"{name}={now[name]}" for name in covered if name in now]
    return labels


def _key(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]
