"""`DPDS.update`, `DDPG.update` and `DeepAgent.policy`, step for step, on fixed workspaces."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, cast

import numpy as np

from dpds.agents.deep.fused.layers import FusedNetwork, workspace
from dpds.agents.deep.fused.problem import FusedProblem, explore, gather, sigmoid, sigmoid_backward
from dpds.core.arrays import Floats, Floats32, Ints

if TYPE_CHECKING:
    from dpds.agents.deep.base import DeepAgent
    from dpds.agents.deep.ddpg import DDPG


class Fused(ABC):
    """The fused back end of one agent. It keeps no state of its own between slots."""

    def __init__(self, agent: "DeepAgent") -> None:
        count, batch = agent.system.num_devices, agent.batch_size
        self.agent, self.count = agent, count
        self.problem = FusedProblem(agent.problem, batch)
        self.actor = FusedNetwork(agent.actor, 4 * count, 3 * count, batch)
        self.critic = FusedNetwork(agent.critic, agent.critic_inputs_per_device * count, 1, batch)
        self.replayed = workspace(7, count, batch)  # states, and the outputs that were played
        self.state = self.replayed[:4]
        self.next_state = workspace(4, count, batch)
        self.inputs = workspace(7, count, batch)  # features, and the actor's output for them
        self.features, self.output = self.inputs[:4], self.inputs[4:]
        self.d_output = workspace(3, count, batch)
        self.d_value = workspace(1, batch)
        self.ahead = workspace(batch)
        self._single = workspace(4, count, 1), workspace(3 * count, 1), workspace(3 * count)
        self._fractions = np.zeros((3, count))

    def policy(self, state: Floats32, noise: Floats) -> tuple[Floats32, Floats]:
        """As `DeepAgent.policy`. The next call overwrites the result."""
        features, logits, output = self._single
        self.problem.refresh()
        self.problem.features(state.reshape(features.shape), features)
        self.actor.infer(features.reshape(-1), logits)
        sigmoid(logits, output.reshape(3, -1, 1))
        explore(output, noise, self._fractions)
        return output, self._fractions

    def update(self, rows: Ints, next_rows: Ints) -> tuple[float, float]:
        """As the agent's `update`, on these rows of its buffer."""
        self.problem.refresh()
        gather(self.agent.buffer.rows, rows, _matrix(self.replayed))
        gather(self.agent.buffer.rows, next_rows, _matrix(self.next_state))
        # A diverged run is reported by the runner, which names the slot and the loss.
        with np.errstate(all="ignore"):
            return self.update_critic(), self.update_actor()

    @abstractmethod
    def update_critic(self) -> float:
        """Train the critic and the average cost, and return the loss."""

    @abstractmethod
    def update_actor(self) -> float:
        """Train the actor, and return the loss."""

    def run_actor(self, state: Floats32, *, target: bool) -> None:
        """Fill `features` and `output`."""
        self.problem.features(state, self.features)
        sigmoid(self.actor.forward(_matrix(self.features), target=target), self.output)

    def fit_critic(self, inputs: Floats32, *, average: bool) -> float:
        """One step towards `ahead` − v_T. Returns the loss."""
        agent, error, batch = self.agent, self.d_value[0], len(self.ahead)
        np.subtract(self.critic.forward(_matrix(inputs))[0], self.ahead, out=error)
        difference = -float(error.sum()) / batch
        error += float(agent.average[1])
        loss = float(error @ error) / batch
        error *= 2 / batch
        self.critic.backward(_matrix(inputs), self.d_value)
        self.critic.step(agent.omega)
        if average:
            agent.move_average(difference)
        return loss

    def critic_gradient(self, inputs: slice, out: Floats32) -> None:
        """The gradient of the critic's batch mean with respect to some of its inputs."""
        self.d_value.fill(1 / len(self.ahead))
        self.critic.input_gradient(self.d_value, inputs, _matrix(out))

    def fit_actor(self) -> None:
        """One step down `d_output`."""
        sigmoid_backward(self.output, self.d_output)
        self.actor.backward(_matrix(self.features), _matrix(self.d_output))
        self.actor.step(self.agent.omega)


class FusedDPDS(Fused):
    """Mirrors `dpds.DPDS`."""

    def __init__(self, agent: "DeepAgent") -> None:
        super().__init__(agent)
        self.after = workspace(*self.state.shape)  # features of the post-decision state
        self.d_left = workspace(*self.state.shape[1:])

    def update_critic(self) -> float:
        self.cost_to_go(self.next_state, target=True)
        self.problem.evaluate(self.state, self.replayed[4:])
        self.problem.post_decision(self.state, self.after)
        return self.fit_critic(self.after, average=True)

    def update_actor(self) -> float:
        self.cost_to_go(self.state, target=False)
        self.critic_gradient(slice(0, self.count), self.d_left)
        self.problem.backward(self.state, self.output, self.d_left, self.d_output)
        self.fit_actor()
        return float(self.ahead.sum()) / len(self.ahead)

    def cost_to_go(self, state: Floats32, *, target: bool) -> None:
        """Fill `ahead` with C(s, π(s)) + Ṽ(f_k(s, π(s)))."""
        self.run_actor(state, target=target)
        self.problem.evaluate(state, self.output)
        self.problem.post_decision(state, self.after)
        value = self.critic.forward(_matrix(self.after), target=target)[0]
        np.add(self.problem.cost, value, out=self.ahead)


class FusedDDPG(Fused):
    """Mirrors `ddpg.DDPG`."""

    def update_critic(self) -> float:
        discount = cast("DDPG", self.agent).discount
        future = self.greedy_value(self.next_state, target=True)
        np.multiply(future, 1.0 if discount is None else discount, out=self.ahead)
        self.problem.evaluate(self.state, self.replayed[4:])
        self.ahead += self.problem.cost
        self.problem.features(self.state, self.features)
        np.copyto(self.output, self.replayed[4:])
        return self.fit_critic(self.inputs, average=discount is None)

    def update_actor(self) -> float:
        loss = float(self.greedy_value(self.state, target=False).sum()) / len(self.ahead)
        self.critic_gradient(slice(4 * self.count, None), self.d_output)
        self.fit_actor()
        return loss

    def greedy_value(self, state: Floats32, *, target: bool) -> Floats32:
        """Q(s, π(s))."""
        self.run_actor(state, target=target)
        return self.critic.forward(_matrix(self.inputs), target=target)[0]


def _matrix(array: Floats32) -> Floats32:
    return array.reshape(-1, array.shape[-1])
