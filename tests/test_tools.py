"""The public tools, used as docs/tools.md uses them."""

import copy
import doctest
import re

import numpy as np
import pytest
import torch

import dpds
from dpds import Action, tools
from tests.agents.test_other_worlds import EVERYTHING
from tests.support import ROOT, build, play, simulator

PAGE = (ROOT / "docs/tools.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```python\n(.*?)^```", PAGE, re.M | re.DOTALL)
BY_PRIORITY, ALL_OR_NOTHING, BY_TRIALS, DESCENT = EXAMPLES


def defined(code):
    names = {"__name__": __name__}
    exec(code, names)
    return names


def made(kind, *overrides, **keys):
    world = simulator(*overrides)
    return world, kind(system=world.system, rng=np.random.default_rng(0), **keys)


@pytest.mark.parametrize("name", tools.__all__)
def test_a_tool_is_in_the_manual_and_its_example_is_right(name):
    assert f"`{name}" in PAGE
    for example in doctest.DocTestFinder().find(getattr(tools, name)):
        assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_the_example_agent_is_shown_as_it_is():
    assert (ROOT / "examples/my_agent/age_priority.py").read_text() == BY_PRIORITY


@pytest.mark.learning
def test_the_example_agent_keeps_a_tight_budget_and_is_level_with_lyapunov():
    system = "system.num_devices=5", "system.e_max_watts=0.005", "system.bandwidth_hz=6e6"
    world, agent = made(defined(BY_PRIORITY)["AgePriority"], *system, base_worth=2)
    aoi, power_w = (values[6000:] for values in play(world, agent, 12_000))
    assert 0.95 < power_w.mean(axis=0).max() / 0.005 < 1.03
    rival, _ = play(*build("agent=lyapunov", "agent.v=400", *system), 12_000)
    assert aoi.mean() < 1.1 * rival[6000:].mean()


def test_a_priority_agent_resumes_exactly_with_every_departure_at_once():
    kind = defined(BY_PRIORITY)["AgePriority"]
    (world, agent), (other_world, other) = (made(kind, *EVERYTHING, base_worth=2) for _ in range(2))
    play(world, agent, 80)
    other_world.load_state_dict(copy.deepcopy(world.state_dict()))
    other.load_state_dict(copy.deepcopy(agent.state_dict()))
    np.testing.assert_array_equal(play(other_world, other, 50), play(world, agent, 50))


@pytest.mark.parametrize(
    ("returned", "words"),
    [(1.0, "one number for each of the 2"), ([1, -3], "-3 for device 1"), ([np.nan, 1], "nan")],
)
def test_a_priority_that_is_no_worth_is_refused(returned, words):
    class Odd(tools.PriorityAgent):
        def priority(self, state):
            return returned

    with pytest.raises(dpds.DpdsError, match=f"Odd.priority.*{words}"):
        play(*made(Odd, "system.num_devices=2", "system.arrivals.rate=1"), 2)


def test_the_agent_on_the_bare_optimiser_ends_a_task_or_leaves_it():
    world, agent = made(defined(ALL_OR_NOTHING)["AllOrNothing"], "system=low_power")
    shares = set()
    for _ in range(200):
        step = world.step(agent.act(world.state))
        agent.learn(step)
        busy = step.state.queue > 0
        shares.update(step.served_bits[busy] / step.state.remaining_bits[busy])
    assert shares == {0, 1}


def test_the_agent_on_trials_is_never_blocked_by_its_battery():
    world, agent = made(defined(BY_TRIALS)["JustEnough"], "system/energy=battery")
    steps = [world.step(agent.act(world.state)) for _ in range(200)]
    assert sum(step.outcome.delivered.sum() for step in steps) > 0
    assert not any(step.records["blocked"].any() for step in steps)


def test_descent_through_the_physics_finds_the_water_filling_powers():
    # The slope of 1e4·log2(1 + P·h/σ²)/4e4 in P equals that of 100·P·Δt, which is 1.
    exact = 0.25 / np.log(2) - 1e-11 / np.array([1e-10, 1e-9])
    assert defined(DESCENT)["action"].tx_power_w.tolist() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("array", [np.array, torch.tensor], ids=["numpy", "torch"])
def test_the_physics_gives_the_simulators_means(array):
    unlike = "system.cycles_per_bit=[500,2000]", "system.chip_efficiency=[1e-28,3e-28]"
    link = "system/link=erasure", "system.link.success=[1,0.4]", "system.link.noise_w_per_hz=1e-17"
    huge = "system.arrivals.size_min_bits=1e9", "system.arrivals.size_max_bits=1e9"
    world = simulator("system.num_devices=2", "system.arrivals.rate=1", *unlike, *link, *huge)
    values = np.array([[1e9, 2e8], [0.2, 0.9], [4e6, 1e7]])
    world.step(Action(*values))
    steps = [world.step(Action(*values)) for _ in range(3000)]
    gains = array(np.array([step.state.channel_gain for step in steps]))
    action = Action(*array(values))
    expected = tools.expected_bits(world.system, action, gains, array(np.full(2, 1e9)))
    sure, lossy = np.mean([step.served_bits for step in steps], axis=0)
    assert np.array(expected.tolist()).mean(axis=0).tolist() == [
        pytest.approx(sure, rel=1e-3),
        pytest.approx(lossy, rel=0.08),
    ]
    assert tools.energy_j(world.system, action).tolist() == pytest.approx(steps[0].energy_j)


@pytest.mark.parametrize(
    "rule",
    [
        tools.BudgetController,
        lambda system: tools.LogMultipliers(system, 1.0, 0.01, np.inf),
        lambda system: tools.VirtualQueues(system, v=10),
        lambda system: tools.Multipliers(system, 100.0, 1e4, np.inf),
    ],
)
def test_every_price_rule_finds_the_price_at_which_the_budget_is_spent(rule):
    system = simulator("system.num_devices=2").system
    budget, right = rule(system), np.array([300.0, 1000.0])
    for _ in range(3000):
        mean = budget.update(system.budget_j * np.sqrt(right / budget.values))
    assert isinstance(budget, tools.PriceRule)
    assert budget.values == pytest.approx(right, rel=0.02)
    assert mean == pytest.approx(budget.values.mean())


def test_only_the_recent_traffic_forgets():
    system = simulator("system.num_devices=1").system
    whole, recent = tools.TrafficEstimate(system), tools.RecentTraffic(system, memory=50)
    for bits in [100.0] * 1000 + [700.0, 0.0] * 500:
        whole.update(np.array([bits]))
        recent.update(np.array([bits]))
    assert [*whole.rate, *whole.mean_bits] == pytest.approx([0.75, 300], rel=0.02)
    assert [*recent.rate, *recent.mean_bits] == pytest.approx([0.5, 700], rel=0.02)


@pytest.mark.parametrize("name", ["lyapunov", "whittle", "ppo", "fpds", "npds"])
def test_an_agent_shows_the_prices_that_it_reports(name):
    world, agent = build(f"agent={name}", "system.num_devices=3", "system.e_max_watts=0.001")
    play(world, agent, 20)
    mean = agent.follow(world.step(agent.act(world.state)))
    assert len(set(agent.energy_prices())) > 1
    assert agent.energy_prices().mean() == pytest.approx(mean)


@pytest.mark.parametrize("name", ["fpds", "npds"])
def test_a_learnt_value_grows_with_the_age_and_reading_it_changes_nothing(name):
    (world, agent), twins = (build(f"agent={name}", "system.num_devices=3") for _ in range(2))
    play(world, agent, 30)
    play(*twins, 30)
    ages = np.array([0, 1, 8])
    state = dpds.State(3e4 * np.sign(ages), ages, np.sign(ages), np.full(3, 1e-10))
    empty, new, old = agent.learnt_value(state)
    assert empty < new < old
    np.testing.assert_array_equal(play(world, agent, 20), play(*twins, 20))
