"""Which figures are drawn, what they hold, and the files that they become."""

import itertools
import re
import subprocess
import sys

import matplotlib.image
import pytest

from dpds.core import files
from dpds.report import plot
from dpds.report.figures.sheet import Sheet
from tests.report.folders import figure_names, numbers, read_rows, write_batch, write_run


def series(path, *columns):
    lines = {}
    for row in read_rows(path):
        lines.setdefault(row["series"], []).append(tuple(float(row[name]) for name in columns))
    return lines


def test_a_sweep_draws_the_metric_that_its_axis_names(tmp_path, sheets):
    jobs = [
        {"agent": agent, "system__num_devices": count, "aoi": [0] * 20 + [count * factor] * 20}
        for agent, factor in (("lpo", 4), ("dpds", 1))
        for count in (20, 10)
    ]
    out = plot([write_batch(tmp_path, jobs, ["num_devices"])])
    assert series(out / "num_devices_aoi_mean.csv", "system.num_devices", "aoi_mean") == {
        "DPDS": [(10, 5), (20, 10)],
        "LPO (3× budget)": [(10, 20), (20, 40)],
    }
    drawn = {
        sheet.axes.get_ylabel(): line.get_xydata().tolist()
        for sheet in sheets[1:]
        for line in sheet.axes.lines
        if line.get_marker() == "^"
    }
    assert drawn == {
        "AoI, whole-run mean (slots)": [[10, 20], [20, 40]],
        "AoI, tail mean (slots)": [[10, 40], [20, 80]],
    }


def test_the_frontiers_arms_share_one_point(tmp_path, sheets):
    points = [(15, 0.1), (100, 0.1), (15, 0.01)]
    jobs = [
        {"agent": "fpds", "system__num_devices": n, "system__e_max_watts": w} for n, w in points
    ]
    out = plot([write_batch(tmp_path, jobs, ["frontier"])])
    keys = ("system.num_devices", "system.e_max_watts")
    by_size = series(out / "frontier_aoi_tail_by_num_devices.csv", keys[0], "budget_w")
    by_budget = series(out / "frontier_aoi_tail_by_e_max_watts.csv", keys[1])
    assert by_size == {"FPDS": [(15, 0.1), (100, 0.1)]}
    assert by_budget == {"FPDS": [(0.01,), (0.1,)]}
    assert [sheet.axes.get_yscale() for sheet in sheets[1:]] == ["log", "log"]


def test_an_extra_key_gives_its_own_series_and_a_lone_point_is_kept(tmp_path, sheets):
    jobs = [
        {"system__budget_multiplier": multiplier, "agent__hinge": hinge}
        for multiplier, hinge in itertools.product((1.0, 2.0), (True, False))
    ]
    out = plot([write_batch(tmp_path, [*jobs, {"agent": "fpds"}], ["energy_budget"])])
    assert series(out / "energy_budget_aoi_mean.csv", "system.budget_multiplier") == {
        "DPDS, hinge on": [(1,), (2,)],
        "DPDS, hinge off": [(1,), (2,)],
        "FPDS": [(1,)],
    }


@pytest.mark.parametrize("experiments", [[], ["num_devices"]])
@pytest.mark.parametrize("short", [[5], [5, 10], [5, 10, 15]], ids=str)
def test_a_run_of_another_length_stays_in_the_figure(tmp_path, sheets, short, experiments):
    jobs = [{"system__num_devices": count} for count in short]
    jobs.append({"system__num_devices": 10, "seed": 1, "slots": 80})
    out = plot([write_batch(tmp_path, jobs, experiments)])
    name = "num_devices_aoi_tail" if experiments else "multirun_aoi_tail_by_num_devices"
    assert series(out / f"{name}.csv", "system.num_devices") == {
        "DPDS, 40 slots": [(count,) for count in short],
        "DPDS, 80 slots": [(10,)],
    }


def test_what_a_figure_leaves_out_is_named(tmp_path, sheets, capsys):
    plot([write_batch(tmp_path, [{}, {"system__num_devices": 5}, {"agent__omega": 0.1}])])
    printed = capsys.readouterr().out
    assert (
        "num_devices leave out what has no neighbour in that key: DPDS, N = 15, omega = 0.1"
        in printed
    )


def test_an_agents_own_keys_are_not_taken_for_a_sweep(tmp_path, sheets):
    jobs = [{"agent": agent} for agent in ("mine", "fpds", "addpg", "coo", "dpds")]
    out = plot([write_batch(tmp_path, jobs)])
    labels = ["DPDS", "COO (2× budget)", "A-DDPG", "FPDS", "mine"]
    assert list(series(out / "multirun_aoi_tail.csv")) == labels
    assert not any("_by_" in name for name in figure_names(out))


def test_every_numeric_key_of_an_unknown_experiment_is_an_axis(tmp_path, sheets):
    jobs = [
        {"system__noise_w": noise_w, "agent__omega": omega, "agent__objective": objective}
        for noise_w, omega, objective in itertools.product((1e-11, 1e-9), (0.1, 0.2, 0.3), "ab")
    ]
    out = plot([write_batch(tmp_path, jobs, ["../My study"])])
    assert len(series(out / "my_study_aoi_mean_by_noise_w.csv")) == 6
    by_omega = series(out / "my_study_power_w_tail_by_omega.csv", "agent.omega")
    assert by_omega["DPDS, noise_w = 1e-09, objective = b"] == [(0.1,), (0.2,), (0.3,)]
    assert "system.noise_w (W)" in {sheet.axes.get_xlabel() for sheet in sheets}


def test_too_many_curves_go_on_to_another_figure(tmp_path, sheets):
    jobs = [{"agent__lambda_init": start} for start in range(13)]
    out = plot([write_batch(tmp_path, jobs, ["lambda_init"])])
    first, second = (series(out / f"lambda_init_aoi{end}.csv") for end in ("", "_2"))
    assert [*first, *second] == [f"DPDS, initial λ = {start}" for start in range(13)]


def test_the_sawtooth_is_the_farthest_devices_last_slots(tmp_path, sheets):
    write_run(tmp_path, system__num_devices=2)
    (tmp_path / files.DEVICES).write_text("device,x_m,y_m,distance_m\n0,50,55,5\n1,50,90,40\n")
    rows = "".join(f"{t},{i},{t % 7 * i}\n" for t in range(9000) for i in range(2))
    (tmp_path / files.DEVICE_TRACE).write_text(f"slot,device,aoi\n{rows}9000,1,9")
    out = plot([tmp_path])
    drawn = series(out / "run_sawtooth_dpds.csv", "slot", "aoi")
    assert drawn == {"DPDS, seed 0": [(t, t % 7) for t in range(8850, 9000)]}
    assert numbers(read_rows(out / "device_map.csv"), "y_m") == [55, 90, 50]


def test_a_run_that_experiments_share_has_one_sawtooth(tmp_path, sheets):
    write_batch(tmp_path, [{"system__num_devices": 1}], experiments=["benchmarks", "lambda_init"])
    (tmp_path / "0" / files.DEVICE_TRACE).write_text("slot,device,aoi\n0,0,0\n1,0,1\n")
    assert len(list(plot([tmp_path]).glob("*sawtooth*.csv"))) == 1


def test_the_page_says_when_the_system_is_not_the_papers(tmp_path, sheets):
    out = plot([write_run(tmp_path, system__num_devices=2)])
    assert "s system: system.num_devices=2.</p>" in (out / "report.html").read_text()


def test_a_run_of_one_slot_and_no_age_is_drawn_without_warnings(tmp_path, no_warnings):
    out = plot([write_run(tmp_path, aoi=0, power_w=0, slots=1, system__num_devices=1)])
    assert figure_names(out) == {"device_map", "run_aoi", "run_power"}


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    """A report on agents with awkward names, and the boxes and legend of each figure."""
    folder, drawn, render = tmp_path_factory.mktemp("rendered"), [], Sheet.render

    def measure(sheet):
        contents, (legend,) = render(sheet), sheet.figure.legends
        boxes = (sheet.figure.bbox, legend.get_window_extent(), sheet.axes.get_tightbbox())
        drawn.append((*(box.frozen() for box in boxes), [t.get_text() for t in legend.texts]))
        return contents

    jobs = [{"agent": name} for name in ("_a $x^$ & <b>", "=SUM(A1)", "long name " * 8)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Sheet, "render", measure)
        return plot([write_batch(folder, jobs, ["ablation"])]), drawn


def test_files_are_fit_for_a_column(rendered):
    out, _ = rendered
    assert len(figure_names(out)) == 5
    for name in figure_names(out):
        pdf = (out / f"{name}.pdf").read_bytes()
        assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        assert matplotlib.image.imread(out / f"{name}.png").shape[1] == 3.5 * 300
        assert all(row["runs"] for row in read_rows(out / f"{name}.csv"))


def test_legends_hide_no_data_and_nothing_is_clipped(rendered):
    for page, legend, axes, _ in rendered[1]:
        assert not legend.overlaps(axes)
        assert all(page.contains(*corner) for box in (legend, axes) for corner in box.corners())


def test_a_users_text_stays_text(rendered):
    out, drawn = rendered
    assert "_a $x^$ & <b>" in drawn[-1][-1]
    assert read_rows(out / "results.csv")[0]["agent"] == "'=SUM(A1)"
    assert r"\_a \$x\textasciicircum{}\$ \& $<$b$>$ &" in (out / "results.tex").read_text()
    page = (out / "report.html").read_text()
    assert "_a $x^$ &amp; &lt;b&gt;" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 5


def test_plotting_needs_no_heavy_library():
    code = "import sys, dpds.report.command; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "numba", "hydra", "omegaconf", "matplotlib.pyplot"} & set(loaded)
