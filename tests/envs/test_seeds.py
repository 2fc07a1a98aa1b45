"""Keys that follow the seed, as `layout_seed` does on the systems of the suite v2."""

import pickle

import gymnasium
import numpy as np
import pytest
from omegaconf import OmegaConf

import dpds
from dpds.api import make_env
from tests.support import simulator

ID = "dpds/MEC-v0"
RAW = {"observation": "raw", "disable_env_checker": True}


@pytest.fixture(autouse=True)
def pick():
    """`${pick:${seed},a,b}` is a for the even seeds, and b for the odd."""
    OmegaConf.register_new_resolver("pick", lambda seed, *values: values[seed % 2])
    yield
    OmegaConf.clear_resolver("pick")


@pytest.mark.parametrize(
    "overrides",
    [
        ["system=v2/narrow_band"],
        ["system=v2/narrow_band", "system.layout_seed=7"],
        ["system.layout_seed=${seed}", "system.area_m='${pick:${system.layout_seed},50,300}'"],
    ],
    ids=["layout", "fixed layout", "through another key"],
)
def test_every_environment_has_the_gains_of_the_run_with_its_seed(overrides):
    pytest.importorskip("pettingzoo")
    overrides = [*overrides, "system.num_devices=2"]
    gains = [simulator(*overrides, f"seed={seed}").state.channel_gain.tolist() for seed in (2, 3)]
    single = pickle.loads(pickle.dumps(gymnasium.make(ID, overrides=overrides, **RAW)))
    assert [single.reset(seed=seed)[0][6:].tolist() for seed in (2, 3)] == gains
    copies = gymnasium.make_vec(ID, 2, overrides=overrides, **RAW)
    assert copies.reset(seed=2)[0][:, 6:].tolist() == gains
    split = dpds.parallel_env(overrides, observation="raw")
    assert [own[3] for own in split.reset(seed=3)[0].values()] == gains[1]


def test_an_environment_that_keeps_its_config_pickles_after_a_sweep(tmp_path):
    env = make_env(["system.cpu_max_hz='${pick:${seed},1e9,2e9}'"], num_devices=1)
    dpds.sweep("hydra.launcher.n_jobs=1", agent="random", slots=5, seed=[0], out=tmp_path / "runs")
    copy = pickle.loads(pickle.dumps(env))
    copy.reset(seed=1)
    assert copy.system.cpu_max_hz == 2e9


def test_an_episode_without_a_seed_has_a_new_layout():
    env, layouts = make_env(["system=v2/narrow_band"], num_devices=2), set()
    for seed in (0, None, None):
        env.reset(seed=seed)
        layouts.add(env.simulator.channel.site.layout_m.tobytes())
    assert len(layouts) == 3


def test_limits_follow_the_seed_except_in_copies_that_share_them():
    keywords = {"num_devices": 1, "overrides": ["system.cpu_max_hz='${pick:${seed},1e9,2e9}'"]}
    env = make_env(**keywords)
    for seed, cpu_hz in [(1, 2e9), (2, 1e9)]:
        env.reset(seed=seed)
        assert env.system.cpu_max_hz == env.decode(np.ones(3)).cpu_hz == cpu_hz
    with pytest.raises(dpds.DpdsError, match=r"system\.cpu_max_hz depends on the seed.*sync"):
        gymnasium.make_vec(ID, 2, **keywords)


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("system.arrivals.rate", "0.5,-1", "system.arrivals.rate must be"),
        ("system.num_devices", "1,2", "follow the seed: system.num_devices"),
        ("system.objective", "head_age,receiver_age", "follow the seed: system.objective"),
        ("slots", "10,20", "slots depends on the seed"),
    ],
)
def test_what_cannot_follow_the_seed_is_named(key, values, message):
    with pytest.raises(dpds.DpdsError, match=message):
        make_env([f"{key}='${{pick:${{seed}},{values}}}'"]).reset(seed=1)
