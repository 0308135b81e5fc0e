"""The loop that plays an episode, with gaze free or forced, and its frames."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.playing.frames import frames
from cbenv.playing.rollout import rollout
from cbenv.playing.teacher_forcing import forced_predictions
from cbenv.wrappers import Foveate


class Recurrent:
    """Its state is the list of the gazes that it has seen since its episode began."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert (state is None) == episode_start[0]
        self.state = [*(state or []), observation["gaze"].tolist()]
        return np.array([0.5, 0.5]), self.state


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


def test_a_step_is_yielded_before_the_task_takes_it():
    env = gym.make("cbenv/FreeViewing-v1", step_ms=100, time_limit_ms=300)
    steps = rollout(cbenv.as_agent(Recurrent()), env, seed=0)
    assert [env.unwrapped.time_ms for _ in steps] == [0, 100, 200]
    assert steps.finish() == cbenv.run(Recurrent(), env, seed=0)


def test_a_recurrent_agent_gets_each_forced_scanpath_in_order_after_a_reset():
    env = gym.make("cbenv/FreeViewing-v1")
    policy = Recurrent()
    gazes = [[[0, 0], [-0.5, 0.5], [0.25, 0]], [[0.5, -0.5], [0, 0]]]
    paths = [((np.array(path) + 1) * (512, 384), 0, {}) for path in gazes]
    assert [policy.state for _ in forced_predictions(cbenv.as_agent(policy), env, paths)] == gazes


def test_every_step_beneath_an_agents_wrappers_has_a_frame():
    env = gym.make("cbenv/FreeViewing-v1", step_ms=100, time_limit_ms=400)
    steps = rollout(cbenv.as_agent(Recurrent(), wrap=Twice), env, seed=0)
    assert [frame.time_ms for frame in frames(steps)] == [0, 100, 200, 300, 400]


def test_a_game_has_four_moments_under_an_agents_own_frame_skip():
    pytest.importorskip("minigrid")
    game = gym.make("MiniGrid-Empty-5x5-v0", render_mode="rgb_array", max_episode_steps=16)
    agent = cbenv.as_agent(lambda observation: np.array([0, 0]), wrap=lambda env: Foveate(Twice(env)))
    assert len(cbenv.run(agent, game, seed=0).picture().axes) == 4
