"""What the classic policies share: how many devices may send, and at what frequency and power."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from dpds.agents.lyapunov import Lyapunov
from dpds.core.arrays import Floats, Ints
from dpds.core.compiled import compiled
from dpds.core.schema import Count, Positive
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.physics import offloaded_bits
from dpds.system.types import Action, State


@dataclass(kw_only=True, eq=False)
class Ranking(Lyapunov):
    """Of the devices with a task, the K of highest `priority` may use the band.

    `Lyapunov` then sets every frequency, power and bandwidth, as if the others had no channel. They
    can still compute, which takes nothing from anyone. docs/baselines.md explains K.
    """

    overbooking: Positive
    most_senders: Count | None
    reverse: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        system = self.system
        self._server_bits = self.planner.server_bits_per_slot()
        self._band_noise = Departure.BAND_NOISE in system.departures
        self._places_are_limited = Departure.SENDER_LIMIT in system.departures
        count = system.num_devices
        self._most_places = min(
            self.most_senders or count, (system.max_senders or count) * system.num_stations
        )

    @abstractmethod
    def priority(self, state: State, success: Floats) -> Floats:
        """A number for each device; the highest go first. `success` is u, from 0 to 1."""

    def ages(self, state: State) -> tuple[Ints, Ints | int]:
        """The source's h and z: the age, and what a delivery would leave of it. Both go up by 1."""
        head_age = self.planner.head_age(state)
        if self.system.objective == "head_age":
            return head_age, 0
        return state.receiver_aoi - 1, head_age - 1

    def outlook(self, state: State) -> tuple[int, Floats]:
        """K, and each device's u: the expected part of its head task that a place would serve."""
        tasks = state.remaining_bits, state.channel_gain, self.planner.success_chance(state)
        limits = self.overbooking * self.system.num_stations, self._most_places, self._server_bits
        return _outlook(self.planner.records, self._band_noise, *tasks, *limits)

    def senders(self, state: State) -> Ints:
        """The devices that may send in this slot, the first in rank first."""
        places, success = self.outlook(state)
        waiting = np.flatnonzero(state.queue)
        if not (self._places_are_limited and len(waiting) > places):
            return self._ranked(waiting, state, success)[:places]
        # A place is scarce. So u counts only what the CPU would leave, a device that would not
        # use its place is passed over, and one whose CPU would end the task anyway comes last.
        self.planner.offer(self.worth(state), state)
        sent_bits, computed_bits = self.planner.on_its_own(self.price(), state)
        waiting = np.flatnonzero(sent_bits)
        left_by_cpu = np.zeros(len(success))
        left_by_cpu[waiting] = 1 - computed_bits[waiting] / state.remaining_bits[waiting]
        ranked = self._ranked(waiting, state, success * left_by_cpu.clip(0))
        in_need = left_by_cpu[ranked] > 0
        return np.concatenate([ranked[in_need], ranked[~in_need]])[:places]

    def act(self, state: State) -> Action:
        senders, gain = self.senders(state), np.zeros(self.system.num_devices)
        gain[senders] = state.channel_gain[senders]
        return super().act(state._replace(channel_gain=gain))

    def _ranked(self, devices: Ints, state: State, success: Floats) -> Ints:
        priority = self.priority(state, success)[devices]
        return devices[(priority if self.reverse else -priority).argsort(kind="stable")]


@compiled
def _outlook(
    system: Records,
    band_noise: bool,
    left: Floats,
    gain: Floats,
    chance: Floats,
    overbooking: float,
    most_places: int,
    server_bits: float,
) -> tuple[int, Floats]:
    success, waiting = np.zeros(len(left)), np.flatnonzero(left)
    if not len(waiting):
        return 0, success
    carried_bits = 0.0
    for i in waiting:
        carried_bits += min(_band_bits(system[i], gain[i]), server_bits)
    wanted = max(np.ceil(overbooking * carried_bits / left.sum()), 1)
    places = int(min(wanted, len(waiting), most_places))
    for i in waiting:
        # If the noise grows with the bandwidth, 1/K of the band has K times the SNR.
        band_bits = _band_bits(system[i], gain[i] * places if band_noise else gain[i])
        success[i] = chance[i] * min(min(band_bits, server_bits) / places / left[i], 1.0)
    return places, success


@compiled
def _band_bits(own: Records, gain: float) -> float:
    """What a device would send on the whole band, at its budget's power."""
    power_w = min(own.budget_w, own.tx_power_max_w)
    return float(offloaded_bits(power_w, own.bandwidth_hz, gain / own.noise_w, own.slot_s))
