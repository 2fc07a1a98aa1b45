"""The numbers of a system: its physics and its limits. `params.System` adds the parts."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.extras import WithExtras

Records = Any  # a structured array, whose fields Numba reads as attributes
Objective = Literal["head_age", "receiver_age"]


class _SystemFields(NamedTuple):
    num_devices: int
    slot_s: float
    bandwidth_hz: float
    noise_w: float
    cycles_per_bit: float | Floats
    chip_efficiency: float | Floats
    cpu_max_hz: Floats
    tx_power_max_w: Floats
    budget_w: Floats
    weights: float | Floats = 1.0


class Limits(WithExtras, _SystemFields):
    """What a part is built for. `System` explains the attributes."""

    objective: Objective = "head_age"
    max_senders: int | None = None
    num_stations: int = 1

    @property
    def budget_j(self) -> Floats:
        """[N], E_max: the budget as energy per slot, in J."""
        return self.budget_w * self.slot_s

    def records(self) -> Records:
        """For compiled code: `records[i].name` is device i's value of any field."""
        table = np.empty(self.num_devices, [(name, np.float64) for name in self._fields])
        for name, value in self._asdict().items():
            table[name] = value
        return table


def per_device(value: float | Sequence[float], num_devices: int, key: str) -> Floats:
    """One number, or a list with one per device, as a read-only array of shape [N]."""
    if isinstance(value, Sequence) and len(value) != num_devices:
        raise DpdsError(
            f"{key} lists {len(value)} values, but system.num_devices is {num_devices}. "
            "Give one number, or one for each device."
        )
    return read_only(np.full(num_devices, value, dtype=np.float64))


def read_only(array: np.ndarray) -> np.ndarray:
    """`array`, locked so that an agent cannot change it by accident."""
    # The argument is `write`, which takes twice as long by keyword.
    array.setflags(False)  # type: ignore[call-arg]
    return array
