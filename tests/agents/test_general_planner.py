"""The planner that knows a world only through trials, and the baselines that act through it."""

import itertools

import numpy as np
import pytest

import dpds
from dpds.agents.general.actions import Actions
from dpds.agents.general.clearing import clear
from dpds.agents.general.menu import PLAN, UNITS
from dpds.config.build import World, build_agent
from dpds.tools import BatteryPrices, Planner, SlotOptimiser, energy_j, trial
from tests.support import ROOT, build, play
from tests.system.random_worlds import config_of, overrides, world_of


def random_menu(rng, count, candidates):
    """Costs, and plans of which the first two are silent."""
    plans = np.zeros((len(PLAN), 8, count))
    plans[PLAN.units, 2:] = rng.integers(1, UNITS + 1, (6, count))
    plans[PLAN.candidate] = rng.integers(candidates, size=(8, count))
    cost = rng.random((8, count)) - plans[PLAN.units] / UNITS
    cost[1:][rng.random(cost[1:].shape) < 0.1] = np.inf
    return cost, plans


def least_cost(cost, plans, places, units=UNITS, only=None):
    """By brute force, over the choices that fit in each candidate's cell."""
    count = cost.shape[1]
    choices = np.array(only or list(itertools.product(range(len(cost)), repeat=count)))
    taken, cell = (plans[row][choices, range(count)] for row in (PLAN.units, PLAN.candidate))
    here = np.array([taken * (cell == 0), taken * (cell == 1)])
    fits = ((here.sum(axis=2) <= units) & ((here > 0).sum(axis=2) <= places)).all(axis=0)
    return np.where(fits, cost[choices, range(count)].sum(axis=1), np.inf).min()


@pytest.mark.parametrize(
    ("cells", "places", "mean_gap"), [(1, 1, 0), (1, 2, 0), (1, 4, 0), (2, 4, 0.1)]
)
def test_clearing_against_brute_force(cells, places, mean_gap):
    rng, gaps = np.random.default_rng(places), []
    for _ in range(12):
        cost, plans = random_menu(rng, 3, cells)
        chosen, _ = clear(cost, plans, np.arange(cells)[:, None].repeat(3, axis=1), places)
        found = least_cost(cost, plans, places, only=[chosen])
        gaps.append(found - least_cost(cost, plans, places))
    assert np.mean(gaps) <= mean_gap + 1e-12


@pytest.mark.parametrize("places", [1, 2, 3, 4])
def test_a_rent_is_what_the_others_lose(places):
    rng = np.random.default_rng(places)
    for _ in range(4):
        cost, plans = random_menu(rng, 4, 1)
        cost[2:, 3] = np.inf  # a device that does not bid has rents too
        _, rents = clear(cost, plans, np.zeros((1, 4), np.int64), places)
        for device, units in itertools.product(range(4), (1, 7, UNITS)):
            others = np.delete(cost, device, axis=1), np.delete(plans, device, axis=2)
            lost = least_cost(*others, places - 1, UNITS - units) - least_cost(*others, places)
            assert rents[device, 0, units] == pytest.approx(lost, abs=1e-12)


@pytest.mark.parametrize("system", ["paper", "v2/narrow_band"])
def test_a_plan_ends_its_task_with_nearly_the_least_energy(system):
    world = world_of(f"system={system}", "system.arrivals.rate=1")
    system, off = world.system, np.zeros(world.system.num_devices)
    state = world.step(dpds.Action(off, off, off)).next_state
    plans = np.zeros((len(PLAN), 401, len(off)))
    plans[PLAN.units], plans[PLAN.amount] = 15, 1
    plans[PLAN.cpu] = np.linspace(-1, 1, 401)[:, None]
    action = Actions(system, system.records(), state, system.bandwidth_hz / UNITS).of(plans)
    tried = trial(system, state, action, alone=True)
    energy = np.where(tried.delivered, tried.energy_j, np.inf)
    can_end = np.isfinite(energy.min(axis=0))
    assert can_end.mean() > 0.7
    assert energy[200, can_end] == pytest.approx(energy.min(axis=0)[can_end], rel=0.003)


def test_at_its_own_rents_each_device_would_choose_about_the_same():
    world, agent = build("agent=lyapunov", "system=v2/two_senders")
    planner, price, same = Planner(world.system), np.full(10, 500.0), []
    for _ in range(60):
        state = world.state
        action = planner.solve(state, price, lambda _, tried: 3.0 * tried.state.queue)
        bought, _ = planner.at_rents(
            state, price, lambda _, tried: 3.0 * tried.state.queue, planner.rents
        )
        same += [*((action.tx_power_w > 0) == (bought.tx_power_w > 0))[state.queue > 0]]
        world.step(agent.act(state))
    assert np.mean(same) > 0.85


def test_it_sends_no_more_than_a_server_can_end():
    """Five tasks of 30,000 bits, and room for three. Were all sent, none would end."""
    sizes = "system.arrivals.size_min_bits=3e4", "system.arrivals.size_max_bits=3e4"
    server = "system/server=shared", "system.server.cpu_hz=1e10", "system.cpu_max_hz=0"
    world = world_of("system.num_devices=5", "system.arrivals.rate=1", *sizes, *server)
    state = world.step(dpds.Action(*np.zeros((3, 5)))).next_state
    planner = Planner(world.system)
    action = planner.solve(state, np.full(5, 50.0), lambda _, tried: 1.0 * tried.state.aoi)
    assert world.step(action).outcome.delivered.sum() == 3
    assert planner.rents.bit[0] * 3e4 == pytest.approx(2, rel=0.2)  # the age that a task saves


def test_in_the_papers_world_it_comes_near_the_optimiser():
    world, agent = build("agent=lyapunov", "system=v2/narrow_band")
    system, price, totals = world.system, np.full(10, 2000.0), np.zeros(2)
    planner, optimiser = Planner(system), SlotOptimiser(system, 2)
    for _ in range(100):
        state = world.state

        def value(_, tried, state=state):
            return 3.0 * (tried.state.queue == state.queue) * (state.queue > 0)

        optimiser.counts[:], optimiser.value[:, 0] = 1 + (state.queue > 0), 3.0
        optimiser.bits[:, 1] = state.remaining_bits
        actions = planner.solve(state, price, value), optimiser.solve(price, state.channel_gain)
        for k, action in enumerate(actions):
            totals[k] += (
                price * energy_j(system, action) + value(action, trial(system, state, action))
            ).sum()
        world.step(agent.act(state))
    assert totals[0] == pytest.approx(totals[1], rel=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_in_any_world_an_agent_delivers_and_is_never_blocked(seed):
    agent = ("fixed_value", "max_weight", "round_robin", "lyapunov", "pds_general")[seed % 5]
    words = [word for word in overrides(seed) if "change" not in word]
    config = config_of(*words, f"agent={agent}")
    world = World(config).simulator(0)
    agent, delivered = build_agent(config, world.system), 0
    for _ in range(100):
        step = world.step(agent.act(world.state))
        agent.learn(step)
        assert not np.any(step.records.get("blocked", 0))
        delivered += step.outcome.delivered.sum()
    assert delivered > 20


@pytest.mark.parametrize("limit", ["null", 2, 9])
def test_many_devices_share_the_bands_and_the_places(limit):
    words = (
        "system.num_devices=120",
        "system.stations_m=[[30,50],[70,50]]",
        f"system.max_senders={limit}",
    )
    world, agent = build("agent=lyapunov", *words)
    aoi, _ = play(world, agent, 12)  # the simulator refuses an action that does not fit
    assert aoi.mean() < 1 or limit != "null"


def test_a_crowded_station_is_relieved():
    stations = "system.stations_m=[[50,50],[50,51]]", "system.bandwidth_hz=2e6"
    world, agent = build("agent=lyapunov", *stations, "system.arrivals.rate=1")
    play(world, agent, 5)
    action = agent.act(world.state)
    assert [action.bandwidth_hz[action.station == s].sum() for s in (0, 1)] == pytest.approx(
        [2e6] * 2
    )


def test_under_interference_it_plans_for_what_the_devices_get_together():
    words = "system/link=noma", "system.num_devices=6", "system.arrivals.rate=1"
    world = world_of(*words, "system.bandwidth_hz=1e6", folder=ROOT / "examples/noma")
    state = world.step(dpds.Action(*np.zeros((3, 6)))).next_state
    action = Planner(world.system).solve(state, np.ones(6), lambda _, tried: tried.state.queue)
    assert world.step(action).outcome.delivered.sum() >= 1


def test_battery_prices_find_the_price_at_which_a_device_spends_its_harvest():
    """A device that draws 1/√λ joules, and harvests 1 mJ on average, settles near λ = 1e6."""
    world = world_of("system/energy=battery", "system.num_devices=20")
    prices, off, levels = BatteryPrices(world.system), np.zeros(20), []
    for _ in range(3000):
        power_w = np.minimum(prices.values**-0.5 / 0.01, 1)
        prices.follow(world.step(dpds.Action(off, power_w, off)))
        levels.append(world.state.battery_j / prices.size_j)
    assert np.mean(levels[1500:]) == pytest.approx(0.7, abs=0.05)
    assert np.exp(np.log(prices.base).mean()) == pytest.approx(1e6, rel=0.5)


@pytest.mark.parametrize("agent", ["lyapunov", "fixed_value"])
def test_a_larger_battery_is_no_worse(agent):
    def aoi(capacity_j):
        world = "system.num_devices=3", "system/energy=battery", "slots=300"
        return dpds.run(
            f"agent={agent}", *world, f"system.energy.capacity_j={capacity_j}"
        ).trace.aoi

    assert aoi(1000).mean() < 1.1 * aoi(0.02).mean()


def test_a_device_past_the_threshold_is_still_served():
    world = "system=sampling", "system.num_devices=3", "system.penalty.slots=3", "slots=400"
    run = dpds.run("agent=lyapunov", "system/penalty=threshold", *world, "seed=1")
    assert run.summary["worst_receiver_aoi_tail"] < 20
    strictest = "system/penalty=threshold", "system.penalty.slots=0", "slots=100"
    assert dpds.run("agent=lyapunov", *strictest).summary["penalty_tail"] < 0.4
