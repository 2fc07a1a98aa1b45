"""What a reader takes from a figure: medians, ranges, ratios, and which name is whose."""

import itertools

import numpy as np
import pytest
from matplotlib.markers import CARETUP

from dpds.core import files
from dpds.report import Options, plot
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import STYLES
from tests.report.folders import figure_names, numbers, read_rows, write_batch, write_bound

RENDER = Sheet.render  # which the fixture `sheets` replaces
ENDS = ("median", "min", "max")
CROWD = {
    "dpds": (1.87, 0.0996),
    "dpl": (1.95, 0.099),
    "lpo": (8.9, 0.3),
    "coo": (15, 0.199),
    "pds": (42, 0.086),
    "qlearning": (0.43, 0.07),
    "dpds_steered": (0.303, 0.05),
    "lyapunov": (0.301, 0.0129),
    "fpds": (0.301, 0.0125),
    "npds": (0.301, 0.0125),
    "mine": (0.301, 0.013),
}


def seeds(aois, powers_w=(0.01, 0.02, 0.09), **job):
    pairs = enumerate(zip(aois, powers_w, strict=True))
    return [{"seed": seed, "aoi": aoi, "power_w": w} | job for seed, (aoi, w) in pairs]


def named(sheet):
    """The points of each named line."""
    lines = (line for line in sheet.axes.lines if line.get_label() in sheet.labels)
    return {line.get_label(): line.get_xydata().tolist() for line in lines}


def bars(sheet):
    """Each bar as its axis, its place on the other axis, and its ends."""
    found = []
    for line in sheet.axes.lines:
        if line.get_marker() in ("|", "_") and np.isnan(line.get_xydata()[-1]).any():
            which = "x" if line.get_marker() == "|" else "y"
            for (x0, y0), (x1, y1), _ in line.get_xydata().reshape(-1, 3, 2).tolist():
                found.append((which, y0, x0, x1) if which == "x" else (which, x0, y0, y1))
    return found


def sheet_of(sheets, column):
    return next(sheet for sheet in sheets if column in sheet.drawn)


def test_the_tradeoff_has_medians_ranges_and_the_limits_of_the_least_budget(tmp_path, sheets):
    write_batch(tmp_path, [{"agent": "lpo", "aoi": 9}, *seeds([1, 2, 6])], ["benchmarks"])
    write_bound(tmp_path / "own", 0.4)
    write_bound(tmp_path / "lpo", 0.35, agent__budget_factor=3.0)
    row, _ = read_rows(plot([tmp_path]) / "benchmarks_tradeoff.csv")
    assert [float(row[f"aoi_tail_{end}"]) for end in ENDS] == [2, 1, 6]
    assert row["drawn"].startswith("x: power_w_tail_median with bars from power_w_tail_min to")
    sheet = sheet_of(sheets, "x: power_w_tail")
    assert named(sheet)["DPDS"] == [pytest.approx([0.02, 2])]
    assert named(sheet)["Lower bound: 0.4"][-1] == [0.1, 0.4]
    assert [bar[1:] for bar in bars(sheet)] == [
        pytest.approx(bar) for bar in ((2, 0.01, 0.09), (0.02, 1, 6))
    ]
    assert "Budget: 0.1 W" in [text.get_text() for text in sheet.axes.texts]


def test_a_tradeoff_compares_agents_on_one_system_only(tmp_path, sheets):
    jobs = [{}, {"agent": "fpds"}, {"agent": "dpl", "system__num_devices": 3}]
    out = plot([write_batch(tmp_path, jobs, ["benchmarks"])])
    assert [name for name in figure_names(out) if "tradeoff" in name] == ["benchmarks_tradeoff"]
    assert [row["agent"] for row in read_rows(out / "benchmarks_tradeoff.csv")] == ["dpds", "fpds"]
    assert "Floor: 0.3" in named(sheet_of(sheets, "x: power_w_tail"))


def test_a_tradeoff_weighs_the_aoi_where_weights_differ(tmp_path, sheets):
    summary = {"weighted_aoi_tail": 7.0, "weighted_aoi_floor": 0.2}
    job = {"system__num_devices": 2, "system__weights": [3, 1], "summary": summary}
    plot([write_batch(tmp_path, [job, job | {"agent": "fpds"}])])
    found = named(sheet_of(sheets, "x: power_w_tail"))
    assert found["FPDS"][0][1] == 7
    assert "Floor: 0.2" in found


def test_a_stray_seed_moves_neither_a_curve_nor_its_axis(tmp_path, sheets):
    out = plot([write_batch(tmp_path, seeds([1, 2, 6000]), ["ddpg"])])
    last = read_rows(out / "ddpg_aoi.csv")[-1]
    assert [float(last[f"aoi_running_{end}"]) for end in ENDS] == [2, 1, 6000]
    sheet = sheet_of(sheets, "aoi_running_median")
    assert {y for _, y in named(sheet)["DPDS"]} == {2}
    assert {bar[2:] for bar in bars(sheet)} == {(1, 6000)}
    assert sheet.axes.get_ylim()[1] < 3
    RENDER(sheet)
    (arrows,) = (line for line in sheet.axes.lines if line.get_marker() == CARETUP)
    assert set(arrows.get_ydata()) == {sheet.axes.get_ylim()[1]}


def test_the_distribution_is_drawn_while_its_median_is_above_zero(tmp_path, sheets):
    write_batch(tmp_path, seeds([1, 2, 6], summary={"violation_tail": 0.0}), ["ddpg"])
    for folder, text in enumerate(("0,0.1\n1,0\n", "0,0.2\n1,0\n", "0,0.9\n1,0.5\n2,0\n")):
        (tmp_path / str(folder) / files.DISTRIBUTION).write_text("aoi,share_above\n" + text)
    rows = read_rows(plot([tmp_path]) / "ddpg_aoi_distribution.csv")
    assert numbers(rows, "share_above_max") == [0.9, 0.5, 0]
    assert named(sheets[-1]) == {"DPDS": [[0, 0.2]]}


def test_each_point_of_the_frontier_is_divided_by_its_own_bound(tmp_path, sheets):
    jobs = [job for n in (5, 10, 20) for job in seeds([1, 2, 600], system__num_devices=n)]
    write_batch(tmp_path, jobs, ["frontier"])
    write_bound(tmp_path / "a", 0.5, system__num_devices=5)
    assert not any("ratio" in name for name in figure_names(plot([tmp_path])))
    write_bound(tmp_path / "b", 0.8, system__num_devices=20)
    rows = read_rows(plot([tmp_path]) / "frontier_aoi_tail_ratio_by_num_devices.csv")
    assert [[row[f"aoi_tail_ratio_{end}"] for end in ENDS] for row in rows] == [
        ["4.0", "2.0", "1200.0"],
        ["", "", ""],
        ["2.5", "1.25", "750.0"],
    ]
    sheet = sheet_of(sheets, "ratio")
    np.testing.assert_equal(named(sheet)["DPDS"], [[5, 4], [10, np.nan], [20, 2.5]])
    (_, one), (_, two) = sheet.axes.transData.transform([(5, 1), (5, 2)])
    assert two - one > 0.5 * sheet.axes.bbox.height
    assert named(sheet_of(sheets, "aoi_tail_median"))["DPDS"] == [[5, 2], [10, 2], [20, 2]]


def test_every_csv_names_the_columns_that_are_drawn(tmp_path, sheets):
    out = plot([write_batch(tmp_path, [{}, {"agent__omega": 0.1}, {"agent": "fpds"}])])
    for name in figure_names(out):
        row = read_rows(out / f"{name}.csv")[0]
        columns = {word.strip(";,") for word in row["drawn"].split() if "_" in word}
        assert columns and columns <= row.keys(), name


@pytest.mark.parametrize(("count", "height_in"), [(11, None), (11, 2.4), (8, 2.4), (3, 1.5)])
def test_names_in_a_crowd_are_apart_and_on_the_page(tmp_path, sheets, count, height_in):
    jobs = [{"agent": agent, "aoi": aoi, "power_w": w} for agent, (aoi, w) in CROWD.items()]
    options = Options(annotations=False, height_in=height_in)
    plot([write_batch(tmp_path, jobs[:count], ["benchmarks"])], options=options)
    for column in ("aoi_running", "power_w_running"):
        RENDER(sheet := sheet_of(sheets, column))
        sheet.figure.draw_without_rendering()
        texts = [*sheet.axes.texts, *(t for legend in sheet.figure.legends for t in legend.texts)]
        boxes = {" ".join(text.get_text().split()): text.get_window_extent() for text in texts}
        assert named(sheet).keys() <= boxes.keys()
        for one, other in itertools.combinations(boxes, 2):
            assert not boxes[one].padded(-1).overlaps(boxes[other].padded(-1)), (one, other)
        for box in (*boxes.values(), sheet.axes.yaxis.label.get_window_extent()):
            assert all(sheet.figure.bbox.contains(*corner) for corner in box.corners())
        if column == "aoi_running" and not height_in:
            heights = [boxes[STYLES[agent][0]].y0 for agent in ("fpds", "dpds", "pds")]
            assert heights == sorted(heights)


def test_the_points_of_a_tradeoff_are_named_in_the_legend(tmp_path, sheets):
    plot([write_batch(tmp_path, [{}, {"agent": "fpds"}], ["benchmarks"])])
    RENDER(sheet := sheet_of(sheets, "x: power_w_tail"))
    assert [text.get_text() for text in sheet.figure.legends[0].texts][:2] == ["DPDS", "FPDS"]


def test_an_axis_fits_values_that_lie_close_together(tmp_path, sheets):
    jobs = [{"aoi": aoi, "system__num_devices": n} for n, aoi in ((5, 0.298), (10, 0.324))]
    plot([write_batch(tmp_path, jobs, ["num_devices"])])
    low, high = sheet_of(sheets, "aoi_tail_median").axes.get_ylim()
    assert 0.29 < low < 0.298 and 0.324 < high < 0.33


@pytest.mark.parametrize("margin", [True, False])
def test_names_with_no_room_go_to_the_legend(margin):
    gallery = Gallery(set(), options=Options(width_in=2, height_in=2.3))
    with gallery.sheet("crowd", "") as sheet:
        sheet.margin = margin
        for level in range(20):
            sheet.name(sheet.axes.axhline(level), f"n{level}")
    (legend,) = sheet.figure.legends
    assert len(legend.texts) == len(sheet.axes.lines) == 20
    assert not sheet.axes.texts
