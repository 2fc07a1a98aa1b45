"""The table of docs/bound.md: the known bounds, beside the stored runs of `fpds`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import yaml

from docs.generate.stored import Rows
from dpds.config.campaign import plan_campaign
from dpds.config.compose import Composer
from dpds.config.job_config import JobConfig
from dpds.config.plan import plan
from dpds.config.suite import OUR_SUITES
from dpds.core.errors import DpdsError
from dpds.core.identity import system_key
from dpds.report.stats.intervals import interval
from dpds.store import PUBLISHED, Store, key

# The systems of sweeps/tightness.yaml, in its order.
SYSTEMS = (
    "`v1/low_power`: 0.01 W",
    "`v1/dense`: 100 devices",
    "`v1/heavy_traffic`: 0.5 tasks a slot, 0.02 W",
    "`v1/scarce_power`: 0.005 W",
    "`v1/narrow_band`: 20 devices on 4 MHz",
    "`v1/unlike_devices`: weighted AoI",
    "`v1/scarce_power` with `layout_seed=1`",
)
Measured = tuple[str, list[float], list[float]]  # a system's name, and each seed's bound and AoI


def tables() -> dict[str, Rows]:
    """A row for each system."""
    rows = []
    for name, bounds, ages in (*_on_one_layout(), *_on_the_suite()):
        mean, half_width = interval(ages)
        rows.append(
            {
                "System": name,
                "Bound": f"{np.mean(bounds):.3f}",
                "`fpds`": f"{mean:.3f} ± {half_width:.3f}",
                "`fpds` / bound": f"{np.mean(np.divide(ages, bounds)):.2f}",
            }
        )
    return {"tightness": sorted(rows, key=lambda row: row["`fpds` / bound"])}


def _on_one_layout() -> Iterator[Measured]:
    bounds: dict[str, float] = {}
    ages: dict[str, list[float]] = {}
    for job in plan_campaign(Composer(), "tightness", []).jobs:
        summary, system = _summary(job.config), system_key(job.config)
        if job.config["task"] == "bound":
            bounds[system] = summary["weighted_aoi_lower_bound"]
        else:
            ages.setdefault(system, []).append(summary["weighted_aoi_tail"])
    for name, (system, own) in zip(SYSTEMS, ages.items(), strict=True):
        yield name, [bounds[system]] * len(own), own


def _on_the_suite() -> Iterator[Measured]:
    """The systems of the benchmark whose reference is a bound."""
    suite, composer = yaml.safe_load((OUR_SUITES / "v2.yaml").read_text("utf-8")), Composer()
    for name, reference in suite["references"].items():
        if reference["kind"] == "bound":
            run = "agent=fpds", f"system=v2/{name}", f"slots={suite['common']['slots']}"
            jobs = plan(composer, [(*run, f"seed={seed}") for seed in reference["aoi"]]).jobs
            ages = [_summary(job.config)["weighted_aoi_tail"] for job in jobs]
            yield f"`v2/{name}`", list(reference["aoi"].values()), ages


def _summary(config: JobConfig) -> dict[str, Any]:
    summary = Store(PUBLISHED).summary(key(config))
    if summary is None:
        raise DpdsError("The store lacks a run. Run: python run.py sweep tightness --store")
    return summary
