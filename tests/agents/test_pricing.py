from types import SimpleNamespace

import numpy as np

from dpds.tools import BudgetController
from tests.support import build, simulator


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


def test_the_reserve_keeps_the_worst_of_ten_noisy_devices_to_its_budget():
    """A device spends its demand/√λ in 30% of the slots. No length is known to the rule."""
    system = simulator("system.num_devices=100").system

    def overspending(reserve):
        rng, rule = np.random.default_rng(0), BudgetController(system, reserve=reserve)
        spent = rng.exponential(size=(8000, 100)) * (rng.random((8000, 100)) < 0.3) * 5
        for slot in spent:
            slot /= np.sqrt(rule.values * system.budget_j)
            rule.update(slot * system.budget_j)
        return spent[4000:].mean(axis=0).reshape(10, 10).max(axis=1) - 1

    aimed_at, with_reserve = overspending(0), overspending(3)
    assert with_reserve.clip(0).mean() < aimed_at.mean() / 3 and with_reserve.mean() > -0.02
