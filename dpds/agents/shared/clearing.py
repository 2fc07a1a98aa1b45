"""From the devices' plans at K prices of a resource to one action that fits into it.

The resource is the band, or a shared server. Nothing here knows the physics: it sees only each
plan's cost and its `use` of the resource, of which there is 1.
"""

import numpy as np

from dpds.agents.shared.plans import rent
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled, inlined
from dpds.system.limits import Records

_BISECTIONS = 9


@inlined
def _silent(plans: Records, k: int, i: int) -> Records:
    """The device's cheaper plan if it does not send."""
    return plans[int(plans[1, k, i].silent_cost < plans[0, k, i].silent_cost), k, i]


@inlined
def _with_rent(plan: Records, price: float) -> float:
    return float(plan.sending_cost + price * plan.use)


@compiled
def least_costs(plans: Records, records: Records) -> Floats:
    """Each device's least cost at the prices in its record, [B, N]."""
    costs = np.empty(records.shape)
    for b, i in np.ndindex(records.shape):
        own = records[b, i]
        costs[b, i] = _silent(plans, b, i).silent_cost
        for plan in plans[:, b, i]:
            sending = plan.sending_cost + rent(own, plan, own.band_price) + own.place_price
            costs[b, i] = min(costs[b, i], sending)
    return costs


@compiled
def _savings(plans: Records, k: int, price: float) -> tuple[Floats, Ints]:
    """What each device saves if it sends by its plans of row k at `price`, and with which plan."""
    saving, choice = np.full(plans.shape[2], -np.inf), np.ones(plans.shape[2], np.int64)
    for i in range(len(saving)):
        if plans[1, k, i].share:
            silent = _silent(plans, k, i).silent_cost
            saving[i] = silent - _with_rent(plans[1, k, i], price)
            by_part = silent - _with_rent(plans[0, k, i], price)
            if by_part > max(saving[i], 0.0):
                saving[i], choice[i] = by_part, 0
    return saving, choice


@compiled
def _cut_off(saving: Floats, places: int) -> float:
    """The largest saving that gets none of the places, but at least 0."""
    if places >= len(saving):
        return 0.0
    return max(float(np.sort(saving)[-1 - places]), 0.0)


@compiled
def _balance(plans: Records, prices: Floats32, max_senders: int) -> tuple[int, float]:
    """By bisection, the price at which demand meets supply, and the row that is nearest."""
    position = step = (len(prices) - 1) / 2
    k, price = 0, 0.0
    for _ in range(_BISECTIONS):
        k, low, step = round(position), int(position), step / 2
        price = prices[low] * (prices[low + 1] / prices[low]) ** (position - low)
        saving, choice = _savings(plans, k, price)
        demand, cut_off = 0.0, _cut_off(saving, max_senders)
        for i in range(len(saving)):
            if saving[i] > cut_off:
                demand += plans[choice[i], k, i].use
        position += step if demand > 1 else -step
    return k, price


@compiled
def candidates(
    plans: Records, prices: Floats32, max_senders: int, undecided: int
) -> tuple[Records, Floats, Floats]:
    """Sets of senders, each with plans that use up the resource.

    Those send who save something at the price at which demand meets supply. The devices for which
    that is the closest call are tried both ways.

    Args:
        plans: [2, K, N], with their costs.
        prices: [K], rising.
        max_senders: If more would send, those do who save most.
        undecided: The number of closest calls.

    Returns:
        The plans [1, 2^undecided, N], in which a silent device has no share; the price at which
        each set uses up the resource; and each device's saving at the balancing price.
    """
    k, price = _balance(plans, prices, max_senders)
    saving, choice = _savings(plans, k, price)
    order = np.argsort(-saving)
    busy, inside = int((saving > -np.inf).sum()), min(int((saving > 0).sum()), max_senders)
    doubts = min(undecided, busy)
    sure = min(max(inside - (doubts + 1) // 2, 0), busy - doubts)
    fitted, clearing = np.zeros((1, 2**doubts, len(saving)), plans.dtype), np.empty(2**doubts)
    senders = order.copy()
    for subset in range(2**doubts):
        count = sure
        for bit in range(doubts):
            if subset >> bit & 1 and count < max_senders:
                senders[count], count = order[sure + bit], count + 1
        for i in order[:busy]:
            fitted[0, subset, i].alone = _silent(plans, k, i).alone
        clearing[subset] = _fit(plans, prices, senders[:count], choice, fitted[0, subset])
    return fitted, clearing, saving


@compiled
def _fit(plans: Records, prices: Floats32, senders: Ints, choice: Ints, fitted: Records) -> float:
    """Interpolate the senders' plans between the two prices around that at which they just fit."""
    low = high = 0
    below = above = 0.0  # the demand at those prices
    for k in range(len(prices)):
        low, below, high, above = high, above, k, 0.0
        for i in senders:
            above += plans[choice[i], k, i].use
        if above <= 1:
            break
    step = (below - 1) / (below - above) if high > 0 and above <= 1 else 1.0
    excess = max(below + step * (above - below), 1.0)  # 1, unless even the highest price is too low
    shares = 0.0
    for i in senders:
        plan, cheap, dear = fitted[i], plans[choice[i], low, i], plans[choice[i], high, i]
        plan.ends = dear.ends
        plan.local = cheap.local + step * (dear.local - cheap.local)
        plan.amount = (cheap.amount + step * (dear.amount - cheap.amount)) / excess
        plan.margin = cheap.margin + step * (dear.margin - cheap.margin)
        plan.share = cheap.share + step * (dear.share - cheap.share)
        shares += plan.share
    for i in senders:
        fitted[i].share /= shares
    return float(prices[low] * (prices[high] / prices[low]) ** step)


@compiled
def cheapest(fitted: Records, system: Records, records: Records) -> tuple[int, Floats]:
    """The candidate of the least total cost, and its f, P and W as rows."""
    totals = np.zeros(fitted.shape[1])
    for k in range(len(totals)):
        for plan in fitted[0, k]:
            totals[k] += plan.sending_cost if plan.share else plan.silent_cost
    best = int(totals.argmin())
    action, shares = np.zeros((3, len(system))), 0.0
    for plan in fitted[0, best]:
        shares += plan.share
    for i, plan in enumerate(fitted[0, best]):
        own = system[i]
        bits = (plan.local if plan.share else plan.alone) * records[0, i].task_bits
        action[0, i] = min(bits * own.cycles_per_bit / own.slot_s, own.cpu_max_hz)
        if plan.share:
            action[1, i] = min(plan.power_w, own.tx_power_max_w)
            action[2, i] = plan.share / shares * own.bandwidth_hz
    return best, action


@compiled
def price_faced(plans: Records, prices: Floats32, places: int, use: Floats) -> Floats:
    """What it would cost the others if a device took its usual `use`, per unit of that. [N].

    By duality, what they can save on a supply b is the least over μ of (their savings at μ) + μ·b.
    """
    with_all, with_rest = np.full(len(use), np.inf), np.full(len(use), np.inf)
    for k, price in enumerate(prices):
        at_price = _savings(plans, k, price)[0]
        total, cut_off = 0.0, _cut_off(at_price, places)
        for own in at_price:
            total += own if own > cut_off else 0.0
        for i, own in enumerate(at_price):
            others = total - max(own - cut_off, 0.0)
            with_all[i] = min(with_all[i], others + price)
            with_rest[i] = min(with_rest[i], others + price * (1 - use[i]))
    return (with_all - with_rest) / use


@compiled
def place_price(saving: Floats, places: int) -> Floats:
    """The saving of the device that each one would keep from sending, [N]."""
    if places >= len(saving):
        return np.zeros(len(saving))
    first_out, last_in = _cut_off(saving, places), _cut_off(saving, places - 1)
    return np.where(saving > first_out, first_out, last_in)
