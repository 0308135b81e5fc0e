"""The files that a user's own code reads as it loads, such as weights whose path stands in its source."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from .sources import is_library

_OPENED: ContextVar[list[tuple[str, bool]] | None] = ContextVar("opened", default=None)
_SYSTEM = ("proc", "sys", "dev", "etc", "usr", "lib", "run")
_CODE = (".py", ".pyc", ".nbi", ".nbc")


@contextmanager
def opened_files() -> Iterator[list[Path]]:
    """The list is filled when the block ends. A file that the block also writes is no input."""
    _listen()
    found, outer, opened = list[Path](), _OPENED.get(), list[tuple[str, bool]]()
    token = _OPENED.set(opened)
    try:
        yield found
    finally:
        _OPENED.reset(token)
    if outer is not None:
        outer += opened
    written = {Path(name).absolute() for name, is_written in opened if is_written}
    found += filter(_is_input, sorted({Path(name).absolute() for name, _ in opened} - written))


def _is_input(path: Path) -> bool:
    is_cache = not {".cache", ".config", "Caches"}.isdisjoint(path.parts) or path.parent.suffix.endswith("-info")
    is_systems = path.parts[1] in _SYSTEM and not path.is_relative_to(Path.cwd())
    is_code = path.suffix in _CODE or is_library("", str(path))
    return not (is_cache or is_systems or is_code) and path.is_file()


@cache
def _listen() -> None:
    """Python cannot take an audit hook away, so this one does nothing outside `opened_files`."""

    def note(event: str, values: tuple) -> None:
        if event == "open" and (opened := _OPENED.get()) is not None and not isinstance(values[0], int):
            opened.append((os.fsdecode(values[0]), bool(values[2] & (os.O_WRONLY | os.O_RDWR))))

    sys.addaudithook(note)
