"""Say why an action cannot be carried out, or cut off what rounding has added to it."""

from collections.abc import Mapping

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.params import System
from dpds.system.tables import DONE
from dpds.system.types import Action, choices_of

_FLOAT32_STEP = float(np.finfo(np.float32).eps)


class InfeasibleActionError(DpdsError):
    """An action is not finite, or breaks a limit."""


def as_arrays(system: System, action: Action, slot: int) -> tuple[Floats, dict[str, Floats]]:
    """The action's three fields as one array, and the fields that parts add, by name."""
    count, choices = system.num_devices, {}
    try:
        values = np.array([*action], np.float64)  # NumPy takes longer to read a named tuple
        if getattr(action, "__dict__", None):
            for name, given in choices_of(action, system.tables).items():
                choices[name] = np.full(count, given, dtype=np.float64)
        if values.shape == (3, count):
            return values, choices
    except (TypeError, ValueError):
        pass
    raise InfeasibleActionError(
        f"Slot {slot}: an action must hold cpu_hz, tx_power_w and bandwidth_hz, each "
        f"with one number for each of the {count} devices, as must any other field."
    )


def rounded_off(
    system: System, action: Floats, choices: Mapping[str, Floats], done: Floats, slot: int
) -> Floats:
    """The action cut back to its limits. Raises unless float32 rounding explains the excess.

    `done` is the table in which it was refused.
    """
    for choice in system.tables.choices:
        taken = done[system.tables.done[choice.name]]
        if choice.name in choices and (wrong := np.flatnonzero(choices[choice.name] != taken)).size:
            raise InfeasibleActionError(
                f"Slot {slot}: the action's {choice.name} is {choices[choice.name][wrong[0]]:g} "
                f"for device {wrong[0]}. It must be a {'whole ' * choice.whole}number from 0 to "
                f"{choice.most:g}."
            )
    # A few steps for a product, and more for the sum that normalises N shares.
    tolerance = _FLOAT32_STEP * (8 + np.sqrt(system.num_devices))
    whole_band_hz = np.full(system.num_devices, system.bandwidth_hz)
    limits = np.array([system.cpu_max_hz, system.tx_power_max_w, whole_band_hz])
    inside = (action >= 0) & (action <= (1 + tolerance) * limits)
    if not inside.all():
        part, i = np.argwhere(~inside)[0]
        key = ("cpu_max_hz", "tx_power_max_w", "bandwidth_hz")[part]
        raise InfeasibleActionError(
            f"Slot {slot}: the action's {Action._fields[part]} is {action[part, i]:.10g} "
            f"for device {i}. It must be a finite number from 0 to system.{key} "
            f"({limits[part, i]:g})."
        )
    cut = np.minimum(action, limits)
    _, power_w, band_hz = cut
    for station in range(system.num_stations):
        here, where = np.ones(system.num_devices, bool), ""
        if system.num_stations > 1:
            here, where = done[system.tables.done["station"]] == station, f" at station {station}"
        used = band_hz[here].sum() / system.bandwidth_hz
        if used > 1 + tolerance:
            raise InfeasibleActionError(
                f"Slot {slot}: the action's bandwidth_hz{where} adds up to "
                f"{action[DONE.bandwidth_hz, here].sum():.10g}. "
                f"The sum must be at most system.bandwidth_hz ({system.bandwidth_hz:g})."
            )
        senders = np.count_nonzero(here & (power_w > 0) & (band_hz > 0))
        if system.max_senders is not None and senders > system.max_senders:
            raise InfeasibleActionError(
                f"Slot {slot}: the action gives {senders} devices{where} both power and bandwidth. "
                f"At most system.max_senders ({system.max_senders}) may send in a slot."
            )
        band_hz[here] /= max(used, 1.0)
    return cut
