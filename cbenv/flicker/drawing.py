"""Pictures of a flicker trial."""

from collections.abc import Sequence

import cv2
import numpy as np

from ..core.display import Point
from ..rendering.frame import Panel, retina_panel
from ..rendering.marks import TARGET, draw_outlines
from ..scenes.pair import ScenePair
from ..vision.images import size_of
from ..vision.retina import Retina
from .trial import Trial

_CLOSE_UP_SIZE = (166, 252)


def trial_panels(
    trial: Trial, pair: ScenePair, views: Sequence[np.ndarray], retina: Retina, gaze: Point
) -> list[Panel]:
    titles = ["Retina"] if len(views) == 1 else ["Retina, image A", "Retina, image B"]
    panels = [retina_panel(title, view, retina, gaze) for title, view in zip(titles, views, strict=True)]
    return [*panels, _close_up(pair, trial)]


def _close_up(pair: ScenePair, trial: Trial) -> Panel:
    """The change in both images, side by side."""
    region = trial.region
    if not region.inside.size:
        return Panel("No change in this pair", None)
    width, height = _CLOSE_UP_SIZE
    region_size = np.array(size_of(region.inside))
    scale = min(np.array(_CLOSE_UP_SIZE) / region_size) * 0.92
    offset = np.array(_CLOSE_UP_SIZE) / 2 - scale * (region_size / 2 + (region.left, region.top))
    zoom = np.column_stack([scale * np.eye(2), offset])
    halves = [cv2.warpAffine(image, zoom, (width, height), borderValue=(40, 44, 52)) for image in (pair.a, pair.b)]
    for half in halves:
        draw_outlines(half, [scale * outline + offset for outline in region.outlines()], TARGET)
    return Panel("The change, in A and in B", np.hstack([halves[0], np.zeros((height, 4, 3), np.uint8), halves[1]]))
