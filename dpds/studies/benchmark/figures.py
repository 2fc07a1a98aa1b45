"""A leaderboard's figures: the ranking, the performance profile and the learning curves."""

from collections.abc import Callable

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from dpds.report.figures.canvas import Gallery
from dpds.report.figures.sheet import wrap
from dpds.report.options import Options
from dpds.studies.benchmark.leaderboard import Leaderboard
from dpds.studies.benchmark.marks import marks_of, signs

Name = Callable[[str], str]  # what an agent is called

_MOST_LINES = 7
_TRACK_MARKERS = {
    "optimiser": "o",
    "search": "D",
    "direct": "s",
    "optimiser, pretrained": "P",
    "direct, pretrained": "X",
}


def draw(board: Leaderboard, name: Name, options: Options) -> Gallery:
    """All of them, or only the ranking if it has no agent with a score."""
    gallery = Gallery({_agent_of(label) for label in board.agents}, options=options)
    _ranking(gallery, board, name)
    if board.ranked:
        _profile(gallery, board, name)
        _learning(gallery, board, name)
    return gallery


def _ranking(gallery: Gallery, board: Leaderboard, name: Name) -> None:
    annotated = gallery.options.annotations
    marks = {agent: signs(board.of(agent)) if annotated else "" for agent in board.agents}
    labels = [wrap(f"{name(agent)} {marks[agent]}".rstrip(), 28) for agent in board.agents]
    row_in = 0.06 + 0.12 * max(label.count("\n") + 1 for label in labels)
    with gallery.sheet("leaderboard", board.title, 0.6 + row_in * len(labels)) as sheet:
        axes = sheet.axes
        for agent in board.ranked:
            row, (value, low, high) = board.agents.index(agent), board.mean[agent]
            track = board.tracks[agent]
            means = np.exp(np.log(board.scores[agent]).mean(axis=0))
            colour, face = ("#D55E00",) * 2 if agent in board.subjects else ("#0072B2", "white")
            marker = _TRACK_MARKERS.get(track, "^")
            (ticks,) = axes.plot(means, [row] * len(means), "|", color="0.65", markersize=6)
            (bar,) = axes.plot([low, high], [row] * 2, color=colour, lw=2.2, solid_capstyle="butt")
            axes.plot(value, row, marker, color=colour, mfc=face)
            key = Line2D([], [], ls="none", marker=marker, color="0.2", mfc="none")
            sheet.key(key, f"Track: {track}", once=True)
        if board.ranked:
            if len(board.seeds) > 1:
                sheet.key(bar, "Score and 95% interval")
            sheet.key(ticks, "Mean on one system")
        if board.controls:
            line = axes.axhline(len(board.entrants) - 0.5, color="0.4", lw=0.8, ls="--")
            sheet.key(line, "Below this line: controls")
        axes.set_yticks(range(len(labels)), labels)
        axes.set(ylim=(len(labels) - 0.4, -0.6), xlim=(-0.03, max(1.03, axes.get_xlim()[1])))
        axes.set_xlabel("Score (higher is better)")
        if annotated:
            shown = marks_of(board.runs)
            sheet.title = ". ".join(f"{m.sign}\N{NO-BREAK SPACE}{m.words}" for m in shown)


def _profile(gallery: Gallery, board: Leaderboard, name: Name) -> None:
    agents = _few(board)
    looks = gallery.looks([_agent_of(agent) for agent in agents])
    with gallery.sheet("profile", "Performance profile", 2.6) as sheet:
        sheet.margin = False
        for agent, look in zip(agents, looks, strict=True):
            scores = np.concatenate([[0], np.sort(board.scores[agent], axis=None)])
            shares = np.linspace(1, 0, len(scores))
            (line,) = sheet.axes.step(scores, shares, where="post", markevery=0.2, **look)
            sheet.name(line, name(agent))
            for score, share in zip(scores.tolist(), shares.tolist(), strict=True):
                sheet.rows.append({"agent": agent, "score": score, "share_above": share})
        sheet.drawn = "share_above against score"
        sheet.axes.set(xlabel="Score τ", ylabel="Share of runs with a score above τ")
        sheet.axes.set(xlim=(0, None), ylim=(0, 1.03))


def _learning(gallery: Gallery, board: Leaderboard, name: Name) -> None:
    """The rows have every agent's curve and its intervals, which would hide each other if drawn."""
    curves = {agent: points for agent in board.ranked if (points := board.curve(agent))}
    agents = [agent for agent in _few(board) if agent in curves]
    if not agents:
        return
    looks = gallery.looks([_agent_of(agent) for agent in agents])
    slots = max(board.slots.values())
    with gallery.sheet("learning", "Learning curves", 2.6) as sheet:
        axes = sheet.axes
        for agent, look in zip(agents, looks, strict=True):
            stops = [share * slots for share in curves[agent]]
            (line,) = axes.plot(
                stops, [point.score.value for point in curves[agent].values()], **look
            )
            sheet.name(line, name(agent))
        for agent, points in curves.items():
            for share, ((score, low, high), aoi_ratio, overspending) in points.items():
                sheet.rows.append(
                    {"agent": agent, "slots": int(share * slots)}
                    | {"score": score, "score_low": low, "score_high": high}
                    | {"aoi_ratio": aoi_ratio, "overspending": overspending}
                )
        sheet.drawn = "score against slots"
        axes.set(xscale="log", xlabel="Slots played", ylabel="Score if the run ended here")
        axes.set_xticks(stops)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda stop, _: f"{int(stop):,}"))
        axes.minorticks_off()
        axes.set_ylim(0, 1.05 * max(p.score.value for a in agents for p in curves[a].values()))


def _few(board: Leaderboard) -> list[str]:
    """The user's agents, the best of each track, and then the next best."""
    leaders = [agent for agent in board.ranked if board.rank(agent, in_track=True) == 1]
    subjects = [agent for agent in board.subjects if agent in board.ranked]
    chosen = list(dict.fromkeys([*subjects, *leaders, *board.ranked]))[:_MOST_LINES]
    return [agent for agent in board.ranked if agent in chosen]


def _agent_of(label: str) -> str:
    return label.partition(" ")[0]
