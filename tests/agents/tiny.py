"""A one-device system that is small enough to solve exactly.

Every task is two units of 10,000 bits. The CPU serves 0, 1 or 2 units a slot, for 0, 1 or 8 mJ.
"""

import itertools
from math import comb

import numpy as np

ENERGY_J = (0.0, 1e-3, 8e-3)
OLDEST = 14


def overrides(rate):
    sizes = "system.arrivals.size_min_bits=20000", "system.arrivals.size_max_bits=20000"
    return "system.num_devices=1", "system.tx_power_max_w=0", f"system.arrivals.rate={rate}", *sizes


def _after_service(units, age, queue, rate):
    """The next states and their chances. Waiting tasks' births are uniform over the head's life."""
    for born, chance in ((0, 1 - rate), (1, rate)):
        if units:
            older = min(age + 1, OLDEST)
            yield (units, older, min(queue + born, older)), chance
        elif queue <= 1:
            yield (2 * born, born, born), chance
        else:
            for oldest in range(queue - 1, age):
                share = comb(oldest - 1, queue - 2) / comb(age - 1, queue - 1)
                yield (2, oldest + 1, queue - 1 + born), chance * share


def least_average_cost(rate, price, policy=None):
    """min over policies of the mean of AoI + price·E, by relative value iteration.

    With `policy`, which maps (units, age, queue) to the units served, that policy's mean.
    """
    ages = range(1, OLDEST + 1)
    states = [(0, 0, 0), *((u, a, q) for u in (1, 2) for a in ages for q in range(1, a + 1))]
    index = {state: k for k, state in enumerate(states)}
    moves, cost = np.zeros((3, len(states), len(states))), np.zeros((3, len(states)))
    for served, (units, age, queue) in itertools.product(range(3), states):
        here = index[units, age, queue]
        cost[served, here] = age + price * ENERGY_J[served]
        for state, chance in _after_service(max(units - served, 0), age, queue, rate):
            moves[served, here, index[state]] += chance
    if policy:
        cost[np.arange(3)[:, None] != [policy(*state) for state in states]] = np.inf
    values = np.zeros(len(states))
    for _ in range(400):
        backed_up = (cost + moves @ values).min(axis=0)
        values = (values + backed_up - backed_up[0]) / 2
    return backed_up[0]
