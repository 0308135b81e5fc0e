"""Fitting every model of gaze to a recording's early frames."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core.arguments import Size
from ....core.errors import MissingExtraError
from ....core.plugins import plugins
from ....game_gaze.blend import Blend, best_blur
from ....game_gaze.cues import Cues, RecentFrames
from ....game_gaze.masks import blur
from ....game_gaze.model import GameGazeModel, Parts
from ....game_gaze.thesis import CombinedModel, TopDownMap
from ....human.frames import decode_frame
from ....human.game_recording import GameRecording
from ....platformer import frame_relevance

_MOST_FITTED, _MOST_COMBINED = 6000, 400
_RELEVANCE = "goal relevance"
_OURS = ("motion", "learned")
"""The masks that the thesis did not have."""
_NETWORK_SHARE = 0.2
"""Of the progress bar, for each of two fits."""


class FittedModels:
    """Frames are read once, in order: `fit`, and then `maps` of later and later ones, up to `count`."""

    def __init__(
        self, recording: GameRecording, states: Sequence[dict[str, np.ndarray]], grid: Size, bar: tqdm, count: int
    ):
        self._recording, self._states, self._grid, self._bar = recording, states, grid, bar
        self._recent, self._frames_read, self._frame_share = RecentFrames(grid), 0, (1 - 2 * _NETWORK_SHARE) / count

    def fit(self, fitting: np.ndarray, combining: np.ndarray) -> None:
        gaze = self._recording.gaze / self._recording.size
        fitting, combining = _thinned(fitting, _MOST_FITTED), _thinned(combining, _MOST_FITTED)
        early, later = self._cues(fitting), self._cues(combining)
        top_down = TopDownMap.fit(early.gist, gaze[fitting], self._grid)
        self._parts = Parts(top_down, self._networks(early.planes, gaze[fitting]))

        some = _thinned(np.arange(len(combining)), _MOST_COMBINED)
        masks = self._parts.masks(Cues(*(own[some] for own in later))) | self._relevance(combining[some])
        self._models = _combinations(masks, gaze[combining[some]])

        # Every choice is now made, so a second network may learn from both parts.
        both = np.concatenate([early.planes, later.planes]), gaze[np.append(fitting, combining)]
        self._second = self._networks(*both)
        blend = self._best = Blend.fit(masks, gaze[combining[some]])
        if masks.pop(_RELEVANCE, None) is not None:
            blend = Blend.fit(masks, gaze[combining[some]])
        self.portable = GameGazeModel(self._recording.size, Parts(top_down, self._parts.networks + self._second), blend)
        """`best`, less any goal relevance, which needs the game's state."""

    def maps(self, indices: np.ndarray) -> dict[str, Any]:
        cues, relevance = self._cues(indices), self._relevance(indices)
        masks = self._parts.masks(cues) | relevance
        maps = {title: model(masks) for title, model in self._models.items()}
        return maps | {"best": self._best(self.portable.parts.masks(cues) | relevance)}

    @property
    def note(self) -> str:
        powers = ", ".join(f"{name} {power:.2f}" for name, power in self._best.powers.items())
        missing = ' The learned model is left out, since it needs torch: pip install "cbenv[train]".'
        return f"In best, the parts have these powers: {powers}." + missing * (not self._parts.networks)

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


def _combinations(masks: dict[str, np.ndarray], gaze: np.ndarray) -> dict[str, Any]:
    """The thesis's model on every subset of its masks, and then each of ours at its best blur."""
    theirs, models = [name for name in masks if name not in _OURS], dict[str, Any]()
    for names in (names for size in range(len(theirs)) for names in combinations(theirs, size + 1)):
        title = "combined" if len(names) == len(theirs) else " + ".join(names)
        models[title] = CombinedModel.fit({name: masks[name] for name in names}, gaze)
    return models | {name: partial(_blurred, name, best_blur(masks[name], gaze)) for name in _OURS if name in masks}


def _blurred(name: str, sigma_cells: float, masks: dict[str, np.ndarray]) -> np.ndarray:
    return blur(masks[name], sigma_cells)


def _thinned(indices: np.ndarray, most: int) -> np.ndarray:
    return indices[:: -(-len(indices) // most)]
