"""The `viewing` suite: a user's photos, with people's gaze on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....core.display import Display
from ....core.errors import InputError
from ....core.scanpath import Scanpath
from ....human.locations import data_folder
from ....human.studies import photo_study
from ....vision.images import Placement, upright_size
from ...engine.suite import SuiteOptions
from ...metrics import on_image
from . import scores as gaze_scores
from .osie import FREE_VIEWING
from .scores import Viewed
from .stage import PhotoStage
from .suite import PhotoSuite

_USUAL_VIEWING_MS = 3000
_SHORTEST_VIEWING_MS = 1000
"""Any less, and an agent with steps of 500 ms would make no saccade."""
_MOST_OFF_IMAGE = 0.5


class ViewingSuite(PhotoSuite):
    """Your own photos, with people's fixations on them."""

    reads_gaze = True

    def __init__(self, options: SuiteOptions):
        super().__init__(options)
        folder = data_folder("viewing", options.data).absolute()
        photos, study = photo_study(folder, options.reading)
        names = [name for name in photos if name in study.trials][: options.limit]
        self.found = f"{len(names)} of the {len(photos)} photos found ({len(study.trials)} have people's gaze)"
        self.people_fingerprint = study.fingerprint
        self.stages, self.stimuli = list[PhotoStage](), list[Viewed]()
        for name in names:
            size, (keys, paths) = upright_size(photos[name]), zip(*study.trials[name], strict=True)
            env_kwargs = {"time_limit_ms": _viewing_ms(paths), **options.env_kwargs}
            degree_px = env_kwargs.get("pixels_per_degree", Display.pixels_per_degree)
            blur_px = degree_px / Placement.of(size, Display.size).scale
            self.stages.append(PhotoStage(name, photos[name], size, env_kwargs))
            self.stimuli.append(Viewed(size, blur_px, [key.subject for key in keys], paths))
        timing = (
            "An agent sees each photo for the median time that people did, or for 3 s if their file has no times. The "
            "rules give the first photo's."
        )
        self.notes = [*study.notes, *_off_image(folder, self.stimuli), FREE_VIEWING, timing, gaze_scores.NOTE]


def _viewing_ms(paths: Sequence[Scanpath]) -> float:
    ends_ms = np.array([np.fmax(path.start_ms[-1], path.start_ms[-1] + path.duration_ms[-1]) for path in paths])
    ends_ms = ends_ms[ends_ms > 0]
    return max(float(np.median(ends_ms)), _SHORTEST_VIEWING_MS) if ends_ms.size else _USUAL_VIEWING_MS


def _off_image(folder: Path, stimuli: Sequence[Viewed]) -> list[str]:
    off = sum(on_image(path.xy, viewed.size)[1] for viewed in stimuli for path in viewed.scanpaths)
    total = sum(len(path) for viewed in stimuli for path in viewed.scanpaths)
    if off > _MOST_OFF_IMAGE * total:
        raise InputError(
            f"{folder}: {off} of the {total} fixations lie off their photos; put them in the photos' pixels with "
            "--offset or --scale"
        )
    return [f"Fixations that lie off their photo, left out: {off} of {total}."] if off else []
