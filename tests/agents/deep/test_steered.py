import dataclasses

import numpy as np
import pytest
import torch

from dpds.agents.deep.fused.check import compare, random_probe
from dpds.agents.deep.networks import AdditiveValue
from dpds.agents.pricing import LogMultipliers
from tests.support import build, play, simulator, small, tail


def powers(agent, *overrides):
    """On a band so narrow that tasks do not all end at once."""
    return play(*build(*small(agent), "system.bandwidth_hz=1e6", *overrides), 60)[1]


@pytest.mark.parametrize(("agent", "steers"), [("dpds_steered", True), ("dpds", False)])
def test_only_the_steered_critic_changes_the_actions(agent, steers):
    frozen = powers(agent, "agent.critic_lr=0")
    assert np.array_equal(powers(agent), frozen) != steers


@pytest.mark.parametrize(
    "change",
    [
        "agent.completion_width=0.1",
        "agent.completion_width=0",
        "agent.hinge=true",
        "agent.shaping=true",
        "agent.objective=delay",
        "system.num_devices=1",
    ],
)
def test_the_fused_update_matches_autograd(change):
    agent = build(*small("dpds_steered"), change, "agent.backend=torch")[1]
    assert [compare(random_probe(agent, 33, seed)) for seed in range(3)] == [None] * 3


def test_an_edit_to_the_terms_falls_back_on_torch(monkeypatch):
    agent = build(*small("dpds_steered"))[1]
    assert agent.fused is not None
    terms = AdditiveValue.terms
    monkeypatch.setattr(AdditiveValue, "terms", lambda q, b, a: terms(q, b, a.sqrt()))
    assert dataclasses.replace(agent).fused is None


@pytest.mark.parametrize("backend", ["torch", "fused"])
@pytest.mark.parametrize(
    ("changes", "cpu_w", "radio_w"),
    [
        ([], [0.002, 0.01, 0.1], [0.01, 0.05, 0.5]),
        (["agent.start_cpu_budgets=2", "agent.start_radio_budgets=null"], [0.004, 0.02, 0.1], 0.5),
    ],
)
def test_the_untrained_actor_draws_what_its_keys_allow(backend, changes, cpu_w, radio_w):
    """At half of their limits, the CPU draws 0.1 W and the radio 0.5 W."""
    world, agent = build(
        *small("dpds_steered"),
        *("system.num_devices=3", "system.e_max_watts=[0.002,0.01,3]", *changes),
        *("agent.last_layer_scale=1e-9", "agent.exploration=0", f"agent.backend={backend}"),
    )
    action = agent.act(world.state)
    assert agent.system.chip_efficiency * action[0] ** 3 == pytest.approx(cpu_w, rel=1e-4)
    assert action[1] == pytest.approx(radio_w, rel=1e-4)
    assert torch.equal(agent.actor.parameters, agent.actor.target_parameters)


def test_the_joint_critic_runs_on_torch():
    world, agent = build(*small("dpds_steered"), "agent.value=joint")
    assert "Using torch" in agent.describe()
    assert np.isfinite(play(world, agent, 10)).all()


def test_the_value_by_hand():
    """Three tasks, of which the head is 9 slots old and has half a mean size left; 1/p is 4."""
    agent = build(*small("dpds_steered"), "system.num_devices=1", "agent.backend=torch")[1]
    agent.traffic.rate[:], agent.traffic.mean_bits[:] = 0.25, 40_000
    agent.problem.refresh()
    state = torch.tensor([[[20_000.0], [9], [3], [1]]])

    def terms(bits, smooth=False):
        return agent.value_inputs(state, torch.tensor([[bits]]), smooth=smooth)[0].tolist()

    assert terms(10_000.0) == [1, 2.25, 9, 2.25**2, 2.25 * 9]
    assert terms(30_000.0) == [1, 2, 5, 4, 10]
    assert terms(20_000.0, smooth=True) == [1, 2, 7, 4, 14]
    state[0, :3] = 0
    assert terms(0.0, smooth=True) == [0] * 5


def test_lambda_steps_in_its_logarithm_between_its_limits():
    multipliers = LogMultipliers(simulator("system.num_devices=3").system, 100, 0.1, 200, 95)
    multipliers.update(np.array([0.0, 0.003, 1e9]))
    assert multipliers.values == pytest.approx([95, 100 * np.exp(0.2), 200])


@pytest.mark.parametrize("override", ["agent.lambda_step=100", "agent.judge_statistics=batch"])
def test_a_key_that_cannot_work_is_refused(cli, override):
    assert override.partition("=")[0] in cli("agent=dpds_steered", override, code=2)


@pytest.mark.learning
def test_it_comes_near_the_floor_within_its_budget():
    aoi, _, ratio = tail(8000, "agent=dpds_steered")
    assert aoi < 0.35
    assert ratio < 1.05
