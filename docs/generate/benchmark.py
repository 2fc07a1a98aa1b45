"""The tables and the figure of benchmark.md, from the stored results."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from docs.generate.boards import PAPERS_WORLD, by_default, ranked, with_keys
from docs.generate.checks import checks
from docs.generate.stored import Rows, save_small
from dpds.report.figures.canvas import style
from dpds.report.figures.sheet import as_pdf_and_png
from dpds.report.labels import STYLES
from dpds.report.stats.intervals import Estimate, rounded, with_ends
from dpds.studies.benchmark.leaderboard import Leaderboard
from dpds.studies.benchmark.marks import signs

_ONLINE = ("pds_general", "dpds_shared", "ppo", "fixed_value")
_TRAINING_SLOTS, _TRAINING_SYSTEMS = (250, 1000, 4000, 16000), 20


def tables() -> dict[str, Rows]:
    """Each suite's ranking, its ages and its checks, and the parts of the learning curves."""
    found = {"learning": _learning()}
    for suite in ("v2", "open"):
        found[f"ranking_{suite}"] = _ranking(by_default(suite))
        found[f"ages_{suite}"] = _ages(ranked(suite))
        found[f"checks_{suite}"] = _checks(suite)
    return found


def figures(folder: Path) -> None:
    """The score against the slots of training."""
    board = ranked()
    slots = max(board.slots.values())
    with style():
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        for agent in _ONLINE:
            curve = board.curve(agent)
            _draw(axes, agent, {share * slots: point.score for share, point in curve.items()})
        for method in ("ppo", "sac"):
            _draw(axes, f"{method}_offline", _by_training(method))
        untrained = board.mean["offline_untrained"].value
        axes.axhline(untrained, color="0.4", linestyle=":", label="Offline policy, untrained")
        axes.set(xscale="log", xlabel="Slots of training, over all systems", ylabel="Score")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.legend(loc="lower right")
        save_small(as_pdf_and_png(figure)[1], folder / "benchmark_learning.png")


def _by_training(method: str) -> dict[float, Estimate]:
    agents = [f"agent={method}_offline agent.weights={method}_{n}" for n in _TRAINING_SLOTS]
    board = with_keys("v2", agents)
    lengths = [_TRAINING_SYSTEMS * slots for slots in _TRAINING_SLOTS]
    return {length: board.mean[agent] for length, agent in zip(lengths, agents, strict=True)}


def _draw(axes: Axes, agent: str, scores: dict[float, Estimate]) -> None:
    name, colour, marker = STYLES[agent]
    value, low, high = np.transpose(list(scores.values()))
    line = "--" if agent.endswith("_offline") else "-"
    axes.plot(list(scores), value, line, color=colour, marker=marker, label=name)
    axes.fill_between(list(scores), low, high, color=colour, alpha=0.1, linewidth=0)


def _marked(text: str, runs: pd.DataFrame) -> str:
    return f"{text} {signs(runs)}".replace("*", r"\*").rstrip()


def _ranking(board: Leaderboard) -> Rows:
    return [
        {
            "Rank": str(board.rank(agent) or "Control"),
            "Agent": _marked(f"`{agent}`", board.of(agent)),
            "Track": board.tracks[agent],
            "Score": with_ends(board.mean[agent], 3),
            "Tied with": board.tied_ranks(agent),
        }
        for agent in board.agents
    ]


def _ages(board: Leaderboard) -> Rows:
    def cell(agent: str, system: str) -> str:
        runs = board.of(agent, system)
        return _marked("" if runs["failed"].all() else rounded(runs["aoi"].mean()), runs).strip()

    references = {s: rounded(board.of(system=s)["reference"].mean()) for s in board.systems}
    return [{"Agent": "Reference", "Score": "", **references}] + [
        {"Agent": agent, "Score": with_ends(board.mean[agent], 3)}
        | {system: cell(agent, system) for system in board.systems}
        for agent in board.ranked
    ]


def _checks(suite: str) -> Rows:
    return [
        {
            "Ratio of scores": check.claim,
            "Must be": f"above {check.above:g}" if check.above else f"below {check.below:g}",
            "Is": with_ends(check.ratio, 3),
            "Verdict": check.verdict,
        }
        for check in checks(suite)
    ]


def _learning() -> Rows:
    board = ranked("v2", PAPERS_WORLD)
    slots = max(board.slots.values())
    return [
        {"Agent": agent, "Slots": f"{share * slots:.0f}"}
        | {"AoI over the reference": f"{point.aoi_ratio:.2f}"}
        | {"Overspending": f"{point.overspending:.0%}"}
        for agent in (*_ONLINE, "fpds")
        for share, point in board.curve(agent).items()
    ]
