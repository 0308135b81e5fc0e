"""From a scene's name to its number."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import PurePath
from typing import Any

from ..core import InputError, canonical

GENERATED = re.compile(r"(train|test)-(\d+)")
_NUMBERED = re.compile(r"(?:scene )?([0-9]{1,30})")
"""How `info` and a benchmark name a scene that has only a number."""
_NAMED = "named "
"""It goes before a name that would otherwise be read as a number."""


def scene_named(task: Any, name: str) -> int:
    """The number of a task's scene with this name."""
    scenes = getattr(task, "scenes", None)
    split = getattr(scenes, "split", None)
    generated = GENERATED.fullmatch(name)
    if generated and generated[1] == split:
        return int(generated[2])
    names = getattr(scenes, "names", ())
    if names:
        return index_of(name, names)
    numbered = _NUMBERED.fullmatch(name)
    if numbered:
        return int(numbered[1])
    example = f", or a name such as {split}-6" if split else ""
    raise InputError(f"no scene is named {name!r}; give a scene's number{example}")


def number_or_name(scene: int | str, names: Sequence[str]) -> int | str:
    """Read a number that a user typed. Files are often named by numbers, so it must be only a name or only a number."""
    stems = _stems(names)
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


def index_of(name: str, names: Sequence[str]) -> int:
    """Where a name is among the names. A file's name may leave out its extension."""
    if name not in names:
        name = name.removeprefix(_NAMED)
    wanted = canonical(name)
    for spellings in (names, _stems(names)):
        known = list(map(canonical, spellings))
        if known.count(wanted) == 1:
            return known.index(wanted)
    nearest = ", ".join(get_close_matches(name, names, cutoff=0))
    raise InputError(f"none of the {len(names)} scenes is named {name!r}; the nearest are {nearest}")


def _stems(names: Sequence[str]) -> list[str]:
    return [PurePath(name).stem for name in names]
