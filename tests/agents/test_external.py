import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, RescaleAction, TransformObservation

import dpds
from tests.data.plugins import plugin_policies as policies
from tests.runs.single.test_resume import results
from tests.support import PLUGINS

EXTERNAL = ("agent=external", "system.num_devices=3", "slots=40")


def make(**keywords):
    keywords = {"num_devices": 3, "slots": 40, "disable_env_checker": True} | keywords
    return gymnasium.make("dpds/MEC-v0", **keywords)


def in_the_environment(policy, **keywords):
    """The AoI and the energy of each slot and device."""
    env, history = make(**keywords), []
    observation, _ = env.reset(seed=5)
    for _ in range(40):
        observation, *_, info = env.step(policy(observation))
        history += zip(info["aoi"], info["energy_j"], strict=True)
    return history


def as_an_agent(*overrides):
    run = dpds.run(*EXTERNAL, "seed=5", "record.per_device=true", *overrides, config_dir=PLUGINS)
    return [*zip(run.device_trace.aoi, run.device_trace.energy_j, strict=True)]


@pytest.mark.parametrize("kind", ["scaled", "raw"])
def test_a_callable_plays_as_it_does_in_the_environment(kind):
    expected, chosen = (
        in_the_environment(policies.eager, observation=kind),
        f"agent.observation={kind}",
    )
    assert as_an_agent("agent.policy=plugin_policies.eager", chosen) == expected
    own = "agent.policy=plugin_policies.eager_devices", "agent.per_device=true"
    assert as_an_agent(*own, chosen) == expected


@pytest.mark.parametrize(
    ("algorithm", "keywords"),
    [
        ("PPO", {}),
        ("A2C", {"use_sde": True}),
        ("SAC", {"buffer_size": 1}),
        ("DDPG", {"buffer_size": 1}),
    ],
)
def test_a_model_of_stable_baselines_plays_as_it_does_in_the_environment(algorithm, keywords):
    kind = getattr(pytest.importorskip("stable_baselines3"), algorithm)
    model = kind("MlpPolicy", make(), policy_kwargs={"net_arch": [8]}, seed=0, **keywords)
    model.save("model.zip")
    expected = in_the_environment(lambda seen: model.predict(seen, deterministic=True)[0])
    assert as_an_agent("agent.path=model.zip") == expected


def test_a_model_for_one_device_can_be_shared_by_all():
    model = pytest.importorskip("stable_baselines3").PPO("MlpPolicy", make(num_devices=1), seed=0)
    model.save("model.zip")
    expected = in_the_environment(
        lambda seen: model.predict(seen.reshape(4, 3).T.copy(), deterministic=True)[0].T.ravel()
    )
    assert as_an_agent("agent.path=model.zip", "agent.per_device=true") == expected


def test_a_model_that_does_not_fit_is_refused(cli, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    for env, message in [
        (make(num_devices=2), "for 2 devices, not 3. Set system.num_devices=2"),
        (make(num_devices=1), "Set agent.per_device=true"),
        (make(observation="raw"), "Set agent.observation=raw"),
        (RescaleAction(make(), np.float32(0), np.float32(1)), "not the environment's"),
        (VecNormalize(DummyVecEnv([make])), "under VecNormalize"),
    ]:
        sb3.A2C("MlpPolicy", env, seed=0).learn(10).save("model.zip")
        assert message in cli(*EXTERNAL, "agent.path=model.zip", code=2)
    (tmp_path / "model.zip").write_text("weights")
    assert "cannot load" in cli(*EXTERNAL, "agent.path=model.zip", code=2)
    assert not (tmp_path / "outputs").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "needs agent.path=MODEL.zip"),
        ("agent.policy=plugin_policies.missing", "cannot load plugin_policies.missing"),
        ("agent.policy=plugin_policies.Misspelt", "Misspelt.saved names 'mod'"),
        ("agent.policy=plugin_policies.eager agent.statistics=two.npy", "agent.path alone"),
        ("agent.policy=math.pi", "cannot be called"),
        ("agent.policy=plugin_policies.pair", "num_devices=3, an action must be 9 finite"),
        ("agent.policy=plugin_policies.linear agent.path=two.npy", "made for system.num_devices=3"),
    ],
)
def test_a_callable_that_cannot_work_is_named(cli, words, message):
    np.save("two.npy", np.zeros((6, 8)))
    assert message in cli("-cd", PLUGINS, *EXTERNAL, *words.split(), code=2)


@pytest.mark.parametrize("name", ["Moody", "moody", "moody.__call__", "Listed", "Network"])
def test_a_policy_with_memory_resumes_exactly_and_starts_each_run_anew(cli, name):
    overrides = *EXTERNAL, f"agent.policy=plugin_policies.{name}"
    dpds.run(*overrides, "slots=17", out="cut", config_dir=PLUGINS)
    cli("resume", "cut", "slots=40")
    assert results("cut") == results(dpds.run(*overrides, config_dir=PLUGINS).folder)


LOADERS = """
import functools
import numpy as np
import torch

def counting(path):
    calls = 0
    def policy(observation):
        nonlocal calls
        calls += 1
        return np.full(9, -calls / 40)
    return lambda observation: policy(observation)

def remembering(path):
    def policy(seen, observation):
        seen.append(observation)
        return np.full(9, -len(seen) / 40)
    return functools.partial(policy, [])

def scheduled(path):
    levels = (slot / 40 for slot in range(40))
    return lambda observation: np.full(9, next(levels))

def steady(path):
    matrix, network = np.load(path), torch.nn.Linear(9, 9)
    return lambda observation: network(torch.tensor(matrix @ observation).float()).detach()
"""


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("counting", "policy.calls"),
        ("remembering", "argument 0"),
        ("scheduled", "levels"),
        ("steady", None),
    ],
)
def test_a_loaded_function_resumes_exactly_or_is_refused(cli, tmp_path, name, lost):
    (tmp_path / f"{name}_loader.py").write_text(LOADERS)
    np.save("matrix.npy", np.eye(9, 12))
    overrides = *EXTERNAL, f"agent.policy={name}_loader.{name}", "agent.path=matrix.npy"
    dpds.run(*overrides, "slots=17", out="cut")
    if lost:
        assert f"cannot restore its {lost}." in cli("resume", "cut", "slots=40", code=2)
    else:
        cli("resume", "cut", "slots=40")
        assert results("cut") == results(dpds.run(*overrides).folder)


def test_a_run_knows_its_policys_file_and_can_be_evaluated(cli):
    np.save("matrix.npy", np.eye(9, 12))
    loader = "agent.policy=plugin_policies.linear", "agent.path=matrix.npy"
    run = dpds.run(*EXTERNAL, *loader, out="run", config_dir=PLUGINS)
    cli("evaluate", "run", "seed=0", "hydra.run.dir=again")
    assert dpds.load("again").summary["aoi_mean"] == run.summary["aoi_mean"]
    np.save("matrix.npy", -np.eye(9, 12))
    assert "has changed since the run began" in cli("resume", "run", "slots=50", code=2)


def trained(algorithm="A2C", normalise=None, wrap=gymnasium.Wrapper, **keywords):
    """Write model.zip, again.zip (loaded and saved again) and, with `normalise`, model.pkl."""
    kind = getattr(pytest.importorskip("stable_baselines3"), algorithm)
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    env = DummyVecEnv([lambda: wrap(make(**keywords))])
    if normalise is not None:
        env = VecNormalize(env, **normalise)
    small = {"buffer_size": 50} if algorithm == "SAC" else {}
    model = kind("MlpPolicy", env, policy_kwargs={"net_arch": [8]}, seed=0, **small).learn(20)
    model.save("model.zip")
    kind.load("model.zip", env=env).save("again.zip")
    if normalise is not None:
        env.save("model.pkl")
    return model, env


@pytest.mark.parametrize(("algorithm", "kind"), [("A2C", "scaled"), ("SAC", "raw")])
def test_a_normalised_model_plays_with_its_statistics_and_only_so(cli, algorithm, kind):
    model, env = trained(algorithm, {}, observation=kind)
    expected = in_the_environment(
        lambda seen: model.predict(env.normalize_obs(seen), deterministic=True)[0], observation=kind
    )
    chosen = f"agent.observation={kind}"
    for path in ("agent.path=model.zip", "agent.path=again.zip"):
        assert as_an_agent(path, chosen, "agent.statistics=model.pkl") == expected
    model._last_obs = np.abs(model._last_obs) % 1  # as if every part had been above its mean
    model.save("model.zip")
    assert "Set agent.statistics" in cli(*EXTERNAL, chosen, "agent.path=model.zip", code=2)
    # An off-policy model that was saved again does not tell, and so gets a warning.
    code = 0 if algorithm == "SAC" else 2
    assert "et agent.statistics" in cli(*EXTERNAL, chosen, "agent.path=again.zip", code=code)


@pytest.mark.parametrize(
    ("algorithm", "normalise", "paths"),
    [
        ("A2C", None, ["model.zip", "again.zip"]),
        ("SAC", None, ["model.zip", "again.zip"]),
        ("A2C", {"norm_obs": False}, ["model.zip"]),
    ],
)
def test_a_model_that_saw_our_own_observations_needs_no_statistics(algorithm, normalise, paths):
    model, _ = trained(algorithm, normalise)
    expected = in_the_environment(lambda seen: model.predict(seen, deterministic=True)[0])
    for path in paths:
        assert as_an_agent(f"agent.path={path}") == expected


def test_statistics_that_are_not_the_models_are_refused(cli):
    def refusal(path):
        return cli(*EXTERNAL, "agent.path=model.zip", f"agent.statistics={path}", code=2)

    trained(normalise={}, num_devices=2)[1].save("two.pkl")
    trained(normalise={})
    assert "is for the observations Box(0.0, 1.0, (8,)" in refusal("two.pkl")
    assert "Cannot load" in refusal("again.zip")
    trained()
    assert "has norm_obs=True, and" in refusal("model.pkl")


def test_a_class_that_holds_a_model_and_its_statistics_resumes_exactly(cli):
    trained(normalise={})
    overrides = *EXTERNAL, "agent.policy=plugin_policies.Normalising", "agent.path=model.zip"
    dpds.run(*overrides, "slots=17", out="cut", config_dir=PLUGINS)
    cli("resume", "cut", "slots=40")
    assert results("cut") == results(dpds.run(*overrides, config_dir=PLUGINS).folder)


def test_a_model_of_as_many_other_features_is_refused(cli):
    baselines = pytest.importorskip("stable_baselines3")
    deadline, receiver = "system.queue.deadline_slots=2", "system.objective=receiver_age"
    env = make(overrides=[deadline], drop_price=1)
    baselines.A2C("MlpPolicy", env).save("named.zip")
    refusal = cli(*EXTERNAL, "agent.path=named.zip", receiver, code=2)
    assert "channel_gain, newest_aoi, and this world has" in refusal
    model = baselines.A2C("MlpPolicy", FlattenObservation(env))  # which makes a space of its own
    model.save("unnamed.zip")
    assert "agent.trust_features=true" in cli(*EXTERNAL, "agent.path=unnamed.zip", deadline, code=2)
    expected = in_the_environment(
        lambda seen: model.predict(seen, deterministic=True)[0], overrides=[deadline], drop_price=1
    )
    assert as_an_agent("agent.path=unnamed.zip", deadline, "agent.trust_features=true") == expected


@pytest.mark.parametrize(
    ("algorithm", "change", "normalise"),
    [
        ("A2C", lambda seen: 2 * seen - 1, None),
        ("A2C", lambda seen: seen / 2, {}),
        ("SAC", np.sqrt, None),
    ],
    ids=["shifted", "halved and normalised", "root"],
)
def test_a_model_from_behind_a_wrapper_that_keeps_the_space_is_refused(
    cli, algorithm, change, normalise
):
    def wrap(env):
        return TransformObservation(env, change, None)

    trained(algorithm, normalise, wrap, arrivals={"rate": 1}, cpu_max_hz=0, tx_power_max_w=0)
    statistics = [] if normalise is None else ["agent.statistics=model.pkl"]
    assert "a wrapper had changed" in cli(*EXTERNAL, "agent.path=model.zip", *statistics, code=2)


def test_a_model_plays_in_the_world_that_it_was_trained_in_and_is_refused_in_another():
    baselines = pytest.importorskip("stable_baselines3")
    world = ["system=status_updates", "system.num_devices=2", "system.max_senders=1", "slots=30"]
    env = gymnasium.make("dpds/MEC-v0", overrides=world)
    model = baselines.A2C("MlpPolicy", env, seed=0).learn(10)
    model.save("model.zip")
    run = dpds.run("agent=external", "agent.path=model.zip", *world)
    (observation, _), watts = env.reset(seed=0), []
    for _ in range(30):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        watts.append(info["energy_j"].mean() / 0.01)
    assert run.trace.power_w.tolist() == pytest.approx(watts)
    assert run.summary["ignores"] == []
    with pytest.raises(dpds.DpdsError, match="6 features for each device, and this one has 4"):
        dpds.run("agent=external", "agent.path=model.zip", "system.num_devices=2")
