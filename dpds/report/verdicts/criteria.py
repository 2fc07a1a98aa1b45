"""The claims of the paper's section VI, each with the runs it needs and a criterion."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from dpds.report.labels import AGENTS
from dpds.report.loading.jobs import Settings
from dpds.report.stats.groups import Group
from dpds.report.stats.intervals import Condition
from dpds.report.verdicts import paper

Point = tuple[str, Settings]  # an agent, and the values that the paper sweeps
Conditions = list[Condition]


@dataclass(frozen=True)
class Claim:
    text: str
    criterion: str
    points: list[Point]
    test: Callable[..., Conditions]  # takes a group for each point; all have the same seeds
    metrics: tuple[str, ...] = ("aoi_mean",)  # shown as what was measured
    paper_slots: int = paper.SLOTS
    either: bool = False  # one condition is enough, where otherwise all must be met
    variant: Settings = field(default_factory=dict)  # of the first agent, to be shown beside it
    as_released: bool = False  # whether it is judged for the authors' released program too
    on_budget: bool = False  # `test` then takes `worst`: the worst device in the place of the mean


CLAIMS: list[Claim] = []
FOUR = ("dpds", "dpl", "lpo", "coo")
_TAILS = ("aoi_tail", "power_w_tail")
_POWER = ("power_w_tail",)


def _claim(
    text: str, criterion: str, points: list[Point], **options: Any
) -> Callable[[Callable[..., Conditions]], None]:
    return lambda test: CLAIMS.append(Claim(text, criterion, points, test, **options))


def plain(*agents: str) -> list[Point]:
    """The agents on the paper's system."""
    return [(agent, {}) for agent in agents]


def swept(key: str, agents: Iterable[str], *values: float) -> list[Point]:
    """The agents at each value of `key`."""
    return [(agent, {key: value}) for agent in agents for value in values]


def _starts(*values: float) -> list[Point]:
    return swept("agent.lambda_init", ["dpds"], *values)


def _sizes(*agents: str) -> list[Point]:
    return swept("system.num_devices", agents, 10, 20)


def _budgets(agents: Iterable[str], *values: float) -> list[Point]:
    return swept("system.budget_multiplier", agents, *values)


def _ratio(
    name: str,
    top: Group,
    bottom: Group,
    low: float = 0,
    high: float = math.inf,
    metric: str = "aoi_mean",
) -> Condition:
    return Condition(name, top.values(metric) / bottom.values(metric), low, high)


def _spent(name: str, group: Group, worst: bool, low: float, high: float = math.inf) -> Condition:
    """Not on logarithms: a budget limits the plain mean, and the power can be zero."""
    if worst:
        name, shares = f"{name}, worst device / budget", group.values("worst_budget_ratio")
    else:
        name = f"{name}, power / budget"
        shares = group.values("power_w_tail") / group.values("budget_w")
    return Condition(name, shares, low, high, log=False)


def _persists(name: str, group: Group, quantity: str, low: float) -> Condition:
    ratios = group.values(f"{quantity}_tail") / group.values(f"{quantity}_mean")
    return Condition(f"{name}, tail / whole run", ratios, low)


def _agent(group: Group) -> str:
    return AGENTS[group.agent]


def _start(group: Group) -> str:
    return f"λ = {group.settings['agent.lambda_init']:,.0f}"


@_claim(
    "Tabular PDS learning finds no effective policy at N = 15.",
    "Its tail AoI is at least twice DPDS's, or its tail power is over 1.2 times the budget.",
    plain("pds", "dpds"),
    metrics=_TAILS,
    either=True,
    variant={"agent.start": "age"},
    on_budget=True,
)
def _tabular_fails(pds: Group, dpds: Group, worst: bool = False) -> Conditions:
    return [_ratio("PDS / DPDS", pds, dpds, 2, metric="aoi_tail"), _spent("PDS", pds, worst, 1.2)]


@_claim(
    "A larger initial λ lowers the energy and raises the AoI.",
    "Over 0, 1,000, 5,000 and 10,000, no step raises mean power or lowers mean AoI by over 5%, "
    "and the last has less power and more AoI than the first.",
    _starts(0, 1000, 5000, 10000),
    metrics=("power_w_mean", "aoi_mean"),
    as_released=True,
)
def _trade_off(*groups: Group) -> Conditions:
    steps = [(a, b, 0.05) for a, b in itertools.pairwise(groups)] + [(groups[0], groups[-1], 0)]
    conditions = []
    for before, after, slack in steps:
        step = f"{_start(after)} / {_start(before)}"
        conditions += [
            _ratio(f"power at {step}", after, before, high=1 + slack, metric="power_w_mean"),
            _ratio(f"AoI at {step}", after, before, 1 - slack),
        ]
    return conditions


@_claim(
    "From λ = 0 or 1,000, DPDS misses its budget.",
    "Both have a tail power over 1.05 times the budget.",
    _starts(0, 1000),
    metrics=_POWER,
    as_released=True,
    on_budget=True,
)
def _small_starts(*groups: Group, worst: bool = False) -> Conditions:
    return [_spent(_start(group), group, worst, 1.05) for group in groups]


@_claim(
    "From λ = 5,000 or 10,000, the energy stays around the budget.",
    "Both have a tail power within 5% of the budget.",
    _starts(5000, 10000),
    metrics=_POWER,
    as_released=True,
    on_budget=True,
)
def _large_starts(*groups: Group, worst: bool = False) -> Conditions:
    return [_spent(_start(group), group, worst, 0.95, 1.05) for group in groups]


@_claim(
    "A start at λ = 5,000 gives a notably smaller AoI than one at 10,000.",
    "Its mean AoI is at most 0.9 times the other's.",
    _starts(5000, 10000),
    as_released=True,
)
def _best_start(smaller: Group, larger: Group) -> Conditions:
    return [_ratio("λ = 5,000 / λ = 10,000", smaller, larger, high=0.9)]


@_claim(
    "From λ = 0, DPDS never adjusts, and keeps its high energy use.",
    "Tail power is over 1.05 times the budget, and at least 0.9 times the whole run's mean.",
    _starts(0),
    metrics=("power_w_tail", "power_w_mean"),
    as_released=True,
    on_budget=True,
)
def _never_adjusts(group: Group, worst: bool = False) -> Conditions:
    return [_spent("DPDS", group, worst, 1.05), _persists("power", group, "power_w", 0.9)]


@_claim(
    "The energy of DPDS, DPL, LPO and COO converges to their budgets.",
    "Each has a tail power within 5% of its own budget.",
    plain(*FOUR),
    metrics=_POWER,
    on_budget=True,
)
def _budgets_met(*groups: Group, worst: bool = False) -> Conditions:
    return [_spent(_agent(group), group, worst, 0.95, 1.05) for group in groups]


@_claim(
    "LPO, on 3 times the budget, has about 4 times DPDS's AoI.",
    "The ratio of mean AoI is within a factor of 1.5 of 4.",
    plain("lpo", "dpds"),
)
def _local_only(lpo: Group, dpds: Group) -> Conditions:
    return [_ratio("LPO / DPDS", lpo, dpds, 4 / 1.5, 4 * 1.5)]


@_claim(
    "COO, on twice the budget, has about 8 times DPDS's AoI.",
    "The ratio of mean AoI is within a factor of 1.5 of 8.",
    plain("coo", "dpds"),
)
def _offloading_only(coo: Group, dpds: Group) -> Conditions:
    return [_ratio("COO / DPDS", coo, dpds, 8 / 1.5, 8 * 1.5)]


@_claim(
    "DPL's AoI is significantly higher than DPDS's.",
    "The ratio of mean AoI is at least 1.2.",
    plain("dpl", "dpds"),
    as_released=True,
)
def _delay_is_not_age(dpl: Group, dpds: Group) -> Conditions:
    return [_ratio("DPL / DPDS", dpl, dpds, 1.2)]


@_claim(
    "The AoI of A-DDPG and D-DDPG keeps growing, to very large values.",
    "Both have a tail AoI over 30 slots, and over 1.2 times their mean (steady growth gives 1.5).",
    plain("addpg", "dddpg"),
    paper_slots=paper.DDPG_SLOTS,
    metrics=("aoi_tail", "aoi_mean"),
)
def _ddpg_diverges(*groups: Group) -> Conditions:
    large = [Condition(f"{_agent(g)}, tail AoI", g.values("aoi_tail"), 30) for g in groups]
    return large + [_persists(_agent(group), group, "aoi", 1.2) for group in groups]


@_claim(
    "A-DDPG's AoI grows more slowly than D-DDPG's, but its energy is far over the budget.",
    "Its tail AoI is below D-DDPG's, and its tail power is over 1.2 times the budget. "
    "The claim presumes the growth of the one before, which this criterion does not test.",
    plain("addpg", "dddpg"),
    paper_slots=paper.DDPG_SLOTS,
    metrics=_TAILS,
    on_budget=True,
)
def _ddpg_overspends(average: Group, discounted: Group, worst: bool = False) -> Conditions:
    slower = _ratio("A-DDPG / D-DDPG", average, discounted, high=1, metric="aoi_tail")
    return [slower, _spent("A-DDPG", average, worst, 1.2)]


@_claim(
    "The number of devices has a significant impact on COO's AoI.",
    "Its mean AoI at N = 20 is at least twice that at N = 10.",
    _sizes("coo"),
)
def _offloading_crowds(few: Group, many: Group) -> Conditions:
    return [_ratio("N = 20 / N = 10", many, few, 2)]


@_claim(
    "LPO's AoI does not depend on the number of devices.",
    "Its mean AoI at N = 20 is within a factor of 1.2 of that at N = 10.",
    _sizes("lpo"),
)
def _local_is_flat(few: Group, many: Group) -> Conditions:
    return [_ratio("N = 20 / N = 10", many, few, 1 / 1.2, 1.2)]


@_claim(
    "The AoI of DPDS and DPL grows with the number of devices, but much less than COO's.",
    "From N = 10 to 20 both gain mean AoI, and at most half as many slots as COO gains.",
    _sizes("dpds", "dpl", "coo"),
)
def _partial_offloading_scales(*groups: Group) -> Conditions:
    *partial, (coo_few, coo_many) = zip(groups[::2], groups[1::2], strict=True)
    allowed = (coo_many.values("aoi_mean") - coo_few.values("aoi_mean")) / 2
    conditions = []
    for few, many in partial:
        excess = many.values("aoi_mean") - few.values("aoi_mean") - allowed
        conditions += [
            _ratio(f"{_agent(few)}, N = 20 / N = 10", many, few, 1),
            Condition(f"{_agent(few)}'s gain less half COO's", excess, high=0, log=False),
        ]
    return conditions


@_claim(
    "Every algorithm's AoI falls as the budget grows, at a diminishing rate.",
    "For each of the four, mean AoI falls from multiplier 1 to 1.5, and falls less from 1.5 to 2.",
    _budgets(FOUR, 1.0, 1.5, 2.0),
)
def _diminishing_returns(*groups: Group) -> Conditions:
    conditions = []
    for low, middle, high in zip(groups[::3], groups[1::3], groups[2::3], strict=True):
        # The second fall is the smaller exactly when the middle lies below the mean of the ends.
        a, b, c = (group.values("aoi_mean") for group in (low, middle, high))
        conditions += [
            _ratio(f"{_agent(low)}, at 1.5 / at 2", middle, high, 1),
            Condition(f"{_agent(low)}, mean of the ends / at 1.5", (a + c) / (2 * b), 1),
        ]
    return conditions


@_claim(
    "With a large budget, DPL and DPDS have nearly the same AoI.",
    "At multiplier 2, the ratio of mean AoI is within a factor of 1.2 of 1.",
    _budgets(["dpl", "dpds"], 2.0),
    as_released=True,
)
def _objectives_meet(dpl: Group, dpds: Group) -> Conditions:
    return [_ratio("DPL / DPDS", dpl, dpds, 1 / 1.2, 1.2)]


@_claim(
    "COO is the most sensitive to the budget.",
    "Of the four, its mean AoI falls by the largest factor from multiplier 1 to 2.",
    _budgets(FOUR, 1.0, 2.0),
)
def _most_sensitive(*groups: Group) -> Conditions:
    falls = {
        _agent(low): low.values("aoi_mean") / high.values("aoi_mean")
        for low, high in zip(groups[::2], groups[1::2], strict=True)
    }
    coo = falls.pop("COO")
    return [Condition(f"COO's factor / {name}'s", coo / fall, 1) for name, fall in falls.items()]


@_claim(
    "10% more energy takes COO's AoI from 23.1 to 2.8.",
    "From multiplier 1 to 1.1, the ratio of mean AoI is within a factor of 1.5 of 8.25.",
    _budgets(["coo"], 1.0, 1.1),
)
def _a_little_more_energy(low: Group, high: Group) -> Conditions:
    return [_ratio("at 1 / at 1.1", low, high, 8.25 / 1.5, 8.25 * 1.5)]
