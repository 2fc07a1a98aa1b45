"""The paper's DDPG baselines: average-reward (section V-A) and discounted."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from dpds.agents.deep.base import Batch
from dpds.agents.deep.fused.check import FusableAgent
from dpds.agents.deep.fused.updates import Fused, FusedDDPG
from dpds.agents.deep.networks import Network
from dpds.core.arrays import Floats
from dpds.core.schema import Count, NonNegative, Positive, Range


@dataclass(kw_only=True, eq=False)
class DDPG(FusableAgent):
    """The critic is Q(s, α), of the state's features and the actor's output."""

    discount: Annotated[float, Range(at_least=0, below=1)] | None  # None: average cost
    average_critic: Literal["trained", "target"] = "target"  # gives Q(s, α) in v's update
    critic_norm: bool = False
    cost_scale: Positive = 0.01
    logit_penalty: NonNegative = 0.01
    exploration_unit: Literal["limit", "budget"] = "budget"
    exploration_slots: Count | None = 500
    last_layer_scale: Positive = 0.01

    critic_inputs_per_device = 7

    def make_fused(self) -> Fused:
        return FusedDDPG(
            self, self.discount, self.average_critic, self.cost_scale, self.logit_penalty
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        system = self.system
        self._noise_unit = np.ones(3 * system.num_devices)
        if self.exploration_unit == "budget":
            enough = self.outputs_spending(system.budget_w, system.budget_w)
            self._noise_unit[: len(enough)] = enough

    def make_critic(self) -> nn.Module:
        inputs = self.critic_inputs_per_device * self.system.num_devices
        return self.make_mlp(inputs, 1, self.norm_momentum if self.critic_norm else None)

    def noise(self) -> Floats:
        passed = self.actor.steps / self.exploration_slots if self.exploration_slots else 0.0
        return super().noise() * self._noise_unit / (1 + passed) ** 0.5

    def update(self, batch: Batch) -> tuple[float, float]:
        critic_loss, difference = self.update_critic(batch)
        actor_loss = self.update_actor(batch)
        if self.discount is None:
            self.move_average(difference)
        self.critic.track(self.omega)
        self.actor.track(self.omega)
        return critic_loss, actor_loss

    def update_critic(self, batch: Batch) -> tuple[float, float]:
        """Minimise (Q(s, α) − y)², with y = C − v_T + Q_T(s', π_T(s')), or C + γ·Q_T.

        Returns the loss, and the mean of C + Q_T(s', π_T(s')) − Q(s, α), from which the average
        cost is learnt. There Q is the `average_critic`.
        """
        problem = self.problem
        with torch.no_grad():
            cost = problem.cost(batch.state, *problem.outcome(batch.state, batch.output))
            future = self.greedy_value(batch.next_state, self.actor.target, self.critic.target)
            if self.discount is not None:
                future = self.discount * future
            ahead = self.cost_scale * cost + future
            inputs = torch.cat([problem.features(batch.state), batch.output], dim=1)
        difference = ahead - self.critic.network(inputs).squeeze(1)
        loss = (difference - self.target_cost).square().mean()
        self.critic.minimise(loss)
        if self.discount is None and self.average_critic == "target":
            difference = ahead - self.critic.target(inputs).squeeze(1)
        return loss.item(), difference.mean().item()

    def update_actor(self, batch: Batch) -> float:
        """Minimise Q(s, π(s)), plus a penalty that keeps the sigmoids from saturating."""
        features = self.problem.features(batch.state)
        logits = self.actor.network(features)
        loss = self.critic_for_actor(torch.cat([features, logits.sigmoid()], dim=1)).mean()
        self.actor.minimise(loss + self.logit_penalty * logits.square().sum(dim=1).mean())
        return loss.item()

    def greedy_value(self, state: Tensor, actor: Network, critic: Network) -> Tensor:
        """Q(s, π(s)). Shape [B]."""
        features = self.problem.features(state)
        return critic(torch.cat([features, actor(features).sigmoid()], dim=1)).squeeze(1)

    @classmethod
    def notices(cls, settings: Mapping[str, Any], overridden: Collection[str]) -> list[str]:
        notices = []
        if "judge_statistics" in overridden and not settings.get("critic_norm", True):
            notices.append("agent.judge_statistics has no effect unless agent.critic_norm=true.")
        if "average_critic" in overridden and settings["discount"] is not None:
            notices.append("agent.average_critic has no effect unless agent.discount=null.")
        return notices
