"""Age-of-information scheduling in mobile edge computing.

Importing the package registers the Gymnasium environments "dpds/MEC-v0" and "dpds/Device-v0". The
names below load on first use, so that `--help` and `plot` need neither torch nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from dpds.core.version import __version__ as __version__

if TYPE_CHECKING:
    from dpds.agents.base import Agent
    from dpds.api import Result, Results, benchmark, inspect, load, load_agent, run, sweep
    from dpds.core.errors import DpdsError
    from dpds.environments import parallel_env
    from dpds.system.departures import Departure
    from dpds.system.types import Action, State, Step

__all__ = [
    "Action",
    "Agent",
    "Departure",
    "DpdsError",
    "Result",
    "Results",
    "State",
    "Step",
    "benchmark",
    "inspect",
    "load",
    "load_agent",
    "parallel_env",
    "run",
    "sweep",
]

_HOMES = {
    "Agent": "dpds.agents.base",
    "Departure": "dpds.system.departures",
    "DpdsError": "dpds.core.errors",
    "parallel_env": "dpds.environments",
    **dict.fromkeys(("Action", "State", "Step"), "dpds.system.types"),
    **dict.fromkeys(("Result", "Results", "load", "load_agent"), "dpds.api"),
    **dict.fromkeys(("run", "sweep", "benchmark", "inspect"), "dpds.api"),
}


gymnasium.register(
    "dpds/MEC-v0",
    entry_point="dpds.environments:make_env",
    vector_entry_point="dpds.environments:make_vector_env",
)
gymnasium.register(
    "dpds/Device-v0",
    entry_point="dpds.environments:refuse_one_device",
    vector_entry_point="dpds.environments:make_device_env",
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dpds' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
