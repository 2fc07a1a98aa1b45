"""Figures of single devices: where they stand or go, and how one's age rises and falls."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dpds.core import files
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.sheet import Sheet
from dpds.report.labels import group_label
from dpds.report.loading.find import Results
from dpds.report.loading.jobs import StoredRun
from dpds.report.loading.traces import read_device_ages, read_devices, read_paths
from dpds.report.stats.groups import Group, lead_of, split
from dpds.report.stats.runs import Row, as_rows
from dpds.report.verdicts.paper import SYSTEM

_MOST_NUMBERED = 30
_SAWTOOTH_SLOTS, _TWO_AGES_SLOTS = 150, 60


def draw_map(gallery: Gallery, runs: Sequence[StoredRun], results: Results) -> None:
    """The layout of the run that is nearest the paper's size, unless the gallery has it.

    A run whose devices move comes first, and has their paths drawn.
    """
    size = "system.num_devices"
    for run in sorted(runs, key=lambda r: (not _moves(r), abs(r.settings[size] - SYSTEM[size]))):
        stopped = run.summary["status"] != "running"  # only then are its paths written
        with results.noting(run.folder):
            devices, paths = read_devices(run), read_paths(run) if stopped and _moves(run) else None
            break
    else:
        return
    side_m = run.settings["system.area_m"]
    stations = run.summary.get("stations_m") or [(side_m / 2, side_m / 2)]
    rows = as_rows(devices)
    rows += [{"device": "base station", "x_m": x, "y_m": y, "distance_m": 0} for x, y in stations]
    places = [(row["x_m"], row["y_m"]) for row in rows]
    noun = "base stations" if len(stations) > 1 else "base station"
    caption = f"The {len(devices)} devices and the {noun} of {run.folder}."
    if paths is not None:
        rows += as_rows(paths)
        count = paths["device"].nunique()
        whose = "their paths" if count == len(devices) else f"the paths of the first {count}"
        caption += f" The lines are {whose} up to slot {paths['slot'].max():,}."
    drawn = [(row["x_m"], row["y_m"]) for row in rows]
    if any(drawn == [(r.get("x_m"), r.get("y_m")) for r in p.rows] for p in gallery.pictures):
        return
    with gallery.sheet("device_map", caption, 3.3) as sheet:
        axes, label = sheet.axes, "Device at slot 0" if _moves(run) else "Device"
        sheet.key(axes.plot(devices["x_m"], devices["y_m"], "o", color="0.35")[0], label)
        if paths is not None:
            _draw_paths(sheet, paths)
        (marks,) = axes.plot(*np.transpose(stations), "k^", markersize=7, fillstyle="none")
        sheet.key(marks, "Base station")
        if len(devices) <= _MOST_NUMBERED:
            for number, spot in enumerate(_number_spots(np.array(places), len(devices), side_m)):
                axes.text(spot[0], spot[1], str(number), ha="center", va="center_baseline")
        axes.update_datalim([(0, 0), (side_m, side_m)])
        axes.margins(0.07)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        sheet.drawn = "x: x_m; y: y_m"
        sheet.rows = [row | {"runs": str(run.folder)} for row in rows]


def draw_sawtooths(
    gallery: Gallery, name: str, groups: Sequence[Group], keys: Sequence[str], results: Results
) -> None:
    """The farthest device's AoI in each agent's first run that has a trace per device.

    A second figure has its two ages side by side. A run that experiments share is drawn once.
    """
    traced = [
        (group, run)
        for group in groups
        for run in group.runs
        if (run.folder / files.DEVICE_TRACE).exists()
    ]
    for (group, run), *_ in split(traced, lambda pair: pair[0].agent):
        if run.folder not in gallery.sawtooths:
            gallery.sawtooths.add(run.folder)
            with results.noting(run.folder):
                _draw_ages(gallery, name, group, run, group_label(group, keys))


def _draw_ages(gallery: Gallery, name: str, group: Group, run: StoredRun, label: str) -> None:
    distances_m = read_devices(run)["distance_m"].to_numpy()
    device, colour = int(distances_m.argmax()), gallery.look(group.agent)["color"]
    ages = read_device_ages(run, device, _SAWTOOTH_SLOTS)
    label += f", seed {run.seed}" if run.finished else f", seed {run.seed}, unfinished"
    title, which = (
        f"{label}: device {device}, at {distances_m[device]:.0f} m",
        "the farthest device",
    )
    if _moves(run):
        title, which = f"{title} in slot 0", "the device that starts farthest"
    about = {"series": label, "device": device, "runs": run.folder}
    lead = lead_of([group])
    if lead.age in ages:
        caption = f"The {lead.age_noun} of {which} in the last {len(ages)} slots of {run.folder}."
        with gallery.sheet(f"{name}_sawtooth_{group.agent}", caption, 1.7) as sheet:
            (line,) = sheet.axes.plot(ages["slot"], ages[lead.age], color=colour, linewidth=0.8)
            sheet.key(line, title)
            _finish_ages(sheet, ages[["slot", lead.age]], about, lead.age_noun)
    if "receiver_aoi" in ages:
        both = ages.tail(_TWO_AGES_SLOTS)
        caption = f"Both ages of {which} in the last {len(both)} slots of {run.folder}."
        with gallery.sheet(f"{name}_two_ages_{group.agent}", caption, 1.9) as sheet:
            sheet.title = title
            for age, words, shade in (
                ("receiver_aoi", "Receiver's age", "0.25"),
                ("aoi", "Head task's age", colour),
            ):
                (line,) = sheet.axes.step(both["slot"], both[age], where="post", color=shade)
                sheet.name(line, words)
            _finish_ages(sheet, both, about, "AoI")
    if lead.age not in ages:
        raise DpdsError(f"it has no {files.DEVICE_OUTCOMES}, so no device's age is drawn")


def _finish_ages(sheet: Sheet, ages: pd.DataFrame, about: Row, noun: str) -> None:
    sheet.axes.set(xlabel="Time (slots)", ylabel=f"{noun[0].upper()}{noun[1:]} (slots)")
    sheet.axes.xaxis.set_major_formatter("{x:,.0f}")
    sheet.axes.locator_params(nbins=5, integer=True)
    sheet.drawn = f"x: slot; y: {' and '.join(ages.columns[1:])}"
    sheet.rows = [about | row for row in as_rows(ages)]


def _moves(run: StoredRun) -> bool:
    return "system.mobility._target_" in run.settings


def _draw_paths(sheet: Sheet, paths: pd.DataFrame) -> None:
    lines = [
        sheet.axes.plot(path["x_m"], path["y_m"], linewidth=0.7, zorder=1)[0]
        for _, path in paths.groupby("device")
    ]
    sheet.key(lines[0], f"Path to slot {paths['slot'].max():,}")


def _number_spots(places: Floats, count: int, side_m: float) -> Floats:
    """Beside each of the first `count` places, the spot that is farthest from all else."""
    reach_m = 0.04 * max(side_m, np.ptp(places))
    angles = np.arange(1, 9) * np.pi / 4
    steps = reach_m * np.column_stack([np.cos(angles), np.sin(angles)])
    taken = places.astype(float)
    for index, place in enumerate(places[:count]):
        others = np.delete(taken, index, axis=0)
        room_m = np.linalg.norm((place + steps)[:, None] - others, axis=2).min(axis=1)
        # Capped, so that numbers with room enough all sit on the same side.
        taken = np.vstack([taken, place + steps[np.minimum(room_m, 2 * reach_m).argmax()]])
    return taken[len(places) :]
