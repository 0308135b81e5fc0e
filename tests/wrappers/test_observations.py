import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cbenv
from cbenv.wrappers import RetinaOnly, StackViews


def views(env, seed):
    return [env.reset(seed=seed)[0], *(env.step(np.float32([x, 0]))[0] for x in (0.1, 0.5, -0.7))]


def test_a_stack_holds_the_last_views_and_starts_afresh():
    env = StackViews(gym.make("cbenv/Flicker-v1"), 3)
    views(env, 0)
    a, b, c, d = (seen["retina"] for seen in views(gym.make("cbenv/Flicker-v1"), 1))
    for seen, expected in zip(views(env, 1), [(a, a, a), (a, a, b), (a, b, c), (b, c, d)], strict=True):
        assert seen in env.observation_space
        assert np.array_equal(seen["retina"], np.dstack(expected))


def test_the_two_wrappers_go_on_in_either_order():
    one, other = (
        RetinaOnly(StackViews(gym.make("cbenv/Flicker-v1"), 2)),
        StackViews(RetinaOnly(gym.make("cbenv/Flicker-v1")), 2),
    )
    assert one.observation_space == other.observation_space == gym.spaces.Box(0, 255, (84, 84, 6), np.uint8)
    assert np.array_equal(views(one, 0), views(other, 0))
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(one, skip_render_check=True)


def test_sb3_keeps_its_cnn():
    sb3 = pytest.importorskip("stable_baselines3")
    model = sb3.PPO("MultiInputPolicy", StackViews(gym.make("cbenv/Flicker-v1"), 4), n_steps=64)
    assert model.policy.features_extractor.extractors["retina"].cnn[0].in_channels == 12


@pytest.mark.parametrize("wrapper", [RetinaOnly, StackViews])
def test_an_environment_with_no_retina_is_refused(wrapper):
    with pytest.raises(cbenv.InputError, match="retina"):
        wrapper(gym.make("CartPole-v1"))
