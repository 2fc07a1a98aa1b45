"""The tools that our agents are built from, for your own. docs/tools.md explains them."""

from dpds.agents.battery_prices import BatteryPrices
from dpds.agents.differentiable import energy_j, expected_bits
from dpds.agents.estimates import RecentTraffic, TrafficEstimate
from dpds.agents.general.planner import Planner
from dpds.agents.pricing import (
    BudgetController,
    LogMultipliers,
    Multipliers,
    PriceRule,
    VirtualQueues,
)
from dpds.agents.priority import PriorityAgent
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.agents.slot.planner import SlotPlanner
from dpds.system.trials import Trial, trial

__all__ = [
    "BatteryPrices",
    "BudgetController",
    "LogMultipliers",
    "Multipliers",
    "Planner",
    "PriceRule",
    "PriorityAgent",
    "RecentTraffic",
    "SlotOptimiser",
    "SlotPlanner",
    "TrafficEstimate",
    "Trial",
    "VirtualQueues",
    "energy_j",
    "expected_bits",
    "trial",
]
