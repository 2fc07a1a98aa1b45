"""From a column in any unit to linear gains, and whether a link can have them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.inputs.names import units_named
from dpds.inputs.table import Table, doubt

_UNIT_WORDS = {
    "snr_db": r"si?nr[\d_]+db",
    "snr": "si?nr",
    "dbm": "dbm|rssi|rsrp",
    "loss_db": r"((path)?loss|attenuation)[\d_]+db",
    "db": "db",
}
_SAID = {
    "linear": "linear gain",
    "db": "gain in dB",
    "loss_db": "loss in dB",
    "dbm": "RSSI in dBm",
    "snr": "linear SNR",
    "snr_db": "SNR in dB",
}
_SNR = {"snr", "snr_db"}
_RECEIVED = {"dbm", *_SNR}  # these depend on the power that was sent
# No radio measures beyond this. Loggers write such values, as -999, for a missing reading.
_LIMIT_DB = 300
# Nor beyond these, though a simulated fade may go there: the noise in 1 Hz is -174 dBm.
_MEASURABLE_DB = {"dbm": 174, "db": 200, "loss_db": 200, "snr_db": 90}
# The ends of the ranges of integers and of digits. They may be readings, if others are near.
_LARGEST = (127, 255, 999, 9999, 32767, 65535, 99999)
_CODES = {"dbm": (-127, -128), "db": _LARGEST, "linear": _LARGEST, "snr": _LARGEST}
# Fading around 0 dB stays within this. Levels beyond it are absolute.
_FADING_DB = 20


@dataclass(kw_only=True, eq=False)
class Gains:
    """The keys that say what a channel's values mean."""

    unit: Literal["auto", "linear", "db", "loss_db", "dbm", "snr", "snr_db"]
    tx_power_dbm: float | None
    rescale: bool

    def gains(
        self,
        table: Table,
        values: dict[int, Floats],
        noise_w: float,
        most: float,
    ) -> tuple[Floats, str]:
        """The gains of these columns, and their unit in words. No link's gain reaches `most`."""
        unit = self._unit(table, [table.names[column] for column in values])
        gains = []
        for column, cells in values.items():
            gain = self._linear(table, column, cells, unit, most)
            if unit in _SNR and self.tx_power_dbm is not None:
                gain = gain * noise_w / 10 ** (self.tx_power_dbm / 10 - 3)  # h = SNR·σ²/P
            if not self.rescale:
                table.refuse(
                    gain >= most,
                    column,
                    f"as {_SAID[unit]} means that all the power arrives, or more, which no "
                    f"passive link allows. {table.gap_advice()} Else check {table.key}.unit; "
                    f"fading around 1 needs {table.key}.rescale=true.",
                    sure=False,
                )
            gains.append(gain)
        _doubt_sentinels(table, values, unit)
        sent = "" if self.tx_power_dbm is None else f", sent at {self.tx_power_dbm:g} dBm"
        return np.column_stack(gains), f"as {_SAID[unit]}{sent}"

    def _unit(self, table: Table, names: list[str]) -> str:
        key, named = table.key, units_named(names, _UNIT_WORDS)
        unit: str = self.unit
        snr_cure = f"For an SNR, set {key}.unit=snr if it is linear, or snr_db."
        if unit == "auto":
            if len(named) > 1 or "snr" in named:
                raise table.error(
                    f"cannot tell the unit from the columns' names. Set {key}.unit. {snr_cure}"
                )
            unit = named.pop() or ("linear" if self.tx_power_dbm is None else "dbm")
        elif named & _SNR and unit not in _SNR and not self.rescale:
            problem = f"the header says SNR, which is not a {_SAID[unit]}. {snr_cure}"
            doubt(table.error(problem), table.strict)
        if unit in _RECEIVED and self.tx_power_dbm is None and not self.rescale:
            raise table.error(
                f"{_SAID[unit]} gives a gain only with the power that was sent. "
                f"Set {key}.tx_power_dbm, or {key}.rescale=true."
            )
        if unit not in _RECEIVED and self.tx_power_dbm is not None:
            raise table.error(
                f"{key}.tx_power_dbm is only for RSSI and SNR, and the unit is {unit}. "
                f"Remove it, or set {key}.unit to dbm, snr or snr_db."
            )
        return unit

    def _linear(self, table: Table, column: int, values: Floats, unit: str, most: float) -> Floats:
        setting, gap = f"{table.key}.unit", table.gap_advice()
        if unit in ("linear", "snr"):
            advice = f"If it is in dB, set {setting}=db, or dbm for RSSI, or snr_db. {gap}"
            table.refuse(values < 0, column, f"is negative, so not a {_SAID[unit]}. {advice}")
            table.refuse(
                (values > most) & (self.unit == "auto"),
                column,
                f"is too large for a path gain. For a loss in dB, set {setting}=loss_db; for "
                f"fading around 1, {setting}=linear and {table.key}.rescale=true. {gap}",
            )
            return values
        sent_dbm = (self.tx_power_dbm or 0.0) if unit == "dbm" else 0.0
        level_db = -values if unit == "loss_db" else values - sent_dbm
        if unit == "dbm":
            table.refuse(values >= 0, column, f"is too strong for a received power in dBm. {gap}")
        table.refuse(np.abs(level_db) > _LIMIT_DB, column, f"is beyond {_LIMIT_DB} dB. {gap}")
        if unit != "snr_db":
            problem = (
                f"means that more power arrives than was sent. Set {setting}=loss_db for a "
                f"positive loss, or {setting}=db for a gain; a relative level needs the latter "
                f"and {table.key}.rescale=true. {gap}"
            )
            table.refuse((level_db > 0) & (not self.rescale), column, problem)
            if self.rescale:  # which would hide a wrong sign, or a 0 that stands for no reading
                high = (level_db > _FADING_DB) & (self.unit != "db")
                table.refuse(high, column, problem, sure=False)
                if 2 * (level_db < -2 * _FADING_DB).sum() > (np.abs(level_db) > 0).sum():
                    problem = f"is a link with no loss, among levels far below it. {gap}"
                    table.refuse(level_db >= 0, column, problem, sure=False)
        return 10 ** (level_db / 10)


def _doubt_sentinels(table: Table, values: dict[int, Floats], unit: str) -> None:
    """Refuse what a logger writes for want of a reading, such as -200 dBm or 127."""
    cells = np.column_stack([*values.values()])
    suspect = (np.abs(cells) >= _MEASURABLE_DB.get(unit, np.inf)) & (cells.round(1) == cells)
    code = np.isin(cells, _CODES.get(unit, ()))
    with np.errstate(divide="ignore"):
        levels = cells if unit in _MEASURABLE_DB else 10 * np.log10(cells)
    readings = levels[np.isfinite(levels) & ~suspect & ~code]
    if readings.size:
        apart = np.maximum(readings.min() - levels, levels - readings.max()) > _FADING_DB
        suspect |= code & apart
    problem = (
        f"does not look like a measured {_SAID[unit]}. {table.gap_advice()} "
        f"If it is the link's true value, set {table.key}.strict=false."
    )
    for bad, column in zip(suspect.T, values, strict=True):
        table.refuse(bad, column, problem, sure=False)
