"""Play a schedule that was computed elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dpds.agents.base import Agent
from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.schema import InputFile
from dpds.inputs.delimited import Decimal
from dpds.inputs.roster import Roster
from dpds.inputs.schedule import read_roster, read_schedule
from dpds.system.departures import ANY_DECLARED
from dpds.system.params import System
from dpds.system.types import Action, State


@dataclass(kw_only=True, eq=False)
class Replay(Agent):
    """Takes each slot's action from a table, whatever the state."""

    path: InputFile
    decimal: Decimal

    handles = ANY_DECLARED  # a table assumes nothing, and the simulator checks each action
    saved = ("slot",)

    def __post_init__(self) -> None:
        self._schedule = _read(self.path, self.decimal, self.system)
        self.slot = 0

    def act(self, state: State) -> Action:
        _require_length(self.path, self._schedule, self.slot + 1)
        self.slot += 1
        return Action(**{name: values[self.slot - 1] for name, values in self._schedule.items()})

    def describe(self) -> str:
        slots, devices = self._schedule["cpu_hz"].shape
        return f"agent: {self.path} schedules {devices} devices for {slots:,} slots"

    def policy_dict(self) -> dict[str, Any]:
        """Empty, so that a new run starts the schedule from slot 0."""
        return {}

    @classmethod
    def roster(cls, settings: Mapping[str, Any], system: System) -> Roster:
        """The schedule's ids, which must be those of the system's files."""
        return read_roster(settings["path"], settings["decimal"], system.num_devices)

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        schedule = _read(settings["path"], settings["decimal"], system)
        _require_length(settings["path"], schedule, slots)


def _read(path: str, decimal: Decimal, system: System) -> dict[str, Floats]:
    choices = [choice.name for choice in system.tables.choices]
    return read_schedule(path, decimal, system.num_devices, choices)


def _require_length(path: str, schedule: Mapping[str, Floats], slots: int) -> None:
    if (length := len(schedule["cpu_hz"])) < slots:
        raise DpdsError(
            f"{path}: the schedule covers {length:,} slots, and the run needs {slots:,}. "
            f"Set slots={length}."
        )
