"""Whether today's simulator is the one that a store's results came from.

A *probe* plays a few slots of a world with seeded random actions, and sums what happened. A store
keeps the probes of its worlds. Unlike a hash of the source, they outlast an edit that changes no
number; and with no agent to amplify it, another processor's rounding stays in the last digits.
"""

import json
from collections.abc import Iterable

import numpy as np

from dpds.config.build import World
from dpds.config.check import copied_code
from dpds.config.job_config import JobConfig
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.store import Store, world_key
from dpds.system.simulator import Simulator
from dpds.system.types import Action

_FILE = "probes.json"
_SLOTS, _PHASE_SLOTS, _DIGITS, _TOLERANCE = 256, 32, 9, 1e-6


def probe(config: JobConfig) -> list[float]:
    """Sums over the devices and the first slots of the world of `config`."""
    with copied_code(config):
        return _play(World(config).simulator(config.seed), min(_SLOTS, config.slots))


def _play(simulator: Simulator, slots: int) -> list[float]:
    system, sums, rng = simulator.system, np.zeros(8), np.random.default_rng(0)
    count = system.num_devices
    senders = min(count, system.max_senders or count)
    for slot in range(slots):
        # Weak actions fill the queues. Strong ones empty them, as fast as link and server allow.
        decades = np.array([[2], [6], [2]]) if slot // _PHASE_SLOTS % 2 == 0 else 0.3
        cpu, power, band = 10 ** -rng.uniform(0, decades, (3, count))
        band = band * (rng.permutation(count) < senders) * system.bandwidth_hz / senders
        step = simulator.step(Action(cpu * system.cpu_max_hz, power * system.tx_power_max_w, band))
        state = step.state
        seen = state.aoi, state.receiver_aoi, state.queue, state.remaining_bits, state.channel_gain
        sums += np.sum([*seen, step.served_bits, step.energy_j, step.arrival_bits], axis=1)
    return [float(f"{value:.{_DIGITS}g}") for value in sums]


def changed_worlds(kept: Store, configs: Iterable[JobConfig]) -> set[str]:
    """The `world_key`s of those runs whose probe in the store today's simulator does not repeat."""
    known, worlds = _read(kept), {world_key(config): config for config in configs}
    return {
        world
        for world, config in worlds.items()
        if world in known and not np.allclose(probe(config), known[world], _TOLERANCE, 0)
    }


def record(kept: Store, configs: Iterable[JobConfig]) -> None:
    """Keep the probes that the store lacks. Results of two simulators must never share a store."""
    known, worlds = _read(kept), {world_key(config): config for config in configs}
    if changed_worlds(kept, worlds.values()):
        raise another_simulator(kept)
    if new := {world: probe(config) for world, config in worlds.items() if world not in known}:
        lines = (f'"{world}": {json.dumps(sums)}' for world, sums in sorted((known | new).items()))
        try:
            kept.folder.mkdir(parents=True, exist_ok=True)
            files.write_text(kept.folder / _FILE, "{\n" + ",\n".join(lines) + "\n}\n")
        except OSError as error:
            raise DpdsError(f"Cannot write to {kept.folder}: {error.strerror}.") from None


def another_simulator(kept: Store) -> DpdsError:
    """Why nothing can be added to a store that has `changed_worlds`."""
    return DpdsError(
        f"The results in {kept.folder} came from another simulator, so none can be added. Undo the "
        "change to the simulator, or move that folder away to begin a new store."
    )


def _read(kept: Store) -> dict[str, list[float]]:
    path = kept.folder / _FILE
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except (OSError, ValueError, TypeError) as error:
        raise DpdsError(f"{path} is damaged ({error}). Restore it from a copy.") from None
