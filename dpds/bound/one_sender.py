"""Exact results for `system=one_sender`, the classic problem. docs/exact.md derives them.

Device i has the weight w and a fresh update in every slot. One device may send, and its update
arrives with the chance p. The literature's age h is then 1, and otherwise grows by 1. Every
function returns the weighted mean of our receiver's age, which is h + 1.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError

Index = Callable[[Floats, float, float], Floats]  # a device's priority, from its h, w and p

_MOST_STATES, _MOST_SWEEPS = 5_000_000, 20_000
_DAMPING = 0.8  # below 1, so that the iteration also settles where the schedule is periodic


def lower_bound(weights: ArrayLike, success: ArrayLike, rate: ArrayLike = 1.0) -> float:
    """Kadota's bound on every policy. `rate` is the chance of a new update in a slot.

    A device with q deliveries a slot has a mean h of at least (1/q + 1)/2. The bound is the least
    weighted mean of that, with q ≤ `rate` and Σ q/p ≤ 1.
    """
    w, p = _checked(weights, success)
    rates = np.asarray(rate, dtype=float)
    if rates.shape not in ((), w.shape) or not ((rates > 0) & (rates <= 1)).all():
        raise DpdsError("`rate` must be above 0 and at most 1: one number, or one for each device.")

    def deliveries(scale: float) -> Floats:
        return np.minimum(rates, scale * np.sqrt(w * p))

    def spare_slots(scale: float) -> float:
        return float(1 - (deliveries(scale) / p).sum())

    scale = 2 / np.sqrt(w * p).min()  # at which every q equals its rate
    if spare_slots(scale) < 0:
        scale = brentq(spare_slots, 0, scale)
    return _ours(w, (1 / deliveries(scale) + 1) / 2)


def randomised(weights: ArrayLike, success: ArrayLike) -> float:
    """Of the best policy that draws the sender with fixed chances, which go as √(w/p)."""
    w, p = _checked(weights, success)
    return _ours(w, _randomised_ages(w, p))


def round_robin(weights: ArrayLike, success: ArrayLike) -> float:
    """Of the policy that gives each device one slot in turn."""
    w, p = _checked(weights, success)
    return _ours(w, len(p) / p - (len(p) - 1) / 2)


def max_age(weights: ArrayLike, success: ArrayLike) -> float:
    """Of the policy that serves the oldest device, and so each in turn until it succeeds."""
    w, p = _checked(weights, success)
    round_mean, round_variance = (1 / p).sum(), ((1 - p) / p**2).sum()
    return _ours(w, (round_mean + round_variance / round_mean + 1) / 2)


def optimum(weights: ArrayLike, success: ArrayLike, tolerance: float = 1e-4) -> float:
    """The least age of any policy, by value iteration. It is practical for up to four devices.

    Args:
        weights: [N], of which only the ratios count.
        success: [N], the chance that a device's transmission arrives.
        tolerance: The ages are cut off, ever later, until the result moves by less than this share.

    Examples:
        >>> round(optimum([1, 3], [0.9, 0.4]), 3)
        3.842
    """
    return _with_rising_caps(*_checked(weights, success), None, tolerance)


def index_policy(
    weights: ArrayLike, success: ArrayLike, index: Index, tolerance: float = 1e-4
) -> float:
    """Of the policy that serves the largest `index(h, w, p)`, and of equals the first device.

    Examples:
        >>> round(index_policy([1, 3], [0.9, 0.4], lambda h, w, p: w * p * h * (h + 2)), 3)
        3.842
    """
    return _with_rising_caps(*_checked(weights, success), index, tolerance)


def _checked(weights: ArrayLike, success: ArrayLike) -> tuple[Floats, Floats]:
    w, p = np.asarray(weights, dtype=float), np.asarray(success, dtype=float)
    if w.ndim != 1 or w.shape != p.shape or not len(w):
        raise DpdsError("`weights` and `success` must each list one number for each device.")
    if not (np.isfinite(w) & (w > 0) & (p > 0) & (p <= 1)).all():
        raise DpdsError("`weights` must be above 0, and `success` above 0 and at most 1.")
    return w / w.mean(), p


def _ours(w: Floats, mean_h: Floats) -> float:
    return float((w * mean_h).mean() + 1)


def _randomised_ages(w: Floats, p: Floats) -> Floats:
    roots = np.sqrt(w / p)
    return np.asarray(roots.sum() / (roots * p))


def _with_rising_caps(w: Floats, p: Floats, index: Index | None, tolerance: float) -> float:
    values, last = np.zeros((1,) * len(w)), math.inf
    for step in itertools.count():
        caps = [math.ceil(age) + step for age in (1.5 + step / 2) * _randomised_ages(w, p)]
        if math.prod(caps) > _MOST_STATES:
            break
        growth = [(0, cap - size) for cap, size in zip(caps, values.shape, strict=True)]
        values = np.pad(values, growth, mode="edge")
        age = _value_iteration(w, p, index, values, tolerance / 10) + 1
        if abs(age - last) < tolerance * age:
            return age
        last = age
    raise DpdsError(
        f"Value iteration would need over {_MOST_STATES:,} states for these {len(w)} devices. "
        "Use fewer devices or a larger `tolerance`, or compare with `lower_bound`."
    )


def _value_iteration(
    w: Floats, p: Floats, index: Index | None, values: Floats, tolerance: float
) -> float:
    """The weighted mean h. `values` has an axis for each device, and is updated in place.

    An age at the end of its axis stays there. The slot that it should have gained is paid for at
    once, for the 1/p slots that the next delivery takes at least. So the error favours the policy.
    """
    ages: Sequence[Floats] = np.ix_(*(np.arange(1.0, cap + 1) for cap in values.shape))
    devices = list(zip(ages, w, p, strict=True))
    cost = sum(h * weight for h, weight, _ in devices) / len(w)
    overflows = [(h == h.max()) * weight / chance / len(w) for h, weight, chance in devices]
    cost = cost + sum(overflows)
    if index is not None:
        sender = np.argmax(np.broadcast_arrays(*(index(*device) for device in devices)), axis=0)
    for _ in range(_MOST_SWEEPS):
        # Entry k of an axis is the age k + 1. One slot on, a delivery leads to entry 0.
        padded = np.pad(values, (0, 1), mode="edge")
        older = [slice(1, None)] * len(w)
        waiting, savings = padded[tuple(older)], []
        for i, chance in enumerate(p):
            delivered = padded[(*older[:i], slice(1), *older[i + 1 :])]
            savings.append(chance * (waiting - delivered + overflows[i]))
        saving = np.maximum.reduce(savings) if index is None else np.choose(sender, savings)
        change = cost + waiting - saving - values
        least, most = change.min(), change.max()  # the mean cost lies between these
        if most - least < tolerance * most:
            return float((least + most) / 2)
        values += _DAMPING * (change - least)
    raise DpdsError(
        "Value iteration does not settle: this policy's mean age may depend on how it starts. "
        "Simulate it instead."
    )
