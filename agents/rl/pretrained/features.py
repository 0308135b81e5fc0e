"""What a backbone says of each view, and the head that reads it in NumPy, which needs no Stable-Baselines3."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from cbenv.core import Array, Observation, Point, Size
from cbenv.vision import Retina
from cbenv.vision.images import size_of
from cbenv.vision.unwarping import unwarped_view

from ...backbone import patch_features
from ..memory.memory import HERE, LEVELS, Memory, NumpyMemoryNetwork, target_in

EMBEDDED = 16
"""The head learns this many channels from the features."""
SIMILARITIES = 3

_FEATURE_LEVELS = 16
"""Features are stored as bytes, with this many levels a standard deviation."""
_SIMILARITY_GAIN = 3
_TARGET_AREA_PX = 56 * 56
_TINY = np.float32(1e-6)


class Reading(NamedTuple):
    """A backbone's features of one picture."""

    features: Array
    """(rows, columns, channels) `int8`"""
    mean: Array
    directions: Array
    """Each place's features less that mean, at unit length."""


class FeatureMemory(Memory):
    """The mosaic's channels, and beside them the backbone's reading of the present view."""

    def __init__(self, retina: Retina, keeps: float, backbone: str):
        super().__init__(retina, keeps)
        self._retina = retina
        self._backbone = backbone
        self._fixated: list = []
        self._views: list = []

    def read(self, observation: Observation) -> Observation:
        """After `see`, give the `features`, and each place's `similarity` to gaze, earlier fixations and a target."""
        features, mean, directions = self._reading
        gaze = self._display.to_pixels(observation["gaze"])
        column, row = np.divide(gaze, self._display.size) * size_of(features)
        here = directions[int(row), int(column)].copy()
        blank = 0 * mean
        earlier = np.mean(self._fixated or [blank], axis=0)
        self._fixated.append(here)

        wanted = blank
        target = target_in(observation)
        if target is not None:
            wanted = _unit(read_picture(target, self._backbone, _TARGET_AREA_PX).mean - mean)
        queries = np.column_stack([here, earlier, wanted])
        cosines = directions.reshape(-1, len(mean)) @ queries
        similarity = np.rint(_SIMILARITY_GAIN * LEVELS * cosines).astype(np.int8)
        return {"features": features, "similarity": similarity.reshape(len(features), -1, SIMILARITIES)}

    def _scene_channels(self, observation: Observation, gaze: Point) -> list:
        views = [observation[key] for key in ("retina", "earlier_retina") if key in observation]
        # A uniform retina with no noise has nothing to add while the screen stays as it is.
        if not self._retina.beta and self._views and all(map(np.array_equal, views, self._views)):
            return self._scene

        self._views = views
        self._scene: list = super()._scene_channels(observation, gaze)
        size = picture_size(self._retina)
        picture = unwarped_view(
            self._retina,
            views[0][..., :3],
            gaze,
            size,
        )
        self._reading = read_picture(picture, self._backbone)
        return self._scene


class NumpyHeadNetwork(NumpyMemoryNetwork):
    """policy.py has the same in torch."""

    wrappers = ("PretrainedFeatures", "GazeGrid")
    layers = (*NumpyMemoryNetwork.layers, "embed", "fixated")
    _features = None

    @cached_property
    def _memory(self) -> FeatureMemory:
        return FeatureMemory(self._retina, self._arguments["keeps"], self._arguments["backbone"])

    def _inputs(self, observation: Observation) -> tuple:
        channels, bias = super()._inputs(observation)
        features, similarity = self._memory.read(observation).values()
        if features is not self._features:
            self._features = features
            rows, columns, depth = features.shape
            inputs = features.reshape(-1, depth).astype(np.float32) / embedding_scale(depth)
            embedded = self._linear("embed", inputs)
            self._embedded = np.maximum(embedded, 0).reshape(rows, columns, -1)

        further = np.dstack([self._embedded, similarity / np.float32(LEVELS)])
        further = cv2.resize(further, size_of(channels))  # Bilinear, from the backbone's places to the display's cells.
        fixated = further[channels[..., HERE] > 0][0]
        return np.dstack([further, channels]), bias + self._arrays["fixated.weight"] @ fixated


def embedding_scale(channels: int) -> float:
    """Stored features over this have unit length, so that one learning rate suits every backbone."""
    return _FEATURE_LEVELS * channels**0.5


def picture_size(retina: Retina) -> Size:
    """The backbone reads the display at the retina's own width, within what such networks are trained on."""
    width = min(max(retina.size[0], 224), 448)
    across, down = retina.display_size
    height = round(width * down / across)
    return width, max(height, 1)


def read_picture(picture: Array, backbone: str, area_px: int = 0) -> Reading:
    """Read a picture, at its own area by default. An unchanged one is read once, across episodes and environments."""
    return _read(
        picture.tobytes(),
        picture.shape,
        backbone,
        area_px or picture.size // 3,
    )


@lru_cache(maxsize=64)
def _read(pixels: bytes, shape: tuple, backbone: str, area_px: int) -> Reading:
    picture = np.frombuffer(pixels, np.uint8).reshape(shape)
    values = patch_features(picture, backbone, area_px)
    spread = values.std(axis=2, keepdims=True) + _TINY
    values = (values - values.mean(axis=2, keepdims=True)) / spread

    features = np.rint(_FEATURE_LEVELS * values).clip(-127, 127)
    mean = values.mean(axis=(0, 1))
    return Reading(features.astype(np.int8), mean, _unit(values - mean))


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + _TINY)
