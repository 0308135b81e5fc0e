"""Where a look counts as a look at the change."""

import math

import cv2
import numpy as np

from ..core.display import Point


class ChangeRegion:
    """A mask grown by a margin. Only the part around the change is kept."""

    def __init__(self, mask: np.ndarray, margin_px: float):
        x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
        pad = math.ceil(margin_px) + 1
        self.left, self.top = max(x - pad, 0), max(y - pad, 0)
        self.inside = np.zeros((0, 0), bool)
        if width:
            outside = ~mask[self.top : y + height + pad, self.left : x + width + pad]
            self.inside = cv2.distanceTransform(outside.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) <= margin_px

    def __contains__(self, point: Point) -> bool:
        column, row = int(point[0]) - self.left, int(point[1]) - self.top
        height, width = self.inside.shape
        return 0 <= column < width and 0 <= row < height and bool(self.inside[row, column])

    def outlines(self) -> list[np.ndarray]:
        """The border of each part, as (x, y) points on the display."""
        if not self.inside.size:
            return []
        contours, _ = cv2.findContours(self.inside.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        return [contour[:, 0] + (self.left + 0.5, self.top + 0.5) for contour in contours]
