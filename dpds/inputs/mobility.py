"""Moving devices from a user's table of time, device, x and y."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpds.core.arrays import Floats, Ints
from dpds.core.schema import Positive
from dpds.inputs import fcd
from dpds.inputs.clock import Clock
from dpds.inputs.names import TIME, listing
from dpds.inputs.positions import ID, Coordinates
from dpds.inputs.roster import Roster
from dpds.inputs.source import Column, select_one
from dpds.inputs.stack import Stack
from dpds.inputs.table import Table, notice
from dpds.inputs.tracks import Track
from dpds.system.mobility import Mobility

# SUMO puts the name of the XML element before each of its attributes.
_TIME = re.compile(f"{TIME.pattern}|timestep_time")
_ID = re.compile(f"{ID.pattern}|(vehicle|person)(_?id)?")
_JUMP_MPS = 150.0  # faster than any train
_CRAWL_MPS = 0.001  # as degrees, it is 110 m/s


@dataclass(kw_only=True, eq=False)
class TraceMobility(Coordinates, Clock, Mobility):
    """Between two of its rows, a device moves straight and at a steady speed."""

    time: Column
    station_m: list[float] | None
    absent: Literal["refuse", "hold"]
    loop: bool
    skip_above_mps: Positive | None = None

    key = "system.mobility"
    starts_at_layout = False
    axis_prefixes = "pos_|position_|vehicle_|person_"

    def __post_init__(self) -> None:
        site, slot_s = self.site, self.site.system.slot_s
        table = self.open()
        time, device = self._time_and_device(table)
        axes = self.axes(table, [time, device])
        used_columns = (time, device, *axes, *fcd.road_columns(table))
        table.load([column for column in used_columns if column is not None])
        timing = self.timing(table, time, device, slot_s, periodic=True)
        owner, roster = self._owners(table, device, axes)
        if self.station_m is not None and (len(self.station_m) != 2 or self.unit == "degrees"):
            raise table.error(f"{self.key}.station_m must be [x,y] in metres, or null for degrees.")
        places = self.metres(table, axes, self.station_m, site.station_m)

        # A time that rounding has left beside a slot's start is that start.
        when, self._span = timing.position.round(6), timing.span
        rows = np.flatnonzero(table.wanted)
        rows = rows[np.lexsort((when[rows], owner[rows]))]
        self._tracks = [
            Track(own, when[own], places[own, 0], places[own, 1])
            for own in np.split(rows, np.flatnonzero(np.diff(owner[rows])) + 1)
        ]
        self._check_speeds(table, time, axes)
        self.require_length(table, timing, site.slots, self.loop)
        self._require_presence(table, roster)
        self._require_square(table, axes, places)
        held = self._absentees(table, roster, min(when.max(), site.slots - 1))

        used = sum(len(track.rows) for track in self._tracks)
        top_mps = max(track.speeds().max(initial=0) for track in self._tracks) / slot_s
        gap_s = max(np.diff(track.when).max(initial=0) for track in self._tracks) * slot_s
        self.notes = {
            "time": timing.reading,
            "devices": f"{len(self._tracks)}, {roster.where}: {listing(roster.ids)}",
            "values": f"columns {listing([table.names[c] for c in axes])}, in {used:,} rows",
            "span": timing.note(table.rows, site.slots, slot_s),
            "motion": f"at most {top_mps:.4g} m/s; a device's rows are up to {gap_s:.4g} s apart; "
            f"{held} of the devices wait before their first row or after their last",
        }
        if self.skip_above_mps is not None:
            self.notes["jumps"] = f"{len(rows) - used:,} of {len(rows):,} rows are skipped"

    def at(self, slots: Ints) -> Floats:
        slots = slots % self._span if self.loop else slots
        return np.stack([track.at(slots) for track in self._tracks], axis=1)

    def _time_and_device(self, table: Table) -> tuple[int, int | None]:
        """Their columns. With no device column, a file is one device's."""
        time = select_one(table, self.time, "time", _TIME)
        device = select_one(table, self.device, "device", _ID, [time])
        if time is None:
            raise table.error(
                f"found no time column. Set {self.key}.time to it. {table.column_list()}"
            )
        may_hold_ids = len(table.names) > 3 and not isinstance(table, Stack)
        if device is None and self.device == "auto" and may_hold_ids:
            raise table.error(
                f"found no device column. Set {self.key}.device to it, or to null if all rows are "
                f"one device's. {table.column_list()}"
            )
        return time, device

    def _owners(self, table: Table, device: int | None, axes: list[int]) -> tuple[Ints, Roster]:
        """Each row's device. Only the rows of the chosen devices stay wanted."""
        count = self.site.system.num_devices
        if device is not None:
            # SUMO gives a step with no vehicle a row that has only the time.
            table.wanted = np.any([[*map(bool, table.texts(c))] for c in (device, *axes)], axis=0)
            if not table.wanted.any():
                raise table.error("no row has a position. Check the export that made the file.")
            return self.owners(table, device, count, fcd.mover_ids(table, device))
        if isinstance(table, Stack):
            return self.owners(table, None, count)
        # Its name need not be an id, so it is not compared with the other files'.
        roster = Roster(table, [table.path.stem], "as the whole file", "labels")
        self.enrol(table, roster, count)
        table.wanted = np.ones(table.rows, dtype=bool)
        return np.zeros(table.rows, dtype=np.int64), roster

    def _check_speeds(self, table: Table, time: int, axes: list[int]) -> None:
        """Skip or refuse the rows that a device cannot reach. Speeds are by the file's clock."""
        twice = np.zeros(table.rows, dtype=bool)
        for track in self._tracks:
            twice[track.rows[1:]] = np.isinf(track.speeds())
        problem = "is a time at which this device is elsewhere too."
        if "timestep_time" in table.names:  # a simulator makes no stray fixes
            cure = "A person may have a vehicle's id. Give each its own, or use SUMO's XML."
            table.refuse(twice, time, f"{problem} {cure}")
        file_s = self.site.system.slot_s / self.time_scale  # in one slot
        if self.skip_above_mps is None:
            cure = (
                "If two devices share the id, give each its own. Else keep one row, or set "
                f"{self.key}.skip_above_mps to the devices' top speed."
            )
            table.refuse(twice, time, f"{problem} {cure}")
        else:
            top_speed = self.skip_above_mps * file_s
            self._tracks = [track.without_jumps(top_speed) for track in self._tracks]
        speeds_mps = np.concatenate([track.speeds() for track in self._tracks]) / file_s
        if speeds_mps.any() and np.median(speeds_mps[speeds_mps > 0]) < _CRAWL_MPS:
            self.doubt_metres(table, f"the devices move at under {_CRAWL_MPS:g} m/s")
        if self.unit == "degrees" and self.skip_above_mps is None:
            strays = np.zeros(table.rows, dtype=bool)
            for track in self._tracks:
                strays[track.rows] = True
                strays[track.without_jumps(_JUMP_MPS * file_s).rows] = False
            table.refuse(
                strays,
                axes[0],
                f"is a jump at over {_JUMP_MPS:g} m/s, as a stray GPS fix makes. Set "
                f"{self.key}.skip_above_mps to the devices' top speed, to skip the rows that "
                "need more.",
                sure=False,
            )

    def _require_presence(self, table: Table, roster: Roster) -> None:
        """Devices that all wait for the whole run would be a static system in disguise."""
        # A device with one row stands there by design.
        left = [track.when[0] < track.when[-1] <= 0 for track in self._tracks]
        late = [track.when[0] >= self.site.slots for track in self._tracks]
        away = np.logical_or(left, late)
        if away.all():
            first = min(track.when[0] for track in self._tracks)
            self.doubt_start(table, "position", first, self.site.system.slot_s)
        elif away.any() and self.absent == "hold":
            names = listing([roster.ids[i] for i in np.flatnonzero(away)])
            notice(
                f"{table.path}: these devices stand still, as their rows lie outside the run: "
                f"{names}. See {self.key}.start_s and {self.key}.devices."
            )

    def _require_square(self, table: Table, axes: list[int], places: Floats) -> None:
        """Only what is played must fit."""
        played = np.full_like(places, np.nan)
        for track in self._tracks:
            part = track.played(min(self.site.slots, self._span) - 1)
            played[part.rows] = np.column_stack([part.x_m, part.y_m])
        cure = f"{self.key}.station_m, the base station's [x,y] in the file"
        self.require_inside(table, axes, places, played, self.site.area_m, self.station_m, cure)

    def _absentees(self, table: Table, roster: Roster, last_slot: float) -> int:
        """How many devices enter late or leave early. The system cannot do without them."""
        spans = [
            f"{name} (slots {track.when[0]:.0f} to {track.when[-1]:.0f})"
            for name, track in zip(roster.ids, self._tracks, strict=True)
            if track.when[0] >= 1 or track.when[-1] <= last_slot - 1
        ]
        if spans and self.absent == "refuse":
            raise table.error(
                f"some devices have positions for only a part of the run: {listing(spans, 6)}. "
                f"Choose others with {self.key}.devices, or another time with {self.key}.start_s, "
                f"or set {self.key}.absent=hold to have them wait, with their tasks still "
                "arriving, at their first and last positions."
            )
        return len(spans)
