"""Inspect one run: its figures, their tables, and a page that explains them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dpds.config.check import copied_code
from dpds.config.job_config import JobConfig
from dpds.config.revise import for_acting, require_same_code
from dpds.core.errors import DpdsError
from dpds.report.figures.canvas import Gallery, Picture, style
from dpds.report.figures.sheet import as_pdf_and_png
from dpds.report.loading.jobs import StoredRun, read_job
from dpds.report.loading.traces import figure_names, read_block_means, read_devices
from dpds.report.output import publish
from dpds.report.page import pictures_page
from dpds.runs.commands import command
from dpds.runs.single.policy import latest_checkpoint
from dpds.runs.single.process_state import limited_threads
from dpds.runs.single.run import Run
from dpds.studies.inspection import figures, rollout
from dpds.summaries import leading

PAGE = "inspect.html"
_PLAYED_SLOTS, _SHOWN_SLOTS, _MOST_SHOWN_SLOTS = 4000, 100, 2000
_MOST_PLAYED_SLOTS = 100_000  # unless the run itself is longer


def inspect(
    folder: Path,
    out: Path | None = None,
    device: int | None = None,
    slots: range | None = None,
    accept_changed_code: bool = False,
) -> Path:
    """Write the figures and the page of the run in `folder`, and return where.

    By default they follow the device with the highest age, over the last 100 slots played.
    """
    path, trained_slots = latest_checkpoint(folder)
    stored, config = read_job(folder), JobConfig.read(folder)
    assert isinstance(stored, StoredRun)  # a bound has no checkpoint
    if stored.summary["status"] == "running":
        raise DpdsError(
            f"The run in {folder} is still going, or was killed, so it has no table of devices. "
            f"Stop it with Ctrl-C, or finish it with: {command('resume', folder)}"
        )
    age = f"{leading(stored.summary).age}_tail"
    measured = read_devices(stored, age)
    if device is None:
        device = int(measured[age].to_numpy().argmax())
    if not 0 <= device < len(measured):
        raise DpdsError(f"--device must be from 0 to {len(measured) - 1}, not {device}.")
    count = min(_PLAYED_SLOTS, config.slots)
    slots = range(max(0, count - _SHOWN_SLOTS), count) if slots is None else slots
    if not (slots.start >= 0 and 0 < slots.stop - slots.start <= _MOST_SHOWN_SLOTS):
        raise DpdsError(f"--slots needs START:STOP, with 1 to {_MOST_SHOWN_SLOTS:,} slots between.")
    if slots.stop > (last := max(config.slots, _MOST_PLAYED_SLOTS)):
        raise DpdsError(f"--slots must stop by {last:,}: every slot before it has to be played.")
    count = max(count, slots.stop)

    frozen = for_acting(config.at(trained_slots - 1)) | {
        "slots": count,
        "frozen": {"checkpoint": str(path)},
    }
    cure = "add --accept-changed-code (in Python, accept_changed_code=True)"
    changes = require_same_code(config, accept_changed_code, cure)
    with copied_code(frozen), limited_threads(config.threads):
        run = Run(frozen, folder)
        played = rollout.play(run.simulator, run.agent, count, device)
        budget_w = np.nan if run.world.system.energy else run.world.system.budget_w
        devices = measured.assign(budget_w=budget_w).merge(played.devices)
        said = [
            f"This is {config.agent_name} as it was after {trained_slots:,} slots. It was "
            f"frozen, so that it learns no more, and then played for {count:,} slots from empty "
            "queues, on the run's own seed.",
            *(f"WARNING: {change} The changed code was played." for change in changes),
            *findings(devices, age),
        ]
        try:
            table = rollout.policy_map(run.agent, played, device)
        except Exception as error:  # the states are made up, and an agent may rightly refuse them
            table = None
            said.append(f"There are no maps of the policy: {error}")

    system, pictures = run.world.system, []

    def add(
        name: str, rows: pd.DataFrame, draw: Callable[[pd.DataFrame], Figure], caption: str
    ) -> None:
        with style():
            pdf, png = as_pdf_and_png(draw(rows))
        records = [{str(k): v for k, v in row.items()} for row in rows.to_dict("records")]
        pictures.append(Picture(name, caption, pdf, png, records))

    add(
        "by_device",
        devices,
        lambda rows: figures.by_device(rows, age),
        "Where the age and the energy go. The ages are the means over the second half of the run "
        "itself. The powers and the shares are those of the frozen policy. Energy that is spent "
        "while the queue is empty serves nothing.",
    )
    add(
        "timeline",
        played.slots.iloc[slots.start : slots.stop],
        lambda rows: figures.timeline(rows, system, device),
        f"Device {device} under the frozen policy. A new task can be served from the next slot on. "
        "λ is the price that the agent puts on a joule: the device's own, if the agent tells it, "
        "and else the mean over the devices.",
    )
    if system.num_stations > 1:
        add(
            "stations",
            devices,
            lambda rows: figures.stations(rows, run.world.stations_m),
            "Who uses which station under the frozen policy. A line's width is the share of the "
            "device's sent bits that go there. The devices are where they stand in slot 0.",
        )
    if table is not None:
        add(
            "policy",
            table,
            lambda rows: figures.policy_maps(rows, system),
            f"What the frozen policy gives device {device} when it holds one task of the mean "
            f"size, or none. Each cell is a mean over {len(played.backgrounds)} states of the "
            "other devices. The learnt value, where an agent offers it, is the cost that it "
            "expects if nothing is served; only its differences mean anything.",
        )
    add(
        "learning",
        read_block_means(stored, figure_names(stored)),
        figures.learning,
        "The columns of the run's trace.csv while it learnt, as means over short blocks of slots.",
    )
    contents = Gallery(set(), pictures).files()
    contents[PAGE] = pictures_page(str(folder), said, pictures).encode(errors="replace")
    out = out or folder / "inspection"
    publish(out, contents, "inspect")
    print(*said, f"Wrote {len(pictures)} figures and {out / PAGE}", sep="\n")
    return out


def findings(devices: pd.DataFrame, age: str) -> list[str]:
    """The two things to look at first, in words."""
    worst = devices.iloc[int(devices[age].to_numpy().argmax())]
    sentences = [
        f"Device {worst['device']:.0f}, at {worst['distance_m']:.0f} m, has the highest age: "
        f"{worst[age]:.3g} slots, where the median device has {devices[age].median():.3g}. It gets "
        f"{worst['band_share']:.1%} of the band; an even share is {1 / len(devices):.1%}."
    ]
    wasted_w = devices["cpu_w_on_empty_queue"].sum() + devices["radio_w_on_empty_queue"].sum()
    cpu_w = devices["cpu_w"].sum() + devices["cpu_w_on_empty_queue"].sum()
    other_w = devices["other_w"].sum() if "other_w" in devices else 0.0
    total_w = devices["cpu_w"].sum() + devices["radio_w"].sum() + wasted_w + other_w
    if total_w:
        others = f" other uses, such as sampling, {other_w / total_w:.0%},"
        if other_w < 0.005 * total_w:  # which would be printed as 0%
            others = ""
        sentences.append(
            f"{wasted_w / total_w:.0%} of the energy is spent on empty queues. The CPUs take "
            f"{cpu_w / total_w:.0%} of the energy,{others} and the radios the rest."
        )
    return sentences
