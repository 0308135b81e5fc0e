"""The ways in which people name the two images of a pair, and its mask."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..core import canonical

NAMINGS = "x_a/x_b, x_1/x_2, x_before/x_after or x/x_changed"

_GAP = r"[_\- .]"
_FIRST = rf"a|before|with|present|pre|orig|original|unchanged|no{_GAP}?change|base|first"
_SECOND = r"b|after|without|absent|post|changed?|modified|mod|edit|edited|altered|alt|removed|second"
_MASK = rf"(?:change{_GAP}?)?masks?|rew"
_NUMBER = r"\d+"
_FOLDERS = {
    "a": f"1|{_FIRST}",
    "b": f"2|{_SECOND}",
    "mask": _MASK,
}

# Where in a file's name the role's word stands: x_a, a_x, xA, x(1).
_ENDING = rf"(?:(?P<pair>.*?){_GAP}+)?(?:{{}})"
_BEGINNING = rf"(?:{{}}){_GAP}+(?P<pair>.+)"
_JOINED = r"(?P<pair>.+?)(?:{})"
_BRACKETED = r"(?P<pair>.+?)\(?(?:{})\)?"

Place = tuple[str, str] | None
"""The name of an image's pair and its role there, or None if a naming does not fit it.

The role is "a", "b" or "mask"; or "third", for a further number of a series, such as IMG_3.
"""


class Naming(NamedTuple):
    """One way of naming the images of a pair."""

    place_of: Callable[[Path], Place]
    is_sure: bool = True
    """If not, photos may be so named by chance, and two images are a pair only if they look alike."""


def _naming(pattern: str, is_sure: bool = False, otherwise: str = "", **roles: str) -> Naming:
    """Make a naming from a pattern whose `{}` stands for the words of any role. `otherwise` is the role of the rest."""
    groups = [f"(?P<{role}>{words})" for role, words in roles.items()]
    compiled = re.compile(pattern.format("|".join(groups)), re.IGNORECASE)

    def place_of(path: Path) -> Place:
        name = canonical(path.stem)
        match = compiled.fullmatch(name)
        for role in roles:
            if match and match[role]:
                return match["pair"] or "", role
        return (name, otherwise) if otherwise else None

    return Naming(place_of, is_sure)


FLAT_NAMINGS = (
    _naming(_ENDING, a="a|1|before", b="b|2|after", third=_NUMBER, is_sure=True),
    _naming(_ENDING, a=_FIRST, b=_SECOND, is_sure=True),
    _naming(_ENDING, b=_SECOND, otherwise="a"),
    _naming(_BEGINNING, a=f"1|{_FIRST}", b=f"2|{_SECOND}", third=_NUMBER),
    _naming(_JOINED, a="a|before|pre", b="b|after|post"),
    _naming(_BRACKETED, a="0*1", b="0*2", third=_NUMBER),
    _naming(_ENDING, a="0+", b="0*1", third=_NUMBER),
)
"""Each gets the images that those before it left without a partner."""

_MASK_NAMINGS = (
    _naming(_ENDING, mask=_MASK),
    _naming(_BEGINNING, mask=_MASK),
    _naming(_JOINED, mask="(?-i:Mask|(?<=[0-9])mask)"),  # Case matters here, so that "damask" is no mask.
)


def masked_name(path: Path) -> str | None:
    """If an image is named as a mask, return the name of its pair or of one of the pair's images."""
    for naming in _MASK_NAMINGS:
        place = naming.place_of(path)
        if place:
            return place[0]
    return None


def folder_role(folder: Path) -> str | None:
    """Say what the images in a subfolder such as before/ or masks/ are."""
    for role, words in _FOLDERS.items():
        if re.fullmatch(f"({words})s?", folder.name, re.IGNORECASE):
            return role
    return None


def _by_folder(path: Path) -> Place:
    role = folder_role(path.parent)
    return (canonical(path.stem), role) if role else None


BY_FOLDER = Naming(_by_folder)
