"""The tables and figures of benchmark.md, from the stored results of the default suite."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from docs.generate.stored import Rows, save_small
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.config.suite import Suite, locate
from dpds.core.errors import DpdsError
from dpds.report.stats.intervals import Estimate, ratio_of_scores, rounded, with_ends
from dpds.store import PUBLISHED, Store, run_key, world_key
from dpds.studies.benchmark import views
from dpds.studies.benchmark.leaderboard import REFERENCES, Leaderboard
from dpds.studies.benchmark.marks import signs
from dpds.studies.benchmark.planning import plan_benchmark, result_of
from dpds.studies.charge import charged_aoi

CLASSIC = ("max_weight", "whittle", "max_age", "round_robin")
# With no reserve it aims at its allowance itself, so a factor says how much it overspends.
OVERSPENDER, BUDGET_FACTORS = ("agent=dpds_shared", "agent.reserve=0"), (1.005, 1.1)
PAPERS_WORLD = ("scarce_energy", "narrow_band", "unlike_devices", "slow_fading", "bursts")
_BY_SYSTEM = ("pds_general", "dpds_shared", "fixed_value", "ppo_offline", "fpds", "max_weight")
_LEARNING = ("pds_general", "dpds_shared", "fpds", "ppo", "fixed_value")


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
    board, shown, suite = ranked(), _by_default(), Suite.read(locate("v2"))
    return {
        "ranking": _ranking(shown, shown.entrants),
        "controls": _ranking(shown, shown.controls),
        "variants": [
            {"Agent": _marked(f"`{agent}`", board.of(agent))}
            | {"Score": with_ends(board.mean[agent], 3)}
            for agent in board.ranked
            if agent in suite.variants
        ],
        "by_system": _by_system(),
        "learning": _learning(),
        "checks": [_check_row(check) for check in checks()],
    }


def figures(folder: Path) -> None:
    """The performance profile and the learning curves."""
    contents = views.as_files(_by_default())
    for name in ("profile", "learning"):
        save_small(contents[f"{name}.png"], folder / f"benchmark_{name}.png")


@functools.cache
def _study() -> dict[str, Any]:
    study = plan_benchmark(Composer(), [], rivals=["all"]).study["benchmark"]
    if absent := {cell["agent"] for cell in study["cells"] if "result" not in cell}:
        raise DpdsError(f"The store lacks runs of {', '.join(sorted(absent))}.")
    return study


def _by_default() -> Leaderboard:
    shown = (*Suite.read(locate("v2")).rivals, *REFERENCES)
    return Leaderboard(_study() | {"cells": [c for c in _study()["cells"] if c["agent"] in shown]})


@functools.cache
def ranked(systems: tuple[str, ...] = ()) -> Leaderboard:
    """What `benchmark --rivals all` shows, on all systems or on some."""
    slots = {s: count for s, count in _study()["slots"].items() if s in systems or not systems}
    cells = [cell for cell in _study()["cells"] if cell["system"] in slots]
    return Leaderboard(_study() | {"slots": slots, "cells": cells})


@functools.cache
def on_tuning_seeds() -> Leaderboard:
    """The overspender's rows, which are named by their factors."""
    composer, suite, kept = Composer(), Suite.read(locate("v2")), Store(PUBLISHED)
    worlds = {
        (system, job.config.seed): world_key(job.config)
        for system in suite.systems
        for job in suite.plan(composer, system, [suite.on_tuning_seeds, "agent=lyapunov"]).jobs
    }
    cells = []
    for label in map(str, (1, *BUDGET_FACTORS)):
        overrides = [*OVERSPENDER, f"agent.budget_factor={label}"]
        config = plan(composer, [overrides]).jobs[0].config
        for (system, seed), world in worlds.items():
            if (result := result_of(kept.summary(run_key(world, config)), config)) is None:
                raise DpdsError(f"The store lacks {' '.join(overrides)} on {system}, seed {seed}.")
            cells.append({"agent": label, "system": system, "seed": seed, "result": result})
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
    for factor in BUDGET_FACTORS:
        claim = f"An agent that aims at {factor} times its budgets, over itself"
        found.append(Check(claim, ratio(str(factor), "1", tuning), below=1))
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


def _check_row(check: Check) -> dict[str, str]:
    limit = f"above {check.above:g}" if check.above else f"below {check.below:g}"
    return {
        "Ratio of scores": check.claim,
        "Must be": limit,
        "Is": with_ends(check.ratio, 3),
        "Verdict": check.verdict,
    }


def _ranking(board: Leaderboard, agents: Sequence[str]) -> Rows:
    rows = []
    for agent in agents:
        parts = views.breakdown(board, agent)
        rows.append(
            {
                "Rank": str(board.rank(agent) or ""),
                "Agent": _marked(f"`{agent}`", board.of(agent)),
                "Track": board.tracks[agent],
                "Score": with_ends(board.mean[agent], 3),
                "Tied with": board.tied_ranks(agent),
                "AoI over the reference": f"{parts['aoi_ratio_tail']:.2f}",
                "Overspending": f"{parts['overspending_tail']:.1%}",
            }
        )
    return rows


def _learning() -> Rows:
    board, rows = ranked(PAPERS_WORLD), []
    slots = max(board.slots.values())
    for agent in _LEARNING:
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
