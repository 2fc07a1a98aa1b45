"""The system's parameters: as the user writes them, and as agents and generators see them."""

import copy
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.errors import DpdsError
from dpds.core.schema import Count, Index, NonNegative, Positive
from dpds.system.departures import Departure
from dpds.system.extras import WithExtras
from dpds.system.tables import Seen
from dpds.system.types import State

if TYPE_CHECKING:
    from dpds.system.disciplines import Queue
    from dpds.system.links import Link
    from dpds.system.servers import Server

Records = Any  # a structured array, whose fields Numba reads as attributes
Objective = Literal["head_age", "receiver_age"]
PARTS = ("link", "queue", "server")


class _SystemFields(NamedTuple):
    num_devices: int
    slot_s: float
    bandwidth_hz: float
    noise_w: float
    cycles_per_bit: float | Floats
    chip_efficiency: float | Floats
    cpu_max_hz: Floats
    tx_power_max_w: Floats
    budget_w: Floats
    weights: float | Floats = 1.0


class System(WithExtras, _SystemFields):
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
        max_senders: The most devices that may have both power and bandwidth in a slot, or None.
        link: The `Link`, for its formulas. Like the next two, it is not the simulator's own.
        queue: The `Queue`, for its `rule` and `carry_over`.
        server: The `Server`, for its `speed_hz`.

    Examples:
        >>> from dpds.api import make_env
        >>> system = make_env(num_devices=2, weights=[3, 1]).system
        >>> system.budget_j.tolist(), system.weights.tolist()
        ([0.001, 0.001], [1.5, 0.5])
    """

    extras = ("objective", "max_senders", *PARTS)

    objective: Objective = "head_age"
    max_senders: int | None = None

    # A system that is built without its parts has the paper's. Their modules import this one.
    @functools.cached_property
    def link(self) -> "Link":
        from dpds.system.links import Shannon

        return Shannon(system=self.without_parts(), rng=np.random.default_rng(0))

    @functools.cached_property
    def queue(self) -> "Queue":
        from dpds.system.disciplines import Fcfs

        return Fcfs(system=self.without_parts(), rng=np.random.default_rng(0))

    @functools.cached_property
    def server(self) -> "Server":
        from dpds.system.servers import Unlimited

        return Unlimited(system=self.without_parts(), rng=np.random.default_rng(0))

    @property
    def departures(self) -> Departure:
        """The paper's assumptions that this system breaks."""
        found = self.link.departures() | self.queue.departures() | self.server.departures()
        if self.objective == "receiver_age":
            found |= Departure.RECEIVER_AGE
        if self.max_senders is not None and self.max_senders < self.num_devices:
            found |= Departure.SENDER_LIMIT
        return found

    def age(self, state: State | Seen) -> Ints:
        """[N], the age that `objective` names."""
        return state.receiver_aoi if self.objective == "receiver_age" else state.aoi

    def copy(self) -> "System":
        """The same system, sharing no memory with this one."""
        parts = {name: copy.deepcopy(part) for name, part in vars(self).items() if name in PARTS}
        return self.without_parts()._replace(**parts) if parts else self.without_parts()

    def __deepcopy__(self, memo: dict[int, Any]) -> "System":
        return self.copy()  # several times as fast as the default, and it stays read-only

    def without_parts(self) -> "System":
        """A copy of the numbers alone, which is what a part or a process is built for."""
        values = (read_only(v.copy()) if isinstance(v, np.ndarray) else v for v in self)
        return System(*values, objective=self.objective, max_senders=self.max_senders)

    @property
    def budget_j(self) -> Floats:
        """[N], E_max: the budget as energy per slot, in J."""
        return self.budget_w * self.slot_s

    def records(self) -> Records:
        """For compiled code: `records[i].name` is device i's value of any field."""
        table = np.empty(self.num_devices, [(name, np.float64) for name in self._fields])
        for name, value in self._asdict().items():
            table[name] = value
        return table


@dataclass(frozen=True)
class Site:
    """What an arrival process, a channel or a mobility model is built for.

    Attributes:
        system: The physics and the limits.
        mean_gain: [N], each device's path loss as a linear gain. A channel that reads it is
            refused where devices move, so prefer `path_gain`.
        slots: The length of the run, so that a trace can check that it is long enough.
        layout_m: [N, 2], x and y in m, from `system/layout`.
        area_m: The side in m of the square, whose middle is the base station.
    """

    system: System
    mean_gain: Floats
    slots: int
    layout_m: Floats = field(default_factory=lambda: np.empty((0, 2)))
    area_m: float = 0.0

    moving: ClassVar[bool] = False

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
        )

    def mean_gain(self, distance_m: Floats) -> Floats:
        """h = gain_at_1m · D^(−ε) at the distance D, before fading."""
        return self.gain_at_1m * distance_m**-self.path_loss_exponent


def per_device(value: float | Sequence[float], num_devices: int, key: str) -> Floats:
    """One number, or a list with one per device, as a read-only array of shape [N]."""
    if isinstance(value, Sequence) and len(value) != num_devices:
        raise DpdsError(
            f"{key} lists {len(value)} values, but system.num_devices is {num_devices}. "
            "Give one number, or one for each device."
        )
    return read_only(np.full(num_devices, value, dtype=np.float64))


def read_only(array: np.ndarray) -> np.ndarray:
    """`array`, locked so that an agent cannot change it by accident."""
    # The argument is `write`, which takes twice as long by keyword.
    array.setflags(False)  # type: ignore[call-arg]
    return array
