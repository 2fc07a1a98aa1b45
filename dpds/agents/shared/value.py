"""One device's post-decision value, Ṽ = D(what is left of its head task) + H(all the rest).

Both are sums of terms that grow with work and age, with positive weights that a network makes of
the device's context. So serving never looks harmful, also in states never seen before.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpds.agents.shared.formulas import formula
from dpds.agents.shared.network import Layers, Shape, at_most, relu
from dpds.agents.shared.records import CONTEXT
from dpds.core.arrays import Floats32
from dpds.core.compiled import compiled
from dpds.system.arraymath import library
from dpds.system.limits import Records

# Where the weights of each part begin, and their first values. D's are three for each of its terms.
_D, _H = 0, 12
D_START = (1, 1, 0.1, 0.3, 0.2, 0.2, 0.1, 0.05, 0.05, 0.1, 0.05, 0.05)
_H_START = (1, 0.3, 0.3, 1, 1, 0.5, 0.1)
# Ṽ rises with λ. With no limit it could keep pace, and no λ would hold a device to its budget.
_LARGEST_WEIGHT = 50.0
_LARGEST_LOG = 30.0


def shapes(hidden_units: int, d_start: Sequence[float] = D_START) -> dict[str, Shape]:
    """The layers of the value's network. At first its outputs are about `d_start` and H's."""
    start = np.log([*d_start, *_H_START])
    return {
        "hidden": Shape(CONTEXT, hidden_units, 1.0),
        "output": Shape(hidden_units, len(start), 0.05, start),
        "direct": Shape(CONTEXT, len(start), 0.0),
    }


def weights(layers: Layers, context: Any) -> Any:
    """The context is mostly logarithms, so the direct layer alone gives power laws."""
    logs = layers["output"](relu(layers["hidden"](context))) + context @ layers["direct"].weight
    unlimited = library(logs).exp(at_most(logs, _LARGEST_LOG))
    return unlimited / (1 + unlimited / _LARGEST_WEIGHT)


@formula
def curve(own: Any, weight: Any) -> tuple[Any, Any, Any, Any]:
    """The coefficients of D."""
    return (
        _coefficient(own, weight, _D),
        _coefficient(own, weight, _D + 3),
        _coefficient(own, weight, _D + 6),
        _coefficient(own, weight, _D + 9),
    )


@formula
def _coefficient(own: Any, weight: Any, first: int) -> Any:
    plain, per_age, per_task = weight[first], weight[first + 1], weight[first + 2]
    return own.weight * (plain + per_age * own.urgency + per_task * own.waiting)


@formula
def unfinished(terms: Any, left: Any) -> Any:
    """D: what it costs to leave this much of the head task for later. It is 0 if the task ends."""
    square = left * left
    rising = terms[1] * left + square * (terms[2] + terms[3] / (square + 0.1))
    return (left > 0) * (terms[0] + rising)


@formula
def rest(own: Any, weight: Any) -> Any:
    """H: the value if the head task ends. A waiting task is a gain where the receiver counts."""
    waiting, lasting = own.waiting, own.age - own.urgency
    queue = waiting * (weight[_H] + weight[_H + 1] * waiting + weight[_H + 2] * own.next_age)
    ages = weight[_H + 3] * own.next_age + lasting * (
        weight[_H + 4] + weight[_H + 5] / (lasting + 2)
    )
    return own.weight * (queue + ages - weight[_H + 6] * (waiting > 0) * lasting)


@compiled
def note_values(records: Records, all_weights: Floats32) -> None:
    """Fill in the value's fields of `records`, [B, N]."""
    for b in range(len(records)):
        for i, own in enumerate(records[b]):
            weight = all_weights[b, i]
            own.curve[0], own.curve[1], own.curve[2], own.curve[3] = curve(own, weight)
            own.stake = unfinished(own.curve, own.left) if own.left else 1
            own.rest = rest(own, weight)
