"""Trials say what the simulator will do, and nothing of the future."""

import copy

import numpy as np
import pytest

import dpds
from dpds.tools import trial
from tests.support import ROOT
from tests.system.random_worlds import COUNT, overrides, random_action, world_of

KNOWN = ("remaining_bits", "aoi", "queue", "receiver_aoi", "head_aoi", "newest_aoi", "server_bits")


def stacked(actions):
    choices = {name: np.array([vars(each)[name] for each in actions]) for name in vars(actions[0])}
    return dpds.Action(*np.stack(actions, axis=1), **choices)


def arrays(tried):
    states = (tried.state, (tried.if_lost or tried).state)
    own = [value for value in tried if isinstance(value, np.ndarray)]
    return [*own, *(getattr(s, name) for s in states for name in (*s._fields, *s.extras))]


@pytest.mark.parametrize("seed", range(8))
def test_a_trial_is_the_step_itself_once_the_new_tasks_are_known(seed):
    unknown = ("observation", "NewestFirst", "link")
    words = [word for word in overrides(seed) if not any(name in word for name in unknown)]
    world = world_of(*words, f"system.queue.carry_over={seed % 2 == 1}")
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(120):
        system, state = world.system, world.state
        actions = [random_action(system, rng) for _ in range(3)]
        step = world.step(actions[1])
        tried = trial(system, state, stacked(actions), new_bits=step.arrival_bits)
        for name in KNOWN:
            np.testing.assert_allclose(
                getattr(tried.state, name)[1], getattr(step.next_state, name), atol=1e-6
            )
        np.testing.assert_array_equal(tried.energy_j[1], step.energy_j)
        np.testing.assert_array_equal(tried.dropped[1], step.outcome.dropped)
        np.testing.assert_array_equal(tried.allowed[1], step.records.get("blocked", 0) == 0)
        compared += step.outcome.delivered.sum()
    assert compared > 0


@pytest.mark.parametrize("seed", range(8))
def test_nothing_that_an_agent_holds_or_tries_depends_on_the_future(seed):
    world, rng = world_of(*overrides(seed)), np.random.default_rng(seed)
    for _ in range(20):
        world.step(random_action(world.system, rng))
    other = copy.deepcopy(world)
    for name, block in other.blocks.items():
        observed = name.startswith("shown") or ("shown_gain" not in other.blocks)
        first = 21 if observed and name.endswith(("gain", "stations")) else 20
        if "stations" in name:
            block = block[:, :-1]
        block[first:] = rng.random(block[first:].shape) * (block.max() or 1)
    other._observe()
    action = stacked([random_action(world.system, rng) for _ in range(5)])
    ours, theirs = (trial(w.system, w.state, action, new_bits=1e4) for w in (world, other))
    for one, another in zip(arrays(ours), arrays(theirs), strict=True):
        np.testing.assert_array_equal(one, another)
    np.testing.assert_array_equal(world.state._table, other.state._table)
    action = random_action(world.system, rng)
    assert (world.step(action).next_state._table != other.step(action).next_state._table).any()


def test_trials_change_nothing_in_the_run():
    words = "system/energy=battery", "system/server=moody", "system/link=bursts"
    asked, left_alone = world_of(*words), world_of(*words)
    rng = np.random.default_rng(0)
    for _ in range(140):
        action = random_action(asked.system, rng)
        trial(asked.system, asked.state, action)
        assert (asked.step(action)._table == left_alone.step(action)._table).all()


def test_an_agent_is_not_told_the_harvest():
    battery = world_of("system/energy=battery").system.energy
    assert battery.capacity_j == 0.02
    assert {
        value for name, value in vars(battery).items() if "harvest" in name or "rate" in name
    } == {None}


def busy_world(*words, **where):
    keys = f"system.num_devices={COUNT}", "system.arrivals.rate=1", "system.bandwidth_hz=2e6"
    world = world_of(*keys, *words, **where)
    world.step(dpds.Action(*np.zeros((3, COUNT))))
    return world


def test_a_lossy_link_gives_both_outcomes_with_their_chances():
    world = busy_world("system/link=erasure", "system.link.success=[0.2,0.9,0.5]")
    tried = trial(world.system, world.state, dpds.Action(1e8, np.array([1, 1, 0]), 5e5))
    assert tried.chance.tolist() == [[0.2, 0.9, 1]]
    assert tried.if_lost.state.remaining_bits[0] == pytest.approx(world.state.remaining_bits - 1e3)
    assert (tried.state.remaining_bits < tried.if_lost.state.remaining_bits).tolist() == [[1, 1, 0]]


def test_a_trial_says_which_limit_an_action_breaks():
    world = busy_world()
    cpu_hz, band_hz = np.zeros((2, 3, COUNT))
    cpu_hz[1, 2], band_hz[2] = 3e9, 1e6
    tried = trial(world.system, world.state, dpds.Action(cpu_hz, 0.1, band_hz))
    assert tried.fits.tolist() == [True, False, False]
    assert np.argwhere(~tried.allowed).tolist() == [[1, 2]]


def test_alone_each_device_has_the_link_and_the_server_to_itself():
    words = "system/link=noma", "system/server=shared", "system.server.cpu_hz=1e9"
    world = busy_world(*words, folder=ROOT / "examples/noma")
    ask = lambda power_w, **how: trial(  # noqa: E731
        world.system, world.state, dpds.Action(0, power_w, 2e6 * (power_w > 0)), **how
    )
    alone, in_turn = ask(np.ones(COUNT), alone=True), ask(np.eye(COUNT))
    for name in KNOWN:
        assert getattr(alone.state, name)[0] == pytest.approx(
            getattr(in_turn.state, name).diagonal()
        )
    assert ask(np.ones(COUNT)).sent_bits.sum() < alone.sent_bits.sum()


def test_a_trial_follows_a_made_up_state_and_can_start_from_its_own():
    world = busy_world()
    state = world.state._replace(remaining_bits=np.full(COUNT, 25e3))
    first = trial(world.system, state, dpds.Action(np.array([[1e9], [2e9]]), 0, 0))
    second = trial(world.system, first.state, dpds.Action(1e9, 0, 0))
    assert second.state.remaining_bits[:, 0].tolist() == [5e3, 0]
    assert second.state.receiver_aoi[:, 0].tolist() == [4, 3]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (dpds.Action(np.zeros(COUNT + 1), 0, 0), r"shape \[actions, 3\]"),
        (dpds.Action(0, 0, 0, sample=1), "no sample. Remove it, or add system/arrivals=at_will"),
    ],
)
def test_a_trial_that_makes_no_sense_is_refused(action, message):
    world = busy_world()
    with pytest.raises(dpds.DpdsError, match=message):
        trial(world.system, world.state, action)


def test_a_trial_of_a_long_queue_loses_no_task():
    world = busy_world("system.queue.carry_over=true", "system.cpu_max_hz=1e11")
    for _ in range(20):
        world.step(dpds.Action(*np.zeros((3, COUNT))))
    tried = trial(world.system, world.state, dpds.Action(1e11, 0, 0))
    assert tried.delivered.tolist() == [[8] * COUNT] and tried.state.queue.tolist() == [
        [13] * COUNT
    ]
