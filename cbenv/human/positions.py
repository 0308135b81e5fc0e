"""Telling when positions of gaze are not in an image's own pixels."""

import numpy as np

from ..core import Array
from .trackers.reading import OptionNeededError

REMEDY = (
    "give them in the image's own pixels, from its top left. "
    "A gaze file can be moved there with --scale and --offset (--offset 0 0 to keep it as it is)"
)

_LARGEST_SHARE = 2
_MOST_OFF_IMAGE = 0.2
_FEWEST_OFF_IMAGE = 5
_FEWEST_IN_A_CORNER = 50


def reach(xy: Array) -> float:
    """Measure how far from the origin most positions lie. A few may lie anywhere, since trackers lose the eye."""
    return float(np.percentile(np.abs(xy).max(axis=1), 90))


def are_shares(xy: Array) -> bool:
    """Tell whether the positions run from 0 to 1, or from -1 to 1."""
    return reach(xy) <= _LARGEST_SHARE


def check_on_image(place: object, shares: Array) -> None:
    """Refuse gaze that fits a larger or a smaller picture. `shares` are positions divided by their image's size."""
    is_off = ((shares < 0) | (shares > 1)).any(axis=1)
    if is_off.sum() >= _FEWEST_OFF_IMAGE and is_off.mean() > _MOST_OFF_IMAGE:
        raise OptionNeededError(
            f"{place}: {is_off.mean():.0%} of the positions lie off their photos or frames; {REMEDY}"
        )

    low, high = np.percentile(shares, [2, 98], axis=0)
    # Gaze on one object that lies in that corner keeps clear of the edges.
    fills_the_corner = (high < 0.55).all() and (low < 0.4 * high).all()
    if fills_the_corner and len(np.unique(shares, axis=0)) >= _FEWEST_IN_A_CORNER:
        raise OptionNeededError(
            f"{place}: the positions fill only the top left of the image, as if in a smaller one's pixels; {REMEDY}"
        )
