"""Where on the display each of a policy's choices lands, through whatever wrappers it acts in.

Every action wrapper of ours moves x and y on their own, and keeps their order. So a choice is a rectangle, and it is
enough to pass the edges between choices through the wrappers.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..core.arguments import Size
from .chain import shaping_wrappers

Edges = tuple[np.ndarray, np.ndarray]
EdgeMap = Callable[[Edges, np.ndarray], Edges]
"""From x and y in a wrapper's action to those in the action beneath, given the present gaze."""

MAP_SIZE = (256, 192)
_BINS = 256
"""Along each axis of a continuous action."""


class Gaussian(NamedTuple):
    """A distribution over a continuous action, whose first two numbers are gaze."""

    mean: np.ndarray
    std: np.ndarray
    is_squashed: bool = False
    """By tanh, onto the action's bounds. Otherwise a draw is clipped to them."""


@dataclass
class Layout:
    """It holds no environment, so an agent may keep it."""

    space: gym.Space
    grid: Size | None
    """Of the cells that the action chooses among, or None if it is continuous."""
    edges: Edges
    edge_maps: list[EdgeMap]
    gaze: np.ndarray = field(default_factory=lambda: np.zeros(2, np.float32))
    """From where the choice is made."""

    def priority_map(self, distribution: Any) -> np.ndarray:
        """Each choice's probability, spread evenly over the area that it stands for."""
        xs, ys = self.edges_on_display()
        if isinstance(distribution, Gaussian):
            # The first and the last bin have no width. They hold what is clipped.
            across, down = (
                _overlaps(np.r_[edges[0], edges, edges[-1]], MAP_SIZE[axis]) @ self._binned(distribution, axis)
                for axis, edges in enumerate((xs, ys))
            )
            return np.outer(down, across)
        cells = self._cells(distribution)
        if not self.edge_maps:
            return cells
        return _overlaps(ys, MAP_SIZE[1]) @ cells @ _overlaps(xs, MAP_SIZE[0]).T

    def action_toward(self, target: np.ndarray) -> tuple[np.ndarray, float]:
        """The action that looks nearest to a gaze, and the share of the display that one unit of it stands for."""
        on_display, area, places = self.edges_on_display(), 1.0, []
        for own, shown, goal in zip(self.edges, on_display, target, strict=False):
            has_width = np.flatnonzero(np.diff(shown) > 0)
            index = has_width[max(np.searchsorted(shown[has_width], goal, "right") - 1, 0)]
            area *= (shown[index + 1] - shown[index]) / 2 / (1 if self.grid else own[index + 1] - own[index])
            places.append(index if self.grid else np.interp(goal, shown[index : index + 2], own[index : index + 2]))
        if self.grid and not self._has_two_axes:
            places = [places[1] * self.grid[0] + places[0]]
        action = np.zeros(self.space.shape or 1, self.space.dtype)
        action[: len(places)] = places
        return action.reshape(self.space.shape or ()), float(area)

    def edges_on_display(self) -> Edges:
        """In the units of gaze."""
        edges = self.edges
        for edge_map in self.edge_maps:
            edges = edge_map(edges, self.gaze)
        return edges[0].clip(-1, 1), edges[1].clip(-1, 1)

    @property
    def _has_two_axes(self) -> bool:
        return tuple(getattr(self.space, "nvec", ())[:2]) == self.grid

    def _cells(self, distribution: Any) -> np.ndarray:
        """(rows, columns), from those of the cells or from a list with one array for each part of the action."""
        is_list = isinstance(distribution, list | tuple) and len(distribution) and np.ndim(distribution[0]) == 1
        parts = [_as_array(part) for part in (distribution if is_list and self.space.shape else [distribution])]
        values = np.outer(parts[1], parts[0]) if self._has_two_axes and len(parts) > 1 else parts[0].squeeze()
        if self.grid is None and (self.edge_maps or values.ndim != 2):
            raise ValueError("action_probabilities() needs an action that is a cell; write priority_map() instead")
        if self.grid and values.shape not in ((self.grid[0] * self.grid[1],), self.grid[::-1]):
            wanted = self.grid[0] * self.grid[1]
            raise ValueError(f"action_probabilities() gave the shape {values.shape}, and the action has {wanted} cells")
        if not (values.min() >= 0 and abs(values.sum() - 1) < 0.01):
            raise ValueError("action_probabilities() must give numbers of at least 0 that sum to 1, and not logits")
        return values.reshape(self.grid[::-1]) if self.grid else values

    def _binned(self, gaussian: Gaussian, axis: int) -> np.ndarray:
        from scipy.special import ndtr  # Here, so that `import cbenv` stays quick.

        edges = self.edges[axis]
        if gaussian.is_squashed:
            edges = np.arctanh(np.linspace(-1, 1, len(edges)).clip(1e-15 - 1, 1 - 1e-15))
        return np.diff(ndtr((edges - gaussian.mean[axis]) / gaussian.std[axis]), prepend=0, append=1)


def layout_of(env: gym.Env) -> Layout | None:
    """None if a wrapper changes the action in a way that cannot be followed."""
    grid, edge_maps, layers = None, list[EdgeMap](), [*shaping_wrappers(env)[::-1], env.unwrapped]
    for layer in layers:
        grid = grid or getattr(layer, "gaze_grid", None)
        if hasattr(layer, "action_for"):  # Foveate, beneath which an action has no gaze.
            break
        if hasattr(layer, "edge_map"):
            edge_maps += filter(None, [layer.edge_map()])
        elif isinstance(layer, gym.ActionWrapper):
            if not (edge_map := _sampled(layer)):
                return None
            edge_maps.append(edge_map)
        elif isinstance(layer, gym.Wrapper) and layer.action_space != layer.env.action_space:
            return None
    space = env.action_space
    if grid:
        return Layout(space, grid, (np.linspace(-1, 1, grid[0] + 1), np.linspace(-1, 1, grid[1] + 1)), edge_maps)
    return Layout(space, None, _even_edges(space), edge_maps) if _is_continuous(space) else None


def _sampled(wrapper: gym.ActionWrapper) -> EdgeMap | None:
    """For another library's wrapper, such as `RescaleAction`."""
    if not (_is_continuous(wrapper.action_space) and _is_continuous(wrapper.env.action_space)):
        return None
    given, rest = _even_edges(wrapper.action_space), np.zeros(wrapper.action_space.shape[0] - 2)  # type: ignore[index]

    def passed(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        return np.array([wrapper.action(np.r_[x, y, rest].astype("f4"))[:2] for x, y in zip(xs, ys, strict=True)]).T

    xs, ys = passed(*given)
    is_separable = np.allclose(passed(given[0][::32], given[1][::-32]), [xs[::32], ys[::-32]], atol=1e-5)
    is_in_order = min(np.diff(xs).min(), np.diff(ys).min()) >= 0
    return partial(_interpolated, given, (xs, ys)) if is_separable and is_in_order else None


def _interpolated(given: Edges, passed: Edges, edges: Edges, gaze: np.ndarray) -> Edges:
    return np.interp(edges[0], given[0], passed[0]), np.interp(edges[1], given[1], passed[1])


def _is_continuous(space: gym.Space) -> bool:
    return isinstance(space, gym.spaces.Box) and len(space.shape) == 1 and space.shape[0] >= 2


def _even_edges(space: Any) -> Edges:
    low, high = np.nan_to_num(space.low[:2], neginf=-1), np.nan_to_num(space.high[:2], posinf=1)
    return np.linspace(low[0], high[0], _BINS + 1, dtype=float), np.linspace(low[1], high[1], _BINS + 1, dtype=float)


def _overlaps(edges: np.ndarray, pixels: int) -> np.ndarray:
    """(pixels, bins): the share of each bin that lies in each pixel. A bin of no width lies in one."""
    places = ((edges + 1) / 2 * pixels).clip(0, pixels - 1e-6)
    below = (np.arange(pixels + 1)[:, None] - places[:-1]) / np.maximum(np.diff(places), 1e-9)
    return np.diff(below.clip(0, 1), axis=0)


def _as_array(values: Any) -> np.ndarray:
    return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values, float)
