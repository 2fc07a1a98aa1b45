"""The checks of the benchmark itself: skill must raise a score, and tricks must not."""

import functools
import math
from typing import NamedTuple

from docs.generate.boards import PAPERS_WORLD, ranked, with_keys
from dpds.report.stats.intervals import Estimate, ratio_of_scores
from dpds.studies.benchmark.leaderboard import Leaderboard
from dpds.studies.charge import charged_aoi

# A factor on the budgets changes nothing where there are batteries.
_OPEN_WITH_BUDGETS = ("three_stations", "whole_tasks", "server_deadlines", "squared_classic")


class Check(NamedTuple):
    """That a ratio of two scores lies beyond a limit, with all of its interval."""

    claim: str
    ratio: Estimate
    above: float = 0.0
    below: float = math.inf

    @property
    def verdict(self) -> str:
        value, low, high = self.ratio
        if math.isnan(low):  # it is exact
            low = high = value
        if self.above < low and high < self.below:
            return "Holds"
        return "Does not hold" if not self.above < value < self.below else "Within the noise"


@functools.cache
def checks(suite: str) -> list[Check]:
    """Each is about the first score that it names, over the second."""
    board = ranked(suite)
    found = [
        _compared(board, "max_weight_reversed", "max_weight", below=0.9),
        _compared(board, "random", "max_weight", below=0.95),
    ]
    for agent in board.ranked:
        control = "offline_untrained" if agent.endswith("_offline") else f"{agent}_untrained"
        if control not in board.ranked:
            continue
        found.append(_compared(board, agent, control, above=1))
        if board.of(agent)["ignores"].any():
            at_home = _compared(ranked(suite, PAPERS_WORLD), agent, control, above=1)
            found.append(at_home._replace(claim="The same, in the paper's world"))
    doubled = Check("Twice the AoI on any one system", _doubled(board), below=1)
    return [*found, *_overspending(suite), doubled]


def _compared(board: Leaderboard, agent: str, other: str, **limit: float) -> Check:
    ratio = ratio_of_scores(board.scores[agent], board.scores[other])
    return Check(f"`{agent}` over `{other}`", ratio, **limit)


def _overspending(suite: str) -> list[Check]:
    systems: tuple[str, ...]
    if suite == "v2":  # with no reserve, the factor is how much the agent overspends
        agent, factors = "agent=dpds_shared agent.reserve=0", [1.005, 1.1]
        systems, tuning = (), True
    else:
        agent, factors = "agent=fixed_value", [1.1]
        systems, tuning = _OPEN_WITH_BUDGETS, False
    honest, *greedy = (f"{agent} agent.budget_factor={factor}" for factor in (1, *factors))
    board = with_keys(suite, [honest, *greedy], systems, tuning=tuning)
    return [
        _compared(board, each, honest, below=1)._replace(claim=f"{factor} times the budget")
        for each, factor in zip(greedy, factors, strict=True)
    ]


def _doubled(board: Leaderboard) -> Estimate:
    """The worst case. A run that is charged as much as a failure can lose no more."""
    runs = board.runs[board.runs["charged_aoi"] < board.runs["slots"]]
    losses = runs["charged_aoi"] / charged_aoi(runs.assign(aoi=2 * runs["aoi"]), board.exponent)
    by_system = losses.apply(math.log).groupby([runs["agent"], runs["system"]]).mean()
    return Estimate(math.exp(by_system.max() / len(board.systems)))
