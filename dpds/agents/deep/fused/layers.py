"""`networks.mlp` and `networks.Learner` with hand-derived backward passes, on their memory."""

import math

import numpy as np
from torch import Tensor, nn

from dpds.agents.deep.networks import ADAM_BETAS, Learner
from dpds.core.arrays import Floats32
from dpds.core.compiled import inlined, vectorised

F = np.float32
_LAYERS = (nn.Linear, nn.ReLU, nn.BatchNorm1d) * 2 + (nn.Linear,)


class UnsupportedError(Exception):
    """The torch code has a form that the fused code does not know."""


def workspace(*shape: int) -> Floats32:
    """Zeros that start on a cache line."""
    raw = np.zeros(math.prod(shape) + 16, dtype=F)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + math.prod(shape)].reshape(shape)


class _Views:
    """A flat vector of parameters, or of their gradients, by layer."""

    def __init__(self, flat: Tensor, inputs: int, hidden: int, outputs: int) -> None:
        shapes = [(hidden, inputs), (3, hidden), (hidden, hidden), (3, hidden)]
        shapes += [(outputs, hidden), (outputs, 1)]
        sizes = [math.prod(shape) for shape in shapes]
        if sum(sizes) != len(flat):
            raise UnsupportedError("a network has other sizes")
        pieces = zip(flat.split(sizes), shapes, strict=True)
        parts = [part.view(shape).numpy() for part, shape in pieces]
        self.weights = parts[0::2]
        self.norms = parts[1], parts[3]  # rows: the linear layer's bias, and batch norm's γ and β
        self.bias = parts[5]


class FusedNetwork:
    """Forward and backward passes of a learner's network and its target, for one batch size."""

    def __init__(self, learner: Learner, inputs: int, outputs: int, batch: int) -> None:
        layers = list(learner.network.children())
        if tuple(map(type, layers)) != _LAYERS:
            raise UnsupportedError("a network has other layers")
        self._learner = learner
        hidden = len(next(learner.network.parameters()))
        self._online, self._target, self._gradient = (
            _Views(flat, inputs, hidden, outputs)
            for flat in (learner.parameters, learner.target_parameters, learner.gradient)
        )
        norms = [layer for layer in layers if isinstance(layer, nn.BatchNorm1d)]
        if any(norm.momentum is None or not norm.track_running_stats for norm in norms):
            raise UnsupportedError("batch norm keeps other statistics")
        self._constants = [(F(norm.eps), F(norm.momentum)) for norm in norms]
        self._running = learner.statistics.numpy().reshape(2, 2, hidden)
        self._target_running = learner.target_statistics.numpy().reshape(2, 2, hidden)
        vectors = learner.parameters, learner.target_parameters, learner.gradient
        self._flat = [v.numpy() for v in (*vectors, learner.first_moment, learner.second_moment)]
        self._active = [workspace(hidden, batch) for _ in range(2)]  # after the ReLU
        self._normal = [workspace(hidden, batch) for _ in range(2)]  # after batch norm
        self._moments = workspace(2, 2, hidden)  # of the last batch: mean and 1/√(variance + ε)
        self._discarded = workspace(3, hidden)
        self._single = workspace(2, hidden)
        self.output = workspace(outputs, batch)

    def forward(self, x: Floats32, *, target: bool = False) -> Floats32:
        """The output for a batch, on the batch's statistics. The next pass overwrites it."""
        views = self._target if target else self._online
        running = self._target_running if target else self._running
        for k in range(2):
            np.matmul(views.weights[k], x, out=self._active[k])
            x = self._normal[k]
            arrays = self._active[k], views.norms[k], running[k], self._moments[k], x
            _relu_norm(*arrays, *self._constants[k])
        np.matmul(views.weights[2], x, out=self.output)
        self.output += views.bias
        return self.output

    def backward(self, x: Floats32, d_output: Floats32) -> None:
        """Fill the learner's gradient, after `forward(x)`."""
        np.sum(d_output, axis=1, keepdims=True, out=self._gradient.bias)
        np.matmul(d_output, self._normal[1].T, out=self._gradient.weights[2])
        delta = self._back_through(1, d_output, self._gradient.norms[1])
        np.matmul(delta, self._normal[0].T, out=self._gradient.weights[1])
        delta = self._back_through(0, delta, self._gradient.norms[0])
        np.matmul(delta, x.T, out=self._gradient.weights[0])

    def input_gradient(self, d_output: Floats32, inputs: slice, out: Floats32) -> None:
        """The gradient with respect to some of the inputs, after `forward`."""
        delta = self._back_through(1, d_output, self._discarded)
        delta = self._back_through(0, delta, self._discarded)
        np.matmul(self._online.weights[0][:, inputs].T, delta, out=out)

    def step(self, omega: float) -> None:
        """Adam, and the target's move towards the new parameters, in one pass."""
        constants = (*self._learner.next_step(), *(1 - beta for beta in ADAM_BETAS), omega)
        _adam_and_track(*self._flat, *map(F, constants))

    def infer(self, x: Floats32, out: Floats32) -> None:
        """The output [outputs, 1] for one input, on the running statistics."""
        views = self._online
        for k in range(2):
            x = np.matmul(views.weights[k], x, out=self._single[k])
            _relu_running_norm(x, views.norms[k], self._running[k], self._constants[k][0])
        np.matmul(views.weights[2], x, out=out[:, 0])
        out += views.bias

    def _back_through(self, k: int, delta: Floats32, d_norm: Floats32) -> Floats32:
        """From the gradient after linear layer k + 1 to the gradient after linear layer k."""
        weight, result = self._online.weights[k + 1], self._normal[k]  # spent, and in the cache
        if len(delta) == 1:
            _outer(weight[0], delta[0], result)
        else:
            np.matmul(weight.T, delta, out=result)
        _relu_norm_backward(
            result, self._active[k], self._online.norms[k], self._moments[k], d_norm
        )
        return result


@inlined
def _flushed(x: F) -> F:
    """A dead unit's averages decay into subnormal numbers, which are slow on many processors."""
    return F(0) if abs(x) < F(1e-30) else x


@vectorised
def _relu_norm(
    z: Floats32,
    norm: Floats32,
    running: Floats32,
    moments: Floats32,
    out: Floats32,
    eps: F,
    momentum: F,
) -> None:
    """z ← r = max(0, z + bias), and out = γ·(r − mean)/√(variance + ε) + β."""
    units, batch = z.shape
    for j in range(units):
        bias, total, squares = norm[0, j], F(0), F(0)
        for b in range(batch):
            r = z[j, b] + bias
            r = F(0) if r < F(0) else r
            z[j, b] = r
            total += r
        mean = total / F(batch)
        for b in range(batch):
            squares += (z[j, b] - mean) * (z[j, b] - mean)
        inverse = F(1) / np.sqrt(squares / F(batch) + eps)
        scale, shift = norm[1, j] * inverse, norm[2, j]
        for b in range(batch):
            out[j, b] = (z[j, b] - mean) * scale + shift
        moments[0, j], moments[1, j] = mean, inverse
        running[0, j] = _flushed(running[0, j] + momentum * (mean - running[0, j]))
        running[1, j] = _flushed(
            running[1, j] + momentum * (squares / F(batch - 1) - running[1, j])
        )


@vectorised
def _relu_norm_backward(
    delta: Floats32, r: Floats32, norm: Floats32, moments: Floats32, d_norm: Floats32
) -> None:
    """δ ← [r > 0]·γ/σ·(δ − mean δ − x̂·mean(δ·x̂)), where x̂ = (r − mean)/σ."""
    units, batch = delta.shape
    for j in range(units):
        mean, inverse = moments[0, j], moments[1, j]
        d_beta, covariance, d_bias = F(0), F(0), F(0)
        for b in range(batch):
            d_beta += delta[j, b]
            covariance += delta[j, b] * (r[j, b] - mean)
        scale, offset = norm[1, j] * inverse, d_beta / F(batch)
        slope = covariance * inverse * inverse / F(batch)
        for b in range(batch):
            d = scale * (delta[j, b] - offset - slope * (r[j, b] - mean))
            d = d if r[j, b] > F(0) else F(0)
            delta[j, b] = d
            d_bias += d
        d_norm[0, j], d_norm[1, j], d_norm[2, j] = d_bias, covariance * inverse, d_beta


@vectorised
def _relu_running_norm(z: Floats32, norm: Floats32, running: Floats32, eps: F) -> None:
    for j in range(len(z)):
        r = z[j] + norm[0, j]
        r = F(0) if r < F(0) else r
        z[j] = (r - running[0, j]) / np.sqrt(running[1, j] + eps) * norm[1, j] + norm[2, j]


@vectorised
def _outer(column: Floats32, row: Floats32, out: Floats32) -> None:
    for j in range(len(column)):
        factor = column[j]
        for b in range(len(row)):
            out[j, b] = factor * row[b]


@vectorised
def _adam_and_track(
    parameters: Floats32,
    target: Floats32,
    gradient: Floats32,
    first: Floats32,
    second: Floats32,
    step_size: F,
    eps: F,
    first_rate: F,
    second_rate: F,
    omega: F,
) -> None:
    for k in range(len(parameters)):
        g = gradient[k]
        m = _flushed(first[k] + first_rate * (g - first[k]))
        v = _flushed(second[k] + second_rate * (g * g - second[k]))
        theta = parameters[k] - step_size * m / (np.sqrt(v) + eps)
        first[k], second[k], parameters[k] = m, v, theta
        target[k] += omega * (theta - target[k])
