"""The tables and figures of benchmark.md, from the stored results of the default suite."""

import functools
import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from docs.generate.stored import Rows, save_small
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.config.suite import Suite, locate
from dpds.core.errors import DpdsError
from dpds.report.stats.intervals import Estimate, ratio_of_scores, rounded, with_ends
from dpds.report.stats.runs import signs
from dpds.store import PUBLISHED, Store, run_key, world_key
from dpds.studies.benchmark import views
from dpds.studies.benchmark.leaderboard import Leaderboard
from dpds.studies.benchmark.planning import plan_benchmark, result_of
from dpds.studies.charge import charged_aoi

CLASSIC = ("max_weight", "whittle", "max_age", "round_robin")
# The best three that are no controls. Only they are stored on the tuning seeds, and only the first
# two, which are the best of their tracks, with larger budgets.
TOP_THREE = ("dpds_shared", "ppo", "max_weight")
BUDGET_FACTORS = (1.005, 1.1)
PAPERS_WORLD = ("scarce_energy", "narrow_band", "unlike_devices", "slow_fading", "bursts")
_BY_SYSTEM = (
    "pds_general",
    "dpds_shared",
    "fixed_value",
    "ppo",
    "npds",
    "lyapunov",
    "max_weight",
    "random",
)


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


def tables() -> dict[str, Rows]:
    """The ranking, the systems, and the checks of the benchmark itself."""
    return {
        "ranking": _ranking(),
        "by_system": _by_system(),
        "learning": _learning(),
        "checks": [_check_row(check) for check in checks()],
        "top_three": _top_three(),
    }


def figures(folder: Path) -> None:
    """The performance profile and the learning curves."""
    contents = views.as_files(ranked())
    for name in ("profile", "learning"):
        save_small(contents[f"{name}.png"], folder / f"benchmark_{name}.png")


@functools.cache
def _study() -> dict[str, Any]:
    return plan_benchmark(Composer(), []).study["benchmark"]


@functools.cache
def ranked(systems: tuple[str, ...] = ()) -> Leaderboard:
    """What `benchmark` shows, on all systems or on some."""
    slots = {s: count for s, count in _study()["slots"].items() if s in systems or not systems}
    cells = [cell for cell in _study()["cells"] if cell["system"] in slots]
    return Leaderboard(_study() | {"slots": slots, "cells": cells})


@functools.cache
def on_tuning_seeds() -> Leaderboard:
    """The top three, and the first two with each of the larger budgets."""
    composer, suite, kept = Composer(), Suite.read(locate("v2")), Store(PUBLISHED)
    worlds = {
        (system, job.config.seed): world_key(job.config)
        for system in suite.systems
        for job in suite.plan(composer, system, [suite.on_tuning_seeds, "agent=lyapunov"]).jobs
    }
    entrants = {(agent, 1) for agent in TOP_THREE}
    entrants |= {(agent, factor) for agent in TOP_THREE[:2] for factor in BUDGET_FACTORS}
    cells = []
    for agent, factor in sorted(entrants):
        overrides = [f"agent={agent}", f"agent.budget_factor={factor}"]
        config = plan(composer, [overrides]).jobs[0].config
        for (system, seed), world in worlds.items():
            if (result := result_of(kept.summary(run_key(world, config)), config)) is None:
                raise DpdsError(f"The store lacks {' '.join(overrides)} on {system}, seed {seed}.")
            place = {"agent": _label(agent, factor), "system": system, "seed": seed}
            cells.append(place | {"result": result})
    return Leaderboard(_study() | {"cells": cells})


def checks() -> list[Check]:
    """Each is about the first score that it names, over the second."""
    board, tuning = ranked(), on_tuning_seeds()

    def ratio(agent: str, other: str, on: Leaderboard = board) -> Estimate:
        return ratio_of_scores(on.scores[agent], on.scores[other])

    classic = next(agent for agent in board.ranked if agent in CLASSIC)
    found = [
        Check(f"`{agent}` over `{other}`", ratio(agent, other), below=limit)
        for agent, other, limit in (
            ("max_weight_reversed", "max_weight", 0.9),
            ("random", classic, 0.95),
        )
    ]
    for agent in _learners():
        control = f"{agent}_untrained"
        found.append(Check(f"`{agent}` over `{control}`", ratio(agent, control), above=1))
        if board.of(agent)["ignores"].any():
            claim = "The same, on the five systems of the paper's world"
            found.append(Check(claim, ratio(agent, control, ranked(PAPERS_WORLD)), above=1))
    for control in ("dpds_shared_frozen", "fixed_value"):
        claim = f"`dpds_shared` over `{control}`"
        found.append(Check(claim, ratio("dpds_shared", control), above=1))
    for agent in TOP_THREE[:2]:
        for factor in BUDGET_FACTORS:
            claim = f"`{agent}` with `agent.budget_factor={factor}`, over itself"
            found.append(Check(claim, ratio(_label(agent, factor), agent, tuning), below=1))
    claim = "Any agent with twice the AoI on any one system, over itself: the worst case"
    return [*found, Check(claim, _doubled(board), below=1)]


def _doubled(board: Leaderboard) -> Estimate:
    runs = board.runs
    losses = runs["charged_aoi"] / charged_aoi(runs.assign(aoi=2 * runs["aoi"]), board.exponent)
    by_system = losses.apply(math.log).groupby([runs["agent"], runs["system"]]).mean()
    return Estimate(math.exp(by_system.max() / len(board.systems)))


def _learners() -> list[str]:
    return [agent for agent in ranked().ranked if f"{agent}_untrained" in ranked().ranked]


def _marked(text: str, runs: pd.DataFrame) -> str:
    return f"{text} {signs(runs)}".replace("*", r"\*").rstrip()


def _label(agent: str, factor: float) -> str:
    return agent if factor == 1 else f"{agent} ({factor})"


def _check_row(check: Check) -> dict[str, str]:
    limit = f"above {check.above:g}" if check.above else f"below {check.below:g}"
    return {
        "Ratio of scores": check.claim,
        "Must be": limit,
        "Is": with_ends(check.ratio, 3),
        "Verdict": check.verdict,
    }


def _top_three() -> Rows:
    first, second, third = TOP_THREE
    boards = {"Ranking seeds": ranked(), "Tuning seeds": on_tuning_seeds()}
    return [
        {"Ratio of scores": f"`{agent}` over `{other}`"}
        | {
            name: with_ends(board.compare(ratio_of_scores, agent, other), 3)
            for name, board in boards.items()
        }
        for agent, other in ((first, second), (second, third))
    ]


def _ranking() -> Rows:
    board, rows = ranked(), []
    for agent in board.agents:
        parts = views.breakdown(board, agent)
        rows.append(
            {
                "Rank": str(board.rank(agent)),
                "Agent": _marked(f"`{agent}`", board.of(agent)),
                "Track": board.tracks[agent],
                "Score": with_ends(board.mean[agent], 3),
                "Tied with": ", ".join(str(board.rank(a)) for a in board.tied_with(agent)),
                "AoI over the reference": f"{parts['aoi_ratio_tail']:.2f}",
                "Overspending": f"{parts['overspending_tail']:.1%}",
                "Score after 1,000 slots": f"{parts['score_early']:.2f}",
            }
        )
    return rows


def _learning() -> Rows:
    board, rows = ranked(PAPERS_WORLD), []
    slots = max(board.slots.values())
    for agent in [*_learners(), "lyapunov"]:
        cells = {
            f"{share * slots:,.0f}": f"{point.aoi_ratio:.2f}, +{point.overspending:.0%}"
            for share, point in board.curve(agent).items()
        }
        rows.append({"After so many slots": f"`{agent}`", **cells})
    return rows


def _by_system() -> Rows:
    board = ranked()

    def cell(agent: str, system: str) -> str:
        runs = board.of(agent, system)
        return _marked(rounded(runs["aoi"].mean()), runs)

    return [
        {"System": f"`{system}`", "Reference": rounded(board.of(system=system)["reference"].mean())}
        | {f"`{agent}`": cell(agent, system) for agent in _BY_SYSTEM}
        for system in board.systems
    ]
