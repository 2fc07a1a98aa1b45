"""Reports on systems that depart from the paper's, and on results that cannot be true."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import dpds
from dpds.core import files
from dpds.core.plausible import below_bound
from dpds.report.latex import LATEX
from dpds.report.render import to_latex
from dpds.runs.display import job_report
from dpds.store import Store, key
from dpds.summaries import leading
from tests.report.folders import figure_names, read_rows, write_batch, write_bound

SHORT = ("slots=200", "system.num_devices=2", "hydra.launcher.n_jobs=1", "hydra.sweep.dir=runs")


def test_a_report_leads_with_the_receivers_age_and_shows_what_is_dropped(cli, sheets):
    world = ("system.objective=receiver_age", "system/queue=preempt", "system.e_max_watts=0.001")
    cli("-m", "agent=max_age,qlearning", *world, "record.per_device=true", *SHORT)
    cli("plot", "runs")
    main = Path("runs/figures/results.tex").read_text().split(r"\end{table*}")[0]
    assert main.index("Receiver") < main.index("dropped") < main.index("Mean AoI")
    assert "Q-learning" in main and "acts as if in the paper's world" in main
    rows = {row["agent"]: row for row in read_rows(Path("runs/figures/results.csv"))}
    assert rows["qlearning"]["ignores"] and rows["qlearning"]["objective"] == "receiver_age"
    names = figure_names(Path("runs/figures"))
    assert {"multirun_receiver_aoi_tail", "multirun_dropped_share_tail"} <= names
    assert (
        "y: receiver_aoi_tail" in read_rows(Path("runs/figures/multirun_tradeoff.csv"))[0]["drawn"]
    )
    drawn = pd.read_csv("runs/figures/multirun_two_ages_max_age.csv")
    recorded = pd.read_csv("runs/0/device_outcomes.csv").query("device == 1").tail(len(drawn))
    assert list(drawn.receiver_aoi) == list(recorded.receiver_aoi)
    cli("plot", "runs", "--metrics", "aoi_tail")
    assert "dropped" in Path("runs/figures/results.tex").read_text()


def test_the_tail_of_the_receivers_age_is_shown_also_from_a_store_and_never_the_heads(cli, sheets):
    run = dpds.run("agent=max_weight", "system=v2/classic", "slots=200", "record.per_device=true")
    Store(Path("kept")).add(run.folder)
    Store(Path("kept")).unpack(key(run.config), Path("copy"))
    cli("plot", "copy")
    out, share = Path("copy/figures"), run.summary["receiver_violation_tail"]
    assert share > 0.2 and run.summary["violation_tail"] == 0
    assert f"<td>{share:.3f}</td>" in (out / "report.html").read_text()
    assert "Share with AoI" not in (out / "report.html").read_text()
    drawn = pd.read_csv(out / "run_aoi_distribution.csv").set_index("aoi").share_above
    assert drawn[5] == pytest.approx(share)
    for name in ("run_sawtooth_max_weight", "run_two_ages_max_weight"):
        assert pd.read_csv(out / f"{name}.csv").receiver_aoi.max() > 2

    # The last release measured the head's age alone.
    old = {k: v for k, v in run.summary.items() if k not in leading(run.summary).details}
    files.write_json(Path("copy", files.SUMMARY), old)
    assert "lacks the distribution of its objective's age" in cli("plot", "copy")
    assert "run_aoi_distribution" not in figure_names(out)
    with pytest.raises(dpds.DpdsError, match="older than the distribution"):
        _ = dpds.load("copy").aoi_distribution


def test_seeds_with_equal_head_ages_differ_in_the_receivers():
    world = {"system__objective": "receiver_age", "agent": "mine"}
    jobs = [
        world | {"seed": seed, "summary": {"receiver_aoi_tail": age}}
        for seed, age in enumerate((13.5, 10.5, 12.0))
    ]
    (row,) = dpds.load(write_batch(Path("runs"), jobs)).means.to_dict("records")
    assert (row["seeds"], row["receiver_aoi_tail"]) == (3, 12) and row["receiver_aoi_tail_low"] < 11


def test_an_agent_without_the_key_is_a_level_line_on_the_users_axes():
    jobs = [{"agent__omega": 0.1}, {"agent__omega": 0.2}, {"agent": "fpds", "aoi": 7}]
    axes = Figure().subplots()
    dpds.load(write_batch(Path("runs"), jobs)).plot("aoi_tail", "agent.omega", axes)
    assert [text.get_text() for text in axes.get_legend().texts] == ["DPDS", "FPDS"]
    assert axes.containers[-1].lines[0].get_xydata().tolist() == [[0.1, 7], [0.2, 7]]


def test_runs_without_a_budget_have_no_mark_and_no_line(cli, sheets):
    free = {"budget_w": None, "worst_budget_ratio": None, "devices_over_budget": []}
    jobs = [{"agent": name, "power_w": 5, "summary": free} for name in ("fpds", "mine")]
    cli("plot", write_batch(Path("runs"), jobs))
    assert "multirun_tradeoff" in figure_names(Path("runs/figures"))
    texts = [label for sheet in sheets for label in sheet.labels]
    texts.append(Path("runs/figures/report.html").read_text())
    assert not any("†" in text or "Budget" in text for text in texts)
    assert not dpds.load("runs").table.broke_budget.any()
    run = dpds.run("agent=random_actions", "slots=4")
    report = job_report(run.summary | free, run.folder)
    assert "no budget" in report and "Budgets" not in report


def test_a_table_too_wide_or_long_for_the_page_continues():
    row = {f"Column {n}": f"{n}.123 ± 0.045" for n in range(20)}
    latex = to_latex([{"Agent": f"agent {n}"} | row for n in range(60)], "Wide.", "tab:wide")
    lines = [line.split(" & ") for line in latex.splitlines() if line.startswith("agent 59")]
    assert max(map(len, lines)) <= 8 and latex.count("tab:wide") == 1
    cells = [cell.removesuffix(r" \\") for line in lines for cell in line[1:]]
    assert cells == [text.translate(LATEX) for text in row.values()]
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\textwidth=6.5in\textheight=9in\begin{document}"
        Path("wide.tex").write_text(page + latex + r"\end{document}", encoding="utf-8")
        log = subprocess.check_output(["pdflatex", "-halt-on-error", "wide.tex"], input=b"")
        assert b"Overfull" not in log and b"too large" not in log


@pytest.mark.parametrize(
    ("aoi", "power_w", "flagged"), [(0.3, 0.1, True), (1.05, 0.1, False), (0.3, 0.2, False)]
)
def test_a_result_below_the_bound_is_flagged_unless_it_overspent(
    cli, sheets, aoi, power_w, flagged
):
    write_batch(Path("runs"), [{"agent": "mine", "slots": 2000, "aoi": aoi, "power_w": power_w}])
    write_bound(Path("runs/bound"), 1.1)
    cli("plot", "runs")
    assert read_rows(Path("runs/figures/results.csv"))[0]["below_bound"] == str(flagged)
    assert (r"mine \P{}" in Path("runs/figures/results.tex").read_text()) == flagged
    assert ("mine ¶" in Path("runs/figures/report.html").read_text()) == flagged


def test_a_short_run_may_be_below_the_bound_by_chance():
    assert below_bound(0.3, 1.1, 20_000) and not below_bound(0.0, 1.1, 40, 3)


def test_greek_letters_and_signs_become_mathematics():
    assert "β ≤ 2, café".translate(LATEX) == r"$\beta$ $\leq$ 2, café"
    assert "(U+4E2D)" in "中".translate(LATEX)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_takes_any_character():
    codes = [*range(1, 0x250), *range(0x300, 0x460), *range(0x2000, 0x2300), 0x4E2D, 0x1F600]
    lines = [rf"\caption{{a{chr(code).translate(LATEX)}b}}" for code in codes]
    tables = "".join(rf"\begin{{table}}{line}\end{{table}}\clearpage" + "\n" for line in lines)
    document = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    Path("all.tex").write_text(document, encoding="utf-8")
    ran = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True, input=b"")
    assert ran.returncode == 0, ran.stdout[-500:]


def test_a_change_gets_a_moving_average_and_every_station_is_on_the_map(cli, sheets):
    change = "system/change=step", "system.change.slot=200", "system.change.rate=0.9"
    world = "system.num_devices=3", "system.stations_m=[[20,50],[80,50]]", "system/penalty=power"
    run = dpds.run("agent=random_actions", "slots=400", *world, *change, out="run")
    cli("plot", "run")
    drawn = pd.read_csv("run/figures/run_recovery.csv")
    expected = run.trace.penalty.rolling(10, min_periods=1).mean()
    assert drawn.penalty_moving.tolist() == pytest.approx(expected.tolist())
    places = pd.read_csv("run/figures/device_map.csv").query("device == 'base station'")
    assert places.x_m.tolist() == [20, 80]
    (the_map,) = (sheet for sheet in sheets if sheet.axes.get_xlabel() == "x (m)")
    assert [text.get_text() for text in the_map.axes.texts] == ["0", "1", "2"]


def test_inspect_gives_each_device_its_share_of_all_stations_bands(cli, undrawn):
    stations = "system.stations_m=[[20,50],[80,50]]"
    dpds.run("agent=fixed_value", "system.num_devices=6", stations, "slots=60", out="run")
    cli("inspect", "run")
    devices = pd.read_csv("run/inspection/stations.csv")
    assert 0.5 < devices.band_share.sum() <= 1
    assert (devices.filter(like="bits_to_station_").sum() > 0).tolist() == [True, True]
