"""What plays a policy's saved weights on a bare environment, and the layers that those in NumPy share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cbenv.core import Array, Display, InputError, Observation
from cbenv.vision import Retina
from cbenv.vision.images import size_of

from .card import PolicyCard

Arrays = dict[str, Array]
Logits = tuple[Array, Array | None]
"""The logits of the cells, as (rows, columns), and those of any buttons."""

GAIN = 4.0
"""One cell in hundreds must stand out, so the logits have far to grow."""
BOARD_STRIDE = 3
"""The buttons are chosen from the hidden layer, pooled over this many cells each way."""
_MOST_NUMBERS_IN_A_CUE = 256
_MAP_GRID = (128, 96)


class BareNetwork(ABC):
    """Plays one episode on a bare environment, doing the work of its policy's wrappers itself."""

    wrappers: ClassVar[tuple[str, ...]]
    """The names of those wrappers, from the innermost."""
    layers: ClassVar[tuple[str, ...]]
    """The layers whose weights it needs."""

    def __init__(self, card: PolicyCard, arrays: Arrays):
        self._card = card
        self._arrays = arrays
        self._retina = Retina(**card.retina)
        self._arguments = card.arguments_of(self.wrappers[0])

    @abstractmethod
    def logits(self, observation: Observation) -> Logits: ...

    def gaze_at(self, shares: Array) -> Array:
        """Turn a place on its map, from 0 to 1 each way, into a gaze action."""
        return (2 * shares - 1).astype(np.float32)

    def on_display(self, probabilities: Array) -> Array:
        return probabilities

    def picture(self) -> Array | None:
        """Draw what it remembers, if it has a memory."""
        return None

    def _linear(self, layer: str, inputs: Array) -> Array:
        return inputs @ self._arrays[f"{layer}.weight"].T + self._arrays[f"{layer}.bias"]

    def _cue_bias(self, observation: Observation) -> Any:
        """Sum the bias that each cue gives the hidden layer."""
        keys = {}
        for name in self._arrays:
            if name.startswith("cues."):
                keys[name] = name.split(".")[1]
        if "body.weight" in self._arrays:
            keys["body.weight"] = "variant"

        bias = 0
        for name, key in keys.items():
            if key not in observation:
                remedy = "observe_variant=True" if key == "variant" else "the task that it trained on"
                raise InputError(f"this policy was told its {key} in training; play it with {remedy}")
            bias += self._arrays[name] @ np.ravel(observation[key]).astype(np.float32)
        return bias

    def _button_logits(self, hidden: Array, gaze: Array) -> Array | None:
        if "buttons.0.weight" not in self._arrays:
            return None
        windows = sliding_window_view(hidden, (BOARD_STRIDE, BOARD_STRIDE), (0, 1))
        pooled = windows[::BOARD_STRIDE, ::BOARD_STRIDE].mean(axis=(3, 4))
        board = np.append(pooled.transpose(2, 0, 1), gaze)
        units = self._linear("buttons.0", board).clip(0)
        return self._linear("buttons.2", units)


class RetinalBareNetwork(BareNetwork):
    """Its cells are those of the retinal image. `logits` must note the `_gaze` that they are seen from."""

    _gaze: Array

    def gaze_at(self, shares: Array) -> Array:
        display = Display(self._retina.display_size)
        point = self._retina.to_display(shares * self._retina.size, display.to_pixels(self._gaze))
        return display.to_action(point)

    def on_display(self, probabilities: Array) -> Array:
        point = Display(self._retina.display_size).to_pixels(self._gaze)
        xs, ys = self._retina.display_edges(point, size_of(probabilities))
        areas = np.outer(np.diff(ys), np.diff(xs))
        return self._retina.unwarp(probabilities / areas, point, _MAP_GRID)


def cue_keys(space: Any) -> tuple[str, ...]:
    """Find the small further keys of an observation, such as a task's cue. Each gives the hidden layer a bias."""
    keys = []
    for key, part in space.spaces.items():
        is_small = len(part.shape) < 3 and np.prod(part.shape) <= _MOST_NUMBERS_IN_A_CUE
        if is_small and key not in ("gaze", "time", "variant"):
            keys.append(key)
    return tuple(keys)


def transients_of(observation: Observation) -> Array:
    if "transients" not in observation:
        raise InputError('this policy saw transients in training; play it with eye="human"')
    return observation["transients"].astype(np.float32) / 255
