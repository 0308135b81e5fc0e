import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env

import cbenv
from cbenv.vision import Retina
from cbenv.wrappers import FixationDuration, Foveate, RelativeSaccades, RetinalCells, StackViews

IMAGE = np.random.default_rng(0).integers(256, size=(60, 80, 12), dtype=np.uint8)
UNPROCESSED = {"img_width": 160, "img_height": 210, "grayscale": False, "stack_num": 1, "maxpool": False}
UNPROCESSED |= {"noop_max": 0, "use_fire_reset": False, "reward_clipping": False}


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
    ("actions", "joined", "game_action"),
    [
        (spaces.Discrete(3, start=-1), [0, 0], -1),
        (spaces.MultiDiscrete([2, 5]), [0, 1, 4], [1, 4]),
        (spaces.MultiBinary(2), [0, 1, 0], [1, 0]),
        (spaces.Box(-3, 3, (2, 1), np.float64), [0, 0, 2.5, -1], [[2.5], [-1]]),
    ],
)
def test_the_game_gets_its_own_action(actions, joined, game_action):
    env = Foveate(Still(actions=actions))
    env.reset()
    env.step(np.array(joined, env.action_space.dtype))
    assert env.unwrapped.action in actions
    np.testing.assert_array_equal(env.unwrapped.action, game_action)
    np.testing.assert_array_equal(env.action_for(env.gaze, game_action), joined)


def test_gaze_can_move_less_often_than_the_game_steps():
    env = Foveate(Still(), grid=(8, 1), gaze_every=3)
    seen = [env.reset()[0], *(env.step([cell, 0])[0] for cell in range(6))]
    assert [observation["gaze_moves"][0] for observation in seen] == [1, 0, 0, 1, 0, 0, 1]
    assert [observation["gaze"][0] for observation in seen] == [0, *[-7 / 8] * 3, *[-1 / 8] * 3]


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_check_and_is_copied_in_mid_episode():
    check_env(env := Foveate(Still()), skip_render_check=True)
    env.reset(seed=1)
    views = [twin.step([3, 1])[0]["retina"] for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env)]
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
        (lambda: Foveate(gym.make_vec("CartPole-v1")), "no pixels"),
        (lambda: RetinalCells(RelativeSaccades(Foveate(Still()))), "only wrapper"),
        (lambda: Foveate(Still(actions=spaces.Box(0, 5, (2,))), grid=4), "grid"),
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
    expected = env.env.scanpath.xy
    path = cbenv.save_agent(model, tmp_path / "a.zip")
    agent = cbenv.load_agent(f"{path},deterministic=true")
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


def test_retinal_cells_look_exactly_at_what_a_cell_shows():
    env = RetinalCells(Foveate(Still(), beta=0.2), grid=(4, 4))
    env.reset()
    seen = env.step([3, 2])[0]
    expected = Retina(beta=0.2, display_size=(80, 60)).to_display((73.5, 10.5), (40, 30))
    assert (env.action_space, env.unwrapped.action) == (spaces.MultiDiscrete([16, 3]), 2)
    np.testing.assert_allclose((seen["gaze"] + 1) * (40, 30), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("actions", "right", "stay"),
    [(None, [5, 1], [4, 1]), (spaces.Box(-1, 1, (1,)), np.float32([2 / 3, 0, 1]), np.float32([0, 0, 1]))],
)
def test_relative_saccades_add_up(actions, right, stay):
    env = RelativeSaccades(Foveate(Still(actions=actions), grid=7 if actions else 3), max_amplitude_deg=6)
    env.reset()
    xs = [env.step(np.array(action))[0]["gaze"][0] for action in (right, stay, right)]
    # The screen spans the 1024 / 28 degrees of our display.
    np.testing.assert_allclose(xs, np.array([4, 4, 8]) * 28 / 512, atol=1e-6)
    assert env.unwrapped.action == 1


@pytest.mark.parametrize("outer", [lambda env: env, RetinalCells, RelativeSaccades])
def test_a_longer_fixation_repeats_the_games_action(outer):
    env = outer(FixationDuration(Foveate(Still())))
    env.reset()
    assert env.step(np.array([3, 2, 2]))[1] == 3
    assert (env.unwrapped.steps, env.unwrapped.action) == (3, 2)


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
@pytest.mark.parametrize("layers", [[], ["RetinalCells", "StackViews"], ["RelativeSaccades", "Unwarped"]])
def test_over_a_vector_environment_it_does_what_it_does_to_each_game(mode, layers):
    def wrapped(env, forms):
        env = Foveate(env, retina_size=20, gaze_every=2, eye="human")
        for layer in layers:
            env = getattr(forms, layer)(env)
        return env

    ours = wrapped(gym.vector.SyncVectorEnv([Still] * 2, autoreset_mode=mode), cbenv.wrappers.vector)
    theirs = gym.vector.SyncVectorEnv([lambda: wrapped(Still(), cbenv.wrappers)] * 2, autoreset_mode=mode)
    np.testing.assert_equal(ours.reset(seed=4)[0], theirs.reset(seed=4)[0])
    ours.action_space.seed(0)
    for _ in range(15):
        actions = ours.action_space.sample()
        one, other = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(one[:4], other[:4])
        np.testing.assert_equal(list(one[4].get("final_obs", ())), list(other[4].get("final_obs", ())))
        if mode is gym.vector.AutoresetMode.DISABLED and one[2].any():
            np.testing.assert_equal(*(env.reset(options={"reset_mask": one[2]})[0] for env in (ours, theirs)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_ales_own_vector_environment_keeps_its_games(breakout, mode):
    settings = {"autoreset_mode": mode, "max_num_frames_per_episode": 120, "num_threads": 1}
    settings |= UNPROCESSED | {"img_width": 84, "img_height": 84, "grayscale": True, "stack_num": 4}
    bare, games = (gym.make_vec("ALE/Breakout-v5", 2, **settings) for _ in range(2))
    envs, endings = Foveate(games, beta=0, retina_noise=0), 0
    bare.reset(seed=0), envs.reset(seed=0)
    for action in np.random.default_rng(0).integers([49, 4], size=(150, 2, 2)):
        (screens, *_, has_ended, _), seen = bare.step(action[:, 1]), envs.step(action)[0]
        np.testing.assert_array_equal(seen["retina"], screens.transpose(0, 2, 3, 1))
        endings += has_ended.sum()
    assert endings and seen in envs.observation_space


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        (spaces.Dict(sensors=spaces.Dict(camera=spaces.Box(0, 255, (60, 80, 3), np.uint8))), "nested in 'sensors'"),
        (spaces.Box(-1, 1, (60, 80, 3)), "runs from -1 to 1"),
    ],
)
def test_an_image_that_cannot_be_read_is_named(space, cause):
    (game := Still()).observation_space = space
    with pytest.raises(cbenv.InputError, match=cause):
        Foveate(game)


def test_pixels_of_0_and_1_are_black_and_white_if_the_space_says_so_and_else_refused():
    game = Still(IMAGE[..., :3] % 2)
    with pytest.raises(cbenv.InputError, match="only 0 and 1"):
        Foveate(game).reset()
    game.observation_space = spaces.Box(0, 1, game.shown.shape, np.uint8)
    seen = Foveate(game, retina_size=(80, 60), beta=0, retina_noise=0).reset()[0]
    np.testing.assert_array_equal(seen["retina"], 255 * game.shown)


@pytest.mark.parametrize("settings", [{}, {"crowding": 2}, {"eye": "human"}])
def test_a_picture_looks_the_same_at_any_resolution(settings):
    ramp = np.tile(np.linspace(60, 190, 256).astype(np.uint8), (192, 1))
    small, large = (Foveate(Still(ramp.repeat(n, 0).repeat(n, 1)), **settings) for n in (1, 6))
    difference = small.reset(seed=0)[0]["retina"].astype(int) - large.reset(seed=0)[0]["retina"]
    assert np.abs(difference).mean() < 0.5


def test_a_given_noise_is_in_the_games_pixels():
    env = Foveate(Still(), retina_noise=(4, 0.2))
    assert env.retina.noise == (4, 0.2)


def test_a_saccade_on_a_rendering_is_as_long_up_as_across():
    game = Still(np.zeros(3, np.float32), spaces.Box(-1, 1, (1,)))
    game.render_mode = "rgb_array"
    game.render = lambda: IMAGE[:20, :, :3]
    env = RelativeSaccades(Foveate(game), max_amplitude_deg=2)
    env.reset()
    env.step(np.float32([1, 1, 0]))
    np.testing.assert_allclose(np.diff(env.env.scanpath.xy, axis=0), 2 * 28 * 80 / 1024, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "wrapper"),
    [
        ("ALE/Breakout-v5", gym.Wrapper),
        ("Breakout-v4", gym.Wrapper),
        ("BreakoutNoFrameskip-v4", gym.Wrapper),
        ("BreakoutNoFrameskip-v4", gym.wrappers.AtariPreprocessing),
        ("ALE/Breakout-v5", lambda env: gym.wrappers.MaxAndSkipObservation(env, 2)),
        ("ALE/Breakout-v5", lambda env: gym.wrappers.RepeatAction(env, 2)),
    ],
)
def test_an_atari_step_lasts_as_long_as_the_emulators_frames(breakout, name, wrapper):
    env = Foveate(wrapper(gym.make(name)), retina_size=8)
    first = env.reset(seed=0)[1]["frame_number"]
    for _ in range(100):
        info = env.step([0, 0])[4]
    assert env.step_ms == pytest.approx((info["frame_number"] - first) / 100 * 1000 / 60, rel=0.06)


def test_ales_vector_environment_plays_the_single_game(breakout):
    settings = {"repeat_action_probability": 0}
    single = Foveate(gym.make("ALE/MsPacman-v5", **settings), retina_noise=0)
    batch = Foveate(gym.make_vec("ALE/MsPacman-v5", 1, num_threads=1, **settings), retina_noise=0)
    single.reset(seed=0), batch.reset(seed=0)
    score = 0
    for _ in range(90):
        seen, reward, *_ = single.step([24, 3])
        batch_seen, rewards, *_ = batch.step([[24, 3]])
        np.testing.assert_array_equal(batch_seen["retina"][0], seen["retina"])
        assert rewards[0] == reward
        score += reward
    assert score >= 10
    assert batch.envs[0].step_ms == pytest.approx(4000 / 60)
    with pytest.raises(cbenv.InputError, match="clips rewards"):
        Foveate(gym.vector.VectorWrapper(gym.make_vec("ALE/Breakout-v5", 1, num_threads=1)))


def test_the_autoreset_mode_of_another_ale_environment_misleads_nothing(breakout):
    games = gym.make_vec("ALE/Breakout-v5", 1, num_threads=1, autoreset_mode="SameStep", **UNPROCESSED)
    gym.make_vec("ALE/Breakout-v5", 1, num_threads=1, autoreset_mode="NextStep")
    envs = Foveate(games)
    assert envs.autoreset_mode is envs.metadata["autoreset_mode"] is gym.vector.AutoresetMode.SAME_STEP
    assert gym.vector.VectorEnv.metadata["autoreset_mode"] is gym.vector.AutoresetMode.NEXT_STEP


def test_an_argument_of_foveate_cannot_be_set_afterward():
    with pytest.raises(cbenv.InputError, match="beta"):
        gym.vector.SyncVectorEnv([lambda: Foveate(Still())]).set_attr("beta", 0.1)
