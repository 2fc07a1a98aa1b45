"""`problem.Problem` and its derivative, as compiled passes.

A batch of states has shape [4, N, B], and of actor outputs [3, N, B]. In the kernels, `u` is the
actor's output, `c` the per-device constants, and `d_x` the gradient with respect to x.
"""

import math

import numpy as np

from dpds.agents.deep.fused.elementary import exp, log1p
from dpds.agents.deep.fused.layers import workspace
from dpds.agents.deep.problem import AGE, BAND, CPU, LEFT, POWER, QUEUE, SNR, Problem
from dpds.core.arrays import Floats, Floats32
from dpds.core.compiled import compiled, vectorised
from dpds.system.limits import Records
from dpds.system.physics import bits_left, energy_j, local_bits, offloaded_bits

F = np.float32

# The rows of the per-device constants.
_CPU_BITS, _BAND_BITS, _CPU_J, _RADIO_J, _POWER_W = range(5)  # of an action at its limits
_BUDGET_J = 5
_LAMBDA = 6  # times the device's weight
_SHAPING = 7  # the expected fall in age for each bit offered, times the weight
_GAP = 8  # 1/p, the mean time between two tasks
_PER_BIT = 9  # 1 / the mean size of a task
_WEIGHT = 10
_CONSTANTS = 11

_SHARE, _NATS, _OFFERED = range(3)  # the rows of `work`: of the band, per hertz, and in bits


class FusedProblem:
    """Works on one batch at a time. `evaluate` leaves what the later passes need."""

    def __init__(self, problem: Problem, batch: int) -> None:
        self._problem = problem
        system = problem.system
        self._constants = workspace(_CONSTANTS, system.num_devices)
        _full_action(system.records(), self._constants)
        self.weights = self._constants[_WEIGHT]
        self._work = workspace(3, system.num_devices, batch)
        self.bits, self._sums = self._work[_OFFERED], workspace(batch)
        self._hinge_j = 0.0 if problem.hinge else -math.inf  # the least excess that is charged
        self._age_row = QUEUE if problem.delay else AGE
        self.cost = workspace(batch)

    def refresh(self) -> None:
        """Take over the latest λ, p and mean size."""
        problem, traffic = self._problem, self._problem.traffic
        estimates = problem.multipliers.values, traffic.rate, traffic.mean_bits
        _refresh(self._constants, *estimates, problem.shaping, problem.delay)
        if not problem.scale_inputs:
            self._constants[_PER_BIT] = 1

    def features(self, state: Floats32, out: Floats32) -> None:
        """A batch of states as a network's input."""
        if self._problem.scale_inputs:
            _features(state, self._constants, out)
        else:
            out[:] = state
            out[SNR] *= F(self._problem.system.noise_w)

    def offer(self, state: Floats32, output: Floats32) -> None:
        """Compute the bits that each action offers."""
        _outcome(state, output, self._constants, self._work, self._sums, self._problem.band_gain)

    def evaluate(self, state: Floats32, output: Floats32) -> None:
        """As `offer`, and compute `cost`."""
        arrays = state, output, self._constants, self._work, self._sums, self.cost
        _evaluate(*arrays, self._age_row, self._hinge_j, self._problem.band_gain)

    def post_decision(self, state: Floats32, features: Floats32, out: Floats32) -> None:
        """The features of the post-decision state, from the state and its own, after `offer`."""
        _post_decision(state, features, self.bits, self._constants, self._problem.scale_inputs, out)

    def post_decision_backward(self, state: Floats32, gradient: Floats32) -> None:
        """Carry `gradient` [N, B] from the feature of the bits left to the bits offered, in place.

        No other feature has a gradient in the action.
        """
        _bits_backward(gradient, state[LEFT], self.bits, self._constants)

    def backward(self, state: Floats32, output: Floats32, d_bits: Floats32, out: Floats32) -> None:
        """The gradient of the mean of C + Ṽ with respect to the actor's output, after `evaluate`.

        `d_bits` [N, B] is Ṽ's part with respect to the bits offered. It is overwritten.
        """
        arrays = d_bits, state, output, self._constants, self._work, self._sums, out
        _backward(*arrays, self._hinge_j, self._problem.band_gain)


@compiled
def _full_action(system: Records, c: Floats32) -> None:
    """The physics at each limit. The float32 passes scale these by the action's fractions."""
    for i, own in enumerate(system):
        c[_CPU_BITS, i] = local_bits(own.cpu_max_hz, own.slot_s, own.cycles_per_bit)
        c[_BAND_BITS, i] = offloaded_bits(math.e - 1, own.bandwidth_hz, 1.0, own.slot_s)  # one nat
        c[_CPU_J, i] = energy_j(own.cpu_max_hz, 0.0, own.slot_s, own.chip_efficiency)
        c[_RADIO_J, i] = energy_j(0.0, own.tx_power_max_w, own.slot_s, own.chip_efficiency)
        c[_POWER_W, i], c[_BUDGET_J, i] = own.tx_power_max_w, own.budget_w * own.slot_s
        c[_WEIGHT, i] = own.weights


@vectorised
def _evaluate(
    state: Floats32,
    u: Floats32,
    c: Floats32,
    work: Floats32,
    sums: Floats32,
    cost: Floats32,
    age_row: int,
    hinge_j: float,
    band_gain: float,
) -> None:
    _outcome(state, u, c, work, sums, band_gain)
    _cost(u, state[age_row], work[_OFFERED], c, F(hinge_j), cost)


@vectorised
def _outcome(
    state: Floats32, u: Floats32, c: Floats32, work: Floats32, sums: Floats32, band_gain: float
) -> None:
    _softmax(u[BAND], F(band_gain), sums, work[_SHARE])
    _offer(u, state[SNR], work[_SHARE], c, work[_NATS], work[_OFFERED])


@vectorised
def _backward(
    d_bits: Floats32,
    state: Floats32,
    u: Floats32,
    c: Floats32,
    work: Floats32,
    sums: Floats32,
    out: Floats32,
    hinge_j: float,
    band_gain: float,
) -> None:
    count, batch = d_bits.shape
    for i in range(count):
        per_bit_offered = c[_SHAPING, i] / F(batch)
        for b in range(batch):
            d_bits[i, b] -= per_bit_offered
    _action_backward(
        d_bits, u, state[SNR], work[_SHARE], work[_NATS], c, F(hinge_j), F(band_gain), sums, out
    )


@vectorised
def _refresh(
    c: Floats32, lam: Floats, rate: Floats, mean_bits: Floats, shaping: bool, delay: bool
) -> None:
    for i in range(len(lam)):
        c[_LAMBDA, i], c[_GAP, i], c[_PER_BIT, i] = lam[i], 1 / rate[i], 1 / mean_bits[i]
        per_task = 1.0 if delay else 1 / rate[i]
        c[_SHAPING, i] = per_task / mean_bits[i] if shaping else 0.0
    c[_LAMBDA] *= c[_WEIGHT]
    c[_SHAPING] *= c[_WEIGHT]


@vectorised
def _features(state: Floats32, c: Floats32, out: Floats32) -> None:
    _, count, batch = state.shape
    for i in range(count):
        per_bit = c[_PER_BIT, i]
        for b in range(batch):
            out[LEFT, i, b] = state[LEFT, i, b] * per_bit
    for kind in range(AGE, SNR + 1):
        values, logs = state[kind].reshape(-1), out[kind].reshape(-1)
        scale = F(0.25 if kind == SNR else 1)
        for k in range(len(values)):
            logs[k] = log1p(values[k]) * scale


@vectorised
def _softmax(band: Floats32, gain: F, sums: Floats32, share: Floats32) -> None:
    count, batch = band.shape
    sums[:] = 0
    for i in range(count):
        for b in range(batch):
            share[i, b] = exp(gain * band[i, b])
            sums[b] += share[i, b]
    for i in range(count):
        for b in range(batch):
            share[i, b] /= sums[b]


@vectorised
def _offer(
    u: Floats32, snr_per_w: Floats32, share: Floats32, c: Floats32, nats: Floats32, bits: Floats32
) -> None:
    count, batch = share.shape
    for i in range(count):
        cpu_bits, band_bits, power_w = c[_CPU_BITS, i], c[_BAND_BITS, i], c[_POWER_W, i]
        for b in range(batch):
            nats[i, b] = log1p(u[POWER, i, b] * power_w * snr_per_w[i, b])
        for b in range(batch):
            bits[i, b] = u[CPU, i, b] * cpu_bits + share[i, b] * band_bits * nats[i, b]


@vectorised
def _cost(
    u: Floats32, age: Floats32, bits: Floats32, c: Floats32, hinge_j: F, cost: Floats32
) -> None:
    count, batch = bits.shape
    cost[:] = 0
    for i in range(count):
        cpu_j, radio_j, budget_j = c[_CPU_J, i], c[_RADIO_J, i], c[_BUDGET_J, i]
        lam, per_bit_offered = c[_LAMBDA, i], c[_SHAPING, i]
        for b in range(batch):
            cpu = u[CPU, i, b]
            excess_j = cpu * cpu * cpu * cpu_j + u[POWER, i, b] * radio_j - budget_j
            excess_j = hinge_j if excess_j < hinge_j else excess_j
            cost[b] += age[i, b] - bits[i, b] * per_bit_offered + lam * excess_j
        if c[_WEIGHT, i] != 1:  # apart, so that equal weights round as no weights do
            for b in range(batch):
                cost[b] += (c[_WEIGHT, i] - F(1)) * age[i, b]


@vectorised
def _post_decision(
    state: Floats32, features: Floats32, bits: Floats32, c: Floats32, scaled: bool, out: Floats32
) -> None:
    count, batch = bits.shape
    for i in range(count):
        gap, per_bit = c[_GAP, i], c[_PER_BIT, i]
        for b in range(batch):
            left, queue = bits_left(state[LEFT, i, b], bits[i, b]), state[QUEUE, i, b]
            ended = F(1) if (queue > F(0)) & (left <= F(0)) else F(0)
            age = state[AGE, i, b] - ended * gap
            out[LEFT, i, b] = left * per_bit
            out[AGE, i, b] = F(0) if age < F(0) else age
            out[QUEUE, i, b] = queue - ended
        if scaled:
            for b in range(batch):
                out[AGE, i, b] = log1p(out[AGE, i, b])
            for b in range(batch):
                out[QUEUE, i, b] = log1p(out[QUEUE, i, b])
        for b in range(batch):
            out[SNR, i, b] = features[SNR, i, b]  # the channel does not change


@vectorised
def _bits_backward(d: Floats32, left: Floats32, bits: Floats32, c: Floats32) -> None:
    count, batch = bits.shape
    for i in range(count):
        per_bit = c[_PER_BIT, i]
        for b in range(batch):
            through_value = d[i, b] * per_bit
            d[i, b] = -through_value if left[i, b] > bits[i, b] else F(0)


@vectorised
def _action_backward(
    d_bits: Floats32,
    u: Floats32,
    snr_per_w: Floats32,
    share: Floats32,
    nats: Floats32,
    c: Floats32,
    hinge_j: F,
    band_gain: F,
    sums: Floats32,
    out: Floats32,
) -> None:
    count, batch = share.shape
    sums[:] = 0
    for i in range(count):
        cpu_bits, band_bits, power_w = c[_CPU_BITS, i], c[_BAND_BITS, i], c[_POWER_W, i]
        cpu_j, radio_j, budget_j = c[_CPU_J, i], c[_RADIO_J, i], c[_BUDGET_J, i]
        lam = c[_LAMBDA, i] / F(batch)
        for b in range(batch):
            cpu, power, snr = u[CPU, i, b], u[POWER, i, b], power_w * snr_per_w[i, b]
            excess_j = cpu * cpu * cpu * cpu_j + power * radio_j - budget_j
            d_energy = lam if excess_j > hinge_j else F(0)
            d_nats = d_bits[i, b] * band_bits * share[i, b]
            out[CPU, i, b] = d_bits[i, b] * cpu_bits + d_energy * F(3) * cpu * cpu * cpu_j
            out[POWER, i, b] = d_nats * snr / (F(1) + power * snr) + d_energy * radio_j
        for b in range(batch):
            out[BAND, i, b] = d_bits[i, b] * band_bits * share[i, b] * nats[i, b]
            sums[b] += out[BAND, i, b]
    # Softmax: ∂/∂u_i = share_i·d_i − share_i·Σ_j share_j·d_j.
    for i in range(count):
        for b in range(batch):
            out[BAND, i, b] = (out[BAND, i, b] - share[i, b] * sums[b]) * band_gain
