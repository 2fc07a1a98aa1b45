"""The rows of leaderboard.csv and runs.csv."""

from collections.abc import Sequence

from dpds.metrics import leading
from dpds.report.stats.runs import Row
from dpds.studies.benchmark import statistics
from dpds.studies.benchmark.breakdown import breakdown
from dpds.studies.benchmark.leaderboard import Leaderboard
from dpds.studies.benchmark.statistics import Estimate
from dpds.studies.benchmark.store import Cell
from dpds.studies.result import Result, count_flaws, mean_aoi, mean_dropped, objective_of

_COMPARISONS = {
    "p_improvement": statistics.probability_of_improvement,
    "wins": statistics.share_of_wins,
}
# A seed's layout moves all agents' scores together, so only equal seeds are compared.
_PAIRED_COMPARISONS = {"score_ratio": statistics.ratio_of_scores, "wins": statistics.share_of_wins}


def agent_row(board: Leaderboard, agent: str) -> Row:
    """One row of leaderboard.csv."""
    results = board.results(agent)
    row: Row = {"rank": board.rank(agent), "agent": agent}
    row |= _with_ends(board.scoring.column, board.mean.get(agent))
    if board.is_smooth:
        row |= {"track": board.track(agent), "rank_in_track": board.rank(agent, in_track=True)}
        row |= {"tied_with": "; ".join(board.tied_with(agent))}
        row |= breakdown(board, agent)._asdict()
    row |= {"runs": len(results), "marked": sum(r.marked for r in results)} | _flaws(results)
    row["stored_runs"] = sum(cell.agent == agent and _is_stored(cell) for cell in board.cells)
    for subject in board.subjects:
        for name, statistic in (_PAIRED_COMPARISONS if board.is_smooth else _COMPARISONS).items():
            row |= _with_ends(name, board.compare(statistic, subject, agent), f":{subject}")
    for system in board.systems:
        results = board.results(agent, system)
        if board.is_smooth:
            row |= _with_ends("score", board.system_score(agent, system), f":{system}")
        row[f"aoi:{system}"], row[f"ratio:{system}"] = mean_aoi(results), board.ratio(agent, system)
        row[f"marked:{system}"] = sum(result.marked for result in results)
    for system in board.dropping:
        row[f"dropped_share:{system}"] = mean_dropped(board.results(agent, system))
    return row


def run_rows(board: Leaderboard) -> list[Row]:
    """All of runs.csv."""
    metrics = {
        s: leading({"objective": objective_of(board.on_system(s))}).weighted for s in board.systems
    }
    rows = []
    for cell in board.cells:
        result = board.result(cell.agent, cell.system, cell.seed)
        seed_index, system_index = board.seeds.index(cell.seed), board.systems.index(cell.system)
        row: Row = {"agent": cell.agent, "system": cell.system, "seed": cell.seed}
        row[metrics[cell.system]] = result.aoi
        if board.dropping:
            row["dropped_share_tail"] = result.dropped_share
        row |= {"worst_budget_ratio": result.budget_ratio} | _flaws([result])
        if board.is_smooth:
            whole = result.whole_run
            row["refused"] = int(result.refused)
            row["aoi_whole"] = whole["aoi"] if whole else None
            row["worst_budget_ratio_whole"] = whole["budget_ratio"] if whole else None
            row["charged_aoi"] = board.scoring.charged_aoi(result, board.slots[cell.system])
        reference, score = board.references[cell.system], None
        if cell.agent in board.ranked:
            score = float(board.scores[cell.agent][seed_index, system_index])
        row |= {"reference": reference.by_seed[seed_index], "reference_from": reference.source}
        rows.append(row | {"score": score, "folder": cell.folder})
    return rows


def _is_stored(cell: Cell) -> bool:
    return not cell.folder and not (cell.result and cell.result.refused)


def _flaws(results: Sequence[Result]) -> Row:
    parts = (part for result in results for part in result.ignores.split("; ") if part)
    below = sum(result.below_bound for result in results)
    return {
        **count_flaws(results),
        "below_bound": below,
        "ignores": "; ".join(dict.fromkeys(parts)),
    }


def _with_ends(name: str, estimate: Estimate | None, suffix: str = "") -> Row:
    names = (f"{name}{end}{suffix}" for end in ("", "_low", "_high"))
    return dict(zip(names, estimate or (None, None, None), strict=True))
