"""The statements of docs/theorems.md."""

import collections

import numpy as np
import pandas as pd
import pytest

from docs.generate import flops, theorems
from docs.generate.theorems import RUNS
from docs.generate.tiny_learning import BUDGET_J, OPTIMUM, PRICE, RATE, SYSTEM, Training
from docs.generate.tiny_system import EMPTY, ENERGY_J, Backlog, TinySystem, overrides
from dpds import Action
from tests.support import build, simulator

HALF_DONE = Backlog(2, (1,)), 1  # a new task, served at half speed


def full_speed(units, age, queue):
    return units


def test_the_exact_solution_has_its_closed_forms():
    assert SYSTEM.means(full_speed) == pytest.approx((RATE, RATE * 8e-3))
    assert SYSTEM.value_iteration(0).average_cost == pytest.approx(RATE)
    # Half speed for a new task only. One that is born a slot after another starts late, at age 2,
    # and gets full speed.
    late, prompt = RATE * RATE, RATE * (1 - RATE)
    means = SYSTEM.means(lambda units, age, queue: min(units, 1 if age == 1 else 2))
    assert means == pytest.approx((prompt * (1 + 2) + late * 2, prompt * 2e-3 + late * 8e-3))


def test_the_exact_model_moves_as_the_simulator_does():
    world, state, seen = simulator(*overrides(0.3)), EMPTY, set()
    for served in np.random.default_rng(0).integers(3, size=1000):
        step = world.step(Action([served * 1e9], [0], [0]))
        state = state.next(served, born=step.arrival_bits.item() > 0)
        seen.add(state)
        bits, aoi, queue, _ = step.next_state
        assert (bits, aoi, queue) == (state.units * 10_000, state.aoi, len(state.ages))
        assert step.energy_j == pytest.approx(ENERGY_J[served])
    assert len(seen) > 50


def test_a_later_oldest_age_changes_no_optimum():
    larger = TinySystem(RATE, oldest=8)
    assert larger.value_iteration(PRICE).average_cost == pytest.approx(OPTIMUM.average_cost)
    assert larger.linear_programme(4.5e-4).aoi == pytest.approx(SYSTEM.linear_programme(4.5e-4).aoi)


@pytest.mark.parametrize(
    ("rate", "budget_j"), [(0.2, 4.5e-4), (0.2, 1e-3), (0.2, 2e-3), (0.05, 2e-4), (0.4, 1.3e-3)]
)
def test_theorem_1_there_is_no_duality_gap(rate, budget_j):
    system = TinySystem(rate)
    least, best = system.linear_programme(budget_j).aoi, system.best_price(budget_j)
    assert system.dual(best, budget_j) == pytest.approx(least, abs=1e-7)
    assert system.dual(best + 20, budget_j) < least - 1e-6


def test_the_constrained_optimum_tosses_a_coin_in_one_state():
    shares = SYSTEM.linear_programme(BUDGET_J).shares
    actions = collections.Counter(state for state, _ in shares)
    new, _ = HALF_DONE
    assert [state for state, count in actions.items() if count > 1] == [new]
    assert shares[new, 2] / shares[new, 1] == pytest.approx(3 / 4)
    assert SYSTEM.best_price(BUDGET_J) == pytest.approx(375)
    assert SYSTEM.optimal_means(374) == pytest.approx((0.2, 1.6e-3))
    assert SYSTEM.optimal_means(376) == pytest.approx((0.56, 0.64e-3))


def test_the_papers_state_omits_an_age_that_matters():
    early, late = (OPTIMUM.after[Backlog(2, (3, second)), 2] for second in (2, 1))
    assert early > late + 1


@pytest.mark.learning
def test_theorem_2_the_values_converge_if_it_explores():
    exploring = Training(RUNS["values"], seed=20)
    errors = [exploring.run_to(slot).value_error() for slot in (100, 1500, 15_000)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1.2


def test_without_exploring_an_entry_of_the_smallest_table_stops_moving():
    training, idle = Training(RUNS["values_greedy"], seed=20), (Backlog(2, (2,)), 0)
    table, entry = training.agent.table, training.entry(*idle)
    training.run_to(300)
    early = table[entry]
    training.run_to(3000)
    assert table[entry] == early != 0


@pytest.mark.parametrize("run", ["from_below", "from_above"])
@pytest.mark.learning
def test_theorem_2_lambda_converges(run):
    training = Training(RUNS[run], seed=20).run_to(12_000)
    assert training.price() == pytest.approx(SYSTEM.best_price(BUDGET_J), rel=0.25)


def test_the_papers_steps_do_not_meet_theorem_2():
    _, agent = build("agent=pds", *overrides(RATE), "agent.bit_levels=2")
    slots = 10 ** np.arange(2, 10)
    beta, eta = slots**-agent.beta_decay, []
    for slot in slots:
        agent.multipliers.slots, agent.multipliers.values[:] = slot - 1, 0
        eta.append(agent.multipliers.update(agent.system.budget_j + 1))
    # The squares are at least 1/t, whose sum is infinite.
    assert beta**2 == pytest.approx(1 / slots)
    assert (np.square(eta) > 1 / slots).all()
    assert (np.diff(eta / beta) > 0).all()


def papers_algorithm(births, edge_age=np.inf, edge_queue=np.inf):
    """Steps 1 to 5 of section IV-D with β = t^−0.7, apart from the product. Yields (AoI, v)."""
    table, average, state = collections.defaultdict(float), 0.0, EMPTY

    def greedy(state):
        """The least C + Ṽ, its action, its C and its post-decision state."""
        queue, options = len(state.ages), []
        least = state.units if state.aoi >= edge_age or queue >= edge_queue else 0
        for served in range(least, state.units + 1):
            after = state.units - served, state.aoi, queue
            if served == state.units:
                after = (0, state.aoi, queue - 1) if queue > 1 else (0, 0, 0)
            cost = state.aoi + PRICE * (ENERGY_J[served] - BUDGET_J)
            options.append((cost + table[after], served, cost, after))
        return min(options)

    for slot, born in enumerate(births, 1):
        total, served, cost, after = greedy(state)
        state = state.next(served, born)
        next_total, *_ = greedy(state)
        value, next_value, beta = total - average, next_total - average, slot**-0.7
        table[after] = (1 - beta) * table[after] + beta * next_value
        average = (1 - beta) * average + beta * (cost + next_value - value)
        yield state.aoi, average


@pytest.mark.parametrize("seed", [0, 1])
def test_the_papers_algorithm_falls_into_the_same_trap_slot_for_slot(seed):
    training = Training(RUNS["trapped"], seed)
    world, agent, births, ours = training.world, training.agent, [], []
    for _ in range(1500):
        step = world.step(agent.act(world.state))
        agent.learn(step)
        births.append(step.arrival_bits.item() > 0)
        ours.append((step.next_state.aoi.item(), agent.average_cost.item()))
    theirs = list(papers_algorithm(births, edge_age=6, edge_queue=3))
    assert np.array(ours) == pytest.approx(np.array(theirs), abs=1e-4)
    assert training.excess() == pytest.approx(0.338, abs=1e-3)
    assert SYSTEM.means(training.policy) == pytest.approx(SYSTEM.means(full_speed))


def test_with_no_edge_the_papers_algorithm_never_serves():
    births = np.random.default_rng(0).random(1000) < RATE
    *_, (aoi, _) = papers_algorithm(births)
    assert aoi == 1000 - births.argmax()


def test_the_trap_is_an_entry_that_is_never_updated():
    training = Training(RUNS["trapped"], seed=0).run_to(500)
    table, before = training.agent.table, training.agent.table.copy()
    training.run_to(3000)
    assert [tuple(entry) for entry in np.argwhere(table != before)] == [training.entry(EMPTY, 0)]
    assert table[training.entry(*HALF_DONE)] == 0
    assert table[training.entry(EMPTY, 0)] < -4.9


@pytest.mark.parametrize(("error", "excess"), [(0, 0), (5, 0.338)])
def test_one_wrong_entry_traps_an_exact_table_away_from_the_edge(error, excess):
    training = Training(RUNS["trapped"], seed=0)
    table = training.agent.table
    for pair, value in OPTIMUM.after.items():
        state, served = pair
        if served <= state.units and len(state.ages) <= 3:
            table[training.entry(*pair)] = value
    table[training.entry(*HALF_DONE)] += error
    training.agent.average_cost[:] = OPTIMUM.average_cost - PRICE * BUDGET_J
    training.agent.multipliers.slots = 5000  # so that the steps are small
    for slot in range(2000):
        assert not training.agent.at_edge(training.run_to(slot).world.state)
    assert training.excess() == pytest.approx(excess, abs=1e-3)


@pytest.mark.parametrize("run", RUNS)
def test_the_stored_curves_are_the_products(run):
    stored = pd.read_csv(theorems.CURVES).query("run == @run and seed == 3 and slot <= 300")
    again = theorems.curve(run, seed=3, slots=(100, 200, 300))
    assert stored[again.columns].to_numpy()[:, 1:] == pytest.approx(again.to_numpy()[:, 1:], 1e-3)


def test_in_the_stored_curves_pds_is_ahead_of_qlearning_only_if_it_explores():
    pds, qlearning, greedy = (
        theorems.stored(run, "excess_percent") for run in ("pds", "qlearning", "greedy")
    )
    for worse, slot in ((qlearning, 1000), (qlearning, 5000), (greedy, 30_000)):
        mean, half = theorems.interval(worse[slot] - pds[slot])
        assert mean > half


def test_the_flops_are_the_papers_but_for_two_terms():
    devices, batch = 15, 256
    actor, value, value_update, both = (line.at(devices) for line in flops.PAPER.values())
    first_layer = 2 * 4 * devices * 128  # nobody needs the gradient of a state
    ours = actor, value, value_update - first_layer, both - 2 * first_layer + value
    assert list(flops.count(devices, batch).values()) == [batch * count for count in ours]
    assert [line.at(devices) for line in flops.counted().values()] == list(ours)
    assert both == value_update + 3 * actor + value
