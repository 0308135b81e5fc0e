"""What the networks share: training, with a progress bar and checkpoints."""

import os
import time
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cbenv.core import arguments
from cbenv.core.errors import InputError
from cbenv.files.stored_arrays import load_arrays, save_arrays

from .neurons import Layer
from .rules import Conflict, Rule
from .synapses import Synapses

_KIND = "a conflict-learning network"
_CHECKPOINT_EVERY_S = 30


class Network(ABC):
    def __init__(self, rule: Rule | None, seed: int, **settings: float):
        if not isinstance(rule, Rule | None):
            raise InputError(f"rule must be a Rule such as Conflict(), not {rule!r:.60}")
        self.rule, self.seed, self.presented = rule or Conflict(), arguments.whole("seed", seed), 0
        self._identity = f"{type(self).__name__}({self.rule}, seed={seed}, {settings})"

    @abstractmethod
    def present(self, rng: np.random.Generator) -> None:
        """Show one stimulus, and learn from it."""

    def train(self, stimuli: int, checkpoint: str | os.PathLike[str] | None = None, progress: bool = True) -> None:
        """Go on until it has seen this many in all. With a `checkpoint` file, it resumes to the very same weights."""
        path = None if checkpoint is None else arguments.path("checkpoint", checkpoint)
        if path and path.exists() and (saved := self._read(path))["presented"] > self.presented:
            self._restore(saved)
        rest, saved_at = range(self.presented, arguments.whole("stimuli", stimuli)), time.monotonic()
        for _ in tqdm(rest, type(self).__name__, stimuli, initial=self.presented, disable=not (progress and rest)):
            self.present(np.random.default_rng([self.seed, self.presented]))
            self.presented += 1
            if path and (self.presented == stimuli or time.monotonic() - saved_at > _CHECKPOINT_EVERY_S):
                self.save(path)
                saved_at = time.monotonic()

    def save(self, path: str | os.PathLike[str]) -> None:
        save_arrays(Path(path), _KIND, {"identity": self._identity, "presented": self.presented, **self._state()})

    def load(self, path: str | os.PathLike[str]) -> None:
        """Take the weights of a network with the same settings."""
        self._restore(self._read(Path(path)))

    def _restore(self, saved: dict[str, np.ndarray]) -> None:
        for name, values in self._state().items():
            values[:] = saved[name]
        self.presented = int(saved["presented"])

    def _read(self, path: Path) -> dict[str, np.ndarray]:
        saved = load_arrays(path, _KIND)
        if str(saved.get("identity")) != self._identity:
            raise InputError(f"{path}: holds {saved.get('identity')!s:.300}, not {self._identity}; choose another file")
        shapes = {name: values.shape for name, values in self._state().items()} | {"presented": ()}
        if any(name not in saved or saved[name].shape != shape for name, shape in shapes.items()):
            raise InputError(f"{path}: is damaged or incomplete; remove it, and train again")
        return saved

    def _state(self) -> dict[str, np.ndarray]:
        state = {}
        for name, part in vars(self).items():
            if isinstance(part, Layer):
                state[f"{name}.thresholds"] = part.thresholds
            elif isinstance(part, Synapses):
                state |= {f"{name}.{key}": values for key, values in part.state().items()}
        return state


def within(targets: np.ndarray, sources: np.ndarray, radius: float) -> np.ndarray:
    """Which sources lie within a distance of each target. Places are x + iy."""
    return np.abs(targets.astype(np.complex64)[:, None] - sources.astype(np.complex64)) <= radius


def neighbors(places: np.ndarray, radius: float) -> np.ndarray:
    return within(places, places, radius) & ~np.eye(len(places), dtype=bool)


def scattered(side: float, spacing: float, rng: np.random.Generator) -> np.ndarray:
    """Poisson-disc places over a square, as x + iy."""
    from scipy.stats import qmc

    x, y = qmc.PoissonDisk(2, radius=spacing / side, seed=rng).fill_space().T
    return side * (x + 1j * y)


def grid_places(side: int) -> np.ndarray:
    """The middles of a square's cells, row by row, as x + iy."""
    return (np.arange(side) + 0.5 + 1j * (np.arange(side)[:, None] + 0.5)).ravel()
