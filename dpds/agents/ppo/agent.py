"""The learner: clipped PPO (Schulman et al., 2017) with generalised advantage estimates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import torch
from torch import nn

from dpds.agents.estimates import TrafficEstimate
from dpds.agents.ppo import coding
from dpds.agents.ppo.coding import FEATURES, HAS_TASK, OUTPUTS, WORLD_FEATURES
from dpds.agents.pricing import PricingAgent
from dpds.agents.slot.planner import HANDLED, SlotPlanner
from dpds.core.arrays import Floats32
from dpds.core.schema import Count, NonNegative, Positive, Probability, Range
from dpds.system.types import Action, State, Step

_MEAN_STEP = 0.01  # of the running means of the gains and of μ
_CENTRE_STEP = 0.1  # of the running mean of the charges, in each rollout
_LEAST_STD = 0.05  # below this, one step of Adam moves the policy far beyond the clip


@dataclass(kw_only=True, eq=False)
class PPO(PricingAgent):
    """Every device is a sample of one policy, and has its own multiplier λ.

    The policy says what serving its head task is worth, and the slot optimiser turns that into f, P
    and W. A slot costs the next age, and the charges λ·E + μ·W/w. μ is the optimiser's price of the
    band: without that charge each device would only learn to outbid the others. A limit
    on the senders and a shared server have such prices too.
    """

    hidden_units: Count
    rollout_slots: Count
    epochs: Count
    minibatches: Count
    lr: NonNegative
    lr_halved_at: Count
    discount: Annotated[float, Range(at_least=0, below=1)]
    gae_lambda: Probability
    clip: Positive
    levels: Count
    patience_slots: Positive
    noise_init: Annotated[float, Range(at_least=_LEAST_STD)]
    swaps: bool = True
    price_gain: Positive = 15.0

    figures = ("lambda",)
    track = "optimiser"
    memory_keys = "system.num_devices, agent.rollout_slots or agent.hidden_units"
    handles = HANDLED
    _estimates = ("traffic", "usual_gain", "usual_mu", "usual_admission")
    _acting = ("policy", "price_rule", "planner", *_estimates)
    _rollout = ("slot", "features", "ages", "outputs", "charges")
    saved = (*_acting, *_rollout, "usual_charge", "critic", "log_std", "optimiser")

    def __post_init__(self) -> None:
        super().__post_init__()
        system, slots, count = self.system, self.rollout_slots, self.system.num_devices
        generator = torch.Generator().manual_seed(int(self.rng.integers(2**63)))
        self._inputs = inputs = FEATURES + WORLD_FEATURES if system.departures else FEATURES
        self.policy = _network(inputs, self.hidden_units, OUTPUTS, 0.01, generator)
        self.critic = _network(inputs, self.hidden_units, 1, 0.1, generator)
        self.log_std = nn.Parameter(torch.full((OUTPUTS,), math.log(self.noise_init)))
        parameters = [*self.policy.parameters(), self.log_std, *self.critic.parameters()]
        self.optimiser = torch.optim.Adam(parameters, eps=1e-5, fused=True)
        # NumPy views of the policy, as a call to torch would cost more than the rest of a slot.
        self._layers = [parameter.detach().numpy() for parameter in self.policy.parameters()]
        self._log_std = self.log_std.detach().numpy()

        self.traffic = TrafficEstimate(system)
        self.usual_gain, self.usual_mu = np.zeros(count), 0.0
        self.usual_admission = np.zeros(count)
        self.planner = SlotPlanner(system, self.levels, swaps=self.swaps)
        self._records, self._frozen = self.planner.records, False

        self.slot, self.usual_charge = 0, np.zeros(count, np.float32)
        # The rollout. Its last state is there to be valued.
        self.features = np.zeros((slots + 1, count, inputs), np.float32)
        self.ages = np.zeros((slots + 1, count), np.float32)
        self.outputs = np.zeros((slots, count, OUTPUTS), np.float32)
        self.charges = np.zeros((slots, count), np.float32)

    def act(self, state: State) -> Action:
        row = self.slot % self.rollout_slots
        w1, b1, w2, b2, w3, b3 = self._layers
        outputs = np.tanh(np.tanh(self._observe(state, row) @ w1.T + b1) @ w2.T + b2) @ w3.T + b3
        if not self._frozen:
            outputs += np.exp(self._log_std) * self.rng.standard_normal(outputs.shape, np.float32)
        self.outputs[row] = outputs
        age = self.planner.age_at_stake(state)
        coding.list_options(state.remaining_bits, age, self.outputs[row], *self.planner.options())
        return self.planner.solve(self.price_rule.values, state)

    def learn(self, step: Step) -> tuple[float, ...]:
        row = self.slot % self.rollout_slots
        self.charges[row] = self.price_rule.values * step.energy_j + self.planner.charges(step)
        price = self.follow(step)
        if row + 1 == self.rollout_slots:
            self._observe(step.next_state, row + 1)
            self._update()
        self.slot += 1
        return (price,)

    def follow(self, step: Step) -> float:
        planner = self.planner
        planner.follow(step)
        self.traffic.update(step.arrival_bits)
        share = max(1 / self.traffic.slots, _MEAN_STEP)
        self.usual_gain += share * (step.state.channel_gain - self.usual_gain)
        self.usual_mu += share * (planner.mu - self.usual_mu)
        if self._inputs > FEATURES:
            admission = planner.admission_cost(self.traffic.mean_bits)
            self.usual_admission += share * (admission / self.system.weights - self.usual_admission)
        return super().follow(step)

    def freeze(self) -> None:
        self._frozen = True

    def policy_dict(self) -> dict[str, Any]:
        return {name: value for name, value in self.state_dict().items() if name in self._acting}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """A policy from another world ignores the inputs that it did not have, or no longer has."""
        weight = state["policy"]["0.weight"]
        weight = nn.functional.pad(weight, (0, self._inputs - weight.shape[1]))
        super().load_state_dict(state | {"policy": state["policy"] | {"0.weight": weight}})

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        units, samples = settings["hidden_units"], num_devices * settings["rollout_slots"]
        options = 24 * num_devices * settings["levels"]
        return float(32 * units**2 + 16 * samples * (FEATURES + units) + options)

    def _observe(self, state: State, row: int) -> Floats32:
        known = self.usual_gain, self.traffic.rate, self.price_rule.values, self.usual_mu
        planner = self.planner
        own = state.remaining_bits, planner.head_age(state), state.queue, state.channel_gain
        coding.observe(self._records, *own, *known, self.features[row])
        self.ages[row] = self.system.age(state)
        if self._inputs > FEATURES:
            world = coding.World(
                objective_age=1.0 + self.ages[row],
                age_at_stake=planner.age_at_stake(state).astype(float) + 1,
                success_chance=planner.success_chance(state) + 0.01,
                survival_chance=planner.survival_chance(state) + 0.01,
                admission_cost=1 + self.usual_admission,
            )
            coding.observe_world(world, self.features[row])
        return self.features[row]

    def _update(self) -> None:
        busy = np.flatnonzero(self.features[:-1, :, HAS_TASK])  # the others had no choice to make
        if len(busy) <= self.minibatches:
            return
        features = torch.from_numpy(self.features)
        # A long backlog outlasts the discount. Unless age costs more as it grows, it is given up.
        urgency = 1 + self.ages / self.patience_slots
        # Values grow with the age. In these units, one long backlog does not drown the rest.
        unit = 10 * (3 + self.ages) * urgency
        with torch.no_grad():
            values = self.critic(features)[..., 0].numpy() * unit
        # Centring keeps the values small. A centred age would hide what a backlog costs.
        share = max(self.rollout_slots / (self.slot + 1), _CENTRE_STEP)
        self.usual_charge += share * (self.charges.mean(axis=0) - self.usual_charge)
        rewards = self.usual_charge - self.charges - (self.ages * urgency)[1:]
        gae = advantages(rewards, values, self.discount, self.gae_lambda)
        gains, returns = (
            torch.from_numpy(x / unit[:-1]).flatten() for x in (gae, gae + values[:-1])
        )
        gains = (gains - gains[busy].mean()) / (gains[busy].std() + 1e-8)
        features, outputs = (
            features[:-1].flatten(0, 1),
            torch.from_numpy(self.outputs).flatten(0, 1),
        )
        with torch.no_grad():
            old_log_prob = self._log_prob(features, outputs)

        self.optimiser.param_groups[0]["lr"] = self.lr / (1 + self.slot / self.lr_halved_at)
        for _ in range(self.epochs):
            for acted, seen in zip(self._batches(busy), self._batches(len(gains)), strict=True):
                log_prob = self._log_prob(features[acted], outputs[acted])
                ratio = (log_prob - old_log_prob[acted]).exp()
                clipped = ratio.clamp(1 - self.clip, 1 + self.clip)
                policy_loss = -torch.minimum(ratio * gains[acted], clipped * gains[acted]).mean()
                value_loss = nn.functional.mse_loss(
                    self.critic(features[seen])[:, 0], returns[seen]
                )
                self.optimiser.zero_grad()
                (policy_loss + value_loss).backward()
                self.optimiser.step()
        self.log_std.detach().clamp_(min=math.log(_LEAST_STD))

    def _log_prob(self, features: torch.Tensor, outputs: torch.Tensor) -> torch.Tensor:
        """Of a Gaussian about the policy's output, less a constant."""
        noise = (outputs - self.policy(features)) / self.log_std.exp()
        return -(noise.square() / 2 + self.log_std).sum(dim=1)

    def _batches(self, samples: Any) -> tuple[torch.Tensor, ...]:
        return torch.from_numpy(self.rng.permutation(samples)).tensor_split(self.minibatches)


def advantages(rewards: Floats32, values: Floats32, discount: float, decay: float) -> Floats32:
    """A(t) = Σ_k (discount·decay)^k·δ(t + k), for rewards [T, N] and values [T + 1, N]."""
    result = rewards + discount * values[1:] - values[:-1]
    for t in reversed(range(len(result) - 1)):
        result[t] += discount * decay * result[t + 1]
    return result


def _network(
    inputs: int, units: int, outputs: int, last_gain: float, generator: torch.Generator
) -> nn.Module:
    layers = nn.Linear(inputs, units), nn.Linear(units, units), nn.Linear(units, outputs)
    for layer, gain in zip(layers, (1.0, 1.0, last_gain), strict=True):
        nn.init.orthogonal_(layer.weight, gain, generator)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.Tanh(), layers[1], nn.Tanh(), layers[2])
