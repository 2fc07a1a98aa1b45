import json

import numpy as np
import pytest
from scipy import special, stats

from dpds.core.errors import DpdsError
from dpds.system.channels import Fading
from tests.agents import tiny
from tests.bound.support import bound
from tests.support import simulator, tail


@pytest.mark.parametrize("slots", [1, 2, 3, 4])
def test_rare_tasks_have_a_closed_form(slots):
    """Evenly over k slots, a task takes 8/k² mJ and adds k(k+1)/2 to the AoI; few ever queue."""
    rate = 0.002
    value = bound(*tiny.overrides(rate), f"system.e_max_watts={rate * 8e-3 / slots**2 / 0.01}")
    assert 0.92 <= value / (rate * slots * (slots + 1) / 2) <= 1.005


def radio_bound(rate, task_j, *overrides):
    """One device with no CPU, h/σ² = 10 per watt, and `task_j` to spend on each task of 20 kb."""
    radio = "system.cpu_max_hz=0", "system.tx_power_max_w=100", "system.path_loss_exponent=0"
    sizes = "system.arrivals.size_min_bits=20000", "system.arrivals.size_max_bits=20000"
    load = f"system.arrivals.rate={rate}", f"system.e_max_watts={rate * task_j / 0.01}"
    gain = "system.gain_at_1m=1e-10"
    return bound("system.num_devices=1", *radio, gain, *sizes, *load, *overrides)


def test_sending_on_a_steady_channel_has_a_closed_form():
    """At 4 bit/s/Hz a task takes one slot and 15 mJ, and adds 1; at 2, two slots, 6 mJ and 3."""
    steady = "system.bandwidth_hz=5e5", "system.channel.k_factor=1e12"
    assert 0.95 <= radio_bound(0.002, 10.5e-3, *steady) / (0.002 * 2) <= 1.005


def test_waiting_for_a_good_gain_is_optimal_stopping():
    """On a wide band energy is linear in the bits, so a task goes whole, at the cost c/fading.

    With exponential fading, E min(c/fading, V) = c·E₁(c/V) + V·(1 − e^(−c/V)).
    """
    at_mean_gain_j, share = 0.01 * (2**1e-3 - 1) / 10, 0.9
    c, value = np.geomspace(0.1, 100, 400), 1e3
    for age in range(100, 0, -1):
        value = age + c * special.exp1(c / value) - value * np.expm1(-c / value)
    optimum = 0.002 * (value - c * share).max()
    least = radio_bound(0.002, share * at_mean_gain_j, "system.bandwidth_hz=2e9")
    assert 0.9 <= least / optimum <= 1.005


@pytest.mark.parametrize("k", [1e5, 1e6, 1e12, 1e300])
def test_a_strong_line_of_sight_has_quantiles(k):
    levels = np.array([0.01, 0.5, 0.99])
    fading = simulator(f"system.channel.k_factor={k}").channel.quantiles(levels)
    exact = stats.ncx2.ppf(levels, 2, 2 * k) / (2 * k + 2) if k < 1e9 else np.ones(3)
    assert fading == pytest.approx(exact, abs=1e-8 if k < 1e9 else 1e-5)


@pytest.mark.parametrize(
    "extreme",
    [
        ("system/channel=rician", "system.channel.k_factor=1e12"),
        ("system.path_loss_exponent=1000", "system.cpu_max_hz=1e30", "system.e_max_watts=10"),
    ],
)
def test_an_extreme_system_with_energy_to_spare_is_at_the_floor(extreme):
    assert bound("system.num_devices=2", *extreme) == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize(
    "extreme", ["cycles_per_bit=1e200", "slot_s=1e-200", "noise_w=1e-320", "gain_at_1m=1e305"]
)
def test_an_overflow_is_no_verdict(extreme):
    with pytest.raises(DpdsError, match="cannot be computed"):
        bound("system.num_devices=2", f"system.{extreme}")


def test_a_nan_gain_is_no_verdict(monkeypatch):
    monkeypatch.setattr(Fading, "quantiles", lambda _, levels: levels * np.nan)
    with pytest.raises(DpdsError, match="cannot be computed"):
        bound("system.num_devices=2")


@pytest.mark.parametrize(
    "system",
    [
        ("system.num_devices=8", "system.e_max_watts=0.003"),
        ("system.num_devices=8", "system.bandwidth_hz=1.5e6", "system/channel=rician"),
    ],
)
@pytest.mark.learning
def test_no_agent_that_keeps_its_budget_beats_it(system):
    networks = "agent.hidden_units=32", "agent.batch_size=32"
    no_credit = "agent=fpds", "agent.price_credit=null"  # it keeps the budget even in a short run
    agents = [no_credit, ("agent=dpds_steered", *networks)]
    agents += [(f"agent={name}",) for name in ("lyapunov", "whittle", "max_weight")]
    results = [tail(4000, *agent, *system) for agent in agents]
    kept, _, ratios = zip(*(result for result in results if result[2] <= 1.1), strict=True)
    assert 0.31 < bound(*system, f"system.budget_multiplier={max(1, *ratios)}") <= min(kept)


def test_infeasibility_has_its_closed_form():
    """With no radio, a task has 10/3 slots: 3 for 8/9 mJ, or 4 for 1/2 mJ. That is 0.02278 W."""
    assert bound(*tiny.overrides(0.3), "system.e_max_watts=0.0226") is None
    assert bound(*tiny.overrides(0.3), "system.e_max_watts=0.023") > 5


def test_a_device_that_can_neither_compute_nor_send_is_infeasible_unless_it_has_no_tasks():
    system = "system.num_devices=2", "system.cpu_max_hz=0", "system.tx_power_max_w=[0,1]"
    assert bound(*system) is None
    assert bound(*system, "system.arrivals.rate=[0,0.3]") == pytest.approx(0.15, rel=0.01)
    assert bound(*system, "system.arrivals.rate=0") == 0


def test_prices_that_the_coarse_grid_sets_too_high_are_lowered():
    """A task needs 28 slots of the CPU, at a fraction of the coarse grid's step in each."""
    assert bound(*tiny.overrides(0.02), "system.e_max_watts=2e-5") > 0.02 * 28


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
