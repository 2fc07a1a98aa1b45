"""A schedule from a user's file: an action for every slot and device."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dpds.core.arrays import Floats
from dpds.inputs.containers import read_bytes
from dpds.inputs.delimited import Decimal, TextTable
from dpds.inputs.names import plain
from dpds.inputs.roster import Roster

_COLUMNS = ("slot", "device", "cpu_hz", "tx_power_w", "bandwidth_hz")


def _open(
    path: str, decimal: Decimal, choices: Sequence[str] = ()
) -> tuple[TextTable, dict[str, int]]:
    """The table, and by name the places of its `_COLUMNS` and of any `choices` that it has."""
    table = TextTable(Path(path), "agent", read_bytes(Path(path)), True, decimal)
    names = [plain(name) for name in table.names]
    wanted = [*_COLUMNS, *(name for name in choices if plain(name) in names)]
    for name in wanted:
        if (count := names.count(plain(name))) != 1:
            raise table.error(
                f"found {count} columns named {name}. Give the schedule a header with "
                f"one each of {', '.join(wanted)}. {table.column_list()}"
            )
    return table, {name: names.index(plain(name)) for name in wanted}


def read_roster(path: str, decimal: Decimal, num_devices: int) -> Roster:
    """The devices that a schedule is for."""
    table, columns = _open(path, decimal)
    table.load([columns["device"]])
    _, ids = table.devices(columns["device"])
    table.require_devices(ids, num_devices)
    return Roster(table, ids, "in column device")


def read_schedule(
    path: str, decimal: Decimal, num_devices: int, choices: Sequence[str] = ()
) -> dict[str, Floats]:
    """Each field of the action, shape [slots, N], with those of `choices` that have a column.

    Nothing is filled in: a gap would change the result.
    """
    table, columns = _open(path, decimal, choices)
    table.load(list(columns.values()))
    slot_column, device_column = columns.pop("slot"), columns.pop("device")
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
    fields = {name: table.complete(column) for name, column in columns.items()}
    for name, values in fields.items():
        table.refuse(values < 0, columns[name], "is negative. Write 0 for an idle device.")
    return {name: values[rows].reshape(-1, num_devices) for name, values in fields.items()}
