"""Pairing the images in a folder by their names."""

import re
import unicodedata
import warnings
from collections import defaultdict
from pathlib import Path

from ..core.errors import InputError, InputWarning
from ..vision.images import image_files
from .cb_names import pair_name
from .files import PairFiles

NAMINGS = "x_a/x_b, x_1/x_2 or x_before/x_after"

_ROLES = {"a": "a", "1": "a", "before": "a", "b": "b", "2": "b", "after": "b", "mask": "mask", "rew": "mask"}
_STEM_AND_SUFFIX = re.compile(r"(?:(.*)[_\- .])?([^_\- .]+)")
_CB_IMAGE = re.compile(r"(\d+)_([LR])_[^_]+_(present|in|absent|neither)_.+", re.IGNORECASE)
_CB_MASK = re.compile(r"(\d+)_([LR])_.*mask", re.IGNORECASE)

Groups = dict[str, dict[str, Path]]
"""For each pair's name, the file in each role."""


def is_cb_database(folder: Path) -> bool:
    images = folder / "Images"
    return images.is_dir() and any(_CB_IMAGE.fullmatch(path.stem) for path in images.iterdir())


def cb_database_pairs(folder: Path) -> tuple[list[PairFiles], list[Path]]:
    """The complete pairs of a CB Database folder, and the images that lack a partner."""
    groups: Groups = defaultdict(dict)
    # Longest name first, so that an original replaces its copies ("... - Kopi.jpg").
    for path in sorted(image_files(folder / "Images"), key=lambda path: -len(path.name)):
        if match := _CB_IMAGE.fullmatch(path.stem):
            role = "a" if match[3].lower() in ("present", "in") else "b"
            groups[pair_name(int(match[1]), match[2])][role] = path
    for path in image_files(folder / "Masks") if (folder / "Masks").is_dir() else []:
        if (match := _CB_MASK.fullmatch(path.stem)) and (name := pair_name(int(match[1]), match[2])) in groups:
            groups[name]["mask"] = path
    return _complete(groups)


def named_pairs(folder: Path) -> list[PairFiles]:
    """The pairs in a folder. Empty if no image is named like part of one."""
    paths = image_files(folder)
    if not paths:
        kinds = "PNG, JPEG, TIFF, BMP, GIF, WebP or PPM"
        raise InputError(f"{folder}: holds no images ({kinds}) outside subfolders; add pairs named {NAMINGS}")
    groups, unnamed = _group(paths)
    pairs, unpaired = _complete(groups)
    if unpaired and not pairs:
        raise InputError(f"{unpaired[0]}: has no partner; name the two images of a pair {NAMINGS}")
    if pairs and (left_out := unpaired + unnamed):
        names = ", ".join(path.name for path in left_out[:3]) + (", ..." if len(left_out) > 3 else "")
        message = f"{folder}: left out the images with no partner ({names}); pairs found: {len(pairs)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return pairs


def _group(paths: list[Path]) -> tuple[Groups, list[Path]]:
    parts = {path: _split_name(path) for path in paths}
    # IMG_1 and IMG_2 are no pair when IMG_3 lies beside them.
    series = {stem.casefold() for stem, suffix in parts.values() if suffix.isdigit() and suffix not in _ROLES}
    spellings: dict[str, str] = {}
    groups: Groups = defaultdict(dict)
    unnamed = []
    for path, (stem, suffix) in parts.items():
        if suffix not in _ROLES or (suffix.isdigit() and stem.casefold() in series):
            unnamed.append(path)
            continue
        roles = groups[spellings.setdefault(stem.casefold(), stem or "pair")]
        if rival := roles.get(_ROLES[suffix]):
            raise InputError(f"{path}: has the same place in its pair as {rival.name}; remove or rename one")
        roles[_ROLES[suffix]] = path
    return groups, unnamed


def _split_name(path: Path) -> tuple[str, str]:
    match = _STEM_AND_SUFFIX.fullmatch(unicodedata.normalize("NFC", path.stem))
    return (match[1] or "", match[2].casefold()) if match else (path.stem, "")


def _complete(groups: Groups) -> tuple[list[PairFiles], list[Path]]:
    pairs, unpaired = [], []
    for name, roles in sorted(groups.items()):
        if "a" in roles and "b" in roles:
            pairs.append(PairFiles(name, roles["a"], roles["b"], roles.get("mask")))
        else:
            unpaired.append(roles.get("a") or roles.get("b") or roles["mask"])
    return pairs, unpaired
