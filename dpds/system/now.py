"""The slot under way, as a part's hooks see it."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.limits import read_only

_CANCELLED = ("cpu_hz", "tx_power_w", "bandwidth_hz", "energy_j")
_OFFERS = ("cpu_offer_bits", "link_offer_bits")


class Now:
    """Each quantity of the slot is an attribute, of shape [copies, N]. Assign to one to change it.

    There is one copy in a run, and one for each action in a trial. The quantities are the
    attributes of `State` at the start of the slot, the fields of the action, `energy_j`,
    `served_bits`, the attributes of `Outcome` so far, and all that the parts declare.
    """

    _rows: Mapping[str, Floats]
    _writable: Collection[str]
    _choices: Collection[str]
    _key: str

    def __init__(
        self,
        rows: Mapping[str, Floats],
        writable: Collection[str],
        choices: Collection[str],
        key: str,
    ) -> None:
        vars(self).update(_rows=rows, _writable=writable, _choices=choices, _key=key)

    def __getattr__(self, name: str) -> Any:
        if name not in self._rows:
            names = ", ".join(self._rows)
            raise AttributeError(f"In this world the slot has {names}, and no {name}.")
        return read_only(self._rows[name].copy())

    def __setattr__(self, name: str, values: Any) -> None:
        if name not in self._writable:
            raise DpdsError(
                f"{self._key} cannot set {name}. It can set {', '.join(self._writable)}."
            )
        row = self._rows[name]
        row[...] = values
        if not 0 <= row.min() <= row.max() < np.inf:
            raise DpdsError(f"{self._key} must set {name} to finite numbers of at least 0.")

    def cancel(self, where: Any) -> None:
        """In `limit` or `spend`: the devices for which `where` is true do nothing in this slot."""
        for name in (*_CANCELLED, *_OFFERS, *self._choices):
            np.copyto(self._rows[name], 0.0, where=where)
