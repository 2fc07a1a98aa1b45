"""The price of energy for a device that lives on a battery."""

import math

import numpy as np

from dpds.agents.pricing import FIRST_PRICE_STEP, BudgetController, PriceRule
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.params import System
from dpds.system.types import Step

# The base price of a full battery, in slots of AoI: at the start, and at least and at most.
_FIRST_BATTERY_PRICE, _BATTERY_PRICES = 5.0, (0.01, 1e15)
_USUAL_SHARE = 0.7  # of its size, that a battery holds on average
STEEPNESS = 4.0  # of ln λ, from a full battery to an empty one
_BATTERY_GAIN, _LEAST_BATTERY_STEP = 20.0, 0.002


class BatteryPrices(PriceRule):
    """The rule for batteries: λ = base·exp(4·(0.7 − level / size)). Call `follow`.

    The base moves slowly, so that each level is 0.7 of the size on average. The size is the
    highest level so far, and not the capacity. So no device starves to fill a large battery.
    """

    saved = ("updates", "size_j", "base", "values")

    def __init__(self, system: System) -> None:
        if system.energy is None:
            raise DpdsError("BatteryPrices needs a system/energy with batteries.")
        capacity_j = np.full(system.num_devices, system.energy.capacity_j, dtype=np.float64)
        self.updates = 0
        self.size_j = np.minimum(capacity_j, system.budget_j)  # a first guess
        self.base = _FIRST_BATTERY_PRICE / self.size_j
        self.values = self.base * math.exp(STEEPNESS * _USUAL_SHARE)  # a battery starts empty

    def update(self, energy_j: Floats) -> float:
        raise DpdsError("BatteryPrices needs the batteries' levels. Call `follow` with the step.")

    def follow(self, step: Step) -> float:
        self.updates += 1
        level_j = step.next_state.battery_j
        self.size_j = np.maximum(self.size_j, level_j)
        shortfall = _USUAL_SHARE - level_j / self.size_j
        eta = max(min(FIRST_PRICE_STEP, _BATTERY_GAIN / self.updates), _LEAST_BATTERY_STEP)
        per_battery = self.base * self.size_j * np.exp(eta * shortfall)
        self.base = per_battery.clip(*_BATTERY_PRICES) / self.size_j
        self.values = self.base * np.exp(STEEPNESS * shortfall)
        return float(self.values.mean())


def price_rule_for(system: System) -> PriceRule:
    """The rule that needs no tuning, for this system's budgets or batteries."""
    return BatteryPrices(system) if system.energy else BudgetController(system)
