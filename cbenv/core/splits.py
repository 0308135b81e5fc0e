"""Which scenes are for what: training and test seeds for whatever is generated, and the parts of a data set."""

import numpy as np

SPLITS = ("train", "test")
DATA_SPLITS = ("fitting", "dev", "test", "all")


def scene_rng(index: int, split: str) -> np.random.Generator:
    """The split is part of the seed, so no test scene is a training scene."""
    return np.random.default_rng([SPLITS.index(split), index])


def is_chosen(part: str, split: str | None) -> bool:
    """Whether a stimulus in one part of a data set is in a split. None is every part but the fitting subset."""
    return part != "fitting" if split is None else split in (part, "all")
