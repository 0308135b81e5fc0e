import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv_agents import RandomGaze, TemplateSearcher


def test_the_target_is_the_box_and_landing_there_ends_the_search(pair):
    env = gym.make("cbenv/VisualSearch-v1", scenes=[(pair[1], (100, 30, 120, 50))], max_saccades=2)
    observation, _ = env.reset(seed=0, options={"start": (256, 192)})
    assert np.median(observation["target"]) == 20
    assert observation["gaze"].tolist() == [-0.5, -0.5]
    # The image is enlarged 6.4 times, so the box's left side is at x = 640.
    assert env.step(np.array([0.24, -0.4]))[1:4] == (-0.02, False, False)
    assert env.step(np.array([0.26, -0.4]))[1:4] == (0.98, True, False)
    missed = cbenv.run(lambda _: (0, 0), env, seed=0)
    assert (missed.outcome, len(missed.scanpath)) == ("miss", 3)


def test_a_box_off_the_image_is_refused(pair):
    with pytest.raises(cbenv.InputError, match="not within"):
        gym.make("cbenv/VisualSearch-v1", scenes=[(pair[0], (150, 0, 170, 20))]).reset()


@pytest.mark.parametrize("source", ["generated", "interiors"])
def test_the_template_searcher_finds_more_than_random(source, data):
    env = gym.make("cbenv/VisualSearch-v1", scenes=None if source == "generated" else data(source))
    template, random = (
        np.mean([cbenv.run(agent, env, seed).outcome == "found" for seed in range(20)])
        for agent in (TemplateSearcher(), RandomGaze())
    )
    assert template > random + 0.4


def test_it_takes_the_pixels_in_a_degree():
    assert gym.make("cbenv/VisualSearch-v1", pixels_per_degree=20).unwrapped.display.pixels_per_degree == 20
