"""Channel gains from a user's file."""

import re
from dataclasses import dataclass

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.inputs.gains import Gains
from dpds.inputs.held import HeldTrace
from dpds.inputs.table import Table
from dpds.inputs.trace import Columns
from dpds.system.process import Channel


@dataclass(kw_only=True, eq=False)
class TraceChannel(HeldTrace, Gains, Channel):
    """A slot's gain is the mean of its samples, as linear power. A gap holds the gain before it."""

    key = "system.channel"
    value_names = re.compile(r"((channel_)?gain|rssi|rsrp|path_?loss)(_(dbm?|linear))?")
    saved = ("rng",)

    def __post_init__(self) -> None:
        if self.site.moving and not self.rescale:
            raise DpdsError(
                f"The gains of {self.key}.path already hold their path loss, so system/mobility "
                f"would have no effect. Set {self.key}.rescale=true to use them as fading on top "
                "of the moving path loss, or set system/mobility=static."
            )
        count, self._first_gain = self.site.system.num_devices, self.site.path_gain(0, 1)[0]
        cells = self.read(count, self.site.slots, self.site.system.slot_s)
        mean = self.hold(cells, count)
        if self.rescale:
            self.require_of_each(mean > 0, "has only gains of 0, which cannot be rescaled")
            self.scale(self._first_gain / mean)
            mean = self._first_gain
            self.notes["values"] += ", rescaled to each device's path loss"
        with np.errstate(divide="ignore"):
            snr_db = 10 * np.log10(np.append(mean, mean.mean()) / self.site.system.noise_w)
        self.notes["SNR"] = (
            f"mean {snr_db[-1]:.1f} dB at 1 W over the whole trace; "
            f"devices from {snr_db.min():.1f} to {snr_db.max():.1f} dB"
        )
        if self.site.moving:
            self.notes["SNR"] += ", at the positions of slot 0"
        within = (cells.slot < self.site.slots).sum()
        self.notes["cells"] = (
            f"{len(cells.slot):,} measured ({within:,} within the run), "
            f"{count * self.span - len(cells.slot):,} filled by holding a value, "
            f"{(cells.samples > 1).sum():,} averaged from several samples"
        )

    def draw(self, start: int, count: int) -> Floats:
        gains = self.values(start, count)
        if self.site.moving:
            gains *= self.site.path_gain(start, count) / self._first_gain
        return gains

    def convert(self, table: Table, columns: Columns) -> tuple[Floats, str]:
        values = {column: table.numbers(column, self.missing or ()) for column in columns.values}
        # Above 1 only in a system whose own path gains are scaled up.
        most = max(1.0, 100 * self._first_gain.max())
        return self.gains(table, values, self.site.system.noise_w, most)
