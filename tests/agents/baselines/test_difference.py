import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv_agents import CenterGaze, DifferenceSearcher, RandomGaze


def steps_to_find(agent, count, **arguments):
    env = gym.make("cbenv/ChangeBlindness-v1", **arguments)
    episodes = [
        cbenv.run(agent, env, seed, options={"scene": seed % env.unwrapped.scenes.count}) for seed in range(count)
    ]
    return np.array([episode.steps if episode.outcome == "hit" else np.inf for episode in episodes])


def test_without_noise_nobody_is_blind():
    assert np.mean(steps_to_find(DifferenceSearcher(), 20, retina_noise=0) == 1) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("source", ["generated", pytest.param("cb-database", marks=pytest.mark.slow)])
def test_blindness_is_real_but_looking_helps(source, data):
    scenes = None if source == "generated" else data(source)
    steps = steps_to_find(DifferenceSearcher(), 127, scenes=scenes)
    assert np.mean(steps == 1) <= 0.3
    assert np.mean(steps < np.inf) >= 0.8
    assert np.median(steps) < np.median(steps_to_find(RandomGaze(), 40, scenes=scenes))


def test_center_never_moves():
    assert cbenv.run(CenterGaze(), gym.make("cbenv/Flicker-v1"), seed=0).scanpath.xy.tolist() == [[512, 384]]
