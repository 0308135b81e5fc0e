"""An episode is shown after it has ended."""

import base64
import dataclasses
import pickle
import re

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.wrappers import Foveate, GazeGrid


def test_a_later_video_is_the_one_that_would_have_been_recorded(tmp_path):
    env, agent = gym.make("cbenv/VisualSearch-v1", max_saccades=3), cbenv.load_agent("template")
    episode = cbenv.run(agent, env, seed=3, video=tmp_path / "live.mp4")
    cbenv.run(agent, env, seed=4)
    video = episode.video(tmp_path / "later.mp4")
    assert video.content == (tmp_path / "live.mp4").read_bytes()
    assert base64.b64encode(video.content).decode() in video._repr_html_() and "autoplay" not in video._repr_html_()
    with pytest.raises(cbenv.InputError, match="already exists"):
        episode.video(tmp_path / "live.mp4")


def test_with_no_seed_and_a_random_policy_it_is_still_the_same_episode(tmp_path):
    env = GazeGrid(gym.make("cbenv/ChangeBlindness-v1", time_limit_ms=2000))
    episode = cbenv.run(lambda observation: env.action_space.sample(), env, video=tmp_path / "live.mp4")
    scene = env.unwrapped.pair.a.copy()
    env.reset()
    under_way = env.unwrapped.pair.name
    assert episode.video().content == (tmp_path / "live.mp4").read_bytes()
    assert np.array_equal(episode.picture().axes[0].images[0].get_array(), scene)
    assert env.unwrapped.pair.name == under_way


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_picture_has_the_scanpath_in_the_photos_own_pixels(kind, start, pair, save, tmp_path):
    env = gym.make("cbenv/FreeViewing-v1", scenes=save("photo.png", pair[0]))
    figure = cbenv.run(lambda observation: [0.5, -0.5], env).picture(tmp_path / f"still.{kind}")
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[80, 60], [120, 30]]
    assert (tmp_path / f"still.{kind}").read_bytes().startswith(start)


def test_a_game_is_shown_as_four_moments():
    platformer = gym.make("cbenv/Platformer-v1", max_episode_steps=8)
    axes = cbenv.run(cbenv.load_agent("random"), platformer, seed=0).picture().axes
    assert len({panel.images[0].get_array().tobytes() for panel in axes}) == 4
    pytest.importorskip("minigrid")
    game = Foveate(gym.make("MiniGrid-Empty-5x5-v0", render_mode="rgb_array", max_episode_steps=8))
    assert len(cbenv.run(cbenv.load_agent("random"), game, seed=0).picture().axes) == 4
    assert "give run one" in cbenv.run(cbenv.load_agent("random"), game)._repr_html_()


def test_an_episode_is_still_plain_data():
    episode = cbenv.run(lambda observation: [0, 0], gym.make("cbenv/VisualSearch-v1"), seed=0)
    assert re.search(r'<img src="data:image/png.*miss, fixations 13', episode._repr_html_())
    copied = pickle.loads(pickle.dumps(episode))
    assert copied == episode and "playback" not in dataclasses.asdict(episode)
    assert "<img" not in copied._repr_html_() and str(episode) in copied._repr_html_()


def test_results_and_a_scorecard_show_their_table_and_figure(tmp_path):
    from cbenv.scorecard.card import shipped_card
    from cbenv.scorecard.page import summary_of

    results = cbenv.bench("flicker", {"<i>mine": "difference"}, limit=2, runs=1, out=tmp_path, progress=False)
    page = results._repr_html_()
    assert "&lt;i&gt;mine" in page and "<i>" not in page and page.count("<img") == 1
    assert f"{results.agents['<i>mine']['median_rt_s'].value:.1f}" in page
    card = shipped_card()
    assert f"{card.entries['observer'].likeness.value:.2f}" in summary_of(card) and "<img" in summary_of(card)


def test_a_scene_is_chosen_by_its_name(pair, save, tmp_path):
    for name in ("desk", "door"):
        save(f"{name}.png", pair[0])
    env = gym.make("cbenv/FreeViewing-v1", scenes=tmp_path)
    assert [env.reset(options={"scene": name})[1]["scene"] for name in ("door", "desk.png")] == ["door.png", "desk.png"]
    with pytest.raises(cbenv.InputError, match=r"nearest are door\.png"):
        env.reset(options={"scene": "doors"})
    assert gym.make("cbenv/Flicker-v1", split="test").reset(options={"scene": "test-7"})[1]["scene"] == "test-7"


@pytest.mark.parametrize("gaze", [(512, 384), (100, 700)])
def test_the_peak_of_a_retinal_map_is_looked_at_on_the_display(gaze):
    display, retina, screen = cbenv.Display(), cbenv.vision.Retina(noise=(0, 0)), np.zeros((768, 1024, 3), np.uint8)
    screen[490:510, 290:310] = 255
    view, observation = retina.view(screen, gaze), {"gaze": display.to_action(gaze)}
    for values in (view[..., 0], -view.astype(float)):
        assert display.to_pixels(cbenv.look_at_peak(values, observation)) == pytest.approx((300, 500), abs=15)


def test_a_peak_is_found_in_a_map_of_negative_values():
    values, observation = np.full((84, 84), -9.0), {"gaze": np.zeros(2, np.float32)}
    values[41:43, 41:43] = -8
    assert cbenv.look_at_peak(values, observation) == pytest.approx((0, 0), abs=0.03)


def test_looking_at_the_largest_difference_is_far_quicker_than_random():
    def seeker(observation):
        a, b = np.split(observation["retina"].astype(float), 2, axis=2)
        return cbenv.look_at_peak(a - b, observation)

    env, agents = gym.make("cbenv/ChangeBlindness-v1"), (seeker, cbenv.load_agent("random"))
    steps, by_chance = (np.median([cbenv.run(agent, env, seed).steps for seed in range(100, 130)]) for agent in agents)
    assert steps < by_chance / 2
