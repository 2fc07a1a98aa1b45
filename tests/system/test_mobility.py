"""Moving devices, against geometry and closed forms."""

import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds.bound import lower_bound
from dpds.config.build import World
from dpds.core import files, identity
from dpds.system.process import Channel
from tests.support import PLUGINS, ROOT, config, simulator

WAYPOINT = ("system/mobility=waypoint", "system.mobility.speed_mps=40")
SMALL = ("agent=lyapunov", "system.num_devices=3")
FADING_FILE = (
    "system/channel=trace",
    f"system.channel.path='{ROOT / 'examples/data/fading.npy'}'",
    "system.channel.unit=linear",
    "system.channel.loop=true",
)


def mobility(*overrides):
    return World(config(*SMALL, *WAYPOINT, *overrides)).mobility


def path_gain(places):
    return 1e-3 * np.maximum(np.sqrt(((places - 50) ** 2).sum(axis=-1)), 1) ** -3.8


def played(*overrides, slots=300):
    """The gains and the arrivals that an idle scheduler meets."""
    world = simulator("system.num_devices=3", *overrides)
    steps = [world.step(np.zeros((3, 3))) for _ in range(slots)]
    return np.array([(step.state.channel_gain, step.arrival_bits) for step in steps]).swapaxes(0, 1)


@dataclass
class Cone(Channel):
    """A law of its own, from the positions; or, with `blind`, from those of slot 0 for ever."""

    blind: bool = False

    def draw(self, start, count):
        places = self.site.positions_m(0 if self.blind else start, count)
        return 1e-9 / (1 + np.abs(places - self.site.area_m / 2).sum(axis=2))


def own_channel(name, *keys):
    return "~system.channel", f"+system.channel._target_={name}", *keys


def test_devices_leave_their_layout_at_their_speed_and_lose_no_time_at_a_turn():
    places = mobility("system.mobility.speed_mps=[0,10,40]").at(np.arange(20_000))
    np.testing.assert_array_equal(places[0], [[48, 42], [29, 21], [49, 73]])
    assert 0 <= places.min() < 5 < 95 < places.max() <= 100
    assert (places[:, 0] == places[0, 0]).all()
    for device, step_m in ((1, 0.1), (2, 0.4)):
        track = places[:, device] @ [1, 1j]
        hops = np.diff(track)
        turns = np.flatnonzero(np.abs(hops) < step_m - 1e-9)
        assert np.abs(hops).max() < step_m + 1e-9
        # Two uniform points of a unit square are 0.5214 apart on average.
        assert len(turns) == pytest.approx(20_000 * step_m / 52.14, rel=0.2)
        for t in turns[(np.diff(turns, prepend=0) > 1) & (np.diff(turns, append=len(hops)) > 1)]:
            # The hop is a part of the step before it and the rest of the step after it.
            legs = np.array([hops[[t - 1, t + 1]].real, hops[[t - 1, t + 1]].imag])
            assert np.linalg.solve(legs, [hops[t].real, hops[t].imag]).sum() == pytest.approx(1)


def test_waypoints_gather_devices_in_the_middle_as_palm_calculus_says():
    """In the long run a device is at a uniform point of a leg that is picked by its length."""
    walk = mobility("system.num_devices=200", "system.mobility.speed_mps=3000")
    spread = np.mean((walk.at(np.arange(20, 2020)) / 100 - 0.5) ** 2)
    a, b = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 400_000, 2))
    along_leg = (a * a + a * b + b * b).mean(axis=1) / 3
    expected = np.average(along_leg, weights=np.linalg.norm(a - b, axis=1))
    assert spread == pytest.approx(expected, rel=0.01)
    assert spread < 0.7 / 12  # a uniform layout has 1/12


def test_a_position_depends_on_the_slot_and_the_seed_alone():
    whole, walk = mobility().at(np.arange(3000)), mobility("agent=fpds")
    for start in np.random.default_rng(0).integers(2900, size=30):
        slots = np.arange(start, start + 100, 1 + start % 7)
        np.testing.assert_array_equal(walk.at(slots), whole[slots])
    other = World(config(*SMALL, *WAYPOINT)).simulator(1).channel.site.positions_m(0, 3000)
    np.testing.assert_array_equal(other, mobility("seed=1").at(np.arange(3000)))
    assert (other[1:] != whole[1:]).all()


def test_memory_and_the_map_do_not_grow_with_the_run():
    walk = mobility("system.mobility.speed_mps=0.01")
    walk.at(np.arange(2))
    tracemalloc.start()
    rows = walk.paths(500_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(rows), rows[-1][:2]) == (600, (499_999, 2))
    assert peak < 1e6  # every position would take 24 MB
    assert 250 <= mobility().paths(10**9)[-1][0] <= 500  # one or two sides at 0.4 m a slot


@pytest.mark.parametrize(
    "channel", [(), ("system/channel=correlated",), (*FADING_FILE, "system.channel.rescale=true")]
)
def test_the_same_fading_and_tasks_go_on_top_of_the_moving_path_loss(channel):
    (still, tasks), (moving, same_tasks) = played(*channel), played(*channel, *WAYPOINT)
    loss = path_gain(mobility().at(np.arange(300)))
    np.testing.assert_allclose(moving / loss, still / loss[0], rtol=1e-12)
    np.testing.assert_array_equal(tasks, same_tasks)


def test_a_plug_in_channel_reads_positions_and_nothing_is_added_to_its_law():
    places, cone = mobility().at(np.arange(300)), own_channel(f"{__name__}.Cone")
    expected = 1e-9 / (1 + np.abs(places - 50).sum(axis=2))
    np.testing.assert_array_equal(played(*cone, *WAYPOINT)[0], expected)
    np.testing.assert_array_equal(played(*cone)[0], expected[[0] * 300])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (FADING_FILE, "already hold their path loss.*rescale=true"),
        (own_channel("plugin_processes.Markov"), "system.channel reads site.mean_gain"),
        (own_channel(f"{__name__}.Cone", "+system.channel.blind=true"), "drew slot 128 without"),
        (["system.mobility.speed_mps=-1"], "system.mobility.speed_mps must be"),
        (["system.mobility.speed_mps=[1,2]"], "system.mobility.speed_mps lists 2"),
        (["system.mobility.speed_mps=1e30"], "at most 10000"),
        (["~system.mobility._target_"], "system.mobility has no _target_"),
    ],
)
def test_what_cannot_follow_the_devices_is_refused(overrides, message, monkeypatch):
    monkeypatch.syspath_prepend(PLUGINS)
    with pytest.raises(dpds.DpdsError, match=message):
        played(*WAYPOINT, *overrides)


def test_the_bound_is_refused():
    world = simulator(*WAYPOINT)
    with pytest.raises(dpds.DpdsError, match="system/mobility=static"):
        lower_bound(world.system, world.arrivals, world.channel)


def test_a_static_run_is_the_same_run_as_one_from_before_mobility():
    now = config(*SMALL)
    before = now | {"system": {k: v for k, v in now["system"].items() if k != "mobility"}}
    assert identity.settings(now) == identity.settings(before)
    assert identity.system_key(config(*SMALL, *WAYPOINT)) != identity.system_key(before)
    np.testing.assert_array_equal(played(), played(*WAYPOINT, "system.mobility.speed_mps=0"))


@pytest.mark.parametrize("channel", [(), own_channel(f"{__name__}.Cone")])
def test_an_extended_run_equals_a_longer_one(cli, channel):
    overrides = *SMALL, *WAYPOINT, *channel, "record.per_device=true"
    first, whole = (dpds.run(*overrides, f"slots={slots}").folder for slots in (400, 700))
    cli("resume", first, "slots=700")
    for name in (files.DEVICE_TRACE, files.DEVICES, files.PATHS):
        assert (first / name).read_bytes() == (whole / name).read_bytes()


def test_the_report_tells_moving_from_static_and_draws_the_paths(cli, tmp_path):
    dpds.run(*SMALL, "slots=50", out="runs/still")
    dpds.run(*SMALL, *WAYPOINT, "slots=50", out="runs/moving")
    assert not (tmp_path / "runs/still" / files.PATHS).exists()
    cli("plot", "runs", "--out", "report")
    assert pd.read_csv("report/results.csv")["system.mobility._target_"].count() == 1
    drawn = pd.read_csv("report/device_map.csv").dropna(subset="slot")[["x_m", "y_m"]]
    np.testing.assert_allclose(drawn, mobility().at(np.arange(50)).reshape(-1, 2), atol=1e-3)
