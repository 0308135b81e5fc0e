"""Telling a network the geometry of its eye."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict
from gymnasium.utils import RecordConstructorArgs

from ..core import Array, Display, InputError, Observation
from .actions import retinal_grid
from .chain import mark_as_wrapped, viewer_of


class CellEdges(gym.ObservationWrapper, RecordConstructorArgs):
    """The observation gains `column_edges` and `row_edges`: where the cells of `RetinalCells` lie on the display.

    They run from -1 to 1, and follow from `gaze` alone.
    """

    def __init__(self, env: gym.Env):
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        inner: Any = env.observation_space
        if "gaze" not in getattr(inner, "spaces", ()):
            raise InputError(f"CellEdges needs observations with gaze, not {inner!s:.120}")
        columns, rows = retinal_grid(viewer_of(env).retina)
        edges = {"column_edges": Box(-1, 1, (columns + 1,)), "row_edges": Box(-1, 1, (rows + 1,))}
        self.observation_space = Dict(inner.spaces | edges)
        mark_as_wrapped(self)

    def observation(self, observation: Observation) -> Observation:
        return observation | cell_edges(viewer_of(self).retina, observation["gaze"])


def cell_edges(retina: Any, gaze: Array) -> Observation:
    display = Display(retina.display_size)
    xs, ys = retina.display_edges(display.to_pixels(gaze), retinal_grid(retina))
    width, height = display.size
    return {"column_edges": _as_gaze(xs / width), "row_edges": _as_gaze(ys / height)}


def _as_gaze(shares: Array) -> Array:
    return (2 * shares - 1).astype(np.float32).clip(-1, 1)
