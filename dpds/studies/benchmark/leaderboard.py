"""From the table of a benchmark's runs to the agents' scores and ranks."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dpds.config.suite import CHARGE_EXPONENT
from dpds.core.arrays import Floats
from dpds.core.plausible import below_bound
from dpds.report.stats.intervals import Estimate, geometric_mean, ratio_of_scores
from dpds.report.stats.runs import run_table
from dpds.studies.charge import charged_aoi

# An `agent`, `system` and `seed`, with the `result` as a row of the table of runs, or else the
# `folder` of the job that will give it.
Cell = dict[str, Any]

# These stand for the agent in the cells of references. A record is the best result at a release.
OPTIMUM, BOUND, RECORD = "(optimum)", "(bound)", "(record)"
REFERENCES = (OPTIMUM, BOUND, RECORD)  # a system's is the first that it has


class Parts(NamedTuple):
    """A score, and what it is made of in the runs that finished. NaN stands for unknown."""

    score: Estimate
    aoi_ratio: float  # the geometric mean of the AoI over the reference, with no charge
    overspending: float  # the mean share by which a run's worst device exceeds its budget


class Leaderboard:
    """The `runs` of a study with their scores, each agent's `mean`, and the agents' order.

    `subjects` are compared with every other agent; with none, the first of the ranking is. An
    agent with a run that is clearly below the bound is not `ranked`: it has no score, and sets no
    reference. A run that is missing has failed. `controls` have a score, but no rank.
    """

    def __init__(self, study: Mapping[str, Any]) -> None:
        self.title: str = study["title"]
        self.slots: dict[str, int] = study["slots"]
        self.exponent: float = study.get("charge_exponent") or CHARGE_EXPONENT
        self.systems = list(self.slots)
        self._cells = {(c["agent"], c["system"], c["seed"]): c for c in study["cells"]}
        entered = [place for place in self._cells if place[0] not in REFERENCES]
        self.seeds = sorted({seed for _, _, seed in entered})
        agents = list(dict.fromkeys(agent for agent, _, _ in entered))
        self.tracks = dict.fromkeys(agents, "undeclared") | study.get("tracks", {})

        runs = self._table(agents)
        runs["charged_aoi"] = charged_aoi(runs, self.exponent)
        runs["below_bound"] |= np.array(self._below_bound(runs, study.get("devices", {})))
        runs["marked"] |= runs["below_bound"]
        falsified = runs.groupby("agent")["below_bound"].transform("any")
        for system, own in runs.groupby("system"):
            source, by_seed = self._reference(str(system), own[~falsified[own.index]])
            runs.loc[own.index, "reference"] = np.tile(by_seed, len(agents))
            runs.loc[own.index, "reference_from"] = source
        runs["score"] = (runs["reference"] / runs["charged_aoi"]).mask(falsified)
        self.runs = runs

        self.scores = {a: self._scores(self.of(a)) for a in runs.loc[~falsified, "agent"].unique()}
        self.mean = {agent: geometric_mean(scores) for agent, scores in self.scores.items()}
        self.ranked = sorted(self.mean, key=lambda agent: -self.mean[agent].value)
        ordered = [*self.ranked, *(agent for agent in agents if agent not in self.ranked)]
        apart = set(study.get("controls", ())) - set(study["subjects"])
        if apart >= set(agents):  # there is nothing to set them apart from
            apart = set()
        self.controls = [agent for agent in ordered if agent in apart]
        self.entrants = [agent for agent in ordered if agent not in apart]
        self.agents = [*self.entrants, *self.controls]
        self.subjects: list[str] = study["subjects"] or self.agents[:1]
        self.dropping = list(runs.loc[runs["dropped_share"] > 0, "system"].unique())

    def of(self, agent: str | None = None, system: str | None = None) -> pd.DataFrame:
        """The runs of an agent, of a system, or of both, in the order of systems and seeds."""
        chosen = np.ones(len(self.runs), bool)
        for column, value in (("agent", agent), ("system", system)):
            if value is not None:
                chosen &= self.runs[column].to_numpy() == value
        return self.runs[chosen]

    def rank(self, agent: str, *, in_track: bool = False) -> int | None:
        """From 1. Agents with equal scores share a rank."""
        rivals = [other for other in self.ranked if other not in self.controls]
        if agent not in rivals:
            return None
        others = [a for a in rivals if not in_track or self.tracks[a] == self.tracks[agent]]
        return 1 + sum(self.mean[other].value > self.mean[agent].value for other in others)

    def score_on(self, agent: str, systems: Sequence[str]) -> Estimate | None:
        """The agent's score on some of the systems; None if it is not ranked."""
        if agent not in self.ranked or not systems:
            return None
        return geometric_mean(self.scores[agent][:, [self.systems.index(s) for s in systems]])

    def compare(
        self, statistic: Callable[[Floats, Floats], Estimate], agent: str, other: str
    ) -> Estimate | None:
        """A statistic of two agents' scores; None unless they are two, and are ranked."""
        if agent == other or not {agent, other} <= self.scores.keys():
            return None
        return statistic(self.scores[agent], self.scores[other])

    def tied_with(self, agent: str) -> list[str]:
        """The agents that the seeds cannot tell from this one. With one seed, that is all."""
        ratios = {other: self.compare(ratio_of_scores, agent, other) for other in self.ranked}
        return [a for a, ratio in ratios.items() if ratio and not (ratio.low > 1 or ratio.high < 1)]

    def tied_ranks(self, agent: str) -> str:
        """The ranks of those agents, for a table."""
        return ", ".join(str(rank) for rank in map(self.rank, self.tied_with(agent)) if rank)

    def parts(self, agent: str, stretches: Iterable[Any] | None = None) -> Parts:
        """Of the agent's tails, or as if `stretches` were those. They are in the order of `of`."""
        runs = self.of(agent)
        if stretches is not None:
            others = run_table(each if isinstance(each, dict) else {} for each in stretches)
            columns = ("aoi", "budget_ratio", "dropped_share")
            runs = runs.assign(**{column: others[column].to_numpy() for column in columns})
            runs = runs.assign(score=runs["reference"] / charged_aoi(runs, self.exponent))
        ratios = runs["aoi"].clip(lower=1 / runs["slots"]) / runs["reference"]
        return Parts(
            geometric_mean(self._scores(runs)),
            math.exp(ratios.apply(math.log).mean()),
            (runs["budget_ratio"] - 1).clip(lower=0).mean(),
        )

    def curve(self, agent: str) -> dict[float, Parts]:
        """What the agent would have reached if its runs had ended after a share of their slots.

        It is empty if the agent is not ranked, or has a run without a learning curve.
        """
        runs = self.of(agent)
        lengths = runs.loc[~runs["failed"], "learning_curve"].map(len)
        if agent not in self.ranked or lengths.empty:
            return {}
        return {
            2**-halvings: self.parts(
                agent, (points[-1 - halvings] if points else None for points in runs.learning_curve)
            )
            for halvings in reversed(range(lengths.min()))
        }

    def _table(self, agents: Sequence[str]) -> pd.DataFrame:
        rows = []
        for agent, system, seed in itertools.product(agents, self.systems, self.seeds):
            cell = self._cells.get((agent, system, seed), {})
            place = {"agent": agent, "system": system, "seed": seed, "slots": self.slots[system]}
            rows.append((cell.get("result") or {}) | place | {"folder": cell.get("folder") or ""})
        runs = run_table(rows)
        runs["ceiling"] = runs.groupby("system")["ceiling"].transform(
            "max"
        )  # for those that failed
        return runs

    def _scores(self, runs: pd.DataFrame) -> Floats:
        """One agent's scores, of shape [seeds, systems]."""
        return runs["score"].to_numpy(float).reshape(len(self.systems), len(self.seeds)).T

    def _known(self, kind: str, system: str, seed: int) -> float | None:
        """The AoI of one of `REFERENCES`."""
        result = self._cells.get((kind, system, seed), {}).get("result")
        return result["aoi"] if result else None

    def _below_bound(self, runs: pd.DataFrame, devices: Mapping[str, int]) -> list[bool]:
        """A bound holds only within the budgets and with no drops, so others are charged first."""
        exempt = runs["broke_budget"] | (runs["dropped_share"] > 0)
        ages = runs["aoi"].mask(exempt, runs["charged_aoi"])
        return [
            any(
                below_bound(aoi, self._known(kind, s, seed), self.slots[s], devices.get(s, 1))
                for kind in (OPTIMUM, BOUND)
            )
            for aoi, s, seed in zip(ages, runs["system"], runs["seed"], strict=True)
        ]

    def _reference(self, system: str, runs: pd.DataFrame) -> tuple[str, list[float]]:
        """Where the system's reference is from, and its AoI in each seed.

        With none of `REFERENCES`, it is the charged AoI of the best agent among `runs`.
        """
        for kind in REFERENCES:
            known = [aoi for seed in self.seeds if (aoi := self._known(kind, system, seed))]
            if len(known) == len(self.seeds):
                return kind, known
        candidates = [
            (np.log(own["charged_aoi"]).sum(), str(agent), own["charged_aoi"].tolist())
            for agent, own in runs.groupby("agent")
            if not own["failed"].all()
        ]
        if not candidates:  # a score needs some reference, even for a failed run
            return "", [1.0] * len(self.seeds)
        _, agent, charged = min(candidates)
        return agent, charged
