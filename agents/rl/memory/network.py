"""The network of the policy with memory in NumPy, so that it plays without torch."""

from collections.abc import Mapping

import numpy as np

from cbenv.core.agent import Observation
from cbenv.vision.convolution import convolve

from ..network import GAIN, body_bias, button_logits
from .memory import LEVELS

CONVOLVED = 16
"""The convolutions read this many planes: the scene's, the distance from gaze, and nearness to earlier fixations."""
DILATION = 3


def logits(
    weights: Mapping[str, np.ndarray], remembered: np.ndarray, observation: Observation
) -> tuple[np.ndarray, np.ndarray | None]:
    """Those of the cells, as (rows, columns), and those of any buttons."""
    planes = remembered.astype(np.float32) / LEVELS
    hidden = (convolve(weights, "near", planes[..., :CONVOLVED]) + body_bias(weights, observation)).clip(0)
    hidden = hidden + convolve(weights, "around", hidden, dilation=DILATION).clip(0)
    mixed = (np.dstack([hidden, planes]) @ weights["mix.weight"].T + weights["mix.bias"]).clip(0)
    cells = GAIN * (mixed @ weights["priority.weight"][0] + planes @ weights["direct.weight"][0])
    return cells, button_logits(weights, mixed, observation["gaze"])
