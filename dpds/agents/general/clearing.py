"""Choose one plan for each device, so that the bands and the senders' places suffice.

A *cell* is a station's band, or an equal part of it where the devices are many. Within a cell,
dynamic programming over the devices finds the best choice exactly. The cells take turns, and in
each turn a device weighs the cell against its present plan elsewhere, at that cell's rent.
"""

import numpy as np

from dpds.agents.general.menu import PLAN, UNITS
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled, inlined


@compiled
def clear(cost: Floats, plans: Floats, cell: Ints, places: int) -> tuple[Ints, Floats]:
    """Each device's plan, and its rents: what the others would lose by each share that it took.

    Args:
        cost: [B, N], of each plan. It is infinite for a plan that cannot be played.
        plans: [4, B, N].
        cell: [candidates, N], the cell in which a device would send to each of its candidates.
        places: The most senders in a cell.

    Returns:
        The plans' numbers [N], and the rents [N, candidates, UNITS + 1].
    """
    candidates, count = cell.shape
    offer, bid, silent = _offers(cost, plans, candidates)
    chosen, rents = silent.copy(), np.zeros((count, candidates, UNITS + 1))
    home, paid = np.full(count, -1), np.zeros(count)  # each sender's cell, and its rent there
    order = np.argsort(cell.ravel(), kind="mergesort")
    starts = np.searchsorted(cell.ravel()[order], np.arange(cell.max() + 2))
    for turn in range(3 if candidates > 1 else 1):
        for here in range(len(starts) - 1):
            members = order[starts[here] : starts[here + 1]]
            bids = np.full((len(members), UNITS + 1), np.inf)
            for k, member in enumerate(members):
                candidate, i = divmod(member, count)
                if home[i] == here:
                    chosen[i], home[i], paid[i] = silent[i], -1, 0.0
                # The last turn only fills what those who left have freed.
                if turn < 2 or home[i] < 0:
                    for units in range(1, UNITS + 1):
                        bids[k, units] = bid[i, candidate, units] - cost[chosen[i], i] - paid[i]
            shares, curves = _share_out(bids, places)
            for k, member in enumerate(members):
                candidate, i = divmod(member, count)
                for units in range(UNITS + 1):
                    rents[i, candidate, units] = curves[k, units]
                if shares[k]:
                    chosen[i], home[i] = offer[i, candidate, shares[k]], here
                    paid[i] = curves[k, shares[k]]
    return chosen, rents


@compiled
def _offers(cost: Floats, plans: Floats, candidates: int) -> tuple[Ints, Floats, Ints]:
    """The best plan for each device, candidate and share; its cost; and the best that is silent."""
    count = cost.shape[1]
    offer = np.zeros((count, candidates, UNITS + 1), np.int64)
    bid = np.full(offer.shape, np.inf)
    for plan in range(len(cost)):
        for i in range(count):
            units = int(plans[PLAN.units, plan, i])
            candidate = int(plans[PLAN.candidate, plan, i]) if units else 0
            if cost[plan, i] < bid[i, candidate, units]:
                offer[i, candidate, units], bid[i, candidate, units] = plan, cost[plan, i]
    return offer, bid, offer[:, 0, 0].copy()


@compiled
def _share_out(bids: Floats, places: int) -> tuple[Ints, Floats]:
    """The units for each member that make the sum of `bids` [members, units] least, and the rents.

    A bid is relative to not sending. A table has the least sum of some bidders, for each number of
    places and of units that they may have. Where places abound, it has one row.
    """
    bidders = np.array([k for k in range(len(bids)) if bids[k].min() < 0], np.int64)
    count = len(bidders)
    place = int(places <= min(count, UNITS - 1))  # the rows that a sender takes
    top = places * place
    before, after = np.zeros((2, count + 1, top + 1, UNITS + 1))
    for k in range(count):
        _add_bidder(before[k], bids[bidders[k]], place, before[k + 1])
        _add_bidder(after[count - k], bids[bidders[count - 1 - k]], place, after[count - 1 - k])

    shares, row, total = np.zeros(len(bids), np.int64), top, UNITS
    for k in range(count - 1, -1, -1):
        least, own = before[k, row, total], bidders[k]
        for units in range(1, total + 1 if row >= place else 0):
            if before[k, row - place, total - units] + bids[own, units] < least:
                least, shares[own] = before[k, row - place, total - units] + bids[own, units], units
        total, row = total - shares[own], row - place * (shares[own] > 0)

    rents, k = np.zeros(bids.shape), 0
    for member in range(len(bids)):
        bids_too = k < count and bidders[k] == member
        first, second = before[k], after[k + bids_too]
        if not bids_too:
            first, second = before[count], after[count]
        undisturbed = _least_of_both(first, second, top, UNITS)
        for units in range(1, UNITS + 1):
            if bids_too:
                rents[member, units] = _least_of_both(first, second, top - place, UNITS - units)
            else:
                rents[member, units] = first[top - place, UNITS - units]
            rents[member, units] -= undisturbed
        k += bids_too
    return shares, rents


@inlined
def _add_bidder(others: Floats, bids: Floats, place: int, together: Floats) -> None:
    for row in range(len(others)):
        for total in range(UNITS + 1):
            together[row, total] = others[row, total]
    for units in range(1, UNITS + 1):
        if bids[units] < 0:
            for row in range(place, len(others)):
                for total in range(units, UNITS + 1):
                    with_it = others[row - place, total - units] + bids[units]
                    together[row, total] = min(together[row, total], with_it)


@compiled
def _least_of_both(first: Floats, second: Floats, rows: int, units: int) -> float:
    least = 0.0
    for row in range(rows + 1):
        for taken in range(units + 1):
            least = min(least, first[row, taken] + second[rows - row, units - taken])
    return least
