"""The terms of the learnt value: products of burdens, each with a positive factor.

So the value rises with every burden, also far beyond the states seen so far. A free network's
slope there is flat or has the wrong sign, and then a backlog is never served.
"""

import math

import numpy as np

from dpds.agents.pds_general.burdens import Burdens
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.choices import AT_STATION, ON_DEVICE

LARGEST_FACTOR = 200.0
_STEP_WIDTH_SQUARED = 0.1

# The factors at the start, in the order of `_fill`.
_HEAD_TASK = (1, 1, 0.1), (0.3, 0.2, 0.2), (0.1, 0.05, 0.05), (0.1, 0.05, 0.05)
_QUEUE_AND_AGE, _SERVER = (1, 1, 0.3, 0.3, 0.5, 0.03), (0.3, 0.3, 0.1)
_ROUTES = (1, 3, 1, 1, 1), (0.1, 0.1, 0.05, 0.05, 0.05)
FIRST_FACTORS = np.concatenate([*_HEAD_TASK, _QUEUE_AND_AGE, _SERVER, *_ROUTES])
TERMS = len(FIRST_FACTORS)
_QUEUE_AT, _SERVER_AT, _ON_DEVICE_AT, _AT_STATION_AT = 12, 18, 21, 26


def terms(burdens: Burdens) -> Floats:
    """[..., TERMS]."""
    return _terms(*burdens.flat()).reshape(*burdens.left.shape, TERMS)


def weighed(burdens: Burdens, levels: Floats, exponents: Floats) -> Floats:
    """Σ term · factor, where a factor is about exp(exponents · levels), up to `LARGEST_FACTOR`.

    Args:
        burdens: Of shape [B, ...].
        levels: [L, B, ...]. The first is 1.
        exponents: [..., TERMS, L].
    """
    exponents = exponents.reshape(-1, TERMS, len(levels))
    total = _weighed(*burdens.flat(), levels.reshape(len(levels), -1), exponents)
    return total.reshape(burdens.left.shape)


@inlined
def _fill(x: float, n: float, a: float, b: float, route: int, out: Floats) -> None:
    """x is what is left of the head task, n the tasks that wait, a the age, b at the server."""
    for k in range(TERMS):
        out[k] = 0.0
    if x > 0:
        for k, shape in enumerate((1.0, x, x * x, x * x / (x * x + _STEP_WIDTH_SQUARED))):
            out[3 * k], out[3 * k + 1], out[3 * k + 2] = shape, shape * a, shape * n
    for k, term in enumerate((1.0, n, n * n, n * a, a, a * a)):
        out[_QUEUE_AT + k] = term
    if b > 0:
        out[_SERVER_AT], out[_SERVER_AT + 1], out[_SERVER_AT + 2] = 1.0, b, b * b
    if route == ON_DEVICE or route >= AT_STATION:
        first = _ON_DEVICE_AT if route == ON_DEVICE else _AT_STATION_AT
        for k, term in enumerate((1.0, x, x * a, x * n, x * x)):
            out[first + k] = term


@compiled
def _terms(left: Floats, waiting: Floats, age: Floats, at_server: Floats, route: Ints) -> Floats:
    out = np.empty((len(left), TERMS))
    for i in range(len(left)):
        _fill(left[i], waiting[i], age[i], at_server[i], route[i], out[i])
    return out


@compiled
def _weighed(
    left: Floats,
    waiting: Floats,
    age: Floats,
    at_server: Floats,
    route: Ints,
    levels: Floats,
    exponents: Floats,
) -> Floats:
    total, own, factors = np.zeros(len(left)), np.empty(TERMS), np.empty(TERMS)
    for device in range(len(exponents)):
        for i in range(device, len(left), len(exponents)):
            # A factor is found when it is first needed, and kept while the levels stay the same.
            same = i > device
            for level in range(1, len(levels)):
                same = same and levels[level, i] == levels[level, i - len(exponents)]
            if not same:
                factors[:] = -1.0
            _fill(left[i], waiting[i], age[i], at_server[i], route[i], own)
            for k in range(TERMS):
                if own[k]:
                    if factors[k] < 0:
                        exponent = 0.0
                        for level in range(len(levels)):
                            exponent += exponents[device, k, level] * levels[level, i]
                        factors[k] = 1 / (math.exp(-exponent) + 1 / LARGEST_FACTOR)
                    total[i] += own[k] * factors[k]
    return total
