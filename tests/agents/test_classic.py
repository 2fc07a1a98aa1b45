"""The classic policies: their formulas in the model that they come from, and their runs in ours."""

import copy

import numpy as np
import pytest
from scipy.optimize import minimize

from dpds.system.types import State
from tests.support import CLASSIC, build, play, tail

THREE = ("system.num_devices=3", "agent.most_senders=1")
CROWDED = ("system.num_devices=8", "system.e_max_watts=0.01", "agent.most_senders=2")


def state_of(ages, success):
    """The paper's devices with tasks of 40,000 bits, and gains at which one sender has these p."""
    ages = np.array(ages)
    snr = 2 ** (np.array(success) * 4e4 / (2e7 * 0.01)) - 1
    return State(4e4 * (ages > 0), ages, np.sign(ages), snr * 1e-11 / 0.1)


def experience(agent, states):
    """Let the agent learn from slots with these states."""
    world, _ = build("agent=max_age", *THREE)
    idle = world.step(np.zeros((3, 3)))
    for state in states:
        agent.learn(idle._replace(state=state))


def gain_of_sending(chances, charge, top=80):
    """By value iteration, what sending saves at each age from 1, on the first of `chances`.

    In each slot one of `chances` is drawn and seen. It is the chance that sending resets the age.
    """
    value, ages = np.zeros(top), np.arange(1, top + 1)
    for _ in range(500):
        older = np.append(value[1:], value[-1])
        saving = np.outer(chances, older - value[0]) - charge
        value = (value + ages + older - np.maximum(saving, 0).mean(axis=0)) / 2
        value -= value[0]
    return saving[0]


@pytest.mark.parametrize("chances", [[1.0], [0.7], [0.25], [1.0, 0.0], [1.0, 0.0, 0.0, 0.0]])
def test_whittles_index_is_the_charge_at_which_sending_stops_paying(chances):
    _, agent = build("agent=whittle", *THREE)
    experience(agent, [state_of([1] * 3, [p] * 3) for p in chances] * (3000 // len(chances)))
    ages = np.array([1, 3, 8])
    state = state_of(ages, [chances[0]] * 3)
    for age, index in zip(ages, agent.priority(state, agent.outlook(state)[1]), strict=True):
        assert gain_of_sending(chances, 0.995 * index)[age - 1] > 0
        assert gain_of_sending(chances, 1.005 * index)[age - 1] < 0


def test_max_weight_leaves_the_least_expected_weighted_square_of_the_ages():
    weights, rng = np.array([1, 5, 2]), np.random.default_rng(0)
    _, agent = build("agent=max_weight", *THREE, "system.weights=[1,5,2]")
    for _ in range(500):
        ages, success = rng.integers(1, 7, 3), rng.uniform(0.05, 1, 3)
        reset = np.diag(success)  # a row for each choice of sender
        expected = (reset * 1 + (1 - reset) * (ages + 1) ** 2) @ weights
        assert list(agent.senders(state_of(ages, success))) == [expected.argmin()]


def test_on_the_receivers_age_max_weight_counts_how_stale_the_head_task_is():
    weights, rng = np.array([1, 5, 2]), np.random.default_rng(0)
    own = "system.weights=[1,5,2]", "system.objective=receiver_age"
    _, agent = build("agent=max_weight", *THREE, *own)
    for _ in range(200):
        head_ages, success = rng.integers(1, 7, 3), rng.uniform(0.05, 1, 3)
        h = head_ages + rng.integers(0, 5, 3)  # the source's age, which is ours less 1
        delivered = np.diag(success)  # a row for each choice of sender
        expected = (delivered * head_ages**2 + (1 - delivered) * (h + 1) ** 2) @ weights
        state = state_of(head_ages, success)._replace(receiver_aoi=h + 1)
        assert list(agent.senders(state)) == [expected.argmin()]


def test_random_draws_with_the_best_fixed_chances():
    weights, success = np.array([1, 9, 2]), np.array([0.9, 0.5, 0.1])
    _, agent = build("agent=random", *THREE, "system.weights=[1,9,2]")
    state = state_of([7, 1, 2], success)
    experience(agent, [state, state_of([0, 1, 0], success)] * 500)
    drawn = np.bincount([agent.senders(state)[0] for _ in range(8000)]) / 8000

    def weighted_age(logits):  # an age that resets with probability q has the mean 1/q
        return (weights / (success * np.exp(logits) / np.exp(logits).sum())).sum()

    best = np.exp(minimize(weighted_age, np.zeros(3)).x)
    assert drawn == pytest.approx(best / best.sum(), abs=0.015)


def test_round_robin_takes_turns_and_passes_over_empty_queues():
    _, agent = build("agent=round_robin", "system.num_devices=5", "agent.most_senders=2")
    ages = [[1, 9, 1, 1, 1]] * 3 + [[0] * 5, [4, 0, 1, 0, 2], [1, 1, 0, 0, 9]]
    turns = [list(agent.senders(state_of(each, [1] * 5))) for each in ages]
    assert turns == [[0, 1], [2, 3], [4, 0], [], [2, 4], [0, 1]]


def test_max_age_serves_the_oldest_and_then_the_easiest():
    _, agent = build("agent=max_age", "system.num_devices=5", "agent.most_senders=3")
    assert list(agent.senders(state_of([2, 3, 0, 2, 1], [0.2, 0, 9, 0.4, 9]))) == [1, 3, 0]


def test_whittle_prefers_the_heavier_of_two_equals():
    _, agent = build("agent=whittle", *THREE, "system.weights=[1,2,1]")
    assert list(agent.senders(state_of([3, 3, 3], [0.5] * 3))) == [1]


@pytest.mark.parametrize(
    ("overrides", "places", "success"),
    [
        (["agent.overbooking=0.01"], 1, 1),
        (["agent.overbooking=1"], 3, 2.5 / 3),
        (["agent.overbooking=3"], 8, 2.5 / 8),
        (["agent.overbooking=100"], 10, 2.5 / 10),
        (["agent.most_senders=4"], 4, 2.5 / 4),
        (["system.tx_power_max_w=0"], 1, 0),
    ],
)
def test_the_places_follow_what_the_band_carries(overrides, places, success):
    _, agent = build("agent=max_age", *overrides)
    found = agent.outlook(state_of([1] * 10 + [0] * 5, [2.5] * 15))
    assert found[0] == places
    assert found[1] == pytest.approx([success] * 10 + [0] * 5)


@pytest.mark.parametrize("name", CLASSIC)
def test_only_the_chosen_send_and_the_others_still_compute(name):
    world, agent = build(f"agent={name}", *CROWDED, "system.arrivals.rate=0.4")
    sent = computed = 0
    for _ in range(200):
        twin = copy.copy(agent)
        twin.rng = copy.deepcopy(agent.rng)
        others = np.setdiff1d(np.arange(8), twin.senders(world.state))
        step = world.step(agent.act(world.state))  # it raises if a limit is broken
        agent.learn(step)
        assert len(others) >= 6
        assert not step.action.bandwidth_hz[others].any()
        assert not step.action.tx_power_w[others].any()
        assert not step.energy_j[step.state.queue == 0].any()
        sent += np.count_nonzero(step.action.tx_power_w)
        computed += np.count_nonzero(step.served_bits[others])
    assert min(sent, computed) > 200


@pytest.mark.parametrize("name", CLASSIC)
def test_with_a_place_for_everyone_it_is_lyapunov(name):
    system = "system.e_max_watts=0.005", "agent.v=500"
    ours = play(*build(f"agent={name}", *system, "agent.overbooking=1e9"), 200)
    np.testing.assert_array_equal(ours, play(*build("agent=lyapunov", *system), 200))


@pytest.mark.parametrize("name", CLASSIC)
def test_it_resumes_exactly_when_places_are_short(name):
    (world, agent), (other_world, other) = (build(f"agent={name}", *CROWDED) for _ in range(2))
    play(world, agent, 151)
    other_world.load_state_dict(copy.deepcopy(world.state_dict()))
    other.load_state_dict(copy.deepcopy(agent.state_dict()))
    np.testing.assert_array_equal(play(other_world, other, 150), play(world, agent, 150))


@pytest.mark.parametrize("name", ["random", "whittle"])
def test_frozen_it_keeps_its_estimates_and_still_moves_its_prices(name):
    world, agent = build(f"agent={name}", *CROWDED)
    play(world, agent, 50)
    estimates, price = agent.slots_per_task(), agent.price().copy()
    agent.freeze()
    for _ in range(50):
        agent.follow(world.step(agent.act(world.state)))
    np.testing.assert_array_equal(agent.slots_per_task(), estimates)
    assert not np.array_equal(agent.price(), price)


def test_when_places_are_short_knowing_more_lowers_the_aoi():
    system = "system.e_max_watts=0.005", "agent.overbooking=2", "agent.v=200"
    aoi = {name: tail(3000, f"agent={name}", *system)[0] for name in CLASSIC}
    assert max(aoi["max_weight"], aoi["whittle"]) < aoi["max_age"]
    assert aoi["max_age"] < min(aoi["random"], aoi["round_robin"])


@pytest.mark.parametrize("name", ["round_robin", "whittle"])
@pytest.mark.learning
def test_the_defaults_keep_a_tight_budget_and_are_no_straw_man(name):
    aoi, _, ratio = tail(20_000, f"agent={name}", "system.e_max_watts=0.005")
    assert ratio <= 1.02
    assert aoi < 0.85  # lyapunov has about 0.75
