import functools

import numpy as np
import pytest

from docs.generate.tiny_learning import OPTIMUM, Setting, Training, as_state
from docs.generate.tiny_system import Backlog
from tests.support import build, play, small, tail

STRETCH, STRETCHES = 1000, 20


@functools.cache
def excess_costs(name, seed):
    """After each stretch of training, how far the greedy policy's exact cost is over the least."""
    # Steps larger than Theorem 2 allows, which are quicker.
    setting = Setting(name, edge_age=4, edge_queue=3, beta_decay=0.3, epsilon=0.6, start="age")
    training = Training(setting, seed)
    return np.array([training.run_to(STRETCH * k).excess() for k in range(1, STRETCHES + 1)])


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", ["pds", "qlearning"])
@pytest.mark.learning
def test_it_reaches_the_average_cost_of_value_iteration(name, seed):
    late = excess_costs(name, seed)[-7:]  # the steps are still large, so the policy wanders
    assert late.min() < 0.005
    assert np.median(late) < 0.05


def stretches_needed(excess):
    """Until the policy is first within 3% of the optimum; infinite if it never is."""
    return min(np.flatnonzero(excess < 0.03) + 1, default=np.inf)


@pytest.mark.learning
def test_pds_gets_there_in_fewer_slots():
    pds, qlearning = (
        sum(stretches_needed(excess_costs(name, seed)) for seed in (0, 1))
        for name in ("pds", "qlearning")
    )
    assert pds < qlearning


@pytest.mark.learning
def test_pds_needs_a_table_that_starts_at_the_age():
    zero, _, _ = tail(3000, "agent=pds")
    age, _, ratio = tail(3000, "agent=pds", "agent.start=age")
    assert zero > 5
    assert age < 0.32
    assert ratio < 1.02


@pytest.mark.learning
def test_qlearning_learns_within_its_budget():
    aoi, _, ratio = tail(20_000, "agent=qlearning")
    assert aoi < 1
    assert ratio < 1.02


def test_qlearning_spends_on_the_scale_of_each_budget_and_only_on_tasks():
    budgets = "system.num_devices=2", "system.e_max_watts=[0.05,10]"
    aoi, power_w = play(*build("agent=qlearning", *budgets), 2000)
    assert power_w.max(axis=0) == pytest.approx([4 * 0.05, 0.8 + 1])
    assert not power_w[aoi == 0].any()


@pytest.mark.parametrize(("slots", "chance"), [(0, 1), (2000, 0.5), (18_000, 0.1)])
def test_exploration_decays(slots, chance):
    world, agent = build("agent=qlearning")
    agent.multipliers.slots = slots
    explored = [agent.explorers(world.state)[0] for _ in range(500)]
    assert np.mean(explored) == pytest.approx(chance, abs=0.02)


@pytest.mark.parametrize("name", ["pds", "qlearning"])
def test_lambda_decay_sets_the_steps_of_lambda(name):
    keys = "agent.lambda_decay=0.8", "agent.lambda_step=1e5", "agent.epsilon=1"
    limits = "agent.lambda_init=150", "agent.lambda_max=150", "system.e_max_watts=[1e-6,0.01,10]"
    world, agent = build(*small(name), *keys, *limits)
    expected, seen = np.full(3, 150.0), set()
    for slot in range(1, 101):
        step = world.step(agent.act(world.state))
        excess_j = step.energy_j - world.system.budget_j
        expected = np.clip(expected + 1e5 / slot**0.8 * excess_j, 0, 150)
        seen |= set(expected)
        assert agent.learn(step)[agent.figures.index("lambda")] == pytest.approx(expected.mean())
    assert {0, 150} < seen


@pytest.mark.parametrize("name", ["pds", "qlearning"])
@pytest.mark.parametrize("train", [True, False])
def test_train_table_decides_whether_the_table_moves_and_lambda_moves_regardless(name, train):
    keys = "agent.start=age", f"agent.train_table={train}", "system.e_max_watts=1e-4"
    world, agent = build(*small(name), *keys)
    start = agent.table.copy()
    play(world, agent, 50)
    assert np.array_equal(agent.table, start) != train
    assert agent.energy_prices().max() > 0


@pytest.mark.parametrize("name", ["pds", "qlearning"])
@pytest.mark.learning
def test_the_learnt_value_is_the_exact_cost_to_come_after_idling(name):
    setting = Setting(name, edge_age=3, edge_queue=2, beta_decay=0.6, epsilon=0.6)
    agent = Training(setting, seed=20).run_to(8000).agent
    waiting, empty = (agent.learnt_value(as_state(*state)) for state in ((2, 1, 1), (0, 0, 0)))
    assert waiting - empty == pytest.approx(OPTIMUM.after[Backlog(2, (1,)), 0], abs=1)
