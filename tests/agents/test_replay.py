from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dpds.agents.replay import Replay
from dpds.core.errors import DpdsError
from dpds.system.params import System
from dpds.system.types import Action

HEADER = "slot,device,cpu_hz,tx_power_w,bandwidth_hz\n"
ROWS = "1,10,7,8,9\n0,10,1,2,3\n0,9,4,5,6\n1,9,0,0,0\n"


def system(devices):
    return System(devices, 0.01, 2e7, 1e-11, 1000, 1e-28, *np.ones((3, devices)))


def replay(path, devices=2):
    rng = np.random.default_rng(0)
    return Replay(system=system(devices), rng=rng, path=str(path), decimal="auto")


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "schedule.csv"
    path.write_text(HEADER + ROWS)
    return path


def test_it_plays_the_rows_in_order_and_resumes(path):
    agent, resumed = replay(path), replay(path)
    assert np.array(agent.act(None)).tolist() == [[4, 1], [5, 2], [6, 3]]
    resumed.load_state_dict(agent.state_dict())
    assert np.array(resumed.act(None)).tolist() == [[0, 7], [0, 8], [0, 9]]
    with pytest.raises(DpdsError, match="covers 2 slots"):
        resumed.act(None)


def test_our_own_device_trace_is_played_exactly():
    path = Path(__file__).parents[1] / "data" / "simulator_steps.csv"
    frame = pd.read_csv(path, converters=dict.fromkeys(Action._fields, float))
    agent = replay(path, frame.device.nunique())
    played = np.hstack([agent.act(None) for _ in range(frame.slot.nunique())])
    assert played.T.tolist() == frame[list(Action._fields)].values.tolist()


@pytest.mark.parametrize(
    ("text", "devices", "slots", "message"),
    [
        (HEADER + ROWS, 2, 3, "covers 2 slots, and the run needs 3"),
        (HEADER + ROWS, 3, 2, "found 2 devices.*num_devices is 3"),
        (HEADER + ROWS + "0,9,1,1,1\n", 2, 2, "line 6.*repeated"),
        (HEADER + ROWS + "2,9,1,1,1\n", 2, 2, "no row for slot 2 and device 10"),
        (HEADER + "1,0,1,1,1\n", 1, 1, "no row for slot 0"),
        (HEADER + "0.5,0,1,1,1\n", 1, 1, "line 2.*not a slot"),
        (HEADER + "0,0,1,,1\n", 1, 1, "line 2.*not a number"),
        (HEADER + "0,0,1,-1,1\n", 1, 1, "line 2.*negative"),
        ("slot,device,cpu_hz\n0,0,1\n", 1, 1, "0 columns named tx_power_w"),
    ],
)
def test_preflight_refuses_a_schedule_that_does_not_fit(path, text, devices, slots, message):
    path.write_text(text)
    with pytest.raises(DpdsError, match=message):
        Replay.preflight({"path": str(path), "decimal": "auto"}, system(devices), slots)
