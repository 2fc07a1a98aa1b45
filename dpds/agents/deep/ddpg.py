"""The paper's DDPG baselines: average-reward (section V-A) and discounted."""

from dataclasses import dataclass
from typing import Annotated

import torch
from torch import Tensor

from dpds.agents.deep.base import Batch, DeepAgent
from dpds.agents.deep.fused.updates import FusedDDPG
from dpds.agents.deep.networks import Network
from dpds.core.schema import Range


@dataclass(kw_only=True, eq=False)
class DDPG(DeepAgent):
    """The critic is Q(s, α), of the state's features and the actor's output."""

    discount: Annotated[float, Range(at_least=0, below=1)] | None  # None: average cost

    critic_inputs_per_device = 7
    fused_type = FusedDDPG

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

        Returns the loss, and the mean of C + Q_T − Q, from which the average cost is learnt.
        """
        problem = self.problem
        with torch.no_grad():
            cost = problem.cost(batch.state, *problem.outcome(batch.state, batch.output))
            future = self.greedy_value(batch.next_state, self.actor.target, self.critic.target)
            ahead = cost + (future if self.discount is None else self.discount * future)
            inputs = torch.cat([problem.features(batch.state), batch.output], dim=1)
        difference = ahead - self.critic.network(inputs).squeeze(1)
        loss = (difference - self.target_cost).square().mean()
        self.critic.minimise(loss)
        return loss.item(), difference.mean().item()

    def update_actor(self, batch: Batch) -> float:
        """Minimise Q(s, π(s))."""
        loss = self.greedy_value(batch.state, self.actor.network, self.judge).mean()
        self.actor.minimise(loss)
        return loss.item()

    def greedy_value(self, state: Tensor, actor: Network, critic: Network) -> Tensor:
        """Q(s, π(s)). Shape [B]."""
        features = self.problem.features(state)
        return critic(torch.cat([features, actor(features).sigmoid()], dim=1)).squeeze(1)
