"""Devices that move, and the site whose path loss follows them."""

import copy
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.core.schema import NonNegative
from dpds.system.layout import distances_m
from dpds.system.limits import per_device
from dpds.system.params import Site

# A channel may look this many slots into the past without setting the walk back to its start.
_LOOK_BACK_SLOTS = 128
_PATH_POINTS, _PATH_DEVICES, _PATH_SIDES = 200, 100, 1.0


@dataclass(kw_only=True, eq=False)
class Mobility(ABC):
    """A member of the config group `system/mobility`. A subclass's own fields are its config keys.

    A position depends on the slot and the seed alone, so a checkpoint holds nothing of it.

    Attributes:
        site: The system, with the devices at their layout.
        rng: This model's own stream of the run's seed.
        starts_at_layout: False if the model ignores `system/layout`, which is then refused.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class Eastward(Mobility):
        ...     speed_mps: float
        ...
        ...     def at(self, slots):
        ...         east_m = slots * self.site.system.slot_s * self.speed_mps
        ...         return (self.site.layout_m + east_m[:, None, None] * [1, 0]) % self.site.area_m
        >>> site = make_env(num_devices=1).simulator.channel.site
        >>> walk = Eastward(speed_mps=2, site=site, rng=np.random.default_rng(0))
        >>> (walk.at(np.array([100])) - site.layout_m).tolist()
        [[[2.0, 0.0]]]
    """

    site: Site
    rng: np.random.Generator

    starts_at_layout: ClassVar[bool] = True

    @abstractmethod
    def at(self, slots: Ints) -> Floats:
        """x and y in m at the start of each of the rising `slots`, shape [len(slots), N, 2]."""

    def describe(self) -> str:
        """What was understood from the user's file, printed before the run; empty for a model."""
        return ""

    def paths(self, slots: int) -> list[tuple[int, int, float, float]]:
        """Rows of slot, device, x and y for a map, of the first devices.

        They end once a device has come as far as the square is wide: a longer path would need
        more points, and hide the others.
        """
        stride = 1
        while True:
            end = min(stride * (_PATH_POINTS - 1), slots - 1)
            picks = np.unique(np.linspace(0, end, _PATH_POINTS).round().astype(np.int64))
            places = self.at(picks)[:, :_PATH_DEVICES]
            covered_m = np.linalg.norm(np.diff(places, axis=0), axis=2).sum(axis=0).max()
            if end == slots - 1 or covered_m > _PATH_SIDES * self.site.area_m:
                return [
                    (slot, device, x, y)
                    for slot, row in zip(picks.tolist(), places.tolist(), strict=True)
                    for device, (x, y) in enumerate(row)
                ]
            stride *= 2


@dataclass(kw_only=True, eq=False)
class Waypoint(Mobility):
    """Each device heads straight for a uniform point of the square, and at once for the next."""

    speed_mps: NonNegative | list[NonNegative]

    def __post_init__(self) -> None:
        system, area_m = self.site.system, self.site.area_m
        speed_mps = per_device(self.speed_mps, system.num_devices, "system.mobility.speed_mps")
        self._step_m = speed_mps * system.slot_s
        if self._step_m.max() > area_m:
            raise DpdsError(
                f"system.mobility.speed_mps can be at most {area_m / system.slot_s:g}, which "
                "crosses the square in one slot. Lower it, or raise system.area_m."
            )
        here = self.site.positions_m(0, 1)[0].copy()
        self._first = self.rng, here, self.rng.uniform(0, area_m, here.shape)
        self._slot, self._state = 0, copy.deepcopy(self._first)

    def at(self, slots: Ints) -> Floats:
        if slots[0] < self._slot:
            self._slot, self._state = 0, copy.deepcopy(self._first)
        rules = self._step_m, float(self.site.area_m)
        mark = max(self._slot, int(slots[0]) - _LOOK_BACK_SLOTS)
        _walk(*self._state, *rules, np.array([mark - self._slot]))
        self._slot = mark
        return _walk(*copy.deepcopy(self._state), *rules, slots - mark)


@compiled
def _walk(
    rng: np.random.Generator, here: Floats, goal: Floats, step_m: Floats, area_m: float, slots: Ints
) -> Floats:
    """Move `here` and `goal` on to the last of `slots`. Returns the positions in each of them."""
    seen, slot = np.empty((len(slots), len(here), 2)), 0
    for row in range(len(slots)):
        while slot < slots[row]:
            slot += 1
            for i in range(len(here)):
                left_m = step_m[i]
                while left_m > 0:
                    way_m = math.sqrt(
                        (goal[i, 0] - here[i, 0]) ** 2 + (goal[i, 1] - here[i, 1]) ** 2
                    )
                    for axis in range(2):
                        if way_m > left_m:
                            here[i, axis] += (goal[i, axis] - here[i, axis]) * left_m / way_m
                        else:
                            here[i, axis], goal[i, axis] = goal[i, axis], area_m * rng.random()
                    left_m -= way_m
        for i in range(len(here)):
            seen[row, i, 0], seen[row, i, 1] = here[i, 0], here[i, 1]
    return seen


class MovingSite(Site):
    """The site of the process `key` when devices move. It has no `mean_gain` to go stale."""

    moving = True

    def __init__(
        self,
        mobility: Mobility,
        law: Callable[[Floats], Floats],
        key: str,
        site: Site | None = None,
    ) -> None:
        """`law` gives the path gain at a distance. `site` has the devices at their layout."""
        vars(self).update(vars(site or mobility.site.copy()))
        self._mobility, self._law, self._key = mobility, law, key
        self._asked_until = 0

    def __repr__(self) -> str:
        return f"MovingSite({self._key})"

    @property
    def mean_gain(self) -> Floats:
        raise self._refusal("reads site.mean_gain, which is for devices that stand still")

    def positions_m(self, start: int, count: int) -> Floats:
        self._asked_until = max(self._asked_until, start + count)
        return np.array(self._mobility.at(np.arange(start, start + count).clip(0)))

    def path_gain(self, start: int, count: int) -> Floats:
        return self._law(distances_m(self.positions_m(start, count), self.station_m))

    @functools.cached_property
    def first_path_gain(self) -> Floats:
        return self._law(distances_m(self._mobility.at(np.zeros(1, np.int64))[0], self.station_m))

    def require_followed(self, slot: int) -> None:
        if self._asked_until <= slot < self.slots:
            raise self._refusal(f"drew slot {slot} without asking where the devices are")

    def _refusal(self, problem: str) -> DpdsError:
        return DpdsError(
            f"{self._key} {problem}, so it cannot follow system/mobility. In its `draw`, take the "
            "path loss from self.site.path_gain(start, count), or set system/mobility=static."
        )
