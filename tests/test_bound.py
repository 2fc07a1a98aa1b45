import json

import numpy as np
import pytest

from dpds.bound import lower_bound
from tests.agents import tiny
from tests.support import simulator, tail


def bound(*overrides):
    world = simulator(*overrides)
    return lower_bound(world.system, world.arrivals, world.channel)


@pytest.mark.parametrize("slots", [1, 2, 3, 4])
def test_rare_tasks_have_a_closed_form(slots):
    """Evenly over k slots, a task takes 8/k² mJ and adds k(k+1)/2 to the AoI; few ever queue."""
    rate = 0.002
    value = bound(*tiny.overrides(rate), f"system.e_max_watts={rate * 8e-3 / slots**2 / 0.01}")
    assert 0.92 <= value / (rate * slots * (slots + 1) / 2) <= 1.005


@pytest.mark.parametrize("budget_w", [0.08, 0.12, 0.2])
def test_it_is_below_the_exact_optimum_with_queues(budget_w):
    prices = np.geomspace(30, 3000, 25)
    optimum = max(tiny.least_average_cost(0.3, p) - p * budget_w * 0.01 for p in prices)
    assert 0.6 * optimum < bound(*tiny.overrides(0.3), f"system.e_max_watts={budget_w}") <= optimum


def test_waiting_tasks_tighten_it():
    """Ignoring queues, two slots for every task would give 0.3·(1 + 2)."""
    assert bound(*tiny.overrides(0.3), "system.e_max_watts=0.06") > 0.9


@pytest.mark.parametrize(
    "system",
    [
        ("system.num_devices=8", "system.e_max_watts=0.003"),
        ("system.num_devices=8", "system.bandwidth_hz=1.5e6", "system/channel=rician"),
    ],
)
def test_no_agent_that_keeps_its_budget_beats_it(system):
    least = bound(*system)
    assert least > 0.31
    networks = "agent.hidden_units=32", "agent.batch_size=32"
    agents = [("agent=fpds",), ("agent=lyapunov",), ("agent=pds",), ("agent=qlearning",)]
    agents += [(f"agent={name}", *networks) for name in ("dpds", "dpl")]
    results = [tail(5000, *agent, *system) for agent in agents]
    kept = [aoi for aoi, _, ratio in results if ratio <= 1.02]
    assert kept
    assert least <= min(kept)


def test_infeasibility_has_its_closed_form():
    """Without a radio, 6,000 bits in every slot take 1e-15·6000³ J, which is 0.0216 W."""
    assert bound(*tiny.overrides(0.3), "system.e_max_watts=0.018") is None
    assert bound(*tiny.overrides(0.3), "system.e_max_watts=0.022") > 1


def test_too_narrow_a_band_is_infeasible():
    assert bound("system.cpu_max_hz=0", "system.bandwidth_hz=1e6") is None


def test_the_command_writes_it_and_later_runs_show_it(cli, tmp_path):
    assert "0.3000 slots" in cli("bound", "system.num_devices=2")
    (path,) = tmp_path.glob("outputs/*/bound.json")
    assert json.loads(path.read_text())["aoi_lower_bound"] == pytest.approx(0.3, abs=1e-4)
    assert "lower bound 0.300" in cli("agent=fpds", "system.num_devices=2", "slots=9")
    assert "lower bound" not in cli("agent=fpds", "system.num_devices=3", "slots=9")


@pytest.mark.parametrize("world", ["system/arrivals=bursty", "system/channel=correlated"])
def test_it_says_when_its_assumptions_fail(cli, world):
    assert "assumes independent" in cli("bound", world, code=2)
