"""Fitting every model of gaze to a recording's early frames, and the baseline that expects gaze to stay.

`best` has maximum-likelihood powers. A part joins it only if it raises NSS in each of three rolling folds.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core import Array, Size
from ....core.errors import MissingExtraError
from ....core.plugins import plugins
from ....game_gaze.blend import Blend
from ....game_gaze.cues import Cues, RecentFrames
from ....game_gaze.model import GameGazeModel, Parts
from ....game_gaze.thesis import CombinedModel, TopDownMap
from ....human.frames import decode_frame
from ....human.game_recording import GameRecording
from ....platformer import frame_relevance

_MOST_FITTED = 6000
_MOST_COMBINED = 400
_RELEVANCE = "goal relevance"
_OURS = ("motion", "learned")
"""The masks that Tanner (2018) did not have."""
_FOLD_STARTS = (0.2, 0.6, 1.0)
"""Where each fold starts, as a share of the first half.

Each fold is predicted from the frames before it, and the last is the next fifth."""
_SIGMAS_CELLS = np.array([0.4, 1, 2.5, 6, 15])
_EM_STEPS = 30
_MOST_FOR_STAYING = 1000


class FittedModels:
    """The fitted models. Frames are read once and in order, so call `maps` for later and later frames."""

    def __init__(
        self,
        recording: GameRecording,
        states: Sequence[dict],
        grid: Size,
        fitting: Array,
        combining: Array,
        progress: bool,
    ):
        self._frames = recording.frames
        self._states = states
        self._grid = grid
        self._recent = RecentFrames(grid)
        self._frames_read = 0

        fitting = _thinned(fitting, _MOST_FITTED)
        frames = np.append(fitting, _thinned(combining, _MOST_FITTED))
        cues = self._cues(tqdm(frames, "Reading frames", disable=not progress))
        gaze = recording.gaze[frames] / recording.size

        starts = [math.ceil(share * len(fitting)) for share in _FOLD_STARTS]
        folds = []
        bounds = list(pairwise([*starts, len(frames)]))
        for start, end in tqdm(bounds, "Fitting gaze models", disable=not progress):
            top_down = TopDownMap.fit(cues.gist[:start], gaze[:start], grid)
            networks = _networks(cues.channels[:start], gaze[:start])
            some = _thinned(np.arange(start, end), _MOST_COMBINED)
            held_out = Cues._make(cue[some] for cue in cues)
            masks = Parts(top_down, networks).masks(held_out)
            masks |= self._relevance(frames[some])
            folds.append((masks, gaze[some]))

        self._models = _combinations(*folds[-1])
        for name in _OURS:
            if name in masks:
                self._models[name] = Blend.alone(name, folds)
        blend = Blend.fit(folds)
        self._models["best"] = blend
        powers = ", ".join(f"{name} {power:.2f}" for name, power in blend.powers.items())
        self.note = f"In best, the parts have these powers: {powers}."
        if not networks:
            self.note += ' The learned model is left out, since it needs torch: pip install "cbenv[train]".'

        if _RELEVANCE in blend.powers:
            for fold_masks, _ in folds:
                del fold_masks[_RELEVANCE]
            blend = Blend.fit(folds)
        # Every choice is now made, so the last network may learn from all of these frames.
        parts = Parts(top_down, _networks(cues.channels, gaze))
        self.portable = GameGazeModel(recording.size, parts, blend)
        """`best`, less any goal relevance, which needs the game's state."""

    def maps(self, indices: Array) -> dict[str, Any]:
        cues = self._cues(indices)
        masks = self.portable.parts.masks(cues) | self._relevance(indices)
        return {title: model(masks) for title, model in self._models.items()}

    def _cues(self, indices: Iterable[int]) -> Cues:
        found = []
        for index in indices:
            while self._frames_read <= index:
                frame = self._frames[self._frames_read]
                self._recent.add(decode_frame(frame))
                self._frames_read += 1
            found.append(self._recent.cues())
        return Cues.stack(found)

    def _relevance(self, indices: Array) -> dict[str, Array]:
        if not self._states:
            return {}
        masks = []
        for index in indices:
            mask = frame_relevance(self._states[index]).mask()
            masks.append(cv2.resize(mask, self._grid, interpolation=cv2.INTER_AREA))
        return {_RELEVANCE: np.array(masks)}


def _networks(channels: Array, gaze: Array) -> list[Any]:
    """Fit the network, or none if torch is missing."""
    try:
        fit = plugins("trainers")["game_gaze"].load()
    except MissingExtraError:
        return []
    return [fit(channels, gaze)]


def _combinations(masks: Mapping[str, Array], gaze: Array) -> dict[str, Any]:
    """Fit Tanner's model on every subset of its masks."""
    theirs = [name for name in masks if name not in _OURS]
    models = {}
    for size in range(1, len(theirs) + 1):
        for names in combinations(theirs, size):
            title = "combined" if size == len(theirs) else " + ".join(names)
            subset = {name: masks[name] for name in names}
            models[title] = CombinedModel.fit(subset, gaze)
    return models


def _thinned(indices: Array, most: int) -> Array:
    return indices[:: math.ceil(len(indices) / most)]


def staying_maps(
    gaze: Array,
    fitting: Array,
    blocks: Iterable[Array],
    grid: Size,
    frames_a_look: int,
) -> Iterator[Array]:
    """Fit the baseline for teacher forcing, and yield its maps for each block of frames. `gaze` runs from 0 to 1.

    It expects gaze to stay: a mixture of round Gaussians, where the person looked when the agent last chose.
    """
    cells = gaze * grid

    def gaussians(frames: Array) -> Array:
        """The parts of the mixture, of the shape (frames, Gaussians, rows, columns)."""
        last_choices = (frames - 1) // frames_a_look * frames_a_look
        across, down = map(_profiles, cells[last_choices.clip(0)].T, grid)
        return down[..., None] * across[..., None, :]

    stride = math.ceil(len(fitting) / _MOST_FOR_STAYING) | 1  # Odd, so that it meets every phase of a frame skip.
    fitting = fitting[::stride]
    columns, rows = cells[fitting].astype(int).T
    frames = np.arange(len(fitting))
    likelihoods = gaussians(fitting)[frames, :, rows, columns] + 1e-12

    weights = np.ones(len(_SIGMAS_CELLS))
    for _ in range(_EM_STEPS):
        joint = likelihoods * weights
        responsibilities = joint / joint.sum(axis=1, keepdims=True)
        weights = responsibilities.mean(axis=0)
    for block in blocks:
        yield np.tensordot(gaussians(block), weights, (1, 0))


def _profiles(centers: Array, cells: int) -> Array:
    """Each Gaussian along one axis, of the shape (frames, Gaussians, cells)."""
    offsets = np.arange(cells) + 0.5 - centers[:, None, None]
    z = offsets / _SIGMAS_CELLS[:, None]
    values = np.exp(-(z**2) / 2)
    return values / values.sum(axis=2, keepdims=True)
