import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

import cbenv
from cbenv.flicker.region import ChangeRegion

ON_CHANGE, AWAY = (110, 40), (30, 90)


@pytest.fixture
def make(pair):
    def small_env(env_id="Flicker-v1", **arguments):
        plain = {"display_size": (160, 120), "pixels_per_degree": 10, "retina_size": (160, 120), "beta": 0}
        return gym.make(f"cbenv/{env_id}", **({"scenes": [pair], "retina_noise": 0} | plain | arguments))

    return small_env


def follow(env, points):
    """Look at each point for a step, and then hold the last."""
    queue = list(points)
    return cbenv.run(lambda _: env.unwrapped.display.to_action(queue.pop(0) if queue else points[-1]), env, seed=0)


def screens(env, steps):
    views = [env.reset(seed=0)[0]["retina"]]
    return views + [env.step(np.array([step % 2, 0]))[0]["retina"] for step in range(steps - 1)]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, "a-b-a-b-a"),
        ({"step_ms": 100, "image_ms": 200, "blank_ms": 100}, "aa-bb-aa-"),
        ({"disruptor": "none"}, "aabbaabba"),
        ({"blank_ms": 0}, "ababababa"),
    ],
)
def test_the_display_cycles(make, pair, arguments, expected):
    images = {"a": pair[0], "b": pair[1], "-": np.full_like(pair[0], 128)}
    assert np.array_equal(screens(make(**arguments), 9), [images[letter] for letter in expected])


def test_mudsplashes_come_with_the_change_and_never_cover_it(make, pair):
    a, b, mask = pair
    first, splashed, second, _ = screens(make(disruptor="mudsplash"), 4)
    assert np.array_equal([first, second], [a, b])
    assert (splashed != b).any(axis=2).mean() > 0.01
    assert np.array_equal(splashed[mask], b[mask])


def test_a_fixation_sees_both_images(make, pair):
    assert np.array_equal(make("ChangeBlindness-v1").reset()[0]["retina"], np.dstack(pair[:2]))


def test_a_hit_is_timed_from_the_start_of_the_dwell(make):
    episode = follow(make(), [AWAY, ON_CHANGE, AWAY, ON_CHANGE, (95, 40)])
    assert (episode.outcome, episode.first_look_ms, episode.rt_ms, episode.steps) == ("hit", 500, 1000, 15)
    assert episode.scanpath.duration_ms.tolist() == [250] * 5 + [2750]
    assert episode.reward == pytest.approx(1 - 0.01 * 15 * 0.25)


def test_leaving_a_step_early_is_no_report(make):
    assert follow(make(), [ON_CHANGE] * 11 + [AWAY]).outcome == "false_alarm"
    assert follow(make(), [ON_CHANGE] * 12 + [AWAY]).outcome == "hit"


@pytest.mark.parametrize(("spread", "outcome"), [(9, "false_alarm"), (11, "miss")])
def test_a_false_alarm_is_gaze_within_a_degree_of_one_point(make, spread, outcome):
    circle = [(40 + spread * np.cos(angle), 80 + spread * np.sin(angle)) for angle in np.arange(30) * 2 * np.pi / 3]
    episode = follow(make(time_limit_ms=5000), circle)
    assert episode.outcome == outcome
    assert episode.reward == pytest.approx(-1.03 if outcome == "false_alarm" else -0.05)


def test_with_no_dwell_landing_is_a_hit_and_staring_is_free(make):
    assert follow(make("ChangeBlindness-v1"), [AWAY, ON_CHANGE]).rt_ms == 1000
    stare = follow(make("ChangeBlindness-v1"), [AWAY])
    assert (stare.outcome, stare.steps, stare.scanpath.duration_ms.sum()) == ("miss", 120, 60_000)


def test_the_time_limit_terminates(make):
    env = make(time_limit_ms=250)
    env.reset()
    observation, _, terminated, truncated, _ = env.step(np.zeros(2))
    assert (terminated, truncated, observation["time"]) == (True, False, 1)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(2))


def test_catch_trials_have_no_change(make):
    env = make("ChangeBlindness-v1", catch_rate=0.3)
    views = [env.reset(seed=seed)[0]["retina"] for seed in range(2000)]
    assert np.mean([np.array_equal(view[..., :3], view[..., 3:]) for view in views]) == pytest.approx(0.3, abs=0.03)
    assert follow(make(catch_rate=1), [ON_CHANGE]).outcome == "false_alarm"


def test_the_region_is_the_mask_grown_by_a_degree():
    mask = np.random.default_rng(0).random((40, 60)) < 0.003
    region = ChangeRegion.of(mask, 7.5)
    inside = [[(x + 0.9, y + 0.1) in region for x in range(60)] for y in range(40)]
    assert np.array_equal(inside, distance_transform_edt(~mask) <= 7.5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"catch_rate": 2},
        {"disruptor": "fog"},
        {"step_ms": 0},
        {"step_ms": 500},
        {"beta": -1},
        {"dwell_ms": "long"},
        {"clutter": 5},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(make, arguments):
    with pytest.raises(cbenv.InputError, match=next(iter(arguments))):
        make(**arguments)


def test_memory_is_flat_over_many_pairs(pair, save, tmp_path):
    for index in range(40):
        save(f"{index}_a.png", pair[0]), save(f"{index}_b.png", pair[1])
    env, used = gym.make("cbenv/ChangeBlindness-v1", scenes=tmp_path), []
    tracemalloc.start()
    for index in range(40):
        env.reset(options={"scene": index})
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] - used[15] < 1_000_000  # One pair takes 5 MB.


def test_the_region_tells_points_as_its_picture_does():
    mask = np.random.default_rng(0).random((40, 50)) < 0.004
    region = ChangeRegion.of(mask, 6.5)
    told = [[(x + 0.5, y + 0.5) in region for x in range(50)] for y in range(40)]
    assert np.array_equal(told, distance_transform_edt(~mask) <= 6.5)


@pytest.mark.parametrize(("point", "outcome", "reward"), [(ON_CHANGE, "hit", 1), (AWAY, "false_alarm", -1)])
def test_the_button_reports_the_place_looked_at_and_holding_gaze_does_not(make, point, outcome, reward):
    env = make("Flicker-v1", report="button", time_cost_per_s=0)
    gaze = env.unwrapped.display.to_action(point)
    env.reset(seed=0)
    assert not any(env.step(action)[2] for action in [gaze, [*gaze, 0], [*gaze, -1]] * 10)
    _, paid, is_over, _, info = env.step([*gaze, 0.1])
    assert (paid, is_over, info["outcome"], info["rt_ms"]) == (reward, True, outcome, 31 * 250)
    assert follow(env, [point]).outcome == "miss"


def test_the_default_step_shows_every_screen_of_the_classic_cycle():
    env = gym.make("cbenv/Flicker-v1", image_ms=240, blank_ms=80, retina_noise=0)
    views = [env.reset(seed=0)[0], *(env.step(np.zeros(2, np.float32))[0] for _ in range(11))]
    assert [np.ptp(seen["retina"]) == 0 for seen in views] == [False, False, False, True] * 3


@pytest.mark.parametrize("timing", [{"blank_ms": 80, "step_ms": 240}, {"blank_ms": 0, "disruptor": "mudsplash"}])
def test_a_timing_that_would_skip_the_gap_is_refused(timing):
    with pytest.raises(cbenv.InputError, match="blank_ms"):
        gym.make("cbenv/Flicker-v1", **timing)


@pytest.mark.parametrize(("image_frames", "blank_frames"), [(15, 5), (12, 4), (16, 16), (7, 1)])
def test_times_in_frames_at_60_hz_show_each_screen_for_its_time(make, pair, image_frames, blank_frames):
    env = make(image_ms=image_frames * 1000 / 60, blank_ms=blank_frames * 1000 / 60)
    repeats = image_frames // blank_frames
    blank = np.full_like(pair[0], 128)
    cycle = [pair[0]] * repeats + [blank] + [pair[1]] * repeats + [blank]
    assert np.array_equal(screens(env, 12 * len(cycle)), cycle * 12)


@pytest.mark.parametrize("wait", range(1, 12))
def test_a_dwell_takes_the_same_number_of_steps_whenever_it_begins(make, wait):
    episode = follow(make(blank_ms=5000 / 60, dwell_ms=1000), [AWAY] * wait + [ON_CHANGE])
    assert (episode.outcome, episode.steps) == ("hit", wait + 12)
