"""Observations, actions and rewards, as the environments and `agent=external` define them.

A feature x is scaled to x / (x + c). `env.unwrapped.features` names those of a world.

| Feature | c | Present |
|---|---|---|
| `remaining_bits`, `aoi`, `queue` | 35,000, 10, 3 | Always |
| `channel_gain`, as ln(1 + h/σ²) | 4 | Always |
| `receiver_aoi` | 10 | If it is the objective |
| `head_aoi` | 10 | If tasks can wait at the server, or are served out of order |
| `newest_aoi` | 10 | If tasks can be dropped, or are served out of order |
| `server_bits` | 35,000 | If tasks can wait at the server |
| `channel_gain_0`, …, `nearest_station` | 4, the number of stations | With several stations |
| `route` | 1 | With whole tasks |
| `battery_j`, and any other `Level` | The capacity, or its `scale` | With that part |

After the frequencies, powers and shares, an action has N values for each choice that the world
adds. Each station has an equal part of the range from −1 to 1, and a value of 0 or more means that
the device takes a sample. With whole tasks, a device whose share is 0 or less does not send. With
`max_senders=K`, the K largest shares split the band, the lower device wins a tie, and the others'
radios spend nothing.
"""

# The arithmetic takes arrays [N] of one system, or [copies, N] of many, and rounds both alike.

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.system.choices import default_stations
from dpds.system.departures import Departure
from dpds.system.feasibility import InfeasibleActionError
from dpds.system.params import System
from dpds.system.tables import DONE, SEEN
from dpds.system.types import Action, State, Step

Observation = Literal["scaled", "raw"]


class Feature(NamedTuple):
    """One number that is observed of each device."""

    name: str  # an attribute of `State`
    scale: float  # a typical value: x / (x + scale) maps the feature into [0, 1)
    whole: bool  # whether it is a count, such as of slots or tasks
    added_by: Departure | None = None  # what makes it worth seeing; None if it is always shown


# In the order of the observation.
FEATURES = (
    Feature("remaining_bits", 35_000.0, False),
    Feature("aoi", 10.0, True),
    Feature("queue", 3.0, True),
    Feature("channel_gain", 4.0, False),  # what is scaled is ln(1 + h/σ²)
    Feature("receiver_aoi", 10.0, True, Departure.RECEIVER_AGE),
    Feature("head_aoi", 10.0, True, Departure.OTHER_ORDER | Departure.SERVER_DELAY),
    Feature("newest_aoi", 10.0, True, Departure.OTHER_ORDER | Departure.DROPS),
    Feature("server_bits", 35_000.0, False, Departure.SERVER_DELAY),
)


def features_of(system: System) -> tuple[Feature, ...]:
    """What an observation of this system holds, in its order."""
    departures = system.departures
    shown = [each for each in FEATURES if each.added_by is None or each.added_by & departures]
    return (*shown, *(Feature(each.name, each.scale, each.whole) for each in system.tables.levels))


def names(features: Sequence[Feature]) -> tuple[str, ...]:
    """The features' names, in their order."""
    return tuple(feature.name for feature in features)


def observation_space(kind: Observation, devices: int, feature_names: Sequence[str]) -> Box:
    """Of this many devices. Its `features` go with it into the file of a trained model."""
    shape = (len(feature_names) * devices,)
    if kind == "raw":
        return named(Box(0.0, np.inf, shape, np.float64), feature_names)
    return named(Box(0.0, 1.0, shape, np.float32), feature_names)


def named(space: Box, feature_names: Sequence[str]) -> Box:
    """`space`, with the names of its numbers as its attribute `features`."""
    # Not a subclass, so that such a file can be loaded without dpds.
    space.features = tuple(feature_names)  # type: ignore[attr-defined]
    return space


def action_space(system: System, devices: int) -> Box:
    """Of the actions of this many of the system's devices."""
    return Box(-1.0, 1.0, (action_fields(system) * devices,), np.float32)


def action_fields(system: System) -> int:
    """The numbers in a device's action: the paper's three, and then the parts' choices."""
    return len(Action._fields) + len(system.tables.choices)


def observe(
    system: System, state: State, kind: Observation, features: Sequence[Feature]
) -> np.ndarray:
    """[features, N]: the state, as it is or scaled."""
    rows = {feature.name: getattr(state, feature.name) for feature in features}
    if kind == "scaled":
        for name in filter(_is_gain, rows):
            rows[name] = np.log1p(rows[name] / system.noise_w)
    values = np.array([*rows.values()], dtype=np.float64)
    if kind == "raw":
        return values
    scales = np.array([feature.scale for feature in features])
    return _scaled(values.reshape(len(features), -1), scales).reshape(values.shape)


def _is_gain(name: str) -> bool:
    return name.startswith("channel_gain")


def could_be_observed(observations: Any, kind: Observation, features: Sequence[Feature]) -> bool:
    """Whether `observe` can give these [copies, F·N]: they are in range, and counts are whole."""
    seen = np.reshape(observations, (len(observations), len(features), -1))
    seen = seen.swapaxes(0, 1).reshape(len(features), -1).astype(np.float64)
    if not ((seen >= 0) & (seen < (np.inf if kind == "raw" else 1))).all():
        return False
    if kind == "raw":
        nearest = np.rint(seen)
    else:
        scales = np.array([feature.scale for feature in features])
        nearest = _scaled(np.rint(scales[:, None] * seen / (1 - seen)), scales)
    return bool((nearest == seen)[[feature.whole for feature in features]].all())


@compiled
def _scaled(values: Floats, scales: Floats) -> np.ndarray:
    scaled = np.empty(values.shape, np.float32)
    for row, scale in enumerate(scales):
        for i in range(values.shape[1]):
            scaled[row, i] = values[row, i] / (values[row, i] + scale)
    return scaled


def decode(system: System, action: Any, slot: int) -> Action:
    """The physical action that a point of the box [A·N] stands for. Others are clipped to it."""
    count, fields = system.num_devices, action_fields(system)
    what = f"Slot {slot}: with system.num_devices={count}, an action"
    points = numbers(action, (fields * count,), what).reshape(1, fields, count)
    choices = _choices(system, points)
    values = _physical(system, points, choices.get("station"))
    return Action(*values[:, 0], **{name: each[0] for name, each in choices.items()})


def decode_with_defaults(system: System, points: Floats, state: State) -> Action:
    """The same from the paper's three fields [3, N] alone. Every choice keeps its default."""
    stations = default_stations(state)[None] if system.num_stations > 1 else None
    return Action(*_physical(system, np.ascontiguousarray(points[None]), stations)[:, 0])


def decode_copies(
    system: System, actions: Any, copies: int, slot: int
) -> tuple[Floats, dict[str, Floats]]:
    """The actions [3, copies, N] and the choices that points of the box [copies, A·N] stand for."""
    count, fields = system.num_devices, action_fields(system)
    what = f"Slot {slot}: with num_envs={copies} and system.num_devices={count}, the actions"
    points = numbers(actions, (copies, fields * count), what).reshape(copies, fields, count)
    choices = _choices(system, points)
    return _physical(system, points, choices.get("station")), choices


def _choices(system: System, points: Floats) -> dict[str, Floats]:
    choices = {}
    for row, choice in enumerate(system.tables.choices, len(Action._fields)):
        fraction = (points[:, row].clip(-1, 1) + 1) / 2
        if choice.whole:  # each value has an equal part of the range
            choices[choice.name] = np.minimum(fraction * (choice.most + 1), choice.most) // 1
        else:
            choices[choice.name] = fraction * choice.most
    return choices


def _physical(system: System, points: Floats, stations: Any) -> Floats:
    action = _within_limits(points, system.cpu_max_hz, system.tx_power_max_w)
    power, share = action[DONE.tx_power_w], action[DONE.bandwidth_hz]
    if Departure.WHOLE_TASKS in system.departures:  # so that the CPU has half of the range
        share[...] = np.maximum(2 * share - 1, 0.0)
        power[share == 0] = 0.0
    if system.num_stations == 1:
        _share_band(system, power, share)
        return action
    for station in range(system.num_stations):
        here = stations == station
        power_here, share_here = power * here, share * here
        _share_band(system, power_here, share_here)
        power[here], share[here] = power_here[here], share_here[here]
    return action


def _share_band(system: System, power: Floats, share: Floats) -> None:
    """Turn the shares of one station's band into hertz, in place."""
    if system.max_senders is not None and system.max_senders < system.num_devices:
        # Those with the largest shares send, of the devices that ask for both power and band.
        share[power == 0] = 0.0
        ranking = np.argsort(-share, axis=-1, kind="stable")
        np.put_along_axis(share, ranking[..., system.max_senders :], 0.0, axis=-1)
        power[share == 0] = 0.0
    # NumPy's sum, since a kernel's would round differently, and stored runs must resume exactly.
    _split_band(share, share.sum(axis=1), system.bandwidth_hz)


@compiled
def _within_limits(points: Floats, cpu_max_hz: Floats, tx_power_max_w: Floats) -> Floats:
    """Frequencies, powers and shares [3, copies, N], from points [copies, A, N]."""
    copies, _, count = points.shape
    action = np.empty((3, copies, count))
    cpu, power, share = DONE.cpu_hz, DONE.tx_power_w, DONE.bandwidth_hz
    for copy in range(copies):
        for i in range(count):
            action[cpu, copy, i] = _fraction(points[copy, cpu, i]) * cpu_max_hz[i]
            action[power, copy, i] = _fraction(points[copy, power, i]) * tx_power_max_w[i]
            action[share, copy, i] = _fraction(points[copy, share, i])
    return action


@compiled
def _fraction(point: float) -> float:
    return (min(max(point, -1.0), 1.0) + 1) / 2


@compiled
def _split_band(shares: Floats, totals: Floats, bandwidth_hz: float) -> None:
    """Turn each copy's shares into hertz."""
    for copy, total in enumerate(totals):
        if total > 0:
            for i in range(shares.shape[1]):
                shares[copy, i] = shares[copy, i] / total * bandwidth_hz


def rewards(system: System, step: Step, energy_price: float, drop_price: float) -> Floats:
    """[N]: each device's reward for a step, which is minus its `charges`."""
    dropped = step.outcome.dropped if drop_price else 0
    age = system.age(step.next_state)
    return -charges(system, age, step.energy_j, dropped, energy_price, drop_price)


def charges(
    system: System, age: Any, energy_j: Floats, dropped: Any, energy_price: float, drop_price: float
) -> Floats:
    """w·(the age's cost + drop_price · dropped) + energy_price · max(0, E − E_max).

    A battery replaces the budget, and so the last term.
    """
    cost = system.cost(age)
    if drop_price:
        cost = cost + drop_price * dropped
    if system.energy:
        return system.weights * cost
    return system.weights * cost + energy_price * np.maximum(energy_j - system.budget_j, 0.0)


def slot_info(system: System, seen: Floats, done: Floats) -> dict[str, np.ndarray]:
    """A step's `info` as new arrays, from the simulator's two tables of that slot."""
    info = {
        "aoi": seen[SEEN.aoi].astype(np.int64),
        "receiver_aoi": seen[SEEN.receiver_aoi].astype(np.int64),
        "energy_j": done[DONE.energy_j].copy(),
        "cost": done[DONE.energy_j] - system.budget_j,
        "delivered": done[DONE.delivered].astype(np.int64),
        "dropped": done[DONE.dropped].astype(np.int64),
    }
    if system.energy:
        info["cost"][:] = 0.0
    for record in system.tables.records:
        info[record.name] = done[system.tables.done[record.name]].copy()
    return info


def device_names(count: int) -> list[str]:
    """The agents of the PettingZoo environment."""
    return [f"device_{i}" for i in range(count)]


def by_device(observation: np.ndarray, num_features: int) -> dict[str, np.ndarray]:
    """Each device's own part [features] of an observation."""
    own = observation.reshape(num_features, -1).T.copy()
    return dict(zip(device_names(len(own)), own, strict=True))


def joint_action(system: System, actions: Any, slot: int) -> Floats:
    """The action [A·N] that a dict of each device's own [A] makes up."""
    count, shape = system.num_devices, (action_fields(system),)
    agents = device_names(count)
    if not isinstance(actions, Mapping) or set(actions) != set(agents):
        raise InfeasibleActionError(
            f"Slot {slot}: with system.num_devices={count}, the actions must be a dict with the "
            f"keys {agents[0]} to {agents[-1]}, and no others."
        )
    own = [numbers(actions[name], shape, f"Slot {slot}: the action of {name}") for name in agents]
    return np.transpose(own).ravel()


def numbers(given: Any, shape: tuple[int, ...], what: str) -> Floats:
    """`given` as an array. Unless it is finite and has this shape, `what` is refused."""
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError) as error:
        found = f"This {type(given).__name__} is not: {error}"
    else:
        if values.shape == shape and np.isfinite(values).all():
            return values
        found = "Some are not finite" if values.shape == shape else f"Got shape {values.shape}"
    count = " × ".join(map(str, shape))
    raise InfeasibleActionError(f"{what} must be {count} finite numbers in one array. {found}.")
