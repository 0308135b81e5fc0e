"""Telling whether an attended item is the target, which takes its features bound together."""

import math

import cv2
import numpy as np

from .sight import Glimpse

_CELL_PX, _SLACK_CELLS = 4, 5
_ANYTHING = 0.5
"""How well any other thing may match the target by chance."""
_MOST_PIXELS = 60
"""Crowding moves neighbouring retinal pixels together, so more than these tell no more."""


class Recognizer:
    """It has never seen a distractor. Its rivals are the target itself, mirrored, turned or recolored."""

    def __init__(self, target: np.ndarray):
        own = cv2.resize(
            target.astype(np.float32), None, fx=1 / _CELL_PX, fy=1 / _CELL_PX, interpolation=cv2.INTER_AREA
        )
        self._templates = [own]
        for rival in (own[:, ::-1], np.rot90(own), np.roll(own, 1, axis=2)):
            if (
                rival.shape == own.shape
                and _best_match(np.pad(own, [(1, 1), (1, 1), (0, 0)], "edge"), rival.copy()) < 0.9
            ):
                self._templates.append(rival.copy())

    def evidence(self, glimpse: Glimpse, place: np.ndarray) -> float:
        """The log-likelihood ratio of the target against its best rival, each as the retina would blur it there."""
        cells, (width, height) = len(self._templates[0]), glimpse.pixel_size(place[0], place[1])
        patch = glimpse.around(place, cells + 2 * _SLACK_CELLS, _CELL_PX)
        blur = {"sigmaX": 0.5 * width / _CELL_PX, "sigmaY": 0.5 * height / _CELL_PX, "borderType": cv2.BORDER_REPLICATE}
        own, *rivals = (_best_match(patch, cv2.GaussianBlur(one, (0, 0), **blur)) for one in self._templates)
        pixels = min((cells * _CELL_PX) ** 2 / (width * height), _MOST_PIXELS)
        return pixels / 2 * math.log((1.01 - max([*rivals, _ANYTHING]) ** 2) / (1.01 - max(own, 0) ** 2))


def _best_match(patch: np.ndarray, template: np.ndarray) -> float:
    return float(cv2.matchTemplate(patch, template, cv2.TM_CCOEFF_NORMED).max())
