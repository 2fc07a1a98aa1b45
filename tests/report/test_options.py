"""What the options of plot change, and the figures that new runs add."""

import argparse
import re

import pytest

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.report import plot
from dpds.report.labels import STYLES
from dpds.report.options import add_arguments, from_arguments
from tests.report.folders import figure_names, numbers, read_rows, write_batch, write_run


def plot_with(folder, *words):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return plot([folder], options=from_arguments(parser.parse_args(words)))


def test_agents_are_chosen_ordered_and_renamed(tmp_path, sheets):
    write_batch(tmp_path, [{"agent": name} for name in ("dpds", "lpo", "coo", "mine")])
    out = plot_with(tmp_path, "--agents", "mine,lpo", "--agents=dpds", "--rename", "lpo=A & B")
    assert [row["agent"] for row in read_rows(out / "results.csv")] == ["mine", "lpo", "dpds"]
    assert sheets[-1].labels[:3] == ["mine", "A & B", "DPDS"]
    rows = re.findall(r"^(.*) & 40 &", (out / "results.tex").read_text(), re.MULTILINE)
    assert rows == ["mine", r"A \& B", "DPDS"]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("--agents=dpdz", "no run of 'dpdz'. Did you mean dpds"),
        ("--agents=dpds,dpds", "--agents needs names that differ"),
        ("--rename=fpds=F", "--rename: there is no run of 'fpds'"),
        ("--rename=dpds", "AGENT=NAME"),
        ("--rename=dpds=", "not empty"),
        ("--metrics=lamda", "Did you mean lambda"),
        ("--size=3.5x", "--size takes"),
        ("--size=nan", "--size needs a width"),
        ("--label=a}b", "--label takes"),
        ("--math", "--math needs a --caption"),
        ("--pivot=system.num_devices", "does not vary"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, word, message):
    with pytest.raises(DpdsError, match=message):
        plot_with(write_run(tmp_path), word)
    assert not (tmp_path / "figures").exists()


def test_every_figure_has_the_size_that_was_asked_for(tmp_path):
    out = plot_with(write_run(tmp_path), "--size=pagex2.5")
    for name in figure_names(out):
        assert b"/MediaBox [ 0 0 515.52 180 ]" in (out / f"{name}.pdf").read_bytes()
    with pytest.raises(DpdsError, match="--size leaves no room"):
        plot_with(tmp_path, "--size=2x1.2", "--rename=dpds=" + "long " * 20)


def test_figures_lose_their_annotations_and_tables_keep_theirs(tmp_path, sheets):
    write_batch(tmp_path, [{"system__num_devices": n, "power_w": 0.2} for n in (5, 10)])
    for words in ([], ["--no-annotations"]):
        sheets.clear()
        out = plot_with(tmp_path, *words)
        for sheet in sheets[1:]:
            marked = any("its budget" in label or "†" in label for label in sheet.labels)
            assert marked == bool(sheet.title) == (not words)
        assert r"N = 5 $\dagger$" in (out / "results.tex").read_text()


def test_the_caption_and_the_label_are_the_users(tmp_path, sheets):
    words = "--caption=100% ours.", "--label=tab:aoi"
    out = plot_with(write_batch(tmp_path / "one", [{"power_w": 0.2}]), *words)
    caption = r"\caption{100\% ours. $\dagger$ A device broke its budget.}"
    assert caption + "\n\\label{tab:aoi}\n" in (out / "results.tex").read_text()
    jobs = [{"summary": {"violation_tail": 0.25, "aoi_limit": 7.0}}]
    text = plot_with(write_batch(tmp_path / "two", jobs, ["a", "b"]), *words) / "results.tex"
    found = re.findall(r"label{tab:aoi(.*)}", text.read_text())
    assert found == ["-1", "-1-details", "-2", "-2-details"]
    assert "AoI $>$ 7" in text.read_text()


def test_a_caption_holds_mathematics_only_on_request(tmp_path, sheets):
    caption = r"--caption=At $\lambda_0 = 5$, 100%"
    text = (plot_with(write_run(tmp_path), caption, "--math") / "results.tex").read_text()
    assert r"\caption{At $\lambda_0 = 5$, 100\%}" in text
    assert r"At \$\textbackslash{}" in (plot_with(tmp_path, caption) / "results.tex").read_text()


def test_a_pivoted_table_has_the_best_agent_within_budget_in_bold(tmp_path, sheets):
    results = {("fpds", 5): 1, ("fpds", 10): 4, ("dpds", 5): 2, ("dpds", 10): 3, ("cheat", 5): 0.5}
    jobs = [
        {"agent": agent, "system__num_devices": n, "aoi": aoi, "power_w": 0.1 + (agent == "cheat")}
        for (agent, n), aoi in results.items()
    ]
    out = plot_with(write_batch(tmp_path, jobs), "--pivot=system.num_devices")
    rows = [line for line in (out / "results.tex").read_text().splitlines() if " & " in line]
    assert rows == [
        r"Agent & N = 5 & N = 10 \\",
        r"DPDS & 2.00 & \textbf{\boldmath 3.00} \\",
        r"FPDS & \textbf{\boldmath 1.00} & 4.00 \\",
        r"cheat & 0.500 $\dagger$ &  \\",
    ]
    assert "<td><b>3.00</b></td>" in (out / "report.html").read_text()


def test_an_agents_own_figure_reaches_the_tables_and_the_sweeps(tmp_path, sheets):
    jobs = [{"agent": "mine", "system__num_devices": count} for count in (5, 10)]
    write_batch(tmp_path, [*jobs, {}])
    for folder, gain in (("0", -2), ("1", -3)):
        rows = "".join(f"{t},2,0.1,{t * gain},9\n" for t in range(40))
        (tmp_path / folder / files.TRACE).write_text("slot,aoi,power_w,gain,violation\n" + rows)
    out = plot_with(tmp_path, "--metrics=gain,violation,aoi_tail")
    rows = read_rows(out / "results.csv")
    assert [row["gain_tail"] for row in rows] == ["", "-59.0", "-88.5"]
    assert (rows[1]["trace.violation_tail"], rows[1]["violation_tail"]) == ("9.0", "")
    drawn = read_rows(out / "multirun_gain_tail_by_num_devices.csv")
    assert numbers(drawn, "gain_tail") == [-59, -88.5]
    curve = read_rows(out / "multirun_gain_over_time.csv")[:40]
    assert numbers(curve, "gain_median") == [-2 * slot for slot in range(40)]
    low, high = sheets[1].axes.get_ylim()
    assert low < -88.5 and high > -59
    assert (
        "mine, N = 5 & 40 & 1 & -59.0 & 9.00 & 2.00 & 0.300 \\\\"
        in (out / "results.tex").read_text()
    )


def test_agents_without_the_swept_key_are_level_lines(tmp_path, sheets):
    jobs = [{"agent__omega": omega} for omega in (0.1, 0.2)]
    jobs += [{"agent": "fpds", "aoi": 7}, {"agent": "other_system", "system__num_devices": 3}]
    out = plot([write_batch(tmp_path, jobs)])
    rows = read_rows(out / "multirun_aoi_tail_by_omega.csv")
    assert [(row["series"], row["agent.omega"]) for row in rows][1:] == [
        ("DPDS", "0.2"),
        ("FPDS", ""),
    ]
    axes = next(s.axes for s in sheets if s.axes.get_xlabel() == "agent.omega")
    (level,) = (line for line in axes.lines if line.get_color() == STYLES["fpds"][1])
    assert set(level.get_ydata()) == {7}
    assert axes.get_ylim()[1] > 7
    assert 0.05 < axes.get_xlim()[0] < axes.get_xlim()[1] < 0.25


def test_the_distribution_is_the_mean_over_seeds_that_reach_different_ages(
    tmp_path, sheets, capsys
):
    write_batch(
        tmp_path, [{"seed": s, "aoi": s, "summary": {"violation_tail": 0.0}} for s in (0, 1)]
    )
    for folder, text in (("0", "0,0.5\n1,0.0\n"), ("1", "0,0.7\n1,0.2\n2,0.1\n3,0.0\n")):
        (tmp_path / folder / files.DISTRIBUTION).write_text("aoi,share_above\n" + text)
    path = plot([tmp_path]) / "multirun_aoi_distribution.csv"
    assert numbers(read_rows(path), "share_above") == pytest.approx([0.6, 0.1, 0.05, 0])
    (tmp_path / "1" / files.DISTRIBUTION).write_text("aoi,share_above\n0,0.7\n")
    plot([tmp_path])
    assert not path.exists()
    assert "it ends early" in capsys.readouterr().out


def test_no_two_agents_share_a_name_a_colour_or_a_marker():
    assert [len(set(column)) for column in zip(*STYLES.values(), strict=True)] == [len(STYLES)] * 3
