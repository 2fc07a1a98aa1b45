"""The benchmark's score and its tables, on made-up results."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dpds.report.latex import LATEX
from dpds.report.options import Options
from dpds.report.stats.runs import run_row, run_table
from dpds.studies.benchmark import views
from dpds.studies.benchmark.leaderboard import BOUND, OPTIMUM, RECORD, Leaderboard
from dpds.studies.charge import charged_aoi

SLOTS = 8000
REFUSED = {"refused": True}


def result(aoi=None, budget_ratio=1, **more):
    return {"aoi": aoi, "budget_ratio": budget_ratio, **more}


REFERENCES = {OPTIMUM: {"a": [result(1), result(2)]}, RECORD: {"b": [result(4), result(4)]}}


def board_of(runs, references=REFERENCES, **study):
    """`runs` has each agent's results, by system and then by seed."""
    cells = [
        {"agent": agent, "system": system, "seed": seed, "result": each}
        for agent, systems in (runs | references).items()
        for system, results in systems.items()
        for seed, each in enumerate(results)
    ]
    slots = {"a": SLOTS, "b": SLOTS}
    return Leaderboard({"title": "T", "slots": slots, "subjects": [], "cells": cells} | study)


def twice(a, b):
    return {"a": [a] * 2, "b": [b] * 2}


def tables(board):
    """leaderboard.csv by agent, runs.csv and the LaTeX."""
    contents = views.as_files(board)
    agents, runs = (pd.read_csv(io.BytesIO(contents[n])) for n in ("leaderboard.csv", "runs.csv"))
    return agents.set_index("agent"), runs, contents["leaderboard.tex"].decode()


def charged(*values, **named):
    return charged_aoi(run_table([result(*values, slots=SLOTS, **named)]))[0]


def test_overspending_is_charged_from_the_first_joule_and_saving_earns_nothing():
    assert charged(2, 0.5) == charged(2, 1) == charged(2, None) == pytest.approx(2)
    ratios = np.linspace(1, 1.1, 21)
    assert [charged(2, ratio) for ratio in ratios] == pytest.approx(2 * ratios**4)


def test_dropping_is_charged_where_it_lowers_the_age():
    assert charged(2, 1, dropped_share=0.5) == pytest.approx(32)
    assert charged(0.3, 0, dropped_share=1) == SLOTS
    assert charged(2, 1, dropped_share=0.5, objective="receiver_age") == pytest.approx(2)


def test_no_finished_run_is_worse_than_a_failed_one(no_warnings):
    assert charged() == charged(refused=True) == SLOTS
    assert charged(6000, 1e200) == pytest.approx(SLOTS)
    assert charged(0, 0) > 0


def test_the_score_is_the_geometric_mean_over_each_seeds_own_reference(sheets):
    sound = {"a": [result(2), result(4)], "b": [result(5, 1.1), result(8, 0.9)]}
    broken = {"a": [result(1), result(2)], "b": [REFUSED] * 2}
    board = board_of({"broken": broken, "sound": sound}, subjects=["sound"])
    agents, _, _ = tables(board)
    assert list(agents.index) == ["sound", "broken"]
    assert agents.score["sound"] == pytest.approx(stats.gmean([0.5, 0.5, 0.8 / 1.1**4, 0.5]))
    assert agents.aoi_ratio_tail["sound"] == pytest.approx(stats.gmean([2, 2, 1.25, 2]))
    assert agents.overspending_tail["sound"] == pytest.approx(0.025)
    assert agents.score["broken"] == pytest.approx((4 / SLOTS) ** 0.5)
    assert agents.loc["broken", ["score:a", "score_finished", "failed"]].tolist() == [1, 1, 2]
    lead = agents.score["sound"] / agents.score["broken"]
    assert agents["score_ratio:sound"]["broken"] == pytest.approx(lead)
    text = views.as_text(board)
    assert "optimum  record" in text and "cannot run on the system" in text


def test_an_agent_below_the_bound_is_flagged_is_not_ranked_and_sets_no_reference(sheets):
    runs = {
        "false": twice(result(0.3), result(0.3)),
        "lucky": twice(result(1.05), result(2)),
        "spendthrift": twice(result(0.3, 5), result(4)),
    }
    board = board_of(runs, {BOUND: {"a": [result(1.1)] * 2}}, subjects=["false", "lucky"])
    agents, rows, latex = tables(board)
    assert list(agents.index) == ["lucky", "spendthrift", "false"]
    assert list(agents["rank"].dropna()) == [1, 2] and list(agents.below_bound) == [0, 0, 2]
    assert agents.filter(regex="^(score|wins)").loc["false"].isna().all()
    assert agents["wins:false"].isna().all() and agents["wins_low:lucky"]["spendthrift"] > 0
    assert set(rows.query("system == 'b'").reference_from) == {"lucky"}
    assert rows.query("agent == 'false'").score.isna().all()
    assert views.as_text(board).count("¶") == 4 and "0.300¶".translate(LATEX) in latex


def test_many_devices_leave_less_to_chance_and_a_board_may_rank_nobody(sheets):
    runs, bounds = {"close": twice(result(0.8), result(1))}, {BOUND: {"a": [result(1)] * 2}}
    assert board_of(runs, bounds).rank("close") == 1
    agents, _, _ = tables(board_of(runs, bounds, devices={"a": 100}))
    assert agents["rank"].isna().all()


def test_a_result_below_the_optimum_is_not_ranked_unless_its_charge_lifts_it():
    def agent(first):
        return {"a": [first, result(2)], "b": [result(1)] * 2}  # a record may be beaten

    runs = {"false": result(0.3), "false_and_over": result(0.3, 1.03), "over": result(0.3, 2)}
    assert board_of({name: agent(first) for name, first in runs.items()}).ranked == ["over"]


def test_the_objective_leads_and_what_is_dropped_or_ignored_is_shown(sheets):
    plain = {"status": "finished", "weighted_aoi_tail": 2.0, "worst_budget_ratio": 1.0}
    world = plain | {"objective": "receiver_age", "weighted_receiver_aoi_tail": 5.0}
    blind = world | {"dropped_share_tail": 0.25, "ignores": ["dropped tasks"]}
    aware = world | {"dropped_share_tail": 0.5, "weighted_receiver_aoi_tail": 10.0}
    runs = {"aware": aware, "blind": blind}
    board = board_of({name: twice(run_row(plain), run_row(b)) for name, b in runs.items()})
    agents, rows, latex = tables(board)
    assert list(agents.index) == ["blind", "aware"] and list(agents.marked) == [0, 0]
    assert agents["aoi:b"].tolist() == [5, 10] and agents["aoi:a"].tolist() == [2, 2]
    assert agents["dropped_share:b"].tolist() == [0.25, 0.5] and "dropped_share:a" not in agents
    assert agents.ignores["blind"] == "dropped tasks"
    assert rows.weighted_receiver_aoi_tail.sum() == pytest.approx(30)
    for text in (views.as_text(board), latex):
        assert "receiver AoI on b" in text and "were dropped" in text and "paper's world" in text


def test_agents_tie_unless_the_paired_interval_parts_them_and_each_track_has_its_ranks(sheets):
    def agent(*factors):
        return {system: [result(4 * factor) for factor in factors] for system in "ab"}

    runs = {"best": agent(1, 3), "steady": agent(1.01, 3.03), "erratic": agent(0.9, 4)}
    agents, _, _ = tables(board_of(runs, tracks={"best": "optimiser", "steady": "optimiser"}))
    assert agents.tied_with.tolist() == ["erratic", "erratic", "best; steady"]
    assert agents.track.tolist() == ["optimiser", "optimiser", "undeclared"]
    assert agents["rank"].tolist() == [1, 2, 3] and agents.rank_in_track.tolist() == [1, 2, 1]


def test_the_figures_show_the_profile_and_what_shorter_runs_would_have_scored(sheets):
    def run(aoi):
        curve = [result(aoi * k, k, slots=SLOTS // k) for k in (8, 4, 2, 1)]
        return result(aoi, learning_curve=curve, whole_run=curve[2])

    board = board_of({"slow": {"a": [run(1), run(2)], "b": [run(8), run(16)]}})
    row = tables(board)[0].loc["slow"]
    assert row.score == pytest.approx(stats.gmean([1, 1, 0.5, 0.25]))
    assert (row.aoi_ratio_whole, row.overspending_whole) == pytest.approx((2 / row.score, 1))
    assert row.score_early == pytest.approx(stats.gmean([1, 2, 4, 4]) / SLOTS)
    _, profile, learning = (sheet.axes.lines[0].get_xydata() for sheet in sheets)
    assert profile == pytest.approx(np.array([[0, 1], [0.25, 0.75], [0.5, 0.5], [1, 0.25], [1, 0]]))
    assert learning[-2:] == pytest.approx(np.array([[4000, row.score / 32], [8000, row.score]]))


def test_a_users_names_caption_and_size_reach_the_tables_and_the_figures(sheets):
    options = Options(
        names={"mine": "Ours & λ"},
        caption="For $N_1$ 5%",
        math=True,
        label="tab:x",
        width_in=5,
        annotations=False,
    )
    contents = views.as_files(board_of({"mine (v=2)": twice(result(2, 1.5), result(4))}), options)
    latex = contents["leaderboard.tex"].decode()
    assert r"Ours \& $\lambda$ (v=2)" in latex and "mine" not in latex
    assert r"\caption{For $N_1$ 5\%" in latex and r"\label{tab:x}" in latex
    assert [tick.get_text() for tick in sheets[0].axes.get_yticklabels()] == ["Ours & λ (v=2)"]
    assert sheets[0].figure.get_figwidth() == 5 and b"mine (v=2)" in contents["runs.csv"]
