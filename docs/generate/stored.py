"""What the generators share: stored runs, the cells of tables, and small copies of figures."""

import contextlib
import functools
import io
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from PIL import Image

from dpds.config.campaign import plan_campaign
from dpds.config.compose import Composer
from dpds.config.plan import Plan
from dpds.report.loading.find import Results, find
from dpds.report.stats.intervals import interval
from dpds.report.stats.runs import run_row, run_table, signs
from dpds.store import PUBLISHED, Store, key
from dpds.studies.campaign import as_stored, split_stored, unpack

Rows = list[dict[str, str]]
Runs = pd.DataFrame  # a table of runs
_WIDTH_PX, _COLOURS = 700, 256


@functools.cache  # planning takes most of a generator's time
def planned(name: str, config_dir: Path | None) -> Plan:
    """The jobs of sweeps/NAME.yaml."""
    return plan_campaign(Composer(config_dir), name, [])


@contextlib.contextmanager
def stored_campaign(name: str) -> Iterator[Results]:
    """The stored runs of sweeps/NAME.yaml. Their files can be read until the block ends."""
    kept = Store(PUBLISHED)
    _, jobs = split_stored(planned(name, None), kept)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        unpack(jobs, kept, Path("store"), print)
        yield find([Path("store")], newest=False)


class Campaign:
    """The summaries of the stored runs of sweeps/NAME.yaml."""

    def __init__(
        self, name: str, config_dir: Path | None = None, common: Sequence[str] = ()
    ) -> None:
        """`common` has the keys of the agents that the campaign sets in all its runs."""
        kept = Store(PUBLISHED)
        jobs = planned(name, config_dir).jobs
        self._runs = [
            (set(map(_without_list, job.overrides)), kept.summary(key(config)))
            for job in jobs
            if (config := as_stored(job.config, kept))
        ]
        self._common = set(common)

    def runs(self, agent: str, *overrides: str) -> Runs:
        """By seed, the runs that have these overrides, and no other of the agent's keys."""
        wanted = {f"agent={agent}", *overrides}
        return run_table(
            run_row(summary)
            for given, summary in self._runs
            if summary
            and wanted <= given
            and not any(t.startswith("agent.") for t in given - wanted - self._common)
        )


def _without_list(override: str) -> str:
    """In lower case, and only the key where the value is a list, as each system's factors are."""
    return override.lower().partition("=[")[0]


def ratios(runs: Runs, others: Runs) -> list[float]:
    """Seed by seed, the AoI of `runs` over that of `others`."""
    return [aoi / other for aoi, other in zip(runs["aoi"], others["aoi"], strict=True)]


def age_cell(runs: Runs) -> str:
    """The runs' mean AoI, its interval and their marks, in Markdown."""
    return f"{mean_cell(runs['aoi'].tolist())} {signs(runs)}".replace("*", r"\*").strip()


def mean_cell(values: Sequence[float]) -> str:
    """A mean and its interval."""
    mean, half = interval(list(values))
    digits = 3 if mean < 10 else 0
    return f"{mean:.{digits}f} ± {half:.{digits}f}" if half > 1e-9 else f"{mean:.{digits}f}"


def save_small(png: bytes, path: Path) -> None:
    """Write a figure at the width of a page of the manual."""
    with Image.open(io.BytesIO(png)) as image:
        image.thumbnail((_WIDTH_PX, 10 * _WIDTH_PX), Image.Resampling.LANCZOS)
        image.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(
            path, optimize=True
        )
