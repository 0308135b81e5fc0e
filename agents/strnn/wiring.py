"""Other ways to connect a module, for comparison with the topographic one (figure 1E-I)."""

from dataclasses import dataclass

import numpy as np

from cbenv.core import arguments

from . import topography

KINDS = ("topographic", "full", "random", "gradient_masked")

_E_SPACING_PX = 0.5


@dataclass(frozen=True)
class Wiring:
    """Which of an st-RNN's units connect."""

    kind: str = "topographic"
    """`random` has as many connections, anywhere. `gradient_masked` has all, but only the topographic ones learn."""
    field: int | None = None
    """Instead of the paper's tiles, two excitatory units connect if they fit in a square of this many."""
    density: float = 1.0
    """The share of the recurrent connections that is kept, at random."""

    def __post_init__(self) -> None:
        arguments.choice("kind", self.kind, KINDS)
        arguments.number("density", self.density, 0, 1)
        if self.field is not None:
            arguments.whole("field", self.field, 1)

    def masks(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        masks = dict(topography.masks())
        if self.field:
            excitatory = topography.UNITS["E"]
            offsets = topography.hidden_places()[excitatory, None] - topography.hidden_places()[excitatory]
            masks["recurrent"] = masks["recurrent"].copy()
            masks["recurrent"][excitatory, excitatory] = (
                np.maximum(abs(offsets.real), abs(offsets.imag)) <= (self.field - 1) * _E_SPACING_PX
            )
        if self.kind == "random":
            masks = {name: rng.permutation(mask.ravel()).reshape(mask.shape) for name, mask in masks.items()}
        elif self.kind != "topographic":
            masks = {name: np.ones_like(mask) for name, mask in masks.items()}
        if self.density < 1:
            masks["recurrent"] = masks["recurrent"] & (rng.random(masks["recurrent"].shape) < self.density)
        return masks
