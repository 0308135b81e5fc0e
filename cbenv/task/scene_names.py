"""From a scene's name to its number."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import PurePath
from typing import Any

from ..core.errors import InputError
from ..core.names import canonical

GENERATED = re.compile(r"(train|test)-(\d+)")
_NAMED = "named "
"""Before a name that would otherwise be read as a number."""


def scene_named(task: Any, name: str) -> int:
    """A file's name may leave out its extension."""
    scenes = getattr(task, "scenes", None)
    if (match := GENERATED.fullmatch(name)) and getattr(scenes, "split", None) == match[1]:
        return int(match[2])
    if not (names := getattr(scenes, "names", ())):
        if numbered := re.fullmatch(r"(?:scene )?([0-9]{1,30})", name):  # As `info` and a benchmark name them.
            return int(numbered[1])
        example = f", or a name such as {split}-6" if (split := getattr(scenes, "split", None)) else ""
        raise InputError(f"no scene is named {name!r}; give a scene's number{example}")
    return index_of(name, names)


def number_or_name(scene: int | str, names: Sequence[str]) -> int | str:
    """Files are often named by numbers. One that a user types must be only a name, or only a number."""
    stems = [PurePath(name).stem for name in names]
    if isinstance(scene, str) or str(scene) not in stems:
        return scene
    if not 0 <= scene < len(names):
        return str(scene)
    named = names[stems.index(str(scene))]
    if named != names[scene]:
        raise InputError(
            f"scene {scene} may be the one named {named} or, counting from 0, {names[scene]}; "
            f"give '{_NAMED}{named}' or '{_NAMED}{names[scene]}'"
        )
    return scene


def index_of(name: str, names: list[str]) -> int:
    name = name if name in names else name.removeprefix(_NAMED)
    for spelled in (names, [PurePath(own).stem for own in names]):
        if len(found := [index for index, own in enumerate(spelled) if canonical(own) == canonical(name)]) == 1:
            return found[0]
    nearest = ", ".join(get_close_matches(name, names, cutoff=0))
    raise InputError(f"none of the {len(names)} scenes is named {name!r}; the nearest are {nearest}")
