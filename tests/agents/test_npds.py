import functools

import numpy as np
import pytest
import torch

import dpds
from dpds.agents.npds import memory
from tests.agents import tiny
from tests.support import build, play

RATE, PRICE = 0.4, 1000.0


def test_the_waiting_tasks_are_read_from_its_own_past():
    world, agent = build("agent=npds", "system.num_devices=2", "system.bandwidth_hz=1e5")
    born, inputs, checked = [[], []], np.zeros(memory.INPUTS, np.float32), 0
    for slot in range(400):
        state, action = world.state, agent.act(world.state)
        for i in np.flatnonzero((state.queue > 1) & (state.aoi < memory.SPAN)):
            birth, bits = born[i][1 - state.queue[i]]
            head = state.aoi[i], state.remaining_bits[i]
            found = memory.read(agent.memory.records, slot, i, *head, inputs)
            assert found == pytest.approx((slot - birth, bits))
            checked += 1
        step = world.step(action)
        agent.learn(step)
        for i in np.flatnonzero(step.arrival_bits):
            born[i].append((slot, step.arrival_bits[i]))
    assert checked > 20


def average_cost_on_the_tiny_system(*overrides):
    """AoI + price·E of the agent's play, with λ held at the price by a budget that never binds."""
    fixed = "system.e_max_watts=100", f"agent.price_floor={PRICE}"
    world, agent = build("agent=npds", *tiny.overrides(RATE), *fixed, *overrides)
    aoi, power_w = (values[800:] for values in play(world, agent, 3000))
    return aoi.mean() + PRICE * 0.01 * power_w.mean()


@pytest.mark.learning
def test_it_learns_to_beat_the_best_policy_of_whole_units():
    # Value iteration serves whole units only. The agent may serve any amount, and so do better.
    learnt = average_cost_on_the_tiny_system()
    assert learnt < 1.03 * tiny.least_average_cost(RATE, PRICE)
    assert average_cost_on_the_tiny_system("agent.learning_rate=0") > 1.1 * learnt


def weights(folder):
    return torch.nn.utils.parameters_to_vector(dpds.load_agent(folder).value.target.parameters())


def test_it_learns_from_other_runs_and_schedules_any_number_of_devices(cli):
    run = functools.partial(dpds.run, "agent=npds", "slots=30")
    run("system.num_devices=2", "system/arrivals=bursty", out="small/a")
    run("system.num_devices=4", "system.e_max_watts=0.01", out="small/b")
    run("system.num_devices=3", out="alone")
    run("system.num_devices=3", "agent.experience='small/*/checkpoint.npz'", out="mixed")
    assert not torch.equal(weights("alone"), weights("mixed"))

    cli("evaluate", "mixed", "system.num_devices=7", "slots=40", "hydra.run.dir=large")
    assert len(dpds.load("large").devices) == 7
    assert torch.equal(weights("large"), weights("mixed"))

    mixing = "agent=npds", "agent.experience='small/*/checkpoint.npz'"
    assert "agent.batch_size above 2" in cli(*mixing, "agent.batch_size=2", code=2)
    run("system.num_devices=2", "checkpoint.keep=policy", out="small/c")
    assert "checkpoint.keep=all" in cli(*mixing, code=2)
    assert "no whole checkpoint" in cli("agent=npds", "agent.experience=alone/trace.csv", code=2)
