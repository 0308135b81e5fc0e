"""Saliency from the grouping cells: places that borders agree to be the inside of something."""

from pathlib import Path

import cv2
import numpy as np

from cbenv.core import Array, InputError, PathLike, arguments
from cbenv.vision.images import as_rgb, resized, size_of

from ..stored_weights import load_weights
from .border_ownership import CELLS_A_COLUMN, RADIUS, BorderOwnership
from .edges import oriented_edges

SHIPPED = Path(__file__).with_name("fields.npz")
FIELDS_KIND = "border-ownership fields"

_REACH = int(RADIUS)
_FIELDS_SHAPE = (CELLS_A_COLUMN, 2 * _REACH + 1, 2 * _REACH + 1)
_SIDES = (120, 85, 60, 42, 30)
"""The image's longer side at each scale. The network groups things about 10 cells wide: a twelfth to a third of it."""
_CONTRAST_GAIN = 3.0
_ROUNDS = 3
_SHARPNESS = 3
"""Stands in for the competition among grouping cells, which would leave only one object in each neighborhood."""


class ProtoObjectSaliency:
    """The activity of a trained border-ownership network's grouping cells, scaled to a peak of 1.

    The network's weights are averaged over places into kernels, so that they fit any image. Border and grouping cells
    then settle for three rounds, on intensity and two color channels at five scales, and the grouping activity is
    summed. The competition is softer than in the network: a pair shares its edge by its feedback, and grouping
    activity is cubed.

    `weights` is a file that `python -m cbenv_agents.conflict.train` wrote.
    """

    __name__ = "proto_object"

    def __init__(self, weights: PathLike | None = None):
        path = SHIPPED if weights is None else arguments.path("weights", weights)
        fields = load_weights(path, FIELDS_KIND, {"feedforward": _FIELDS_SHAPE, "feedback": _FIELDS_SHAPE})
        # A border cell's weights are stored by the grouping cell's offset, and a filter gathers from the other end.
        self._feedforward = np.flip(fields["feedforward"], (1, 2)).copy()
        self._feedback = fields["feedback"]
        if self._feedforward.sum() <= 0 or self._feedback.sum() <= 0:
            raise InputError(f"{path}: its weights are not positive; train the network again")

    def __call__(self, image: Array) -> Array:
        image = as_rgb(image, "the image")
        size = size_of(image)
        sizes = np.maximum(np.outer(_SIDES, size) // max(size), 1).tolist()
        finest = resized(image, sizes[0]) * np.float32(_CONTRAST_GAIN / 255)

        total = 0
        for scaled in sizes:
            red, green, blue = cv2.split(resized(finest, scaled))
            intensity = (red + green + blue) / 3
            yellow = (red + green) / 2
            for channel in (intensity, red - green, blue - yellow):
                total += cv2.resize(self.grouping(channel), sizes[0])

        saliency = cv2.resize(total, size)
        peak = saliency.max()
        return saliency / peak if peak > 1e-9 else np.zeros_like(saliency)

    def grouping(self, channel: Array) -> Array:
        """Return the grouping cells' activity, once they and the border cells have settled on one channel."""
        edges = oriented_edges(channel).transpose(2, 0, 1).repeat(2, axis=0)
        grouping = self._pool(edges / 2)
        for _ in range(_ROUNDS - 1):
            feedback = np.array([_filtered(grouping, kernel) for kernel in self._feedback])
            feedback = feedback.clip(0) + 1e-9
            pair_totals = feedback[::2] + feedback[1::2]
            grouping = self._pool(edges * feedback / pair_totals.repeat(2, axis=0))
        return grouping

    def _pool(self, border: Array) -> Array:
        drive = sum(map(_filtered, border, self._feedforward))
        return np.maximum(drive, 0) ** _SHARPNESS


def average_fields(network: BorderOwnership) -> dict[str, Array]:
    """Average a network's weights over places: for each cell of a column, by the grouping cell's offset from it."""
    # Which cell of a pair took which side is chance, so each pair is first put in order of polarity.
    sides = network.polarities().argsort().ravel()
    column_cells = np.arange(len(sides)) % CELLS_A_COLUMN // 2 * 2 + sides

    def average(border: Array, grouping: Array, weights: Array) -> Array:
        offsets = network.grouping_places[grouping] - network.border_places[border]
        rows, columns = np.rint([offsets.imag, offsets.real]).astype(int) + _REACH
        bins = np.ravel_multi_index((column_cells[border], rows, columns), _FIELDS_SHAPE, mode="clip")
        size = np.prod(_FIELDS_SHAPE)
        sums = np.bincount(bins, weights, size)
        counts = np.bincount(bins, minlength=size)
        means = sums / counts.clip(1)
        return means.reshape(_FIELDS_SHAPE).astype(np.float32)

    up = network.feedforward
    down = network.feedback
    return {
        "feedforward": average(up.sources, up.targets, up.weights),
        "feedback": average(down.targets, down.sources, down.weights),
    }


def _filtered(values: Array, kernel: Array) -> Array:
    return cv2.filter2D(values, -1, kernel, borderType=cv2.BORDER_CONSTANT)
