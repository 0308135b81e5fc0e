"""`cbenv train --imitate AGENT`"""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.playing.shadowing import Shadowed
from cbenv_agents.rl.weights import load_weights

training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)


class Witness(cbenv.Agent):
    """Notes what it is shown, and always wants the upper right."""

    def reset(self, seed=None):
        self.seen = []

    def act(self, observation):
        self.seen.append(observation)
        return np.float32([0.6, -0.5])


def test_a_teacher_with_a_quicker_eye_sees_the_learners_scene_from_the_learners_gaze():
    plain = {"retina_noise": 0, "clutter": 5, "time_limit_ms": 5000}
    teacher = Witness()
    twin = gym.make("cbenv/Flicker-v1", step_ms=125, **plain)
    env = Shadowed(gym.make("cbenv/Flicker-v1", **plain), teacher, twin)
    env.reset(seed=0)
    for gaze in [(0.2, 0.1), (-0.5, 0.4), (0.3, -0.8), (0.7, 0.7)]:
        observation, *_ = env.step(np.float32(gaze))
    assert len(teacher.seen) == 10
    np.testing.assert_array_equal(teacher.seen[-1]["retina"], observation["retina"])
    np.testing.assert_allclose(env.advice(2), [[0.6, -0.5]] * 2)


def test_the_advice_is_the_cell_that_shows_the_teachers_point(tmp_path, tiny_recipes, monkeypatch):
    rollouts = []
    monkeypatch.setattr(training.PPO, "train", lambda model: rollouts.append(model.rollout_buffer.observations))
    training.train("VisualSearchEasy", tmp_path, imitate=Witness(), policy="conv", steps=64, progress=False)
    (seen,) = rollouts
    rows = (seen["row_edges"] < -0.5).sum(axis=2) - 1
    columns = (seen["column_edges"] < 0.6).sum(axis=2) - 1
    np.testing.assert_array_equal(seen["cbenv_advice"][..., 0], 21 * rows + columns)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["conv", "recurrent"])
def test_a_learner_comes_to_look_where_its_teacher_would(policy, tmp_path):
    small = {"n_envs": 4, "n_steps": 8, "batch_size": 16}
    settings = {"imitate": Witness(), "policy": policy, "steps": 768, "ppo": small, "progress": False}
    training.train("VisualSearchEasy", tmp_path, **settings)
    assert load_weights(tmp_path / "policy.npz").card.from_teacher

    agent = cbenv.load_agent(str(tmp_path / "policy.npz"))
    env = gym.make("cbenv/VisualSearchEasy-v1")
    observation, _ = env.reset(seed=1, options={"start": (700, 300)})  # Further off, the cells are too coarse.
    gazes = [agent.act(observation) for _ in range(20)]
    np.testing.assert_allclose(np.median(gazes, axis=0), [0.6, -0.5], atol=0.2)


def test_a_teacher_cannot_teach_buttons(tmp_path):
    with pytest.raises(cbenv.InputError, match="only where to look"):
        training.train("Flicker", tmp_path, imitate="sprt", env_kwargs={"report": "button"}, progress=False)
