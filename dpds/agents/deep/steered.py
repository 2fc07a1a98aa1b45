"""Algorithm 1 with a value network whose gradient reaches the actor. Not in the paper."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from dpds.agents.deep.base import BandGain
from dpds.agents.deep.dpds import DPDS
from dpds.agents.deep.fused.steered import FusedSteered
from dpds.agents.deep.networks import AdditiveValue
from dpds.agents.pricing import LogMultipliers, Multipliers
from dpds.core.errors import DpdsError
from dpds.core.schema import NonNegative, Positive
from dpds.system.params import System


@dataclass(kw_only=True, eq=False)
class SteeredDPDS(DPDS):
    """Each key switches one change on. conf/agent/dpds_steered.yaml explains them."""

    value: Literal["additive", "joint"]
    completion_width: NonNegative
    lambda_rule: Literal["log", "linear"]
    price_floor: Positive
    start_cpu_budgets: Positive | None = 1.0
    start_radio_budgets: Positive | None = 5.0
    last_layer_scale: Positive = 0.1
    band_gain: BandGain = 6.0

    needs_critic = True

    def __post_init__(self) -> None:
        super().__post_init__()
        cpu_w = (self.start_cpu_budgets or np.inf) * self.system.budget_w
        radio_w = (self.start_radio_budgets or np.inf) * self.system.budget_w
        outputs = self.outputs_spending(cpu_w, radio_w)
        logits = torch.from_numpy(outputs).float().clamp(max=0.5).logit()
        for network in (self.actor.network, self.actor.target):
            *_, last_bias = network.parameters()
            last_bias.detach()[: len(logits)] = logits

    def make_fused(self) -> FusedSteered:
        return FusedSteered(self, self.completion_width)

    def make_critic(self) -> nn.Module:
        if self.value == "joint":
            return super().make_critic()
        return AdditiveValue(AdditiveValue.TERMS * self.system.num_devices, self.last_layer_scale)

    def make_multipliers(self) -> Multipliers:
        rule = LogMultipliers if self.lambda_rule == "log" else Multipliers
        least = self.price_floor / self.system.budget_j
        return rule(self.system, self.lambda_init, self.lambda_step, self.lambda_max, least)

    def value_inputs(self, state: Tensor, bits: Tensor, *, smooth: bool = False) -> Tensor:
        """The terms of s̃: those if the head task goes on, blended with those if it ends."""
        problem = self.problem
        width = self.completion_width if smooth else 0.0
        if self.value == "joint":
            return problem.features(problem.post_decision(state, bits, width))
        left, aoi, queue, _ = state.unbind(1)
        waiting = (queue - 1).relu()
        goes_on = AdditiveValue.terms(
            queue, waiting + (left - bits).relu() / problem.mean_bits, aoi
        )
        ends = AdditiveValue.terms(waiting, waiting, (aoi - 1 / problem.rate).relu())
        terms = torch.lerp(goes_on, ends, problem.ended(state, bits, width).unsqueeze(1))
        return (problem.weights * terms).flatten(1)

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        super().preflight(settings, system, slots)
        if settings["lambda_rule"] == "log" and settings["lambda_step"] > 1:
            raise DpdsError(
                "With agent.lambda_rule=log, agent.lambda_step is the step of ln λ, and must be at "
                "most 1. Lower it, or use agent.lambda_rule=linear."
            )
        if settings["value"] == "additive" and settings["judge_statistics"] == "batch":
            raise DpdsError(
                "agent.judge_statistics=batch needs the batch norm of agent.value=joint. "
                "Set that too, or use agent.judge_statistics=running."
            )
