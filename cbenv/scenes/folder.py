"""Pairing the images in a folder by their names."""

import re
import warnings
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

from ..core import InputError, InputWarning, canonical
from ..files.lookup import unpadded
from ..vision.images import image_files, read_image
from .files import PairFiles
from .namings import BY_FOLDER, FLAT_NAMINGS, NAMINGS, Naming, folder_role, masked_name

_CB_IMAGE = re.compile(r"(\d+)_([LR])_[^_]+_(present|in|absent|neither)_.+", re.IGNORECASE)
_CB_MASK = re.compile(r"(\d+)_([LR])_.*mask", re.IGNORECASE)
_ALIKE_LEVELS = 4
"""At most pixels, the two images of a pair differ by no more than this."""

Groups = dict[str, dict[str, Path]]
"""For each pair's name, the file in each role."""
Pairs = list[PairFiles]
Paths = list[Path]


def pair_name(scene: int, side: str) -> str:
    """Name a pair of the Change Blindness Database. Its images and its reaction times share these names."""
    return f"{scene:03}_{side.upper()}"


def is_cb_database(folder: Path) -> bool:
    return any(_CB_IMAGE.fullmatch(path.stem) for path in _images_in(folder / "Images", folder))


def cb_database_pairs(folder: Path) -> tuple[Pairs, Paths]:
    """Return the complete pairs of a CB Database folder, and the images that lack a partner."""
    groups: Groups = defaultdict(dict)
    images = _images_in(folder / "Images", folder)
    # Longest name first, so that an original replaces its copies ("... - Kopi.jpg").
    for path in sorted(images, key=lambda path: -len(path.name)):
        match = _CB_IMAGE.fullmatch(path.stem)
        if match and not re.search(r"[\W_]mask\b", path.stem, re.IGNORECASE):
            role = "a" if match[3].lower() in ("present", "in") else "b"
            name = pair_name(int(match[1]), match[2])
            groups[name][role] = path

    masks = _images_in(folder, folder / "Masks")
    if folder.name == "Images":
        masks += _images_in(folder.parent / "Masks")
    for path in masks:
        match = _CB_MASK.fullmatch(path.stem)
        name = pair_name(int(match[1]), match[2]) if match else ""
        if name in groups:
            groups[name]["mask"] = path

    pairs = _complete(groups)
    return _listed(pairs), _unused(_files_in(groups), pairs)


def named_pairs(folder: Path) -> Pairs:
    """Find the pairs in a folder, or in its subfolders such as before/ and after/.

    The result is empty if no image is named like part of a pair.
    """
    direct = image_files(folder)
    nested = _images_in(*filter(folder_role, sorted(folder.iterdir())))
    if not direct and not nested:
        formats = "PNG, JPEG, TIFF, BMP, GIF, WebP or PPM"
        raise InputError(f"{folder}: holds no images ({formats}) outside subfolders; add pairs named {NAMINGS}")
    masks = _masks_among(direct, nested)

    pairs: Groups = {}
    unpaired = [path for path in direct if path not in masks]
    for naming in FLAT_NAMINGS:
        for name, roles in _pairs(unpaired, naming).items():
            pairs.setdefault(name, roles)
        unpaired = _unused(unpaired, pairs)
    if not pairs:
        images = [path for path in nested if path not in masks]
        pairs = _pairs(images, BY_FOLDER)
        if pairs:
            unpaired += _unused(images, pairs)

    if not pairs:
        # These are single photos, unless one is plainly part of a pair.
        halves = _files_in(_groups(unpaired, FLAT_NAMINGS[0]))
        halves += [path for path in direct if path in masks]
        if halves or not direct:
            lone = (halves or nested)[0]
            raise InputError(f"{lone}: has no partner; name the two images of a pair {NAMINGS}")
        return []

    unpaired += _attach_masks(pairs, masks)
    if unpaired:
        names = ", ".join(path.name for path in unpaired[:3])
        if len(unpaired) > 3:
            names += ", ..."
        message = f"{folder}: left out the images with no partner ({names}); pairs found: {len(pairs)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return _listed(pairs)


def _images_in(*folders: Path) -> Paths:
    paths = []
    for folder in folders:
        if folder.is_dir():
            paths += image_files(folder)
    return paths


def _masks_among(direct: Paths, nested: Paths) -> dict[Path, str]:
    """Return each mask, with the name of the pair or image that it belongs to."""
    masks = {}
    for path in direct:
        name = masked_name(path)
        if name is not None:
            masks[path] = name
    for path in nested:
        if folder_role(path.parent) == "mask":
            masks[path] = masked_name(path) or path.stem
    return masks


def _pairs(paths: Paths, naming: Naming) -> Groups:
    """Return the pairs that one naming finds among some images."""
    pairs = _complete(_groups(paths, naming))
    if naming.is_sure or any(map(_look_alike, _listed(pairs)[:3])):
        return pairs
    return {}


def _groups(paths: Paths, naming: Naming) -> Groups:
    """Group the images that a naming fits by their pair's name, whatever its case."""
    places = {}
    for path in paths:
        place = naming.place_of(path)
        if place:
            places[path] = place
    # IMG_1 and IMG_2 are no pair when IMG_3 lies beside them.
    series = {name.casefold() for name, role in places.values() if role == "third"}

    spellings: dict[str, str] = {}
    groups: Groups = defaultdict(dict)
    for path, (name, role) in places.items():
        ending = canonical(path.stem).replace(name, "", 1)
        if name.casefold() in series and re.search(r"\d", ending):
            continue
        spelling = spellings.setdefault(name.casefold(), name.rstrip("_- .") or "pair")
        rival = groups[spelling].setdefault(role, path)
        if rival != path and naming.is_sure:
            raise _same_place(path, rival)
    return groups


def _complete(groups: Groups) -> Groups:
    """Return the groups that have both images."""
    return {name: roles for name, roles in sorted(groups.items()) if "a" in roles and "b" in roles}


def _listed(pairs: Groups) -> Pairs:
    """Return complete groups as pairs, in order of name."""
    return [PairFiles(name, roles["a"], roles["b"], roles.get("mask")) for name, roles in sorted(pairs.items())]


def _files_in(groups: Groups) -> Paths:
    return [path for roles in groups.values() for path in roles.values()]


def _unused(paths: Paths, pairs: Groups) -> Paths:
    """Return the images that are in no pair."""
    used = set(_files_in(pairs))
    return [path for path in paths if path not in used]


def _look_alike(pair: PairFiles) -> bool:
    a = read_image(pair.a)
    b = read_image(pair.b)
    if a.shape != b.shape:
        return False
    gaps = cv2.absdiff(a, b)[::4, ::4]
    return np.median(gaps) <= _ALIKE_LEVELS


def _attach_masks(pairs: Groups, masks: dict[Path, str]) -> Paths:
    """Give each mask to the pair that it is named for, or for one of whose images. Return the masks of no pair."""
    owners = {}
    for roles in pairs.values():
        for role in "ab":
            owners[canonical(roles[role].stem).casefold()] = roles
    owners |= {name.casefold(): roles for name, roles in pairs.items()}
    without_zeros = {unpadded(name): roles for name, roles in owners.items()}
    owners = without_zeros | owners

    spare = []
    for path, name in masks.items():
        name = canonical(name or "pair").casefold()
        owner = owners.get(name) or owners.get(unpadded(name))
        if not owner:
            spare.append(path)
        elif owner.setdefault("mask", path) != path:
            raise _same_place(path, owner["mask"])

    for name, roles in pairs.items():
        if spare and "mask" not in roles:
            raise InputError(
                f"{spare[0]}: is the mask of no pair, and {name} has none; name it for its pair, or remove it"
            )
    return spare


def _same_place(path: Path, rival: Path) -> InputError:
    return InputError(f"{path}: has the same place in its pair as {rival.name}; remove or rename one")
