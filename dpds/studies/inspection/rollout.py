"""Play a frozen policy, and ask it what it would do in made-up states."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dpds.agents.base import Agent
from dpds.core.arrays import Floats, Ints
from dpds.system.choices import UNDECIDED
from dpds.system.departures import SPENDING_MORE
from dpds.system.physics import energy_j
from dpds.system.simulator import Simulator
from dpds.system.tables import SEEN, Tables
from dpds.system.types import State, Step

_BACKGROUNDS = 6  # the states of the other devices over which a map is averaged
_GAIN_LEVELS, _AGE_LEVELS = 10, 10
_LEAST_TOP_AGE = 9


class Rollout(NamedTuple):
    """What a frozen policy did."""

    slots: pd.DataFrame  # a row for each slot, about the chosen device
    devices: pd.DataFrame  # a row for each device: its mean power by use, and its mean ages
    backgrounds: list[State]  # some of the states that it met


def play(simulator: Simulator, agent: Agent, count: int, device: int) -> Rollout:
    """Play `count` slots. The agent learns nothing, but its prices of energy may go on moving."""
    rows, backgrounds = [], []
    totals: dict[str, Floats] = {}
    kept = set(np.linspace(count // 2, count - 1, _BACKGROUNDS).astype(int).tolist())
    for slot in range(count):
        if slot in kept:
            backgrounds.append(_copy(simulator.state))
        prices = agent.energy_prices()
        price = None if prices is None else float(prices[device])
        step = simulator.step(agent.act(_copy(simulator.state)))
        rows.append({"slot": slot} | _of_device(step, device, simulator.system.tables))
        seen, _ = simulator.record  # the true gain, which the agent may not have been shown
        rows[-1]["channel_gain"] = seen[SEEN.channel_gain, device]
        for name, values in _uses(step, simulator).items():
            totals[name] = totals.get(name, 0) + values
        mean_price = agent.follow(step)
        rows[-1]["lambda"] = mean_price if price is None else price
    devices = pd.DataFrame(totals) / count
    devices.insert(0, "device", devices.index)
    return Rollout(pd.DataFrame(rows), devices, backgrounds)


def policy_map(agent: Agent, rollout: Rollout, device: int) -> pd.DataFrame:
    """The device's action, and the learnt value if there is one, for each age and gain.

    It holds one task of the mean size, or none at age 0. Each row is a mean over `backgrounds`.
    """
    slots = rollout.slots
    sizes = slots["arrival_bits"][slots["arrival_bits"] > 0]
    if sizes.empty:
        raise ValueError(f"device {device} had no task in these slots")
    rows = []
    for age in _ages(int(slots["aoi"].max())):
        for gain in _gains(slots["channel_gain"].to_numpy()):
            for background in rollout.backgrounds:
                state = _with_task(background, device, age, sizes.mean(), gain)
                action = agent.act(_copy(state))._asdict()
                row = {name: _entry(values, device) for name, values in action.items()}
                if (value := agent.learnt_value(state)) is not None:
                    row["value"] = _entry(value, device)
                rows.append({"aoi": age, "channel_gain": gain} | row)
    return pd.DataFrame(rows).groupby(["aoi", "channel_gain"], as_index=False).mean()


def _of_device(step: Step, device: int, tables: Tables) -> dict[str, float]:
    state = step.state
    columns = state._asdict() | {"receiver_aoi": state.receiver_aoi} | step.action._asdict()
    columns |= {"arrival_bits": step.arrival_bits, "energy_j": step.energy_j}
    columns |= {"dropped": step.outcome.dropped} | vars(step.action) | dict(step.records)
    columns |= {level.name: getattr(state, level.name) for level in tables.levels}
    return {name: values[device].item() for name, values in columns.items()}


def _uses(step: Step, simulator: Simulator) -> dict[str, Floats]:
    """Each device's power in one slot, by what it is spent on, and where its bits go."""
    system, busy = simulator.system, step.state.queue > 0
    idle_radio = np.zeros(system.num_devices)
    cpu_w = energy_j(step.action.cpu_hz, idle_radio, 1.0, system.chip_efficiency)
    radio_w = step.action.tx_power_w
    uses = {
        "cpu_w": np.where(busy, cpu_w, 0),
        "radio_w": np.where(busy, radio_w, 0),
        "cpu_w_on_empty_queue": np.where(busy, 0, cpu_w),
        "radio_w_on_empty_queue": np.where(busy, 0, radio_w),
        "band_share": step.action.bandwidth_hz / (system.num_stations * system.bandwidth_hz),
    }
    if system.departures & SPENDING_MORE:
        uses["other_w"] = np.maximum(step.energy_j / system.slot_s - cpu_w - radio_w, 0)
    for station in range(system.num_stations if system.num_stations > 1 else 0):
        here = vars(step.action)["station"] == station
        uses[f"bits_to_station_{station}"] = step.outcome.sent_bits * here
    return uses


def _ages(highest: int) -> Ints:
    """0, and then ages up to the highest that the device reached, in steps that grow."""
    top = max(highest, _LEAST_TOP_AGE)
    if top < _AGE_LEVELS:
        return np.arange(top + 1)
    return np.unique([0, *np.geomspace(1, top, _AGE_LEVELS).round().astype(int)])


def _gains(seen: Floats) -> Floats:
    """Gains that the device met, from a deep fade to a strong channel."""
    return np.unique(np.quantile(seen, np.linspace(0.02, 0.98, _GAIN_LEVELS)))


def _with_task(state: State, device: int, age: int, bits: float, gain: float) -> State:
    changes = {
        "remaining_bits": bits if age else 0,
        "queue": 1 if age else 0,
        "channel_gain": gain,
        "server_bits": 0,
        # The task before it was born at least a slot earlier.
        "receiver_aoi": max(age + 1, state.receiver_aoi[device]),
        **dict.fromkeys(("aoi", "head_aoi", "newest_aoi"), age),
    }
    if "nearest_station" in state.extras:
        changes[f"channel_gain_{state.nearest_station[device]}"] = gain
    if "route" in state.extras:
        changes["route"] = UNDECIDED
    changed = _copy(state)
    for name, value in changes.items():
        getattr(changed, name)[device] = value
    return changed


def _copy(state: State) -> State:
    """With arrays of its own, so that an agent which changes them falsifies nothing."""
    names = (*state._fields, *state.extras)
    return state._replace(**{name: getattr(state, name).copy() for name in names})


def _entry(values: Floats | float, device: int) -> float:
    """The device's own number, or the one number that stands for all."""
    array = np.asarray(values, dtype=np.float64)
    return float(array[device] if array.ndim else array)
