"""dpds/Device-v0, and the run of a policy that was trained on it."""

import functools
import runpy
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import dpds
from dpds.agents.device.features import FEATURES, could_be_observed
from dpds.config.suite import systems_named
from tests.runs.single.test_resume import results
from tests.support import ROOT

CHANGE = ("system/change=step", "system.change.slot=15", "system.change.bandwidth_hz=1e6")


def make(**keywords):
    return gymnasium.make_vec("dpds/Device-v0", **keywords)


def play(envs, policy, slots, seed=0):
    """Each slot's observations, rewards and info."""
    observations, _ = envs.reset(seed=seed)
    played = []
    for _ in range(slots):
        seen = observations
        observations, rewards, _, _, info = envs.step(policy(seen))
        played.append({"seen": seen, "reward": rewards, **info})
    return {key: np.array([slot[key] for slot in played]) for key in played[0]}


class Linear:
    """A policy that depends on every feature."""

    features = FEATURES

    def __call__(self, observations):
        return np.tanh(observations @ np.random.default_rng(0).normal(0, 0.1, (len(FEATURES), 3)))


class Renamed(Linear):
    features = (FEATURES[1], FEATURES[0], *FEATURES[2:])


def nameless(observations):
    return Linear()(observations)


def external(policy, action="worth"):
    return "agent=external", f"agent.policy={__name__}.{policy}", f"agent.action={action}"


@pytest.mark.parametrize("action", ["worth", "raw"])
def test_every_system_of_the_open_suite_has_the_same_spaces(action):
    envs = make(systems=["open", "v2/erasures"], action=action)
    assert envs.world_of.max() == len(systems_named("open")) == 8
    rng = np.random.default_rng(0)
    played = play(envs, lambda seen: rng.uniform(-1, 1, (len(seen), 3)), 12)
    assert all(seen in envs.observation_space for seen in played["seen"])
    assert all(map(could_be_observed, played["seen"]))
    assert (played["reward"] <= 0).all() and played["energy_j"].sum() > 0


def test_no_feature_has_a_unit():
    """The same world, in which a bit is a thousandth of what it was, and a joule is a tenth."""
    bits = {"arrivals": {"size_min_bits": 2e7, "size_max_bits": 5e7}, "cycles_per_bit": 1}
    joules = {"e_max_watts": 1.0, "tx_power_max_w": 10, "noise_w": 1e-10, "chip_efficiency": 1e-27}
    usual = play(make(num_devices=3, bandwidth_hz=2e6, action="raw"), Linear(), 30)
    other = play(
        make(num_devices=3, bandwidth_hz=2e9, action="raw", **bits, **joules), Linear(), 30
    )
    assert other["seen"] == pytest.approx(usual["seen"], abs=1e-4)
    assert other["energy_j"] == pytest.approx(10 * usual["energy_j"], rel=1e-3)


def test_a_lone_device_pays_its_next_age_and_its_energy_at_the_price_that_it_saw():
    played = play(make(num_devices=1, e_max_watts=0.01, action="raw"), Linear(), 6)
    price = np.exp(2 * played["seen"][..., FEATURES.index("energy_price")])
    expected = played["weighted_aoi"][1:] + (price * played["energy_j"] / played["budget_j"])[:-1]
    known = price[:-1] < np.exp(5.9)  # beyond this the feature is clipped
    assert known.sum() > 2
    assert -played["reward"][:-1][known] == pytest.approx(expected[known], rel=1e-4)


def test_the_relative_reward_compares_with_the_mean_of_the_earlier_costs():
    played = play(make(systems="v2/classic", relative_reward=True), Linear(), 20)
    usual = played["cost"][:-1].mean(axis=0)
    assert played["reward"][-1] == pytest.approx((usual - played["cost"][-1]) / (usual + 0.1))


@pytest.mark.parametrize(
    ("action", "world"),
    [
        ("worth", ("system=v2/narrow_band", *CHANGE)),
        ("worth", ("system=open/solar_sensors",)),
        ("raw", ("system=open/three_stations", "system.offloading=whole")),
    ],
)
def test_a_run_repeats_the_episode_and_resumes_exactly(cli, action, world):
    system, *overrides = world
    envs = make(systems=system.partition("=")[2], overrides=overrides, seeds=[7], action=action)
    played = play(envs, Linear(), 40)
    keys = *external("Linear", action), *world, "seed=7", "record.per_device=true"
    run = dpds.run(*keys, "slots=40")
    assert run.device_trace["energy_j"].tolist() == pytest.approx(played["energy_j"].ravel())
    assert run.summary["track"] == ("direct" if action == "raw" else "optimiser") + ", pretrained"
    dpds.run(*keys, "slots=21", out="cut")
    cli("resume", "cut", "slots=40")
    assert results("cut") == results(run.folder)


def test_episodes_have_only_the_given_seeds_and_num_envs_repeats_the_worlds():
    envs = make(num_envs=12, num_devices=2, seeds=[3, 4], slots=5)
    assert envs.num_envs == 12
    first_slots = np.concatenate([envs.reset(seed=s)[0].reshape(6, -1) for s in range(4)])
    assert len(np.unique(first_slots, axis=0)) == 2


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"num_envs": 7}, "these systems have 15 devices"),
        ({"num_envs": 15 * 10**9}, "num_envs"),
        ({"action": "price"}, "action"),
        ({"seeds": []}, "seeds"),
        ({"seeds": [-1]}, "seeds"),
        ({"systems": "v2/nowhere"}, "nowhere"),
        ({"energy_price": 1}, "energy_price"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(dpds.DpdsError, match=words):
        make(**keywords)


def test_one_device_alone_is_refused():
    with pytest.raises(dpds.DpdsError, match="make_vec"):
        gymnasium.make("dpds/Device-v0")


def test_a_policy_is_checked_by_the_names_of_its_features(cli):
    assert "has queue as its feature 1" in cli(*external("Renamed"), code=2)
    assert "does not name its features" in cli(*external("nameless"), code=2)
    assert "agent.per_device" in cli(*external("Linear"), "agent.per_device=true", code=2)
    trusted = dpds.run(*external("nameless"), "agent.trust_features=true", "slots=20")
    assert trusted.trace.equals(dpds.run(*external("Linear"), "slots=20").trace)


def test_a_policy_is_marked_where_our_own_of_this_environment_are():
    def ignores(*agent):
        return dpds.run(*agent, "system/observation=noisy", "slots=2").summary["ignores"]

    assert ignores(*external("Linear")) == ignores("agent=ppo_offline") != []


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_stable_baselines_gets_the_end_of_an_episode(mode):
    pytest.importorskip("stable_baselines3")
    from dpds.envs.for_sb3 import SB3VecEnv

    envs = SB3VecEnv(make(num_devices=2, seeds=[0], slots=3, autoreset_mode=mode))
    first, actions = envs.reset(), np.zeros((2, 3))
    *_, (observations, _, over, infos) = (envs.step(actions) for _ in range(3))
    longer = play(make(num_devices=2, seeds=[0]), lambda _: actions, 4)
    assert over.all() and (observations == first).all()
    assert (infos[1]["terminal_observation"] == longer["seen"][3, 1]).all()


def test_a_model_runs_on_another_system_unless_it_saw_other_observations(cli):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import VecNormalize

    from dpds.envs.for_sb3 import SB3VecEnv

    def trained(envs):
        return sb3.PPO("MlpPolicy", envs, n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)

    model = trained(SB3VecEnv(make(num_devices=2)))
    model.save("plain.zip")
    keys = "agent=external", "system=harvesting", "slots=20", "record.per_device=true"
    envs = make(systems="harvesting", seeds=[0])
    played = play(envs, lambda seen: model.predict(seen, deterministic=True)[0], 20)
    run = dpds.run(*keys, "agent.path=plain.zip")
    assert run.device_trace["energy_j"].tolist() == pytest.approx(played["energy_j"].ravel())
    assert "Remove agent.action" in cli(*keys, "agent.path=plain.zip", "agent.action=raw", code=2)

    model.observation_space.features = Renamed.features
    model.save("renamed.zip")
    assert "as its feature 1" in cli(*keys, "agent.path=renamed.zip", code=2)

    normalised = VecNormalize(SB3VecEnv(make(num_devices=2)))
    trained(normalised).save("normalised.zip")
    normalised.save("means.pkl")
    assert "agent.statistics" in cli(*keys, "agent.path=normalised.zip", code=2)
    cli(*keys, "agent.path=normalised.zip", "agent.statistics=means.pkl")


def test_the_example_ends_on_the_leaderboard(monkeypatch, sheets):
    pytest.importorskip("stable_baselines3")
    short = functools.partial(
        dpds.benchmark, "hydra.launcher.n_jobs=1", rivals=[], slots=20, seed=0
    )
    monkeypatch.setattr(dpds, "benchmark", short)
    monkeypatch.setattr(sys, "argv", ["", "1", "classic"])
    runpy.run_path(ROOT / "examples/train_and_rank.py")
    (path,) = Path().glob("**/leaderboard.csv")
    board = pd.read_csv(path).set_index("agent")
    assert board.loc["external (path=my_ppo.zip)", "track"] == "optimiser, pretrained"


@pytest.mark.parametrize("method", ["ppo", "sac"])
def test_the_saved_actor_is_the_trained_one(monkeypatch, method):
    pytest.importorskip("stable_baselines3")
    from dpds.agents.device.offline import Actor
    from examples import train_offline

    monkeypatch.setattr(train_offline, "SUITES", ["v2/classic"])
    settings = train_offline.SETTINGS[method] | {"batch_size": 32, "learning_starts": 16}
    if method == "ppo":
        del settings["learning_starts"]
    model = train_offline.train(method, 8, settings, seed=0, device="cpu")
    train_offline.save(model, Path("actor.npz"))
    seen = make(systems="harvesting").reset(seed=0)[0]
    expected, _ = model.predict(seen, deterministic=True)
    assert abs(expected).max() > 0.005
    assert Actor("actor.npz")(seen).clip(-1, 1) == pytest.approx(expected, abs=0.002)


def test_the_shipped_weights_have_learnt_something():
    def aoi(agent):
        return dpds.run(f"agent={agent}", "system=v2/expiring_tasks", "slots=600").summary[
            "weighted_receiver_aoi_tail"
        ]

    assert max(aoi("ppo_offline"), aoi("sac_offline")) < 0.93 * aoi("offline_untrained")
