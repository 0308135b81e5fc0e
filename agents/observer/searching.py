"""Guided search (Wolfe 1994): attention takes items in the order of their priority, and gaze follows where it must."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from cbenv.core import Array

from ..sight import Glimpse
from .gist import CELL_PX, Items, Layout, blurred, features_of, hues, pop_out, shrunk
from .strategy import Strategy

_SAME_ITEM = 0.8
"""Places within this share of the target's side are one item."""
_RADIUS = 0.28
"""The scale at which items are found, as a share of the target's side."""
_FIRST_LOOK_MS = 200
"""It does not give up on less."""
_FOVEA_DEG = 1.5
_NEARNESS_DEG = 6.0
"""An item this far from gaze loses one standard deviation of the guidance noise."""
_BAR_UPRIGHTNESS = 0.31

_TEMPLATE_CELL_PX = 4
_SLACK_CELLS = 5
_CHANCE_MATCH = 0.5
"""How well any other thing may match the target by chance."""
_MOST_PIXELS = 60
"""Crowding moves neighbouring retinal pixels together, so more than these tell no more."""


@dataclass
class Searching(Strategy):
    """Looks for the thing that the picture `target` shows."""

    target: Array
    _looked_ms = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        radius_px = _RADIUS * len(self.target)
        self._same_px = _SAME_ITEM * len(self.target)
        self._layout = Layout(self.task.display, radius_px)
        self._recognizer = Recognizer(self.target)
        color, self._uprightness = features_of(self.target, radius_px)
        self._hue = hues(color)

        self._noticed: list[Array] = []
        self._noises: list[float] = []
        """The guidance noise of each noticed item, which it keeps through the trial."""
        self._unclear: list[Array] = []
        """The attended item, if gaze is on its way there."""
        self._open: list[tuple[Array, float]] = []
        """The place and priority of each item that is not yet rejected."""

    def look(self, glimpse: Glimpse) -> Array | None:
        self.pooled = glimpse.after(self.pooled)
        self._looked_ms += glimpse.exposure_ms

        for place, degrees, is_resumed in self._candidates(glimpse):
            if self._is_among(place, self.rejected):
                continue
            if self.attention_ms <= 0:
                return None
            if is_resumed:  # Attention is there already.
                self.attended.append(place)
            else:
                self.attend(place)

            evidence = self._recognizer.evidence(self.pooled, place)
            is_clear = abs(evidence) >= self.parameters.legibility or degrees < _FOVEA_DEG
            if is_clear and evidence > 0 and self.task.answers:
                self.decide(True)
                return None
            if (not is_clear or evidence > 0) and degrees > 0.5:
                self._unclear = [place]
                return place
            self.rejected.append(place)

        if not self.task.answers:  # With no answer to give, there is no giving up.
            return self.rng.uniform(0, self.task.display.size)
        if self._looked_ms >= _FIRST_LOOK_MS:
            self.decide(False)
        return None

    def priority_map(self) -> Array:
        """Show each item that is not yet rejected, as a blob that grows with its priority."""
        values = np.zeros(self._layout.grid.shape, np.float32)
        last_cell = np.subtract(self._layout.grid.size, 1)
        for place, priority in self._open:
            column, row = np.minimum(place // CELL_PX, last_cell).astype(int)
            values[row, column] = np.exp(3 * priority)
        return blurred(values, self._same_px / 2 / CELL_PX)

    def _candidates(self, glimpse: Glimpse) -> list[tuple]:
        """List the items worth checking, in order: each one's place, degrees from gaze, and whether it was unclear."""
        items = self._layout.add(glimpse).items(self._hue)
        places = items.places
        priorities = self._guidance(items) + self._noise_of(places)
        is_open = ~self._is_among(places, self.rejected)
        self._open = list(zip(places[is_open], priorities[is_open], strict=True))
        if self.task.answers:
            is_open &= priorities > -self.parameters.quitting_margin

        was_unclear = self._is_among(places, self._unclear)
        self._unclear = []
        degrees = np.hypot(*(places - glimpse.gaze).T) / self.task.display.pixels_per_degree
        appeal = priorities - degrees / _NEARNESS_DEG * self.parameters.guidance_noise
        order = np.lexsort((-appeal, ~was_unclear))
        return [(places[i], degrees[i], was_unclear[i]) for i in order if is_open[i]]

    def _guidance(self, items: Items) -> Array:
        """Return each item's priority, which falls with its unlikeness to the target in color and orientation."""
        other_color = (1 - hues(items.colors) @ self._hue) / 2
        across = (self._uprightness - items.uprightness) * self._uprightness / (2 * _BAR_UPRIGHTNESS**2)
        weights = self.parameters
        losses = weights.color_weight * other_color + weights.orientation_weight * across.clip(0, 1)
        return weights.pop_out_weight * pop_out(items) - losses

    def _noise_of(self, places: Array) -> Array:
        if not len(places):
            return np.empty(0)
        new = places[~self._is_among(places, self._noticed)]
        self._noticed.extend(new)
        noises = self.rng.normal(0, self.parameters.guidance_noise, len(new))
        self._noises.extend(noises)
        nearest = _distances(places, self._noticed).argmin(axis=-1)
        return np.take(self._noises, nearest)

    def _is_among(self, places: Array, others: list[Array]) -> Any:
        """Return whether a place, or each of several, is the same item as one of the others."""
        return (_distances(places, others) < self._same_px).any(axis=-1)


class Recognizer:
    """Tells whether an attended item is the target, which takes its features bound together.

    It has never seen a distractor. Its rivals are the target itself, mirrored, turned or recolored.
    """

    def __init__(self, target: Array):
        template = shrunk(target, _TEMPLATE_CELL_PX)
        padded = cv2.copyMakeBorder(template, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
        self._templates = [template]
        mirrored = np.fliplr(template)
        turned = np.rot90(template)
        recolored = np.roll(template, 1, axis=2)
        for rival in (mirrored, turned, recolored):
            if rival.shape == template.shape and _best_match(padded, rival) < 0.9:
                self._templates.append(rival)

    def evidence(self, glimpse: Glimpse, place: Array) -> float:
        """Return the log-likelihood ratio of the target against its best rival, as the retina would blur each there."""
        cells = len(self._templates[0])
        patch = glimpse.around(place, cells + 2 * _SLACK_CELLS, _TEMPLATE_CELL_PX)
        width, height = glimpse.pixel_size(*place)
        matches = []
        for template in self._templates:
            seen = cv2.GaussianBlur(
                template,
                ksize=(0, 0),
                sigmaX=0.5 * width / _TEMPLATE_CELL_PX,
                sigmaY=0.5 * height / _TEMPLATE_CELL_PX,
                borderType=cv2.BORDER_REPLICATE,
            )
            matches.append(_best_match(patch, seen))

        target = max(matches[0], 0)
        rival = max([*matches[1:], _CHANCE_MATCH])
        pixels = min((cells * _TEMPLATE_CELL_PX) ** 2 / (width * height), _MOST_PIXELS)
        return pixels / 2 * math.log((1.01 - rival**2) / (1.01 - target**2))


def _best_match(patch: Array, template: Array) -> float:
    return float(cv2.matchTemplate(patch, template, cv2.TM_CCOEFF_NORMED).max())


def _distances(places: Array, others: list[Array]) -> Array:
    offsets = places[..., None, :] - np.reshape(others, (-1, 2))
    return np.hypot(offsets[..., 0], offsets[..., 1])
