"""In which slot each time falls. A slot is 10 ms."""

import numpy as np
import pytest

from dpds.core.errors import DpdsError


@pytest.fixture
def slots_of(arrivals):
    def read(name, times, **keys):
        text = f"{name},bits\n" + "".join(f"{time},1\n" for time in times)
        trace = arrivals(text, devices=1, slots=500, loop=True, **keys)
        return np.flatnonzero(trace.draw(0, trace.span)).tolist()

    return read


@pytest.mark.parametrize(
    ("name", "times", "keys", "expected"),
    [
        ("slot", [7, 3], {}, [3, 7]),
        ("slot", [7, 3], {"origin": "first"}, [0, 4]),
        ("slot", [7, 3], {"time_scale": 3}, [9, 21]),
        ("time_s", [0.29, 0.57, 0.5699], {"origin": "zero"}, [29, 56, 57]),
        ("Time (ms)", [105, 114, 115], {}, [0, 1]),
        ("time [µs]", [0, 30000], {}, [0, 3]),
        ("time", [0, 2], {"time_unit": "min", "time_scale": 0.01}, [0, 120]),
        ("time", ["1700000000.13", "1700000000.14", "1700000000.20"], {}, [0, 1, 7]),
        ("time", [1700000000130, 1700000000200], {}, [0, 7]),
        ("time", [1700000000130000001, 1700000000200000001], {}, [0, 7]),
        ("date", ["2024-01-01 23:59:59.9799600", "2024-01-02T00:00:00"], {}, [0, 2]),
        ("date", ["2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00"], {}, [0, 100]),
        ("date", ["31/01/2024 23:59:59", "01/02/2024 00:00:01"], {}, [0, 200]),
        ("date", ["01/02/2024 10:00:00", "01/02/2024 10:00:01"], {}, [0, 100]),
        ("date", ["1/2/24", "2/2/24"], {"date_format": "%d/%m/%y", "time_scale": 1e-5}, [0, 86]),
        ("date", ["3-14-2023 9:00:59", "03-14-2023 9:01", "3-14-2023 9:01:01"], {}, [0, 100, 200]),
        ("date", ["14.03.2023 09:01", "14.03.2023 09:01:01.5"], {}, [0, 150]),
        ("date", ["14/03/2023 23:59:59", "15/03/2023"], {}, [0, 100]),
        ("date", ["3/14/2023 12:59:59 PM", "3/14/2023 1:00 PM"], {}, [0, 100]),
        ("date", ["1.2.24 9:00:59", "1.2.24 9:01"], {"date_format": "%d.%m.%y %H:%M:%S"}, [0, 100]),
        ("time", ["9:59:59", "10:00"], {"date_format": "%H:%M:%S"}, [0, 100]),
        ("time", ["09:59:59.5", "10:00:00"], {}, [0, 50]),
    ],
)
def test_slots(slots_of, name, times, keys, expected):
    assert slots_of(name, times, **keys) == expected


@pytest.mark.parametrize(
    ("name", "times", "keys", "message"),
    [
        ("time", [0, 10], {}, "line 2.*time_unit"),
        ("date", [2024013110, 2024013111], {}, "time_unit"),
        ("date", ["01/02/2024", "02/02/2024"], {}, "line 2.*day or the month.*date_format"),
        ("date", ["2024-01-01", "2024-13-01"], {}, "line 3.*not a time"),
        ("date", ["14/03/2023 09:00:05", "03/15/2023 09:01"], {}, "line 3.*not a time"),
        ("date", ["01/02/2024 09:00:05", "02/02/2024 09:01"], {}, "line 2.*day or the month"),
        ("time", ["0:10", "1:00:03"], {}, "line 2.*hours or the minutes.*date_format"),
        ("time", ["09:01", "09:02"], {}, "line 2.*date_format"),  # hours or minutes first
        ("date", ["2024-01-01", "now"], {}, "line 3.*not a time"),
        ("date", ["2024-01-01 10:00Z", "2024-01-01 11:00"], {}, "line 3.*zone"),
        ("date", ["2024-01-01"], {"date_format": "%Q"}, "strptime"),
        ("date", ["2024-01-01"], {"origin": "zero"}, "dates have no zero"),
        ("time", ["23:59:59", "00:00:01"], {}, "line 3.*steps back"),
        ("time_s", [0, 1e300], {}, "span over"),
        ("slot", [1000, 1001], {}, "after the run's 500 slots.*origin=first"),
    ],
)
def test_no_time_is_guessed(slots_of, name, times, keys, message):
    with pytest.raises(DpdsError, match=message):
        slots_of(name, times, **keys)


def test_single_precision_times_keep_their_slots(arrivals):
    rows = np.column_stack([np.arange(5000) / 100, np.arange(5000) + 1]).astype(np.float32)
    trace = arrivals(rows, devices=1, time=0, time_unit="s", unit="bits")
    assert trace.draw(0, 5000)[:, 0].tolist() == list(range(1, 5001))
