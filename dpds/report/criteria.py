"""The claims of the paper's section VI, each with the runs it needs and a criterion."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dpds.report import paper
from dpds.report.groups import Group
from dpds.report.jobs import Settings
from dpds.report.labels import agent_label
from dpds.report.tables import rounded

Point = tuple[str, Settings]  # an agent, and the values that the paper sweeps
Outcome = tuple[bool, str]  # whether the claim holds, and what was measured


@dataclass(frozen=True)
class Claim:
    text: str
    criterion: str
    points: list[Point]
    test: Callable[..., Outcome]  # takes a group for each point
    paper_slots: int = paper.SLOTS


CLAIMS: list[Claim] = []
_FOUR = ("dpds", "dpl", "lpo", "coo")


def _claim(
    text: str, criterion: str, points: list[Point], paper_slots: int = paper.SLOTS
) -> Callable[[Callable[..., Outcome]], None]:
    return lambda test: CLAIMS.append(Claim(text, criterion, points, test, paper_slots))


def _plain(*agents: str) -> list[Point]:
    return [(agent, {}) for agent in agents]


def _swept(key: str, agents: Iterable[str], *values: float) -> list[Point]:
    return [(agent, {key: value}) for agent in agents for value in values]


def _starts(*values: float) -> list[Point]:
    return _swept("agent.lambda_init", ["dpds"], *values)


def _sizes(*agents: str) -> list[Point]:
    return _swept("system.num_devices", agents, 10, 20)


def _budgets(agents: Iterable[str], *values: float) -> list[Point]:
    return _swept("system.budget_multiplier", agents, *values)


def _aoi(group: Group) -> float:
    return group.mean("aoi_mean")


def _spent(group: Group) -> float:
    return group.mean("power_w_tail") / group.mean("budget_w")


def _ratio(top: Group, bottom: Group, metric: str = "aoi_mean") -> float:
    """NaN, which meets no criterion, if a run was too short to have any age."""
    return top.mean(metric) / (bottom.mean(metric) or math.nan)


def _list(values: Iterable[float]) -> str:
    return ", ".join(map(rounded, values))


def _named(groups: Iterable[Group], values: Iterable[float]) -> str:
    pairs = zip(groups, values, strict=True)
    return ", ".join(f"{agent_label(g, allowance=False)} {rounded(v)}" for g, v in pairs)


def _quotient(top: Group, bottom: Group, low: float, high: float = math.inf) -> Outcome:
    ratio = _ratio(top, bottom)
    return (
        low <= ratio <= high,
        f"{rounded(_aoi(top))} / {rounded(_aoi(bottom))} = {rounded(ratio)}",
    )


@_claim(
    "Tabular PDS learning finds no effective policy at N = 15.",
    "Its tail AoI is at least twice DPDS's, or its tail power is over 1.2 times the budget.",
    _plain("pds", "dpds"),
)
def _tabular_fails(pds: Group, dpds: Group) -> Outcome:
    ratio, spent = _ratio(pds, dpds, "aoi_tail"), _spent(pds)
    measured = f"AoI {rounded(ratio)} times DPDS's; power {rounded(spent)} times the budget"
    return ratio >= 2 or spent > 1.2, measured


@_claim(
    "A larger initial λ lowers the energy and raises the AoI.",
    "Over 0, 1,000, 5,000 and 10,000, no step raises mean power or lowers mean AoI by over 5%, "
    "and the last has less power and more AoI than the first.",
    _starts(0, 1000, 5000, 10000),
)
def _trade_off(*groups: Group) -> Outcome:
    power, aoi = [group.mean("power_w_mean") for group in groups], list(map(_aoi, groups))
    falls = all(b <= 1.05 * a for a, b in itertools.pairwise(power)) and power[-1] < power[0]
    rises = all(b >= 0.95 * a for a, b in itertools.pairwise(aoi)) and aoi[-1] > aoi[0]
    return falls and rises, f"power {_list(power)} W; AoI {_list(aoi)}"


@_claim(
    "From λ = 0 or 1,000, DPDS misses its budget.",
    "Both have a tail power over 1.05 times the budget.",
    _starts(0, 1000),
)
def _small_starts(*groups: Group) -> Outcome:
    spent = list(map(_spent, groups))
    return min(spent) > 1.05, f"{_list(spent)} times the budget"


@_claim(
    "From λ = 5,000 or 10,000, the energy stays around the budget.",
    "Both have a tail power within 5% of the budget.",
    _starts(5000, 10000),
)
def _large_starts(*groups: Group) -> Outcome:
    spent = list(map(_spent, groups))
    return all(abs(share - 1) <= 0.05 for share in spent), f"{_list(spent)} times the budget"


@_claim(
    "A start at λ = 5,000 gives a notably smaller AoI than one at 10,000.",
    "Its mean AoI is at most 0.9 times the other's.",
    _starts(5000, 10000),
)
def _best_start(smaller: Group, larger: Group) -> Outcome:
    return _quotient(smaller, larger, 0, 0.9)


@_claim(
    "From λ = 0, DPDS never adjusts, and keeps its high energy use.",
    "Tail power is over 1.05 times the budget, and at least 0.9 times the whole run's mean.",
    _starts(0),
)
def _never_adjusts(group: Group) -> Outcome:
    tail, mean = group.mean("power_w_tail"), group.mean("power_w_mean")
    holds = _spent(group) > 1.05 and tail >= 0.9 * mean
    return holds, f"tail {rounded(tail)} W; whole run {rounded(mean)} W"


@_claim(
    "The energy of DPDS, DPL, LPO and COO converges to their budgets.",
    "Each has a tail power within 5% of its own budget.",
    _plain(*_FOUR),
)
def _budgets_met(*groups: Group) -> Outcome:
    spent = list(map(_spent, groups))
    holds = all(abs(share - 1) <= 0.05 for share in spent)
    return holds, f"{_named(groups, spent)} times the budget"


@_claim(
    "LPO, on 3 times the budget, has about 4 times DPDS's AoI.",
    "The ratio of mean AoI is within a factor of 1.5 of 4.",
    _plain("lpo", "dpds"),
)
def _local_only(lpo: Group, dpds: Group) -> Outcome:
    return _quotient(lpo, dpds, 4 / 1.5, 4 * 1.5)


@_claim(
    "COO, on twice the budget, has about 8 times DPDS's AoI.",
    "The ratio of mean AoI is within a factor of 1.5 of 8.",
    _plain("coo", "dpds"),
)
def _offloading_only(coo: Group, dpds: Group) -> Outcome:
    return _quotient(coo, dpds, 8 / 1.5, 8 * 1.5)


@_claim(
    "DPL's AoI is significantly higher than DPDS's.",
    "The ratio of mean AoI is at least 1.2.",
    _plain("dpl", "dpds"),
)
def _delay_is_not_age(dpl: Group, dpds: Group) -> Outcome:
    return _quotient(dpl, dpds, 1.2)


@_claim(
    "The AoI of A-DDPG and D-DDPG keeps growing, to very large values.",
    "Both have a tail AoI over 30 slots, and over 1.2 times their mean (steady growth gives 1.5).",
    _plain("addpg", "dddpg"),
    paper.DDPG_SLOTS,
)
def _ddpg_diverges(*groups: Group) -> Outcome:
    tails, means = [group.mean("aoi_tail") for group in groups], list(map(_aoi, groups))
    holds = all(tail > max(30, 1.2 * mean) for tail, mean in zip(tails, means, strict=True))
    return holds, f"tail {_named(groups, tails)}; whole run {_named(groups, means)}"


@_claim(
    "A-DDPG's AoI grows more slowly than D-DDPG's, but its energy is far over the budget.",
    "Its tail AoI is below D-DDPG's, and its tail power is over 1.2 times the budget.",
    _plain("addpg", "dddpg"),
    paper.DDPG_SLOTS,
)
def _ddpg_overspends(average: Group, discounted: Group) -> Outcome:
    ratio, spent = _ratio(average, discounted, "aoi_tail"), _spent(average)
    measured = f"AoI {rounded(ratio)} times D-DDPG's; power {rounded(spent)} times the budget"
    return ratio < 1 and spent > 1.2, measured


@_claim(
    "The number of devices has a significant impact on COO's AoI.",
    "Its mean AoI at N = 20 is at least twice that at N = 10.",
    _sizes("coo"),
)
def _offloading_crowds(few: Group, many: Group) -> Outcome:
    return _quotient(many, few, 2)


@_claim(
    "LPO's AoI does not depend on the number of devices.",
    "Its mean AoI at N = 20 is within a factor of 1.2 of that at N = 10.",
    _sizes("lpo"),
)
def _local_is_flat(few: Group, many: Group) -> Outcome:
    return _quotient(many, few, 1 / 1.2, 1.2)


@_claim(
    "The AoI of DPDS and DPL grows with the number of devices, but much less than COO's.",
    "From N = 10 to 20 both gain mean AoI, and at most half as many slots as COO gains.",
    _sizes("dpds", "dpl", "coo"),
)
def _partial_offloading_scales(*groups: Group) -> Outcome:
    gains = [_aoi(many) - _aoi(few) for few, many in zip(groups[::2], groups[1::2], strict=True)]
    holds = all(0 < gain <= gains[2] / 2 for gain in gains[:2])
    return holds, f"slots gained: {_named(groups[::2], gains)}"


@_claim(
    "Every algorithm's AoI falls as the budget grows, at a diminishing rate.",
    "For each of the four, mean AoI falls from multiplier 1 to 1.5, and falls less from 1.5 to 2.",
    _budgets(_FOUR, 1.0, 1.5, 2.0),
)
def _diminishing_returns(*groups: Group) -> Outcome:
    lines = [list(map(_aoi, groups[start : start + 3])) for start in range(0, len(groups), 3)]
    names = (agent_label(group, allowance=False) for group in groups[::3])
    measured = "; ".join(f"{name} {_list(line)}" for name, line in zip(names, lines, strict=True))
    return all(a - b > b - c > 0 for a, b, c in lines), measured


@_claim(
    "With a large budget, DPL and DPDS have nearly the same AoI.",
    "At multiplier 2, the ratio of mean AoI is within a factor of 1.2 of 1.",
    _budgets(["dpl", "dpds"], 2.0),
)
def _objectives_meet(dpl: Group, dpds: Group) -> Outcome:
    return _quotient(dpl, dpds, 1 / 1.2, 1.2)


@_claim(
    "COO is the most sensitive to the budget.",
    "Of the four, its mean AoI falls by the largest factor from multiplier 1 to 2.",
    _budgets(_FOUR, 1.0, 2.0),
)
def _most_sensitive(*groups: Group) -> Outcome:
    falls = [_ratio(low, high) for low, high in zip(groups[::2], groups[1::2], strict=True)]
    return falls[3] > max(falls[:3]), f"factors: {_named(groups[::2], falls)}"


@_claim(
    "10% more energy takes COO's AoI from 23.1 to 2.8.",
    "From multiplier 1 to 1.1, the ratio of mean AoI is within a factor of 1.5 of 8.25.",
    _budgets(["coo"], 1.0, 1.1),
)
def _a_little_more_energy(low: Group, high: Group) -> Outcome:
    return _quotient(low, high, 8.25 / 1.5, 8.25 * 1.5)
