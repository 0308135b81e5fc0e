"""Our environments under other libraries' wrappers and collectors."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers import vector as theirs

import cbenv
from cbenv.task.batch import GazeBatch
from cbenv.task.registry import CHANGE_BLINDNESS, ENVIRONMENTS
from cbenv.wrappers import vector
from cbenv.wrappers.chain import put_on_specs, wrapper_specs

CORNER = np.full((2, 2), -0.9, np.float32)
ONLY_FIRST = np.array([True, False])


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_a_spec_goes_through_json(env_id):
    env = gym.make(env_id, beta=0.01)
    spec = EnvSpec.from_json(env.spec.to_json())
    assert gym.make(spec).unwrapped.retina == env.unwrapped.retina
    assert isinstance(batch := gym.make_vec(spec, 2), GazeBatch)
    assert (type(batch.envs[1]), batch.envs[1].retina) == (type(env.unwrapped), env.unwrapped.retina)


def test_a_partial_reset_keeps_the_stacks_that_run_on():
    envs = gym.make_vec(CHANGE_BLINDNESS, 2, autoreset_mode="Disabled")
    envs = vector.StackViews(theirs.RecordEpisodeStatistics(envs), 2)
    envs.reset(seed=0)
    before = envs.step(CORNER)[0]["retina"]
    after = envs.reset(options={"reset_mask": ONLY_FIRST.copy()})[0]["retina"]
    assert np.array_equal(after[1], before[1])
    assert np.array_equal(after[0, ..., :6], after[0, ..., 6:])


def test_episodes_are_counted_right_in_the_mode_that_we_recommend():
    envs = gym.make_vec(CHANGE_BLINDNESS, 2, autoreset_mode="SameStep", max_episode_steps=3)
    envs = theirs.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    infos = [envs.step(CORNER)[4] for _ in range(9)]
    assert [info["episode"]["l"][0] for info in infos if "episode" in info] == [3, 3, 3]


def test_our_wrappers_take_the_spaces_of_gymnasiums_beneath_them():
    inner = theirs.ResizeObservation(vector.RetinaOnly(gym.make_vec("cbenv/VisualSearch-v1", 2)), (20, 30))
    envs = vector.StackViews(inner, 2)
    assert envs.single_observation_space.shape == (20, 30, 6)
    assert envs.reset(seed=0)[0] in envs.observation_space
    with pytest.raises(cbenv.InputError, match=r"ResizeObservation cannot be rebuilt .*vector wrapper"):
        put_on_specs(wrapper_specs(envs.single), gym.make("cbenv/VisualSearch-v1"))


def test_wrappers_that_only_keep_books_need_no_rebuilding():
    envs = theirs.ClipReward(theirs.RecordEpisodeStatistics(gym.make_vec(CHANGE_BLINDNESS, 2)), 0, 1)
    assert [layer.name for layer in wrapper_specs(vector.GazeGrid(envs).single)] == ["GazeGrid"]


def test_torch_conversion_keeps_text_and_final_observations():
    torch, _ = pytest.importorskip("torch"), pytest.importorskip("array_api_compat")
    envs = theirs.NumpyToTorch(gym.make_vec(CHANGE_BLINDNESS, 2, autoreset_mode="SameStep", time_limit_ms=500))
    envs.reset(seed=0)
    seen, *_, info = envs.step(torch.tensor(CORNER))
    assert isinstance(seen["retina"], torch.Tensor)
    assert isinstance(info["final_obs"][1]["retina"], torch.Tensor)
    assert info["final_info"]["outcome"].tolist() == ["miss", "miss"]
    single = gym.wrappers.NumpyToTorch(gym.make(CHANGE_BLINDNESS))
    assert single.reset(options={"scene": 3})[1]["scene"] == "train-3"


@pytest.mark.slow
def test_torchrl_takes_a_wrapped_batch():
    envs = vector.RetinaOnly(gym.make_vec(CHANGE_BLINDNESS, 2, autoreset_mode="Disabled"))
    assert pytest.importorskip("torchrl.envs").GymWrapper(envs).rollout(3, break_when_any_done=False).shape == (2, 3)


@pytest.mark.slow
def test_minari_collects_episodes(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(CHANGE_BLINDNESS, time_limit_ms=1000), jpeg_encoding=False)
    env.reset(seed=0), env.step(CORNER[0]), env.step(CORNER[0])
    with pytest.warns(UserWarning, match="None"):
        data = env.create_dataset("gaze-v0")
    assert (data.total_steps, data.recover_environment().unwrapped.time_limit_ms) == (2, 1000)


def test_sb3_sees_our_wrappers():
    pytest.importorskip("stable_baselines3")
    from cbenv_agents.rl import make_vec_env

    envs = make_vec_env("Flicker", 2, wrappers=[vector.HeldGaze, theirs.RecordEpisodeStatistics, vector.GazeGrid])
    for kind in (cbenv.wrappers.HeldGaze, vector.GazeGrid, gym.wrappers.RecordEpisodeStatistics):
        assert envs.env_is_wrapped(kind) == [True, True]
    assert envs.env_is_wrapped(cbenv.wrappers.StackViews) == [False, False]
    assert envs.get_attr("action_space") == [gym.spaces.Discrete(192)] * 2
    envs.set_attr("steps", 2), envs.set_attr("time_cost_per_s", 1.0, 1)
    envs.reset()
    assert envs.step(np.array([0, 0]))[1] == pytest.approx([-0.005, -0.5])
    with pytest.raises(cbenv.InputError, match="whole batch"):
        envs.set_attr("steps", 3, 0)


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_a_batchs_memory_is_that_of_single_environments(mode):
    from cbenv_agents.rl.memory.wrappers import Remember, RememberEach

    batch = RememberEach(gym.make_vec(CHANGE_BLINDNESS, 2, autoreset_mode=mode, time_limit_ms=1500))
    singles = gym.make_vec(CHANGE_BLINDNESS, 2, "sync", {"autoreset_mode": mode}, [Remember], time_limit_ms=1500)

    def play(envs):
        seen = [envs.reset(seed=0)[0], envs.step(CORNER)[0], envs.reset(options={"reset_mask": ONLY_FIRST.copy()})[0]]
        return seen + [envs.step(-CORNER)[0] for _ in range(2 if mode.value == "Disabled" else 5)]

    np.testing.assert_equal(play(batch), play(singles))
