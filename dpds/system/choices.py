"""The parts that give a scheduler more to decide: the station, a task's route, and sampling."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.system.departures import Departure
from dpds.system.now import Now
from dpds.system.part import Part
from dpds.system.tables import Choice, Declaration, Level, Record

# A task's route. That to station s is `AT_STATION` + s.
UNDECIDED, ON_DEVICE, AT_STATION = range(3)


@dataclass(kw_only=True, eq=False)
class Stations(Part):
    """Several stations. The simulator sets its levels, and counts on their rows coming first."""

    breaks = Departure.STATIONS
    saved = ("rng",)

    def declare(self) -> list[Declaration]:
        count = self.system.num_stations
        return [
            *(Level(f"channel_gain_{station}", scale=4.0) for station in range(count)),
            Level("nearest_station", scale=count, whole=True),
            Choice("station", most=count - 1, whole=True),
        ]

    def default(self, name: str, now: Now) -> Any:
        return default_stations(now)


def default_stations(now: Any) -> Any:
    """In a state with several stations: the nearest, unless the head task is bound to another."""
    route = getattr(now, "route", UNDECIDED)
    return np.where(route >= AT_STATION, route - AT_STATION, now.nearest_station)


@dataclass(kw_only=True, eq=False)
class WholeTasks(Part):
    """A task keeps the route of its first service: to the station if the device sends then.

    Work on any other route is lost, though its energy is spent. The queues keep each task's route.
    """

    breaks = Departure.WHOLE_TASKS
    saved = ("rng",)

    def declare(self) -> list[Declaration]:
        return [Level("route", scale=1.0, whole=True), Record("route_taken", whole=True)]

    def spend(self, now: Now) -> None:
        sends = (now.tx_power_w > 0) & (now.bandwidth_hz > 0)
        offered = np.where(sends, AT_STATION + getattr(now, "station", 0), ON_DEVICE)
        now.route_taken = np.where(now.route == UNDECIDED, offered, now.route)
        now.cpu_offer_bits = np.where(now.route_taken == ON_DEVICE, now.cpu_offer_bits, 0.0)


@dataclass(kw_only=True, eq=False)
class Sampling(Part):
    """A task is born only where the action's `sample` is 1, which takes `energy_j`."""

    energy_j: float

    breaks = Departure.SAMPLING
    saved = ("rng",)

    def declare(self) -> list[Declaration]:
        return [Choice("sample", most=1, label="Samples per slot", whole=True)]

    def default(self, name: str, now: Now) -> Any:
        """A device samples when it finds its queue empty."""
        return now.queue == 0

    def spend(self, now: Now) -> None:
        now.energy_j = now.energy_j + self.energy_j * now.sample

    def settle(self, now: Now) -> None:
        now.arrival_bits = now.arrival_bits * now.sample
