from types import SimpleNamespace

import numpy as np

from tests.support import build


def worst_ratio(*overrides):
    """Devices that spend demand/√λ, where the demand steps up tenfold late in the run."""
    _, agent = build("agent=fpds", "system.num_devices=2", *overrides)
    budget_j, spent = agent.system.budget_j, np.zeros((20_000, 2))
    for slot in range(len(spent)):
        demand = 10 if slot > 15_000 else 1
        spent[slot] = demand / np.sqrt(agent.energy_prices() * budget_j)
        agent.follow(SimpleNamespace(energy_j=spent[slot] * budget_j))
    return spent[10_000:].mean(axis=0).max()


def test_the_overdraft_holds_the_tail_to_its_budget():
    # Steps of 0.002 in ln λ need ln(10²)/0.002 budgets to follow: 0.23 of the tail.
    assert 1.2 < worst_ratio("agent.overdraft=null") < 1.25
    assert 0.9 < worst_ratio() <= 1.02
