"""A device's plan for a slot, and its cost λ·E + Ṽ(f_k(s, α)) by the system's own link.

A cost leaves out H, which no action changes, and the rent of the band and of the server.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import torch

from dpds.agents.shared.formulas import formula, minimum
from dpds.agents.shared.network import at_most
from dpds.agents.shared.value import unfinished
from dpds.core.arrays import Floats32
from dpds.core.compiled import compiled
from dpds.system.arraymath import library
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.physics import LN2

_MOST_NATS = 25.0  # per channel use; keeps the powers finite in float32
_BISECTIONS, _LOG_GAP_RANGE = 9, 8.0


@dataclass
class Plan:
    """The fields of a plan. It may be played silently or with the radio."""

    ends: Any = None  # 1 if the CPU makes up for what the radio cannot carry, and else 0
    alone: Any = None  # what the CPU computes if the device is silent
    local: Any = None  # what it computes if the device sends
    amount: Any = None  # what the radio is to carry
    share: Any = None  # of the band
    margin: Any = None  # more power than the amount needs, as a fraction, against losses
    # What `Radio.try_out` finds
    power_w: Any = None
    silent_cost: Any = None
    sending_cost: Any = None
    use: Any = None  # its part of the resource that is being divided: at first, of the band


PLAN = np.dtype([(field.name, np.float32) for field in fields(Plan)])


class Transmission(NamedTuple):
    """What the link makes of a plan."""

    power_w: Any
    sent: Any
    chance: Any


@formula
def whole_task(own: Any) -> Any:
    """A little more than is left, so that rounding does not leave a scrap."""
    return own.left * 1.0001 + 1e-6


@formula
def silent_cost(own: Any, plan: Any) -> Any:
    """The cost if the device only computes."""
    return own.cpu_cost * plan.alone**3 + unfinished(own.curve, own.left - plan.alone)


@formula
def computed(own: Any, plan: Any, sent: Any) -> Any:
    """What the CPU computes while the radio sends."""
    short = whole_task(own) - plan.local - sent
    return minimum(plan.local + plan.ends * short * (short > 0), own.cpu_limit)


@formula
def sending_cost(own: Any, plan: Any, link: Transmission) -> Any:
    """The expected cost if the device sends."""
    local = computed(own, plan, link.sent)
    unsent = own.left - local
    later = unfinished(own.curve, unsent - link.sent)
    later = link.chance * later + (1 - link.chance) * unfinished(own.curve, unsent)
    return own.watt_cost * link.power_w + own.cpu_cost * local**3 + later


@formula
def rent(own: Any, plan: Any, band_price: Any) -> Any:
    """What a device that sends pays for the band and the server."""
    return band_price * plan.share + own.server_price * plan.amount


@compiled
def _note_costs(
    plans: Records, records: Records, power_w: Floats32, sent: Floats32, chance: Floats32
) -> None:
    """Fill in the costs. From here on, `local` is what the CPU would really compute."""
    for k, b, i in np.ndindex(plans.shape):
        own, plan = records[b % len(records), i], plans[k, b, i]
        if own.left:
            link = Transmission(power_w[k, b, i], sent[k, b, i], chance[k, b, i])
            plan.use = plan.share
            plan.silent_cost = silent_cost(own, plan)
            plan.sending_cost = sending_cost(own, plan, link)
            plan.power_w, plan.local = link.power_w, computed(own, plan, link.sent)


class Radio:
    """The system's link. Its formulas are the user's, so they are called on whole arrays."""

    def __init__(self, system: System) -> None:
        self._system, self._link = system, system.link
        self._lossy = Departure.LOSSES in system.departures
        self._other_rate = Departure.OTHER_RATE in system.departures

    def try_out(self, records: Records, plans: Records) -> None:
        """Fill in the powers and the costs of `plans`, [any, B, N]."""
        link = self.transmit(_Fields(records), _Fields(plans))
        # A link may answer with one number for all the plans.
        _note_costs(plans, records, *(np.full(plans.shape, values, np.float32) for values in link))

    def transmit(self, own: Any, plan: Any) -> Transmission:
        """The power that the plan needs, within the limit, and what comes of it."""
        link, gain, task_bits = self._link, own.channel_gain, own.task_bits
        band_hz = plan.share * self._system.bandwidth_hz + 1e-3
        power_w = self.power_for(plan.amount * task_bits + 1e-6, band_hz, gain)
        if self._lossy:
            power_w = power_w * (1 + plan.margin)
        power_w = library(power_w).minimum(power_w, own.power_limit_w)
        bits = link.sent_bits(power_w, band_hz, gain, (whole_task(own) - plan.local) * task_bits)
        chance = link.success_chance(power_w, band_hz, gain, bits)
        return Transmission(power_w, bits / task_bits, chance)

    def power_for(self, bits: Any, band_hz: Any, gain: Any) -> Any:
        """The power that sends `bits`: Shannon's, corrected for a link of another rate."""
        xp = library(bits)
        nats = at_most(bits * (LN2 / self._system.slot_s) / band_hz, _MOST_NATS)
        power_w = xp.expm1(nats) / (self._link.snr(xp.ones_like(bits), band_hz, gain) + 1e-6)
        if self._other_rate:
            return power_w * self._gap(power_w, bits, band_hz, gain)
        return power_w

    @torch.no_grad()
    def _gap(self, power_w: Any, bits: Any, band_hz: Any, gain: Any) -> Any:
        """By bisection, the factor on `power_w` at which `bits` go out, at half the best chance."""
        xp, link = library(bits), self._link

        def attempt(log_gap: Any) -> tuple[Any, Any]:
            tried_w = power_w * xp.exp(log_gap)
            sent_bits = link.sent_bits(tried_w, band_hz, gain, bits)
            return sent_bits, link.success_chance(tried_w, band_hz, gain, sent_bits)

        log_gap = xp.zeros_like(bits) + _LOG_GAP_RANGE * 3 / 4
        least_chance = attempt(log_gap)[1] / 2
        for k in range(1, _BISECTIONS + 1):
            lower = log_gap - _LOG_GAP_RANGE / 2**k
            sent_bits, chance = attempt(lower)
            log_gap = xp.where((sent_bits >= bits) & (chance >= least_chance), lower, log_gap)
        return xp.exp(log_gap)


class _Fields:
    """Reads the fields of records as attributes, several times faster than a `numpy.recarray`."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def __getattr__(self, name: str) -> Any:
        return self._records[name]
