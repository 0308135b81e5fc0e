"""Fitting every model of gaze to a recording's early frames."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core.arguments import Size
from ....core.errors import MissingExtraError
from ....core.plugins import plugins
from ....game_gaze.blend import Blend, Fold
from ....game_gaze.cues import Cues, RecentFrames
from ....game_gaze.model import GameGazeModel, Parts
from ....game_gaze.thesis import CombinedModel, TopDownMap
from ....human.frames import decode_frame
from ....human.game_recording import GameRecording
from ....platformer import frame_relevance

_MOST_FITTED, _MOST_COMBINED = 6000, 400
_RELEVANCE = "goal relevance"
_OURS = ("motion", "learned")
"""The masks that Tanner (2018) did not have."""
_FOLD_STARTS = (0.2, 0.6, 1.0)
"""As shares of the first half. Each fold is predicted from the frames before it, and the last is the next fifth."""
_NETWORK_SHARE = 0.12
"""Of the progress bar, for each of four fits."""


class FittedModels:
    """Frames are read once, in order: `fit`, and then `maps` of later and later ones, up to `count`."""

    def __init__(
        self, recording: GameRecording, states: Sequence[dict[str, np.ndarray]], grid: Size, bar: tqdm, count: int
    ):
        self._recording, self._states, self._grid, self._bar = recording, states, grid, bar
        self._recent, self._frames_read, self._frame_share = RecentFrames(grid), 0, (1 - 4 * _NETWORK_SHARE) / count

    def fit(self, fitting: np.ndarray, combining: np.ndarray) -> None:
        fitting, combining = _thinned(fitting, _MOST_FITTED), _thinned(combining, _MOST_FITTED)
        frames = np.append(fitting, combining)
        cues, gaze = self._cues(frames), self._recording.gaze[frames] / self._recording.size
        ends = [*(math.ceil(share * len(fitting)) for share in _FOLD_STARTS), len(frames)]
        folds: list[Fold] = []
        for start, end in pairwise(ends):
            top_down = TopDownMap.fit(cues.gist[:start], gaze[:start], self._grid)
            parts = Parts(top_down, self._networks(cues.planes[:start], gaze[:start]))
            some = _thinned(np.arange(start, end), _MOST_COMBINED)
            masks = parts.masks(Cues(*(own[some] for own in cues))) | self._relevance(frames[some])
            folds.append((masks, gaze[some]))
        self._models = _combinations(*folds[-1]) | _ours(folds)

        blend = self._best = Blend.fit(folds)
        if _RELEVANCE in blend.powers:
            blend = Blend.fit([({name: own[name] for name in own if name != _RELEVANCE}, at) for own, at in folds])
        # Every choice is now made, so the last network may learn from all of these frames.
        self.portable = GameGazeModel(self._recording.size, Parts(top_down, self._networks(cues.planes, gaze)), blend)
        """`best`, less any goal relevance, which needs the game's state."""

    def maps(self, indices: np.ndarray) -> dict[str, Any]:
        masks = self.portable.parts.masks(self._cues(indices)) | self._relevance(indices)
        return {title: model(masks) for title, model in (self._models | {"best": self._best}).items()}

    @property
    def note(self) -> str:
        powers = ", ".join(f"{name} {power:.2f}" for name, power in self._best.powers.items())
        missing = ' The learned model is left out, since it needs torch: pip install "cbenv[train]".'
        return f"In best, the parts have these powers: {powers}." + missing * (not self.portable.parts.networks)

    def _networks(self, planes: np.ndarray, gaze: np.ndarray) -> list[Any]:
        try:
            fit = plugins("trainers")["game_gaze"].load()
        except MissingExtraError:
            self._advance(_NETWORK_SHARE)
            return []
        return [fit(planes, gaze, lambda share: self._advance(share * _NETWORK_SHARE))]

    def _cues(self, indices: np.ndarray) -> Cues:
        found = []
        for index in indices:
            while self._frames_read <= index:
                self._recent.add(decode_frame(self._recording.frames[self._frames_read]))
                self._frames_read += 1
                self._advance(self._frame_share)
            found.append(self._recent.cues())
        return Cues.stack(found)

    def _relevance(self, indices: np.ndarray) -> dict[str, np.ndarray]:
        if not self._states:
            return {}
        masks = (frame_relevance(self._states[index]).mask() for index in indices)
        return {_RELEVANCE: np.array([cv2.resize(mask, self._grid, interpolation=cv2.INTER_AREA) for mask in masks])}

    def _advance(self, share: float) -> None:
        self._bar.update(min(share, 1 - self._bar.n))


def _combinations(masks: Mapping[str, np.ndarray], gaze: np.ndarray) -> dict[str, Any]:
    """Tanner's model on every subset of its masks."""
    theirs, models = [name for name in masks if name not in _OURS], dict[str, Any]()
    for names in (names for size in range(len(theirs)) for names in combinations(theirs, size + 1)):
        title = "combined" if len(names) == len(theirs) else " + ".join(names)
        models[title] = CombinedModel.fit({name: masks[name] for name in names}, gaze)
    return models


def _ours(folds: Sequence[Fold]) -> dict[str, Blend]:
    return {name: Blend.alone(name, folds) for name in _OURS if name in folds[0][0]}


def _thinned(indices: np.ndarray, most: int) -> np.ndarray:
    return indices[:: -(-len(indices) // most)]
