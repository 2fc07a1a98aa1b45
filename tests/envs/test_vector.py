import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import SyncVectorEnv

from dpds import DpdsError
from dpds.envs.vector import VectorMECEnv
from tests.envs.own_parts import use

ID, COPIES = "dpds/MEC-v0", 3
# Ten devices, since NumPy sums more than eight numbers in another order.
WORLDS = {
    "paper": {"num_devices": 10, "weights": range(1, 11)},
    "raw": {"observation": "raw", "overrides": ["system/arrivals=bursty", "system/queue=block"]},
    "moving": {"overrides": ["system/mobility=waypoint", "system/channel=correlated"]},
    "own_layouts": {"overrides": ["system=v2/narrow_band"]},
    "one_sender": {"overrides": ["system=one_sender"]},
    "preempt": {"overrides": ["system/queue=preempt", "system/arrivals=periodic"]},
    "newest": {"overrides": ["system=status_updates", "system.link.noise_w_per_hz=1e-18"]},
    "all_at_once": {
        "overrides": ["system/server=shared", "system/link=erasure"],
        "server": {"cpu_hz": 3e8},
        "link": {"success": [0.3, 0.6, 0.9]},
        "queue": {"capacity": 2, "deadline_slots": 3, "carry_over": True},
        "max_senders": 2,
    },
    "own_parts": {"overrides": use(link="Weather", queue="Lottery", server="Moody")},
}


def pair(native=None, sync=None, **keywords):
    """The native environment, and Gymnasium's own of as many single ones."""
    keywords = {"num_devices": 3, "drop_price": 7, "disable_env_checker": True} | keywords
    single = gymnasium.make(ID, **keywords)
    return (
        gymnasium.make_vec(ID, COPIES, **keywords, **(native or {})),
        SyncVectorEnv([lambda: copy.deepcopy(single)] * COPIES, **(sync or {})),
    )


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = [ours[key] for key in theirs], [*theirs.values()]
    if isinstance(theirs, np.ndarray) and theirs.dtype != object:
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        assert ours.tolist() == theirs.tolist()
    else:
        for own, other in zip(ours, theirs, strict=True):
            assert_same(own, other)


def play_both(ours, theirs, steps):
    rng = np.random.default_rng(0)
    for _ in range(steps):
        actions = rng.uniform(-1.5, 1.1, ours.action_space.shape)
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
    return result


@pytest.mark.parametrize("world", WORLDS)
def test_copy_i_is_the_single_environment_with_the_seed_plus_i(world, no_warnings):
    ours, theirs = pair(slots=135, **WORLDS[world])  # past the first block of random draws
    assert type(ours) is VectorMECEnv
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space
    assert_same(ours.reset(seed=0), theirs.reset(seed=0))
    observations = play_both(ours, theirs, 150)[0]
    assert observations in ours.observation_space
    assert len({own.tobytes() for own in observations}) == COPIES


def test_one_copy_and_a_users_link():
    keywords = {"num_devices": 2, "slots": 5, "overrides": use(link="Weather")}
    ours, theirs = (
        gymnasium.make_vec(ID, vectorization_mode=mode, **keywords) for mode in (None, "sync")
    )
    assert_same(ours.reset(seed=4), theirs.reset(seed=4))
    play_both(ours, theirs, 8)


def test_seeds_carry_on_over_many_episodes_and_resets():
    ours, theirs = pair(slots=3)
    for seed in (11, None, [5, None, 2]):
        assert_same(ours.reset(seed=seed), theirs.reset(seed=seed))
        play_both(ours, theirs, 10)


@pytest.mark.skipif(not hasattr(gymnasium.vector, "AutoresetMode"), reason="needs Gymnasium 1.1")
def test_the_other_modes_of_autoreset():
    mode = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    ours, theirs = pair(mode, mode, slots=3)
    assert ours.metadata["autoreset_mode"] == theirs.metadata["autoreset_mode"]
    assert ours.autoreset_mode == theirs.autoreset_mode  # which TorchRL reads
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    assert "final_obs" in play_both(ours, theirs, 9)[4]

    mode = {"autoreset_mode": "Disabled"}
    ours, theirs = pair(mode, mode, slots=3)
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    over = play_both(ours, theirs, 3)[3]
    with pytest.raises(DpdsError, match="Call reset"):
        ours.step(ours.action_space.sample())
    assert_same(*(envs.reset(options={"reset_mask": over}) for envs in (ours, theirs)))


@pytest.mark.parametrize(
    ("keywords", "length"),
    [
        ({"max_episode_steps": 7}, 7),
        ({"max_episode_steps": 1200}, 1200),
        ({"max_episode_steps": 1200, "slots": 9}, 9),
        ({"max_episode_steps": -1}, 1000),
    ],
    ids=str,
)
def test_gymnasiums_statistics_see_episodes_of_the_right_length(keywords, length):
    first = gymnasium.make_vec(ID, 2, num_devices=1, **keywords)
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(gymnasium.make_vec(first.spec))
    envs.reset(seed=0)
    steps = [envs.step(np.ones((2, 3))) for _ in range(length)]
    assert steps[-1][4]["episode"]["l"].tolist() == [length] * 2
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))


def test_a_generator_seeds_every_copy():
    envs = gymnasium.make_vec(ID, 2, num_devices=1, observation="raw")

    def gains(seed):
        envs.np_random = np.random.default_rng(seed)
        return [*envs.reset()[0][:, -1], *envs.reset()[0][:, -1]]

    assert gains(3) == gains(3)
    assert len({*gains(3), *gains(4)}) == 8
    envs.reset(seed=5)
    assert envs.np_random_seed == 5


def test_a_single_environments_spec_makes_the_native_one():
    spec = gymnasium.make(ID, num_devices=2, max_episode_steps=7).spec
    envs = gymnasium.make_vec(spec, 3)
    assert (type(envs), envs.observation_space.shape, envs.slots) == (VectorMECEnv, (3, 8), 7)


def test_each_copy_renders_as_a_single_environment():
    ours, theirs = pair(render_mode="ansi", objective="receiver_age")
    ours.reset(seed=0), theirs.reset(seed=0)
    play_both(ours, theirs, 5)
    assert ours.render() == theirs.render()
    assert "receiver_aoi" in ours.render()[0]


def test_bad_input_is_named():
    envs = gymnasium.make_vec(ID, 2, num_devices=1)
    with pytest.raises(DpdsError, match="Call reset"):
        envs.step(np.zeros((2, 3)))
    for seed in ([1, 2, 3], -1, 0.5):
        with pytest.raises(DpdsError, match="seed must be"):
            envs.reset(seed=seed)
    envs.reset(seed=np.int64(0))
    with pytest.raises(DpdsError, match="reset_mask"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    for actions in (np.zeros(6), np.full((2, 3), np.nan)):
        with pytest.raises(DpdsError, match="2 × 3 finite numbers"):
            envs.step(actions)
    for key, value in (("num_envs", 0), ("num_envs", 10**12), ("autoreset_mode", "never")):
        with pytest.raises(DpdsError, match=key):
            gymnasium.make_vec(ID, **{key: value})
    with pytest.raises(TypeError, match=r"'autoreset_mode'.*goes in vector_kwargs"):
        gymnasium.make_vec(ID, 2, vectorization_mode="sync", autoreset_mode="SameStep")
    with pytest.raises(DpdsError, match="differs from seed to seed"):
        gymnasium.make_vec(ID, 2, drop_price=0, overrides=use(queue="RandomBuffer")).reset(seed=0)
