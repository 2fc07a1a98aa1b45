"""The actor: one network that tells a device how to play a slot at a given price of the band."""

import math
from typing import Any

import numpy as np
import torch

from dpds.agents.shared.formulas import formula, minimum
from dpds.agents.shared.network import Layers, Shape, relu, sigmoid
from dpds.agents.shared.plans import PLAN, Plan, whole_task
from dpds.agents.shared.records import INPUTS, ActorInputs, Devices
from dpds.core.arrays import Floats32
from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records

_SETTINGS = 5  # outputs for each of the two plans
# Sending a little costs much for each bit, so sending nothing is a local minimum, from which
# gradients would never lead back. These two keep a plan that sends away from it.
_LEAST_PART, _MOST_LOCAL = 0.2, 0.9
_FIRST_MARGIN = 0.1
_ENDS = torch.tensor([0.0, 1.0])[:, None, None]


def shapes(hidden_units: int) -> dict[str, Shape]:
    """The layers of the actor's network. None depends on N."""
    return {
        "input": Shape(INPUTS + 1, hidden_units, 1.2),
        "hidden": Shape(hidden_units, hidden_units, 1.4),
        "output": Shape(hidden_units, 2 * _SETTINGS, 0.05),
    }


def settings(layers: Layers, inputs: Any) -> Any:
    """π: from rows of `inputs_at` to the settings of two plans, each from 0 to 1."""
    hidden = relu(layers["hidden"](relu(layers["input"](inputs))))
    return sigmoid(layers["output"](hidden)).reshape(-1, 2, _SETTINGS)


@formula
def fill_plan(plan: Any, own: Any, setting: Any, ends: Any) -> None:
    """The plan that five settings stand for. `ends` is 1 to serve the whole task, and else 0."""
    alone, beside, part, band, margin = setting[0], setting[1], setting[2], setting[3], setting[4]
    whole = whole_task(own)
    plan.ends = ends
    plan.alone = ends * minimum(whole, own.cpu_limit) + (1 - ends) * alone * own.most_local
    plan.local = beside * minimum(own.most_local, _MOST_LOCAL * whole)
    rest = whole - plan.local
    some = (_LEAST_PART + (1 - _LEAST_PART) * part) * minimum(rest, own.most_sent)
    plan.amount = ends * rest + (1 - ends) * some
    # From the least share that could carry the amount, up to the whole band.
    least = minimum(plan.amount * own.least_share, 1.0)
    plan.share = least + (1 - least) * least * band / (least * band + 1.0001 - band)
    plan.margin = _FIRST_MARGIN * margin / (1.0001 - margin)


def propose(layers: Layers, records: Records, band_price: Floats32) -> Records:
    """Each busy device's two plans, [2, B, N], at prices [B, N]. `records` is [B, N] or [1, N]."""
    plans = np.zeros((2, *band_price.shape), PLAN)
    _fill_plans(plans, records, settings(layers, inputs_at(records, band_price)))
    return plans


def trained_plans(layers: Layers, records: Records, devices: Devices, band_price: Floats32) -> Plan:
    """As `propose`, but in tensors with gradients. `devices` are the `records` as tensors."""
    chosen = torch.full((*records.shape, 2, _SETTINGS), 0.5)
    chosen[devices.left > 0] = settings(layers, torch.from_numpy(inputs_at(records, band_price)))
    plan = Plan()
    fill_plan(plan, devices, chosen.permute(3, 2, 0, 1).contiguous().unbind(), _ENDS)
    return plan


@compiled
def _fill_plans(plans: Records, records: Records, all_settings: Floats32) -> None:
    row = 0
    for b in range(plans.shape[1]):
        for i, own in enumerate(records[b % len(records)]):
            if own.left:
                for ends in range(2):
                    fill_plan(plans[ends, b, i], own, all_settings[row, ends], ends)
                row += 1


@compiled
def inputs_at(records: Records, band_price: Floats32) -> Floats32:
    """A row for each busy device at each price: its `inputs`, and its rent over its stake."""
    inputs, row = np.empty((band_price.size, INPUTS + 1), np.float32), 0
    for b in range(len(band_price)):
        for i, own in enumerate(records[b % len(records)]):
            if own.left:
                for k in range(INPUTS):
                    inputs[row, k] = own.inputs[k]
                rent = band_price[b, i] * min(own.left * own.least_share, 1.0)
                inputs[row, INPUTS] = math.log(rent / own.stake + 1e-5) / 2 + 1
                row += 1
    return inputs[:row]


@compiled
def note_inputs(records: Records, uses: float, band_noise: bool) -> None:
    """Describe each device's problem by numbers with no unit. Most compare a cost with its stake.

    They only scale and inform the network, so Shannon's formula will do for any link.

    Args:
        records: [B, N], with their stakes.
        uses: W_max·Δt.
        band_noise: Whether the noise grows with the bandwidth.
    """
    for own in records.flat:
        if not own.left:
            own.most_local, own.most_sent, own.least_share = 0, 1, 1
            continue
        left, stake = own.left + 1e-4, np.float64(own.stake)
        own.most_local = min(own.left, own.cpu_limit, (stake / own.cpu_cost) ** (1 / 3))
        power_w = min(stake / own.watt_cost, own.power_limit_w)
        snr, tasks_per_nat = power_w * own.snr_per_w, uses / own.task_bits / math.log(2)
        nats = math.log1p(snr) + 1e-6
        own.most_sent = nats * tasks_per_nat
        if band_noise:  # on the narrower band that is enough, the SNR is higher
            for _ in range(3):
                nats = math.log1p(snr / min(left / (nats * tasks_per_nat), 1.0)) + 1e-6
        own.least_share = 1 / (nats * tasks_per_nat)
        inputs = ActorInputs(
            computing_cost=_squashed_log(own.cpu_cost * left**3 / stake + 1e-3),
            computable_share=_squashed_log(min(own.cpu_limit / left, 1.0) + 0.01),
            affordable_rate=math.log(nats + 0.05) - 1,
            power_cost=_squashed_log(own.watt_cost * power_w / stake + 1e-4),
            needed_band=2 * min(left * own.least_share, 1.5),
            jump_worth=2 * own.curve[0] / stake - 1,
            linear_worth=2 * own.curve[1] * left / stake,
            square_worth=2 * own.curve[2] * left**2 / stake,
            left=min(left, 2.0) - 1,
            server_cost=2 * math.sqrt(min(own.server_price * left / stake, 4.0)),
            loss_chance=own.best_chance - 1.0,
        )
        for k, number in enumerate(inputs):
            own.inputs[k] = number


@inlined
def _squashed_log(ratio: float) -> float:
    """About ln(ratio)/2, between −4 and 4."""
    log = math.log(ratio) / 2
    return log / math.sqrt(1 + log * log / 16)
