import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import ndimage

import cbenv
from cbenv.wrappers import HeldGaze, RetinaOnly, StackViews, Unwarped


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


class Dot(cbenv.GazeEnv):
    def begin(self, scene, place=(0, 0)):
        self.image = np.full((768, 1024, 3), 60, np.uint8)
        self.image[place[1] - 12 : place[1] + 12, place[0] - 12 : place[0] + 12] = (255, 60, 60)

    def screen(self):
        return self.image

    def look(self, point):
        return 0.0


@pytest.mark.parametrize("size", [(224, 224), (512, 384), (40, 30)])
@pytest.mark.parametrize("gaze", [(512, 384), (100, 700), (900, 150)])
@pytest.mark.parametrize("place", [(520, 390), (130, 660), (850, 200)])
def test_unwarped_puts_a_dot_where_it_was_on_the_display(size, gaze, place):
    env = Unwarped(Dot(retina_noise=0), size)
    seen = env.reset(options={"start": gaze, "place": place})[0]
    assert seen in env.observation_space
    redness = seen["retina"][..., 0] - 60.0
    found = (np.array(ndimage.center_of_mass(redness))[::-1] + 0.5) / size * (1024, 768)
    # Within half of a retinal pixel there, which grows with the distance from gaze.
    assert (abs(found - place) < 3 + 0.035 * abs(np.subtract(place, gaze))).all()
    assert (seen["retina"][..., 1:] == 60).all()


def test_unwarped_is_sharp_at_gaze_and_blurred_away_from_it():
    env = Unwarped(Dot(retina_noise=0))
    near, far = (
        env.reset(options={"start": start, "place": (900, 600)})[0]["retina"].max() for start in ((900, 600), (99, 99))
    )
    assert near == 255 and far < 150


def test_unwarped_averages_out_the_noise_and_tells_nothing_new():
    raw, plain, quiet = Dot(), Unwarped(Dot(), denoise=False), Unwarped(Dot())
    views = [env.reset(seed=0, options={"start": (200, 200)})[0] for env in (raw, plain, quiet)]
    noise = [seen["retina"][112:, 112:].std() for seen in views[1:]]
    assert noise[0] > 40 and noise[1] < 12
    # Another task's wrapper makes the same picture from the observation alone.
    other = Unwarped(gym.make("cbenv/FreeViewing-v1", retina_noise=(4, 0.2)))
    np.testing.assert_equal(other.observation(views[0]), views[2])


def test_unwarped_takes_both_images_and_a_held_view():
    both, held = (
        Unwarped(gym.make("cbenv/ChangeBlindness-v1"), 64),
        Unwarped(HeldGaze(gym.make("cbenv/Flicker-v1")), 64),
    )
    assert both.reset(seed=0)[0]["retina"].shape == (64, 64, 6)
    assert held.reset(seed=0)[0]["earlier_retina"].shape == (64, 64, 3)


@pytest.mark.parametrize("inner", [StackViews, Unwarped, RetinaOnly])
def test_unwarped_refuses_a_view_that_is_not_the_retinas_own(inner):
    with pytest.raises(cbenv.InputError, match="Unwarped needs"):
        Unwarped(inner(gym.make("cbenv/Flicker-v1")))
