"""Agents that keep their state in the ways that users do."""

import functools
from collections import defaultdict, deque, namedtuple
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import torch

from dpds import Action, Agent

Row = namedtuple("Transition", "aoi energy_j")  # under another name, as is common


@dataclass
class Sender(Agent):
    """Every device sends at `power_w`, so the trace shows that number."""

    def act(self, state):
        count = self.system.num_devices
        band_hz = np.full(count, self.system.bandwidth_hz / count)
        return Action(np.zeros(count), np.zeros(count) + self.power_w, band_hz)


@dataclass(slots=True)
class Episode:
    rows: deque = field(default_factory=lambda: deque(maxlen=3))
    total: float = 1.0

    def __post_init__(self):
        self.total *= 2

    def mean_age(self):
        return sum(row.aoi.sum() for row in self.rows) / self.total


@dataclass
class Records(Sender):
    def __post_init__(self):
        @dataclass(frozen=True)
        class Local:
            weight: torch.Tensor

            def loss(self, age):
                return (self.weight - age) ** 2

        self.model = Local(torch.zeros((), requires_grad=True))
        self.optimiser = torch.optim.SGD([self.model.weight], 0.1)
        self.episodes = {"all": [Episode()]}
        self.episode = self.episodes["all"][0]
        self.first = self.latest = np.zeros(self.system.num_devices)
        self.steps = deque(maxlen=2)
        self.power_w = 0.01

    def learn(self, step):
        self.steps.append(step)
        earlier = self.steps[0].state.receiver_aoi.sum() + self.steps[0].outcome.sent_bits.sum()
        self.episode.rows.append(Row(step.state.aoi, step.energy_j))
        self.episode.total += 1
        if self.episode.total > 8:
            self.episode = Episode()
            self.episodes["all"].append(self.episode)
        self.latest = step.energy_j + self.first
        age = sum(episode.mean_age() for episode in self.episodes["all"])
        self.optimiser.zero_grad()
        self.model.loss(age).backward()
        self.optimiser.step()
        return {"weight": self.model.weight.item(), "latest": self.latest.sum(), "earlier": earlier}


@dataclass
class Hoarder(Sender):
    power_w = 0.01

    def __post_init__(self):
        self.buffer = []

    def learn(self, step):
        self.buffer.append(Row(step.state.aoi, object()))
        return ()


@dataclass
class WithFile(Sender):
    saved = ("power_w",)

    def __post_init__(self):
        self.power_w, self.handle = 0.01, object()


@dataclass
class WithFileAndCount(WithFile):
    def learn(self, step):
        self.count = getattr(self, "count", 0) + 1
        return {"count": self.count}


@dataclass
class ClassLevel(Sender):
    power_w = np.full(2, 0.01)
    seen: ClassVar[list] = []

    def learn(self, step):
        ClassLevel.seen.append(1)
        self.power_w[:] += 1e-4
        return {"seen": len(ClassLevel.seen)}


LEARNT, COUNTS, SLOT = {"power_w": 0.001}, defaultdict(int), 0


@dataclass
class InGlobals(Sender):
    @property
    def power_w(self):
        return LEARNT["power_w"] + SLOT / 1e4

    def learn(self, step):
        global SLOT
        SLOT += 1
        LEARNT["power_w"] += 0.001
        return ()


@dataclass
class InOddGlobals(Sender):
    power_w = 0.01

    def learn(self, step):
        COUNTS["slots"] += 1
        return {"slots": COUNTS["slots"]}


@dataclass
class Derived(Sender):
    """Its power is the product of constants from the system, random draws and a learnt number."""

    def __post_init__(self):
        self.share = 0.9 * self.system.budget_w
        self.numbers = {"limit_w": float(self.system.budget_w[0]), "slots": 0}
        self.drawn = self.rng.uniform(0.5, 1) * np.random.uniform(0.5, 1)

    @functools.cached_property
    def budget_w(self):
        return self.system.budget_w

    @property
    def power_w(self):
        constant = self.share + self.numbers["limit_w"] + self.budget_w
        return constant * self.drawn * self.numbers["slots"] / 100

    def learn(self, step):
        self.numbers["slots"] += 1
        return ()
