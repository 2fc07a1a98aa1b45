"""The tables and figures of results.md."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from docs.generate.stored import Rows, save_small, stored_campaign
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.experiments import table_groups
from dpds.report.figures.tradeoff import draw_tradeoffs
from dpds.report.labels import AGENTS
from dpds.report.loading.find import Results
from dpds.report.loading.traces import read_curves
from dpds.report.options import Options
from dpds.report.paper_command import stored_paper_files
from dpds.report.render import to_csv
from dpds.report.stats.groups import Group, group_runs, split, varied_keys
from dpds.report.stats.intervals import (
    geometric_mean,
    interval,
    rounded,
    with_ends,
    with_half_width,
)
from dpds.report.tables import readable_rows, result_rows
from dpds.report.verdicts import paper
from dpds.report.verdicts.claims import as_released, is_at, judged
from dpds.report.verdicts.criteria import CLAIMS

_CAMPAIGN = "published"
_SHOWN = ("Agent", "Mean AoI", "Tail AoI", "Tail power (W)")
_PRICED_SEEDS = (0, 1, 2)
# The authors' public program, as we measured it in one run of 30,000 slots: the agent, its first λ,
# the tail AoI and the tail power in W. These are the only numbers here that are not from the store.
_AUTHORS_SLOTS = 30_000
_AUTHORS = (
    ("dpds", 0, 0.33, 1.80),
    ("dpds", 1000, 2.93, 0.171),
    ("dpds", 5000, 3.13, 0.0996),
    ("dpds", 10000, 3.66, 0.0990),
    ("dpl", 5000, 4.41, 0.0984),
)


def tables() -> dict[str, Rows]:
    """The rows of each table, by its name."""
    with stored_campaign(_CAMPAIGN) as results:
        groups = _groups(results)
        everything = [group for study in groups.values() for group in study]
        return {
            "benchmarks": [
                {column: row[column] for column in _SHOWN}
                for row in readable_rows(groups["benchmarks"])
            ],
            "authors": _beside_the_authors(everything),
            "ddpg_priced": _priced_alike(everything),
            "claims": _claims(results),
        }


def figures(folder: Path) -> None:
    """The paper's figures, the trade-off, and the two full tables."""
    contents, missing = stored_paper_files(Options())
    print(*missing, sep="\n")
    (folder / "claims.csv").write_bytes(contents["claims.csv"])
    with stored_campaign(_CAMPAIGN) as results:
        groups = _groups(results)
        (folder / "results.csv").write_bytes(to_csv(result_rows(groups)).encode())
        # The controls would only crowd the floor.
        shown = [same[0] for same in split(groups["benchmarks"], lambda group: group.agent)]
        gallery = Gallery({group.agent for group in shown})
        draw_tradeoffs(gallery, "benchmarks", _as_shipped(groups["benchmarks"]), varied_keys(shown))
    for name, content in (contents | gallery.files()).items():
        if name.endswith(".png"):
            save_small(content, folder / name)


def _groups(results: Results) -> dict[str, list[Group]]:
    return {study.name: table_groups(study, results) for study in results.studies}


def _as_shipped(groups: Sequence[Group]) -> list[Group]:
    def is_control(group: Group) -> bool:
        settings = group.settings
        started_at_age = group.agent == "pds" and settings["agent.start"] == "age"
        return started_at_age or settings.get("agent.critic_lr") == 0

    return [group for group in groups if not is_control(group)]


def _beside_the_authors(groups: Sequence[Group]) -> Rows:
    rows = []
    for agent, start, aoi, power_w in _AUTHORS:
        row = {"Run": f"{AGENTS[agent]} from λ = {start:,}"}
        for column, unit, theirs in (("aoi", "AoI", aoi), ("power_w", "Watts", power_w)):
            row[f"{unit}: theirs"] = rounded(theirs)
            for words, ours in (("as released", paper.AS_RELEASED[agent]), ("as written", agent)):
                point = ours, {"agent.lambda_init": start}
                fitting = [group for group in groups if is_at(group, point)]
                group = max(fitting, key=lambda g: (g.settings["slots"], len(g.runs)))
                row[f"{unit}: {words}"] = with_half_width(*interval(_early_tails(group, column)))
        rows.append(row)
    return rows


def _early_tails(group: Group, column: str) -> list[float]:
    """Each seed's mean over the second half of as many slots as the authors' program ran."""
    tails = []
    for run in group.runs:
        running = read_curves(run).set_index("slot")[f"{column}_running"]
        tails.append(2 * running[_AUTHORS_SLOTS - 1] - running[_AUTHORS_SLOTS // 2 - 1])
    return tails


def _priced_alike(groups: Sequence[Group]) -> Rows:
    """DPDS, and the DDPGs under its rule for λ. Each ratio is over the seeds that both have."""
    rule = {f"agent.{key}": paper.AGENTS["dpds"][key] for key in ("lambda_init", "lambda_step")}
    rows, dpds_ages = [], {}
    for agent in ("dpds", "dddpg", "addpg"):
        runs = {
            run.seed: run.summary
            for group in groups
            if is_at(group, (agent, rule)) and group.settings["slots"] == paper.SLOTS
            for run in group.runs
            if run.seed in _PRICED_SEEDS
        }
        if not runs:
            continue
        ages = {seed: summary["aoi_tail"] for seed, summary in runs.items()}
        dpds_ages = dpds_ages or ages
        ratio = geometric_mean(np.array([[age / dpds_ages[seed]] for seed, age in ages.items()]))
        spent = [summary["power_w_tail"] / summary["budget_w"] for summary in runs.values()]
        worst = [runs[seed]["worst_budget_ratio"] for seed in sorted(runs)]
        rows.append(
            {
                "Agent": AGENTS[agent],
                "Seeds": str(len(runs)),
                "Tail AoI": with_half_width(*interval(list(ages.values()))),
                "Ratio to DPDS": "" if agent == "dpds" else with_ends(ratio, 2),
                "Power / budget: mean": with_half_width(*interval(spent)),
                "Worst device, by seed": ", ".join(map(rounded, worst)),
            }
        )
    return rows


def _claims(results: Results) -> Rows:
    runs = [run for study in results.studies for run in study.runs]
    groups, rows = group_runs(runs, {}, keep_empty=True), []
    for number, claim in enumerate(CLAIMS, 1):
        row = {"": str(number), "Claim": claim.text}
        row["As written"] = judged(claim, claim.points, groups)["verdict"]
        row["As released"] = ""
        if claim.as_released:
            row["As released"] = judged(claim, as_released(claim.points), groups)["verdict"]
        rows.append(row)
    return rows
