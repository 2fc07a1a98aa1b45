"""A column of dates or clock times, as seconds."""

import re
import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from dpds.core.arrays import Floats
from dpds.inputs.table import Table

_CLOCK = re.compile(r"\d\d?:\d\d:\d\d(\.\d+)?")
_TIME_OF_DAY = "%H:%M:%S"
_CLOCK_FORM = r"(%[HI]:%M)(:%S(\.%f)?)?(?!.*%[Sf])"
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|[-+]\d\d(:?\d\d)?)$")
_HALF_A_DAY_S = 43_200


def seconds(table: Table, column: int, device: int | None, date_format: str | None) -> Floats:
    """Seconds since the earliest date. Dates with no zone are taken as they stand."""
    cells = table.texts(column)
    setting = f"{table.key}.date_format"
    forms = [date_format] if date_format else _formats(max(cells, key=lambda c: c.count(":")))
    try:
        readings = {form: _dates(cells, form) for form in forms}
    except (ValueError, re.error) as error:
        raise table.error(f"{setting} is not a strptime format ({error}). Mend it.") from None
    best = min(readings.values(), key=lambda dates: np.count_nonzero(dates.isna()))
    table.refuse(
        np.asarray(best.isna())
        | [cell in ("now", "today") for cell in cells],  # pandas reads these
        column,
        f"is not a time like the others. Mend the row, or set {setting} to a strptime format.",
    )
    if not date_format and forms == [_TIME_OF_DAY]:  # a stopwatch writes 59:58, and then 1:00:03
        short = np.array([cell.count(":") == 1 for cell in cells])
        cure = f"Write all three parts or, for hours, set {setting} to \"'{_TIME_OF_DAY}'\"."
        table.refuse(short, column, f"may begin with the hours or the minutes. {cure}")
    elapsed = _elapsed(best)
    for other in readings.values():
        if other is not best and not other.hasnans and (_elapsed(other) != elapsed).any():
            choices = " or ".join(f"\"'{form}'\"" for form in readings)
            problem = f"may have the day or the month first. Set {setting} to {choices}."
            table.refuse(other != best, column, problem)
    zoned = np.array([_ZONE.search(cell, 13) is not None for cell in cells])
    table.refuse(zoned != zoned[0], column, "mixes times with and without a zone. Use one kind.")
    if not re.search("%[djsx]|ISO8601", forms[0]):
        earlier = _steps_back(table, device, elapsed)
        table.refuse(earlier, column, "steps back, perhaps to a new day. Add dates, or sort.")
    return elapsed


def _steps_back(table: Table, device: int | None, elapsed: Floats) -> NDArray[np.bool_]:
    """The rows whose time of day may be the next day's. Each device's rows may start anew."""
    file = np.cumsum(table.row_in_file() == 0)
    owner = np.zeros(table.rows) if device is None else np.array(table.texts(device), dtype=object)
    times = pd.Series(elapsed)
    own = times.groupby([file, owner])
    # One device's rows may end before midnight, and the next one's begin after it.
    lead_s = own.transform("min").groupby(file).shift() - own.transform("max")
    return np.asarray((own.diff() < 0) | (lead_s > _HALF_A_DAY_S))


def _formats(cell: str) -> list[str]:
    """Every way to read a date like this one."""
    if _CLOCK.fullmatch(cell):
        return [_TIME_OF_DAY]
    if re.match(r"\d{4}\D", cell):
        return ["ISO8601"]
    with warnings.catch_warnings(action="ignore"):
        guesses = {guess_datetime_format(cell, dayfirst=first) for first in (True, False)}
    return sorted(guess for guess in guesses if guess) or ["ISO8601"]


def _dates(cells: list[str], form: str) -> pd.DatetimeIndex:
    """Programs leave out a fraction, the seconds or a whole time of day where these are zero."""
    clocks = [re.sub(_CLOCK_FORM, rf"\1{rest}", form) for rest in (":%S.%f", ":%S", "")]
    day = re.sub(f"[ T]{_CLOCK_FORM}( %p)?$", "", form)
    unread, parts = pd.Series(cells), []
    for each in (form, *clocks, day):
        dates = pd.to_datetime(unread, format=each, errors="coerce", utc=True)
        parts.append(dates.dropna())
        unread = unread[dates.isna()]
    return pd.DatetimeIndex(pd.concat(parts).reindex(range(len(cells))))


def _elapsed(dates: pd.DatetimeIndex) -> Floats:
    return np.asarray((dates - dates.min()) / pd.Timedelta(seconds=1), dtype=np.float64)
