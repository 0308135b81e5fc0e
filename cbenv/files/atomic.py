"""Files that appear whole or not at all."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core import InputError
from ..core.errors import NO_ROOM

_WAITS_S = (0.01, 0.05, 0.2, 0.5, 1, 2)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name `path` in the error from a full disk, which would otherwise name no file, or a temporary one."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same extension, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        with writing(path):
            yield partial
            replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def replace(source: Path, target: Path) -> None:
    """Move a file, and wait a little if another program has it or its target open, which Windows forbids."""
    for wait_s in _WAITS_S:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(wait_s)
    raise InputError(
        f"{target}: cannot be replaced, as it is open in another program or is read-only; "
        "close it, and the same command goes on from any saved work"
    )


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, so that the file appears whole or not at all."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def refuse_to_replace(path: Path, overwrite: bool) -> None:
    """Raise `InputError` if the file exists, unless it may be overwritten."""
    refuse_a_file(path.parent)
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists; choose another name, or pass --overwrite (overwrite=True)")


def refuse_a_file(folder: Path) -> None:
    """Raise `InputError` if a file is in the way of this folder. Call it before long work that is to end there."""
    for path in (folder, *folder.parents):
        if path.is_file():
            raise InputError(f"{path}: is a file, where a folder is needed; write to another place")
