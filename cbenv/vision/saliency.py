"""Saliency models: functions from an RGB image to a map with values from 0 to 1."""

from collections.abc import Callable

import cv2
import numpy as np

from .. import arguments

SaliencyModel = Callable[[np.ndarray], np.ndarray]

_ROUNDING_IN_LAB = 1e-2


def frequency_tuned(image: np.ndarray) -> np.ndarray:
    """The distance in Lab of each slightly blurred pixel from the mean color (Achanta et al. 2009), scaled to 0..1."""
    lab = cv2.cvtColor(image.astype(np.float32) * np.float32(1 / 255), cv2.COLOR_RGB2Lab)
    offsets = cv2.subtract(cv2.GaussianBlur(lab, (5, 5), 0), cv2.mean(lab))
    distance = cv2.sqrt(cv2.transform(offsets * offsets, np.ones((1, 3))))
    low, high = distance.min(), distance.max()
    return (distance - low) / (high - low) if high - low > _ROUNDING_IN_LAB else np.zeros_like(distance)


MODELS: dict[str, SaliencyModel] = {"frequency_tuned": frequency_tuned}


def saliency_model(model: str | SaliencyModel) -> SaliencyModel:
    """A model by name, or a user's own function as it is."""
    return model if callable(model) else MODELS[arguments.choice("saliency", model, MODELS)]
