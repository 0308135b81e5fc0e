"""What the three networks share: training with checkpoints, and laying out neurons. A place is x + iy."""

import time
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cbenv.core import Array, InputError, PathLike, arguments
from cbenv.files.stored_arrays import load_arrays, save_arrays

from .neurons import Layer, Synapses
from .rules import Conflict, Rule

_KIND = "a conflict-learning network"
_CHECKPOINT_EVERY_S = 30


class Network(ABC):
    """A network that learns by a rule. It saves each `Layer` and `Synapses` that is one of its attributes."""

    def __init__(self, rule: Rule | None, seed: int, **settings: float):
        if not isinstance(rule, Rule | None):
            raise InputError(f"rule must be a Rule such as Conflict(), not {rule!r:.60}")
        self.rule = rule or Conflict()
        self.seed = arguments.whole("seed", seed)
        self.presented = 0
        self._identity = f"{type(self).__name__}({self.rule}, seed={seed}, {settings})"

    @abstractmethod
    def present(self, rng: np.random.Generator) -> None:
        """Show one stimulus, and learn from it."""

    def train(
        self,
        stimuli: int,
        checkpoint: PathLike | None = None,
        progress: bool = True,
    ) -> None:
        """Go on until it has seen this many in all. With a `checkpoint` file, it resumes to the very same weights."""
        stimuli = arguments.whole("stimuli", stimuli)
        path = None if checkpoint is None else arguments.path("checkpoint", checkpoint)
        if path and path.exists():
            self._restore(path, least_presented=self.presented + 1)

        rest = range(self.presented, stimuli)
        saved_at = time.monotonic()
        bar = tqdm(
            rest,
            type(self).__name__,
            stimuli,
            initial=self.presented,
            disable=not progress or not rest,
        )
        for index in bar:
            self.present(np.random.default_rng([self.seed, index]))
            self.presented += 1
            is_due = time.monotonic() - saved_at > _CHECKPOINT_EVERY_S
            if path and (is_due or self.presented == stimuli):
                self.save(path)
                saved_at = time.monotonic()

    def save(self, path: PathLike) -> None:
        save_arrays(Path(path), _KIND, {"identity": self._identity, **self._state()})

    def load(self, path: PathLike) -> None:
        """Take the weights of a network with the same settings."""
        self._restore(Path(path), least_presented=0)

    def _restore(self, path: Path, least_presented: int) -> None:
        """Check a file, and take its weights if they have seen enough stimuli."""
        saved = load_arrays(path, _KIND)
        identity = str(saved.get("identity"))
        if identity != self._identity:
            raise InputError(f"{path}: holds {identity:.300}, not {self._identity}; choose another file")
        state = self._state()
        for name, values in state.items():
            if name not in saved or saved[name].shape != values.shape:
                raise InputError(f"{path}: is damaged or incomplete; remove it, and train again")

        if saved["presented"] >= least_presented:
            self.presented = int(saved["presented"])
            for name, values in state.items():
                values[...] = saved[name]

    def _state(self) -> dict[str, Array]:
        """Return the arrays that a file holds, by name. Those of layers and synapses are not copies."""
        state = {"presented": np.array(self.presented)}
        for name, part in vars(self).items():
            if isinstance(part, Layer):
                state[f"{name}.thresholds"] = part.thresholds
            elif isinstance(part, Synapses):
                for key in ("weights", "long_term", "lifetime", "mean_square"):
                    state[f"{name}.{key}"] = getattr(part, key)
        return state


def grid_places(side: int) -> Array:
    """Return the middles of a square's cells, row by row."""
    middles = np.arange(side) + 0.5
    return np.ravel(middles + 1j * middles[:, None])


def within(targets: Array, sources: Array, radius: float) -> Array:
    """Mark the sources that lie within a distance of each target."""
    offsets = np.subtract.outer(targets, sources, dtype=np.complex64)
    return abs(offsets) <= radius


def neighbors(places: Array, radius: float) -> Array:
    """Mark the other places that lie within a distance of each place."""
    is_near = within(places, places, radius)
    np.fill_diagonal(is_near, False)
    return is_near
