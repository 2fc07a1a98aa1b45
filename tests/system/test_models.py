"""Batteries, penalties, sampling, stations, stale gains and changes, against exact results."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

import dpds
from dpds import Action, Departure, DpdsError
from dpds.system.arrivals import AtWill
from dpds.system.simulator import Simulator
from dpds.tools import trial
from tests.system.random_worlds import OWN, random_action, world_of

MANY = 400  # independent devices, which stand for as many runs
ALWAYS_FRESH = "system=one_sender", "system.max_senders=null"
TWO_STATIONS = "system.stations_m=[[20,50],[80,50]]"


def idle(world):
    return Action(*np.zeros((3, world.system.num_devices)))


def mean_receiver_age(world, policy, slots=2500, warm=300):
    ages = [world.step(policy(world.state)).state.receiver_aoi for _ in range(slots)]
    return np.mean(ages[warm:])


@pytest.mark.parametrize(
    ("harvest_rate", "success", "thresholds", "exact"),
    [
        (0.1, 1, [0], 11),
        (0.1, 1, [10], 10.212988),
        (0.1, 1, [15, 8], 8.490131),
        (0.1, 1, [17, 14, 12, 10, 7], 7.175384),
        (0.3, 0.7, [0, 0, 0], 5.761905),
        (0.3, 0.7, [8, 6, 3], 4.652319),
    ],
)
def test_a_battery_gives_the_exact_age_of_a_threshold_rule(
    harvest_rate, success, thresholds, exact
):
    """An update takes one unit, 1 mJ. A device sends from an age that depends on its level."""
    world = world_of(
        *(*ALWAYS_FRESH, f"system.num_devices={MANY}", f"system.link.success={success}"),
        *("system/energy=battery", f"system.energy.capacity_j={len(thresholds) / 1000}"),
        *("system.energy.harvest_j=0.001", f"system.energy.harvest_rate={harvest_rate}"),
    )
    by_level = np.array([thresholds[0], *thresholds])  # with an empty battery it is blocked

    def policy(state):
        sends = state.receiver_aoi >= by_level[np.rint(state.battery_j * 1000).astype(int)]
        return Action(0 * sends, 0.1 * sends, 2e7 / MANY * sends)

    assert mean_receiver_age(world, policy) == pytest.approx(exact, rel=0.012)


@pytest.mark.parametrize(("least_gap", "exact"), [(0, 9.6), (4, 9.230769)])
def test_waiting_before_a_sample_gives_the_exact_age(least_gap, exact):
    """A task takes 1 or 9 slots, equally often. Samples are at least `least_gap` slots apart."""

    class ShortOrLong(AtWill):
        def draw(self, start, count):
            return self.rng.choice([1e4, 9e4], (count, MANY))

    keys = "system/arrivals=at_will", "system.objective=receiver_age", f"system.num_devices={MANY}"
    plain, sizes = world_of(*keys), {"size_min_bits": 1, "size_max_bits": 1, "sample_energy_j": 0}
    arrivals = ShortOrLong(site=plain.arrivals.site, rng=np.random.default_rng(0), **sizes)

    def policy(state):
        since_last = np.where(state.queue > 0, state.head_aoi, state.receiver_aoi)
        sample = (state.remaining_bits <= 1e4) & (since_last >= least_gap)
        return Action(np.full(MANY, 1e9), *np.zeros((2, MANY)), sample=sample)

    world = Simulator(plain.system, arrivals, plain.channel)
    assert mean_receiver_age(world, policy) == pytest.approx(exact, rel=0.004)


@pytest.mark.parametrize(
    ("penalty", "weights", "success", "exact"),
    [
        ("power", [1, 6], [0.9, 0.5], 13.865961),
        ("exponential", [4, 1], [0.6, 0.8], 2.864467),
        ("threshold", [1, 3], [0.9, 0.5], 0.180357),
    ],
)
def test_a_penalty_gives_the_exact_cost_of_largest_age_first(penalty, weights, success, exact):
    keys = ["system=one_sender", f"system/penalty={penalty}", f"system.link.success={success}"]
    shape = {"num_devices": 2, "weights": weights, "observation": "raw", "energy_price": 0}
    envs = gymnasium.make_vec("dpds/MEC-v0", 100, overrides=keys, slots=3000, **shape)
    observations, rewards = envs.reset(seed=0)[0], []
    for _ in range(3000):
        ages = observations.reshape(100, -1, 2)[:, envs.features.index("receiver_aoi")]
        sends = 2 * np.eye(2)[ages.argmax(axis=1)] - 1
        observations, reward, *_ = envs.step(np.tile(sends, 3))
        rewards.append(reward)
    assert -np.mean(rewards[50:]) == pytest.approx(exact, rel=0.015)


def test_the_summary_the_trace_and_the_terminal_lead_with_the_penalty(cli):
    keys = (
        "agent=max_age system=one_sender slots=200 system.weights=[1,1,3,3] record.per_device=true"
    )
    shown = cli(*keys.split(), "system/penalty=power", "hydra.run.dir=run")
    run = dpds.load("run")
    ages = run.device_outcomes.query("slot >= 100").receiver_aoi.to_numpy().reshape(-1, 4)
    expected = np.mean(ages**2 * [0.5, 0.5, 1.5, 1.5])
    assert run.summary["penalty_tail"] == pytest.approx(expected)
    assert run.trace.penalty[100:].mean() == pytest.approx(expected)
    assert "penalty" in shown.lower().partition("seed 0")[2].splitlines()[1]


def test_a_battery_replaces_the_budget_and_blocked_slots_are_reported(cli):
    keys = "agent=fpds slots=200 system.num_devices=3"
    harvest = "system/energy=battery", "system.energy.harvest_j=1e-5"
    shown = cli(*keys.split(), *harvest, "record.per_device=true", "hydra.run.dir=run")
    run = dpds.load("run")
    tail = run.device_outcomes.query("slot >= 100")
    assert run.summary["blocked_tail"] == pytest.approx(tail.blocked.mean())
    assert run.summary["battery_j_tail"] == pytest.approx(tail.battery_j.mean())
    assert run.summary["blocked_tail"] > 0 and "blocked" in shown.lower()
    assert [run.summary[key] for key in ("budget_w", "worst_budget_ratio")] == [None, None]
    assert run.summary["ignores"] == ["batteries"]


def test_a_harvest_from_a_file_holds_each_power_until_the_next():
    Path("sun.csv").write_text("time_s,power_0,power_1\n0,100,0\n0.05,0,20\n2,0,0\n")
    keys = "system/energy=trace", f"system.energy.path={Path('sun.csv').resolve()}"
    world = world_of(*keys, "system.energy.unit=mW", "system.num_devices=2", "slots=100")
    for _ in range(8):
        world.step(idle(world))
    assert world.state.battery_j == pytest.approx([5 * 1e-3, 3 * 2e-4])


def test_one_station_in_the_middle_is_the_papers_world():
    keys = "agent=lyapunov", "slots=140", "system.num_devices=4"
    papers, stated = dpds.run(*keys), dpds.run(*keys, "system.stations_m=[[50,50]]")
    assert papers.trace.equals(stated.trace) and stated.summary["ignores"] == []


def test_each_station_has_its_own_path_loss_fading_and_band():
    world = world_of(TWO_STATIONS, "system.num_devices=4", "system.arrivals.rate=1")
    states = [world.step(idle(world)).state for _ in range(4000)]
    away_m = np.linalg.norm(world.channel.site.layout_m - [[[20, 50]], [[80, 50]]], axis=2)
    fading = np.array([state.station_gains for state in states]) / (1e-3 * away_m**-3.8)
    assert fading.mean(axis=0) == pytest.approx(np.ones((2, 4)), abs=0.06)
    assert abs(np.corrcoef(fading[:, 0, 0], fading[:, 1, 0])[0, 1]) < 0.05
    state, nearest = world.state, away_m.argmin(axis=0)
    assert state.channel_gain.tolist() == state.station_gains[nearest, range(4)].tolist()
    assert world.step(idle(world)).action.station.tolist() == nearest.tolist()
    whole_bands = np.zeros(4), np.ones(4), np.array([2e7, 2e7, 0, 0])
    world.step(Action(*whole_bands, station=[0, 1, 0, 0]))
    with pytest.raises(DpdsError, match="bandwidth_hz at station 1 adds up to 40000000"):
        world.step(Action(*whole_bands, station=[1, 1, 0, 0]))
    with pytest.raises(DpdsError, match="station is 2 for device 0"):
        world.step(Action(*whole_bands, station=[2, 1, 0, 0]))


def test_agents_are_shown_old_or_noisy_gains_and_the_link_uses_the_true_ones():
    def play(*words):
        world, rng = world_of("system.num_devices=5", *words), np.random.default_rng(0)
        steps = [world.step(random_action(world.system, rng)) for _ in range(400)]
        return np.array([[step.state.channel_gain, step.served_bits] for step in steps]), world

    (true, world), (late, _) = play(), play("system/observation=delayed")
    noisy, _ = play("system/observation=noisy")
    assert (late[2:, 0] == true[:-2, 0]).all() and (
        late[:2, 0] == world.channel.site.mean_gain
    ).all()
    error_db = 10 * np.log10(noisy[:, 0] / true[:, 0])
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 3), abs=0.2)
    assert (late[:, 1] == true[:, 1]).all() and (noisy[:, 1] == true[:, 1]).all()


@pytest.mark.parametrize("agent", ["fpds", "dpds_shared", "frugal"])
def test_a_change_reaches_the_agent_at_its_slot_and_no_sooner(agent):
    keys = f"agent={agent}", "system=v2/scarce_energy", "system.num_devices=4", "slots=1000"
    change = "slot=300", "rate=0.1", "bandwidth_hz=5e6", "e_max_watts=0.001"
    change = "system/change=step", *(f"system.change.{key}" for key in change)
    steady = dpds.run(*keys[:-1], "slots=300", config_dir=OWN)
    changed = dpds.run(*keys, *change, "record.per_device=true", config_dir=OWN)
    assert changed.trace[:300].equals(steady.trace)
    later = changed.device_trace.query("slot >= 300")
    assert (later.arrival_bits > 0).mean() == pytest.approx(0.1, abs=0.02)
    assert later.groupby("slot").bandwidth_hz.sum().max() == pytest.approx(5e6)
    assert changed.summary["budget_w"] == pytest.approx(0.001)
    assert changed.summary["power_w_tail"] < 0.0013


def test_a_tail_that_holds_the_change_has_the_mean_budget():
    change = "system/change=step", "system.change.slot=90", "system.change.e_max_watts=0.2"
    run = dpds.run("agent=lyapunov", "slots=100", "system.num_devices=2", *change)
    assert run.summary["budget_w"] == pytest.approx(0.8 * 0.1 + 0.2 * 0.2)


def test_rounding_leaves_no_sliver_of_a_task():
    world = world_of(
        f"system.num_devices={MANY}", "system.arrivals.rate=1", "system.cpu_max_hz=1e10"
    )
    third_hz = world.step(idle(world)).arrival_bits / 3 * 1000 / 0.01
    steps = [world.step(Action(third_hz, *np.zeros((2, MANY)))) for _ in range(3)]
    assert [step.outcome.delivered.sum() for step in steps] == [0, 0, MANY]


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("system/queue=leaky system.queue._target_=own_parts.Forgetful", Departure.DROPS),
        ("system.link._target_=own_parts.Crosstalk", Departure.INTERFERENCE | Departure.OTHER_RATE),
    ],
)
def test_what_a_part_does_counts_though_it_declares_otherwise(words, found):
    assert found in world_of(*words.split()).system.departures


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("system/arrivals=at_will", "Add system.objective=receiver_age"),
        ("system.stations_m=[[1,2,3]]", "system.stations_m must list x and y"),
        ("system.stations_m=[]", "system.stations_m must list x and y"),
        ("system.queue.deadline_at_server=true", "needs system.queue.deadline_slots"),
        ("+system/fan=fan system.fan.name=violation", "violation_tail is one of our metrics"),
        ("system/penalty=power system.penalty._target_=own_parts.Logarithm", "from 0 on"),
        (
            "system/change=step system.change.slot=5 system.change.rate=[1,1]",
            "system.change.rate lists 2",
        ),
        ("system/change=step", "system.change.slot needs a value"),
        ("system/change=step system.change.slot=5", "needs a new rate"),
        ("system.energy.capacity_j=1", "a key of system/energy=battery"),
        ("system/energy=battery system.energy.harvest_rate=2", "harvest_rate must be"),
        (
            "system/energy=battery system/change=step system.change.slot=5 "
            "system.change.e_max_watts=1",
            "which this system/energy replaces",
        ),
        ("system/server=moody system.server._target_=own_parts.OneTotal", "each of the 15 devices"),
        (
            "system.queue._target_=own_parts.NewestFirst system.arrivals.rate=1 "
            "system.num_devices=1",
            "a queue has grown beyond 200 tasks",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_name(words, message, monkeypatch):
    monkeypatch.setattr("dpds.system.queues._MOST_TASKS_FOR_KEEP", 200)
    with pytest.raises(DpdsError, match=message):
        world = world_of(*words.split())
        for _ in range(210):
            world.step(idle(world))


def test_a_baseline_leaves_a_users_choice_at_its_default_and_a_change_reaches_the_part():
    change = "system/change=step", "system.change.slot=10", "system.change.e_max_watts=0.5"
    keys = "agent=lyapunov", "+system/fan=fan", "system.fan.name=blower", "system.arrivals.rate=0"
    run = dpds.run(*keys, *change, "slots=20", "system.num_devices=2", config_dir=OWN)
    assert run.summary["blower_tail"] == 1
    assert run.trace.power_w.tolist() == pytest.approx([0.01] * 10 + [0.05] * 10)


def test_a_users_battery_keeps_its_own_rules_in_a_trial_and_hides_its_harvest():
    world = world_of("system/energy=battery", "system.energy._target_=own_parts.Worn")
    assert (
        world.system.energy.harvest_rate is None and Departure.OTHER_PART in world.system.departures
    )
    action = Action(np.full(15, 1e9), *np.zeros((2, 15)))
    for _ in range(10):
        tried, step = trial(world.system, world.state, action), world.step(action)
        assert tried.energy_j[0].tolist() == step.energy_j.tolist()
    assert world.state.wear.max() > 0


def test_with_a_threshold_a_baseline_samples_in_time():
    keys = "system/penalty=threshold", "system.objective=receiver_age", "system/arrivals=at_will"
    run = dpds.run("agent=lyapunov", *keys, "system.num_devices=3", "slots=100")
    assert run.summary["penalty_tail"] < 0.01


@pytest.mark.parametrize(("trained", "tested"), [("budget", "battery"), ("battery", "budget")])
def test_a_baseline_is_evaluated_with_another_source_of_energy(cli, trained, tested):
    keys = "agent=max_age", "system.num_devices=3", "slots=40"
    dpds.run(*keys, f"system/energy={trained}", out="trained")
    cli("evaluate", "trained", f"system/energy={tested}", "--out", "tested")
    assert dpds.load("tested").summary["aoi_tail"] < 1
