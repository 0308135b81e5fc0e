"""Saliency models: functions from an RGB image to a map with values from 0 to 1."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ..core import arguments
from ..core.errors import InputError
from ..core.plugins import plugins
from .images import size_of
from .itti_koch_model import itti_koch

SaliencyModel = Callable[[np.ndarray], np.ndarray]

_ROUNDING_IN_LAB = 1e-2


def frequency_tuned(image: np.ndarray) -> np.ndarray:
    """The distance in Lab of each slightly blurred pixel from the mean color (Achanta et al. 2009), scaled to 0..1."""
    lab = cv2.cvtColor(image.astype(np.float32) * np.float32(1 / 255), cv2.COLOR_RGB2Lab)
    offsets = cv2.subtract(cv2.GaussianBlur(lab, (5, 5), 0), cv2.mean(lab))
    distance = cv2.sqrt(cv2.transform(offsets * offsets, np.ones((1, 3))))
    low, high = distance.min(), distance.max()
    return (distance - low) / (high - low) if high - low > _ROUNDING_IN_LAB else np.zeros_like(distance)


MODELS: dict[str, SaliencyModel] = {"frequency_tuned": frequency_tuned, "itti_koch": itti_koch}


@dataclass(frozen=True)
class CheckedModel:
    """A user's saliency model, whose maps are checked and brought to the image's size."""

    name: str
    model: SaliencyModel

    @property
    def is_slow(self) -> bool:
        """Whether the model asks to be run once an image, and not at every fixation."""
        return getattr(self.model, "is_slow", False)

    def __call__(self, image: np.ndarray) -> np.ndarray:
        saliency = self.model(image)
        if self.model in MODELS.values():
            return saliency
        saliency = np.ascontiguousarray(saliency, np.float32)
        if saliency.ndim != 2 or not (saliency.min() >= 0 and saliency.max() <= 1):
            raise InputError(f"the saliency model {self.name} must return a 2-D map with values from 0 to 1")
        shrinks = saliency.shape[1] > image.shape[1]
        return cv2.resize(saliency, size_of(image), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)


def saliency_model(model: str | SaliencyModel) -> CheckedModel:
    """A model by name, or a user's own function."""
    if callable(model):
        return CheckedModel(getattr(model, "__name__", type(model).__name__), model)
    if arguments.choice("saliency", model, saliency_names()) in MODELS:
        return CheckedModel(model, MODELS[model])
    found = plugins("saliency")[model].load()
    return CheckedModel(model, found() if isinstance(found, type) else found)


def saliency_names() -> list[str]:
    return [*MODELS, *plugins("saliency")]
