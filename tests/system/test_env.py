import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from dpds import DpdsError
from tests.support import simulator


def make(**keywords):
    return gymnasium.make("dpds/MEC-v0", num_devices=3, slots=50, **keywords)


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes():
    check_env(make().unwrapped)


@pytest.mark.filterwarnings("error::UserWarning")
def test_stable_baselines_checker_passes():
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(make())


def test_an_episode_is_the_simulators_and_has_the_stated_reward():
    env = make(overrides=["system/channel=rician"], energy_price=100)
    world = simulator("system.num_devices=3", "system/channel=rician", "seed=7")
    env.reset(seed=7)
    rng = np.random.default_rng(0)
    for slot in range(50):
        action = rng.choice([-1, -0.3, 1], 9).astype(np.float32)  # corners are feasible too
        observation, reward, terminated, truncated, info = env.step(action)
        step = world.step(env.unwrapped.decode(action))
        penalty = 100 * np.maximum(step.energy_j - 0.001, 0)
        assert reward == pytest.approx(-(step.next_state.aoi + penalty).mean())
        assert info["energy_j"].tolist() == step.energy_j.tolist()
        assert (terminated, truncated) == (False, slot == 49)
        assert observation in env.observation_space


def test_bad_input_is_named():
    with pytest.raises(DpdsError, match=r"system\.e_max_watts"):
        make(E_max=1)
    env = make()
    env.reset(seed=0)
    with pytest.raises(DpdsError, match="9 finite numbers"):
        env.unwrapped.step(np.full(9, np.nan))
