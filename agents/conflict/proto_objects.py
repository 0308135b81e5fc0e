"""Saliency from the grouping cells: places that borders agree to be the inside of something."""

import os
from pathlib import Path

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.vision.images import as_rgb, size_of

from .edges import oriented_edges
from .fields import Fields

SHIPPED = Path(__file__).with_name("fields.npz")

_SIDES = (120, 85, 60, 42, 30)
"""The image's longer side at each scale. The network groups things about 10 cells wide: a twelfth to a third of it."""
_CONTRAST_GAIN = 3.0
_ROUNDS = 3
_SHARPNESS = 3
"""Stands in for the competition among grouping cells, which would leave only one object in each neighborhood."""


class ProtoObjectSaliency:
    """The activity of grouping cells, over five scales and three color channels, scaled to a peak of 1.

    `weights` is a file that `python -m cbenv_agents.conflict.train` wrote.
    """

    __name__ = "proto_object"

    def __init__(self, weights: str | os.PathLike[str] | None = None):
        fields = Fields.load(SHIPPED if weights is None else arguments.path("weights", weights))
        # A border cell's weights are stored by the grouping cell's offset, and a filter gathers from the other end.
        self._feedforward = np.ascontiguousarray(fields.feedforward[:, ::-1, ::-1])
        self._feedback = fields.feedback

    def __call__(self, image: np.ndarray) -> np.ndarray:
        image = as_rgb(image, "the image")
        size = np.array(size_of(image))
        sizes = [tuple(np.maximum(size * side // size.max(), 1).tolist()) for side in _SIDES]
        finest = cv2.resize(image, sizes[0], interpolation=cv2.INTER_AREA) * np.float32(_CONTRAST_GAIN / 255)
        total = np.zeros(finest.shape[:2], np.float32)
        for scaled in sizes:
            red, green, blue = cv2.split(cv2.resize(finest, scaled, interpolation=cv2.INTER_AREA))
            for channel in ((red + green + blue) / 3, red - green, blue - (red + green) / 2):
                total += cv2.resize(self.grouping(channel), sizes[0])
        total = cv2.resize(total, size_of(image))
        return total / total.max() if total.max() > 1e-9 else np.zeros_like(total)

    def grouping(self, channel: np.ndarray) -> np.ndarray:
        """Each cell of a pair takes a share of their edge by its feedback, and drives the grouping cells."""
        edges = oriented_edges(channel).transpose(2, 0, 1).repeat(2, axis=0)
        border = edges / 2
        for turn in range(_ROUNDS):
            pooled = np.sum([_filtered(*pair) for pair in zip(border, self._feedforward, strict=True)], axis=0)
            grouping = pooled.clip(0) ** _SHARPNESS
            if turn + 1 < _ROUNDS:
                feedback = np.array([_filtered(grouping, kernel) for kernel in self._feedback]).clip(0) + 1e-9
                border = edges * feedback / (feedback[::2] + feedback[1::2]).repeat(2, axis=0)
        return grouping


def _filtered(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return cv2.filter2D(values, -1, kernel, borderType=cv2.BORDER_CONSTANT)
