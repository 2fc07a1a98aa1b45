"""Carry one run to its end, or to a point from which it can be resumed."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dpds.config.build import declared_track
from dpds.core import files
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.identity import weights_differ
from dpds.core.memory import shortage_explained
from dpds.runs.bounds import floors, known_bounds
from dpds.runs.commands import command
from dpds.runs.folder import write_config
from dpds.runs.provenance import now, processor, versions
from dpds.runs.single.agent_state import blas_in_use, try_saving_early
from dpds.runs.single.measure import write_devices
from dpds.runs.single.run import Run
from dpds.summaries import BOUNDS

Summary = dict[str, Any]

_TICK_S = 0.25  # between looks at the stop request and the progress bar
_REPORT_S = 2.0  # between updates of summary.json
_CHECKPOINT_S = 60.0
# On a slow disk the interval grows, so that checkpoints stay under 2% of the time.
_CHECKPOINT_SPACING = 50


def play_and_record(
    run: Run, stopped: Callable[[], bool], say: Callable[[str], None], *, bar: bool
) -> Summary:
    """Continue from the newest checkpoint, if there is one. The caller holds the folder's lock."""
    summary = _opening_summary(run)
    with shortage_explained(run.agent.memory_keys):
        if not run.restore(say, stopped):
            return summary | {"status": "interrupted"}
    try:
        with (
            shortage_explained(run.agent.memory_keys),
            contextlib.closing(run.recorder) as recorder,
            _tensorboard(run),
        ):
            if run.config != files.read_config(run.folder):
                write_config(run.folder, run.config)  # extended, moved input or new code
            recorder.open()
            (run.folder / files.TRACEBACK).unlink(missing_ok=True)
            summary |= _measure(run, 0)
            try:
                _play(run, summary, stopped, bar)
            finally:
                with contextlib.suppress(OSError):
                    recorder.flush()
            return _conclude(run, summary)
    except Exception as error:
        with contextlib.suppress(OSError):
            summary |= _measure(run, run.recorder.slots)
        record_failure(run.folder, summary | {"slots_done": run.recorder.slots}, error)
        if isinstance(error, OSError):
            raise DpdsError(
                f"Cannot write {error.filename or run.folder}: {error.strerror or error}. Free "
                f"some space or mend that, and then run: {command('resume', run.folder)}"
            ) from None
        raise


def record_failure(folder: Path, summary: Summary, error: BaseException) -> None:
    """Keep the traceback and the status in the folder, as far as the disk allows."""
    message = str(error) if isinstance(error, DpdsError) else f"{type(error).__name__}: {error}"
    # The status comes last: a worker that is killed before it is written runs the job again.
    with contextlib.suppress(OSError):
        files.write_text(folder / files.TRACEBACK, "".join(traceback.format_exception(error)))
    with contextlib.suppress(OSError):
        files.write_json(folder / files.SUMMARY, summary | {"status": "failed", "error": message})


def read_summary(folder: Path) -> Summary:
    """The folder's summary; empty if it has none that can be read."""
    try:
        return files.read_json(folder / files.SUMMARY)
    except DpdsError:
        return {}


def _play(run: Run, summary: Summary, stopped: Callable[[], bool], bar: bool) -> None:
    slots, every = run.config.slots, run.config.checkpoint.every
    simulator, recorder = run.simulator, run.recorder
    start, first = time.monotonic() - run.seconds, simulator.slot + 1
    next_tick = next_report = 0.0
    next_save = math.inf if every else time.monotonic() + _CHECKPOINT_S
    hide = None if bar else True  # None hides it where the output is not a terminal
    noun = "AoI" if summary["objective"] == "head_age" else "receiver's AoI"
    with tqdm(total=slots, initial=simulator.slot, unit="slot", disable=hide, leave=False) as shown:
        while simulator.slot < slots:
            if (clock := time.monotonic()) >= next_tick:
                next_tick = clock + _TICK_S
                if clock >= next_report:
                    next_report = clock + _REPORT_S
                    recorder.flush()
                    progress = summary | {"slots_done": recorder.slots}
                    with contextlib.suppress(PermissionError):  # on Windows, a reader has it open
                        files.write_json(run.folder / files.SUMMARY, progress, durable=False)
                aoi, power_w = recorder.totals / max(recorder.slots, 1)
                of_budget = f" of {summary['budget_w']:.4g}" if summary["budget_w"] else ""
                text = f"{noun} {aoi:.3f}, power {power_w:.4f}{of_budget} W"
                shown.set_postfix_str(text if recorder.slots else "", refresh=False)
                shown.update(simulator.slot - shown.n)
                if stopped():
                    break
            run.play_slot()
            try_saving_early(run.agent, simulator.slot)
            if simulator.slot == first < slots:  # it compiles or loads kernels, and is not timed
                start = time.monotonic() - run.seconds
            due = simulator.slot % every == 0 if every else clock >= next_save
            if due and simulator.slot < slots:
                run.seconds = time.monotonic() - start
                run.save()
                took = time.monotonic() - start - run.seconds
                next_save = time.monotonic() + max(_CHECKPOINT_S, _CHECKPOINT_SPACING * took)
    run.seconds = time.monotonic() - start


def _conclude(run: Run, summary: Summary) -> Summary:
    done = run.simulator.slot
    finished = done == run.config.slots
    policy_only = finished and run.config.checkpoint.keep == "policy"
    run.save(policy_only=policy_only)
    summary = summary | _measure(run, done)
    summary |= {
        "status": "finished" if finished else "interrupted",
        "slots_done": done,
        "ms_per_slot": 1000 * run.seconds / max(done - 1, 1) if done else None,
        **known_bounds(run.config, run.folder),
    }
    files.write_json(run.folder / files.SUMMARY, summary)
    if policy_only:
        for name in (files.CHECKPOINTS[1], *files.LEDGERS):
            (run.folder / name).unlink(missing_ok=True)
    return summary


def _measure(run: Run, slots: int) -> Summary:
    return write_devices(run.folder, run.world, slots, run.aoi_limit)


def _opening_summary(run: Run) -> Summary:
    config = run.config
    return {
        "status": "running",
        "error": None,
        "agent": config.agent_name,
        "track": declared_track(config),
        "seed": config.seed,
        "slots": config.slots,
        "slots_done": 0,
        "objective": run.world.system.objective,
        "ignores": run.ignored.words(),
        **floors(run.simulator),
        **dict.fromkeys(BOUNDS),
        "weights_differ": weights_differ(config),
        "aoi_limit": run.aoi_limit,
        "ms_per_slot": None,
        "base_station_m": run.world.stations_m[0],
        "stations_m": run.world.stations_m,
        "notes": run.describe(),
        "inputs": config.inputs,
        "started": read_summary(run.folder).get("started") or now(),
        "versions": versions(),
        "processor": processor(),
        "blas": blas_in_use(run.agent),
    }


@contextlib.contextmanager
def _tensorboard(run: Run) -> Iterator[None]:
    """Stream the mean of each block of the trace, if the config asks for it."""
    if not run.config.record.tensorboard:
        yield
        return
    from torch.utils.tensorboard import SummaryWriter

    def write(rows: Floats) -> None:
        for name, mean in zip(run.recorder.columns[1:], rows[:, 1:].mean(axis=0), strict=True):
            writer.add_scalar(name, mean, int(rows[-1, 0]))

    folder = str(run.folder / "tensorboard")
    with SummaryWriter(folder, purge_step=run.recorder.slots, flush_secs=10) as writer:
        run.recorder.listener = write
        yield
