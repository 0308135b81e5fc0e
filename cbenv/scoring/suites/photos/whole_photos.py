"""Saliency models on whole photos, with no retina."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ....core.arguments import Size
from ....core.snapshot import Snapshot, in_force
from ....human.dataset import Stimulus
from ....vision import read_image
from ....vision.images import scale_to_fit
from ....vision.saliency import CheckedModel, saliency_model
from .scores import MapMaker, Viewed

_LARGEST_PHOTO = (1024, 1024)
"""A larger one is scaled down for a saliency model."""


class WholePhotoMaps:
    """Itti-Koch, and the named models."""

    def __init__(self, names: Sequence[str]):
        self._models = {"Itti-Koch": _model("itti_koch")}
        self._models |= {f"{name} map": _model(name) for name in names}

    def on(self, stimuli: Sequence[Stimulus], viewed: Sequence[Viewed]) -> dict[str, list[MapMaker]]:
        """Also the maps that come with the stimuli."""
        photos = [(stimulus.image, own.size, own.blur_px) for stimulus, own in zip(stimuli, viewed, strict=True)]
        rows: dict[str, list[MapMaker]] = {}
        for row, model in self._models.items():
            rows[row] = [partial(_whole_photo, model.name, *photo) for photo in photos]
        for row in dict.fromkeys(name for stimulus in stimuli for name in stimulus.maps):
            rows[row] = [partial(_stored_map, stimulus.maps.get(row)) for stimulus in stimuli]
        return rows


def _stored_map(path: Path | None) -> np.ndarray | None:
    return read_image(path)[..., 0] if path and Path(path).is_file() else None


def _whole_photo(name: str, path: Path, size: Size, blur_px: float) -> np.ndarray:
    """A map that is not already a density of fixations is blurred as people's fixations are."""
    photo, model = read_image(path), _model(name)
    values = model(scale_to_fit(photo, _LARGEST_PHOTO) if max(size) > max(_LARGEST_PHOTO) else photo)
    is_density = getattr(model.model, "is_density", False)
    return values if is_density else cv2.GaussianBlur(values, (0, 0), blur_px * values.shape[1] / size[0])


def _model(name: str) -> CheckedModel:
    """Each process makes it once for a benchmark."""
    memos = (in_force() or Snapshot()).memos
    if ("saliency", name) not in memos:
        memos["saliency", name] = saliency_model(name)
    return memos["saliency", name]
