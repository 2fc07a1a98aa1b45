"""The learner on the general planner: its value, its replays, and that it learns."""

import numpy as np
import pytest
import torch

import dpds
from dpds.agents.pds_general.burdens import Burdens
from dpds.agents.pds_general.terms import TERMS, weighed
from dpds.config.build import World, build_agent
from dpds.system.tables import SEEN
from dpds.system.types import table_of
from dpds.tools import trial
from tests.support import ROOT, build, play
from tests.system.random_worlds import config_of, overrides


def in_world(*words, **folder):
    config = config_of(*words, "agent=pds_general", **folder)
    world = World(config).simulator(0)
    return world, build_agent(config, world.system)


def in_random_world(seed, without=()):
    """With no change of the system, and with a queue that trials know in full."""
    unwanted = ("change", "NewestFirst", *without)
    return in_world(*(w for w in overrides(seed) if not any(each in w for each in unwanted)))


def test_the_value_rises_with_every_burden_whatever_the_weights():
    rng = np.random.default_rng(0)
    sizes = rng.exponential(size=(4, 200, 5)) * rng.choice([0, 1, 100], (4, 200, 5))
    route, levels = rng.integers(3, size=(200, 5)), rng.normal(size=(3, 200, 5))
    exponents = rng.normal(size=(5, TERMS, 3))
    value = weighed(Burdens(*sizes, route), levels, exponents)
    for burden in range(4):
        more = sizes + 0.5 * np.eye(4)[burden, :, None, None]
        assert (weighed(Burdens(*more, route), levels, exponents) > value).all()


@pytest.mark.parametrize("seed", range(2))
def test_the_planner_and_the_loss_have_one_value(seed):
    """One is a compiled kernel, and the other is in torch."""
    world, agent = in_random_world(seed)
    play(world, agent, 60)
    replay = agent.shadows.step(agent.memory, agent.surroundings.highest, agent.rng)
    state, context = replay.state, replay.now.context
    tried = trial(agent.system, state, replay.action, new_bits=context.mean_bits)
    tried = tried._replace(energy_j=0 * tried.energy_j)  # which leaves out the dead band
    planned = agent.value.for_planner(state, context, agent.value.network.latest)
    with torch.no_grad():
        estimate = agent.value.for_loss(state, context, replay.action, tried.state)
    expected = estimate.penalty + estimate.parts.sum(-1).numpy()
    assert planned(replay.action, tried) == pytest.approx(expected, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize("seed", range(2))
def test_a_replay_of_the_real_action_reaches_the_real_next_state(seed):
    world, agent = in_random_world(seed, without=("link", "observation"))
    play(world, agent, 80)
    replay = agent.shadows.step(agent.memory, agent.surroundings.highest, agent.rng)
    reached = table_of(replay.next_state, agent.system.tables)
    real, rows = replay.then.seen.swapaxes(0, 1), len(agent.system.tables.seen)
    assert reached[:rows, 0] == pytest.approx(real[:rows], rel=1e-9, abs=1e-15)
    assert (reached[SEEN.channel_gain, 1:] == real[SEEN.channel_gain]).all()
    assert (reached[SEEN.remaining_bits, 1:] != real[SEEN.remaining_bits]).any()


def test_the_harvest_of_a_battery_that_is_mostly_full_is_replayed_at_its_true_mean():
    world, agent = in_world("system=one_battery", "system.energy.harvest_rate=0.5")
    off, highest, jumps, stored = np.zeros(8), np.zeros((1, 8)), [], []
    for slot in range(1500):
        step = world.step(dpds.Action(off + 1e9 * (slot % 20 < 4), off, off))
        jumps.append(agent.chance.jumps(step, highest))
        stored.append(step.records["harvested_j"])
        highest = np.maximum(highest, step.next_state.battery_j)
    assert np.mean(stored) < 0.25e-3
    assert np.mean(jumps) == pytest.approx(0.5e-3, rel=0.08)


def test_it_learns_to_save_a_battery():
    """To send whenever it can gives an age of 11, and the optimum is 7.2."""
    world, agent = build("agent=pds_general", "system=one_battery")
    play(world, agent, 800)
    ages = []
    for _ in range(700):
        ages.append(world.state.receiver_aoi)
        agent.learn(world.step(agent.act(world.state)))
    assert np.mean(ages) < 9


def test_it_does_not_sample_into_a_backlog():
    world, agent = in_world("system=update_or_wait", folder=ROOT / "examples/update_or_wait")
    play(world, agent, 500)
    assert world.state.queue.max() < 8


def test_it_resumes_exactly_with_a_battery_stations_and_samples(cli):
    words = "agent=pds_general", "system=combined", "system.num_devices=3"
    words += "system/arrivals=at_will", "system.objective=receiver_age"
    whole = dpds.run(*words, "slots=70", out="whole")
    dpds.run(*words, "slots=40", out="parts")
    cli("resume", "parts", "slots=70")
    assert dpds.load("parts").trace.equals(whole.trace)
