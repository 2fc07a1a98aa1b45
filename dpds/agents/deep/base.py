"""What DPDS and the DDPGs share: the loop of Algorithm 1 around an `update`."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from dpds.agents.base import Agent
from dpds.agents.deep.buffer import ReplayBuffer
from dpds.agents.deep.networks import Learner, mlp
from dpds.agents.deep.problem import AGE, BAND, CPU, LEFT, POWER, QUEUE, SNR, Problem
from dpds.agents.estimates import TrafficEstimate
from dpds.agents.pricing import Multipliers, check_lambda_init
from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.core.schema import Count, NonNegative, Positive, Range, Rate
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step

BandGain = Annotated[float, Range(at_least=0, at_most=50)]


class Batch(NamedTuple):
    """Replayed transitions, in the shapes of `Problem`."""

    state: Tensor
    output: Tensor
    next_state: Tensor


@dataclass(kw_only=True, eq=False)
class DeepAgent(Agent):
    """An actor, a critic, their targets and a replay buffer. conf/agent/dpds.yaml has the keys."""

    backend: Literal["auto", "torch", "fused"]
    blas: Literal["auto", "openblas", "torch", "tiles"]
    device: Literal["cpu", "cuda"]
    hidden_units: Count
    batch_size: Annotated[int, Range(at_least=2)]
    buffer_size: Count
    actor_lr: Positive
    critic_lr: NonNegative
    omega: Rate
    beta: Rate | None
    judge_statistics: Literal["batch", "running"]
    train_critic: bool = True
    norm_momentum: Rate = 0.01
    last_layer_scale: Positive = 1.0
    band_gain: BandGain = 1.0
    scale_inputs: bool = True
    exploration: NonNegative
    lambda_init: NonNegative
    lambda_step: NonNegative
    lambda_max: NonNegative
    objective: Literal["aoi", "delay"]
    hinge: bool
    shaping: bool
    use_cpu: bool
    use_radio: bool

    figures: ClassVar[tuple[str, ...]] = ("lambda", "critic_loss", "actor_loss", "average_cost")
    track = "direct"
    memory_keys = "system.num_devices, agent.buffer_size, agent.batch_size or agent.hidden_units"
    saved = (
        "rng",
        "actor",
        "critic",
        "average_cost",
        "target_cost",
        "traffic",
        "multipliers",
        "buffer",
    )
    critic_inputs_per_device: ClassVar[int]
    needs_critic: ClassVar[bool] = True  # even with judge_statistics=batch

    def __post_init__(self) -> None:
        # Not in `preflight`: a cluster's login node need not have the job's GPU.
        if self.device == "cuda" and not torch.cuda.is_available():
            raise DpdsError(
                "agent.device=cuda, but PyTorch finds no CUDA device here. Use agent.device=cpu, "
                "or install a CUDA build of torch on a machine with a GPU."
            )
        system, count = self.system, self.system.num_devices
        usable = system
        if not self.use_cpu:
            usable = usable._replace(cpu_max_hz=np.zeros(count))
        if not self.use_radio:
            usable = usable._replace(tx_power_max_w=np.zeros(count), bandwidth_hz=0.0)
        band_hz = np.full(count, usable.bandwidth_hz)
        self._limits = np.stack([usable.cpu_max_hz, usable.tx_power_max_w, band_hz])
        self.traffic = TrafficEstimate(system)
        self.multipliers = self.make_multipliers()
        self.problem = Problem(
            system=usable,
            traffic=self.traffic,
            multipliers=self.multipliers,
            delay=self.objective == "delay",
            shaping=self.shaping,
            hinge=self.hinge,
            band_gain=self.band_gain,
            scale_inputs=self.scale_inputs,
            device=self.device,
        )
        actor = self.make_mlp(4 * count, 3 * count, self.norm_momentum)
        self.actor = Learner(actor, self.actor_lr, self.device)
        # An idle critic is made too, so that the random numbers after its weights are the same.
        self.critic = Learner(self.make_critic(), self.critic_lr, self.device)
        if not self.train_critic:
            self.figures = ("lambda", "actor_loss")  # type: ignore[misc]
        self.average_cost = self.target_cost = 0.0  # v and v_T
        self.buffer = ReplayBuffer(self.buffer_size, count)
        self._output = np.zeros(3 * count, dtype=np.float32)
        self._row, self._next_row = np.zeros((2, 4 * count), dtype=np.float32)
        self._no_noise = np.zeros(3 * count)

    def make_mlp(self, inputs: int, outputs: int, momentum: float | None) -> nn.Module:
        """A network of this agent's size."""
        return mlp(inputs, self.hidden_units, outputs, self.rng, momentum, self.last_layer_scale)

    def make_critic(self) -> nn.Module:
        """The paper's: one network over all the devices, with batch norm."""
        inputs = self.critic_inputs_per_device * self.system.num_devices
        return self.make_mlp(inputs, 1, self.norm_momentum)

    def make_multipliers(self) -> Multipliers:
        """The rule for λ."""
        return Multipliers(self.system, self.lambda_init, self.lambda_step, self.lambda_max)

    def outputs_spending(self, cpu_w: Floats, radio_w: Floats) -> Floats:
        """The actor's first 2N outputs at which the CPUs and radios draw these powers, up to 1."""
        system = self.system
        enough = np.append(np.cbrt(cpu_w / system.chip_efficiency), radio_w)
        limits = np.append(system.cpu_max_hz, system.tx_power_max_w)
        return np.divide(enough, limits, out=np.ones_like(enough), where=enough < limits)

    def noise(self) -> Floats:
        """What exploring adds to the actor's outputs in this slot."""
        return self.rng.normal(scale=self.exploration, size=len(self._no_noise))

    def act(self, state: State) -> Action:
        _fill_row(*state, self.system.noise_w, self._row)
        noise = self.noise() if self.exploration else self._no_noise
        self._output, fractions = self.decide(self._row, noise)
        action = fractions * self._limits
        return Action(action[CPU], action[POWER], action[BAND])

    def learn(self, step: Step) -> tuple[float, ...]:
        self.traffic.update(step.arrival_bits)
        _fill_row(*step.next_state, self.system.noise_w, self._next_row)
        self.buffer.add(self._row, self._output, self._next_row)
        rows = self.buffer.sample(self.batch_size, self.rng)
        losses = self.train_on(rows)
        figures = self.multipliers.update(step.energy_j), *losses
        return (*figures, self.average_cost) if self.train_critic else figures

    def decide(self, state: Floats32, noise: Floats) -> tuple[Floats32, Floats]:
        """`policy`, by the back end in use."""
        return self.policy(state, noise)

    def train_on(self, rows: Ints) -> tuple[float, ...]:
        """`update` on these rows of the buffer, by the back end in use."""
        return self.update(self.batch(rows))

    @abstractmethod
    def update(self, batch: Batch) -> tuple[float, ...]:
        """One step in torch. Returns the critic's loss, if it is trained, and the actor's."""

    @torch.no_grad()
    def policy(self, state: Floats32, noise: Floats) -> tuple[Floats32, Floats]:
        """The actor's output [3N] for one state, and the action as fractions of its limits."""
        self.problem.refresh()
        features = self.problem.features(torch.from_numpy(state).to(self.device).view(1, 4, -1))
        self.actor.network.eval()  # batch norm acts on its running statistics
        output = self.actor.network(features).sigmoid().cpu()
        self.actor.network.train()
        output = (output + torch.from_numpy(noise)).clamp(0, 1).float()
        # In float64, so that the shares add up to 1 within the simulator's tolerance.
        return output[0].numpy(), torch.cat(self.problem.fractions(output.double())).numpy()

    def as_batch(self, state: State) -> Tensor:
        """One state in the shape of `Problem`."""
        row = np.zeros_like(self._row)
        _fill_row(*state, self.system.noise_w, row)
        return torch.from_numpy(row).to(self.device).view(1, 4, -1)

    def batch(self, rows: Ints) -> Batch:
        """Rows of the buffer as tensors. Their costs will use the current λ."""
        self.problem.refresh()
        size, shape = self.buffer.state_size, (len(rows), 4, -1)
        next_rows = (rows + 1) % len(self.buffer.rows)
        taken = torch.from_numpy(self.buffer.rows[rows]).to(self.device)
        following = torch.from_numpy(self.buffer.rows[next_rows, :size]).to(self.device)
        return Batch(taken[:, :size].reshape(shape), taken[:, size:], following.view(shape))

    def critic_for_actor(self, inputs: Tensor) -> Tensor:
        """The critic, as the actor's update sees it.

        On batch statistics the mean of its output over a batch is the same for any inputs, so the
        actor gets no gradient from it.
        """
        self.critic.network.train(self.judge_statistics == "batch")
        value: Tensor = self.critic.network(inputs)
        self.critic.network.train()
        return value

    def move_average(self, difference: float) -> None:
        """v ← v + β(t)·δ with δ = `difference` − v, the batch's mean TD error; v_T follows v."""
        beta = self.critic.steps**-0.5 if self.beta is None else self.beta
        self.average_cost += beta * (difference - self.average_cost)
        self.target_cost += self.omega * (self.average_cost - self.target_cost)

    def freeze(self) -> None:
        self.exploration = 0.0

    def follow(self, step: Step) -> float:
        return float(self.multipliers.values.mean())

    def energy_prices(self) -> Floats:
        return self.multipliers.values

    def describe(self) -> str:
        return f"Back end: torch, on {self.device}."

    def policy_dict(self) -> dict[str, Any]:
        return {name: value for name, value in self.state_dict().items() if name != "buffer"}

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        hidden, batch = settings["hidden_units"], settings["batch_size"]
        buffer = 7 * num_devices * (settings["buffer_size"] + 1)
        weights = (14 * num_devices + 2 * hidden) * hidden
        return float(4 * (buffer + 16 * weights + batch * (60 * num_devices + 20 * hidden)))

    @classmethod
    def infeasible_with(cls, settings: Mapping[str, Any]) -> Departure:
        return Departure.SENDER_LIMIT if settings["use_radio"] else Departure.NONE

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        check_lambda_init(settings["lambda_init"], settings["lambda_max"])
        if not (settings["use_cpu"] or settings["use_radio"]):
            raise DpdsError("agent.use_cpu and agent.use_radio are both false. Switch one on.")
        critic_matters = cls.needs_critic or settings["judge_statistics"] != "batch"
        if critic_matters and not settings.get("train_critic", True):
            raise DpdsError(
                "agent.train_critic=false is for dpds, dpl, lpo and coo with "
                "agent.judge_statistics=batch, whose critic gives the actor no gradient. "
                "Use agent.train_critic=true."
            )
        if settings["device"] == "cuda" and settings["backend"] == "fused":
            raise DpdsError("agent.backend=fused needs agent.device=cpu. Use agent.backend=auto.")


@compiled
def _fill_row(
    bits: Floats, aoi: Ints, queue: Ints, gain: Floats, noise_w: float, row: Floats32
) -> None:
    """A state as the buffer and `Problem` hold it."""
    state = row.reshape(-1, len(bits))
    for i in range(len(bits)):
        state[LEFT, i], state[AGE, i], state[QUEUE, i] = bits[i], aoi[i], queue[i]
        state[SNR, i] = gain[i] / noise_w
