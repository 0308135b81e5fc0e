"""Pairing the images in a folder by their names."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError, InputWarning
from ..core.names import canonical
from ..files.lookup import unpadded
from ..vision.images import image_files, read_image
from .cb_names import pair_name
from .files import PairFiles
from .namings import BY_FOLDER, FLAT_NAMINGS, NAMINGS, Naming, folder_role, masked_name

_CB_IMAGE = re.compile(r"(\d+)_([LR])_[^_]+_(present|in|absent|neither)_.+", re.IGNORECASE)
_CB_MASK = re.compile(r"(\d+)_([LR])_.*mask", re.IGNORECASE)
_ALIKE_LEVELS = 4
"""At most pixels, the two images of a pair differ by no more than this."""

Groups = dict[str, dict[str, Path]]
"""For each pair's name, the file in each role."""


def is_cb_database(folder: Path) -> bool:
    return any(_CB_IMAGE.fullmatch(path.stem) for path in _images_in(folder / "Images", folder))


def cb_database_pairs(folder: Path) -> tuple[list[PairFiles], list[Path]]:
    """The complete pairs of a CB Database folder, and the images that lack a partner."""
    groups: Groups = defaultdict(dict)
    # Longest name first, so that an original replaces its copies ("... - Kopi.jpg").
    for path in sorted(_images_in(folder / "Images", folder), key=lambda path: -len(path.name)):
        if (match := _CB_IMAGE.fullmatch(path.stem)) and not re.search(r"[\W_]mask\b", path.stem, re.IGNORECASE):
            role = "a" if match[3].lower() in ("present", "in") else "b"
            groups[pair_name(int(match[1]), match[2])][role] = path
    beside = [folder.parent / "Masks"] if folder.name == "Images" else []
    for path in _images_in(folder, folder / "Masks", *beside):
        if (match := _CB_MASK.fullmatch(path.stem)) and (name := pair_name(int(match[1]), match[2])) in groups:
            groups[name]["mask"] = path
    pairs = _complete(groups)
    return pairs, [path for roles in groups.values() if not roles.keys() >= {"a", "b"} for path in roles.values()]


def named_pairs(folder: Path) -> list[PairFiles]:
    """The pairs in a folder. Empty if no image is named like part of one."""
    paths = image_files(folder)
    parted = [path for part in sorted(folder.iterdir()) if folder_role(part) for path in _images_in(part)]
    masks = {path: name for path in paths if (name := masked_name(path)) is not None}
    masks |= {path: masked_name(path) or path.stem for path in parted if folder_role(path.parent) == "mask"}
    if not paths and not parted:
        kinds = "PNG, JPEG, TIFF, BMP, GIF, WebP or PPM"
        raise InputError(f"{folder}: holds no images ({kinds}) outside subfolders; add pairs named {NAMINGS}")

    pairs, left = list[PairFiles](), [path for path in paths if path not in masks]
    for naming in FLAT_NAMINGS:
        found = [pair for pair in _pairs(left, naming) if pair.name not in {other.name for other in pairs}]
        used = {path for pair in found for path in pair.paths}
        pairs, left = pairs + found, [path for path in left if path not in used]
    if (not pairs and (pairs := _pairs([path for path in parted if path not in masks], BY_FOLDER))) or not paths:
        used = {path for pair in pairs for path in pair.paths}
        left += [path for path in parted if path not in used and path not in masks]
    pairs, spare_masks = _with_masks(pairs, masks)

    halves = [path for roles in _groups(left, FLAT_NAMINGS[0]).values() for path in roles.values()]
    if not pairs and (lone := halves + [path for path in spare_masks if path in paths] + ([] if paths else parted)):
        raise InputError(f"{lone[0]}: has no partner; name the two images of a pair {NAMINGS}")
    unmasked = [pair.name for pair in pairs if not pair.mask]
    if spare_masks and unmasked:
        raise InputError(
            f"{spare_masks[0]}: is the mask of no pair, and {unmasked[0]} has none; name it for its pair, or remove it"
        )
    if pairs and (left_out := left + spare_masks):
        names = ", ".join(path.name for path in left_out[:3]) + (", ..." if len(left_out) > 3 else "")
        message = f"{folder}: left out the images with no partner ({names}); pairs found: {len(pairs)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return sorted(pairs, key=lambda pair: pair.name)


def _images_in(*folders: Path) -> list[Path]:
    return [path for folder in folders if folder.is_dir() for path in image_files(folder)]


def _pairs(paths: list[Path], naming: Naming) -> list[PairFiles]:
    pairs = _complete(_groups(paths, naming))
    return pairs if naming.is_sure or any(map(_look_alike, pairs[:3])) else []


def _groups(paths: Iterable[Path], naming: Naming) -> Groups:
    places = {path: place for path in paths if (place := naming.place_of(path))}
    # IMG_1 and IMG_2 are no pair when IMG_3 lies beside them.
    series = {place.pair.casefold() for place in places.values() if place.role == "third"}
    spellings: dict[str, str] = {}
    groups: Groups = defaultdict(dict)
    for path, (name, role) in places.items():
        if name.casefold() in series and re.search(r"\d", canonical(path.stem).replace(name, "", 1)):
            continue
        roles = groups[spellings.setdefault(name.casefold(), name.rstrip("_- .") or "pair")]
        if role in roles and naming.is_sure:
            raise InputError(f"{path}: has the same place in its pair as {roles[role].name}; remove or rename one")
        roles.setdefault(role, path)
    return groups


def _complete(groups: Groups) -> list[PairFiles]:
    whole = {name: roles for name, roles in sorted(groups.items()) if roles.keys() >= {"a", "b"}}
    return [PairFiles(name, roles["a"], roles["b"], roles.get("mask")) for name, roles in whole.items()]


def _look_alike(pair: PairFiles) -> bool:
    a, b = read_image(pair.a), read_image(pair.b)
    return a.shape == b.shape and bool(np.median(np.abs(a[::4, ::4].astype(int) - b[::4, ::4])) <= _ALIKE_LEVELS)


def _with_masks(pairs: list[PairFiles], masks: dict[Path, str]) -> tuple[list[PairFiles], list[Path]]:
    """A mask is named for its pair, or for one of the two images. Also gives the masks of no pair."""
    owners = {canonical(path.stem).casefold(): n for n, pair in enumerate(pairs) for path in pair.paths}
    owners |= {pair.name.casefold(): n for n, pair in enumerate(pairs)}
    owners = {unpadded(name): n for name, n in owners.items()} | owners
    spare = []
    for path, name in masks.items():
        spelling = canonical(name or "pair").casefold()
        index = owners.get(spelling, owners.get(unpadded(spelling)))
        if index is None:
            spare.append(path)
        elif rival := pairs[index].mask:
            raise InputError(f"{path}: has the same place in its pair as {rival.name}; remove or rename one")
        else:
            pairs[index] = replace(pairs[index], mask=path)
    return pairs, spare
