"""Finding good prices. Any prices give a valid bound, so an error here only loosens it.

| Choice | How it is found |
|---|---|
| Prices | Each logarithm steps in the direction that raises the bound. |
| Scores | In proportion to the mean of share × √price, given the birth and the class of gain. |
| A state's limits | They are raised for a device that often reaches them. |
| The potential | By policy iteration, and then a few corrections on the fine grid. |
| The handicap | From matching the largest tasks with the states in which size costs least. |

At a low SNR, the sum of those products is the square root of the price that uses up the band.
"""

import numpy as np

from dpds.bound import band
from dpds.bound.device import Device, Prices, Usage
from dpds.bound.grids import CLASSES, Gains
from dpds.bound.queue import Depth, graph
from dpds.core.arrays import Floats

_LEVELS = 8
_LOG_PRICES = np.log([1e-7, 1e9])  # in slots of AoI; for the band, of every device's
_TOLERANCE = 3e-4  # stop when a step is worth less than this part of the value
_LARGEST_VALUE = 1e3  # slots of AoI; an overloaded system's dual grows without limit
_DEVICE_STATES, _ALL_STATES = 400, 12_000  # at most
_CLIPPED = np.array([0.01, 0.005])  # slots per task that may be at each limit of a `Depth`


class Search:
    """Climbs the dual function in the logarithms of the prices, by the signs of its slopes."""

    def __init__(self, devices: list[Device], gains: Gains) -> None:
        self.devices, self.gains = devices, gains
        self.weights = np.array([device.own["weights"] for device in devices])
        births = np.array([[1 - device.rate, device.rate] for device in devices])
        self.chance = births[..., None] * gains.chance.sum(axis=1)
        self.demand = np.zeros((len(devices), 2, CLASSES))
        self.levels = band.levels(self.demand, self.chance, 1)
        self.logs = np.log(np.repeat([0.1, 1e-7, 0.1], [len(devices), len(devices), 1]))
        self.usages: list[Usage] = []
        self.value = 0.0

    def prices(self, i: int) -> Prices:
        """Those that device i pays."""
        energy, time, levels = self._split(np.exp(self.logs))
        own = levels * self.weights.sum() / self.weights[i]
        return Prices(energy[i], time[i], own, self.levels.given[i])

    def rent(self) -> float:
        """The mean price of the whole band."""
        _, _, levels = self._split(np.exp(self.logs))
        return float(self.weights.sum() * levels @ self.levels.chance)

    def with_one_price(self) -> None:
        """A rough search, with the same price of the band in every slot and shallow queues."""
        self._climb(step=1.0, rounds=60, adapting=0, tolerance=10 * _TOLERANCE)

    def with_peaks(self, gains: Gains) -> None:
        """Go on from there, with a price that follows the demand, and deeper queues."""
        energy, time, level = self._split(self.logs)
        self.gains, self.demand = gains, self._demand()
        self.levels = band.levels(self.demand, self.chance, _LEVELS)
        self.logs = np.concatenate([energy, time, level.repeat(_LEVELS)])
        self._climb(step=0.3, rounds=60, adapting=16, tolerance=_TOLERANCE)

    def discount(self, factor: float) -> None:
        """Scale all prices."""
        self.logs += np.log(factor)
        self._evaluate()

    def _climb(self, step: float, rounds: int, adapting: int, tolerance: float) -> None:
        # One more coordinate scales all prices: the dual is a long ridge in that direction.
        steps, last = np.full(len(self.logs) + 1, step), np.zeros(len(self.logs) + 1)
        for round_number in range(rounds):
            excess, limit_weights = self._evaluate()
            slopes = excess * limit_weights * np.exp(self.logs)
            slopes = np.append(slopes, slopes.sum())
            signs = np.sign(slopes)
            turn = signs * last
            steps = np.minimum(steps * np.select([turn > 0, turn < 0], [1.3, 0.5], 1.0), 2.0)
            # A price that is far too low has a small slope, but much to gain.
            unseen_gain = np.maximum(excess, 0) * limit_weights @ steps[:-1] ** 2
            settled = abs(slopes) @ steps + 0.1 * unseen_gain < tolerance * abs(self.value)
            if round_number == rounds - 1 or self.value > _LARGEST_VALUE * self.weights.sum():
                return
            if adapting and (settled or round_number % 3 == 2) and self._deepen():
                steps = np.maximum(steps, 0.1 * step)
            elif settled:
                return
            moves = signs * steps
            self.logs = np.clip(self.logs + moves[:-1] + moves[-1], *_LOG_PRICES)
            last = np.where(turn < 0, 0, signs)
            if round_number < adapting:
                self.demand += 0.3 * (self._demand() - self.demand)
                self.levels = band.levels(self.demand, self.chance, _LEVELS)

    def _evaluate(self) -> tuple[Floats, Floats]:
        """By how much each priced limit is passed, and its weight in the dual function."""
        self.usages = [d.estimate(self.prices(i), self.gains) for i, d in enumerate(self.devices)]
        values, energy, time, used, *_ = map(np.array, zip(*self.usages, strict=True))
        self.value = float(self.weights @ values) - self.rent()
        chance = self.levels.chance
        shares = used.sum(axis=0) / np.maximum(chance, 1e-12)
        limit_weights = np.concatenate([self.weights, self.weights, self.weights.sum() * chance])
        return np.concatenate([energy, time, shares]) - 1, limit_weights

    def _demand(self) -> Floats:
        demand = np.array([usage.demand for usage in self.usages])
        demand *= np.sqrt(self.weights)[:, None, None]
        return np.asarray(demand / (demand.max() or 1.0))

    def _deepen(self) -> bool:
        """Follow a queue further where it often reaches a limit. Whether any is."""
        deeper = False
        most = min(_DEVICE_STATES, max(_ALL_STATES // len(self.devices), 60))
        for device, usage in zip(self.devices, self.usages, strict=True):
            age, tasks = device.depth
            often_at_age_limit, often_full = usage.clipped > _CLIPPED * device.rate
            if often_at_age_limit:
                age += 1 + age // 4
            if often_full:
                tasks += 1
            depth = Depth(age, tasks)
            if depth != device.depth and len(graph(depth).kept) <= most:
                device.track(depth)
                deeper = True
        return deeper

    def _split(self, values: Floats) -> list[Floats]:
        """Those of the energy and the time of each device, and of the band's levels."""
        return np.split(values, [len(self.devices), 2 * len(self.devices)])
