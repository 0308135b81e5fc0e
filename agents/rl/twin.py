"""What our networks share, and the interface of their twins in NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cbenv.core.agent import Observation
from cbenv.core.errors import InputError

if TYPE_CHECKING:
    from .setup import Setup

Arrays = Mapping[str, np.ndarray]
Logits = tuple[np.ndarray, np.ndarray | None]
"""Those of the cells, as (rows, columns), and those of any buttons."""

GAIN = 4.0
"""One cell in hundreds must stand out, so the logits have far to grow."""
BOARD_STRIDE = 3
"""The buttons are chosen from the hidden layer, pooled over this many cells each way."""
_MOST_NUMBERS_IN_A_CUE = 256


class Twin(ABC):
    """Plays one episode on a bare environment, doing the work of its policy's wrappers itself."""

    wrappers: ClassVar[tuple[str, ...]]
    """Their names, from the innermost."""
    dimensions: ClassVar[Mapping[str, int]]
    """Of each array that it needs."""

    def __init__(self, setup: "Setup", arrays: Arrays):
        self._arrays, self._retina = arrays, setup.make_retina()

    @classmethod  # noqa: B027
    def prepare(cls, setup: "Setup") -> None:
        """Load whatever it needs besides its weights, so that a lack shows before any trial."""

    @abstractmethod
    def logits(self, observation: Observation) -> Logits: ...

    def gaze_at(self, shares: np.ndarray) -> np.ndarray:
        return (2 * shares - 1).astype(np.float32)

    def on_display(self, probabilities: np.ndarray) -> np.ndarray:
        return probabilities

    def picture(self) -> np.ndarray | None:
        """Of what it remembers."""
        return None


def cue_keys(space: Any) -> tuple[str, ...]:
    """The small further keys of an observation, such as a task's cue. Each gives the hidden layer a bias."""
    others = (key for key in space.spaces if key not in ("gaze", "time", "variant"))
    return tuple(
        key for key in others if len(space[key].shape) < 3 and np.prod(space[key].shape) <= _MOST_NUMBERS_IN_A_CUE
    )


def cue_bias(arrays: Arrays, observation: Observation) -> np.ndarray | float:
    keys = {name: name.split(".")[1] for name in arrays if name.startswith("cues.")}
    keys |= {"body.weight": "variant"} if "body.weight" in arrays else {}
    if missing := sorted(set(keys.values()) - observation.keys()):
        remedy = "observe_variant=True" if missing[0] == "variant" else "the task that it trained on"
        raise InputError(f"this policy was told its {missing[0]} in training; play it with {remedy}")
    return sum(arrays[name] @ np.ravel(observation[key]).astype(np.float32) for name, key in keys.items())


def button_logits(arrays: Arrays, hidden: np.ndarray, gaze: np.ndarray) -> np.ndarray | None:
    if "buttons.0.weight" not in arrays:
        return None
    blocks = sliding_window_view(hidden, (BOARD_STRIDE, BOARD_STRIDE), (0, 1))[::BOARD_STRIDE, ::BOARD_STRIDE]
    board = np.append(blocks.mean(axis=(3, 4)).transpose(2, 0, 1), gaze)
    summary = (arrays["buttons.0.weight"] @ board + arrays["buttons.0.bias"]).clip(0)
    return arrays["buttons.2.weight"] @ summary + arrays["buttons.2.bias"]


def transients_of(observation: Observation) -> np.ndarray:
    if "transients" not in observation:
        raise InputError('this policy saw transients in training; play it with eye="human"')
    return observation["transients"].astype(np.float32) / 255
