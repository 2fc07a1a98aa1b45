"""Weights, and devices that differ in their tasks and their chips."""

import numpy as np
import pytest

from dpds import Action
from dpds.agents.deep.fused.check import compare, random_probe
from dpds.bound import lower_bound
from tests.support import CLASSIC, LEARNERS, build, play, simulator, small

UNLIKE = (
    "system.weights=[1,4,2]",
    "system.cycles_per_bit=[500,1000,3000]",
    "system.chip_efficiency=[3e-28,1e-28,2e-29]",
    "system.arrivals.size_min_bits=[1000,20000,60000]",
    "system.arrivals.size_max_bits=[2000,50000,60000]",
)
# Two devices with equal gains, on a band that is too narrow for both.
TWINS = (
    "system.num_devices=2",
    "system.path_loss_exponent=0",
    "system.gain_at_1m=1e-9",
    "system.cpu_max_hz=0",
    "system.bandwidth_hz=7e5",
)


def bound(*overrides):
    world = simulator(*overrides)
    return lower_bound(world.system, world.arrivals, world.channel)


def twins_aoi(*agent):
    """Each twin's tail AoI, with equal weights and then with weights of 9 and 1."""
    for weights in ("1", "[9,1]"):
        aoi, _ = play(*build(*agent, *TWINS, f"system.weights={weights}"), 8000)
        yield aoi[4000:].mean(axis=0)


@pytest.mark.parametrize("agent", LEARNERS)
def test_equal_weights_change_no_trace_and_unequal_ones_do(agent):
    def trace(weights):
        has_no_key = agent in ("lyapunov", "fixed_value", "ppo_offline", *CLASSIC)
        price = [] if has_no_key else ["agent.lambda_init=100"]
        return play(*build(*small(agent), "system.bandwidth_hz=1e6", *price, weights), 100)

    plain = trace("system.weights=1")
    assert np.array_equal(trace("system.weights=[0.7,0.7,0.7]"), plain)
    assert not np.array_equal(trace("system.weights=[1,9,1]"), plain)


@pytest.mark.parametrize("agent", ["fpds", "lyapunov"])
@pytest.mark.learning
def test_knowing_the_weights_lowers_the_weighted_aoi_but_not_below_the_bound(agent):
    blind, aware = (np.average(aoi, weights=[9, 1]) for aoi in twins_aoi(f"agent={agent}"))
    assert bound(*TWINS, "system.weights=[9,1]") < aware < 0.95 * blind


@pytest.mark.learning
def test_dpds_steered_favours_the_device_with_the_larger_weight():
    # It neglects the other so much that the weighted AoI falls only in some seeds.
    blind, aware = twins_aoi("agent=dpds_steered", "agent.hidden_units=32", "agent.batch_size=32")
    assert aware[0] < 0.7 * blind[0]
    assert bound(*TWINS, "system.weights=[9,1]") < np.average(aware, weights=[9, 1])


def test_with_no_band_to_share_the_bound_is_the_weighted_mean_of_each_devices_own():
    alone = "system.tx_power_max_w=0", "system.e_max_watts=0.1", "system.arrivals.rate=0.05"
    keys, values = zip(*(text.split("=") for text in UNLIKE), strict=True)
    columns = zip(*(text.strip("[]").split(",") for text in values), strict=True)
    each = [
        bound(*alone, "system.num_devices=1", *map("{}={}".format, keys, own)) for own in columns
    ]
    together = bound(*alone, "system.num_devices=3", *UNLIKE)
    assert together == pytest.approx(np.average(each, weights=[1, 4, 2]), rel=1e-3)
    assert max(each) > 10 * min(each)


@pytest.mark.parametrize("agent", ["dpds", "addpg", "dpds_steered"])
def test_the_fused_update_matches_autograd(agent):
    learner = build(*small(agent), *UNLIKE, "agent.backend=torch")[1]
    assert [compare(random_probe(learner, 16, seed)) for seed in range(3)] == [None] * 3


def test_each_device_has_its_own_tasks_and_chip():
    world = simulator("system.num_devices=3", "system.arrivals.rate=1", *UNLIKE)
    computing = Action(np.full(3, 1e7), np.zeros(3), np.zeros(3))
    steps = [world.step(computing) for _ in range(200)]
    sizes = np.array([step.arrival_bits for step in steps])
    assert sizes.min(axis=0) == pytest.approx([1000, 20_000, 60_000], rel=0.05)
    assert sizes.max(axis=0) == pytest.approx([2000, 50_000, 60_000], rel=0.05)
    assert steps[1].served_bits == pytest.approx([200, 100, 100 / 3])
    assert steps[1].energy_j == pytest.approx([3e-9, 1e-9, 2e-10], rel=1e-9, abs=0)


def test_with_energy_to_spare_the_optimiser_ends_every_task_at_once():
    world, agent = build("agent=lyapunov", "system.num_devices=3", *UNLIKE)
    for _ in range(100):
        step = world.step(agent.act(world.state))
        assert (step.served_bits == step.state.remaining_bits).all()


def test_one_number_stays_one_number():
    system = simulator().system
    assert (type(system.cycles_per_bit), type(system.chip_efficiency)) == (float, float)


@pytest.mark.parametrize("override", UNLIKE)
def test_a_list_of_the_wrong_length_is_refused_by_name(cli, override):
    key = override.partition("=")[0]
    assert f"{key} lists 3 values" in cli("agent=lyapunov", override, code=2)
