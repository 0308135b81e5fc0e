"""Which scenes are for what: training and test seeds for whatever is generated, and the parts of a data set."""

import numpy as np

SPLITS = ("train", "test")
PARTS = ("train", "dev", "test")
DATA_SPLITS = (*PARTS, "held-out", "all", "fitting")
"""`held-out` is dev and test, and `fitting` is another name for train."""


def scene_rng(index: int, split: str) -> np.random.Generator:
    """The split is part of the seed, so no test scene is a training scene."""
    return np.random.default_rng([SPLITS.index(split), index])


def parts_of(split: str) -> tuple[str, ...]:
    """The parts of a data set that a split stands for."""
    named = {"held-out": ("dev", "test"), "all": PARTS, "fitting": ("train",)}
    return named.get(split, (split,))
