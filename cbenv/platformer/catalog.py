"""From the `level` argument to a level."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..core import InputError
from .generator import generate_grid
from .level import Level
from .level_text import parse_grid, read_grid

PRACTICE = "practice"


@cache
def shipped_levels() -> dict[str, str]:
    """Return the text of each level that comes with cbenv, by name."""
    texts = {}
    for path in sorted(files("cbenv_levels").iterdir(), key=str):
        if path.name.endswith(".txt"):
            name = path.name.removesuffix(".txt")
            texts[name] = path.read_text(encoding="utf-8")
    return texts


def generated_level(seed: int, split: str = "train") -> Level:
    """Generate the level with this number. The splits "train" and "test" share none."""
    return Level.from_grid(generate_grid(seed, split), f"{split}-{seed}")


def load_level(level: Any) -> Level:
    """Find a level by its name (`3-quarry`, `quarry` or 3) or its file. A `Level` is returned as it is."""
    if isinstance(level, Level):
        return level
    if isinstance(level, str | int):
        for name in shipped_levels():
            if str(level) in (name, *name.split("-")):
                return _shipped(name)
    if isinstance(level, str | os.PathLike):
        path = Path(level).expanduser()
        if path.is_file():
            return Level.from_grid(read_grid(path), path.name)
    names = ", ".join(shipped_levels())
    raise InputError(f"level {str(level)[:200]!r} is no file, and none of {names}; check the path")


@cache
def _shipped(name: str) -> Level:
    return Level.from_grid(parse_grid(shipped_levels()[name], name), name)
