"""The figures of `inspect`. Each takes the table that is written beside it."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dpds.system.departures import SPENDING_MORE
from dpds.system.params import System

_WIDTH_IN = 7.16
_BLUE, _ORANGE, _RED, _GREY = "#0072B2", "#E69F00", "#D55E00", "0.35"
_EMPTY = "0.9"  # shades the slots in which the queue is empty
_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5}
_ACTIONS = {
    "cpu_hz": ("CPU frequency (GHz)", 1e-9),
    "tx_power_w": ("Transmit power (W)", 1.0),
    "bandwidth_hz": ("Bandwidth (MHz)", 1e-6),
    "value": ("Learnt value", 1.0),
}


def by_device(devices: pd.DataFrame, age: str) -> Figure:
    """Each device's age, its power by use, and its share of the band."""
    figure, (ages, power, band) = _stack(3, 5.2, height_ratios=(1, 1.3, 0.7))
    numbers = devices["device"]
    worst = int(devices[age].to_numpy().argmax())
    ages.bar(numbers, devices[age], color=[_RED if i == worst else _BLUE for i in numbers])
    words = f"Device {worst} has the highest, and is {devices['distance_m'][worst]:.0f} m away"
    ages.set_title(words, loc="left", color=_RED)
    ages.set_ylabel("Receiver's AoI (slots)" if age.startswith("receiver") else "AoI (slots)")

    bottom = np.zeros(len(devices))
    for column, label, colour, hatch in (
        ("radio_w", "Radio", _BLUE, None),
        ("cpu_w", "CPU", "#56B4E9", None),
        ("radio_w_on_empty_queue", "Radio, queue empty", _RED, "////"),
        ("cpu_w_on_empty_queue", "CPU, queue empty", _ORANGE, "////"),
    ):
        look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white", "lw": 0}
        power.bar(numbers, devices[column], bottom=bottom, label=label, **look)
        bottom += devices[column].to_numpy()
    if "other_w" in devices:
        power.bar(numbers, devices["other_w"], bottom=bottom, label="Other uses", color=_GREY)
    if (budget_w := devices["budget_w"]).notna().all():
        power.hlines(budget_w, numbers - 0.5, numbers + 0.5, "black", "--", label="Budget")
    power.set_ylabel("Mean power (W)")
    power.legend(**_ABOVE)

    band.bar(numbers, devices["band_share"], color=_GREY)
    band.set(xlabel="Device", ylabel="Share of the band")
    band.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    band.set_xlim(-0.6, len(devices) - 0.4)
    return figure


def timeline(slots: pd.DataFrame, system: System, device: int) -> Figure:
    """One device, slot by slot. What the world's parts have declared comes last."""
    labels = system.tables.labels | ({"station": "Station"} if "station" in slots else {})
    heights = (0.6, 1.1, 0.8, 0.8, 1.1, 0.7, *[0.7] * len(labels))
    figure, rows = _stack(len(heights), 6.6 + 0.85 * len(labels), height_ratios=heights)
    arrivals, ages, channel, band, power, price, *declared = rows
    time = slots["slot"].to_numpy()
    for axes, (name, label) in zip(declared, labels.items(), strict=True):
        if name == "station":
            sends = slots["tx_power_w"] > 0
            axes.plot(time[sends], slots[name][sends], ".", color=_BLUE)
            axes.set_ylim(-0.5, system.num_stations - 0.5)
        else:
            axes.step(time, slots[name], where="mid", color=_BLUE)
        axes.set_ylabel(textwrap.fill(label, 12), parse_math=False)
        if name in system.tables.whole:
            axes.yaxis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
    for axes in rows:
        for slot in time[slots["queue"] == 0]:
            axes.axvspan(slot - 0.5, slot + 0.5, color=_EMPTY, linewidth=0, zorder=0)
        axes.grid(visible=False)
    arrivals.set_title(f"Device {device}. Its queue is empty in the grey slots.", loc="left")
    arrivals.bar(time, slots["arrival_bits"] / 1000, color=_GREY)
    arrivals.set_ylabel("New task\n(kbit)")
    if (drops := slots["dropped"] > 0).any():
        arrivals.plot(time[drops], np.zeros(drops.sum()), "x", color=_RED, label="Task dropped")
        arrivals.legend(loc="lower right", bbox_to_anchor=(1, 1))
    ages.step(time, slots["aoi"], where="mid", color=_BLUE, label="Head task's age")
    ages.step(time, slots["receiver_aoi"], where="mid", color=_GREY, lw=0.7, label="Receiver's age")
    ages.set(ylabel="Age\n(slots)", ylim=(0, None))
    ages.legend(**_ABOVE)
    channel.step(time, _snr_db(slots["channel_gain"], system), where="mid", color=_GREY)
    channel.set_ylabel("SNR at 1 W\n(dB)")
    band.bar(time, slots["bandwidth_hz"] / 1e6, color=_BLUE)
    band.set_ylabel("Band\n(MHz)")
    radio_w = slots["tx_power_w"]
    power.bar(time, radio_w, color=_BLUE, label="Radio")
    cpu_w = slots["energy_j"] / system.slot_s - radio_w
    rest = "CPU and other uses" if system.departures & SPENDING_MORE else "CPU"
    power.bar(time, cpu_w, bottom=radio_w, color=_ORANGE, label=rest)
    if not system.energy:
        power.axhline(system.budget_w[device], color="black", ls="--", lw=0.7, label="Budget")
    power.set_ylabel("Power\n(W)")
    power.legend(**_ABOVE)
    price.step(time, slots["lambda"], where="mid", color=_GREY)
    price.set_ylabel("Price λ\n(slots per J)")
    rows[-1].set_xlabel("Time (slots)")
    price.ticklabel_format(axis="y", useOffset=False)
    price.set_xlim(time[0] - 0.5, time[-1] + 0.5)
    return figure


def stations(devices: pd.DataFrame, stations_m: Sequence[tuple[float, float]]) -> Figure:
    """A map, with a line from each device to each station that it sends to."""
    figure = Figure(figsize=(0.6 * _WIDTH_IN, 0.6 * _WIDTH_IN), dpi=200, layout="constrained")
    axes = figure.subplots()
    places_m = devices[["x_m", "y_m"]].to_numpy()
    bits = devices.filter(like="bits_to_station_")
    shares = bits.div(bits.sum(axis=1), axis=0).fillna(0).to_numpy()
    for station, (x_m, y_m) in enumerate(stations_m):
        colour = f"C{station}"
        for place, share in zip(places_m, shares[:, station], strict=True):
            axes.plot([place[0], x_m], [place[1], y_m], color=colour, lw=3 * share, alpha=0.7)
        axes.plot(x_m, y_m, "^", color=colour, ms=9, mec="black", label=f"Station {station}")
    axes.plot(devices["x_m"], devices["y_m"], "o", color=_GREY, ms=3)
    for number, x_m, y_m in devices[["device", "x_m", "y_m"]].itertuples(index=False):
        axes.annotate(str(number), (x_m, y_m), xytext=(3, 3), textcoords="offset points")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.legend(**_ABOVE)
    return figure


def policy_maps(table: pd.DataFrame, system: System) -> Figure:
    """A map for each part of the action, and for the value, against the age and the channel."""
    shown = [column for column in _ACTIONS if column in table]
    figure = Figure(figsize=(_WIDTH_IN, 2.5), dpi=200, layout="constrained")
    panels = figure.subplots(1, len(shown), sharey=True)
    for axes, column in zip(panels, shown, strict=True):
        label, scale = _ACTIONS[column]
        grid = table.pivot_table(column, "aoi", "channel_gain") * scale
        least = None if column == "value" else 0
        image = axes.imshow(grid, origin="lower", aspect="auto", vmin=least)
        figure.colorbar(image, ax=axes, location="top", label=label).ax.locator_params(nbins=3)
        ticks = range(0, grid.shape[1], 3)
        levels = _snr_db(grid.columns.to_series(), system)
        axes.set_xticks(ticks, [f"{levels.iloc[tick]:.0f}" for tick in ticks])
        axes.set_yticks(range(len(grid)), [str(age) if age else "empty" for age in grid.index])
        axes.set_xlabel("SNR at 1 W (dB)")
        axes.grid(visible=False)
    panels[0].set_ylabel("Head task's age (slots)")
    return figure


def learning(trace: pd.DataFrame) -> Figure:
    """Every column of the trace against time."""
    columns = [column for column in trace.columns if column != "slot"]
    count = -(-len(columns) // 2)
    figure = Figure(figsize=(_WIDTH_IN, 0.5 + 1.2 * count), dpi=200, layout="constrained")
    panels = figure.subplots(count, 2, squeeze=False).ravel()
    for axes, column in zip(panels, columns, strict=False):
        values = trace[column]
        axes.plot(trace["slot"], values, color=_BLUE, linewidth=0.8)
        if values.min() > 0 and values.max() > 30 * values.median():
            axes.set_yscale("log")
        axes.set_ylabel("λ" if column == "lambda" else str(column))
        axes.xaxis.set_major_formatter("{x:,.0f}")
    for axes in panels[max(0, len(columns) - 2) : len(columns)]:
        axes.set_xlabel("Time (slots)")
    for axes in panels[len(columns) :]:
        axes.remove()
    return figure


def _stack(
    count: int, height_in: float, height_ratios: tuple[float, ...]
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH_IN, height_in), dpi=200, layout="constrained")
    return figure, list(figure.subplots(count, sharex=True, height_ratios=height_ratios))


def _snr_db(gain: pd.Series, system: System) -> pd.Series:
    """A gain of 0, which a trace may have, counts as -100 dB."""
    return 10 * (gain / system.noise_w).clip(lower=1e-10).map(np.log10)
