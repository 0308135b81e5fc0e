"""Pairs made by editing single photos."""

from pathlib import Path

import cv2
import numpy as np

from ..core import Array, InputError, PathLike, Size, arguments
from ..core.splits import SPLITS, scene_rng
from ..vision.images import image_files, letterbox, read_image, scale_to_fit, stored_size
from .generated import REFERENCE_WIDTH
from .pair import ScenePair, Scenes, Sources

_ATTEMPTS = 30
_VISIBLE_LEVELS = 12
_SMALLEST_SHARE = 0.25


class PhotoScenes(Scenes):
    """Endless pairs from a folder of photos: a region of one is removed, recolored or enlarged.

    `change_size` is the region's typical width in pixels of a display 1024 wide. `split` changes only the edits, so
    hold photos out in a second folder.
    """

    def __init__(self, folder: PathLike, change_size: float = 56.0, split: str = "train"):
        path = Path(folder).expanduser().absolute()
        self.photos = image_files(path) if path.is_dir() else []
        if not self.photos:
            raise InputError(f"{path}: is not a folder with images in it; check the path")
        for photo in self.photos:
            stored_size(photo)  # This refuses a bad file now, and not hours into training.
        self.change_size = arguments.number("change_size", change_size, 8, 256)
        self.split = arguments.choice("split", split, SPLITS)

    def sources(self) -> Sources:
        return self.photos

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        rng = scene_rng(index, self.split)
        path = self.photos[index % len(self.photos)]
        photo = scale_to_fit(read_image(path), size)
        radius = max(3, round(self.change_size * size[0] / REFERENCE_WIDTH / 2))
        if min(photo.shape[:2]) <= 4 * radius:
            raise InputError(f"{path}: too narrow for a change of {2 * radius} pixels; lower change_size or remove it")

        a = letterbox(photo, size)
        b = letterbox(_edit_somewhere(photo, radius, rng), size)
        if rng.random() >= 0.5:
            a, b = b, a
        return ScenePair(a, b, (a != b).any(axis=2), f"{path.stem}-{index}")


def _edit_somewhere(photo: Array, radius: int, rng: np.random.Generator) -> Array:
    """Edit random regions until an edit is visible, and return the photo with that one."""
    height, width, _ = photo.shape
    reach = 2 * radius
    edit = _EDITS[rng.integers(len(_EDITS))]
    for attempt in range(_ATTEMPTS):
        x = rng.integers(reach, width - reach)
        y = rng.integers(reach, height - reach)
        window = np.s_[y - reach : y + reach + 1, x - reach : x + reach + 1]
        patch = photo[window]
        if attempt < _ATTEMPTS - 1:
            result = edit(patch, _region_like_center(patch, radius), rng)
        else:  # Removing or enlarging part of a plain wall shows nothing, but recoloring a disc always does.
            result = _recolor(patch, _disc(reach, radius), rng)
        visible = cv2.absdiff(patch, result).max(axis=2) > _VISIBLE_LEVELS
        if visible.sum() >= _SMALLEST_SHARE * np.pi * radius**2:
            break
    edited = photo.copy()
    edited[window] = result
    return edited


def _disc(reach: int, radius: float) -> Array:
    """Mark a disc in the middle of a square that extends `reach` pixels each way."""
    offsets = np.arange(-reach, reach + 1)
    distances = np.hypot(offsets, offsets[:, None])
    return (distances <= radius).astype(np.uint8)


def _region_like_center(patch: Array, radius: int) -> Array:
    """Mark the connected pixels near the middle that share its color, so that an edit follows an outline."""
    middle = len(patch) // 2
    blurred = cv2.GaussianBlur(patch, (0, 0), 1.5)
    lab = cv2.cvtColor(blurred, cv2.COLOR_RGB2Lab).astype(np.float32)
    unlikeness = np.linalg.norm(lab - lab[middle, middle], axis=2)
    disc = _disc(middle, 1.3 * radius)
    alike = unlikeness <= np.percentile(unlikeness[disc > 0], 55)
    _, parts = cv2.connectedComponents(disc & alike)
    region = parts == parts[middle, middle]
    return cv2.dilate(np.uint8(region), _disc(2, 2))


def _remove(patch: Array, region: Array, rng: np.random.Generator) -> Array:
    return cv2.inpaint(patch, region, 3, cv2.INPAINT_TELEA)


def _recolor(patch: Array, region: Array, rng: np.random.Generator) -> Array:
    shift = rng.uniform(25, 55, 3)
    shift *= rng.choice([-1, 1], 3)
    shifted = patch[region > 0].mean(axis=0) + shift
    shift[(shifted < 0) | (shifted > 255)] *= -1
    return _blend(patch, (patch + shift).clip(0, 255), region)


def _enlarge(patch: Array, region: Array, rng: np.random.Generator) -> Array:
    middle = len(patch) // 2
    zoom = cv2.getRotationMatrix2D((middle, middle), 0, rng.uniform(1.25, 1.4))
    larger = cv2.warpAffine(patch, zoom, region.shape)
    return _blend(patch, larger, cv2.warpAffine(region, zoom, region.shape))


def _blend(patch: Array, edited: Array, region: Array) -> Array:
    cover = cv2.GaussianBlur(np.float32(region), (5, 5), 0)
    cover = cover[..., None]
    return np.rint(patch * (1 - cover) + edited * cover).astype(np.uint8)


_EDITS = (_remove, _recolor, _enlarge)
