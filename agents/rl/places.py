"""What a policy is told about where each retinal cell looks. It follows from gaze and the retina's shape."""

import numpy as np

from cbenv.arguments import Size
from cbenv.vision import Retina

PLACE_CHANNELS = 14
SPREAD = tuple(Retina.beta * side for side in Retina.display_size)
"""The retina's `beta` times the display's width and height. Every environment's default retina has this shape."""

_SHARPEST = 6


def place_features(gaze: np.ndarray, grid: Size, spread: tuple[float, ...]) -> np.ndarray:
    """(batch, channels, rows, columns) for a batch of gazes.

    The first channel is the log of a cell's area on the display. The last is its sharpness, which falls with distance
    from gaze about as the retina's noise grows.
    """
    features = np.empty((len(gaze), PLACE_CHANNELS, grid[1], grid[0]), np.float32)
    features[:, 0] = features[:, -1] = 0
    for axis, cells in enumerate(grid):
        center, beta = gaze[:, axis, None].astype(float), max(spread[axis] / 2, 1e-9)
        before, after = np.log1p(beta * (1 + center)), np.log1p(beta * (1 - center))
        outward = (np.arange(cells) + 0.5) / cells * (before + after) - before
        offset = np.sign(outward) * np.expm1(np.abs(outward)) / beta
        place = center + offset
        waves = [wave(turns * np.pi * place) for turns in (1, 2) for wave in (np.sin, np.cos)]
        lines = np.stack([np.abs(outward) - 1, place, np.abs(offset), *waves, (beta * offset) ** 2], axis=1)
        planes = lines[:, :, None, :] if axis == 0 else lines[..., None]
        features[:, 0] += planes[:, 0]
        features[:, 1 + axis : -1 : 2] = planes[:, 1:-1]
        features[:, -1] += planes[:, -1]
    features[:, -1] = _SHARPEST / (1 + np.sqrt(features[:, -1]))
    return features
