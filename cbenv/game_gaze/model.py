"""The fitted model of a player's gaze: its parts, its file, and watching a game with it."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import cv2
import numpy as np

from ..core import Array, InputError, Size, limited_threads
from ..files.stored_arrays import load_arrays, save_arrays
from ..vision.images import resized
from .blend import Blend
from .cues import Cues, RecentFrames
from .network import Network, probabilities
from .thesis import TopDownMap

_KIND = "a model of gaze in a game"


@dataclass(frozen=True, eq=False)
class Parts:
    """The fitted parts, which turn cues into masks."""

    top_down: TopDownMap
    networks: list[Network]
    """One, or none where torch was missing. Release 0.2 saved two, whose maps are averaged."""

    def masks(self, cues: Cues) -> dict[str, Array]:
        masks = {}
        if cues.gist.size:
            masks["bottom-up"] = cues.bottom_up
            masks["top-down"] = self.top_down(cues.gist)
        masks["motion"] = cues.motion
        if self.networks:
            maps = [probabilities(network, cues.channels) for network in self.networks]
            masks["learned"] = np.mean(maps, axis=0)
        return masks


@dataclass(frozen=True, eq=False)
class GameGazeModel:
    """A blend of masks, as `cbenv bench game-gaze` saves it and `Foveate` loads it."""

    size: Size
    """The size of the frames that it was fitted on."""
    parts: Parts
    blend: Blend

    def save(self, path: Path) -> None:
        arrays: dict = {
            "size": self.size,
            "blend": json.dumps(vars(self.blend)),
        }
        for name, values in vars(self.parts.top_down).items():
            arrays[f"top_down/{name}"] = values.astype(np.float32)
        for index, network in enumerate(self.parts.networks):
            for name, values in network.items():
                arrays[f"network {index}/{name}"] = values
        save_arrays(path, _KIND, arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        groups: dict[str, dict] = defaultdict(dict)
        for key, values in load_arrays(path, _KIND).items():
            group, _, name = key.rpartition("/")
            groups[group][name] = values

        # Only a trial run shows that every array is there, in its shape.
        try:
            settings = groups.pop("")
            width, height = settings["size"].tolist()
            blend = Blend(**json.loads(str(settings["blend"])))
            top_down = TopDownMap(**groups.pop("top_down"))
            parts = Parts(top_down, list(groups.values()))
            model = cls((width, height), parts, blend)

            watcher = Watcher(model)
            watcher.see(np.zeros((8, 8, 3), np.uint8))
            watcher.gaze()
            if np.isfinite(watcher.map).all():
                return model
        except (AttributeError, LookupError, TypeError, ValueError, cv2.error):
            pass
        raise InputError(f"{path}: is damaged or incomplete; run cbenv bench game-gaze again")


class Watcher:
    """Sees a game's whole screen frame by frame, and looks at the peak of the model's map."""

    def __init__(self, model: GameGazeModel):
        self._model = model
        self._grid = model.parts.top_down.mean_map.shape[::-1]
        powers = model.blend.powers
        self._with_saliency = "bottom-up" in powers or "top-down" in powers
        self.reset()

    def reset(self) -> None:
        self._recent = RecentFrames(self._grid)
        self.map = np.zeros(self._grid[::-1])

    def see(self, screen: Array) -> None:
        self._recent.add(resized(screen, self._model.size))

    def gaze(self) -> Array:
        """Bring `map` up to date, and return its peak as (x, y) from -1 to 1."""
        cues = self._recent.cues(self._with_saliency)
        with limited_threads():  # The products are small, and BLAS's other threads would spin between steps.
            masks = self._model.parts.masks(Cues.stack([cues]))
            self.map = self._model.blend(masks)[0]
        row, column = np.unravel_index(self.map.argmax(), self.map.shape)
        peak = np.add((column, row), 0.5)
        return (2 * peak / self._grid - 1).astype(np.float32)
