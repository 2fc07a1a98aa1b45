from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from dpds.config.build import World
from dpds.system.draws import BLOCK_SLOTS
from dpds.system.feasibility import InfeasibleActionError
from dpds.system.process import Channel
from dpds.system.simulator import Simulator
from dpds.system.types import Action, State
from tests.support import ROOT, config, simulator


@dataclass(kw_only=True, eq=False)
class Given(Channel):
    values: np.ndarray

    def draw(self, start, count):
        return self.values[np.arange(start, start + count) % len(self.values)]


def test_it_reproduces_the_authors_simulator():
    table = pd.read_csv(ROOT / "tests/data/simulator_steps.csv")
    column = {name: table[name].to_numpy().reshape(300, 4) for name in table}
    site = World(config("agent=lyapunov", "system.num_devices=4")).site
    given = (Given(site=site, rng=None, values=column[n]) for n in ("arrival_bits", "channel_gain"))
    world = Simulator(site.system, *given)
    steps = [world.step(Action(*(column[n][t] for n in Action._fields))) for t in range(300)]
    seen = dict(zip(State._fields, np.array([s.state for s in steps]).swapaxes(0, 1), strict=True))
    np.testing.assert_array_equal(seen["aoi"], column["aoi"])
    np.testing.assert_array_equal(seen["queue"], column["queue"])
    np.testing.assert_allclose(seen["remaining_bits"], column["remaining_bits"], rtol=1e-9)
    np.testing.assert_allclose([s.energy_j for s in steps], column["energy_j"], rtol=1e-9)


@pytest.mark.parametrize("rate", [0.1, 0.5, 1.0])
def test_queues_match_plain_lists(rate):
    world = simulator("system.num_devices=3", f"system.arrivals.rate={rate}")
    rng, queues = np.random.default_rng(0), [deque() for _ in range(3)]
    for slot in range(1000):
        cpu_hz = rng.uniform(0, 2e9, 3)
        step = world.step(Action(cpu_hz, np.zeros(3), np.zeros(3)))
        for i, queue in enumerate(queues):
            expected = (queue[0][1], slot - queue[0][0], len(queue)) if queue else (0, 0, 0)
            assert [part[i] for part in step.state[:3]] == pytest.approx(expected, abs=1e-6)
            if queue:
                queue[0][1] -= cpu_hz[i] * 0.01 / 1000
                if queue[0][1] <= 0:
                    queue.popleft()
            if step.arrival_bits[i]:
                queue.append([slot, step.arrival_bits[i]])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (([0, 2.1e9], [0, 0], [0, 0]), "cpu_hz is 2100000000 for device 1"),
        (([0, 0], [np.nan, 0], [0, 0]), "tx_power_w is nan for device 0"),
        (([0, 0], [-0.1, 0], [0, 0]), "tx_power_w is -0.1"),
        (([0, 0], [0, 0], [np.inf, 0]), "bandwidth_hz is inf"),
        (([0, 0], [0, 0], [-1, 5]), "bandwidth_hz is -1"),
        (([0, 0], [0, 0], [1.1e7, 1e7]), "adds up to 21000000"),
        (([0, 0], [0, 0], [1e7, 1.00001e7]), "adds up to 20000100"),
        (([0, 2.00001e9], [0, 0], [0, 0]), "cpu_hz is 2000010000"),
        (([0, 0], [0, 0], [0]), "each of the 2 devices"),
    ],
)
def test_an_infeasible_action_is_refused(action, message):
    world = simulator("system.num_devices=2")
    with pytest.raises(InfeasibleActionError, match=f"Slot 0: .*{message}"):
        world.step(Action(*action))
    assert world.slot == 0


@pytest.mark.parametrize("count", [2, 15, 2000])
def test_float32_rounding_is_accepted_and_gains_nothing(count):
    world = simulator(f"system.num_devices={count}", "system.tx_power_max_w=0.1")
    system, rng, over = world.system, np.random.default_rng(0), 0
    for _ in range(100):
        weights = np.exp(rng.normal(scale=2, size=count).astype(np.float32))
        band_hz = weights / weights.cumsum()[-1] * np.float32(system.bandwidth_hz)
        over += band_hz.sum(dtype=np.float64) > system.bandwidth_hz + 0.1
        asked = Action(np.zeros(count), np.full(count, np.float32(0.1)), band_hz)
        step = world.step(asked)
        assert step.action.bandwidth_hz.sum() <= system.bandwidth_hz * (1 + 1e-14)
        np.testing.assert_allclose(step.action.bandwidth_hz, band_hz, rtol=1e-5)
        assert {*step.action.tx_power_w} == {0.1}  # float32's 0.1 is larger
        assert {*step.energy_j} == {0.1 * system.slot_s}
    assert over > 10


def test_the_state_is_locked_and_leads_to_no_future():
    for part in simulator().state:
        assert part.base is None or len(part.base) < BLOCK_SLOTS
        with pytest.raises(ValueError, match="read-only"):
            part[0] = 1


def test_the_default_layout_is_the_papers_and_a_larger_one_extends_it():
    few, many = (World(config("agent=lyapunov", f"system.num_devices={n}")) for n in (15, 40))
    assert few.positions_m[:3].tolist() == [[48, 42], [29, 21], [49, 73]]
    assert round(few.distances_m[7]) == 69
    np.testing.assert_array_equal(many.positions_m[:15], few.positions_m)


def test_a_list_gives_each_device_its_own_limit():
    overrides = (
        "system.e_max_watts=[0.1,0.2]",
        "system.budget_multiplier=2",
        "agent.budget_factor=3",
    )
    system = simulator("system.num_devices=2", *overrides).system
    assert system.budget_j == pytest.approx([0.006, 0.012])
