"""Who may send in a slot, and how many bits, where the senders or the server are limited.

Each limit gets a price, as the band does. The result is a cap on each device's sent bits, within
which the slot optimiser then finds the action.
"""

import math

import numpy as np

from dpds.agents.slot.device import Radio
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


@compiled
def admit(inputs: Inputs, max_senders: int, server_room: float) -> tuple[float, float]:
    """Lower `inputs.most_bits`, so that at most `max_senders` send, and the server has room.

    Returns the price of a sender's place, and that of a bit at the server. Of the bits that may be
    lost, the expected number counts towards `server_room`.
    """
    problem, most_bits = pose(inputs), inputs.most_bits
    mu, benefit = _price_band(problem, max_senders)
    place_price = 0.0
    for i in _ranking(benefit)[max_senders:]:
        place_price, most_bits[i] = max(place_price, benefit[i]), 0.0
    return place_price, _share_server(problem, mu, server_room, most_bits)


@compiled
def on_its_own(inputs: Inputs) -> tuple[Floats, Floats]:
    """The bits that each device would send if it were alone, and compute if it could not send."""
    problem, computed_bits = pose(inputs), np.zeros(len(inputs.counts))
    for i, radio in enumerate(problem.radios):
        silent = choose(problem, i, _changed(radio, 0.0, 0.0), 0.0)
        computed_bits[i] = problem.bits[i, silent.option]
    return _sent_bits(problem, 0.0, 0.0, inputs.most_bits), computed_bits


@compiled
def _changed(radio: Radio, most_bits: float, server_price: float) -> Radio:
    return Radio(radio.band_noise, most_bits, server_price, radio.loss_chance, radio.bit_worth)


@compiled
def _ranking(benefit: Floats) -> Ints:
    """The devices, from the largest benefit down. Of equals, the first goes first."""
    return np.argsort(-benefit, kind="mergesort")


@compiled
def _price_band(problem: Problem, max_senders: int) -> tuple[float, Floats]:
    """The μ at which the devices that gain most from sending just fill the band, and all gains."""
    count = len(problem.devices)
    without_radio, benefit, band_hz = np.zeros(count), np.zeros(count), np.zeros(count)
    for i, radio in enumerate(problem.radios):
        without_radio[i] = choose(problem, i, _changed(radio, 0.0, 0.0), 0.0).cost
    low, high, mu, benefit_at_low = 0.0, math.inf, 0.0, benefit
    for step in range(MOST_STEPS):
        for i, radio in enumerate(problem.radios):
            best = choose(problem, i, radio, mu)
            benefit[i], band_hz[i] = without_radio[i] - best.cost, best.band_hz
        asked_hz = 0.0
        for i in _ranking(benefit)[:max_senders]:
            asked_hz += band_hz[i]
        if asked_hz <= problem.total_hz * ROUND_UP:
            high = mu
        else:
            low, benefit_at_low = mu, benefit.copy()
        if high <= low * PRICE_TOLERANCE:
            break
        mu = next_price(low, high) if step else opening_price(problem)
    return low, benefit_at_low


@compiled
def _sent_bits(problem: Problem, mu: float, server_price: float, most_bits: Floats) -> Floats:
    sent = np.zeros(len(most_bits))
    for i, radio in enumerate(problem.radios):
        best = choose(problem, i, _changed(radio, most_bits[i], server_price), mu)
        if best.band_hz > 0:  # rounded up, so that the option stays feasible under this cap
            sent[i] = best.sent_bits + problem.bits[i, best.option] * (ROUND_UP - 1)
    return sent


@compiled
def _share_server(problem: Problem, mu: float, room: float, most_bits: Floats) -> float:
    """Cap `most_bits` at what is sent at the price that clears the server, and return the price."""
    if room == math.inf:
        return 0.0
    arriving, opening = np.zeros(len(most_bits)), 1e-30
    for i, radio in enumerate(problem.radios):
        arriving[i], opening = 1 - radio.loss_chance, max(opening, radio.bit_worth)
    at_low, at_high = np.zeros(len(most_bits)), np.zeros(len(most_bits))
    low, high, server_price = 0.0, math.inf, 0.0
    for step in range(MOST_STEPS):
        sent = _sent_bits(problem, mu, server_price, most_bits)
        if (sent * arriving).sum() <= room:
            high, at_high = server_price, sent
        else:
            low, at_low = server_price, sent
        if high <= low * PRICE_TOLERANCE:
            break
        server_price = next_price(low, high) if step else opening
    if high == 0:
        return 0.0
    # Demand jumps at the price. The room that is left goes to those who want more just below it.
    room -= (at_high * arriving).sum()
    for i in range(len(most_bits)):
        most_bits[i] = at_high[i]
        if at_low[i] > at_high[i] and room > 0:
            extra = min(at_low[i] - at_high[i], room / arriving[i])
            most_bits[i] += extra
            room -= extra * arriving[i]
    return low
