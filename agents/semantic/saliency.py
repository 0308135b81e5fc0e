"""The learned saliency model."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.job_cache import once_per_job
from cbenv.core.threads import limited_threads
from cbenv.vision.images import as_rgb, size_of

from ..backbone import DINOV2, load_backbone, patch_features

SHIPPED = Path(__file__).with_name("readout.npz")


class SemanticSaliency:
    """Where people look in a photo: a small readout on DINOv2 features, trained on free viewing.

    Calling it gives a density of fixations at the image's size, scaled to a peak of 1. `weights` is a file that the
    training command wrote, and `backbone` is the model's name or a folder with its files. Without
    `center_bias`, the readout's learned pull toward the middle is left out.
    """

    __name__ = "semantic"
    is_slow = is_density = True

    def __init__(
        self,
        weights: str | os.PathLike[str] | None = None,
        backbone: str | os.PathLike[str] = DINOV2,
        center_bias: bool = True,
    ):
        path = SHIPPED if weights is None else arguments.path("weights", weights).absolute()
        self._sources = _readout(path), str(backbone)
        self.center_bias = arguments.choice("center_bias", center_bias, [True, False])
        load_backbone(str(backbone))

    def __call__(self, image: np.ndarray) -> np.ndarray:
        image = as_rgb(image, "the image")
        density = cv2.resize(_density(image.tobytes(), image.shape, *self._sources, self.center_bias), size_of(image))
        return density / density.max()


@lru_cache(maxsize=8)
def _density(pixels: bytes, shape: tuple[int, ...], readout: Any, backbone: str, center_bias: bool) -> np.ndarray:
    """Remembered by content, since every run on a scene begins with the same views."""
    import torch

    features = patch_features(np.frombuffer(pixels, np.uint8).reshape(shape), backbone)
    with limited_threads():
        return readout(torch.from_numpy(features)[None], center_bias)[0].exp().numpy()


@once_per_job
def _readout(weights: Path) -> Any:
    from .readout import Readout

    return Readout.load(weights)
