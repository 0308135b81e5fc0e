"""What every environment promises, ours or a user's."""

import copy
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import cbenv
from cbenv.task.lookup import find_task
from cbenv.task.registry import ENVIRONMENTS

OURS = [env_id for env_id in gym.registry if env_id.startswith("cbenv/")]
EXAMPLE = Path(__file__).parents[2] / "examples/custom_task.py"
gym.register("test/OddOneOut-v0", find_task(f"{EXAMPLE}:OddOneOut").entry_point)
IDS = [*OURS, "test/OddOneOut-v0"]


@pytest.fixture(params=IDS)
def env_id(request, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    return request.param


@pytest.fixture
def gaze_id(env_id):
    if not isinstance(gym.make(env_id).action_space, gym.spaces.Box):
        pytest.skip("its action is more than gaze")
    return env_id


def play(env, steps=12, render=False):
    """What some fixed actions lead to, through the ends of episodes."""
    space, record = copy.deepcopy(env.action_space), []
    space.seed(1)
    for _ in range(steps):
        record.append(env.step(space.sample()))
        if render:
            env.render()
        if record[-1][2] or record[-1][3]:
            record.append(env.reset())
    return record


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def test_the_registry_has_the_environments():
    names = "Flicker ChangeBlindness VisualSearch Platformer PlatformerControl FreeViewing ChangeDetection SearchArray"
    names += " Maze"
    for task in ("ChangeBlindness", "Flicker", "VisualSearch", "Platformer", "Maze"):
        names += f" {task}Easy {task}Medium {task}Hard"
    assert {f"cbenv/{name}-v1" for name in names.split()} == set(OURS)


def test_gymnasium_accepts_it(env_id):
    env = gym.make(env_id).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env)


def test_stable_baselines_accepts_it(env_id):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gym.make(env_id).unwrapped
    with warnings.catch_warnings(action="error"):
        checker.check_env(env)


def test_observations_are_a_flat_dict(env_id):
    env = gym.make(env_id)
    spaces = env.observation_space.spaces
    assert {"retina", "gaze", "time"} <= spaces.keys()
    assert all(isinstance(space, gym.spaces.Box) for space in spaces.values())
    assert spaces["retina"].shape[:2] == (84, 84)
    assert spaces["retina"].dtype == np.uint8
    assert all(step[0] in env.observation_space for step in [env.reset(seed=0), *play(env)])


def test_gaze_is_the_next_fixation_and_is_clipped(gaze_id):
    env = gym.make(gaze_id, eye=None if gaze_id in ENVIRONMENTS else cbenv.Eye(landing_error=0)).unwrapped
    assert env.action_space == gym.spaces.Box(-1, 1, (2 + len(env.answers),))
    width, height = env.display.size
    for action, gaze, pixel in [
        ([-0.5, 0.5], [-0.5, 0.5], [width // 4, 3 * height // 4]),
        ([7, -np.inf], [1, -1], [width - 1, 0]),
    ]:
        env.reset(seed=0)
        assert env.step(np.array(action))[0]["gaze"].tolist() == pytest.approx(gaze, abs=1e-5)
        assert np.floor(env.scanpath.xy[-1]).tolist() == pixel


@pytest.mark.parametrize("action", [[np.nan, 0], [0.0], [0, 0, 0, 0, 0], None, "ab"])
def test_a_bad_action_raises_and_changes_nothing(env_id, action):
    env, untouched = gym.make(env_id).unwrapped, gym.make(env_id).unwrapped
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert same(play(env, 3), play(untouched, 3))


def test_changing_what_it_returned_changes_nothing(env_id):
    env, untouched = gym.make(env_id), gym.make(env_id)
    observation, info = env.reset(seed=0)
    untouched.reset(seed=0)
    action = env.action_space.sample()
    for _ in range(2):
        for array in observation.values():
            array.fill(0)
        info.clear()
        step = env.step(action)
        assert same(step, untouched.step(action))
        observation, info = step[0], step[4]
        if step[2]:
            break


def test_seed_and_actions_fix_an_episode(env_id):
    new, used = gym.make(env_id), gym.make(env_id, render_mode="rgb_array")
    other_start = used.reset(seed=4)
    play(used, 5, render=True)
    start = new.reset(seed=3)
    assert same(start, used.reset(seed=3))
    assert same(play(new), play(used, render=True))
    assert not same(start, other_start)


@pytest.mark.slow
@pytest.mark.parametrize("render_mode", [None, "rgb_array", "human"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_continues_identically(env_id, render_mode, duplicate):
    with gym.make(env_id, render_mode=render_mode) as env:
        env.unwrapped.metadata["render_fps"] = 1000
        env.reset(seed=0)
        play(env, 3, render=render_mode is not None)
        with duplicate(env) as twin:
            if render_mode == "rgb_array":
                assert np.array_equal(env.render(), twin.render())
            assert same(play(env), play(twin))


def test_frames_follow_the_episode(env_id, monkeypatch):
    monkeypatch.delenv("SDL_VIDEODRIVER")
    monkeypatch.delenv("DISPLAY", raising=False)
    env = gym.make(env_id, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    play(env, 2)
    assert first.dtype == np.uint8
    assert first.shape == env.render().shape
    assert first.shape[2] == 3
    assert not np.array_equal(first, env.render())
    assert env.unwrapped.draw({"Priority": np.eye(4)}).tobytes() != env.render().tobytes()


@pytest.mark.slow
def test_the_window_shows_the_frame(env_id):
    import pygame

    with gym.make(env_id, render_mode="human") as env:
        env.reset(seed=0)
        shown = pygame.surfarray.array3d(env.unwrapped._window._window.get_surface()).swapaxes(0, 1)
        assert np.array_equal(shown, env.unwrapped.draw())


@pytest.mark.parametrize(
    "wrapper", [getattr(cbenv.wrappers, name) for name in sorted(set(cbenv.wrappers.vector.__all__) - {"Foveate"})]
)
def test_wrapped_it_can_be_remade_from_its_spec(gaze_id, wrapper):
    env = gym.make(gaze_id)
    if wrapper is cbenv.wrappers.AtariLike and env.unwrapped.answers:
        pytest.skip("one cell cannot hold an answer")
    env = wrapper(env)
    remade = gym.make(env.spec)
    assert same([env.reset(seed=0), *play(env, 4)], [remade.reset(seed=0), *play(remade, 4)])


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_it_loads_nothing_heavy_until_needed(env_id):
    script = f"""
import sys, gymnasium, cbenv
assert not {{"numba", "cv2"}} & set(sys.modules)
gymnasium.make({env_id!r}).reset()
assert not {{"torch", "cbenv_agents", "pygame", "matplotlib"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
