"""Minimise Σ w_i·(λ_i·E_i + value_i(x_i)) over one slot's actions; w is `system.weights`.

Each device has a list of options: how many bits x to serve, and what the state after is worth.
With a price μ on bandwidth the devices decouple, and μ is bisected until the band suffices. The
problem is not convex: demand can jump past the supply when a device changes its option. So the
choices on both sides of the price are each fitted to the band, and the cheaper is taken. With
`swaps`, single devices and pairs then try the options that they would take at other prices.
"""

import math
from typing import NamedTuple

import numpy as np

from dpds.agents.slot.admission import admit, on_its_own
from dpds.agents.slot.device import sending_charges, serve_with
from dpds.agents.slot.problem import (
    MOST_STEPS,
    PRICE_TOLERANCE,
    ROUND_UP,
    Inputs,
    Problem,
    choose,
    next_price,
    opening_price,
    pose,
)
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.system.params import System
from dpds.system.physics import cpu_hz_for, snr_for
from dpds.system.types import Action

_FIT_TOLERANCE = 1.02  # the ratio of two prices at which `_fit` stops
_SWAP_PRICES, _MOST_SWAPS = 5.0, 40  # how far the other prices are, and how many fits are tried
_NEGLIGIBLE_GAP = 5e-4  # slots of AoI per device


class SlotOptimiser:
    """Picks an option for each device, and the f, P and W that serve it at the least cost.

    Fill in `bits`, `value` and `counts`, and call `solve`. It always keeps to
    `system.max_senders`. Otherwise it assumes the paper's world, unless `noise_w_per_hz`,
    `loss_chance`, `most_bits` or `server_room` says otherwise.

    Args:
        system: The agent's `system`.
        most_options: The most options that a device can have.
        swaps: Whether to try other options of one or two devices too: slower, and a little better.
        noise_w_per_hz: N₀, where the noise grows with the bandwidth.

    Attributes:
        bits: [N, most_options], the bits that each option serves, in rising order from 0.
        value: [N, most_options], the cost of what is left after it, in slots of AoI.
        counts: [N], how many options each device has.
        chosen: [N], after `solve`: the option that each device takes.
        cost: [N], after `solve`: λ·E plus that option's expected value.
        mu: After `solve`: the price of a hertz. It is 0 if no two devices compete.

    Examples:
        Both devices can end a task, or wait at a cost of 1. Energy is dear to the second:

        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> optimiser = SlotOptimiser(make_env(num_devices=2).system, 2)
        >>> optimiser.bits[:], optimiser.value[:], optimiser.counts[:] = [0, 3e4], [1, 0], 2
        >>> action = optimiser.solve(price=np.array([1e2, 1e6]), gain=np.full(2, 1e-10))
        >>> optimiser.chosen.tolist(), action.bandwidth_hz.tolist()
        ([1, 0], [20000000.0, 0.0])
    """

    def __init__(
        self,
        system: System,
        most_options: int,
        *,
        swaps: bool = False,
        noise_w_per_hz: float | None = None,
    ) -> None:
        self.records, self._swaps = system.records(), swaps
        self._max_senders = system.max_senders or system.num_devices
        self._band_noise = noise_w_per_hz is not None
        if noise_w_per_hz is not None:
            self.records["noise_w"] = noise_w_per_hz * system.bandwidth_hz
        self.bits, self.value = np.zeros((2, system.num_devices, most_options))
        self.counts = np.ones(system.num_devices, dtype=np.int64)
        self.loss_chance = np.zeros(system.num_devices)  # that a device's sent bits are lost
        self.most_bits = np.full(system.num_devices, math.inf)  # that a device may send
        self.server_room = math.inf  # the most bits that all devices together may deliver
        self.chosen = np.zeros(system.num_devices, dtype=np.int64)
        self.cost = np.zeros(system.num_devices)
        self.mu = 0.0
        self.place_price = 0.0  # of being one of the senders
        self.server_price = 0.0  # of a bit at the server

    def solve(self, price: Floats, gain: Floats) -> Action:
        """The best action at these prices of energy, per joule, and channel gains."""
        cpu_hz, power_w, band_hz = np.zeros(len(price)), np.zeros(len(price)), np.zeros(len(price))
        results = self.chosen, self.cost, cpu_hz, power_w, band_hz
        inputs = self._inputs(price, gain)
        self.place_price = self.server_price = 0.0
        if self._must_admit(gain):
            inputs = inputs._replace(most_bits=self.most_bits.copy())
            self.place_price, self.server_price = admit(inputs, self._max_senders, self.server_room)
        self.mu = _solve(inputs, self._swaps, *results)
        return Action(cpu_hz, power_w, band_hz)

    def on_its_own(self, price: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """The bits that each device would send if alone, and compute if it could not send."""
        return on_its_own(self._inputs(price, gain))

    def _inputs(self, price: Floats, gain: Floats) -> Inputs:
        options = self.bits, self.value, self.counts
        radio = self._band_noise, self.loss_chance, self.most_bits
        return Inputs(self.records, price, gain, *options, *radio)

    def _must_admit(self, gain: Floats) -> bool:
        """Whether more devices could send than may, or more bits than the server has room for."""
        if self._max_senders >= len(gain) and self.server_room == math.inf:
            return False
        candidates = np.flatnonzero((self.counts > 1) & (gain > 0))
        wanted_bits = self.bits[candidates, self.counts[candidates] - 1].sum()
        return bool(len(candidates) > self._max_senders or wanted_bits > self.server_room)


class _Plan(NamedTuple):
    """How each device serves its option."""

    local_bits: Floats
    band_hz: Floats
    snr: Floats  # P·h/σ²
    cost: Floats  # of its energy and its losses, plus the option's value


class _Move(NamedTuple):
    """One device takes another option."""

    added_regret: float
    price_rank: int  # 1 if it would take it at the lower price, and 2 at the higher; breaks ties
    device: int
    option: int


@compiled
def _new_plan(count: int) -> _Plan:
    return _Plan(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count))


@compiled
def _demand(problem: Problem, mu: float, choice: Ints) -> float:
    """Let each device choose at the price μ, and return the bandwidth that they ask for."""
    total_hz = 0.0
    for i in range(len(choice)):
        choice[i] = 0
        if problem.counts[i] > 1:
            best = choose(problem, i, problem.radios[i], mu)
            choice[i] = best.option
            total_hz += best.band_hz
    return total_hz


@compiled
def _split(problem: Problem, mu: float, choice: Ints, plan: _Plan) -> float:
    """Fill `plan` with the local bits and the bandwidth of fixed choices. Returns their sum."""
    devices, radios, bits, value = problem.devices, problem.radios, problem.bits, problem.value
    local_bits, band_hz = plan.local_bits, plan.band_hz
    for i, k in enumerate(choice):
        local_bits[i], band_hz[i] = 0.0, 0.0
        if k:
            worth = value[i, 0] - value[i, k]
            served = serve_with(devices[i], radios[i], bits[i, k], worth, mu, 0.0)
            _, local_bits[i], band_hz[i] = served
    return float(band_hz.sum())


@compiled
def _fit(problem: Problem, mu: float, choice: Ints, plan: _Plan) -> float:
    """The price at which fixed choices fit the band, with their `plan`; ∞ if they cannot."""
    if _split(problem, 0.0, choice, plan) <= problem.total_hz * ROUND_UP:
        return 0.0
    low, high = 0.0, math.inf
    for _ in range(MOST_STEPS // 3):
        if _split(problem, mu, choice, plan) > problem.total_hz * ROUND_UP:
            low = mu
        else:
            high = mu
        if high <= low * _FIT_TOLERANCE:
            break
        mu = next_price(low, high)
    if high < math.inf:
        _split(problem, high, choice, plan)
    return high


@compiled
def _share_out(problem: Problem, choice: Ints, plan: _Plan) -> None:
    """Hand out the spare band, and fill in the SNR that is then enough, and the cost."""
    asked_hz = plan.band_hz.sum()
    for i, k in enumerate(choice):
        device, radio, bits = problem.devices[i], problem.radios[i], problem.bits[i, k]
        local, snr, losses = plan.local_bits[i], 0.0, 0.0
        if plan.band_hz[i] > 0:
            plan.band_hz[i] *= problem.total_hz / asked_hz
            sent = (bits - local) * ROUND_UP
            snr = snr_for(sent / (plan.band_hz[i] * device.slot_s))
            if radio.band_noise:
                snr *= plan.band_hz[i] / problem.total_hz
            once, per_bit = sending_charges(radio, bits, problem.value[i, 0] - problem.value[i, k])
            losses = once + per_bit * sent
        energy = device.cpu_cost * local**3 + device.snr_cost * snr
        plan.snr[i], plan.cost[i] = snr, energy + losses + problem.value[i, k]


@compiled
def _settle(problem: Problem, mu: float, choice: Ints, plan: _Plan) -> tuple[float, float]:
    """What fixed choices cost in all, and the price at which they fit; the search starts at μ."""
    mu = _fit(problem, mu, choice, plan)
    if mu == math.inf:
        return math.inf, mu
    _share_out(problem, choice, plan)
    return plan.cost.sum(), mu


@compiled
def _option_cost(problem: Problem, i: int, k: int, mu: float) -> float:
    """What device i pays for option k at the price μ, plus that option's value."""
    bits, worth = problem.bits[i, k], problem.value[i, 0] - problem.value[i, k]
    cost, _, _ = serve_with(problem.devices[i], problem.radios[i], bits, worth, mu, 0.0)
    return cost + problem.value[i, k]


@compiled
def _swap(problem: Problem, mu: float, demanded: Ints, best: float, choice: Ints) -> None:
    """Improve `choice`, which costs `best`. `demanded` is what the devices choose at the price μ.

    A few far devices that each want most of the band do not take its price as given. Any choices
    cost at least the dual value at μ plus their devices' regrets at μ, which rules out most.
    """
    count = len(choice)
    least, floor = np.zeros(count), -mu * problem.total_hz
    for i in range(count):
        least[i] = _option_cost(problem, i, demanded[i], mu)
        floor += least[i]
    if best - floor < _NEGLIGIBLE_GAP * count:
        return
    current, trial, regret = choice.copy(), choice.copy(), np.zeros(count)
    for i in range(count):
        regret[i] = _option_cost(problem, i, current[i], mu) - least[i]
    floor += regret.sum()
    moves = []
    for rank, other_mu in ((1, mu / _SWAP_PRICES), (2, mu * _SWAP_PRICES)):
        _demand(problem, other_mu, trial)
        for i in range(count):
            if trial[i] != current[i]:
                new_regret = _option_cost(problem, i, trial[i], mu) - least[i]
                moves.append((new_regret - regret[i], rank, i, trial[i]))
    candidates = [_Move(0.0, 0, 0, current[0])]  # no move, so that a pair can be a single move
    candidates.extend([_Move(*move) for move in sorted(moves)[:_MOST_SWAPS]])
    plan, tried = _new_plan(count), 0
    for place, second in enumerate(candidates):
        for first in candidates[:place]:
            if floor + first.added_regret + second.added_regret < best and tried < _MOST_SWAPS:
                trial[:] = current
                trial[first.device] = first.option
                trial[second.device] = second.option
                tried += 1
                total, _ = _settle(problem, mu, trial, plan)
                if total < best:
                    best, choice[:] = total, trial


@compiled
def _solve(
    inputs: Inputs,
    swaps: bool,
    chosen: Ints,
    cost: Floats,
    cpu_hz: Floats,
    power_w: Floats,
    band_hz: Floats,
) -> float:
    problem, system, gain = pose(inputs), inputs.system, inputs.gain
    count, opening = len(system), opening_price(problem)
    # The choices at the lowest price known to be enough, and at the highest known not to be.
    at_high, at_low = np.zeros(count, np.int64), np.zeros(count, np.int64)
    low, high, mu, differ = 0.0, math.inf, 0.0, True
    for step in range(MOST_STEPS):
        enough = _demand(problem, mu, chosen) <= problem.total_hz * ROUND_UP
        low, high = (low, mu) if enough else (mu, high)
        side, differ = at_high if enough else at_low, False
        for i in range(count):
            side[i] = chosen[i]
            differ |= at_high[i] != at_low[i]
        if high <= low * PRICE_TOLERANCE or (high < math.inf and not differ):
            break
        mu = next_price(low, high) if step else opening

    plan, start = _new_plan(count), high if high > 0 else opening
    chosen[:] = at_high
    best, mu = _settle(problem, start, chosen, plan)
    if differ and high > 0:
        other, _ = _settle(problem, start, at_low, plan)
        if other < best:
            best, chosen[:] = other, at_low
    if swaps and 0 < high < math.inf:
        _swap(problem, high, at_high, best, chosen)
    if high > 0 and (differ or swaps):
        best, mu = _settle(problem, start, chosen, plan)
    if not best < math.inf:  # the values were not finite; the simulator stops the run
        cpu_hz[:] = power_w[:] = band_hz[:] = math.nan
        return 0.0
    for i, own in enumerate(system):
        cost[i], band_hz[i] = plan.cost[i] / own.weights, plan.band_hz[i]
        cpu_hz[i] = cpu_hz_for(plan.local_bits[i] * ROUND_UP, own.slot_s, own.cycles_per_bit)
        power_w[i] = plan.snr[i] * own.noise_w / gain[i] if band_hz[i] else 0.0
    return mu
