"""Saliency models: functions from an RGB image to a map with values from 0 to 1."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ..core import Array, InputError, arguments
from ..core.plugins import plugins
from .images import resized, size_of
from .itti_koch_model import itti_koch

SaliencyModel = Callable[[Array], Array]

_ROUNDING_IN_LAB = 1e-2


def frequency_tuned(image: Array) -> Array:
    """Return each slightly blurred pixel's distance in Lab from the mean color, from 0 to 1 (Achanta et al. 2009)."""
    rgb = image.astype(np.float32) * (1 / 255)
    lab = cv2.cvtColor(rgb, cv2.COLOR_RGB2Lab)
    blurred = cv2.GaussianBlur(lab, (5, 5), 0)
    offsets = cv2.subtract(blurred, cv2.mean(lab))
    squares = cv2.transform(offsets * offsets, np.ones((1, 3)))  # This sums the channels.
    distance = cv2.sqrt(squares)
    distance -= distance.min()
    spread = distance.max()
    if spread <= _ROUNDING_IN_LAB:
        return np.zeros_like(distance)
    return distance / spread


MODELS: dict[str, SaliencyModel] = {
    "frequency_tuned": frequency_tuned,
    "itti_koch": itti_koch,
}


@dataclass(frozen=True)
class CheckedModel:
    """A user's saliency model, whose maps are checked and brought to the image's size."""

    name: str
    model: SaliencyModel

    @property
    def is_slow(self) -> bool:
        """Whether the model asks to be run once an image, and not at every fixation."""
        return getattr(self.model, "is_slow", False)

    def __call__(self, image: Array) -> Array:
        saliency = self.model(image)
        if self.model in MODELS.values():
            return saliency
        saliency = np.ascontiguousarray(saliency, np.float32)
        if saliency.ndim != 2 or not (saliency.min() >= 0 and saliency.max() <= 1):
            raise InputError(f"the saliency model {self.name} must return a 2-D map with values from 0 to 1")
        shrinks = saliency.shape[1] > image.shape[1]
        return resized(saliency, size_of(image), averages=shrinks)


def saliency_model(model: str | SaliencyModel) -> CheckedModel:
    """Find a model by its name, or wrap a user's function.

    A package registers a function or a class under the entry point `cbenv.saliency`. The attribute `is_slow = True`
    asks flicker agents to run it once an image, and `is_density = True` asks the suites not to blur its maps.
    """
    if callable(model):
        name = getattr(model, "__name__", type(model).__name__)
        return CheckedModel(name, model)
    arguments.choice("saliency", model, saliency_names())
    found = MODELS.get(model) or plugins("saliency")[model].load()
    if isinstance(found, type):
        found = found()
    return CheckedModel(model, found)


def saliency_names() -> list[str]:
    return [*MODELS, *plugins("saliency")]
