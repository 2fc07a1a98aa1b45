import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from dpds import DpdsError
from tests.support import simulator


def make(**keywords):
    return gymnasium.make("dpds/MEC-v0", num_devices=3, slots=50, **keywords)


def test_gymnasiums_checker_passes(no_warnings):
    check_env(make().unwrapped)


def test_stable_baselines_checker_passes(no_warnings):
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


def test_an_unknown_keyword_is_pythons_own_error_too():
    """TorchRL offers `frameskip`, and leaves it out on reading just this."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(frameskip=1)


def test_the_id_with_the_packages_name_works_where_dpds_was_not_imported():
    program = "import gymnasium; print(gymnasium.make('dpds:dpds/MEC-v0').spec.id)"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"dpds/MEC-v0"


def test_keywords_may_be_tuples_arrays_and_dicts():
    env = gymnasium.make(
        "dpds/MEC-v0",
        num_devices=np.int64(2),
        e_max_watts=(0.1, np.float64(2e-5)),
        cpu_max_hz=np.array([1e9, 2e9]),
        arrivals={"rate": (0.5, 0.25)},
        energy_price=np.float32(2),
    ).unwrapped
    assert env.system.budget_w.tolist() == [0.1, 2e-5]
    assert env.system.cpu_max_hz.tolist() == [1e9, 2e9]
    assert env.simulator.arrivals.mean_rate().tolist() == [0.5, 0.25]


@pytest.mark.parametrize(
    ("keywords", "length"),
    [
        ({}, 1000),
        ({"slots": 1100}, 1100),
        ({"max_episode_steps": 7}, 7),
        ({"max_episode_steps": 1100, "slots": 1200}, 1100),
        ({"max_episode_steps": 1200, "slots": 9}, 9),
        ({"max_episode_steps": 1200, "overrides": "slots=9"}, 9),
    ],
    ids=str,
)
def test_the_length_of_an_episode(keywords, length):
    first = gymnasium.make("dpds/MEC-v0", num_devices=1, **keywords)
    for env in (first, gymnasium.make(first.spec)):
        env.reset(seed=0)
        ends = [env.step(np.ones(3, dtype=np.float32))[3] for _ in range(length)]
        assert ends.index(True) == length - 1


def test_rendering_shows_the_state():
    text, picture, film = (make(render_mode=m) for m in ("ansi", "rgb_array", "rgb_array_list"))
    for env in (text, picture, film):
        env.reset(seed=0)
        for _ in range(20):
            observation = env.step(np.full(9, -1, dtype=np.float32))[0]
    table = np.loadtxt(text.render().splitlines()[2:])
    np.testing.assert_allclose(table[:, 1:].T, text.unwrapped.simulator.state, rtol=1e-5)
    frame = picture.render()
    coloured = (frame[:, :: frame.shape[1] // 3] != 255).any(axis=2).reshape(4, -1, 3)
    np.testing.assert_allclose(coloured.mean(axis=1).ravel(), observation, atol=0.02)
    np.testing.assert_array_equal(film.render()[-1], frame)
    with pytest.raises(DpdsError, match="render_mode 'movie'"), pytest.warns(UserWarning):
        make(render_mode="movie")
