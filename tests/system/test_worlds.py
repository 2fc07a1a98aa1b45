"""Links, queues and servers, slot by slot."""

import numpy as np
import pytest

from dpds.system.feasibility import InfeasibleActionError
from dpds.system.types import Action
from tests.support import simulator
from tests.system.plain import Plain

COUNT = 4
QUEUES = [
    {"queue": "fcfs"},
    {"queue": "fcfs", "carry_over": True},
    {"queue": "fcfs", "capacity": 3, "deadline": 5, "carry_over": True},
    {"queue": "fcfs", "deadline": 1},
    {"queue": "preempt"},
    {"queue": "block"},
    {"queue": "newest"},
    {"queue": "newest", "carry_over": True},
]


def overrides(queue, capacity=None, deadline=None, carry_over=False, server_hz=None):
    keys = [f"system.num_devices={COUNT}", "system.arrivals.rate=0.6", f"system/queue={queue}"]
    own = {"capacity": capacity, "deadline_slots": deadline, "carry_over": carry_over}
    keys += [f"system.queue.{key}={value}" for key, value in own.items() if value]
    if server_hz:
        keys += ["system/server=shared", f"system.server.cpu_hz={server_hz}"]
    return keys


def random_steps(world, slots=400):
    """Devices compute, send, do both or rest."""
    rng = np.random.default_rng(0)
    for _ in range(slots):
        cpu, power, band = rng.random((3, COUNT)) * (rng.random((3, COUNT)) < 0.8)
        yield world.step(Action(2e9 * cpu, power, 5e6 * band))


@pytest.mark.parametrize("server_hz", [None, 4e9])
@pytest.mark.parametrize("keys", QUEUES, ids=str)
def test_every_world_matches_a_plain_simulator_and_accounts_for_every_task(keys, server_hz):
    world = simulator(*overrides(**keys, server_hz=server_hz), "system/link=erasure")
    plain, balance = Plain(COUNT, **keys, server_hz=server_hz), np.zeros(COUNT)
    for slot, step in enumerate(random_steps(world)):
        (cpu_hz, power_w, band_hz), outcome, after = step.action, step.outcome, step.next_state
        link_bits = band_hz * 0.01 * np.log2(1 + power_w * step.state.channel_gain / 1e-11)
        arrived = link_bits * (1 - outcome.lost)
        deliveries, dropped = plain.step(slot, cpu_hz * 1e-5, arrived, step.arrival_bits)
        assert sorted(map(tuple, outcome.deliveries.tolist())) == deliveries
        assert outcome.dropped.tolist() == dropped
        ages = after.aoi, after.receiver_aoi, after.head_aoi, after.newest_aoi
        assert [*zip(*ages, strict=True)] == [device.ages(slot + 1) for device in plain.devices]
        waiting = [sum(job.at_server for job in device.at_server()) for device in plain.devices]
        assert np.abs(after.server_bits - waiting).max() < 1e-3
        assert np.abs(outcome.computed_bits + outcome.sent_bits - step.served_bits).max() < 1e-6
        balance += (step.arrival_bits > 0) - outcome.delivered - outcome.dropped
        assert (balance - after.queue).tolist() == [len(device.left) for device in plain.devices]


@pytest.mark.parametrize("keys", QUEUES[:3], ids=str)
def test_a_server_of_huge_speed_equals_the_unlimited_one(keys):
    fast, unlimited = (simulator(*overrides(**keys, server_hz=hz)) for hz in (1e18, None))
    for one, other in zip(random_steps(fast), random_steps(unlimited), strict=True):
        assert np.array_equal(one.next_state, other.next_state)
        assert np.array_equal(one.next_state.receiver_aoi, other.next_state.receiver_aoi)


def test_noise_grows_with_the_bandwidth():
    keys = "system.arrivals.size_min_bits=1e9", "system.arrivals.size_max_bits=1e9"
    world = simulator(*overrides("fcfs"), *keys, "system.link.noise_w_per_hz=1e-18")
    *_, step = random_steps(world, 20)
    (_, power_w, band_hz), gain = step.action, step.state.channel_gain
    snr = power_w * gain / (1e-18 * np.maximum(band_hz, 1))
    assert step.outcome.sent_bits == pytest.approx(band_hz * 0.01 * np.log2(1 + snr))
    assert step.outcome.sent_bits.any()


def test_the_server_shares_cycles_and_not_bits():
    keys = "system.num_devices=3", "system.cycles_per_bit=[500,1000,2000]", "system/server=shared"
    server = simulator(*keys, "system.server.cpu_hz=1e9").server  # 1e7 cycles in a slot
    assert server.compute(np.array([4000, 1e6, 1e6])).tolist() == [4000, 4000, 2000]


def test_too_many_senders_are_refused():
    world = simulator("system.num_devices=3", "system.max_senders=1")
    world.step(Action([0] * 3, [1, 1, 0], [1e6, 0, 1e6]))  # it takes power and bandwidth to send
    with pytest.raises(InfeasibleActionError, match=r"Slot 1: .* 2 devices .*max_senders \(1\)"):
        world.step(Action([0] * 3, [1, 1, 0], [1e6, 1e6, 0]))


def test_periodic_tasks_keep_their_period():
    keys = "system.num_devices=4", "system/arrivals=periodic", "system.arrivals.rate=[1,0.1,0.3,0]"
    arrivals = simulator(*keys).arrivals
    for start in (0, 10**8):
        born = [np.flatnonzero(each).tolist() for each in arrivals.draw(start, 100).T]
        assert born == [[*range(100)], [*range(0, 100, 10)], [k * 10 // 3 for k in range(30)], []]


def test_the_classic_preset_delivers_whatever_one_sender_gets_through():
    world = simulator("system=one_sender", "system.link.success=[1,1,0.5,0]")
    delivered = np.zeros(4)
    for slot in range(-1, 2000):
        turn = np.arange(4) == slot % 4
        outcome = world.step(Action(np.zeros(4), turn * 1.0, turn * 2e7)).outcome
        assert slot < 0 or (outcome.delivered + outcome.lost).tolist() == turn.tolist()
        delivered += outcome.delivered
    assert delivered == pytest.approx([500, 500, 250, 0], rel=0.15)
