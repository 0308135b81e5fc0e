import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import cbenv
from cbenv_agents import CenterGaze, DifferenceSearcher


@pytest.fixture
def env():
    return gym.make("cbenv/ChangeBlindness-v1", time_limit_ms=2000, catch_rate=1)


def test_an_mp4_plays_in_real_time_and_ends_on_the_last_frame(env, tmp_path):
    agent = DifferenceSearcher()
    recorded = cbenv.run(agent, env, seed=0, video=tmp_path / "a b.mp4")
    meta, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "a b.mp4"))
    expected = env.unwrapped.draw(agent.maps())
    assert (meta["codec"], meta["fps"], len(frames)) == ("h264", 2, 4 + 3)
    assert np.abs(np.frombuffer(frames[-1], np.uint8) - expected.ravel().astype(int)).mean() < 6
    assert recorded.scanpath == cbenv.run(agent, env, seed=0).scanpath


@pytest.mark.slow
def test_a_gif_plays_in_real_time(tmp_path):
    cbenv.run(CenterGaze(), gym.make("cbenv/Flicker-v1", step_ms=25, time_limit_ms=500), video=tmp_path / "a.GIF")
    with Image.open(tmp_path / "a.GIF") as gif:
        assert sum(gif.seek(index) or gif.info["duration"] for index in range(gif.n_frames)) == 500 + 1500


def test_a_video_is_not_replaced_unasked_or_by_a_failed_run(env, tmp_path):
    video = tmp_path / "a.mp4"
    video.write_text("precious")
    with pytest.raises(cbenv.InputError, match="already exists"):
        cbenv.run(CenterGaze(), env, video=video)
    with pytest.raises(cbenv.AgentError, match="step 2"):
        cbenv.run(lambda seen: [0, 0] if seen["time"] < 0.5 else None, env, video=video, overwrite=True)
    assert list(tmp_path.iterdir()) == [video]
    assert video.read_text() == "precious"


def test_a_map_is_drawn_where_it_lies(env):
    env.reset(seed=0)
    plain = env.unwrapped.draw({"Map": np.array([[0, np.nan], [0, 0]])})
    left, right = (env.unwrapped.draw({"Map": np.array([row, [0, 0]])}) != plain for row in ([1, 0], [0, 1]))
    assert np.nonzero(left)[1].max() < np.nonzero(right)[1].min() + 5
