"""`plot --paper`."""

from pathlib import Path

import numpy as np
import pytest

from tests.report.folders import figure_names, numbers, read_rows, write_batch

FOUR = ("dpds", "dpl", "lpo", "coo")


def test_a_users_runs_are_drawn_and_what_is_missing_is_named(cli, sheets):
    jobs = [
        {"agent": agent, "system__num_devices": size, "aoi": np.r_[[size] * 20, [0] * 20]}
        for agent in FOUR
        for size in (10, 15)
    ]
    jobs.append({"agent": "dpds", "system__num_devices": 12, "agent__actor_lr": 0.5})
    output = cli("plot", "--paper", write_batch(Path("mine"), jobs))
    assert figure_names(Path("mine/paper_figures")) == {
        *("fig5", "fig6a", "fig6b", "fig7a", "fig7b", "fig9", "fig10")
    }
    assert "fig8a and fig8b: not drawn" in output and "experiment=ddpg" in output
    assert "fig9: drawn without DPDS at N = 11, 12, 13, 14, 16," in output
    assert "40 of the paper's 100,000 slots" in output
    rows = read_rows(Path("mine/paper_figures/fig9.csv"))
    assert numbers(rows, "aoi_mean_median") == [5, 7.5] * 4  # the tails are 0
    assert len(read_rows(Path("mine/paper_figures/claims.csv"))) == 19


def test_fig6_has_single_slots_under_the_running_means_for_30000_slots(cli, sheets):
    aoi = np.arange(40_000) % 7
    jobs = [{"slots": 40_000, "agent__lambda_init": start, "aoi": aoi} for start in (0, 1000)]
    cli("plot", "--paper", write_batch(Path("mine"), jobs), "--out", "out")
    faint = [line for line in sheets[0].axes.lines if line.get_alpha()]
    assert len(faint) == 2 and sheets[0].axes.get_xlim() == (0, 30_000)
    assert [line.get_color() for line in faint] == ["#1F77B4", "#FF7F0E"]
    assert list(faint[0].get_ydata()) == list(aoi[faint[0].get_xdata()])


def test_with_no_folder_it_draws_the_stored_runs(cli, sheets):
    cli("plot", "--paper", "--out", "out")
    numbered = ("2", "5", "6a", "6b", "7a", "7b", "8a", "8b", "9", "10")
    numbered += ("6a_as_released", "6b_as_released")
    assert figure_names(Path("out")) == {f"fig{number}" for number in numbered}
    for sweep in ("fig9", "fig10"):
        rows = read_rows(Path(f"out/{sweep}.csv"))
        assert len(rows) == 11 * len(FOUR) and min(numbers(rows, "seeds")) >= 3
    rows = read_rows(Path("out/fig7a.csv"))
    assert max(numbers(rows, "slot")) == 99_999 and len({row["series"] for row in rows}) == 4
    assert all(row["runs"].startswith("store/") for row in rows)
    rows = read_rows(Path("out/fig8a.csv"))
    assert max(numbers(rows, "slot")) == 999_999 and len({row["series"] for row in rows}) == 2
    assert "not run" not in {row["verdict"] for row in read_rows(Path("out/claims.csv"))}


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--metrics", "aoi"], "--metrics does not apply"), (["."], "No finished run")],
)
def test_refusals(cli, words, message):
    assert message in cli("plot", "--paper", *words, code=2)
