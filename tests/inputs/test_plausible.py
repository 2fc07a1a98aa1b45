"""Values that no real system has are refused, and the key in the message gives the right ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dpds.core.errors import DpdsError


def long(name, *cells):
    return f"slot,device,{name}\n" + "".join(f"{i},1,{cell}\n" for i, cell in enumerate(cells))


def from_db(*levels):
    return 10 ** (np.array(levels) / 10)


def rescaled(gains):
    return 1e-9 * gains / gains.mean()


LOSS = {"unit": "loss_db"}
SENT = {"tx_power_dbm": 20}
SCALED = {"rescale": True}
# The file, keys that are refused, the key that the refusal names, the cure, and the right gains.
GAINS = {
    "no loss": (
        long("path_loss", 0.0, 0.0, 88, 91), LOSS, "missing", {"missing": [0]},
        from_db(-88, -88, -88, -91),
    ),
    "no loss, rescaled": (
        long("path_loss", 0, 0, 0, 91), LOSS | SCALED, "missing", {"missing": [0]}, [1e-9] * 4,
    ),
    "gain of 1": (long("gain", 2e-9, 1), {}, "missing", {"missing": [1]}, [2e-9, 2e-9]),
    "loss as gain": (long("pl_db", 87, 91), SCALED, "unit", LOSS, rescaled(from_db(-87, -91))),
    "gain as loss": (
        long("path_loss_db", -87, -91), SCALED, "unit", {"unit": "db"}, rescaled(from_db(-87, -91)),
    ),
    # h = SNR · 1e-11 W / 0.1 W
    "SINR": (
        long("sinr", 412.5, 97.4), {"unit": "linear"}, "unit", {"unit": "snr"} | SENT,
        [4.125e-8, 9.74e-9],
    ),
    "SINR with no name": (
        long("q", 412.5, 0), {"unit": "linear"}, "unit", {"unit": "snr"} | SENT, [4.125e-8, 0],
    ),
    "weak SNR": (
        long("snr", -10, -20), {"unit": "db"}, "unit", {"unit": "snr_db"} | SENT, [1e-11, 1e-12],
    ),
    "SNR in dB": (long("SINR (dB)", 0, 30), {}, "tx_power_dbm", SENT, [1e-10, 1e-7]),
    "dash": (
        long("rssi", -81, "-", -84), SENT, "missing", {"missing": ["-"]}, from_db(-101, -101, -104),
    ),
    "zero": (
        long("rsrp", -88, "0.0", -91), SENT, "missing", {"missing": [0]}, from_db(-108, -108, -111),
    ),
}  # fmt: skip


@pytest.mark.parametrize(("text", "keys", "named", "cure", "gains"), GAINS.values(), ids=GAINS)
def test_impossible_gains(channel, text, keys, named, cure, gains):
    with pytest.raises(DpdsError, match=rf"system\.channel\.{named}"):
        channel(text, 1, **keys)
    cured = channel(text, 1, len(gains), **keys | cure)
    assert_allclose(cured.draw(0, len(gains))[:, 0], gains, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "reading", "keys", "sentinels"),
    [
        ("rssi", -70, SENT, [-200, -199.9, -999, -32768, -128, -127, 127, 255]),
        ("rsrp", -90, SCALED, [-200, -128, 127]),
        ("gain_db", -90, {}, [-200, -250, -999, 127]),
        ("level", 12, {"unit": "db"} | SCALED, [-200, 127, 255]),
        ("path_loss_db", 90, {}, [200, 255, 999, -1]),
        ("snr_db", 12, SENT, [-200, -128, -99, 99, 127]),
        ("snr", 8, {"unit": "snr"} | SENT, [-1, 9999, 65535]),
        ("gain", 1e-9, {}, [-999, 999]),
        ("fading", 0.8, {"unit": "linear"} | SCALED, [127, 999]),
    ],
)
def test_a_sentinel_is_no_reading(channel, name, reading, keys, sentinels):
    steady = channel(long(name, reading, reading), 1, **keys).draw(0, 2)
    for sentinel in sentinels:
        text = long(name, reading, sentinel)
        with pytest.raises(DpdsError, match=r"line 3.*system\.channel\.missing"):
            channel(text, 1, **keys)
        assert_allclose(channel(text, 1, missing=[sentinel], **keys).draw(0, 2), steady)


@pytest.mark.parametrize(
    ("name", "levels", "keys"),
    [
        ("rssi", [-115, -128, -127, -148], {"tx_power_dbm": 0}),  # LoRa at its range
        ("rssi", [-120, -183.27], {"tx_power_dbm": 0}),  # a simulated fade
        ("gain_db", [-80, -128], {}),
        ("rssi", [-70, -200], {"tx_power_dbm": 0, "strict": False}),
    ],
)
def test_a_weak_signal_is_a_reading(channel, name, levels, keys):
    gains = channel(long(name, *levels), 1, **keys).draw(0, len(levels))
    assert_allclose(gains[:, 0], from_db(*levels))


def test_a_sentinel_is_no_task(arrivals):
    for sentinel in (-999, 2**32 - 1):
        with pytest.raises(DpdsError, match=r"line 3.*system\.arrivals\.missing"):
            arrivals(long("bytes", 1500, sentinel), 1)
    assert arrivals(long("bytes", 65535), 1).draw(0, 1) == 8 * 65535


def test_fading_around_0_db_is_possible(channel):
    trace = channel(long("fading_db", 3, 0, -45, -2), 1, **SCALED)
    assert_allclose(trace.draw(0, 4)[:, 0], rescaled(from_db(3, 0, -45, -2)))


def test_without_strict_a_doubt_is_a_warning(channel, caplog):
    assert channel(long("path_loss", 0), 1, strict=False, **LOSS).draw(0, 1) == 1
    assert "system.channel.missing" in caplog.text


def test_marks_of_gaps(channel, arrivals):
    assert channel("-,-\n0.2,0.4\n0.1,0.3\n", slots=3, missing=["-"]).span == 3
    matrix = np.array([[-80], [-999.9]], dtype=np.float32)
    assert_allclose(channel(matrix, 1, unit="db", missing=[-999.9]).draw(0, 2), 1e-8)
    tasks = arrivals(long("bits", 5, "-", -1, 7), 1, missing=["-", -1])
    assert tasks.draw(0, 4)[:, 0].tolist() == [5, 0, 0, 7]
    with pytest.raises(DpdsError, match=r"line 3.*not a number"):
        arrivals(long("bits", 5, ""), 1, missing=["-"])


def test_times_alone(arrivals):
    text = "3\n17\n17\n42\n58\n"
    with pytest.raises(DpdsError, match=r"never falls.*system\.arrivals\.size_bits"):
        arrivals(text, 1, time=None, unit="bytes")
    assert arrivals(text, 1, value=0, unit="bytes").draw(0, 1) == 24
    tasks = arrivals(text, 1, size_bits=12000, time_unit="ms")
    assert tasks.draw(0, 6)[:, 0].tolist() == [12000, 24000, 0, 12000, 0, 12000]
    assert arrivals("slot,ue\n0,b\n1,a\n", size_bits=5).draw(0, 2).tolist() == [[0, 5], [5, 0]]
    for keys in ({"unit": "bytes"}, {"value": 0}, {"time": None}):
        with pytest.raises(DpdsError, match=r"system\.arrivals\.size_bits (takes|needs)"):
            arrivals(text, 1, size_bits=12000, time_unit="ms", **keys)


def test_a_clock_in_a_matrix_is_not_a_device(channel, arrivals):
    gains = np.array([[2, 5], [1, 6], [3, 4]]) * 1e-9
    matrix = np.column_stack([[0, 0.01, 0.02], gains])
    for devices in (2, 3):
        with pytest.raises(DpdsError, match=r"column 0 never falls.*system\.channel\.time"):
            channel(matrix, devices)
    assert_allclose(channel(matrix, time=0, time_unit="s").draw(0, 3), gains)
    assert_allclose(channel(matrix, 3, time=None).draw(0, 3), matrix)
    with pytest.raises(DpdsError, match="cannot tell which columns"):  # time, device and size
        arrivals(np.array([[0, 1, 50], [1, 2, 70], [2, 1, 60]]), time=0, unit="bits")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("id,latitude,longitude\n1,48.1,11.5\n2,41.1,19.5\n", {"x": "longitude", "y": "latitude"}),
        ("id,latitude,longitude\n1,48.1,11.5\n2,41.1,19.5\n", {}),
        ("x,y\n144.96,-37.81\n144.97,-37.82\n", {}),
        ("x,y\n1,2\n30,40\n", {"unit": "degrees"}),
        ("x,y\n1,2\n30,40\n", {"station_latitude": 3}),
    ],
)
def test_degrees_are_not_metres(positions, text, keys):
    with pytest.raises(DpdsError, match=r"system\.layout\.unit=degrees"):
        positions(text, **keys)


def test_close_devices_may_be_metres(positions):
    assert positions("x,y\n1,2\n1.5,2\n", unit="m") == [[1, 2], [1.5, 2]]
    assert positions("x,y\n1,2\n1,2\n") == [[1, 2], [1, 2]]


def on_the_ellipsoid(longitude, latitude):
    """Metres from the Earth's centre, by WGS 84's two half axes."""
    a, b, east = 6378137.0, 6356752.314245, np.radians(longitude)
    angle = np.arctan(b / a * np.tan(np.radians(latitude)))
    return np.array(
        [*a * np.cos(angle) * np.array([np.cos(east), np.sin(east)]), b * np.sin(angle)]
    )


@pytest.mark.parametrize("station", [(11.5755, 48.1372), (-70.6, -33.4), (179.9999, 0.0)])
def test_degrees_give_metres_on_the_ground(positions, station):
    steps = np.random.default_rng(0).uniform(-4e-4, 4e-4, (8, 2))
    places = (station + steps + 180) % 360 - 180
    text = "Lon,Lat\n" + "".join(f"{x:.12f},{y:.12f}\n" for x, y in places)
    keys = {"unit": "degrees", "station_longitude": station[0], "station_latitude": station[1]}
    offsets = np.array(positions(text, 8, **keys)) - 50
    chords = [np.linalg.norm(on_the_ellipsoid(*p) - on_the_ellipsoid(*station)) for p in places]
    assert_allclose(np.hypot(*offsets.T), chords, atol=1e-4)
    assert (np.sign(offsets) == np.sign(steps)).all()
    with pytest.raises(DpdsError, match="x to the longitude"):
        positions(text, 8, x="lat", y="lon", **keys)
    with pytest.raises(DpdsError, match=r"outside the square.*area_m to \d{3},"):
        positions(text, 8, **keys | {"station_latitude": station[1] + 0.002})
