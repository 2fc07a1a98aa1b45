"""A leaderboard's tables: for the terminal, and as CSV and LaTeX.

`runs.csv` has a row for each agent, system and seed. `profile` is the performance profile: for each
τ, the share of an agent's runs that score above τ. `learning` is the score that each agent would
have had if its runs had ended earlier. Those two figures show up to seven agents: yours, the best
of each track, and the next best. `leaderboard.csv` has a row for each agent:

Attributes:
    score,score_low,score_high: The score and its 95% interval. Other intervals are named alike.
    rank,track,rank_in_track,tied_with,control: The agent's place. A control has no rank.
    aoi_ratio_tail,aoi_ratio_whole: The AoI over the reference, with no charge.
    overspending_tail,overspending_whole: The worst device's, as the mean over the runs.
    score_early: The score after an eighth of the slots.
    score_finished: The score on the systems on which no run failed or was refused.
    score_ratio,wins: As in `wins:A`, for your agent A. They are A's score over this row's, and
        the share of the runs in which A scores higher.
    score,aoi,ratio,dropped_share: As in `aoi:bursts`, on one system. `ratio` is to the reference.
"""

import math
from collections.abc import Callable

import pandas as pd

from dpds.report.labels import AGENTS
from dpds.report.latex import LATEX
from dpds.report.options import Options
from dpds.report.render import Rows, Table, to_csv, to_latex, to_text
from dpds.report.stats.intervals import Estimate, ratio_of_scores, rounded, share_of_wins, with_ends
from dpds.report.stats.runs import Row, as_rows, flaw_counts, lead_among
from dpds.studies.benchmark import figures
from dpds.studies.benchmark.figures import Name
from dpds.studies.benchmark.leaderboard import REFERENCES, Leaderboard
from dpds.studies.benchmark.marks import legend, signs

LEADERBOARD = "leaderboard.csv"

_EARLY = 1 / 8  # the early score is that after this share of the slots
_CONTROLS = {
    **{f"{agent}_untrained": f"{name}, untrained" for agent, name in AGENTS.items()},
    "offline_untrained": "Offline policy, untrained",
    "max_weight_reversed": "Max-weight, reversed",
}
_EXPLANATION = (
    "A run's score is the reference over its charged AoI. That is its weighted tail AoI, times "
    "r^{0:g} if its worst device used r > 1 times its budget. The head task's age is also divided "
    "by the share of tasks kept, to the same power. A failed run is charged the most that a run "
    "of its length can have, and no run less than 1/slots. Score is the geometric mean over all "
    "systems and seeds, with a 95% t interval over the seeds. Two agents are tied if the paired "
    "interval of the ratio of their scores includes 1."
)
_CONTROLS_CAPTION = "Controls, each of which lacks some skill. They have no rank"
_SCORES = (
    "The score on each system. The reference is the exact optimum, a lower bound, the record at "
    "the suite's release, or else the best agent's result here"
)
_PARTS = (
    "The score's parts. The AoI is relative to the reference, with no charge. Overspending is the "
    "worst device's, as the mean over the runs. Both are of the runs that finished. The early "
    "score is that after an eighth of the slots"
)


def as_text(board: Leaderboard, options: Options | None = None) -> str:
    """What the terminal shows."""
    name = _namer(dict((options or Options()).names))
    parts = [f"{t.caption}:\n{to_text(t.rows)}" for t in _details(board, name, intervals=False)]
    ranking = to_text(_ranking(board, board.entrants, name))
    parts.append(f"Leaderboard of {_basis(board)}:\n{ranking}")
    if board.controls:
        parts.append(f"{_CONTROLS_CAPTION}:\n{to_text(_ranking(board, board.controls, name))}")
    parts.append(f"{_EXPLANATION.format(board.exponent)} {legend(board.runs)}".rstrip())
    return "\n" + "\n\n".join(parts)


def as_files(board: Leaderboard, options: Options | None = None) -> dict[str, bytes]:
    """Every file, by name. The CSV files keep the agents' own names."""
    options = options or Options()
    name = _namer({**AGENTS, **_CONTROLS, **options.names})
    texts = {
        LEADERBOARD: to_csv([_agent_row(board, agent) for agent in board.agents]),
        "leaderboard.tex": _latex(board, name, options),
        "runs.csv": to_csv([_run_row(board, run) for run in as_rows(board.runs)]),
    }
    contents = {file: text.encode(errors="replace") for file, text in texts.items()}
    return contents | figures.draw(board, name, options).files()


def breakdown(board: Leaderboard, agent: str) -> dict[str, float]:
    """The parts of an agent's score, by their columns in leaderboard.csv. NaN is unknown."""
    runs = board.of(agent)
    tail, whole = board.parts(agent), board.parts(agent, runs["whole_run"])
    failed = set(runs.loc[runs["failed"], "system"])
    finished = board.score_on(agent, [system for system in board.systems if system not in failed])
    early = board.curve(agent).get(_EARLY)
    return {
        "aoi_ratio_tail": tail.aoi_ratio,
        "aoi_ratio_whole": whole.aoi_ratio,
        "overspending_tail": tail.overspending,
        "overspending_whole": whole.overspending,
        "score_finished": finished.value if finished else math.nan,
        "score_early": early.score.value if early else math.nan,
    }


def _agent_row(board: Leaderboard, agent: str) -> Row:
    runs = board.of(agent)
    row: Row = {"rank": board.rank(agent), "agent": agent} | _ends("score", board.mean.get(agent))
    row |= {"track": board.tracks[agent], "rank_in_track": board.rank(agent, in_track=True)}
    row["control"] = int(agent in board.controls)
    row |= {"tied_with": "; ".join(board.tied_with(agent)), **breakdown(board, agent)}
    row |= {"runs": len(runs), "marked": int(runs["marked"].sum()), **flaw_counts(runs)}
    ignored = (part for text in runs["ignores"] for part in text.split("; ") if part)
    row["below_bound"] = int(runs["below_bound"].sum())
    row["ignores"] = "; ".join(dict.fromkeys(ignored))
    row["stored_runs"] = int(((runs["folder"] == "") & ~runs["failed"]).sum())
    for subject in board.subjects:
        for name, statistic in (("score_ratio", ratio_of_scores), ("wins", share_of_wins)):
            row |= _ends(name, board.compare(statistic, subject, agent), f":{subject}")
    for system, own in runs.groupby("system", sort=False):
        row |= _ends("score", board.score_on(agent, [str(system)]), f":{system}")
        row[f"aoi:{system}"] = own["aoi"].mean()
        row[f"ratio:{system}"] = own["aoi"].mean() / own["reference"].mean()
        row[f"marked:{system}"] = int(own["marked"].sum())
        if system in board.dropping:
            row[f"dropped_share:{system}"] = own["dropped_share"].mean()
    return row


def _run_row(board: Leaderboard, run: Row) -> Row:
    row, whole = {key: run[key] for key in ("agent", "system", "seed")}, run["whole_run"] or {}
    if not run["failed"]:
        row[run["lead"].weighted] = run["aoi"]
    if board.dropping:
        row["dropped_share_tail"] = run["dropped_share"]
    row |= {"worst_budget_ratio": run["budget_ratio"], "over_budget": int(run["broke_budget"])}
    row |= {flag: int(run[flag]) for flag in ("queues_growing", "failed", "below_bound", "refused")}
    row |= {"aoi_whole": whole.get("aoi"), "worst_budget_ratio_whole": whole.get("budget_ratio")}
    last = ("ignores", "charged_aoi", "reference", "reference_from", "score", "folder")
    return row | {key: run[key] for key in last}


def _ends(name: str, estimate: Estimate | None, suffix: str = "") -> Row:
    names = (f"{name}{end}{suffix}" for end in ("", "_low", "_high"))
    return dict(zip(names, estimate or (None, None, None), strict=True))


def _ranking(board: Leaderboard, agents: list[str], name: Name) -> Rows:
    return [
        {
            "Rank": str(board.rank(agent) or "-"),
            "Agent": f"{name(agent)} {signs(board.of(agent))}".rstrip(),
            "Score": with_ends(board.mean.get(agent), 3),
            "Track": board.tracks[agent],
            "Tied with": board.tied_ranks(agent),
        }
        | {
            f"{name(subject)} / this agent": with_ends(
                board.compare(ratio_of_scores, subject, agent), 2
            )
            for subject in board.subjects
        }
        for agent in agents
    ]


def _details(board: Leaderboard, name: Name, *, intervals: bool) -> list[Table]:
    """The tables beside the ranking. The terminal has no room for the `intervals`."""
    cells = dict(iter(board.runs.groupby(["agent", "system"])))
    marks = {place: signs(runs) for place, runs in cells.items()}

    def by_system(text: Callable[[str, str], str], systems: list[str] = board.systems) -> Rows:
        return [
            {"Agent": name(agent)}
            | {_heading(s): text(agent, s) + marks[agent, s] for s in systems}
            for agent in board.agents
        ]

    def mean(column: str) -> Callable[[str, str], str]:
        return lambda agent, system: _number(cells[agent, system][column].mean())

    def score(agent: str, system: str) -> str:
        found = board.score_on(agent, [system])
        return with_ends(found if intervals or not found else Estimate(found.value), 3)

    ages, kinds = {"Agent": "Reference"}, {"Agent": "Reference"}
    for system in board.systems:
        runs = cells[board.agents[0], system]
        source = runs["reference_from"].iloc[0]
        ages[_heading(system)] = _number(runs["reference"].mean())
        kinds[_heading(system)] = source.strip("()") if source in REFERENCES else source and "best"
    tables = [
        Table([*by_system(mean("aoi")), ages], _aoi_caption(board.runs), "aoi"),
        Table([*by_system(score), kinds], _SCORES, "scores"),
        Table([_parts_row(board, agent, name) for agent in board.agents], _PARTS, "parts"),
    ]
    if board.dropping:
        caption = "The share of the tail's tasks that were dropped"
        tables.append(Table(by_system(mean("dropped_share"), board.dropping), caption, "dropped"))
    return tables


def _parts_row(board: Leaderboard, agent: str, name: Name) -> dict[str, str]:
    parts = breakdown(board, agent)
    return {
        "Agent": name(agent),
        "AoI,\ntail": _number(parts["aoi_ratio_tail"]),
        "AoI,\nwhole run": _number(parts["aoi_ratio_whole"]),
        "Overspending,\ntail": _percent(parts["overspending_tail"]),
        "Overspending,\nwhole run": _percent(parts["overspending_whole"]),
        "Score where\nit finished": _number(parts["score_finished"]),
        "Early\nscore": _number(parts["score_early"]),
    }


def _aoi_caption(runs: pd.DataFrame) -> str:
    systems: dict[str, list[str]] = {}
    for system, own in runs.groupby("system", sort=False):
        systems.setdefault(lead_among(own).noun, []).append(str(system))
    first, *others = systems
    caption = f"Weighted tail {first}, as the mean over the seeds. Ages are in slots"
    return caption + "".join(f". It is the {n} on {', '.join(systems[n])}" for n in others)


def _latex(board: Leaderboard, name: Name, options: Options) -> str:
    """A user's caption and label are the ranking's. The other tables' labels begin with it."""
    marks = f" {legend(board.runs)}".rstrip().translate(LATEX)
    caption = f"Results on {_basis(board)}. {_EXPLANATION.format(board.exponent)}".translate(LATEX)
    if options.caption is not None:
        caption = options.latex_caption
    label = options.label or "tab:benchmark-leaderboard"
    parts = [to_latex(_ranking(board, board.entrants, name), caption + marks, label)]
    tables = _details(board, name, intervals=True)
    if board.controls:
        controls = _ranking(board, board.controls, name)
        tables.insert(0, Table(controls, _CONTROLS_CAPTION, "controls"))
    for table in tables:
        label = f"{options.label or 'tab:benchmark'}-{table.part}"
        parts.append(to_latex(table.rows, f"{table.caption}.".translate(LATEX) + marks, label))
    return "\n".join(parts)


def _namer(names: dict[str, str]) -> Name:
    """A label such as "npds (edited)" keeps its remarks."""

    def name(label: str) -> str:
        agent, space, remarks = label.partition(" ")
        return names.get(agent, agent) + space + remarks

    return name


def _basis(board: Leaderboard) -> str:
    slots = " or ".join(f"{count:,}" for count in sorted(set(board.slots.values())))
    seeds = ", ".join(map(str, board.seeds))
    noun = "seeds" if len(board.seeds) > 1 else "seed"
    return f"{board.title}, with {slots} slots on {noun} {seeds}"


def _heading(system: str) -> str:
    """In two lines, to keep many systems within a terminal's width."""
    return system.replace("_", "\n", 1)


def _number(value: float) -> str:
    return "-" if math.isnan(value) else rounded(value)


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"
