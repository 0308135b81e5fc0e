import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env

import cbenv
from cbenv.vision import Retina
from cbenv.wrappers import Foveate, StackViews

IMAGE = np.random.default_rng(0).integers(256, size=(60, 80, 12), dtype=np.uint8)


class Still(gym.Env):
    """Always shows one array, and keeps the last action."""

    def __init__(self, shown=IMAGE[..., :3], actions=None):
        self.shown, self.action_space = shown, actions or spaces.Discrete(3)
        self.observation_space = spaces.Box(0, 1 if shown.dtype.kind == "f" else 255, shown.shape, shown.dtype)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return self.shown.copy(), {}

    def step(self, action):
        self.action, self.steps = action, self.steps + 1
        return self.shown.copy(), 1.0, self.steps == 6, False, {}


@pytest.fixture
def breakout():
    pytest.importorskip("ale_py")
    return lambda **settings: gym.make("ALE/Breakout-v5", **settings)


@pytest.mark.parametrize(
    ("shown", "channels"),
    [
        (IMAGE[..., :3], 3),
        (IMAGE[..., 0], 1),
        (IMAGE[..., :1], 1),
        (IMAGE[..., :4], 4),
        (IMAGE[..., :3].transpose(2, 0, 1), 3),
        (IMAGE[..., :4].transpose(2, 0, 1), 4),
        (IMAGE.reshape(60, 80, 4, 3).transpose(2, 0, 1, 3), 12),
        (IMAGE.reshape(60, 80, 4, 3).transpose(2, 3, 0, 1), 12),
        (IMAGE[..., :3] / np.float32(255), 3),
    ],
)
def test_a_uniform_retina_of_the_screens_size_shows_every_layout_as_it_is(shown, channels):
    env = Foveate(Still(shown), retina_size=(80, 60), beta=0, retina_noise=0)
    observation, _ = env.reset(seed=0)
    assert observation in env.observation_space
    np.testing.assert_array_equal(observation["retina"], IMAGE[..., :channels])
    assert env.draw().ndim == 3


def test_a_cell_is_looked_at_through_our_retina():
    env = Foveate(Still(), grid=(4, 3), beta=0.2, retina_noise=0)
    env.reset()
    observation = env.step([7, 2])[0]
    assert (env.action_space, env.unwrapped.action) == (spaces.MultiDiscrete([12, 3]), 2)
    expected = Retina(beta=0.2, display_size=(80, 60)).view(IMAGE[..., :3], (70, 30))
    np.testing.assert_array_equal(observation["retina"], expected)
    np.testing.assert_allclose(env.scanpath.xy, [(40, 30), (70, 30)])


@pytest.mark.parametrize(
    ("actions", "joined", "own"),
    [
        (spaces.Discrete(3, start=-1), [0, 0], -1),
        (spaces.MultiDiscrete([2, 5]), [0, 1, 4], [1, 4]),
        (spaces.MultiBinary(2), [0, 1, 0], [1, 0]),
        (spaces.Box(-3, 3, (2, 1), np.float64), [0, 0, 2.5, -1], [[2.5], [-1]]),
    ],
)
def test_the_game_gets_its_own_action(actions, joined, own):
    env = Foveate(Still(actions=actions))
    env.reset()
    env.step(np.array(joined, env.action_space.dtype))
    assert env.unwrapped.action in actions
    np.testing.assert_array_equal(env.unwrapped.action, own)
    np.testing.assert_array_equal(env.action_for(env.gaze, own), joined)


def test_gaze_can_move_less_often_than_the_game_steps():
    env = Foveate(Still(), grid=(8, 1), gaze_every=3)
    seen = [env.reset()[0], *(env.step([cell, 0])[0] for cell in range(6))]
    assert [own["gaze_moves"][0] for own in seen] == [1, 0, 0, 1, 0, 0, 1]
    assert [own["gaze"][0] for own in seen] == [0, *[-7 / 8] * 3, *[-1 / 8] * 3]


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_check_and_is_copied_in_mid_episode():
    check_env(env := Foveate(Still()), skip_render_check=True)
    env.reset(seed=1)
    views = [own.step([3, 1])[0]["retina"] for own in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env)]
    assert np.array_equal(views[0], views[2]) and np.array_equal(views[1], views[2])
    assert not np.array_equal(env.step([3, 1])[0]["retina"], views[2])


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Foveate(gym.make("CartPole-v1")), "render_mode"),
        (lambda: Foveate(Still(IMAGE[:7, :7, :3])), "no pixels"),
        (lambda: Foveate(Still(actions=spaces.Dict(a=spaces.Discrete(2)))), "cannot join"),
        (lambda: Foveate(Still(actions=spaces.Box(0, 5, (2,), np.int64))), "cannot join"),
        (lambda: Foveate(gym.make("cbenv/Flicker-v1")), "already"),
        (lambda: Foveate(Foveate(Still())), "already"),
        (lambda: Foveate(gym.make_vec("CartPole-v1")), "wrap each"),
        (lambda: Foveate(Still(), gaze_every=0), "gaze_every"),
        (lambda: Foveate(Still(), keep=["speed"]), "Dict"),
        (lambda: cbenv.run(lambda observation: 0, Still()), "Foveate"),
    ],
)
def test_what_cannot_work_is_refused(make, named):
    with pytest.raises(cbenv.InputError, match=named):
        make()


def test_breakout_plays_as_it_does_without_a_retina(breakout):
    bare, env, rng = breakout(), Foveate(breakout()), np.random.default_rng(0)
    bare.reset(seed=3), env.reset(seed=3)
    for action in rng.integers([49, 4], size=(150, 2)):
        assert bare.step(action[1])[1:4] == env.step(action)[1:4]
    np.testing.assert_array_equal(bare.unwrapped.ale.getRAM(), env.unwrapped.ale.getRAM())


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_ataris_usual_wrappers_work_in_a_vector_environment(breakout, mode):
    usual = [gym.wrappers.AtariPreprocessing, lambda env: gym.wrappers.FrameStackObservation(env, 4), Foveate]
    envs = gym.make_vec("ALE/Pong-v5", 2, vectorization_mode=mode, wrappers=usual, frameskip=1)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0]["retina"].shape == (2, 84, 84, 4)
    envs.close()


def test_minigrids_symbols_are_never_taken_for_pixels():
    wrappers = pytest.importorskip("minigrid.wrappers")
    with pytest.raises(cbenv.InputError, match="render_mode"):
        Foveate(gym.make("MiniGrid-Empty-5x5-v0"))
    rendered = Foveate(gym.make("MiniGrid-Empty-5x5-v0", render_mode="rgb_array"), keep=["direction"])
    observed = Foveate(wrappers.RGBImgObsWrapper(gym.make("MiniGrid-Empty-5x5-v0")))
    assert (set(rendered.reset()[0]), set(observed.reset()[0])) == ({"retina", "gaze", "direction"}, {"retina", "gaze"})
    assert (rendered.display.size, observed.display.size) == ((160, 160), (40, 40))


def test_an_agent_that_only_looks_is_filmed_while_the_game_plays_at_random(breakout, tmp_path):
    episode = cbenv.run(cbenv.load_agent("center"), Foveate(breakout(max_episode_steps=9)), 0, video=tmp_path / "v.mp4")
    assert (episode.outcome, episode.steps, episode.scanpath.xy.tolist()) == ("timed_out", 9, [[80, 105]])
    assert (tmp_path / "v.mp4").stat().st_size > 5000


@pytest.mark.slow
def test_a_saved_agent_brings_its_retina_to_the_bare_game(breakout, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_checker import check_env

    env = StackViews(Foveate(breakout(frameskip=2, max_episode_steps=12), retina_size=40, gaze_every=2), 2)
    check_env(env)
    model = sb3.PPO("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    observation = env.reset(seed=5)[0]
    for _ in range(12):
        observation = env.step(model.predict(observation, deterministic=True)[0])[0]
    agent, expected = cbenv.load_agent(str(cbenv.save_agent(model, tmp_path / "a.zip"))), env.env.scanpath.xy
    assert (agent.env_id, agent.env_kwargs) == ("ALE/Breakout-v5", {"frameskip": 2})
    for game in (breakout(frameskip=2, max_episode_steps=12), env):
        np.testing.assert_array_equal(cbenv.run(agent, game, 5).scanpath.xy, expected)
    with pytest.raises(cbenv.InputError, match="cannot play"):
        cbenv.run(agent, gym.make("cbenv/Flicker-v1"))


@pytest.mark.slow
def test_the_commands_train_and_film_a_game(cli, tmp_path):
    pytest.importorskip("minigrid"), pytest.importorskip("stable_baselines3")
    game = ["MiniGrid-Empty-5x5-v0", "--foveate"]
    trained = cli("train", *game, "--steps", 1, "--out", "run", "--set", "retina_size=36", "--set", "tile_size=8")
    assert trained.returncode == 0, trained.stderr
    played = cli("run", *game, "--agent", "run/model.zip", "--set", "max_steps=4", "--video", "v.mp4")
    assert "timed out" in played.stdout and "retina_size=(36, 36)" in played.stdout
