"""A control for the benchmark: frequencies, powers and bandwidths that are drawn at random."""

from dataclasses import dataclass

import numpy as np

from dpds.agents.base import Agent
from dpds.core.schema import Count
from dpds.system.departures import SAME_ACTIONS
from dpds.system.types import Action, State, Step


@dataclass(kw_only=True, eq=False)
class RandomActions(Agent):
    """Each device saves its budget. With a task, it spends a random share of its savings.

    That energy is split at random between its CPU and its radio. The senders, if they are limited,
    and their shares of the band are random too. It uses no optimiser, and cannot overspend.
    """

    savings_slots: Count

    track = "direct"
    handles = SAME_ACTIONS
    saved = ("savings_j",)

    def __post_init__(self) -> None:
        self.savings_j = self.system.budget_j

    def act(self, state: State) -> Action:
        system, count = self.system, self.system.num_devices
        spent_share, radio_share = self.rng.random((2, count))
        power_w = np.where(state.queue > 0, spent_share * self.savings_j / system.slot_s, 0.0)

        senders = self.rng.permutation(np.flatnonzero(state.queue))[: system.max_senders]
        claims = self.rng.standard_exponential(len(senders))
        tx_power_w, bandwidth_hz = np.zeros((2, count))
        bandwidth_hz[senders] = system.bandwidth_hz * claims / claims.sum()
        tx_power_w[senders] = np.minimum(radio_share * power_w, system.tx_power_max_w)[senders]

        cpu_hz = np.cbrt((power_w - tx_power_w) / system.chip_efficiency)
        return Action(np.minimum(cpu_hz, system.cpu_max_hz), tx_power_w, bandwidth_hz)

    def learn(self, step: Step) -> tuple[float, ...]:
        self.follow(step)
        return ()

    def follow(self, step: Step) -> float:
        budget_j = self.system.budget_j
        left_j = self.savings_j - step.energy_j
        self.savings_j = np.minimum(left_j + budget_j, self.savings_slots * budget_j)
        return 0.0
