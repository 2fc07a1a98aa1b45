"""One device's values: how they are learnt, and how they are read.

`before[m, s]` is the relative value of a state before its channel is seen, with m grid steps of
the head task left and the backlog s. An empty queue is worth 0. `after[m, s]` is the value of the
post-decision state; its row 0 is for a head task that has just ended.
"""

import math

import numpy as np

from dpds.agents.fpds.grid import (
    AGE_OF,
    AGE_STEP,
    AGES,
    BACKLOGS,
    OLDEST,
    QUEUE_STEP,
    QUEUES,
    SUCCESSORS,
    Q,
    locate,
)
from dpds.agents.slot.device import Device, describe, serve
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records

F = np.float32
# On the grid an age stops growing at the last node, so with dear energy it would pay to give up
# there. That node therefore also costs this many budgets' worth of energy in every slot, up to a
# limit, without which no price could hold an overloaded device to its budget.
_EDGE_BUDGETS, _MOST_EDGE_COST = 4.0, 400.0


@inlined
def _between(row: Floats32, s: int, along_age: float, along_queue: float) -> float:
    young = row[s] + along_queue * (row[s + 1] - row[s])
    old = row[s + Q] + along_queue * (row[s + Q + 1] - row[s + Q])
    return float(young + along_age * (old - young))


@compiled
def _look_ahead(before: Floats32, rate: float, sizes: Floats, after: Floats32) -> None:
    """Average `before` over the next arrival and the next task's size, to give `after`."""
    mixed, fresh = np.zeros(BACKLOGS + Q, F), np.zeros(BACKLOGS, F)
    first_task = 0.0
    for m in range(len(before)):
        weight = F(sizes[m])
        first_task += sizes[m] * before[m, 0]
        for s in range(BACKLOGS - 1):
            mixed[s] = before[m, s] + F(rate) * QUEUE_STEP[s] * (before[m, s + 1] - before[m, s])
        mixed[BACKLOGS - 1] = before[m, BACKLOGS - 1]
        for s in range(BACKLOGS):
            fresh[s] += weight * mixed[s]
            after[m, s] = mixed[s] + AGE_STEP[s] * (mixed[s + Q] - mixed[s])
    for s in range(BACKLOGS):
        if s % Q == 0:  # the queue is emptied
            after[0, s] = rate * first_task
        else:
            successor, along_age, along_queue = SUCCESSORS[s]
            after[0, s] = _between(fresh, int(successor), along_age, along_queue)


@compiled
def _back_up(
    device: Device,
    mu: float,
    edge_cost: float,
    step_bits: float,
    beta: float,
    after: Floats32,
    before: Floats32,
) -> None:
    """Move every state's value towards a + min over x of [cost(x) + after] − v, for one sample."""
    levels = len(before)
    cost, best, guess = np.zeros(levels, F), np.empty(BACKLOGS, F), 0.0
    for m in range(1, levels):
        cost[m], local, hz = serve(device, m * step_bits, mu, guess)
        guess = local if hz else 0.0
    average = after[0, 0]  # v: one slot of an empty queue costs nothing, and leads here
    # Less than a grid step is served by the CPU alone, as far as that pays.
    cubic, most = F(device.cpu_cost * step_bits**3), F(min(device.cpu_bits / step_bits, 1.0))
    per_slope, rate = F(1) / (F(3) * cubic), F(beta)
    for m in range(levels):
        lower = max(m - 1, 1)
        for s in range(BACKLOGS):
            slope = after[m, s] - after[lower, s]
            part = np.sqrt((slope if (slope > 0) & (m > 0) else F(0)) * per_slope)
            part = part if part < most else most
            best[s] = after[m, s] - part * (slope - cubic * part * part)
        for n in range(m):
            served = cost[m - n]
            for s in range(BACKLOGS):
                option = served + after[n, s]
                best[s] = option if option < best[s] else best[s]
        for s in range(BACKLOGS):
            holding = AGE_OF[s] + (F(edge_cost) if OLDEST[s] else F(0))
            before[m, s] += rate * (holding + best[s] - average - before[m, s])


@compiled
def learn_values(
    first: int,
    stride: int,
    system: Records,
    price: Floats,
    gain: Floats,
    mu: float,
    bandwidth_hz: Floats,
    beta: float,
    rate: Floats,
    sizes: Floats,
    step_bits: Floats,
    before: Floats32,
    after: Floats32,
) -> None:
    """Update all the states of every `stride`-th device with this slot's gain and price μ."""
    for i in range(first, len(price), stride):
        own = system[i]
        if step_bits[i] > 0:
            # A device with a large share has raised the price itself. What its band costs the
            # others is the price halfway between with and without it, and demand goes as 1/√μ.
            own_mu = mu / own.weights * (1 - bandwidth_hz[i] / own.bandwidth_hz / 2) ** 2
            device = describe(system, i, price[i], gain[i])
            edge_cost = min(_EDGE_BUDGETS * price[i] * own.budget_w * own.slot_s, _MOST_EDGE_COST)
            _back_up(device, own_mu, edge_cost, step_bits[i], beta, after[i], before[i])
            _look_ahead(before[i], rate[i], sizes[i], after[i])


@compiled
def list_options(
    system: Records,
    price: Floats,
    left: Floats,
    aoi: Ints,
    queue: Ints,
    step_bits: Floats,
    after: Floats32,
    bits: Floats,
    value: Floats,
    counts: Ints,
) -> None:
    """For the optimiser: serve nothing, a little on the CPU, down to each grid point, or all."""
    levels = after.shape[1]
    curve = np.empty(levels)
    for i in range(len(left)):
        counts[i], value[i, 0] = 1, 0.0
        if left[i] <= 0:
            continue
        step = step_bits[i] if step_bits[i] > 0 else left[i] / (levels - 1)
        age_node, along_age = locate(AGES, float(aoi[i]))
        queue_node, along_queue = locate(QUEUES, float(queue[i]))
        # Past the grid the slope grows with the age, as in max-weight scheduling, so that a
        # device with a long backlog never gives up.
        scale, extra = max(aoi[i] / AGES[-1], 1.0), max(aoi[i] - AGES[-1], 0.0) / (levels - 1)
        for m in range(levels):
            known = _between(after[i, m], age_node * Q + queue_node, along_age, along_queue)
            curve[m] = scale * known + extra * m
        ended, curve[0] = curve[0], curve[1]  # a last scrap of a task still takes its slot

        value[i, 0] = _at(curve, left[i] / step)
        top = min(math.ceil(left[i] / step - 1e-6), levels) - 1
        device = describe(system, i, price[i], 0.0)
        slope = (value[i, 0] - _at(curve, left[i] / step - 1)) / step
        cpu_bits = min(math.sqrt(max(slope, 0.0) / (3 * device.cpu_cost)), device.cpu_bits)
        k = 1
        if 0 < cpu_bits < left[i]:
            bits[i, k], value[i, k] = cpu_bits, _at(curve, (left[i] - cpu_bits) / step)
            k += 1
        for m in range(top, 0, -1):
            bits[i, k], value[i, k] = left[i] - m * step, curve[m]
            k += 1
        bits[i, k], value[i, k], counts[i] = left[i], ended, k + 1


@compiled
def _at(curve: Floats, place: float) -> float:
    """Linear interpolation, continued past the last point."""
    place = max(place, 0.0)
    m = min(int(place), len(curve) - 2)
    return float(curve[m] + (place - m) * (curve[m + 1] - curve[m]))
