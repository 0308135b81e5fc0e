"""`PacedGaze` and `CellEdges`"""

import gymnasium as gym
import numpy as np

from cbenv.wrappers import CellEdges, PacedGaze, RetinalCells, vector


def test_gaze_moves_only_when_the_observation_says_so():
    env = PacedGaze(gym.make("cbenv/Flicker-v1"))
    observation, _ = env.reset(seed=0)
    flags = []
    xs = []
    for step in range(8):
        flags.append(observation["chooses"][0])
        observation, *_ = env.step(np.float32([step / 10, 0]))
        xs.append(observation["gaze"][0])
    assert flags == [0, 0, 1, 0, 0, 0, 1, 0]
    np.testing.assert_allclose(xs, [0, 0, 0.2, 0.2, 0.2, 0.2, 0.6, 0.6], atol=1e-6)


def test_a_chosen_cell_takes_gaze_between_its_edges():
    env = RetinalCells(CellEdges(gym.make("cbenv/FreeViewing-v1")))
    observation, _ = env.reset(seed=0)
    for cell in np.random.default_rng(0).integers(21 * 21, size=5):
        row, column = divmod(cell, 21)
        left, right = observation["column_edges"][column : column + 2]
        top, bottom = observation["row_edges"][row : row + 2]
        observation, *_ = env.step(cell)
        x, y = observation["gaze"]
        assert left < x < right and top < y < bottom


def test_a_batch_plays_as_single_environments_do_across_resets():
    def wrap(env):
        return RetinalCells(CellEdges(PacedGaze(env)))

    arguments = {"num_envs": 3, "time_limit_ms": 1750}
    for mode in ("SameStep", "NextStep"):
        batch = gym.make_vec("cbenv/FlickerEasy-v1", autoreset_mode=mode, **arguments)
        batch = vector.RetinalCells(vector.CellEdges(vector.PacedGaze(batch)))
        kind = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
        singles = gym.make_vec("cbenv/FlickerEasy-v1", wrappers=[wrap], **kind, **arguments)
        batch.reset(seed=0)
        singles.reset(seed=0)
        for cells in np.random.default_rng(0).integers(21 * 21, size=(20, 3)):
            ours, rewards, *_ = batch.step(cells)
            theirs, their_rewards, *_ = singles.step(cells)
            np.testing.assert_allclose(rewards, their_rewards)
            for key in theirs:
                np.testing.assert_allclose(ours[key], theirs[key], atol=1e-5)
