"""The learned saliency model."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from cbenv.core import Array, PathLike, arguments, limited_threads
from cbenv.vision.images import as_rgb, size_of

from ..backbone import DINOV2, load_backbone, patch_features

SHIPPED = Path(__file__).with_name("readout.npz")


class SemanticSaliency:
    """Where people look in a photo: a small readout on DINOv2 features, fitted to free viewing by likelihood.

    Calling it gives a density of fixations at the image's size, scaled to a peak of 1. The frozen features are read
    at 448 x 336, or the same area in another shape. Layers of 384, 32, 16 and 1 channels follow, and then a learned
    blur and center bias.

    `weights` is a file that the training command wrote. `backbone` is the model's name, or a folder with its files for
    a machine that is offline. Without `center_bias`, the readout's learned pull toward the middle is left out.

    A pass takes about 0.7 s, so `semantic`, `sprt`, `saliency_only` and `strnn` run it once on each image. They give it
    their first view of that image with the retina's distortion undone, and foveate the map at each later fixation. They
    tell the images apart by counting blanks, which fails with `disruptor="mudsplash"`. The `saliency` agent runs it on
    every view.
    """

    __name__ = "semantic"
    is_slow = is_density = True

    def __init__(
        self,
        weights: PathLike | None = None,
        backbone: PathLike = DINOV2,
        center_bias: bool = True,
    ):
        from .readout import Readout  # Here, since it needs torch.

        path = SHIPPED if weights is None else arguments.path("weights", weights).absolute()
        self._readout = Readout.load(path)
        self._backbone = str(backbone)
        self.center_bias = arguments.choice("center_bias", center_bias, [True, False])
        load_backbone(self._backbone)

    def __call__(self, image: Array) -> Array:
        image = as_rgb(image, "the image")
        cells = _density(
            image.tobytes(),
            image.shape,
            self._readout,
            self._backbone,
            self.center_bias,
        )
        density = cv2.resize(cells, size_of(image))
        return density / density.max()


@lru_cache(maxsize=8)
def _density(
    pixels: bytes,
    shape: tuple,
    readout: Any,
    backbone: str,
    center_bias: bool,
) -> Array:
    """Run the model. Results are cached by content, since every run on a scene begins with the same views."""
    import torch

    image = np.frombuffer(pixels, np.uint8).reshape(shape)
    features = torch.from_numpy(patch_features(image, backbone))
    with limited_threads():
        return readout(features[None], center_bias)[0].exp().numpy()
