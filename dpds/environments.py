"""Make the Gymnasium and PettingZoo environments from keywords and overrides."""

import importlib.util
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from dpds.config.compose import Composer, UnknownKeyError
from dpds.config.keywords import with_keywords
from dpds.config.plan import Plan, plan
from dpds.config.suite import systems_named
from dpds.config.worlds import Worlds
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten
from dpds.core.memory import require_memory
from dpds.core.schema import Checker, Count, Index, NonNegative
from dpds.envs.coding import Observation
from dpds.envs.gym import MECEnv
from dpds.envs.vector import VectorMECEnv
from dpds.system.departures import Departure
from dpds.system.params import System

if TYPE_CHECKING:
    from dpds.agents.device.env import DeviceEnv
    from dpds.agents.device.view import ActionKind
    from dpds.envs.parallel import ParallelMECEnv

Folder = str | os.PathLike[str]

_EPISODE_SLOTS = 1000
_DEVICE_EPISODE_SLOTS = 4000  # the prices of energy take about a thousand to settle
_DROP_PRICE = 10.0
# Of one copy in a vector environment: its objects, and its own and the joined blocks of draws.
_COPY_BYTES, _COPY_BYTES_PER_DEVICE = 30_000, 8_000
_WORLD_BYTES = 200_000  # of a world of dpds/Device-v0, with its planner
# The keys in which the copies of a vector environment may differ. They share all the others.
_OWN_KEYS = (
    *("layout", "layout_seed", "area_m", "gain_at_1m", "path_loss_exponent"),
    *("arrivals", "channel", "mobility", "observation"),
)


class UnknownKeywordError(DpdsError, TypeError):
    """Libraries such as TorchRL try a keyword, and leave it out if they get Python's own error."""


def make_env(
    overrides: Sequence[str] = (),
    *,
    slots: int | None = None,
    energy_price: float = 5000.0,
    drop_price: float | None = None,
    config_dir: Folder | None = None,
    render_mode: str | None = None,
    observation: Observation = "scaled",
    **system: Any,
) -> MECEnv:
    """The Gymnasium environment. `gymnasium.make("dpds/MEC-v0", ...)` calls this, and wraps it.

    Args:
        overrides: In Hydra's grammar, such as `["system/channel=rician"]`.
        slots: The length of an episode; by default 1,000. Gymnasium's `max_episode_steps` can
            only shorten it.
        energy_price: The reward's charge, in slots of AoI, for each joule by which a device passes
            its budget in a slot. 0 leaves the constraint to you.
        drop_price: The reward's charge, in slots of AoI, for each dropped task. By default it is 0
            on the receiver's age. On the head's age, which a drop lowers, it is 10, with a warning.
        config_dir: A folder of your own YAML files and modules, like `--config-dir`.
        render_mode: `"ansi"` or `"rgb_array"`.
        observation: `"scaled"` for float32 in [0, 1], or `"raw"` for the `State` as float64.
        **system: `system` keys, such as `num_devices`. A list or an array gives one per device.

    Raises:
        DpdsError: For an unknown key, or a value out of its range.

    Examples:
        >>> import dpds, gymnasium
        >>> env = gymnasium.make("dpds/MEC-v0", num_devices=2, e_max_watts=[0.1, 0.01])
        >>> observation, _ = env.reset(seed=0)
        >>> observation.shape, env.action_space.shape
        ((8,), (6,))
    """
    length = _EPISODE_SLOTS if slots is None else slots
    worlds = _worlds(_listed(overrides), length, system, config_dir)
    price = Checker().value(NonNegative, _plain(energy_price), "energy_price")
    kind = Checker().value(Observation, observation, "observation")
    if drop_price is None:
        drop_price = _default_drop_price(worlds.planned.system)
    per_drop = Checker().value(NonNegative, _plain(drop_price), "drop_price")
    return MECEnv(worlds, price, render_mode, kind, per_drop)


# Gymnasium reads this to add its "human" and "..._list" render modes.
make_env.metadata = MECEnv.metadata  # type: ignore[attr-defined]


def make_vector_env(
    num_envs: int = 1,
    *,
    max_episode_steps: int | None = None,
    autoreset_mode: Any = "NextStep",
    disable_env_checker: bool | None = None,
    **keywords: Any,
) -> VectorMECEnv:
    """Many copies of the environment. `gymnasium.make_vec("dpds/MEC-v0", ...)` calls this.

    Args:
        num_envs: The number of copies.
        max_episode_steps: The length of an episode, unless `slots` is less.
        autoreset_mode: A `gymnasium.vector.AutoresetMode`, or its value: `"NextStep"`,
            `"SameStep"` or `"Disabled"`.
        disable_env_checker: Gymnasium's checker wraps single environments, so False is refused.
        **keywords: Those of `make_env`.

    Examples:
        >>> import dpds, gymnasium
        >>> envs = gymnasium.make_vec("dpds/MEC-v0", num_envs=64, num_devices=2)
        >>> observations, _ = envs.reset(seed=0)
        >>> observations.shape, envs.action_space.shape
        ((64, 8), (64, 6))
    """
    if disable_env_checker is False:
        raise DpdsError('disable_env_checker=False needs vectorization_mode="sync".')
    copies = Checker().value(Count, _plain(num_envs), "num_envs")
    limit = None
    if max_episode_steps not in (None, -1):  # Gymnasium's two ways to say "no limit"
        limit = Checker().value(Count, _plain(max_episode_steps), "max_episode_steps")
    if keywords.get("slots") is None:
        keywords["slots"] = limit
    single = make_env(**keywords)
    single.slots = min(single.slots, limit or single.slots)
    for key in single.worlds.seeded:
        if key.split(".")[1] not in _OWN_KEYS:
            raise DpdsError(
                f"{key} depends on the seed, and these copies share one value. Give make_vec "
                'vectorization_mode="sync".'
            )
    needed = copies * (_COPY_BYTES + _COPY_BYTES_PER_DEVICE * single.system.num_devices)
    require_memory(needed, f"A vector environment of {copies:,} copies", "num_envs")
    return VectorMECEnv(single, copies, getattr(autoreset_mode, "value", autoreset_mode))


def make_device_env(
    num_envs: int = 1,
    *,
    systems: str | Sequence[str] = "paper",
    seeds: Sequence[int] | None = None,
    action: "ActionKind" = "worth",
    relative_reward: bool = False,
    slots: int = _DEVICE_EPISODE_SLOTS,
    overrides: Sequence[str] = (),
    config_dir: Folder | None = None,
    autoreset_mode: Any = "NextStep",
    **system: Any,
) -> "DeviceEnv":
    """Each device as a copy. `gymnasium.make_vec("dpds/Device-v0", ...)` calls this.

    Args:
        num_envs: By default the number of devices in one world of each system. Twice that number
            gives two worlds of each, and so on.
        systems: Options of `system=`, such as `"dense"`. A suite's name stands for all its systems.
        seeds: Each episode of each world has one of these. By default it has a new one.
        action: `"worth"` tells the planner what serving is worth. `"raw"` is the device's own
            frequency, power and share of the band.
        relative_reward: Give (usual cost − cost) / usual cost, in the place of −cost.
        slots: The length of an episode.
        overrides: For every system, in Hydra's grammar.
        config_dir: A folder of your own YAML files and modules, like `--config-dir`.
        autoreset_mode: As for `make_vector_env`.
        **system: `system` keys for every system, such as `num_devices`.

    Examples:
        >>> import dpds, gymnasium
        >>> envs = gymnasium.make_vec("dpds/Device-v0", systems=["v2/classic", "harvesting"])
        >>> observations, _ = envs.reset(seed=0)
        >>> observations.shape, envs.action_space.shape
        ((14, 28), (14, 3))
    """
    from dpds.agents.device.env import DeviceEnv  # loads the planners, which is slow
    from dpds.agents.device.view import ActionKind

    checked = Checker().value
    kind = checked(ActionKind, action, "action")
    relative = checked(bool, _plain(relative_reward), "relative_reward")
    if seeds is not None:
        seeds = checked(list[Index], _plain(seeds), "seeds")
    names = [each for name in _listed(systems) for each in systems_named(str(name))]
    if not names or seeds == []:
        raise DpdsError("systems and seeds must not be empty. Name some, or leave the keyword out.")
    worlds = [
        _worlds([f"system={name}", *_listed(overrides)], slots, system, config_dir)
        for name in names
    ]
    counts = [_fixed_size(world) for world in worlds]
    repeats, rest = divmod(checked(Count, _plain(num_envs), "num_envs"), sum(counts))
    if rest and num_envs != 1:
        raise DpdsError(
            f"Each device is a copy, and these systems have {sum(counts)} devices. Make num_envs a "
            "multiple of that, or leave it out."
        )
    repeats = max(repeats, 1)
    needed = repeats * (len(worlds) * _WORLD_BYTES + _COPY_BYTES_PER_DEVICE * sum(counts))
    require_memory(needed, f"A vector environment of {num_envs:,} copies", "num_envs")
    mode = getattr(autoreset_mode, "value", autoreset_mode)
    return DeviceEnv(worlds * repeats, counts * repeats, kind, seeds, relative, mode)


def refuse_one_device(**keywords: Any) -> NoReturn:
    """What `gymnasium.make("dpds/Device-v0")` calls."""
    raise DpdsError('Devices share a world. Use gymnasium.make_vec("dpds/Device-v0").')


def parallel_env(
    overrides: Sequence[str] = (), *, shared_reward: bool = False, **keywords: Any
) -> "ParallelMECEnv":
    """The PettingZoo environment, with an agent for each device. It needs the extra `pettingzoo`.

    Args:
        overrides: In Hydra's grammar, such as `["system/channel=rician"]`.
        shared_reward: Give every device the mean reward, in place of its own term.
        **keywords: Those of `make_env`.

    Examples:
        >>> import dpds
        >>> env = dpds.parallel_env(num_devices=2, slots=100)
        >>> observations, _ = env.reset(seed=0)
        >>> env.agents, observations["device_0"].shape, env.action_space("device_0").shape
        (['device_0', 'device_1'], (4,), (3,))
    """
    if importlib.util.find_spec("pettingzoo") is None:
        raise DpdsError('parallel_env needs the extra: pip install ".[pettingzoo]".')
    from dpds.envs.parallel import ParallelMECEnv

    shared = Checker().value(bool, _plain(shared_reward), "shared_reward")
    return ParallelMECEnv(make_env(overrides, **keywords), shared)


def _worlds(
    overrides: Sequence[str], slots: int, system: dict[str, Any], config_dir: Folder | None
) -> Worlds:
    values = {"slots": slots} | flatten(system, "system.")
    named = with_keywords((), {key: _plain(value) for key, value in values.items()})
    # The environment takes the agent's place, so any agent that loads quickly will do.
    overrides = ["agent=lyapunov", *named, *overrides]
    composer = Composer(config_dir)
    try:
        config = plan_one(overrides, composer).jobs[0].config
    except UnknownKeyError as error:
        if error.key not in values:
            raise
        keyword, advice = error.key.removeprefix("system."), str(error)
        if keyword == "autoreset_mode":
            advice = "For Gymnasium's own vector environments, it goes in vector_kwargs."
        raise UnknownKeywordError(
            f"The environment got an unexpected keyword argument {keyword!r}. {advice}"
        ) from None
    return Worlds(config, composer, overrides)


def _fixed_size(worlds: Worlds) -> int:
    if "system.num_devices" in worlds.seeded:
        raise DpdsError("system.num_devices depends on the seed. Give each system one size.")
    return worlds.planned.system.num_devices


def _default_drop_price(system: System) -> float:
    if system.objective == "receiver_age" or Departure.DROPS not in system.departures:
        return 0.0
    warnings.warn(
        "This system/queue drops tasks, and a drop lowers the head's age without costing energy. "
        f"So the reward charges {_DROP_PRICE:g} slots of AoI for each. Choose that charge with "
        'drop_price, or set objective="receiver_age", which no drop lowers.',
        stacklevel=3,
    )
    return _DROP_PRICE


def _listed(overrides: Sequence[str]) -> Sequence[str]:
    return [overrides] if isinstance(overrides, str) else overrides


def _plain(value: Any) -> Any:
    """Tuples, arrays and NumPy's numbers as the lists and numbers that an override can spell."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return [*map(_plain, value)] if isinstance(value, list | tuple | range) else value


def plan_one(overrides: Sequence[str], composer: Composer) -> Plan:
    """The plan of a single run."""
    planned = plan(composer, [overrides])
    if planned.launcher is not None:
        raise DpdsError("This takes the config of one run. For an experiment, use dpds.sweep.")
    return planned
