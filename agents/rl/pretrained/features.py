"""What a backbone says of each view, and how alike its places are."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from cbenv.core.agent import Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Point
from cbenv.vision import Retina
from cbenv.vision.unwarping import unwarped_view

from ...backbone import patch_features
from ..memory.memory import LEVELS, Memory

FEATURE_LEVELS = 16
"""Features are stored as bytes, with this many levels a standard deviation."""
SIMILARITIES = 3

_LEAST_WIDTH, _MOST_WIDTH = 224, 448
_TARGET_AREA_PX = 56 * 56
_SIMILARITY_GAIN = 3
_RECENT_VIEWS = 64


class Reading(NamedTuple):
    features: np.ndarray
    """(rows, columns, channels) `int8`"""
    mean: np.ndarray
    directions: np.ndarray
    """Each place's features less that mean, at unit length."""


class FeatureMemory(Memory):
    """The mosaic's planes, and beside them the backbone's reading of the present view."""

    def __init__(self, retina: Retina, keeps: float, backbone: str):
        super().__init__(retina, keeps)
        self._retina, self._backbone, self._fixated = retina, backbone, list[np.ndarray]()
        self._views = list[np.ndarray]()

    def read(self, observation: Observation) -> Observation:
        """After `see`: `features`, and each place's `similarity` to the fixated one, earlier ones and any target."""
        (features, mean, directions), gaze = self._reading, self._display.to_pixels(observation["gaze"])
        column, row = np.divide(gaze, self._retina.display_size) * features.shape[1::-1]
        here, nothing = directions[int(row), int(column)].copy(), np.zeros_like(mean)
        earlier, wanted = np.mean(self._fixated or [nothing], axis=0), nothing
        self._fixated.append(here)
        if (target := observation.get("target")) is not None and target.shape[2:] == (3,):
            wanted = _unit(read_picture(target, self._backbone, _TARGET_AREA_PX).mean - mean)
        cosines = directions.reshape(-1, len(mean)) @ np.column_stack([here, earlier, wanted])
        similarity = np.rint(_SIMILARITY_GAIN * LEVELS * cosines).astype(np.int8).reshape(*features.shape[:2], -1)
        return {"features": features, "similarity": similarity}

    def _scene_planes(self, observation: Observation, gaze: Point) -> list:
        """A uniform retina with no noise has nothing to add while the screen stays as it is."""
        views = [observation[key] for key in ("retina", "earlier_retina") if key in observation]
        if self._retina.beta or not (self._views and all(map(np.array_equal, views, self._views))):
            self._views, self._scene = views, super()._scene_planes(observation, gaze)
            picture = unwarped_view(self._retina, views[0][..., :3], gaze, picture_size(self._retina))
            self._reading = read_picture(picture, self._backbone)
        return self._scene


def picture_size(retina: Retina) -> Size:
    """The backbone reads the display at the retina's own width, within what such networks are trained on."""
    width = min(max(retina.size[0], _LEAST_WIDTH), _MOST_WIDTH)
    return width, max(round(width * retina.display_size[1] / retina.display_size[0]), 1)


def read_picture(picture: np.ndarray, backbone: str, area_px: int | None = None) -> Reading:
    """An unchanged picture is read once, across steps, episodes and environments."""
    return _read(picture.tobytes(), picture.shape, backbone, area_px or picture.shape[0] * picture.shape[1])


@lru_cache(maxsize=_RECENT_VIEWS)
def _read(pixels: bytes, shape: tuple[int, ...], backbone: str, area_px: int) -> Reading:
    values = patch_features(np.frombuffer(pixels, np.uint8).reshape(shape), backbone, area_px)
    values = (values - values.mean(axis=2, keepdims=True)) / (values.std(axis=2, keepdims=True) + np.float32(1e-6))
    mean = values.mean(axis=(0, 1))
    return Reading(np.rint(FEATURE_LEVELS * values).clip(-127, 127).astype(np.int8), mean, _unit(values - mean))


def on_grid(planes: np.ndarray, grid: Size) -> np.ndarray:
    """From the backbone's places to the display's cells, as torch's bilinear `interpolate` does."""
    return planes if planes.shape[1::-1] == grid else cv2.resize(planes, grid, interpolation=cv2.INTER_LINEAR)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + np.float32(1e-6))
