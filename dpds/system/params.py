"""The system's parameters: as the user writes them, and as agents and generators see them."""

import copy
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.code import is_ours
from dpds.core.schema import Count, Index, NonNegative, Positive, Probability
from dpds.system.departures import Departure
from dpds.system.disciplines import Fcfs, Queue
from dpds.system.energy import Battery
from dpds.system.limits import Limits, Objective, per_device, read_only
from dpds.system.links import Link, Shannon
from dpds.system.part import Component, departures_of, only_parts
from dpds.system.penalties import Penalty
from dpds.system.servers import Server, Unlimited
from dpds.system.tables import Tables, require_own_names
from dpds.system.types import State

_NUMBERS = ("objective", "max_senders", "num_stations")
_PARTS = ("link", "queue", "server", "added")


def server_key(station: int) -> str:
    """Where `System.parts` has a station's server."""
    return f"server_{station}" if station else "server"


class System(Limits):
    """All that an agent may know: the physics and the limits, as read-only copies.

    It unpacks as its attributes up to `weights`. The others are reached by name.

    Attributes:
        num_devices: N.
        slot_s: Δt, the length of a slot in s.
        bandwidth_hz: W_max in Hz, which all devices share.
        noise_w: σ² in W, for any bandwidth.
        cycles_per_bit: κ. One number, or [N] if it was given per device.
        chip_efficiency: γ in W/Hz³: a CPU draws γ·f³. One number, or [N] likewise.
        cpu_max_hz: [N], f_max in Hz.
        tx_power_max_w: [N], P_max in W.
        budget_w: [N], the limit on a device's average power in W, with every multiplier applied.
        weights: [N], w, the weight of each device's AoI, scaled to a mean of 1.
        objective: The age to minimise: `"head_age"` or `"receiver_age"`.
        max_senders: The most devices that may have power and bandwidth at a station, or None.
        num_stations: Each has a band of `bandwidth_hz`, and a server.
        link: The `Link`, for its formulas. Like the next two, it is a copy of the simulator's.
        queue: The `Queue`, for its `rule` and `carry_over`.
        server: The `Server`, for its `speed_hz`.
        energy: The `Battery`, for its `capacity_j`. None where there are budgets.
        penalty: The `Penalty`. None if an age costs itself.
        parts: All its parts, by their key under `system`.
        departures: The paper's assumptions that it breaks.
        budget_j: [N], E_max: the budget as energy per slot, in J.

    Examples:
        >>> from dpds.api import make_env
        >>> system = make_env(num_devices=2, weights=[3, 1]).system
        >>> system.budget_j.tolist(), system.weights.tolist()
        ([0.001, 0.001], [1.5, 0.5])
    """

    added: Mapping[str, Component] = MappingProxyType({})  # the parts that the paper's world lacks

    # A system that is built without its parts has the paper's.
    @functools.cached_property
    def link(self) -> Link:
        return Shannon(system=self.without_parts(), rng=np.random.default_rng(0))

    @functools.cached_property
    def queue(self) -> Queue:
        return Fcfs(system=self.without_parts(), rng=np.random.default_rng(0))

    @functools.cached_property
    def server(self) -> Server:
        return Unlimited(system=self.without_parts(), rng=np.random.default_rng(0))

    @property
    def energy(self) -> Battery | None:
        return self.added.get("energy")  # type: ignore[return-value]

    @property
    def penalty(self) -> Penalty | None:
        return self.added.get("penalty")  # type: ignore[return-value]

    @property
    def parts(self) -> dict[str, Component]:
        """In the order in which their hooks are called: a battery's come last."""
        parts: dict[str, Component] = {
            **self.added,
            "link": self.link,
            "queue": self.queue,
            "server": self.server,
        }
        if "energy" in parts:
            parts["energy"] = parts.pop("energy")
        return parts

    @functools.cached_property
    def tables(self) -> Tables:
        """The rows that a slot has in this world."""
        parts = only_parts(self.parts).values()
        for part in parts:
            if not is_ours(type(part)):
                require_own_names(part.declare())
        return Tables(each for part in parts for each in part.declare())

    @functools.cached_property
    def departures(self) -> Departure:
        found = Departure.NONE
        for part in self.parts.values():
            found |= departures_of(part)
        if self.objective == "receiver_age":
            found |= Departure.RECEIVER_AGE
        if self.max_senders is not None and self.max_senders < self.num_devices:
            found |= Departure.SENDER_LIMIT
        return found

    def age(self, state: State) -> Ints:
        """[N], the age that `objective` names."""
        return state.receiver_aoi if self.objective == "receiver_age" else state.aoi

    def cost(self, age: Any) -> Floats:
        """What a slot at each of these ages costs, before the weights. The last axis is N."""
        if self.penalty is None:
            return np.asarray(age, dtype=np.float64)
        return np.asarray(self.penalty.cost(np.array(age, dtype=np.float64)), dtype=np.float64)

    def copy(self) -> "System":
        """The same system, sharing no memory with this one."""
        parts = {name: copy.deepcopy(part) for name, part in vars(self).items() if name in _PARTS}
        return self.without_parts()._replace(**parts)

    def __deepcopy__(self, memo: dict[int, Any]) -> "System":
        return self.copy()  # several times as fast as the default, and it stays read-only

    def _replace(self, **changes: Any) -> "System":
        given = {name: value for name, value in vars(self).items() if name in (*_NUMBERS, *_PARTS)}
        return System(**(self._asdict() | given | changes))

    def without_parts(self) -> "System":
        """A copy of the numbers alone, which is what a part or a process is built for."""
        values = (read_only(v.copy()) if isinstance(v, np.ndarray) else v for v in self)
        numbers = tuple.__new__(System, values)
        vars(numbers).update({name: getattr(self, name) for name in _NUMBERS})
        return numbers


@dataclass(frozen=True)
class Site:
    """What an arrival process, a channel or a mobility model is built for.

    Attributes:
        system: The physics and the limits.
        mean_gain: [N], each device's path loss as a linear gain. A channel that reads it is
            refused where devices move, so prefer `path_gain`.
        slots: The length of the run, so that a trace can check that it is long enough.
        layout_m: [N, 2], x and y in m, from `system/layout`.
        area_m: The side in m of the square, in which the devices are.
        station_m: x and y in m of the station that the gains are to. By default, the middle.
    """

    system: System
    mean_gain: Floats
    slots: int
    layout_m: Floats = field(default_factory=lambda: np.empty((0, 2)))
    area_m: float = 0.0
    station_m: tuple[float, ...] = ()

    moving: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not self.station_m:
            object.__setattr__(self, "station_m", (self.area_m / 2, self.area_m / 2))

    def copy(self) -> "Site":
        """The same site, sharing no memory with this one."""
        system, mean_gain = self.system.without_parts(), self.mean_gain.copy()
        return replace(self, system=system, mean_gain=mean_gain, layout_m=self.layout_m.copy())

    def positions_m(self, start: int, count: int) -> Floats:
        """x and y in m of each device in `count` slots from `start`, shape [count, N, 2]."""
        return np.tile(self.layout_m, (count, 1, 1))

    def path_gain(self, start: int, count: int) -> Floats:
        """The path loss at those positions, as a linear gain of shape [count, N]."""
        return np.tile(self.mean_gain, (count, 1))

    @property
    def first_path_gain(self) -> Floats:
        """[N], the path loss in slot 0."""
        return self.mean_gain

    def require_followed(self, slot: int) -> None:
        """Raise if the devices move, and the gains from `slot` on were drawn as if they did not."""


def _ours(name: str) -> Callable[[], dict[str, Any]]:
    """Makes a group of keys that names this class of ours."""
    return lambda: {"_target_": f"dpds.system.{name}"}


@dataclass(frozen=True, kw_only=True)
class SystemConfig:
    """The `system` keys. conf/system/paper.yaml explains each."""

    num_devices: Count
    slot_s: Positive
    e_max_watts: Positive | list[Positive]
    budget_multiplier: Positive
    cpu_max_hz: NonNegative | list[NonNegative]
    tx_power_max_w: NonNegative | list[NonNegative]
    bandwidth_hz: Positive
    noise_w: Positive
    cycles_per_bit: Positive | list[Positive]
    chip_efficiency: Positive | list[Positive]
    weights: Positive | list[Positive] = 1.0
    area_m: Count
    layout_seed: Index
    gain_at_1m: Positive
    path_loss_exponent: NonNegative
    layout: dict[str, Any]
    arrivals: dict[str, Any]
    channel: dict[str, Any]
    mobility: dict[str, Any] = field(default_factory=dict)  # empty if the devices stand still
    objective: Objective = "head_age"
    max_senders: Count | None = None
    link: dict[str, Any] = field(default_factory=_ours("links.Shannon"))
    queue: dict[str, Any] = field(default_factory=_ours("disciplines.Fcfs"))
    server: dict[str, Any] = field(default_factory=_ours("servers.Unlimited"))
    stations_m: list[list[float]] | None = None
    offloading: Literal["split", "whole"] = "split"
    # Each of these is empty in the paper's world.
    energy: dict[str, Any] = field(default_factory=dict)
    penalty: dict[str, Any] = field(default_factory=dict)
    observation: dict[str, Any] = field(default_factory=dict)
    change: dict[str, Any] = field(default_factory=dict)

    @property
    def stations(self) -> list[tuple[float, float]]:
        """x and y of each station, in m."""
        middle = [[self.area_m / 2] * 2]
        return [(x, y) for x, y in self.stations_m or middle]

    def system(self, budget_factor: float = 1.0) -> System:
        """The limits per device. `budget_factor` is the agent's allowance, such as LPO's 3."""
        count = self.num_devices
        budget_w = per_device(self.e_max_watts, count, "system.e_max_watts")
        weights = per_device(self.weights, count, "system.weights")
        weights = weights / weights.max()  # so that equal weights are exactly 1

        def as_given(key: str) -> float | Floats:
            value = getattr(self, key)
            return per_device(value, count, f"system.{key}") if np.ndim(value) else value

        return System(
            num_devices=count,
            slot_s=self.slot_s,
            bandwidth_hz=self.bandwidth_hz,
            noise_w=self.noise_w,
            cycles_per_bit=as_given("cycles_per_bit"),
            chip_efficiency=as_given("chip_efficiency"),
            cpu_max_hz=per_device(self.cpu_max_hz, count, "system.cpu_max_hz"),
            tx_power_max_w=per_device(self.tx_power_max_w, count, "system.tx_power_max_w"),
            budget_w=read_only(budget_w * self.budget_multiplier * budget_factor),
            weights=read_only(weights / weights.mean()),
            objective=self.objective,
            max_senders=self.max_senders,
            num_stations=len(self.stations),
        )

    def mean_gain(self, distance_m: Floats) -> Floats:
        """h = gain_at_1m · D^(−ε) at the distance D, before fading."""
        return self.gain_at_1m * distance_m**-self.path_loss_exponent


@dataclass(frozen=True, kw_only=True)
class ChangeConfig:
    """The `system.change` keys. conf/system/change/step.yaml explains each."""

    slot: Count
    rate: Probability | list[Probability] | None = None
    bandwidth_hz: Positive | None = None
    e_max_watts: Positive | list[Positive] | None = None
