"""Endless seeded levels: set pieces on ground that rises and falls."""

import numpy as np

from ..core import Array
from ..core.splits import scene_rng
from .level_text import AIR, TERRAIN
from .physics import ROWS

# Each piece stands on flat ground, and is drawn with the clear run that it needs on either side.
THREATS = {
    "walker": "....w....",
    "walkers": "....w...w....",
    "spiky": "....s....",
    "spiky and walker": "...s.....w....",
    "bouncer": ".....b.....",
    "low flyer": """
        ....f....
        .........""",
    "guarded step": """
        .......f.....
        .............
        .............
        ....BB.......
        ....BB...s...""",
    "low cannon": "..........C..",
    "high cannon": """
        ..........C..
        ..........B..""",
    "shelf": """
        ......w.......
        ....BBBBB.....
        ..............
        ..........s...""",
}
TEST_OBJECTS = {
    "flyer": """
        .........F......
        ................
        ................
        ................
        ................
        ................
        ................""",
    "wall": """
        ......UU.....
        ......UU.....
        .............
        .............
        .............
        ......LL.....
        .............""",
    "ledge": """
        .......RRRR.....
        ................
        ................
        ................
        ................
        ................
        .........s......""",
    "tunnel": """
        .......w......
        ....TTTTTT....
        ..............""",
    "cage": """
        ...BBBBB...
        ...B.e.B...
        ...BBBBB...""",
    "hanging cage": """
        ..BBBBBB..
        ..B.e..B..
        ..BBBBBB..
        ..........
        ..........
        ..........
        ..........
        ..........""",
}
PIECES = THREATS | TEST_OBJECTS | {"start": "..P.......", "rest": "....", "goal": "......G..."}

# The ground's heights are in tiles.
LOWEST = 2
HIGHEST = 8
_HIGHEST_UNDER_A_TEST_OBJECT = 5
_STEPS = (-3, -2, -2, -1, 1, 2, 2, 2)
_PIECES_A_LEVEL = 12
_TEST_OBJECT_SHARE = 0.6
"""Of the pieces on ground that is low enough."""


def assemble(pieces: list[tuple[str, int]]) -> Array:
    """Make a grid of symbols from pieces, each with the height of its ground."""
    parts = []
    for name, height in pieces:
        rows = PIECES[name].split()
        width = len(rows[0])
        sky = [AIR * width] * (ROWS - height - len(rows))
        ground = [TERRAIN * width] * height
        parts.append(sky + rows + ground)
    lines = ["".join(row) for row in zip(*parts, strict=True)]
    return np.array(lines)[:, None].view("U1")


def generate_grid(seed: int, split: str) -> Array:
    rng = scene_rng(seed, split)
    height = int(rng.integers(LOWEST, HIGHEST - 1))
    pieces = [("start", height)]
    for _ in range(_PIECES_A_LEVEL):
        steps = [step for step in _STEPS if LOWEST <= height + step <= HIGHEST]
        step = steps[rng.integers(len(steps))]
        height += step
        is_test = height <= _HIGHEST_UNDER_A_TEST_OBJECT and rng.random() < _TEST_OBJECT_SHARE
        if is_test and step < 0:
            pieces.append(("rest", height))  # Or a leap from the higher ground would reach what should be out of reach.
        names = list(TEST_OBJECTS if is_test else THREATS)
        pieces.append((names[rng.integers(len(names))], height))
    pieces.append(("goal", height))
    return assemble(pieces)
