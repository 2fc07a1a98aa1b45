"""Whether a run fell behind for good, so that its figures depend on its length."""

import itertools
from dataclasses import replace

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.ledgers import Span

STRETCHES = 40
_LEAST_RISE_SLOTS = 10
_LEAST_FACTOR = 1.15  # a steady rise from zero makes the last quarter 7/5 of the third


def is_growing(whole: Span) -> bool:
    """Whether some device's age keeps rising: that of its oldest task, or that of the objective.

    A growing queue shows in the first, as its oldest task waits ever longer.
    """
    if whole.stop < STRETCHES:
        return False
    edges = [whole.stop * k // STRETCHES for k in range(STRETCHES + 1)]
    stretches = [replace(whole, start=a, stop=b) for a, b in itertools.pairwise(edges)]
    ages = ["aoi", "receiver_aoi"] if whole.system.objective == "receiver_age" else ["aoi"]
    return any(keeps_rising(np.array([s.mean(age) for s in stretches])).any() for age in ages)


def keeps_rising(ages: Floats) -> np.ndarray:
    """For each column of `ages`, which are means over equal stretches, [STRETCHES, any].

    An age that only wanders comes back down now and then. One that grows stays above its earlier
    level for all of the last quarter, and has not levelled off. The first quarter is left out, as
    an agent may still be learning there.
    """
    _, second, third, last = np.split(ages, 4)
    stays_up = last.min(axis=0) > second.mean(axis=0) + _LEAST_RISE_SLOTS
    still_rises = last.mean(axis=0) > _LEAST_FACTOR * third.mean(axis=0)
    return np.asarray(stays_up & still_rises)
