"""Guided search (Wolfe 1994): attention takes items in the order of their priority, and gaze follows where it must."""

import cv2
import numpy as np

from cbenv.core.agent import Instructions, Observation

from .items import CELL_PX, Items, Layout, features_of, pop_out, unit
from .parameters import ObserverParameters
from .recognition import Recognizer
from .sight import Glimpse
from .strategy import Strategy

_SAME_ITEM = 0.8
"""Places within this share of the target's side are one item."""
_RADIUS = 0.28
_FIRST_LOOK_MS = 200
"""It does not give up on less."""
_FOVEA_DEG, _NEARNESS_DEG = 1.5, 6.0
_A_BARS_UPRIGHTNESS = 0.31


class Searching(Strategy):
    def __init__(
        self, parameters: ObserverParameters, task: Instructions, rng: np.random.Generator, target: np.ndarray
    ):
        super().__init__(parameters, task, rng)
        self._layout, self._recognizer = Layout(task.display, _RADIUS * len(target)), Recognizer(target)
        color, self._uprightness = features_of(target, _RADIUS * len(target))
        self._hue, self._same_px = unit(color), _SAME_ITEM * len(target)
        self._noticed, self._noises = np.empty((0, 2)), np.empty(0)
        self._unclear: np.ndarray | None = None
        """The attended item, while gaze is on its way."""
        self._glimpse: Glimpse | None = None
        self._looked_ms, self._open = 0.0, (np.empty((0, 2)), np.empty(0))

    def look(self, glimpse: Glimpse, observation: Observation) -> np.ndarray | None:
        items = self._layout.add(glimpse).items(self._hue)
        self._glimpse, self._looked_ms = glimpse.after(self._glimpse), self._looked_ms + glimpse.exposure_ms
        places, priorities = items.places, self._guidance(items) + self._noise_of(items.places)
        degrees = np.hypot(*(places - glimpse.gaze).T) / self.task.display.pixels_per_degree
        is_open = ~self._are_among(places, self.rejected)
        self._open = places[is_open], priorities[is_open]
        # With no answer to give, there is no giving up.
        is_open &= priorities > (-self.parameters.quitting_margin if self.task.answers else -np.inf)
        order = priorities - degrees / _NEARNESS_DEG * self.parameters.guidance_noise
        resumed = self._are_among(places, np.reshape([] if self._unclear is None else self._unclear, (-1, 2)))
        self._unclear = None
        for index in np.lexsort((-order, ~resumed)):
            if not is_open[index] or self._are_among(places[index, None], self.rejected)[0]:
                continue
            if not self.can_attend:
                return None
            self.attend(places[index], is_new=not resumed[index])
            evidence = self._recognizer.evidence(self._glimpse, places[index])
            is_clear = abs(evidence) >= self.parameters.legibility or degrees[index] < _FOVEA_DEG
            if is_clear and evidence > 0 and self.task.answers:
                self.decide(True)
                return None
            if (not is_clear or evidence > 0) and degrees[index] > 0.5:
                self._unclear = places[index]
                return places[index]
            self.rejected = np.vstack([self.rejected, places[index]])
        if self.task.answers and self._looked_ms >= _FIRST_LOOK_MS:
            self.decide(False)
        return None if self.task.answers else self.rng.uniform(0, self.task.display.size)

    def priority_map(self) -> np.ndarray:
        """Each item that is not yet rejected, as a blob that grows with its priority."""
        (places, priorities), (width, height) = self._open, self.task.display.size
        values = np.zeros((height // CELL_PX, width // CELL_PX), np.float32)
        columns, rows = np.minimum(places // CELL_PX, np.subtract(values.shape[::-1], 1)).astype(int).T
        values[rows, columns] = np.exp(3 * priorities)
        return cv2.GaussianBlur(values, (0, 0), self._same_px / 2 / CELL_PX)

    def _guidance(self, items: Items) -> np.ndarray:
        other_color = (1 - unit(items.colors) @ self._hue) / 2
        across = (self._uprightness - items.uprightness) * self._uprightness / (2 * _A_BARS_UPRIGHTNESS**2)
        weights = self.parameters
        losses = weights.color_weight * other_color + weights.orientation_weight * across.clip(0, 1)
        return weights.pop_out_weight * pop_out(items) - losses

    def _noise_of(self, places: np.ndarray) -> np.ndarray:
        """Each item keeps its own through a trial."""
        new = places[~self._are_among(places, self._noticed)]
        self._noticed = np.vstack([self._noticed, new])
        self._noises = np.append(self._noises, self.rng.normal(0, self.parameters.guidance_noise, len(new)))
        return self._noises[_distances(places, self._noticed).argmin(axis=1)] if len(places) else np.empty(0)

    def _are_among(self, places: np.ndarray, others: np.ndarray) -> np.ndarray:
        return _distances(places, others).min(axis=1, initial=np.inf) < self._same_px


def _distances(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.hypot(*np.moveaxis(places[:, None] - others, 2, 0))
