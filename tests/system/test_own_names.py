"""Users' parts and agents whose names meet ours."""

from dataclasses import dataclass

import numpy as np
import pytest

import dpds
from dpds.api import make_env
from dpds.parts import Choice, Level, Part, Record
from dpds.system.disciplines import Queue
from dpds.system.links import Link

SMALL = "system.num_devices=2", "slots=30"
ROWS = {"level": Level, "choice": Choice, "record": Record}


@dataclass
class Short(Queue):
    limit: int

    def keep(self, device, tasks):
        return tasks[: self.limit]


@dataclass
class Flaky(Link):
    chance: float = 0.0

    def success_chance(self, power_w, *rest):
        return self.chance + 0 * power_w


@dataclass
class Named(Part):
    kind: str
    name: str
    size: float = 1.0

    def declare(self):
        return [ROWS[self.kind](self.name, *[self.size] * (self.kind != "record"))]


@dataclass
class Secret(Part):
    rate: float = 0.3

    hidden = "rate"


@dataclass
class Capped(Part):
    limit: float = 1.0


@dataclass
class WithinTheBand(Part):
    def declare(self):
        return [Choice("wish_hz", most=self.system.bandwidth_hz)]


class Tracker(dpds.Agent):
    def track(self):
        return np.zeros(2)

    def act(self, state):
        return dpds.Action(self.track(), self.track(), self.track())


def own(group, target, **keys):
    given = {"_target_": f"{__name__}.{target.__name__}", **keys}
    return [f"++system.{group}.{key}={value}" for key, value in given.items()]


def test_a_queue_and_a_link_may_have_keys_that_are_named_like_hooks():
    parts = "system/queue=block", *own("queue", Short, limit=1), *own("link", Flaky)
    run = dpds.run("agent=random_actions", "system.cpu_max_hz=0", *SMALL, *parts)
    assert run.trace.queue.max() == 1
    assert run.trace.aoi.iloc[-1] > 15  # nothing got through


def test_an_agent_may_have_a_track_of_another_kind():
    assert dpds.run(*SMALL, agent=Tracker).summary["track"] == "undeclared"


@pytest.mark.parametrize(
    ("part", "keys", "words"),
    [
        (Named, {"kind": "level", "name": "channel_gain_db"}, "'channel_gain_db', which is taken"),
        (Named, {"kind": "level", "name": "route"}, "'route', which is taken"),
        (Named, {"kind": "record", "name": "cost"}, "'cost', which is taken"),
        (Named, {"kind": "level", "name": "heat", "size": 0}, "`scale` above 0"),
        (Named, {"kind": "choice", "name": "fan", "size": -1}, "`most` of at least 0"),
        (Secret, {}, "hidden must be a tuple"),
        (Capped, {"limit": 2}, "system.odd.limit: .* Rename"),
    ],
)
def test_a_part_that_would_be_misread_is_refused(part, keys, words):
    with pytest.raises(dpds.DpdsError, match=words):
        dpds.run("agent=lyapunov", *SMALL, *own("odd", part, **keys))


def test_a_choices_range_follows_a_change_of_the_band():
    change = "system/change=step", "system.change.slot=2", "system.change.bandwidth_hz=4e7"
    env = make_env(num_devices=2, overrides=[*change, *own("odd", WithinTheBand)])
    env.reset(seed=0)
    for _ in range(4):
        env.step(np.ones(8))
    assert env.decode(np.ones(8)).wish_hz.tolist() == [4e7, 4e7]
