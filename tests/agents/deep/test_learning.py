import copy

import numpy as np
import pytest
import torch

from dpds.agents.deep.buffer import ReplayBuffer
from dpds.agents.deep.networks import Learner, mlp
from dpds.agents.pricing import Multipliers
from tests.support import build, play, simulator, small, tail


def test_adam_is_torchs():
    learner = Learner(mlp(3, 8, 1, np.random.default_rng(0), 0.01), 0.01, "cpu")
    twin = copy.deepcopy(learner.network)
    optimiser = torch.optim.Adam(twin.parameters(), lr=0.01)
    for x in torch.randn(10, 32, 3, generator=torch.Generator().manual_seed(0)):
        learner.minimise((learner.network(x) - x[:, :1]).square().mean())
        optimiser.zero_grad()
        (twin(x) - x[:, :1]).square().mean().backward()
        optimiser.step()
    torch.testing.assert_close(learner.network.state_dict(), twin.state_dict(), atol=1e-4, rtol=0)


def test_the_buffer_holds_the_newest_transitions():
    buffer = ReplayBuffer(5, 1)
    for t in range(13):
        buffer.add(np.full(4, t), np.full(3, -t), np.full(4, t + 1))
    rows = buffer.sample(500, np.random.default_rng(0))
    times = buffer.rows[rows, 0]
    assert set(times) == {8, 9, 10, 11, 12}
    assert (buffer.rows[rows, 4] == -times).all()
    assert (buffer.rows[(rows + 1) % 6, 0] == times + 1).all()


def test_the_known_dynamics_are_the_simulators():
    world, agent = build(*small("dpds"), "agent.backend=torch")
    for slot in range(60):
        step = world.step(agent.act(world.state))
        agent.learn(step)
        batch = agent.batch(np.array([slot]))
        bits, energy_j = agent.problem.outcome(batch.state, batch.output)
        left, _, queue, _ = agent.problem.post_decision(batch.state, bits)[0].numpy()
        assert energy_j[0].numpy() == pytest.approx(step.energy_j, rel=1e-5)
        assert left == pytest.approx(step.state.remaining_bits - step.served_bits, abs=0.1)
        assert (queue == step.next_state.queue - (step.arrival_bits > 0)).all()


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ((), 6 - 0.5 / 0.25 + 9 + 5000 * 0.002),
        (("agent.hinge=false",), 6 - 0.5 / 0.25 + 9 + 5000 * (0.002 - 0.001)),
        (("agent.shaping=false",), 6 + 9 + 5000 * 0.002),
        (("agent.objective=delay",), 2 - 0.5 + 3 + 5000 * 0.002),
    ],
)
def test_the_cost_by_hand(overrides, expected):
    agent = build(*small("dpds"), "system.num_devices=2", "agent.backend=torch", *overrides)[1]
    agent.traffic.rate[:], agent.traffic.mean_bits[:] = 0.25, 40_000
    agent.problem.refresh()
    state = torch.tensor([[[1e4, 1e4], [6, 9], [2, 3], [1, 1]]])
    cost = agent.problem.cost(state, torch.tensor([[20_000.0, 0]]), torch.tensor([[0.003, 0]]))
    assert cost.item() == pytest.approx(expected, rel=1e-5)


def test_lambda_follows_the_papers_rule():
    multipliers = Multipliers(simulator("system.num_devices=3").system, 0.05, 100, 0.5)
    multipliers.update(np.array([0.0, 0.002, 1.0]))
    assert multipliers.values == pytest.approx([0, 0.15, 0.5])
    multipliers.slots = 99_999
    multipliers.update(np.array([0.002, 0.001, 0.001]))
    assert multipliers.values[0] == pytest.approx(0.1 * 10 / np.log(100_001))


@pytest.mark.parametrize(("name", "unused"), [("lpo", "tx_power_w"), ("coo", "cpu_hz")])
def test_a_baseline_leaves_its_switched_off_part_alone(name, unused):
    world, agent = build(*small(name))
    play(world, agent, 20)
    assert not getattr(agent.act(world.state), unused).any()
    assert world.system.budget_w[0] == pytest.approx({"lpo": 0.3, "coo": 0.2}[name])


@pytest.mark.parametrize("backend", ["torch", "fused"])
def test_with_a_momentum_of_1_the_actor_acts_on_the_last_batchs_statistics(backend):
    settings = "agent.norm_momentum=1", "agent.actor_lr=1e-12", f"agent.backend={backend}"
    world, agent = build(*small("lpo"), *settings)
    play(world, agent, 30)
    rows = np.arange(16)
    agent.train_on(rows)
    hidden = agent.actor.network[:2](agent.problem.features(agent.batch(rows).state))
    torch.testing.assert_close(agent.actor.network[2].running_mean, hidden.mean(dim=0))


def test_dpds_learns_the_papers_system():
    aoi, power_w, _ = tail(2000, "agent=dpds", "agent.train_critic=false")
    assert aoi < 5
    assert power_w == pytest.approx(0.1, rel=0.1)


def test_ddpgs_noise_is_on_the_budgets_scale_and_decays():
    """A budget of 0.1 W is half of f_max, or a tenth of P_max."""
    agent = build(*small("addpg"), "system.num_devices=1", "agent.backend=torch")[1]
    for steps, sigma in ((0, 0.5), (1500, 0.25)):
        agent.actor.steps = steps
        spread = np.std([agent.noise() for _ in range(2000)], axis=0)
        assert spread == pytest.approx(sigma * np.array([0.5, 0.1, 1]), rel=0.06)


@pytest.mark.parametrize("name", ["addpg", "dddpg"])
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.learning
def test_ddpg_learns_one_device(name, seed):
    """An untrained actor spends about 0.6 W, and an idle one lets the AoI grow into thousands."""
    system = "system.num_devices=1", "system.bandwidth_hz=3e5", f"seed={seed}"
    sizes = "agent.hidden_units=64", "agent.batch_size=64", "agent.buffer_size=10000"
    aoi, power_w, _ = tail(6000, f"agent={name}", "agent.backend=fused", *system, *sizes)
    assert aoi < 4
    assert power_w < 0.125


@pytest.mark.parametrize(("discount", "notices"), [("null", 0), ("0.9", 1)])
def test_the_average_costs_critic_gets_a_notice_under_a_discount(cli, discount, notices):
    settings = f"agent.discount={discount}", "agent.average_critic=trained", "slots=2"
    output = cli(*small("addpg"), *settings)
    assert output.count("agent.average_critic has no effect") == notices


@pytest.mark.learning
def test_addpg_learns_the_average_cost_and_its_values_settle():
    """With `average_critic=trained`, v stays near 0 and Q falls by over 1 in 1,000 slots."""
    sizes = "agent.hidden_units=32", "agent.batch_size=32", "agent.buffer_size=2000"
    world, agent = build("agent=addpg", "agent.backend=fused", "system.num_devices=3", *sizes)
    play(world, agent, 8000)
    batch = agent.batch(np.arange(1000))
    before = agent.greedy_value(batch.state, agent.actor.target, agent.critic.target).mean()

    play(world, agent, 2000)
    after = agent.greedy_value(batch.state, agent.actor.target, agent.critic.target).mean()
    latest = agent.batch(np.arange(1000))
    cost = agent.problem.cost(latest.state, *agent.problem.outcome(latest.state, latest.output))
    assert agent.average_cost == pytest.approx(agent.cost_scale * cost.mean().item(), rel=0.1)
    assert after.item() == pytest.approx(before.item(), abs=0.3)
