import numpy as np
import pytest

from dpds.tools import SlotPlanner
from tests.support import build, play, tail

NARROW = "system=v2/narrow_band", "seed=1"


def test_the_cost_is_the_manuals_formula():
    world, agent = build("agent=fixed_value", "system.num_devices=1")
    agent.traffic.rate[:], agent.traffic.mean_bits[:] = 0.25, 1000
    agent.budget.values[:], agent.usual_charge[:] = 5 / agent.system.budget_j, 3
    state = world.state._replace(aoi=np.array([2]), queue=np.array([3]))
    # A task costs c = (5 + 3) / 0.25 = 32, and 32^0.8 = 16.
    half_left = (1 + 2.6 + 1.4) + 16 * 1.7 * (0.225 + 0.1 + 0.125 / 0.35)
    cost = agent.cost_of_leaving(state, np.array([[0.0, 500.0]]))
    assert cost[0] == pytest.approx([0, half_left])


def test_on_a_narrow_band_it_beats_a_worth_that_is_in_proportion_to_the_bits():
    formula, plain = (tail(1500, f"agent={a}", *NARROW) for a in ("fixed_value", "lyapunov"))
    assert formula[0] < 0.85 * plain[0] and formula[2] < plain[2] + 0.02


def test_the_key_swaps_reaches_the_optimiser():
    ages = [
        play(*build("agent=fixed_value", *NARROW, f"agent.swaps={swaps}"), 300)[0]
        for swaps in (True, False)
    ]
    world, agent = build("agent=fixed_value", *NARROW)
    agent.planner = SlotPlanner(agent.system, swaps=False)
    assert np.array_equal(play(world, agent, 300)[0], ages[1])
    assert not np.array_equal(*ages)
