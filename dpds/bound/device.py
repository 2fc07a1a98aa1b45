"""One device's term of the dual function: an estimate with its slopes, and a proof."""

import copy
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dpds.bound import costs, program, sizes
from dpds.bound.grids import Bits, Gains, bit_grid, require_in_range, steps_for
from dpds.bound.queue import Depth, graph
from dpds.core.arrays import Floats, Ints
from dpds.system.limits import Records
from dpds.system.physics import cost_per_bit_cubed, local_bits

_SEARCH_STEPS = 20
_SWEEPS = 12  # at most, for one estimate or proof


class Prices(NamedTuple):
    """In slots of this device's AoI."""

    energy: float  # of a slot's budget
    time: float  # of a busy slot
    band: Floats  # of the whole band, at each level
    levels: Floats  # their chances, by birth, class of gain and level


class Usage(NamedTuple):
    """Means over slots, when the device does what is best at some prices."""

    value: float  # the term of the dual function
    energy: float  # in budgets
    time: float
    band: Floats  # by level
    demand: Floats  # of band × √price, given the birth and the class of gain
    clipped: Floats  # slots at each limit of the `Depth`


class Device:
    """Keeps the potential of its last estimate, from which the next estimate or proof starts.

    Attributes:
        potential: X of docs/bound.md, for each state of the queue.
        often: The share of tasks that become the head task in each state.
    """

    def __init__(
        self, own: Records, rate: float, size_range: tuple[float, float], snr: float
    ) -> None:
        self.own, self.rate, self.size_range, self.snr_per_w = own, rate, size_range, snr
        self.power_max_w = float(own["tx_power_max_w"]) if snr > 0 else 0.0
        self.cpu_bits = float(local_bits(own["cpu_max_hz"], own["slot_s"], own["cycles_per_bit"]))
        self.coarse = bit_grid(*size_range, self.cpu_bits, _SEARCH_STEPS)
        self.age_cost = 1.0
        self.track(Depth(age=4, tasks=3))

    def ageless(self) -> "Device":
        """A copy that pays only the prices, and so need not know its queue."""
        twin = copy.copy(self)
        twin.age_cost = 0.0
        twin.track(Depth(age=2, tasks=1))
        return twin

    def track(self, depth: Depth) -> None:
        """Follow the queue to this depth."""
        self.depth, self.graph = depth, graph(depth)
        self.potential = np.zeros(len(self.graph.kept))
        self.often = self.rate ** self.graph.tasks[:, 0]  # as a task's first state; a guess
        self.births = np.tile([1 - self.rate, self.rate], (len(self.potential), 1))
        self.births[0] = 0, 1  # a task that finds the queue empty is itself the birth

    def estimate(self, prices: Prices, gains: Gains) -> Usage:
        """By policy iteration on a coarse grid."""
        bits, states, gains = self.coarse, len(self.potential), self._relevant(gains)
        slot, cpu_energy, radio_energy, band = self._slot(prices, gains, bits, proof=False)
        policy = program.blank_policy(states, *slot.sending.shape)
        for _ in range(_SWEEPS):
            successor = self._successor(self.potential)
            values = program.task_values(slot, self.graph.kept, self.potential[successor], policy)
            matched, net = sizes.cheapest_match(values @ bits.sizes.T, bits.chance, self.often)
            first = matched @ bits.sizes
            visits, onward = program.task_visits(slot, self.graph, successor, policy, first)
            surplus = (matched * net).sum(axis=1) - self.potential
            require_in_range(np.isfinite(surplus).all() and np.isfinite(onward).all())
            # The leak keeps this regular where queues never empty. Column 0 solves for the mean.
            matrix = np.eye(states) - (1 - 1e-6) * onward.T
            matrix[:, 0] = 1
            self.inverse = linalg.inv(matrix, check_finite=False)
            self.often, change = self.inverse[0], self._correction(surplus)
            self.potential = self.potential + change
            if self.often @ abs(change) < 0.02 * (1 + self.often @ abs(self.potential)):
                break
        visits = self.rate * visits @ self.often
        computed, sent = program.task_actions(slot, policy, visits)
        used = (sent * band).sum(axis=1).reshape(2, len(prices.band), -1)
        node_chance = np.outer([1 - self.rate, self.rate], gains.chance.sum(axis=0))
        demand = np.sqrt(prices.band) @ used / np.maximum(node_chance, 1e-300)
        slots = visits.sum(axis=1)[:, None] * self.births
        limits = self.graph.age >= self.depth.age, self.graph.tasks >= self.depth.tasks
        return Usage(
            value=float(self.rate * self.often @ surplus - prices.energy - prices.time),
            energy=float(computed @ cpu_energy + (sent * radio_energy).sum()),
            time=float(slots.sum()),
            band=used.sum(axis=(0, 2)),
            demand=demand @ gains.chance.T / gains.chance.sum(axis=1),
            clipped=np.array([slots[limit].sum() for limit in limits]),
        )

    def prove(self, prices: Prices, gains: Gains, steps: int) -> float:
        """A lower bound on the term. It holds for any potential, so the best sweep counts."""
        bits = bit_grid(*self.size_range, self.cpu_bits, steps)
        slot, *_ = self._slot(prices, self._relevant(gains), bits, proof=True)
        potential, often, best, stride = self.potential, self.often, -np.inf, 1.0
        for _ in range(_SWEEPS):
            ending = potential[self._successor(potential)]
            values = program.task_values(slot, self.graph.kept, ending, program.blank_policy())
            require_in_range((values < 1e300).all())
            surplus = sizes.sure_cost(values @ bits.sizes.T, bits.chance, often) - potential
            if surplus.min() <= best:
                stride /= 2
            best = max(best, float(surplus.min()))
            term = self.rate * best - prices.energy - prices.time
            if self.rate * (often @ surplus - best) < 2e-4 * abs(term):
                break
            potential = potential + stride * self._correction(surplus)
        return term

    def _relevant(self, gains: Gains) -> Gains:
        """One node is enough for a device that cannot send."""
        merged = Gains(gains.nodes[-1:], gains.chance.sum(axis=1, keepdims=True))
        return gains if self.power_max_w else merged

    def _successor(self, potential: Floats) -> Ints:
        """The next task's first state: of two that are possible, the cheaper."""
        short, long = np.moveaxis(self.graph.ended, -1, 0)
        return np.where(potential[long] < potential[short], long, short)

    def _correction(self, surplus: Floats) -> Floats:
        """The change of potential that evens out `surplus` under the last estimate's policy."""
        change = self.inverse @ surplus
        change[0] = 0
        return change

    def _slot(
        self, prices: Prices, gains: Gains, bits: Bits, proof: bool
    ) -> tuple[program.Slot, Floats, Floats, Floats]:
        """A slot's costs, and behind them the budgets computed and sent, and the band."""
        own, points = self.own, bits.sizes.shape[1]
        slot_s, per_watt = own["slot_s"], prices.energy / own["budget_w"]
        cubic = cost_per_bit_cubed(
            1 / (own["budget_w"] * slot_s), slot_s, own["cycles_per_bit"], own["chip_efficiency"]
        )
        cpu_energy = cubic * bits.step**3 * costs.cubes(points, proof)
        computing, snr_per_w = prices.energy * cpu_energy, self.snr_per_w * gains.nodes
        require_in_range(np.isfinite(computing).all() and np.isfinite(snr_per_w[:-1]).all())
        computing[steps_for(min(self.cpu_bits, points * bits.step), bits.step) + 1 :] = np.inf
        share = bits.step / (own["bandwidth_hz"] * slot_s)
        tables = costs.sending(points, share, snr_per_w, self.power_max_w, prices.band / per_watt)
        watts, power, band = (table.reshape(points, -1) for table in tables)
        sending = per_watt * watts
        require_in_range(not np.isnan(sending).any())
        draws = (prices.levels.transpose(0, 2, 1) @ gains.chance).reshape(2, -1)
        holding = self.age_cost * self.graph.tasks + prices.time
        delaying = self.age_cost * self.graph.age
        slot = program.Slot(computing, sending, draws, self.births, holding, delaying)
        return slot, cpu_energy, power / own["budget_w"], band
