"""Weights that torch trains and NumPy acts on.

A slot's arrays are so small that the time goes on the calls, and NumPy's are several times quicker
than torch's.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from dpds.agents.deep.networks import Learner
from dpds.core.encoding import is_tensor

_LARGEST_GRADIENT = 1.0


class Shape(NamedTuple):
    """A layer's size, the scale of its first weights, and its first bias."""

    inputs: int
    outputs: int
    scale: float
    bias: Any = 0.0


class Layer(NamedTuple):
    """x ↦ x·weight + bias."""

    weight: Any
    bias: Any

    def __call__(self, inputs: Any) -> Any:
        outputs = inputs @ self.weight
        outputs += self.bias
        return outputs


Layers = Mapping[str, Layer]


class Network(Learner):
    """Named layers. `averaged` follows the trained weights, with less noise, and is what acts."""

    def __init__(self, shapes: Mapping[str, Shape], rng: np.random.Generator) -> None:
        self._shapes, parts = shapes, []
        for inputs, outputs, scale, bias in shapes.values():
            parts.append(rng.normal(scale=scale / math.sqrt(inputs), size=inputs * outputs))
            parts.append(np.full(outputs, bias))
        self._sizes = [len(part) for part in parts]
        self._flat = nn.Parameter(torch.tensor(np.concatenate(parts), dtype=torch.float32))
        super().__init__(nn.ParameterList([self._flat]), 0.0, "cpu")
        self._flat.register_hook(_clipped)
        self.averaged = self._arrays(self.target_parameters)
        self.latest = self._arrays(self.parameters)  # the trained weights, for NumPy

    def trained(self) -> Layers:
        """The layers as tensors, for a loss."""
        return self._layers(self._flat)

    def improve(self, loss: Tensor, learning_rate: float, omega: float) -> float:
        """One step of Adam. Returns the loss, or NaN if its gradient is not finite."""
        self.learning_rate = learning_rate
        self.minimise(loss)
        self.track(omega)
        return loss.item() if self.gradient.sum().isfinite() else math.nan

    def _arrays(self, flat: Tensor) -> Layers:
        layers = self._layers(flat).items()
        return {name: Layer(layer.weight.numpy(), layer.bias.numpy()) for name, layer in layers}

    def _layers(self, flat: Tensor) -> Layers:
        parts = iter(flat.split(self._sizes))
        return {
            name: Layer(next(parts).view(shape.inputs, shape.outputs), next(parts))
            for name, shape in self._shapes.items()
        }


def _clipped(gradient: Tensor) -> Tensor:
    return gradient * (_LARGEST_GRADIENT / gradient.norm().clamp(min=_LARGEST_GRADIENT))


def at_most(values: Any, most: float) -> Any:
    """min(values, most)."""
    return values.clamp(max=most) if is_tensor(values) else np.minimum(values, most)


def relu(values: Any) -> Any:
    """max(values, 0)."""
    return values.relu() if is_tensor(values) else np.maximum(values, 0)


def sigmoid(values: Any) -> Any:
    """1 / (1 + exp(−values))."""
    return values.sigmoid() if is_tensor(values) else 0.5 + 0.5 * np.tanh(0.5 * values)
