"""Judge the paper's claims on those runs that repeat the paper's."""

from collections.abc import Sequence

from dpds.report.criteria import CLAIMS, Claim, Point
from dpds.report.groups import Group, group_runs
from dpds.report.jobs import Run
from dpds.report.labels import AGENTS, basis
from dpds.report.paper import departures


def judge(runs: Sequence[Run]) -> list[dict[str, str]]:
    """A row for each claim: what was measured, the verdict, and what it rests on."""
    groups = group_runs(runs, {})
    return [
        {"claim": claim.text, "criterion": claim.criterion} | _judge(claim, groups)
        for claim in CLAIMS
    ]


def _judge(claim: Claim, groups: Sequence[Group]) -> dict[str, str]:
    matches = []
    for point in claim.points:
        agent, swept = point
        matches.append(
            [g for g in groups if g.agent == agent and not departures(g.settings, swept)]
        )
        if not matches[-1]:
            return _not_run(_why_missing(point, groups))
    lengths = set.intersection(*({group.settings["slots"] for group in match} for match in matches))
    if not lengths:
        return _not_run("The runs that it compares have different lengths.")
    slots = max(lengths)
    chosen = [
        max((g for g in match if g.settings["slots"] == slots), key=lambda g: len(g.runs))
        for match in matches
    ]
    holds, measured = claim.test(*chosen)
    remarks = [basis(chosen)]
    by_seed = [{run.seed: Group((run,)) for run in group.runs} for group in chosen]
    if len(seeds := set.intersection(*map(set, by_seed))) > 1:
        count = sum(claim.test(*(alone[seed] for alone in by_seed))[0] for seed in seeds)
        remarks.append(f"holds in {count} of {len(seeds)} seeds taken alone")
    if slots < claim.paper_slots:
        remarks.append(f"shorter than the paper's {claim.paper_slots:,} slots")
    verdict = "holds" if holds else "does not hold"
    return {"measured": measured, "verdict": verdict, "basis": "; ".join(remarks) + "."}


def _not_run(reason: str) -> dict[str, str]:
    return {"measured": "", "verdict": "not run", "basis": reason}


def _why_missing(point: Point, groups: Sequence[Group]) -> str:
    agent, swept = point
    wanted = AGENTS[agent] + "".join(f" at {key}={value}" for key, value in swept.items())
    near = [
        departures(group.settings, swept)
        for group in groups
        if group.agent == agent and swept.items() <= group.settings.items()
    ]
    if not near:
        return f"No finished run of {wanted}."
    nearest = min(near, key=len)
    return f"The nearest run of {wanted} is not the paper's: {', '.join(nearest)}."
