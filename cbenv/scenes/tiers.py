"""The generated scenes of each tier."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Size
from ..core.kernels import kernel
from .generated import COLOR, PRESENCE, REFERENCE_WIDTH, GeneratedScenes
from .painter import OBJECT, Layout
from .stencils import SOLID_SHAPES

# These are a canvas's pixels, with red in the lowest byte.
_GROUND = np.array([0x201C1C], np.uint32)
_VIVID = np.array([0x1E1EFF, 0x1EFF1E, 0xFF461E, 0x1EF0FF, 0xFF1EFF, 0xFFFF1E], np.uint32)
_TRIES = 20


@dataclass(frozen=True)
class PlainScenes(GeneratedScenes):
    """A few large objects that lie apart on a dark ground, each in a vivid color of its own.

    One appears or changes color. None changes size, since that would leave its middle as it was.
    """

    clutter: int = 5
    change_size: float = 200.0
    colors: int = len(_VIVID)
    """How many a scene has. The first three are red, green and blue."""

    _changes = PRESENCE, COLOR

    def layout(self, size: Size, rng: np.random.Generator) -> tuple[Layout, Array]:
        """Draw one scene, in which the last object has a color to itself. Also return one that it may change to."""
        width, height = size
        palette = rng.permutation(_VIVID[: self.colors])
        colors = np.resize(palette[1:], self.clutter)
        colors[-1] = palette[0]
        radius = max(3, self.change_size / 2 * width / REFERENCE_WIDTH)
        objects = np.zeros(self.clutter, OBJECT)
        draws = rng.random((self.clutter, 1 + _TRIES, 2))
        _spread(objects, draws, radius, width, height, colors)
        no_hills = np.zeros((1, width), np.float32)
        return Layout(size, no_hills, _GROUND, objects), palette[-1:]


def generated_scenes(tier: str | None, **given: Any) -> GeneratedScenes:
    """Make a tier's scenes. An argument that is None has the tier's default."""
    given = {name: value for name, value in given.items() if value is not None}
    if tier == "easy":
        return PlainScenes(**given)
    if tier == "medium":
        given = {"clutter": 24, "change_size": 100, "chroma": 1.7} | given
    return GeneratedScenes(**given)


@kernel()
def _spread(
    objects: Array,
    draws: Array,
    radius: float,
    width: int,
    height: int,
    colors: Array,
) -> None:
    """Fill in each object, at the first of its random places that is clear of the others, or else at the last."""
    margin = 0.8 * radius
    for index, item in enumerate(objects):
        turn, shape = draws[index, 0]
        item.radius = radius
        item.angle = 2 * np.pi * turn
        item.shape = SOLID_SHAPES[np.int64(len(SOLID_SHAPES) * shape)]
        item.color = colors[index]
        for x, y in draws[index, 1:]:
            item.x = margin + x * (width - 2 * margin)
            item.y = margin + y * (height - 2 * margin)
            nearest = np.inf
            for other in objects[:index]:
                nearest = min(nearest, np.hypot(other.x - item.x, other.y - item.y))
            if nearest >= 2 * radius:
                break
