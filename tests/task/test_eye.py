"""The human eye keeps to its rules."""

import copy

import cv2
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cbenv
from cbenv import Eye
from cbenv.playing.teacher_forcing import replay
from cbenv.task.registry import ENVIRONMENTS
from cbenv.wrappers import FixationDuration, Foveate, GazeGrid, vector

CENTER, EXACT = np.zeros(2, np.float32), Eye(landing_error=0)
GREY = [np.full((768, 1024, 3), 100, np.uint8)]


def viewing(eye="human", **settings):
    env = gym.make("cbenv/FreeViewing-v1", eye=eye, **{"scenes": GREY, "time_limit_ms": 1e6} | settings).unwrapped
    env.reset(seed=0)
    return env


def degrees_right(degrees):
    return np.float32([degrees * 28 / 512, 0])


@pytest.mark.parametrize("degrees", [1, 5, 15])
def test_a_saccade_takes_21_ms_and_2_2_a_degree_and_the_eye_sees_nothing_meanwhile(degrees):
    env, lasts_ms = viewing(EXACT, step_ms=10), 21 + 2.2 * degrees
    seen = [env.step(degrees_right(degrees))[0] for _ in range(8)]
    blind = int(lasts_ms // 10)
    assert [bool((observation["retina"] == 128).all()) for observation in seen] == [True] * blind + [False] * (
        8 - blind
    )
    assert [observation["gaze"][0] > 0 for observation in seen] == [False] * blind + [True] * (8 - blind)
    assert env.scanpath.start_ms == pytest.approx([0, 10 + lasts_ms], abs=0.01)
    assert env.scanpath.duration_ms == pytest.approx([10, 80 - lasts_ms], abs=0.01)


def test_landings_miss_by_6_percent_along_a_saccade_and_3_across():
    env, aim, misses = viewing(retina_size=8), np.array([240.0, 180.0]), []
    for _ in range(1500):
        env.reset()
        env.step(env.display.to_action(np.add(aim, (512, 384))))
        misses.append(env.scanpath.xy[1] - aim - (512, 384))
    along, across = (np.array(misses) @ np.array([[0.8, -0.6], [0.6, 0.8]])).T / 300
    assert (along.std(), across.std()) == pytest.approx((0.06, 0.03), rel=0.06)
    assert (along.mean(), across.mean()) == pytest.approx((0, 0), abs=0.005)


def test_repeating_an_aim_holds_and_a_landing_error_can_be_corrected():
    env, aim = viewing(Eye(landing_error=0.3)), degrees_right(12)
    gazes = [env.step(aim)[0]["gaze"] for _ in range(3)]
    assert len(env.scanpath) == 2 and np.hypot(*(gazes[0] - aim) * (512, 384)) > 14
    env.step(gazes[0]), env.step(aim)
    assert len(env.scanpath) == 3


def test_no_saccade_begins_within_150_ms_of_the_last():
    env = viewing(step_ms=25)
    env.action_space.seed(0)
    for _ in range(100):
        env.step(env.action_space.sample())
    assert len(env.scanpath) > 8
    assert 150 <= env.scanpath.duration_ms[1:-1].min() <= env.scanpath.duration_ms[1:-1].max() < 175


@pytest.mark.parametrize(("step_ms", "degrees"), [(1000, 0), (250, 0), (25, 0), (100, 10)])
def test_noise_falls_with_the_root_of_the_exposure(step_ms, degrees):
    view = viewing(EXACT, step_ms=step_ms, retina_noise=5).step(degrees_right(degrees))[0]["retina"]
    exposure_ms = step_ms - (21 + 2.2 * degrees if degrees else 0)
    assert view.std() == pytest.approx(5 * np.sqrt(250 / exposure_ms), rel=0.03)


def test_each_of_two_images_has_half_the_exposure_and_no_transients():
    (changed := GREY[0].copy())[200:400, 200:400] = 0
    env = gym.make("cbenv/ChangeBlindness-v1", scenes=[(GREY[0], changed)], eye="human", retina_noise=5)
    env.reset(seed=0, options={"start": (512, 384)})
    seen = env.step(CENTER)[0]
    assert seen["retina"][..., :3].std() == pytest.approx(5, rel=0.03)
    assert seen["transients"].mean() == pytest.approx(255 * 0.05 / np.sqrt(2 * np.pi), rel=0.1)


def test_a_crowding_field_lasts_for_250_ms():
    env = viewing(scenes=None, step_ms=100)
    views = [env.step(CENTER)[0]["retina"] for _ in range(5)]
    assert [np.array_equal(*pair) for pair in zip(views, views[1:], strict=False)] == [True, False, True, True]  # noqa: RUF007


def test_transients_follow_their_formula(pair):
    env = gym.make("cbenv/Flicker-v1", scenes=[pair[:2]], eye="human", disruptor="none", step_ms=250).unwrapped
    env.reset(seed=0)
    still, changed = (env.step(CENTER)[0]["transients"][..., 0] / 255 for _ in range(2))
    half = cbenv.vision.Retina((42, 42))
    views = [half.view(image, (512, 384)).astype(float) for image in (env.pair.a, env.pair.b)]
    d = (abs(views[0] - views[1]).mean(axis=2) - 2).clip(0)
    expected = d / (d + 8 + 20 * d.mean())
    assert expected.max() > 0.5 > 0.25 > still.max()
    assert (changed - expected)[expected > 0.3].std() == pytest.approx(0.05, abs=0.02)
    assert abs((changed - expected)[expected > 0.3].mean()) < 0.03
    env.step(CENTER)
    assert env.step(degrees_right(3))[0]["transients"].max() < 64  # The screen changes during a saccade.


class Alert(cbenv.Agent):
    """Holds its gaze until something moves, and then looks there."""

    env_id = "cbenv/Flicker-v1"

    def act(self, observation):
        changes = cv2.GaussianBlur(observation["transients"].astype(np.float32) / 255, (0, 0), 1)
        if changes.max() < 0.2:
            return observation["gaze"]
        row, column = np.unravel_index(changes.argmax(), changes.shape)
        display, retina = cbenv.Display(), cbenv.vision.Retina()
        return display.to_action(
            retina.to_display((2 * column + 1, 2 * row + 1), display.to_pixels(observation["gaze"]))
        )


def median_s(agent, data, out, **conditions):
    settings = {
        "data": data("cb-database"),
        "split": "dev",
        "runs": 1,
        "rules": "landing",
        "jobs": 1,
        "progress": False,
    }
    results = cbenv.bench("cb-database", {"it": agent}, env_kwargs={"eye": "human", **conditions}, out=out, **settings)
    return results.agents["it"]["median_rt_s"].value


@pytest.mark.slow
def test_a_change_is_found_at_once_unless_a_blank_hides_it(data, tmp_path):
    plain, blank = (
        median_s(Alert(), data, tmp_path / disruptor, disruptor=disruptor, time_limit_ms=10_000)
        for disruptor in ("none", "blank")
    )
    assert plain <= 1.5
    assert blank > 4 * plain


@pytest.mark.slow
def test_short_steps_buy_little(data, tmp_path):
    assert median_s("difference", data, tmp_path, step_ms=25, time_limit_ms=6000) >= 4


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_every_task_takes_the_eye_and_survives_a_copy(env_id):
    env = gym.make(env_id, eye="human").unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0), env.action_space.seed(0), env.step(action := env.action_space.sample())
    twin = copy.deepcopy(env)
    for _ in range(3):
        np.testing.assert_equal(env.step(action), twin.step(action))
    assert env.draw().shape[2] == 3
    assert env.retina.noise[1] * env.display.pixels_per_degree in (0, pytest.approx(0.2 * 28))


def test_a_game_takes_the_eye_with_its_frame_skip():
    gym.register_envs(pytest.importorskip("ale_py"))
    env = Foveate(gym.make("ALE/Breakout-v5"), eye="human")
    env.reset(seed=0)
    seen = [env.step(np.array([0, 1]))[0] for _ in range(6)]
    assert env.step_ms == pytest.approx(4000 / 60)
    assert seen[-1] in env.observation_space and env.draw().shape[2] == 3
    assert len(env.scanpath) == 2 and env.scanpath.start_ms[1] > env.step_ms + 21


def test_a_replayed_person_lands_where_they_did():
    xy = np.array([[500, 400], [505, 400], [900, 100], [100, 700.0]])
    replay(env := viewing(step_ms=25), None, xy, 0, {})
    np.testing.assert_allclose(env.scanpath.xy, xy, atol=0.01)


def test_in_a_search_holding_costs_time_and_no_saccade():
    env = gym.make("cbenv/VisualSearch-v1", eye="human", max_saccades=2, time_limit_ms=1000)
    env.reset(seed=0)
    steps = [env.step(CENTER) for _ in range(4)]
    assert [(seen["time"][0], info["saccades"], ended) for seen, _, ended, _, info in steps][2:] == [
        (0.75, 0, False),
        (1, 0, True),
    ]


def test_a_fade_and_a_change_in_saccades(pair):
    def shown(disruptor, aims):
        env = gym.make(
            "cbenv/Flicker-v1", scenes=[pair[:2]], eye="human", disruptor=disruptor, image_ms=3000, dwell_ms=1e6
        )
        env.reset(seed=0)
        a, b = (image[256, 700, 0].astype(float) for image in (env.unwrapped.pair.a, env.unwrapped.pair.b))
        return [(env.step(degrees_right(aim)), (env.unwrapped.screen()[256, 700, 0] - a) / (b - a))[1] for aim in aims]

    assert shown("gradual", [0] * 6) == pytest.approx([0.25, 0.5, 0.75, 1, 0.75, 0.5], abs=0.01)
    assert shown("saccade", [0, 5, 5, -5, 0]) == [0, 1, 1, 0, 1]
    with pytest.raises(cbenv.InputError, match="use Flicker"):
        gym.make("cbenv/ChangeBlindness-v1", disruptor="gradual")


def test_a_longer_fixation_is_clearer():
    env = GazeGrid(FixationDuration(viewing(Eye(hold_deg=99), step_ms=250, retina_noise=8)))
    assert [env.step([0, choice])[0]["retina"].std() for choice in (0, 3)] == pytest.approx([8, 4], rel=0.04)
    assert env.unwrapped.time_ms == 1250


@pytest.mark.parametrize("name", ["Flicker", "VisualSearch", "Platformer"])
def test_the_batched_duration_does_what_the_plain_one_does(name):
    settings = {"eye": "human", "time_limit_ms": 2000}
    batch = vector.GazeGrid(vector.FixationDuration(gym.make_vec(f"cbenv/{name}-v1", 2, **settings)))
    singles = gym.make_vec(f"cbenv/{name}-v1", 2, "sync", wrappers=[FixationDuration, GazeGrid], **settings)
    batch.reset(seed=0), singles.reset(seed=0), batch.action_space.seed(0)
    for _ in range(8):
        actions = batch.action_space.sample()
        np.testing.assert_equal(batch.step(actions)[:4], singles.step(actions)[:4])


@pytest.mark.slow
@pytest.mark.parametrize("eye", ["human", Eye(crowding=0)])
def test_transients_open_no_way_around_the_blank(data, eye):
    env = gym.make("cbenv/Flicker-v1", scenes=data("cb-database"), eye=eye).unwrapped
    hits = dict.fromkeys(("transients", "retina"), 0)
    for scene in range(env.scene_count):
        first, _ = env.reset(seed=scene, options={"scene": scene})
        blank, second = (env.step(CENTER)[0] for _ in range(2))
        for key, before in (("transients", blank), ("retina", first)):
            change = abs(cv2.GaussianBlur((second[key].astype(np.float32) - before[key]).mean(axis=2), (0, 0), 1.5))
            peak = (np.array(np.unravel_index(change.argmax(), change.shape))[::-1] + 0.5) * 84 / len(change)
            hits[key] += tuple(env.retina.to_display(peak, (512, 384))) in env.trial.region
    print(hits, env.scene_count)
    assert hits["transients"] <= hits["retina"] and hits["transients"] < 0.05 * env.scene_count
