"""Training and test seeds for whatever is generated."""

import numpy as np

SPLITS = ("train", "test")


def scene_rng(index: int, split: str) -> np.random.Generator:
    """The split is part of the seed, so no test scene is a training scene."""
    return np.random.default_rng([SPLITS.index(split), index])
