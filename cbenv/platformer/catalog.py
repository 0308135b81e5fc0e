"""From the `level` argument to a level."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..core import InputError
from ..files.text import open_text
from .level import Level
from .level_text import parse_grid

PRACTICE = "practice"

_MAX_BYTES = 1_000_000


@cache
def shipped_levels() -> dict[str, str]:
    """Return the text of each level that comes with cbenv, by name."""
    texts = {}
    for path in sorted(files("cbenv_levels").iterdir(), key=str):
        if path.name.endswith(".txt"):
            name = path.name.removesuffix(".txt")
            texts[name] = path.read_text(encoding="utf-8")
    return texts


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
            # A comment may be in any encoding. Elsewhere, what cannot be decoded is refused as an unknown symbol.
            grid = parse_grid(open_text(path, _MAX_BYTES), str(path))
            return Level.from_grid(grid, path.name)
    names = ", ".join(shipped_levels())
    raise InputError(f"level {str(level)[:200]!r} is no file, and none of {names}; check the path")


@cache
def _shipped(name: str) -> Level:
    grid = parse_grid(shipped_levels()[name], name)
    return Level.from_grid(grid, name)
