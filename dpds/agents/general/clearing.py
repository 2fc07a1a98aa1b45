"""Choose one plan for each device, so that the bands and the senders' places suffice.

A *cell* is a station's band, or an equal part of it where the devices are many. Within a cell,
dynamic programming over the devices finds the best choice exactly. The cells take turns, and in
each turn a device weighs the cell against its present plan elsewhere, at that cell's price.
"""

import numpy as np

from dpds.agents.general.menu import UNITS
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled


@compiled
def clear(cost: Floats, units: Ints, cell: Ints, cells: int, places: int) -> tuple[Ints, Floats]:
    """Each device's plan, and what its part of the band and its place cost the others.

    Args:
        cost: [B, N], of each plan. It is infinite for a plan that cannot be played.
        units: [B], that each plan takes.
        cell: [B, N], in which it takes them.
        cells: Their number.
        places: The most senders in a cell.
    """
    count = cost.shape[1]
    silent = np.zeros(count, np.int64)  # each device's best plan without the radio
    for plan in np.flatnonzero(units == 0):
        for i in range(count):
            if cost[plan, i] < cost[silent[i], i]:
                silent[i] = plan
    offers, members, starts = _offers(cost, units, cell, cells, silent)
    chosen, rent = silent.copy(), np.zeros(count)
    shared = len(members) > len(np.unique(members))  # whether any device has a choice of cells
    for turn in range(3 if shared else 1):
        for here in range(cells):
            bidders = np.arange(starts[here], starts[here + 1])
            if shared and turn == 2:  # the last turn only fills what those who left have freed
                bidders = _staying(bidders, members, chosen, units, cell, here)
            bids = np.full((len(bidders), UNITS + 1), np.inf)
            for k, bidder in enumerate(bidders):
                i = members[bidder]
                if units[chosen[i]] == 0 or cell[chosen[i], i] == here:
                    chosen[i], rent[i] = silent[i], 0.0
                bids[k, 0] = cost[chosen[i], i] + rent[i]
                for taken in range(1, UNITS + 1):
                    if offers[bidder, taken] >= 0:
                        bids[k, taken] = cost[offers[bidder, taken], i]
            shares, rents = _share_out(bids, places)
            for k, bidder in enumerate(bidders):
                if shares[k]:
                    i = members[bidder]
                    chosen[i], rent[i] = offers[bidder, shares[k]], rents[k]
    return chosen, rent


@compiled
def _offers(
    cost: Floats, units: Ints, cell: Ints, cells: int, silent: Ints
) -> tuple[Ints, Ints, Ints]:
    """A row for each device and cell in which it gains by sending: its best plan for each share.

    Also the device of each row, and the first row of each cell. −1 stands for no plan.
    """
    plans, count = cost.shape
    row_of = np.full((cells, count), -1)
    for plan in range(plans):
        for i in range(count):
            if units[plan] and cost[plan, i] < cost[silent[i], i]:
                row_of[cell[plan, i], i] = 0
    in_cell, members = np.nonzero(row_of == 0)
    for row in range(len(members)):
        row_of[in_cell[row], members[row]] = row
    offers = np.full((len(members), UNITS + 1), -1)
    for plan in range(plans):
        for i in range(count):
            if units[plan] and cost[plan, i] < cost[silent[i], i]:
                own = offers[row_of[cell[plan, i], i]]
                if own[units[plan]] < 0 or cost[plan, i] < cost[own[units[plan]], i]:
                    own[units[plan]] = plan
    return offers, members, np.searchsorted(in_cell, np.arange(cells + 1))


@compiled
def _staying(
    bidders: Ints, members: Ints, chosen: Ints, units: Ints, cell: Ints, here: int
) -> Ints:
    """The bidders that do not send in another cell."""
    stays = np.empty(len(bidders), np.bool_)
    for k, i in enumerate(members[bidders]):
        stays[k] = units[chosen[i]] == 0 or cell[chosen[i], i] == here
    return bidders[stays]


@compiled
def _share_out(bids: Floats, places: int) -> tuple[Ints, Floats]:
    """The units for each bidder that make the sum of `bids` [bidders, units] least; its rent."""
    count = len(bids)
    limited = places < min(count, UNITS)
    rows = places + 1 if limited else 1
    least = np.zeros((rows, UNITS + 1))  # of the bidders so far, with so many places and units
    choice = np.zeros((count, rows, UNITS + 1), np.int64)
    for k in range(count):
        before, least = least, least + bids[k, 0]
        for taken in range(1, UNITS + 1):
            if bids[k, taken] < bids[k, 0]:
                for row in range(int(limited), rows):
                    for total in range(taken, UNITS + 1):
                        with_it = before[row - int(limited), total - taken] + bids[k, taken]
                        if with_it < least[row, total]:
                            least[row, total], choice[k, row, total] = with_it, taken
    shares, row, total = np.zeros(count, np.int64), rows - 1, UNITS
    for k in range(count - 1, -1, -1):
        shares[k] = choice[k, row, total]
        total, row = total - shares[k], row - int(limited and shares[k] > 0)
    return shares, _rents(bids, shares)


@compiled
def _rents(bids: Floats, shares: Ints) -> Floats:
    """The most that any other bidder would gain by having each bidder's share too."""
    rents = np.zeros(len(bids))
    for k in np.flatnonzero(shares):
        for other in range(len(bids)):
            if other != k:
                most = min(shares[other] + shares[k], UNITS)
                gain = bids[other, shares[other]] - bids[other, : most + 1].min()
                rents[k] = max(rents[k], gain)
    return rents
