"""Pictures of a flicker trial."""

import cv2
import numpy as np

from ..rendering.frame import Panel, retina_panel
from ..rendering.marks import TARGET, draw_outlines
from ..scenes.pair import ScenePair
from ..vision.images import size_of
from ..vision.viewer import Viewer
from .region import ChangeRegion

_CLOSE_UP_SIZE = (166, 252)
_BACKGROUND = (40, 44, 52)


def trial_panels(viewer: Viewer, pair: ScenePair, region: ChangeRegion) -> list[Panel]:
    """The retina's view of each image, and a close-up of the change."""
    titles = ["Retina"] if viewer.view.shape[2] == 3 else ["Retina, image A", "Retina, image B"]
    views = np.dsplit(viewer.view, len(titles))
    panels = []
    for title, view in zip(titles, views, strict=True):
        panels.append(retina_panel(title, view, viewer.retina, viewer.point))
    return [*panels, _close_up(pair, region)]


def _close_up(pair: ScenePair, region: ChangeRegion) -> Panel:
    """The change in both images, side by side."""
    if not region.has_change:
        return Panel("No change in this pair", None)
    size = np.array(_CLOSE_UP_SIZE)
    region_size = np.array(size_of(region.inside))
    scale = min(size / region_size) * 0.92
    center = region_size / 2 + (region.left, region.top)
    offset = size / 2 - scale * center
    zoom = np.column_stack([scale * np.eye(2), offset])

    outlines = [scale * outline + offset for outline in region.outlines()]
    halves = []
    for image in (pair.a, pair.b):
        half = cv2.warpAffine(image, zoom, _CLOSE_UP_SIZE, borderValue=_BACKGROUND)
        draw_outlines(half, outlines, TARGET)
        halves.append(half)
    gap = np.zeros((size[1], 4, 3), np.uint8)
    return Panel("The change, in A and in B", np.hstack([halves[0], gap, halves[1]]))
