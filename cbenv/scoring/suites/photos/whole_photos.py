"""Saliency models on whole photos, with no retina."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ....core.arguments import Size
from ....core.errors import InputError
from ....core.job_cache import once_per_job
from ....human.dataset import Stimulus
from ....vision import read_image
from ....vision.images import scale_to_fit
from ....vision.saliency import saliency_model
from .scores import MapMaker, Viewed

_LARGEST_PHOTO = (1024, 1024)
"""A larger one is scaled down for a saliency model."""
_MOST_TINT = 16
"""Compression may set the channels of a grey map this far apart."""

_model = once_per_job(saliency_model)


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
            if files := _map_files(stimuli, row):
                rows[row] = [partial(_stored_map, path) for path in files]
        return rows


def _map_files(stimuli: Sequence[Stimulus], name: str) -> list[Path]:
    """A published model's file for each stimulus, or none at all. Scored on only some, it would not be comparable."""
    lacking = [stimulus for stimulus in stimuli if not Path(stimulus.maps.get(name, "")).is_file()]
    if 0 < len(lacking) < len(stimuli):
        raise InputError(
            f"{len(lacking)} of the {len(stimuli)} images have no map of {name}, such as {lacking[0].name!r}; "
            "add those, or remove all of its maps"
        )
    return [] if lacking else [stimulus.maps[name] for stimulus in stimuli]


def _stored_map(path: Path) -> np.ndarray:
    image = read_image(path)
    if np.ptp(image, axis=2).max() > _MOST_TINT:
        raise InputError(f"{path}: is in color, which gives no order of low and high; save the map in grey levels")
    return image[..., 0]


def _whole_photo(name: str, path: Path, size: Size, blur_px: float) -> np.ndarray:
    """A map that is not already a density of fixations is blurred as people's fixations are."""
    photo, model = read_image(path), _model(name)
    values = model(scale_to_fit(photo, _LARGEST_PHOTO) if max(size) > max(_LARGEST_PHOTO) else photo)
    is_density = getattr(model.model, "is_density", False)
    return values if is_density else cv2.GaussianBlur(values, (0, 0), blur_px * values.shape[1] / size[0])
