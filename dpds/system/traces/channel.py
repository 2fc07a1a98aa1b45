"""Channel gains from a user's file."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.process import Channel
from dpds.system.traces.names import units_named
from dpds.system.traces.table import Table
from dpds.system.traces.trace import Columns, Trace

_UNIT_WORDS = {
    "snr": "si?nr",
    "dbm": "dbm|rssi|rsrp",
    "loss_db": r"((path)?loss|attenuation)[\d_]+db",
    "db": "db",
}
# No radio measures beyond this. Loggers write such values, as -999, for a missing reading.
_LIMIT_DB = 300


@dataclass(kw_only=True, eq=False)
class TraceChannel(Trace, Channel):
    """A slot's gain is the mean of its samples, as linear power. A gap holds the gain before it."""

    unit: Literal["auto", "linear", "db", "loss_db", "dbm"]
    tx_power_dbm: float | None
    rescale: bool

    key = "system.channel"
    value_names = re.compile(r"((channel_)?gain|rssi|rsrp|path_?loss)(_(dbm?|linear))?")
    holds = True

    def __post_init__(self) -> None:
        cells = self.read()
        count = len(self.ids)
        samples = np.bincount(cells.device, minlength=count)
        self._require(samples > 0, "has no value")
        order = np.argsort(cells.device, kind="stable")
        device, slot = cells.device[order], cells.slot[order]
        # Before its first sample, a device has that sample's gain.
        slot[np.cumsum(samples) - samples] = 0
        # The devices are laid end to end on one axis, so that one search serves them all.
        self._offsets = np.arange(count) * self.span
        self._starts = self._offsets[device] + slot
        self._gains = (cells.total / cells.samples)[order]
        held = np.diff(self._starts, append=count * self.span)
        mean = np.bincount(device, weights=self._gains * held) / self.span
        if self.rescale:
            self._require(mean > 0, "has only gains of 0, which cannot be rescaled")
            self._gains *= (self.site.mean_gain / mean)[device]
            mean = self.site.mean_gain
            self.notes["values"] += ", rescaled to each device's path loss"
        with np.errstate(divide="ignore"):
            snr_db = 10 * np.log10(np.append(mean, mean.mean()) / self.site.system.noise_w)
        self.notes["SNR"] = (
            f"mean {snr_db[-1]:.1f} dB at 1 W over the whole trace; "
            f"devices from {snr_db.min():.1f} to {snr_db.max():.1f} dB"
        )
        self.notes["cells"] = (
            f"{len(slot):,} measured ({(cells.slot < self.site.slots).sum():,} within the run), "
            f"{count * self.span - len(slot):,} filled by holding a value, "
            f"{(cells.samples > 1).sum():,} averaged from several samples"
        )

    def draw(self, start: int, count: int) -> Floats:
        slots = np.arange(start, start + count)
        slots = slots % self.span if self.loop else np.minimum(slots, self.span - 1)
        places = slots[:, None] + self._offsets
        return self._gains[np.searchsorted(self._starts, places, side="right") - 1]

    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        unit = self._unit(table, columns)
        gains = np.column_stack([self._linear(table, column, unit) for column in columns.values])
        sent = "" if self.tx_power_dbm is None else f", sent at {self.tx_power_dbm:g} dBm"
        words = {"linear": "linear gain", "db": "gain in dB", "loss_db": "loss in dB"}
        return gains, "as " + words.get(unit, f"RSSI in dBm{sent}")

    def _unit(self, table: Table, columns: Columns) -> str:
        unit: str = self.unit
        if unit == "auto":
            named = units_named((table.names[column] for column in columns.values), _UNIT_WORDS)
            if len(named) > 1 or "snr" in named:
                raise table.error(
                    f"cannot tell the unit from the columns' names. Set {self.key}.unit; "
                    f"an SNR also needs {self.key}.rescale=true."
                )
            unit = named.pop() or ("linear" if self.tx_power_dbm is None else "dbm")
        if unit == "dbm" and self.tx_power_dbm is None and not self.rescale:
            raise table.error(
                f"RSSI gives a gain only with the power that was sent. "
                f"Set {self.key}.tx_power_dbm, or {self.key}.rescale=true."
            )
        if unit != "dbm" and self.tx_power_dbm is not None:
            raise table.error(
                f"{self.key}.tx_power_dbm is only for RSSI, and the unit is {unit}. "
                f"Remove it, or set {self.key}.unit=dbm."
            )
        return unit

    def _linear(self, table: Table, column: int, unit: str) -> Floats:
        values = table.numbers(column)
        setting = f"{self.key}.unit"
        if unit == "linear":
            advice = f"If it is in dB, set {setting}=db; if RSSI in dBm, {setting}=dbm."
            table.refuse(values < 0, column, f"is negative, so not a linear gain. {advice}")
            if self.unit == "auto":
                table.refuse(
                    values > max(1.0, 100 * self.site.mean_gain.max()),
                    column,
                    f"is too large for a path gain. For a loss in dB, set {setting}=loss_db; for "
                    f"fading around 1, {setting}=linear and {self.key}.rescale=true.",
                )
            return values
        gain_db = -values if unit == "loss_db" else values - (self.tx_power_dbm or 0.0)
        blank = "If it stands for a missing reading, leave the cell empty."
        if unit == "dbm":
            table.refuse(values >= 0, column, f"is too strong for a received power in dBm. {blank}")
        table.refuse(np.abs(gain_db) > _LIMIT_DB, column, f"is beyond {_LIMIT_DB} dB. {blank}")
        if not self.rescale:
            table.refuse(
                gain_db > 0,
                column,
                f"means that more power arrives than was sent. Set {setting}=loss_db for a "
                f"positive loss, {setting}=db for a negative gain, or {self.key}.rescale=true "
                "for a relative level.",
            )
        return 10 ** (gain_db / 10)

    def _require(self, good: np.ndarray, problem: str) -> None:
        if not good.all():
            raise DpdsError(
                f"{self.path}: device {self.ids[good.argmin()]} {problem}. "
                "Give it values, or leave it out and lower system.num_devices."
            )
