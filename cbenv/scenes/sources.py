"""From the `scenes` argument to a supply of pairs."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import InputError, InputWarning, Size
from ..vision.images import EXTENSIONS
from .datasets import stimuli_in
from .files import FileScenes, PairFiles
from .folder import cb_database_pairs, named_pairs
from .manifest import manifest_pairs
from .namings import NAMINGS
from .pair import ScenePair, Scenes, shared_pair
from .photos import PhotoScenes

_PHOTOS_PREFIX = "photos:"


class ArrayScenes(Scenes):
    """Pairs that a user gave as arrays."""

    def __init__(self, pairs: Iterable[Any]):
        self.pairs = [_checked_pair(pair, index) for index, pair in enumerate(pairs)]
        self.count = len(self.pairs)
        if not self.pairs:
            raise InputError("scenes is empty; give at least one pair")

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        pair = self.pairs[index]
        return shared_pair((pair, size), lambda: pair.fitted(size))


def open_scenes(scenes: Any, split: str | None = None) -> Scenes:
    """Open the pairs that `scenes` stands for. `split` chooses among those of a data set, and is by default "train".

    In a folder, a pair is `x_a` and `x_b`, `x_before` and `x_after` or the like, with an optional `x_mask`. Subfolders
    such as `before/`, `after/` and `masks/` work too. Names such as `beach1` and `beach2` are a pair only if most
    pixels agree. Images with no partner get a warning. A mask of no pair is refused, if some pair has none.

    In a manifest, paths start from its folder. A box is `x, y, width, height` or `left, top, right, bottom`, in the
    image's pixels. A mask or a box under an unknown title is refused.

    Each pair is fitted to the display without stretching, on a grey margin.
    """
    stimuli = stimuli_in(scenes, split or "train")
    if stimuli:
        if not all(stimulus.changed for stimulus in stimuli):
            raise InputError("scenes is a data set of single photos, and this task needs pairs; choose one of pairs")
        return FileScenes([stimulus.pair for stimulus in stimuli])
    if split is not None:
        raise InputError("only generated scenes and data sets take split; leave out either that or scenes")

    if isinstance(scenes, Scenes):
        return scenes
    if isinstance(scenes, str) and scenes.startswith(_PHOTOS_PREFIX):
        return PhotoScenes(scenes.removeprefix(_PHOTOS_PREFIX))
    if isinstance(scenes, str | os.PathLike):
        files = find_pairs(Path(scenes))
        if files:
            return FileScenes(files)
        message = (
            f"{scenes}: no images are named {NAMINGS}, so changes will be made in the single photos; "
            f"write {_PHOTOS_PREFIX}{scenes} to say that you mean this"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
        return PhotoScenes(scenes)
    first = scenes[0] if isinstance(scenes, tuple | list) and scenes else None
    starts_with_an_image = getattr(first, "ndim", 0) in (2, 3)
    if isinstance(scenes, ScenePair) or starts_with_an_image:
        return ArrayScenes([scenes])
    if isinstance(scenes, Sequence | np.ndarray):
        return ArrayScenes(scenes)
    raise InputError(f"scenes must be a path or a list of (a, b) or (a, b, mask) arrays, not {scenes!r:.60}")


def find_pairs(path: Path) -> list[PairFiles]:
    """Find the pairs in a manifest or a folder. A folder of single photos has none."""
    path = path.expanduser().absolute()
    if not path.exists():
        raise InputError(f"{path}: no such folder or manifest; check the path")
    if path.is_file():
        if path.suffix.lower() in EXTENSIONS:
            raise InputError(f"{path}: is one image; give the folder that holds the pairs, or a manifest")
        return manifest_pairs(path)

    pairs, unpaired = cb_database_pairs(path)
    if unpaired and not pairs and (path / "Images").is_dir():
        raise InputError(f"{unpaired[0]}: has no partner, and no other pair is complete; download the images again")
    return pairs or named_pairs(path)


def _checked_pair(pair: Any, index: int) -> ScenePair:
    if isinstance(pair, ScenePair):
        return ScenePair.from_arrays(pair.a, pair.b, pair.mask, pair.name)
    count = len(pair) if isinstance(pair, tuple | list | np.ndarray) else 0
    if count not in (2, 3) or np.ndim(pair[0]) == 0:
        raise InputError(f"scenes[{index}] must be (a, b) or (a, b, mask) arrays; files go in a folder or a manifest")
    return ScenePair.from_arrays(*pair, name=f"scenes[{index}]")  # type: ignore[misc]
