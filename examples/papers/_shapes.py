"""The figures that a border-ownership network is tested on, after those of Tanner's figure 13."""

from typing import NamedTuple

import cv2
import numpy as np

from cbenv_agents.conflict.border_ownership import RADIUS
from cbenv_agents.conflict.edges import gradient

FINE = 8


def _box(left, top, right, bottom):
    return np.array([complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)])


def _rounded(center, half=5, radius=3):
    turns = np.repeat(1j ** np.arange(4), 8)
    return center + turns * ((half - radius) * (1 + 1j) + radius * np.tile(np.exp(0.5j * np.pi * np.arange(8) / 7), 4))


def c_shape(notch):
    """Its notch is this wide, and 8 deep."""
    top = np.array([1, 9, 9 - 10j, -9 - 10j]) - 0.5j * notch
    return [np.concatenate([top, top[::-1].conj()])]


# Each is some polygons around the origin, as x + iy. Their parts are 10 across, like the squares of training.
SHAPES = {
    "square": [_box(-5, -5, 5, 5)],
    "triangle": [8 * np.exp(2j * np.pi * (np.arange(3) / 3 - 0.25))],
    "C shape": c_shape(notch=8),
    "rounded squares": [_rounded(-7), _rounded(7)],
    "tiled squares": [_box(-10, -10, 0, 0), _box(0, 0, 10, 10)],
}


class Outline(NamedTuple):
    image: np.ndarray
    places: tuple
    """Rows and columns, of those whose whole receptive field lies on the grid."""
    inward: np.ndarray
    is_ambiguous: np.ndarray
    """It lies in a notch or a gap, where the background is enclosed too."""


def outline_of(polygons, side):
    corners = [np.rint(FINE * np.c_[shape.real, shape.imag] - 0.5).astype(np.int32) for shape in polygons]
    fine = cv2.fillPoly(np.zeros((FINE * side, FINE * side), np.float32), corners, 1)
    image, margin = cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA), int(RADIUS)
    inward, hull = gradient(image), cv2.convexHull(np.vstack(corners))
    rows, columns = np.add(np.nonzero(abs(inward[margin:-margin, margin:-margin]) > 0.75), margin)
    depths = [cv2.pointPolygonTest(hull, FINE * (place + 0.5), True) / FINE for place in np.c_[columns, rows]]
    return Outline(image, (rows, columns), inward[rows, columns], np.greater(depths, 2))


def is_right(arrows, outline):
    """For each place. A silent one is wrong."""
    return (arrows[outline.places] * outline.inward.conj()).real > 0


def placed_at_random(polygons, side, count):
    """Each scored place is as likely to meet any part of the shape, so pointing at the center scores 50%."""
    rng, reach = np.random.default_rng(0), side / 2 - int(RADIUS) + abs(np.concatenate(polygons)).max()
    outlines = []
    while len(outlines) < count:
        turn, center = np.exp(2j * np.pi * rng.random()), complex(*side / 2 + rng.uniform(-reach, reach, 2))
        outline = outline_of([corners * turn + center for corners in polygons], side)
        if outline.inward.size:
            outlines.append(outline)
    return outlines


def shares_right(network, polygons, count, steps=9):
    """Of the whole outline, and of its ambiguous places, if it has any. Feedback has not arrived at the first step."""
    outlines = placed_at_random(polygons, network.side, count)
    arrows = network.assign(np.array([outline.image for outline in outlines]), steps=steps)
    right = np.concatenate(list(map(is_right, arrows, outlines)))
    is_ambiguous = np.concatenate([outline.is_ambiguous for outline in outlines])
    return right.mean(), right[is_ambiguous].mean() if is_ambiguous.any() else np.nan
