"""Telling a network the geometry of its eye."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from ..core import Array, InputError, Observation
from .actions import retinal_grid, shown_edges
from .chain import viewer_of
from .gaze_wrapper import GazeWrapper


class CellEdges(GazeWrapper, gym.ObservationWrapper):
    """The observation gains `column_edges` and `row_edges`: where the cells of `RetinalCells` lie on the display.

    They run from -1 to 1, and follow from `gaze` alone.
    """

    def __init__(self, env: gym.Env):
        super().__init__(env)
        if "gaze" not in self._inner_spaces:
            raise InputError(f"CellEdges needs observations with gaze, not {env.observation_space!s:.120}")
        columns, rows = retinal_grid(viewer_of(env).retina)
        self._declare_keys(
            column_edges=Box(-1, 1, (columns + 1,)),
            row_edges=Box(-1, 1, (rows + 1,)),
        )

    def observation(self, observation: Observation) -> Observation:
        return observation | cell_edges(viewer_of(self).retina, observation["gaze"])


def cell_edges(retina: Any, gaze: Array) -> Observation:
    edges = shown_edges(retina, retinal_grid(retina), gaze)
    xs, ys = (axis.astype(np.float32).clip(-1, 1) for axis in edges)
    return {"column_edges": xs, "row_edges": ys}
