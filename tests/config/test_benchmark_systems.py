"""system=v1/NAME is the benchmark's system NAME, for every other command."""

import functools
from pathlib import Path

import pytest

import dpds
from dpds.config.compose import Composer
from dpds.config.suite import OUR_SUITES, Suite
from tests.support import config

SUITES = {path.stem: Suite.read(path) for path in OUR_SUITES.glob("v*.yaml")}
ONE_RUN = ("agent=lyapunov", "seed=100", "slots=20000", "experiment.bound=false")
composer = functools.cache(Composer)


def in_the_suite(version, name, *overrides):
    planned = SUITES[version].plan(composer(), name, [*ONE_RUN, *overrides])
    return planned.jobs[0].config["system"]


@pytest.mark.parametrize("version", SUITES)
def test_a_suite_and_its_folder_hold_the_same_systems(version):
    folder = OUR_SUITES.parents[1] / "conf" / "system" / version
    assert {path.stem for path in folder.iterdir()} == set(SUITES[version].systems)
    for name in SUITES[version].systems:
        chosen = config(*ONE_RUN, f"system={version}/{name}")["system"]
        assert chosen == in_the_suite(version, name), name


@pytest.mark.parametrize(
    ("name", "override"),
    [
        ("narrow_band", "system/channel=correlated"),
        ("heavy_traffic", "system/arrivals=bursty"),
        ("unlike_devices", "system.num_devices=5"),
        ("unlike_devices", "system.weights=2"),
    ],
)
def test_overrides_apply_on_top_as_in_the_benchmark(name, override):
    chosen = config(*ONE_RUN, f"system=v1/{name}", override)["system"]
    assert chosen == in_the_suite("v1", name, override) != in_the_suite("v1", name)


def test_the_moving_devices_can_be_stopped():
    stopped = config(*ONE_RUN, "system=v1/mobility", "system/mobility=static")
    assert stopped["system"] == in_the_suite("v1", "scarce_power")


def test_the_other_commands_take_them(cli):
    cli("agent=lyapunov", "system=v1/unlike_devices", "slots=5", "hydra.run.dir=a")
    cli("evaluate", "a", "system=v1/unlike_devices", "system/channel=rician", "--out", "b")
    assert dpds.load(Path("b")).config["system"]["weights"] == [8, 1, 2, 1] * 3
    assert "v1/scarce_power" in cli("system=scarce_power", code=2)
    assert "--suite v1 --systems low_power" in cli("benchmark", "system=v1/low_power", code=2)
    listed = cli("--help")
    assert "v1/dense" in listed and "system/v1:" not in listed
