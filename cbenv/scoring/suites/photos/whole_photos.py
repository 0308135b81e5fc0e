"""Saliency models on whole photos, with no retina."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ....vision import read_image
from ....vision.images import scale_to_fit
from ....vision.saliency import CheckedModel, saliency_model
from .scores import Viewed

_LARGEST_PHOTO = (1024, 1024)
"""A larger one is scaled down for a saliency model."""


class WholePhotoMaps:
    """Itti-Koch, and the named models."""

    def __init__(self, names: Sequence[str]):
        self._models = {"Itti-Koch": saliency_model("itti_koch")}
        self._models |= {f"{name} map": saliency_model(name) for name in names}

    def on(self, paths: Sequence[Path], stimuli: Sequence[Viewed]) -> dict[str, Callable[[int], np.ndarray]]:
        """A map that is not already a density of fixations is blurred as people's fixations are."""

        def whole_photo(model: CheckedModel, index: int) -> np.ndarray:
            photo, viewed = read_image(paths[index]), stimuli[index]
            values = model(scale_to_fit(photo, _LARGEST_PHOTO) if max(viewed.size) > max(_LARGEST_PHOTO) else photo)
            blur_px = viewed.blur_px * values.shape[1] / viewed.size[0]
            is_density = getattr(model.model, "is_density", False)
            return values if is_density else cv2.GaussianBlur(values, (0, 0), blur_px)

        return {name: partial(whole_photo, model) for name, model in self._models.items()}
