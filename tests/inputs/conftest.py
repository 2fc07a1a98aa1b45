"""Build the readers as a run does: the YAML file's defaults, checked against the class."""

import functools
from pathlib import Path

import numpy as np
import pytest
import yaml

from dpds.core.schema import Checker
from dpds.inputs.arrivals import TraceArrivals
from dpds.inputs.channel import TraceChannel
from dpds.inputs.layout import FileLayout
from dpds.inputs.mobility import TraceMobility
from dpds.system.params import Site, SystemConfig

CONF = Path(__file__).parents[2] / "conf" / "system"


@functools.cache
def defaults(name):
    keys = yaml.safe_load((CONF / name).read_text(encoding="utf-8"))
    return {key: value for key, value in keys.items() if key not in ("_target_", "defaults")}


def config(devices):
    keys = defaults("paper.yaml") | {"num_devices": devices}
    return SystemConfig(**keys, layout={}, arrivals={}, channel={})


@pytest.fixture
def settings(tmp_path):
    """`content` is a path, or the text, bytes or array to put in a file.

    The key `devices` is given as `chosen`, because the builders' `devices` is their number.
    """

    def check(kind, name, content, keys):
        path = tmp_path / "data.csv"
        if isinstance(content, Path):
            path = content
        elif isinstance(content, np.ndarray):
            path = tmp_path / "data.npy"
            np.save(path, content)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        chosen = keys.pop("chosen", None)
        keys = defaults(name) | {"path": str(path), "devices": chosen} | keys
        return Checker().section(kind, keys, f"{kind.key}.", supplied=("site", "rng"))

    return check


def trace_builder(settings, kind, name):
    def build(content, devices=2, slots=1, **keys):
        site = Site(config(devices).system(), 1e-9 * np.arange(1, devices + 1), slots)
        return kind(site=site, rng=np.random.default_rng(0), **settings(kind, name, content, keys))

    return build


@pytest.fixture
def channel(settings):
    return trace_builder(settings, TraceChannel, "channel/trace.yaml")


@pytest.fixture
def arrivals(settings):
    return trace_builder(settings, TraceArrivals, "arrivals/trace.yaml")


@pytest.fixture
def tracks(settings):
    def build(content, devices=1, slots=100, area_m=100, **keys):
        site = Site(config(devices).system(), np.ones(devices), slots, area_m=area_m)
        own = settings(TraceMobility, "mobility/trace.yaml", content, keys)
        return TraceMobility(site=site, rng=np.random.default_rng(0), **own)

    return build


@pytest.fixture
def positions(settings):
    def read(content, devices=2, **keys):
        layout = FileLayout(**settings(FileLayout, "layout/file.yaml", content, keys))
        return layout.positions_m(config(devices)).tolist()

    return read
