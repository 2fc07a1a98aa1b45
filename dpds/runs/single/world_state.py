"""The simulator in a checkpoint.

Arrivals, channels and a link's luck do not depend on the agent. So where a checkpoint cannot vouch
for one that does not name its state, the process gets that state back by drawing its past again.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dpds.core import files, migrations
from dpds.core.encoding import can_hold
from dpds.core.ledgers import Span
from dpds.core.stateful import names_its_state
from dpds.system.draws import BLOCK_SLOTS
from dpds.system.simulator import Simulator

_BLOCKS = {"arrivals": "arrivals", "channel": "gain", "link": "luck"}


def take_world(simulator: Simulator) -> dict[str, Any]:
    """The simulator's state. `whole_for` has the run's length for each process that is all there.

    The length matters, as a process may have built a table for it.
    """
    state: dict[str, Any] = simulator.state_dict() | {"whole_for": {}}
    slots = simulator.arrivals.site.slots
    for name in _BLOCKS:
        process = getattr(simulator, name)
        if not names_its_state(type(process)):
            held = {key: value for key, value in state[name].items() if can_hold(value)}
            whole = len(held) == len(state[name])
            state[name], state["whole_for"][name] = held, slots if whole else None
    return state


def restore_world(
    simulator: Simulator, state: dict[str, Any], folder: Path, say: Callable[[str], None]
) -> None:
    """Put a new simulator in the state that `take_world` gave for the run in `folder`."""
    ledger = Span(folder / files.LEDGER, simulator.system, 0, state["slot"])
    state = dict(migrations.simulator_state(state, simulator.state_dict(), ledger.chunks()))
    whole_for = state.pop("whole_for")
    slots = simulator.arrivals.site.slots
    for name, block_name in _BLOCKS.items():
        process, block = getattr(simulator, name), simulator.blocks.get(block_name)
        if names_its_state(type(process)) or whole_for.get(name) == slots:
            continue
        for start in range(BLOCK_SLOTS, state["slot"] + 1, BLOCK_SLOTS):
            block = process.draw(start, BLOCK_SLOTS)
        if block is not None and np.array_equal(block, state["blocks"][block_name]):
            del state[name]
        elif lost := sorted(process.state_dict().keys() - state[name].keys()):
            say(
                f"WARNING: the checkpoint lacks {', '.join(lost)} of system.{name}, which does not "
                "repeat its draws. If that is memory, the run differs from an unbroken one."
            )
    simulator.load_state_dict(state)
