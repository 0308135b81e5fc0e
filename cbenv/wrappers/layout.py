"""Where on the display each of a policy's choices lands, through whatever wrappers it acts in.

Every action wrapper of ours moves x and y on their own, and keeps their order. So a choice is a rectangle, and it is
enough to pass the edges between choices through the wrappers.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..core import Array, Size
from .chain import shaping_wrappers

Edges = list[Array]
"""The x of each edge between columns, and the y of each edge between rows."""
EdgeMap = Callable[[Edges, Array], Edges]
"""From edges in a wrapper's action to those in the action beneath, given the present gaze."""

MAP_SIZE = (256, 192)
_BINS = 256
"""How many bins a continuous action has along each axis."""


class Gaussian(NamedTuple):
    """A distribution over a continuous action, whose first two numbers are gaze."""

    mean: Array
    std: Array
    is_squashed: bool = False
    """Whether tanh squashes a draw onto the action's bounds. Otherwise it is clipped to them."""


class Layout:
    """The place on the display of each choice in an action space. It holds no environment, so an agent may keep it.

    `grid` has the cells that the action chooses among, and is None if the action is continuous.
    """

    def __init__(self, space: Any, grid: Size | None, edge_maps: list[EdgeMap]):
        self.space = space
        self.grid = grid
        self.edge_maps = edge_maps
        if grid:
            self.edges = [np.linspace(-1, 1, count + 1) for count in grid]
        else:
            self.edges = _bin_edges(space)
        self.gaze = np.zeros(2, np.float32)
        """From where the choice is made."""
        self._has_two_axes = tuple(getattr(space, "nvec", ())[:2]) == grid

    def priority_map(self, distribution: Any) -> Array:
        """Each choice's probability, spread evenly over the area that it stands for."""
        if isinstance(distribution, Gaussian):
            across = self._marginal(distribution, 0)
            down = self._marginal(distribution, 1)
            return np.outer(down, across)

        cells = self._cells(distribution)
        if not self.edge_maps:
            return cells
        across, down = map(_overlaps, self.edges_on_display(), MAP_SIZE)
        return down @ cells @ across.T

    def action_toward(self, target: Array) -> tuple[Array, float]:
        """The action that looks nearest to a gaze, and the share of the display that one unit of it stands for."""
        area = 1.0
        places = []
        for edges, shown, goal in zip(self.edges, self.edges_on_display(), target, strict=False):
            widths = np.diff(shown)
            visible = np.flatnonzero(widths > 0)
            after = np.searchsorted(shown[visible], goal, "right")
            index = visible[max(after - 1, 0)]
            share = widths[index] / 2
            if self.grid:
                places.append(index)
            else:
                ends = [index, index + 1]
                places.append(np.interp(goal, shown[ends], edges[ends]))
                share /= edges[index + 1] - edges[index]
            area *= share

        if self.grid and not self._has_two_axes:
            column, row = places
            places = [row * self.grid[0] + column]
        action = np.zeros(self.space.shape, self.space.dtype)
        action.flat[: len(places)] = places
        return action, float(area)

    def edges_on_display(self) -> Edges:
        """The edges between choices, in the units of gaze."""
        edges = self.edges
        for edge_map in self.edge_maps:
            edges = edge_map(edges, self.gaze)
        if any(axis[0] > axis[-1] for axis in edges):
            raise ValueError("an edge_map must keep the order of the edges, so a wrapper that mirrors has none")
        return [axis.clip(-1, 1) for axis in edges]

    def _cells(self, distribution: Any) -> Array:
        """Probabilities as (rows, columns). They may come as a list, with an array for each part of the action."""
        is_list = isinstance(distribution, list | tuple) and len(distribution) > 0
        has_parts = is_list and self.space.shape and np.ndim(distribution[0]) == 1
        parts = list(map(_as_array, distribution if has_parts else [distribution]))
        values = parts[0].squeeze()
        if self._has_two_axes and len(parts) > 1:
            values = np.outer(parts[1], parts[0])

        if self.grid:
            columns, rows = self.grid
            count = columns * rows
            if values.shape not in ((count,), (rows, columns)):
                raise ValueError(
                    f"action_probabilities() gave the shape {values.shape}, and the action has {count} cells"
                )
            values = values.reshape(rows, columns)
        elif self.edge_maps or values.ndim != 2:
            raise ValueError("action_probabilities() needs an action that is a cell; write priority_map() instead")
        sums_to_one = abs(values.sum() - 1) < 0.01
        if values.min() < 0 or not sums_to_one:
            raise ValueError("action_probabilities() must give numbers of at least 0 that sum to 1, and not logits")
        return values

    def _marginal(self, gaussian: Gaussian, axis: int) -> Array:
        """The probability of each of the map's columns (axis 0) or rows (axis 1)."""
        from scipy.special import ndtr  # Here, so that `import cbenv` stays quick.

        edges = self.edges[axis]
        if gaussian.is_squashed:
            squashed = np.linspace(-1, 1, len(edges))
            edges = np.arctanh(squashed.clip(1e-15 - 1, 1 - 1e-15))
        below = ndtr((edges - gaussian.mean[axis]) / gaussian.std[axis])

        # The first and the last bin have no width. They hold what is clipped.
        probabilities = np.diff(below, prepend=0, append=1)
        shown = self.edges_on_display()[axis]
        shown = np.pad(shown, 1, "edge")
        return _overlaps(shown, MAP_SIZE[axis]) @ probabilities


def layout_of(env: gym.Env) -> Layout | None:
    """The layout of an environment's action, or None if a wrapper changes it in a way that cannot be followed."""
    grid = None
    edge_maps = []
    for layer in [*reversed(shaping_wrappers(env)), env.unwrapped]:
        grid = grid or getattr(layer, "gaze_grid", None)
        if hasattr(layer, "action_for"):  # Foveate, beneath which an action has no gaze.
            break
        edge_map = None
        if hasattr(layer, "edge_map"):
            edge_map = layer.edge_map()
        elif isinstance(layer, gym.ActionWrapper):
            edge_map = _sampled(layer)
            if not edge_map:
                return None
        elif isinstance(layer, gym.Wrapper) and layer.action_space != layer.env.action_space:
            return None
        if edge_map:
            edge_maps.append(edge_map)

    if grid or _is_continuous(env.action_space):
        return Layout(env.action_space, grid, edge_maps)
    return None


def _sampled(wrapper: Any) -> EdgeMap | None:
    """The edge map of another library's wrapper, such as `RescaleAction`, found by trying actions on it."""
    space = wrapper.action_space
    if not _is_continuous(space) or not _is_continuous(wrapper.env.action_space):
        return None

    def passed(xs: Array, ys: Array) -> Array:
        points = []
        for x, y in zip(xs, ys, strict=True):
            action = np.zeros(space.shape, np.float32)
            action[:2] = x, y
            points.append(wrapper.action(action)[:2])
        return np.transpose(points)

    xs, ys = _bin_edges(space)
    beneath = passed(xs, ys)
    crossed = passed(xs[::32], ys[::-32])
    expected = beneath[0, ::32], beneath[1, ::-32]
    is_separable = np.allclose(crossed, expected, atol=1e-5)
    if is_separable and np.diff(beneath).min() >= 0:
        return partial(_interpolated, [xs, ys], beneath)
    return None


def _interpolated(given: Edges, beneath: Array, edges: Edges, gaze: Array) -> Edges:
    return list(map(np.interp, edges, given, beneath))


def _is_continuous(space: gym.Space) -> bool:
    return isinstance(space, gym.spaces.Box) and len(space.shape) == 1 and space.shape[0] >= 2


def _bin_edges(space: Any) -> Edges:
    low = np.nan_to_num(space.low[:2], neginf=-1)
    high = np.nan_to_num(space.high[:2], posinf=1)
    return list(np.linspace(low, high, _BINS + 1, dtype=float).T)


def _overlaps(edges: Array, pixels: int) -> Array:
    """The share of each bin that lies in each pixel, as (pixels, bins). A bin of no width lies in one."""
    places = ((edges + 1) / 2 * pixels).clip(0, pixels - 1e-6)
    widths = np.maximum(np.diff(places), 1e-9)
    borders = np.arange(pixels + 1)[:, None]
    below = (borders - places[:-1]) / widths
    return np.diff(below.clip(0, 1), axis=0)


def _as_array(values: Any) -> Array:
    if hasattr(values, "detach"):  # A torch tensor.
        values = values.detach().cpu()
    return np.asarray(values, float)
