"""A schedule from a user's file: an action for every slot and device."""

from pathlib import Path

import numpy as np

from dpds.core.arrays import Floats
from dpds.inputs.containers import read_bytes
from dpds.inputs.delimited import Decimal, TextTable
from dpds.inputs.names import plain
from dpds.inputs.roster import Roster

_COLUMNS = ("slot", "device", "cpu_hz", "tx_power_w", "bandwidth_hz")


def _open(path: str, decimal: Decimal) -> tuple[TextTable, list[int]]:
    table = TextTable(Path(path), "agent", read_bytes(Path(path)), True, decimal)
    names = [plain(name) for name in table.names]
    for name in _COLUMNS:
        if names.count(name) != 1:
            raise table.error(
                f"found {names.count(name)} columns named {name}. Give the schedule a header with "
                f"one each of {', '.join(_COLUMNS)}. {table.column_list()}"
            )
    return table, [names.index(name) for name in _COLUMNS]


def read_roster(path: str, decimal: Decimal, num_devices: int) -> Roster:
    """The devices that a schedule is for."""
    table, (_, device_column, *_) = _open(path, decimal)
    table.load([device_column])
    _, ids = table.devices(device_column)
    table.require_devices(ids, num_devices)
    return Roster(table, ids, "in column device")


def read_schedule(path: str, decimal: Decimal, num_devices: int) -> Floats:
    """The actions, shape [slots, 3, N]. Nothing is filled in: a gap would change the result."""
    table, columns = _open(path, decimal)
    table.load(columns)
    slot_column, device_column, *action_columns = columns
    slot = table.complete(slot_column)
    bad = (slot < 0) | (slot != np.floor(slot)) | (slot > 1e12)
    table.refuse(bad, slot_column, "is not a slot. Number the slots 0, 1, 2 and so on.")
    device, ids = table.devices(device_column)
    table.require_devices(ids, num_devices)

    cell = slot.astype(np.int64) * num_devices + device
    present, rows, place = np.unique(cell, return_index=True, return_inverse=True)
    repeated = rows[place] != np.arange(table.rows)
    table.refuse(repeated, slot_column, "is repeated for this device. Keep one row.")
    whole = int((present == np.arange(len(present))).sum())
    if whole < len(present) or whole % num_devices:
        raise table.error(
            f"there is no row for slot {whole // num_devices} and device "
            f"{ids[whole % num_devices]}. Give every device a row in every slot from 0, "
            "with zeros when it is idle."
        )
    actions = np.column_stack([table.complete(column) for column in action_columns])
    for values, column in zip(actions.T, action_columns, strict=True):
        table.refuse(values < 0, column, "is negative. Write 0 for an idle device.")
    return actions[rows].reshape(-1, num_devices, 3).transpose(0, 2, 1)
