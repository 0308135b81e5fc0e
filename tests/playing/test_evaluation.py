"""What an agent's wrappers can know, and which actions are refused."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.playing.teacher_forcing import checked_priority, replay
from cbenv.wrappers import GazeGrid, RelativeSaccades


def stare(observation):
    return np.zeros(2)


class Spy(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        observation, info = self.env.reset(seed=seed, options=options)
        self.seed, self.told = seed, [options, info]
        return observation, info

    def step(self, action):
        result = self.env.step(action)
        self.told.append(result[4])
        return result

    def edge_map(self):
        return None


def test_a_wrapper_is_told_nothing_of_the_trial():
    spies = []

    def wrap(env):
        spies.append(Spy(env))
        return spies[-1]

    env = gym.make("cbenv/ChangeDetection-v1")
    episode = cbenv.run(cbenv.as_agent(stare, wrap=wrap), env, seed=5, options={"change": True})
    assert episode.info["change"] is True
    assert spies[-1].seed != 5
    replay(env, lambda env: GazeGrid(wrap(env)), np.full((3, 2), 100.0), 5, {"change": True})
    for spy in spies:
        assert len(spy.told) > 2
        assert not any(spy.told)


@pytest.mark.parametrize(
    "peek",
    [
        lambda env: env.unwrapped.pair.mask,
        lambda env: env.unwrapped.screen(),
        lambda env: env.unwrapped.target_boxes(),
        lambda env: env.get_wrapper_attr("trial"),
        lambda env: env.render(),
    ],
)
def test_a_wrapper_cannot_read_the_stimulus(peek):
    class Peeking(gym.ObservationWrapper):
        def observation(self, observation):
            peek(self)
            return observation

    env = gym.make("cbenv/ChangeBlindness-v1", time_limit_ms=500, render_mode="rgb_array")
    cbenv.run(stare, Peeking(env), seed=0)  # The user's own wrapper is no part of the agent.
    with pytest.raises(cbenv.AgentError, match=r"agent's wrappers .*(observation|no attribute 'trial')"):
        cbenv.run(cbenv.as_agent(stare, wrap=Peeking), env, seed=0)


@pytest.mark.parametrize(
    ("task", "action", "wrap"),
    [
        ("VisualSearch", [512, 384], None),
        ("VisualSearch", [-120, 40], RelativeSaccades),
        ("ChangeDetection", [512, 384, -1, 1], None),
        ("SearchArray", [512, 384], None),
    ],
)
def test_gaze_in_pixels_is_refused(task, action, wrap):
    with pytest.raises(cbenv.AgentError, match="looks like pixels"):
        cbenv.run(cbenv.as_agent(lambda _: action, wrap), gym.make(f"cbenv/{task}-v1"), seed=0)


def test_an_overshoot_is_clipped_and_an_answer_may_be_any_number():
    episode = cbenv.run(lambda _: [3.5, -2, -300, -300], gym.make("cbenv/SearchArray-v1"), seed=0)
    assert episode.scanpath.xy[-1].round().tolist() == [episode.conditions["display_size"][0], 0]


def test_a_log_density_is_no_priority_map():
    class Logged(cbenv.Agent):
        act = staticmethod(stare)

        def priority_map(self):
            return np.log(np.full((3, 4), 1 / 12))

    with pytest.raises(cbenv.AgentError, match="negative values"):
        checked_priority(Logged())
