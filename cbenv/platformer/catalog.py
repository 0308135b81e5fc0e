"""From the `level` argument to a level."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .generator import generate_grid
from .level import Level
from .level_text import parse_grid, read_grid

PRACTICE = "practice"


@cache
def shipped_levels() -> dict[str, str]:
    """The text of each level that comes with cbenv, by name."""
    paths = sorted((path for path in files("cbenv_levels").iterdir() if path.name.endswith(".txt")), key=str)
    return {path.name.removesuffix(".txt"): path.read_text(encoding="utf-8") for path in paths}


def generated_level(seed: int, split: str = "train") -> Level:
    """The level with this number. The splits "train" and "test" share none."""
    return Level.from_grid(generate_grid(seed, split), f"{split}-{seed}")


def load_level(level: Any) -> Level:
    """A level by its name (`3-quarry`, `quarry` or 3), from a file, or as it is."""
    if isinstance(level, Level):
        return level
    if isinstance(level, str | int):
        for name in shipped_levels():
            if str(level) in (name, *name.split("-")):
                return _shipped(name)
    if isinstance(level, str | os.PathLike) and (path := Path(level).expanduser()).is_file():
        return Level.from_grid(read_grid(path), path.name)
    raise InputError(
        f"level {str(level)[:200]!r} is no file, and none of {', '.join(shipped_levels())}; check the path"
    )


@cache
def _shipped(name: str) -> Level:
    return Level.from_grid(parse_grid(shipped_levels()[name], name), name)
