"""Endless seeded levels: set pieces on ground that rises and falls."""

from typing import NamedTuple

import numpy as np

from ..core.splits import scene_rng
from .level import Level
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

_HIGHEST_UNDER_A_TEST_OBJECT = 5


class LevelDesign(NamedTuple):
    """What a tier's levels are made of. Heights are the ground's, in tiles."""

    pieces: int = 12
    threats: tuple[str, ...] = tuple(THREATS)
    test_object_share: float = 0.6
    """Of the pieces on ground that is low enough."""
    lowest: int = 2
    highest: int = 8
    steps: tuple[int, ...] = (-3, -2, -2, -1, 1, 2, 2, 2)


DESIGNS = {
    None: LevelDesign(),
    "easy": LevelDesign(pieces=5, threats=("walker", "spiky"), test_object_share=0, lowest=1, highest=11),
    "medium": LevelDesign(pieces=8, threats=("walker", "walkers", "spiky", "spiky and walker", "low flyer", "bouncer")),
    "hard": LevelDesign(),
}


def generated_level(seed: int, split: str = "train", tier: str | None = None) -> Level:
    """Generate the level with this number. The splits "train" and "test" share none."""
    rng = scene_rng(seed, split)
    design = DESIGNS[tier]
    height = int(rng.integers(design.lowest, design.highest - 1))
    parts = [_standing("start", height)]
    for _ in range(design.pieces):
        steps = [step for step in design.steps if design.lowest <= height + step <= design.highest]
        step = steps[rng.integers(len(steps))]
        height += step
        is_test = height <= _HIGHEST_UNDER_A_TEST_OBJECT and rng.random() < design.test_object_share
        if is_test and step < 0:  # Or a leap from the higher ground would reach what should be out of reach.
            parts.append(_standing("rest", height))
        names = list(TEST_OBJECTS if is_test else design.threats)
        name = names[rng.integers(len(names))]
        parts.append(_standing(name, height))
    parts.append(_standing("goal", height))

    lines = ["".join(row) for row in zip(*parts, strict=True)]
    grid = np.array(lines)[:, None].view("U1")
    return Level.from_grid(grid, f"{split}-{seed}")


def _standing(piece: str, height: int) -> list[str]:
    """Return the rows of a piece that stands on ground of this height, from the top of the sky down."""
    rows = PIECES[piece].split()
    width = len(rows[0])
    sky = [AIR * width] * (ROWS - height - len(rows))
    return sky + rows + [TERRAIN * width] * height
