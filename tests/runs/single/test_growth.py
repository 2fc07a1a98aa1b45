"""The mark for growth: on for ages that drift upwards, and off for ages that only wander."""

import numpy as np
import pytest

import dpds
from dpds.runs.single.growth import STRETCHES, keeps_rising

SLOTS, RATE = 20_000, 0.3


def stretches(ages):
    return ages.reshape(STRETCHES, SLOTS // STRETCHES, -1).mean(axis=1)


def queue_ages(load, count=100):
    """Independent queues, by Lindley's recursion. The oldest of q tasks has about the age q / p."""
    rng = np.random.default_rng(0)
    born, served = (rng.random((SLOTS, count)) < chance for chance in (RATE, RATE / load))
    walk = np.cumsum(born.astype(int) - served, axis=0)
    return stretches((walk - np.minimum(np.minimum.accumulate(walk), 0)) / RATE)


@pytest.mark.parametrize(("load", "least", "most"), [(0.9, 0, 0), (0.95, 0, 3), (1.1, 97, 100)])
def test_an_overloaded_queue_is_told_from_one_that_is_nearly_so(load, least, most):
    assert least <= keeps_rising(queue_ages(load)).sum() <= most


def test_noise_with_a_long_memory_is_marked_only_with_a_drift():
    ages = np.random.default_rng(0).normal(0, 2, (SLOTS, 100))
    for slot in range(1, SLOTS):
        ages[slot] += 0.995 * ages[slot - 1]  # a standard deviation of 20, over 200 slots
    assert not keeps_rising(stretches(100 + ages)).any()
    assert keeps_rising(stretches(100 + ages + 0.02 * np.arange(SLOTS)[:, None])).all()


@pytest.mark.parametrize(
    ("age", "growing"),
    [
        (lambda t: np.minimum(t, 0.55 * SLOTS), False),  # it has levelled off
        (lambda t: 4 + 50 * (t > 0.9 * SLOTS), False),  # one late excursion
        (lambda t: 5 * t / SLOTS, False),  # a price that is still settling
        (lambda t: np.where(t < 0.2 * SLOTS, 1e4, t / 100), True),  # after a bad start
        (lambda t: np.maximum(t - 0.6 * SLOTS, 0), True),  # a learner that collapses
    ],
)
def test_shapes(age, growing):
    assert keeps_rising(stretches(age(np.arange(SLOTS)))).tolist() == [growing]


@pytest.mark.parametrize("agent", ["max_weight", "max_weight_reversed"])
def test_the_receivers_age_can_diverge_while_no_queue_holds_two_tasks(cli, agent):
    result = dpds.run(f"agent={agent}", "system=one_sender", "slots=500")
    assert result.trace["queue"].max() <= 1
    assert result.summary["queues_growing"] == (agent == "max_weight_reversed")


def test_one_device_that_falls_behind_is_enough(cli):
    system = {"num_devices": 3, "arrivals": {"rate": [0.3, 0.3, 0.02]}}
    system |= {"cpu_max_hz": [2e9, 2e9, 0], "tx_power_max_w": [1, 1, 0]}
    result = dpds.run(agent="lyapunov", system=system, slots=300)
    assert result.devices["aoi_tail"].nlargest(2).iloc[1] < 1
    assert result.summary["queues_growing"]
