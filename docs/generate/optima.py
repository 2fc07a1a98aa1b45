"""The least long-run cost of three small problems, for docs/learners.md.

A delivery sets the receiver's age to 2, and otherwise it grows by 1.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dpds.core.arrays import Floats

_OLDEST = 120  # ages stop here, which no good rule reaches
_AGES = np.arange(2, _OLDEST + 1)
_OLDER = np.minimum(np.arange(len(_AGES)) + 1, len(_AGES) - 1)  # the place of the next age


def with_battery(harvest_rate: float, capacity: int, success: float = 1.0) -> float:
    """Of a lone device whose update takes one unit of its battery. A harvest brings one."""
    fuller = np.minimum(np.arange(capacity + 1) + 1, capacity)

    def backup(values: Floats) -> Floats:
        after = (1 - harvest_rate) * values + harvest_rate * values[:, fuller]
        best = after[_OLDER]
        sends = success * after[0, :-1] + (1 - success) * after[_OLDER, :-1]
        best[:, 1:] = np.minimum(best[:, 1:], sends)
        return _AGES[:, None] + best

    return _average_cost(backup, np.zeros((len(_AGES), capacity + 1)))


def with_penalty(
    penalty: Callable[[Floats], Floats], weights: Sequence[float], success: Sequence[float]
) -> float:
    """Of two devices, of which one may send. The cost is the weighted mean of their penalties."""
    own = penalty(np.minimum(_AGES, 60.0))  # which keeps an exponential within rounding
    cost = (weights[0] * own[:, None] + weights[1] * own) / sum(weights)

    def backup(values: Floats) -> Floats:
        older = values[np.ix_(_OLDER, _OLDER)]
        first = success[0] * values[0, _OLDER] + (1 - success[0]) * older
        second = success[1] * values[_OLDER, :1] + (1 - success[1]) * older
        return cost + np.minimum(first, second)

    return _average_cost(backup, np.zeros(cost.shape))


def update_or_wait(slots: Sequence[int]) -> float:
    """Of a device whose samples take each of so many `slots` equally often.

    The best rule samples again once β slots have passed since the last sample, and that one is
    delivered. With Y its time and M = max(β, Y), the mean age is E[M²]/(2·E[M]) + E[Y] + ½.
    """
    cycles = np.maximum(np.arange(max(slots) + 1)[:, None], slots)
    return float(
        ((cycles**2).mean(axis=1) / (2 * cycles.mean(axis=1))).min() + np.mean(slots) + 0.5
    )


def _average_cost(backup: Callable[[Floats], Floats], values: Floats) -> float:
    """By relative value iteration. Half steps let it settle where the best rule is periodic."""
    while True:
        change = backup(values) - values
        if np.ptp(change) < 1e-5:
            return float(change.flat[0])
        values = values + (change - change.flat[0]) / 2
