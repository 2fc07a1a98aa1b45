"""Properties of random combinations of the parts."""

import gymnasium
import numpy as np
import pytest

import dpds
from dpds.envs import coding
from dpds.system.draws import BLOCK_SLOTS
from tests.runs.single.test_resume import results
from tests.system.plain_world import PlainWorld
from tests.system.random_worlds import COUNT, OWN, config_of, overrides, random_action, world_of

SEEDS = range(10)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_world_matches_a_plain_simulator(seed):
    world, rng = world_of(*overrides(seed)), np.random.default_rng(seed)
    plain = PlainWorld(config_of(*overrides(seed))["system"])
    for slot in range(200):
        drawn = {name: block[slot % BLOCK_SLOTS] for name, block in world.blocks.items()}
        gains = drawn["stations"][:-1] if "stations" in drawn else [drawn["gain"]]
        lost = drawn.get("luck", np.zeros(COUNT)) >= 0.7
        action = random_action(world.system, rng)
        step = world.step(action)
        chance = drawn["arrivals"], drawn.get("system.energy")
        energy_j, dropped = plain.step(slot, action, gains, lost, *chance)
        state = step.next_state
        seen = state.remaining_bits, state.aoi, state.queue, state.receiver_aoi, state.server_bits
        expected = [plain.seen(i, slot + 1) for i in range(COUNT)]
        np.testing.assert_allclose(np.transpose(seen), expected, atol=1e-5)
        np.testing.assert_allclose(step.energy_j, energy_j)
        assert step.outcome.dropped.tolist() == dropped
        if world.system.energy:
            np.testing.assert_allclose(state.battery_j, plain.battery, atol=1e-15)


@pytest.mark.parametrize("seed", SEEDS)
def test_tasks_bits_and_energy_are_conserved(seed):
    words = [word for word in overrides(seed) if "deadline" not in word]
    world, rng = world_of(*words), np.random.default_rng(seed)
    steps = [world.step(random_action(world.system, rng)) for _ in range(150)]
    sizes = np.array([step.arrival_bits for step in steps])
    delivered = np.concatenate([step.outcome.deliveries for step in steps])
    assert len({*map(tuple, delivered)}) == len(delivered) > 0
    assert sizes[delivered[:, 1], delivered[:, 0]].all()
    served = sum(step.served_bits for step in steps)
    assert sum(s.outcome.sent_bits + s.outcome.computed_bits for s in steps) == pytest.approx(
        served
    )
    queues = world.queues
    for i, device in enumerate(queues.devices):
        left_bits, place = 0.0, device["head"]
        for _ in range(device["length"]):
            left_bits, place = left_bits + queues.tasks[place]["bits"], queues.tasks[place]["next"]
        assert served[i] + left_bits == pytest.approx(sizes[:, i].sum())
        unfinished = device["length"] + device["sent_length"]
        assert (delivered[:, 0] == i).sum() + unfinished == np.count_nonzero(sizes[:, i])
    if world.system.energy:
        stored_j = sum(step.records["harvested_j"] - step.energy_j for step in steps)
        assert world.state.battery_j == pytest.approx(stored_j, abs=1e-12)
        assert all((step.energy_j <= step.state.battery_j + 1e-12).all() for step in steps)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_vector_environment_equals_single_runs(seed):
    keys = {"overrides": overrides(seed), "config_dir": OWN, "drop_price": 1}
    envs = gymnasium.make_vec("dpds/MEC-v0", 2, **keys)
    worlds = [world_of(*overrides(seed), seed=5 + copy) for copy in range(2)]
    features = coding.features_of(envs.system)
    envs.action_space.seed(seed)
    envs.reset(seed=5)
    for slot in range(140):
        actions = envs.action_space.sample()
        actions[:, : 2 * COUNT] = actions[:, : 2 * COUNT] / 4 - 0.75  # so that a battery can pay
        observations, rewards, *_ = envs.step(actions)
        for world, action, seen, reward in zip(worlds, actions, observations, rewards, strict=True):
            system = world.system
            step = world.step(coding.decode(system, action, slot))
            assert (
                seen == coding.observe(system, step.next_state, "scaled", features).ravel()
            ).all()
            assert reward == pytest.approx(coding.rewards(system, step, 5000, 1).mean())


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_resume_is_exact(cli, seed):
    keys = "agent=lyapunov", *overrides(seed), "record.per_device=true"
    dpds.run(*keys, f"slots={(50, 70, 135)[seed % 3]}", out="cut", config_dir=OWN)
    cli("resume", "cut", "slots=140")
    assert results("cut") == results(dpds.run(*keys, "slots=140", config_dir=OWN).folder)
