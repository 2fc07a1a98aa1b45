"""Closed forms for one queue, beside our simulator.

λ is the chance of an arrival in a slot, and μ the chance that the head task ends in a slot.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from docs.generate.stored import Rows
from dpds.config.build import World
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.core.arrays import Floats
from dpds.system.links import Link
from dpds.system.simulator import Simulator
from dpds.system.types import Action

DEVICES, WARM_UP_SLOTS, SLOTS = 1000, 300, 1000


class Ages(NamedTuple):
    """Long-run means, in slots. One that has no formula here is None."""

    receiver: Any
    peak: Any = None
    head: Any = None


class Case(NamedTuple):
    """A row of a table. `simulated` has a value for each device."""

    labels: dict[str, str]
    exact: Ages
    simulated: Ages


def fcfs(lam: float, mu: float) -> Ages:
    peak = 1 / lam + (1 - lam) / (mu - lam)
    return Ages(peak - lam / mu**2 + lam / mu, peak, lam * (1 - lam) / (mu * (mu - lam)))


def preempt(lam: float, mu: float) -> Ages:
    d = lam + mu - lam * mu
    return Ages(1 / lam + 1 / mu, 1 / lam + 1 / mu - 1 + 1 / d, lam / d**2)


def block(lam: float, mu: float) -> Ages:
    d = lam + mu - lam * mu
    return Ages(1 / lam + 1 / mu + lam * (1 - mu) / (mu * d), 1 / lam + 2 / mu - 1, lam / (mu * d))


def newest(lam: float, mu: float) -> Ages:
    d = lam + mu - lam * mu
    idle, wait = mu * (1 - lam) / (lam * d), lam * (1 - d) / d**2
    gap = 1 / mu + idle
    receiver = wait + (2 / mu**2 + idle * (1 / d + 1 / mu + 1 / lam)) / gap
    return Ages(receiver, wait + 1 / mu + gap, (wait + 1 / mu) / (mu * gap))


def any_service(lam: float, chances: Mapping[int, float]) -> Ages:
    """FCFS, where a task takes s slots with the chance `chances[s]`."""
    slots, weights = np.array(list(chances)), np.array(list(chances.values()))
    mean, square, no_arrival = (weights @ x for x in (slots, slots**2, (1 - lam) ** slots))
    load = lam * mean
    wait = (lam * square - load) / (2 * (1 - load))
    receiver = 1 + mean + (1 - lam) * (1 - load) / (lam * no_arrival) + wait
    return Ages(receiver, 1 / lam + mean + wait, lam * (wait * mean + (square + mean) / 2))


def on_off(queue: str, lam: float, flip: float) -> Ages:
    """On a link that goes on or off with the chance `flip` in each slot."""
    eta = 1 - 2 * flip
    receiver = 1 + 1 / lam + 1 / (1 - eta)
    if queue == "fcfs":
        receiver += 4 * lam**2 / ((1 - 2 * lam) * (1 - eta) * (1 - eta + 2 * lam * eta))
    return Ages(receiver)


@dataclass(kw_only=True, eq=False)
class OnOff(Link):
    """It delivers exactly while it is on."""

    flip: float

    def __post_init__(self) -> None:
        self.off = self.rng.random(self.system.num_devices) < 0.5

    def draw(self, start: int, count: int) -> Floats:
        flips = self.rng.random((count, len(self.off))) < self.flip
        off = self.off ^ np.logical_xor.accumulate(flips)
        self.off = off[-1]
        return off.astype(float)

    def success_chance(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, sent_bits: Any) -> Any:
        return 0.5


@functools.cache
def cases() -> dict[str, list[Case]]:
    """Each table's cases, by its name in the page. Every case has a seed of its own."""
    composer, seeds = Composer(), iter(range(100))

    def world(*overrides: str) -> Simulator:
        keys = "agent=lyapunov", f"system.num_devices={DEVICES}", *overrides
        return World(plan(composer, [keys]).jobs[0].config).simulator(next(seeds))

    def sending(queue: str, lam: float, mu: float) -> Simulator:
        """A slot's bits always suffice, so a task ends whenever they arrive."""
        own = f"system/queue={queue}", f"system.arrivals.rate={lam}", f"system.link.success={mu}"
        return world("system=one_sender", "system.max_senders=null", *own)

    send, compute = (0, 1, 2e7 / DEVICES), (2e9, 0, 0)
    settings: dict[Callable[[float, float], Ages], list[tuple[float, float]]] = {
        fcfs: [(0.3, 0.5), (0.5, 0.8)],
        preempt: [(0.3, 0.5), (0.8, 0.4), (1, 0.4)],
        block: [(0.3, 0.5), (0.8, 0.4)],
        newest: [(0.3, 0.5), (0.8, 0.4)],
    }
    found: dict[str, list[Case]] = {"queues": [], "service": [], "memory": []}
    for formula, pairs in settings.items():
        for lam, mu in pairs:
            labels = {"Queue": f"`{formula.__name__}`", "λ": f"{lam}", "μ": f"{mu}"}
            simulated = simulate(sending(formula.__name__, lam, mu), send)
            found["queues"].append(Case(labels, formula(lam, mu), simulated))
    for low, high, chances in ((35_000, 35_000, {2: 1}), (20_000, 50_000, {2: 2 / 3, 3: 1 / 3})):
        sizes = f"system.arrivals.size_min_bits={low}", f"system.arrivals.size_max_bits={high}"
        labels = {
            "Least bits": f"{low:,}",
            "Most bits": f"{high:,}",
            "S": " or ".join(map(str, chances)),
        }
        simulated = simulate(world(*sizes), compute)
        found["service"].append(Case(labels, any_service(0.3, chances), simulated))
    for queue in ("fcfs", "preempt"):
        plain = sending(queue, 1 / 3, 1)
        link = OnOff(system=plain.system, rng=plain.link.rng, flip=0.2)
        simulator = Simulator(plain.system, plain.arrivals, plain.channel, {"link": link})
        labels = {"Queue": f"`{queue}`"}
        found["memory"].append(Case(labels, on_off(queue, 1 / 3, 0.2), simulate(simulator, send)))
    return found


def simulate(simulator: Simulator, each: tuple[float, float, float]) -> Ages:
    """Each device's means, when all take the action `each` in every slot."""
    action = Action(*np.outer(each, np.ones(DEVICES)))
    receiver, peaks, deliveries, head = np.zeros((4, DEVICES))
    for slot in range(WARM_UP_SLOTS + SLOTS):
        step = simulator.step(action)
        if slot >= WARM_UP_SLOTS:
            receiver += step.state.receiver_aoi
            peaks += step.state.receiver_aoi * step.outcome.delivered
            deliveries += step.outcome.delivered
            head += step.state.aoi
    # A mean of the devices' own ratios would be biased. These values have the pooled ratio as their
    # mean, and its standard error.
    peak = peaks.sum() / deliveries.sum()
    each_peak = peak + (peaks - peak * deliveries) / deliveries.mean()
    return Ages(receiver / SLOTS, each_peak, head / SLOTS)


def tables() -> dict[str, Rows]:
    """The rows of each table, by its name in the page."""
    return {name: [_row(case) for case in own] for name, own in cases().items()}


def _row(case: Case) -> dict[str, str]:
    row = dict(case.labels)
    names = "Receiver's age", "Its peak", "Head task's age"
    for name, exact, each in zip(names, case.exact, case.simulated, strict=True):
        if exact is not None:
            half_width = 1.96 * each.std(ddof=1) / np.sqrt(len(each))
            row[f"{name}: exact"] = f"{exact:.3f}"
            row[f"{name}: dpds"] = f"{each.mean():.3f} ± {half_width:.3f}"
    return row
