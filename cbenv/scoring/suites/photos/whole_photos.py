"""Baseline maps of whole photos, with no retina: saliency models, and the maps that come with a data set."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ....core import Array, InputError
from ....core.job_cache import once_per_job
from ....human.dataset import Stimulus
from ....vision.images import read_image, scale_to_fit
from ....vision.saliency import saliency_model

_LARGEST_SIDE = 1024
"""A larger photo is scaled down for a saliency model."""
_MOST_TINT = 16
"""Compression may set the channels of a grey map this far apart."""

_model = once_per_job(saliency_model)


def map_makers(photos: Sequence[Stimulus], saliency: Sequence[str]) -> list[Callable]:
    """Return, for each photo, a function from a blur in pixels to its maps by name. It may run in another process."""
    models = {"Itti-Koch": "itti_koch"}
    for name in saliency:
        models[f"{name} map"] = _model(name).name

    names = dict.fromkeys(name for photo in photos for name in photo.maps)
    stored = [name for name in names if _is_stored(photos, name)]
    makers: list[Callable] = []
    for photo in photos:
        files = {name: photo.maps[name] for name in stored}
        makers.append(partial(_maps, photo.image, models, files))
    return makers


def _is_stored(photos: Sequence[Stimulus], name: str) -> bool:
    """Tell whether a published model has its files. Scored on only some photos, it would not be comparable."""
    lacking = [photo.name for photo in photos if not Path(photo.maps.get(name, "")).is_file()]
    if 0 < len(lacking) < len(photos):
        raise InputError(
            f"{len(lacking)} of the {len(photos)} images have no map of {name}, such as {lacking[0]!r}; "
            "add those, or remove all of its maps"
        )
    return not lacking


def _maps(image: Path, models: dict[str, str], files: dict[str, Path], blur_px: float) -> dict[str, Array]:
    photo = read_image(image)
    height, width, _ = photo.shape
    if max(width, height) > _LARGEST_SIDE:
        photo = scale_to_fit(photo, (_LARGEST_SIDE, _LARGEST_SIDE))

    maps = {}
    for title, name in models.items():
        model = _model(name)
        values = model(photo)
        # A map that is not already a density of fixations is blurred as people's fixations are.
        if not getattr(model.model, "is_density", False):
            values = cv2.GaussianBlur(values, (0, 0), blur_px * values.shape[1] / width)
        maps[title] = values

    for title, path in files.items():
        values = read_image(path)
        if np.ptp(values, axis=2).max() > _MOST_TINT:
            raise InputError(f"{path}: is in color, which gives no order of low and high; save the map in grey levels")
        maps[title] = values[..., 0]
    return maps
