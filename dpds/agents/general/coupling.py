"""Choose plans that allow for each other, where devices share a server or interfere.

A toll on each sent bit makes all devices send less. The choices under some tolls are tried
together, and the best is then mended by changing one device's plan at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints

# In units of what a sent bit gains on average. Near 1 devices fall silent, so they are finer there.
_TOLLS = np.array([0, *np.geomspace(0.02, 0.5, 24), *np.geomspace(0.53, 3, 48)])
_SENT_SHARES = np.linspace(1, 0, 32)  # of the bits with no toll; the tolls for these are tried
_CHANGES, _ROUNDS = 32, 3  # how many changes are tried at once, and how often


class Agreement(NamedTuple):
    """Each device's plan, the toll that led near it, and the harm that they still do each other."""

    chosen: Ints
    toll: float
    harm: float


def agree(cost: Floats, sent_bits: Floats, joint_cost: Callable[[Ints], Floats]) -> Agreement:
    """The best choice that is found.

    Args:
        cost: [B, N], of each plan if its device were alone. Plan 0 is the best of those.
        sent_bits: [B, N], likewise.
        joint_cost: From choices [tries, N] to what each costs all devices together, [tries].
    """
    devices = np.arange(cost.shape[1])

    def judged(tries: Ints) -> Floats:
        """Harm counts twice: it also falls on later slots, which no one device's value sees."""
        joint, alone = joint_cost(tries), cost[tries, devices].sum(axis=1)
        return joint + (joint - np.where(np.isfinite(alone), alone, 0.0))

    tries, tolls = _under_tolls(cost, sent_bits)
    totals = judged(tries)
    chosen, toll, least = tries[totals.argmin()], tolls[totals.argmin()], totals.min()
    for _ in range(_ROUNDS):
        tries = _with_one_change(chosen, cost + toll * sent_bits, sent_bits)
        totals = judged(tries)
        if totals.min() >= least:
            break
        chosen, least = tries[totals.argmin()], totals.min()
    return Agreement(chosen, toll, max(least - cost[chosen, devices].sum(), 0.0) / 2)


def _under_tolls(cost: Floats, sent_bits: Floats) -> tuple[Ints, Floats]:
    """Choices [tries, N] whose sent bits fall in about even steps, and the toll of each."""
    gain = np.where(sent_bits > 0, np.inf, cost).min(axis=0) - cost[0]
    tolls = _TOLLS * max(gain.sum(), 0.0) / max(sent_bits[0].sum(), 1.0)
    tries = (cost + tolls[:, None, None] * sent_bits).argmin(axis=1)
    sent = sent_bits[tries, np.arange(cost.shape[1])].sum(axis=1)
    rungs = np.unique(np.searchsorted(-sent, -sent[0] * _SENT_SHARES).clip(max=len(sent) - 1))
    return tries[rungs], tolls[rungs]


def _with_one_change(chosen: Ints, tolled: Floats, sent_bits: Floats) -> Ints:
    """The changes to what one device sends that the toll only just rules out, [tries, N]."""
    devices = np.arange(len(chosen))
    changes = sent_bits != sent_bits[chosen, devices]
    loss = np.where(changes, tolled - tolled[chosen, devices], np.inf)
    plan, device = np.divmod(loss.argsort(axis=None)[:_CHANGES], len(devices))
    tries = np.tile(chosen, (len(plan), 1))
    tries[np.arange(len(plan)), device] = plan
    return tries
