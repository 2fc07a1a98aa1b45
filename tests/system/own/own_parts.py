"""A user's parts and agents. The careless ones overwrite whatever they are handed."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from dpds import Action, Agent
from dpds.parts import Choice, Level, Part
from dpds.system.channels import Fading
from dpds.system.departures import Departure
from dpds.system.disciplines import Fcfs, Queue
from dpds.system.energy import RandomHarvest
from dpds.system.links import Link, Shannon
from dpds.system.mobility import Waypoint
from dpds.system.penalties import Power
from dpds.system.servers import Server


@dataclass
class Plain(Agent):
    """Busy devices share the band and compute a little."""

    def act(self, state):
        busy = state.queue > 0
        return Action(busy * 2e8, busy * 0.1, busy * self.system.bandwidth_hz / len(busy))


@dataclass
class Frugal(Agent):
    """It derives constants from its system, and names no `saved`."""

    def __post_init__(self):
        self.power_w, self.band_hz, self.turn = self.system.budget_w, self.system.bandwidth_hz, 0

    def act(self, state):
        self.turn += 1
        sends = np.arange(len(state.queue)) == self.turn % len(state.queue)
        return Action(0.0 * sends, self.power_w, self.band_hz * sends)


@dataclass
class Aware(Plain):
    handles = ~Departure.SENDER_LIMIT


@dataclass
class Bursts(Link):
    """It declares nothing, and remembers its luck."""

    def __post_init__(self):
        self.luck = self.rng.random(self.system.num_devices)

    def draw(self, start, count):
        walk = (self.luck + self.rng.normal(0, 0.1, (count, len(self.luck))).cumsum(axis=0)) % 1
        self.luck = walk[-1]
        return walk

    def success_chance(self, tx_power_w, bandwidth_hz, gain, sent_bits):
        return 0.7


@dataclass
class Halved(Shannon):
    def sent_bits(self, *arguments):
        return super().sent_bits(*arguments) / 2


@dataclass
class Impossible(Link):
    def success_chance(self, *arguments):
        return 1.5


@dataclass
class Lcfs(Queue):
    breaks = Departure.OTHER_ORDER

    def keep(self, device, tasks):
        return sorted(tasks, key=lambda task: task.age)


@dataclass
class NewestFirst(Fcfs):
    def keep(self, device, tasks):
        return sorted(tasks, key=lambda task: task.age)


@dataclass
class Forgetful(Queue):
    breaks = Departure.OTHER_ORDER

    def keep(self, device, tasks):
        return tasks[-1:]


@dataclass
class OneTotal(Server):
    def compute(self, waiting_bits):
        return min(waiting_bits.sum(), 2e4)


@dataclass
class Crosstalk(Link):
    breaks = Departure.NONE

    def sent_bits(self, tx_power_w, bandwidth_hz, gain, wanted_bits):
        everyone_w = (tx_power_w * gain).sum(-1)[..., None]
        return 0.01 * bandwidth_hz * tx_power_w * gain / (1e-11 + everyone_w)


@dataclass
class Leaky(Queue):
    def __post_init__(self):
        self.calls = 0

    def keep(self, device, tasks):
        self.calls += 1
        return [task for task in tasks if self.calls % 7 or self.rng.random() < 0.5]


@dataclass
class Doubling(Queue):
    def keep(self, device, tasks):
        return tasks + tasks


@dataclass
class Moody(Server):
    def __post_init__(self):
        self.bits = 2e4

    def compute(self, waiting_bits):
        self.bits = 0.9 * self.bits + 0.1 * self.rng.uniform(0, 3e4)
        return np.minimum(waiting_bits, self.bits)


def overwrite(*things):
    """As torch does, which ignores NumPy's read-only flag."""
    import torch

    for thing in things:
        if isinstance(thing, np.ndarray):
            with warnings.catch_warnings(action="ignore"):
                torch.as_tensor(thing).fill_(7)
        elif isinstance(thing, tuple):
            overwrite(*thing, *(getattr(thing, name) for name in getattr(thing, "extras", ())))
        elif isinstance(thing, Link):
            overwrite(*(value for value in vars(thing).values() if isinstance(value, np.ndarray)))


@dataclass
class Careless(Plain):
    sizes: list[int] = field(default_factory=list)

    def __post_init__(self):
        self.sizes.clear()
        overwrite(self.system)

    def act(self, state):
        self.action = super().act(state)
        overwrite(state)
        return self.action

    def learn(self, step):
        overwrite(self.action, *step[:-1], step.outcome)  # `act` still needs the next state
        return ()

    @classmethod
    def preflight(cls, settings, system, slots):
        overwrite(system)


@dataclass
class CarelessLink(Bursts):
    def sent_bits(self, *arguments):
        bits = super().sent_bits(*arguments)
        overwrite(arguments, *self.system)
        return bits

    def success_chance(self, *arguments):
        overwrite(arguments)
        return 0.7


@dataclass
class CarelessServer(Moody):
    def compute(self, waiting_bits):
        bits = super().compute(waiting_bits)
        overwrite(waiting_bits, *self.system)
        return bits


@dataclass
class CarelessChannel(Fading):
    def draw(self, start, count):
        overwrite(*self.site.system, self.site.layout_m, self.site.positions_m(start, count))
        return super().draw(start, count)


@dataclass
class CarelessWalk(Waypoint):
    def __post_init__(self):
        super().__post_init__()
        overwrite(*self.site.system, self.site.layout_m, self.site.mean_gain)


@dataclass
class Fan(Part):
    """It takes a tenth of a budget while it is on, which it is by default."""

    name: str = "fan"

    def __post_init__(self):
        self.energy_j = self.system.budget_j / 10

    def declare(self):
        return [Choice(self.name, most=1, label="Fan", whole=True)]

    def default(self, name, now):
        return 1

    def spend(self, now):
        now.energy_j = now.energy_j + self.energy_j * getattr(now, self.name)


@dataclass
class Worn(RandomHarvest):
    def declare(self):
        return [*super().declare(), Level("wear", scale=1)]

    def spend(self, now):
        now.energy_j = 2 * now.energy_j
        super().spend(now)
        now.wear = now.wear + now.energy_j


@dataclass
class Logarithm(Power):
    def cost(self, age):
        return np.log(age)
