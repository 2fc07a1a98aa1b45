"""The rules by which a price of energy keeps every device to its budget."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dpds.agents.base import Agent
from dpds.core.arrays import Floats
from dpds.core.compiled import compiled, inlined
from dpds.core.errors import DpdsError
from dpds.core.schema import NonNegative, Positive, Rate
from dpds.core.stateful import Stateful
from dpds.system.params import System
from dpds.system.types import Step

FIRST_PRICE_STEP = 0.1
_CREDIT_SLOTS = 5000  # by then the scheduled step is small, and `credit` has faded out
_LARGEST_PRICE_MOVE = 0.5  # of ln λ in one slot; the rest of a large debt waits
_HIGHEST_PRICE = 1e15  # per budget; keeps the float32 values finite
_LEAST_WINDOW = 10_000  # slots; a short run may overdraw as much as one with a half this long
_MARKS = 1024
_SETTLED_SLOTS = 2000  # before this, spending swings because λ is still looking for its level
_SWING_SLOTS = 100
# Three standard deviations of a long window's overspending, in budgets, per unit of its swing.
_BUDGETS_PER_SWING = 1200.0
_LARGEST_MARGIN = 0.1


class PriceRule(Stateful, ABC):
    """A rule that raises a device's price of energy while it overspends. Call `update` each slot.

    An agent that weighs each joule by `values` then keeps every budget in the long run.

    Attributes:
        values: [N], each device's price λ, in slots of AoI per joule.
    """

    values: Floats

    @abstractmethod
    def update(self, energy_j: Floats) -> float:
        """Take in a slot's `step.energy_j`, and return the mean λ."""

    def follow(self, step: Step) -> float:
        """The same from the whole step, which the rule for batteries needs."""
        return self.update(step.energy_j)


class Multipliers(PriceRule):
    """The paper's rule: λ ← Λ[λ + η(t)·(E − E_max)], with η(t) = step · min(1, 10 / ln(t + 1)).

    E is in joules, and Λ keeps λ between `least` and `maximum`.
    """

    saved = ("values", "slots")

    def __init__(
        self, system: System, initial: float, step: float, maximum: float, least: Floats | float = 0
    ) -> None:
        self._least = np.minimum(np.full(system.num_devices, least, dtype=float), maximum)
        self.values = np.maximum(float(initial), self._least)
        self.slots = 0
        self._budget_j, self._step, self._maximum = system.budget_j, step, float(maximum)

    def update(self, energy_j: Floats) -> float:
        self.slots += 1
        eta = self._step * min(1.0, 10 / math.log(self.slots + 1))
        return _move(self.values, eta * (energy_j - self._budget_j), self._least, self._maximum)


class LogMultipliers(Multipliers):
    """ln λ ← ln λ + step·(E/E_max − 1), which suits any scale of λ and of E.

    A λ that starts at 0 stays there, so give an `initial` or a `least` above 0.
    """

    def update(self, energy_j: Floats) -> float:
        self.slots += 1
        change = self.values * np.expm1(np.minimum(self._step * (energy_j / self._budget_j - 1), 1))
        return _move(self.values, change, self._least, self._maximum)


class VirtualQueues(PriceRule):
    """Lyapunov's rule: Z ← max(0, Z + E/E_max − 1), and λ = (Z/v + floor)/E_max.

    Attributes:
        debt: [N], Z: the energy debt, in slots' worth of budget, so that one `v` suits any budget.
    """

    saved = ("debt",)

    def __init__(self, system: System, v: float, floor: float = 0.01) -> None:
        self.debt = np.zeros(system.num_devices)
        self._budget_j, self._v, self._floor = system.budget_j, v, floor

    @property
    def values(self) -> Floats:  # type: ignore[override]
        return (self.debt / self._v + self._floor) / self._budget_j

    def update(self, energy_j: Floats) -> float:
        self.debt = np.maximum(self.debt + energy_j / self._budget_j - 1, 0.0)
        return float(self.values.sum()) / len(self.debt)


class BudgetController(PriceRule):
    """The rule to start with: it needs no tuning to the budget or to the scale of the costs.

    ln λ ← ln λ + η·(E/E_max − 1), with a step η that starts large and shrinks. A run is judged
    by its second half, and the rule is not told where that begins. So in every slot it also limits
    the overspending in the latter half of the slots so far.

    Args:
        system: The agent's `system`.
        initial: λ at the start, in slots of AoI per joule. It is soon forgotten.
        floor: The least price of one slot's budget, in slots of AoI. It saves spare energy.
        gain: η is `gain`/t in slot t, and at most 0.1.
        least_step: η is at least this.
        credit: Early on, η is at most 2/(`credit` + the budgets borrowed). None is no such limit.
        overdraft: λ soars when a device has overspent this share of half the run. None is never.
        reserve: With an `overdraft`, a device aims below its budget by this number of swings. A
            swing is what it over- or underspends in 100 slots. With 0 it aims at the budget itself.

    Examples:
        A device that spends 1/√λ joules ends at the price at which that is its budget, 1 mJ:

        >>> from dpds.api import make_env
        >>> budget = BudgetController(make_env(num_devices=1).system, initial=1e4)
        >>> for _ in range(5000):
        ...     price = budget.update(budget.values**-0.5)
        >>> f"{price:.0e}"
        '1e+06'
    """

    saved = ("slots", "values", "debt", "borrowed", "overdrawn")

    def __init__(
        self,
        system: System,
        *,
        initial: float = 0.0,
        floor: float = 0.01,
        gain: float = 35.0,
        least_step: float = 0.002,
        credit: float | None = 32.0,
        overdraft: float | None = 0.016,
        reserve: float = 3.0,
    ) -> None:
        if not min(floor, gain, least_step) > 0:
            raise DpdsError("BudgetController's `floor`, `gain` and `least_step` must be above 0.")
        count = system.num_devices
        self._budget_j, self._floor = system.budget_j, floor
        self._gain, self._least_step, self._credit = gain, least_step, credit or 0.0
        self.slots = 0
        self.values = np.maximum(initial, floor / self._budget_j)
        self.debt = np.zeros(count)  # overspending that λ does not yet reflect, in budgets
        self.borrowed = np.zeros(count)  # Z ← max(0, Z + E/E_max − 1)
        self.overdrawn = Overdraft(count, overdraft, floor, reserve) if overdraft else None

    def update(self, energy_j: Floats) -> float:
        self.slots += 1
        if self.overdrawn:
            self.overdrawn.charge(energy_j, self._budget_j, self.slots, self.debt, self.values)
        eta = min(FIRST_PRICE_STEP, self._gain / self.slots)
        least = max(self._least_step, eta * min(self.slots / _CREDIT_SLOTS, 1.0) ** 2)
        rule = least, eta, self._credit, self._floor
        return _move_prices(energy_j, self._budget_j, *rule, self.borrowed, self.debt, self.values)


@dataclass(kw_only=True, eq=False)
class PricingAgent(Agent):
    """An agent whose keys set a `BudgetController`. Its λ adapts when frozen, too."""

    lambda_init: NonNegative
    price_floor: Positive
    price_gain: Positive
    price_step: Rate
    price_credit: Positive | None = 32.0
    overdraft: Rate | None = 0.016
    reserve: NonNegative = 3.0

    saved: ClassVar[tuple[str, ...]] = ("price_rule",)

    def __post_init__(self) -> None:
        self.price_rule = BudgetController(
            self.system,
            initial=self.lambda_init,
            floor=self.price_floor,
            gain=self.price_gain,
            least_step=self.price_step,
            credit=self.price_credit,
            overdraft=self.overdraft,
            reserve=self.reserve,
        )

    def follow(self, step: Step) -> float:
        return self.price_rule.update(step.energy_j)

    def energy_prices(self) -> Floats | None:
        return self.price_rule.values


class Overdraft(Stateful):
    """Keeps each device's overspending in the latter half of the slots so far under a share.

    Small steps in ln λ suffice where slots are independent. Bursts, slow fading and movement make a
    device overspend for hundreds of slots on end. So a device whose spending swings aims below its
    budget, which costs little, and one that nears the limit all the same pays a steep surcharge.
    """

    saved = ("accounts", "marks", "stride")

    def __init__(self, num_devices: int, share: float, price_floor: float, reserve: float) -> None:
        self._rule = share, price_floor, float(reserve)
        # Σ (E/E_max − 1), its recent mean, that mean's square, and the surcharge in ln λ.
        self.accounts = np.zeros((4, num_devices))
        self.marks, self.stride = np.zeros((_MARKS, num_devices)), 1  # the sum, at every stride

    def charge(
        self, spent_j: Floats, budget_j: Floats, slots: int, debt: Floats, price: Floats
    ) -> None:
        """Count a slot. The margin goes to `debt`, and the surcharge to `price`."""
        if slots == _MARKS * self.stride:
            self.marks[: _MARKS // 2] = self.marks[::2]
            self.stride *= 2
        halfway = self.marks[round(slots / 2 / self.stride)]
        _charge(spent_j, budget_j, slots, *self._rule, halfway, self.accounts, debt, price)
        if slots % self.stride == 0:
            total, *_ = self.accounts
            self.marks[slots // self.stride] = total


def check_lambda_init(initial: float, maximum: float) -> None:
    """Refuse a start that the projection would undo in the first slot."""
    if initial > maximum:
        raise DpdsError(
            f"agent.lambda_init ({initial:g}) is above agent.lambda_max ({maximum:g}). "
            "Lower the first or raise the second."
        )


@compiled
def _move(values: Floats, change: Floats, least: Floats, maximum: float) -> float:
    total = 0.0
    for i in range(len(values)):
        values[i] = min(max(values[i] + change[i], least[i]), maximum)
        total += values[i]
    return total / len(values)


@inlined
def _surcharge(used: float) -> float:
    """In ln λ, for this share of the overdraft."""
    return (5 * max(used - 0.7, 0.0)) ** 2


@compiled
def _charge(
    energy_j: Floats,
    budget_j: Floats,
    slots: int,
    share: float,
    floor: float,
    reserve: float,
    halfway: Floats,
    accounts: Floats,
    debt: Floats,
    price: Floats,
) -> None:
    total, recent, square, surcharge = accounts
    window = max(slots / 2, _LEAST_WINDOW)
    allowed = share * window * max(_CREDIT_SLOTS / slots, 1.0) ** 2  # the start stays gentle
    for i in range(len(price)):
        excess = energy_j[i] / budget_j[i] - 1
        if price[i] * budget_j[i] < 1.001 * floor:  # spare energy is no credit for busier times
            excess = max(excess, 0.0)
        # What is lifted only because old slots have left the window stays in λ: it was needed.
        surcharge[i] = min(surcharge[i], _surcharge((total[i] - halfway[i]) / allowed))
        total[i] += excess
        recent[i] += (excess - recent[i]) / _SWING_SLOTS
        if slots > _SETTLED_SLOTS:
            square[i] += (recent[i] ** 2 - square[i]) / min(slots - _SETTLED_SLOTS, window)
            swing = math.sqrt(square[i])
            margin = _BUDGETS_PER_SWING * swing / window - share
            margin = max(margin, reserve * _SWING_SLOTS * swing / (slots / 2))
            debt[i] += min(margin, _LARGEST_MARGIN)
        due = _surcharge((total[i] - halfway[i]) / allowed)
        move = min(due - surcharge[i], _LARGEST_PRICE_MOVE)
        surcharge[i] += move
        price[i] *= math.exp(move)


@compiled
def _move_prices(
    energy_j: Floats,
    budget_j: Floats,
    least_step: float,
    step: float,
    credit: float,
    floor: float,
    borrowed: Floats,
    debt: Floats,
    price: Floats,
) -> float:
    """ln λ ← ln λ + η·(E/E_max − 1), whatever the scale of λ and of E. Returns the mean λ.

    One task in a deep fade can take hundreds of budgets. With a large η, λ would then leap far
    above the price at which the values were learnt, and waiting would look best in every slot.
    So with a `credit`, η is at most 2/(credit + Z): λ grows as (credit + Z)², not as e^(η·Z).
    """
    for i in range(len(price)):
        excess = energy_j[i] / budget_j[i] - 1
        most = 2 / (credit + borrowed[i] + max(excess, 0.0) / 2) if credit else step
        eta = max(least_step, min(step, most))
        borrowed[i] = max(borrowed[i] + excess, 0.0)
        debt[i] += excess
        move = min(eta * debt[i], _LARGEST_PRICE_MOVE)
        debt[i] -= move / eta
        per_budget = price[i] * budget_j[i] * math.exp(move)
        price[i] = min(max(per_budget, floor), _HIGHEST_PRICE) / budget_j[i]
    return float(price.mean())
