import numpy as np
import pytest
import torch

import dpds
from dpds.agents.ppo.agent import advantages
from dpds.agents.ppo.coding import list_options
from tests.agents import test_unlike_devices as unlike
from tests.support import build, play, small, tail

NARROW = (
    *("agent=ppo", "system.num_devices=20", "system.bandwidth_hz=4e6", "system.e_max_watts=0.05"),
    "system/channel=rician",
)


def test_advantages_are_discounted_sums_of_errors():
    rng = np.random.default_rng(0)
    rewards, values = rng.normal(size=(6, 2)), rng.normal(size=(7, 2))
    errors = rewards + 0.9 * values[1:] - values[:-1]
    expected = [sum(0.45**k * error for k, error in enumerate(errors[t:])) for t in range(6)]
    np.testing.assert_allclose(advantages(rewards, values, 0.9, 0.5), expected)


def test_acting_draws_from_the_distribution_that_the_update_assumes():
    world, agent = build(*small("ppo"))
    play(world, agent, 100)
    draws = []
    for _ in range(2000):
        agent.act(world.state)
        draws.append(agent.outputs[100 % agent.rollout_slots].copy())
    mean = agent.policy(torch.from_numpy(agent.features[100 % agent.rollout_slots])).detach()
    noise = (draws - mean.numpy()) / agent.log_std.exp().detach().numpy()
    np.testing.assert_allclose(noise.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(noise.std(axis=0), 1, atol=0.1)


def test_the_outputs_price_the_bits_and_the_end_of_the_head_task():
    bits, value, counts = np.zeros((2, 3)), np.zeros((2, 3)), np.zeros(2, int)
    outputs = np.log([[2, 7], [1, 1]], dtype=np.float32)
    list_options(np.array([800.0, 0.0]), np.array([4, 0]), outputs, bits, value, counts)
    assert (counts.tolist(), bits[0].tolist()) == ([3, 1], [0, 200, 800])
    assert value[0] == pytest.approx([0, -3, -19])


@pytest.mark.parametrize("limit", ["weights=1", "cpu_max_hz=0", "tx_power_max_w=0"])
def test_any_offers_give_a_feasible_action_that_wastes_nothing(limit):
    world, agent = build(*small("ppo"), *unlike.UNLIKE, f"system.{limit}", "agent.noise_init=5")
    system = world.system
    for _ in range(300):
        step = world.step(agent.act(world.state))  # raises if infeasible
        agent.learn(step)
        (cpu, power, band), gain = step.action, step.state.channel_gain
        bits = 0.01 * (cpu / system.cycles_per_bit + band * np.log2(1 + power * gain / 1e-11))
        np.testing.assert_allclose(bits, step.served_bits, rtol=1e-6, atol=1e-6)
        assert not (step.energy_j + band)[step.state.queue == 0].any()


def test_a_device_pays_for_its_energy_and_for_the_band_by_its_weight():
    world, agent = build("agent=ppo", *unlike.TWINS, "system.weights=[3,1]")
    shared = 0
    for slot in range(60):
        step, price = world.step(agent.act(world.state)), agent.price_rule.values.copy()
        agent.learn(step)
        band = step.action.bandwidth_hz
        if band.all():
            shared += 1
            per_hz = (agent.charges[slot] - price * step.energy_j) * [3, 1] / band
            assert per_hz[0] == pytest.approx(per_hz[1], rel=1e-3) and per_hz[0] * 7e5 > 1e-3
    assert shared


@pytest.mark.learning
def test_learning_lowers_the_aoi_within_the_budget():
    aoi, _, ratio = tail(4000, *NARROW)
    assert aoi < 0.8 * tail(4000, *NARROW, "agent.lr=0")[0]
    assert ratio < 1.1


def test_a_frozen_policy_acts_without_noise_and_keeps_a_new_budget(cli):
    dpds.run(*small("ppo"), "slots=100", "checkpoint.keep=policy", out="run")
    state = dpds.State(np.full(3, 4e4), np.ones(3, int), np.ones(3, int), np.full(3, 1e-11))
    agent = dpds.load_agent("run")
    np.testing.assert_array_equal(agent.act(state), agent.act(state))
    cli("evaluate", "run", "slots=3000", "system.e_max_watts=0.001", "hydra.run.dir=tight")
    assert 0.9 < dpds.load("tight").summary["worst_budget_ratio"] < 1.1


@pytest.mark.learning
def test_knowing_the_weights_lowers_the_weighted_aoi():
    def weighted(weights):
        aoi, _ = play(*build("agent=ppo", *unlike.TWINS, f"system.weights={weights}"), 3000)
        return np.average(aoi[1500:].mean(axis=0), weights=[9, 1])

    assert weighted("[9,1]") < 0.95 * weighted(1)
