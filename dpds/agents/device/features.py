"""What one device observes. No feature has a unit, so one policy suits any world and any N."""

from typing import Any, NamedTuple

import numpy as np

from dpds.agents.slot.planner import SlotPlanner
from dpds.core.arrays import Floats, Floats32
from dpds.core.stateful import Stateful
from dpds.system import physics
from dpds.system.choices import ON_DEVICE, UNDECIDED
from dpds.system.params import System
from dpds.system.types import State, Step

LIMIT = 3.0  # of every feature's size
_USUAL_SLOTS, _RECENT_SLOTS = 500, 8
_TINY = 1e-30


class Ratios(NamedTuple):
    """The features of dpds/Device-v0 that have no upper limit.

    Each of the first 18 is observed as half its natural logarithm, cut off at ±3. One that can be 0
    has a small constant added first. With a battery, the *budget* is the usual harvest of a slot.

    Attributes:
        task_left,at_server: The bits left of the head task, and those at a server, in mean tasks.
        queue,head_age,age: The number of tasks, the head task's age, and the objective's age.
        cost_at_stake: The part of that age, or of its penalty, that serving could remove.
        fading,usual_snr: The gain over the usual gain, and the signal-to-noise ratio at the usual
            gain and the budget's power.
        budget_over_computing,budget_over_sending: A slot's budget, over the energy to end a mean
            task in this slot, by the CPU or by the radio on an equal share of the band.
        cpu_reach,radio_reach: The most that each could serve in this slot, in mean tasks.
        energy_price: λ times the budget of a slot.
        usual_rent,usual_cost,arrival_rate: Means over about 500 slots.
        weight,others_work: The device's weight, and the mean tasks that the others have left.
    """

    task_left: Floats
    queue: Floats
    head_age: Floats
    age: Floats
    cost_at_stake: Floats
    at_server: Floats
    fading: Floats
    usual_snr: Floats
    budget_over_computing: Floats
    budget_over_sending: Floats
    cpu_reach: Floats
    radio_reach: Floats
    energy_price: Floats
    usual_rent: Floats
    usual_cost: Floats
    arrival_rate: Floats
    weight: Floats
    others_work: Floats


class Shares(NamedTuple):
    """The features of dpds/Device-v0 that lie between 0 and 1.

    The other ten lie between 0 and 1, and are observed as they are.

    Attributes:
        has_task,bound_to_cpu,bound_to_station: 1 or 0. The last two are for whole tasks.
        success_chance,survival_chance: That a transmission arrives, and that an unfinished task is
            not dropped.
        recent_arrivals: The share of about the last 8 slots that brought a task.
        battery,has_battery: The level over the highest so far, or 1; and whether there is one.
        places: The share of the devices that may send at once.
        receiver_counts: 1 if the objective is the receiver's age.
    """

    has_task: Floats
    bound_to_cpu: Floats
    bound_to_station: Floats
    success_chance: Floats
    survival_chance: Floats
    recent_arrivals: Floats
    battery: Floats
    has_battery: Floats
    places: Floats
    receiver_counts: Floats


FEATURES = (*Ratios._fields, *Shares._fields)


def could_be_observed(observations: Floats32) -> bool:
    """Whether an `Observer` can give these [copies, features]: shares and counts must be such."""
    values = dict(zip(FEATURES, np.transpose(observations), strict=True))
    shares = np.array([values[name] for name in Shares._fields])
    queue = np.exp(2 * values["queue"][values["queue"] < LIMIT])
    in_range = (shares >= 0).all() and (shares <= 1).all() and (queue >= 1).all()
    is_whole = np.isin(values["has_task"], (0, 1)).all() and np.allclose(queue, queue.round())
    return bool(in_range and is_whole)


class Observer(Stateful):
    """Running means of each device's past, and the features that come of them and the state."""

    saved = ("slots", "usual", "recent_arrivals", "highest_j")

    def __init__(self, system: System) -> None:
        self._system, self.slots = system, 0
        self.usual = np.zeros((5, system.num_devices))
        self._gain, self._rent, self.usual_cost, self._rate, self._harvest_j = self.usual
        self.recent_arrivals, self.highest_j = np.zeros((2, system.num_devices))

    def follow(self, step: Step, rent: Floats, cost: Floats) -> None:
        """Take in a slot, in which each device paid `rent` as a part of its `cost`."""
        self.slots += 1
        came, harvest_j = step.arrival_bits > 0, step.records.get("harvested_j", 0 * rent)
        seen = np.array([step.state.channel_gain, rent, cost, came, harvest_j])
        self.usual += (seen - self.usual) / min(self.slots, _USUAL_SLOTS)
        self.recent_arrivals += (came - self.recent_arrivals) / _RECENT_SLOTS
        if self._system.energy:
            np.maximum(self.highest_j, step.next_state.battery_j, out=self.highest_j)

    def observe(
        self, state: State, planner: SlotPlanner, price: Floats, mean_bits: Floats
    ) -> Floats32:
        """[N, features], at these prices of energy and mean sizes of a task."""
        ratios = np.log(np.maximum(self._ratios(state, planner, price, mean_bits), _TINY)) / 2
        features = np.concatenate([ratios.clip(-LIMIT, LIMIT), self._shares(state, planner)])
        return features.T.astype(np.float32, order="C")

    def _ratios(
        self, state: State, planner: SlotPlanner, price: Floats, mean_bits: Floats
    ) -> Ratios:
        system, count = self._system, self._system.num_devices
        slot_s, snr_per_w = system.slot_s, state.channel_gain / system.noise_w + _TINY
        budget_j = self._harvest_j if system.energy else system.budget_j
        usual_gain = (self._gain if self.slots else state.channel_gain) + _TINY
        share_hz = system.bandwidth_hz / max(self._places() / system.num_stations, 1)
        needed_hz = physics.cpu_hz_for(mean_bits, slot_s, system.cycles_per_bit)
        needed_snr = physics.snr_for(np.minimum(mean_bits / (share_hz * slot_s), 50))
        most_sent = physics.offloaded_bits(system.tx_power_max_w, share_hz, snr_per_w, slot_s)
        left = state.remaining_bits / mean_bits
        one: Any = np.ones(count)
        work = left + np.maximum(state.queue - 1, 0)
        return Ratios(
            task_left=left + 0.05,
            queue=state.queue + one,
            head_age=planner.head_age(state) + one,
            age=system.age(state) + one,
            cost_at_stake=planner.cost_at_stake(state) + 1,
            at_server=state.server_bits / mean_bits + 1,
            fading=state.channel_gain / usual_gain,
            usual_snr=budget_j / slot_s * usual_gain / system.noise_w,
            budget_over_computing=budget_j / (system.chip_efficiency * needed_hz**3 * slot_s),
            budget_over_sending=budget_j / (needed_snr / snr_per_w * slot_s),
            cpu_reach=system.cpu_max_hz / needed_hz,
            radio_reach=most_sent / mean_bits,
            energy_price=price * budget_j,
            usual_rent=self._rent + 0.03,
            usual_cost=self.usual_cost + 0.1,
            arrival_rate=self._rate + 0.01,
            weight=system.weights * one,
            others_work=(work.sum() - work) / max(count - 1, 1) + 0.1,
        )

    def _shares(self, state: State, planner: SlotPlanner) -> Shares:
        system, everyone = self._system, np.ones(self._system.num_devices)
        route = state.route if "route" in state.extras else UNDECIDED * everyone
        return Shares(
            has_task=everyone * (state.queue > 0),
            bound_to_cpu=everyone * (route == ON_DEVICE),
            bound_to_station=everyone * (route > ON_DEVICE),
            success_chance=planner.success_chance(state),
            survival_chance=planner.survival_chance(state),
            recent_arrivals=self.recent_arrivals,
            battery=state.battery_j / (self.highest_j + _TINY) if system.energy else everyone,
            has_battery=everyone * bool(system.energy),
            places=everyone * (self._places() / system.num_devices),
            receiver_counts=everyone * (system.objective == "receiver_age"),
        )

    def _places(self) -> int:
        """How many devices may send at once."""
        count = self._system.num_devices
        return min((self._system.max_senders or count) * self._system.num_stations, count)
