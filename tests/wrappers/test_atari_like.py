import cv2
import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.wrappers import AtariLike, HeldGaze, RetinalCells, StackViews


@pytest.mark.parametrize(
    ("task", "keys"),
    [
        ("ChangeBlindness", ["retina", "transients"]),
        ("VisualSearch", ["retina", "target", "transients"]),
        ("Platformer", ["retina", "earlier_retina", "transients"]),
    ],
)
def test_every_image_is_among_the_channels_and_the_action_is_a_retinal_cell(task, keys):
    env = AtariLike(gym.make(f"cbenv/{task}Easy-v1"))
    bare = RetinalCells(gym.make(f"cbenv/{task}Easy-v1"), (12, 12))
    assert env.action_space == gym.spaces.Discrete(144)
    for image, parts in [(env.reset(seed=0)[0], bare.reset(seed=0)[0]), (env.step(17)[0], bare.step(17)[0])]:
        assert image in env.observation_space
        stretched = [cv2.resize(parts[key], (84, 84), interpolation=cv2.INTER_NEAREST_EXACT) for key in keys]
        is_same = image == np.dstack(stretched).transpose(2, 0, 1)
        assert is_same.mean(axis=(1, 2)).min() > 0.99  # A pixel that lies midway between two may show either.


def test_views_can_be_stacked_or_held_on_either_side_of_it():
    def make():
        return gym.make("cbenv/FlickerEasy-v1")

    assert AtariLike(StackViews(make())).observation_space.shape == (13, 84, 84)
    assert AtariLike(HeldGaze(make())).observation_space.shape == (7, 84, 84)
    stacked = StackViews(AtariLike(make()), 2)
    first = stacked.reset(seed=0)[0]
    second = stacked.step(0)[0]
    assert second in stacked.observation_space
    assert second.shape == (8, 84, 84)
    assert np.array_equal(second[:4], first[4:])
    assert not np.array_equal(second[4:], first[4:])


@pytest.mark.parametrize(
    ("env_id", "arguments", "cause"),
    [
        ("Flicker", {"report": "button"}, "gaze alone"),
        ("Platformer", {"observe_variant": True}, "would lose the observation 'variant'"),
        ("Platformer", {"observation": "state"}, "with a retina"),
    ],
)
def test_what_one_image_and_one_cell_cannot_hold_is_refused(env_id, arguments, cause):
    with pytest.raises(cbenv.InputError, match=cause):
        AtariLike(gym.make(f"cbenv/{env_id}-v1", **arguments))


def test_a_stock_policy_saves_and_plays_another_tier_with_a_map(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    model = ppo("CnnPolicy", AtariLike(gym.make("cbenv/VisualSearchEasy-v1")), n_steps=8, batch_size=8, n_epochs=1)
    agent = cbenv.load_agent(str(cbenv.save_agent(model.learn(8), tmp_path / "model.zip")))
    assert (agent.env_id, agent.env_kwargs) == ("cbenv/VisualSearchEasy-v1", {"eye": "human"})

    hard = gym.make("cbenv/VisualSearchHard-v1", time_limit_ms=1000)
    assert cbenv.run(agent, hard, seed=0) == cbenv.run(model, hard, seed=0)
    assert agent.priority_map().sum() == pytest.approx(1)
