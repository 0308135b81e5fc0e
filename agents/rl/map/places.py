"""The positional encoding: where each retinal cell looks. It follows from gaze and the retina's shape."""

import numpy as np

from cbenv.core.arguments import Size
from cbenv.search.scenes import TARGET_SIDE
from cbenv.vision import Retina
from cbenv.wrappers.actions import CELL_SIDE

PLACE_CHANNELS = 14
SPREAD = tuple(Retina.beta * side for side in Retina.display_size)
"""The retina's `beta` times the display's width and height. Every environment's default retina has this shape."""

_SHARPEST = 6
_TARGET_REACH = tuple(TARGET_SIDE / side for side in Retina.display_size)
"""Half a target's width and height, in gaze's units on the default display."""


def spread_of(retina: Retina) -> tuple[float, ...]:
    return tuple(retina.beta * side for side in retina.display_size)


def place_features(gaze: np.ndarray, grid: Size, spread: tuple[float, ...]) -> np.ndarray:
    """(batch, channels, rows, columns) for a batch of gazes.

    The first channel is the log of a cell's area on the display. The last is its sharpness, which falls with distance
    from gaze about as the retina's noise grows.
    """
    features = np.empty((len(gaze), PLACE_CHANNELS, grid[1], grid[0]), np.float32)
    features[:, 0] = features[:, -1] = 0
    for axis, cells in enumerate(grid):
        center, beta = gaze[:, axis, None].astype(float), max(spread[axis] / 2, 1e-9)
        outward, offset, _, _ = _cells_along(center, beta, cells)
        place = center + offset
        waves = [wave(turns * np.pi * place) for turns in (1, 2) for wave in (np.sin, np.cos)]
        lines = np.stack([np.abs(outward) - 1, place, np.abs(offset), *waves, (beta * offset) ** 2], axis=1)
        planes = lines[:, :, None, :] if axis == 0 else lines[..., None]
        features[:, 0] += planes[:, 0]
        features[:, 1 + axis : -1 : 2] = planes[:, 1:-1]
        features[:, -1] += planes[:, -1]
    features[:, -1] = _SHARPEST / (1 + np.sqrt(features[:, -1]))
    return features


def patch_samplers(gaze: np.ndarray, grid: Size, spread: tuple[float, ...]) -> list[np.ndarray]:
    """For x and for y, matrices (batch, 2 * cells, pixels) that average a view over each half of a target-sized patch
    around the place that each cell looks at. A cell itself is far smaller than a target at gaze, and larger far away.
    """
    samplers = []
    for axis, cells in enumerate(grid):
        center, beta, pixels = gaze[:, axis, None].astype(float), max(spread[axis] / 2, 1e-9), CELL_SIDE * cells
        _, offset, before, span = _cells_along(center, beta, cells)
        edges = offset + _TARGET_REACH[axis] * np.arange(-1, 2)[:, None, None]
        edges = ((np.sign(edges) * np.log1p(beta * np.abs(edges)) + before) / span * pixels).astype(np.float32)
        covered = (edges.transpose(1, 2, 0)[..., None] - np.arange(pixels, dtype=np.float32)).clip(0, 1)
        weights = np.diff(covered, axis=2).reshape(len(gaze), 2 * cells, pixels)
        samplers.append(weights / weights.sum(axis=2, keepdims=True))
    return samplers


def _cells_along(center: np.ndarray, beta: float, cells: int) -> tuple[np.ndarray, ...]:
    """Each cell's signed distance from gaze on the retina's log scale and on the display; then, on that scale, the
    part of the axis before gaze and all of it.
    """
    before, after = np.log1p(beta * (1 + center)), np.log1p(beta * (1 - center))
    outward = (np.arange(cells) + 0.5) / cells * (before + after) - before
    return outward, np.sign(outward) * np.expm1(np.abs(outward)) / beta, before, before + after
