"""The ways in which people name the two images of a pair, and its mask."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..core.names import canonical

NAMINGS = "x_a/x_b, x_1/x_2, x_before/x_after or x/x_changed"

_GAP = r"[_\- .]"
_FIRST = rf"a|1|before|with|present|pre|orig|original|unchanged|no{_GAP}?change|base|first"
_SECOND = r"b|2|after|without|absent|post|changed?|modified|mod|edit|edited|altered|alt|removed|second"
_MASK = rf"(?:change{_GAP}?)?masks?|rew"


class Place(NamedTuple):
    pair: str
    role: str
    """"a", "b" or "mask"; or "third", for a further number of a series, such as IMG_3."""


class Naming(NamedTuple):
    place_of: Callable[[Path], Place | None]
    is_sure: bool = True
    """If not, photos may be so named by chance, and two images are a pair only if they look alike."""


def _naming(pattern: str, roles: dict[str, str], otherwise: str = "", flags: int = re.IGNORECASE) -> Callable:
    compiled = re.compile(pattern.format("|".join(f"(?P<{role}>{words})" for role, words in roles.items())), flags)

    def place_of(path: Path) -> Place | None:
        if match := compiled.fullmatch(name := canonical(path.stem)):
            return Place(match["pair"] or "", next(role for role in roles if match[role]))
        return Place(name, otherwise) if otherwise else None

    return place_of


def _by_folder(path: Path) -> Place | None:
    role = folder_role(path.parent)
    return Place(canonical(path.stem), role) if role else None


def folder_role(folder: Path) -> str | None:
    """What the images in a subfolder such as before/ or masks/ are."""
    roles = {"a": _FIRST, "b": _SECOND, "mask": _MASK}
    return next((role for role, words in roles.items() if re.fullmatch(f"({words})s?", folder.name, re.I)), None)


_ENDING, _BEGINNING = rf"(?:(?P<pair>.*?){_GAP}+)?(?:{{}})", rf"(?:{{}}){_GAP}+(?P<pair>.+)"
_WORDS = {"a": _FIRST, "b": _SECOND}

FLAT_NAMINGS = (
    Naming(_naming(_ENDING, {"a": "a|1|before", "b": "b|2|after", "third": r"\d+"})),
    Naming(_naming(_ENDING, {"a": _FIRST.replace("|1|", "|"), "b": _SECOND.replace("|2|", "|")})),
    Naming(_naming(_ENDING, {"b": _SECOND.replace("|2|", "|")}, otherwise="a"), is_sure=False),
    Naming(_naming(_BEGINNING, _WORDS | {"third": r"\d+"}), is_sure=False),
    Naming(_naming(r"(?P<pair>.+?)(?:{})", {"a": "a|before|pre", "b": "b|after|post"}), is_sure=False),
    Naming(_naming(r"(?P<pair>.+?)\(?(?:{})\)?", {"a": "0*1", "b": "0*2", "third": r"\d+"}), is_sure=False),
    Naming(_naming(_ENDING, {"a": "0+", "b": "0*1", "third": r"\d+"}), is_sure=False),
)
"""Each gets the images that those before it left without a partner."""

BY_FOLDER = Naming(_by_folder)

_MASK_NAMINGS = (
    _naming(_ENDING, {"mask": _MASK}),
    _naming(_BEGINNING, {"mask": _MASK}),
    _naming(r"(?P<pair>.+?)(?:{})", {"mask": "Mask|(?<=[0-9])mask"}, flags=0),
)


def masked_name(path: Path) -> str | None:
    """For an image that is named as a mask, the name of its pair or of one of the pair's images."""
    return next((place.pair for place_of in _MASK_NAMINGS if (place := place_of(path))), None)
