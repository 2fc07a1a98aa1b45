"""Ṽ: the cost to come after a decision, for one device. One network serves them all.

Ṽ = the next slot's penalty + slope · (Σ term · factor + a linear function of the levels). The
network gives the factors' exponents, from the device's surroundings and its state before the slot.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpds.agents.general.planner import Value
from dpds.agents.pds_general.burdens import Burdens, Slope, burdens
from dpds.agents.pds_general.surroundings import CONTEXT, Context, Surroundings
from dpds.agents.pds_general.terms import FIRST_FACTORS, LARGEST_FACTOR, TERMS, terms, weighed
from dpds.agents.shared.network import Layers, Network, Shape, relu
from dpds.core.arrays import Floats, Floats32
from dpds.core.compiled import compiled
from dpds.core.stateful import Stateful
from dpds.system.params import System
from dpds.system.trials import Trial
from dpds.system.types import Action, State

_OWN_INPUTS = 7
_EXPONENTS = -8.0, math.log(LARGEST_FACTOR)
_LINEAR_SCALE = 70.0  # a full battery can be worth many slots of age
# Per slot of age, what work that does not end its task must gain. Less than that may be noise.
_DEAD_BAND = 0.03


class Estimate(NamedTuple):
    """Ṽ for a loss.

    Attributes:
        parts: [..., N, parts], whose sum is Ṽ less `penalty`.
        penalty: [..., N], of the next slot.
        slope: [..., N], its unit.
        stray: How far the exponents are beyond the range in which a factor has a gradient.
    """

    parts: Tensor
    penalty: Floats
    slope: Floats
    stray: Tensor


class LearntValue(Stateful):
    """Here *levels* are what parts declare: two inputs for a `Level`, and one for a `Choice`."""

    saved = ("network",)

    def __init__(
        self, system: System, surroundings: Surroundings, units: int, rng: np.random.Generator
    ) -> None:
        self._system, self._surroundings, self._slope = system, surroundings, Slope(system)
        self.choices = [each for each in system.tables.choices if each.name != "station"]
        self._width = 1 + 2 * len(system.tables.own_levels) + len(self.choices)
        first = np.zeros((TERMS + 1, self._width))  # the last row is the linear function
        first[:TERMS, 0] = np.log(FIRST_FACTORS)
        shapes = {
            "hidden": Shape(CONTEXT + _OWN_INPUTS, units, 1.0),
            "device": Shape(system.num_devices, units, 0.0),
            "output": Shape(units, first.size, 0.05, first.ravel()),
            "direct": Shape(CONTEXT, first.size, 0.0),
        }
        self.network = Network(shapes, rng)

    def for_planner(self, state: State, context: Context, layers: Layers) -> Value:
        """The value of what an action in `state` leaves, by the `network`'s `layers`."""
        exponents = self._exponents(layers, self._inputs(state, context))
        factors, linear = exponents[..., :TERMS, :].copy(), exponents[..., TERMS, :]

        def value(action: Action, tried: Trial) -> Floats:
            left, levels = self._describe(state, context, action, tried.state)
            total = weighed(left, levels, factors)
            total += _DEAD_BAND * left.age * ((tried.energy_j > 0) & (left.left > 0))
            for k in range(1, self._width):
                total += _LINEAR_SCALE * linear[..., k] * levels[k]
            return self._system.cost(left.age) + self._slope.at(left.age) * total

        return value

    def for_loss(self, state: State, context: Context, action: Action, after: State) -> Estimate:
        """The value of the post-decision state `after`, by the trained weights."""
        inputs = torch.from_numpy(self._inputs(state, context))
        exponents = self._exponents(self.network.trained(), inputs)
        left, levels = self._describe(state, context, action, after)
        slope = self._slope.at(left.age) + np.zeros(left.age.shape)
        sums = (exponents * _tensor(np.moveaxis(levels, 0, -1)).unsqueeze(-2)).sum(-1)
        factors = LARGEST_FACTOR * (sums[..., :TERMS] - math.log(LARGEST_FACTOR)).sigmoid()
        linear = _LINEAR_SCALE * (sums[..., TERMS:] - exponents[..., TERMS:, 0])
        parts = torch.cat([factors * _tensor(terms(left)), linear], -1) * _tensor(slope[..., None])
        beyond = sums[..., :TERMS] - sums[..., :TERMS].detach().clamp(*_EXPONENTS)
        return Estimate(parts, self._system.cost(left.age), slope, beyond.square().mean())

    def _exponents(self, layers: Layers, inputs: Any) -> Any:
        """[..., N, TERMS + 1, levels]."""
        hidden = relu(layers["hidden"](inputs) + layers["device"].weight)
        flat = layers["output"](hidden) + inputs[..., :CONTEXT] @ layers["direct"].weight
        return flat.reshape(*flat.shape[:-1], TERMS + 1, self._width)

    def _inputs(self, state: State, context: Context) -> Floats32:
        inputs = np.empty((*state.queue.shape, CONTEXT + _OWN_INPUTS), np.float32)
        inputs[..., :CONTEXT] = context.inputs
        tasks = state.remaining_bits / context.mean_bits, state.server_bits / context.mean_bits
        counts = state.queue, self._system.age(state), state.head_aoi, state.newest_aoi
        rows = np.array([*tasks, *counts]).reshape(6, -1)
        _squash(rows, inputs.reshape(-1, CONTEXT + _OWN_INPUTS))
        return inputs

    def _describe(
        self, state: State, context: Context, action: Action, after: State
    ) -> tuple[Burdens, Floats]:
        """The burdens, and the levels [L, ...]. The first of those is 1."""
        levels, row = np.ones((self._width, *after.queue.shape)), 1
        declared = self._system.tables.own_levels
        for level, scale in zip(declared, self._surroundings.level_scales(), strict=True):
            share = getattr(after, level.name) / scale
            levels[row] = 1.2 * share / (1 + share) - 0.3
            levels[row + 1] = 0.2 * np.log(share + 0.03) + 0.2  # fine near 0
            row += 2
        left = burdens(self._system, state, after, context.mean_bits)
        for k, choice in enumerate(self.choices):
            # In a backlog only the burdens count. Or a sample would seem to lower a high age.
            fading = np.maximum(left.waiting, 1) ** -3
            levels[row + k] = fading * getattr(action, choice.name) / (choice.most or 1)
        return left, levels


@compiled
def _squash(rows: Floats, inputs: Floats32) -> None:
    """Bounded, so that a long backlog stays within what the network has seen."""
    head, at_server, queue, age, head_age, newest_age = rows
    for i in range(len(head)):
        sizes = head[i], at_server[i], queue[i] / 2, age[i] / 2, age[i] / 10, head_age[i] / 4
        for k, size in enumerate((*sizes, newest_age[i] / 4)):
            inputs[i, CONTEXT + k] = 2 * size / (1 + size) - 0.5


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))
