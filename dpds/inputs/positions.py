"""From a table of metres or degrees to positions in the square."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.core.schema import Range
from dpds.inputs.names import DEVICE, units_named
from dpds.inputs.source import Column, Source, select_one
from dpds.inputs.table import Table, doubt

ID = re.compile(f"{DEVICE.pattern}|id|name")
_DEGREE_WORDS = {"x": "lon|lng|long|longitude", "y": "lat|latitude", "either": "deg|degrees"}
# Devices that are all closer together than this are more likely given in degrees or kilometres.
_HUDDLE_M = 2.0
_CITY_DEGREES = 0.25  # likewise if most are this close to their median, and the rest may be strays
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


@dataclass(kw_only=True, eq=False)
class Coordinates(Source):
    """The keys that say what a file's coordinates mean."""

    x: Column
    y: Column
    device: Column | None
    unit: Literal["auto", "m", "degrees"] = "auto"
    station_latitude: Annotated[float, Range(above=-90, below=90)] | None = None
    station_longitude: Annotated[float, Range(at_least=-180, at_most=360)] | None = None

    axis_prefixes: ClassVar[str] = "pos_|position_"

    def metres(
        self,
        table: Table,
        axes: list[int],
        station_m: Sequence[float] | None,
        in_square_m: Sequence[float],
    ) -> Floats:
        """Each wanted row's x and y from the square's corner, shape [rows, 2].

        The first base station is at `station_m` in a file of metres, and at `in_square_m` here.
        """
        positions = np.column_stack([table.complete(column) for column in axes])
        if station := self._station():
            return _east_north_m(positions, *station) + np.array(in_square_m)
        if sign := _sign_of_degrees([table.names[c] for c in axes], positions[table.wanted]):
            self.doubt_metres(table, sign)
        if station_m:
            positions += np.subtract(in_square_m, station_m)
        return positions

    def require_inside(
        self,
        table: Table,
        axes: list[int],
        positions: Floats,
        reached: Floats,
        area_m: float,
        station_m: Sequence[float] | None,
        cure: str,
    ) -> None:
        """Refuse the first of the rows' `positions` that takes a device out of the square.

        `reached` is how near to each row a device comes in the run, or NaN for an unused row.
        `cure` names the key for `station_m`.
        """
        if self._station():
            cure = f"the station's position, and that {self.key}.x is the longitude"
        needed = np.ceil(2 * np.nanmax(np.abs(reached - area_m / 2)))
        size = f" to {needed:.0f}" if self._station() or station_m else ""
        below = (positions < 0) & (reached < 0)
        above = (positions > area_m) & (reached > area_m)
        for outside, column in zip((below | above).T, axes, strict=True):
            table.refuse(
                outside,
                column,
                f"is outside the square of {area_m} m. Raise system.area_m{size}, or check {cure}.",
            )

    def _station(self) -> tuple[float, float] | None:
        """Its longitude and latitude, if the positions are in degrees."""
        longitude, latitude = self.station_longitude, self.station_latitude
        if self.unit == "degrees" and longitude is not None and latitude is not None:
            return longitude, latitude
        if self.unit == "degrees" or (longitude, latitude) != (None, None):
            raise DpdsError(f"Set all of {self._degree_keys()}, or none.")
        return None

    def _degree_keys(self) -> str:
        key = self.key
        return f"{key}.unit=degrees, {key}.station_latitude and {key}.station_longitude"

    def doubt_metres(self, table: Table, sign: str) -> None:
        """Refuse to guess the unit. `sign` says why the positions look like degrees."""
        if self.unit == "auto":
            problem = (
                f"the positions may be degrees, as {sign}. If so, set {self._degree_keys()}. "
                f"For metres, set {self.key}.unit=m."
            )
            doubt(table.error(problem), self.strict)

    def axes(self, table: Table, taken: list[int | None]) -> list[int]:
        """The columns of x and y, which are not among those `taken`."""
        others = [column for column in range(len(table.names)) if column not in taken]
        if not table.named and len(others) == 2 and self.x == self.y == "auto":
            return others
        axes: list[int] = []
        degrees = self.unit == "degrees"
        for axis, choice in (("x", self.x), ("y", self.y)):
            angle = f"|({_DEGREE_WORDS[axis]})(_deg(rees)?)?" if degrees else "(_m)?"
            known = re.compile(f"({self.axis_prefixes})?{axis}{angle}")
            column = select_one(table, choice, axis, known, [*taken, *axes])
            if column is None:
                raise table.error(
                    f"found no column {axis}. Set {self.key}.{axis} to the column that holds it. "
                    f"Longitude and latitude need {self._degree_keys()}. {table.column_list()}"
                )
            if degrees and units_named([table.names[column]], _DEGREE_WORDS) & {*"xy"} - {axis}:
                raise table.error(f"set {self.key}.x to the longitude, and .y to the latitude.")
            axes.append(column)
        return axes


def _sign_of_degrees(names: list[str], positions: Floats) -> str | None:
    """Why the columns with these names may not be in metres."""
    if units_named(names, _DEGREE_WORDS) != {None}:
        return "the header says so"
    if 0 < np.ptp(positions, axis=0).max() < _HUDDLE_M:
        return f"they lie within {_HUDDLE_M:g} m"
    places = np.unique(positions[:, 0] + 1j * positions[:, 1])  # a parked device counts once
    middle = np.median(places.real) + 1j * np.median(places.imag)
    if np.count_nonzero(np.abs(places - middle) < _CITY_DEGREES) > max(len(places) / 2, 1):
        return f"most lie within {_CITY_DEGREES:g} m of one place"
    return None


def _east_north_m(degrees: Floats, longitude: float, latitude: float) -> Floats:
    """Metres east and north of a place, by the ellipsoid's radii of curvature halfway there."""
    east, north = np.radians((degrees - [longitude, latitude] + 180) % 360 - 180).T
    halfway = np.radians(latitude) + north / 2
    flatness = 1 - _ECCENTRICITY_SQUARED * np.sin(halfway) ** 2
    across_m = _EQUATOR_RADIUS_M / np.sqrt(flatness)
    along_m = across_m * (1 - _ECCENTRICITY_SQUARED) / flatness
    return np.column_stack([east * across_m * np.cos(halfway), north * along_m])
