import numpy as np
import pytest

from tests.support import build, play, tail


@pytest.mark.parametrize("name", ["fpds", "npds", "lyapunov"])
def test_with_budget_to_spare_it_reaches_the_floor_and_saves_energy(name):
    world, agent = build(f"agent={name}")
    play(world, agent, 500)
    steps = []
    for _ in range(500):
        steps.append(world.step(agent.act(world.state)))
        agent.learn(steps[-1])
    floor = np.mean([step.arrival_bits > 0 for step in steps])
    assert np.mean([step.state.aoi for step in steps]) < 1.02 * floor
    assert np.mean([step.energy_j for step in steps]) / 0.01 < 0.02


@pytest.mark.parametrize(("budget_w", "most"), [(0.01, 0.335), (0.005, 0.65)])
@pytest.mark.learning
def test_fpds_on_a_tight_budget(budget_w, most):
    aoi, _, ratio = tail(20_000, "agent=fpds", f"system.e_max_watts={budget_w}")
    baseline, _, baseline_ratio = tail(20_000, "agent=lyapunov", f"system.e_max_watts={budget_w}")
    assert aoi <= min(most, baseline)
    assert max(ratio, baseline_ratio) <= 1.02


def opening(*overrides):
    """The largest age, the mean AoI and the worst budget ratio of the first 2,000 slots."""
    world, agent = build(*overrides)
    aoi, power_w = play(world, agent, 2000)
    return aoi.max(), aoi.mean(), (power_w.mean(axis=0) / world.system.budget_w).max()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.learning
def test_fpds_starves_no_device_while_it_starts(seed):
    system = "system.num_devices=5", "system.e_max_watts=0.005", f"seed={seed}"
    fpds, lyapunov = (opening(f"agent={name}", *system) for name in ("fpds", "lyapunov"))
    assert fpds[0] <= lyapunov[0]
    assert fpds[1] <= lyapunov[1]


@pytest.mark.parametrize(
    "system",
    [
        ("system.e_max_watts=0.005", "system.layout_seed=1"),
        ("system.e_max_watts=0.01", "system/arrivals=bursty"),
    ],
)
def test_on_a_tight_budget_fpds_starts_ahead_and_borrows_no_more(system):
    fpds, lyapunov = (opening(f"agent={name}", *system) for name in ("fpds", "lyapunov"))
    assert fpds[0] <= 1.5 * lyapunov[0]  # it minimises the mean, and so waits out a longer fade
    assert fpds[1] <= lyapunov[1]
    assert fpds[2] <= 1.05 * lyapunov[2]


@pytest.mark.learning
def test_the_starting_lambda_is_forgotten():
    system = "agent=fpds", "system.e_max_watts=0.008"
    low, high = (tail(6000, *system, f"agent.lambda_init={start}")[0] for start in (0, 1e8))
    assert high == pytest.approx(low, rel=0.02)


@pytest.mark.learning
def test_fpds_follows_a_change_of_arrival_rate():
    system = "agent=fpds", "system.e_max_watts=0.01"
    light, agent = build(*system, "system.arrivals.rate=0.1")
    play(light, agent, 5000)
    heavy, fresh = build(*system, "system.arrivals.rate=0.4", "seed=1")
    light.arrivals, light.channel = heavy.arrivals, heavy.channel
    aoi, power_w = (values[5000:] for values in play(light, agent, 10_000))
    assert agent.traffic.rate == pytest.approx(0.4, abs=0.05)
    assert power_w.mean(axis=0).max() < 0.0103
    world, _ = build(*system, "system.arrivals.rate=0.4", "seed=1")
    assert aoi.mean() < 1.05 * play(world, fresh, 10_000)[0][5000:].mean()


@pytest.mark.parametrize("name", ["fpds", "lyapunov"])
@pytest.mark.parametrize(
    "overload", ["system.e_max_watts=1e-4", "system.arrivals.size_max_bits=1e7"]
)
def test_an_overloaded_system_warns(cli, name, overload):
    output = cli(f"agent={name}", "slots=3000", "system.num_devices=5", overload)
    # Lyapunov borrows energy at first, so its first warning may be about the budget.
    assert {"fpds": "WARNING: still growing", "lyapunov": "WARNING"}[name] in output
