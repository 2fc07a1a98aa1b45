"""Judge the paper's claims on those runs that repeat the paper's.

A claim is *not run* if no finished runs of equal length have the paper's settings, as `paper.py`
lists them. It is *inconclusive* unless all of these are met:

- The runs have the paper's length. A shorter run that looks settled can still diverge: LPO with
  `agent.norm_momentum=0.01` does so after 15,000 slots. Queues must not grow in a longer one.
- They share three seeds, since two give only one difference from which to estimate the spread. None
  has failed, since a run may fail because its result is bad.
- The intervals lie on one side of the criterion. Each quantity is computed within a seed, and gets
  Student's 95% interval. Ratios are averaged in their logarithms.

A claim with k conditions has k chances to miss by luck, so it fails only at the stricter level 1 −
0.05/k. One of the form "A or B" needs the stricter level to hold. No allowance is made for testing
19 claims. Among runs of several lengths, those of at least the paper's come first, then those with
enough seeds, then those of exactly the paper's, then the longest.

In claims.csv, `verdict` is for the algorithm as written, and `verdict_as_released` for
`dpds_original` and `dpl_original`, whose measurements are in `beside`. `by_worst_device` judges a
claim about a budget by the device that spends the most, and not by the mean.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dpds.metrics import METRICS
from dpds.report.labels import AGENTS, basis, seeds_label, setting_label
from dpds.report.loading.find import Study
from dpds.report.loading.jobs import StoredRun
from dpds.report.stats.groups import Group, group_runs, split
from dpds.report.stats.intervals import Condition, decide, rounded, seeds_in_favour
from dpds.report.verdicts import paper
from dpds.report.verdicts.criteria import CLAIMS, Claim, Point

# Two seeds estimate their spread from a single difference, and it can be near zero by chance.
LEAST_SEEDS = 3
NOT_RUN = "not run"
_VERDICTS = {True: "holds", False: "does not hold", None: "inconclusive"}
Row = dict[str, str]


def claims_of(studies: Sequence[Study]) -> list[Row]:
    """The rows of `verdict_rows`, or none if nothing in `studies` set out to repeat the paper."""
    rows = verdict_rows([run for study in studies for run in study.runs])
    attempted = any(
        study.name in paper.EXPERIMENTS and run.settings["agent.name"] in paper.AGENTS
        for study in studies
        for run in study.runs
    )
    return rows if attempted or any(row["verdict"] != NOT_RUN for row in rows) else []


def verdict_rows(runs: Sequence[StoredRun]) -> list[Row]:
    """A row for each claim: what was measured, the verdict, and what it rests on."""
    groups = group_runs(runs, {}, keep_empty=True)
    return [
        {"claim": claim.text, "criterion": claim.criterion}
        | judged(claim, claim.points, groups)
        | _variants(claim, groups)
        for claim in CLAIMS
    ]


def judged(claim: Claim, points: Sequence[Point], groups: Sequence[Group]) -> Row:
    """The claim, for the runs at `points`.

    The verdict compares a budget with the mean power of the devices, which is what the paper plots.
    The paper's constraint is on each device, so `by_worst_device` has the other verdict.
    """
    row = _verdict(claim, points, groups) | {"by_worst_device": ""}
    if claim.on_budget and row["intervals"]:
        worst = _verdict(replace(claim, test=partial(claim.test, worst=True)), points, groups)
        row["by_worst_device"] = f"{worst['verdict']}: {worst['intervals']}"
    return row


def as_released(points: Sequence[Point]) -> list[Point]:
    """The same points, with the agents as the authors' program has them."""
    return [(paper.AS_RELEASED[agent], changes) for agent, changes in points]


def _verdict(claim: Claim, points: Sequence[Point], groups: Sequence[Group]) -> Row:
    matches = [[g for g in groups if g.runs and is_at(g, point)] for point in points]
    for point, match in zip(points, matches, strict=True):
        if not match:
            return _not_run(_why_missing(point, groups))
    chosen = _choose(matches, claim.paper_slots)
    if not chosen:
        return _not_run("The runs that it compares have different lengths.")
    seeds = _common_seeds(chosen)
    paired = [replace(g, runs=tuple(r for r in g.runs if r.seed in seeds)) for g in chosen]
    shown = paired if seeds else chosen
    with np.errstate(all="ignore"):
        conditions = claim.test(*paired) if seeds else []
    outcome = decide(conditions, either=claim.either) if len(seeds) >= LEAST_SEEDS else None
    doubts = _doubts(claim, chosen, len(seeds))
    if len(seeds) >= LEAST_SEEDS and outcome is None:
        doubts.append(_straddling(conditions))
    facts = [basis(shown)]
    if len(seeds) > 1:
        count = seeds_in_favour(conditions, either=claim.either)
        facts.append(f"holds in {count} of {len(seeds)} seeds taken alone")
    if doubts and outcome is not None:
        facts.append(f"on these runs the intervals {'meet' if outcome else 'miss'} the criterion")
    names = [point_name(point) for point in points]
    return {
        "measured": _measured(claim, shown),
        "intervals": "; ".join(map(str, conditions)),
        "verdict": _VERDICTS[None if doubts else outcome],
        "basis": _sentences([*doubts, "; ".join(facts), *_caveats(names, chosen, seeds)]),
    }


def _variants(claim: Claim, groups: Sequence[Group]) -> Row:
    """The claim again for the released program, or with the change in `claim.variant`."""
    (agent, changes), *others = claim.points
    if claim.as_released:
        points = as_released(claim.points)
        subject = "the program as released"
    else:
        points = [(agent, changes | claim.variant), *others]
        subject = point_name(points[0])
    row = {"verdict_as_released": "", "beside": ""}
    if points == claim.points:
        return row
    other = judged(claim, points, groups)
    if claim.as_released:
        row["verdict_as_released"] = other["verdict"]
    if any(is_at(group, points[0]) for group in groups):
        parts = [other[key].removesuffix(".") for key in ("measured", "intervals", "basis")]
        if worst := other["by_worst_device"]:
            parts.append(f"By the worst device the verdict is: {worst}")
        row["beside"] = _sentences([f"For {subject} the verdict is: {other['verdict']}", *parts])
    return row


def is_at(group: Group, point: Point) -> bool:
    """Whether the group's runs are the paper's runs at `point`, at any length."""
    return group.agent == point[0] and not _departures(group, point)


def _departures(group: Group, point: Point) -> list[str]:
    return paper.departures((group.runs or group.missing)[0], point[1])


def _choose(matches: Sequence[Sequence[Group]], paper_slots: int) -> list[Group]:
    """A group of each of `matches`, all of one length. The results play no part in the choice."""

    def at(slots: int) -> list[Group]:
        return [
            max((g for g in match if g.settings["slots"] == slots), key=lambda g: len(g.runs))
            for match in matches
        ]

    def merit(slots: int) -> tuple[bool, bool, bool, int]:
        enough = len(_common_seeds(at(slots))) >= LEAST_SEEDS
        return slots >= paper_slots, enough, slots == paper_slots, slots

    lengths = set.intersection(*({group.settings["slots"] for group in match} for match in matches))
    return at(max(lengths, key=merit)) if lengths else []


def _common_seeds(groups: Sequence[Group]) -> set[int]:
    return set.intersection(*({run.seed for run in group.runs} for group in groups))


def _doubts(claim: Claim, groups: Sequence[Group], seeds: int) -> list[str]:
    """Why these runs can give no verdict, whatever their numbers."""
    slots, doubts = groups[0].settings["slots"], []
    if slots < claim.paper_slots:
        doubts.append(f"Too short: {slots:,} of the paper's {claim.paper_slots:,} slots")
    if slots > claim.paper_slots and any(group.queues_growing for group in groups):
        doubts.append(f"Too long for growing queues: the paper has {claim.paper_slots:,} slots")
    if seeds < LEAST_SEEDS:
        doubts.append(f"Too few seeds: its runs share {seeds}, and {LEAST_SEEDS} are needed")
    if any(run.failed for group in groups for run in group.missing):
        doubts.append("A seed failed, so the others are no fair sample")
    return doubts


def _straddling(conditions: Sequence[Condition]) -> str:
    if names := [condition.name for condition in conditions if condition.met() is None]:
        return f"The interval straddles the criterion for {'; '.join(names)}"
    return f"An interval straddles the criterion once widened for {len(conditions)} conditions"


def _caveats(names: Sequence[str], groups: Sequence[Group], seeds: set[int]) -> list[str]:
    """What a reader must know of the runs, with or without a verdict."""
    named, caveats = list(zip(names, groups, strict=True)), []
    if growing := [name for name, group in named if group.queues_growing]:
        caveats.append(f"Queues grow under {', '.join(growing)}: the figure depends on the length")
    caveats += [f"Seeds of {name}: {seeds_label(g)}" for name, g in named if g.missing or g.twins]
    if spare := sorted({run.seed for group in groups for run in group.runs} - seeds):
        caveats.append(f"Seeds not used, as not all runs have them: {', '.join(map(str, spare))}")
    return caveats


def _measured(claim: Claim, groups: Sequence[Group]) -> str:
    """The means over the seeds: each agent's, in the order of the claim's points."""

    def means(line: Sequence[Group], metric: str) -> str:
        return f"{AGENTS[line[0].agent]} {', '.join(rounded(g.mean(metric)) for g in line)}"

    lines = split(groups, lambda group: group.agent)
    return _sentences(
        [
            f"{METRICS[m].heading}: {'; '.join(means(line, m) for line in lines)}"
            for m in claim.metrics
        ]
    )


def _not_run(reason: str) -> Row:
    return {"measured": "", "intervals": "", "verdict": NOT_RUN, "basis": reason}


def _why_missing(point: Point, groups: Sequence[Group]) -> str:
    agent, changes = point
    near = [g for g in groups if g.agent == agent and changes.items() <= g.settings.items()]
    if not near:
        return f"No finished run of {point_name(point)}."
    nearest = min(near, key=lambda group: len(_departures(group, point)))
    if found := _departures(nearest, point):
        return f"The nearest run of {point_name(point)} is not the paper's: {', '.join(found)}."
    return f"No finished run of {point_name(point)}. Seeds: {seeds_label(nearest)}."


def point_name(point: Point) -> str:
    """The agent and its swept values, in words."""
    agent, changes = point
    return AGENTS[agent] + "".join(f" at {setting_label(*item)}" for item in changes.items())


def _sentences(parts: Sequence[str]) -> str:
    return " ".join(f"{part}." for part in parts if part)
