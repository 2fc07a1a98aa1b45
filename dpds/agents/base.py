"""The one interface between the runner and an agent."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.stateful import Stateful
from dpds.system.departures import Departure
from dpds.system.params import System
from dpds.system.types import Action, State, Step

Track = Literal["optimiser", "search", "direct", "undeclared"]


@dataclass(kw_only=True, eq=False)
class Agent(Stateful, ABC):
    """A scheduler. Subclass it as a dataclass: its own fields are the keys of its YAML file.

    In every slot the runner calls `act` and then `learn`. A frozen policy gets `follow` instead.
    Set up any state in `__post_init__`. Checkpoints hold every attribute, unless `saved` names
    those that change. `dpds.tools` has the parts that our own agents are built from.

    Attributes:
        system: The physics and the limits. It holds nothing about arrivals or fading.
        rng: The agent's own stream of the run's seed.
        figures: Set on the class: the columns of trace.csv, if `learn` returns a tuple.
        memory_keys: Set on the class: the keys to lower when `memory_bytes` is too much.
        any_size: Set on the class: whether `policy_dict` fits any number of devices, so that
            `evaluate` may change that.
        handles: Set on the class: the `Departure`s from the paper's world that it allows for. In a
            world with others it runs as if in the paper's, and its results are marked.
        track: Set on the class, for the benchmark: `"optimiser"` if the shared slot optimiser
            chooses its actions, `"search"` if another search does, and else `"direct"`.
        pretrained: Set on the class, for the benchmark: whether it was trained before the run.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> import dpds
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class Local(dpds.Agent):
        ...     cpu_hz: float
        ...
        ...     def act(self, state):
        ...         off = np.zeros(self.system.num_devices)
        ...         return dpds.Action(np.where(state.queue > 0, self.cpu_hz, 0), off, off)
        >>> env = make_env(num_devices=2, arrivals={"rate": 1})
        >>> agent = Local(cpu_hz=1e9, system=env.system, rng=env.np_random)
        >>> for _ in range(2):
        ...     step = env.simulator.step(agent.act(env.simulator.state))
        >>> step.served_bits.tolist()
        [10000.0, 10000.0]
    """

    system: System
    rng: np.random.Generator

    figures: ClassVar[tuple[str, ...]] = ()
    memory_keys: ClassVar[str] = "system.num_devices"
    any_size: ClassVar[bool] = False
    handles: ClassVar[Departure] = Departure.NONE
    _derives_nothing: ClassVar[bool] = False  # from the band or the budgets, which may change
    track: ClassVar[Track] = "undeclared"
    pretrained: ClassVar[bool] = False
    _supplied: ClassVar[tuple[str, ...]] = ("system",)

    @abstractmethod
    def act(self, state: State) -> Action:
        """Decide one slot.

        Args:
            state: Each device's head task, queue and channel, as read-only arrays [N].

        Returns:
            Frequencies in Hz, powers in W and bandwidths in Hz, each [N] and within the limits of
                `system`. The budget is on the long-run average, and is the agent's to keep.
        """

    def learn(self, step: Step) -> tuple[float, ...] | Mapping[str, float]:
        """Take in the slot just played.

        Args:
            step: Its state, action, energy, new tasks and next state.

        Returns:
            Finite numbers for trace.csv: one for each name in `figures`, or a dict with the same
                keys in every slot. `"lambda"` fills the column of that name.
        """
        return ()

    def freeze(self) -> None:
        """Stop exploring. From now on dpds calls `act` and `follow`, and never `learn`."""

    def follow(self, step: Step) -> float:
        """Take in a slot without learning, for feedback that is part of the policy. Returns λ."""
        return 0.0

    def energy_prices(self) -> Floats | None:
        """Each device's λ in slots of AoI per joule, shape [N], for `inspect`. None if unknown."""
        return None

    def learnt_value(self, state: State) -> Floats | float | None:
        """The future cost that the agent expects if nothing is served in `state`, for `inspect`.

        It is one number, or one for each device. None if the agent learns no such value.
        """
        return None

    def describe(self) -> str:
        """What users should know before the run, such as the back end in use."""
        return ""

    def policy_dict(self) -> dict[str, Any]:
        """The part of `state_dict` that acting needs. With `any_size`, none of it is per device."""
        return self.state_dict()

    @classmethod
    def memory_bytes(cls, settings: Mapping[str, Any], num_devices: int, slots: int) -> float:
        """About how many bytes an agent will hold by the end of the run. Too many are refused.

        Args:
            settings: The values of the class's own fields, by name.
            num_devices: N.
            slots: The length of the run. Only checks before the run get it, and never the agent.
        """
        return 0.0

    @classmethod
    def handled_with(cls, settings: Mapping[str, Any]) -> Departure:
        """`handles`. Override it if that depends on the agent's keys."""
        return cls.handles

    @classmethod
    def infeasible_with(cls, settings: Mapping[str, Any]) -> Departure:
        """The departures under which it is refused, unless it `handles` them.

        If yours never breaks a limit on the senders, although it is not made for one, return
        `Departure(0)`. It then runs there, and its results are marked.
        """
        return Departure.SENDER_LIMIT

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        """Raise `DpdsError` if these settings cannot work. Called before any job starts."""

    @classmethod
    def notices(cls, settings: Mapping[str, Any], overridden: Collection[str]) -> list[str]:
        """What a user who has overridden or swept these keys should learn before the run."""
        return []

    @classmethod
    def track_with(cls, settings: Mapping[str, Any]) -> tuple[Track, bool]:
        """`track` and `pretrained`. Override it if they depend on the agent's keys."""
        return cls.track, cls.pretrained


def track_of(agent: type[Agent], settings: Mapping[str, Any]) -> str:
    """What the class declares, in words. It may use the two names for something else."""
    track, pretrained = agent.track_with(settings)
    if not (isinstance(track, str) and track in get_args(Track)):
        track = "undeclared"
    return f"{track}, pretrained" if pretrained is True else track
