import gymnasium as gym
import numpy as np
import pytest

from cbenv.wrappers import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells, vector
from cbenv.wrappers.layout import layout_of


def started(wrapper, **arguments):
    env = wrapper(gym.make("cbenv/Flicker-v1"), **arguments)
    env.reset(seed=0)
    return env


def test_relative_saccades_add_up_and_stop_at_the_edge():
    env = started(RelativeSaccades, max_amplitude_deg=10)
    for action in ([0.5, 0], [0, -1], [0, -9]):
        env.step(np.array(action))
    np.testing.assert_allclose(env.unwrapped.scanpath.xy[1:], [[652, 384], [652, 104], [652, 0]], atol=1e-3)


class Mirror(gym.ActionWrapper):
    def action(self, action):
        return action * [-1, 1]


def test_an_action_wrapper_is_batched_by_naming_it():
    class MirrorEach(vector.Batched):
        plain = Mirror

    envs = MirrorEach(gym.make_vec("cbenv/Flicker-v1", 2))
    envs.reset(seed=0)
    assert envs.step(np.array([[0.5, 0.25], [-1, 0]]))[0]["gaze"].tolist() == [[-0.5, 0.25], [1, 0]]


def test_an_edge_map_that_mirrors_is_refused():
    class Mapped(Mirror):
        def edge_map(self):
            return lambda edges, gaze: [-edges[0], edges[1]]

    with pytest.raises(ValueError, match="keep the order"):
        layout_of(started(Mapped)).action_toward(np.zeros(2))


def test_grid_cells_are_numbered_row_by_row():
    env = started(GazeGrid, grid=(4, 3))
    env.step(6)
    assert env.unwrapped.scanpath.xy[-1] == pytest.approx([640, 384])


def test_gaze_goes_to_what_a_retinal_cell_shows():
    env = started(RetinalCells, grid=(4, 4))
    env.step(3)
    # Three quarters of the way out from the center, on a logarithmic axis.
    dx, dy = (np.expm1(0.75 * np.log1p(0.02 * half)) / 0.02 for half in (512, 384))
    assert env.unwrapped.scanpath.xy[-1] == pytest.approx([512 + dx, 384 - dy], abs=1e-3)


@pytest.mark.parametrize("action", [-1, 12, 1.5, np.nan, [1, 2]])
def test_a_cell_that_does_not_exist_is_refused(action):
    with pytest.raises(ValueError, match="from 0 to 11"):
        started(GazeGrid, grid=(4, 3)).step(action)


def test_held_gaze_shows_both_images_of_a_flicker_cycle():
    settings = {"retina_noise": 0, "time_limit_ms": 1500}
    held, both = HeldGaze(gym.make("cbenv/Flicker-v1", **settings)), gym.make("cbenv/ChangeBlindness-v1", **settings)
    held.reset(seed=0), both.reset(seed=0)
    observation, reward, *_ = held.step([0.9, 0.9])
    assert np.array_equal(
        np.dstack([observation["retina"], observation["earlier_retina"]]), both.step([0.9, 0.9])[0]["retina"]
    )
    assert reward == pytest.approx(-0.01)
    assert held.step([0.9, 0.9])[1:4] == (pytest.approx(-0.005), True, False)


def test_cells_go_beside_the_buttons():
    env = GazeGrid(gym.make("cbenv/PlatformerControl-v1"), grid=(20, 15))
    env.reset(seed=0)
    observation = env.step(np.array([22, 4]))[0]
    assert observation["buttons"].argmax() == 4
    assert env.unwrapped.scanpath.xy[-1] == pytest.approx([40, 24], abs=1e-3)
