"""Learnt bids with market clearing: Algorithm 1 with one actor and one value for all devices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from dpds.agents.base import Track
from dpds.agents.pricing import PricingAgent
from dpds.agents.shared import actor, backlog, clearing, value
from dpds.agents.shared.network import Network
from dpds.agents.shared.observer import Observer
from dpds.agents.shared.plans import rent, sending_cost, silent_cost
from dpds.agents.shared.policy import Policy
from dpds.agents.shared.records import RECORD, Memory, as_tensors
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.errors import DpdsError
from dpds.core.schema import Count, NonNegative, Positive, Range, Rate
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.types import Action, State, Step

_FIRST_UPDATE = 16
_EAGER_SLOTS = 50  # the gap between two updates starts at 2, and grows by one in so many slots
_HALVING_SLOTS, _LEAST_RATE = 4000, 0.1  # of the learning rates


@dataclass(kw_only=True, eq=False)
class SharedDPDS(PricingAgent):
    """conf/agent/dpds_shared.yaml explains the keys, and docs/learners.md the method."""

    hidden_units: Count
    prices: Annotated[int, Range(at_least=2)]
    undecided: Annotated[int, Range(at_least=0, at_most=10)]
    use_surroundings: bool
    charge_rent: bool
    batch_size: Count
    memory_size: Count
    update_every: Count
    actor_lr: NonNegative
    critic_lr: NonNegative
    omega: Rate
    first_factors: list[Positive] | None = None

    figures = ("lambda", "critic_loss", "actor_loss")
    memory_keys = "system.num_devices, agent.memory_size, agent.batch_size or agent.hidden_units"
    any_size = True
    track: ClassVar[Track] = "search"
    handles = (
        Departure.RECEIVER_AGE
        | Departure.SENDER_LIMIT
        | Departure.LOSSES
        | Departure.BAND_NOISE
        | Departure.OTHER_RATE
        | Departure.DROPS
        | Departure.SERVER_DELAY
    )
    saved = ("actor", "critic", "observer", "memory", "next_update", "critic_loss", "actor_loss")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.actor = Network(actor.shapes(self.hidden_units), self.rng)
        d_start = self.first_factors or value.D_START
        self.critic = Network(value.shapes(self.hidden_units, d_start), self.rng)
        self.observer = Observer(self.system)
        self.memory = Memory(self.memory_size, self.system.num_devices)
        self.next_update, self.critic_loss, self.actor_loss = _FIRST_UPDATE, 0.0, 0.0
        self.policy = Policy(
            self.system,
            self.actor.averaged,
            self.critic.averaged,
            prices=self.prices,
            undecided=self.undecided,
            use_surroundings=self.use_surroundings,
        )

    def act(self, state: State) -> Action:
        now = self.memory.row(self.price_rule.slots)
        self.observer.before(state, self.price_rule.values, now[0])
        return self.policy.act(state, now, self.observer.usual_share)

    def learn(self, step: Step) -> tuple[float, ...]:
        price = self.follow(step)
        if self.price_rule.slots >= self.next_update:
            self.next_update += min(self.update_every, 2 + self.price_rule.slots // _EAGER_SLOTS)
            self.update()
        return price, self.critic_loss, self.actor_loss

    def follow(self, step: Step) -> float:
        self.observer.after(step, self.memory.row(self.price_rule.slots)[0])
        return super().follow(step)

    def update(self) -> None:
        """A step of Adam for the value, and one for the actor, on replayed slots."""
        count = max(self.batch_size // self.system.num_devices, 1)
        slots = self.memory.draw(count, self.price_rule.slots, self.rng)
        decay = max(1 / (1 + self.price_rule.slots / _HALVING_SLOTS), _LEAST_RATE)
        if self.critic_lr:
            loss = self.value_loss(slots)
            self.critic_loss = self.critic.improve(loss, self.critic_lr * decay, self.omega)
        if self.actor_lr:
            loss = self.cost_to_go(*self.near(self.memory.rows(slots)))
            self.actor_loss = self.actor.improve(loss, self.actor_lr * decay, self.omega)

    def value_loss(self, slots: Ints) -> Tensor:
        """The mean of (Ṽ(s̃) − ỹ)², with ỹ = C(s', π_T(s')) + Ṽ_T(f_k(s', π_T(s'))) − v.

        Each slot is replayed as if it had left some of the head task, which teaches D, and as if it
        had ended it, which teaches H. A third replay, from an empty queue, gives v.
        """
        now = self.memory.rows(slots)
        left = now["left"] * np.minimum(self.rng.uniform(0, 1.5, now.shape), 1).astype(np.float32)
        unfinished, ended, empty = self.cost_ahead(slots, left)
        devices = as_tensors(now)
        weight = value.weights(self.critic.trained(), devices.context).unbind(-1)
        head = value.unfinished(value.curve(devices, weight), torch.from_numpy(left))
        rest = value.rest(devices, weight)
        head_loss = _relative_error(head, unfinished - ended, devices.weight + head)
        return head_loss + _relative_error(rest, ended - empty, devices.weight + head + rest.abs())

    def cost_ahead(self, slots: Ints, left: Floats32) -> Tensor:
        """C(s', π_T(s')) + Ṽ_T(f_k(s', π_T(s'))) after each of the three replays, [3, B, N]."""
        now, then = self.memory.rows(np.tile(slots, 3)), self.memory.rows(np.tile(slots + 1, 3))
        empty = now[2 * len(slots) :]
        empty["left"] = empty["waiting"] = empty["receiver_age"] = 0
        lefts = np.concatenate([left, np.zeros_like(left), np.zeros_like(left)])
        backlog.advance(now, lefts, self.system, then)
        if not self.charge_rent:
            then["band_price"] = then["place_price"] = then["server_price"] = 0
        self.policy.appraise(then)
        plans = self.policy.propose(then, then["band_price"].copy())
        cost = then["weight"] * then["age"] + then["rest"] + clearing.least_costs(plans, then)
        return torch.from_numpy(cost.reshape(3, *left.shape)).float()

    def cost_to_go(self, records: Records, band_price: Floats32) -> Tensor:
        """The actor's loss: the mean of λ·E + μ·W + Ṽ_T(f_k(s, π(s, μ))), per unit of stake."""
        devices = as_tensors(records)
        busy = devices.left > 0
        plan = actor.trained_plans(self.actor.trained(), records, devices, band_price)
        sending = sending_cost(devices, plan, self.policy.radio.transmit(devices, plan))
        sending = sending + rent(devices, plan, torch.from_numpy(band_price))
        costs = torch.cat([silent_cost(devices, plan), sending]) / devices.stake
        # A smooth minimum, which leaves a gradient for the plans that are not yet the best.
        lowest = (costs + 0.01).pow(-2).sum(0).rsqrt()
        return lowest[busy].sum() / busy.sum().clamp(min=1)

    def near(self, records: Records) -> tuple[Records, Floats32]:
        """The records under today's value, and prices scattered around those that they met."""
        scatter = np.exp(self.rng.standard_normal((2, *records.shape), np.float32))
        either = self.rng.random(records.shape) < 0.5
        band_price = np.where(either, records["band_price"], records["clearing_price"])
        records["server_price"] *= scatter[0]
        self.policy.appraise(records)
        return records, band_price * scatter[1]

    def learnt_value(self, state: State) -> Floats | None:
        """Relative to the value of an empty queue."""
        if not self.critic_lr:
            return None
        now = np.zeros((1, self.system.num_devices), RECORD)
        self.observer.before(state, self.price_rule.values, now[0])
        self.policy.appraise(now)
        total = now["rest"] + now["stake"] * (state.queue > 0)
        return np.asarray(total[0] / self.system.weights, float)

    def policy_dict(self) -> dict[str, Any]:
        return {"actor": self.actor.state_dict(), "critic": self.critic.state_dict()}

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        records = num_devices * Memory.length(settings["memory_size"], num_devices)
        per_device = max(settings["prices"], 2 ** settings["undecided"])
        rows, hidden = (
            max(3 * settings["batch_size"], num_devices * per_device),
            settings["hidden_units"],
        )
        return float(RECORD.itemsize * records + 32 * (hidden + 50) * (hidden + rows))

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        factors = settings.get("first_factors")
        if factors is not None and len(factors) != len(value.D_START):
            raise DpdsError(
                f"agent.first_factors has {len(factors)} numbers. Give {len(value.D_START)}, "
                "three for each term of the value, or null."
            )
        if Departure.SERVER_DELAY in system.departures and math.isinf(system.server.speed_hz):
            raise DpdsError(
                "dpds_shared sends no more than the server can compute, and this system/server "
                "does not say how much that is. Give its class a `speed_hz`."
            )


def _relative_error(estimate: Tensor, target: Tensor, scale: Tensor) -> Tensor:
    """The mean square error in units of `scale`, so that long backlogs do not drown the rest."""
    return ((estimate - target) / scale.detach()).square().mean()
