"""The trained networks, each with the cells that it chooses among. One is made for each episode."""

import numpy as np

from cbenv.core.agent import Observation
from cbenv.core.display import Display
from cbenv.vision.images import size_of

from . import network
from .control import network as control_network
from .control.surroundings import Surroundings
from .memory import network as memory_network
from .memory.memory import Memory
from .weights import Weights

Logits = tuple[np.ndarray, np.ndarray | None]

_MAP_GRID = (128, 96)


class RetinalMap:
    def __init__(self, weights: Weights):
        self._weights, self._retina = weights, weights.task.make_retina()
        self._display = Display(self._retina.display_size)

    def logits(self, observation: Observation) -> Logits:
        self._gaze = self._display.to_pixels(observation["gaze"])
        return network.logits(self._weights.arrays, observation, self._weights.task.spread)

    def gaze_at(self, shares: np.ndarray) -> np.ndarray:
        return self._display.to_action(self._retina.to_display(shares * self._retina.size, self._gaze))

    def on_display(self, chances: np.ndarray) -> np.ndarray:
        xs, ys = self._retina.display_edges(self._gaze, size_of(chances))
        return self._retina.unwarp(chances / np.outer(np.diff(ys), np.diff(xs)), self._gaze, _MAP_GRID)


class _DisplayMap:
    def gaze_at(self, shares: np.ndarray) -> np.ndarray:
        return (2 * shares - 1).astype(np.float32)

    def on_display(self, chances: np.ndarray) -> np.ndarray:
        return chances


class RememberedMap(_DisplayMap):
    def __init__(self, weights: Weights):
        self._arrays = weights.arrays
        self._memory = Memory(weights.task.make_retina(), **weights.task.wrappers["Remember"])

    def logits(self, observation: Observation) -> Logits:
        return memory_network.logits(self._arrays, self._memory.see(observation), observation)

    def picture(self) -> np.ndarray:
        return self._memory.picture()


class ControlMap(_DisplayMap):
    def __init__(self, weights: Weights):
        self._arrays = weights.arrays
        self._surroundings = Surroundings(weights.task.make_retina(), **weights.task.wrappers["FollowPlayer"])

    def logits(self, observation: Observation) -> Logits:
        self._seen = self._surroundings.see(observation)
        return control_network.logits(self._arrays, self._seen)

    def picture(self) -> np.ndarray:
        return self._surroundings.picture(self._seen)


def map_for(weights: Weights) -> RetinalMap | RememberedMap | ControlMap:
    task = weights.task
    return (ControlMap if task.follows_player else RememberedMap if task.has_memory else RetinalMap)(weights)
