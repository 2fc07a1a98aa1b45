"""What an agent's `learn` returns, as the numbers of a row of trace.csv."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from dpds.core.encoding import is_tensor
from dpds.core.errors import DpdsError


def as_figures(returned: Any, names: Sequence[str], slot: int) -> list[float]:
    """A finite number for each name, from a dict, a sequence, one number or None."""
    if isinstance(returned, Mapping):
        if returned.keys() != set(names):
            raise DpdsError(
                f"Slot {slot}: `learn` returned {list(returned)}, but the run's figures are "
                f"{list(names)}. Return the same names in every slot, and 0 for no value yet."
            )
        returned = [returned[name] for name in names]
    try:
        values = [float(value.detach() if is_tensor(value) else value) for value in _each(returned)]
    except (TypeError, ValueError, RuntimeError):
        values = None
    if values is None or len(values) != len(names):
        raise DpdsError(
            f"Slot {slot}: `learn` must return a number for each of its figures, {list(names)}. "
            "Name them in the class's `figures`, or return a dict of numbers."
        )
    for name, value in zip(names, values, strict=True):
        if not math.isfinite(value):
            raise DpdsError(
                f"Slot {slot}: {name} is {value}, so the agent has diverged. Lower its "
                "learning rates, or check the scale of the system's parameters."
            )
    return values


def _each(returned: Any) -> Any:
    if returned is None:
        return ()
    single = isinstance(returned, int | float) or getattr(returned, "ndim", None) == 0
    return (returned,) if single else returned
