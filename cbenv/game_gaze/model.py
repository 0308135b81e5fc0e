"""The fitted model of a player's gaze: its parts, its file, and watching a game with it."""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from ..core.threads import limited_threads
from ..files.stored_arrays import load_arrays, save_arrays
from .blend import Blend
from .cues import Cues, RecentFrames
from .network import Network, probabilities
from .thesis import TopDownMap

_KIND = "a model of gaze in a game"


@dataclass(frozen=True, eq=False)
class Parts:
    top_down: TopDownMap
    networks: list[Network]
    """One, or none where torch was missing. Release 0.2 saved two, whose maps are averaged."""

    def masks(self, cues: Cues) -> dict[str, np.ndarray]:
        masks = {"bottom-up": cues.bottom_up, "top-down": self.top_down(cues.gist)} if cues.gist.size else {}
        masks["motion"] = cues.motion
        if self.networks:
            masks["learned"] = np.mean([probabilities(network, cues.planes) for network in self.networks], axis=0)
        return masks


@dataclass(frozen=True, eq=False)
class GameGazeModel:
    size: Size
    """Of the frames that it was fitted on."""
    parts: Parts
    blend: Blend

    @property
    def grid(self) -> Size:
        return self.parts.top_down.mean_map.shape[1], self.parts.top_down.mean_map.shape[0]

    def save(self, path: Path) -> None:
        arrays = {f"top_down/{name}": values.astype(np.float32) for name, values in vars(self.parts.top_down).items()}
        for index, network in enumerate(self.parts.networks):
            arrays |= {f"network {index}/{name}": values for name, values in network.items()}
        save_arrays(path, _KIND, {"size": self.size, "blend": json.dumps(vars(self.blend)), **arrays})

    @classmethod
    def load(cls, path: Path) -> "GameGazeModel":
        groups: dict[str, dict[str, np.ndarray]] = {}
        for key, values in load_arrays(path, _KIND).items():
            group, _, name = key.rpartition("/")
            groups.setdefault(group, {})[name] = values
        try:
            facts, top_down = groups.pop(""), TopDownMap(**groups.pop("top_down"))
            width, height = facts["size"].tolist()
            model = cls((width, height), Parts(top_down, [*groups.values()]), Blend(**json.loads(str(facts["blend"]))))
            # Only a trial shows that every array is there, in its shape.
            watcher = Watcher(model)
            watcher.see(np.zeros((8, 8, 3), np.uint8))
            watcher.gaze()
            is_whole = bool(np.isfinite(watcher.map).all())
        except (AttributeError, IndexError, KeyError, TypeError, ValueError, cv2.error):
            is_whole = False
        if not is_whole:
            raise InputError(f"{path}: is damaged or incomplete; run cbenv bench game-gaze again")
        return model


class Watcher:
    """Sees a game's whole screen frame by frame, and looks at the peak of the model's map."""

    def __init__(self, model: GameGazeModel):
        self._model = model
        self._with_saliency = not {"bottom-up", "top-down"}.isdisjoint(model.blend.powers)
        self.reset()

    def reset(self) -> None:
        self._recent, self.map = RecentFrames(self._model.grid), np.zeros(self._model.grid[::-1])

    def see(self, screen: np.ndarray) -> None:
        self._recent.add(cv2.resize(screen, self._model.size, interpolation=cv2.INTER_AREA))

    def gaze(self) -> np.ndarray:
        """This brings `map` up to date."""
        cues = Cues.stack([self._recent.cues(self._with_saliency)])
        with limited_threads():  # The products are small, and BLAS's other threads would spin between steps.
            self.map = self._model.blend(self._model.parts.masks(cues))[0]
        peak = np.unravel_index(self.map.argmax(), self.map.shape)[::-1]
        return (2 * (np.add(peak, 0.5)) / self._model.grid - 1).astype(np.float32)
